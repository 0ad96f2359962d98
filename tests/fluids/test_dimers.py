"""Dimers in the vapour of carboxylic acids: the chemical theory, and what a fit says of it."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from phasefit import find_species, fit, make_model
from phasefit.fluids.dimers import ln_phi_of_dimers

T, X = 350.0, np.linspace(0.08, 0.92, 8)
TRUTH = {"b12": 250.0, "b21": 100.0}
PAIR = {"solute": "toluene", "solvent": "acetic acid"}


def counted(single, K):
    """The pressure and the apparent mole fractions, from those of the single molecules, dimer by dimer."""
    molecules, p = np.array(single, dtype=float), sum(single)
    for i, j in ((i, j) for i in K for j in K if i <= j):
        dimer = (K[i] if i == j else 2 * np.sqrt(K[i] * K[j])) * single[i] * single[j]
        p += dimer
        molecules[i] += dimer
        molecules[j] += dimer
    return p, molecules / molecules.sum()


@given(st.tuples(*[st.floats(-3, 6)] * 4), st.lists(st.floats(-8, 0), min_size=1, max_size=4))
def test_each_fugacity_is_the_pressure_of_the_single_molecules(log_single, log_K):
    single, K = 10 ** np.array(log_single), dict(enumerate(10 ** np.array(log_K)))
    p, y = counted(single, K)
    ln_phi = ln_phi_of_dimers(K, p, list(y))
    assert [ln_phi(i) for i in range(4)] == pytest.approx(np.log(single / (y * p)), abs=1e-9)


def test_a_vapour_with_none_of_its_acids_is_ideal():
    assert list(map(ln_phi_of_dimers({0: 1e-3, 2: 1e-9}, 1e5, [0.0, 1.0, 0.0]), range(3))) == [0, 0, 0]


@pytest.mark.parametrize("name", ["nrtl", "wilson", "uniquac", "unifac"])
def test_a_pure_acid_keeps_its_vapour_pressure(name):
    found = make_model(name, "formic acid", "acetic acid").predict("p_bubble", T=T, x=[0.0, 1.0])
    expected = [find_species(item).vapour_pressure(T) for item in ("acetic acid", "formic acid")]
    assert list(found["p_bubble"]) == pytest.approx(expected, rel=1e-8)


def test_the_bubble_point_of_two_acids_and_water_follows_from_their_single_molecules():
    model = make_model("nrtl", "water", "acetic acid=0.6,formic acid=0.4", vapour="ideal", dimers="on")
    K = {0: 10 ** (-10.4205 + 3166 / T) / 133.3224, 2: 10 ** (-10.743 + 3083 / T) / 133.3224}
    saturated = [item.vapour_pressure(T) for item in model.system.components]
    pure = [np.roots([K[i], 1, -p]).max() if i in K else p for i, p in enumerate(saturated)]
    p, y = counted(np.multiply([0.42, 0.3, 0.28], pure), K)
    ideal = {name: 0.0 for name, item in model.parameters.items() if item.estimated and item.unit == "K"}
    assert model.predict("p_bubble", T=T, x=0.3, **ideal)["p_bubble"][0] == pytest.approx(p, rel=2e-5)
    assert model.predict("y", T=T, x=0.3, **ideal)["y"][0] == pytest.approx(y[1], rel=2e-5)
    assert model.predict("T_dew", p=p, y=y[1], **ideal)["T_dew"][0] == pytest.approx(T, abs=2)


@pytest.mark.parametrize(
    ("options", "has_them"),
    [
        ({}, True),
        ({"dimers": "off"}, False),
        ({"vapour": "ideal"}, False),
        ({"vapour": "virial", "dimers": "on"}, True),
        ({"solvent_vapour": "none"}, False),
    ],
)
def test_the_options(options, has_them):
    assert ("K_dimer1" in make_model("nrtl", *PAIR.values(), **options).parameters) == has_them


@cache
def table(K_dimer1=8.692):
    model, noise = make_model("nrtl", *PAIR.values()), 1 + 0.001 * np.cos(40 * X)
    p, y = (model.predict(name, T=T, x=X, K_dimer1=K_dimer1, **TRUTH)[name] for name in ("p_bubble", "y"))
    return pd.DataFrame({"T_K": T, "x": X, "p_Pa": p * noise, "y": y / (y + (1 - y) * noise)})


def verdict(rows, **settings):
    result = fit(rows, **PAIR | {"method": "lsq", "starts": 1, "total": False} | settings)
    return {item["code"]: item for item in result.info["verdict"]}


def test_a_fit_shows_its_deviations_with_dimers_and_without():
    said, without = verdict(table()), verdict(table(), set={"dimers": "off"})
    numbers = said["dimers"]["numbers"]
    assert numbers["y"] == said["deviations"]["numbers"]["y"] < 0.001
    assert numbers["y_without"] == pytest.approx(without["deviations"]["numbers"]["y"], rel=1e-3)
    assert numbers["y_without"] > 0.01 and "inconsistent" not in said
    assert "--set dimers=on" in without["dimers-ignored"]["text"] and "inconsistent" not in without


def test_a_cubics_vapour_is_said_to_be_wrong_and_the_data_are_not_blamed():
    said = verdict(table(), model="peng-robinson")
    assert said["dimers-ignored"]["level"] == "warning" and "inconsistent" not in said


@pytest.mark.long
def test_the_point_test_allows_for_the_constant_and_still_finds_wrong_rows():
    assert "inconsistent" not in verdict(table(K_dimer1=14.0))
    assert "inconsistent" in verdict(table().assign(y=table()["y"] + 0.05 * np.isin(np.arange(8), [3, 4])))


@pytest.mark.long
def test_the_constant_can_be_fitted():
    said = verdict(table(K_dimer1=12.0), free=["K_dimer1"], set=TRUTH)
    assert said["value"]["numbers"]["value"] == pytest.approx(12.0, rel=0.03) and "dimers" in said


def test_an_acid_that_hardly_evaporates_is_no_cause_for_a_warning():
    rows = pd.DataFrame({"T_K": 313.0, "x": [0.2, 0.3, 0.4, 0.5], "p_bar": [20.0, 31, 43, 57]})
    assert "dimers-ignored" not in verdict(rows, solute="CO2", solvent="oleic acid")


@pytest.mark.long
def test_measured_vapours_of_ethanol_and_acetic_acid_are_fitted_better_with_dimers(outside):
    rows = pd.read_csv(outside / "benchmark" / "vle.csv").query("sheet == '1102_1252'")
    rows = rows.rename(columns={"x1": "x", "y1": "y"})[["lab", "T_K", "p_bar", "x", "y"]]
    numbers = verdict(rows, solute="ethanol", starts=6)["dimers"]["numbers"]
    assert numbers["y"] < numbers["y_without"]

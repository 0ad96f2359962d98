"""The total uncertainty, against cases whose answer is known without it."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

import phasefit
from phasefit import InputError
from phasefit.data.priors import ASSUMED, Term, learned
from phasefit.data.sources_of_error import Source
from phasefit.inference.total.pooling import pools
from phasefit.inference.total.tempering import temper

SPREAD = learned()[Term(ASSUMED, Source.OFFSET)].spread
ONLY_A_LABORATORY = {"discrepancy": False, "constants": False, "laboratory": 0.2}
CO2_IN_N2 = {"solute": "CO2", "solvent": "N2", "model": "peng-robinson", "method": "lsq"}


@phasefit.model("z")
def level(t, a=1.0):
    return a + 0 * t


def readings(count, offset=0.0, seed=0, **columns):
    z = 3 + offset + 0.01 * np.random.default_rng(seed).standard_normal(count)
    return pd.DataFrame({"t": np.linspace(0, 1, count), "z": z, "u_z": 0.01, **columns})


def frost(lab, seed, factor=1.0, too_warm=0.0):
    """Solid CO2 in N2 as one laboratory would report it."""
    T, p = (grid.ravel() for grid in np.meshgrid(np.linspace(140, 185, 6), [1e6, 3e6, 5e6]))
    y = phasefit.make_model("peng-robinson", "CO2", "N2").predict(T=T, p=p, k12=0.01)["y"]
    noise = np.random.default_rng(seed).lognormal(0, 0.005, len(T))
    return pd.DataFrame({"T_K": T + too_warm, "p_Pa": p, "y": y * factor * noise, "lab": lab})


def mixture_sd(size):
    """Of a normal error whose size is log-normal about `size`."""
    return size * np.exp(SPREAD**2)


@pytest.mark.parametrize("count", [10, 1000])
def test_one_laboratorys_offset_never_averages_away(count):
    found = phasefit.fit(readings(count), model=level, noise="stated", method="lsq", total=ONLY_A_LABORATORY)
    row = found.summary().loc["a"]
    assert row["uncertainty"] == pytest.approx(0.01 / np.sqrt(count))
    assert row["total_uncertainty"] == pytest.approx(mixture_sd(0.2), rel=0.1)
    assert found.info["total"]["basis"] == {"discrepancy": "none", "laboratory": "prior", "constants": "none"}
    # Another laboratory has an offset of its own besides.
    predicted = found.predict(t=0.5).iloc[0]
    sizes = 0.2 * np.sqrt(2) * np.exp(SPREAD * stats.norm.ppf(np.linspace(0.001, 0.999, 999)))
    reach = predicted["predictive_high"] - predicted["predictive_median"]
    assert special.ndtr(reach / sizes).mean() == pytest.approx(0.975, abs=0.005)


def test_many_laboratories_give_the_random_effects_answer():
    offsets = 0.3 * np.random.default_rng(1).standard_normal(16)
    rows = pd.concat(readings(5, offset, i, lab=f"lab {i}") for i, offset in enumerate(offsets))
    found = phasefit.fit(rows, model=level, method="lsq", total=ONLY_A_LABORATORY)
    assert found.summary().loc["a", "total_uncertainty"] == pytest.approx(stats.sem(offsets), rel=0.25)
    estimated = [item["value"] for item in found.info["total"]["offsets"]]
    assert estimated == pytest.approx(offsets - offsets.mean(), abs=0.02)
    assert found.info["total"]["basis"]["laboratory"] == "data"


def test_the_held_constants_add_what_refitting_with_each_one_moved_shows():
    def fit(**settings):
        only = {"discrepancy": False, "laboratory": False}
        return phasefit.fit(
            frost("A", 0).iloc[[8]].assign(u_y=1e-6), **CO2_IN_N2, noise="stated", total=only, **settings
        )

    found = fit()
    best, held = found.summary().loc["k12"], found.info["held"]
    shifts = [
        10
        * (
            fit(set={name: item["value"] + item["uncertainty"] / 10}).summary().loc["k12", "value"]
            - best["value"]
        )
        for name, item in held.items()
        if item["uncertainty"]
    ]
    assert len(shifts) > 5
    assert best["total_uncertainty"] == pytest.approx(
        np.linalg.norm([best["uncertainty"], *shifts]), rel=0.02
    )


def test_the_discrepancy_is_learnt_near_the_data_and_forgotten_far_away():
    t = np.linspace(0, 1, 40)
    rows = pd.DataFrame({"t": t, "z": 3 + 0.3 * np.sin(6 * t), "u_z": 0.003})
    found = phasefit.fit(rows, model=level, method="lsq", total={"laboratory": False})
    near, far = (found.predict(t=place).iloc[0] for place in (0.25, 30))
    assert near["predictive_median"] == pytest.approx(3 + 0.3 * np.sin(1.5), abs=0.01)
    assert near["median"] == far["median"] == pytest.approx(rows["z"].mean(), abs=0.005)
    assert (
        near["predictive_high"] - near["predictive_low"]
        < (far["predictive_high"] - far["predictive_low"]) / 5
    )
    assert far["predictive_low"] < 2.7 and far["predictive_high"] > 3.3


def test_each_laboratorys_offset_is_found():
    rows = pd.concat([frost("A", 0), frost("B", 1, factor=1.06), frost("C", 2)])
    found = phasefit.fit(rows, **CO2_IN_N2)
    offsets = {item["laboratory"]: item["value"] for item in found.info["total"]["offsets"]}
    assert offsets["B"] - offsets["A"] == pytest.approx(np.log(1.06), abs=0.012)
    assert offsets["C"] - offsets["A"] == pytest.approx(0, abs=0.012)
    assert "Each laboratory's offset: B +" in str(found)


def test_a_thermometer_that_reads_high_is_found_where_frost_points_were_measured():
    rows = pd.concat([frost("A", 0), frost("B", 1, too_warm=0.8)]).assign(u_T_K=0.1)
    offsets = phasefit.fit(rows, **CO2_IN_N2).info["total"]["offsets"]
    in_T = {item["laboratory"]: item["value"] for item in offsets if item["quantity"] == "T"}
    assert in_T["B"] - in_T["A"] == pytest.approx(0.8, abs=0.2)


def test_each_file_is_a_laboratory(cli):
    for name, seed in (("first", 0), ("second", 1)):
        frost("", seed).drop(columns="lab").to_csv(f"{name}.csv", index=False)
    ran = cli("fit first.csv second.csv --solute CO2 --solvent N2 --method lsq --no-report --json")
    assert {item["laboratory"] for item in ran.json["total"]["offsets"]} == {"first.csv", "second.csv"}


@pytest.mark.parametrize("off", ["off", "discrepancy=off --total laboratory=off --total constants=off"])
def test_switched_off_the_total_is_the_fits_own(cli, off):
    found = cli(f"fit co2-h2 --method lsq --no-report --json --total {off}").json["parameters"]["eps12"]
    assert found["total_sd"] == found["stderr"]
    assert found["total_interval"] == pytest.approx(found["profile_interval"])


@pytest.mark.parametrize(
    "total", [{"laboratory": "-2 %"}, {"laboratory": 0.02}, {"laboratory_T": "1 bar"}, {"lab": 1}]
)
def test_a_prior_that_means_nothing_is_refused(total):
    with pytest.raises(InputError, match="total"):
        phasefit.fit("co2-h2", method="lsq", total=total)


def test_the_main_job_has_a_total_under_5_K(co2_h2):
    row = co2_h2.summary().loc["eps12"]
    assert 2 * row["uncertainty"] < row["total_uncertainty"] < 5
    assert row["total_low"] < row["low"] < row["high"] < row["total_high"]
    assert sum(co2_h2.info["total"]["budget"]["eps12"].values()) == pytest.approx(1)


def test_tempering_finds_a_normal_posterior():
    points, weights = temper(lambda x: -0.5 * (((x - 2) / 0.2) ** 2).sum(axis=1), 400, 3)
    assert weights @ points == pytest.approx([2 / 1.04] * 3, abs=0.05)
    assert np.sqrt(weights @ (points - 2 / 1.04) ** 2) == pytest.approx([0.2 / 1.04**0.5] * 3, rel=0.2)


@given(st.integers(1, 3000), st.integers(1, 4), st.integers(0, 99))
def test_pools_are_few_and_never_mix_kinds(count, kinds, seed):
    random = np.random.default_rng(seed)
    kind = random.integers(kinds, size=(count, 1))
    found = pools(kind, random.random((count, 2)))
    assert len(set(found)) == min(count, 90) == len(set(zip(found, kind[:, 0], strict=True)))

"""The discrepancy lies in the excess Gibbs energy and the pure curves, and so behaves as the physics does."""

from dataclasses import replace
from operator import itemgetter
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import phasefit
from phasefit.constants import R
from phasefit.data.conditions import Conditions
from phasefit.data.sources_of_error import Source
from phasefit.models.base import fluid_errors, property_of
from phasefit.models.fluid_errors import FluidErrors

X = np.linspace(0.1, 0.9, 9)
LIQUID = {"b12": 120.0, "b21": 90.0}


def width(answer):
    return np.log(answer["predictive_high"] / answer["predictive_low"]).to_numpy()


@pytest.fixture(scope="module")
def isotherm():
    p = phasefit.make_model("nrtl", "acetone", "methanol").predict("p_bubble", T=323.0, x=X, **LIQUID)[
        "p_bubble"
    ]
    rows = pd.DataFrame(
        {"T_K": 323.0, "p_Pa": p * np.random.default_rng(0).lognormal(0, 0.001, len(X)), "x": X}
    )
    return phasefit.fit(rows, solute="acetone", solvent="methanol", method="lsq", starts=1)


def responses(model, name, at):
    found = fluid_errors(model, LIQUID).responses(property_of(model, name, at), Conditions(at))
    return {(mode.source, mode.order): value for mode, value in found.items() if len(mode.substances) == 2}


def test_the_first_mode_moves_the_pressure_as_porters_equation_does(isotherm):
    model = phasefit.make_model("nrtl", "acetone", "methanol", vapour="ideal")
    model.measurement = model._measurements["vapour-liquid"]
    at = {"T": np.full(len(X), 323.0), "x": X}
    p, y = (model.compute(name, Conditions(at), LIQUID) for name in ("p_bubble", "y"))
    expected = p * (y * (1 - X) ** 2 + (1 - y) * X**2)
    assert responses(model, "p_bubble", at)[Source.EXCESS, 0] == pytest.approx(expected, rel=5e-3)


def test_the_slope_in_T_is_a_constant_heat_of_mixing():
    model = phasefit.make_model("nrtl", "acetone", "methanol")
    model.measurement = model._measurements["vapour-liquid"]
    found = responses(model, "hE", {"T": np.full(len(X), 350.0), "x": X})
    assert found[Source.SLOPE, 0] == pytest.approx(R * model.system.middle_T * X * (1 - X), rel=1e-2)
    assert found[Source.EXCESS, 0] == pytest.approx(0, abs=1)


def test_the_interval_grows_away_from_the_fitted_temperature_but_less_at_a_pure_end(isotherm):
    mixed, pure = (
        width(isotherm.predict(T=["323 K", "400 K"], x=x, quantity="p_bubble")) for x in (0.5, 0.9999)
    )
    assert mixed[1] > 1.5 * mixed[0]
    assert pure[1] < 0.75 * mixed[1]


def test_a_trend_beyond_the_rows_has_no_part_among_them_or_at_a_pure_end(isotherm):
    (curve,) = isotherm._finished.fit().curves
    at = Conditions({"T": [323.0, 323.0 * 1.1, 323.0 * 1.1], "x": [0.5, 0.5, 0.9999]})
    columns = curve.features(curve.data.observable, at, True).columns
    ((among, beyond, pure),) = (
        size for column, size in columns.items() if column.term.source is Source.BEYOND
    )
    assert among == 0 and pure < beyond / 100


def test_a_row_that_leaps_to_another_solution_does_not_blow_up_the_total(isotherm, monkeypatch):
    smooth = FluidErrors.responses

    def leaping(self, observable, at, measured=None):
        return {
            mode: rise * np.where(at["x"] == X[4], 1e6, 1)
            for mode, rise in smooth(self, observable, at, measured).items()
        }

    monkeypatch.setattr(FluidErrors, "responses", leaping)
    again = replace(isotherm._finished.solution)
    total = again.systematic.regression.errors(again.features.of_values([itemgetter("b12")])).rms[0]
    assert total < 1.5 * isotherm.info["parameters"]["b12"]["total_sd"]


def test_a_notebook_can_show_its_figure(isotherm):
    assert isotherm.plot()._repr_png_().startswith(b"\x89PNG")


def test_pressures_alone_give_the_heat_of_mixing_a_wide_interval(isotherm):
    answer = isotherm.predict(T="323 K", x=0.5, quantity="hE").iloc[0]
    assert answer["predictive_high"] - answer["predictive_low"] > 10 * (answer["high"] - answer["low"])


def test_the_verdict_says_what_the_priors_were_learned_from(isotherm):
    assert isotherm.info["total"]["learned_from"]["boiling liquids"] > 100
    assert "The priors for boiling liquids were learned from" in str(isotherm)


def test_hartmans_fit_knows_the_vapour_pressure_of_pure_CO2():
    table = Path(__file__).parents[2] / "docs" / "hartman.csv"
    found = phasefit.fit(table, solvent="chloromethane", model="peng-robinson", method="lsq")
    answer = found.predict(T="9.5 °C", x=0.9999, quantity="p_bubble")
    assert width(answer)[0] < 2 * 0.03
    # Span and Wagner's equation gives 44.46 bar, by teqp.
    assert answer["predictive_low"][0] < 44.46 / 1.01325 < answer["predictive_high"][0]


@pytest.mark.parametrize("gas", ["N2", "CH4"])  # which stand after water and before it, among the modes
def test_one_isotherm_of_a_gas_in_water_predicts_another_by_its_henry_constant(gas):
    # In GPa at 300 and 400 K, from the check values of IAPWS G7-04. Water's vapour pressure at 400 K is 2.458 bar.
    cold, warm = np.exp({"N2": (2.1716, 2.3509), "CH4": (1.4034, 1.7946)}[gas])
    p = np.linspace(2e5, 8e5, 6)
    rows = pd.DataFrame({"T_K": 300.0, "p_Pa": p, "x": (p - 3537) / (1e9 * cold)})
    found = phasefit.fit(rows, solute=gas, solvent="water", model="peng-robinson", method="lsq", starts=1)
    answer, expected = found.predict(T="400 K", p="10 bar", quantity="x"), (10 - 2.458) / (1e4 * warm)
    assert answer["median"][0] > 3 * expected  # a constant k12 is far off
    assert answer["predictive_median"][0] == pytest.approx(expected, rel=0.06)
    assert width(answer)[0] < 2 * np.log(2)

"""The further pairs of a mixed solvent: each has its own uncertainty, and varies by itself."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import phasefit
from phasefit.api.result import with_records
from phasefit.prediction.mixtures import in_mixture

GAS = "CH4=0.9,C2H6=0.05,C3H8=0.03,C4H10=0.02"
CHANCE = 0.09  # four standard errors of the correlation of 2001 independent draws


def bubble_points(solvent):
    x, model = np.linspace(0.1, 0.5, 6), phasefit.make_model("peng-robinson", "CO2", solvent)
    p = model.predict("p_bubble", T=230.0, x=x, k12=0.12)["p_bubble"] * (1 + 0.01 * np.cos(40 * x))
    return pd.DataFrame({"T_K": 230.0, "x": x, "p_Pa": p, "solute": "CO2", "solvent": solvent})


@cache
def fitted(*solvents):
    """All have one name, that of any DataFrame."""
    table = pd.concat(map(bubble_points, solvents))
    return phasefit.fit(table, model="peng-robinson", method="lsq", starts=1)


@pytest.fixture(scope="module")
def draws():
    T, model = np.linspace(120, 150, 5), phasefit.make_model("peng-robinson", "CO2", "CH4")
    y = model.predict(T=T, p=40e5, k12=0.12)["y"] * (1 + 0.02 * np.cos(T))
    table = pd.DataFrame({"T_K": T, "p_bar": 40, "y": y})
    result = phasefit.fit(table, solute="CO2", solvent="CH4", model="peng-robinson", method="lsq", starts=1)

    def of_the_pairs(*using, **settings):
        fit, *others = with_records({"using": [result, *using]})["using"]
        curve, _ = in_mixture(fit, fit.curves[0], GAS, settings, others)
        return pd.DataFrame({name: item[:, 0] for name, item in curve.draws.given.items() if np.ndim(item)})

    return of_the_pairs


def largest_correlation(table):
    assert table.shape[1] == 10  # the pairs of five components
    return np.abs(table.corr("spearman").to_numpy() - np.eye(10)).max()


def test_results_of_one_name_are_independent_and_their_order_does_not_matter(draws):
    ethane, butane = fitted("C2H6"), fitted("C4H10")
    assert ethane.info["name"] == butane.info["name"]
    assert largest_correlation(draws(ethane, butane)) < CHANCE
    pd.testing.assert_frame_equal(draws(ethane, butane), draws(butane, ethane), check_like=True)


def test_values_that_are_set_are_independent(draws):
    assert largest_correlation(draws(k_CO2_C2H6="0.13±0.01", k_CO2_C4H10="0.12±0.01")) < CHANCE


def test_a_joint_result_brings_the_total_uncertainty_of_each_pair(draws):
    joint = fitted("C2H6", "C4H10")
    expected = joint.summary().loc[["k12_CO2_C2H6", "k12_CO2_C4H10"], "total_uncertainty"].tolist()
    assert draws(joint)[["k_CO2_C2H6", "k_CO2_C4H10"]].std().tolist() == pytest.approx(expected, rel=0.01)


def test_a_result_that_is_not_used_is_refused_though_its_namesake_is(draws):
    with pytest.raises(phasefit.InputError, match="no further pair"):
        draws(fitted("C2H6"), fitted("C5H12"))

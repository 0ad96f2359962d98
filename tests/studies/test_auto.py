"""`--model auto`, on rows that a known form made."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import phasefit
from phasefit import InputError
from phasefit.inference.cross_validation import groups, left_out_misses
from phasefit.inference.least_squares import least_squares
from phasefit.inference.quick_fit import quick_optimum
from phasefit.measurements.ladders import ACTIVITY
from phasefit.studies.auto import try_form
from phasefit.studies.run_fit import prepare
from phasefit.studies.sources import gather

LOW = {"solute": "acetone", "solvent": "methanol", "method": "lsq", "starts": 1}
X = np.linspace(0.08, 0.92, 8)


def bubble_points(temperatures, pair=("acetone", "methanol"), noise=0.002, seed=0, x=X, **truth):
    T, x = np.repeat(temperatures, len(x)), np.tile(x, len(temperatures))
    model = phasefit.make_model("nrtl", *pair)
    p = model.predict("p_bubble", T=T, x=x, **(truth or {"b12": 120.0, "b21": 90.0}))["p_bubble"]
    return pd.DataFrame(
        {"T_K": T, "p_Pa": p * np.random.default_rng(seed).lognormal(0, noise, len(T)), "x": x}
    )


def chosen(result):
    (form,) = (item for item in result.info["choice"] if item["status"] == "chosen")
    return form


@phasefit.model("z")
def line(t, a=1.0, b=1.0):
    return a + b * t


def test_left_out_misses_are_those_of_refits():
    t, labs = np.linspace(0, 1, 12), np.repeat(list("ABCD"), 3)
    rows = pd.DataFrame({"t": t, "z": np.exp(t), "u_z": 0.1, "lab": labs})
    problem = gather([rows], {"model": line, "noise": "stated"}).problem()
    assert (left_out := groups(problem)).name == "laboratory"
    refits = [np.polyfit(t[labs != lab], np.exp(t[labs != lab]), 1) for lab in labs]
    expected = np.exp(t) - [np.polyval(*pair) for pair in zip(refits, t, strict=True)]
    assert left_out_misses(problem, least_squares(problem), left_out.of_sample) == pytest.approx(
        expected, abs=1e-3
    )


@pytest.mark.long
def test_one_isotherm_gets_a_simple_form_and_the_result_is_an_ordinary_one(cli):
    bubble_points([323.0]).to_csv("rows.csv", index=False)
    ran = cli("fit rows.csv --solute acetone --solvent methanol --model auto --method lsq --out kept")
    assert "is the simplest that predicts" in " ".join(ran.out.split())
    result = phasefit.load_result("kept")
    assert chosen(result)["free"] == ["b12", "b21"]
    assert len(result.info["choice"]) == 5
    assert chosen(result)["model"] == result.info["datasets"][0]["model"]
    assert "The forms that were tried" in Path("kept/report.html").read_text("utf-8")
    assert cli("export kept --to aspen").status == 0
    again = phasefit.fit("kept")
    assert again.summary()["value"].tolist() == pytest.approx(result.summary()["value"].tolist(), rel=1e-3)


@pytest.mark.long
def test_a_dependence_on_T_is_added_where_the_isotherms_need_it():
    rows = bubble_points([280.0, 310.0, 340.0, 370.0], a12=0.8, a21=0.6, b12=-150.0, b21=-80.0)
    found = phasefit.fit(rows, **LOW, model="auto")
    assert {"a12", "a21"} <= set(chosen(found)["free"])
    assert found.info["datasets"][0]["deviations"]["p"] < 0.3


@pytest.mark.long
def test_a_form_that_splits_a_whole_liquid_is_rejected():
    x = np.linspace(0.03, 0.97, 14)
    model = phasefit.make_model("wilson", "ethanol", "heptane")
    p = model.predict("p_bubble", T=300.0, x=x, b12=-350.0, b21=-1050.0)["p_bubble"]
    found = phasefit.fit(
        pd.DataFrame({"T_K": 300.0, "p_Pa": p, "x": x}),
        **LOW | {"solute": "ethanol", "solvent": "heptane"},
        model="auto",
    )
    assert found.info["choice"][0]["status"] == "splits"
    assert chosen(found)["model"] == "wilson"


@pytest.mark.long
def test_a_large_wayward_laboratory_does_not_rule_the_fit():
    parts = [bubble_points([323.0], seed=seed).assign(lab=f"lab {seed}") for seed in range(3)]
    wayward = bubble_points([323.0], x=np.linspace(0.08, 0.92, 20)).assign(lab="wayward")
    rows = pd.concat([*parts, wayward.assign(p_Pa=1.03 * wayward["p_Pa"])])
    true = bubble_points([323.0], noise=0, x=[0.5])["p_Pa"][0] / 101325
    plain, auto = (phasefit.fit(rows, **LOW, **settings) for settings in ({}, {"model": "auto"}))
    off = [abs(np.log(each.predict(T="323 K", x=0.5)["median"][0] / true)) for each in (plain, auto)]
    assert off[1] < 0.6 * off[0]
    assert "The lightest are those of wayward" in str(auto)


@pytest.mark.long
@pytest.mark.parametrize(("strays", "is_heavy"), [(0.0, False), (0.15, True)])
def test_the_tails_are_as_heavy_as_the_rows_call_for(strays, is_heavy):
    rows = pd.concat([bubble_points([323.0], seed=seed).assign(lab=f"lab {seed}") for seed in range(4)])
    rows["p_Pa"] *= np.exp(strays * np.resize([0, 0, 1, 0, 0, 0, -1], len(rows)))
    assert (prepare(gather([rows], LOW | {"model": "auto"})).study.noise.tails <= 2) == is_heavy


def test_a_free_alpha_has_a_prior_that_keeps_it_from_zero():
    case = gather([bubble_points([323.0])], LOW | {"model": "auto"})
    (alpha,) = (item.prior for item in try_form(case, ACTIVITY[2]).problem.free if item.name == "alpha")
    assert alpha.value(alpha.quantile(np.array([0.001, 0.5]))) == pytest.approx([0.08, 0.3], abs=0.03)


def test_a_weight_of_two_is_a_row_given_twice():
    rows = pd.DataFrame({"t": [0.0, 1, 2, 3], "z": [1.0, 2.5, 2.7, 4.4], "u_z": 0.1, "lab": list("AABB")})
    found = phasefit.fit(rows, model=line, method="lsq", noise={"kind": "stated", "weights": {"A": 2}})
    twice = pd.concat([rows, rows[:2]])
    assert found.summary().loc[["b", "a"], "value"].tolist() == pytest.approx(
        np.polyfit(twice["t"], twice["z"], 1)
    )
    with pytest.raises(InputError, match="laboratory"):
        phasefit.fit(rows, model=line, noise={"weights": {"C": 2}})


@pytest.mark.long
def test_it_serves_solids_and_passes_over_a_model_outside_its_range():
    found = phasefit.fit("dokoupil1955/h2-n2", where="T_K>=40", model="auto", method="lsq", starts=1)
    assert chosen(found)["model"] == "peng-robinson"
    assert {item["model"]: item["status"] for item in found.info["choice"]}["lj-virial"] == "outside"


def test_free_parameters_are_its_to_choose():
    with pytest.raises(InputError, match="Leave out --free"):
        phasefit.fit(bubble_points([323.0]), **LOW, model="auto", free="b12")


def test_no_richer_form_is_fitted_where_the_simplest_leaves_nothing_to_gain():
    case = prepare(gather([bubble_points([323.0], noise=0.001)], LOW | {"model": "auto"}))
    assert [item.status for item in case.candidates[:4]] == ["chosen", "tied", "skipped", "skipped"]
    assert case.study.noise.tails is None


def test_each_laboratorys_own_isotherms_or_isobars_are_left_out():
    isobar = bubble_points([323.0]).assign(T_K=np.linspace(329, 336, len(X)), p_Pa=101325.0, lab="B")
    rows = pd.concat([bubble_points([310.0, 323.0]).assign(lab="A"), isobar], ignore_index=True)
    found = groups(gather([rows], LOW).problem())
    assert found.name == "isobar or isotherm"
    assert found.of_sample.tolist() == np.repeat([0, 1, 2], len(X)).tolist()


def test_a_quick_optimum_lies_within_a_standard_error_of_the_settled_one():
    case = gather([bubble_points([310.0, 340.0], b12=300.0, b21=-50.0)], LOW)
    quick, settled = quick_optimum(case.problem()), least_squares(case.problem(), 1)
    assert np.linalg.norm(settled.jacobian @ (quick.point - settled.point)[:2]) < 1

from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import phasefit
from phasefit import InputError
from phasefit.inference.total import outlook

RESULTS = Path(__file__).parents[1] / "results"
U, ERROR = np.array([3.0, 4.0, 4.5, 5.0, 6.5]), 0.1
POOL = pd.DataFrame({"u": np.arange(11.0)}, index=list("abcdefghijk"))


def line(u, level=1.0, slope=1.0):
    return level + slope * u


def fit_line(u=U, **options):
    rows = pd.DataFrame({"u": u, "y": 2 + 0.5 * u, "u_y": ERROR})
    return phasefit.fit(rows, model=line, noise="stated", **{"method": "lsq", "total": False} | options)


def covariance(u):
    """Of a straight line's level and slope."""
    design = np.column_stack([np.ones(len(u)), u])
    return ERROR**2 * np.linalg.inv(design.T @ design)


def saved(name):
    return phasefit.load_result(RESULTS / "format2" / name)


@pytest.fixture(scope="module")
def straight():
    return fit_line()


@pytest.fixture(scope="module")
def acetone():
    return saved("nrtl")


@pytest.fixture(scope="module")
def frost():
    return saved("frost")


def test_the_ends_fix_a_straight_line_best(straight):
    assert set(straight.suggest(2, among=POOL).index) == {"a", "k"}
    assert set(straight.suggest(2, for_="slope")["u"]) == {U.min(), U.max()}


def test_no_other_set_leaves_less_of_a_slope(straight):
    least = min(covariance([*U, *more])[1, 1] for more in combinations(POOL["u"], 3))
    assert straight.suggest(3, among=POOL, for_="slope")["total_sd"].iloc[-1] == pytest.approx(
        least**0.5, 1e-3
    )


@settings(max_examples=8)
@given(st.lists(st.integers(-20, 20), min_size=2, max_size=6), st.integers(-20, 20))
def test_what_is_left_is_that_of_linear_regression(straight, pool, where):
    found = straight.suggest(len(pool), among=pd.DataFrame({"u": pool}), u=where)
    probe = np.array([1, where])
    left = [probe @ covariance([*U, *found["u"][: count + 1]]) @ probe for count in range(len(pool))]
    assert found["total_sd"].tolist() == pytest.approx(np.sqrt(left), rel=1e-3)
    assert found["predictive_sd"].tolist() == pytest.approx(np.sqrt(np.add(left, ERROR**2)), rel=1e-3)


def test_a_laboratorys_offset_stays_until_another_measures(straight):
    result = fit_line(np.linspace(-2, 2, 21), total={"laboratory": "20 %", "discrepancy": "off"})
    same, new = (result.suggest(for_="level", lab=lab) for lab in (None, "new"))
    assert not same.attrs["can_help"] and same["remaining"].min() > 0.99
    assert "same laboratory cannot help" in same.attrs["warnings"][-1]
    # Least squares weighs 21 rows with one offset against 3 with another of the same size.
    assert new["remaining"].iloc[-1] <= np.hypot(21, 3) / 24 + 0.002
    assert same.attrs["total_sd_elsewhere"] == pytest.approx(new["total_sd"].iloc[-1])
    assert straight.suggest(for_="level").attrs["can_help"]


def test_heats_choose_as_one_round_would(straight, monkeypatch):
    monkeypatch.setattr(outlook, "_AT_ONCE", 6)
    pool = pd.DataFrame({"u": np.linspace(0, 10, 41)})
    assert set(straight.suggest(2, among=pool, for_="slope").index) == {0, 40}


def test_the_answer_is_the_users_own_rows(straight):
    pool = pd.DataFrame({"u": [5, np.nan, 0, 10], "remark": ["x", None, "y", "z"]}, index=[7, 7, 7, 2])
    found = straight.suggest(4, among=pool)
    assert found.index[-1] == 7 and found["u"].iloc[-1] == 5
    assert dict(zip(found["u"], found["remark"], strict=True)) == {5: "x", 0: "y", 10: "z"}
    assert "Only 3 of the 4" in " ".join(found.attrs["warnings"]) and list(pool) == ["u", "remark"]


def test_a_parameter_starts_from_its_reported_total(co2_pentane):
    found = co2_pentane.suggest(**{"for": "k12"})
    assert found.attrs["total_sd_now"] == pytest.approx(
        co2_pentane.info["parameters"]["k12"]["total_sd"], 1e-3
    )


@pytest.mark.long
def test_a_refit_gives_the_total_that_was_promised():
    model = phasefit.make_model("peng-robinson", "CO2", "C5H12")

    def measured(states):
        p = model.predict("p_bubble", T=states["T_K"], x=states["x"], k12=0.12)["p_bubble"].to_numpy()
        return states[["T_K", "x"]].assign(p_Pa=p, u_p_Pa=0.4 * p)

    options = {
        "solute": "CO2",
        "solvent": "C5H12",
        "model": "peng-robinson",
        "method": "lsq",
        "noise": "stated",
    }
    rows = measured(pd.DataFrame({"T_K": 310.0, "x": [0.4, 0.45, 0.5]}))
    found = phasefit.fit(rows, **options).suggest(6, for_="k12", measure="p_bubble", within={"x": "0.05:0.9"})
    again = phasefit.fit(pd.concat([rows, measured(found)]), **options)
    assert found["remaining"].iloc[-1] < 0.85
    assert again.info["parameters"]["k12"]["total_sd"] == pytest.approx(found["total_sd"].iloc[-1], rel=0.12)


def test_a_frost_point_is_known_as_predict_knows_it(frost):
    question = {"p": "10 bar", "y": "300 ppm"}
    predicted, found = frost.predict(**question).iloc[0], frost.suggest(for_="frost point", **question)
    width = predicted["predictive_high"] - predicted["predictive_low"]
    assert (found.attrs["target"], found.attrs["unit"]) == ("frost point", "K")
    assert found.attrs["predictive_sd_now"] == pytest.approx(width / 4, rel=0.25)
    assert abs(found["T_K"].iloc[0] - predicted["median"]) < 15 and found["remaining"].iloc[-1] < 0.9


def test_a_heat_of_mixing_stands_in_for_an_isotherm_that_is_out_of_reach(co2_pentane):
    question = {"T": "250 K", "x": 0.4, "within": {"T": "310 K"}, "n": 1}
    found, without = co2_pentane.suggest(**question), co2_pentane.suggest(measure="p_bubble", **question)
    assert found["measure"].item() == "hE" and found["total_sd"].item() < without["total_sd"].item()


def test_limits_hold_for_what_is_set_and_for_what_is_found(acetone):
    found = acetone.suggest(
        5, measure="p_bubble", within={"T": ("20 degC", "80 degC"), "p": ":60 kPa", "x": "0:0.5"}
    )
    assert found["T_K"].between(293.14, 353.16).all() and (found["x"] <= 0.5).all()
    assert (found["expected_p_atm"] <= 60 / 101.325).all() and not found.duplicated(["T_K", "x"]).any()


def test_an_isobar_is_followed(acetone):
    on_a_grid = acetone.suggest(measure="p_bubble", within={"p": "1 atm"})
    assert on_a_grid["expected_p_atm"].tolist() == pytest.approx([1, 1, 1], 1e-5)
    listed = acetone.suggest(1, among=pd.DataFrame({"p/atm": 1.0, "x": [0.2, 0.5]}))
    assert listed["expected_p_atm"].item() == pytest.approx(1, 1e-5)


def test_no_state_is_suggested_where_the_phase_is_not(co2_pentane, frost):
    pool = pd.DataFrame({"T_K": [345.0, 345.0, 600.0], "x": [0.99, 0.3, 0.3]})
    found = co2_pentane.suggest(among=pool)
    assert list(found.index) == [1] and "Not considered: row 1, 3." in " ".join(found.attrs["warnings"])
    with pytest.raises(InputError, match="none of the candidates"):
        frost.suggest(within={"T": "230:260 K"})  # CO2 melts at 217 K


def test_a_table_with_a_column_of_another_kind_is_of_that_kind(acetone):
    pool = pd.DataFrame({"T_K": 320.0, "x": [0.02, 0.5], "hE_J_mol": [10.0, 500.0]})
    found = acetone.suggest(1, among=pool, T="400 K", x=0.5)
    assert (found.index[0], found["measure"].item()) == (1, "hE")


@pytest.mark.long
@pytest.mark.parametrize(
    "folder", ["format1/result", "format2/henry", "format2/liquidus", "format2/correlation"]
)
def test_released_results_of_every_kind_are_served(folder):
    found = phasefit.load_result(RESULTS / folder).suggest()
    left = [found.attrs["total_sd_now"], *found["total_sd"], found.attrs["total_sd_after_many"]]
    assert len(left) == 5 and (np.diff(left) < 0).all() and left[-1] > 0


@pytest.mark.parametrize(
    ("question", "words"),
    [
        ({"n": 0}, "1 to 30"),
        ({"for_": "k21"}, "Did you mean k12"),
        ({"for_": "k12", "T": "300 K"}, "--within"),
        ({"for_": "T_bubble"}, "Say where"),
        ({"T": "600 K", "x": 0.5}, "no bubble pressure"),
        ({"within": {"T": "300:250 K"}}, "backwards"),
        ({"within": {"T": "250:300"}}, "no unit"),
        ({"within": {"x": "10:50"}}, "not mole fractions"),
        ({"within": {"t": "300 K"}}, "Did you mean T"),
        ({"measure": "he"}, "Did you mean hE"),
        ({"lab": "mine"}, "Unknown laboratory"),
        ({"among": pd.DataFrame({"T_K": [300, 310]})}, "Give columns for T and x, or p and x"),
    ],
)
def test_a_bad_question_gets_its_remedy(co2_pentane, question, words):
    with pytest.raises(InputError, match=words):
        co2_pentane.suggest(**question)


def test_the_command_speaks_in_the_units_of_the_candidates(cli):
    Path("pool.csv").write_text("# free next week\nT (°C),x\n40,0.5\n120,0.5\n45,0.5\n")
    command = f"suggest {RESULTS / 'format2/nrtl'} --n 1 --among pool.csv"
    [record], shown = cli(f"{command} --json").json, cli(command).out
    assert (record["index"], record["row"], record["T_K"]) == (1, 4, pytest.approx(393.15))
    assert record["total_sd"] == pytest.approx(record["remaining"] * record["total_sd_now"])
    assert "T / °C" in shown and " 120 " in shown
    assert "holds a comparison" in cli(f"suggest {RESULTS / 'format2/comparison'}").err


@pytest.mark.long
def test_a_ternarys_states_are_whole_compositions():
    rows = pd.DataFrame({"T_K": 320.0, "x1": [0.2, 0.6, 0.2, 0.4], "x2": [0.2, 0.2, 0.6, 0.3]})
    rows["p_kPa"] = [44.0, 65.0, 52.0, 58.0]
    result = phasefit.fit(rows, components=["acetone", "methanol", "water"], model="unifac", method="lsq")
    found = result.suggest(T="320 K", x="0.1;0.1;0.8")
    assert found[["x1", "x2", "x3"]].sum(axis=1).tolist() == pytest.approx([1, 1, 1])
    assert found["x3"].iloc[0] > 0.6
    assert list(result.suggest(1, among=rows[["T_K", "x1", "x2"]], T="320 K", x="0.2;0.2;0.6").index) == [0]

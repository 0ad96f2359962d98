import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

import phasefit
from phasefit import Parameter

ATM = 101325.0


def curve(T, p, level=Parameter("level", 0.0, bounds=(-1, 1))):  # noqa: B008
    """ln y is linear in the parameter and in 1/T, and least at 20 atm, so every answer has a closed form."""
    return np.exp(level + 9 - 800 / T + p / (20 * ATM)) * ATM / p


@pytest.fixture(scope="module")
def known():
    """A fit with level ~ N(0, 0.025), and new measurements that scatter by 0.1 about it."""
    T, p = (grid.ravel() for grid in np.meshgrid([40.0, 45, 50, 55], [5 * ATM, 10 * ATM, 25 * ATM, 50 * ATM]))
    data = pd.DataFrame({"T_K": T, "p_Pa": p, "y": curve(T, p, 0.0), "u_y": 0.1 * curve(T, p, 0.0)})
    return phasefit.fit(data, model=curve, solute="N2", solvent="H2", noise="stated", total=False)


CREDIBLE, PREDICTIVE = 0.025, np.hypot(0.025, 0.1)
Y = float(curve(45, 10 * ATM, 0.0))


def test_solubility_and_the_allowed_level_against_closed_forms(known):
    row = known.predict(T="45 K", p="10 atm", confidence=0.9999).iloc[0]
    found = np.log(
        row[["median", "low", "high", "predictive_low", "predictive_high", "allowed_y"]].astype(float) / Y
    )
    z = stats.norm.ppf(0.975)
    expected = [
        0,
        -z * CREDIBLE,
        z * CREDIBLE,
        -z * PREDICTIVE,
        z * PREDICTIVE,
        stats.norm.ppf(1e-4) * PREDICTIVE,
    ]
    assert found.tolist() == pytest.approx(expected, abs=0.006)


def test_frost_point_margin_and_probability_against_closed_forms(known):
    def frost(shift):
        return 1 / (1 / 45 + shift / 800)

    row = known.predict(p="10 atm", y=Y).iloc[0]
    expected = [
        45,
        frost(1.96 * CREDIBLE),
        frost(-1.96 * CREDIBLE),
        frost(1.96 * PREDICTIVE),
        frost(-1.96 * PREDICTIVE),
    ]
    assert row["median":"predictive_high"].tolist() == pytest.approx(expected, abs=0.03)
    risk = known.predict(T="45.3 K", p="10 atm", y=Y).iloc[0]
    assert risk["median"] == pytest.approx(0.3, abs=0.01)
    assert risk["predictive_low"] == pytest.approx(45.3 - row["predictive_high"])
    assert risk["probability"] == pytest.approx(
        stats.norm.cdf(800 * (1 / 45.3 - 1 / 45) / PREDICTIVE), abs=0.01
    )


def test_the_optimal_pressure_against_its_closed_form_and_a_minimiser(known, n2_h2):
    assert known.predict(T="45 K")["median"][0] == pytest.approx(20, rel=1e-3)
    model, best = (
        phasefit.make_model("peng-robinson", "N2", "H2"),
        n2_h2.summary()["best"][["k12", "k12_slope"]],
    )
    least = optimize.minimize_scalar(lambda p: model.predict(T=50, p=p * ATM, **best)["y"][0], bounds=(2, 40))
    row = n2_h2.predict(T="50 K").iloc[0]
    assert (row["median"], row["least_y"]) == pytest.approx((least.x, least.fun), rel=0.01)


@settings(max_examples=8)
@given(T=st.floats(38, 62), p=st.floats(1.3, 15))
def test_a_solubility_fed_back_returns_its_temperature(n2_h2, T, p):
    y = n2_h2.predict(T=f"{T} K", p=f"{p} atm")["median"][0]
    assert n2_h2.predict(p=f"{p} atm", y=y)["median"][0] == pytest.approx(T, abs=1e-3)


def test_the_first_crossing_on_cooling_is_reported_and_the_others_named():
    def dip(T, p, level=Parameter("level", 0.0, bounds=(-1, 1))):  # noqa: B008
        return np.exp(level - 12 + ((T - 40) / 10) ** 2) + 0 * p

    T = np.linspace(25, 60, 8)
    data = pd.DataFrame({"T_K": T, "p_atm": 10, "y": dip(T, 0, 0.0), "u_y": 0.01 * dip(T, 0, 0.0)})
    result = phasefit.fit(data, model=dip, solute="N2", solvent="H2", noise="stated", ess=500)
    crossed, never, liquid = result.predict(p="10 atm", y=[np.exp(-11), np.exp(-13), 0.1]).to_dict("records")
    assert crossed["median"] == pytest.approx(50, abs=0.01)
    assert crossed["other_crossings"] == pytest.approx([30], abs=0.01) and "also crossed" in crossed["remark"]
    below_the_dip = result.predict(T="27 K", p="10 atm", y=np.exp(-11)).iloc[0]
    assert below_the_dip["probability"] > 0.999  # unsaturated there, but it froze on the way
    assert np.isnan(never["median"]) and "no frost point" in never["remark"]
    assert np.isnan(liquid["median"]) and "a liquid forms first" in liquid["remark"]


def test_a_frost_point_on_a_flat_isobar_is_flagged(n2_h2):
    steep, flat = n2_h2.predict(at=pd.DataFrame({"p_atm": [5, 25], "y_ppm": 220}))["remark"]
    assert "flat" not in steep and "the isobar is flat" in flat


def test_states_outside_the_data_or_the_model_are_flagged(co2_h2):
    inside, cold, melted = co2_h2.predict(T=["190 K", "150 K", "230 K"], p="50 atm")["remark"]
    assert inside == "" and "T is outside the fitted data (190 K)" in cold and "triple point" in melted
    vapour = co2_h2.predict(T="190 K", p="0.1 atm").iloc[0]
    assert np.isnan(vapour["median"]) and "below its sublimation pressure" in vapour["remark"]


def test_enhancement_is_over_the_sublimation_pressure():
    row = phasefit.fit("co2-h2", constants="ewald1955", method="lsq").predict(T="190 K", p="50 atm").iloc[0]
    assert row["enhancement"] == pytest.approx(row["median"] * 50 * 760 / 500, rel=1e-5)


def test_a_background_is_the_analysis_and_not_the_solubility():
    options = {"model": "peng-robinson", "where": "p_atm<=5", "method": "lsq"}
    result = phasefit.fit("dokoupil1955/h2-n2", noise={"background": True}, **options)
    background = result.summary().at["background", "best"] * 1e-6
    assert result.predict(T="28 K", p="5 atm")["median"][0] < background / 10


def test_a_volume_that_was_not_fitted_carries_its_real_error():
    result = phasefit.fit("yoon1974/table1", free=["a12", "a12_slope"], ess=500)
    henry, volume = result.predict(T="147.10 K").to_dict("records")
    assert henry["predictive_low"] < 3308 < henry["predictive_high"] and henry["remark"] == ""
    assert volume["predictive_low"] < 24.1 < volume["low"] and "misses" in volume["remark"]


def test_a_joint_fit_asks_which_system():
    result = phasefit.fit("ewald1955/table5", "ewald1955/table6", method="lsq")
    with pytest.raises(phasefit.InputError, match="Choose one system"):
        result.predict(T="190 K", p="100 atm")
    in_helium, in_hydrogen = (
        result.predict(T="190 K", p="100 atm", solvent=gas)["median"][0] for gas in ("He", "H2")
    )
    assert (in_helium, in_hydrogen) == pytest.approx((0.0079, 0.0117), rel=0.03)  # tables 5 and 6


def test_the_command_takes_points_ranges_and_files(cli, n2_h2):
    n2_h2.save("fit", report=False)
    one = cli("predict fit --T '-228.15 degC' --p '2 MPa' --json").json
    assert (one["quantity"], one["unit"]) == ("solubility", "mol/mol")
    assert one["predictive_interval"][0] < one["interval"][0] < one["median"] < one["interval"][1]
    grid = pd.read_csv(
        io.StringIO(cli("predict fit --T '40:50:3 K' --p '20 bar' --p '5 atm' --csv --plot a.png").out)
    )
    assert len(grid) == 6 and grid["median"][2] == pytest.approx(one["median"])
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")
    Path("states.csv").write_text(
        f"T (K);p (bar);y (ppm)\n45;20;{one['predictive_median'] * 1e6:.4f}\n".replace(".", ",")
    )
    assert cli("predict fit --at states.csv --json").json["probability"] == pytest.approx(0.5, abs=0.01)
    assert "liquid forms first" in cli("predict fit --p '10 atm' --y '5 %'").out


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ("", "Say where"),
        ("--T 45 --p '2 bar'", "no unit"),
        ("--T '45 bar' --p '2 bar'", "cannot be converted"),
        ("--T '-5 K' --p '2 bar'", "not above zero"),
        ("--p '2 bar' --y 5", "not a mole fraction"),
        ("--p '2 bar'", "Nothing follows"),
        ("--T '45,5 K'", "cannot read"),
        ("--T '45 K' --p '2 bar' --confidence 95", "0.99"),
        ("--T '45 K' --p '2 bar' --plot a.png", "needs a range"),
    ],
)
def test_a_bad_question_exits_2(cli, n2_h2, flags, said):
    n2_h2.save("fit", report=False)
    ran = cli(f"predict fit {flags}")
    assert ran.status == 2 and said in ran.err


def test_a_three_phase_pressure_is_not_read_off_the_solubilitys_slope_in_p():
    T = np.linspace(130, 180, 6)
    model = phasefit.make_model("peng-robinson", "CO2", "CH4")
    x = model.predict("y", T=T, p=50e5, k12=0.12)["y"] * np.random.default_rng(0).lognormal(0, 0.03, 6)
    rows = pd.DataFrame({"T_K": T, "p_bar": 50.0, "x": x})
    found = phasefit.fit(rows, solute="CO2", solvent="CH4", phases="solid-liquid", method="lsq", starts=1)
    answer = found.predict(T="150 K", quantity="p_bubble").iloc[0]
    # The liquid holds under 1 % of CO2, so it boils nearly as methane does.
    methane = phasefit.find_species("CH4").vapour_pressure(150.0) / 101325
    assert 0.8 * methane < answer["predictive_low"] < methane < answer["predictive_high"] < 1.2 * methane

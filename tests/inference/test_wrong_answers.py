"""Ways in which a fit could give a wrong number or verdict confidently."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

import phasefit

CO2_IN_N2 = {"solute": "CO2", "solvent": "N2", "model": "peng-robinson", "method": "lsq"}


@phasefit.model("z")
def line(t, a=1.0, b=0.0):
    return a * t + b


def topics(result):
    return {finding["topic"] for finding in result.info["verdict"]}


def solubilities(seed, scatter=0.02, **errors):
    random = np.random.default_rng(seed)
    T, p = random.uniform(140, 190, 30).round(2), random.uniform(10, 50, 30).round(1)
    true_T = T + errors.get("u_T_K", 0) * random.standard_normal(30)
    y = phasefit.make_model("peng-robinson", "CO2", "N2").predict(T=true_T, p=1e5 * p)["y"]
    y = (y * random.lognormal(0, scatter, 30)).map(lambda value: float(f"{value:.4g}"))
    return pd.DataFrame({"T_K": T, "p_bar": p, "y": y, **errors})


@pytest.mark.parametrize("method", ["lsq", "mcmc"])
def test_errors_in_a_condition_give_demings_line(method):
    random, true = np.random.default_rng(0), np.linspace(0, 5, 200)
    t, z = true + 0.6 * random.standard_normal(200), 2 * true + 1 + 0.05 * random.standard_normal(200)
    ((tt, tz), (_, zz)), ratio = np.cov(t, z), (0.05 / 0.6) ** 2
    deming = (zz - ratio * tt + np.sqrt((zz - ratio * tt) ** 2 + 4 * ratio * tz**2)) / (2 * tz)
    rows = pd.DataFrame({"t": t, "u_t": 0.6, "z": z, "u_z": 0.05})
    found = phasefit.fit(rows, model=line, noise={"extra": False}, method=method).summary().loc["a"]
    assert tz / tt < deming - 0.2  # what fixed weights would give
    assert found["value"] == pytest.approx(deming, abs=1e-4 if method == "lsq" else 0.005)
    assert found["uncertainty"] == pytest.approx(2 * 0.6 / np.sqrt(200 * true.var()), rel=0.1)


def test_errors_in_a_condition_of_a_curve_give_the_orthogonal_distance_fit():
    @phasefit.model("z")
    def growth(t, a=1.0, b=0.5):
        return a * np.exp(b * t)

    random, true = np.random.default_rng(1), np.linspace(0, 3, 60)
    t, z = true + 0.3 * random.standard_normal(60), 2 * np.exp(0.7 * true) + 0.1 * random.standard_normal(60)
    direct = optimize.least_squares(
        lambda x: np.concatenate([(x[2:] - t) / 0.3, (x[0] * np.exp(x[1] * x[2:]) - z) / 0.1]),
        [2, 0.7, *true],
    )
    rows = pd.DataFrame({"t": t, "u_t": 0.3, "z": z, "u_z": 0.1})
    found = phasefit.fit(rows, model=growth, noise={"extra": False}, method="lsq").summary()
    assert found.loc[["a", "b"], "value"].tolist() == pytest.approx(direct.x[:2], rel=2e-3)


@pytest.mark.parametrize("reprinted", [False, True])
def test_rows_given_twice_count_once(tmp_path, reprinted):
    rows = solubilities(0)
    copy = pd.DataFrame(
        {"T_degC": (rows["T_K"] - 273.15).round(2), "p_psia": (14.50377 * rows["p_bar"]).round(1)}
    )
    rows.to_csv(tmp_path / "a.csv", index=False)
    (copy.assign(y_ppm=(1e6 * rows["y"]).round(1)) if reprinted else rows).to_csv(
        tmp_path / "b.csv", index=False
    )
    once, twice = (
        phasefit.fit([tmp_path / f"{name}.csv" for name in names], **CO2_IN_N2) for names in ("a", "ab")
    )
    assert twice.summary().loc["k12", "uncertainty"] == pytest.approx(
        once.summary().loc["k12", "uncertainty"]
    )
    assert any("30 rows repeat rows of a.csv" in text for text in twice.warnings)
    kept = phasefit.fit(tmp_path / "a.csv", tmp_path / "b.csv", include="repeated", **CO2_IN_N2)
    assert kept.info["n_points"] == 60


def test_new_measurements_at_the_same_conditions_are_no_repeats():
    rows = solubilities(0)
    again = rows.assign(y=(rows["y"] * np.random.default_rng(5).lognormal(0, 0.02, 30)).round(7))
    assert phasefit.fit(pd.concat([rows, again]), **CO2_IN_N2).info["n_points"] == 60


@pytest.mark.parametrize("method", ["lsq", "mcmc"])
def test_each_mode_is_reported_with_its_weight(method):
    @phasefit.model("z")
    def square(t, a=1.0):
        return a**2 * t

    t = np.linspace(1, 5, 12)
    rows = pd.DataFrame({"t": t, "z": 4 * t + 0.1 * np.random.default_rng(0).standard_normal(12), "u_z": 0.1})
    found = phasefit.fit(rows, model=square, method=method)
    modes = found.info["modes"]
    assert sorted(mode["estimates"]["a"]["value"] for mode in modes) == pytest.approx([-2, 2], abs=0.01)
    assert [mode["weight"] for mode in modes] == pytest.approx([0.5, 0.5], abs=0.05)
    assert abs(found.summary().loc["a", "value"]) == pytest.approx(2, abs=0.01)
    assert "2 separate solutions" in found.warnings[0]


def test_understated_errors_are_told_from_a_wrong_model():
    rows = solubilities(1, scatter=0.1)
    rough = phasefit.fit(rows.assign(u_y=0.02 * rows["y"]), **CO2_IN_N2)
    assert rough.info["fits"] and "the rows' own scatter, and not the model" in str(rough)
    rows = solubilities(1)
    bent = phasefit.fit(
        rows.assign(y=rows["y"] * (rows["T_K"] / 165) ** 1.5, u_y=0.02 * rows["y"]), **CO2_IN_N2
    )
    assert bent.info["quality"] != "good" and "cause is the dependence on T" in str(bent)


def test_frost_points_are_judged_by_their_errors_in_T():
    rows = solubilities(2, scatter=0, u_T_K=0.3)
    good, understated = (phasefit.fit(rows.assign(u_T_K=u), **CO2_IN_N2) for u in (0.3, 0.05))
    assert good.info["datasets"][0]["against_stated"]["ratio"] == pytest.approx(1, abs=0.25)
    assert "times the stated errors in T" in str(good)
    assert "scatter" in topics(understated) - topics(good)


def test_after_least_squares_the_answer_is_the_heaviest_solution():
    """The solution at a = 1 is a little higher, and the one at -2 five times as wide."""

    def two_solutions(x, a=phasefit.Parameter("a", 1.1, bounds=(-5.0, 5.0))):  # noqa: B008
        return np.where(a > 0, 5 * (a - 1), a + 2 + 0.05 * x)

    rows = pd.DataFrame({"x": [-1.0, 0.0, 1.0], "y": 0.0, "u_y": 0.1})
    info = phasefit.fit(rows, model=two_solutions, noise="stated", method="lsq").info
    assert info["parameters"]["a"]["best"] == pytest.approx(-2)
    assert info["modes"][0]["weight"] == pytest.approx(1 / (1 + np.exp(0.25) / 5), abs=0.01)

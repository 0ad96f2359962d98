"""Ternary tie lines, against a regular solution's closed forms and `thermo`."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq, root
from scipy.special import expit

import phasefit
from phasefit import InputError, make_model
from phasefit.solvers import triangle
from phasefit.solvers.stability import another_liquid, feeds
from phasefit.solvers.tie_lines import two_liquids

NAMES = ["toluene", "water", "acetone"]
T = 300.0
FIRST, SECOND = ([f"x{number}_{liquid}" for number in (1, 2, 3)] for liquid in ("I", "II"))
TRUE = np.array([[0, 2.9, -0.3], [5.1, 0, 1.3], [0.9, 0.6, 0]])  # tau, made up


@pytest.fixture(scope="module")
def nrtl():
    return make_model("nrtl", components=NAMES)


def parameters(tau, alpha):
    pairs = [(i, j) for i in range(3) for j in range(3) if i != j]
    found = {f"b_{NAMES[i]}_{NAMES[j]}": T * tau[i][j] for i, j in pairs}
    return found | {f"alpha_{NAMES[i]}_{NAMES[j]}": alpha for i, j in pairs if i < j}


def regular(A12, A13=0.0, A23=0.0):
    """With alpha = 0, NRTL is gE / RT = the sum of A_ij x_i x_j."""
    return parameters(np.array([[0, A12, A13], [A12, 0, A23], [A13, A23, 0]]) / 2, 0.0)


def state(model, given, z):
    return feeds(model.fluid, model.resolve(given), T, 1e5, np.reshape(z, (3, -1)))[0]


def flashed(model, given, z):
    with np.errstate(all="ignore"):
        return two_liquids(state(model, given, z))


def thermos_tie_line(tau, alpha, z, start):
    """By its flash, with vapour pressures too low to boil. By a plait point it crawls, so scipy steps in."""
    import thermo
    from thermo.flash.flash_utils import sequential_substitution_2P

    curves = [thermo.VaporPressure(load_data=False) for _ in range(3)]
    for curve in curves:
        curve.add_method(lambda T: 1.0, Tmin=1, Tmax=1000)
    excess = thermo.NRTL(T=T, xs=list(z), tau_as=tau.tolist(), alpha_cs=(alpha * (1 - np.eye(3))).tolist())
    liquid = thermo.GibbsExcessLiquid(VaporPressures=curves, GibbsExcessModel=excess, T=T, P=1e5, zs=list(z))
    guesses = np.maximum(start.round(3), 1e-3)
    if np.linalg.norm(start[0] - start[1]) > 0.25:
        return sequential_substitution_2P(
            T, 1e5, None, list(z), *guesses.tolist(), liquid, liquid, maxiter=9999, tol=1e-22
        )[1:3]

    def misses(liquids):
        """Of the activities, and of the feed from the line. Over its length, so that the trivial solution is none."""
        one, other = (np.append(x, 1 - x.sum()) for x in liquids.reshape(2, 2))
        first, second = (np.log(x * excess.to_T_xs(T, list(x)).gammas()) for x in (one, other))
        return np.append(first - second, np.linalg.det([one, other, z])) / np.linalg.norm(one - other)

    found = root(misses, start[:, :2].ravel() * (1 + 3e-5), method="lm", tol=1e-14).x.reshape(2, 2)
    return np.column_stack([found, 1 - found.sum(axis=1)])


@given(st.floats(2.3, 6), st.floats(0, 0.95), st.floats(0.05, 0.95))
def test_a_regular_solution_has_its_closed_form(nrtl, A, towards_the_plait_point, share):
    """With an indifferent third component, ln(x1 / x2) = A (x1 - x2) at the feed's own x3."""
    rest = 1 - (x3 := 1e-9 + towards_the_plait_point * (1 - 2 / A))
    poorer = rest * expit(brentq(lambda u: u + A * rest * (1 - 2 * expit(u)), -2 * A, -1e-4, xtol=1e-14))
    z1 = poorer + share * (rest - 2 * poorer)
    at = {"T": T, "z1": z1, "z2": rest - z1, "z3": x3} | regular(A)
    found = [nrtl.predict(name, **at)[name][0] for name in ("x2_I", "x1_II", "x3_II", "K3", "share_II")]
    assert found == pytest.approx([poorer, poorer, x3, 1, 1 - share], abs=1e-7)


def test_a_regular_solution_has_its_plait_point_and_one_liquid_beyond_it(nrtl):
    start = state(nrtl, regular(4.0), [0.45, 0.45, 0.1])
    with np.errstate(all="ignore"):
        path, closes = triangle.binodal(start, two_liquids(start))
    closing, other = (path[0], path[-1]) if closes[0, 0] else (path[-1], path[0])
    assert closes.sum() == 1 and other.first[2, 0] < 1e-5
    assert triangle.plait_point(start, closing)[:, 0] == pytest.approx([0.25, 0.25, 0.5], abs=1e-6)
    found = nrtl.predict("x1_I", T=T, z1=0.24, z2=0.24, z3=0.52, **regular(4.0))
    assert np.isnan(found["x1_I"][0]) and found["remark"][0] == "the model has one liquid here"


@pytest.mark.parametrize("systems", [1, pytest.param(30, marks=pytest.mark.long)])
def test_the_flash_is_thermos(nrtl, systems):
    """Ten feeds of each system, of which two lie by its plait point."""
    random, lengths = np.random.default_rng(systems), []
    for _ in range(systems):
        tau, alpha = TRUE + random.uniform(-0.3, 0.3, (3, 3)) * (1 - np.eye(3)), random.uniform(0.15, 0.25)
        start = state(nrtl, parameters(tau, alpha), [0.45, 0.5, 0.05])
        with np.errstate(all="ignore"):
            lines = np.unique(
                [np.hstack(line[:2]) for line in triangle.binodal(start, two_liquids(start))[0]], axis=0
            )
        lines = lines[np.argsort(np.abs(np.diff(lines)).sum(axis=(1, 2)))]
        chosen, share = (
            lines[[0, 1, *random.integers(2, len(lines) - 1, 8)]],
            random.uniform(0.2, 0.8, (10, 1)),
        )
        z = chosen[..., 0] * (1 - share) + chosen[..., 1] * share
        found = flashed(nrtl, parameters(tau, alpha), z.T)
        for own, ours in zip(z, np.stack([found.first.T, found.second.T], axis=1), strict=True):
            assert ours == pytest.approx(np.array(thermos_tie_line(tau, alpha, own, ours)), abs=1e-6)
            lengths.append(np.linalg.norm(ours[0] - ours[1]))
    assert min(lengths) < 0.07 and len(lengths) == 10 * systems


def test_the_liquids_keep_their_names_across_a_gap(nrtl):
    solute = np.linspace(0.03, 0.47, 8)
    at = {"T": T, "z1": 0.35 * (1 - solute), "z2": 0.65 * (1 - solute), "z3": solute} | parameters(TRUE, 0.2)
    assert (nrtl.predict("K2", **at)["K2"] > 1).all()


def test_strong_attraction_is_no_instability(nrtl):
    """Plain substitution swings without end here. The Gibbs energy is convex everywhere."""
    assert not another_liquid(
        state(nrtl, regular(-9.0, -7.0, -8.0), [[0.3, 0.1], [0.3, 0.8], [0.4, 0.1]])
    ).any()


@pytest.mark.parametrize(
    ("A", "has_three", "has_another"),
    [
        ((3, 0, 0), False, False),
        ((3, 2.4, 0), False, False),
        ((2.3, 2.3, 2.3), False, True),
        ((4, 4, 4), True, False),
    ],
)
def test_the_regions_of_a_regular_solution(nrtl, A, has_three, has_another):
    """Three equal energies give three separate gaps up to 2.67, and three liquids beyond."""
    found = triangle.regions(state(nrtl, regular(*A), [1, 1, 1]), np.array([[0.5], [0.49], [0.01]]))
    assert (bool(found.three_liquids), bool(found.other_gaps)) == (has_three, has_another)


def test_a_feed_among_three_liquids_is_refused(nrtl):
    found = nrtl.predict("x1_I", T=T, z1=0.34, z2=0.33, z3=0.33, **regular(4, 4, 4))
    assert np.isnan(found["x1_I"][0])


@pytest.fixture(scope="module")
def rows(nrtl):
    solute = np.linspace(0.04, 0.5, 8)
    found = flashed(nrtl, parameters(TRUE, 0.2), [0.4 * (1 - solute), 0.6 * (1 - solute), solute])
    found = found.turned(found.first[0] < found.second[0])
    exact = np.vstack([found.first, found.second]).T
    noisy = exact * (1 + 0.004 * np.random.default_rng(0).standard_normal(exact.shape))
    return pd.DataFrame(noisy, columns=[*FIRST, *SECOND]).round(5).assign(T_K=T)


@pytest.fixture(scope="module")
def fitted(rows):
    return phasefit.fit(rows, components="toluene;water;acetone", method="lsq")


def test_a_fit_finds_the_truth(fitted):
    table, dataset = fitted.summary(), fitted.info["datasets"][0]
    for name, true in list(parameters(TRUE, 0.2).items())[:6]:
        assert table.loc[name, "low"] < true < table.loc[name, "high"]
    assert dataset["components"] == NAMES and dataset["deviations"]["rmsd_x"] < 0.002
    assert fitted.info["quality"] == "good" and fitted.info["degrees_of_freedom"] == 24
    assert table.loc[["x1_plait", "x2_plait", "x3_plait"], "best"].sum() == pytest.approx(1)


def test_a_prediction_has_ratios_and_selectivities_that_agree(fitted):
    found = fitted.predict(T="300 K", z="0.3;0.5").set_index("quantity")
    x = found["median"].iloc[:6].to_numpy().reshape(2, 3)
    K, share = x[1] / x[0], found.loc["share of the feed in liquid II", "median"]
    assert (1 - share) * x[0] + share * x[1] == pytest.approx([0.3, 0.5, 0.2], abs=1e-3)
    assert found.loc["distribution ratio of acetone, II over I", "median"] == pytest.approx(K[2], rel=2e-3)
    assert found.loc["selectivity of liquid II for acetone over water", "median"] == pytest.approx(
        K[2] / K[1], rel=2e-3
    )
    assert (found["predictive_low"] <= found["low"]).all() and (
        found["high"] < found["predictive_high"]
    ).all()


def test_a_saved_result_exports_what_thermo_finds_stable(fitted, rows, tmp_path):
    import thermo

    fitted.save(tmp_path / "fit", report=False)
    exported = json.loads(json.dumps(phasefit.load_result(tmp_path / "fit").export("thermo")))
    order = [item["our_number"] - 1 for item in exported["phasefit"]["components"]]
    model = fitted.residuals().pivot(index="row", columns="observable", values="model").iloc[3]

    def ln_activities(x):
        return np.log(x * thermo.NRTL(T=T, xs=list(x), **exported["arguments"]).gammas())

    plane, other = (ln_activities(model[names].to_numpy()[order]) for names in (FIRST, SECOND))
    assert plane == pytest.approx(other, abs=1e-6)
    trials = np.random.default_rng(0).dirichlet([0.5] * 3, 300)
    assert min(x @ (ln_activities(x) - plane) for x in trials) > 0


def evaluated(rows, tau):
    return phasefit.fit(rows, components=NAMES, free="none", set=parameters(tau, 0.2)).info["verdict"]


def test_a_gap_between_components_that_mix_is_the_first_line(rows):
    first = evaluated(rows, TRUE + np.array([[0, 0, 2.5], [0, 0, 0], [1, 0, 0]]))[0]
    assert first["level"] == "problem" and "splits toluene + acetone at 300 K" in first["text"]


def test_rows_in_one_liquid_count_and_are_named(rows):
    (said,) = [item for item in evaluated(rows, 0.42 * TRUE) if item["topic"] == "unreached"]
    assert "8" in said["text"]


def test_a_restraint_rules_out_a_false_gap(rows):
    from phasefit.studies.sources import gather

    problem = gather([rows], {"components": NAMES}).problem()

    def restraints(tau):
        return problem.restraints(problem.coordinates(parameters(tau, 0.2) | {"extra_scatter": 0.01}))

    assert not restraints(TRUE).any()
    assert restraints(TRUE + np.array([[0, 0, 2.5], [0, 0, 0], [1, 0, 0]])).max() > 10


def test_wilson_is_refused(rows):
    with pytest.raises(InputError, match="one liquid whatever"):
        phasefit.fit(rows, components=NAMES, model="wilson")


@pytest.fixture(scope="module")
def bubble_points():
    """Of acetone + water, with the true parameters."""
    model, x = make_model("nrtl", "acetone", "water"), np.linspace(0.05, 0.95, 10)
    p = model.predict("p_bubble", T=T, x=x, b12=T * TRUE[1, 2], b21=T * TRUE[2, 1], alpha=0.2)["p_bubble"]
    noisy = p * (1 + 0.002 * np.random.default_rng(1).standard_normal(10))
    return pd.DataFrame({"solute": "acetone", "solvent": "water", "T_K": T, "x": x, "p_Pa": noisy})


@pytest.mark.long
def test_a_binarys_result_fixes_its_pair_with_correlated_uncertainty(rows, bubble_points, tmp_path):
    binary = phasefit.fit(bubble_points, set={"alpha": 0.25}, method="lsq")
    result = phasefit.fit(
        rows, components=NAMES, using=binary, method="lsq", out=tmp_path / "fit", report=False
    )
    fixed, theirs = result.info["held"], binary.summary().loc["b12"]
    assert len([name for name in result.info["parameters"] if name.startswith("b_")]) == 4
    assert (
        fixed["b_water_acetone"]["value"] == theirs["best"] and fixed["alpha_water_acetone"]["value"] == 0.25
    )
    assert fixed["b_water_acetone"]["uncertainty"] == pytest.approx(
        binary.info["parameters"]["b12"]["total_sd"], rel=1e-3
    )
    study = (tmp_path / "fit" / "study.toml").read_text()
    assert "correlation" in study and "using" not in study
    assert max(budget["constants"] for budget in result.info["total"]["budget"].values()) > 0.01


@pytest.mark.long
def test_a_binary_fitted_with_them_shares_its_pair(rows, bubble_points):
    named = rows.assign(**{f"component{number}": name for number, name in enumerate(NAMES, 1)})
    result = phasefit.fit(bubble_points, named, method="lsq")
    table = result.summary()
    assert len([name for name in table.index if name.startswith("b")]) == 6
    assert table.loc["b_water_acetone", "best"] == pytest.approx(T * TRUE[1, 2], abs=15)
    assert len(result.info["by_kind"]) == 2


@pytest.mark.long
def test_auto_compares_forms_and_finds_the_true_one(rows):
    tried = phasefit.fit(rows, components=NAMES, model="auto", method="lsq").info["choice"]
    assert [item["model"] for item in tried if item["status"] == "chosen"] == ["nrtl"]
    assert next(item["miss"] for item in tried if item["model"] == "uniquac") > 1


@pytest.mark.long
def test_sampling_agrees_with_least_squares(rows, fitted):
    result = phasefit.fit(rows, components=NAMES, ess=400)
    sampled, linear = (
        each.predict(T="300 K", z="0.3;0.5", quantity="K3").iloc[0] for each in (result, fitted)
    )
    assert result.converged
    assert sampled["median"] == pytest.approx(linear["median"], abs=0.2 * (linear["high"] - linear["low"]))
    assert sampled["high"] - sampled["low"] == pytest.approx(linear["high"] - linear["low"], rel=0.3)

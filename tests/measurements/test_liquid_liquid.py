"""Two liquids and three phases, against closed forms and `thermo`."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq
from scipy.special import expit, logit

from phasefit import find_species, make_model
from phasefit.data.conditions import Conditions
from phasefit.measurements.liquid_liquid import distance_outside
from phasefit.solvers.binodal import critical_points, gap
from phasefit.solvers.stability import Feed
from phasefit.solvers.tie_lines import two_liquids


@pytest.fixture(scope="module")
def nrtl():
    return make_model("nrtl", "butan-1-ol", "water", vapour="ideal")


def porter(A, T=300.0):
    """With alpha = 0, NRTL is gE / RT = A x1 x2."""
    return {"b12": A * T / 2, "b21": A * T / 2, "alpha": 0.0}


def poorer_of_porter(A):
    return expit(brentq(lambda u: u + A * (1 - 2 * expit(u)), -2 * A, -1e-4, xtol=1e-14))


@pytest.mark.parametrize("A", [2.001, 2.05, 2.5, 4.0, 12.0, 22.0])
def test_a_regular_solution_has_its_textbook_gap(nrtl, A):
    x_I, x_II = (nrtl.predict(name, T=300.0, **porter(A)) for name in ("x_I", "x_II"))
    assert x_I["x_I"][0] == pytest.approx(poorer_of_porter(A), rel=1e-8)
    assert x_II["x_II"][0] == pytest.approx(1 - poorer_of_porter(A), rel=1e-8)
    assert x_I["remark"][0] == ""


def test_one_liquid_is_no_answer(nrtl):
    found = nrtl.predict("x_I", T=300.0, **porter(1.999))
    assert np.isnan(found["x_I"][0]) and found["remark"][0] == "the model has one liquid here"


def test_a_closed_loop_has_both_critical_points(nrtl):
    """A = 2.2 - ((T - 298.15) / 100)^2 is 2 at two temperatures."""
    values = nrtl.resolve({"a12": 2.2, "a12_curve": -1e-4, "alpha": 0.0})
    upper, lower = critical_points(nrtl.fluid, values, 200.0, 400.0, lambda T: 1e5)
    assert [lower.T[0], upper.T[0]] == pytest.approx(298.15 + 100 * 0.2**0.5 * np.array([-1, 1]), abs=1e-3)
    assert [lower.x[0], upper.x[0]] == pytest.approx([0.5, 0.5])
    assert np.isnan(critical_points(nrtl.fluid, values, 270.0, 330.0, lambda T: 1e5)).all()


@given(st.floats(-1.3, 13), st.floats(-1.3, 8), st.floats(0.1, 0.47))
def test_no_liquid_lies_below_the_tie_line_and_no_gap_is_missed(nrtl, tau12, tau21, alpha):
    values = nrtl.resolve({"a12": tau12, "a21": tau21, "alpha": alpha})
    ln_gamma = nrtl.fluid.ln_gamma(Conditions({"T": 300.0}), values)

    def ln_activities(u):
        z = expit([-u, u])
        return np.log(z) + [ln_gamma(1e5, list(z))(i) for i in range(2)]

    u, found = np.linspace(-15, 15, 3001), gap(nrtl.fluid, values, np.array([300.0]), 1e5)
    ln_a = ln_activities(u)
    assert (found.square[0] > 0) == (np.diff(ln_a[1] - ln_a[0]) < 0).any()
    if found.square[0] > 0:
        poorer, richer = (ln_activities(found.middle + side * found.half_width) for side in (-1, 1))
        assert poorer == pytest.approx(richer, abs=1e-7)
        assert (expit([-u, u]) * (ln_a - poorer)).sum(axis=0).min() > -1e-8


def test_a_second_gap_is_named(nrtl):
    assert "second miscibility gap" in nrtl.predict("x_I", T=300.0, a12=5, a21=5, alpha=0.45)["remark"][0]


def test_a_miss_is_in_the_logit_far_from_the_top_and_in_T_near_it(nrtl):
    def miss(T, x, side):
        return distance_outside(gap(nrtl.fluid, nrtl.resolve(porter(2.0)), np.array(T), 1e5), side, logit(x))

    dilute = poorer_of_porter(12.0)
    assert miss([50.0], 0.9 * dilute, -1) == pytest.approx(-np.log(0.9), rel=1e-4)
    across_the_top = miss([299.8, 299.9, 300.1, 300.2], 0.5, 1)
    assert across_the_top / across_the_top[2] == pytest.approx([-2, -1, 1, 2], rel=0.01)
    assert abs(miss([50.0], 1 - dilute, -1)) > 10  # the other liquid is no answer


@pytest.mark.parametrize(("name", "k12"), [("peng-robinson", 0.05), ("tc-pr", 0.05), ("pc-saft", 0.05)])
def test_an_equation_of_state_has_the_liquids_of_its_flash(name, k12):
    model, T = make_model(name, "hexane", "methanol"), np.array([250.0, 270.0])
    values, p = model.resolve({"k12": k12}), np.full(2, 1e6)
    ends = np.array(
        [model.compute(side, Conditions({"T": T, "p": p}), {"k12": k12}) for side in ("x_I", "x_II")]
    )
    z = ends.mean(axis=0)
    with np.errstate(all="ignore"):
        flashed = [x[1] for x in two_liquids(Feed(model.fluid, values, T, p, np.array([1 - z, z])))[:2]]
    assert np.isfinite(ends).all() and ends == pytest.approx(np.sort(flashed, axis=0), abs=1e-8)


def test_a_liquid_and_a_gas_are_not_taken_for_two_liquids():
    assert np.isnan(make_model("peng-robinson", "methane", "decane").predict("x_I", T=350.0, p=2e6)["x_I"][0])


def thermos_two_liquids(tau12, tau21, alpha, T, z):
    """By its flash, with vapour pressures too low to boil."""
    import thermo
    from thermo.flash.flash_utils import sequential_substitution_2P

    curves = [thermo.VaporPressure(load_data=False) for _ in range(2)]
    for curve in curves:
        curve.add_method(lambda T: 1.0, Tmin=1, Tmax=1000)
    excess = thermo.NRTL(
        T=T, xs=[0.5, 0.5], tau_as=[[0, tau12], [tau21, 0]], alpha_cs=[[0, alpha], [alpha, 0]]
    )
    liquid = thermo.GibbsExcessLiquid(
        VaporPressures=curves, GibbsExcessModel=excess, T=T, P=1e5, zs=[0.5, 0.5]
    )
    _, first, second, *_ = sequential_substitution_2P(
        T, 1e5, None, [1 - z, z], [0.999, 0.001], [0.001, 0.999], liquid, liquid, maxiter=50_000, tol=1e-24
    )
    return sorted([first[1], second[1]])


@pytest.mark.parametrize("count", [6, pytest.param(300, marks=pytest.mark.long)])
def test_the_gap_and_the_flash_are_thermos(nrtl, count):
    random = np.random.default_rng(count)
    tau12, tau21, alpha = random.uniform([1.5, 1.2, 0.15], [6, 3, 0.3], (count, 3)).T
    T = np.full(count, 300.0)

    def values_at(factor):
        return nrtl.resolve({"a12": factor * tau12, "a21": factor * tau21, "alpha": alpha})

    # Some are brought to within 1 % of their critical point.
    low, high = np.zeros(count), np.ones(count)
    for _ in range(20):
        splits = gap(nrtl.fluid, values_at(middle := (low + high) / 2), T, 1e5).square > 0
        low, high = np.where(splits, low, middle), np.where(splits, middle, high)
    factor = np.where(np.arange(count) % 15, 1.0, high * random.uniform(1.003, 1.01, count))
    found = gap(nrtl.fluid, values_at(factor), T, 1e5)
    ends = np.array([found.liquid(-1), found.liquid(1)])
    z = ends[0] + random.uniform(0.3, 0.7, count) * (ends[1] - ends[0])
    theirs = np.transpose(list(map(thermos_two_liquids, factor * tau12, factor * tau21, alpha, T, z)))
    assert np.ptp(theirs, axis=0).min() < 0.2
    assert ends == pytest.approx(theirs, abs=1e-6)
    with np.errstate(all="ignore"):
        flashed = two_liquids(
            Feed(nrtl.fluid, values_at(factor), T, np.full(count, 1e5), np.array([1 - z, z]))
        )
    assert np.sort([flashed.first[1], flashed.second[1]], axis=0) == pytest.approx(theirs, abs=1e-6)


def test_a_heteroazeotrope_is_where_both_liquids_boil(nrtl):
    T, A = 340.0, 3.0
    x = poorer_of_porter(A)
    activity = x * np.exp(A * (1 - x) ** 2)  # of either component, by symmetry
    pure = np.array([find_species(name).vapour_pressure(T) for name in ("water", "butan-1-ol")])

    def solved(name, **at):
        return nrtl.predict(name, **at, **porter(A, T))[name][0]

    assert solved("p_azeotrope", T=T) == pytest.approx(activity * pure.sum(), rel=1e-5)
    assert solved("x_azeotrope", T=T) == pytest.approx(pure[1] / pure.sum(), rel=1e-5)
    assert solved("T_azeotrope", p=activity * pure.sum()) == pytest.approx(T, abs=1e-3)
    assert solved("x_I", p=activity * pure.sum(), x=0.4) == pytest.approx(x, rel=1e-5)
    assert solved("x_II", T=T, x=0.4) == pytest.approx(1 - x) and np.isnan(solved("x_II", T=T, x=x / 2))


def test_no_azeotrope_is_said(nrtl):
    assert nrtl.predict("x_azeotrope", T=340.0)["remark"][0] == "the model has no azeotrope here"


def test_an_isobar_has_its_second_dew_point():
    model = make_model("peng-robinson", "methane", "butane")
    assert np.isnan(model.predict("T_dew_lower", p=[5e6, 12e6], y=0.85)["T_dew_lower"]).all()
    upper, lower = (model.predict(name, p=[5e6, 12e6], y=0.9)[name] for name in ("T_dew", "T_dew_lower"))
    assert np.isnan(lower[0]) and lower[1] < upper[1] - 20
    assert model.predict("p_dew_upper", T=lower[1], y=0.9)["p_dew_upper"][0] == pytest.approx(12e6)

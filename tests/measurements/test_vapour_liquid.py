"""Bubble and dew points against isotherms traced by teqp, and the cases on which solvers are known to fail."""

import numpy as np
import pytest
import teqp
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

from phasefit import find_species, make_model
from phasefit.data.conditions import Conditions

# The lighter component, the heavier, k12 and T. Each isotherm ends at a critical point.
PAIRS = [
    ("N2", "CO2", -0.02, 250.0),
    ("CH4", "CO2", 0.1, 210.0),
    ("CH4", "CO2", 0.1, 295.0),
    ("CH4", "C2H6", 0.0, 230.0),
    ("CH4", "decane", 0.04, 410.0),
    ("propane", "dodecane", 0.04, 457.0),
    ("CO2", "C5H12", 0.12, 377.0),
    ("H2", "N2", 0.07, 100.0),
    ("H2", "hexane", 0.0, 478.0),
    ("N2", "CH4", 0.03, 170.0),
    ("Ne", "Ar", 0.15, 130.0),
    ("He", "N2", 0.1, 122.0),
    ("CO2", "R134a", 0.02, 343.0),
    ("C2H6", "benzene", 0.03, 500.0),
    ("CO2", "ethanol", 0.09, 373.0),
]


def peer(name, light, heavy, k):
    species = [find_species(item) for item in (heavy, light)]
    constants = ([item.constant(key) for item in species] for key in ("Tc", "pc", "omega"))
    build = teqp.canonical_PR if name == "peng-robinson" else teqp.canonical_SRK
    return build(*constants, np.array([[0, k], [k, 0]])), species[0]


def traced(name, light, heavy, k, T):
    """p, x and y from the heavier component's vapour pressure on, each point polished."""
    equation, solvent = peer(name, light, heavy, k)
    build = teqp.canonical_PR if name == "peng-robinson" else teqp.canonical_SRK
    liquid, vapour = build(*([solvent.constant(key)] for key in ("Tc", "pc", "omega"))).superanc_rhoLV(T)
    options = teqp.TVLEOptions()
    options.polish, options.calc_criticality, options.terminate_unstable, options.p_termination = (
        True,
        True,
        True,
        2e8,
    )
    points = equation.trace_VLE_isotherm_binary(T, np.array([liquid, 0]), np.array([vapour, 0]), options)
    rows = np.array(
        [[one["pL / Pa"], 1 - one["xL_0 / mole frac."], 1 - one["xV_0 / mole frac."]] for one in points]
    )
    rows = rows[rows[:, 1] > 1e-7]
    # Past the critical point the trace may go on with two equal phases.
    return rows[
        np.logical_and.accumulate((rows[:, 2] > 1.002 * rows[:, 1]) & (np.diff(rows[:, 0], prepend=0) > 0))
    ].T


@pytest.mark.parametrize("name", ["peng-robinson", "srk"])
@pytest.mark.parametrize(("light", "heavy", "k", "T"), PAIRS)
@pytest.mark.long
def test_an_isotherm_from_a_cold_start_is_teqps(name, light, heavy, k, T):
    p, x, y = traced(name, light, heavy, k, T)
    critical = (x[-1] + y[-1]) / 2
    assert y[-1] - x[-1] < 0.03
    p, x, y = (column[p < 0.99 * p[-1]] for column in (p, x, y))

    def solved(observable, **conditions):
        return make_model(name, light, heavy).compute(observable, Conditions(conditions), {"k12": k})

    assert len(p) > 8
    assert solved("p_bubble", T=T, x=x) == pytest.approx(p, rel=1e-6)
    assert solved("y", T=T, x=x) == pytest.approx(y, rel=1e-6)
    assert solved("x", T=T, p=p[x > 1e-3]) == pytest.approx(x[x > 1e-3], rel=1e-6)
    # The vapour's curve turns back at its richest point; beyond that, its dew points are the upper ones.
    turn = y.argmax()
    assert solved("p_dew", T=T, y=y[:turn]) == pytest.approx(p[:turn], rel=1e-6)
    if len(y) > turn + 1:
        assert solved("p_dew_upper", T=T, y=y[turn + 1 :]) == pytest.approx(p[turn + 1 :], rel=1e-6)
    beyond = critical + (1 - critical) * np.linspace(0.01, 0.99, 12)
    assert np.isnan(solved("p_bubble", T=T, x=beyond)).all()
    assert np.isnan(solved("x", T=T, p=p[-1] * np.array([1.1, 1.5, 3]))).all()


@pytest.mark.parametrize(("light", "heavy", "k", "T"), PAIRS)
def test_a_bubble_or_dew_temperature_is_on_the_same_boundary(light, heavy, k, T):
    p, x, y = traced("peng-robinson", light, heavy, k, T)
    p, x, y = (column[(p < 0.9 * p[-1]) & (x > 1e-4)][::3] for column in (p, x, y))
    model = make_model("peng-robinson", light, heavy)
    boiling = model.compute("T_bubble", Conditions({"p": p, "x": x}), {"k12": k})
    # A liquid may boil at two temperatures at one pressure, so the answer need not be T.
    assert model.compute("p_bubble", Conditions({"T": boiling, "x": x}), {"k12": k}) == pytest.approx(
        p, rel=1e-6
    )
    low = p < find_species(heavy).constant("pc")
    if low.any():
        assert model.compute("T_dew", Conditions({"p": p[low], "y": y[low]}), {"k12": k}) == pytest.approx(
            T, rel=1e-7
        )


@pytest.mark.parametrize("name", ["peng-robinson", "multifluid"])
@pytest.mark.parametrize(
    ("solute", "solvent", "x", "warmest"), [("N2", "CO2", 0.05, 298), ("CO2", "CH4", 0.13, 203)]
)
def test_bubble_points_are_not_lost_before_the_critical_point(name, solute, solvent, x, warmest):
    T = np.linspace(warmest - 60, warmest, 31)
    model, k = make_model(name, solute, solvent), {"k12": 0.1} if name != "multifluid" and x > 0.1 else {}
    p, y = (model.compute(observable, Conditions({"T": T, "x": x}), k) for observable in ("p_bubble", "y"))
    assert (np.diff(p) > 0).all() and (np.abs(y - x) > 0.003).all()


def test_the_multifluid_model_gives_teqps_bubble_point():
    model, equation = (
        make_model("multifluid", "N2", "CO2"),
        teqp.build_multifluid_model(["CarbonDioxide", "Nitrogen"], teqp.get_datapath()),
    )
    z, guess = np.array([0.95, 0.05]), np.array([[22000.0, 1150.0], [1400.0, 1250.0]])
    _, _, vapour = equation.mix_VLE_Tx(250.0, *guess, z, 1e-12, 1e-12, 1e-12, 1e-12, 30)
    p = vapour.sum() * equation.get_R(z) * 250 + equation.get_pr(250.0, vapour)
    # The two equations' gas constants differ in the sixth digit, and teqp counts that as part of the mixing.
    assert model.predict("p_bubble", T=250.0, x=0.05)["p_bubble"][0] == pytest.approx(p, rel=1e-4)


def test_helium_in_argon_is_solved_to_70_MPa():
    p, x, _ = traced("peng-robinson", "He", "Ar", 0.486, 120.0)
    found = make_model("peng-robinson", "He", "Ar").predict("p_bubble", T=120.0, x=x[p < 7e7], k12=0.486)
    assert found["p_bubble"].to_numpy() == pytest.approx(p[p < 7e7], rel=1e-6) and p[p < 7e7].max() > 4e7


@pytest.mark.parametrize("T", [220.0, 263.15, 288.15])
def test_an_azeotrope_is_no_trivial_solution(T):
    model = make_model("peng-robinson", "CO2", "C2H6")
    x, p = (model.predict(f"{name}_azeotrope", T=T, k12=0.13).iloc[0, 1] for name in "xp")
    around = model.compute(
        "p_bubble", Conditions({"T": T, "x": x + np.array([-0.02, 0, 0.02])}), {"k12": 0.13}
    )
    assert 0.55 < x < 0.8 and around[0] < around[1] > around[2] and around[1] == pytest.approx(p)
    assert model.predict("T_azeotrope", p=p, k12=0.13)["T_azeotrope"][0] == pytest.approx(T)
    assert np.isnan(make_model("peng-robinson", "CH4", "C2H6").predict("x_azeotrope", T=T)["x_azeotrope"][0])


def test_both_sides_of_a_critical_gap_are_found():
    """At 298 K, CO2 + ethane has two phases near each pure end and none between."""
    found = make_model("peng-robinson", "CO2", "C2H6").predict(
        "p_bubble", T=298.0, x=[0.05, 0.5, 0.97], k12=0.13
    )
    assert np.isfinite(found["p_bubble"]).tolist() == [True, False, True]


def test_no_bubble_point_is_given_for_a_liquid_that_would_split():
    # Equal taus at a small alpha are Margules' model with A = 2 tau = 3, whose liquids have x = 0.0707 and 0.9293.
    model, margules = make_model("nrtl", "hexane", "methanol"), {"a12": 1.5, "a21": 1.5, "alpha": 1e-9}
    found = model.predict("p_bubble", T=300.0, x=[0.068, 0.074, 0.5, 0.926, 0.932], **margules)
    assert np.isfinite(found["p_bubble"]).tolist() == [True, False, False, False, True]
    assert "splits the liquid" in found["remark"][2]


@given(
    st.integers(0, 10**6),
    st.sampled_from([0.002, 0.03, 0.2]),
    st.sampled_from(["p_bubble", "p_dew", "T_bubble"]),
)
@pytest.mark.long
def test_a_warm_batch_equals_cold_points(seed, width, observable):
    random = np.random.default_rng(seed)
    k, z = 0.04 + width * random.uniform(-1, 1, (3, 1)), random.uniform(0.02, 0.97, 5)
    at = Conditions(
        {
            "p" if observable[0] == "T" else "T": 3e6 if observable[0] == "T" else 457.0,
            "y" if "dew" in observable else "x": z,
        }
    )
    batch = make_model("peng-robinson", "propane", "dodecane").compute(observable, at, {"k12": k})
    cold = [
        make_model("peng-robinson", "propane", "dodecane").compute(observable, at, {"k12": each})
        for each in k[:, 0]
    ]
    assert batch == pytest.approx(np.array(cold), rel=1e-7, nan_ok=True)


@pytest.mark.parametrize("name", ["peng-robinson", "multifluid"])
def test_henrys_constant_is_the_limit_of_the_bubble_curve(name):
    model = make_model(name, "CH4", "C4H10")
    pure, p = model.predict("p_bubble", T=230.0, x=[0, 1e-6])["p_bubble"]
    H, V = (model.predict(observable, T=230.0).iloc[0, 1] for observable in ("H", "V"))
    assert pytest.approx((p - pure) / 1e-6, rel=0.02) == H  # the vapour is all but ideal
    squeezed = model.predict("H", T=230.0, p=pure + 1e5)["H"][0]
    assert np.log(squeezed / H) == pytest.approx(V * 1e5 / (8.314463 * 230), rel=0.01)


def test_a_liquid_that_splits_boils_where_its_two_liquids_do():
    """A symmetric NRTL liquid has its two at x and 1 - x, where ln(x / (1 - x)) = ln gamma1 - ln gamma2."""
    model, T = make_model("nrtl", "butan-1-ol", "water", vapour="ideal"), 330.0
    tau, G = 1.6, np.exp(-0.3 * 1.6)

    def ln_gamma(own):
        other = 1 - own
        return other**2 * tau * ((G / (own + other * G)) ** 2 + G / (other + own * G) ** 2)

    edge = brentq(lambda x: np.log(x / (1 - x)) + ln_gamma(x) - ln_gamma(1 - x), 0.01, 0.3)
    at = Conditions({"T": np.full(3, T), "x": np.array([0.01, 0.4, 0.7])})
    stable = model.stable_conditions("p_bubble", at, model.resolve({"b12": tau * T, "b21": tau * T}))
    assert stable["x"] == pytest.approx([0.01, edge, 1 - edge], abs=1e-4)
    p = model.compute("p_bubble", stable, {"b12": tau * T, "b21": tau * T})
    assert p[1] == pytest.approx(p[2], rel=1e-4)

"""tc-pr against thermo, against reference equations, and against its own definition."""

import numpy as np
import pytest
import thermo
from hypothesis import given
from hypothesis import strategies as st
from scipy.constants import R

import phasefit
from phasefit.data.conditions import Conditions
from phasefit.declarations import System
from phasefit.models.registry import find_model

NAMES = ("ethanol", "CO2", "water")
PAIRS = {
    "b12": 420.0,
    "a21": -0.6,
    "b21": 250.0,
    "alpha": 0.4,
    "b_CO2_water": 900.0,
    "b_water_ethanol": 300.0,
}
amounts = st.tuples(*[st.floats(0.02, 1)] * 3).map(lambda n: np.array(n) / sum(n))


def mixture(mixing, names=NAMES):
    solvent, solute, *others = map(phasefit.find_species, names)
    return find_model("tc-pr")(
        System(solute, solvent, others=tuple(others), shares=(0.5,) * 2 * len(others)), {"mixing": mixing}
    )


def state(model, T, p, z, root, **given):
    at = Conditions({"T": T})
    with np.errstate(invalid="ignore"):
        found = model.fluid.equation(at, model.resolve(given))(p, list(z), root)
    return found.density[0], np.ravel([found.ln_phi(i) for i in range(len(z))])


def in_thermo(model, k12):
    values, numbers = model.resolve({}), [item.number for item in model.fluid.components]
    kijs = np.zeros((len(numbers), len(numbers)))
    for pair in model.fluid.pairs:
        kijs[pair.i, pair.j] = kijs[pair.j, pair.i] = k12 if pair.is_main else values[pair.name("k12")]
    return {
        **{
            theirs: [values[f"{ours}{n}"] for n in numbers]
            for theirs, ours in (("Tcs", "Tc"), ("Pcs", "pc"), ("cs", "c"))
        },
        "omegas": [0.0] * len(numbers),
        "alpha_coeffs": [[values[f"twu_{letter}{n}"] for letter in "LMN"] for n in numbers],
        "kijs": kijs.tolist(),
    }


@pytest.mark.parametrize(("root", "T", "p"), [("gas", 400.0, 1e5), ("liquid", 290.0, 1e7)])
@given(z=amounts)
def test_fugacities_and_volumes_are_thermos(root, T, p, z):
    model = mixture("classical")
    peer = thermo.PRMIXTranslatedConsistent(T=T, P=p, zs=z.tolist(), **in_thermo(model, 0.08))
    density, ln_phi = state(model, T, p, z, root, k12=0.08)
    assert ln_phi == pytest.approx(getattr(peer, f"lnphis_{root[0]}"), abs=1e-9)
    assert 1 / density == pytest.approx(getattr(peer, f"V_{root[0]}"), rel=1e-9)


def test_the_heat_of_mixing_is_thermos():
    model = mixture("classical", ("hexane", "acetone"))

    def residual(z):
        return thermo.PRMIXTranslatedConsistent(T=300.0, P=101325.0, zs=z, **in_thermo(model, 0.09)).H_dep_l

    expected = residual([0.6, 0.4]) - 0.6 * residual([1.0, 0.0]) - 0.4 * residual([0.0, 1.0])
    assert model.predict("hE", T=300.0, x=0.4, k12=0.09)["hE"][0] == pytest.approx(expected, rel=1e-6)


@given(z=amounts)
def test_huron_vidal_with_no_excess_energy_is_the_classical_rule(z):
    found, expected = (
        state(mixture(rule), 320.0, 8e6, z, "liquid", k12=0.1)[1] for rule in ("huron-vidal", "classical")
    )
    assert found == pytest.approx(expected, abs=1e-12)


@given(z=amounts)
def test_at_infinite_pressure_huron_vidal_adds_just_the_nrtl_energy(z):
    T, model = 320.0, mixture("huron-vidal")
    added = state(model, T, 1e13, z, "liquid", **PAIRS)[1] - state(model, T, 1e13, z, "liquid")[1]
    alphas = [[0, 0.4, 0.3], [0.4, 0, 0.3], [0.3, 0.3, 0]]
    tau_as, tau_bs = [[0, 0, 0], [-0.6, 0, 0], [0, 0, 0]], [[0, 420, 0], [250, 0, 900], [300, 0, 0]]
    peer = thermo.NRTL(T=T, xs=z.tolist(), tau_as=tau_as, tau_bs=tau_bs, alpha_cs=alphas)
    assert added == pytest.approx(np.log(peer.gammas()), abs=2e-4)


@given(z=amounts)
def test_huron_vidal_obeys_gibbs_duhem_and_a_swap_of_components(z):
    model = mixture("huron-vidal")

    def gibbs(n):
        return n @ state(model, 320.0, 8e6, n / n.sum(), "liquid", **PAIRS)[1]

    ln_phi = state(model, 320.0, 8e6, z, "liquid", **PAIRS)[1]
    slopes = [(gibbs(z + step) - gibbs(z - step)) / 2e-6 for step in 1e-6 * np.eye(3)]
    assert ln_phi == pytest.approx(slopes, abs=1e-6)
    turned = {"b_ethanol_CO2": 420.0, "a_CO2_ethanol": -0.6, "b_CO2_ethanol": 250.0, "alpha_CO2_ethanol": 0.4}
    turned |= {name: PAIRS[name] for name in ("b_CO2_water", "b_water_ethanol")}
    other = state(mixture("huron-vidal", NAMES[::-1]), 320.0, 8e6, z[::-1], "liquid", **turned)[1]
    assert other[::-1] == pytest.approx(ln_phi, abs=1e-10)


@pytest.mark.parametrize("name", ["water", "CO2", "methanol", "decane", "ammonia"])
def test_the_vapour_pressure_and_the_liquid_follow_the_reference_equation(name):
    from CoolProp.CoolProp import PropsSI

    model, species = phasefit.make_model("tc-pr", name, "Ar"), phasefit.find_species(name)
    for T in species.constant("Tc") * np.array([0.72, 0.8]):
        p = model.predict("p_bubble", T=T, x=1.0)["p_bubble"][0]
        assert p == pytest.approx(PropsSI("P", "T", T, "Q", 0, species.fluid), rel=0.01)
        density = state(model, T, p, [0.0, 1.0], "liquid")[0]
        assert density == pytest.approx(PropsSI("Dmolar", "T", T, "Q", 0, species.fluid), rel=0.05)


def test_published_parameters_stand_where_they_give_the_vapour_pressure():
    parameters = phasefit.make_model("tc-pr", "pentane", "Ar").parameters
    listed = thermo.interaction_parameters.SPDB.get_parameter_specific(
        "PRTwu_PinaMartinez", "109-66-0", "TwuPRL"
    )
    assert parameters["twu_L2"].default == listed and "Piña-Martinez" in parameters["twu_L2"].source


def test_an_unlisted_substance_is_fitted_to_its_own_curve():
    """Hexane under another name, with a wrong acentric factor."""
    T = np.linspace(290.0, 340.0, 6)
    expected = phasefit.find_species("hexane").vapour_pressure(T)
    slope, level = np.polyfit(1 / T, np.log(expected), 1)
    curve = {"T": "315 K", "p": f"{np.exp(level + slope / 315)} Pa", "enthalpy": f"{-slope * R} J/mol"}
    curve |= {"T_min": "290 K", "T_max": "340 K", "level_uncertainty": 0.003}
    own = {"Tc": "507.8 K", "pc": "30.4 bar", "omega": 0.35, "vapour_pressure": curve}
    model = phasefit.make_model("tc-pr", "mine", "Ar", species={"mine": own})
    assert "fitted to the vapour pressure" in model.parameters["twu_L2"].source
    assert model.predict("p_bubble", T=T, x=1.0)["p_bubble"].to_numpy() == pytest.approx(expected, rel=0.01)

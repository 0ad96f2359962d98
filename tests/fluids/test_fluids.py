"""What every fluid promises to the equilibria."""

import numpy as np
import pytest
import teqp
from hypothesis import given
from hypothesis import strategies as st

from phasefit import find_species
from phasefit.constants import R
from phasefit.data.conditions import Conditions
from phasefit.declarations import System
from phasefit.models.registry import FLUIDS, find_model

NAMES = ("N2", "CO2", "CH4", "Ar")
# The activity models have their own tests.
EQUATIONS = [name for name in FLUIDS if find_model(name).fluid_kind.equation_of_state]
FORMS = [
    *((name, {}) for name in EQUATIONS),
    ("lj-virial", {"expansion": "density", "size_rule": "arithmetic"}),
    ("beattie-bridgeman", {"theory": "pT"}),
]
every_form = pytest.mark.parametrize(("name", "options"), FORMS)
amounts = st.tuples(*[st.floats(0.02, 1)] * 4).map(lambda n: np.array(n) / sum(n))


def mixture(name, names=NAMES, options=None):
    solvent, solute, *others = map(find_species, names)
    # Every fluid has any number of components, though some models offer two alone.
    model = type(name, (find_model(name),), {"takes_mixtures": True})
    shares = (1 / (len(names) - 1),) * (len(names) - 1) if others else ()
    return model(System(solute, solvent, others=tuple(others), shares=shares), options)


def solved(model, T, p, z, root="stable", **given):
    """The density, and ln phi with the component on the first axis."""
    at = Conditions({"T": T, "p": p})
    with np.errstate(all="ignore"):
        state = model.fluid.equation(at, model.resolve(given))(at["p"], list(z), root)
        return state.density, np.array(np.broadcast_arrays(*map(state.ln_phi, range(len(z))), at["T"])[:-1])


def in_teqp(name, model, k):
    species = [item.species for item in model.fluid.components]
    if name == "multifluid":
        return teqp.build_multifluid_model([item.fluid for item in species], teqp.get_datapath())
    constants = ([item.constant(key) for item in species] for key in ("Tc", "pc", "omega"))
    return {"srk": teqp.canonical_SRK, "peng-robinson": teqp.canonical_PR}[name](*constants, k)


# The reference equations' gas constants differ in the sixth digit, and teqp counts that as part of the mixing.
@pytest.mark.parametrize(
    ("name", "tolerance"), [("srk", 1e-9), ("peng-robinson", 1e-9), ("multifluid", 1e-4)]
)
@pytest.mark.parametrize(
    ("root", "T", "p"), [("gas", 260.0, 1e6), ("liquid", 125.0, 8e6), ("stable", 330.0, 2e7)]
)
@given(z=amounts)
def test_every_fugacity_of_four_components_matches_teqp(name, tolerance, root, T, p, z):
    model, k = mixture(name), np.zeros((4, 4))
    k[0, 1] = k[1, 0] = 0.05
    k[1, 2] = k[2, 1] = 0.1
    given = {key: 0.0 for key, item in model.parameters.items() if item.family == "k12"}
    if given:
        given |= {model.own_name("k12"): 0.05, model.own_name("k_CH4_CO2"): 0.1}
    rho, ln_phi = solved(model, T, p, z, root, **given)
    peer = in_teqp(name, model, k)
    assert rho[0] * peer.get_R(z) * T * (1 + peer.get_Ar01(T, rho[0], z)) == pytest.approx(
        p, rel=tolerance / 10 if name == "multifluid" else 1e-9
    )
    assert (rho[0] > 15_000) == (root == "liquid")
    assert ln_phi[:, 0] == pytest.approx(np.log(peer.get_fugacity_coefficients(T, rho * z)), abs=tolerance)


@pytest.mark.parametrize("name", ["srk", "peng-robinson", "multifluid"])
def test_virial_coefficients_match_teqp(name):
    model, T = mixture(name, NAMES[:2]), np.array([120.0, 220.0, 600.0])
    peer = in_teqp(name, model, np.zeros((2, 2)))
    B11, B22, mixed = (
        np.array([peer.get_B2vir(t, np.array([1 - y, y])) for t in T]) for y in (0.0, 1.0, 0.5)
    )
    assert model.predict("B", T=T)["B"].to_numpy() == pytest.approx(B11, rel=1e-5)
    assert model.predict("B12", T=T)["B12"].to_numpy() == pytest.approx(2 * mixed - (B11 + B22) / 2, rel=1e-4)


@every_form
@given(z=amounts)
@pytest.mark.long
def test_ln_phi_is_the_derivative_of_one_gibbs_energy(name, options, z):
    model = mixture(name, options=options)

    def gibbs(n):
        return n @ solved(model, 260.0, 1e6, n / n.sum())[1][:, 0]

    slopes = [(gibbs(z + step) - gibbs(z - step)) / 2e-5 for step in 1e-5 * np.eye(4)]
    assert solved(model, 260.0, 1e6, z)[1][:, 0] == pytest.approx(slopes, abs=1e-6)


@every_form
def test_neither_the_order_nor_a_component_that_is_absent_matters(name, options):
    z, order = np.array([0.5, 0.2, 0.3, 0.0]), [2, 0, 1]
    whole = solved(mixture(name, options=options), 260.0, 1e6, z)[1]
    turned = solved(mixture(name, [NAMES[i] for i in order], options), 260.0, 1e6, z[order])[1]
    assert turned == pytest.approx(whole[order], abs=1e-10)


@every_form
def test_a_batch_equals_its_members(name, options):
    model, T, y = mixture(name, options=options), [250.0, 300.0], np.array([[0.1], [0.2], [0.3]])
    main = {key: item.default + 0.1 * y for key, item in model.parameters.items() if item.main}
    batch = solved(model, T, 1e6, [0.7 - y, y, 0.2, 0.1], **main)[1]
    for i, (share,) in enumerate(y):
        one = solved(model, T, 1e6, [0.7 - share, share, 0.2, 0.1], **{key: main[key][i, 0] for key in main})[
            1
        ]
        assert np.broadcast_to(batch.reshape(4, -1, 2), (4, 3, 2))[:, i] == pytest.approx(one, abs=1e-12)


@every_form
def test_the_shortcuts_for_a_dilute_solute_agree_with_the_equation(name, options):
    options = options | ({"composition": "finite"} if name == "beattie-bridgeman" else {})
    model, at = mixture(name, NAMES[:2], options), Conditions({"T": 190.0, "p": 2e6})
    values = model.resolve({})
    with np.errstate(all="ignore"):
        solute = model.fluid.solute_ln_phi(at, at["p"], values)(0.002)
        vapour = model.fluid.vapour_ln_phi(at, 2e4, values)
    assert solute == pytest.approx(solved(model, 190.0, 2e6, [0.998, 0.002])[1][1], abs=1e-6)
    assert vapour == pytest.approx(solved(model, 190.0, 2e4, [0.0, 1.0], "gas")[1][1], abs=1e-6)


@pytest.mark.parametrize("name", EQUATIONS)
def test_a_fluid_that_claims_liquids_has_that_of_nitrogen(name):
    model = mixture(name, NAMES[:2])
    rho = solved(model, 77.35, 5e5, [1.0, 0.0], "liquid")[0][0]
    measured = 1 / find_species("N2").constant("v_boil")
    if "liquid" in model.fluid.phases:
        assert rho == pytest.approx(measured, rel=0.15)
        assert solved(model, 77.35, 5e4, [1.0, 0.0])[0][0] == pytest.approx(5e4 / (R * 77.35), rel=0.03)
    assert "gas" in model.fluid.phases

"""PC-SAFT against FeOs, and the sources of its pure parameters."""

import json
from functools import cache

import feos
import numpy as np
import pandas as pd
import pytest
import si_units as si
from hypothesis import given, settings
from hypothesis import strategies as st

import phasefit
from phasefit import InputError, find_species, make_model
from phasefit.data.conditions import Conditions
from phasefit.declarations import System
from phasefit.models.registry import find_model

QUICK = {"model": "pc-saft", "method": "lsq", "starts": 1}


def sites(na, nb, kappa_ab, epsilon_k_ab):
    return {"association_sites": [{"na": na, "nb": nb, "kappa_ab": kappa_ab, "epsilon_k_ab": epsilon_k_ab}]}


# Made up, so as to have every term: sites of each kind, and moments on short and on long molecules.
RECORDS = {
    "heptane": {"m": 3.5, "sigma": 3.8, "epsilon_k": 238.0},
    "ethanol": {"m": 2.9, "sigma": 2.96, "epsilon_k": 187.0, **sites(1, 1, 0.055, 2460.0)},
    "water": {"m": 1.2, "sigma": 2.8, "epsilon_k": 250.0, "mu": 1.8, **sites(2, 2, 0.05, 1700.0)},
    "methylamine": {"m": 2.2, "sigma": 3.3, "epsilon_k": 250.0, **sites(2, 1, 0.02, 1000.0)},
    "acetone": {"m": 2.8, "sigma": 3.25, "epsilon_k": 231.0, "mu": 2.9, "association_sites": [{"nb": 1}]},
    "CO2": {"m": 1.5, "sigma": 3.2, "epsilon_k": 163.0, "q": 4.4},
    "toluene": {"m": 2.6, "sigma": 3.8, "epsilon_k": 296.0, "q": 5.6, "mu": 0.5},
}


def listed(records):
    return [{"identifier": {"name": name}, "molarweight": 50.0, **own} for name, own in records.items()]


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    path = tmp_path_factory.mktemp("saft") / "pure.json"
    path.write_text(json.dumps(listed(RECORDS)))
    return str(path)


@cache
def mixture(names, file):
    solvent, solute, *others = map(find_species, names)
    return find_model("pc-saft")(
        System(solute, solvent, others=tuple(others), shares=(0.5,) * 2 * len(others)),
        {"pure_parameters": file},
    )


def solved(model, T, p, z, root, **given):
    at = Conditions({"T": T})
    with np.errstate(all="ignore"):
        state = model.fluid.equation(at, model.resolve(given))(p, list(z), root)
        return state.density[0], np.array([state.ln_phi(i)[0] for i in range(len(z))])


@cache
def in_feos(names, file, k12):
    pair = {"id1": {"name": names[0]}, "id2": {"name": names[1]}, "k_ij": k12}
    pure = feos.Parameters.from_json(list(names), file).pure_records
    parameters = feos.Parameters.from_records(pure, [feos.BinaryRecord.from_json_str(json.dumps(pair))])
    return feos.EquationOfState.pcsaft(parameters, tol_cross_assoc=1e-13)


def shares(count):
    return st.tuples(*[st.floats(0.02, 1)] * count).map(lambda n: np.array(n) / sum(n))


@pytest.mark.parametrize(
    "names",
    [("heptane", "ethanol"), ("ethanol", "acetone"), ("CO2", "acetone"), tuple(RECORDS)],
    ids="+".join,
)
@settings(max_examples=6)
@given(T=st.floats(270, 400), amounts=shares(len(RECORDS)))
def test_pressures_and_fugacities_match_feos(file, names, T, amounts):
    z = amounts[: len(names)] / amounts[: len(names)].sum()
    for p, root in ((5e7, "liquid"), (1e3, "gas")):
        density, ln_phi = solved(mixture(names, file), T, p, z, root, k12=0.04)
        rho = density * si.MOL / si.METER**3
        peer = feos.State(in_feos(names, file, 0.04), T * si.KELVIN, density=rho, composition=z)
        assert (density > 5000) == (root == "liquid")
        assert peer.pressure() / si.PASCAL == pytest.approx(p, rel=1e-9)
        assert ln_phi == pytest.approx(peer.ln_phi(), abs=1e-9)


def test_bubble_points_and_the_excess_enthalpy_match_feos(file):
    names, T, z = ("heptane", "ethanol"), 340.0, np.array([0.7, 0.3])
    model, peer = mixture(names, file), in_feos(names, file, 0.04)
    ours = {
        name: model.predict(name, T=T, x=z[1], k12=0.04, **more)[name][0]
        for name, more in (("p_bubble", {}), ("y", {}), ("hE", {"p": 5e5}))
    }
    vapour = feos.PhaseEquilibrium.bubble_point(peer, T * si.KELVIN, z).vapor

    def enthalpy(z):
        liquid = feos.State(
            peer, T * si.KELVIN, pressure=5 * si.BAR, composition=z, density_initialization="liquid"
        )
        return liquid.molar_enthalpy(feos.Contributions.Residual) / (si.JOULE / si.MOL)

    hE = enthalpy(z) - z @ list(map(enthalpy, np.eye(2)))
    theirs = {"p_bubble": vapour.pressure() / si.PASCAL, "y": vapour.molefracs[1], "hE": hE}
    assert ours == pytest.approx(theirs, rel=1e-6)


@settings(max_examples=4)
@given(z=shares(4))
def test_a_liquid_with_bonds_and_moments_obeys_gibbs_duhem_in_any_order(file, z):
    names, order, step = ("ethanol", "water", "acetone", "CO2"), [2, 0, 3, 1], np.array([1, -2, 3, -2]) * 1e-6
    own, more, less = (
        solved(mixture(names, file), 320.0, 2e7, n, "liquid")[1] for n in (z, z + step, z - step)
    )
    assert abs(z @ (more - less)) < 1e-5 * np.abs(more - less).max()
    turned = mixture(tuple(names[i] for i in order), file)
    assert solved(turned, 320.0, 2e7, z[order], "liquid")[1] == pytest.approx(own[order], abs=1e-9)


def test_a_result_needs_the_file_no_more(file, tmp_path):
    x, mine = np.linspace(0.2, 0.8, 4), tmp_path / "mine.json"
    p = mixture(("heptane", "ethanol"), file).predict("p_bubble", T=340.0, x=x, k12=0.03)["p_bubble"]
    mine.write_text(json.dumps(listed(RECORDS)))
    table = pd.DataFrame({"T_K": 340.0, "x": x, "p_Pa": p * (1 + 1e-4 * np.cos(40 * x))})
    pair = {"solute": "ethanol", "solvent": "heptane", "set": {"pure_parameters": str(mine)}}
    phasefit.fit(table, **pair, **QUICK, total=False).save(tmp_path / "fit", report=False)
    mine.unlink()
    opened = phasefit.load_result(tmp_path / "fit")
    assert opened.summary().at["k12", "best"] == pytest.approx(0.03, abs=1e-4)
    in_atm = opened.predict(T="340 K", x=x[1], quantity="p_bubble")["median"][0]
    assert 101325 * in_atm == pytest.approx(p[1], rel=1e-3)


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (None, "cannot read"),
        ("m = 3", "is not JSON"),
        ({"heptane": RECORDS["heptane"]}, "no parameters for ethanol"),
        (RECORDS | {"ethanol": {"m": 2.9, "sigma": 0.296, "epsilon_k": 187.0}}, "sigma is 0.296"),
        (RECORDS | {"ethanol": {"m": 2.9, "sigma": 2.96}}, "epsilon_k is missing"),
    ],
)
def test_a_bad_file_is_refused_with_the_cause(tmp_path, content, said):
    if content:
        (tmp_path / "bad.json").write_text(
            content if isinstance(content, str) else json.dumps(listed(content))
        )
    with pytest.raises(InputError, match=said):
        make_model("pc-saft", "ethanol", "heptane", pure_parameters=str(tmp_path / "bad.json")).declare()


@pytest.mark.long
def test_ethanol_and_heptane_have_the_k12_that_feos_finds(outside):
    rows = pd.read_csv(outside / "benchmark" / "vle.csv").query("sheet == '1102_17' and lab == 'Berro 1'")
    result = phasefit.fit(
        rows.rename(columns={"x1": "x"})[["T_K", "p_bar", "x"]],
        solute="ethanol",
        solvent="heptane",
        set={"pure_parameters": str(outside / "pcsaft_esper2023.json")},
        noise="scatter",
        total=False,
        **QUICK,
    )
    assert len(rows) == 82
    assert result.summary().at["k12", "best"] == pytest.approx(0.0412, abs=5e-5)
    assert result.info["residuals"]["rms_ln"] == pytest.approx(0.018, abs=5e-4)


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "fluid", "T"),
    [
        ("water", "Water", 400.0),
        ("ethanol", "Ethanol", 350.0),
        ("CO2", "CO2", 250.0),
        ("decane", "Decane", 420.0),
    ],
)
def test_with_no_file_the_parameters_give_the_saturated_liquid_within_their_uncertainty(name, fluid, T):
    from CoolProp.CoolProp import PropsSI

    model = make_model("pc-saft", name)
    assert "fitted by phasefit" in model.notices()[0]
    for ours, theirs, factor in (("p_sat", "P", "psat_scale2"), ("rho_liquid", "D", "v_scale2")):
        found, spread = model.predict(ours, T=T)[ours][0], model.parameters[factor].uncertainty
        assert found == pytest.approx(PropsSI(theirs, "T", T, "Q", 0, fluid), rel=2 * spread)
        assert spread < 0.05  # the largest is of water's density, whose maximum PC-SAFT lacks


def test_a_correction_moves_its_own_property_alone(file):
    model = make_model("pc-saft", "ethanol", pure_parameters=file)
    T = model.fluid.kept()[model.system.solute]["pc_saft"]["spread"]["T_ref"]

    def state(**given):
        return np.array([model.predict(name, T=T, **given)[name][0] for name in ("p_sat", "v_liquid")])

    assert state(psat_scale2=1.01) / state() == pytest.approx([1.01, 1], abs=1e-4)
    assert state(v_scale2=1.01) / state() == pytest.approx([1, 1.01], abs=1e-4)


@pytest.mark.long
def test_the_fitted_parameters_uncertainty_is_in_the_total():
    x = np.linspace(0.1, 0.5, 5)
    p = make_model("pc-saft", "CO2", "decane").predict("p_bubble", T=320.0, x=x, k12=0.05)["p_bubble"]
    table = pd.DataFrame({"T_K": 320.0, "x": x, "p_Pa": p * (1 + 0.002 * np.cos(40 * x))})
    said = [
        item["text"] for item in phasefit.fit(table, solute="CO2", solvent="decane", **QUICK).info["verdict"]
    ]
    assert sum("were fitted by phasefit" in text for text in said) == 2
    assert any("the fixed constants" in text and "psat_s" in text for text in said)


# Bonds so strong that the vapour's fugacity is that of the dimers, near 360 K.
STRONG = {
    "m": 0.275,
    "sigma": 7.404,
    "epsilon_k": 67.8,
    "na": 1,
    "nb": 1,
    "kappa_ab": 0.0205,
    "epsilon_k_ab": 3735.0,
}


@pytest.mark.long
@pytest.mark.parametrize(("species", "is_wrong"), [({}, True), ({"acetic acid": {"pc_saft": STRONG}}, False)])
def test_an_acids_vapour_is_said_to_be_wrong_only_if_it_is(species, is_wrong):
    rows = pd.DataFrame({"T_K": 360.0, "x": [0.3, 0.5, 0.7, 0.9], "p_bar": [0.55, 0.75, 1.0, 1.28]})
    result = phasefit.fit(
        rows, solute="ethanol", solvent="acetic acid", species=species, total=False, **QUICK
    )
    codes = [item["code"] for item in result.info["verdict"] if item["topic"] == "dimers"]
    assert codes == (["dimers-missed"] if is_wrong else [])

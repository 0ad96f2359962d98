"""FeOs and teqp, given only the files of a PC-SAFT fit, find our bubble points."""

import csv
import json
from functools import cache

import feos
import numpy as np
import pandas as pd
import pytest
import si_units as si
import teqp

import phasefit

T, X = 330.0, np.array([0.2, 0.4, 0.6])
# Made up. With a spread, nothing is compared with the library.
SPREAD = {"T_ref": 330.0, "level": 0.01, "slope": 20.0, "volume": 0.01}
BOND = {"na": 1, "nb": 1, "kappa_ab": 0.055, "epsilon_k_ab": 2460.0}
RECORDS = {
    "heptane": {"m": 3.5, "sigma": 3.8, "epsilon_k": 238.0},
    "ethanol": {"m": 2.9, "sigma": 2.96, "epsilon_k": 187.0, **BOND},
    "butylamine": {"m": 2.6, "sigma": 3.8, "epsilon_k": 250.0, **BOND, "na": 2, "epsilon_k_ab": 900.0},
    "acetone": {"m": 2.8, "sigma": 3.25, "epsilon_k": 231.0, "mu": 2.9, "nb": 1},
    "acetonitrile": {"m": 1.9, "sigma": 3.4, "epsilon_k": 220.0, "mu": 3.5},
    "CO2": {"m": 1.5, "sigma": 3.2, "epsilon_k": 163.0, "q": 4.4},
}
# A solute and a solvent, with what is set beside k12.
SYSTEMS = {
    "dipole": ("acetone", "heptane", {"psat_scale2": 1.03}),
    "bonds": ("ethanol", "butylamine", {"v_scale1": 1.02}),
    "induced": ("acetone", "ethanol", {"epsilon_ab12": 1300.0}),
    "quadrupole": ("CO2", "heptane", {}),
    "dipoles": ("acetone", "acetonitrile", {}),
}


@cache
def fitted(system):
    """The result, and its bubble pressures and vapours."""
    solute, solvent, held = SYSTEMS[system]
    species = {name: {"pc_saft": RECORDS[name] | {"spread": SPREAD}} for name in (solute, solvent)}
    model = phasefit.make_model("pc-saft", solute, solvent, species=species)

    def bubbles(name, k12):
        return model.predict(name, T=T, x=X, k12=k12, **held)[name].to_numpy()

    table = pd.DataFrame({"T_K": T, "x": X, "p_Pa": bubbles("p_bubble", 0.02) * [1.001, 0.999, 1]})
    settings = {"species": species, "set": held | {"k12": 0.02}, "method": "lsq", "starts": 1, "total": False}
    result = phasefit.fit(table, solute=solute, solvent=solvent, model="pc-saft", **settings)
    k12 = result.summary().at["k12", "best"]
    return result, bubbles("p_bubble", k12), bubbles("y", k12)


def in_feos(result, folder):
    result.export("feos", folder)
    names = json.loads((folder / "about.json").read_text())["names"]
    parameters = feos.Parameters.from_json(names, str(folder / "pure.json"), str(folder / "binary.json"))
    return feos.EquationOfState.pcsaft(parameters)


@pytest.mark.parametrize(
    "system", ["bonds", *(pytest.param(name, marks=pytest.mark.long) for name in ("induced", "quadrupole"))]
)
def test_feos(system, tmp_path):
    result, p, y = fitted(system)
    model = in_feos(result, tmp_path)
    vapours = [
        feos.PhaseEquilibrium.bubble_point(model, T * si.KELVIN, np.array([x, 1 - x])).vapor for x in X
    ]
    assert [item.pressure() / si.PASCAL for item in vapours] == pytest.approx(p, rel=1e-6)
    assert [item.molefracs[0] for item in vapours] == pytest.approx(y, rel=1e-6)


def test_teqp():
    result, *ours = fitted("dipole")
    model = teqp.make_model(json.loads(json.dumps(result.export("teqp"))))
    for x, p, y in zip(X, *ours, strict=True):
        z, w = np.array([x, 1 - x]), np.array([y, 1 - y])
        dense = 1 / (z @ [77e-6, 153e-6])
        *_, gas = model.mix_VLE_Tx(T, dense * z, p / (8.314 * T) * w, z, 1e-11, 1e-11, 1e-11, 1e-11, 60)
        rho = gas.sum()
        assert rho * model.get_R(z) * T * (1 + model.get_Ar01(T, rho, gas / rho)) == pytest.approx(
            p, rel=1e-6
        )


def test_clapeyrons_bonds_have_our_strength_by_its_own_formula():
    """Its Delta is g sigma_ij^3 kappa (exp(epsilon / T) - 1), with sigma_ij the arithmetic mean."""
    files = fitted("bonds")[0].export("clapeyron")
    like, bonds = (list(csv.DictReader(files[name].splitlines()[2:])) for name in ("like.csv", "assoc.csv"))
    assert [(row["n_H"], row["n_e"]) for row in like] == [("1", "1"), ("2", "1")]
    sigma = {row["species"]: float(row["sigma"]) for row in like}
    assert len({(row["species1"], row["species2"]) for row in bonds}) == 4
    for row in bonds:
        first, second = sigma[row["species1"]], sigma[row["species2"]]
        assert float(row["bondvol"]) * ((first + second) / 2) ** 3 == pytest.approx(
            0.055 * (first * second) ** 1.5
        )
    assert sorted(float(row["epsilon_assoc"]) for row in bonds) == [900, 1680, 1680, 2460]
    call = json.loads(fitted("dipole")[0].export("clapeyron")["about.json"])["call"]
    assert call.startswith('PCPSAFT(["phasefit_acetone", "phasefit_heptane"]')


@pytest.mark.parametrize(
    ("system", "to", "said"),
    [
        ("bonds", "teqp", "association term.*--to feos"),
        *(("bonds", to, "no such model") for to in ("thermo", "coolprop")),
        ("bonds", "aspen", "cannot be exported"),
        pytest.param("quadrupole", "teqp", "quadrupoles", marks=pytest.mark.long),
        pytest.param("dipoles", "teqp", "a short and a long molecule", marks=pytest.mark.long),
        pytest.param("dipoles", "clapeyron", "two polar moments", marks=pytest.mark.long),
    ],
)
def test_what_a_program_computes_otherwise_is_refused(system, to, said):
    with pytest.raises(phasefit.InputError, match=said):
        fitted(system)[0].export(to)

"""The equations of an exported cubic, coded afresh from the file, put our phases in equilibrium."""

import json

import numpy as np
import pandas as pd
import pytest

import phasefit

IN_T = {"k12": 0.08, "k12_slope": 2e-4, "k12_curve": 1e-6}
NRTL = {"b12": 150.0, "b21": -60.0, "a12": 0.2, "a21": -0.1, "b21_slope": 0.2, "alpha": 0.35}


def volumes_and_ln_phis(saved, T, p, x):
    """Of the densest and the lightest root, by differences of the residual Helmholtz energy."""
    R, d1, d2, omega_a, omega_b, *Lambda = saved["constants"].values()
    pure = {name: np.array(values) for name, values in saved["components"].items()}
    pair = {name: np.tensordot([1, T, T * T], terms, 1) for name, terms in saved["pairs"].items()}
    Tr = T / pure["Tc"]
    if "kappa" in pure:
        alpha = (1 + pure["kappa"] * (1 - Tr**0.5)) ** 2
    else:
        L, M, N = map(pure.get, "LMN")
        alpha = Tr ** (N * (M - 1)) * np.exp(L * (1 - Tr ** (M * N)))
    own_a, own_b = omega_a * alpha * (R * pure["Tc"]) ** 2 / pure["pc"], omega_b * R * pure["Tc"] / pure["pc"]

    def mixed(x):
        a = x @ ((1 - pair["k"]) * np.sqrt(np.outer(own_a, own_a))) @ x
        if Lambda:
            tau = pair["tau_a"] + pair["tau_b"] / T
            G = np.exp(-pair["nonrandomness"] * tau)
            a -= x @ own_b * R * T * (x @ (x @ (tau * G) / (x @ G))) / Lambda[0]
        return a, x @ own_b, x @ pure["c"]

    def helmholtz(n, V):
        (a, b, c), v = mixed(n / n.sum()), V / n.sum()
        attraction = a / (R * T * b * (d1 - d2)) * np.log((v + c + d1 * b) / (v + c + d2 * b))
        return n.sum() * (-np.log((v + c - b) / v) - attraction)

    x = np.array(x)
    a, b, c = mixed(x)
    w = np.polynomial.Polynomial([0, b])  # v + c, in units of b
    roots = ((p * (w - b) - R * T) * (w + d1 * b) * (w + d2 * b) + a * (w - b)).roots()
    for v in np.sort(roots[np.isreal(roots) & (roots.real > 1)].real)[[0, -1]] * b - c:
        slopes = [helmholtz(x + 1e-20j * step, v).imag / 1e-20 for step in np.eye(len(x))]
        yield v, slopes - np.log(p * v / (R * T))


@pytest.mark.parametrize(
    ("name", "options", "truth"), [("srk", {}, IN_T), ("tc-pr", {"mixing": "huron-vidal"}, IN_T | NRTL)]
)
def test_the_file_alone_gives_our_equilibrium(name, options, truth, tmp_path):
    model, x = phasefit.make_model(name, "CO2", "ethanol", **options), np.linspace(0.05, 0.35, 4)
    truth = truth | {"T_ref": 300.0}
    p, y = (model.predict(item, T=340.0, x=x, **truth)[item].to_numpy() for item in ("p_bubble", "y"))
    table = pd.DataFrame({"T_K": 340.0, "x": x, "p_Pa": p * (1 + 0.002 * np.cos(40 * x))})
    settings = {"solute": "CO2", "solvent": "ethanol", "set": truth | options, "free": "none", "total": False}
    result = phasefit.fit(table, model=name, **settings)
    assert result.info["exports"] == {"equations": ""}
    with pytest.raises(phasefit.InputError, match="--to equations"):
        result.export("thermo")
    result.export("equations", tmp_path / "model.json")
    saved = json.loads((tmp_path / "model.json").read_text("utf-8"))

    for pressure, liquid, vapour in zip(p, np.c_[x, 1 - x], np.c_[y, 1 - y], strict=True):
        (_, in_liquid), _ = volumes_and_ln_phis(saved, 340.0, pressure, liquid)
        _, (_, in_vapour) = volumes_and_ln_phis(saved, 340.0, pressure, vapour)
        assert np.log(liquid) + in_liquid == pytest.approx(np.log(vapour) + in_vapour, abs=1e-6)
    check = saved["check"]
    (v, ln_phi), _ = volumes_and_ln_phis(saved, check["T"], check["p"], check["x"])
    assert [v, *ln_phi] == pytest.approx([check["v"], *check["ln_phi"]], rel=1e-8)

"""Fits to a pure liquid, and their use in a mixture's. The tables come from CoolProp's reference equations."""

import json
from functools import cache

import numpy as np
import pandas as pd
import pytest

import phasefit
from phasefit import InputError

QUICK = {"method": "lsq", "starts": 1}
T = np.linspace(300, 420, 9)
OWN = {"mine": {"M": "100.2 g/mol"}}  # heptane, but of which nothing is looked up
MIXTURE = pd.DataFrame({"T_K": 360.0, "x": [0.2, 0.4, 0.6, 0.8], "p_kPa": [53.0, 59.6, 64.6, 68.8]})


@cache
def heptane():
    from CoolProp.CoolProp import PropsSI

    p, rho = (PropsSI(key, "T", T, "Q", 0, "Heptane") for key in "PD")
    return pd.DataFrame({"T/K": T, "p/kPa": p / 1e3, "density (g/cm3)": rho / 1e3})


@cache
def fitted(name, model):
    return phasefit.fit(heptane(), solute=name, model=model, species=OWN if name in OWN else None, **QUICK)


@pytest.mark.parametrize(
    ("header", "value"), [("density (g/cm3)", 0.68), ("ρ/(kg/m3)", 680.0), ("rho_liq (kg m-3)", 680.0)]
)
def test_a_density_is_read_beside_T_and_p(header, value):
    table = pd.DataFrame({"T/K": [300.0, 310, 320], "p/kPa": [6.7, 10.7, 16.6], header: value})
    rows = phasefit.check(table, solute="heptane")
    assert rows.filter(like="rho_liquid").dropna().to_numpy() == pytest.approx(680)


@pytest.mark.long
def test_pc_safts_parameters_are_near_the_published_ones_and_go_to_feos(tmp_path):
    result = fitted("mine", "pc-saft")
    best = result.summary().loc[["m2", "sigma2", "epsilon2"], "best"].tolist()
    # Esper et al., Ind. Eng. Chem. Res. 62 (2023) 15300, from a wider range of T.
    assert best == pytest.approx([3.49412, 3.79257, 238.11279], rel=0.015)
    (record,) = json.loads(result.export("feos")["pure.json"])
    assert [record[key] for key in ("m", "sigma", "epsilon_k")] == pytest.approx(best)


@pytest.mark.long
def test_twus_parameters_follow_the_rows_and_reach_a_later_fit():
    pure = fitted("heptane", "tc-pr")
    deviations = pure.info["datasets"][0]["deviations"]
    assert deviations["p"] < 0.2 and deviations["density"] < 1.5
    pair = {"solute": "heptane", "solvent": "toluene", "model": "tc-pr", "total": False}
    held = phasefit.fit(MIXTURE, using=[pure], **pair, **QUICK).info["held"]
    for name in ("twu_L2", "twu_M2", "twu_N2", "c2"):
        assert held[name]["value"] == pytest.approx(pure.summary().at[name, "best"], rel=1e-4)
    with pytest.raises(InputError, match="of one substance"):
        pure.export("teqp")


@pytest.mark.long
def test_a_substance_with_no_curve_is_told_the_remedy_which_works(tmp_path):
    pair = {"solute": "mine", "solvent": "toluene", "model": "nrtl", "species": OWN, **QUICK}
    with pytest.raises(InputError, match=r"has no vapour pressure.*--using pure"):
        phasefit.fit(MIXTURE, **pair)
    fitted("mine", "pc-saft").save(tmp_path / "pure", report=False)
    result = phasefit.fit(MIXTURE, using=tmp_path / "pure", total=False, **pair)
    in_atm = result.predict(T=f"{T[4]} K", x=0.9999, quantity="p_bubble")["median"][0]
    assert 101.325 * in_atm == pytest.approx(heptane()["p/kPa"][4], rel=0.005)


@pytest.mark.long
def test_a_result_that_cannot_serve_is_refused(co2_pentane):
    pure = fitted("heptane", "tc-pr")
    for using, solute, said in (
        ([pure], "hexane", "which these data lack"),
        ([pure, pure], "heptane", "both of"),
        ([co2_pentane], "heptane", "pure substance"),
    ):
        with pytest.raises(InputError, match=said):
            phasefit.check(MIXTURE, solute=solute, solvent="toluene", using=using)


def test_an_estimated_curve_is_said_to_be_one_with_the_remedy():
    rows = pd.DataFrame({"T_K": 400.0, "x": [0.2, 0.4, 0.6, 0.8], "p_kPa": [130.0, 103, 73, 40]})
    pair = {"solute": "cyrene", "solvent": "toluene", "model": "nrtl", "phases": "vapour-liquid"}
    said = [item["text"] for item in phasefit.fit(rows, total=False, **pair, **QUICK).info["verdict"]]
    assert any("cyrene is an estimate" in text and "--using pure" in text for text in said)

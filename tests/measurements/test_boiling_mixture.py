"""Bubble points, dew points and the flash of three or more components, against `thermo`."""

import numpy as np
import pandas as pd
import pytest
import thermo

import phasefit
from phasefit import InputError, find_species, make_model
from phasefit.prediction.known_pairs import twins

GASES = ["CH4", "C2H6", "CO2", "N2"]
K = {
    "k_CH4_C2H6": 0.003,
    "k_CH4_CO2": 0.1,
    "k_CH4_N2": 0.03,
    "k_C2H6_CO2": 0.13,
    "k_C2H6_N2": 0.05,
    "k_CO2_N2": -0.02,
}
LIQUIDS = ["acetone", "methanol", "H2O"]
B = np.array([[0, 90, 250], [120, 0, -100], [480, 330, 0]])  # made up
T = 330.0


def fractions(symbol, values):
    return {f"{symbol}{number}": value for number, value in enumerate(values, 1)}


@pytest.fixture(scope="module")
def cubic():
    """Ours, and thermo's flash with the same constants."""
    model = make_model("peng-robinson", components=GASES)
    values = model.resolve(K)
    Tcs, Pcs, omegas = ([values[f"{name}{i}"] for i in (1, 2, 3, 4)] for name in ("Tc", "pc", "omega"))
    kijs = [[K.get(f"k_{a}_{b}", K.get(f"k_{b}_{a}", 0.0)) for b in GASES] for a in GASES]
    constants = thermo.ChemicalConstantsPackage(Tcs=Tcs, Pcs=Pcs, omegas=omegas, MWs=[16.0, 30.0, 44.0, 28.0])
    arguments = {"eos_kwargs": {"Tcs": Tcs, "Pcs": Pcs, "omegas": omegas, "kijs": kijs}}
    gas, liquid = thermo.CEOSGas(thermo.PR78MIX, **arguments), thermo.CEOSLiquid(thermo.PR78MIX, **arguments)
    return model, thermo.FlashVL(constants, None, gas=gas, liquid=liquid)


def solved(model, names, **at):
    return [model.predict(name, **at)[name][0] for name in names]


def test_a_cubic_has_thermos_bubble_point_dew_point_and_flash(cubic):
    (model, theirs), z = cubic, [0.3, 0.55, 0.12, 0.03]
    bubble, dew = theirs.flash(T=220.0, VF=0, zs=z), theirs.flash(P=2e6, VF=1, zs=z)
    assert solved(model, ["p_bubble", "y4"], T=220.0, **fractions("x", z), **K) == pytest.approx(
        [bubble.P, bubble.gas.zs[3]], rel=1e-5
    )
    assert solved(model, ["T_dew", "x1"], p=2e6, **fractions("y", z), **K) == pytest.approx(
        [dew.T, dew.liquid0.zs[0]], rel=1e-5
    )
    flash, at = theirs.flash(T=225.0, P=2e6, zs=z), {"T": 225.0, **fractions("z", z), **K}
    expected = [flash.VF, flash.liquid0.zs[2], flash.gas.zs[0]]
    assert solved(model, ["vapour_fraction", "x3", "y1"], p=2e6, **at) == pytest.approx(expected, abs=1e-5)
    assert solved(model, ["vapour_fraction", "x1"], p=8e6, **at) == pytest.approx([0, z[0]])
    assert np.isnan(solved(model, ["x1"], p=1e5, **at)[0])


def partial_pressures(x, b=B):
    """By thermo's NRTL under an ideal vapour."""
    gammas = thermo.NRTL(
        T=T, xs=list(x), tau_bs=b.tolist(), alpha_cs=(0.3 * (1 - np.eye(3))).tolist()
    ).gammas()
    return x * np.array(gammas) * [find_species(name).vapour_pressure(T) for name in LIQUIDS]


def test_an_activity_model_flashes_to_a_liquid_at_its_bubble_point():
    model, x = make_model("nrtl", components=LIQUIDS, vapour="ideal"), np.array([0.1, 0.2, 0.7])
    b = {
        f"b_{one}_{two}": B[i, j] for i, one in enumerate(LIQUIDS) for j, two in enumerate(LIQUIDS) if i != j
    }
    p = partial_pressures(x).sum()
    y = partial_pressures(x) / p
    found = solved(model, ["vapour_fraction", "x1", "y2"], T=T, p=p, **fractions("z", 0.7 * x + 0.3 * y), **b)
    assert found == pytest.approx([0.3, x[0], y[1]], abs=1e-6)


def table(x, seed):
    random, pressures = np.random.default_rng(seed), np.array(list(map(partial_pressures, x)))
    p = pressures.sum(axis=1)
    y = pressures / p[:, None] * (1 + 0.002 * random.standard_normal(x.shape))
    return pd.DataFrame({"T_K": T, "p_Pa": p * (1 + 0.001 * random.standard_normal(len(p)))}), y / y.sum(
        axis=1
    )[:, None]


def test_a_fit_of_ternary_bubble_points_finds_the_truth():
    x = np.random.default_rng(0).dirichlet([1.5] * 3, 20)
    rows, y = table(x, 0)
    rows = rows.assign(**fractions("x", x.T[:2]), **fractions("y", y.T[:2]))
    result = phasefit.fit(rows, components=LIQUIDS, set={"vapour": "ideal"}, method="lsq")
    found = result.summary().loc["b_H2O_acetone"]
    assert found["low"] < B[2, 0] < found["high"] and result.info["datasets"][0]["deviations"]["p"] < 0.15
    assert len(result.info["datasets"]) == 3 and result.info["quality"] == "good"
    boiling = result.predict(p=f"{partial_pressures(x[0]).sum()} Pa", x=x[0]).iloc[0]
    assert boiling["predictive_low"] < T < boiling["predictive_high"] < T + 2


@pytest.fixture(scope="module")
def binaries():
    found = {}
    for solute, solvent in ((0, 1), (2, 0), (1, 2)):
        share = np.linspace(0.05, 0.95, 10)
        rows = table(np.outer(share, np.eye(3)[solute]) + np.outer(1 - share, np.eye(3)[solvent]), solute)[0]
        names = [LIQUIDS[solute], LIQUIDS[solvent]]
        found[solute] = phasefit.fit(
            rows.assign(x1=share), components=names, set={"vapour": "ideal"}, method="lsq"
        )
    return found


@pytest.mark.parametrize("lead", [0, 2])
def test_a_ternary_follows_from_its_binaries_whichever_leads(binaries, lead):
    x, others = np.array([0.2, 0.3, 0.5]), [item for key, item in binaries.items() if key != lead]
    found = binaries[lead].predict(components="acetone;methanol;water", using=others, T=f"{T} K", x="20;30 %")
    p = partial_pressures(x).sum()
    assert found["median"].tolist() == pytest.approx([p / 101325, *partial_pressures(x) / p], rel=0.004)
    assert found["predictive_high"][0] / found["predictive_low"][0] < 1.25
    assert len(found.attrs["pairs"]) == 6 and "no data of this mixture" in found["remark"][0]


def test_a_pair_with_no_data_is_unifacs_is_listed_and_widens_the_interval(binaries):
    asked = {"components": LIQUIDS, "T": f"{T} K", "x": [0.3, 0.0, 0.7], "quantity": "p_bubble"}
    known, guessed = (binaries[0].predict(using=using, **asked) for using in ([binaries[2]], []))
    unifac = make_model("unifac", "acetone", "water", vapour="ideal").predict("p_bubble", T=T, x=0.3)[
        "p_bubble"
    ][0]
    assert guessed["median"][0] == pytest.approx(unifac / 101325, rel=0.03)
    assert np.ptp(guessed.loc[0, ["low", "high"]]) > 2 * np.ptp(known.loc[0, ["low", "high"]])
    assert ["UNIFAC" in item["source"] for item in guessed.attrs["pairs"]] == [False] * 2 + [True] * 4


@pytest.mark.parametrize(
    ("question", "message"),
    [
        ({"components": "acetone;water;ethanol", "x": "0.2;0.3"}, "methanol, which --components lacks"),
        ({"components": LIQUIDS, "x": "0.2"}, "is no composition of acetone;methanol;H2O"),
        ({"components": LIQUIDS, "x": "0.7;0.6"}, "add up to 1"),
        ({"components": LIQUIDS}, "T and z for two liquids"),
    ],
)
def test_a_wrong_question_says_what_to_do(binaries, question, message):
    with pytest.raises(InputError, match=message):
        binaries[0].predict(T="330 K", **question)


def test_a_solid_in_a_mixed_solvent_lies_between_its_solubilities_in_each(tmp_path):
    """With no interaction between the solvents, ln gamma of a trace is nearly linear in their shares."""
    temperatures, results = np.linspace(280, 310, 6), []
    for solvent, b in (("ethanol", 700.0), ("methanol", 950.0)):
        x = make_model("nrtl", "anthracene", solvent).predict("x", T=temperatures, b12=b, b21=b)["x"]
        rows = pd.DataFrame({"T_K": temperatures, "x": x * (1 + 0.003 * (-1) ** np.arange(6))})
        results.append(phasefit.fit(rows, solute="anthracene", solvent=solvent, method="lsq"))
    pure = [result.predict(T="300 K")["median"][0] for result in results]
    mixed = results[0].predict(T="300 K", solvent="ethanol=0.5,methanol=0.5", using=results[1])
    assert mixed["median"][0] == pytest.approx(np.sqrt(np.prod(pure)), rel=0.15)
    assert mixed["predictive_low"][0] < mixed["low"][0] < mixed["median"][0]
    assert sum("UNIFAC" in item["source"] for item in mixed.attrs["pairs"]) == 2


@pytest.mark.parametrize(
    ("name", "given"),
    [
        ("tc-pr", {"k12": 0.1}),
        ("multifluid", {"betaT": 1.05, "gammaT": 0.95}),
        ("pc-saft", {"k12": 0.08}),
        ("wilson", {"b12": -200.0, "b21": -90.0}),
    ],
)
@pytest.mark.parametrize("names", [["CO2", "C3H8", "C2H6"], ["C3H8", "C2H6", "CO2"]])
def test_every_fluid_is_its_binary_where_the_third_is_absent(name, given, names):
    binary, ternary = make_model(name, "CO2", "C2H6"), make_model(name, components=names)
    same = {
        own: given[twin.name] ** power
        for own, (twin, power) in twins(ternary, binary).items()
        if twin.name in given
    }
    x = fractions("x", [{"CO2": 0.3, "C2H6": 0.7}.get(item, 0.0) for item in names])
    expected = solved(binary, ["p_bubble"], T=240.0, x=0.3, **given)
    assert len(same) == len(given) and solved(ternary, ["p_bubble"], T=240.0, **x, **same) == pytest.approx(
        expected, rel=1e-5
    )

"""An activity model of three components, evaluated from what was exported alone, gives our activity coefficients."""

import csv
import json
import re
import shlex
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import thermo

import phasefit
from phasefit.data.conditions import Conditions

SOLVENT = "water=0.6,acetone=0.4"
Z = np.array([0.3, 0.42, 0.28])  # the solute comes first in an export
ENERGIES = {"b12": -130.0, "b21": 60.0, "b_water_acetone": -50.0, "b_acetone_water": -200.0}
ENERGIES |= {"b_ethanol_acetone": 80.0, "b_acetone_ethanol": -150.0}
CONSTANT = {"a12": 0.2, "a_acetone_water": -0.1, "b_slope_ethanol_acetone": 0.3}
LINEAR = CONSTANT | {"a21_slope": 1e-3, "b12_curve": 2e-3, "a_slope_acetone_ethanol": -2e-3}
CURVED = LINEAR | {"a12_curve": 1e-5}
ALPHA = {"alpha": 0.35, "alpha_water_acetone": 0.45}
SLOPING_ALPHA = ALPHA | {"alpha_slope": 1e-3}
RATIOS = {"a12": 0.5, "a21": -0.5, "a_water_acetone": 0.7, "a_acetone_water": -0.7}
RATIOS |= {"a_ethanol_acetone": 0.2, "a_acetone_ethanol": -0.2}


def settings(name, terms):
    return {} if name == "unifac" else ENERGIES | terms


@cache
def evaluated(name, solvent=SOLVENT, **given):
    table = pd.DataFrame({"T_K": 320.0, "x": [0.1, 0.3, 0.5], "p_kPa": [40.0, 38, 35]})
    study = {"model": name, "set": {"vapour": "ideal"} | given, "free": "none", "total": False}
    return phasefit.fit(table, solute="ethanol", solvent=solvent, phases="vapour-liquid", **study)


def ours(name, terms, T, z=Z):
    model = phasefit.make_model(name, "ethanol", SOLVENT)
    pivots = {key: 320.0 for key, item in model.parameters.items() if item.family == "T_ref"}
    of = model.fluid.ln_gamma(Conditions({"T": T}), model.resolve(settings(name, terms) | pivots))
    return [of(1e5, z[[1, 0, 2]].tolist())(i)[0] for i in (1, 0, 2)]


def by_differences(excess_gibbs, z=Z):
    def whole(n):
        return n.sum() * excess_gibbs(n / n.sum())

    return [(whole(z + step) - whole(z - step)) / 2e-5 for step in 1e-5 * np.eye(len(z))]


def nrtl(tau, alpha):
    G = np.exp(-alpha * tau)
    return lambda x: x @ (x @ (tau * G) / (x @ G))


def uniquac(tau, r, q):
    def of(x):
        phi, theta = x * r / (x @ r), x * q / (x @ q)
        return x @ (np.log(phi / x) + 5 * q * np.log(theta / phi) - q * np.log(theta @ tau))

    return of


@pytest.mark.parametrize(
    ("name", "terms"),
    [("nrtl", CURVED | SLOPING_ALPHA), ("wilson", CURVED), ("uniquac", CURVED), ("unifac", {})],
)
def test_thermo(name, terms):
    result = evaluated(name, **settings(name, terms))
    saved = json.loads(json.dumps(result.export("thermo")))
    liquid = getattr(thermo, saved["class"])(T=325.0, xs=Z.tolist(), **saved["arguments"])
    assert np.log(liquid.gammas()) == pytest.approx(ours(name, terms, 325.0), abs=1e-10)
    liquid, row = liquid.to_T_xs(320.0, Z.tolist()), result.residuals().iloc[1]
    pure = [thermo.VaporPressure(**arguments)(320.0) for arguments in saved["VaporPressures"]]
    assert Z * liquid.gammas() @ pure == pytest.approx(38e3 * np.exp(-row["residual"]), rel=1e-6)


def from_the_page(page, T):
    """gE / RT by the equations that a page states, with the numbers that it prints."""
    _, equations, _, components, pairs, *_ = (part.splitlines() for part in page.split("\n\n"))
    pure, pairs = (
        pd.DataFrame(map(str.split, rows[1:]), columns=rows[0].split()) for rows in (components, pairs)
    )
    count, names = len(pure), {"T": T, "ln": np.log}
    for column in (name for name in pairs if name.endswith("_ij")):
        names[column] = np.zeros((count, count))
        for _, row in pairs.iterrows():
            i, j = int(row["i"]) - 1, int(row["j"]) - 1
            names[column][i, j], names[column][j, i] = row[column], row.get(column[:-2] + "ji", row[column])
    if "V" in pure:
        names |= {"V_j": (volumes := pure["V"].to_numpy(float)), "V_i": volumes[:, None]}
    for left, right in (line.split(" = ") for line in equations if re.match(r"(ln )?\w+_ij = ", line)):
        names[left] = eval(right.replace("^", "**"), names)
    if "ln Lambda_ij" in names:
        return lambda x: -x @ np.log(np.exp(names["ln Lambda_ij"]) @ x)
    if "ln tau_ij" in names:
        return uniquac(np.exp(names["ln tau_ij"]), *pure[["r", "q"]].to_numpy(float).T)
    return nrtl(names["tau_ij"], names["alpha_ij"])


@pytest.mark.parametrize(
    ("to", "name", "terms"),
    [
        ("aspen", "nrtl", LINEAR | SLOPING_ALPHA),
        ("aspen", "wilson", LINEAR),
        ("aspen", "uniquac", LINEAR),
        ("dwsim", "nrtl", LINEAR | ALPHA),
        ("dwsim", "uniquac", LINEAR),
        ("chemsep", "nrtl", ALPHA),
        ("chemsep", "wilson", RATIOS),
        ("chemsep", "uniquac", {}),
    ],
)
def test_a_simulators_table_with_its_own_equation(to, name, terms):
    page = evaluated(name, **settings(name, terms)).export(to)["page"]
    for T in (290.0, 370.0):
        assert by_differences(from_the_page(page, T)) == pytest.approx(ours(name, terms, T), abs=1e-7)
    check = re.search(r"at 320 K .* coefficients are (.*)\.", page)[1].split(", ")
    expected = by_differences(from_the_page(page, 320.0), np.full(3, 1 / 3))
    assert np.log(list(map(float, check))) == pytest.approx(expected, abs=1e-6)


@pytest.mark.long
def test_chemseps_own_parameters_come_back_as_it_has_them():
    """Those of ethanol + water, which thermo has converted from ChemSep's table with its volumes."""
    from thermo.interaction_parameters import IPDB

    a, b = (
        IPDB.get_ip_asymmetric_matrix("ChemSep Wilson", ["64-17-5", "7732-18-5"], key)
        for key in ("aij", "bij")
    )
    plain = evaluated("wilson", "water", b12=b[1][0], b21=b[0][1]).export("chemsep")
    words = shlex.split(re.search("phasefit fit RESULT (.*) --out", plain["page"])[1])
    advised = {name: float(value) for name, value in (word.split("=") for word in words[1::2])}
    assert advised == pytest.approx({"a12": a[1][0], "a21": a[0][1]}, abs=0.01)
    assert "not ChemSep's" not in evaluated("wilson", "water", b12=1.0, **advised).export("chemsep")["page"]


def clapeyron_matrix(text, column, labels):
    rows = {(row["species1"], row["species2"]): row for row in csv.DictReader(text.splitlines()[2:])}
    return np.array([[float(rows[i, j][column]) if i != j else 0.0 for j in labels] for i in labels])


def clapeyron_columns(text, *columns):
    rows = list(csv.DictReader(text.splitlines()[2:]))
    return [row["species"] for row in rows], *(np.array([float(row[key]) for row in rows]) for key in columns)


def test_clapeyrons_uniquac_by_the_formula_in_its_source():
    files = evaluated("uniquac", **ENERGIES).export("clapeyron")
    labels, r, q, q_p = clapeyron_columns(files["like.csv"], "r", "q", "q_p")
    tau = np.exp(-clapeyron_matrix(files["unlike.csv"], "a", labels) / 340)
    assert by_differences(uniquac(tau, r, q)) == pytest.approx(ours("uniquac", {}, 340.0), abs=1e-7)
    assert list(q_p) == list(q) and json.loads(files["about.json"])["call"].startswith('UNIQUAC(["ethanol", ')


def test_clapeyrons_unifac_by_the_formula_in_its_source():
    files, T = evaluated("unifac").export("clapeyron"), 340.0
    labels, R, Q = clapeyron_columns(files["sizes.csv"], "R", "Q")
    A, B, C = (clapeyron_matrix(files["unlike.csv"], key, labels) for key in "ABC")
    listed = re.findall(r'\("\w+", \[(.*?)]\)', json.loads(files["about.json"])["call"])
    counts = [json.loads("{" + text.replace("=>", ":") + "}") for text in listed]
    v, psi = (
        np.array([[own.get(label, 0) for label in labels] for own in counts]),
        np.exp(-(A / T + B + C * T)),
    )
    r, q = v @ R, v @ Q

    def excess_gibbs(x):
        mixed, pure = np.log((x @ v * Q / (x @ q)) @ psi), np.log((v * Q / q[:, None]) @ psi)
        sizes = np.log(r**0.75 / (x @ r**0.75)) + 5 * q * np.log(q / (x @ q) / (r / (x @ r)))
        return x @ (sizes - (v * Q * (mixed - pure)).sum(axis=1))

    assert by_differences(excess_gibbs) == pytest.approx(ours("unifac", {}, T), abs=1e-7)


@pytest.mark.long
@pytest.mark.parametrize(
    ("to", "name", "terms", "said"),
    [
        ("aspen", "wilson", CURVED, "without a_curve_water_ethanol,"),
        ("dwsim", "nrtl", LINEAR | SLOPING_ALPHA, "without alpha_slope"),
        ("dwsim", "wilson", RATIOS, "its own liquid volumes"),
        ("chemsep", "uniquac", LINEAR, "without a_water_ethanol, a_slope_ethanol_water, "),
        ("chemsep", "wilson", CONSTANT, "no such ratios"),
        ("clapeyron", "uniquac", LINEAR, "without a_water_ethanol, a_slope_ethanol_water, "),
        ("clapeyron", "nrtl", LINEAR | ALPHA, "b_curve_water_ethanol"),
        ("aspen", "unifac", {}, "only the tables of NRTL, Wilson and UNIQUAC"),
        ("teqp", "unifac", {}, "no such model"),
        ("coolprop", "uniquac", {}, "no such model"),
    ],
)
def test_what_a_program_has_no_term_for_is_refused(to, name, terms, said):
    with pytest.raises(phasefit.InputError, match=said):
        evaluated(name, **settings(name, terms)).export(to)


def test_dimers_are_refused_where_the_program_has_none_and_no_refit_without_them_is_advised():
    result = evaluated("nrtl", "acetic acid", vapour="auto", b12=-50.0)
    for to in ("thermo", "clapeyron", "dwsim"):
        with pytest.raises(phasefit.InputError, match=r"no dimers of acetic acid.*vapours\.$"):
            result.export(to)
    assert "chemical theory" in result.export("aspen")["page"]
    without = evaluated("nrtl", "acetic acid", b12=-50.0).export("thermo")
    assert any("The vapour is wrong" in text for text in without["phasefit"]["warnings"])


def test_a_simulators_page_says_which_pair_is_ideal():
    page = evaluated("nrtl", b12=100.0, b_water_acetone=0.0, b_acetone_water=0.0).export("aspen")["page"]
    assert re.search("of (water with acetone|acetone with water) are 0", page)


@pytest.mark.long
def test_the_command_prints_or_writes_a_page_and_names_a_pair_that_was_not_fitted(cli):
    evaluated("nrtl", b12=100.0).save("fit", report=False)
    printed = cli("export fit --to aspen").out
    assert "acetone with water was not fitted (estimated from UNIFAC at 320 K" in printed
    for _ in range(2):
        assert cli("export fit --to aspen --out table.txt").status == 0
    assert Path("table.txt").read_text() == printed
    assert cli("export fit --to dwsim --draws 2").out.count("Exported by phasefit") == 2

"""Tables of two liquids, from their headers to a prediction. The rows are of regular solutions, solved here."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq
from scipy.special import expit, logit

import phasefit
from phasefit.data.tables.headers import parse_header
from phasefit.studies.sources import gather

PAIR = {"solute": "cyclohexane", "solvent": "acetonitrile"}
PORTER = {"set": {"alpha": 0.0}, "method": "lsq", "starts": 1}  # gE / RT = (tau12 + tau21) x1 x2
UCST = 350.0


def poorer(T):
    return expit([brentq(lambda u, A: u + A * (1 - 2 * expit(u)), -30, -1e-5, (2 * UCST / t,)) for t in T])


def tie_lines(T=(280.0, 295.0, 310.0, 325.0, 340.0)):
    noise = 0.01 * np.random.default_rng(0).standard_normal((2, len(T)))
    x_I, x_II = expit(np.array([[1], [-1]]) * logit(poorer(T)) + noise)
    return pd.DataFrame({"T_K": T, "x_I": x_I, "x_II": x_II})


def cloud_points():
    x = np.linspace(0.08, 0.92, 12)
    T = 2 * UCST * (2 * x - 1) / logit(x) + 0.2 * np.random.default_rng(0).standard_normal(len(x))
    return pd.DataFrame({"T_K": T, "x": x})


def branches(table, **settings):
    datasets = gather([table], PAIR | settings).datasets
    return {
        name: sorted(item.used[name]) for item in datasets for name in ("x_I", "x_II") if name in item.frame
    }


@pytest.fixture(scope="module")
def fitted():
    return phasefit.fit(tie_lines(), **PAIR, **PORTER)


@pytest.mark.parametrize(
    ("text", "name"),
    [
        *((text, "x_I") for text in ("x_I", "xI", "x1^I", "x2 (I)", "x_I (mol %)", "w_I", "x phase I")),
        *((text, "x_II") for text in ("x_II", "x1_II", "100 w_II", "x_II H2O (wt%)")),
        ("u(x_II)", "u_x_II"),
        ("u_x_I", "u_x_I"),
    ],
)
def test_headers_name_the_liquid(text, name):
    assert parse_header(text).name == name and not parse_header(text).problem


def test_a_small_i_names_no_liquid():
    assert getattr(parse_header("x_i"), "name", "") != "x_I"


def test_fractions_of_the_solvent_by_mass_become_the_solutes_and_change_sides():
    table = pd.DataFrame({"T_K": [300, 310], "w_I water": [0.2, None], "w_II water": [0.93, 0.92]})
    found = branches(table, solute="butan-1-ol", solvent="water")
    moles = [(1 - w) / 74.12 / ((1 - w) / 74.12 + w / 18.015) for w in (0.93, 0.92, 0.2)]
    assert found["x_I"] + found["x_II"] == pytest.approx(moles, rel=1e-3) and len(found["x_I"]) == 2


@pytest.mark.parametrize(
    ("T", "x", "poorer_rows"),
    [
        ([300, 320, 331, 335, 330, 305], [0.02, 0.05, 0.09, 0.12, 0.2, 0.4], 4),  # a lopsided dome
        ([340, 322, 320, 325, 345], [0.1, 0.3, 0.4, 0.6, 0.8], 3),  # a bowl
        ([300, 320, 340, 300, 340], [1e-5, 9e-6, 2e-5, 0.999, 0.995], 3),
        ([300, 320, 340, 360], [1e-5, 9e-6, 2e-5, 5e-5], 4),
        ([300, 320, 340], [0.97, 0.95, 0.9], 0),
    ],
)
def test_a_lone_x_is_given_to_its_branch(T, x, poorer_rows):
    found = branches(pd.DataFrame({"T_K": T, "x": x}), phases="liquid-liquid")
    assert (found.get("x_I", []), found.get("x_II", [])) == (sorted(x)[:poorer_rows], sorted(x)[poorer_rows:])


def test_a_tie_line_may_give_its_liquids_in_either_order():
    found = branches(
        pd.DataFrame({"T_K": [300, 310, 320], "x_I": [0.1, 0.88, 0.14], "x_II": [0.9, 0.12, 0.86]})
    )
    assert found == {"x_I": [0.1, 0.12, 0.14], "x_II": [0.86, 0.88, 0.9]}


def test_rows_that_are_all_called_cloud_points_need_no_flag():
    assert set(branches(cloud_points().assign(kind="cloud point"))) == {"x_I", "x_II"}


def test_tie_lines_give_the_gap_and_its_critical_point(fitted):
    found = fitted.predict(T="300 K")
    x = poorer([300.0])[0]
    assert (found["low"] < [x, 1 - x]).all() and (found["high"] > [x, 1 - x]).all()
    assert (found["predictive_low"] < found["low"]).all() and list(found["remark"]) == ["", ""]
    derived = fitted.info["derived"]
    assert set(derived) == {"UCST", "x_UCST"} and derived["x_UCST"]["best"] == pytest.approx(0.5, abs=0.01)
    assert UCST - 2 < derived["UCST"]["interval"][0] < UCST < derived["UCST"]["interval"][1] < UCST + 2
    assert all(item["deviations"]["x_percent"] < 1.5 for item in fitted.info["datasets"])


def test_above_the_critical_point_there_is_no_number(fitted):
    found = fitted.predict(T="370 K")
    assert found["median"].isna().all() and found["remark"].str.contains("one liquid").all()


def test_a_composition_may_be_in_mass_per_cent(fitted):
    found = fitted.predict(T="300 K", x="30 wt%", quantity="hE")
    assert found["x"][0] == pytest.approx(30 / 84.16 / (30 / 84.16 + 70 / 41.05), rel=1e-3)
    with pytest.raises(phasefit.InputError, match="0 to 100"):
        fitted.predict(T="300 K", x="130 wt%")


def test_a_model_that_cannot_split_is_refused():
    with pytest.raises(phasefit.InputError, match="nrtl or uniquac"):
        phasefit.fit(tie_lines(), **PAIR, model="wilson")


@pytest.mark.long
def test_a_row_with_one_liquid_counts_and_is_named():
    table = pd.concat([cloud_points(), pd.DataFrame({"T_K": [356.0], "x": [0.5]})], ignore_index=True)
    result = phasefit.fit(table, **PAIR, **PORTER, phases="liquid-liquid")
    rows = result.residuals()
    lost = rows[rows["model"].isna()]
    assert list(lost["T_K"]) == [356.0] and lost["z"].abs().iloc[0] == rows["z"].abs().max()
    assert any("no such equilibrium" in text for text in result.warnings)
    assert UCST + 0.3 < result.info["derived"]["UCST"]["best"] < 356


@pytest.mark.long
def test_one_branch_alone_warns_of_the_other_and_covers_it():
    result = phasefit.fit(tie_lines().drop(columns="x_II"), **PAIR, **PORTER)
    assert any("No row gives x_II" in text for text in result.warnings) and not result.info["derived"]
    other = result.predict(T="300 K").iloc[1]
    assert other["predictive_low"] < 1 - poorer([300.0])[0] < other["predictive_high"]


@pytest.mark.long
def test_bubble_points_inside_the_gap_are_fitted_as_three_phases():
    T, A, x = 310.0, 2 * UCST / 310.0, np.linspace(0.05, 0.95, 10)
    edge = poorer([T])[0]
    liquid = np.where((edge < x) & (x < 1 - edge), edge, x)
    pure = [phasefit.find_species(name).vapour_pressure(T) for name in PAIR.values()]
    p = sum(z * np.exp(A * (1 - z) ** 2) * own for z, own in zip((liquid, 1 - liquid), pure, strict=True))
    bubbles = pd.DataFrame({"T_K": T, "p_Pa": p * (1 + 3e-4 * (-1) ** np.arange(10)), "x": x})
    heats = pd.DataFrame({"T_K": T, "x": [0.03, 0.06, 0.95]})
    heats["hE (J/mol)"] = 8.314 * 2 * UCST * heats["x"] * (1 - heats["x"]) * [1.01, 0.99, 1.0]
    traces = pd.DataFrame({"T_K": [300, 320], "gamma_inf": np.exp(2 * UCST / np.array([300.5, 319.5]))})
    settings = PORTER | {"set": {"alpha": 0.0, "vapour": "ideal"}}
    result = phasefit.fit(bubbles, tie_lines(), heats, traces, **PAIR, **settings)
    rows = result.residuals().query("observable == 'p_bubble'")
    assert rows["residual"].abs().max() < 1e-3 and (rows["remark"] == "").all()
    assert len(result.info["by_kind"]) == 4
    assert result.info["derived"]["UCST"]["best"] == pytest.approx(UCST, abs=1)
    found = result.predict(T="310 K", x=0.5)
    assert found["phase"][0] == "gas + two liquids" and found["median"][0] == pytest.approx(
        p[5] / 101325, rel=1e-3
    )
    assert list(found["median"][found["phase"].str.startswith("liquid I")]) == pytest.approx(
        [edge, 1 - edge], abs=2e-3
    )


@pytest.mark.long
def test_from_a_file_to_a_report_and_an_export(cli, tmp_path):
    from thermo import NRTL

    tie_lines().to_csv(tmp_path / "gap.csv", index=False)
    ran = cli(
        "fit gap.csv --solute cyclohexane --solvent acetonitrile --method lsq --model auto --out fit --json"
    )
    assert ran.json["quality"] == "good" and len(ran.json["choice"]) == 5
    assert (tmp_path / "fit" / "report.html").exists()
    cli("fit gap.csv --solute cyclohexane --solvent acetonitrile --method lsq --no-report --out nrtl")
    found = cli("predict nrtl --T 300K --json").json
    ends = [found["median"], found["also"][0]["median"]]
    exported = json.loads(cli("export nrtl --to thermo").out)
    liquids = [NRTL(T=300.0, xs=[x, 1 - x], **exported["arguments"]) for x in ends]
    first, second = (np.multiply(liquid.xs, liquid.gammas()) for liquid in liquids)
    assert first == pytest.approx(second, rel=2e-3) and ends[0] < 0.3 < 0.7 < ends[1]


def test_thermoml_may_give_both_liquids_in_one_set(tmp_path):
    def compound(number, name, formula):
        return (
            f"<Compound><RegNum><nOrgNum>{number}</nOrgNum></RegNum><sCommonName>{name}</sCommonName>"
            f"<sFormulaMolec>{formula}</sFormulaMolec></Compound>"
        )

    of = "<RegNum><nOrgNum>{}</nOrgNum></RegNum>".format
    properties = "".join(
        f"<Property><nPropNumber>{n}</nPropNumber><Property-MethodID><PropertyGroup><CompositionAtPhaseEquilibrium>"
        f"<ePropName>Mole fraction</ePropName></CompositionAtPhaseEquilibrium></PropertyGroup>{of(n)}"
        f"</Property-MethodID><PropPhaseID><ePropPhase>Liquid mixture {n}</ePropPhase></PropPhaseID>"
        f"<ePresentation>Direct value, X</ePresentation></Property>"
        f"<PhaseID><ePhase>Liquid mixture {n}</ePhase></PhaseID>"
        for n in (1, 2)
    )
    values = "".join(
        f"<PropertyValue><nPropNumber>{n}</nPropNumber><nPropValue>{value}</nPropValue></PropertyValue>"
        for n, value in ((1, 0.9), (2, 0.95))
    )
    (tmp_path / "gap.xml").write_text(
        f'<DataReport xmlns="http://www.iupac.org/namespaces/ThermoML">{compound(1, "cyclohexane", "C6H12")}'
        f"{compound(2, 'acetonitrile', 'C2H3N')}<PureOrMixtureData><Component>{of(1)}</Component>"
        f"<Component>{of(2)}</Component>{properties}<Variable><nVarNumber>1</nVarNumber><VariableID><VariableType>"
        "<eTemperature>Temperature, K</eTemperature></VariableType></VariableID></Variable><NumValues><VariableValue>"
        f"<nVarNumber>1</nVarNumber><nVarValue>300</nVarValue></VariableValue>{values}</NumValues>"
        "</PureOrMixtureData></DataReport>"
    )
    assert branches(tmp_path / "gap.xml") == {"x_I": [pytest.approx(0.05)], "x_II": [0.9]}

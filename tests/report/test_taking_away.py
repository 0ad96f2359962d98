"""Units, symbols, figures as files, and what a paper needs."""

import re
from pathlib import Path
from xml.etree import ElementTree

import pandas as pd
import pytest
from matplotlib.figure import Figure

import phasefit
from phasefit.report.symbols import wording

HOSTILE = "=<script>alert(1)</script> $\\frac{ 50% _a_ } } @misc{x, & #"


def test_a_question_is_answered_in_its_own_units_but_files_keep_theirs(cli, n2_h2):
    n2_h2.save("fit", report=False)
    question = "predict fit --p '10 bar' --y '5 ppm' --T '-240 degC'"
    saved, shown = cli(f"{question} --json").json, cli(question).out
    assert saved["unit"] == "K" and saved["p_atm"] == pytest.approx(9.8692, rel=1e-4)
    assert all(
        words in shown for words in ("T / °C", "p / bar", "y / ppm", f"{saved['frost_point'] - 273.15:.1f}")
    )
    assert re.search(r"outside the fitted data \(-23\d\.?\d* to -21\d\.?\d* °C\)", shown)
    # A margin is a difference, and takes no offset.
    assert f"{saved['median']:.1f}"[:3] in shown.splitlines()[-3]
    allowed = cli("predict fit --T '45 K' --p '10 bar' --json").json["allowed_y"]
    assert f"{1e6 * allowed:.3g}" in cli("predict fit --T '45 K' --p '10 bar' --units 'ppm,degF'").out
    assert "Unknown unit 'furlong'" in cli(f"{question} --units furlong").err


def test_the_figure_is_in_the_datas_units_and_takes_an_axis(co2_pentane):
    assert co2_pentane.plot().axes[0].get_ylabel() == "p / bar"
    canvas = Figure()
    left, right = canvas.subplots(1, 2)
    assert co2_pentane.plot(right, units="MPa,K") is canvas and not left.lines
    assert right.get_ylabel() == "p / MPa" and "310 K" in [
        text.get_text() for text in right.get_legend().texts
    ]


@pytest.mark.long
def test_each_figure_is_saved_with_its_numbers(cli, co2_pentane, bubble_points):
    co2_pentane.save("fit", report=False)
    assert cli("report fit --figures pdf --units kPa").status == 0
    names = {"fit-1", "residuals-1", "posterior", "convergence"}
    assert {path.name for path in Path("fit/figures").iterdir()} == {
        f"{n}.{kind}" for n in names for kind in ("pdf", "csv")
    }
    numbers = pd.read_csv("fit/figures/fit-1.csv")
    assert numbers.query("part == 'measured x'")["y"].tolist() == pytest.approx(
        (100 * bubble_points["p/bar"]).tolist()
    )
    assert {"fitted liquid", "predictive low", "credible high"} <= set(numbers["part"])
    page = Path("fit/report.html").read_text("utf-8")
    assert "k₁₂ = " in page and "CO₂" in page and ">k12</td>" in page and "T / °C" in page


def test_the_methods_say_what_was_done_and_cite_what_is_listed(co2_h2, co2_pentane):
    quick = phasefit.fit("co2-h2", method="lsq", total=False, noise={"robust": True})
    for result in (co2_h2, co2_pentane, quick):
        cited = {key for keys in re.findall(r"\[([\w, ]+)\]", result.methods()) for key in keys.split(", ")}
        assert cited == set(re.findall(r"@\w+\{(\w+),", result.bibtex()))
    assert (
        "walkers" in co2_h2.methods()
        and "Gaussian process" in co2_h2.methods()
        and "Faraday" in co2_h2.bibtex()
    )
    assert "Student" in quick.methods() and not re.search("walkers|Gaussian process", quick.methods())


def test_a_users_text_stays_text_in_bibtex_and_svg(bubble_points, tmp_path):
    constants = {"Tc": "470 K", "pc": "33.7 bar", "omega": 0.25}
    result = phasefit.fit(
        bubble_points,
        solute=HOSTILE,
        solvent="C5H12",
        species={HOSTILE: {"Tc": "304 K", "pc": "74 bar", "omega": 0.22}, "C5H12": constants},
        method="lsq",
    )
    for path in result.figures(tmp_path):
        assert not any(item.tag.endswith("script") for item in ElementTree.parse(path).iter())
    summary = result._finished.summary
    cited = summary.datasets[0].model_copy(update={"citation": HOSTILE})
    result._finished.summary = summary.model_copy(update={"datasets": [cited]})
    entry = result.bibtex().split("\n\n")[0]
    assert (
        entry.count("{") == entry.count("}")
        and entry.count("@") == 1
        and not re.search(r"\\frac|(?<!\\)[$%#&]", entry)
    )


def test_symbols_leave_commands_and_file_names_alone():
    text = "k12 of CO2 in CO2.csv: use --free k12 or --set k12=0."
    assert wording(["k12"], ["CO2"])(text) == "k₁₂ of CO₂ in CO2.csv: use --free k12 or --set k12=0."


def test_the_terminal_leads_with_the_problem_and_a_command_that_runs(cli):
    lines = cli(
        "fit dokoupil1955/h2-n2 --model ideal --method lsq --free psub_scale --no-report --out fit"
    ).out.splitlines()
    marks = [line.split()[0] for line in lines[2:] if line.strip()]
    assert marks[0] == "PROBLEM" and marks.index("Next") < marks.index("Parameter") < marks.index("Note")
    command = next(line for line in lines if "Sample the posterior" in line).partition("phasefit ")[2]
    assert cli(f"{command} --ess 100 --no-report").status == 0


def test_the_next_steps_lead_to_an_export_that_is_not_refused(cli):
    def advice(ran, words):
        return next(line for line in ran.out.splitlines() if words in line).partition("phasefit ")[2]

    made = phasefit.make_model("wilson", "hexane", "toluene").predict(
        "p_bubble", T=320.0, x=[0.1, 0.3, 0.5, 0.7, 0.9], b12=-60.0, b21=-80.0
    )
    pressures = made["p_bubble"] * [1.002, 0.999, 0.997, 1.003, 0.999]
    pd.DataFrame({"T_K": 320.0, "x": made["x"], "p_Pa": pressures}).to_csv("bubbles.csv", index=False)
    first = cli("fit bubbles.csv --solute hexane --solvent toluene --model wilson --method lsq --no-report")
    second = cli(f"{advice(first, 'To export')} --no-report")
    assert cli(advice(second, "Take the model away")).json["class"] == "Wilson"

"""The manual is true: its commands and code run, and its links lead somewhere."""

import json
import re
import runpy
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *DOCS.rglob("*.md"), *(ROOT / "reports").glob("*.md")]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.S)


def commands(page):
    lines = "".join(blocks(page, "sh")).replace("\\\n", "").splitlines()
    return [line.removeprefix("phasefit ") for line in lines if line.startswith("phasefit ")]


def follow(cli, page, *files):
    """Run a page's commands. Only the first fit draws its report."""
    for name in files:
        shutil.copy(DOCS / name, ".")
    lines = commands(DOCS / page)
    first = next(line for line in lines if line.startswith("fit"))
    ran = [
        cli(line + " --no-report" * (line.startswith(("fit", "compare")) and line != first)) for line in lines
    ]
    assert [one.status for one in ran] == [0] * len(ran), [one.err for one in ran]
    return [one.out for one in ran]


@pytest.mark.slow
def test_the_tutorial_goes_from_a_table_to_an_exported_model(cli):
    _, fit, _, _, compared, _, dew, _ = follow(cli, "tutorial.md", "hartman.csv")
    assert Path("results/hartman/report.html").exists() and Path("co2-ch3cl.json").exists()
    # What its prose says of them.
    assert all(words in fit for words in ("anchored", "Gibbs-Duhem"))
    assert "cannot be told apart" in compared and "outside the fitted data (9.5 °C)" in dew


@pytest.mark.slow
def test_the_page_on_mixtures_goes_from_tie_lines_to_an_exported_set(cli):
    fit, predicted, exported, _, mixture = follow(cli, "mixtures.md", "tie-lines.csv", "hartman.csv")
    assert "x3_plait" in fit and "selectivity" in predicted and "tau_ij = a_ij + b_ij / T" in exported
    assert "bubble pressure" in mixture and "this fit" in mixture


@pytest.mark.slow
def test_the_page_on_auto(cli):
    assert "is the simplest" in follow(cli, "auto.md", "hartman.csv")[0]


@pytest.mark.slow
def test_the_page_on_what_to_measure_next(cli):
    [shown] = blocks(DOCS / "suggest.md", "text")
    answer = follow(cli, "suggest.md", "hartman.csv")[1]
    assert re.findall(r"± \S+", answer)[:2] == re.findall(r"± \S+", shown)[:2]


@pytest.mark.long
def test_the_page_on_solubilities(cli):
    plain, robust, _ = follow(cli, "solubilities.md", "xenon.xlsx")
    assert "exceeds its stated errors" in plain and "xenon.xlsx row 20" in plain
    assert "heavy tails give" in robust and Path("xenon.svg").exists()


@pytest.mark.slow
def test_an_engineer_gets_from_two_tables_to_the_limits_of_an_lng(cli):
    *_, co2, benzene, margin, _ = follow(cli, "freeze-out.md", "co2-in-methane.csv", "benzene-in-methane.csv")
    for answer in (co2, benzene):
        assert all(words in answer for words in ("liquid", "allowed at", "ppm", "this fit", "Knapp"))
    assert "chance of freeze-out" in margin and Path("envelope.png").exists()


@pytest.mark.slow
@pytest.mark.parametrize("page", ["predict.md", "compare.md"])
def test_the_commands_run(cli, page):
    assert {cli(line).status for line in commands(DOCS / page)} == {0}


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.name
)
@pytest.mark.long
def test_the_code_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("page.py").write_text("import phasefit\n" + "\n".join(blocks(page, "python")), "utf-8")
    assert "phasefit" in runpy.run_path("page.py")


@pytest.mark.parametrize(
    "study", [*blocks(DOCS / "studies.md", "toml"), *blocks(DOCS / "compare.md", "toml")]
)
@pytest.mark.long
def test_the_studies_fit(cli, study):
    Path("study.toml").write_text(study)
    assert cli("check study.toml").status == 0
    assert cli("fit study.toml --method lsq --no-report --json").json["converged"]


@pytest.mark.long
def test_the_notebook_goes_from_a_dataframe_to_a_figure(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    cells = json.loads((DOCS / "notebook.ipynb").read_text("utf-8"))["cells"]
    code = "\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code")
    Path("notebook.py").write_text(code, "utf-8")
    names = runpy.run_path("notebook.py")
    assert names["ax"].has_data() and Path("diagram.png").exists()
    # Hartman measured 15 atm at x = 0.267, and 25 at 0.534.
    assert names["bubbles"]["median"].tolist()[:2] == pytest.approx([14.4, 23.8], rel=0.04)
    assert "Gibbs-Duhem" in names["result"].warnings[0]


def test_the_readme_shows_the_real_answer_of_the_demo(cli):
    command, *shown = re.search(
        r"\$ phasefit (.*)\n.*k12 = (\S+) ± (\S+) .* total ± (\S+)", (ROOT / "README.md").read_text("utf-8")
    ).groups()
    assert f"phasefit {command}\n" in (ROOT / "Makefile").read_text("utf-8")
    summary = cli(f"{command} --no-report --json").json
    assert summary["quality"] == "good" and not summary["warnings"]
    real = summary["parameters"]["k12"]
    assert list(map(float, shown)) == pytest.approx([real["mean"], real["sd"], real["total_sd"]], abs=6e-4)


def test_links_lead_somewhere():
    for page in PAGES:
        for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
            path = page.parent / target if target else page
            assert path.exists(), (page.name, target)
            if anchor:
                headings = re.findall(r"(?m)^#+ (.*)", path.read_text("utf-8"))
                assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings], (
                    page,
                    anchor,
                )

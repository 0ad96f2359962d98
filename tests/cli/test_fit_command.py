import json
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

QUICK = "--method lsq --no-report"
EWALD = "ewald1955/table6 --model lj-virial --constants ewald1955 --free eps12 --noise scatter"


def test_the_main_job_writes_a_whole_result_and_redraws_it(cli):
    ran = cli("fit co2-h2")
    folder = Path("results/co2-h2")
    assert ran.status == 0
    assert "eps12 = " in ran.out and "converged" in ran.out and "89.39" in ran.out
    summary = json.loads((folder / "summary.json").read_text())
    assert (summary["format"], summary["n_points"], summary["converged"]) == (3, 22, True)
    assert min(summary["seconds"].values()) > 0
    assert summary["provenance"]["command"] == "phasefit fit co2-h2"
    assert len(pd.read_csv(folder / "residuals.csv")) == 22

    page = (folder / "report.html").read_bytes()
    (folder / "report.html").unlink()
    assert cli(f"report {folder}").status == 0
    assert (folder / "report.html").read_bytes() == page

    again = cli(f"fit {folder} --out again --no-report --json").json
    assert again["parameters"] == summary["parameters"]


def test_ewalds_check_value(cli):
    eps12 = cli(f"fit {EWALD} --set size_rule=arithmetic --json --no-report").json["parameters"]["eps12"]
    assert (eps12["best"], eps12["stderr"]) == pytest.approx((89.78, 0.85), abs=0.005)
    assert (eps12["mean"], eps12["sd"]) == pytest.approx((89.776, 0.893), abs=0.06)
    assert eps12["unit"] == "K" and eps12["ess"] >= 4000 and eps12["rhat"] < 1.01


@pytest.mark.parametrize("table", range(2, 7))
def test_each_of_ewalds_systems_fits(cli, table):
    summary = cli(f"fit ewald1955/table{table} --ess 500 --json --no-report").json
    low, high = summary["parameters"]["eps12"]["interval"]
    assert low < summary["parameters"]["eps12"]["best"] < high


def test_yoons_constant_a12_is_found_and_said_not_to_fit(cli):
    line = "fit yoon1974/table1 --model snider-herrington --constants yoon1974 --no-report"
    a12 = cli(f"{line} --noise scatter --method lsq --json --out a").json["parameters"]["a12"]
    assert a12["best"] == pytest.approx(5.190e-37, abs=0.0005e-37)
    stated = cli(f"{line} --noise stated --json --out b").json
    assert stated["datasets"][0]["against_stated"]["chi_square"] == pytest.approx(989, abs=0.5)
    assert stated["parameters"]["a12"]["mean"] == pytest.approx(5.449e-37, abs=0.005e-37)
    assert "times too narrow" in stated["warnings"][1]
    first_finding = cli(f"{line} --out c").out.splitlines()[2]
    assert first_finding.startswith("PROBLEM") and "snider-herrington does not fit" in first_finding
    assert "with a constant a12" in first_finding


def test_free_none_only_evaluates(cli):
    summary = cli("fit ewald1955/table6 --constants ewald1955 --free none --json --no-report").json
    assert summary["residuals"]["rms_ln"] == pytest.approx(0.102, abs=0.0005)
    assert summary["sampler"] is None and "eps12" not in summary["parameters"]


def test_a_value_may_carry_its_unit(cli):
    bare, with_unit = (
        cli(f"fit co2-h2 --set '{value}' {QUICK} --json --force").json["parameters"]["eps12"]["best"]
        for value in ("b12=50", "b12=0.05 L/mol")
    )
    assert bare == pytest.approx(with_unit) and abs(bare - 90) > 0.5


def test_an_unconverged_fit_exits_3_and_is_still_written(cli):
    ran = cli("fit co2-h2 --max-steps 8 --out short")
    assert ran.status == 3
    assert ran.out.splitlines()[2].startswith("PROBLEM  The fit did not converge")
    assert json.loads(Path("short/summary.json").read_text())["converged"] is False
    predicted = cli("predict short --T '190 K' --p '50 atm' --csv")
    assert "did not converge" in predicted.out and "Do not use" in predicted.err
    assert "did not converge" in Path("short/parameters.md").read_text("utf-8")


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("fit ewald1955/tabel6", "ewald1955/table6"),
        ("fit co2h2", "co2-h2"),
        ("fit missing.csv", "no file missing.csv"),
        ("fit co2-h2 --model lj-viral", "Did you mean lj-virial"),
        ("fit co2-h2 --free eps21", "eps12"),
        ("fit co2-h2 --set size_rul=arithmetic", "Did you mean size_rule"),
        ("fit co2-h2 --set size_rule=arithmetik", "Did you mean arithmetic"),
        ("fit co2-h2 --set eps12", "NAME=VALUE"),
        ("fit co2-h2 --set eps12=-5", "impossible"),
        ("fit co2-h2 --set eps12=nan", "cannot read"),
        ("fit co2-h2 --set 'eps12=5 bar'", "cannot be converted"),
        ("fit co2-h2 --constants ewald", "ewald1955"),
        ("fit co2-h2 --noise scater", "Did you mean scatter"),
        ("fit co2-h2 --ess 0", "ess"),
        ("fit co2-h2 --seed -1", "seed"),
        ("fit co2-h2 --solute Xe", "is CO2, not Xe"),
        ("fit co2-h2 --where 'p_atm>500'", "Every row"),
        ("fit co2-h2 --where 'p_atm>110' --free eps12 --free b12 --free eps22", "more free parameters"),
        ("fit co2-h2 --model snider-herrington", "needs the columns"),
        ("fit dokoupil1955/h2-n2 dokoupil1955/table4 --model ideal", "would be fitted twice"),
        ("fit ewald1955/table1", "no measurements"),
        ("fit keesom1902/kuenen --noise stated", "no uncertainty is stated"),
        (
            "fit dokoupil1955/h2-n2 --model beattie-bridgeman --constants beattie1928",
            "cannot evaluate 14 of 62",
        ),
        ("report nowhere", "holds no result"),
        ("datasets ewald", "ewald1955"),
        ("models viral", "lj-virial"),
    ],
)
def test_bad_input_exits_2_with_one_message(cli, line, said):
    ran = cli(line)
    assert (ran.status, ran.out) == (2, "")
    assert said in ran.err and len(ran.err.splitlines()) == 1
    assert not Path("results").exists()


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ('modle = "lj-virial"', "Did you mean model"),
        ("[parameters.eps12]\nmin = 100\nmax = 50", "is not below max"),
        ("[parameters.eps12]\nmin = -10", "impossible"),
        ("[parameters.eps12]\nvalue = 20\nmin = 50", "outside its bounds"),
        ("[parameters.eps12]\nmni = 1", "parameters.eps12: Unknown key 'mni'"),
        ('[parameters.eps12]\nprior = "normal"', "needs an sd"),
        ("[parameters.b12]\nexpr = \"__import__('os').getcwd()\"", "Cannot read the expression"),
        ('[derived]\nx = "B21(200)"', "B12"),
        ("[noise]\nrobst = true", "Did you mean robust"),
        ("format = 2", "Upgrade phasefit"),
        ("model = lj", "not valid TOML"),
        ('ess = "many"', "ess"),
    ],
)
def test_a_bad_study_exits_2(cli, text, said):
    Path("study.toml").write_text(f'data = "ewald1955/table6"\n{text}\n')
    ran = cli("fit study.toml")
    assert ran.status == 2 and said in ran.err


def test_another_study_is_overwritten_only_by_force(cli):
    cli(f"fit ewald1955/table6 {QUICK} --out here")
    before = Path("here/summary.json").read_bytes()
    refused = cli(f"fit ewald1955/table5 {QUICK} --out here")
    assert refused.status == 2 and "--force" in refused.err
    assert Path("here/summary.json").read_bytes() == before
    assert cli(f"fit ewald1955/table5 {QUICK} --out here --force --json").json["n_points"] == 30


def test_more_effort_replaces_a_result_but_less_does_not(cli):
    line = "fit co2-h2 --no-report"
    assert cli(f"{line} --method lsq").status == cli(f"{line} --ess 200").status == 0
    assert "already holds" in cli(f"{line} --ess 200").err
    assert cli(f"{line} --method lsq").status == 2
    assert cli(f"{line} --method lsq --force").status == 0
    assert not Path("results/co2-h2/posterior.nc").exists()


def test_a_folder_of_studies_keeps_going_past_a_failure(cli):
    Path("mine").mkdir()
    Path("mine/good.toml").write_text('data = "ewald1955/table6"')
    Path("mine/hopeless.toml").write_text('data = "dokoupil1955/h2-n2"\nmodel = "lj-virial"')
    ran = cli(f"fit mine {QUICK} --jobs 1 --json")
    outcomes = json.loads(ran.out)
    assert (
        ran.status == 2
        and outcomes["good"]["converged"]
        and "cannot evaluate" in outcomes["hopeless"]["error"]
    )
    assert Path("results/good/summary.json").exists()


def test_help_imports_none_of_the_numeric_stack():
    command = [sys.executable, "-X", "importtime", "-m", "phasefit", "--help"]
    ran = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip().split(".")[0] for line in ran.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numpy", "scipy", "pandas", "matplotlib", "lmfit", "emcee", "pint", "pydantic"}

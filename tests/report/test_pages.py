import csv
import html
import json
import os
import re
import shutil
import subprocess
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import phasefit
from phasefit.report.findings import worded
from phasefit.report.first_screen import first_screen
from phasefit.report.numbers import percent, rounded
from phasefit.report.posterior_figures import corner_figure
from phasefit.report.prediction_text import as_tables
from phasefit.results.record import finding

HOSTILE = "=<script>alert(1)</script> $\\frac{ 50% _a_ | & #"


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.links, self.text = [], [], ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_the_report_is_self_contained_and_leads_with_its_verdict(co2_h2, tmp_path):
    page = Page(co2_h2.report(tmp_path / "report.html").read_text("utf-8"))
    assert page.tags.count("img") == 4 and all(link.startswith("data:") for link in page.links)
    order = [
        "ε₁₂/k = ",
        "converged",
        "combining rule",
        "Three kinds",
        "budget",
        "Noise model",
        "Convergence",
        "SHA-256",
    ]
    assert (places := [page.text.index(words) for words in order]) == sorted(places)


def test_rows_left_out_are_listed_with_reasons(n2_h2, tmp_path):
    text = Page(n2_h2.report(tmp_path / "report.html").read_text("utf-8")).text
    assert "1, 2, 3, 4measured over a liquid" in text and "T_K>=35" in text


def test_a_users_text_stays_text_everywhere(tmp_path):
    source = tmp_path / "=cmd $x^{ <b>.csv"
    phasefit.load_dataset("ewald1955/table6")[["T_K", "p_atm", "y"]].to_csv(source, index=False)
    options = {"solute": "CO2", "solvent": "H2", "title": HOSTILE, "ess": 200}
    result = phasefit.fit(source, **options, derived={HOSTILE: "2 * eps12"}, out=tmp_path / "fit")
    variants = [{"name": HOSTILE}, {"name": "_$", "set": {"size_rule": "arithmetic"}}]
    comparison = phasefit.compare(source, **options, variants=variants, jobs=1, out=tmp_path / "both")

    pages = [(tmp_path / name / "report.html").read_text("utf-8") for name in ("fit", "both")]
    for page in map(Page, [*pages, result._repr_html_(), comparison._repr_html_()]):
        assert not {"script", "b"} & set(page.tags) and HOSTILE in page.text
    for name in ("fit/residuals.csv", "fit/parameters.csv", "both/comparison.csv"):
        cells = [
            cell for row in csv.reader((tmp_path / name).read_text("utf-8").splitlines()) for cell in row
        ]
        assert any(cell.startswith("'=") for cell in cells) and not any(
            cell.startswith("=") for cell in cells
        )
    assert phasefit.load_result(tmp_path / "fit").residuals()["source"][0] == source.name
    assert not re.search(r"(?<!\\)[<$]", (tmp_path / "fit/parameters.md").read_text("utf-8"))
    latex = (tmp_path / "fit/parameters.tex").read_text("utf-8")
    assert r"\frac" not in latex and r"\$\textbackslash{}frac\{ 50\% \_a\_ \textbar{} \& \#" in latex


def test_corner_copes_with_one_parameter_and_a_constant_one():
    fit = phasefit.fit("yoon1974/table1", ess=100)._finished.fit()
    chains = {
        "a12": np.random.default_rng(0).normal(5e-37, 1e-38, (4, 10, 10)),
        "extra_scatter": np.ones((4, 10, 10)),
    }
    (axis,) = corner_figure(replace(fit, chains=chains)).axes
    assert "1e-37" in axis.get_xlabel() and 4 < axis.get_xlim()[0] < axis.get_xlim()[1] < 6


@given(st.floats(-1e3, 1e3), st.floats(1e-3, 1e3), st.integers(-40, 20))
def test_rounding_keeps_a_value_to_a_tenth_of_its_error(value, error, exponent):
    (text,), power = rounded([value * 10.0**exponent], error * 10.0**exponent)
    assert abs(float(text + power) / 10.0**exponent - value) <= 0.1 * error


@given(st.floats(0, 1e3))
def test_a_percentage_has_no_power_of_ten_unless_it_is_tiny(share):
    assert "e+" not in percent(share)
    assert float(percent(share).removesuffix(" %")) == pytest.approx(100 * share, rel=0.05)


def test_a_prediction_has_no_more_digits_than_its_predictive_interval_bears():
    row = {"T_K": 300.0, "quantity": "bubble pressure", "unit": "atm", "phase": "", "remark": ""}
    row |= {
        "median": 43.634871,
        "low": 43.63485,
        "high": 43.63489,
        "predictive_low": 40.6,
        "predictive_high": 46.7,
    }
    ((rows, _),) = as_tables(pd.DataFrame([row]))
    assert rows[1][1:] == ["43.63", "43.63 to 43.63", "40.6 to 46.7"]


def test_bad_news_stands_before_the_parameters():
    poor = phasefit.fit(
        "dokoupil1955/h2-n2", model="ideal", method="lsq", free=["psub_scale"]
    )._finished.summary
    assert first_screen(poor).problems[0].text.startswith("The fit is poor: it is off by")
    stuck = poor.model_copy(update={"converged": False, "shortfalls": ["it ran out of steps"]})
    stuck = stuck.judged(
        [*poor.verdict, *worded([finding("problem", "convergence", "not-converged")], stuck)]
    )
    first, second = first_screen(stuck).problems
    assert "did not converge" in first.text and "is poor" in second.text


def test_the_terminal_leaves_the_two_uncertainties_to_the_report(cli):
    shown = cli("fit co2-h2 --method lsq --no-report").out
    assert "in total ±" in shown and "The first ±" not in shown and "held" not in shown


def in_a_browser(result, folder, width, height, question):
    """What a JavaScript expression of `page` gives."""
    browser = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if not browser:
        pytest.skip("needs Chromium on the PATH")
    result.report(folder / "report.html")
    # A frame, because a headless window cannot be as narrow as a phone.
    (folder / "frame.html").write_text(
        f"""<iframe src="report.html" width="{width}" height="{height}"
        onload="const page = this.contentDocument; document.title = JSON.stringify({question})"></iframe>"""
    )
    flags = "--headless --disable-gpu --no-first-run --allow-file-access-from-files --dump-dom --disable-quic"
    flags += " --disable-background-networking --disable-component-update --disable-sync"
    flags += " --no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [
        browser,
        *flags.split(),
        f"--user-data-dir={folder / 'profile'}",
        (folder / "frame.html").as_uri(),
    ]
    shown = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    return json.loads(html.unescape(re.search(r"<title>(.*?)</title>", shown)[1]))


@pytest.mark.long
def test_on_a_phone_the_figures_load_and_the_parameters_need_no_scrolling(n2_h2, tmp_path):
    question = """[page.documentElement.scrollWidth, page.querySelector('.stacked').parentElement.scrollWidth,
        [...page.images].map(image => image.naturalWidth)]"""
    page, table, figures = in_a_browser(n2_h2, tmp_path, 360, 740, question)
    assert table < page <= 360 and len(figures) >= 3 and all(figures)


@pytest.fixture
def many_laboratories():
    """The tallest figure: six panels and a long key. Its constant k12 fits poorly."""
    T, x = np.repeat(np.linspace(290, 360, 8), 6), np.tile(np.linspace(0.1, 0.5, 6), 8)
    model = phasefit.make_model("peng-robinson", "CO2", "C5H12")
    p = model.predict("p_bubble", T=T, x=x, k12=0.12)["p_bubble"] * np.tile([0.7, 1.3], 24)
    laboratories = [f"10.1000/j.example.2000.{index // 3:03}" for index in range(48)]
    table = pd.DataFrame({"T_K": T, "p_Pa": p, "x": x, "lab": laboratories})
    return phasefit.fit(table, solute="CO2", solvent="C5H12", model="peng-robinson", method="lsq")


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "system", "quality"), [("many_laboratories", "CO₂ + C₅H₁₂", "poor"), ("n2_h2", "N₂ + H₂", "")]
)
def test_the_first_screen_has_the_answer_and_a_legible_diagram(request, tmp_path, name, system, quality):
    question = """['h1', 'h1 + p', '#values', '.first .verdict li', '#next', '.first img'].map(name => {
        const item = page.querySelector(name), box = item.getBoundingClientRect();
        const scale = Math.min(box.width / item.naturalWidth, box.height / item.naturalHeight);
        return {text: item.innerText, top: box.top, bottom: box.bottom, right: box.right, scale} })"""
    parts = in_a_browser(request.getfixturevalue(name), tmp_path, 1280, 800, question)
    title, subject, values, verdict, step, diagram = parts
    assert all(0 <= part["top"] < part["bottom"] <= 800 and part["right"] <= 1280 for part in parts)
    assert system in title["text"] and "peng-robinson" in subject["text"] and "k₁₂ = " in values["text"]
    assert f"The fit is {quality}" in verdict["text"] and "phasefit " in step["text"]
    assert (verdict["top"] < values["top"]) == ("is poor" in verdict["text"])
    assert diagram["scale"] * 9 / 72 * 120 > 10  # pixels of a label of 9 points, drawn at 120 to the inch

"""Self-contained HTML. Every value is escaped; figures are embedded."""

import base64
from collections.abc import Mapping
from typing import NamedTuple

from matplotlib.figure import Figure

from phasefit.data.display import printed
from phasefit.prediction.fitted import Fit
from phasefit.progress import counted
from phasefit.report import figures, tables
from phasefit.report.bibliography import bibtex
from phasefit.report.comparison_figures import MOST_OVERLAID
from phasefit.report.constants_in_words import substance_lines
from phasefit.report.first_screen import first_screen
from phasefit.report.laboratories import reviews
from phasefit.report.methods import methods
from phasefit.report.noise_in_words import explain_noise
from phasefit.report.posterior_figures import MOST_SHOWN
from phasefit.report.style import caption_of, png
from phasefit.report.subject import components, naming, subject
from phasefit.report.symbols import wording
from phasefit.report.templating import render
from phasefit.results.comparison_summary import ComparisonSummary
from phasefit.results.fit_summary import DatasetSummary, FitSummary

_MOST_ROWS = 250  # of a residual table; residuals.csv has them all


class Image(NamedTuple):
    source: str
    caption: str


class Section(NamedTuple):
    """One dataset's part of a report."""

    dataset: DatasetSummary
    noise_lines: list[str]
    unit: str
    rows: tables.Table


def fit_page(fit: Fit) -> str:
    summary, sections = fit.summary, []
    for dataset, curve in zip(summary.datasets, fit.curves, strict=True):
        rows = fit.residuals.of(dataset.label)
        rows = rows.rows(sorted(rows.z.abs().nlargest(_MOST_ROWS).index))
        unit = printed(curve.display.unit(curve.data.dataset.column(curve.data.observable)))
        sections.append(
            Section(
                dataset, explain_noise(summary, dataset), unit, tables.residuals(rows, dataset, curve.display)
            )
        )
    species = [name for item in summary.datasets for name in components(item)]
    return render(
        "fit.html",
        summary=summary,
        tables=tables,
        subject=subject(summary),
        naming=naming,
        first=first_screen(summary),
        reviews=reviews(fit),
        worded=wording([*summary.estimates, *summary.held], species),
        images=_images(figures.page_figures(fit)),
        parameters=tables.parameters(summary, display=fit.curves[0].display),
        sections=sections,
        substances=substance_lines(summary.substances),
        study=fit.study,
        most_shown=MOST_SHOWN,
        methods=methods(summary),
        bibtex=bibtex(summary),
    )


def comparison_page(summary: ComparisonSummary, fits: Mapping[str, Fit]) -> str:
    first = next(iter(fits.values())).summary
    return render(
        "comparison.html",
        summary=summary,
        tables=tables,
        worded=wording(
            {name for entry in summary.ranked for name in entry.parameters},
            [name for item in first.datasets for name in components(item)],
        ),
        images=_images({name: draw() for name, draw in figures.comparison_figures(summary, fits).items()}),
        labels=[item.label for item in first.datasets],
        overlaid=min(len(summary.ranked), MOST_OVERLAID),
    )


def snippet(summary: FitSummary | ComparisonSummary) -> str:
    """For a notebook."""
    return render("snippet.html", summary=summary, rows=tables.brief(summary))


def _images(canvases: Mapping[str, Figure]) -> dict[str, Image]:
    return {
        name: Image(
            "data:image/png;base64," + base64.b64encode(png(canvas, dpi=120)).decode(), caption_of(canvas)
        )
        for name, canvas in counted("drawing the figures", canvases.items())
    }

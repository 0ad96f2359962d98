"""Every figure of a report, by a name that can be its file's. Each is drawn when it is called."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from matplotlib.figure import Figure

from phasefit.prediction.curve import FittedCurve
from phasefit.prediction.fitted import Fit
from phasefit.report import comparison_figures as variants
from phasefit.report import posterior_figures
from phasefit.report.binodal_figure import binodal_figure
from phasefit.report.fit_figures import data_figure, residual_figure
from phasefit.report.phase_diagram import phase_diagram
from phasefit.results.comparison_summary import ComparisonSummary, shared_parameters

Figures = dict[str, Callable[[], Any]]
_MOST_DRAWN = 24  # datasets with figures


def fit_figures(fit: Fit) -> Figures:
    found: Figures = {}
    for number, curve in enumerate(fit.curves[:_MOST_DRAWN], 1):
        found[f"fit-{number}"] = partial(main_figure, fit, curve)
        found[f"residuals-{number}"] = partial(residual_figure, curve)
    if any(chain.min() < chain.max() for chain in fit.chains.values()):
        found["posterior"] = partial(posterior_figures.corner_figure, fit)
        found["convergence"] = partial(posterior_figures.convergence_figure, fit)
    return found


def main_figure(fit: Fit, curve: FittedCurve, ax: Any = None) -> Figure:
    """A dataset's first curve stands for all of a vapour-liquid table, as a phase diagram. Likewise for two liquids."""
    if curve.data.observable.branch:
        alike = [other for other in fit.curves if _gap_of(other) == _gap_of(curve)]
        return (binodal_figure(alike, ax) if curve is alike[0] else None) or data_figure(curve, ax)
    same = [other for other in fit.curves if other.data.dataset is curve.data.dataset]
    return (phase_diagram(same, ax) if curve is same[0] else None) or data_figure(curve, ax)


def _gap_of(curve: FittedCurve) -> tuple[object, ...]:
    return curve.block.system, curve.data.observable.state, curve.data.observable.conditions


def comparison_figures(summary: ComparisonSummary, fits: Mapping[str, Fit]) -> Figures:
    ranked = summary.ranked
    found: Figures = {"ranking": partial(variants.ranking_figure, ranked)} if ranked else {}
    if shared_parameters(ranked):
        found["parameters"] = partial(variants.parameter_figure, ranked)
    leading = [entry.name for entry in ranked[: variants.MOST_OVERLAID]]
    by_dataset = list(zip(*(fits[name].curves for name in leading), strict=True))[:_MOST_DRAWN]
    for number, curves in enumerate(by_dataset, 1):
        found[f"curves-{number}"] = partial(variants.overlay_figure, dict(zip(leading, curves, strict=True)))
    return found

"""Every figure of a report, by a name that can be its file's. Each is drawn when it is called."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

from matplotlib.figure import Figure

from phasefit.prediction.curve import FittedCurve
from phasefit.prediction.fitted import Fit
from phasefit.progress import counted
from phasefit.report import comparison_figures as variants
from phasefit.report import posterior_figures
from phasefit.report.binodal_figure import binodal_figure
from phasefit.report.fit_figures import data_figure, residual_figure
from phasefit.report.phase_diagram import phase_diagram
from phasefit.report.triangle_figure import triangle_figure
from phasefit.results.comparison_summary import ComparisonSummary, shared_parameters

Figures = dict[str, Callable[[], Any]]
_DIAGRAMS = (triangle_figure, binodal_figure, phase_diagram)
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


def page_figures(fit: Fit) -> dict[str, Figure]:
    """Those of `fit_figures` that say something new on a report's page."""
    drawings, found = fit_figures(fit), {}
    for alike in counted("solving for the figures", _equilibria(fit)):
        numbers = [fit.curves.index(curve) + 1 for curve in alike]
        whole = _diagram(fit, alike) if numbers[0] <= _MOST_DRAWN else None
        for number, curve in zip(numbers, alike, strict=True):
            if number > _MOST_DRAWN:
                break
            if not whole or curve is alike[0]:
                found[f"fit-{number}"] = whole or data_figure(fit, curve)
            # The main figure has the deviations. This one adds their bars, which differ only if errors are stated.
            if curve.data.stated.any() or curve.data.uncertain_conditions:
                found[f"residuals-{number}"] = residual_figure(curve)
    return found | {name: drawings[name]() for name in ("posterior", "convergence") if name in drawings}


def main_figure(fit: Fit, curve: FittedCurve, ax: Any = None) -> Figure:
    """The first curve of an equilibrium stands for all of them, if it has a diagram."""
    alike = next(group for group in _equilibria(fit) if curve in group)
    return (_diagram(fit, alike, ax) if curve is alike[0] else None) or data_figure(fit, curve, ax)


def _diagram(fit: Fit, alike: Sequence[FittedCurve], ax: Any = None) -> Figure | None:
    """The first that can show these curves. Each gives None for those that it cannot."""
    return next(filter(None, (draw(fit, alike, ax) for draw in _DIAGRAMS)), None)


def _equilibria(fit: Fit) -> list[list[FittedCurve]]:
    """The curves that one diagram may show together, such as a system's bubble pressures, vapours and dew points."""
    groups: dict[object, list[FittedCurve]] = {}
    for curve in fit.curves:
        observable = curve.data.observable
        key = (curve.block.system, observable.kind, observable.branch and observable.conditions)
        groups.setdefault(key if observable.state else curve, []).append(curve)
    return list(groups.values())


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

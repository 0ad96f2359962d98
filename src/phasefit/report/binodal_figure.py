"""Two liquids on a T-x diagram, with the fitted binodal and its bands."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, NullFormatter

from phasefit.arrays import Array
from phasefit.data.conditions import Conditions
from phasefit.data.observations import levels
from phasefit.data.properties import Property
from phasefit.models.base import properties_of
from phasefit.prediction.curve import FittedCurve
from phasefit.report.fit_figures import bands, point_style
from phasefit.report.layout import Layout
from phasefit.report.style import COLORS, SHADES, band, band_key, figure, legend, named, plain
from phasefit.report.symbols import formula

_DRAWS = 200
_MARGIN = 0.04  # of T, to either side of the rows
_DILUTE = 0.03  # a fraction below which the axis is in the logit
_BANDED = 0.8  # the least width of a gap that has bands, in the logit: at its top they have no bound


def binodal_figure(curves: Sequence[FittedCurve], ax: Any = None) -> Figure | None:
    """Of one system's curves. None unless they are of a miscibility gap at one pressure."""
    first, layout = curves[0], Layout(curves[0])
    fitted = first.data.observable
    held = {name: np.concatenate([curve.data.rows[name] for curve in curves]) for name in fitted.conditions}
    measured_T = held.pop("T")
    if any(levels(curve.data.rows[name]).nunique() > 1 for curve in curves for name in held):
        return None
    steady = {name: float(np.median(values)) for name, values in held.items()}
    sides = [
        item for item in properties_of(first.model) if item.branch and item.conditions == fitted.conditions
    ]
    T = _temperatures(first, sides[0], steady, measured_T)
    best = [
        first.model.compute(item.name, Conditions({"T": T, **steady}), first.best.given) for item in sides
    ]
    is_wide = fitted.scale.to(best[1]) - fitted.scale.to(best[0]) > _BANDED

    canvas, (axis,) = figure(height=5.0, ax=ax, fitted=False)
    height, shown = layout.shown("T", T), []
    for index, (side, x) in enumerate(zip(sides, best, strict=True)):
        own, color = [curve for curve in curves if curve.data.observable == side], COLORS[index]
        named(axis.plot(x, height, color=color, linewidth=1.1), "fit", side.phase)
        ends = np.full((2, 2, len(T)), np.nan)
        if is_wide.any():
            ends[..., is_wide] = bands(
                (own or curves)[0], side, Conditions({"T": T[is_wide], **steady}), _DRAWS
            )
        for kind, across in zip(SHADES, side.scale.back(ends), strict=True):
            band(axis, height, across, kind, color, side.phase, across=True)
        for curve in own:
            rows, style = curve.data.rows, point_style(index, color, len(measured_T))
            label = side.phase if curve is own[0] else ""
            drawn = axis.plot(rows[side.name], layout.shown("T", rows["T"]), label=label, **style)
            named(drawn, "measured", side.phase)
            shown += list(rows[side.name])
        shown += list(x[np.isfinite(x)])
    _frame(axis, fitted, np.array(shown))
    axis.set(
        xlabel=plain(f"mole fraction of {formula(str(first.data.dataset.solute))}"), ylabel=layout.label("T")
    )
    key = [Line2D([], [], color="0.25", linewidth=1.1, label="fit"), *band_key()]
    legend(axis, [*axis.get_legend_handles_labels()[0], *key], 5, inside=ax is not None)
    return canvas


def _temperatures(curve: FittedCurve, side: Property, steady: dict[str, float], measured: Array) -> Array:
    """Closer together where the gap closes."""
    T = np.linspace((1 - _MARGIN) * measured.min(), (1 + _MARGIN) * measured.max(), 40)
    for _ in range(3):
        found = np.isfinite(curve.model.compute(side.name, Conditions({"T": T, **steady}), curve.best.given))
        T = np.unique(
            np.concatenate([T, *(np.linspace(T[i], T[i + 1], 12) for i in np.flatnonzero(np.diff(found)))])
        )
    return T


def _frame(axis: Any, fitted: Property, x: Array) -> None:
    if min(x.min(), 1 - x.max()) > _DILUTE:
        axis.set_xlim(0, 1)
        return
    axis.set_xscale("logit")
    axis.set_xlim(*fitted.scale.back(fitted.scale.to(np.array([x.min(), x.max()])) + np.array([-0.7, 0.7])))
    axis.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:.10g}"))
    axis.xaxis.set_minor_formatter(NullFormatter())

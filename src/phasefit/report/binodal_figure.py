"""Two liquids on a T-x diagram, with the fitted binodal and its bands."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, NullLocator

from phasefit.arrays import Array
from phasefit.data.conditions import Conditions
from phasefit.data.observations import levels
from phasefit.data.properties import Property
from phasefit.models.base import properties_of
from phasefit.prediction.curve import FittedCurve
from phasefit.prediction.fitted import Fit
from phasefit.report.bands import CAPTION, bands_around
from phasefit.report.layout import Layout, with_laboratories
from phasefit.report.sheet import Sheet
from phasefit.report.style import SHADES, band, band_key, named, plain
from phasefit.report.symbols import formula

_MARGIN = 0.04  # of T, to either side of the rows
_DILUTE = 0.03  # a fraction below which the axis is in the logit
_TICKS = (*np.logspace(-9, -1, 9), 0.3, 0.5, 0.7, *(1 - np.logspace(-1, -6, 6)))
_BANDED = 0.8  # the least width of a gap that has bands, in the logit: at its top they have no bound


def binodal_figure(fit: Fit, curves: Sequence[FittedCurve], ax: Any = None) -> Figure | None:
    """Of one system's curves. None unless they are of a miscibility gap at one pressure."""
    first, layout = curves[0], Layout(curves[0])
    if not (fitted := first.data.observable).branch:
        return None
    others = {name: np.concatenate([curve.data.rows[name] for curve in curves]) for name in fitted.conditions}
    measured_T = others.pop("T")
    if any(levels(curve.data.rows[name]).nunique() > 1 for curve in curves for name in others):
        return None
    steady = {name: float(np.median(values)) for name, values in others.items()}
    sides = [
        item for item in properties_of(first.model) if item.branch and item.conditions == fitted.conditions
    ]
    T = _temperatures(first, sides[0], steady, measured_T)
    best = [
        first.model.compute(item.name, Conditions({"T": T, **steady}), first.best.given) for item in sides
    ]
    is_wide = fitted.scale.to(best[1]) - fitted.scale.to(best[0]) > _BANDED

    sheet = Sheet(fit, curves, [side.phase for side in sides], overlaid=True, ax=ax)
    axis, height, shown = sheet.axis(0), layout.shown("T", T), []
    for index, (side, x) in enumerate(zip(sides, best, strict=True)):
        own = [curve for curve in curves if curve.data.observable == side]
        named(axis.plot(x, height, color=sheet.color(index), linewidth=1.0, zorder=3), "fit", side.phase)
        line = np.where(is_wide, side.scale.to(x), np.nan)
        (ends,) = bands_around((own or curves)[0], side, [Conditions({"T": T, **steady})], [line])
        for kind, across in zip(SHADES, np.asarray(side.scale.back(ends)), strict=True):
            band(axis, height, across, kind, sheet.shade(index), side.phase, across=True)
        for curve in own:
            rows = with_laboratories(curve, curve.data.rows)
            sheet.points(index, rows, rows[side.name], layout.shown("T", rows["T"]), "measured")
            shown += list(rows[side.name])
        shown += list(x[np.isfinite(x)])
    _frame(axis, fitted, np.array(shown))
    axis.set(
        xlabel=plain(f"mole fraction of {formula(str(first.data.dataset.solute))}"), ylabel=layout.label("T")
    )
    return sheet.finish([Line2D([], [], color="0.25", linewidth=1.0, label="fit"), *band_key()], CAPTION)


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
    low, high = axis.get_xlim()
    axis.set_xticks([tick for tick in _TICKS if low < tick < high])
    axis.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:.10g}"))
    axis.xaxis.set_minor_locator(NullLocator())

"""A dataset against its fitted curve, and its residuals."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from phasefit.prediction.curve import FittedCurve
from phasefit.prediction.fitted import Fit
from phasefit.report.bands import CAPTION, bands, bands_around, joined, parted
from phasefit.report.cuts import chosen, commonest
from phasefit.report.layout import Layout, Series, with_laboratories
from phasefit.report.sheet import Sheet, frame, selection
from phasefit.report.style import (
    COLORS,
    MANY,
    SHADES,
    band,
    band_key,
    captioned,
    figure,
    legend,
    named,
    plain,
    point_style,
    readable_log,
    series_color,
)

# The ratio of the largest value to the least, above which an axis is logarithmic.
_WIDE_OVERLAID, _WIDE_IN_A_PANEL = 4.0, 50.0


def data_figure(fit: Fit, curve: FittedCurve, ax: Any = None) -> Figure:
    """The observable against one condition, with the others fixed.

    One laboratory's series share a panel where a logarithmic axis keeps them apart.
    """
    data, layout = curve.data, Layout(curve)
    lie_apart = data.observable.log or not data.observable.physical
    overlaid = bool(layout.tidy) and (ax is not None or (lie_apart and data.laboratories.nunique() == 1))
    if not (found := layout.tidy if overlaid else layout.cuts):
        return _parity_figure(curve, layout, ax)
    shown = found if overlaid else chosen(found if ax is None else commonest(found))
    overlaid |= ax is not None or len(shown) == 1
    each = [layout.series(cut) for cut in shown]
    sheet = Sheet(fit, [curve], [series.label for series in each], overlaid, ax)
    is_banded = not any(cut.is_window for cut in shown)
    key = _draw_curves(sheet, curve, layout, each, is_banded, overlaid)

    rows, measured = with_laboratories(curve, data.rows), layout.observed(data.measured)
    members = [series.members[data.samples.of_row] for series in each]
    for index, (series, own) in enumerate(zip(each, members, strict=True)):
        sheet.points(
            index, rows[own], layout.shown(series.along, rows[series.along][own]), measured[own], "measured"
        )
    limits = _draw_limits(sheet.axis(0), curve, layout, each[0].along) if overlaid else []
    if overlaid:
        members = [np.any(members, axis=0)]
    for index, (series, own) in enumerate(zip(each, members, strict=False)):
        axis = sheet.axis(index)
        values = np.concatenate([measured[own], *(line.get_ydata() for line in limits)])
        axis.set(xlabel=layout.label(series.along), ylabel=layout.label(layout.column, is_short=not overlaid))
        if series.along == "x" and data.observable.physical and np.ptp(axis.get_xlim()) > 0.5:
            axis.set_xlim(0, 1)
        if (
            data.observable.log
            and values.max() > (_WIDE_OVERLAID if overlaid else _WIDE_IN_A_PANEL) * values.min()
        ):
            frame(axis, values, is_log=True)
        else:
            frame(axis, values, floor=0 if data.observable.log else -np.inf)
    return sheet.finish(
        [*key, *limits], selection(shown, found, data.samples.size) + (CAPTION if is_banded else "")
    )


def _draw_curves(
    sheet: Sheet, curve: FittedCurve, layout: Layout, each: list[Series], is_banded: bool, overlaid: bool
) -> list[Any]:
    """Returns their key. A lone series has its bands among the deviations too, where they can be seen."""
    owners = [index for index, series in enumerate(each) for _ in series.grids]
    grids = [grid for series in each for grid in series.grids]
    best = parted(curve.values(curve.best, at := joined(grids)), grids)
    around = bands_around(curve, curve.data.observable, grids, best) if is_banded else []
    setting = curve.unfitted if overlaid else None
    unfitted = [] if setting is None else parted(curve.values(setting, at), grids)
    measured = curve.data.measured
    if not any((np.abs(line - np.median(measured)) < np.ptp(measured)).any() for line in unfitted):
        unfitted = []  # out of sight
    for number, (index, grid) in enumerate(zip(owners, grids, strict=True)):
        series, axis, color, shade = each[index], sheet.axis(index), sheet.color(index), sheet.shade(index)
        x = layout.shown(series.along, grid[series.along])
        named(
            axis.plot(x, layout.observed(best[number]), color=color, linewidth=1.0, zorder=3),
            "fit",
            series.label,
        )
        below = sheet.deviation_axis(series.along) if len(grids) == 1 else None
        for kind, ends in zip(SHADES, around[number] if around else (), strict=False):
            band(axis, x, layout.observed(ends), kind, shade, series.label)
            if below:
                band(
                    below, x, sheet.deviations[0].shown(ends - best[number], ends), kind, shade, series.label
                )
        if unfitted:
            # A far-off starting curve must not squeeze the data out of sight.
            line = Line2D(x, layout.observed(unfitted[number]), color=color, linestyle="--", linewidth=0.8)
            axis.add_artist(named(line, "unfitted constants", series.label))
    key: list[Any] = [
        Line2D([], [], color="0.25", linewidth=1.0, label="fit"),
        *(band_key() if around else ()),
    ]
    if unfitted:
        key.append(Line2D([], [], color="0.25", linestyle="--", linewidth=0.8, label="unfitted constants"))
    return key


def residual_figure(curve: FittedCurve) -> Figure:
    """Each sample's residual against each condition, with the standard deviation that it was given."""
    data, layout = curve.data, Layout(curve)
    conditions = [name for name in data.observable.conditions if data.series(name).nunique() > 1][:3]
    conditions = conditions or [layout.along]
    canvas, axes = figure(1, len(conditions), height=3.4, sharey=True, fitted=False)
    residual, sd = (
        layout.as_residual(curve.residuals),
        layout.as_residual(np.sqrt(curve.block.variance(curve.solution.best_scope))),
    )
    groups = [(layout.title(cut), data.sample_rows.index.isin(cut.rows.index)) for cut in layout.tidy]
    groups = groups or [("", np.ones(len(residual), dtype=bool))]
    for axis, name in zip(axes, conditions, strict=True):
        axis.axhline(0, color="0.25", linewidth=0.8)
        x = layout.shown(name, data.sample_rows[name])
        for index, (label, members) in enumerate(groups):
            color = series_color(index, len(groups))
            if len(x) <= MANY:
                ends = (residual + side * sd for side in (-1, 1))
                bars = axis.vlines(x[members], *(end[members] for end in ends), color=color, linewidth=0.7)
                named(bars, "± one standard deviation", label)
            drawn = axis.plot(x[members], residual[members], label=label, **point_style(index, color, len(x)))
            named(drawn, "residual", label)
        axis.set_xlabel(layout.label(name))
    axes[0].set_ylabel(layout.residual_label())
    if len(groups) > 1:
        legend(axes[0], axes[0].get_legend_handles_labels()[0], 6)
    return canvas


def _draw_limits(axis: Any, curve: FittedCurve, layout: Layout, along: str) -> list[Any]:
    rows, above = curve.data.limits()
    drawn = []
    for side, marker, label in (
        (~above, r"$\downarrow$", "upper limit"),
        (above, r"$\uparrow$", "lower limit"),
    ):
        if side.any():
            x, y = (layout.shown(name, rows[name][side]) for name in (along, layout.column))
            drawn += axis.plot(
                x,
                y,
                linestyle="none",
                marker=marker,
                markersize=10,
                color="0.2",
                label=f"{label}, not fitted",
            )
    return drawn


def _parity_figure(curve: FittedCurve, layout: Layout, ax: Any) -> Figure:
    data = curve.data
    canvas, (axis,) = figure(height=4.8, ax=ax, fitted=False)
    measured, name = layout.observed(data.measured), layout.label(layout.column)
    if data.states.size <= MANY:
        state = data.state[data.samples.of_row]
        credible, predictive = bands(curve, data.observable, data.states)
        for ends, width, alpha, label in ((predictive, 1, 0.4, "predictive"), (credible, 3, 0.7, "credible")):
            low, high = layout.observed(ends[:, state])
            axis.vlines(
                measured, low, high, color=COLORS[0], linewidth=width, alpha=alpha, label=f"95 % {label}"
            )
    for setting, label, index in (
        (curve.unfitted, "unfitted constants", 7),
        (curve.best, "fit", 0),
    ):
        if setting is not None:
            modelled = layout.observed(curve.at_rows(setting))
            axis.plot(measured, modelled, label=label, **point_style(index, COLORS[index], len(measured)))
    axis.plot(*[[measured.min(), measured.max()]] * 2, color="0.25", linewidth=0.8)
    axis.set(xlabel=f"measured {name}", ylabel=f"{plain(curve.model.name)} {name}")
    if data.observable.log:
        readable_log(axis, "xy")
    legend(axis, axis.get_legend_handles_labels()[0], 4, inside=ax is not None)
    return (
        canvas
        if ax is not None
        else captioned(canvas, "The fit against each measurement, which no curve can show.")
    )

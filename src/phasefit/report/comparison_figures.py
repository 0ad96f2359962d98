"""Variants side by side."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from phasefit.data.source import with_unit
from phasefit.prediction.curve import FittedCurve
from phasefit.report.cuts import chosen
from phasefit.report.layout import Layout
from phasefit.report.style import COLORS, figure, named, plain, point_style, readable_log
from phasefit.report.symbols import symbol
from phasefit.results.comparison_summary import Variant, shared_parameters

MOST_OVERLAID = 6
_DASHES = ("-", "--", "-.", ":")


def ranking_figure(ranked: Sequence[Variant], ax: Any = None) -> Figure:
    canvas, (axis,) = figure(height=1.1 + 0.32 * len(ranked), ax=ax)
    for row, entry in enumerate(ranked):
        color = COLORS[1] if entry.told_apart else COLORS[0]
        ends = entry.elpd_diff + 2 * np.nan_to_num(entry.diff_se) * np.array([-1, 1])
        named(axis.plot(ends, [row] * 2, "|-", color=color), "± two standard errors", entry.name)
        named(axis.plot(entry.elpd_diff, row, "o", color=color), "elpd difference", entry.name)
    axis.axvline(0, color="0.25", linewidth=0.8)
    _name_rows(axis, ranked)
    axis.set_xlabel("elpd less the best variant's, ± 2 standard errors")
    return canvas


def parameter_figure(entries: Sequence[Variant]) -> Figure | None:
    """How each parameter that several variants fit moves between them."""
    if not (shared := dict(list(shared_parameters(list(entries)).items())[:3])):
        return None
    rows = [entry for entry in entries if any(entry in owners for owners in shared.values())]
    canvas, axes = figure(1, len(shared), height=1.2 + 0.32 * len(rows), sharey=True)
    for axis, ((name, unit), owners) in zip(axes, shared.items(), strict=True):
        for entry in owners:
            fitted = entry.parameters[name]
            ends, row = fitted.interval or (np.nan, np.nan), rows.index(entry)
            named(axis.plot(ends, [row] * 2, color=COLORS[0]), "95 % interval", entry.name)
            named(axis.plot(fitted.value, row, "o", color=COLORS[0]), "value", entry.name)
        axis.set_xlabel(plain(with_unit(symbol(name), unit)), labelpad=12)
        axis.locator_params(axis="x", nbins=4)
    _name_rows(axes[0], rows)
    return canvas


def overlay_figure(curves: Mapping[str, FittedCurve]) -> Figure:
    """One dataset in every variant: the curves above and the residuals below, series by series."""
    layout = Layout(next(iter(curves.values())))
    found = layout.tidy or [cut for cut in layout.cuts if not cut.is_window]
    panels: list[Any] = [layout.series(cut) for cut in layout.tidy or chosen(found)] or [None]
    columns = min(len(panels), 3)
    bands = math.ceil(len(panels) / columns)
    canvas, axes = figure(2 * bands, columns, height=1.2 + 3.6 * bands, height_ratios=(3, 2) * bands)
    for axis in axes:
        axis.set_visible(False)
    first = layout.data
    for number, series in enumerate(panels):
        top, bottom = (axes[(2 * (number // columns) + row) * columns + number % columns] for row in (0, 1))
        rows = series.members[first.samples.of_row] if series else np.ones(len(first.rows), dtype=bool)
        along = series.along if series else layout.along
        x = layout.shown(along, first.rows[along][rows])
        named(
            top.plot(x, layout.observed(first.measured[rows]), zorder=3, **point_style(0, "white", len(x))),
            "measured",
        )
        for order, (name, curve) in enumerate(curves.items()):
            data, color = curve.data, COLORS[order]
            modelled = (data.samples.mean - curve.residuals)[data.samples.of_row][rows]
            if series and set(data.observable.conditions) == set(series.grids[0]):
                grid = layout.shown(along, series.grids[0][along])
                drawn = top.plot(
                    grid,
                    layout.observed(curve.values(curve.best, series.grids[0])),
                    _DASHES[order % 4],
                    color=color,
                    linewidth=1.1,
                )
            else:
                drawn = top.plot(x, layout.observed(modelled), "_", color=color)
            named(drawn, "fit", name)
            residuals = layout.as_residual(data.measured[rows] - modelled)
            bottom.plot(x, residuals, label=plain(name), **point_style(order, color, len(x)))
        bottom.axhline(0, color="0.25", linewidth=0.8)
        top.set(visible=True, title=series.label if series else "")
        bottom.set(visible=True, xlabel=layout.label(along))
        if number % columns == 0:
            top.set_ylabel(layout.label(layout.column))
            bottom.set_ylabel("residual")
        if first.observable.log:
            readable_log(top)
    canvas.legend(
        *axes[columns].get_legend_handles_labels(),
        loc="outside lower center",
        ncols=2,
        fontsize=9,
        frameon=False,
    )
    return canvas


def _name_rows(axis: Any, entries: Sequence[Variant]) -> None:
    names = [name if len(name) < 46 else name[:43] + "..." for name in (entry.name for entry in entries)]
    axis.set_yticks(range(len(entries)), list(map(plain, names)))
    axis.set_ylim(len(entries) - 0.5, -0.5)

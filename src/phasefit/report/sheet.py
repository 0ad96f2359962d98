"""A figure of a system: diagrams above, the deviations of every row below, and a marker for each laboratory."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from phasefit.arrays import Array
from phasefit.data.observations import levels
from phasefit.prediction.curve import FittedCurve
from phasefit.prediction.fitted import Fit
from phasefit.report.cuts import Cut, Fixed
from phasefit.report.deviations import Deviations, deviations
from phasefit.report.style import (
    COLORS,
    Canvas,
    captioned,
    named,
    panel,
    plain,
    point_style,
    readable_log,
    series_color,
)

_MOST_LABORATORIES = 28  # with a marker of their own
_MOST_DEVIATIONS = 3
_TICKS_OF_A_LONG_AXIS = 7
_LONGEST_NAME = 28
_GREY, _CURVE = "0.6", "0.15"
_LOST: dict[str, Any] = {"linestyle": "none", "marker": "x", "color": "#b3261e", "markersize": 4}
_WIDE = 100.0  # the ratio of an axis's ends, above which it is logarithmic
_CUT_NAMES: dict[Fixed, str] = {("T",): "isotherms", ("p",): "isobars", ("x",): "isopleths"}

# In inches. Fixed margins save drawing the figure twice.
_WIDTH, _LEFT, _RIGHT, _ABOVE, _BELOW = 8.4, 0.72, 0.13, 0.24, 0.44
_HEIGHTS = {1: 3.9, 2: 3.5, 3: 3.0}  # of one row of so many diagrams
_SHORT, _DEVIATIONS, _KEY_ROW, _KEY_LETTER, _KEY_MARKER = 2.15, 1.75, 0.175, 0.068, 0.45


class Sheet:
    """Each of the `titles` is a series, with a panel of its own unless they are `overlaid`.

    On the user's `ax` the series are overlaid and nothing else is drawn. Colour tells the laboratories apart
    if there are several, and otherwise the series.
    """

    def __init__(
        self, fit: Fit, curves: Sequence[FittedCurve], titles: Sequence[str], overlaid: bool, ax: Any = None
    ) -> None:
        self.deviations, self.titles, self._ax = deviations(fit, curves), titles, ax
        self._overlaid = overlaid or ax is not None
        counts = pd.concat([item.rows["lab"] for item in self.deviations]).value_counts(sort=False)
        largest = counts.nlargest(_MOST_LABORATORIES).index
        self._laboratories = [name for name in counts.index if name in largest] if len(counts) > 1 else []
        self._has_others = len(counts) > len(largest)
        self._by_laboratory = bool(self._laboratories) and ax is None
        self._series_of: dict[object, int] = {}
        self._size = len(self.deviations[0].rows)
        self.canvas = ax.figure if ax is not None else Canvas()
        count = 1 if self._overlaid else len(titles)
        self._panels = [ax] if ax is not None else [panel(self.canvas) for _ in range(count)]
        self._below = self._deviation_panels() if ax is None else []
        for axis, title in (
            zip(self._panels, titles, strict=False) if count == len(titles) and ax is None else ()
        ):
            axis.set_title(title, fontsize=9.5, y=1.0, pad=4)

    def axis(self, index: int) -> Any:
        return self._panels[0 if self._overlaid else index]

    def color(self, index: int) -> Any:
        """Of a series' curves."""
        return _CURVE if self._by_laboratory else series_color(index, len(self.titles))

    def shade(self, index: int) -> Any:
        """Of its bands."""
        return "#5f7485" if self._by_laboratory else self.color(index)

    def points(self, index: int, rows: pd.DataFrame, x: Any, y: Any, part: str, hollow: bool = False) -> None:
        """`rows` have a `lab` and a `key`."""
        self._series_of |= dict.fromkeys(rows["key"], index)
        self._scatter(self.axis(index), rows, np.asarray(x), np.asarray(y), part, self.titles[index], hollow)

    def deviation_axis(self, name: str) -> Any:
        """Where the first variable's deviations are drawn against this condition, if they are."""
        return next(
            (axis for axis, item, along in self._below if along == name and item is self.deviations[0]), None
        )

    def finish(self, key: Sequence[Any], caption: str) -> Figure:
        """`key` says what the curves and bands are."""
        series = [self._handle(index, title) for index, title in enumerate(self.titles) if title]
        if self._ax is not None:
            self._ax.legend(handles=[*series, *key], fontsize=8, frameon=False)
            return self.canvas
        lost = sum(self._draw_deviations(*item) for item in self._below)
        if self._by_laboratory:
            handles = [self._handle(index, name) for index, name in enumerate(self._laboratories)]
            handles += [self._handle(-1, "others")] if self._has_others else []
        else:
            handles = series if self._overlaid and len(series) > 1 else []
        if lost:
            key = [*key, Line2D([], [], label="no solution", **_LOST)]
        self._arrange([list(key), handles])
        return captioned(self.canvas, f"{caption} Δ is measured less fitted, for every row.")

    def _handle(self, index: int, label: str) -> Line2D:
        label = label if len(label) <= _LONGEST_NAME else f"{label[:8]}…{label[9 - _LONGEST_NAME :]}"
        return Line2D([], [], label=plain(label) if self._by_laboratory else label, **self._style(index, 0))

    def _style(self, index: int, count: int) -> dict[str, Any]:
        """Of a laboratory or a series; -1 is any other."""
        if index < 0:
            return point_style(0, _GREY, count)
        return point_style(index, COLORS[index % 7] if self._by_laboratory else self.color(index), count)

    def _scatter(
        self, axis: Any, rows: pd.DataFrame, x: Array, y: Array, part: str, series: str, hollow: bool = False
    ) -> None:
        if self._by_laboratory:
            groups = pd.Index(self._laboratories).get_indexer(rows["lab"])
        else:
            groups = np.array([self._series_of.get(key, -1) for key in rows["key"]])
        drawn = np.isfinite(x + y)
        # The largest first, so that it hides none of the others.
        for group in pd.Series(groups[drawn]).value_counts().index:
            own, style = drawn & (groups == group), self._style(group, self._size)
            if hollow:
                style |= {
                    "markerfacecolor": "white",
                    "markeredgecolor": style["color"],
                    "markeredgewidth": 0.8,
                }
            laboratory = self._laboratories[group] if self._by_laboratory and group >= 0 else ""
            named(axis.plot(x[own], y[own], **style), part, ", ".join(filter(None, (series, laboratory))))

    def _deviation_panels(self) -> list[tuple[Any, Deviations, str]]:
        """The first variable against each thing that varies, and any other against the first of those."""
        first, *others = self.deviations
        further = [(item, _abscissas(item)[0]) for item in others][: _MOST_DEVIATIONS - 1]
        own = [(first, name) for name in _abscissas(first)][: _MOST_DEVIATIONS - len(further)]
        return [(panel(self.canvas), item, name) for item, name in (*own, *further)]

    def _draw_deviations(self, axis: Any, item: Deviations, along: str) -> int:
        """Returns how many rows have no solution. They are marked along the top."""
        x, y = item.layout.shown(along, item.rows[along].to_numpy()), item.values.to_numpy()
        axis.axhline(0, color=_CURVE, linewidth=0.8)
        self._scatter(axis, item.rows, x, y, "deviation", "")
        if (lost := np.isnan(y)).any():
            axis.plot(
                x[lost], np.ones(lost.sum()), transform=axis.get_xaxis_transform(), clip_on=False, **_LOST
            )
        axis.set(xlabel=item.layout.label(along), ylabel=plain(item.label))
        low, high = np.nanmin(x), np.nanmax(x)
        if high > _WIDE * low > 0 and np.nanmedian(x) < high / 10:
            readable_log(axis, "x")
        return int(lost.sum())

    def _arrange(self, keys: Sequence[Sequence[Any]]) -> None:
        """From the bottom up: the keys, the deviations, and one or two rows of diagrams."""
        legends, bottom = [], 0.03
        for handles in filter(None, keys):
            widest = _KEY_MARKER + _KEY_LETTER * max(len(handle.get_label()) for handle in handles)
            rows = math.ceil(len(handles) / (_WIDTH // widest))
            legends.append((handles, math.ceil(len(handles) / rows), bottom))
            bottom += _KEY_ROW * rows + 0.03
        count = len(self._panels)
        columns = count if count <= 3 else math.ceil(count / 2)
        lines = [self._panels[start : start + columns] for start in range(0, count, columns)]
        tall = _HEIGHTS.get(count, _SHORT)
        height = bottom + _DEVIATIONS + tall * len(lines)
        self.canvas.set_size_inches(_WIDTH, height)

        def place(axes: Sequence[Any], across: int, low: float, span: float, above: float) -> None:
            cell = _WIDTH / across
            for index, axis in enumerate(axes):
                wide, high = cell - _LEFT - _RIGHT, span - _BELOW - above
                box = (index * cell + _LEFT) / _WIDTH, (low + _BELOW) / height, wide / _WIDTH, high / height
                axis.set_position(box)
                for side, length in ((axis.xaxis, wide), (axis.yaxis, high)):
                    if side.get_scale() == "linear":
                        side.get_major_locator().set_params(nbins=_TICKS_OF_A_LONG_AXIS if length > 3 else 4)
                axis.xaxis.set_label_coords(0.5, -0.23 / high)
                axis.yaxis.set_label_coords(-0.53 / wide, 0.5)

        place([axis for axis, _, _ in self._below], len(self._below), bottom, _DEVIATIONS, 0.1)
        for index, line in enumerate(lines[::-1]):
            place(line, columns, bottom + _DEVIATIONS + index * tall, tall, _ABOVE)
        for handles, across, low in legends:
            spacing = {"handletextpad": 0.4, "columnspacing": 1.2, "labelspacing": 0.35, "handlelength": 1.5}
            self.canvas.legend(
                handles=handles,
                loc="lower center",
                bbox_to_anchor=(0.5, low / height),
                ncols=across,
                fontsize=8.5,
                frameon=False,
                borderpad=0,
                borderaxespad=0,
                **spacing,
            )


def _abscissas(item: Deviations) -> list[str]:
    """The conditions that vary, the composition first. A solubility is also set against itself."""
    observable, rows = item.layout.data.observable, item.rows
    names = [name for name in observable.conditions if levels(rows[name].dropna()).nunique() > 1]
    if item.variable == "x" and observable.state:
        names.append("x")
    return sorted(names, key=lambda name: name not in ("x", "y")) or [observable.conditions[0]]


def selection(shown: Sequence[Cut], found: Sequence[Cut], total: int) -> str:
    """What a caption says of the cuts that are drawn, of a table with so many rows."""
    ends = ""
    if any(cut.is_window for cut in shown):
        ends = "Where the rows are scattered over a range, the curves are at its two ends. "
    if (drawn := sum(len(cut.rows) for cut in shown)) == total:
        return ends
    names = dict.fromkeys(_CUT_NAMES.get(cut.fixed, "series") for cut in found)
    return f"{len(shown)} of {len(found)} {' and '.join(names)}, with {drawn} of the {total} rows. {ends}"


def frame(axis: Any, data: Array, is_log: bool = False, floor: float = -np.inf) -> None:
    """Limits of y around the data, which a curve or a band may rise far above."""
    low, high = np.nanmin(data), np.nanmax(data)
    drawn_low, drawn_high = axis.dataLim.intervaly
    if is_log:
        low, high, drawn_low, drawn_high = np.log([low, high, max(drawn_low, 1e-300), drawn_high])
    margin = 0.6 * (high - low) or (0.5 if is_log else 0.05 * abs(high) or 1.0)
    ends = np.array([max(drawn_low, low - margin), min(drawn_high, high + margin)])
    ends += 0.05 * (np.ptp(ends) or margin) * np.array([-1, 1])
    axis.set_ylim(np.exp(ends) if is_log else np.maximum(ends, floor))
    if is_log:
        readable_log(axis)

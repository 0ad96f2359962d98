"""Vapour-liquid data on p-x-y, T-x-y and p-T diagrams, with the fitted curves and their bands."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from phasefit.arrays import Array, Numeric
from phasefit.data.conditions import Conditions
from phasefit.data.properties import Property, Scale
from phasefit.models.base import properties_of
from phasefit.prediction.curve import FittedCurve
from phasefit.prediction.fitted import Fit
from phasefit.report.bands import CAPTION, bands_around, joined, parted
from phasefit.report.cuts import Cut, chosen, commonest, cuts, windows
from phasefit.report.layout import Layout, with_laboratories
from phasefit.report.sheet import Sheet, frame, selection
from phasefit.report.style import SHADES, band, band_key, named, plain
from phasefit.report.symbols import formula

_MOST_OVERLAID, _MOST_BANDED = 24, 7
_MOST_WITH_VAPOUR_BANDS = 2  # in more panels they are too thin to see
_GRID, _AT_AN_END = 29, 6
_TRACES = (3e-4, 1.2e-3, 1 - 1.2e-3, 1 - 3e-4)
_DILUTE = 0.12  # in every liquid of a panel, which would lie along its edge beside the vapour
_SOLUBILITY = 0.05  # a median mole fraction of a gas, below which p is too steep in x to draw
_WIDE = 10.0  # the ratio of scattered pressures, above which their axis is logarithmic
_PURE_VAPOUR = 5.0  # in the logit, beyond which a band in y has no meaning
_ISOPLETH = ("x",)


class _Coordinate(NamedTuple):
    best: Numeric
    bands: Any  # the ends of the credible band and of the predictive one, or neither


class _Boiling(NamedTuple):
    """The model's liquids along one grid, in SI."""

    at: Conditions
    height: _Coordinate  # p or T
    vapour: _Coordinate


def phase_diagram(fit: Fit, curves: Sequence[FittedCurve], ax: Any = None) -> Figure | None:
    """Of one system's curves. None unless they are of a liquid and its vapour."""
    if (
        not (_property(curves[0], "p", "T") and _property(curves[0], "y", "T"))
        or (rows := _rows(curves)) is None
    ):
        return None
    layout = Layout(curves[0])
    if "x" not in curves[0].data.observable.conditions and _minor(rows["x"].median()) < _SOLUBILITY:
        return None
    mixtures = rows[rows["excluded"] == ""]
    varied = ("x", "y", "T")
    found = (
        cuts(mixtures, [("T",), ("p",)], varied[:2])
        or cuts(mixtures, [("T",), ("p",), _ISOPLETH], varied)
        or windows(mixtures, "T")
    )
    shown = chosen(found) if ax is None else chosen(commonest(found), _MOST_OVERLAID)
    sheet = Sheet(fit, curves, [layout.title(cut) for cut in shown], overlaid=False, ax=ax)
    # Overlaid cuts share their axes, and so what those show.
    views = [_View(cut.fixed, cut.rows if ax is None else mixtures) for cut in shown]
    is_banded = len(shown) <= _MOST_BANDED and not any(cut.is_window for cut in shown)
    for kind in dict.fromkeys(cut.fixed for cut in shown):
        states = [
            (index, state) for index, cut in enumerate(shown) if cut.fixed == kind for state in cut.states
        ]
        grids = [views[index].grid(state) for index, state in states]
        lines = _solve(curves, views[states[0][0]], grids, is_banded, len(shown) <= _MOST_WITH_VAPOUR_BANDS)
        for (index, _), line in zip(states, lines, strict=True):
            _draw_curves(sheet, layout, views[index], index, line)
    for index, (cut, view) in enumerate(zip(shown, views, strict=True)):
        _draw_rows(sheet, layout, view, index, pd.concat([cut.rows, _pure_ends(rows, cut, view)]))
    for index, view in enumerate(views if ax is None else views[:1]):
        view.label(sheet.axis(index), layout, shown[index].is_window)

    look: dict[str, Any] = {"color": "0.25", "marker": "o", "markersize": 4, "linewidth": 1.0}
    key = [Line2D([], [], label="liquid", **look)]
    if any(view.has_vapour for view in views):
        key.append(Line2D([], [], label="vapour", linestyle="--", markerfacecolor="white", **look))
    caption = selection(shown, found, len(mixtures)) + (CAPTION if is_banded else "")
    return sheet.finish([*key, *(band_key() if is_banded else ())], caption)


class _View:
    """What a panel has on its axes. A dilute liquid is shown alone, by its minor component."""

    def __init__(self, fixed: tuple[str, ...], rows: pd.DataFrame) -> None:
        self.rows, self.is_isopleth = rows, fixed == _ISOPLETH
        self.up, self.given = ("T", "p") if fixed == ("p",) else ("p", "T")
        x = rows["x"].dropna()
        self.is_dilute = (
            not self.is_isopleth and len(x) > len(rows) / 2 and min(x.max(), 1 - x.min()) < _DILUTE
        )
        self.is_mirrored = self.is_dilute and x.min() > _DILUTE
        self.reach = 1.15 * self.across(x.to_numpy()).max() if self.is_dilute else 1.0
        self.has_vapour = not (self.is_dilute or self.is_isopleth)

    def across(self, x: Array) -> Array:
        return 1 - x if self.is_mirrored else x

    def grid(self, state: dict[str, float]) -> Conditions:
        """Closer together towards the pure ends."""
        if self.is_isopleth:
            return Conditions({"T": np.linspace(self.rows["T"].min(), self.rows["T"].max(), _GRID), **state})
        # A wide-boiling mixture's vapour changes most over the first thousandth of its liquid.
        x = self.reach * np.union1d((1 - np.cos(np.linspace(0.01, np.pi - 0.01, _GRID))) / 2, _TRACES)
        return Conditions({**state, "x": self.across(x)})

    def has_a_loop(self, grid: Conditions, height: Array, vapour: Array) -> bool:
        """Whether some liquids are unstable: by Konovalov's rule p rises, and T falls, towards the richer vapour."""
        richer = np.sign(Scale.LOGIT.back(vapour) - grid["x"]) * (1 if self.up == "p" else -1)
        rise = np.diff(height) * np.diff(grid["x"])
        return bool(((rise * richer[1:] < 0) & (rise * richer[:-1] < 0)).any())

    def label(self, axis: Any, layout: Layout, is_window: bool) -> None:
        dataset, heights = layout.data.dataset, layout.shown(self.up, self.rows[self.up].to_numpy())
        is_log = self.up == "p" and is_window and heights.max() > _WIDE * heights.min() > 0
        if self.up == "p" and self.has_vapour and not is_log:  # down to the heavier one's vapour pressure
            heights = np.append(heights, max(axis.dataLim.y0, 0))
        frame(axis, heights, is_log, floor=0 if self.up == "p" else -np.inf)
        axis.set_ylabel(layout.label(self.up))
        if self.is_isopleth:
            axis.set_xlabel(layout.label("T"))
            return
        whose = formula(str(dataset.solvent if self.is_mirrored else dataset.solute))
        axis.set(xlim=(0, self.reach), xlabel=plain(f"{'x, y' if self.has_vapour else 'x'}({whose})"))


def _rows(curves: Sequence[FittedCurve]) -> pd.DataFrame | None:
    """Those with both T and p that are fitted, or are of a pure substance. None if there are none."""
    parts = []
    for curve in {id(curve.data.dataset): curve for curve in curves}.values():
        table = curve.data.dataset.frame
        parts.append(with_laboratories(curve, table[table["excluded"].eq("") | table["flags"].eq("pure")]))
    columns = ["T", "p", "x", "y", "excluded", "lab", "key"]
    rows = pd.concat(parts, ignore_index=True).reindex(columns=columns).dropna(subset=["T", "p"])
    return rows if rows["excluded"].eq("").any() else None


def _minor(x: float) -> float:
    return min(x, 1 - x)


def _pure_ends(rows: pd.DataFrame, cut: Cut, view: _View) -> pd.DataFrame:
    if view.is_isopleth or cut.is_window:
        return rows[:0]
    return rows[rows["excluded"].ne("") & np.isclose(rows[view.given], cut.states[0][view.given], rtol=0.002)]


def _property(curve: FittedCurve, variable: str, given: str) -> Property | None:
    """Of a boiling liquid, at its composition and the `given` T or p."""
    wanted = (variable, (given, "x"), curve.data.observable.kind)
    offered = (item for item in properties_of(curve.model) if item.state)
    return next((item for item in offered if (item.variable, item.conditions, item.kind) == wanted), None)


def _solve(
    curves: Sequence[FittedCurve], view: _View, grids: list[Conditions], is_banded: bool, bands_vapour: bool
) -> list[_Boiling]:
    """Along the grids of one kind of cut, all in one batch. A liquid that would split boils as its two halves do."""
    model, given = curves[0].model, curves[0].best.given
    boiling, vapour = _property(curves[0], view.up, view.given), _property(curves[0], "y", view.given)
    assert boiling and vapour

    def along(item: Property, at: Conditions) -> list[Array]:
        return parted(np.asarray(item.scale.to(model.compute(item.name, at, given))), grids)

    at = joined(grids)
    finer = [_with_ends(grid, height) for grid, height in zip(grids, along(boiling, at), strict=True)]
    if sum(grid.size for grid in finer) > at.size:
        grids, at = finer, joined(finer)
    if any(map(view.has_a_loop, grids, along(boiling, at), along(vapour, at))):
        with np.errstate(all="ignore"):
            at = model.stable_conditions(boiling.name, at, model.resolve(given))
    stable = [grid.moved(x=x) for grid, x in zip(grids, parted(at["x"], grids), strict=True)]

    def with_bands(item: Property, is_wanted: bool) -> list[_Coordinate]:
        best = along(item, at)
        if not is_wanted:
            return [_Coordinate(item.scale.back(line), ()) for line in best]
        mixed = (
            [np.where(np.abs(line) < _PURE_VAPOUR, line, np.nan) for line in best] if item is vapour else best
        )
        ends = bands_around(_source(curves, item), item, stable, mixed)
        with np.errstate(over="ignore"):
            return [
                _Coordinate(item.scale.back(line), item.scale.back(own))
                for line, own in zip(best, ends, strict=True)
            ]

    vapours = with_bands(vapour, is_banded and bands_vapour)
    return list(map(_Boiling, grids, with_bands(boiling, is_banded), vapours))


def _with_ends(grid: Conditions, height: Array) -> Conditions:
    """With more points where the model's curve stops, as at a critical point."""
    steps = np.arange(grid.size, dtype=float)
    edges = [
        index + np.linspace(0, 1, _AT_AN_END + 2)[1:-1]
        for index in np.flatnonzero(np.diff(np.isfinite(height)))
    ]
    places = np.sort(np.concatenate([steps, *edges]))
    return Conditions({name: np.interp(places, steps, grid[name]) for name in grid})


def _source(curves: Sequence[FittedCurve], asked: Property) -> FittedCurve:
    """The curve whose errors best stand for those of this property."""
    return max(
        curves, key=lambda item: (item.speaks_for(asked), item.data.observable.variable == asked.variable)
    )


def _draw_curves(sheet: Sheet, layout: Layout, view: _View, index: int, line: _Boiling) -> None:
    axis, shade, title = sheet.axis(index), sheet.shade(index), sheet.titles[index]
    look = {"color": sheet.color(index), "linewidth": 1.0, "zorder": 3}
    height = layout.shown(view.up, line.height.best)
    x = layout.shown("T", line.at["T"]) if view.is_isopleth else view.across(line.at["x"])
    named(axis.plot(x, height, **look), "fitted liquid", title)
    for kind, ends in zip(SHADES, line.height.bands, strict=False):
        band(axis, x, layout.shown(view.up, ends), kind, shade, f"{title}, liquid")
    if view.has_vapour:
        named(axis.plot(line.vapour.best, height, "--", **look), "fitted vapour", title)
        for kind, ends in zip(SHADES, line.vapour.bands, strict=False):
            band(axis, height, ends, kind, shade, f"{title}, vapour", across=True)


def _draw_rows(sheet: Sheet, layout: Layout, view: _View, index: int, rows: pd.DataFrame) -> None:
    height = layout.shown(view.up, rows[view.up].to_numpy())
    if view.is_isopleth:
        sheet.points(index, rows, layout.shown("T", rows["T"].to_numpy()), height, "measured p")
        return
    if view.has_vapour:
        sheet.points(index, rows, rows["y"], height, "measured y", hollow=True)
    sheet.points(index, rows, view.across(rows["x"].to_numpy()), height, "measured x")

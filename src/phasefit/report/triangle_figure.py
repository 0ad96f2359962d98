"""A ternary's tie lines in their triangle with the fitted binodal, and how the solute is distributed."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from phasefit.arrays import Array, Mask
from phasefit.calculation import Outline
from phasefit.data.conditions import Conditions
from phasefit.data.fractions import LIQUIDS, Fractions
from phasefit.data.observations import levels
from phasefit.data.properties import Property
from phasefit.models.base import properties_of
from phasefit.prediction.curve import FittedCurve
from phasefit.prediction.fitted import Fit
from phasefit.report.bands import CAPTION, bands_around
from phasefit.report.layout import Layout
from phasefit.report.style import (
    COLORS,
    SHADES,
    Canvas,
    band,
    band_key,
    captioned,
    named,
    panel,
    plain,
    readable_log,
)
from phasefit.report.symbols import formula

_MOST_ISOTHERMS = 3
_CORNERS = np.array([[0.0, 1.0, 0.5], [0.0, 0.0, np.sqrt(0.75)]])
_BANDED = 0.15  # the least length of a tie line that has bands: at a plait point they have no bound
_LONGEST_NAME = 26
_FINER = 4  # points of a binodal for each of the solver's strides
_CURVE = "0.15"
_MEASURED = {
    "marker": "o",
    "markersize": 3.8,
    "linewidth": 0.8,
    "markeredgecolor": "black",
    "markeredgewidth": 0.3,
}
_MODEL = {"color": _CURVE, "linewidth": 0.7, "linestyle": (0, (3, 2))}
_PLAIT = {
    "marker": "*",
    "markersize": 11,
    "linestyle": "none",
    "color": COLORS[1],
    "markeredgecolor": "black",
}


class _Isotherm(NamedTuple):
    T: float
    rows: Mask
    outline: Outline | None
    at: Conditions  # the feeds along its gap
    liquids: Array  # (2, 3, feeds)


def triangle_figure(fit: Fit, curves: Sequence[FittedCurve], ax: Any = None) -> Figure | None:
    """Of one table's curves. None unless they are of a ternary's tie lines."""
    first = curves[0]
    if len(first.data.dataset.components) != 3 or not LIQUIDS[0].is_in(first.data.rows):
        return None
    ternary = _Ternary([curve for curve in curves if curve.data.dataset is first.data.dataset])
    every = levels(first.data.rows["T"])
    distinct = np.unique(every)
    chosen = distinct[
        np.unique(np.linspace(0, len(distinct) - 1, 1 if ax else _MOST_ISOTHERMS).round().astype(int))
    ]
    isotherms = [ternary.isotherm((every == T).to_numpy()) for T in chosen]
    canvas = ax.figure if ax else Canvas(figsize=(8.4, 5.0 if len(chosen) == 1 else 6.2))
    triangles, ratios = ([ax], []) if ax else _panels(canvas, len(chosen))
    for index, (axis, isotherm) in enumerate(zip(triangles, isotherms, strict=True)):
        ternary.draw(axis, isotherm, COLORS[[0, 2, 3][index]])
        for own, ratio in zip(ratios, ternary.ratios, strict=False):
            ternary.draw_ratio(own, ratio, isotherm, COLORS[[0, 2, 3][index]])
    for axis in ratios:
        readable_log(axis)
    key = [
        Line2D([], [], label="measured", color="0.45", **_MEASURED),  # type: ignore[arg-type]
        Line2D([], [], label="fitted tie line", **_MODEL),  # type: ignore[arg-type]
        Line2D([], [], label="binodal", color=_CURVE, linewidth=1.1),
        *([Line2D([], [], label="plait point", **_PLAIT)] if any(map(_plait_points, isotherms)) else []),  # type: ignore[arg-type]
        *band_key(),
    ]
    if ax:
        ax.legend(handles=key, fontsize=8, frameon=False)
        return canvas
    canvas.legend(
        handles=key, loc="lower center", ncols=len(key), fontsize=8.5, frameon=False, columnspacing=1.2
    )
    some = f"{len(chosen)} of {len(distinct)} isotherms. " if len(chosen) < len(distinct) else ""
    return captioned(
        canvas, f"{some}Mole fractions, with a line at each 0.2. The bands are along the tie lines. {CAPTION}"
    )


def _panels(canvas: Figure, count: int) -> tuple[list[Any], list[Any]]:
    """One triangle has the ratios beside it, and several have them below."""
    if count == 1:
        boxes = [(0.0, 0.07, 0.64, 0.92), (0.74, 0.63, 0.245, 0.35), (0.74, 0.17, 0.245, 0.35)]
    else:
        boxes = [(index / count, 0.44, 1 / count, 0.55) for index in range(count)]
        boxes += [(0.085, 0.135, 0.39, 0.29), (0.59, 0.135, 0.39, 0.29)]
    axes = [panel(canvas) for _ in boxes]
    for axis, box in zip(axes, boxes, strict=True):
        axis.set_position(box)
    return axes[:count], axes[count:]


def _plait_points(isotherm: _Isotherm) -> list[Array]:
    return [x for x in (isotherm.outline or [None])[1:] if x is not None]


class _Ternary:
    """The two components that part most stand at the base, and the solute at the top."""

    def __init__(self, curves: Sequence[FittedCurve]) -> None:
        self._first, self._layout = curves[0], Layout(curves[0])
        self._curves = {curve.data.observable.name: curve for curve in curves}
        self._rows, self._names = self._first.data.rows, self._first.data.dataset.components
        self._measured = np.array([whose.of(self._rows, 3) for whose in LIQUIDS])
        along = (self._measured[1] - self._measured[0]).mean(axis=1)
        self._left, self._right = int(along.argmin()), int(along.argmax())
        self._top = 3 - self._left - self._right
        self._corners = _CORNERS[:, np.argsort([self._left, self._right, self._top])]
        self._conditions = self._first.data.observable.conditions

    @property
    def ratios(self) -> list[tuple[Property, str]]:
        """The solute's distribution ratio and its selectivity, each in favour of liquid II."""
        first, second = (whose.names(3) for whose in LIQUIDS)
        K = (second[self._top], 1), (first[self._top], -1)
        wanted = {
            K: "distribution ratio, II / I",
            (*K, (second[self._left], -1), (first[self._left], 1)): "selectivity of II",
        }
        own = [item for item in properties_of(self._first.model) if item.conditions == self._conditions]
        return [(item, wanted[item.factors]) for item in own if item.factors in wanted]

    def isotherm(self, rows: Mask) -> _Isotherm:
        fixed = {
            name: float(self._rows[name][rows].median()) for name in self._conditions if name in ("T", "p")
        }
        model = self._first.model
        with np.errstate(all="ignore"):
            outline = model.outline(fixed["T"], model.resolve(self._first.best.given))
        feeds = outline.feeds if outline else np.full((3, 1), 1 / 3)
        steps = np.linspace(0, feeds.shape[1] - 1, _FINER * feeds.shape[1])
        feeds = np.array([np.interp(steps, np.arange(len(row)), row) for row in feeds])
        at = Conditions(fixed | dict(zip(Fractions.FEED.names(3), feeds, strict=True)))
        return _Isotherm(fixed["T"], rows, outline, at, self._liquids(at))

    def draw(self, axis: Any, isotherm: _Isotherm, color: str) -> None:
        title = self._layout.label("T").replace(
            " / ", f" = {self._layout.shown('T', np.array(isotherm.T)):.5g} "
        )
        self._frame(axis, title)
        if isotherm.outline:
            self._draw_binodal(axis, isotherm, color, title)
        at = Conditions({name: self._rows[name][isotherm.rows] for name in self._conditions})
        for liquids, part, style in (
            (self._measured[..., isotherm.rows], "measured", _MEASURED | {"color": color}),
            (self._liquids(at), "fitted tie line", _MODEL),
        ):
            # One line, broken after each pair.
            ends = np.concatenate([liquids, liquids[:1] * np.nan]).transpose(1, 2, 0).reshape(3, -1)
            named(axis.plot(*self._corners @ ends, **style), part, title)
        for x in _plait_points(isotherm):
            named(axis.plot(*self._corners @ x[:, None], zorder=4, **_PLAIT), "plait point", title)

    def draw_ratio(self, axis: Any, ratio: tuple[Property, str], isotherm: _Isotherm, color: str) -> None:
        """Against the solute's fraction in the middle of a tie line, over the range of the rows."""
        (asked, label), series = ratio, f"{isotherm.T:g} K"
        rows, x = self._rows[isotherm.rows], self._measured[:, self._top, isotherm.rows].mean(axis=0)
        with np.errstate(all="ignore"):
            measured = np.prod([rows[name].to_numpy() ** power for name, power in asked.factors], axis=0)
            along, line = (
                isotherm.liquids[:, self._top].mean(axis=0),
                np.log(self._compute(asked.name, isotherm.at)),
            )
        is_wide = np.linalg.norm(isotherm.liquids[1] - isotherm.liquids[0], axis=0) > 2 * _BANDED
        line = np.where((along <= 1.15 * x.max()) & is_wide, line, np.nan)
        (ends,) = bands_around(self._first, asked, [isotherm.at], [line])
        band(axis, along, np.exp(ends[0]), "credible", color, series)
        named(axis.plot(along, np.exp(line), color=color, linewidth=1.0), f"fitted {label}", series)
        style = _MEASURED | {"color": color, "linestyle": "none"}
        named(axis.plot(x, np.where(measured > 0, measured, np.nan), **style), f"measured {label}", series)
        axis.set(xlabel=f"x({self._name(self._top)}) in the feed", ylabel=label)

    def _draw_binodal(self, axis: Any, isotherm: _Isotherm, color: str, title: str) -> None:
        assert isotherm.outline
        along = isotherm.liquids[1] - isotherm.liquids[0]
        for whose, liquid, i in zip(LIQUIDS, isotherm.liquids, (self._left, self._right), strict=True):
            before, after = ([] if x is None else [x[:, None]] for x in isotherm.outline[1:])
            line = self._corners @ np.hstack([*before, liquid, *after])
            named(axis.plot(*line, color=_CURVE, linewidth=1.1), f"binodal of {whose.phase}", title)
            # The scarcer of the two solvents says how far a liquid lies from its edge.
            scarce = self._left + self._right - i
            if not (curve := self._curves.get(whose.names(3)[scarce])):
                continue
            scale = curve.data.observable.scale
            middle = np.where(np.linalg.norm(along, axis=0) > _BANDED, scale.to(liquid[scarce]), np.nan)
            (ends,) = bands_around(curve, curve.data.observable, [isotherm.at], [middle])
            for kind, (low, high) in zip(SHADES, np.asarray(scale.back(ends)), strict=True):
                inner, outer = (
                    liquid + along * (end - liquid[scarce]) / along[scarce] for end in (low, high)
                )
                edge = np.maximum(np.hstack([inner, outer[:, ::-1]]), 0)
                edge = edge[:, np.isfinite(edge).all(axis=0)]
                axis.fill(
                    *self._corners @ (edge / edge.sum(axis=0)), color=color, alpha=SHADES[kind], linewidth=0
                )

    def _frame(self, axis: Any, title: str) -> None:
        axis.set(
            xlim=(-0.06, 1.06), ylim=(-0.12, 0.94), aspect="equal", xlabel="x of the triangle", ylabel="y"
        )
        axis.set_axis_off()
        for share, i in ((share, i) for share in np.arange(0, 0.9, 0.2) for i in range(3)):
            ends = share * np.eye(3)[:, [i]] + (1 - share) * np.delete(np.eye(3), i, axis=1)
            axis.plot(*self._corners @ ends, color="0.88" if share else "0.3", linewidth=0.7, zorder=0.5)
        axis.text(0.5, 0.885, self._name(self._top), ha="center", fontsize=9.5)
        for i, x, y, side, liquid in (
            (self._left, -0.04, -0.025, "left", "I"),
            (self._right, 1.04, -0.025, "right", "II"),
        ):
            axis.text(x, y, f"{self._name(i)}\nliquid {liquid}", ha=side, va="top", fontsize=9.5)
        axis.text(-0.04, 0.74, title, fontsize=9.5)

    def _name(self, i: int) -> str:
        name = formula(self._names[i])
        return plain(name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 1]}…")

    def _compute(self, name: str, at: Conditions) -> Array:
        return self._first.model.compute(name, at, self._first.best.given)

    def _liquids(self, at: Conditions) -> Array:
        return np.array([[self._compute(name, at) for name in whose.names(3)] for whose in LIQUIDS])

"""A binary's miscibility gap, found with no guess: its two liquids, and the temperatures at which they merge.

Compositions are u = ln(x2 / x1). A liquid's stability is d ln(a2 / a1) / du: 1 if it is ideal, and 0 on the spinodal.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.constants import atm
from scipy.special import expit, log_expit

from phasefit.arrays import Array, Index, Mask, Numeric
from phasefit.data.conditions import Conditions
from phasefit.declarations import Values
from phasefit.fluids.base import Fluid
from phasefit.roots import rising_root
from phasefit.solvers.stability import Feed, feeds

_HALF = np.array([0.4, 0.8, 1.2, 1.6, 2.0, 2.5, 3.0, 3.5, 4.2, 5.0, 6.0, 8.0, 11.0])
_GRID = np.concatenate([-_HALF[::-1], [0.0], _HALF])[:, None]
_CELLS = (_GRID[1:, 0] + _GRID[:-1, 0]) / 2
_AT_ONCE = 1500  # states, whose grids then fit in the cache
_SPACING = 0.1  # of the differences that give the stability and its curvature
_FLATTEST = 0.05  # a floor on that curvature, a tenth of a regular solution's at its critical point
_DEEP = -0.3  # a stability below which the gap is wide enough for the grid to find
_NARROW = 0.7  # a half-width below which Landau's expansion is a better start than the grid
_MERGED = 0.02  # and below which it is the answer, since rounding would swamp Newton's steps
_STEP, _TOLERANCE, _MOST_STEPS = 1e-5, 1e-7, 30
_TEMPERATURES = 16  # at which a critical point is looked for


class Gap(NamedTuple):
    """The liquids lie at `middle` -+ sqrt(`square`). Both are NaN where the solver finds no liquid.

    Where there is one liquid, `square` goes on smoothly below zero, and `middle` is the least stable composition.
    """

    middle: Array
    square: Array
    has_another: Mask  # some liquid outside this gap is unstable too

    @property
    def half_width(self) -> Array:
        return np.sqrt(np.where(self.square > 0, self.square, np.nan))

    def liquid(self, side: Numeric) -> Array:
        """The solute's mole fraction in the poorer liquid (-1) or the richer (1). NaN where there is one liquid."""
        return np.asarray(expit(self.middle + side * self.half_width))


class CriticalPoint(NamedTuple):
    T: Array
    x: Array


def gap(fluid: Fluid, values: Values, T: Numeric, p: Numeric) -> Gap:
    """About the least stable composition. T, p and the values broadcast against each other."""
    feed, shape = feeds(fluid, values, T, p, np.full((2, 1), 0.5))
    pieces = np.array_split(np.arange(len(feed.T)), 1 + len(feed.T) // _AT_ONCE)
    with np.errstate(all="ignore"):
        found = [_gap(feed.take(piece)) for piece in pieces]
    middle, square, has_another = (np.concatenate(part).reshape(shape) for part in zip(*found, strict=True))
    return Gap(middle, square, has_another)


def critical_points(
    fluid: Fluid, values: Values, low: float, high: float, pressure: Callable[[Array], Numeric]
) -> tuple[CriticalPoint, CriticalPoint]:
    """The upper and the lower critical solution points nearest to the middle of a range of T; NaN if it has none."""
    T = np.linspace(low, high, _TEMPERATURES)
    square = gap(fluid, values, T, pressure(T)).square

    def crossing(sign: int) -> CriticalPoint:
        def excess(T: Array) -> Array:
            return -sign * gap(fluid, values, T, pressure(T)).square

        crosses = (sign * square[..., :-1] > 0) & (sign * square[..., 1:] <= 0)
        remoteness = np.abs(T[:-1] + T[1:] - low - high)
        cell = np.where(crosses, remoteness, np.inf).argmin(axis=-1, keepdims=True)
        below, above = np.where(crosses.any(axis=-1, keepdims=True), T[cell], np.nan), T[cell + 1]
        if not crosses.any():
            return CriticalPoint(below, below)
        slope = np.take_along_axis(np.abs(np.diff(square)), cell, -1) / (T[1] - T[0])
        found = rising_root(excess, (below + above) / 2, below, above, slope, 1e-8)
        return CriticalPoint(found, expit(gap(fluid, values, found, pressure(found)).middle))

    return crossing(1), crossing(-1)


def over_both(fluid: Fluid, T: Numeric) -> Numeric:
    """A pressure that keeps two liquids from boiling: 1 atm, or the sum of the vapour pressures if that is more."""
    if not fluid.equation_of_state:
        return atm
    return np.maximum(atm, sum(np.exp(item.ln_p(T)) for item in fluid.estimates))


def _gap(feed: Feed) -> Gap:
    ln_a = _ln_activities(feed, _GRID + 0 * feed.T)
    stability = np.diff(ln_a[1] - ln_a[0], axis=0) / np.diff(_GRID, axis=0)
    stability = np.where(np.isnan(stability), np.inf, stability)
    cell, least = stability.argmin(axis=0), stability.min(axis=0)
    middle, square = _CELLS[cell], np.full(len(cell), np.inf)
    if (shallow := least > _DEEP).any():
        middle[shallow], square[shallow] = _by_landau(feed.take(shallow), middle[shallow])

    first, last = _common_tangent(ln_a, cell)
    ends = _GRID[[first, last], 0]
    is_narrow = (square < _NARROW**2) & ((np.ptp(ends, axis=0) < 4 * _NARROW) | (least > 0))
    ends = np.where(is_narrow, middle + np.array([[-1], [1]]) * np.sqrt(square), ends)
    if (splits := square > _MERGED**2).any():
        poorer, richer = _by_newton(feed.take(splits), ends[:, splits])
        middle[splits], square[splits] = (poorer + richer) / 2, ((richer - poorer) / 2) ** 2
    is_outside = (_CELLS[:, None] - middle) ** 2 > square
    return Gap(middle, square, ((stability < 0) & is_outside).any(axis=0))


def _ln_activities(feed: Feed, u: Array) -> Array:
    """(2, ..., points), but for a constant of each component. NaN where an equation of state has only a gas."""
    fluid, at, ln_z = feed.fluid, Conditions({"T": feed.T}), log_expit([-u, u])
    if not fluid.equation_of_state:
        return np.asarray(ln_z + feed.ln_phi(np.exp(ln_z), "liquid"))
    z = list(np.exp(ln_z))
    state = fluid.equation(at, feed.values)(feed.p, z, "liquid")
    is_liquid = fluid.reduced_density(z, state.density) > 1
    return np.where(is_liquid, ln_z + np.array([state.ln_phi(0), state.ln_phi(1)]), np.nan)


def _by_landau(feed: Feed, u: Array) -> tuple[Array, Array]:
    """The least stable composition near u, and the squared half-width of a gap in a quartic Gibbs energy."""
    stencil = _SPACING * np.array([[-1.5], [-0.5], [0.5], [1.5]])
    for _ in range(4):
        ln_a = _ln_activities(feed, u + stencil)
        before, here, after = np.diff(ln_a[1] - ln_a[0], axis=0) / _SPACING
        curvature = np.maximum((before - 2 * here + after) / _SPACING**2, _FLATTEST)
        u = u - np.clip((after - before) / (2 * _SPACING * curvature), -0.5, 0.5)
    # A difference is the mean over its interval, and so lies above the least value.
    return u, -6 * (here / curvature - _SPACING**2 / 24)


def _common_tangent(ln_a: Array, cell: Index) -> tuple[Index, Index]:
    """The ends of the chord across a cell that has the whole grid's Gibbs energy above it."""
    x, points = expit(_GRID), np.arange(len(cell))
    energy, is_richer = (1 - x) * ln_a[0] + x * ln_a[1], np.arange(len(x))[:, None] > cell

    def slopes(end: Index, among: Mask, otherwise: float) -> Array:
        found = (energy - energy[end, points]) / (x - x[end, 0])
        return np.where(among & np.isfinite(found), found, otherwise)

    first = cell
    for _ in range(4):
        last = slopes(first, is_richer, np.inf).argmin(axis=0)
        first = slopes(last, ~is_richer, -np.inf).argmax(axis=0)
    return first, last


def _by_newton(feed: Feed, ends: Array) -> Array:
    """Equal activities; NaN if they are not reached. By Gibbs and Duhem, the Jacobian needs only the stabilities."""
    moving, outwards = np.arange(len(feed.T)), np.array([[-1.0], [1.0]])
    for _ in range(_MOST_STEPS):
        u = ends[:, moving]
        here, near = _ln_activities(feed.take(moving), np.array([u, u + _STEP])).swapaxes(0, 1)
        stability = (near[1] - near[0] - here[1] + here[0]) / _STEP
        apart, x, width = here[:, 0] - here[:, 1], expit(u), u[1] - u[0]
        step = -((1 - x[::-1]) * apart[0] + x[::-1] * apart[1]) / ((x[1] - x[0]) * stability)
        # An end inside the spinodal moves out. None may move far in, where the two would meet.
        step = np.where(stability <= 0, 0.2 * width, np.clip(outwards * step, -0.2 * width, 0.5 * width))
        ends[:, moving] = u + outwards * step
        if not len(moving := moving[np.abs(step).max(axis=0) > _TOLERANCE]):
            break
    ends[:, moving] = np.nan
    return np.where(ends[1] - ends[0] > _MERGED, ends, np.nan)

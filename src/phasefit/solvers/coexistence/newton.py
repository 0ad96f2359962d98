"""Newton's method for two phases in equilibrium, and the tests that a solution must pass."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from phasefit.arrays import Array, Index, Mask
from phasefit.data.conditions import Conditions
from phasefit.solvers.coexistence.equations import (
    FIRST,
    SECOND,
    Coexistence,
    Free,
    P,
    Rows,
    T,
    X,
    mole_fractions,
)

# The separation at which a phase boundary is taken to end. At 99 % of a critical pressure it is about 0.1.
CRITICAL = 0.02
_DISTINCT = 0.003  # below which rounding rules the equations
_DEFLATED = 0.5  # the separation below which the trivial solution draws Newton's method
_LONGEST_STEP = np.array([0.05, 1.0, 2.5])  # in ln T, in ln p and in a log-ratio
_DIFFERENCE = 1e-6
_TOLERANCE = 1e-8  # on the last step, which leaves an error far smaller
_NOISE = 1e-11  # over the separation cubed, the step that rounding alone may cause
_LN_HIGHEST = np.log(2e9)  # Pa


class Goal(NamedTuple):
    """The values that one of the given coordinates is to take, unless a critical point comes first."""

    along: int
    values: Array


@dataclass
class Points:
    """States along the last axis, with what is known of each."""

    state: Array  # (coordinates, points)
    converged: Mask  # on two distinct phases, of which the new one is locally stable
    critical: Mask  # likewise, but short of the goal, at the end of the phase boundary
    jacobian: Array  # (equations, coordinates, points)
    densities: Array  # (2, points)

    @classmethod
    def unsolved(cls, state: Array, equations: int) -> "Points":
        count = state.shape[1]
        jacobian, none = np.full((equations, *state.shape), np.nan), np.zeros(count, dtype=bool)
        return cls(state.copy(), none, none.copy(), jacobian, np.full((2, count), np.nan))

    @property
    def solved(self) -> Mask:
        return self.converged | self.critical

    def take(self, which: Index | Mask) -> "Points":
        return Points(*(part[..., which] for part in vars(self).values()))

    def put(self, which: Index | Mask, other: "Points") -> None:
        for own, new in zip(vars(self).values(), vars(other).values(), strict=True):
            own[..., which] = new

    def inverse(self, free: Free) -> Array:
        """(free, equations, points): of the Jacobian in the free coordinates. NaN where it is singular."""
        return _inverse(self.jacobian[:, free])

    def determinant(self, free: Free) -> Array:
        return _determinant(self.jacobian[:, free])

    def response(self, free: Free, change: Rows) -> Array:
        """(free, ..., points): how the free coordinates must move to cancel a `change` of the residuals."""
        return -np.array([sum(map(np.multiply, row, change)) for row in self.inverse(free)])


def newton(
    phases: Coexistence,
    start: Array,
    free: Free,
    most: int = 14,
    near: Array | None = None,
    goal: Goal | None = None,
    tolerance: float = _TOLERANCE,
) -> Points:
    """From (coordinates, points) guesses, and densities `near` theirs if any are known."""
    found, size = Points.unsolved(start, len(free)), len(start)
    moving = np.flatnonzero(np.isfinite(start).all(axis=0))
    if near is not None:
        found.densities[:] = near
    last, longest = np.full(len(found.converged), np.inf), _LONGEST_STEP[np.minimum(range(size), X), None]
    nudges = _DIFFERENCE * np.eye(size, size + 1, 1)[..., None]
    is_isothermal, prepared_for = T not in free and not (goal and goal.along == T), 0
    for count in range(most):
        if not len(moving):
            break
        here = found.take(moving)
        trials = here.state[:, None] + nudges
        if prepared_for != len(moving) or not is_isothermal:  # much of the work depends on T alone
            equations = phases.take(moving).equations(Conditions({"T": np.exp(trials[T])}))
            prepared_for = len(moving)
        residuals = equations(trials, here.densities if count or near is not None else None)
        *fugacity, first, second = np.broadcast_arrays(*residuals.fugacity, *residuals.densities)
        values, apart = np.array(fugacity), phases.separation(trials, [first, second])
        here.jacobian, here.densities = _slopes(values), np.array([first[0], second[0]])
        if phases.has_critical_points:
            values = _deflated(values, trials, apart)
        step, cut_short = _step(
            values, apart, free, goal and Goal(goal.along, goal.values[moving]), here.state
        )
        here.state += step / np.maximum(np.abs(step / longest).max(axis=0), 1)
        length, enough = np.abs(step).max(axis=0), tolerance + _NOISE / np.maximum(apart[0], CRITICAL) ** 3
        solved = (length < enough) & (apart[0] > _DISTINCT) & _is_locally_stable(here, free)
        here.converged, here.critical = solved & ~cut_short, solved & cut_short
        found.put(moving, here)
        # From a close guess the steps shrink at once, or never, unless they are closing in on a critical point.
        hopeful, last[moving] = (length < last[moving]) | (near is None) | (count < 2) | cut_short, length
        hopeful &= (np.abs(apart[0]) > _DISTINCT / 3) & (here.state[P] < _LN_HIGHEST)
        moving = moving[(length >= enough) & hopeful]
    return found


def _step(values: Array, apart: Array, free: Free, goal: Goal | None, state: Array) -> tuple[Array, Mask]:
    """Back to the phase boundary, and along it towards the goal. Says where that would pass a critical point."""
    slopes = _slopes(values)
    inverse, step, tangent = _inverse(slopes[:, free]), np.zeros(state.shape), np.zeros(state.shape)
    step[free, :] = -(inverse * values[:, 0]).sum(axis=1)
    if not goal:
        return step, np.zeros(state.shape[1], dtype=bool)
    tangent[free, :], tangent[goal.along] = -(inverse * slopes[:, goal.along]).sum(axis=1), 1.0
    gradient, left = _slopes(apart[None])[0], goal.values - state[goal.along]
    spare = apart[0] + (gradient * step).sum(axis=0) - np.maximum(apart[0] / 4, CRITICAL)
    rate = (gradient * tangent).sum(axis=0)
    cut_short = spare + rate * left < 0
    return step + tangent * np.where(cut_short, -spare / rate, left), cut_short


def _deflated(values: Array, trials: Array, apart: Array) -> Array:
    """The same equations, without the trivial solution and so regular at a critical point.

    As two phases merge, the fugacities' differences vanish as their separation does. By the Gibbs-Duhem
    equation, the mean of those differences vanishes as its cube.
    """
    x, y = mole_fractions(trials[FIRST]), mole_fractions(trials[SECOND])
    factor, found = np.hypot(apart, _DEFLATED) / apart, values.copy()
    found[0] = sum((x[i] + y[i]) * values[i] for i in range(len(x))) * factor**3
    found[1 : len(x)] = (values[1 : len(x)] - values[0]) * factor
    return found


def _slopes(values: Array) -> Array:
    return (values[:, 1:] - values[:, :1]) / _DIFFERENCE


def _inverse(square: Array) -> Array:
    if len(square) == 2:
        (a, b), (c, d) = square
        return np.array([[d, -b], [-c, a]]) / (a * d - b * c)
    regular = np.abs(_determinant(square)) > 0
    inverse = np.full(square.shape, np.nan)
    inverse[..., regular] = np.linalg.inv(square[..., regular].transpose(2, 0, 1)).transpose(1, 2, 0)
    return inverse


def _determinant(square: Array) -> Array:
    if len(square) == 2:
        (a, b), (c, d) = square
        return np.nan_to_num(a * d - b * c)
    return np.asarray(np.linalg.det(np.nan_to_num(square).transpose(2, 0, 1)))


def _is_locally_stable(points: Points, free: Free) -> Mask:
    """In a stable phase, adding a component raises its fugacity over the first one's."""
    stable = np.ones(len(points.converged), dtype=bool)
    for coordinate in (item for item in free if item >= X):
        component, in_second = divmod(coordinate, 2)
        stiffness = points.jacobian[component, coordinate] - points.jacobian[0, coordinate]
        stable &= stiffness < 0 if in_second else stiffness > 0
    return stable

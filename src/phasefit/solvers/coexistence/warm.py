"""Two phases inside a fit, where each batch of parameters lies close to a set that has been solved."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from phasefit.arrays import Array, Index, Mask, Numeric
from phasefit.data.conditions import Conditions
from phasefit.data.fractions import Fractions
from phasefit.declarations import Values
from phasefit.fluids.base import Branch, Fluid
from phasefit.solvers.coexistence import cold
from phasefit.solvers.coexistence.equations import (
    FIRST,
    SECOND,
    Coexistence,
    Free,
    P,
    Rows,
    T,
    X,
    Y,
    log_ratios,
    mole_fractions,
)
from phasefit.solvers.coexistence.newton import Goal, Points, newton
from phasefit.solvers.liquidus import Solid

COORDINATES = {"T": T, "p": P, "x": X, "y": Y}
_OF_A_MIXTURE = {X: Fractions.LIQUID, Y: Fractions.GAS}

_TOLERANCE = 1e-7  # on the last step of Broyden's method, which leaves an error of about 1e-9
_MOST_STEPS = 8
_KEPT = 8  # sets of conditions, the last used, whose solutions are remembered
_CLOSE = np.array([0.02, 0.3, 0.5])  # in ln T, ln p and a log-ratio: conditions that may share a solution
_FAR = 0.1  # in the residuals that new parameters leave at a remembered solution
# Broyden's method has kept to its branch while the phases' separation and the state change by less than these.
_SAME_SEPARATION, _SAME_STATE = 0.4, 1.0
_NEARBY = 2.0  # the same for Newton's method, which also checks the sign of the determinant
# A path that ends at neither a turning nor a critical point, as at the highest pressure, is costly to find again.
# Its end is kept while its shortfall is this many times the residuals that new parameters leave there.
_END_STAYS = 200.0


class PhaseState(NamedTuple):
    """T, p and the compositions of two phases, in the coordinates of `equations`: (walkers, points) or (points,)."""

    state: list[Numeric]  # where the conditions are not reached, the closest state found
    shortfall: Numeric  # 0 where they are, and NaN if no state was found

    def value(self, coordinate: int) -> Numeric:
        """T, p, or a component's mole fraction in one of the phases."""
        return _value(self.state, coordinate)

    @property
    def liquid(self) -> list[Numeric]:
        """The first phase's mole fractions."""
        return mole_fractions(self.state[FIRST])

    def reached(self, coordinate: int) -> Numeric:
        return np.where(self.shortfall == 0, self.value(coordinate), np.nan)


class _Answer(NamedTuple):
    """A second observable will ask for it again, though often at fewer rows."""

    asked: list[object]  # all but the conditions
    target: Array
    found: PhaseState

    def at(self, target: Array, is_rowwise: bool) -> PhaseState | None:
        if np.array_equal(target, self.target):
            return self.found
        if is_rowwise or target.ndim > 2 or self.target.ndim > 2 or target.size >= self.target.size:
            return None
        if ((places := _places(target, self.target)) < 0).any():
            return None
        *state, shortfall = (
            np.take(item, places, axis=-1) if np.ndim(item) else item
            for item in (*self.found.state, self.found.shortfall)
        )
        return PhaseState(state, shortfall)


@dataclass
class _Anchor:
    """One set of parameters, solved in full."""

    free: Free
    second: bool
    target: Array
    points: Points
    just_walked: Mask  # rows that fell short with the very parameters that are about to be asked for
    answer: _Answer | None = None  # the last


class Solver:
    """What it remembers changes how fast an answer comes, and not the answer beyond about 1e-9."""

    def __init__(self, fluid: Fluid, solid: Solid | None = None, second: Branch = "gas") -> None:
        self._fluid, self._solid, self._second = fluid, solid, second
        self._anchors: list[_Anchor] = []

    def solve(self, at: Conditions, values: Values, second: bool = False, hasty: bool = False) -> PhaseState:
        """`at` has two of T, p, x and y, or one with a solid. See `cold.solve` for the `second` solution.

        A `hasty` batch tries no path for parameters far from the last ones: a search only screens those.
        """
        target, free = at.once(self._coordinates)
        phases = Coexistence(self._fluid, values, self._second, self._solid)
        batched = [item for item in values.values() if isinstance(item, np.ndarray)]
        shape = np.broadcast_shapes(target.shape[1:], *(item.shape for item in batched))
        settings = [item.tobytes() if isinstance(item, np.ndarray) else item for item in values.values()]
        asked = [*settings, free, second, shape[:-1], hasty]
        is_rowwise = any(item.ndim and item.shape[-1] > 1 for item in batched)
        for last in (anchor.answer for anchor in self._anchors):
            if last and last.asked == asked and (found := last.at(target, is_rowwise)):
                return found
        anchor = self._anchor(phases, target, free, second, shape)
        anchor.answer = _Answer(asked, target, _from_anchor(phases, at, target, anchor, shape, hasty))
        return anchor.answer.found

    def points(self, at: Conditions, values: Values) -> Points:
        """With the Jacobian of the equations. Values are not batched."""
        return cold.solve(
            Coexistence(self._fluid, values, self._second, self._solid), *at.once(self._coordinates)
        )

    def _coordinates(self, at: Conditions) -> tuple[Array, Free]:
        """The given coordinates, with zeros for the others; and which those are."""
        system, size = self._fluid.system, 2 * len(self._fluid.components)
        target = np.zeros((size, *next(iter(at.values())).shape))
        free: list[int] = []
        for name, coordinate in COORDINATES.items():
            rows = range(coordinate, size if coordinate >= X else coordinate + 1, 2)
            if (whose := _OF_A_MIXTURE.get(coordinate)) and whose.is_in(at):
                given = log_ratios(whose.of(at, size // 2))
            elif name in at:
                given = log_ratios(system.feed(at[name])) if coordinate >= X else [np.log(at[name])]
            elif (
                coordinate == X and self._solid
            ):  # the solid sets the solute's share, and leaves the solvent as it is
                given, free = log_ratios(system.feed(0.5)), [*free, X]
            else:
                given, free = [0.0] * len(rows), [*free, *rows]
            for row, value in zip(rows, given, strict=True):
                target[row] = value
        return target, tuple(free)

    def _anchor(
        self, phases: Coexistence, target: Array, free: Free, second: bool, shape: tuple[int, ...]
    ) -> _Anchor:
        first = target.reshape(len(target), -1)[:, : target.shape[-1]]
        close = _CLOSE[np.minimum(range(len(target)), X), None]
        for anchor in self._anchors:
            alike = (anchor.free, anchor.second, anchor.target.shape) == (free, second, first.shape)
            if alike and not (np.abs(anchor.target - first) > close).any():
                self._anchors = [anchor, *(other for other in self._anchors if other is not anchor)]
                return anchor
        lead = phases.values.changed(lambda item: np.broadcast_to(item, shape).reshape(-1)[: shape[-1]])
        first = np.broadcast_to(first, (len(target), shape[-1]))
        points, new = self._borrowed(first, free, second)
        if new.any():
            points.put(new, cold.solve(phases._replace(values=lead).take(new), first[:, new], free, second))
        anchor = _Anchor(free, second, first, points, new & ~points.converged & (len(shape) == 1))
        self._anchors = [anchor, *self._anchors[: _KEPT - 1]]
        return anchor

    def _borrowed(self, target: Array, free: Free, second: bool) -> tuple[Points, Mask]:
        """What other anchors have at the very same conditions, and which rows none of them has."""
        points, new = Points.unsolved(target, len(free)), np.ones(target.shape[1], dtype=bool)
        for anchor in (item for item in self._anchors[::-1] if (item.free, item.second) == (free, second)):
            places = _places(target, anchor.target)
            points.put(places >= 0, anchor.points.take(places[places >= 0]))
            new &= places < 0
        return points, new


def _places(target: Array, among: Array) -> Index:
    """Where each point of one (coordinates, points) array is in another, or -1."""
    wanted, listed = (
        np.ascontiguousarray(each.T).view(f"V{len(each) * each.itemsize}").ravel().tolist()
        for each in (target, among)
    )
    known = {point: index for index, point in enumerate(listed)}
    return np.array([known.get(point, -1) for point in wanted], dtype=np.intp)


def _value(state: Rows, coordinate: int) -> Numeric:
    if coordinate < X:
        return np.exp(state[coordinate])
    component, in_second = divmod(coordinate, 2)
    return mole_fractions(state[SECOND if in_second else FIRST])[component]


def _shortfall(state: Rows, target: Array, free: Free) -> Array:
    """A tenth in a mole fraction counts as much as a tenth in ln p, or a hundredth in ln T."""
    apart = [
        _value(state, i) - _value(target, i) if i >= X else (state[i] - target[i]) * (10 if i == T else 1)
        for i in range(len(target))
        if i not in free
    ]
    return np.asarray(np.sqrt(sum(item * item for item in apart)) + 1e-12)


def _from_anchor(
    phases: Coexistence, at: Conditions, target: Array, anchor: _Anchor, shape: tuple[int, ...], hasty: bool
) -> PhaseState:
    free, known, batched = anchor.free, anchor.points, len(shape) > 1
    state, done, first_residuals = _broyden(phases, at, target, known, free)
    if done.all() and batched:
        return PhaseState(state, 0.0)

    disturbance = sum(map(np.abs, first_residuals))
    short = _shortfall(known.state, target, free)
    stays = (_END_STAYS * disturbance < short) & ~known.solved & (np.abs(target[T] - anchor.target[T]) < 1e-4)
    if anchor.second:  # its path depends on every condition
        stays = stays & (target == anchor.target).all(axis=0)
    lost, anchor.just_walked = (
        np.broadcast_to(~done & ~anchor.just_walked, shape),
        np.zeros_like(anchor.just_walked),
    )
    whole = np.array(
        [np.broadcast_to(np.where(done, *rows), shape) for rows in zip(state, known.state, strict=True)]
    )
    shortfall = np.array(np.broadcast_to(np.where(done, 0.0, short), shape))
    flat = phases._replace(values=phases.values.changed(lambda item: np.broadcast_to(item, shape)))
    if lost.any():
        wanted = np.array([np.broadcast_to(row, shape)[lost] for row in target])
        of_lost, before = flat.take(lost), known.take(np.nonzero(lost)[-1])
        found = _by_newton(of_lost, before, wanted, free)
        ends, has_turned = _turning_points(of_lost, before, wanted, free)
        found.put(kept := has_turned | np.broadcast_to(stays, shape)[lost], ends.take(kept))
        if (left := ~found.solved & ~kept).any():
            far = ~np.broadcast_to(disturbance <= _FAR, shape)[lost][left] & (hasty and batched)
            found.put(left, cold.solve(of_lost.take(left), wanted[:, left], free, anchor.second, ~far))
        whole[:, lost] = found.state
        shortfall[lost] = np.where(found.converged, 0.0, _shortfall(found.state, wanted, free))
    if not batched:  # this set of parameters becomes the anchor
        polished = newton(flat.take(done), whole[:, done], free, 3, known.densities[:, done])
        whole[:, done], anchor.target = np.where(polished.converged, polished.state, whole[:, done]), target
        known.put(np.flatnonzero(done)[polished.converged], polished.take(polished.converged))
        if lost.any():
            known.put(lost, found)
    return PhaseState(list(whole), shortfall)


def _turning_points(phases: Coexistence, known: Points, target: Array, free: Free) -> tuple[Points, Mask]:
    """The anchor's ends, and which of them have moved to a turning point that still falls short of the target."""
    along, ends = cold.path_coordinate(free), known.take(np.arange(len(known.solved)))
    if phases.solid or known.solved.all():
        return ends, np.zeros_like(known.solved)
    given = [i for i in range(len(target)) if i not in (*free, along)]
    ends.state[given] = np.where(np.isnan(known.state[T]), np.nan, target[given])
    has_turned = cold.carry_to_the_turn(phases, ends, free, along)
    has_turned &= (target[along] - ends.state[along]) * (target[along] - known.state[along]) > 0
    ends.state[:, ~has_turned] = known.state[:, ~has_turned]
    return ends, has_turned


def _by_newton(phases: Coexistence, known: Points, target: Array, free: Free) -> Points:
    """From the anchor, where Broyden's method has failed: above all near a critical point."""
    if phases.solid or not phases.has_critical_points:
        return Points.unsolved(target, len(free))
    along, start = cold.path_coordinate(free), target.copy()
    start[(*free, along), :] = np.where(known.solved, known.state[(*free, along), :], np.nan)
    found = newton(phases, start, free, 12, known.densities, Goal(along, target[along]))
    same = known.determinant(free) * found.determinant(free) > 0
    same &= np.abs(found.state - start).sum(axis=0) < _NEARBY
    found.converged &= same
    found.critical &= same
    return found


def _broyden(
    phases: Coexistence, at: Conditions, target: Array, known: Points, free: Free
) -> tuple[list[Numeric], Mask, list[Numeric]]:
    """Broyden's second method from the anchor: the states, which of them to trust, and the first residuals."""
    state = [
        row if i in free else np.where(known.converged, target[i], row) for i, row in enumerate(known.state)
    ]
    residuals = phases.residuals if T in free else phases.equations(at)
    inverse = [list(row) for row in np.where(known.converged, known.inverse(free), np.nan)]
    found = first = residuals(state, known.densities)
    steps = [_dot(row, found.fugacity) for row in inverse]
    for count in range(_MOST_STEPS):
        for coordinate, step in zip(free, steps, strict=True):
            state[coordinate] = state[coordinate] - step
        size = sum(map(np.abs, steps[1:]), np.abs(steps[0]))
        # A first step may be short only because the parameters have hardly moved, and then it must be exact.
        if count and not (size > _TOLERANCE).any():
            break
        before, found = found, residuals(state, found.densities)
        rises = list(map(np.subtract, found.fugacity, before.fugacity))
        weight = 1 / (_dot(rises, rises) + 1e-24)
        for row in inverse:
            error = _dot(row, found.fugacity) * weight
            row[:] = [entry - error * rise for entry, rise in zip(row, rises, strict=True)]
        steps = [_dot(row, found.fugacity) for row in inverse]
    old, new = phases.separation(known.state, known.densities), phases.separation(state, found.densities)
    moved = sum(np.abs(state[coordinate] - known.state[coordinate]) for coordinate in free)
    trusted = (size <= _TOLERANCE) & (np.abs(new - old) < _SAME_SEPARATION * old) & (moved < _SAME_STATE)
    return state, trusted, first.fugacity


def _dot(first: Rows, second: Rows) -> Numeric:
    total, *others = map(np.multiply, first, second)
    return sum(others, total)

"""A liquid and its vapour with no guess: from Raoult's law where that is safe, or else along the phase boundary."""

import numpy as np

from phasefit.arrays import Array, Mask, Numeric
from phasefit.data.conditions import Conditions
from phasefit.roots import rising_root
from phasefit.solvers.coexistence.equations import (
    FIRST,
    SECOND,
    Coexistence,
    Free,
    P,
    T,
    X,
    Y,
    mole_fractions,
)
from phasefit.solvers.coexistence.newton import Goal, Points, newton
from phasefit.solvers.liquidus import melting_temperature, solubility_in_liquid

_NEARLY_PURE = 14.0  # the log-ratio at which a path starts
_FELT = 6.0  # the log-ratio from which a second component moves the pressure
_GAS_LIKE = 0.7  # a packing at which a solution found directly is beyond doubt
_SHORTEST = 0.004  # of the way that is left: a path that needs shorter strides has ended
_LONGEST_STRIDE = np.array([0.04, 0.7, 3.0])  # in ln T, in ln p and in a log-ratio
_LONGEST_PREDICTION = 4.0  # in any coordinate, along the tangent
_ROUGH = 1e-3  # the tolerance on the way
_MOST_STRIDES = 150
_TURN_STEPS = 7
_PROBE, _NEAR_THE_TURN, _AT_THE_TURN = 0.01, 0.5, 1e-7  # in any coordinate
_MODERATE = 0.8  # of a critical temperature, where Raoult's law leads to the solution
_COMPRESSED = 2e7  # Pa, at which a solvent a little above its critical temperature dissolves as a liquid does


def solve(
    phases: Coexistence, target: Array, free: Free, second: bool = False, walks: Numeric = True
) -> Points:
    """Where a target is not reached, the state is the end of the path towards it, or NaN if there is no path.

    The `second` solution is a binary's upper dew point at (T, y), its colder one at (p, y), or the other side of its
    azeotrope at (T, p).
    A path is costly, and is tried only for the points that `walks` marks.
    """
    if phases.solid:
        return _with_a_solid(phases, target, free)
    if phases.second == "stable":
        found = _by_henrys_law(phases, target)
        # Below the solvent's vapour pressure there is no first guess, and no path either.
        if (left := ~found.converged & np.isfinite(found.state[X]) & walks).any():
            found.put(left, solve(phases.take(left)._replace(second="gas"), target[:, left], free, second))
        found.state[:, ~found.solved] = np.nan
        return found
    only_by_path = second or free == (X, Y)
    direct = Points.unsolved(target * np.nan, len(free)) if only_by_path else _direct(phases, target, free)
    packing = phases.packing(direct.state, direct.densities)
    # An activity model has no critical point, so a path finds little that Raoult's law does not lead to.
    walks = (walks & phases.fluid.equation_of_state) | only_by_path
    if (doubtful := ~(direct.converged & (packing > _GAS_LIKE)) & walks).any():
        walk = _along_an_isopleth if T in free or len(free) > 2 else _along_an_isotherm
        walked = walk(phases.take(doubtful), target[:, doubtful], free, second)
        # Where no path leads to it, a solution stands only if it is no split of one dense fluid in two.
        is_vapour = (packing[doubtful] > _GAS_LIKE / 3) | np.isnan(walked.state[T])
        better = walked.converged | ~(direct.converged[doubtful] & is_vapour)
        direct.put(np.flatnonzero(doubtful)[better], walked.take(better))
    direct.state[:, ~direct.converged & ~doubtful] = np.nan
    return direct


def path_coordinate(free: Free) -> int:
    """The given coordinate that falls short where the conditions cannot be reached."""
    if T in free or len(free) > 2:
        return P if T in free else T
    (given,) = {P, X, Y} - set(free)
    return given


def _direct(phases: Coexistence, target: Array, free: Free) -> Points:
    """Raoult's law, a few rounds of successive substitution, and Newton's method."""
    state, estimates = target.copy(), phases.fluid.estimates
    known, sought, side = (FIRST, SECOND, 1) if Y in free else (SECOND, FIRST, -1)
    ln_z = np.log(mole_fractions(state[known]))

    def raoult(ln_T: Array) -> Array:
        return ln_z + side * np.array([item.ln_p(np.exp(ln_T)) for item in estimates])

    def ln_pressure(ln_T: Array) -> Array:
        return side * np.logaddexp.reduce(raoult(ln_T))

    if T in free:
        state[T] = rising_root(
            lambda ln_T: ln_pressure(ln_T) - state[P], 5.5 + 0 * state[P], 0.0, 8.0, 10.0, 1e-5
        )
    else:
        state[P] = ln_pressure(state[T])
    amounts = raoult(state[T])
    state[sought] = amounts[1:] - amounts[0]
    steepness = (ln_pressure(state[T] + 0.01) - ln_pressure(state[T])) / 0.01
    for _ in range(4):
        amounts = np.log(mole_fractions(state[sought])) + side * np.array(phases.residuals(state).fugacity)
        excess, state[sought] = side * np.logaddexp.reduce(amounts), amounts[1:] - amounts[0]
        if T in free:
            state[T] -= np.clip(excess / steepness, -0.2, 0.2)
        else:
            state[P] += excess
    found = newton(phases, state, free)
    if free == (P, X):  # at the lower of two dew points, a lighter vapour condenses at a higher pressure
        rises = phases.lighter() * found.response(free, found.jacobian[:, Y])[0] > 0
        found.converged &= rises | (state[T] < np.log(min(item.Tc for item in estimates)))
    return found


def _by_henrys_law(phases: Coexistence, target: Array) -> Points:
    """A binary at T and p, where one component hardly dissolves. Each round holds the fugacity coefficients."""
    state, side = target.copy(), phases.lighter()
    state[X], state[Y] = -side * _FELT, side * _FELT
    for _ in range(5):
        x, y = mole_fractions(state[FIRST]), mole_fractions(state[SECOND])
        first, second = np.exp(phases.residuals(state).fugacity) * y / x  # the K values
        state[X] = np.log((1 - first) / (second - 1))
        state[Y] = state[X] + np.log(second / first)
    found = newton(phases, state, (X, Y))
    found.converged &= side * found.state[X] < 0
    return found


def _with_a_solid(phases: Coexistence, target: Array, free: Free) -> Points:
    """The three-phase line at T or at the liquid's composition, from the bubble point of a saturated liquid."""
    solid, fluid, start = phases.solid, phases.fluid, target.copy()
    assert solid
    if T in free:
        start[T] = np.log(melting_temperature(solid, phases.values, 1e5, mole_fractions(target[FIRST])))
    else:
        at = Conditions({"T": np.exp(target[T])})
        p = np.where(at["T"] < _MODERATE * min(item.Tc for item in fluid.estimates), 1e5, _COMPRESSED)
        x = solubility_in_liquid(fluid, at, phases.values, p, solid.ln_saturation(at, phases.values))
        start[X] = np.log(x / fluid.system.feed(x)[0])
    boiling = solve(phases._replace(solid=None), start, (P, *range(Y, len(start), 2)))
    found = newton(phases, boiling.state, free, 30)
    found.state[:, ~found.converged] = np.nan
    return found


def _along_an_isotherm(phases: Coexistence, target: Array, free: Free, second: bool) -> Points:
    """From the vapour pressure of a binary's heavier component, and failing that from the lighter one's."""
    given = path_coordinate(free)
    sides = [-phases.lighter(), phases.lighter()]
    if second and given == Y:
        peak = march(phases, _pure_end(phases, target[T], sides[0]), (P, Y), X, -sides[0] * _NEARLY_PURE)
        peak.converged = np.isfinite(peak.state[T])
        return march(phases, peak, free, Y, target[Y])
    found = Points.unsolved(np.full(target.shape, np.nan), len(free))
    for side in sides[:: -1 if second else 1]:
        subcritical = target[T] < np.log(1.01 * phases.fluid.estimates[side > 0].Tc)
        if (open_ := ~found.converged & subcritical).any():
            part, wanted = phases.take(open_), target[:, open_]
            start = _pure_end(part, wanted[T], side)
            if given == P:
                start = march(part, start, (P, Y), X, side * _FELT)
                start.converged = np.isfinite(start.state[T])
            end = march(part, start, free, given, wanted[given])
            carry_to_the_turn(part, end, free, given)
            before = np.abs(found.state[given, open_] - wanted[given])
            closer = np.abs(end.state[given] - wanted[given]) < np.nan_to_num(before, nan=np.inf)
            found.put(np.flatnonzero(open_)[closer], end.take(closer))
    return found


def _pure_end(phases: Coexistence, ln_T: Array, side: int) -> Points:
    """Nearly pure solute if `side` is 1, and solvent if it is -1. NaN above its critical point."""
    safe = np.minimum(ln_T, np.log(0.9 * phases.fluid.estimates[side > 0].Tc))
    start = np.array(np.broadcast_arrays(safe, 0, side * _NEARLY_PURE, 0))
    found = march(phases, _direct(phases, start, (P, Y)), (P, Y), T, ln_T)
    found.state[:, ~found.converged] = np.nan
    return found


def _along_an_isopleth(phases: Coexistence, target: Array, free: Free, second: bool) -> Points:
    """From a temperature at which this composition boils, or condenses, at a moderate pressure."""
    if second:  # along the isobar to its lighter end, and back to the vapour
        first = solve(phases, target, free)
        end = march(phases, first, (T, Y), X, phases.lighter() * _NEARLY_PURE)
        end.converged = np.isfinite(end.state[T])
        return march(phases, end, free, Y, target[Y])
    start, at_T = target.copy(), (P, *free[1:])
    critical = [item.Tc for item in phases.fluid.estimates]
    start[T] = np.log(
        _MODERATE * (critical @ np.array(mole_fractions(target[FIRST if Y in free else SECOND])))
    )
    found = solve(phases, start, at_T) if len(free) == 2 else _direct(phases, start, at_T)
    found.state[:, ~found.converged] = np.nan
    given = path_coordinate(free)
    found = march(phases, found, free, given, target[given])
    carry_to_the_turn(phases, found, free, given)
    return found


def march(phases: Coexistence, start: Points, free: Free, along: int, target: Array | float) -> Points:
    """Follow the phase boundary from solved points until the coordinate `along` is at its target, or the path ends."""
    found = start.take(np.arange(len(start.converged)))
    found.state[:, ~start.converged], found.critical[:] = np.nan, False
    goal, longest = np.broadcast_to(target, start.converged.shape), _LONGEST_STRIDE[min(along, X)]
    stride = np.full(goal.shape, longest)
    for _ in range(_MOST_STRIDES):
        left = goal - found.state[along]
        going = (
            ~found.critical
            & (np.abs(left) > 1e-13)
            & (stride > 1e-7 + _SHORTEST * np.minimum(np.abs(left), 2))
        )
        if not len(moving := np.flatnonzero(going)):
            break
        here, step = found.take(moving), np.clip(left, -stride, stride)[moving]
        reach = np.abs(here.response(free, here.jacobian[:, along]) / _LONGEST_PREDICTION).max(axis=0)
        step = np.clip(step, -1 / reach, 1 / reach)
        there = newton(
            phases.take(moving),
            here.state,
            free,
            10,
            here.densities,
            Goal(along, here.state[along] + step),
            _ROUGH,
        )
        good = there.solved & _is_the_same_branch(phases, here, there, free)
        found.put(moving[good], there.take(good))
        stride[moving] = np.where(good, np.minimum(1.6 * stride[moving], longest), np.abs(step) / 4)
    arrived = found.critical | (np.abs(goal - found.state[along]) <= 1e-13)
    end = found.take(arrived)
    found.converged, found.critical = np.zeros((2, len(goal)), dtype=bool)
    found.put(
        arrived, newton(phases.take(arrived), end.state, free, 6, end.densities, Goal(along, goal[arrived]))
    )
    return found


def carry_to_the_turn(phases: Coexistence, end: Points, free: Free, along: int) -> Mask:
    """Move the states of paths that end close to a turning point on to it, and say which have arrived.

    The other coordinates go as the root of the way that is left, so they would otherwise be rough in the parameters.
    Here the steepest of them takes the place of `along`, in which the path is a parabola.
    """
    tangents = end.response(free, end.jacobian[:, along])
    is_short, arrived = ~end.solved & np.isfinite(end.state[T]), np.zeros_like(end.solved)
    for place, steepest in enumerate(free):
        rows = np.flatnonzero(is_short & (np.abs(tangents).argmax(axis=0) == place))
        if not len(rows):
            continue
        others, found = tuple(sorted({*free, along} - {steepest})), end.take(rows)
        rise, step = np.zeros((2, len(rows)))
        for count in range(_TURN_STEPS):  # of the secant method, on the slope of `along`
            goal = Goal(steepest, found.state[steepest] + step)
            found = newton(phases.take(rows), found.state, others, 6, found.densities, goal)
            before, rise = rise, found.response(others, found.jacobian[:, steepest])[others.index(along)]
            step = (
                np.clip(step * rise / (before - rise), -_NEAR_THE_TURN, _NEAR_THE_TURN)
                if count
                else step + _PROBE
            )
            if not (np.abs(step) > _AT_THE_TURN).any():
                break
        found.state[steepest] += step
        is_near = np.abs(found.state - end.state[:, rows]).max(axis=0) < _NEAR_THE_TURN
        arrived[rows] = is_near & (np.abs(step) < _PROBE / 10)
        end.state[:, rows[arrived[rows]]] = found.state[:, arrived[rows]]
    return arrived


def _is_the_same_branch(phases: Coexistence, here: Points, there: Points, free: Free) -> Mask:
    """A turning point changes the sign of the determinant, and a leap to another solution the separation."""
    old, new = (phases.separation(each.state, each.densities) for each in (here, there))
    return np.asarray(
        (here.determinant(free) * there.determinant(free) > 0) & ((new > old / 4) | (old < _GAS_LIKE))
    )

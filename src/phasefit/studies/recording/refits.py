"""What a fit would give with one fixed parameter free."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from phasefit.arrays import Array, Numeric
from phasefit.declarations import Parameter
from phasefit.inference.problem import Problem

_STEP = 1e-5
_FURTHEST = 30.0  # steps, which are in the logarithm of a positive parameter and otherwise in its scale


class Held(NamedTuple):
    name: str  # in the Problem
    parameter: Parameter
    value: float

    def moved(self, steps: Numeric) -> Numeric:
        if self.parameter.positive:
            return self.value * np.exp(steps)
        return self.value + steps * (self.parameter.scale or 1.0)


class Refit(NamedTuple):
    left: float  # of the sum of squares
    steps: float  # by which the fixed parameter moved
    error: float  # of those


def held_parameters(problem: Problem) -> Iterator[Held]:
    unknowns = problem.unknowns
    for name, parameter in unknowns.declared.items():
        value = unknowns.fixed.get(name, parameter.default)
        if value is not None and not (name in problem.names or name in unknowns.tied or parameter.rule):
            yield Held(name, parameter, value)


class Refits:
    """Under the weights that the fit has at `best`, and with no prior on the parameter that is freed.

    A point here is the coordinates that shape the curve, followed by the steps of the freed parameter.
    """

    def __init__(self, problem: Problem, best: Array) -> None:
        self._problem, self._best, self._curve = problem, best, problem.shapes_curve
        self.squares = float(problem.cost(best))

    def left_to_first_order(self, held: Held) -> float:
        residuals, slopes = self._linearised(held, np.append(self._best[self._curve], 0.0))
        after = residuals - slopes @ np.linalg.lstsq(slopes, residuals)[0]
        return float(after @ after / self.squares)

    def fit(self, held: Held) -> Refit:
        """Also from the fit's own start, since a wrong constant may have driven it into another valley."""
        starts = (self._best, self._problem.start)
        return min(self._fit_from(held, np.append(start[self._curve], 0.0)) for start in starts)

    def _fit_from(self, held: Held, start: Array) -> Refit:
        problem = self._problem
        if not np.isfinite(self._residuals(held, start[None])).all():
            return Refit(math.inf, 0.0, math.inf)
        found = least_squares(
            lambda point: self._residuals(held, point[None])[0],
            start,
            lambda point: self._linearised(held, point)[1],
            (
                np.append(problem.low[self._curve], -_FURTHEST),
                np.append(problem.high[self._curve], _FURTHEST),
            ),
            ftol=1e-4,
            max_nfev=40,
        )
        variance = 2 * found.cost / (problem.degrees_of_freedom - 1)
        error = math.sqrt(abs(variance * np.linalg.pinv(found.jac.T @ found.jac)[-1, -1]))
        return Refit(2 * found.cost / self.squares, found.x[-1], error)

    def _linearised(self, held: Held, point: Array) -> tuple[Array, Array]:
        values = self._residuals(held, np.vstack([point, point + _STEP * np.eye(len(point))]))
        return values[0], np.nan_to_num((values[1:] - values[0]).T / _STEP, posinf=0, neginf=0)

    def _residuals(self, held: Held, batch: Array) -> Array:
        """As `Problem.residuals`."""
        problem, points = self._problem, np.tile(self._best, (len(batch), 1))
        points[:, self._curve] = batch[:, :-1]
        scope = problem.scope(points, {held.name: held.moved(batch[:, -1:])})
        each = [
            np.broadcast_to(block.noise.deviance(block.standardised(scope)), (len(batch), len(block.active)))
            for block in problem.blocks
        ]
        return np.hstack([*each, ((points - problem.prior_mean) / problem.prior_sd)[:, problem.informed]])

"""A Problem with its optimum and its draws."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from phasefit.arrays import Array, Index, Numeric
from phasefit.inference.block import Block
from phasefit.inference.problem import Problem
from phasefit.inference.total.linearised import Linearised
from phasefit.inference.total.systematic import Systematic
from phasefit.inference.total.tempering import resampled

DRAWS = 2001  # odd, so that a median is one draw, and a median solubility gives back its temperature
_STEP = 1e-4  # of a standard deviation


@dataclass
class Solution:
    """`best` and `draws` are coordinates, the draws of shape (draws, parameters)."""

    problem: Problem
    best: Array
    draws: Array
    linearised: bool = False  # the draws are of the linearised fit

    @property
    def goes_by_slopes(self) -> bool:
        """Whether what follows from a draw is linearised as the draws are.

        Where the data fix only a combination of parameters, such draws run straight while the ridge bends. A
        liquid's model would then stray far from the data at most of them.
        """
        return self.linearised and any(block.model.takes_mixtures for block in self.problem.blocks)

    @property
    def best_scope(self) -> dict[str, Numeric]:
        return self.problem.scope(self.best)

    @cached_property
    def features(self) -> Linearised:
        return Linearised(self.problem, self.best)

    @cached_property
    def systematic(self) -> Systematic:
        return Systematic(self.features)

    @cached_property
    def draws_scope(self) -> dict[str, Numeric]:
        """Of DRAWS draws."""
        return self.problem.scope(self.some(DRAWS))

    @cached_property
    def particles(self) -> Index:
        """For each of those draws, which sizes of the systematic errors go with it."""
        return np.random.default_rng(1).permutation(resampled(self.systematic.regression.weights, DRAWS))

    def standardised(self, count: int) -> Array:
        """(draws, samples) residuals over their standard deviations."""
        problem, draws = self.problem, self.some(count)
        if not self.goes_by_slopes:
            return problem.standardised(draws)
        steps = _STEP * draws.std(axis=0) + 1e-12
        found = problem.per_sample(np.vstack([self.best, self.best + np.diag(steps)]), Block.residuals)
        residuals = found[0] + (draws - self.best) / steps @ (found[1:] - found[0])
        return np.asarray(residuals / np.sqrt(problem.per_sample(draws, Block.variance)))

    def some(self, count: int) -> Array:
        """A random selection of draws, the same every time."""
        return np.resize(np.random.default_rng(0).permutation(self.draws), (count, self.draws.shape[1]))


def linearised_draws(problem: Problem, best: Array, covariance: Array, count: int = 4001) -> Array:
    """A stand-in for the posterior after least squares alone: Student's t about the optimum, within bounds."""
    random, curve = np.random.default_rng(0), problem.shapes_curve
    draws = np.tile(best, (4 * count, 1))
    inflation = np.ones((len(draws), 1))
    if not curve.all():
        freedom = problem.degrees_of_freedom
        inflation = np.sqrt(freedom / random.chisquare(freedom, inflation.shape))
        for index in np.flatnonzero(~curve):
            prior = problem.free[index].prior
            draws[:, index] = prior.coordinate(prior.value(best[index]) * inflation[:, 0])
    if curve.any():
        part = covariance[np.ix_(curve, curve)]
        if not np.isfinite(part).all():
            return np.full((1, len(best)), np.nan)
        draws[:, curve] += inflation * random.multivariate_normal(
            np.zeros(len(part)), part, len(draws), "ignore"
        )
    inside = draws[((draws >= problem.low) & (draws <= problem.high))[:, curve].all(axis=1)]
    return inside[:count] if len(inside) else np.full((1, len(best)), np.nan)

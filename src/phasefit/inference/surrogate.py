"""Sampling a model that needs an equilibrium solver through a polynomial in its parameters.

The polynomial gives every sample's residual. It is fitted where the posterior lies, checked against the model at
draws that it was not made from, and fitted again with those until it passes.
"""

import math
from collections.abc import Callable
from itertools import combinations_with_replacement

import numpy as np
from scipy import linalg

from phasefit.arrays import Array
from phasefit.inference.block import Block
from phasefit.inference.emulation import Check
from phasefit.inference.least_squares import Optimum
from phasefit.inference.problem import Problem
from phasefit.inference.proposal import Mixture, around
from phasefit.inference.terrain import local_covariance
from phasefit.models.emulator import Patch, nearest_patch

# On the rms error of the log density. No mean is then off by more than this many standard deviations.
LIMIT = 0.1
_ROUNDS = 7
_MOST_TERMS, _HIGHEST_DEGREE, _POINTS_A_TERM = 500, 10, 3
_FEWEST_CHECKED = 60
_FURTHER = (
    1.6  # some draws are moved this many times as far from their optimum, to find any mass that is missed
)
_MISSED = 1.0  # in the log density, by which the model may exceed the polynomial at such a draw


class Polynomial(Patch):
    """Far from its points it grows without bound, so that the sampler is turned back."""

    def fit(self, points: Array, outputs: Array, weights: Array) -> None:
        """Of the highest degree that so many points bear. Raises LinAlgError if they are too few."""
        size, most = self.place(points).shape[1], min(_MOST_TERMS, len(points) // _POINTS_A_TERM)
        degrees = [n for n in range(1, _HIGHEST_DEGREE + 1) if math.comb(size + n, n) <= most]
        if not degrees:
            raise np.linalg.LinAlgError
        powers = [
            own for n in range(degrees[-1] + 1) for own in combinations_with_replacement(range(size), n)
        ]
        # Each monomial is an earlier one times one coordinate.
        index = {own: number for number, own in enumerate(powers)}
        self._factors = [(index[own[:-1]], own[-1]) for own in powers[1:]]
        basis = self._monomials(points) * weights[:, None]
        norms = np.linalg.norm(basis, axis=0)
        found = linalg.lstsq(basis / norms, outputs * weights[:, None], cond=1e-12, lapack_driver="gelsy")[0]
        self._coefficients = found / norms[:, None]

    def __call__(self, points: Array) -> Array:
        return np.asarray(self._monomials(points) @ self._coefficients)

    def _monomials(self, points: Array) -> Array:
        places, found = self.place(points).T.copy(), np.ones((1 + len(self._factors), len(points)))
        for row, (earlier, coordinate) in enumerate(self._factors, 1):
            np.multiply(found[earlier], places[coordinate], out=found[row])
        return found.T


def through_surrogate(
    problem: Problem, optimum: Optimum, ridge: Mixture | None, draw: Callable[[bool], Array], seed: int
) -> Check:
    """Leave the Problem with a surrogate that has passed, or with none. `draw` samples it, in full or roughly."""
    random, curve, modes = np.random.RandomState(seed), problem.shapes_curve, [optimum, *optimum.others]
    centres = np.array([mode.point for mode in modes])
    bells = [around([mode.point], [local_covariance(problem, mode)], 1.0) for mode in modes]
    patches = [Polynomial(bell.draw(600, random)[:, curve]) for bell in bells]
    count = int(np.clip(2 * math.comb(int(curve.sum()) + 4, 4), _FEWEST_CHECKED, _MOST_TERMS))
    points = np.vstack([centres, *(each.draw(count, random) for each in [*bells, *filter(None, [ridge])])])
    points = np.clip(points, problem.low, problem.high)
    residuals = problem.per_sample(points, Block.residuals)

    def surrogate(batch: Array) -> Array:
        found, which = np.empty((len(batch), problem.n_samples)), nearest_patch(patches, batch[:, curve])
        for number in np.unique(which):
            found[which == number] = patches[number](batch[which == number][:, curve])
        return found

    check, is_near = Check(False, 0, np.nan, np.nan), curve.sum() == 1
    for number in range(1, _ROUNDS + 1):
        try:
            _fit(problem, optimum, patches, points, residuals)
        except np.linalg.LinAlgError:
            break
        problem.surrogate = surrogate
        draws = draw(is_near)
        trials = _trials(problem, draws, centres, patches, count, random)
        truth = problem.per_sample(trials, Block.residuals)
        check = _check(problem, trials, truth, count)._replace(rounds=number)
        points, residuals = np.vstack([points, trials]), np.vstack([residuals, truth])
        if check.passed and is_near:
            return check._replace(calls=len(points))
        is_near = check.density_error < LIMIT
    problem.surrogate = None
    return check._replace(passed=False, calls=len(points))


def _fit(
    problem: Problem, optimum: Optimum, patches: list[Polynomial], points: Array, residuals: Array
) -> None:
    """A point counts the less, the deeper it lies below the optimum."""
    shapes, variance = points[:, problem.shapes_curve], problem.per_sample(optimum.point, Block.variance)
    squares = (residuals**2 / variance).sum(axis=1)
    depth = np.maximum(squares - squares[0], 0) / (4 + 2 * shapes.shape[1])
    which = np.where(np.isfinite(squares), nearest_patch(patches, shapes), -1)
    for number, patch in enumerate(patches):
        own = which == number
        patch.fit(shapes[own], residuals[own], 1 / (1 + depth[own] ** 2))


def _trials(
    problem: Problem,
    draws: Array,
    centres: Array,
    patches: list[Polynomial],
    count: int,
    random: np.random.RandomState,
) -> Array:
    """So many draws, and then half as many that are moved outwards."""
    chosen, curve = draws[random.choice(len(draws), count + count // 2)], problem.shapes_curve
    far = chosen[count:]
    far += (_FURTHER - 1) * (far - centres[nearest_patch(patches, far[:, curve])]) * curve
    return np.asarray(np.clip(chosen, problem.low, problem.high))


def _check(problem: Problem, trials: Array, truth: Array, count: int) -> Check:
    assert problem.surrogate
    density, scope = problem.log_posterior(trials), problem.scope(trials)
    with np.errstate(all="ignore"):
        exact = np.hstack([block.log_likelihood(scope, truth[:, span]) for block, span in problem.spans])
        error = (exact - problem.log_likelihoods(trials)).sum(axis=1)
        z = (truth - problem.surrogate(trials))[:count] / np.sqrt(
            problem.per_sample(trials[:count], Block.variance)
        )
    error = np.nan_to_num(error - np.nanmedian(error[:count]), nan=-np.inf)
    # A draw that the model rules out is an error of its whole weight, and no more.
    density_error = float(np.sqrt(np.mean(np.expm1(np.minimum(error[:count], 20)) ** 2)))
    is_missed = (error > _MISSED) & (density + error > np.quantile(density[:count], 0.05))
    passed = density_error < LIMIT and is_missed[count:].mean() < 0.02
    return Check(bool(passed), 0, float(np.sqrt(np.nanmean(z**2))), density_error)

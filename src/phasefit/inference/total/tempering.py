"""A small posterior by sequential Monte Carlo: from a normal prior, the likelihood is switched on by stages."""

from collections.abc import Callable

import numpy as np
from scipy import special

from phasefit.arrays import Array, Index

_KEPT = 0.5  # of the effective number of particles, at each stage
_MOVES = 4
_MOST_STAGES = 60


def evenly_normal(count: int, size: int, seed: int = 0) -> Array:
    """(count, size) standard normals in a Latin hypercube, the same every time."""
    ranks = np.random.default_rng(seed).permuted(np.tile(np.arange(count)[:, None], size), axis=0)
    return np.asarray(special.ndtri((ranks + 0.5) / count))


def temper(log_likelihood: Callable[[Array], Array], count: int, size: int) -> tuple[Array, Array]:
    """Particles and their weights, for a prior of independent standard normals."""
    random, points = np.random.default_rng(1), evenly_normal(count, size)
    likelihoods, inverse_temperature, stride = log_likelihood(points), 0.0, 0.9
    for _ in range(_MOST_STAGES):
        rise = 1 - inverse_temperature
        while (
            1 / np.sum((weights := special.softmax(rise * likelihoods)) ** 2) < _KEPT * count and rise > 1e-12
        ):
            rise *= 0.7
        if rise == 1 - inverse_temperature:
            break
        inverse_temperature += rise
        # Few particles know their own correlations badly, so they are moved as if they had none.
        centre = weights @ points
        spread = 1.1 * np.sqrt(weights @ (points - centre) ** 2) + 1e-6
        chosen = resampled(weights, count)
        points, likelihoods = points[chosen], likelihoods[chosen]
        for _ in range(_MOVES):
            # Crank-Nicolson steps about the normal that fits the particles, which they leave unchanged.
            here = (points - centre) / spread
            there = np.sqrt(1 - stride**2) * here + stride * random.standard_normal(here.shape)
            trial = centre + there * spread
            reached = log_likelihood(trial)
            gain = (
                inverse_temperature * (reached - likelihoods)
                + ((points**2 - trial**2) - (here**2 - there**2)).sum(axis=1) / 2
            )
            accepted = gain > -random.standard_exponential(count)
            points[accepted], likelihoods[accepted] = trial[accepted], reached[accepted]
            stride = min(stride * (1.15 if accepted.mean() > 0.3 else 0.7), 0.95)
    return points, weights


def resampled(weights: Array, count: int) -> Index:
    """Indices in proportion to the weights, with no more chance in them than rounding needs."""
    return np.minimum(np.cumsum(weights).searchsorted((np.arange(count) + 0.5) / count), len(weights) - 1)

"""A rough map of the posterior, made from least squares, that tells the walkers where to look.

Where the data fix only a combination of parameters, the posterior is a thin curved ridge that can hold much
of its mass far from the optimum. Walkers left to find it would all miss it alike, and so look converged.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import special, stats

from phasefit.arrays import Array
from phasefit.inference.least_squares import Optimum, jacobian, refine
from phasefit.inference.problem import Problem
from phasefit.inference.proposal import Mixture

_TAIL = 1e-4  # a ridge is followed to where this share of a linear model's posterior would lie beyond
_MOST_RIDGES = 3
_HEAVIER = 1.01  # short of this, two modes are twins, and the one that the start leads to stands
_MOST_STEPS = 50


def local_covariance(problem: Problem, optimum: Optimum, slopes: Array | None = None) -> Array:
    """The least-squares covariance, at the optimum or from other `slopes`, kept finite and within the priors."""
    curve, slopes = problem.shapes_curve, optimum.jacobian if slopes is None else slopes
    widest = problem.widest(optimum.point)
    covariance = np.diag(np.clip(np.diag(optimum.covariance), 1e-4, np.minimum(widest**2, 1.0)))
    precision = slopes.T @ slopes + np.diag(widest[curve] ** -2.0)
    inverse = np.linalg.inv(precision + 1e-10 * np.diag(np.diag(precision)))
    covariance[np.ix_(curve, curve)] = (inverse + inverse.T) / 2
    return covariance


def laplace_weights(problem: Problem, optima: Sequence[Optimum]) -> Array:
    """Each mode's share of the posterior, were each one normal."""
    volumes = [np.linalg.slogdet(local_covariance(problem, optimum))[1] / 2 for optimum in optima]
    return np.asarray(special.softmax(np.add([optimum.log_posterior for optimum in optima], volumes)))


def heaviest(problem: Problem, best: Optimum) -> Optimum:
    """The mode that holds most of the posterior, which need not be the highest. The Problem is linearised there.

    Restraints wall a mode in, which Laplace's weights do not see. With them the highest stands.
    """
    modes = [best, *best.others]
    weights = laplace_weights(problem, modes)
    if problem.restrained or weights.max() < _HEAVIER * weights[0]:
        return best
    chosen = modes.pop(int(weights.argmax()))
    chosen.others, best.others, chosen.biased = modes, [], best.biased
    problem.linearise(chosen.point)
    return chosen


def ridges(problem: Problem, optimum: Optimum) -> Mixture | None:
    """Overlapping parts along each parameter's profile, unless the posterior is close to an ellipse."""
    covariance = local_covariance(problem, optimum)
    count = int(problem.shapes_curve.sum())
    if not count:
        return None
    reach = 3.5
    offsets = reach * (covariance / np.sqrt(np.diag(covariance)))[:count]
    probes = np.clip(optimum.point + np.vstack([offsets, -offsets]), problem.low, problem.high)
    expected = (((probes - optimum.point)[:, :count] @ optimum.jacobian.T) ** 2).sum(axis=1)
    with np.errstate(all="ignore"):
        surprise = np.log((problem.cost(probes) - problem.cost(optimum.point) + 1) / (expected + 1))
    surprise = np.abs(np.nan_to_num(surprise, posinf=0)).reshape(2, count).max(axis=0)
    bent = [index for index in np.argsort(-surprise)[:_MOST_RIDGES] if surprise[index] > 0.7]
    parts = [part for index in bent for side in (-1, 1) for part in _follow(problem, optimum, index, side)]
    if not parts:
        return None
    masses, means, covariances = map(np.array, zip(*parts, strict=True))
    # Flattened a little, since a part that is too light does more harm than one that is too heavy.
    return Mixture(np.exp(0.8 * (masses - masses.max())) + 1e-4, means, covariances)


def _follow(
    problem: Problem, optimum: Optimum, index: int, side: int
) -> Iterator[tuple[float, Array, Array]]:
    """The log mass, centre and covariance of each stretch of one side of a profile."""
    curve = problem.shapes_curve
    others = curve & (np.arange(len(curve)) != index)
    # With the scatter unknown, a worse fit is partly taken for a larger scatter.
    freedom = max(problem.degrees_of_freedom, 1) if not curve.all() else 1e6
    floor, ceiling = float(problem.cost(optimum.point)), min(float(stats.t.isf(_TAIL, freedom)) ** 2, 400)
    point, cost, slopes = optimum.point, floor, optimum.jacobian
    step = 0.5 * np.sqrt(local_covariance(problem, optimum)[index, index])
    for _ in range(_MOST_STEPS):
        covariance = local_covariance(problem, optimum, slopes)
        guess = np.clip(
            point + side * step * covariance[index] / covariance[index, index], problem.low, problem.high
        )
        settled = refine(problem, guess, others, 0.3, 3)[0]
        reached = float(problem.cost(settled))
        missed = float(problem.cost(guess)) - reached  # NaN outside the model's domain
        widening = 1 + max(cost - floor, 0) / freedom
        if not (missed < 6 * widening and reached - cost < 6 * widening):
            step /= 2
            continue
        if guess[index] == point[index]:
            return  # at a bound
        precision = np.linalg.inv(covariance * np.where(np.outer(curve, curve), widening, 1))
        precision[index, index] += step**-2
        own = np.linalg.inv(precision)
        yield (
            np.linalg.slogdet(own)[1] / 2 - (freedom + curve.sum()) / 2 * np.log(widening),
            point,
            (own + own.T) / 2,
        )
        point, cost, slopes = settled, reached, jacobian(problem, settled, curve)
        if cost - floor > ceiling:
            return
        step *= 1.6 if missed < 2 * widening else 1.0

"""An optimum that is good enough to rank a model by, for a fraction of the solutions that `least_squares` needs."""

import numpy as np

from phasefit.inference.block import Block
from phasefit.inference.least_squares import Optimum, descend, estimate_scatter, jacobian, leverage, refine
from phasefit.inference.problem import Problem
from phasefit.inference.search import starting_points

_ROUNDS, _STEPS = 8, 8
_LEFT = 0.3  # of the sum of squares, which is about half a standard error
_SETTLED = 0.15  # in the logarithm of each variance


def quick_optimum(problem: Problem, seed: int = 0) -> Optimum:
    """From the Problem's own start. It has no covariance, and the Problem is left linearised about it."""
    curve, point = problem.shapes_curve, starting_points(problem, 1, np.random.default_rng(seed))[0]
    problem.linearise(point)
    point, settled = estimate_scatter(problem, point)[0], False
    for _ in range(_ROUNDS):
        start, before = point, problem.per_sample(point, Block.variance)
        cost = problem.cost(start)
        point, arrived = refine(problem, point, curve, _LEFT, _STEPS)
        if not arrived:
            point = descend(problem, point, curve, _STEPS)[0]
        arrived = arrived or bool(cost - problem.cost(point) < _LEFT)
        problem.linearise(point)
        slopes, weighted = jacobian(problem, point, curve), problem.per_sample(point, Block.variance)
        point = estimate_scatter(problem, point, leverage(slopes))[0]
        after = problem.per_sample(point, Block.variance)
        slopes[: problem.n_samples] *= np.sqrt(weighted / after)[:, None]
        if settled := arrived and bool(np.abs(np.log(after / before)).max() < _SETTLED):
            break
    density = float(problem.log_posterior(point[None])[0])
    unknown = np.full((len(point), len(point)), np.nan)
    return Optimum(point, unknown, slopes, density, settled, np.zeros(len(point), dtype=bool))

"""The exact posterior of a fit with one or two parameters, by quadrature: a reference for its draws.

The draws only say where to put the nodes. Every density is the model's own.
"""

import numpy as np
from scipy.special import logsumexp, softmax

from phasefit.inference.block import Block

ALONG, ACROSS, SCATTERS = 81, 31, 41  # nodes
NEIGHBOURS = 200  # draws that show how wide the ridge is at a node


def around(values, count, margin):
    """Nodes over the values' range, and so much of it again to each side."""
    return np.linspace(values.min() - margin * np.ptp(values), values.max() + margin * np.ptp(values), count)


def nodes(draws):
    """(nodes, parameters) that follow each mode's ridge, and ln of the volume of each. The draws are sorted."""
    if draws.shape[1] == 1:
        return around(draws, 3 * ALONG, 0.3)[:, None], 0.0
    points, volumes = [], []
    gaps = np.flatnonzero(np.diff(draws[:, 0]) > 0.25 * np.ptp(draws[:, 0]))
    for mode in np.split(draws, gaps + 1):
        firsts = around(mode[:, 0], ALONG, 0.1)
        for first in firsts:
            near = mode[np.argsort(np.abs(mode[:, 0] - first))[:NEIGHBOURS]]
            slope = np.polyfit(*near.T, 1)[0]
            second = around(near[:, 1] + slope * (first - near[:, 0]), ACROSS, 0.7)
            points += [(first, value) for value in second]
            volumes += [(firsts[1] - firsts[0]) * (second[1] - second[0])] * ACROSS
    return np.array(points), np.log(volumes)


def moments(problem, draws):
    """The mean and the standard deviation of each parameter that shapes the curve, in its coordinate."""
    curve = problem.shapes_curve
    places, ln_weights = nodes(np.unique(draws[:, curve], axis=0))
    points = np.tile(draws.mean(axis=0), (len(places), 1))
    points[:, curve] = places
    residuals = problem.per_sample(points, Block.residuals)
    pulls = ((points - problem.prior_mean) / problem.prior_sd)[:, curve]
    ln_weights = ln_weights - (pulls**2).sum(axis=1) / 2
    for (
        block,
        span,
    ) in problem.spans:  # each has a scatter of its own, with a prior that is flat in its coordinate
        index, terms = problem.names.index(block.names[block.noise.scatter_name]), []
        for scatter in np.clip(
            around(draws[:, index], SCATTERS, 0.2), problem.low[index], problem.high[index]
        ):
            scope = problem.scope(np.where(np.arange(len(curve)) == index, scatter, points[0]))
            is_inside = problem.low[index] < scatter < problem.high[index]
            terms.append(
                block.log_likelihood(scope, residuals[:, span]).sum(axis=1) - (0 if is_inside else np.inf)
            )
        ln_weights = ln_weights + logsumexp(terms, axis=0)
    is_allowed = ((points >= problem.low) & (points <= problem.high)).all(axis=1) & np.isfinite(ln_weights)
    weights = softmax(np.where(is_allowed, ln_weights, -np.inf))
    mean = weights @ places
    return mean, np.sqrt(weights @ (places - mean) ** 2)


def disagreement(problem, draws):
    """The largest error of a mean and of a standard deviation, each over the exact standard deviation."""
    mean, sd = moments(problem, draws)
    own = draws[:, problem.shapes_curve]
    return np.max(np.abs(own.mean(axis=0) - mean) / sd), np.max(np.abs(own.std(axis=0) / sd - 1))

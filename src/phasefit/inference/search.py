"""Where least squares should start: at first, and again once one optimum is known."""

from collections.abc import Callable
from itertools import combinations

import numpy as np

from phasefit.arrays import Array, Mask
from phasefit.data.dataset import name_rows
from phasefit.errors import InputError
from phasefit.inference.block import Block
from phasefit.inference.problem import Problem
from phasefit.models.base import effort_of

_STEPS = 30
_COSTLY = 32  # descents times parameters, for a model that needs a solver
_EVALUATIONS = 200_000  # of points in one step of the search, which limits it on a large table
_ROUGH, _EXACT, _BEST = 64, 16, 4  # pairs of starts for a stand-in; its ends that go on; and theirs that do
_SAME_VALLEY = 0.1  # of a prior's width
# A solver is slowest far from the optimum. So a cubic's screens this many points, or so many sets for each parameter.
_SCREENED, _FEWEST_SCREENED = 8000, 16
_MANY_SAMPLES, _CLOSE = 20, 0.1  # for each parameter; and a median residual, which is mostly of a logarithm


class CannotEvaluate(InputError):
    """The model has no value at some rows, whatever the parameters."""


def starting_points(problem: Problem, count: int, random: np.random.Generator) -> list[Array]:
    """The given start, then trial points that lie far apart."""
    start, curve = problem.start, problem.shapes_curve
    if curve.any() and (rough := problem.rough()):
        return _from_estimates(problem, rough, random)
    if count == 1 and np.isfinite(problem.cost(start)):
        return [start]
    trials = _scattered(
        problem, start, 10 if problem.is_slow else 20 if problem.is_costly else 120, 0.03, random
    )
    costs = problem.cost(trials)
    usable = trials[np.argsort(costs)[: np.isfinite(costs).sum()]]

    chosen = [start] if np.isfinite(problem.cost(start)) else []
    if not chosen and not len(usable):
        raise _cannot_evaluate(problem, np.vstack([start, trials]))
    if len(usable) and len(chosen) < count:
        chosen.append(usable[0])
    while len(usable) and len(chosen) < count:
        # The good points may all lie in one valley, so the last two starts can be poor ones.
        pool = usable[:60] if len(chosen) < count - 2 else usable
        distance = np.min([np.linalg.norm(pool - point, axis=1) for point in chosen], axis=0)
        chosen.append(pool[distance.argmax()])
    return chosen if curve.any() else chosen[:1]


def _from_estimates(problem: Problem, rough: Problem, random: np.random.Generator) -> list[Array]:
    """Many descents of the smooth stand-in, and then a few of the model from their best ends. The best come first."""
    curve, points = (
        np.flatnonzero(problem.shapes_curve).tolist(),
        _scattered(problem, problem.start, _ROUGH, 0.5, random),
    )
    points = np.vstack([problem.start, points])
    with np.errstate(all="ignore"):
        for each, kept in ((rough, _EXACT), (problem, _BEST)):
            ends = _descend_all(each, points, curve, lambda points: np.zeros(len(points), dtype=bool))[0]
            ends = np.vstack([ends, problem.start])
            points = _distinct(problem, ends[np.argsort(problem.cost(ends), kind="stable")])[:kept]
    return list(points)


def _distinct(problem: Problem, points: Array) -> Array:
    """Each but those that lie close to an earlier one."""
    widths = problem.widest(problem.start)
    close = np.abs((points[:, None] - points) / widths).max(axis=-1) < _SAME_VALLEY
    return np.asarray(points[~np.tril(close, -1).any(axis=1)])


def is_beyond_doubt(problem: Problem, best: Array) -> bool:
    """Whether to spare a costly fluid the search for other valleys, which would take many times as long as its fit.

    Few parameters that bring many rows close to their measurements leave no room for a second solution.
    """
    if _effort(problem) == 1 or problem.n_samples < _MANY_SAMPLES * problem.shapes_curve.sum():
        return False
    return bool(np.median(np.abs(problem.per_sample(best, Block.residuals))) < _CLOSE)


def _effort(problem: Problem) -> int:
    return max(effort_of(block.model) for block in problem.blocks)


def other_valleys(
    problem: Problem, best: Array, count: int, random: np.random.Generator, is_known: Callable[[Array], Mask]
) -> tuple[Array, Array]:
    """The ends of many rough descents made at once, lowest first, and their costs.

    They start at random, and where symmetry often puts a twin: with signs changed, or two values swapped.
    A descent ends once it reaches a point that `is_known`.
    """
    curve = np.flatnonzero(problem.shapes_curve).tolist()
    values = {item.name: item.prior.value(best[index]) for index, item in enumerate(problem.free)}
    names = [problem.names[index] for index in curve]
    changes = [{name: -values[name] for name in chosen} for chosen in (*combinations(names, 1), names)]
    for a, b in list(combinations(names, 2))[: 2 * count]:
        changes += [{a: -values[a], b: -values[b]}, {a: values[b], b: values[a]}]
    with np.errstate(all="ignore"):
        twins = np.array([problem.coordinates(values | change) for change in changes])
    twins = twins[((twins >= problem.low) & (twins <= problem.high)).all(axis=1)]
    points = np.vstack([twins, random.permutation(_scattered(problem, best, count, 0.3, random))])
    points = points[: max(len(curve) + 1, _EVALUATIONS // (problem.n_samples * (len(curve) + 1)))]
    if problem.is_costly:
        effort = _effort(problem)
        sets = max(_FEWEST_SCREENED * len(curve), _SCREENED // problem.n_samples)
        points = points[: max(sets // effort, 4 * len(curve))]
        descents = min(count + 2, 4 ** len(curve), _COSTLY // len(curve))
        points = points[np.argsort(problem.cost(points))[: max(descents // effort, len(curve))]]
    with np.errstate(all="ignore"):
        points, costs = _descend_all(problem, points, curve, is_known)
    order = np.argsort(costs)[: np.isfinite(costs).sum()]
    return points[order], costs[order]


def _descend_all(
    problem: Problem, points: Array, curve: list[int], is_known: Callable[[Array], Mask]
) -> tuple[Array, Array]:
    """Levenberg-Marquardt steps, with every point in one batch."""
    costs, damping = problem.cost(points), np.full(len(points), 1e-3)
    moving, unit = np.flatnonzero(np.isfinite(costs)), np.eye(points.shape[1])[curve]
    for _ in range(_STEPS // 3 if problem.is_slow else _STEPS // 2 if problem.is_costly else _STEPS):
        if not len(moving := moving[~is_known(points[moving])]):
            break
        here = points[moving]
        lengths = 1e-6 * np.maximum(np.abs(here[:, curve]), 0.1)
        trials = np.concatenate([here[:, None], here[:, None] + lengths[..., None] * unit], axis=1)
        found = problem.residuals(trials.reshape(-1, points.shape[1])).reshape(*trials.shape[:2], -1)
        slopes = np.nan_to_num((found[:, 1:] - found[:, :1]) / lengths[..., None], posinf=0, neginf=0)
        norms = np.linalg.norm(slopes, axis=-1, keepdims=True) + 1e-150
        slopes /= norms
        normal = slopes @ slopes.transpose(0, 2, 1) + damping[moving, None, None] * np.eye(len(curve))
        step = np.linalg.solve(normal, slopes @ found[:, 0, :, None]) / norms
        there = np.clip(here - step[..., 0] @ unit, problem.low, problem.high)
        gain = costs[moving] - (reached := problem.cost(there))
        better = gain > 0
        points[moving[better]], costs[moving[better]] = there[better], reached[better]
        damping[moving] = np.maximum(damping[moving] * np.where(better, 0.2, 10), 1e-12)
        moving = moving[~(np.abs(gain) < 1e-3 + 1e-4 * reached) | ~np.isfinite(reached)]
    return points, costs


def _scattered(
    problem: Problem, centre: Array, count: int, nearest: float, random: np.random.Generator
) -> Array:
    """So many points around a centre, and as many again from the priors."""
    shape = (count, len(centre))
    near = centre + random.standard_normal(shape) * np.geomspace(nearest, 3, count)[:, None]
    wide = np.array([item.prior.quantile(random.random(count)) for item in problem.free]).T.reshape(shape)
    trials = np.vstack([near, np.where(np.isfinite(wide), wide, near[::-1])])
    return np.where(problem.shapes_curve & (trials > problem.low) & (trials < problem.high), trials, centre)


def _cannot_evaluate(problem: Problem, trials: Array) -> CannotEvaluate:
    failed = ~np.isfinite(problem.per_sample(trials, lambda block, scope: block.residuals(scope)))
    fewest = failed.sum(axis=1).argmin()
    parts = []
    for block, span in problem.spans:
        if (lost := failed[fewest, span][block.data.samples.of_row]).any():
            reason = (
                block.remarks(problem.scope(trials[fewest]))[lost].iloc[0].split("; ")[-1]
                or "its value is not above zero"
            )
            parts.append(
                f"{block.model.name} cannot evaluate {lost.sum()} of {len(lost)} rows "
                f"({name_rows(block.data.rows[lost])}): {reason}."
            )
    return CannotEvaluate(
        " ".join(parts or ["The residuals overflow at every starting point tried."])
        + " Leave those rows out with --where, or use another model, option or starting value."
    )

"""Least squares with lmfit, from several starts, alternating with estimates of the noise."""

from dataclasses import dataclass, field

import lmfit
import numpy as np
from scipy import optimize

from phasefit.arrays import Array, Mask
from phasefit.inference.block import Block
from phasefit.inference.problem import Problem
from phasefit.inference.search import is_beyond_doubt, other_valleys, starting_points
from phasefit.progress import tell

_STAGE = "least squares"
# A second optimum counts as a mode while its posterior density is within exp(-8) of the first's.
_MODE_DEPTH = 8.0
# Optima this close in log density are equally good, such as those that only swap two terms of a model.
_TIE = 0.1
HIGHER = 1.0  # in log density, that an optimum found later must be
_MOST_MODES = 8
_USUAL_STARTS = 6
# A bias of this many standard errors takes the coverage of a 95 % interval to 94.5 %.
_NEGLIGIBLE = 0.2


@dataclass
class Optimum:
    """All in coordinates. A parameter that the data leave undetermined has infinite variance."""

    point: Array
    covariance: Array
    jacobian: (
        Array  # of the Problem's residuals, by the parameters that shape the curve, with `slope_factors`
    )
    log_posterior: float
    converged: bool
    at_bound: Mask
    others: list["Optimum"] = field(default_factory=list)  # further modes
    biased: bool = False  # by errors in the conditions, whose adjustment did not settle
    idle: list[str] = field(default_factory=list)  # parameters with no effect, and nothing else to hold them

    def holds(self, points: Array) -> Mask:
        """Whether each lies within about three standard errors."""
        offsets = (points - self.point)[..., : self.jacobian.shape[1]]
        return np.asarray(np.linalg.norm(offsets @ self.jacobian.T, axis=-1) < 3)


def least_squares(problem: Problem, starts: int = _USUAL_STARTS, seed: int = 0) -> Optimum:
    """The best optimum found from `starts` points, with the Problem left linearised about it."""
    random, problem.adjusts = np.random.default_rng(seed), False
    tell(_STAGE, 0, 4)
    problem.cost(problem.start)  # which shows whether it is slow
    points = starting_points(problem, -(-starts // 6) if problem.is_costly else starts, random)
    problem.linearise(points[0])
    ends = [descend(problem, points[0], problem.shapes_curve, patience=150 if problem.is_costly else 1500)[0]]
    ends += [descend(problem, point, problem.shapes_curve, patience=60)[0] for point in points[1:]]

    tell(_STAGE, 1, 4)
    optima: list[Optimum] = []

    def reach(end: Array) -> Optimum:
        if known := _holding(end, optima):
            return known
        optimum = settle(problem, end)
        if known := _holding(optimum.point, optima):
            return known
        optima.append(optimum)
        return optimum

    order = np.argsort([problem.cost(end) for end in ends], kind="stable")
    reached = {index: reach(ends[index]) for index in order}

    def ranked(found: list[Optimum]) -> Optimum:
        # A tie goes to the optimum that the given start leads to.
        best, *others = sorted(found, key=lambda o: -o.log_posterior - _TIE * (o is reached[0]))
        best.others = _modes_beside(best, others)
        problem.linearise(best.point)
        return best

    tell(_STAGE, 2, 4)
    best, curve = ranked(optima), problem.shapes_curve
    # Where a parameter is undetermined, every point of its valley would pass for a mode.
    determined = np.isfinite(best.covariance[np.ix_(curve, curve)]).all()
    searches = starts > _USUAL_STARTS or (starts > 1 and not is_beyond_doubt(problem, best.point))
    if not determined and len(points) < starts:
        for point in starting_points(problem, 3, random)[1:]:
            reach(descend(problem, point, curve, patience=60)[0])
        best = ranked(optima)
    elif searches and curve.any() and determined and not problem.rough():
        count = starts if problem.is_slow else 4 * starts
        lows, costs = other_valleys(problem, best.point, count, random, best.holds)
        tell(_STAGE, 3, 4)
        ceiling = (problem.cost(best.point) + 3 * _MODE_DEPTH) * np.exp(2 * _MODE_DEPTH / problem.n_samples)
        promising = list(lows[costs < ceiling])
        for _ in range(_MOST_MODES // 3 if problem.is_costly else _MOST_MODES):
            if promising := [end for end in promising if not _holding(end, optima)]:
                reach(promising.pop(0))
        best = ranked(optima)
    return _unbiased(problem, best)


def outdone(problem: Problem, optimum: Optimum, point: Array) -> Optimum | None:
    """The optimum that a point leads to, if that is a higher one. The Problem is left linearised at the higher."""
    best = settle(problem, point)
    if best.log_posterior < optimum.log_posterior + HIGHER:
        problem.linearise(optimum.point)
        return None
    modes, optimum.others = [o for o in (optimum, *optimum.others) if not best.holds(o.point)], []
    best.others = _modes_beside(best, modes)
    problem.linearise(best.point)
    return best


def _modes_beside(best: Optimum, others: list[Optimum]) -> list[Optimum]:
    return [o for o in others if o.converged and o.log_posterior > best.log_posterior - _MODE_DEPTH]


def _unbiased(problem: Problem, best: Optimum) -> Optimum:
    """Errors in a condition flatten a fitted curve. Where that matters, fit at the adjusted conditions."""
    if not problem.shapes_curve.any() or not any(
        block.noise.carry and block.carried for block in problem.blocks
    ):
        return best
    problem.adjusts = True
    problem.linearise(best.point)
    curve = problem.shapes_curve & ~best.at_bound
    step = np.linalg.lstsq(jacobian(problem, best.point, curve), problem.residuals(best.point))[0]
    if (np.abs(step) > _NEGLIGIBLE * np.sqrt(np.diag(best.covariance)[curve])).any():
        adjusted = settle(problem, best.point)
        if adjusted.converged:
            others = (settle(problem, other.point) for other in best.others)
            adjusted.others = [
                other for other in others if other.converged and not _holding(other.point, [adjusted])
            ]
            problem.linearise(adjusted.point)
            return adjusted
        best.biased = True
    problem.adjusts = False
    problem.linearise(best.point)
    return best


def settle(problem: Problem, point: Array) -> Optimum:
    """Alternate the fit with the slopes and scatters that weight it, until neither moves."""
    curve = problem.shapes_curve
    # With Gaussian noise and flat priors, weights that all change by one factor leave the optimum where it is.
    scale_free = not problem.informed.any() and all(block.noise.tails is None for block in problem.blocks)
    success = False
    settled: bool | np.bool_ = False
    for count in range(40):
        if problem.adjusts or not count:  # otherwise only the scatters have moved since
            problem.linearise(point)
        start, before = point, problem.per_sample(point, Block.variance)
        point, success = descend(problem, point, curve, patience=100 if problem.is_costly else 500)
        problem.linearise(point)
        point, curvature = estimate_scatter(
            problem, point, leverage(slopes := jacobian(problem, point, curve))
        )
        after = problem.per_sample(point, Block.variance)
        change = np.log(after / before)
        # Adjusted conditions move with the parameters even where the weights do not.
        drift = np.linalg.norm(slopes @ (point - start)[curve]) if problem.adjusts else 0.0
        # Where a row is out of reach, its penalty is known only to about a part in a thousand. By a critical
        # point it may keep the weights swinging by some per cent, which moves no answer.
        slack = min(20 * 2 ** max(count - 4, 0), 500) if problem.is_costly else 1
        moved = np.abs(change - change.mean() if scale_free else change).max()
        if settled := moved < 1e-4 * slack and drift < 1e-3 * min(slack, 100):
            break

    slopes = jacobian(problem, point, curve) * slope_factors(problem)[:, None]
    covariance = np.diag(np.divide(1, curvature, out=np.full(len(point), np.inf), where=curvature > 0))
    covariance[np.ix_(curve, curve)] = _covariance(slopes)
    reach = np.minimum(1e-3 * np.sqrt(np.diag(covariance)), 1e-4) + 1e-9
    at_bound = np.minimum(point - problem.low, problem.high - point) < reach
    density = float(problem.log_posterior(point[None])[0])
    return Optimum(point, covariance, slopes, density, bool(settled and success), at_bound)


def descend(problem: Problem, point: Array, vary: Mask, patience: int) -> tuple[Array, bool]:
    """One run of lmfit over the parameters in `vary`. Returns its end, and whether it converged."""
    if not vary.any():
        return point, True
    parameters, before = lmfit.Parameters(), problem.cost(point)
    for index in np.flatnonzero(vary):
        parameters.add(f"c{index}", point[index], min=problem.low[index], max=problem.high[index])

    def place(trial: lmfit.Parameters) -> Array:
        moved = point.copy()
        moved[vary] = [parameter.value for parameter in trial.values()]
        return moved

    # The residuals carry their own weights, so lmfit must not rescale anything; a NaN shrinks its step.
    minimiser = lmfit.Minimizer(
        lambda trial: problem.residuals(place(trial)), parameters, scale_covar=False, nan_policy="propagate"
    )
    with np.errstate(all="ignore"):
        result = minimiser.least_squares(
            jac=lambda trial: jacobian(problem, place(trial), vary),
            max_nfev=patience,
            ftol=(1e-6 if problem.informed.any() else 1e-9) if problem.is_costly else 1e-12,
            xtol=1e-9 if problem.is_costly else 1e-12,
            gtol=1e-14,
        )
    end = place(result.params)
    improved = problem.cost(end) <= before
    return end if improved else point, bool(result.success and not result.aborted)


def refine(problem: Problem, point: Array, vary: Mask, tolerance: float, most: int) -> tuple[Array, bool]:
    """Gauss-Newton steps from a close guess, far cheaper than lmfit. Says if under `tolerance` is left to gain."""
    residuals = problem.residuals(point)
    for _ in range(most if vary.any() and np.isfinite(residuals).all() else 0):
        slopes, moved = jacobian(problem, point, vary), point.copy()
        step = np.linalg.lstsq(slopes, residuals)[0]
        if (expected := np.sum((slopes @ step) ** 2)) < tolerance:
            return point, True
        moved[vary] = np.clip(point[vary] - step, problem.low[vary], problem.high[vary])
        after = problem.residuals(moved)
        if not (gain := residuals @ residuals - after @ after) > 0:
            break
        point, residuals = moved, after
        if abs(gain - expected) ** 2 < tolerance * expected:  # the step went as a linear model's would
            return point, True
    return point, not vary.any()


def jacobian(problem: Problem, point: Array, vary: Mask) -> Array:
    """Central differences in one batch; one-sided at a bound or at the edge of the model's domain.

    A step is shortened while the residuals curve within it, as they do for a parameter that matters on a
    scale far below its starting value.
    """
    count = int(vary.sum())
    lengths = 1e-5 * np.maximum(np.abs(point), 0.1)
    for _ in range(8):
        steps = np.diag(lengths)[vary]
        trials = np.clip(np.vstack([point, point + steps, point - steps]), problem.low, problem.high)
        values = problem.residuals(trials)
        failed = ~np.isfinite(values).all(axis=1)
        trials[failed], values[failed] = point, values[0]
        ahead, behind = np.abs(trials[1:] - point).sum(axis=1).reshape(2, count, 1)
        rise, fall = (values[1:] - values[0]).reshape(2, count, values.shape[1])
        span = np.where(ahead + behind > 0, ahead + behind, np.inf)
        bend = np.abs((rise * behind + fall * ahead) / span).max(axis=1)
        curved = bend > 1e-3 * np.abs(rise - fall).max(axis=1) + 1e-6
        curved &= lengths[vary] > 1e-10 * np.abs(point[vary])
        if not curved.any():
            break
        lengths[np.flatnonzero(vary)[curved]] /= 30
    return np.asarray(((rise - fall) / span).T)


def slope_factors(problem: Problem) -> Array:
    """For each residual, its noise model's `slope_factor`."""
    factors = [np.full(block.data.samples.size, block.noise.slope_factor) for block in problem.blocks]
    return np.concatenate([*factors, np.ones(problem.informed.sum() + sum(problem.restrained.values()))])


def leverage(slopes: Array) -> Array:
    """How many degrees of freedom each residual gives up to the fit."""
    left, singular, _, _ = _decompose(slopes)
    return np.asarray((left[:, singular > 0] ** 2).sum(axis=1))


def estimate_scatter(problem: Problem, point: Array, spent: Array | None = None) -> tuple[Array, Array]:
    """The scatters of greatest likelihood, and its curvature in each.

    With the leverages `spent` this is restricted likelihood, which for one scatter gives the usual
    sum of squares over n - k.
    """
    point, curvature = point.copy(), np.zeros(len(point))
    residuals = problem.per_sample(point, lambda block, scope: block.residuals(scope))
    credit = np.zeros(problem.n_samples) if spent is None else spent

    def cost(coordinate: float, index: int) -> float:
        scope = problem.scope(np.where(np.arange(len(point)) == index, coordinate, point))
        total = 0.5 * ((coordinate - problem.prior_mean[index]) / problem.prior_sd[index]) ** 2
        for block, span in problem.spans:
            terms = (
                block.log_likelihood(scope, residuals[span])
                + credit[span] * np.log(block.variance(scope)) / 2
            )
            total -= terms[block.active].sum()
        return float(total)

    for index in np.flatnonzero(~problem.shapes_curve).tolist():
        bounds = max(problem.low[index], -80), min(problem.high[index], point[index] + 80)
        with np.errstate(all="ignore"):
            found = optimize.minimize_scalar(cost, bounds=bounds, args=(index,), options={"xatol": 1e-9})
            point[index] = found.x
            curvature[index] = (
                cost(found.x + 0.01, index) + cost(found.x - 0.01, index) - 2 * found.fun
            ) / 1e-4
    return point, np.nan_to_num(curvature)


def _decompose(slopes: Array) -> tuple[Array, Array, Array, Array]:
    """The SVD of the column-scaled Jacobian, with what is only rounding noise set to zero."""
    norms = np.linalg.norm(slopes, axis=0)
    norms[norms == 0] = 1
    left, singular, right = np.linalg.svd(slopes / norms, full_matrices=False)
    return left, np.where(singular > 1e-8, singular, 0.0), right, norms


def _covariance(slopes: Array) -> Array:
    _, singular, right, norms = _decompose(slopes)
    known = singular > 0
    root = right[known] / singular[known, None] / norms
    covariance = root.T @ root
    loose = np.flatnonzero((right[~known] ** 2).sum(axis=0) > 1e-6)
    covariance[loose, loose] = np.inf
    return np.asarray(covariance)


def _holding(point: Array, optima: list[Optimum]) -> Optimum | None:
    return next((optimum for optimum in optima if optimum.holds(point)), None)

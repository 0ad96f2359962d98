"""How well a fit predicts samples that it has not seen."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import logsumexp

from phasefit.arrays import Array, Mask
from phasefit.inference.block import Block
from phasefit.inference.diagnostics import importance_weights
from phasefit.inference.least_squares import settle
from phasefit.inference.problem import Problem
from phasefit.inference.sampling import Target, sample_problem
from phasefit.inference.solution import Solution
from phasefit.inference.total.linearised import Linearised
from phasefit.inference.total.systematic import Systematic
from phasefit.inference.total.tempering import resampled

_MOST_SERIES = 12


class Refit(NamedTuple):
    """How a fit without some samples predicts them."""

    elpd: float
    residuals: list[float]
    covered: list[bool]  # by the 95 % predictive interval
    converged: bool


def folds(problem: Problem) -> Any:
    """For each sample, the fold that it is left out in: duplicates and observables of one sample go together."""
    datasets = list(dict.fromkeys(block.dataset for block in problem.blocks))
    labels = [
        f"{datasets.index(b.dataset)}/{label}"
        for b in problem.blocks
        for label in b.data.sample_rows["sample"]
    ]
    return pd.factorize(np.array(labels))[0]


def by_fold(problem: Problem, draws: Array) -> Array:
    """(draws, folds) log-likelihoods."""
    fold = folds(problem)
    order = np.argsort(fold, kind="stable")
    starts = np.flatnonzero(np.diff(fold[order], prepend=-1))
    return np.add.reduceat(problem.log_likelihoods(draws)[:, order], starts, axis=1)


def psis_loo(solution: Solution) -> tuple[Array, Array]:
    """Each fold's expected log predictive density, and the Pareto k that says whether to believe it."""
    count = int(np.clip(20_000_000 // solution.problem.n_samples, 500, min(len(solution.draws), 8000)))
    densities, ks = [], []
    for column in by_fold(solution.problem, solution.some(count)).T:
        weights, k = importance_weights(column)
        densities.append(logsumexp(weights + column))
        ks.append(k)
    return np.array(densities), np.array(ks)


def series(problem: Problem) -> tuple[str, dict[float, Mask]]:
    """The isobars or isotherms (whichever are fewer) as masks over the samples; none if there are no such."""
    found = []
    for condition in ("p", "T"):
        if all(condition in block.observable.conditions for block in problem.blocks):
            levels = np.concatenate([block.data.series(condition) for block in problem.blocks])
            distinct = np.unique(levels)
            if 2 <= len(distinct) <= min(_MOST_SERIES, (folds(problem).max() + 1) / 3):
                found.append((condition, {float(level): levels == level for level in distinct}))
    return min(found, key=lambda item: len(item[1]), default=("", {}))


def refit_without(problem: Problem, best: Array, held: Mask, target: Target) -> Refit:
    """Sample the posterior without some samples, and score its predictions of them."""
    problem, draws = problem.only(~held), best[None]
    converged = True
    if problem.free:
        chains = sample_problem(problem, optimum := settle(problem, best), target)
        draws, converged = chains.draws.reshape(-1, len(best)), not chains.shortfalls
    draws = draws[:: 1 + len(draws) * problem.n_samples // 2_000_000]
    together = problem.log_likelihoods(draws)[:, held].sum(axis=1)
    residuals = problem.per_sample(draws, Block.misses)[:, held]
    position = _position(Linearised(problem, optimum.point if problem.free else best), residuals, held)
    return Refit(
        elpd=float(logsumexp(together) - np.log(len(draws))),
        residuals=np.median(residuals, axis=0).tolist(),
        covered=(np.abs(position - 0.5) <= 0.475).tolist(),
        converged=converged,
    )


def _position(fit: Linearised, residuals: Array, held: Mask) -> Array:
    """Each held sample's place, from 0 to 1, in the total predictive distribution of an unseen laboratory."""
    problem, systematic = fit.problem, Systematic(fit)
    particle = np.random.default_rng(0).permutation(resampled(systematic.regression.weights, len(residuals)))
    errors = systematic.regression.errors(fit.unseen().rows(held))
    z = np.zeros((len(residuals), len(held)))
    z[:, held] = (residuals - errors.mean[particle]) / np.sqrt(errors.variance + systematic.noise()[:, held])[
        particle
    ]
    return np.concatenate([block.noise.cdf(z[:, span]).mean(axis=0) for block, span in problem.spans])[held]


def total_densities(solution: Solution) -> Array:
    """Each fold's log density under the total uncertainty, predicted without its isobar or isotherm.

    Where there are no such series, only the fold itself is left out. The linearised fit gives this in closed form.
    """
    problem, systematic, fold = solution.problem, solution.systematic, folds(solution.problem)
    regression, pool, noise = systematic.regression, systematic.pool, systematic.noise()
    masks = list(series(problem)[1].values())
    group = (np.argmax(masks, axis=0) if masks else fold)[np.unique(pool, return_index=True)[1]]
    miss, variance = np.empty((2, *regression.pull.shape))
    for members in (np.flatnonzero(group == number) for number in np.unique(group)):
        spread = np.linalg.pinv(regression.precision[:, members[:, None], members], hermitian=True)
        miss[:, members] = np.einsum("hij,hj->hi", spread, regression.pull[:, members])
        variance[:, members] = np.diagonal(spread, axis1=1, axis2=2)
    sd = np.sqrt(np.maximum(variance - systematic.pooled_noise(noise), 0)[:, pool] + noise)
    z = (miss[:, pool] + systematic.within) / sd
    densities = [
        block.noise.log_density(z[:, span]) + block.data.samples.log_constant for block, span in problem.spans
    ]
    return np.bincount(
        fold, logsumexp(np.hstack(densities) - np.log(sd), axis=0, b=regression.weights[:, None])
    ).astype(float)


def stacking_weights(elpd: Array) -> Array:
    """The mixture of (variants, folds) predictions with the best leave-one-out score (Yao et al. 2018)."""
    density = np.exp(elpd - elpd.max(axis=0))
    weights = np.full(len(elpd), 1 / len(elpd))
    for _ in range(20_000):
        previous, weights = weights, weights * (density / (weights @ density)).mean(axis=1)
        if np.abs(weights - previous).max() < 1e-9:
            break
    return weights

"""Sampling a model that needs an equilibrium solver through a polynomial in its parameters.

The polynomial gives every sample's residual. It is fitted where the posterior lies, checked against the model at
draws that it was not made from, and fitted again with those until it passes.
"""

import math
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from phasefit.arrays import Array
from phasefit.inference.block import Block
from phasefit.inference.emulation import Check
from phasefit.inference.least_squares import HIGHER, Optimum, outdone
from phasefit.inference.polynomial import MOST_TERMS, Polynomial
from phasefit.inference.problem import Problem
from phasefit.inference.proposal import around, covering
from phasefit.inference.sampling import Chains, Target, sample, sample_problem
from phasefit.inference.straightening import Straightening, on_separate_ridges
from phasefit.inference.terrain import local_covariance, ridges
from phasefit.models.emulator import nearest_patch
from phasefit.progress import Progress, tell

# On the rms error of the log density. No mean is then off by more than this many standard deviations.
LIMIT = 0.1
_ROUNDS = 12
_FEWEST_CHECKED = 60
# Times as far from their optimum that some draws are moved, to find any mass that is missed: straight, and on a ridge.
_FURTHER, _ALONG = 1.6, 2.0
_WIDER = 2.0  # than a rough chain's draws, that part of the next proposal is
_MISSED = 1.0  # in the log density, by which the model may exceed the polynomial at such a draw
_MANY = 3  # parameters, from which a ridge is straightened, and not traced by its profiles
_MENDED_FROM = {1: 1, 2: 3}  # for so many parameters, the round from which it passes through its points
_ROUGH_ESS, _ROUGH_STEPS = 100, 20  # of a chain that only shows where to refine it


class Outdone(Exception):
    """The draws have led to an optimum that least squares missed. Sampling must start again from that."""

    def __init__(self, optimum: Optimum) -> None:
        self.optimum = optimum


class _Sampler:
    """Of the Problem as it stands, with what rough chains have taught about where its posterior lies."""

    def __init__(
        self, problem: Problem, optimum: Optimum, target: Target, random: np.random.RandomState
    ) -> None:
        self._problem, self._optimum, self._target, self._random = problem, optimum, target, random
        size = int(problem.shapes_curve.sum())
        self.straightens = size >= _MANY
        self.ridge = self._guide = ridges(problem, optimum) if 1 < size < _MANY else None
        self.modes = on_separate_ridges(problem, optimum) if self.straightens else [optimum, *optimum.others]
        self._change: Straightening | None = None
        self._straight = np.empty(0)  # the last rough chain, in that change's coordinates

    def straighten(self, patches: list[Polynomial]) -> None:
        if self.straightens:
            self._change = Straightening(self._problem, self.modes, patches)

    def in_full(self, progress: Progress | None, checkpoint: Path | None) -> Chains:
        if not (change := self._change):
            return sample_problem(
                self._problem, self._optimum, self._target, progress, checkpoint, lambda: self._guide
            )
        starts, target = (change.centres, change.covariances), replace(self._target, brief_warm_up=True)
        return sample(change.log_density, *starts, target, progress, checkpoint, self._guide, change.bent)

    def roughly(self, patches: list[Polynomial]) -> Array:
        problem, target = (
            self._problem,
            Target(_ROUGH_ESS, self._target.seed, _ROUGH_STEPS, brief_warm_up=True),
        )
        if change := self._change:
            found = sample(change.log_density, change.centres, change.covariances, target, ridge=self._guide)
            self._straight = np.concatenate(found.draws)
            self._guide = change.guide(self._straight, self._random)
            return change.bent(self._straight[:: _ROUGH_STEPS // 4])
        draws = np.concatenate(
            sample_problem(problem, self._optimum, target, ridge=lambda: self._guide).draws
        )
        which = nearest_patch(patches, draws[:, problem.shapes_curve])
        clouds = [draws[which == number] for number in range(len(patches))]
        fitted = covering(clouds, [np.full(draws.shape[1], _WIDER)] * len(clouds), self._random)
        self._guide = fitted.plus(self.ridge, 0.4) if self.ridge else fitted
        return np.asarray(draws)

    def trials(self, draws: Array, patches: list[Polynomial], count: int) -> Array:
        """So many draws, and then half as many that are moved outwards, along the ridge if that is known."""
        problem, curve = self._problem, self._problem.shapes_curve
        chosen = draws[self._random.choice(len(draws), count + count // 2)]
        far, centres = chosen[count:], np.array([mode.point for mode in self.modes])
        if self._change:
            far[:] = self._change.further(
                self._straight[self._random.choice(len(self._straight), len(far))], _ALONG
            )
        else:
            far += (_FURTHER - 1) * (far - centres[nearest_patch(patches, far[:, curve])]) * curve
        return np.asarray(np.clip(chosen, problem.low, problem.high))


def from_the_highest(
    problem: Problem, optimum: Optimum, target: Target, progress: Progress | None, checkpoint: Path | None
) -> tuple[Optimum, Chains, Check | None]:
    """`through_surrogate`, begun again from each higher optimum that it finds."""
    while True:
        try:
            return optimum, *through_surrogate(problem, optimum, target, progress, checkpoint)
        except Outdone as found:
            optimum, checkpoint = (
                found.optimum,
                checkpoint and checkpoint.with_stem(f"{checkpoint.stem}-again"),
            )


def through_surrogate(
    problem: Problem,
    optimum: Optimum,
    target: Target,
    progress: Progress | None = None,
    checkpoint: Path | None = None,
) -> tuple[Chains, Check | None]:
    """The chains are of a surrogate that has passed, which the Problem keeps, or else of the model itself."""
    random, curve = np.random.RandomState(target.seed), problem.shapes_curve
    sampler = _Sampler(problem, optimum, target, random)
    modes, size = sampler.modes, int(curve.sum())
    centres = np.array([mode.point for mode in modes])
    # A solver starts each batch from the last single set, which should be this one.
    problem.cost(optimum.point)
    bells = [around([mode.point], [local_covariance(problem, mode)], 1.0) for mode in modes]
    patches = [Polynomial(bell.draw(600, random)[:, curve]) for bell in bells]
    count = int(np.clip(2 * math.comb(size + 4, 4), _FEWEST_CHECKED, MOST_TERMS))
    designs = (
        each.draw(count if size > 1 else count // 2, random) for each in filter(None, [*bells, sampler.ridge])
    )
    points = np.clip(np.vstack([centres, *designs]), problem.low, problem.high)
    residuals = problem.per_sample(points, Block.residuals)

    check, highest = Check(False, 0, np.nan, np.nan), max(mode.log_posterior for mode in modes)
    for number in range(1, _ROUNDS + 2):
        if number > _ROUNDS and not check.passed:
            break
        tell("fitting a polynomial to the model", min(number, _ROUNDS) - 1, _ROUNDS)
        try:
            _fit(problem, optimum, patches, points, residuals, number >= _MENDED_FROM.get(size, math.inf))
        except np.linalg.LinAlgError:
            break
        problem.surrogate = partial(_stand_in, problem, patches)
        sampler.straighten(patches)
        # The rounds are the same in every run, so each can resume from a checkpoint of its own.
        own = checkpoint and checkpoint.with_stem(f"{checkpoint.stem}-{number}")
        chains = sampler.in_full(progress, own) if check.passed else None
        draws = np.concatenate(chains.draws) if chains else sampler.roughly(patches)
        checked = count // 3 if chains and check.density_error < LIMIT / 10 else count  # it only confirms
        trials = sampler.trials(draws, patches, checked)
        truth = problem.per_sample(trials, Block.residuals)
        check, exact = _check(problem, trials, truth, checked)
        check = check._replace(rounds=number)
        if exact.max() > highest + HIGHER:
            stand_in, problem.surrogate = problem.surrogate, None  # least squares needs the model itself
            if higher := outdone(problem, optimum, trials[exact.argmax()]):
                raise Outdone(higher)
            highest, problem.surrogate = exact.max(), stand_in
        points, residuals = np.vstack([points, trials]), np.vstack([residuals, truth])
        if check.passed and chains:
            return chains, check._replace(calls=len(points))
    problem.surrogate, check = None, check._replace(passed=False, calls=len(points))
    return sampler.in_full(progress, checkpoint), check


def _stand_in(problem: Problem, patches: list[Polynomial], batch: Array) -> Array:
    shapes = batch[:, problem.shapes_curve]
    if len(patches) == 1:
        return patches[0](shapes)
    found, which = np.empty((len(batch), problem.n_samples)), nearest_patch(patches, shapes)
    for number in np.unique(which):
        found[which == number] = patches[number](shapes[which == number])
    return found


def _fit(
    problem: Problem,
    optimum: Optimum,
    patches: list[Polynomial],
    points: Array,
    residuals: Array,
    mends: bool,
) -> None:
    """A point counts the less, the deeper it lies below the optimum."""
    shapes, variance = points[:, problem.shapes_curve], problem.per_sample(optimum.point, Block.variance)
    squares = (residuals**2 / variance).sum(axis=1)
    depth = np.maximum(squares - squares[0], 0) / (4 + 2 * shapes.shape[1])
    which = np.where(np.isfinite(squares), nearest_patch(patches, shapes), -1)
    for number, patch in enumerate(patches):
        own = which == number
        patch.fit(shapes[own], residuals[own], 1 / (1 + depth[own] ** 2))
        if mends:
            patch.pass_through(shapes[own], residuals[own])


def _check(problem: Problem, trials: Array, truth: Array, count: int) -> tuple[Check, Array]:
    """With the model's own log posterior at the trials."""
    assert problem.surrogate
    density, scope = problem.log_posterior(trials), problem.scope(trials)
    with np.errstate(all="ignore"):
        exact = np.hstack([block.log_likelihood(scope, truth[:, span]) for block, span in problem.spans])
        error = (exact - problem.log_likelihoods(trials)).sum(axis=1)
        # A surrogate does without the restraints that need a solver.
        rough, full = ((problem.restraints(trials, roughly) ** 2).sum(axis=1) for roughly in (True, False))
        error += (rough - full) / 2
        z = (truth - problem.surrogate(trials))[:count] / np.sqrt(
            problem.per_sample(trials[:count], Block.variance)
        )
    true_density = np.nan_to_num(density + error, nan=-np.inf)
    error = np.nan_to_num(error - np.nanmedian(error[:count]), nan=-np.inf)
    # A draw that the model rules out is an error of its whole weight, and no more.
    misweights = np.abs(np.expm1(np.minimum(error[:count], 20)))
    density_error = float(np.sqrt(np.mean(misweights**2)))
    # One stray draw can rule that rms. This is the most that they could move a probability, a mean or an sd.
    offsets = np.abs(trials[:count] - trials[:count].mean(axis=0)) / (trials[:count].std(axis=0) + 1e-300)
    shift = (misweights @ np.maximum(1, np.maximum(offsets, offsets**2 / 2))).max() / count
    is_missed = (error > _MISSED) & (density + error > np.quantile(density[:count], 0.05))
    passed = (density_error < LIMIT or shift < LIMIT / 2) and is_missed[count:].mean() < 0.02
    return Check(bool(passed), 0, float(np.sqrt(np.nanmean(z**2))), density_error), true_density

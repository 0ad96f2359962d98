"""Sampling with a stand-in for a slow model, which is checked against the model and refined until it passes."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple

import numpy as np

from phasefit.arrays import Array
from phasefit.inference.block import Block
from phasefit.inference.least_squares import Optimum
from phasefit.inference.problem import Problem
from phasefit.inference.terrain import local_covariance
from phasefit.models.base import caller_of
from phasefit.models.caller import Caller, StandIn
from phasefit.models.emulator import Patch, nearest_patch

ROUNDS = 4
LIMIT = 0.05  # on the rms error, both of the outputs in units of the noise and of the log density
_DRAWS, _BEYOND = 40, 16  # checked in each round: draws, and draws moved twice as far out
_WIDEN = 2.0


class Check(NamedTuple):
    """Of the stand-in against the model, at posterior draws that it was not made from."""

    passed: bool
    rounds: int
    output_error: float
    density_error: float
    calls: int = 0  # to a model that has no Caller to count them


def emulate(problem: Problem, optimum: Optimum, draw: Callable[[], Array], seed: int) -> Check:
    """Leave the Problem with a stand-in that has passed, or else with none. `draw` samples whatever it then is."""
    random = np.random.default_rng(seed)
    blocks = {
        block: caller for block in problem.blocks if (caller := caller_of(block.model)) and caller.is_slow
    }
    modes = [optimum, *optimum.others]
    clouds = [_around(problem, mode, random) for mode in modes]
    design = np.vstack(
        [_first_design(problem, cloud, mode.point) for cloud, mode in zip(clouds, modes, strict=True)]
    )
    check = Check(False, 0, np.nan, np.nan)
    with suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
        for number in range(1, ROUNDS + 1):
            for block, caller in blocks.items():
                _train(problem, block, caller, clouds, design)
            draws = draw()
            if not np.isfinite(draws).all():
                break
            trials = _trials(problem, draws, np.array([mode.point for mode in modes]), random)
            check = _check(problem, trials, list(blocks.values()))._replace(rounds=number)
            if check.passed:
                return check
            design = np.vstack([design, trials])
    for caller in blocks.values():
        caller.stand_ins, caller.sparing = {}, False
    return check


def _around(problem: Problem, mode: Optimum, random: np.random.Generator) -> Array:
    covariance = _WIDEN**2 * local_covariance(problem, mode)
    return _inside(problem, random.multivariate_normal(mode.point, covariance, 600, "ignore"))


def _inside(problem: Problem, points: Array) -> Array:
    return np.asarray(np.clip(points, problem.low, problem.high))


def _first_design(problem: Problem, cloud: Array, centre: Array) -> Array:
    """Half spread over the whole cloud, and half where the posterior is expected."""
    shapes = cloud[:, problem.shapes_curve]
    patch = Patch(shapes)
    wide = cloud[patch.spread_out(shapes, 2 * patch.terms + 4)]
    return np.vstack([centre, wide, centre + (cloud[: 2 * patch.terms] - centre) / _WIDEN])


def _train(problem: Problem, block: Block, caller: Caller, clouds: list[Array], design: Array) -> None:
    def rows(points: Array) -> Array:
        return caller.request(block.observable.name, block.fitted_at, block.given(problem.scope(points)))[1]

    request, known = caller.request(
        block.observable.name, block.fitted_at, block.given(problem.scope(design))
    )
    if not np.ptp(known, axis=0).any():
        return  # nothing of this block's model is free, so it is called once
    known = np.unique(known, axis=0)
    outputs = caller.truth(request, block.fitted_at, known)
    logarithmic = block.observable.log and not (outputs <= 0).any()
    patches = [Patch(rows(cloud)) for cloud in clouds]
    which = nearest_patch(patches, known)
    for number, patch in enumerate(patches):
        patch.learn(known[which == number], (np.log(outputs) if logarithmic else outputs)[which == number])
    caller.stand_ins[request] = StandIn(
        patches, logarithmic, np.where(np.ptp(known, axis=0), np.nan, known[0])
    )


def _trials(problem: Problem, draws: Array, modes: Array, random: np.random.Generator) -> Array:
    """Mass that the stand-in wrongly lacks would lie beyond its draws, so some are moved outwards."""
    chosen = draws[random.choice(len(draws), _DRAWS + _BEYOND)]
    far, size = chosen[_DRAWS:], draws.std(axis=0) + 1e-300
    centres = modes[(((far[:, None] - modes) / size) ** 2).sum(axis=-1).argmin(axis=1)]
    far += (far - centres) * problem.shapes_curve
    return _inside(problem, chosen)


def _check(problem: Problem, trials: Array, callers: list[Caller]) -> Check:
    def seen() -> tuple[Array, Array]:
        return problem.per_sample(trials, Block.standardised), problem.log_posterior(trials)

    outputs, density = seen()
    with _true_model(callers):
        true_outputs, true_density = seen()
    # A solver that fails now and then is no fault of the stand-in's. One that fails in a region is.
    lost = ~np.isfinite(true_density)
    error, inner = density - true_density, (np.arange(len(trials)) < _DRAWS) & ~lost
    error -= np.median(error[inner]) if inner.any() else np.nan
    output_error, density_error = (
        float(np.sqrt(np.mean(item[inner] ** 2))) for item in (outputs - true_outputs, error)
    )
    # An error matters the less, the lower the density is by both accounts.
    depth = np.maximum(np.median(density[:_DRAWS]) - np.maximum(density, true_density), 0)
    outliers = (np.abs(error) > 4 * LIMIT + depth / 5) & ~lost
    passed = output_error < LIMIT and density_error < LIMIT and not outliers.any() and lost[:_DRAWS].sum() < 2
    return Check(bool(passed), 0, output_error, density_error)


@contextmanager
def _true_model(callers: list[Caller]) -> Iterator[None]:
    kept = [caller.stand_ins for caller in callers]
    for caller in callers:
        caller.stand_ins = {}
    try:
        yield
    finally:
        for caller, stand_ins in zip(callers, kept, strict=True):
            caller.stand_ins = stand_ins

"""Independent ensembles, run until they agree and the target is met, or a cap is reached."""

import io
import math
import time
import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from phasefit.arrays import Array
from phasefit.files import write_atomic
from phasefit.inference.diagnostics import Mixing, mixing
from phasefit.inference.ensemble import Ensemble, Guide, LogDensity
from phasefit.inference.least_squares import Optimum
from phasefit.inference.problem import Problem
from phasefit.inference.proposal import Mixture, around
from phasefit.inference.terrain import local_covariance, ridges
from phasefit.progress import Progress

ENSEMBLES = 4
RHAT_LIMIT = 1.01
SAVE_EVERY = 2.0  # seconds, or twenty times what a save takes
_STRETCH = 48  # the most steps between two chances to save and to show progress
_LENGTH = 15  # autocorrelation times in a chain, below which its ESS is itself unreliable

_SLOW = 12  # with one more for each parameter, an autocorrelation time that calls for a better proposal
_ADAPTATIONS = 4  # the most times that a slow chain is discarded for one
_TO_LEARN_FROM = 100  # steps, the fewest to which a better proposal is fitted
_LONG_RUN = 10_000  # effective samples, above which more walkers and a thorough warm-up repay their cost
_STUCK = 0.1  # of the median walker's moves, below which one is stuck


@dataclass(frozen=True)
class Target:
    ess: int = 4000
    seed: int = 0
    max_steps: int = 5000
    brief_warm_up: bool = False  # for a rough chain, or one whose guide was fitted to the posterior


@dataclass
class Chains:
    draws: Array  # (ensembles, draws, parameters)
    mixing: Mixing
    shortfalls: list[str]  # why it has not converged; empty if it has
    facts: dict[str, int | float]


def sample_problem(
    problem: Problem,
    optimum: Optimum,
    target: Target,
    progress: Progress | None = None,
    checkpoint: Path | None = None,
    ridge: Callable[[], Mixture | None] | None = None,
) -> Chains:
    """`ridge` gives the Problem's `ridges`, to a caller that samples it more than once."""
    modes = [optimum, *optimum.others]
    points, covariances = [mode.point for mode in modes], [local_covariance(problem, mode) for mode in modes]
    along = ridge() if ridge else ridges(problem, optimum)
    return sample(problem.log_posterior, points, covariances, target, progress, checkpoint, along)


def sample(
    log_density: LogDensity,
    modes: list[Array],
    covariances: list[Array],
    target: Target,
    progress: Progress | None = None,
    checkpoint: Path | None = None,
    ridge: Mixture | None = None,
    bent: Callable[[Array], Array] | None = None,
) -> Chains:
    """Sample a batched density, which is NaN outside a model's domain. Ensembles start at different modes.

    A long run saves itself to `checkpoint` and resumes from it, so that path must be unique to the inputs.
    `bent` turns the sampled coordinates into those that are judged and returned.
    """
    report = progress or (lambda stage, done, total: None)
    size = len(modes[0])
    long = target.ess > _LONG_RUN
    # With a guide that was fitted to the posterior, an ensemble has little to learn for itself.
    is_guided = target.brief_warm_up and target.ess > 1000 and not long
    walkers = max(256 if long else 64 if target.ess > 1000 else 32, (6 if is_guided else 12) * size)
    slowest = (_SLOW + size) * (4 if is_guided else 1)
    needed = max(target.ess, _LENGTH * ENSEMBLES * walkers)
    everywhere = around(modes, covariances, widen=2.5)
    guide = Guide(everywhere.plus(ridge, 0.9), 0.12) if ridge else Guide(everywhere, 0.03)
    run = _Run([Ensemble(log_density, guide, (target.seed, i)) for i in range(ENSEMBLES)], checkpoint)
    if not run.resume(log_density):
        accepted = []
        for index, ensemble in enumerate(run.ensembles):
            report("warming up", index, ENSEMBLES)
            start = around([modes[index % len(modes)]], [covariances[index % len(modes)]], widen=1.5)
            accepted.append(
                ensemble.warm_up(walkers, start, thorough=long, brief=target.brief_warm_up and not long)
            )
        # A first guess at the autocorrelation time, so that one check of convergence is often enough.
        steps_per_sample = 1.6 / max(float(np.mean(accepted)), 0.3) ** 2
        run.planned = _even(max(steps_per_sample * needed / (ENSEMBLES * walkers), 40), target)

    mapped: list[Array] = []  # the chain so far, through `bent`
    while True:
        while run.steps < run.planned:
            report("sampling", run.steps, run.planned)
            run.extend(min(_STRETCH, run.planned - run.steps))
        report("sampling", run.steps, run.planned)
        chain = run.chain()
        if bent:
            mapped.append(_bent(chain[:, sum(piece.shape[1] for piece in mapped) :], bent))
        draws = _flatten(np.concatenate(mapped, axis=1) if bent else chain)
        mixed = mixing(draws)
        moves = (np.diff(chain[..., 0], axis=1) != 0).sum(axis=1)
        stuck = int((moves < _STUCK * np.median(moves)).sum() if np.median(moves) else moves.size)
        shortfalls = _shortfalls(mixed, stuck, target.ess, needed)
        if not shortfalls or run.steps >= _even(target.max_steps, target):
            break
        slow = draws.shape[0] * draws.shape[1] > slowest * mixed.ess.min()
        if slow and run.steps >= _TO_LEARN_FROM and run.ensembles[0].counts.adaptations < _ADAPTATIONS:
            run.start_again()
            mapped.clear()
        else:
            growth = float(np.clip(1.1 * needed / max(mixed.ess.min(), 1), 1.25, 3))
            run.planned = _even(run.steps * growth, target)

    counts = [ensemble.counts for ensemble in run.ensembles]
    facts: dict[str, int | float] = {
        "ensembles": ENSEMBLES,
        "walkers": walkers,
        "steps": run.steps,
        "max_steps": target.max_steps,
        "resumed_at_step": run.resumed_at,
        "warm_up_steps": max(each.warm_up for each in counts),
        "acceptance": float(moves.mean() / (run.steps - 1)),
        "evaluations": sum(each.evaluations for each in counts),
        "outside_domain": sum(each.outside for each in counts),
        "restarted_in_warm_up": sum(each.restarted for each in counts),
        "stuck_walkers": stuck,
    }
    return Chains(draws, mixed, shortfalls, facts)


def _even(steps: float, target: Target) -> int:
    return 2 * min(math.ceil(steps / 2), target.max_steps // 2)


def _bent(chain: Array, bent: Callable[[Array], Array]) -> Array:
    """Only a walker that has moved needs mapping."""
    by_walker = chain.transpose(0, 2, 1, 3)
    flat = by_walker.reshape(-1, chain.shape[-1])
    is_new = np.append(True, (flat[1:] != flat[:-1]).any(axis=1))
    found = bent(flat[is_new])[np.cumsum(is_new) - 1]
    return np.asarray(found.reshape(*by_walker.shape[:-1], -1).transpose(0, 2, 1, 3))


def _flatten(chain: Array) -> Array:
    """One chain per ensemble, since its walkers are not independent of each other.

    The early half of every walker's path comes first, then the late halves. So split R-hat sees drift
    and disagreement between ensembles, and the ESS sees each walker's own autocorrelation.
    """
    ensembles, steps, walkers, size = chain.shape
    halves = chain.reshape(ensembles, 2, steps // 2, walkers, size)
    return halves.transpose(0, 1, 3, 2, 4).reshape(ensembles, -1, size)


def by_step(draws: Array, walkers: int) -> Array:
    """One parameter's (ensembles, draws) as (ensembles, steps, walkers) again."""
    return draws.reshape(len(draws), 2, walkers, -1).transpose(0, 1, 3, 2).reshape(len(draws), -1, walkers)


def _shortfalls(mixed: Mixing, stuck: int, wanted: int, needed: int) -> list[str]:
    found = []
    if (rhat := mixed.rhat.max()) >= RHAT_LIMIT:
        found.append(f"the ensembles disagree (R-hat {rhat:.3f}, limit {RHAT_LIMIT})")
    if (ess := mixed.ess.min()) < wanted:
        found.append(f"it has {ess:.0f} effective samples of the {wanted} wanted")
    elif ess < needed:
        found.append(f"its chains are shorter than {_LENGTH} autocorrelation times")
    if stuck:
        found.append(f"{stuck} walkers are stuck")
    return found


class _Run:
    """The ensembles and their chains so far, saved every few seconds."""

    def __init__(self, ensembles: list[Ensemble], checkpoint: Path | None) -> None:
        self.ensembles, self._checkpoint = ensembles, checkpoint
        self.steps = self.planned = self.resumed_at = 0
        self._pieces: list[Array] = []
        self._next_save = time.monotonic() + SAVE_EVERY

    def extend(self, steps: int) -> None:
        self._pieces.append(np.stack([ensemble.advance(steps)[0] for ensemble in self.ensembles]))
        self.steps += steps
        if self._checkpoint and (began := time.monotonic()) > self._next_save:
            self._save(self._checkpoint)
            self._next_save = time.monotonic() + max(SAVE_EVERY, 20 * (time.monotonic() - began))

    def start_again(self) -> None:
        """Discard the draws so far, after each ensemble has learnt from its own."""
        for ensemble, chain in zip(self.ensembles, self.chain(), strict=True):
            ensemble.adapt_again(chain)
            ensemble.advance(_STRETCH // 2)
        self._pieces, self.steps = [], 0

    def chain(self) -> Array:
        """(ensembles, steps, walkers, parameters)"""
        self._pieces = [np.concatenate(self._pieces, axis=1)]
        return self._pieces[0]

    def _save(self, path: Path) -> None:
        arrays = {f"{i}.{k}": v for i, item in enumerate(self.ensembles) for k, v in item.to_arrays().items()}
        buffer = io.BytesIO()
        np.savez(buffer, chain=self.chain(), planned=self.planned, **arrays)  # type: ignore[arg-type]
        write_atomic(path, buffer.getvalue())

    def resume(self, log_density: LogDensity) -> bool:
        if self._checkpoint is None:
            return False
        try:
            with np.load(self._checkpoint, allow_pickle=False) as file:
                saved = dict(file)
        except (OSError, ValueError, EOFError, zipfile.BadZipFile):
            return False  # no checkpoint, or a damaged one: starting afresh gives the same draws
        # A user's model may have changed meanwhile.
        if not np.allclose(
            log_density(saved["0.position"][:8]), saved["0.density"][:8], rtol=1e-7, atol=1e-6
        ):
            return False
        for index, ensemble in enumerate(self.ensembles):
            ensemble.restore({key[2:]: value for key, value in saved.items() if key.startswith(f"{index}.")})
        self._pieces, self.planned = [saved["chain"]], int(saved["planned"])
        self.steps = self.resumed_at = saved["chain"].shape[1]
        return True

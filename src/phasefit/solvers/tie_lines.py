"""The two liquids into which a feed of any number of components splits."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from phasefit.arrays import Array, Mask
from phasefit.solvers.flash import equal_fugacities, rachford_rice
from phasefit.solvers.stability import TRIVIAL, Feed, towards_another_liquid

_NUDGE, _TOLERANCE = 1e-7, 1e-6  # the last step of Newton's method leaves an error of about its square
_MOST_STEPS = 40
_SHALLOWEST = 1e-10  # of G / RT: a gain that is worth following, since Newton's method then decides
_FIRST_DROP = 0.02  # the share of a liquid that the test of stability has just found
_LONGEST = 0.3  # in one step: of the largest |ln K|, and in the share
_WORTH_DROPPING = 60  # finished points, from which it pays to set up the fluid again without them
_AT_ONCE = 800  # points, whose arrays then fit in the cache


class TieLines(NamedTuple):
    """Components lie along the first axis. All is NaN where no tie line, even prolonged, passes through the feed."""

    first: Array
    second: Array
    share: (
        Array  # of the feed's moles in the second liquid; beyond 0 to 1 where the feed lies outside the gap
    )

    @property
    def splits(self) -> Mask:
        return np.asarray((self.share > 0) & (self.share < 1))

    def turned(self, which: Mask) -> "TieLines":
        first, second = np.where(which, (self.second, self.first), (self.first, self.second))
        return TieLines(first, second, np.where(which, 1 - self.share, self.share))


def two_liquids(feed: Feed) -> TieLines:
    """With no guess, and NaN where a feed stays whole. A tie line under about 0.02 long may be missed."""
    ln_K = towards_another_liquid(feed, least=_SHALLOWEST)
    found = tie_lines(feed, ln_K, np.full(len(feed.T), _FIRST_DROP))
    if (
        left := np.isfinite(ln_K[0]) & ~found.splits
    ).any():  # substitution is slower, and comes from further away
        part = feed.take(left)
        ln_K = equal_fugacities(part, ln_K[:, left], "liquid")
        for whole, again in zip(found, tie_lines(part, ln_K, rachford_rice(ln_K, part)[0]), strict=True):
            whole[..., left] = again
    return TieLines(*(np.where(found.splits, item, np.nan) for item in found))


def tie_lines(feed: Feed, ln_K: Array, share: Array, most_steps: int = _MOST_STEPS) -> TieLines:
    """By Newton's method, from a guess of ln(second / first) and of the share. Nothing tests that they are stable."""
    unknowns = np.vstack([ln_K, share])
    with np.errstate(all="ignore"):
        for piece in np.array_split(np.arange(len(share)), 1 + len(share) // _AT_ONCE):
            unknowns[:, piece] = _solved(feed.take(piece), unknowns[:, piece], most_steps)
        first, second = _amounts(feed.z, unknowns)
        return TieLines(first / first.sum(axis=0), second / second.sum(axis=0), unknowns[-1])


def _amounts(z: Array, unknowns: Array) -> Array:
    """(2, components, ...)"""
    K = np.exp(unknowns[:-1])
    first = z / (1 + unknowns[-1] * (K - 1))
    return np.array([first, first * K])


def _solved(feed: Feed, unknowns: Array, steps: int) -> Array:
    """NaN where it does not converge in so many steps."""
    found, moving = np.full(unknowns.shape, np.nan), np.asarray(np.isfinite(unknowns).all(axis=0))
    ln_phi = feed.in_one_root("liquid")
    while steps and moving.any():
        if (~moving).sum() > max(moving.sum(), _WORTH_DROPPING):
            found[:, moving] = _solved(feed.take(moving), unknowns[:, moving], steps)
            break
        step = _newton_step(ln_phi, feed.z, unknowns)
        unknowns, steps = _moved(unknowns, step), steps - 1
        moving &= np.abs(unknowns[:-1]).max(axis=0) > TRIVIAL
        is_done = moving & (np.abs(step).max(axis=0) < _TOLERANCE)
        found[:, is_done], moving = unknowns[:, is_done], moving & ~is_done
    return found


def _newton_step(ln_phi: Callable[[Array], Array], z: Array, unknowns: Array) -> Array:
    size = len(unknowns)
    near = unknowns[:, None] + _NUDGE * np.eye(size, size + 1, 1)[..., None]
    both = _amounts(z[:, None], near)
    first, second = ln_phi(both.swapaxes(0, 1)).swapaxes(0, 1)
    misses = np.concatenate([near[:-1] + second - first, [(both[0] - both[1]).sum(axis=0)]])
    jacobians = ((misses[:, 1:] - misses[:, :1]) / _NUDGE).transpose(2, 0, 1)
    # Where the determinant is negative, Newton's step leads to the trivial solution. So move away from that.
    determinant = np.linalg.det(jacobians)
    jacobians[~(determinant > 0)] = np.eye(size)
    step = np.linalg.solve(jacobians, -misses[:, 0].T[..., None])[..., 0].T
    return np.where(determinant <= 0, np.vstack([unknowns[:-1], 0.5 - unknowns[-1]]), step)


def _moved(here: Array, step: Array) -> Array:
    """A short way along the step, and short of the shares at which a fraction would have no bound."""
    reach = np.maximum(np.abs(step[:-1]).max(axis=0) / np.abs(here[:-1]).max(axis=0), np.abs(step[-1]))
    there = here + step * np.minimum(1, _LONGEST / reach)
    poles = -1 / np.expm1([there[:-1].max(axis=0), there[:-1].min(axis=0)])
    low, high = np.where([poles[0] < 0, poles[1] > 1], poles, [[-np.inf], [np.inf]])
    inside = np.clip(here[-1], 0, 1)
    there[-1] = np.clip(there[-1], inside + 0.9 * (low - inside), inside + 0.9 * (high - inside))
    return there

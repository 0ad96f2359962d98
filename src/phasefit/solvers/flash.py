"""What a feed splits into at T and p (Michelsen, Fluid Phase Equilib. 9 (1982) 21)."""

from typing import NamedTuple

import numpy as np

from phasefit.arrays import Array, Mask
from phasefit.fluids.base import Root
from phasefit.solvers.phase_share import phase_share
from phasefit.solvers.stability import TRIVIAL, Feed, fixed_point, instability


class Split(NamedTuple):
    """Components lie along the first axis, and points along the last."""

    two_phases: Mask
    vapour_fraction: Array  # of the moles; NaN for one phase
    ln_K: Array  # ln(y / x)
    ln_fugacity: Array  # of f / p


def flash(feed: Feed, ln_K: Array | None = None) -> Split:
    """A guess of `ln_K` that leads to two phases saves the test of stability; NaN is no guess."""
    ln_z = np.log(feed.z)
    found = Split(
        np.zeros(len(feed.T), dtype=bool),
        np.full(len(feed.T), np.nan),
        np.full(ln_z.shape, np.nan),
        ln_z + feed.ln_phi(feed.z),
    )
    for guess in (ln_K, None) if ln_K is not None else (None,):
        if guess is None:
            guess = np.full(ln_z.shape, np.nan)
            if not found.two_phases.all():
                guess[:, ~found.two_phases] = instability(feed.take(~found.two_phases))
        if (open_ := np.asarray(np.isfinite(guess).all(axis=0))).any():
            split = _two_phases(feed.take(open_), guess[:, open_])
            for whole, part in zip(found, split, strict=True):
                whole[..., np.flatnonzero(open_)[split.two_phases]] = part[..., split.two_phases]
    return found


def _two_phases(feed: Feed, ln_K: Array) -> Split:
    ln_K = equal_fugacities(feed, ln_K, "stable")
    share, both = rachford_rice(ln_K, feed)
    ln_f = np.log(both[:, 0]) + feed.ln_phi(both[:, 0])
    if feed.fluid.equation_of_state:  # the vapour is the phase that is richer in the more volatile components
        heavier = np.array([item.Tc for item in feed.fluid.estimates]) @ (both[:, 1] - both[:, 0]) > 0
    else:
        heavier = feed.is_liquid(both[:, 1])
    return Split(
        _are_distinct(ln_K, share), np.where(heavier, 1 - share, share), np.where(heavier, -ln_K, ln_K), ln_f
    )


def equal_fugacities(feed: Feed, ln_K: Array, root: Root) -> Array:
    return fixed_point(lambda ln_K, which: _substituted(feed.take(which), ln_K, root), ln_K, 0 * ln_K, 1e-11)


def _substituted(feed: Feed, ln_K: Array, root: Root) -> Array:
    return -np.diff(feed.ln_phi(rachford_rice(ln_K, feed)[1], root), axis=1)[:, 0]


def rachford_rice(ln_K: Array, feed: Feed) -> tuple[Array, Array]:
    """The share of the phase that K leads to, by Rachford and Rice, and both compositions."""
    rise = np.expm1(ln_K)
    share = phase_share(feed.z, rise)
    share = np.where(np.isnan(share), (feed.z * rise).sum(axis=0) > 0, share)
    x = feed.z / (1 + share * rise)
    return share, np.stack([x, x * np.exp(ln_K)], axis=1)


def _are_distinct(ln_K: Array, share: Array) -> Mask:
    return np.asarray((np.abs(ln_K).max(axis=0) > TRIVIAL) & (share > 0) & (share < 1))

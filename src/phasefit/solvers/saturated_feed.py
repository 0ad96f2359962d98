"""How much solute a whole feed holds before a solid forms, whether it is a gas, a liquid or both."""

import numpy as np

from phasefit.arrays import Array, Index, Mask, Numeric
from phasefit.data.conditions import STABLE, Conditions
from phasefit.declarations import Values
from phasefit.fluids.base import Fluid
from phasefit.roots import rising_root
from phasefit.solvers.flash import flash
from phasefit.solvers.phase_share import phase_share
from phasefit.solvers.stability import TRIVIAL, Feed, fixed_point, instability

TWO_PHASES = "gas + liquid"
_DILUTE = 0.01  # below which the solute is taken not to move the phase boundary by as much as _MARGIN
_MARGIN = 0.04  # in T
_RICHER = 1.25  # the margin in the level
_RICHEST, _PUREST = 0.5, 1 - 1e-6  # in solute, that a phase is taken to be at first, and ever
_SCARCER = 2.0  # in ln K


def feed_at(
    fluid: Fluid, values: Values, T: Numeric, p: Numeric, y: Numeric, which: Mask | None = None
) -> Feed:
    """The points in `which`, or all of them."""
    which = np.ones(np.broadcast_shapes(*map(np.shape, (T, p, y))), dtype=bool) if which is None else which

    def flat(item: Numeric) -> Array:
        return np.broadcast_to(item, which.shape)[which]

    return Feed(fluid, values.changed(flat), flat(T), flat(p), np.array(fluid.system.feed(flat(y))))


def saturated_feed(
    fluid: Fluid, at: Conditions, values: Values, ln_ideal: Numeric, one_phase: Array
) -> Array:
    """`one_phase` is the solubility if the feed does not split, and `ln_ideal` is ln(solid's fugacity / p)."""
    doubtful = ~at.once(_Safe, fluid).holds(one_phase) & (ln_ideal < 0) & (at.phases == STABLE)
    if not doubtful.any():
        return one_phase
    y = np.array(np.broadcast_to(one_phase, doubtful.shape))
    start = np.where(np.isfinite(y), y, 0.05)
    guess = instability(feed_at(fluid, values, at["T"], at["p"], start, doubtful))
    splits = np.isfinite(guess[0]) | np.isnan(y[doubtful])
    doubtful[doubtful] = splits
    if not splits.any():
        return y
    target, ln_K = np.broadcast_to(ln_ideal, y.shape)[doubtful], guess[:, splits]
    feed = feed_at(fluid, values, at["T"], at["p"], start, doubtful)
    found = _by_substitution(feed, target, ln_K) if fluid.system.others else np.full(len(target), np.nan)
    # No stable feed gives the solute a higher fugacity than it has alone.
    alone = feed.ln_phi(np.array(fluid.system.feed(np.ones(len(target)))))[1]
    if (left := np.isnan(found) & ~(alone < target)).any():
        found[left] = _by_flashes(feed.take(left), target[left], ln_K[:, left])
    y[doubtful] = found
    return y


def _by_substitution(feed: Feed, target: Array, ln_K: Array) -> Array:
    """The solid sets the solute's share of both phases, so only the solvent is flashed. NaN where that fails.

    The solute's row of the unknowns is ln of its mole fraction in the second phase, and a last row in the first.
    """
    solvent = np.array(feed.fluid.system.feed(np.zeros(len(feed.T))))

    def split(unknowns: Array, which: Index) -> tuple[Array, Array]:
        solute = np.minimum(np.exp(unknowns[[-1, 1]]), _PUREST)
        # These K are of the phases without their solute.
        rise = np.expm1(unknowns[:-1] + np.log1p(-solute[0]) - np.log1p(-solute[1]))
        rise[solvent[:, which] == 0] = 0.0
        share = np.clip(phase_share(solvent[:, which], rise), 0, 1)
        share = np.where(np.isnan(share), rise.max(axis=0) > 0, share)
        first = solvent[:, which] / (1 + share * rise)
        both = np.stack([first, first * (1 + rise)], axis=1) * (1 - solute)
        both[1] = solute
        return share, both

    def substituted(unknowns: Array, which: Index) -> Array:
        first, second = feed.take(which).ln_phi(split(unknowns, which)[1]).transpose(1, 0, 2)
        found = np.vstack([first - second, target[which] - first[1]])
        found[1] = target[which] - second[1]
        return found

    start, every = np.vstack([ln_K, np.log(feed.z[1])]), np.arange(len(feed.T))
    start[1] = np.fmin(start[1] + start[-1], np.log(_RICHEST))
    start[np.isnan(start)] = -_SCARCER  # with no other phase in sight, try the molten solute
    unknowns = fixed_point(substituted, start, np.full(start.shape, np.inf), 1e-10)
    share, both = split(unknowns, every)
    converged = np.abs(substituted(unknowns, every) - unknowns).max(axis=0) < 1e-8
    converged &= unknowns[[-1, 1]].max(axis=0) < np.log(_PUREST)
    per_solvent = (np.array([1 - share, share]) * both[1] / (1 - both[1])).sum(axis=0)
    level = np.where(converged, per_solvent / (1 + per_solvent), np.nan)
    distinct = np.abs(np.log(both[:, 1] / both[:, 0])) > TRIVIAL
    if (whole := converged & ~((share > 0) & (share < 1) & distinct.any(axis=0))).any():
        alone = feed.take(whole)._replace(z=np.array(feed.fluid.system.feed(level[whole])))
        level[whole] = np.where(np.isnan(instability(alone)[0]), level[whole], np.nan)
    return level


def _by_flashes(feed: Feed, target: Array, ln_K: Array) -> Array:
    """Far slower, but it cannot lose its way."""

    def excess(ln_y: Array) -> Array:
        found = flash(feed._replace(z=np.array(feed.fluid.system.feed(np.exp(ln_y)))), ln_K)
        ln_K[:] = np.where(found.two_phases, found.ln_K, ln_K)
        return np.asarray(found.ln_fugacity[1] - target)

    first = np.log(feed.z[1])
    return np.exp(rising_root(excess, first, first - 25, 0.0, tolerance=1e-9))


def phase_names(fluid: Fluid, values: Values, T: Array, p: Array, y: Array) -> list[str]:
    """Of a feed. Its critical point is taken as the mean of its components'."""
    feed = feed_at(fluid, values, T, p, np.where(y > 0, y, 1e-12))
    Tc, size = (
        np.array(column) @ feed.z for column in zip(*(item[:2] for item in fluid.estimates), strict=True)
    )
    dense = fluid.reduced_density(list(feed.z), _density(feed)) > 1
    names = np.where(
        Tc < feed.T,
        np.where(feed.p > Tc / size, "supercritical fluid", "gas"),
        np.where(dense, "liquid", "gas"),
    )
    return list(map(str, np.where(np.isfinite(instability(feed)[0]), TWO_PHASES, names)))


def _density(feed: Feed) -> Array:
    return np.asarray(
        feed.fluid.equation(Conditions({"T": feed.T}), feed.values)(feed.p, list(feed.z), "stable").density
    )


class _Safe:
    """Levels of solute at which a feed is far from splitting, so that a fit in one phase seldom pays for a flash.

    They are judged with the default parameters, and margins in T and in the level.
    """

    def __init__(self, at: Conditions, fluid: Fluid) -> None:
        self._values = fluid.defaults()
        self._fluid, self._T, self._p = fluid, at["T"], at["p"]
        T = at["T"] * np.linspace(1 - _MARGIN, 1 + _MARGIN, 3)[:, None]
        feed = feed_at(fluid, self._values, T, at["p"], 1e-12)
        density, stable = _density(feed).reshape(T.shape), np.isnan(instability(feed)[0]).reshape(T.shape)
        far = stable.all(axis=0) & (density[0] < 1.6 * density[-1])
        solute = fluid.system.need("solute")
        may_melt = at["T"] > 0.85 * solute.constant("T_triple") if solute.has("T_triple") else True
        self._below = np.where(far & np.logical_not(may_melt), _DILUTE, 0.0)
        self._hopeless = np.where(far, 0.7, 0.0)  # from where it is not worth asking

    def holds(self, y: Array) -> Mask:
        level = np.nan_to_num(y).reshape(-1, len(self._T))
        level = np.where(level < self._hopeless, level, 0.0).max(axis=0)
        if (new := level > self._below).any():
            feed = feed_at(self._fluid, self._values, self._T, self._p, _RICHER * level, new)
            stable = np.zeros(len(new), dtype=bool)
            stable[new] = np.isnan(instability(feed)[0])
            self._below[stable], self._hopeless[new & ~stable] = (
                1.1 * level[stable],
                0.9 * level[new & ~stable],
            )
        return np.asarray(y < self._below)

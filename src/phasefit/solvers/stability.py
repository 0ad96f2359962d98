"""Whether a phase would rather split: the tangent-plane test (Michelsen, Fluid Phase Equilib. 9 (1982) 1)."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from phasefit.arrays import Array, Index, Mask, Numeric
from phasefit.data.conditions import Conditions
from phasefit.declarations import Remark, Values
from phasefit.fluids.base import Composition, Fluid, Root

SPLITS = Remark("the model splits the liquid in two", "splits")
TRIVIAL = 1e-3  # the largest |ln K| of a phase that is the feed itself
_MOST_STEPS, _MOST_DAMPED = 400, 1 / 16
_NEARLY_PURE = 4.0  # by which a trial phase's other components are scarcer than in the feed, in the logarithm
_DEPTH = 1e-6  # of the Gibbs energy over RT, by which another liquid must be more stable


class Feed(NamedTuple):
    """Flat arrays, and so is each batched value."""

    fluid: Fluid
    values: Values
    T: Array
    p: Array
    z: Array  # (components, points)

    def take(self, which: Index | Mask) -> "Feed":
        values = self.values.changed(lambda item: item[which])
        return Feed(self.fluid, values, self.T[which], self.p[which], self.z[:, which])

    def ln_phi(self, amounts: Array, root: Root = "stable") -> Array:
        """At T and p, for (components, ..., points) amounts."""
        if root == "stable" and not self.fluid.equation_of_state:
            liquid, gas = self._by_each_root(list(amounts / amounts.sum(axis=0)))
            return np.where(self.is_liquid(amounts), liquid, gas)
        return self.in_one_root(root)(amounts)

    def in_one_root(self, root: Root) -> Callable[[Array], Array]:
        """`ln_phi` for many calls. Among an activity model's liquids the vapour pressures cancel, and are left out."""
        at = Conditions({"T": self.T})
        by_activities = root == "liquid" and not self.fluid.equation_of_state
        ln_gamma = self.fluid.ln_gamma(at, self.values) if by_activities else None
        equation = None if by_activities else self.fluid.equation(at, self.values)

        def ln_phi(amounts: Array) -> Array:
            z = list(amounts / amounts.sum(axis=0))
            of = ln_gamma(self.p, z) if ln_gamma else equation(self.p, z, root).ln_phi  # type: ignore[misc]
            return np.array([of(i) for i in range(len(z))])

        return ln_phi

    def is_liquid(self, amounts: Array) -> Mask:
        """Whether the stable root is. An equation of state's is where it is denser than at the critical point."""
        z = list(amounts / amounts.sum(axis=0))
        if not self.fluid.equation_of_state:
            liquid, gas = self._by_each_root(z)
            return np.asarray((z * (liquid - gas)).sum(axis=0) < 0)
        density = self.fluid.equation(Conditions({"T": self.T}), self.values)(self.p, z, "stable").density
        return np.asarray(self.fluid.reduced_density(z, density) > 1)

    def _by_each_root(self, z: Composition) -> Array:
        equation = self.fluid.equation(Conditions({"T": self.T}), self.values)
        states = equation(self.p, z, "liquid"), equation(self.p, z, "gas")
        return np.array([[state.ln_phi(i) for i in range(len(z))] for state in states])


def feeds(fluid: Fluid, values: Values, T: Numeric, p: Numeric, z: Array) -> tuple[Feed, tuple[int, ...]]:
    """For every set of values at every point, and the shape that was flattened. z is (components, points)."""
    batched = (item.shape for item in values.values() if isinstance(item, np.ndarray))
    shape = np.broadcast_shapes(np.shape(T), np.shape(p), z.shape[1:], *batched)

    def flat(item: Numeric) -> Array:
        return np.broadcast_to(item, shape).ravel()

    return Feed(fluid, values.changed(flat), flat(T), flat(p), np.array(list(map(flat, z)))), shape


def instability(feed: Feed) -> Array:
    """ln K towards a phase that would lower the Gibbs energy; NaN where none is found.

    The trials are a vapour, a liquid, one between, and the nearly pure solute.
    """
    ln_z = np.log(np.maximum(feed.z, 1e-300))
    wilson = np.array([item.ln_p(feed.T) for item in feed.fluid.estimates]) - np.log(feed.p)
    starts = [ln_z + wilson, ln_z - wilson, ln_z - wilson / 4, _nearly_pure(ln_z, 1)]
    depth, ln_K = tangent_plane(feed, ln_z + feed.ln_phi(feed.z), starts, "stable")
    return np.where(depth > 1e-9, ln_K, np.nan)


def another_liquid(feed: Feed, root: Root = "liquid", handicap: float = 0.0) -> Mask:
    """Whether some liquid is more stable than a feed in this `root`.

    The `handicap` is added to ln of the solute's fugacity in that liquid.
    """
    return np.asarray(np.isfinite(towards_another_liquid(feed, root, handicap)[0]))


def towards_another_liquid(
    feed: Feed, root: Root = "liquid", handicap: float = 0.0, least: float = _DEPTH
) -> Array:
    """ln K towards that liquid; NaN where there is none."""
    ln_z = np.log(np.maximum(feed.z, 1e-300))
    potentials = ln_z + feed.ln_phi(feed.z, root)
    potentials[1] -= handicap
    starts = [_nearly_pure(ln_z, i) for i in range(len(ln_z))]
    depth, ln_K = tangent_plane(feed, potentials, starts, "liquid")
    return np.where(depth > least, ln_K, np.nan)


def tangent_plane(feed: Feed, potentials: Array, starts: Sequence[Array], root: Root) -> tuple[Array, Array]:
    """How far below the plane through the feed's ln(z phi) the deepest trial phase ends, and its ln K."""
    count = len(feed.T)
    each = np.tile(np.arange(count), len(starts))
    trials, ln_z = feed.take(each), np.log(np.maximum(feed.z, 1e-300))[:, each]

    def substituted(ln_W: Array, which: Index) -> Array:
        return potentials[:, each[which]] - trials.take(which).ln_phi(np.exp(ln_W - ln_W.max(axis=0)), root)

    ln_W = fixed_point(substituted, np.concatenate(starts, axis=1), ln_z, 1e-6)
    distinct = np.abs(ln_W - ln_z).max(axis=0) > TRIVIAL
    # The distance itself, which holds also where the substitution has not settled.
    ln_w = ln_W - np.logaddexp.reduce(ln_W, axis=0)
    below = (np.exp(ln_w) * (substituted(ln_W, np.arange(len(each))) - ln_w)).sum(axis=0)
    depth = np.where(distinct, np.nan_to_num(below), 0).reshape(len(starts), count)
    return depth.max(axis=0), (ln_W - ln_z)[:, depth.argmax(axis=0) * count + np.arange(count)]


def _nearly_pure(ln_z: Array, i: int) -> Array:
    return np.where(np.arange(len(ln_z))[:, None] == i, 0.0, ln_z - _NEARLY_PURE)


def fixed_point(
    substituted: Callable[[Array, Index], Array], start: Array, trivial: Array, tolerance: float
) -> Array:
    """Successive substitution, with every fifth step stretched along the slowest direction.

    Where unlike molecules attract strongly it would swing to and fro, so a step that turns back halves all later ones.
    """
    damping = np.ones(start.shape[1])
    found, moving, last = start.copy(), np.arange(start.shape[1]), np.zeros(start.shape)
    for count in range(1, _MOST_STEPS):
        step = substituted(found[:, moving], moving) - found[:, moving]
        stretch: Numeric = 1.0
        if count % 5 == 0:
            ratio = (step * step).sum(axis=0) / (step * last[:, moving]).sum(axis=0)
            stretch = np.where(
                (ratio > 0) & (ratio < 1), np.clip(0.5 / np.abs(step).max(axis=0), 1, 1 / (1 - ratio)), 1
            )
        swings = (step * last[:, moving]).sum(axis=0) < -0.5 * (last[:, moving] ** 2).sum(axis=0)
        damping[moving[swings]] = np.maximum(damping[moving[swings]] / 2, _MOST_DAMPED)
        found[:, moving] += damping[moving] * stretch * step
        last[:, moving] = step
        apart = np.abs(found[:, moving] - trivial[:, moving]).max(axis=0) > TRIVIAL / 2
        if not len(moving := moving[(np.abs(step).max(axis=0) > tolerance) & apart]):
            break
    return found

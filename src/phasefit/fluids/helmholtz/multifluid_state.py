"""The whole multi-fluid model at any composition, for whole batches."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from phasefit.arrays import Array, Mask, Numeric
from phasefit.fluids.base import Composition, Root, State, mean
from phasefit.fluids.helmholtz.density import density_near, density_of
from phasefit.fluids.helmholtz.multifluid_pairs import Reducing, ReferencePair
from phasefit.species.helmholtz import Alpha, Helmholtz
from phasefit.species.reference import ReferenceFluid


class Link(NamedTuple):
    """Components i and j, with the reducing parameters in use."""

    i: int
    j: int
    pair: ReferencePair
    reducing: Reducing


class Mixture(NamedTuple):
    fluids: Sequence[ReferenceFluid]
    links: Sequence[Link]
    T: Array

    def state(self, p: Numeric, z: Composition, root: Root | Array) -> State:
        """`root` may also be a density, whose branch is then followed to its end."""
        (Tr, by_Tr), (vr, by_vr) = self._reducing(z)
        # The equations' gas constants differ in the sixth digit. One mixture needs one, and takes the solvent's.
        tau, ideal = Tr / self.T, p * vr / (self.fluids[0].R * self.T)
        tau, ideal, *z = np.broadcast_arrays(tau, ideal, *z)
        weights = np.stack([*z, *(z[link.i] * z[link.j] * link.pair.weight for link in self._departing)], -1)
        energy = _together(*self.fluids, *(link.pair for link in self._departing))

        def alpha(delta: Array, where: Mask) -> Alpha:
            return energy.blended(tau[where], delta, weights[where])[0]

        if isinstance(root, np.ndarray):
            delta = density_near(alpha, ideal, root * vr)
        else:
            delta = density_of(alpha, ideal, root, vr)
        sums, each = energy.blended(tau.ravel(), delta.ravel(), weights.reshape(tau.size, weights.shape[-1]))
        whole, parts = Alpha(*np.reshape(sums, (4, *tau.shape))), each.T.reshape(len(each.T), *tau.shape)
        # n d(n alpha)/dn_i at constant tau and delta is linear in the pure parts and quadratic in the rest.
        partial = list(parts[: len(z)])
        for link, part in zip(self._departing, parts[len(z) :], strict=True):
            others = {link.i: z[link.j], link.j: z[link.i]}
            both = z[link.i] * z[link.j]
            partial = [
                own + (others.get(k, 0) - both) * link.pair.weight * part for k, own in enumerate(partial)
            ]
        ln_Z = np.log(ideal / delta)
        return State(
            delta / vr,
            lambda i: partial[i] + whole.by_delta * (1 + by_vr[i]) + whole.by_tau * by_Tr[i] - ln_Z,
        )

    @property
    def _departing(self) -> list[Link]:
        return [link for link in self.links if link.pair.weight]

    def _reducing(self, z: Composition) -> list[tuple[Numeric, list[Numeric]]]:
        T, v = [fluid.T_reducing for fluid in self.fluids], [fluid.v_reducing for fluid in self.fluids]
        of_T = [(i, j, r.betaT, r.gammaT * np.sqrt(T[i] * T[j])) for i, j, _, r in self.links]
        of_v = [
            (i, j, r.betaV, r.gammaV * (np.cbrt(v[i]) + np.cbrt(v[j])) ** 3 / 8) for i, j, _, r in self.links
        ]
        return [_gerg(z, T, of_T), _gerg(z, v, of_v)]


@lru_cache(maxsize=16)
def _together(*owners: ReferenceFluid | ReferencePair) -> Helmholtz:
    """Of the pure fluids, and of their pairs' departure functions."""
    return Helmholtz(*([item.terms] if isinstance(item, ReferencePair) else item.terms for item in owners))


def _gerg(
    z: Composition, pure: Sequence[float], cross: Sequence[tuple[int, int, Numeric, Numeric]]
) -> tuple[Numeric, list[Numeric]]:
    """A reducing function Y, and n d ln Y / dn_i for each component."""
    slopes = [2 * share * own for share, own in zip(z, pure, strict=True)]
    for i, j, beta, size in cross:
        below = beta * beta * z[i] + z[j] + 1e-300
        shape, factor = z[i] * z[j] * (z[i] + z[j]) / below, 2 * beta * size / below
        slopes[i] = slopes[i] + factor * (z[j] * (2 * z[i] + z[j]) - beta * beta * shape)
        slopes[j] = slopes[j] + factor * (z[i] * (z[i] + 2 * z[j]) - shape)
    value = mean(z, slopes) / 2  # it is homogeneous, of degree 2
    return value, [slope / value - 2 for slope in slopes]

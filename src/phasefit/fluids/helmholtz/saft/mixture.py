"""The sum of PC-SAFT's terms, and the state that follows from it."""

import math
from collections.abc import Mapping, Sequence
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from phasefit.arrays import Array, Mask, Numeric
from phasefit.constants import N_A, R
from phasefit.fluids.base import Composition, Matrix, Root, State, mean
from phasefit.fluids.helmholtz.density import density_of
from phasefit.fluids.helmholtz.saft.association import Bond, association
from phasefit.fluids.helmholtz.saft.polar import polar_terms
from phasefit.fluids.helmholtz.saft.terms import (
    Contribution,
    Isotherm,
    Molecule,
    Moments,
    dispersion,
    dot,
    hard_chains,
)
from phasefit.roots import rising_root
from phasefit.species.helmholtz import Alpha

MOLAR_SPHERE = math.pi / 6 * 1e-30 * N_A  # m3/mol, of spheres 1 Å across
# The solver's densities are over this packing. Its steps may then be long, as this equation has only one loop.
_UNIT = 0.4
_DENSE_LIQUID = 0.5  # the packing from which a liquid is sought
_WORTH_DROPPING = 1000  # finished points, whose evaluation costs as much as setting up the rest anew
_CLOSE_PACKING = math.pi / math.sqrt(18)  # beyond which the equation has roots that mean nothing


class Mixture:
    """At a temperature, for any composition."""

    def __init__(
        self, molecules: Sequence[Molecule], k: Matrix, bonds: Mapping[tuple[int, int], Bond], T: Numeric
    ) -> None:
        self._given = molecules, k, bonds, T
        self._T, diameters = T, [item.diameter(T) for item in molecules]
        self._sizes = [[item.m for item in molecules]]
        for _ in range(3):
            self._sizes.append(list(map(np.multiply, self._sizes[-1], diameters)))
        self._terms = [
            hard_chains(molecules, diameters),
            dispersion(molecules, k, T),
            *polar_terms(molecules, T),
        ]
        if bonds:
            self._terms.append(association(molecules, diameters, bonds, T))
        varied = (T, *(item for group in (*molecules, *k, *bonds.values()) for item in group))
        self._shape = np.broadcast_shapes(*{item.shape for item in varied if isinstance(item, np.ndarray)})

    @classmethod
    def pure(cls, molecule: Molecule, bond: Bond | None, T: Numeric) -> "Mixture":
        return cls([molecule], [[0.0]], {(0, 0): bond} if bond else {}, T)

    def helmholtz(self, density: Numeric, x: Composition) -> Numeric:
        moments, isotherm = self.isotherm(x)
        return isotherm(self._spread(MOLAR_SPHERE * moments.mixed[3] * density)).value

    def state(self, p: Numeric, x: Composition, root: Root) -> State:
        moments, isotherm = self.isotherm(x)
        volume = MOLAR_SPHERE / _UNIT * moments.mixed[3]
        ideal = self._spread(p * volume / (R * self._T))

        def alpha(delta: Array, where: Numeric) -> Alpha:
            if ideal.size > 1.5 * delta.size + _WORTH_DROPPING:
                few = self._at(where).isotherm([_taken(item, where) for item in x])[1]
                value, first, second, _ = few(_UNIT * delta)
            else:
                eta = np.full(ideal.shape, np.nan)
                eta[where] = _UNIT * delta
                value, first, second = (item[where] for item in isotherm(eta)[:3])
            return Alpha(value, first, second - first, np.nan)

        delta = density_of(alpha, ideal, root, volume, _DENSE_LIQUID / _UNIT)
        delta = np.where(delta < _CLOSE_PACKING / _UNIT, delta, np.nan)

        @cache
        def ln_phis() -> list[Numeric]:
            value, first, _, by_fractions = isotherm(_UNIT * delta)
            by_x, by_size = by_fractions(), first / moments.mixed[3]
            common = value - dot(x, by_x) - np.log(ideal / delta)
            return [common + own + by_size * size for own, size in zip(by_x, moments.own[3], strict=True)]

        return State(delta / volume, lambda i: ln_phis()[i])

    def _at(self, where: Mask) -> "Mixture":
        """Of some points only."""
        molecules, k, bonds, T = self._given
        take = partial(_taken, where=where)
        return Mixture(
            [Molecule(*map(take, item)) for item in molecules],
            [list(map(take, row)) for row in k],
            {pair: Bond(*map(take, bond)) for pair, bond in bonds.items()},
            take(T),
        )

    def _spread(self, values: Numeric) -> Array:
        return np.broadcast_to(values, np.broadcast_shapes(np.shape(values), self._shape, (1,)))

    def isotherm(self, x: Composition) -> tuple[Moments, Isotherm]:
        moments = Moments(x, self._sizes, [mean(x, row) for row in self._sizes])
        terms = [term(moments) for term in self._terms]

        def at(eta: Array) -> Contribution:
            values, firsts, seconds, by_fractions = zip(*(term(eta) for term in terms), strict=True)
            return Contribution(
                _sum(values),
                _sum(firsts),
                _sum(seconds),
                lambda: list(map(_sum, zip(*(each() for each in by_fractions), strict=True))),
            )

        return moments, at


def _taken(values: Numeric, where: Mask) -> Numeric:
    return np.broadcast_to(values, where.shape)[where] if isinstance(values, np.ndarray) else values


def _sum(parts: Sequence[Numeric]) -> Numeric:
    return sum(parts[1:], parts[0])


class CriticalPoint(NamedTuple):
    T: float
    p: float
    density: float


def critical_point(molecule: Molecule, bond: Bond | None) -> CriticalPoint:
    """Where the isotherm's least slope is nil, on a grid that gives T and p to four digits. NaN if there is none."""
    eta = np.geomspace(0.004, 0.35, 400)

    def softest(ln_T: Array) -> tuple[Array, CriticalPoint]:
        """The least dp / d rho over RT, and the state that has it."""
        T = float(np.exp(ln_T))
        moments, isotherm = Mixture.pure(molecule, bond, T).isotherm([1.0])
        _, first, second, _ = isotherm(eta)
        at = np.argmin(stiffness := 1 + first + second)
        density = float(eta[at] / (MOLAR_SPHERE * moments.mixed[3]))
        return np.asarray(stiffness[at]), CriticalPoint(T, float(1 + first[at]) * density * R * T, density)

    start = math.log(2.5 * molecule.epsilon)
    return softest(rising_root(lambda ln_T: softest(ln_T)[0], start, start - 1.5, start + 2.5, 3.0, 1e-7))[1]

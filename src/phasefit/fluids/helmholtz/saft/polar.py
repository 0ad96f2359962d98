"""Point dipoles and quadrupoles on the chains, each kind of pair as a Padé approximant A2 / (1 - A3 / A2).

Dipoles: Gross and Vrabec, AIChE J. 52 (2006) 1194. Quadrupoles: Gross, AIChE J. 51 (2005) 2556. The one with
the other: Vrabec and Gross, J. Phys. Chem. B 112 (2008) 51. The constants, the signs and the powers of sigma
in a mixture are those of FeOs (second-hand), whose default for unlike moments is its "dq35".
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from phasefit.arrays import Array, Numeric
from phasefit.constants import k_B
from phasefit.fluids.base import Composition
from phasefit.fluids.helmholtz.saft.terms import (
    Contribution,
    Isotherm,
    Molecule,
    Moments,
    Term,
    derivatives,
    polynomial,
)

DEBYE_SQUARED = 1e-19 / k_B  # in K Å3
LONGEST = 2.0  # segments, over which a moment may be spread
_UNLIKE_QUADRUPOLES = 1.1937350  # the factor on a dipole's triplets with two quadrupoles

Table = Sequence[Sequence[float]]  # a row for each power of eta, and a column for each power of 1/m


class _Constants(NamedTuple):
    a: Table
    b: Table
    c: Table


# fmt: off
_DIPOLES = _Constants(
    [(0.30435038064, 0.95346405973, -1.16100802773), (-0.13585877707, -1.83963831920, 4.52586067320),
     (1.44933285154, 2.01311801180, 0.97512223853), (0.35569769252, -7.37249576667, -12.2810377713),
     (-2.06533084541, 8.23741345333, 5.93975747420)],
    [(0.21879385627, -0.58731641193, 3.48695755800), (-1.18964307357, 1.24891317047, -14.9159739347),
     (1.16268885692, -0.50852797392, 15.3720218600)],
    [(-0.06467735252, -0.95208758351, -0.62609792333), (0.19758818347, 2.99242575222, 1.29246858189),
     (-0.80875619458, -2.38026356489, 1.65427830900), (0.69028490492, -0.27012609786, -3.43967436378)],
)
_QUADRUPOLES = _Constants(
    [(1.237830788, 1.285410878, 1.794295401), (2.435503144, -11.46561451, 0.769510293),
     (1.633090469, 22.08689285, 7.264792255), (-1.611815241, 7.46913832, 94.48669892),
     (6.977118504, -17.19777208, -77.1484579)],
    [(0.454271755, -0.813734006, 6.868267516), (-4.501626435, 10.06402986, -5.173223765),
     (3.585886783, -10.87663092, -17.2402066)],
    [(-0.500043713, 2.000209381, 3.135827145), (6.531869153, -6.78386584, 7.247588801),
     (-16.01477983, 20.38324603, 3.075947834), (14.42597018, -10.89598394, 0.0)],
)
_UNLIKE = _Constants(
    [(0.697094963, -0.673459279, 0.670340770), (-0.633554144, -1.425899106, -4.338471826),
     (2.945509028, 4.19441392, 7.234168360), (-1.467027314, 1.0266216, 0.0)],
    [(-0.484038322, 0.67651011, -1.167560146), (1.970405465, -3.013867512, 2.13488432),
     (-2.118572671, 0.46742656, 0.0)],
    [(0.795009692, -2.099579397, 0.0), (3.386863396, -5.941376392, 0.0), (0.475106328, -0.178820384, 0.0)],
)
# fmt: on

# For each set of two or three components, a coefficient for each power of eta. The set's fractions multiply them.
Series = dict[tuple[int, ...], list[Numeric]]


class _Pole(NamedTuple):
    component: int
    strength: Numeric  # the squared moment of a segment, over kT
    factor: Numeric = 1.0  # on it, in a triplet


def polar_terms(molecules: Sequence[Molecule], T: Numeric) -> Iterator[Term]:
    def poles(moments: Sequence[Numeric]) -> list[_Pole]:
        return [
            _Pole(i, DEBYE_SQUARED * moment**2 / (molecules[i].m * T))
            for i, moment in enumerate(moments)
            if np.any(moment)
        ]

    def series(groups: Iterator[Sequence[_Pole]], constants: _Constants, factor: float, power: int) -> Series:
        return _series(molecules, T, groups, constants, factor, power)

    dipoles, quadrupoles = poles([item.mu for item in molecules]), poles([item.Q for item in molecules])
    if dipoles:
        yield _pade(
            series(product(dipoles, repeat=2), _DIPOLES, -math.pi, 3),
            series(product(dipoles, repeat=3), _DIPOLES, -4 / 3 * math.pi**2, 1),
        )
    if quadrupoles:
        yield _pade(
            series(product(quadrupoles, repeat=2), _QUADRUPOLES, -9 / 16 * math.pi, 7),
            series(product(quadrupoles, repeat=3), _QUADRUPOLES, 9 / 16 * math.pi**2, 3),
        )
    if dipoles and quadrupoles:
        dipoles = [item._replace(factor=molecules[item.component].sigma) for item in dipoles]
        quadrupoles = [item._replace(factor=1 / molecules[item.component].sigma) for item in quadrupoles]
        third = [*dipoles, *(item._replace(factor=item.factor * _UNLIKE_QUADRUPOLES) for item in quadrupoles)]
        yield _pade(
            series(product(dipoles, quadrupoles), _UNLIKE, -9 / 4 * math.pi, 5),
            series(product(dipoles, quadrupoles, third), _UNLIKE, math.pi**2, 2),
        )


def _series(
    molecules: Sequence[Molecule],
    T: Numeric,
    groups: Iterator[Sequence[_Pole]],
    constants: _Constants,
    factor: float,
    power: int,
) -> Series:
    """Of pairs or of triplets. Each is divided by this `power` of the sigma between any two of its members."""
    weights: dict[tuple[int, ...], Numeric] = {}
    for poles in groups:
        key = tuple(sorted(item.component for item in poles))
        weight = math.prod(item.strength * (item.factor if len(poles) == 3 else 1) for item in poles)
        weights[key] = weights.get(key, 0) + weight
    found = {}
    for key, weight in weights.items():
        members = [molecules[i] for i in key]
        m = math.prod(np.minimum(item.m, LONGEST) for item in members) ** (1 / len(key))
        apart = math.prod((one.sigma + two.sigma) / 2 for one, two in combinations(members, 2))
        if len(key) == 3:
            integral = _of_chains(constants.c, m)
        else:
            depth, integral = np.sqrt(members[0].epsilon * members[1].epsilon) / T, _of_chains(constants.a, m)
            for n, b in enumerate(_of_chains(constants.b, m)):
                integral[n] = integral[n] + b * depth
        size = factor * weight / apart**power
        found[key] = [size * item for item in integral]
    return found


def _of_chains(table: Table, m: Numeric) -> list[Numeric]:
    one, two = 1 - 1 / m, 1 - 2 / m
    return [first + one * (second + two * third) for first, second, third in table]


def _pade(pairs: Series, triplets: Series) -> Term:
    """A2 is rho times the pairs' polynomial P, and A3 is rho^2 times the triplets' R."""

    def of(moments: Moments) -> Isotherm:
        x, per_eta = moments.x, 6 / (math.pi * moments.mixed[3])
        of_pairs, of_triplets = _mixed(pairs, x), _mixed(triplets, x)

        def at(eta: Array) -> Contribution:
            rho = per_eta * eta
            (P, P1, P2), (R, R1, R2) = derivatives(of_pairs, eta, 1), derivatives(of_triplets, eta, 2)
            gap = P - rho * R
            absent = gap == 0  # no molecule has the moment
            gap = gap + absent
            ratio = (P + absent) / gap
            # With A2 = rho P, the term is A2 ratio. These are its derivatives by P and by R.
            by_P, by_R = rho * ratio * (2 - ratio), (rho * ratio) ** 2
            turn = P1 - ratio * (P1 - rho * R1)

            def by_fractions() -> list[Numeric]:
                by_size = (by_P * P + 2 * by_R * R) / moments.mixed[3]
                return [
                    by_P * polynomial(_mixed(pairs, x, i), eta)
                    + by_R * polynomial(_mixed(triplets, x, i), eta)
                    - by_size * size
                    for i, size in enumerate(moments.own[3])
                ]

            second = by_P * P2 + by_R * R2 + 2 * rho * turn * turn / gap
            return Contribution(rho * P * ratio, by_P * P1 + by_R * R1, second, by_fractions)

        return at

    return of


def _mixed(series: Series, x: Composition, by: int | None = None) -> list[Numeric]:
    """The coefficients of a mixture, or their derivatives by one fraction."""
    total: list[Numeric] = []
    for key, coefficients in series.items():
        counts, weight = Counter(key), 1
        if by is not None:
            weight = counts[by]
            counts[by] -= 1
        if weight:
            share = math.prod((x[i] for i in counts.elements()), start=weight)
            terms = [share * item for item in coefficients]
            total = list(map(np.add, total, terms)) if total else terms
    return total

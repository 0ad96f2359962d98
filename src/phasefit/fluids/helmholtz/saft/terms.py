"""Hard chains and their dispersion: Gross and Sadowski, Ind. Eng. Chem. Res. 40 (2001) 1244.

A term is built in three stages, since solvers hold T while they vary x, and x while they seek a density:
from the molecules at T, then for a composition, and then at a packing fraction eta. Lengths are in Å.
"""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from phasefit.arrays import Array, Numeric
from phasefit.fluids.base import Composition, Matrix, mean


class Molecule(NamedTuple):
    m: Numeric  # segments
    sigma: Numeric  # Å
    epsilon: Numeric  # K
    mu: Numeric = 0.0  # D
    Q: Numeric = 0.0  # D Å
    donors: float = 0.0  # sites of type A
    acceptors: float = 0.0  # sites of type B

    def diameter(self, T: Numeric) -> Numeric:
        return self.sigma * (1 - 0.12 * np.exp(-3 * self.epsilon / T))


class Contribution(NamedTuple):
    """A term of a_residual / RT, and its derivatives."""

    value: Numeric
    first: Numeric  # d / d ln eta
    second: Numeric  # d2 / d ln eta2
    by_fractions: Callable[[], list[Numeric]]  # each d / dx_i at constant eta, with the other fractions held


class Moments(NamedTuple):
    """Of the segments' diameters in one mixture."""

    x: Composition
    own: Sequence[Sequence[Numeric]]  # [n][i] is m_i d_i^n, for n from 0 to 3
    mixed: Sequence[Numeric]  # their means


Isotherm = Callable[[Array], Contribution]  # of eta
Term = Callable[[Moments], Isotherm]


class Contact(NamedTuple):
    """Two hard spheres touch with g = (1 + u) (1 + 2u) / (1 - eta), where u = zeta2 / (1 - eta) / (1/d_i + 1/d_j)."""

    product: Numeric  # (1 + u) (1 + 2u)
    slope: Numeric  # of its logarithm in ln u
    bend: Numeric  # of that slope in ln u

    @classmethod
    def at(cls, u: Numeric) -> "Contact":
        one, two = 1 + u, 1 + 2 * u
        a, b = u / one, 2 * u / two
        return cls(one * two, a + b, a / one + b / two)


def dot(first: Sequence[Numeric], second: Sequence[Numeric]) -> Numeric:
    return reduce(np.add, map(np.multiply, first, second))


def polynomial(coefficients: Sequence[Numeric], eta: Array) -> Numeric:
    return reduce(lambda value, item: value * eta + item, coefficients[::-1]) if coefficients else 0.0


def derivatives(coefficients: Sequence[Numeric], eta: Array, order: int) -> tuple[Numeric, Numeric, Numeric]:
    """A polynomial times eta^order, and its two derivatives in ln eta, each divided by eta^order again."""
    value = coefficients[-1] * eta + coefficients[-2]
    first, half_second = coefficients[-1] + np.zeros_like(value), np.zeros_like(value)
    for item in coefficients[-3::-1]:  # Horner's scheme, in place since this is where a fit spends its time
        for running, added in ((half_second, first), (first, value), (value, item)):
            running *= eta
            running += added
    first *= eta
    return (
        value,
        order * value + first,
        order**2 * value + (2 * order + 1) * first + 2 * eta * eta * half_second,
    )


def hard_chains(molecules: Sequence[Molecule], diameters: Sequence[Numeric]) -> Term:
    """The hard spheres of Boublík and of Mansoori et al., less the sum of x_i (m_i - 1) ln g_ii."""
    bonds = [item.m - 1 for item in molecules]

    def of(moments: Moments) -> Isotherm:
        _, M1, M2, M3 = moments.mixed
        ratio = M2 / M3
        A, B = 3 * M1 * ratio, M2 * ratio * ratio
        reach = [d * ratio / 2 for d in diameters]
        weights = list(map(np.multiply, moments.x, bonds))

        def at(eta: Array) -> Contribution:
            q = 1 / (1 - eta)
            w, ln_void = eta * q, np.log1p(-eta)
            s, rise = w * q, 1 + 2 * w  # s is also dw / d ln eta, and `rise` is d ln s / d ln eta
            contacts = [Contact.at(own * w) for own in reach]
            ln_products = [np.log(item.product) for item in contacts]
            slope = dot(weights, [item.slope for item in contacts])
            bend = dot(weights, [item.bend for item in contacts])
            stretched, squeezed = A * w, B * (s + ln_void)

            def by_fractions() -> list[Numeric]:
                by_ratio = stretched + 2 * squeezed - slope
                by_moments = [stretched / M1, (squeezed + by_ratio) / M2, -by_ratio / M3]
                return [
                    dot(by_moments, [row[i] for row in moments.own[1:]]) - bonds[i] * ln_products[i]
                    for i in range(len(bonds))
                ]

            return Contribution(
                stretched + squeezed - ln_void - dot(weights, ln_products),
                s * (A + B * rise) + (1 - B) * w - slope * q,
                s * (rise * (A + B * rise) + B * (2 * s - 1) + 1 - slope) - bend * q * q,
                by_fractions,
            )

        return at

    return of


# The universal constants a and b of the paper's table 1, with the digits that FeOs has (second-hand).
_A = (
    (0.91056314451539, -0.30840169182720, -0.09061483509767),
    (0.63612814494991, 0.18605311591713, 0.45278428063920),
    (2.68613478913903, -2.50300472586548, 0.59627007280101),
    (-26.5473624914884, 21.4197936296668, -1.72418291311787),
    (97.7592087835073, -65.2558853303492, -4.13021125311661),
    (-159.591540865600, 83.3186804808856, 13.7766318697211),
    (91.2977740839123, -33.7469229297323, -8.67284703679646),
)
_B = (
    (0.72409469413165, -0.57554980753450, 0.09768831158356),
    (2.23827918609380, 0.69950955214436, -0.25575749816100),
    (-4.00258494846342, 3.89256733895307, -9.15585615297321),
    (-21.00357681484648, -17.21547164777212, 20.64207597439724),
    (26.8556413626615, 192.6722644652495, -38.80443005206285),
    (206.5513384066188, -161.8264616487648, 93.6267740770146),
    (-355.60235612207947, -165.2076934555607, -29.66690558514725),
)


def dispersion(molecules: Sequence[Molecule], k: Matrix, T: Numeric) -> Term:
    """-2 pi rho I1 m2es3 - pi rho m C1 I2 m2e2s3, with epsilon_ij = (1 - k_ij) sqrt(epsilon_i epsilon_j)."""
    linear: Matrix = [[] for _ in molecules]
    quadratic: Matrix = [[] for _ in molecules]
    for i, one in enumerate(molecules):
        for j, two in enumerate(molecules):
            depth = (1 - k[i][j]) * np.sqrt(one.epsilon * two.epsilon) / T
            linear[i].append(one.m * two.m * ((one.sigma + two.sigma) / 2) ** 3 * depth)
            quadratic[i].append(linear[i][j] * depth)

    def of(moments: Moments) -> Isotherm:
        x, (m, _, _, M3) = moments.x, moments.mixed
        rows = [[mean(x, row) for row in matrix] for matrix in (linear, quadratic)]
        sums = [mean(x, row) for row in rows]
        S1, S2 = -12 * sums[0] / M3, -6 * m * sums[1] / M3
        m1 = 1 - 1 / m
        m2 = m1 * (1 - 2 / m)
        a, b = ([c0 + m1 * c1 + m2 * c2 for c0, c1, c2 in table] for table in (_A, _B))

        def at(eta: Array) -> Contribution:
            I1, I1_first, I1_second = derivatives(a, eta, 1)
            I2, I2_first, I2_second = derivatives(b, eta, 1)
            C1, slope, bend, by_m = _compressibility(eta, m)
            W1, W2 = S1 * eta, S2 * C1 * eta
            one, two = W1 * I1, W2 * I2

            def by_fractions() -> list[Numeric]:
                turn = 3 - 4 / m  # d m2 / d m1
                I1_by_m1, I2_by_m1 = (
                    polynomial([c1 + turn * c2 for _, c1, c2 in table], eta) for table in (_A, _B)
                )
                by_segments = ((W1 * I1_by_m1 + W2 * I2_by_m1) / m + two) / m - two * by_m
                by_one, by_two, by_size = 2 * one / sums[0], 2 * two / sums[1], (one + two) / M3
                return [
                    by_segments * item.m
                    + by_one * rows[0][i]
                    + by_two * rows[1][i]
                    - by_size * moments.own[3][i]
                    for i, item in enumerate(molecules)
                ]

            first = I2_first - I2 * slope
            second = I2_second - 2 * slope * first - I2 * bend
            return Contribution(
                one + two, W1 * I1_first + W2 * first, W1 * I1_second + W2 * second, by_fractions
            )

        return at

    return of


def _compressibility(eta: Array, m: Numeric) -> tuple[Numeric, Numeric, Numeric, Numeric]:
    """C1 = 1 / (1 + m f + (1 - m) h); then C1 times that sum's two derivatives in ln eta, and its one in m.

    The paper's f and h are written as partial fractions, in q = 1 / (1 - eta) and r = 1 / (2 - eta).
    """
    q, r = 1 / (1 - eta), 1 / (2 - eta)
    qq, rr, rest = q * q, r * r, 1 - m
    f, h = qq * (q * (6 * q - 4) - 2), 3 * qq - 4 * rr - 2
    qqq, rrr = qq * q, rr * r
    first = qqq * (m * (q * (24 * q - 12) - 10) + 6) - 8 * rest * rrr
    second = qqq * q * (m * (q * (120 * q - 48) - 30) + 18) - 24 * rest * rrr * r
    C1 = 1 / (1 + m * f + rest * h)
    scaled = C1 * eta
    return C1, scaled * first, scaled * (first + eta * second), C1 * (f - h)

"""Corresponding states for the small corrections to a vapour at low pressure."""

from collections.abc import Sequence

import numpy as np

from phasefit.arrays import Numeric
from phasefit.constants import R
from phasefit.species import Species


def second_virial(T: Numeric, Tc: float, pc: float, omega: float) -> Numeric:
    """B in m3/mol, without polar terms: Tsonopoulos, AIChE J. 20 (1974) 263. Flat below 0.35 Tc, where it runs wild.

    >>> round(1e6 * float(second_virial(510.0, 425.2, 38e5, 0.193)), 1)
    -209.4
    """
    t = np.minimum(Tc / T, 1 / 0.35)
    simple = 0.1445 - t * (0.330 + t * (0.1385 + 0.0121 * t)) - 0.000607 * t**8
    return R * Tc / pc * (simple + omega * (0.0637 + t * t * (0.331 - 0.423 * t) - 0.008 * t**8))


def virial_matrix(species: Sequence[Species], T: Numeric) -> list[list[Numeric]]:
    """A pair has the geometric mean of Tc, and the mean of omega and of the cube root of vc."""

    def of(first: Species, second: Species) -> Numeric:
        Tc, pc, omega = (
            np.array([first.constant(key), second.constant(key)]) for key in ("Tc", "pc", "omega")
        )
        cross, size = np.sqrt(Tc.prod()), np.cbrt(Tc / pc).mean() ** 3
        return second_virial(T, cross, cross / size, omega.mean())

    return [[of(first, second) for second in species] for first in species]


def liquid_volume(species: Species, T: Numeric) -> Numeric:
    """In m3/mol, constant above 0.9 Tc: Yamada and Gunn's form of Rackett's rule, J. Chem. Eng. Data 18 (1973) 234."""
    Tc, pc, omega = (species.constant(key) for key in ("Tc", "pc", "omega"))
    return R * Tc / pc * (0.29056 - 0.08775 * omega) ** (1 + np.maximum(1 - T / Tc, 0.1) ** (2 / 7))

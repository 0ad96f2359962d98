"""Henry constants of 14 gases in water, by Fernández-Prini, Alvarez and Harvey's equation (IAPWS G7-04)."""

from typing import NamedTuple

import numpy as np

from phasefit.arrays import Array
from phasefit.species.files import read_table
from phasefit.species.saturation import vapour_curve
from phasefit.species.sublimation import SublimationCurve
from phasefit.species.substance import Species

_WATER, _TC = "7732-18-5", 647.096  # its CAS number, and K


class HenryConstant(NamedTuple):
    """ln(kH / p_water) = A / Tr + B (1 - Tr)^0.355 / Tr + C Tr^-0.41 exp(1 - Tr), with Tr = T / Tc of water."""

    solvent: SublimationCurve
    A: float
    B: float
    C: float

    def at(self, T: Array) -> Array:
        """The gas's fugacity over its mole fraction, in Pa, at water's vapour pressure."""
        Tr = T / _TC
        exponent = (self.A + self.B * (1 - Tr) ** 0.355) / Tr + self.C * Tr**-0.41 * np.exp(1 - Tr)
        return np.asarray(self.solvent.pressure(T) * np.exp(exponent))


def henry_constant(gas: Species, solvent: Species) -> HenryConstant | None:
    rows = [row for row in read_table("henry_in_water") if row["cas"] == gas.cas]
    if solvent.cas != _WATER or not rows or not (curve := vapour_curve(solvent)):
        return None
    return HenryConstant(curve, *(float(rows[0][name]) for name in "ABC"))

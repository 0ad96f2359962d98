"""A saturated liquid's molar volume, from the best source at hand."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from phasefit.arrays import Array
from phasefit.species import handbooks
from phasefit.species.handbooks import CRC_ORGANIC, Handbook, release_of
from phasefit.species.saturation import VolumeCurve, reference_volumes
from phasefit.species.solid_volume import ROOM
from phasefit.species.substance import Species

_PERRY = Handbook("Perry's Handbook, 8th edition", "Density/Perry Parameters 105.tsv")
_VDI = Handbook("the VDI Heat Atlas", "Density/VDI PPDS Density of Saturated Liquids.tsv")
_COLDEST_VDI = 0.4  # of Tc, since that table states no range
_USUAL_T = 293.15  # K, of most of the CRC Handbook's densities of liquids


def measured_volumes(species: Species) -> VolumeCurve | None:
    """None where only an estimate could be had."""
    if species.fluid:
        return reference_volumes(species)
    cas, library = species.cas, f"in {release_of('chemicals')}"
    if perry := _PERRY.numbers(cas, "Tmin", "Tmax", "C1", "C2", "C3", "C4"):
        return VolumeCurve(partial(_dippr_105, perry[2:]), perry[0], perry[1], f"{_PERRY.name}, {library}")
    if vdi := _VDI.numbers(cas, "Tc", "MW", "rhoc", *"ABCD"):
        return VolumeCurve(partial(_ppds, vdi), _COLDEST_VDI * vdi[0], vdi[0], f"{_VDI.name}, {library}")
    if cas and (listed := handbooks.chemsep(cas, "LiquidDensity")).get("eqno") == 105:
        volume = partial(_dippr_105, [1000 * listed["A"], listed["B"], listed["C"], listed["D"]])
        return VolumeCurve(volume, listed["Tmin"], listed["Tmax"], f"{handbooks.CHEMSEP}, {library}")
    # The handbook does not say at what temperature a density holds, unless the substance is a liquid in a room.
    room = CRC_ORGANIC.numbers(cas, "rho", "Tb")
    if not (room and room[1] > ROOM and species.has("T_triple") and species.constant("T_triple") < _USUAL_T):
        return None
    v, source = species.constant("M") / room[0], f"{CRC_ORGANIC.name}, {library}, taken to be at 20 °C"
    return VolumeCurve(lambda T: np.full(np.shape(T), v), _USUAL_T, _USUAL_T, source)


def _dippr_105(coefficients: Sequence[float], T: Array) -> Array:
    A, B, Tc, D = coefficients
    return np.asarray(B ** (1 + (1 - T / Tc) ** D) / A)


def _ppds(coefficients: Sequence[float], T: Array) -> Array:
    Tc, M, critical, A, B, C, D = coefficients
    t = 1 - T / Tc
    return np.asarray(M / 1000 / (critical + A * t**0.35 + B * t ** (2 / 3) + C * t + D * t ** (4 / 3)))

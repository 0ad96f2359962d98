"""Every kind of data, in the order in which a table is offered to them."""

from phasefit.measurements.base import Kind
from phasefit.measurements.boiling_mixture import BoilingMixture
from phasefit.measurements.excess_enthalpy import ExcessEnthalpy
from phasefit.measurements.henry import Henry
from phasefit.measurements.infinite_dilution import InfiniteDilution
from phasefit.measurements.liquid_liquid import LiquidLiquid
from phasefit.measurements.saturated_liquid import SaturatedLiquid
from phasefit.measurements.solid_fluid import SolidFluid
from phasefit.measurements.solid_liquid import SolidLiquid
from phasefit.measurements.tie_lines import TieLinesOfAMixture
from phasefit.measurements.vapour_liquid import VapourLiquid
from phasefit.measurements.virial_coefficients import VirialCoefficients
from phasefit.measurements.whole_models import Condensation, LiquidVolume, MixedSolid, PureSolid

KINDS: tuple[type[Kind], ...] = (
    ExcessEnthalpy,
    InfiniteDilution,
    MixedSolid,
    SolidFluid,
    Henry,
    VirialCoefficients,
    Condensation,
    VapourLiquid,
    SolidLiquid,
    LiquidLiquid,
    PureSolid,
    LiquidVolume,
    SaturatedLiquid,
    BoilingMixture,
    TieLinesOfAMixture,
)

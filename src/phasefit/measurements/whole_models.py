"""Kinds of data that no fluid gives by itself. Each has a whole model of its own."""

from collections.abc import Sequence

from phasefit.data.dataset import Dataset
from phasefit.data.properties import Property, Size
from phasefit.data.thermoml.kinds import Filed, Reading
from phasefit.declarations import System
from phasefit.measurements.base import COMPOSITION, Choice, Kind


class MixedSolid(Kind):
    name = "solid solution"
    columns = (("T", "p", "y", "solid_share"), ("T", "p", "solid_share", "gas_share"))
    properties = (Property("gas_share", ("T", "p", "solid_share"), laboratory=COMPOSITION),)
    default_model = Choice("solid-solution")


class Condensation(Kind):
    name = "pressure rise on condensation"
    columns = (("T", "p_dew", "p_bubble"), ("T", "p_rise"))
    properties = (Property("p_rise", ("T",), laboratory=COMPOSITION),)
    default_model = Choice("keesom")


class PureSolid(Kind):
    name = "sublimation pressure"
    columns = (("T", "p_sub"),)
    properties = (Property("p_sub", ("T",), laboratory=COMPOSITION),)
    default_model = Choice("sublimation")

    @classmethod
    def from_thermoml(cls, filed: Filed) -> Reading | None:
        if filed.states != ["gas", "solid"] or filed.is_binary:
            return None
        T, p = filed.take("T", "p").values()
        return Reading(cls.name, filed.data.components[0], None, {"T": T, "p_sub": p}, solid=filed.solid)


class LiquidVolume(Kind):
    name = "liquid volume"
    columns = (("T", "V"), ("T", "v_liquid"))
    properties = (Property("v_liquid", ("T",), laboratory=Size(0.002)),)
    default_model = Choice("snider-herrington")

    @classmethod
    def recognise(cls, dataset: Dataset, system: System, observables: Sequence[str]) -> str | None:
        """Beside vapour pressures, volumes are for an equation of state."""
        return None if "p_sat" in dataset.quantities else super().recognise(dataset, system, observables)

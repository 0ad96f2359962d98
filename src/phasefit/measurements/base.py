"""What a kind of measurement says of itself. Readers, inference, prediction and reports ask it, and name none."""

from collections.abc import Mapping, Sequence
from typing import ClassVar, NamedTuple

import numpy as np
import pandas as pd

from phasefit.arrays import Numeric
from phasefit.calculation import Calculation
from phasefit.data.conditions import Conditions
from phasefit.data.dataset import Dataset
from phasefit.data.display import significant
from phasefit.data.kinds import Readable
from phasefit.data.properties import Property, Size
from phasefit.declarations import Parameter, System
from phasefit.fluids.base import Fluid, Phase
from phasefit.measurements import ladders
from phasefit.measurements.ladders import Form
from phasefit.species.saturation import has_critical_constants

COMPOSITION = Size(0.016)  # a careful laboratory's usual offset in a fraction, or in what follows from one
LOW_PRESSURE = 10e5  # Pa, up to which an activity model serves


class Choice(NamedTuple):
    """A default model. One that is `released` stands only where it can evaluate the rows, and most are in its range."""

    model: str
    why: str = ""
    released: bool = False
    ladder: Sequence[Form] = ()  # what `--model auto` tries on such data


ANY_STATE = Choice(
    "peng-robinson",
    "it needs only critical constants, and holds in a gas and in a liquid",
    ladder=ladders.SOLID_IN_A_FLUID,
)


class Kind(Readable):
    """A kind of data. One that is no Measurement is served by whole models only."""

    properties: ClassVar[tuple[Property, ...]]
    default_model: ClassVar[Choice]
    # Beside other data of its two substances, it takes their model and their parameters, whichever is the solute.
    follows: ClassVar[bool] = False

    @classmethod
    def recognise(cls, dataset: Dataset, system: System, observables: Sequence[str]) -> str | None:
        """None unless the table is of this kind. Otherwise why, if its columns leave a doubt."""
        return "" if cls.has_columns(dataset.quantities) else None

    @classmethod
    def models(cls, dataset: Dataset, system: System) -> list[Choice]:
        """The defaults for a table, in order of preference."""
        return [cls.default_model]


class Measurement(Kind, Calculation):
    """A kind of data that any fluid gives, if it describes the phases that this `needs`."""

    needs: ClassVar[frozenset[Phase]]
    needs_equation_of_state: ClassVar[bool] = False
    can_fall_short: ClassVar[bool] = False  # a fit asks for `nearest`, and a row that is not reached counts
    needs_a_pair = True

    def __init__(self, fluid: Fluid, settings: dict[str, str]) -> None:
        self._fluid, self.system, self.settings = fluid, fluid.system, settings

    @classmethod
    def suits(cls, fluid: type[Fluid]) -> bool:
        return cls.needs <= fluid.phases and (fluid.equation_of_state or not cls.needs_equation_of_state)

    @classmethod
    def is_wanted(cls, system: System, own: "type[Measurement]") -> bool:
        """Whether a model that is fitted to another kind of data offers this one too."""
        return True

    @classmethod
    def prepared(cls, system: System) -> System:
        """With anything that its rows tell of the substances before a fluid is made of them."""
        return system

    @property
    def family(self) -> str:
        """The data from which its systematic errors were learned, as the table of priors calls them."""
        return ""

    @property
    def is_fitted(self) -> bool:
        """Whether it knows that the fit has rows of its kind, in this table or another."""
        return False

    def why_no_value(self, observable: str, at: Conditions) -> str:
        return self._fluid.failure or self.failure

    def variable_of(self, observable: str) -> str:
        return next(item.variable for item in self.properties if item.name == observable)

    def offered(self) -> Sequence[Property]:
        """Those of its properties that this system has."""
        return self.properties

    def declare(self) -> Sequence[Parameter]:
        """What it adds to the fluid's parameters."""
        return ()

    def adjusted(self, parameters: Mapping[str, Parameter]) -> dict[str, Parameter]:
        """Those of the model's parameters that it changes for these data."""
        return {}

    def usual(self, available: Sequence[str]) -> Sequence[Property]:
        """What to fit to a table with these columns: the first property that it has, under all the conditions."""
        possible = [item for item in self.offered() if {item.name, *item.conditions} <= set(available)]
        return sorted(
            (item for item in possible if item.name == possible[0].name),
            key=lambda item: -len(item.conditions),
        )[:1]


def lacking_critical_points(system: System) -> str:
    """The components that no cubic can describe, for a message."""
    return " and ".join(item.formula for item in system.components if not has_critical_constants(item))


def for_a_liquid(dataset: Dataset, system: System) -> Choice:
    """An activity model, unless a component is near its critical point or the pressure is high."""
    rows = dataset.frame
    if lacking := lacking_critical_points(system):
        return Choice("nrtl", f"no critical point is known for {lacking}", ladder=ladders.ACTIVITY)
    if light := [item.formula for item in system.components if rows["T"].max() > 0.95 * item.constant("Tc")]:
        return Choice(
            "peng-robinson", f"{light[-1]} is near or above its critical temperature", ladder=ladders.CUBIC
        )
    if (highest := rows.reindex(columns=["p", "p_solute"]).max(axis=None)) > LOW_PRESSURE:
        return Choice(
            "peng-robinson", f"the pressure reaches {significant(highest / 1e5, 3)} bar", ladder=ladders.CUBIC
        )
    return Choice(
        "nrtl",
        "the pressure is low, and both components are well below their critical points",
        ladder=(*ladders.ACTIVITY, ladders.HURON_VIDAL),
    )


def mean_absolute(misses: Numeric) -> float:
    """Over the rows that have a value."""
    return float(pd.Series(np.abs(misses)).mean())

"""A fluid with the kinds of measurement that suit it, as one Model."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from operator import attrgetter
from typing import Any, ClassVar

import pandas as pd

from phasefit.arrays import Array, Mask, Numeric
from phasefit.calculation import Outline
from phasefit.data.conditions import Conditions
from phasefit.data.properties import Observable, Property
from phasefit.data.quantities import Phases
from phasefit.declarations import Derived, Nearest, Parameter, Remark, System, Values
from phasefit.errors import InputError
from phasefit.fluids.base import Fluid
from phasefit.fluids.perturbed import Perturbed, perturbed
from phasefit.measurements.base import Measurement
from phasefit.measurements.registry import KINDS
from phasefit.measurements.solid_fluid import SolidFluid, SolidWithOptionalPoynting, SolidWithUptake
from phasefit.measurements.virial_coefficients import VirialCoefficients
from phasefit.models.base import Model, property_of
from phasefit.models.fluid_errors import FluidErrors
from phasefit.models.solid_gas import SolidGasModel

# Two fluids come with their own account of the solid.
_SOLIDS = {"ideal": SolidWithOptionalPoynting, "lj-virial": SolidWithUptake}


def _of_the_solid(name: str) -> property:
    return property(attrgetter(f"_solid_in_fluid.{name}"))


@SolidGasModel.register
class FluidModel(Model):
    """The user names the fluid, and the observable chooses the kind of measurement."""

    fluid_kind: ClassVar[type[Fluid]]
    kinds: ClassVar[tuple[type[Measurement], ...]]

    # Users' code may treat these models as SolidGasModels, so they answer to its methods.
    curve = _of_the_solid("curve")
    gas_parameters, solid_parameters = map(_of_the_solid, ("gas_parameters", "solid_parameters"))
    ln_phi, ln_phi_saturated, poynting = map(_of_the_solid, ("ln_phi", "ln_phi_saturated", "poynting"))
    sublimation_pressure, ln_solid_fugacity = map(
        _of_the_solid, ("sublimation_pressure", "ln_solid_fugacity")
    )

    def __init__(self, system: System, options: Mapping[str, Any] | None = None) -> None:
        super().__init__(system, options)
        own = self._own_kind()
        self.fluid = perturbed(self.fluid_kind)(own.prepared(system), self.settings)
        # The data's own kind comes first, and so has the names that several share.
        wanted = [own, *(kind for kind in self._kinds if kind is not own and kind.is_wanted(system, own))]
        self._measurements = {kind.name: kind(self.fluid, self.settings) for kind in wanted}
        self.measurement = self._measurements[own.name]
        self._solid_in_fluid = self._measurements.get(SolidFluid.name)
        offered: dict[tuple[str, tuple[str, ...]], Property] = {}
        for item in (item for each in self._measurements.values() for item in each.offered()):
            offered.setdefault((item.name, item.conditions), item)
        vars(self).update(
            _phasefit_properties=tuple(offered.values()),
            observables=tuple(item.observable for item in offered.values()),
        )

    @classmethod
    def takes(cls, phases: Phases | None) -> bool:
        return any(kind.phases == (phases or SolidFluid.phases) for kind in cls.kinds)

    def declare(self) -> Sequence[Parameter]:
        if self.fluid.interacting and self.measurement.needs_a_pair:
            solvent, solute = self.system.need("solvent"), self.system.need("solute")
            if "liquid" in self.measurement.needs and solute.is_same(solvent):
                raise InputError(f"{solute.formula} is both solute and solvent. Name the other component.")
        added = (item for each in self._measurements.values() for item in each.declare())
        declared = {item.name: item for item in (*self.fluid.declare(), *added)}
        for each in self._measurements.values():
            declared |= each.adjusted(declared)
        return list(declared.values())

    def fitted_observables(self, available: Sequence[str]) -> Sequence[Observable]:
        is_own = self.measurement.phases in (None, self.system.phases or SolidFluid.phases)
        return [item.observable for item in self.measurement.usual(available) if is_own]

    def can_fall_short(self, observable: Observable) -> bool:
        return self._of(observable.name, observable.conditions).can_fall_short

    def evaluate(self, observable: str, at: Conditions, values: Values) -> Numeric:
        return self._of(observable, at).evaluate(observable, at, values)

    def nearest(self, observable: str, at: Conditions, values: Values, measured: Array) -> Nearest:
        return self._of(observable, at).nearest(observable, at, values, measured)

    def estimate(self, observable: str, at: Conditions, values: Values) -> Numeric | None:
        return self._of(observable, at).estimate(observable, at, values)

    def restraints(self, values: Values, roughly: bool = False) -> Array:
        return self.measurement.restraints(values, roughly)

    def flaws(self, values: Values) -> list[Remark]:
        return self.measurement.flaws(values)

    def outline(self, T: float, values: Values) -> Outline | None:
        return self.measurement.outline(T, values)

    def cautions(self, observable: str, at: Conditions, values: Values) -> dict[str, Mask]:
        return self._of(observable, at).cautions(observable, at, values)

    def refusals(self, observable: str, at: Conditions, values: Values) -> dict[str, Mask]:
        return self._of(observable, at).refusals(observable, at, values)

    def stable_conditions(self, observable: str, at: Conditions, values: Values) -> Conditions:
        return self._of(observable, at).stable_conditions(observable, at, values)

    def departure_from_ideal(self, observable: str, at: Conditions, values: Values) -> Numeric:
        return self._of(observable, at).departure_from_ideal(observable, at, values)

    def phase(self, observable: str, at: Conditions, values: Values) -> str | Sequence[str]:
        """`at` may also hold the observable itself."""
        measured = property_of(self, observable, at.keys() - {property_of(self, observable).variable})
        found = self._measurements[measured.kind].phase(observable, at, values)
        return (
            found or measured.phase if isinstance(found, str) else [item or measured.phase for item in found]
        )

    def doubts(self, rows: pd.DataFrame, values: Values) -> dict[str, Mask]:
        return self.measurement.doubts(rows, values)

    def mean_deviations(self, rows: pd.DataFrame, values: Values) -> dict[str, float]:
        return self.measurement.mean_deviations(rows, values)

    def notices(self) -> list[str]:
        return [
            *self.fluid.notices(),
            *(text for each in self._measurements.values() for text in each.notices()),
        ]

    def derived(self, values: Values) -> Sequence[Derived]:
        of_the_pair = self.fluid.derived(values) if self.measurement.needs_a_pair else ()
        fitted = [each for each in self._measurements.values() if each is self.measurement or each.is_fitted]
        return [*of_the_pair, *(item for each in fitted for item in each.derived(values))]

    def sources(self) -> dict[str, str]:
        return self.measurement.sources() | self.fluid.sources()

    def _phasefit_errors(self, given: Mapping[str, Numeric]) -> FluidErrors | None:
        if isinstance(self.fluid, Perturbed) and self.fluid.modes and self.measurement.family:
            return FluidErrors(self, self.fluid, given)
        return None

    def _why_no_value(self, observable: str, at: Conditions) -> str:
        return self._of(observable, at).why_no_value(observable, at)

    def _of(self, observable: str, conditions: Iterable[str]) -> Measurement:
        return self._measurements[property_of(self, observable, conditions).kind]

    @property
    def _kinds(self) -> list[type[Measurement]]:
        return [kind for kind in self.kinds if kind.multicomponent == self.system.is_multicomponent]

    def _own_kind(self) -> type[Measurement]:
        """That of the rows. A model that stands alone has the first kind that its substances allow."""
        rows, phases = self.system.rows, self.system.phases
        if rows is None:
            is_pure = not self.system.solute or (self.fluid_kind.interacting and not self.system.solvent)
            likely = [
                kind for kind in self._kinds if (kind is VirialCoefficients if is_pure else kind.phases)
            ]
        elif phases:
            likely = [kind for kind in self._kinds if kind.phases == phases]
        else:
            held = list(rows.dropna(axis="columns", how="all"))
            likely = sorted(
                (kind for kind in self._kinds if kind.has_columns(held)), key=lambda kind: bool(kind.phases)
            )
        return (likely or self._kinds)[0]

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuilt, (self.fluid_kind, self.system, self.settings)


@cache
def join(fluid: type[Fluid]) -> type[Model]:
    """The model of a fluid, with every kind of measurement whose phases it can describe."""
    suited = tuple(
        _SOLIDS.get(fluid.name, SolidFluid) if kind is SolidFluid else kind
        for kind in KINDS
        if issubclass(kind, Measurement) and kind.suits(fluid)
    )

    class Joined(FluidModel):
        fluid_kind, kinds = fluid, suited
        name, summary, validity, example = fluid.name, fluid.summary, fluid.validity, fluid.example
        observables = tuple(dict.fromkeys(item.observable for kind in suited for item in kind.properties))
        options = tuple(dict.fromkeys([*fluid.options, *(item for kind in suited for item in kind.options)]))
        takes_mixtures, _phasefit_effort = "liquid" in fluid.phases, fluid.effort
        failure = fluid.failure or suited[0].failure

    return Joined


def _rebuilt(fluid: type[Fluid], system: System, settings: Mapping[str, str]) -> Model:
    return join(fluid)(system, settings)

"""What a model is: declared parameters, options and observables, and one batched function."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd

from phasefit.arrays import Array, Mask, Numeric
from phasefit.calculation import Calculation
from phasefit.data import units
from phasefit.data.conditions import Conditions
from phasefit.data.properties import Observable, Property, Scale
from phasefit.data.quantities import Phases
from phasefit.declarations import Parameter, System, Values, read_options
from phasefit.errors import InputError, unknown
from phasefit.measurements.registry import KINDS
from phasefit.models.caller import Caller

if TYPE_CHECKING:
    from phasefit.models.fluid_errors import FluidErrors


class Model(Calculation):
    """A pure function from parameters and conditions to an observable, for one chemical system.

    Subscript 1 is always the solvent and 2 the solute. A subclass fills in the class attributes and
    writes `declare` and `evaluate`; the other methods, here and in `Calculation`, are optional.
    """

    name: ClassVar[str]
    summary: ClassVar[str]
    validity: ClassVar[str]
    observables: ClassVar[tuple[Observable, ...]]
    # The (solute, solvent[, cosolute]) that `phasefit models NAME` shows.
    example: ClassVar[tuple[str | None, ...]] = (None, None)
    # False for a user's function, which reads no constants and so works for any substance.
    needs_species: ClassVar[bool] = True
    # True for a correlation, which reads what constants there are and can do without the solute's.
    takes_any_name: ClassVar[bool] = False
    takes_mixtures: ClassVar[bool] = False
    _phasefit_caller: Caller | None = None  # these are named so as not to meet a subclass's own
    _phasefit_effort = 1  # see `Fluid.effort`

    def __init__(self, system: System, options: Mapping[str, Any] | None = None) -> None:
        if system.is_multicomponent and not self.takes_mixtures:
            raise InputError(
                f"{self.name} takes two components. For more, use a cubic, pc-saft or an activity model."
            )
        if system.shares and not self.takes_mixtures:
            raise InputError(
                f"{self.name} takes one pure solvent. For a mixture use a cubic, multifluid or an activity model."
            )
        self.system = system
        self.settings = read_options(self.name, self.options, options or {})

    @cached_property
    def _phasefit_properties(self) -> tuple[Property, ...]:
        return tuple(described(item, self.system.phases) for item in self.observables)

    @classmethod
    def takes(cls, phases: Phases | None) -> bool:
        """Whether it serves tables of this kind."""
        return phases is None

    def can_fall_short(self, observable: Observable) -> bool:
        """Whether a fit should ask for `nearest`. If not, it needs a value at every row."""
        return False

    def phase(self, observable: str, at: Conditions, values: Values) -> str | Sequence[str]:
        return property_of(self, observable, at).phase if self.needs_species else ""

    def fitted_observables(self, available: Sequence[str]) -> Sequence[Observable]:
        """What to fit by default, given a dataset's columns: the first observable that it can supply."""
        return [item for item in self.observables if {item.name, *item.conditions} <= set(available)][:1]

    def as_data(self, estimates: Mapping[str, tuple[float, float]]) -> pd.DataFrame | None:
        """Fitted (value, standard deviation) pairs as a table for another model to fit, if that has a use."""
        return None

    @property
    def without_contaminants(self) -> "Model":
        """The model of the solute alone, where this one adds what an analysis counts along with it."""
        return self

    @cached_property
    def parameters(self) -> dict[str, Parameter]:
        return {parameter.name: parameter for parameter in self.declare()}

    def own_name(self, name: str) -> str:
        """A parameter's name, given any of its aliases."""
        return self._aliases.get(name, name)

    @cached_property
    def _aliases(self) -> dict[str, str]:
        return {alias: item.name for item in self.parameters.values() for alias in item.aliases}

    def observable(self, name: str) -> Observable:
        return property_of(self, name).observable

    def resolve(self, given: Mapping[str, Numeric]) -> Values:
        """Every parameter in SI, from those `given` in their declared units, the rules and the defaults."""
        return Values.of(
            self.parameters,
            {self._aliases.get(name, name): given[name] for name in given} if self._aliases else given,
        )

    def compute(self, observable: str, at: Conditions, given: Mapping[str, Numeric]) -> Array:
        """The observable in SI: (walkers, points) if any parameter is (walkers, 1), else (points,)."""
        return (self._phasefit_caller or partial(_computed, self))(observable, at, given)

    def remarks(self, observable: str, at: Conditions, given: Mapping[str, float]) -> list[str]:
        """For each point, why it has no value or should be distrusted; empty where all is well."""
        return list(map("; ".join, remarks_of(self, observable, at, given)))

    def refused(self, observable: str, at: Conditions, given: Mapping[str, float]) -> Mask:
        with np.errstate(all="ignore"):
            masks = self.refusals(observable, at, self.resolve(given)).values()
        return np.any(
            [np.zeros(at.size, dtype=bool), *(np.broadcast_to(mask, at.size) for mask in masks)], axis=0
        )

    def _phasefit_errors(self, given: Mapping[str, Numeric]) -> "FluidErrors | None":
        return None

    def _why_no_value(self, observable: str, at: Conditions) -> str:
        return self.failure

    def predict(self, observable: str | None = None, **inputs: Any) -> pd.DataFrame:
        """The model alone, as a table in SI with a remark on each point that needs one.

        Conditions are SI numbers, arrays or text with a unit. Parameters are in their declared units
        or text with a unit; for a batch of them, use `compute`.
        """
        named = [item for item in self.observables if observable in (None, item.name)]
        asked = inputs.keys() - self.parameters.keys()
        fitting = [
            item for item in named if set(item.conditions) == asked & {c for o in named for c in o.conditions}
        ]
        chosen = next(iter(fitting or named), None) or self.observable(str(observable))
        inputs = {self.own_name(name): value for name, value in inputs.items()}
        for name in inputs.keys() - {*chosen.conditions, *self.parameters}:
            raise unknown("condition or parameter", name, [*chosen.conditions, *self.parameters])
        if missing := [name for name in chosen.conditions if name not in inputs]:
            raise InputError(
                f"{self.name} needs {' and '.join(missing)} to give {chosen.name}. Pass each by name."
            )
        at = Conditions.read({name: inputs.pop(name) for name in chosen.conditions})
        given = {name: units.read_quantity(inputs[name], self.parameters[name].unit, name) for name in inputs}
        columns = {
            chosen.name: np.where(
                self.refused(chosen.name, at, given), np.nan, self.compute(chosen.name, at, given)
            )
        }
        return pd.DataFrame({**at, **columns, "remark": self.remarks(chosen.name, at, given)})


def properties_of(model: Model) -> tuple[Property, ...]:
    """Its observables, with all that is known of each."""
    return model._phasefit_properties


def property_of(model: Model, name: str, conditions: Iterable[str] = ()) -> Property:
    """The one that goes by this name under just these conditions, or else the first that does."""
    named = [item for item in properties_of(model) if item.name == name]
    if not named:
        raise unknown(f"observable of {model.name}", name, (item.name for item in model.observables))
    return next((item for item in named if set(item.conditions) == set(conditions)), named[0])


def described(observable: Observable, phases: Phases | None = None) -> Property:
    """A whole model's observable as the property that it most plainly is, on the scale that the model chose."""
    name, conditions, log = observable
    scale = Scale.LOG if log else Scale.LINEAR
    known = [item for kind in KINDS for item in kind.properties if item.name == name and observable.physical]
    if same := [item for item in known if set(item.conditions) == set(conditions)]:
        return replace(min(same, key=lambda item: item.kind != phases), conditions=conditions, scale=scale)
    if known:
        return Property(
            name, conditions, scale, known[-1].variable, known[-1].label, laboratory=known[-1].laboratory
        )
    return Property(name, conditions, scale, physical=observable.physical)


def remarks_of(model: Model, observable: str, at: Conditions, given: Mapping[str, float]) -> list[list[str]]:
    """Each point's, as the model gave them, and so with any codes."""
    with np.errstate(all="ignore"):
        values = model.resolve(given)
        reasons = model.refusals(observable, at, values) | model.cautions(observable, at, values)
    reasons[model._why_no_value(observable, at)] = ~np.isfinite(model.compute(observable, at, given))
    masks = {reason: np.broadcast_to(mask, at.size) for reason, mask in reasons.items()}
    return [[reason for reason, mask in masks.items() if mask[i]] for i in range(at.size)]


def fluid_errors(model: Model, given: Mapping[str, Numeric]) -> "FluidErrors | None":
    """How its fluid may be wrong at these parameters. None for a model that has no fluid with a liquid."""
    return model.without_contaminants._phasefit_errors(given)


def effort_of(model: Model) -> int:
    return model.without_contaminants._phasefit_effort


def guard(model: Model, slow: bool | None, fewest: int = 0) -> None:
    """From now on, call a model with care. None leaves it to be timed whether it is `slow`."""
    model._phasefit_caller = Caller(partial(_computed, model), slow, fewest)


def caller_of(model: Model) -> Caller | None:
    return model._phasefit_caller


def _computed(model: Model, observable: str, at: Conditions, given: Mapping[str, Numeric]) -> Array:
    shape = np.broadcast_shapes((at.size,), *{np.shape(value) for value in given.values()})
    with np.errstate(all="ignore"):
        return np.broadcast_to(model.evaluate(observable, at, model.resolve(given)), shape)

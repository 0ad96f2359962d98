"""A solute's activity coefficient at infinite dilution."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from phasefit.arrays import Mask, Numeric
from phasefit.data.conditions import Conditions
from phasefit.data.dataset import Dataset
from phasefit.data.properties import Property, Size
from phasefit.data.thermoml.kinds import Filed, Reading
from phasefit.declarations import Parameter, System, Values
from phasefit.measurements.base import Choice, Measurement, for_a_liquid
from phasefit.measurements.solids import ATM

_property = partial(Property, "gamma_inf", kind="infinite dilution", laboratory=Size(0.04))
_SPAN = 10.0  # K, over which the rows tell a slope in T


class InfiniteDilution(Measurement):
    """gamma = phi(solute in the liquid solvent) / phi(pure liquid solute), both at T and p. With no p, at 1 atm."""

    name = "infinite dilution"
    columns = (("T", "gamma_inf"),)
    properties = (_property(("T",)), _property(("T", "p")))
    family = "infinite dilution"
    needs = frozenset({"liquid"})
    follows = True

    @classmethod
    def models(cls, dataset: Dataset, system: System) -> list[Choice]:
        return [for_a_liquid(dataset, system)]

    @classmethod
    def from_thermoml(cls, filed: Filed) -> Reading | None:
        """Activity coefficients that only stand beside a set's other results leave it to their kind."""
        if [name for name, field in filed.fields.items() if field.role == "Prop"] != ["gamma_inf"]:
            return None
        filed.take("x")
        pair = filed.at_infinite_dilution("gamma_inf", "activity coefficient")
        return Reading("activity coefficient at infinite dilution", *pair, filed.take("T", "gamma_inf"))

    def adjusted(self, parameters: Mapping[str, Parameter]) -> dict[str, Parameter]:
        """One end of the range of compositions fixes one parameter, and its slope if T was varied."""
        rows, main = self.system.rows, self._fluid.of_a_trace()
        if rows is None or "gamma_inf" not in rows or not main:
            return {}
        fitted = [main]
        if np.ptp(rows["T"]) > _SPAN and rows["T"].nunique() > 2:
            fitted.append(self._fluid.slopes_in_T()[main])
        return {name: replace(item, main=name in fitted) for name, item in parameters.items()}

    def notices(self) -> list[str]:
        if self.system.rows is None or "gamma_inf" not in self.system.rows or self.system.follows:
            return []
        return [
            "Activity coefficients of a trace say little of richer mixtures, or of the solvent in the solute."
        ]

    def evaluate(self, observable: str, at: Conditions, values: Values) -> Numeric:
        trace = self.system.feed(0 * at["T"])
        return np.exp(self._fluid.ln_gamma(at, values)(at.get("p", ATM), trace)(1))

    def refusals(self, observable: str, at: Conditions, values: Values) -> dict[str, Mask]:
        if not self._fluid.equation_of_state:
            return {}
        equation, reasons = self._fluid.equation(at, values), {}
        for role, z in (("solvent", self.system.feed(0.0)), ("solute", self._fluid.pure(1))):
            density = equation(at.get("p", ATM), z, "liquid").density
            reasons[f"the model has no liquid {role} at this T and p"] = (
                self._fluid.reduced_density(z, density) < 1
            )
        return reasons

    def departure_from_ideal(self, observable: str, at: Conditions, values: Values) -> Numeric:
        return np.log(self.evaluate(observable, at, values))

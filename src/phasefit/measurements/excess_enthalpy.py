"""The excess enthalpy, or heat of mixing."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from phasefit.arrays import Mask, Numeric
from phasefit.constants import R
from phasefit.data.conditions import Conditions
from phasefit.data.dataset import Dataset
from phasefit.data.properties import Property, Scale, Size
from phasefit.data.thermoml.kinds import Filed, Reading, Unusable
from phasefit.declarations import Parameter, System, Values
from phasefit.errors import InputError
from phasefit.fluids.base import Composition, Phase, mean
from phasefit.measurements.base import Choice, Measurement, for_a_liquid, mean_absolute
from phasefit.measurements.solids import ATM
from phasefit.solvers.saturated_feed import feed_at
from phasefit.solvers.stability import SPLITS, another_liquid

_property = partial(Property, "hE", scale=Scale.LINEAR, kind="excess enthalpy", laboratory=Size(0.02, 2.0))
_STEP = 2e-5  # in ln T, which leaves errors of about 1e-8 from rounding and from the third derivative
_STILL_LIQUID = (
    1.3  # a fluid that would be liquid at this multiple of p is taken as one: a model's boiling line is off
)


class ExcessEnthalpy(Measurement):
    """hE = -R T^2 d(gE / RT) / dT at constant p and x, the Gibbs-Helmholtz equation. With no p, it is at 1 atm."""

    name = "excess enthalpy"
    columns = (("T", "x", "hE"),)
    properties = (_property(("T", "x")), _property(("T", "p", "x")))
    family = "heats of mixing"
    needs = frozenset({"liquid"})
    follows = True

    @classmethod
    def recognise(cls, dataset: Dataset, system: System, observables: Sequence[str]) -> str | None:
        if {"hE", "y"} <= set(dataset.quantities):
            raise InputError(f"{dataset.id} has both y and hE. Give the two kinds of data as two tables.")
        return super().recognise(dataset, system, observables)

    @classmethod
    def models(cls, dataset: Dataset, system: System) -> list[Choice]:
        return [for_a_liquid(dataset, system)]

    @classmethod
    def from_thermoml(cls, filed: Filed) -> Reading | None:
        if "hE" not in filed.fields:
            return None
        if filed.states != ["liquid"]:
            raise Unusable("its excess enthalpies are not of one liquid")
        taken = filed.take("T", "x", "hE", optional=("p",))
        return Reading(cls.name, *filed.pair(taken["x"].compound), taken, either_way=True)

    def adjusted(self, parameters: Mapping[str, Parameter]) -> dict[str, Parameter]:
        """Beside phase equilibria, heats of mixing say how those change with T."""
        slopes = self._fluid.slopes_in_T().values() if self.system.follows and "hE" in self._columns else ()
        return {name: replace(parameters[name], main=True) for name in slopes}

    def evaluate(self, observable: str, at: Conditions, values: Values) -> Numeric:
        p, x = at.get("p", ATM), self.system.feed(at["x"])
        if self._fluid.equation_of_state:
            pure = (self._residual(at, values, p, self._fluid.pure(i)) for i in range(len(x)))
            return self._residual(at, values, p, x) - mean(x, pure)
        colder, warmer = (self._fluid.ln_gamma(near, values)(p, x) for near in at.once(_either_side))
        return mean(x, (colder(i) - warmer(i) for i in range(len(x)))) * R * at["T"] / (2 * _STEP)

    def cautions(self, observable: str, at: Conditions, values: Values) -> dict[str, Mask]:
        return {SPLITS: another_liquid(feed_at(self._fluid, values, at["T"], at.get("p", ATM), at["x"]))}

    def departure_from_ideal(self, observable: str, at: Conditions, values: Values) -> Numeric:
        return self.evaluate(observable, at, values)

    def mean_deviations(self, rows: pd.DataFrame, values: Values) -> dict[str, float]:
        at = Conditions({name: rows[name] for name in ("T", "p", "x") if name in rows})
        return {"hE": mean_absolute(self.evaluate("hE", at, values) - rows["hE"])}

    @property
    def _columns(self) -> list[str]:
        return [] if self.system.rows is None else list(self.system.rows)

    def _residual(self, at: Conditions, values: Values, p: Numeric, z: Composition) -> Numeric:
        """The residual enthalpy of the liquid, or of the gas where p is given and well below the boiling line."""

        def of(phase: Phase) -> Numeric:
            colder, warmer = (
                self._fluid.equation(near, values)(p, z, phase) for near in at.once(_either_side)
            )
            return (
                mean(z, (colder.ln_phi(i) - warmer.ln_phi(i) for i in range(len(z))))
                * R
                * at["T"]
                / (2 * _STEP)
            )

        compressed = self._fluid.equation(at, values)(_STILL_LIQUID * p, z, "stable").density
        is_gas = self._fluid.reduced_density(z, compressed) < 1
        return np.where(is_gas, of("gas"), of("liquid")) if "p" in at and is_gas.any() else of("liquid")


def _either_side(at: Conditions) -> list[Conditions]:
    return [Conditions({"T": at["T"] * (1 + side * _STEP)}) for side in (-1, 1)]

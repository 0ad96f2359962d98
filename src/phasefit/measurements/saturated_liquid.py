"""A pure liquid at saturation: its vapour pressure and its density."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from phasefit.arrays import Array, Mask, Numeric
from phasefit.data.conditions import Conditions
from phasefit.data.dataset import Dataset
from phasefit.data.properties import Property, Size
from phasefit.data.thermoml.kinds import Filed, Reading
from phasefit.declarations import Derived, Parameter, System, Values
from phasefit.errors import InputError
from phasefit.fluids.base import Fluid
from phasefit.fluids.saturation import Saturated, saturated
from phasefit.measurements.base import Choice, Measurement, mean_absolute
from phasefit.species import Species, SublimationCurve
from phasefit.species.saturation import has_critical_constants, vapour_curve
from phasefit.species.sublimation import Branch

_property = partial(Property, conditions=("T",), kind="saturated liquid")
PRESSURE = _property("p_sat", laboratory=Size(0.005), state="saturated")
VOLUME = _property("v_liquid", laboratory=Size(0.002))
_DENSITY = _property("rho_liquid", laboratory=Size(0.002), state="saturated")

_ASTRAY = 0.1  # in ln p: a library's curve that misses the rows by more is no place to start from
_SPAN, _CURVED = 1.02, 1.15  # ratios of T over which rows tell a slope, and a curvature
_OF_THE_ROWS = 0.01  # assumed, for that start: the uncertainty of ln p, and the relative one of its slope
_LEEWAY = 0.2  # of a parameter's start: the width of a prior that only settles what the rows leave open


class SaturatedLiquid(Measurement):
    """Of the solute, unless only a solvent is named. Its liquid and its vapour have the same fugacity."""

    name = "saturated liquid"
    columns = (("T", "p_sat"), ("T", "rho_liquid"), ("T", "v_liquid"))
    properties = (PRESSURE, _DENSITY, VOLUME)
    needs = frozenset({"gas", "liquid"})
    needs_equation_of_state = True
    needs_a_pair = False
    failure = "above the model's critical temperature"

    def __init__(self, fluid: Fluid, settings: dict[str, str]) -> None:
        super().__init__(fluid, settings)
        self.species = _substance(self.system)
        self.index = self.system.components.index(self.species)

    @classmethod
    def is_wanted(cls, system: System, own: type[Measurement]) -> bool:
        return len(system.components) == 1

    @classmethod
    def models(cls, dataset: Dataset, system: System) -> list[Choice]:
        species = _substance(system)
        if has_critical_constants(species) and not species.constants["Tc"].estimated:
            return [Choice("tc-pr", "three parameters shape its vapour pressure, and a fourth its density")]
        return [Choice("pc-saft", f"no measured critical point is known for {species.formula}")]

    @classmethod
    def from_thermoml(cls, filed: Filed) -> Reading | None:
        if filed.states != ["gas", "liquid"] or filed.is_binary:
            return None
        T, p = filed.take("T", "p").values()
        return Reading(
            "vapour pressure", filed.data.components[0], None, {"T": T, "p_sat": p}, on_request=True
        )

    @classmethod
    def prepared(cls, system: System) -> System:
        """A fluid starts from the substance's vapour pressure, so the rows stand in for a missing or a poor curve."""
        if system.rows is None or "p_sat" not in system.rows:
            return system
        species, (T, p) = _substance(system), system.rows[["T", "p_sat"]].dropna().to_numpy(float).T
        if not len(T) or T.max() < _SPAN * T.min():
            return system
        known = vapour_curve(species)
        if known and not known.estimated and np.median(np.abs(np.log(known.pressure(T) / p))) < _ASTRAY:
            return system
        species = replace(species, vapour=_curve_through(T, p))
        return replace(system, solute=species) if system.solute else replace(system, solvent=species)

    def offered(self) -> Sequence[Property]:
        return self.properties if self.species.has("M") else (PRESSURE, VOLUME)

    def usual(self, available: Sequence[str]) -> Sequence[Property]:
        """All that was measured, but not one density in two forms."""
        found = [item for item in self.offered() if {"T", item.name} <= set(available)]
        return [item for item in found if not (item is VOLUME and _DENSITY in found)]

    def adjusted(self, parameters: Mapping[str, Parameter]) -> dict[str, Parameter]:
        """What the rows measure is fitted under a weak prior, in place of being a fixed constant."""
        pressures, volumes = self._measured
        if not (pressures or volumes):
            return {}
        fluid, number = self._fluid, self._fluid.components[self.index].number
        if not (fitted := fluid.fitted_to_pure(number, pressures, volumes)):
            raise InputError(
                f"{fluid.name} has no parameter for these data on one substance. Use tc-pr or pc-saft."
            )
        # Densities alone say nothing of the vapour pressure, and must not be allowed to move it.
        known = {*fluid.vapour_pressure_parameters(number), *fluid.fitted_to_pure(number, False, volumes)}

        def changed(item: Parameter) -> Parameter:
            if item.name in fitted:
                return replace(
                    item, main=True, uncertainty=item.scale or _LEEWAY * (item.default or 1), estimated=False
                )
            return replace(item, main=False, uncertainty=None if item.name in known else item.uncertainty)

        return {name: changed(item) for name, item in parameters.items()}

    def evaluate(self, observable: str, at: Conditions, values: Values) -> Numeric:
        p, v = self._solved(at, values, at.once(self._at_defaults))
        if observable == "p_sat":
            return p
        return v if observable == "v_liquid" else self.species.constant("M") / v

    def cautions(self, observable: str, at: Conditions, values: Values) -> dict[str, Mask]:
        species, reasons = self.species, {}
        if species.has("T_triple") and not species.constants["T_triple"].estimated:
            reason = f"below the triple point of {species.formula}, where the liquid is supercooled"
            reasons[reason] = at["T"] < species.constant("T_triple") - 0.01
        if species.has("Tc") and not species.constants["Tc"].estimated:
            reasons[f"above the critical temperature of {species.formula}"] = at["T"] > species.constant("Tc")
        return reasons

    def departure_from_ideal(self, observable: str, at: Conditions, values: Values) -> Numeric:
        """Of a density from the critical one. An equation of state is far worse at these than a laboratory is."""
        if observable == PRESSURE.name:
            return 0.0
        v = self.evaluate(VOLUME.name, at, values)
        return np.log(self._fluid.reduced_density(self._fluid.pure(self.index), 1 / v))

    def derived(self, values: Values) -> Sequence[Derived]:
        return () if all(self._measured) else self._fluid.derived_of_pure(values, self.index)

    def mean_deviations(self, rows: pd.DataFrame, values: Values) -> dict[str, float]:
        at, found = Conditions({"T": rows["T"]}), {}
        for item in self.usual(list(rows)):
            misses = self.evaluate(item.name, at, values) / rows[item.name] - 1
            found["p" if item is PRESSURE else "density"] = 100 * mean_absolute(misses)
        return found

    @property
    def _measured(self) -> tuple[bool, bool]:
        """Whether the rows have vapour pressures, and volumes or densities. Beside a B, volumes are not fitted."""
        columns = set() if self.system.rows is None else set(self.system.rows)
        return PRESSURE.name in columns, bool(columns & {_DENSITY.name, VOLUME.name}) and "B" not in columns

    def _solved(self, at: Conditions, values: Values, near: Saturated | None = None) -> Saturated:
        fluid, T = self._fluid, np.where(at["T"] > 0, at["T"], np.nan)
        equation, pure = fluid.equation(at, values), fluid.pure(self.index)
        ln_p, critical = fluid.estimates[self.index].ln_p(T), 1 / fluid.reduced_density(pure, 1.0)
        if near:
            ln_p = np.where(np.isnan(near.p), ln_p, np.log(near.p))
        return saturated(
            lambda p, root: equation(p, pure, root), self.index, T, ln_p, critical, near and near.v_liquid
        )

    def _at_defaults(self, at: Conditions) -> Saturated:
        return self._solved(at, self._fluid.defaults())


def _substance(system: System) -> Species:
    return system.solute or system.solvent or system.need("solute")


def _curve_through(T: Array, p: Array) -> SublimationCurve:
    is_curved = T.max() > _CURVED * T.min() and len(np.unique(T)) > 4
    branch, middle = Branch.through(T, p, 2 if is_curved else 1), float(1 / np.mean(1 / T))
    if (branch.slope(T) > -T).any():  # an enthalpy of vaporisation below RT
        raise InputError(
            "The pressures hardly rise with T, so they are no vapour pressures. "
            'If they are those at which densities were measured, leave them out with --column "HEADER=ignore".'
        )
    slope = -_OF_THE_ROWS * float(branch.slope(middle))
    return SublimationCurve(
        (branch,), np.inf, "a curve through the rows", middle, _OF_THE_ROWS, slope, "assumed"
    )

"""A pure solid in equilibrium with a gas, a liquid or a supercritical fluid, pure or mixed."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from phasefit.arrays import Mask, Numeric
from phasefit.data.conditions import GAS, LIQUID, STABLE, Conditions
from phasefit.data.dataset import Dataset
from phasefit.data.properties import Property
from phasefit.data.thermoml.kinds import Filed, Reading, Unusable
from phasefit.declarations import Option, Parameter, Remark, System, Values
from phasefit.fluids.base import Composition, LnPhi
from phasefit.measurements import ladders
from phasefit.measurements.base import ANY_STATE, COMPOSITION, Choice, Measurement, lacking_critical_points
from phasefit.measurements.solids import SUBLIMATION, could_be_solid
from phasefit.measurements.solubility import Solubility
from phasefit.solvers.dilute_root import solve_solubility
from phasefit.solvers.liquidus import solubility_in_liquid
from phasefit.solvers.saturated_feed import feed_at, phase_names, saturated_feed
from phasefit.solvers.stability import another_liquid
from phasefit.species import SublimationCurve
from phasefit.species.melting import sublimation_from_melting
from phasefit.species.saturation import vapour_pressure

SOLUBILITY = Property("y", ("T", "p"), label="solubility", laboratory=COMPOSITION, kind="solid-fluid")
# The solute's share of a whole feed that may have split in two. In a mixed solvent, so is y.
SATURATED_FEED = replace(SOLUBILITY, name="y_feed", label="solute mole fraction of the saturated feed")
GAS_ONLY = "gas-only"  # the code of a remark
LIQUID_FORMS = Remark(
    "a liquid of another composition forms here, as when dissolved solvent melts the solid", "splits"
)
_TRACE = 0.01  # a mole fraction below which a solute of unknown melting point is taken for a solid
_NEAR_BOILING = 0.03  # about a cubic's error in a vapour pressure
_SPAN = 3.0  # K, over which the slope of a sublimation curve is worth fitting


class SolidFluid(Solubility, Measurement):
    name = phases = "solid-fluid"
    columns = (("T", "p", "y"),)
    properties = (SOLUBILITY, SATURATED_FEED)
    family = "solids in gases"
    needs = frozenset({"gas"})
    needs_equation_of_state = True

    @classmethod
    def recognise(cls, dataset: Dataset, system: System, observables: Sequence[str]) -> str | None:
        have, solute = set(dataset.quantities), system.solute
        if (
            not cls.has_columns(have)
            or have & {"x", "p_solute", "B", "H", "p_rise"}
            or {"p_dew", "T_dew"} & {*observables}
        ):
            return None
        is_a_trace = solute and not solute.has("T_triple") and dataset.frame["y"].max() < _TRACE
        return "" if could_be_solid(solute, dataset) or is_a_trace or system.shares else None

    @classmethod
    def models(cls, dataset: Dataset, system: System) -> list[Choice]:
        solid, better = system.solute, ANY_STATE
        if lacking := lacking_critical_points(system):
            better = Choice(
                "chrastil", f"no critical point is known for {lacking}", ladder=ladders.BY_DENSITY
            )
        elif solid and not solid.has("sublimation") and not sublimation_from_melting(solid, None):
            better = Choice(
                "chrastil",
                f"nothing is known of the sublimation pressure of {solid.formula}",
                ladder=ladders.BY_DENSITY,
            )
        return [Choice("lj-virial", released=True), better]

    @classmethod
    def from_thermoml(cls, filed: Filed) -> Reading | None:
        if filed.states != ["gas", "solid"] or not filed.is_binary:
            return None
        if not (solid := filed.solid) or not solid.compound:
            raise Unusable("the solid is not named as one pure component")
        taken = filed.take(
            "T", "p", "p_partial" if "p_partial" in filed.fields and "y" not in filed.fields else "y"
        )
        kind = "frost point" if taken["T"].role == "Prop" else "solid solubility"
        return Reading(kind, *filed.pair(solid.compound), taken, solid=solid)

    @classmethod
    def is_wanted(cls, system: System, own: type[Measurement]) -> bool:
        """A solid's constants would only clutter the fit of a liquid."""
        return system.rows is None or "liquid" not in own.needs or bool(system.shares)

    def declare(self) -> Sequence[Parameter]:
        if self._fluid.interacting and not self.system.solvent:
            return []
        return [
            replace(item, main=True) if item.name in self._freed else item for item in self.solid_parameters()
        ]

    @cached_property
    def curve(self) -> SublimationCurve:
        return self._estimate or self.system.need("solute").sublimation(self.settings["sublimation"])

    def notices(self) -> list[str]:
        if not self._freed:
            return []
        parts = (
            "level and slope (psub_scale, psub_slope) are"
            if len(self._freed) > 1
            else "level (psub_scale) is"
        )
        solute = self.system.need("solute").formula
        return [f"The sublimation pressure of {solute} is not known, so by default its {parts} fitted too."]

    @property
    def _has_curve(self) -> bool:
        return super()._has_curve or self._estimate is not None

    @cached_property
    def _estimate(self) -> SublimationCurve | None:
        solute, rows = self.system.solute, self.system.rows
        if not solute or solute.has("sublimation") or (rows is not None and not {"T", "p", "y"} <= set(rows)):
            return None
        return sublimation_from_melting(solute, None if rows is None else float(round(rows["T"].mean())))

    @cached_property
    def _freed(self) -> list[str]:
        if self.system.rows is None or not (self._estimate and self._estimate.estimated):
            return []
        return ["psub_scale", "psub_slope"][: 1 + int(np.ptp(self.system.rows["T"]) > _SPAN)]

    def sources(self) -> dict[str, str]:
        return super().sources() if self.system.solute and self._has_curve else {}

    def gas_parameters(self) -> Sequence[Parameter]:
        return self._fluid.declare()

    def ln_phi(self, at: Conditions, p: Numeric, values: Values) -> LnPhi:
        return self._fluid.solute_ln_phi(at, p, values)

    def ln_phi_saturated(self, at: Conditions, p_sub: Numeric, values: Values) -> Numeric:
        return self._fluid.vapour_ln_phi(at, p_sub, values)

    def evaluate(self, observable: str, at: Conditions, values: Values) -> Numeric:
        if self._fluid.interacting:
            self.system.need("solvent")
        y = super().evaluate(observable, at, values)
        if not self._has_liquid:
            return y
        ln_solid = self.ln_solid_fugacity(at, values) - np.log(at["p"])
        if observable == "y_feed" or self.system.shares:
            y = saturated_feed(self._fluid, at, values, ln_solid, y)
        for phase in (GAS, LIQUID):
            if np.any(at.phases == phase):
                y = np.where(at.phases == phase, self._in_one_phase(phase, at, values, ln_solid), y)
        return y

    def _in_one_phase(self, phase: int, at: Conditions, values: Values, ln_solid: Numeric) -> Numeric:
        """The solubility in the gas or in the liquid, even where the model has that phase only metastable."""
        equation, p = self._fluid.equation(at, values), at["p"]
        if phase == GAS:
            return solve_solubility(lambda y: equation(p, self.system.feed(y), "gas").ln_phi(1), ln_solid)

        def ln_saturation(p: Numeric, x: Composition) -> Numeric:
            return np.log(x[1]) + equation(p, x, "liquid").ln_phi(1) - ln_solid

        return solubility_in_liquid(self._fluid, at, values, p, ln_saturation)

    def refusals(self, observable: str, at: Conditions, values: Values) -> dict[str, Mask]:
        reasons, solvent = super().refusals(observable, at, values), self.system.solvent
        if not self._has_liquid:
            condensed = self._condensed(at).items()
            return reasons | {
                Remark(f"{reason}, and this model is only of a gas", GAS_ONLY): mask & (at.phases != GAS)
                for reason, mask in condensed
            }
        if self.system.shares or not solvent:
            return reasons
        for mask in self._condensed(at).values() if solvent.has("T_triple") else ():
            reasons[f"the solvent {solvent.formula} would itself be solid"] = mask & (
                at["T"] < 0.99 * solvent.constant("T_triple")
            )
        # A curve that was fitted need not agree with the fluid's own liquid, and then says nothing of melting.
        if observable == "y" and not self.curve.estimated:
            may_melt = (at["T"] > 0.75 * self.curve.T_triple) & (at.phases == STABLE)
            y = np.where(may_melt, self.evaluate(observable, at, values), np.nan)
            feed = feed_at(self._fluid, values, at["T"], at["p"], y)
            reasons[LIQUID_FORMS] = another_liquid(feed, "stable", self._early_melting(values))
        return reasons

    def _early_melting(self, values: Values) -> float:
        """ln of the solid's fugacity over the pure liquid's at the triple point, if it is positive.

        It should be zero. A cubic's vapour pressure, or a fitted psub_scale, is off by enough to melt the
        solid several kelvins too soon.
        """
        T = np.array([self.curve.T_triple])
        p = self.sublimation_pressure(Conditions({"T": T}), values) + 1e5  # safely in the liquid
        at = Conditions({"T": T, "p": p})
        liquid = self._fluid.equation(at, values)(p, self._fluid.pure(1), "liquid").ln_phi(1) + np.log(p)
        return float(np.fmax(self.ln_solid_fugacity(at, values) - liquid, 0.0)[0])

    def phase(self, observable: str, at: Conditions, values: Values) -> str | Sequence[str]:
        """Of the feed with the y in `at`, or else of the saturated one."""
        if not self._has_liquid:
            return "gas"
        y = at["y"] if "y" in at else self.evaluate(observable, at, values)
        stable = phase_names(self._fluid, values, at["T"], at["p"], y)
        return list(np.select([at.phases == GAS, at.phases == LIQUID], ["gas", "liquid"], stable))

    @property
    def _has_liquid(self) -> bool:
        return "liquid" in self._fluid.phases

    def _solvent_cautions(self, at: Conditions) -> dict[str, Mask]:
        return {}  # a gas-only fluid refuses a liquid, and any other describes it

    def cautions(self, observable: str, at: Conditions, values: Values) -> dict[str, Mask]:
        y = self.evaluate(observable, at, values)
        reasons = super().cautions(observable, at, values)
        own = self._fluid.cautions(at, values, y)
        for rival in self._fluid.rivals(at, values, self.sublimation_pressure(at, values)):
            better = solve_solubility(rival.ln_phi, self.ln_solid_fugacity(at, values) - np.log(at["p"]))
            own[rival.reason] = np.isfinite(y) & ~(np.abs(np.log(better / y)) <= rival.tolerance)
        if self._has_liquid and not self.system.shares:
            own |= self._near_boiling(at)
        # The fluid judges itself in its stable phase, which a row near the boiling line need not be in.
        return reasons | {why: mask & (at.phases == STABLE) for why, mask in own.items()}

    def _near_boiling(self, at: Conditions) -> dict[str, Mask]:
        solvent = self.system.need("solvent")
        cold = at["T"] < solvent.constant("Tc")
        if not cold.any():
            return {}
        near = np.abs(at["p"] / vapour_pressure(solvent, at["T"]) - 1) < _NEAR_BOILING
        reason = f"within {100 * _NEAR_BOILING:g} % of the pressure at which {solvent.formula} boils"
        return {f"{reason}, and its gas holds far less than its liquid": cold & near}


class SolidWithUptake(SolidFluid):
    """Ewald's solid solution: dissolved gas lowers the solid's activity to 1 - solid_uptake (p - p_sub)."""

    def solid_parameters(self) -> Sequence[Parameter]:
        solute, solvent = self.system.solute, self.system.solvent
        if solute is None or solvent is None:
            return []
        uptake = Parameter(
            "solid_uptake",
            0.0,
            "1/atm",
            f"mole fraction of {solvent.formula} in the solid, per unit of p - p_sub",
            bounds=(0.0, 0.1),
            scale=1e-3,
            source="none: a pure solid",
            owner=(solute.formula, solvent.formula),
        )
        return [*super().solid_parameters(), uptake]

    def ln_solid_fugacity(self, at: Conditions, values: Values) -> Numeric:
        pure = super().ln_solid_fugacity(at, values)
        if not np.any(values["solid_uptake"]):
            return pure
        return pure + np.log1p(-values["solid_uptake"] * (at["p"] - self.sublimation_pressure(at, values)))


class SolidWithOptionalPoynting(SolidFluid):
    """For a baseline: without the Poynting term, an ideal gas holds y = p_sub / p.

    >>> from phasefit import make_model
    >>> model = make_model("ideal", "CO2", constants="ewald1955", poynting="off")
    >>> model.predict(T="190 K", p="5000 mmHg")["y"].round(9).tolist()
    [0.1]
    """

    options = (Option("poynting", ("on", "off"), "let pressure raise the fugacity of the solid"), SUBLIMATION)

    def solid_parameters(self) -> Sequence[Parameter]:
        unused = "vs_scale" if self.settings["poynting"] == "off" else ""
        return [item for item in super().solid_parameters() if item.name != unused]

    def poynting(self, at: Conditions, p_sub: Numeric, values: Values) -> Numeric:
        return super().poynting(at, p_sub, values) if self.settings["poynting"] == "on" else 0.0

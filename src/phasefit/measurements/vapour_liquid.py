"""A liquid and its vapour in equilibrium: bubble points, dew points, and a binary's flash and azeotrope."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain

import numpy as np
import pandas as pd

from phasefit.arrays import Array, Mask, Numeric
from phasefit.data.conditions import Conditions
from phasefit.data.dataset import Dataset
from phasefit.data.properties import Property, Scale, Size
from phasefit.data.quantities import TWO_LIQUIDS
from phasefit.data.thermoml.kinds import BASES, Filed, Reading, Unusable
from phasefit.declarations import Nearest, Parameter, System, Values
from phasefit.fluids.base import Fluid, mean
from phasefit.measurements.anchoring import anchored, of_estimated_curves
from phasefit.measurements.base import (
    COMPOSITION,
    Choice,
    Measurement,
    for_a_liquid,
    mean_absolute,
)
from phasefit.measurements.dissolved_gas import sparingly_soluble
from phasefit.measurements.gibbs_duhem import inconsistent_rows
from phasefit.measurements.solids import frozen_component
from phasefit.solvers.azeotrope import azeotrope
from phasefit.solvers.coexistence.equations import SECOND, P, T, X, Y, mole_fractions
from phasefit.solvers.coexistence.warm import COORDINATES, PhaseState, Solver
from phasefit.solvers.stability import SPLITS, Feed, another_liquid
from phasefit.solvers.three_phases import boiling
from phasefit.species.acids import dimerisation
from phasefit.species.saturation import vapour_curve

_ASSOCIATED = 0.04  # of a vapour's molecules in dimers, which lowers its fugacity by 2 %

_WATER, _ICE_POINT = "7732-18-5", 273.0  # its CAS number, and K
_GASEOUS = 0.9  # of the critical temperature
_MOST_ROWS = 0.8  # must be reached, for a mean deviation in x to mean something

_property = partial(Property, kind="vapour-liquid")
_pressure = partial(_property, variable="p", phase="gas + liquid", laboratory=Size(0.005))
_temperature = partial(
    _property, scale=Scale.LINEAR, variable="T", phase="gas + liquid", laboratory=Size(3e-4)
)
_fraction = partial(_property, scale=Scale.LOGIT, laboratory=COMPOSITION)
_OF_THE_AZEOTROPE = {"state": "azeotrope", "phase": "gas + liquid", "measurable": False}
_azeotropic = partial(
    _fraction, "x_azeotrope", variable="x", label="solute mole fraction of the azeotrope", **_OF_THE_AZEOTROPE
)

SATURATED = (
    _pressure("p_bubble", ("T", "x"), label="bubble pressure", state="bubble"),
    _fraction("y", ("T", "x"), state="bubble"),
    _temperature("T_bubble", ("p", "x"), label="bubble temperature", state="bubble"),
    _fraction("y", ("p", "x"), state="bubble"),
    _property("p_solute", ("T", "x"), laboratory=Size(0.005)),
    _pressure("p_dew", ("T", "y"), label="dew pressure", state="dew"),
    _temperature("T_dew", ("p", "y"), label="dew temperature", state="dew"),
)
_SOLUBILITY = _fraction("x", ("T", "p"), scale=Scale.LOG, state="flash")
_HUMIDITY = _fraction(
    "y_solvent",
    ("T", "p"),
    variable="y",
    label="solvent mole fraction in the gas",
    state="flash",
    measurable=False,
)
_OF_A_BINARY = (
    _pressure("p_dew_upper", ("T", "y"), label="upper dew pressure", state="dew", optional=True),
    _SOLUBILITY,
    _fraction("y", ("T", "p"), state="flash"),
    _HUMIDITY,
    # y, where that name is a solid's solubility
    _fraction(
        "y_vapour", ("T", "p"), variable="y", label="solute mole fraction in the vapour over the liquid"
    ),
    _azeotropic(conditions=("T",)),
    _pressure("p_azeotrope", ("T",), label="pressure of the azeotrope", **_OF_THE_AZEOTROPE),
    _azeotropic(conditions=("p",)),
    _temperature("T_azeotrope", ("p",), label="temperature of the azeotrope", **_OF_THE_AZEOTROPE),
)
_SECOND_DEW = _temperature(
    "T_dew_lower", ("p", "y"), label="lower dew temperature", state="dew", optional=True, measurable=False
)
_BOTH_LIQUIDS = tuple(
    _fraction(name, conditions, state="bubble", optional=True, measurable=False)
    for conditions in (("T", "x"), ("p", "x"))
    for name in TWO_LIQUIDS
)
_FIRST_DROP = (_fraction("x", ("T", "y"), state="dew"), _fraction("x", ("p", "y"), state="dew"))


class VapourLiquid(Measurement):
    """Two of T, p, x and y are given, and equal fugacities fix the others."""

    name = phases = "vapour-liquid"
    columns = (
        ("T", "p", "x", "y"),
        ("T", "p", "x"),
        ("T", "x", "p_solute"),
        ("T", "x", "y"),
        ("T", "p", "y"),
    )
    properties = (*SATURATED, *_OF_A_BINARY, *_FIRST_DROP, _SECOND_DEW, *_BOTH_LIQUIDS)
    needs = frozenset({"gas", "liquid"})
    can_fall_short = True
    failure = "the model has no liquid and vapour in equilibrium here"

    def __init__(self, fluid: Fluid, settings: dict[str, str]) -> None:
        super().__init__(fluid, settings)
        self._solver = self._flash = Solver(fluid)
        self._gas = sparingly_soluble(fluid.system) if fluid.equation_of_state else None
        if self._gas is not None:  # which may be compressed to a liquid
            self._flash = Solver(fluid, second="stable")
        self._notices: list[str] = []

    @classmethod
    def recognise(cls, dataset: Dataset, system: System, observables: Sequence[str]) -> str | None:
        if not cls.has_columns(dataset.quantities):
            return None
        have = set(dataset.quantities)
        if "x" in have and not have & {"y", "p_solute"} and not {"p_bubble", "T_bubble"} & {*observables}:
            return None if "T_melt" in observables or frozen_component(dataset, system) else ""
        if "x" in have or observables or not system.solute:
            return ""
        return f"The rows are taken as dew points, since {system.solute.formula} is not solid there."

    @classmethod
    def models(cls, dataset: Dataset, system: System) -> list[Choice]:
        released = "krichevsky-kasarnovsky" if "x" in dataset.frame else "lj-virial"
        return [Choice(released, released=True), for_a_liquid(dataset, system)]

    @classmethod
    def from_thermoml(cls, filed: Filed) -> Reading | None:
        if filed.states != ["gas", "liquid"] or not filed.is_binary:
            return None
        if (partial_pressure := filed.fields.get("p_partial")) and "p" not in filed.fields:
            taken = filed.take("T", "x") | {"p_solute": partial_pressure}
            return Reading("gas solubility", *filed.pair(partial_pressure.compound), taken, False, cls.phases)
        taken = filed.take(optional=("T", "p", "x", "y"))
        if len(taken) < 3:
            raise Unusable(f"it gives only {' and '.join(taken)}, and three of T, p, x and y are needed")
        composition = taken.get("x") or taken["y"]
        pair = filed.pair(composition.compound)
        if not BASES[composition.name] and np.median(np.nan_to_num(composition.values)) > 0.5:
            pair = pair[::-1]
        # Saying nothing of the phases leaves a set with all four to the released default, where that stands.
        phases = None if len(taken) == 4 else cls.phases
        return Reading("vapour-liquid equilibrium", *pair, taken, True, phases, in_parts=True)

    @property
    def family(self) -> str:
        return "gases in water" if self._gas is not None else family_of(self._fluid)

    def offered(self) -> Sequence[Property]:
        if self.system.others:
            return (*SATURATED, *_FIRST_DROP)
        if self._gas == 0:  # x is near 1
            return [
                replace(item, scale=Scale.LOGIT) if item is _SOLUBILITY else item for item in self.properties
            ]
        return [item for item in self.properties if item is not _HUMIDITY or self._gas]

    def usual(self, available: Sequence[str]) -> Sequence[Property]:
        """All that was measured. At an isobar's own T the pressure says as much as T would, and is found sooner."""
        rows, names = self.system.rows, ["p_bubble" if "p" in available else "p_solute"]
        if "y" in available and (rows is None or rows["y"].between(0, 1, "neither").sum() > 1):
            names.append("y")
        names, given = (names, ("T", "x")) if "x" in available else (["p_dew"], ("T", "y"))
        if self._gas is not None:
            names, given = ["x", *names[1:]], ("T", "p")
        return [
            item
            for item in self.offered()
            if item.name in names and item.conditions == given and item.variable in available
        ]

    def adjusted(self, parameters: Mapping[str, Parameter]) -> dict[str, Parameter]:
        if self.system.others:
            return {}
        changed, self._notices = anchored(self._fluid, parameters)
        if self.system.phases == self.phases:
            self._notices += of_estimated_curves(self._fluid, {**parameters, **changed})
        return changed

    def notices(self) -> list[str]:
        if self._gas is None:
            return self._notices
        gas = self._fluid.components[self._gas].species.formula
        return [*self._notices, f"So little {gas} dissolves that p is steep in x. Go by the deviation in x."]

    def evaluate(self, observable: str, at: Conditions, values: Values) -> Numeric:
        if observable in TWO_LIQUIDS:
            return boiling(self._fluid, self._solver, at, values).liquid(TWO_LIQUIDS[observable])
        found = self._solved(observable, at, values)
        return np.where(found.shortfall == 0, self._read(observable, found), np.nan)

    def nearest(self, observable: str, at: Conditions, values: Values, measured: Array) -> Nearest:
        first = self._solved(observable, at, values, hasty=True)
        best = Nearest(self._read(observable, first), first.shortfall)

        def miss(found: Nearest) -> Array:
            return np.nan_to_num(np.hypot(np.log(found.value / measured), found.shortfall), nan=np.inf)

        # Above the lighter one's critical point a vapour may have two dew points. Below, p may have two liquids.
        retrograde = at.get("T", np.zeros(1)).max() > min(item.Tc for item in self._fluid.estimates)
        twofold = retrograde if observable == "p_dew" else set(at) == {"T", "p"} and self._gas is None
        if not twofold or self.system.others or not (miss(best) > 0.02).any():
            return best
        second = self._solver.solve(at, values, second=True)
        other = Nearest(self._read(observable, second), second.shortfall)
        return Nearest(*(np.where(miss(other) < miss(best), *pair) for pair in zip(other, best, strict=True)))

    def refusals(self, observable: str, at: Conditions, values: Values) -> dict[str, Mask]:
        if observable in TWO_LIQUIDS:
            return {}
        return {SPLITS: another_liquid(self._liquid(observable, at, values))}

    def stable_conditions(self, observable: str, at: Conditions, values: Values) -> Conditions:
        """A binary liquid that splits boils as either of its two liquids does."""
        if (
            self.system.others
            or "x" not in at
            or not any(map(np.any, self.refusals(observable, at, values).values()))
        ):
            return at
        return boiling(self._fluid, self._solver, at, values).at

    def phase(self, observable: str, at: Conditions, values: Values) -> str | Sequence[str]:
        if self.system.others or self.variable_of(observable) in ("y", *TWO_LIQUIDS):
            return ""
        has_three = self._has_three_phases(at, values)
        return np.where(has_three, "gas + two liquids", "").tolist() if has_three.any() else ""

    def why_no_value(self, observable: str, at: Conditions) -> str:
        if observable in TWO_LIQUIDS:
            return "the model has one liquid here"
        if observable == _SECOND_DEW.name:
            return "the model has no second dew point here"
        return "the model has no azeotrope here" if len(at) == 1 else super().why_no_value(observable, at)

    def cautions(self, observable: str, at: Conditions, values: Values) -> dict[str, Mask]:
        found = self._solved(observable, at, values)
        state, reasons = Conditions({"T": found.reached(T), "p": found.reached(P)}), {}
        if not self._fluid.equation_of_state:
            reasons = self._fluid.cautions(state, values, found.reached(Y))
        if any(item.cas == _WATER for item in self.system.components):
            reasons["below 273 K, ice or a hydrate may come first"] = found.value(T) < _ICE_POINT
        if len(at) == 1 and self.system.two_liquids is None:
            reasons["a heteroazeotrope, though no two liquids were fitted"] = self._has_three_phases(
                at, values
            )
        if set(at) == {"T", "p"} and self._gas is None:
            other = self._solver.solve(at, values, second=True).reached(X)
            reasons["a second liquid, beyond the azeotrope, boils here too"] = (
                np.abs(other - found.reached(X)) > 1e-4
            )
        return reasons

    def departure_from_ideal(self, observable: str, at: Conditions, values: Values) -> Numeric:
        """From Raoult's law."""
        found = self._solved(observable, at, values)
        ln_p = [item.ln_p(found.value(T)) for item in self._fluid.estimates]
        coordinate = COORDINATES.get(self.variable_of(observable), P)
        if coordinate in (X, Y):
            return np.clip(found.state[Y] - found.state[X] - (ln_p[1] - ln_p[0]), -8, 8)
        excess = found.state[P] - np.log(mean(found.liquid, np.exp(ln_p)))
        return (
            excess if coordinate == P else excess * found.value(T) / 10
        )  # ln p rises ten times as fast as ln T

    def mean_deviations(self, rows: pd.DataFrame, values: Values) -> dict[str, float]:
        if not {"T", "p"} <= set(rows):
            return {}

        def misses(item: Property) -> pd.Series:
            complete = rows.dropna(subset=[item.variable, *item.conditions])
            at, measured = (
                Conditions({name: complete[name] for name in item.conditions}),
                complete[item.variable],
            )
            value, shortfall = self.nearest(item.name, at, values, measured.to_numpy())
            return np.where(shortfall == 0, value, np.nan) - measured

        found, state = {}, "bubble" if "x" in rows else "dew"
        if (
            "x" in rows
            and not self.system.others
            and (in_x := misses(_SOLUBILITY)).notna().mean() > _MOST_ROWS
        ):
            relative = -in_x / (1 - rows["x"]) if self._gas == 0 else in_x / rows["x"]
            found = {"x_percent": mean_absolute(100 * np.log1p(relative)), "x": mean_absolute(in_x)}
        measured = [item for item in SATURATED if item.state == state]
        if self._gas is not None:  # it has no bubble temperature to speak of
            measured = [
                item for item in self.properties if item.name == "y" and item.state == "flash"
            ] + measured[:1]
        for item in measured:
            if item.variable in rows and item.variable not in found:
                found[item.variable] = mean_absolute(
                    misses(item) * (100 / rows["p"] if item.variable == "p" else 1)
                )
        return found

    def doubts(self, rows: pd.DataFrame, values: Values) -> dict[str, Mask]:
        if self.system.others or self._gas is not None or not {"T", "p", "x", "y"} <= set(rows):
            return {}
        if self.bound_in_dimers() and not self._fluid.dimer_parameters():
            return {}  # the test would lay the model's wrong vapour on the data
        at, others = Conditions({"T": rows["T"], "x": rows["x"]}), []
        for item in chain.from_iterable(self._fluid.dimer_parameters()):
            moved = values.changed(np.copy)
            moved[item.name] = values[item.name] + item.factor * (item.uncertainty or 0.0)
            others.append(self._solver.points(at, moved))
        return inconsistent_rows(rows, self._solver.points(at, values), others)

    def bound_in_dimers(self) -> dict[str, float]:
        """For each acid that is much associated at the rows, the greatest share of its saturated vapour in dimers."""
        if self.system.rows is None:
            return {}
        temperatures, found = self.system.rows["T"].to_numpy(), {}
        for species in self.system.components:
            if (acid := dimerisation(species)) and (curve := vapour_curve(species)):
                shares = acid.bound_share(temperatures, curve.pressure(temperatures))
                found[species.formula] = float(np.max(shares))
        return {name: share for name, share in found.items() if share > _ASSOCIATED}

    def _has_three_phases(self, at: Conditions, values: Values) -> Mask:
        if len(at) == 1:
            at = at.moved(x=azeotrope(self._solver, at, values).reached(X))
        if "x" not in at or len(at) != 2:
            return np.zeros(at.size, dtype=bool)
        return boiling(self._fluid, self._solver, at, values).has_three_phases

    def _liquid(self, observable: str, at: Conditions, values: Values) -> Feed:
        found = self._solved(observable, at, values)
        return Feed(self._fluid, values, found.reached(T), found.reached(P), np.array(found.liquid))

    def _read(self, observable: str, found: PhaseState) -> Numeric:
        if observable == "p_solute":
            return found.value(P) * found.value(Y)
        if observable == _HUMIDITY.name:
            return mole_fractions(found.state[SECOND])[0]
        if observable == "x_azeotrope":  # which is the vapour's, and that of two liquids together
            return found.value(Y)
        return found.value(COORDINATES[self.variable_of(observable)])

    def _solved(self, observable: str, at: Conditions, values: Values, hasty: bool = False) -> PhaseState:
        if len(at) == 1:
            whole = azeotrope(self._solver, at, values)
            found = boiling(self._fluid, self._solver, at.moved(x=whole.reached(X)), values)
            return self._solver.solve(found.at, values) if found.has_three_phases.any() else whole
        if "x" in at and self.system.two_liquids is not None:
            at = boiling(self._fluid, self._solver, at, values).at
        if observable == _SECOND_DEW.name:
            lower, upper = (self._solver.solve(at, values, second) for second in (True, False))
            return lower._replace(
                shortfall=np.where(lower.state[T] < upper.state[T] - 1e-6, lower.shortfall, np.nan)
            )
        if observable != "p_dew_upper":
            return (self._flash if set(at) == {"T", "p"} else self._solver).solve(at, values, hasty=hasty)
        upper, lower = (self._solver.solve(at, values, second) for second in (True, False))
        return upper._replace(
            shortfall=np.where(upper.state[P] > lower.state[P] + 1e-6, upper.shortfall, np.nan)
        )


def family_of(fluid: Fluid) -> str:
    """Of the priors, for a liquid and its vapour."""
    rows = fluid.system.rows
    critical = [item.constant("Tc") for item in fluid.system.components if item.has("Tc")]
    has_a_gas = rows is not None and critical and rows["T"].median() > _GASEOUS * min(critical)
    return "gases in liquids" if has_a_gas and fluid.equation_of_state else "boiling liquids"

"""A liquid saturated with a pure solid of either component."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from phasefit.arrays import Array, Mask, Numeric
from phasefit.data.conditions import LIQUID, Conditions
from phasefit.data.dataset import Dataset
from phasefit.data.properties import Property, Scale, Size
from phasefit.data.thermoml.kinds import Filed, Reading
from phasefit.declarations import Derived, Nearest, Parameter, System, Values
from phasefit.errors import InputError
from phasefit.fluids.base import Fluid
from phasefit.measurements import ladders
from phasefit.measurements.base import COMPOSITION, LOW_PRESSURE, Choice, Measurement, lacking_critical_points
from phasefit.measurements.liquidus_shape import odd_shapes, solids_present
from phasefit.measurements.solids import (
    ATM,
    MELTS_WITHIN,
    SUBLIMATION,
    ByMelting,
    BySublimation,
    Solid,
    frozen_component,
    melted,
)
from phasefit.roots import rising_root
from phasefit.solvers.coexistence.equations import P, mole_fractions
from phasefit.solvers.coexistence.warm import COORDINATES, Solver
from phasefit.solvers.liquidus import melting_temperature, solubility_in_liquid
from phasefit.solvers.saturated_feed import feed_at
from phasefit.solvers.stability import SPLITS, another_liquid

_property = partial(Property, kind="solid-liquid", state="saturated", alone=True, laboratory=COMPOSITION)
_melting = partial(
    _property,
    "T_melt",
    scale=Scale.LINEAR,
    variable="T",
    label="melting temperature",
    phase="liquid",
    laboratory=Size(1e-3),
)
_LIQUEFIED = 400.0  # K, a critical temperature below which a solvent is a liquefied gas
_NEARLY_PURE = 0.7  # a mole fraction above which T is the result, as in a freezing point


class SolidLiquid(Measurement):
    """x is the solute's solubility, and T_melt is where the last solid of either kind melts.

    With no p given the liquid is under its own vapour, whose pressure is p_bubble and whose
    composition is y. An activity model takes 1 atm.
    """

    name = phases = "solid-liquid"
    columns = (("T", "x"),)
    properties = (
        _property("x", ("T", "p")),
        _property("x", ("T",)),
        _melting(conditions=("x", "p")),
        _melting(conditions=("x",)),
        _property(
            "p_bubble",
            ("T",),
            variable="p",
            label="bubble pressure",
            phase="gas + liquid",
            laboratory=Size(0.005),
        ),
        _property("y", ("T",)),
    )
    family = "solids in liquids"
    needs = frozenset({"liquid"})
    options = (SUBLIMATION,)
    can_fall_short = True
    failure = "the model has no liquid in equilibrium with the solid here"

    def __init__(self, fluid: Fluid, settings: dict[str, str]) -> None:
        super().__init__(fluid, settings)
        self._solver = Solver(fluid)

    @classmethod
    def recognise(cls, dataset: Dataset, system: System, observables: Sequence[str]) -> str | None:
        if not cls.has_columns(dataset.quantities):
            return None
        if (
            "p" not in dataset.frame
            or "T_melt" in observables
            or not (solid := frozen_component(dataset, system))
        ):
            _refuse_if_no_solid(dataset, system)
            return ""
        return (
            f"The rows are taken as a liquid saturated with a solid, since {solid.formula} is solid there. "
            "If they are bubble points, say --phases vapour-liquid."
        )

    @classmethod
    def models(cls, dataset: Dataset, system: System) -> list[Choice]:
        rows, solute, solvent = dataset.frame, system.solute, system.solvent
        if not system.components:
            raise InputError(f"Which substances is {dataset.id} of? Name them with --solute and --solvent.")
        compressed = "p" in rows and rows["p"].max() > max(3 * LOW_PRESSURE, 2 * rows["p"].min())
        if compressed and solvent and solvent.fluid and not (solute and solute.fluid) and not system.others:
            return [
                Choice(
                    "chrastil",
                    "the solvent is compressed, and the solute has no well-known equation of state",
                    ladder=ladders.BY_DENSITY,
                )
            ]
        if not lacking_critical_points(system):
            for gas in (item for item in system.components if item.constant("Tc") < _LIQUEFIED):
                return [
                    Choice("peng-robinson", f"{gas.formula} is a liquefied gas", ladder=ladders.CUBIC[:3])
                ]
        melts = not solute or solute.has("T_triple") or len(system.melting_points_of(solute))
        # Only where x rises with T is the solid the solute, as the correlation takes it.
        if solute and not melts and rows["x"].corr(rows["T"]) > 0.7:
            return [Choice("apelblat", f"no melting point is known for {solute.formula}")]
        return [
            Choice("nrtl", "the data are of a solid and an ordinary liquid", ladder=ladders.SOLID_IN_A_LIQUID)
        ]

    @classmethod
    def from_thermoml(cls, filed: Filed) -> Reading | None:
        solid, vapour = filed.solid, "gas" in filed.states
        if (
            not solid
            or not filed.is_binary
            or [state for state in filed.states if state != "gas"] != ["liquid", "solid"]
        ):
            return None
        if vapour and "x" not in filed.fields and solid.compound:
            return Reading(
                "three-phase line",
                *filed.pair(solid.compound),
                filed.take("T", "p"),
                False,
                cls.phases,
                solid,
            )
        # Under its own vapour, a liquid's pressure follows from T.
        taken = filed.take("T", "x", optional=() if vapour else ("p",))
        pair = filed.pair(solid.compound or taken["x"].compound)
        return Reading("solid-liquid equilibrium", *pair, taken, True, cls.phases, solid)

    @classmethod
    def is_wanted(cls, system: System, own: type[Measurement]) -> bool:
        return system.rows is None and not system.shares

    def declare(self) -> Sequence[Parameter]:
        if not (self.system.solute and self.system.solvent):
            return []
        return [item for solid in self._solids[::-1] for item in solid.solid_parameters()]

    def adjusted(self, parameters: Mapping[str, Parameter]) -> dict[str, Parameter]:
        return {name: replace(parameters[name], main=True) for name in self._guessed}

    @cached_property
    def _guessed(self) -> dict[str, str]:
        """The enthalpies of fusion that the data must supply, with their substances."""
        if self.system.rows is None:
            return {}
        melting = [
            solid for solid in self._present if isinstance(solid, ByMelting) and solid.species.has("T_triple")
        ]
        return {
            solid.solid_parameters()[1].name: solid.species.formula
            for solid in melting
            if not solid.species.has("Hfus")
        }

    def usual(self, available: Sequence[str]) -> Sequence[Property]:
        """T where that is the result: on two branches, near the pure solid, or where only T has an uncertainty."""
        rows, given = self.system.rows, ("p",) if "p" in available else ()
        wanted: list[tuple[str, tuple[str, ...]]] = [("y", ("T",))] if "y" in available else []
        if "x" not in available:
            wanted += [("p_bubble", ("T",))] if given else []
        elif rows is not None and (
            self._solids[0] in self._present
            or ("u_T" in rows and "u_x" not in rows)
            or rows["x"].max() > _NEARLY_PURE
        ):
            wanted.append(("T_melt", ("x", *given)))
        else:
            wanted.append(("x", ("T", *given)))
        return [item for item in self.properties if (item.name, item.conditions) in wanted]

    def evaluate(self, observable: str, at: Conditions, values: Values) -> Numeric:
        return self._state(at, values)[self.variable_of(observable)]

    def nearest(self, observable: str, at: Conditions, values: Values, measured: Array) -> Nearest:
        found = self.evaluate(observable, at, values)
        if observable != "x" or not np.isnan(found).any():
            return Nearest(found, 0.0)
        # Above the melting point the closest state is the pure melt.
        short = -self._solids[1].ln_saturation(at, values)(at.get("p", ATM), self.system.feed(1.0))
        melted = np.isnan(found) & (short > 0)
        return Nearest(np.where(melted, 1.0, found), np.where(melted, short, 0.0))

    def refusals(self, observable: str, at: Conditions, values: Values) -> dict[str, Mask]:
        state, solute = Conditions(self._state(at, values)), self._solids[1]
        T, p, x = state["T"], state["p"], state["x"]
        reasons: dict[str, Mask] = {}
        if self._fluid.equation_of_state:
            reasons[SPLITS] = another_liquid(feed_at(self._fluid, values, T, p, x))
        if "x" not in at:
            reasons[melted(solute.species.formula)] = np.isnan(x) & (solute.melting_point(values) < T)
        for solid in self._solids:
            if self._is_known(solid) and solid not in (self._present if "x" in at else [solute]):
                colder = solid.ln_saturation(state, values)(p, self.system.feed(x)) > 0.02
                reasons[f"solid {solid.species.formula} would freeze out first, beyond the eutectic"] = colder
        if "p" in at and self._fluid.equation_of_state:
            boiling = self._solver.solve(Conditions({"T": T, "x": x}), values).reached(P)
            reasons["the liquid would boil at this pressure"] = (boiling > 1.05 * p) & (at.phases != LIQUID)
        return reasons

    def cautions(self, observable: str, at: Conditions, values: Values) -> dict[str, Mask]:
        """An activity model that was fitted to a dilute solid says little of the other liquid, so it only warns."""
        if self._fluid.equation_of_state:
            return {}
        state = Conditions(self._state(at, values))
        return {SPLITS: another_liquid(feed_at(self._fluid, values, state["T"], state["p"], state["x"]))}

    def departure_from_ideal(self, observable: str, at: Conditions, values: Values) -> Numeric:
        """ln of the activity coefficient, as an error of the observable."""
        state = Conditions(self._state(at, values))
        liquid = self.system.feed(state["x"])
        solids = self._present if "x" in at else self._solids[1:]
        ln_gamma = self._fluid.ln_gamma(state, values)(state["p"], liquid)
        each = np.array([ln_gamma(solid.index) for solid in solids])
        if observable == "T_melt":
            each = each * state["T"] ** 2 / np.array([[solid.fusion_over_R(values)] for solid in solids])
        freezing = np.argmax(
            [solid.ln_saturation(state, values)(state["p"], liquid) for solid in solids], axis=0
        )
        return np.clip(each[freezing, np.arange(at.size)], -30, 30)

    def derived(self, values: Values) -> Sequence[Derived]:
        if len(self._present) < 2:
            return ()
        rows = self.system.rows
        p = float(rows["p"].median()) if rows is not None and "p" in rows else ATM
        shape = np.broadcast_shapes((1,), *map(np.shape, values.values()))

        def ln_ratio(logit: Array) -> Array:
            first, second = (
                melting_temperature(solid, values, p, mole_fractions([logit])) for solid in self._solids
            )
            return np.log(np.fmax(second, 1.0) / np.fmax(first, 1.0))

        x = mole_fractions([rising_root(ln_ratio, np.zeros(shape), -25.0, 25.0, 0.15, 1e-11)])
        T, where = (
            melting_temperature(self._solids[1], values, p, x),
            f"of the eutectic, at {p / 1e5:.3g} bar",
        )
        unbatched = len(shape) == 1
        return [
            Derived("x_eutectic", x[1][0] if unbatched else x[1], "", f"solute mole fraction {where}"),
            Derived("T_eutectic", T[0] if unbatched else T, "K", f"temperature {where}", True),
        ]

    def doubts(self, rows: pd.DataFrame, values: Values) -> dict[str, Mask]:
        measured = [
            solid
            for solid in self._present
            if not any(item.estimated for item in solid.solid_parameters()[:2])
        ]
        return odd_shapes(
            rows,
            {solid.index: (solid.melting_point(values), solid.fusion_over_R(values)) for solid in measured},
        )

    def notices(self) -> list[str]:
        said = []
        for solid in self._present if self.system.rows is not None else ():
            if (
                isinstance(solid, ByMelting)
                and solid.species.has("Hfus")
                and solid.species.constants["Hfus"].from_paper
            ):
                said.append(f"The enthalpy of fusion of {solid.species.formula} is the paper's own.")
            if isinstance(solid, ByMelting) and solid.from_the_table:
                said.append(f"The melting point of {solid.species.formula} is the table's own.")
        for name, whose in self._guessed.items():
            said.append(
                f"The enthalpy of fusion of {whose} is not known, so by default {name} is fitted, from an estimate."
            )
        if self._fluid.equation_of_state and self.system.rows is not None and "p" not in self.system.rows:
            said.append("No pressure is given, so the liquid is taken to be under its own vapour.")
        return said

    def sources(self) -> dict[str, str]:
        curves = [solid.species for solid in self._present if isinstance(solid, BySublimation)]
        return {f"sublimation pressure of {item.formula}": item.source("sublimation") for item in curves}

    @cached_property
    def _solids(self) -> list[Solid]:
        """The solvent's, then the solute's."""
        self.system.need("solute"), self.system.need("solvent")
        return [
            BySublimation(self._fluid, index, self.settings["sublimation"] if index else "default")
            if species.has("sublimation") and species.has("T_triple")
            else ByMelting(self._fluid, index)
            for index, (species, _) in enumerate(self._fluid.components[:2])
        ]

    def _is_known(self, solid: Solid) -> bool:
        return all(item.default is not None and not item.estimated for item in solid.solid_parameters()[:2])

    @cached_property
    def _present(self) -> list[Solid]:
        """The solids that the rows are saturated with."""
        rows = self.system.rows
        if self.system.others:
            return self._solids[1:]
        if rows is None or "x" not in rows:
            return self._solids if self._is_known(self._solids[0]) else self._solids[1:]
        return [self._solids[index] for index in solids_present(rows, self.system)]

    def _state(self, at: Conditions, values: Values) -> dict[str, Numeric]:
        """T, p and x; and y if the liquid is under its own vapour."""
        if "p" not in at and self._fluid.equation_of_state:
            return self._on_the_three_phase_line(at, values) | at
        p = at.get("p", ATM)
        if "T" in at:
            saturation = self._solids[1].ln_saturation(at, values)
            found = {"x": solubility_in_liquid(self._fluid, at, values, p, saturation)}
        else:
            liquid = self.system.feed(at["x"])
            each = [melting_temperature(solid, values, p, liquid) for solid in self._present]
            found = {"T": np.fmax.reduce(np.broadcast_arrays(*each))}
        (value,) = found.values()
        return {"p": np.where(np.isnan(value), np.nan, p), "y": np.nan * value, **found, **at}

    def _on_the_three_phase_line(self, at: Conditions, values: Values) -> dict[str, Numeric]:
        """At T, of the solute's solid. At x, of the solid that melts last."""
        solids = self._solids[1:] if "T" in at else self._present
        first, *others = (self._three_phase[solid.index].solve(at, values) for solid in solids)
        state = {name: first.reached(coordinate) for name, coordinate in COORDINATES.items()}
        for other in others:
            warmer = np.nan_to_num(other.reached(COORDINATES["T"])) > np.nan_to_num(state["T"])
            state = {name: np.where(warmer, other.reached(COORDINATES[name]), state[name]) for name in state}
        return state

    @cached_property
    def _three_phase(self) -> list[Solver]:
        return [Solver(self._fluid, solid) for solid in self._solids]


def _refuse_if_no_solid(dataset: Dataset, system: System) -> None:
    known = [item.constants.get("T_triple") for item in (system.solute, system.solvent) if item]
    melting = [item.value for item in known if item and not item.estimated]
    if len(melting) == 2 and dataset.frame["T"].median() > MELTS_WITHIN * max(melting):
        raise InputError(
            f"{dataset.id} has only T and x, as a melting curve has, but lies above both melting points "
            f"({melting[0]:.0f} and {melting[1]:.0f} K). Are they boiling points? Then add the pressure, as in "
            '--p "1 atm". For cloud points, say --phases liquid-liquid. If the solid is there after all, '
            "say --phases solid-liquid and give its melting point with --set."
        )

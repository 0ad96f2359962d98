"""A liquid of three or more components and its vapour: bubble points, dew points and the flash."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from phasefit.arrays import Array, Mask, Numeric
from phasefit.data.conditions import Conditions
from phasefit.data.dataset import Dataset
from phasefit.data.fractions import LIQUIDS, Fractions
from phasefit.data.properties import Property, Scale, Size
from phasefit.declarations import Nearest, System, Values
from phasefit.fluids.base import Fluid, mean
from phasefit.measurements.base import COMPOSITION, Choice, for_a_liquid, mean_absolute
from phasefit.measurements.mixture import OfAMixture
from phasefit.measurements.vapour_liquid import SATURATED, VapourLiquid, family_of
from phasefit.solvers.coexistence.equations import FIRST, SECOND, P, T, mole_fractions
from phasefit.solvers.coexistence.warm import Solver
from phasefit.solvers.flash import flash
from phasefit.solvers.stability import SPLITS, Feed, another_liquid, feeds

_TRACE = 1e-14  # stands for a component that a feed lacks
_VAPOUR_FRACTION = "vapour_fraction"


class _State(NamedTuple):
    """The compositions are (components, ...), and NaN where that phase is not there."""

    T: Numeric
    p: Numeric
    liquid: Array
    vapour: Array
    shortfall: Numeric = 0.0
    vapour_fraction: Numeric = np.nan


class BoilingMixture(OfAMixture):
    """One phase's composition is given with T or p, or else a feed with both."""

    name, phases = "boiling mixture", "vapour-liquid"
    needs = VapourLiquid.needs
    can_fall_short = True
    failure = VapourLiquid.failure

    def __init__(self, fluid: Fluid, settings: dict[str, str]) -> None:
        super().__init__(fluid, settings)
        self._solver = Solver(fluid)

    @classmethod
    def recognise(cls, dataset: Dataset, system: System, observables: Sequence[str]) -> str | None:
        return None if LIQUIDS[0].is_in(dataset.frame) else ""

    @classmethod
    def models(cls, dataset: Dataset, system: System) -> list[Choice]:
        return [for_a_liquid(dataset, system)]

    @property
    def family(self) -> str:
        return family_of(self._fluid)

    def offered(self) -> Sequence[Property]:
        return self._properties

    def usual(self, available: Sequence[str]) -> Sequence[Property]:
        """The vapour's largest fraction follows from its others, and is left out."""
        whose = Fractions.LIQUID if Fractions.LIQUID.is_in(available) else Fractions.GAS
        given, rows = ("T", *whose.names(self.count)), self.system.rows
        found = [item for item in self._properties if item.conditions == given and item.variable in available]
        if rows is not None and (fractions := [item for item in found if item.is_fraction]):
            found.remove(max(fractions, key=lambda item: rows[item.name].median()))
        return found

    def evaluate(self, observable: str, at: Conditions, values: Values) -> Numeric:
        state = self._state(at, values)
        return np.where(state.shortfall == 0, self._read(observable, state), np.nan)

    def nearest(self, observable: str, at: Conditions, values: Values, measured: Array) -> Nearest:
        state = self._saturated(at, values, hasty=True)
        return Nearest(self._read(observable, state), state.shortfall)

    def refusals(self, observable: str, at: Conditions, values: Values) -> dict[str, Mask]:
        return {SPLITS: self.remembered(self._splits, at, values)}

    def cautions(self, observable: str, at: Conditions, values: Values) -> dict[str, Mask]:
        if self._fluid.equation_of_state:
            return {}
        state = self._state(at, values)
        return self._fluid.mixture_cautions(Conditions({"T": state.T, "p": state.p}), list(state.vapour))

    def phase(self, observable: str, at: Conditions, values: Values) -> str | Sequence[str]:
        if observable != _VAPOUR_FRACTION:
            return ""
        share = np.asarray(self._state(at, values).vapour_fraction)
        return list(np.select([share == 0, share == 1], ["liquid", "gas"], "gas + liquid").tolist())

    def why_no_value(self, observable: str, at: Conditions) -> str:
        return (
            "the model has no such phase here"
            if Fractions.FEED.is_in(at)
            else super().why_no_value(observable, at)
        )

    def departure_from_ideal(self, observable: str, at: Conditions, values: Values) -> Numeric:
        """From Raoult's law."""
        state, item = self._state(at, values), self._by_name[observable]
        pressures = [np.exp(each.ln_p(state.T)) for each in self._fluid.estimates]
        excess = np.log(state.p / mean(list(state.liquid), pressures))
        if (i := item.component) is not None:
            return np.clip(np.log(state.vapour[i] * state.p / (state.liquid[i] * pressures[i])), -8, 8)
        return (
            excess * state.T / 10 if item.variable == "T" else excess
        )  # ln p rises ten times as fast as ln T

    def mean_deviations(self, rows: pd.DataFrame, values: Values) -> dict[str, float]:
        given = (Fractions.LIQUID if Fractions.LIQUID.is_in(rows) else Fractions.GAS).names(self.count)
        at_T, found = self._saturated(Conditions({name: rows[name] for name in ("T", *given)}), values), {}
        is_reached = np.where(at_T.shortfall == 0, 1.0, np.nan)
        if "p" in rows:
            at_p = self._saturated(Conditions({name: rows[name] for name in ("p", *given)}), values)
            found["p"] = mean_absolute(100 * (at_T.p / rows["p"] - 1) * is_reached)
            found["T"] = mean_absolute(np.where(at_p.shortfall == 0, at_p.T - rows["T"], np.nan))
        if Fractions.LIQUID.is_in(rows) and Fractions.GAS.is_in(rows):
            found["y"] = mean_absolute(
                np.ravel((at_T.vapour - Fractions.GAS.of(rows, self.count)) * is_reached)
            )
        return found

    @cached_property
    def _properties(self) -> list[Property]:
        found: list[Property] = []
        named = partial(Property, kind=self.name)
        fraction = partial(named, "", scale=Scale.LOGIT, laboratory=COMPOSITION)
        for binary in (item for item in SATURATED if item.is_pressure_or_T and item.state):
            given, other = Fractions.LIQUID, Fractions.GAS
            if "y" in binary.conditions:
                given, other = other, given
            conditions = (binary.conditions[0], *given.names(self.count))
            found.append(replace(binary, conditions=conditions, kind=self.name))
            found += self.fractions(other, fraction(conditions, state=binary.state))
        conditions = ("T", "p", *Fractions.FEED.names(self.count))
        label = "share of the feed in the vapour"
        found.append(
            named(
                _VAPOUR_FRACTION,
                conditions,
                Scale.ROOT,
                label=label,
                laboratory=Size(),
                state="flash",
                measurable=False,
            )
        )
        for whose in (Fractions.LIQUID, Fractions.GAS):
            found += self.fractions(whose, fraction(conditions, state="flash", optional=True))
        return found

    @cached_property
    def _by_name(self) -> dict[str, Property]:
        return {item.name: item for item in self._properties}

    def _read(self, observable: str, state: _State) -> Numeric:
        item = self._by_name[observable]
        if item.component is not None:
            return (state.vapour if item.phase == Fractions.GAS.phase else state.liquid)[item.component]
        return {"T": state.T, "p": state.p}.get(item.variable, state.vapour_fraction)

    def _state(self, at: Conditions, values: Values) -> _State:
        return (
            self.remembered(self._flashed, at, values)
            if Fractions.FEED.is_in(at)
            else self._saturated(at, values)
        )

    def _saturated(self, at: Conditions, values: Values, hasty: bool = False) -> _State:
        found = self._solver.solve(at, values, hasty=hasty)
        liquid, vapour = (
            np.array(np.broadcast_arrays(*mole_fractions(found.state[own]))) for own in (FIRST, SECOND)
        )
        return _State(found.value(T), found.value(P), liquid, vapour, found.shortfall)

    def _flashed(self, at: Conditions, values: Values) -> _State:
        z = np.maximum(Fractions.FEED.of(at, self.count), _TRACE)
        feed, shape = feeds(self._fluid, values, at["T"], at["p"], z)
        found = flash(feed)
        share = np.where(found.two_phases, found.vapour_fraction, ~feed.is_liquid(feed.z))
        K = np.exp(np.nan_to_num(found.ln_K))
        liquid = feed.z / (1 + share * (K - 1))
        liquid, vapour = np.where(share < 1, liquid, np.nan), np.where(share > 0, liquid * K, np.nan)
        return _State(
            at["T"],
            at["p"],
            liquid.reshape(-1, *shape),
            vapour.reshape(-1, *shape),
            0.0,
            share.reshape(shape),
        )

    def _splits(self, at: Conditions, values: Values) -> Mask:
        """Whether the liquid is unstable, or a flash has found two."""
        state = self._state(at, values)
        feed = Feed(
            self._fluid, values, state.T + np.zeros(at.size), state.p + np.zeros(at.size), state.liquid
        )
        found = another_liquid(feed)
        if Fractions.FEED.is_in(at):
            # Near a critical point a vapour is dense too, but it is not as cold.
            critical = np.array([item.Tc for item in self._fluid.estimates]) @ state.vapour
            found |= feed.is_liquid(state.vapour) & (0.9 * critical > feed.T)
        return found

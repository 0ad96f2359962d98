"""What could be measured: the kinds of experiment that a fit can use, and the states at which each is possible."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from phasefit.data.conditions import Conditions
from phasefit.data.properties import Property
from phasefit.declarations import code_of
from phasefit.errors import unknown
from phasefit.measurements.registry import KINDS
from phasefit.measurements.solids import ATM
from phasefit.models.base import remarks_of
from phasefit.prediction.asking import offered_by, source_of
from phasefit.prediction.curve import FittedCurve
from phasefit.solvers.stability import SPLITS

_AMBIENT = 1.1 * ATM  # up to which a liquid is measured with no pressure set


@dataclass(frozen=True)
class Experiment:
    """The properties that are read together at one state, such as a bubble pressure and its vapour."""

    curves: list[FittedCurve]  # all those of the system
    properties: tuple[Property, ...]

    @property
    def conditions(self) -> tuple[str, ...]:
        return self.properties[0].conditions

    @property
    def curve(self) -> FittedCurve:
        return source_of(self.curves, self.properties[0])

    @property
    def was_fitted(self) -> bool:
        return self.curve.data.observable == self.properties[0]

    @property
    def variables(self) -> list[str]:
        return [*self.conditions, *(item.variable for item in self.properties)]

    @property
    def rows(self) -> pd.DataFrame:
        """Those that were fitted, with a column for each variable."""
        own = [curve.data for curve in self.curves if curve.data.observable in self.properties]
        return pd.concat(
            data.rows[list(self.conditions)].assign(
                **{data.observable.variable: data.rows[data.observable.name]}
            )
            for data in own
        )

    def ways(self) -> list[Property]:
        """Each has conditions that fix a state: T and x as it was fitted, and then perhaps p and x."""
        first = self.properties[0]
        others = [item for item in offered_by([self.curve]) if item.measurable and not item.optional]
        inverse = [
            item for item in others if first.variable in item.conditions and self.curve.speaks_for(item)
        ]
        return [first, *inverse] if self.was_fitted else [first]

    def states(self, given: pd.DataFrame) -> pd.DataFrame | None:
        """Its variables at those of the rows where it is possible. None if their columns fix no state of it."""
        way = next((item for item in self.ways() if set(item.conditions) <= set(given)), None)
        if way is None:
            return None
        given = given[list(way.conditions)].dropna()
        if given.empty:
            return given.reindex(columns=self.variables)
        at = Conditions(dict(given))
        if way != self.properties[0]:
            at = self.curve.as_fitted(way, at)[0]
        states = pd.DataFrame(dict(at), index=given.index).dropna()
        if not self.was_fitted and _follows(self.properties[0]) and "T" in states:
            states = states[states["T"] >= self._melting_point()]
        for item in self.properties:
            states[item.variable] = self._expected(item, states) if len(states) else np.nan
        return states.dropna(subset=[item.variable for item in self.properties], how="all")

    def _expected(self, item: Property, states: pd.DataFrame) -> pd.Series:
        """NaN where the model has no such phase."""
        curve, at = source_of(self.curves, item), conditions_of(item, states)
        model, given = curve.model.without_contaminants, curve.best.given
        value = curve.model.compute(item.name, at, given)
        is_there = np.isfinite(item.scale.to(value)) & ~model.refused(item.name, at, given)
        if not self.was_fitted:
            remarks = remarks_of(model, item.name, at, given)
            is_there &= [SPLITS.code not in map(code_of, own) for own in remarks]
        return pd.Series(value, states.index).where(is_there)

    def _melting_point(self) -> float:
        """The highest of the components'. A measurement on the liquids alone starts from the pure ones."""
        components = self.curve.model.system.components
        return max((item.constant("T_triple") for item in components if item.has("T_triple")), default=0.0)


def conditions_of(item: Property, states: pd.DataFrame) -> Conditions:
    return Conditions({name: states[name] for name in item.conditions})


def fitted_experiments(curves: list[FittedCurve]) -> list[Experiment]:
    """In the order of the fit's tables."""
    return _together(curves, list(dict.fromkeys(curve.data.observable for curve in curves)))


def further_experiments(curves: list[FittedCurve], p: float) -> list[Experiment]:
    """Those of other kinds that a fit could take beside its own data, where those reach the pressure p."""
    first = curves[0]
    if not first.solution.features.is_physical(first.block) or len(first.model.system.components) < 2:
        return []
    fitted = {curve.data.observable.kind for curve in curves}
    others = [item for item in _unfitted(curves) if _follows(item) and item.kind not in fitted]
    return _together(curves, _one_of_each(others, p))


def named_experiments(curves: list[FittedCurve], names: Sequence[str], p: float) -> list[Experiment]:
    fitted = list(dict.fromkeys(curve.data.observable for curve in curves))
    known = [item.name for item in fitted]
    possible = fitted + _one_of_each([item for item in _unfitted(curves) if item.name not in known], p)
    for name in set(names) - {item.name for item in possible}:
        raise unknown("measurement", name, [item.name for item in possible])
    return _together(curves, [item for item in possible if item.name in names])


def tabulated(curves: list[FittedCurve], columns: Collection[str], p: float) -> list[Experiment]:
    """Those that a table is meant for: any other kind of which it has a column, or else those that were fitted."""
    fitted = fitted_experiments(curves)
    foreign = set(columns) - {name for item in fitted for name in item.variables}
    further = [
        replace(item, properties=named)
        for item in further_experiments(curves, p)
        if (named := tuple(each for each in item.properties if each.variable in foreign))
    ]
    own = [item for item in fitted if any(each.variable in columns for each in item.properties)]
    return further or own or fitted


def _unfitted(curves: list[FittedCurve]) -> list[Property]:
    """With no data of its own, a measurement is taken to be as good as a careful laboratory's."""
    return [
        item
        for item in offered_by(curves)
        if item.measurable
        and not item.optional
        and any(item.laboratory)
        and not any(curve.speaks_for(item) for curve in curves)
    ]


def _one_of_each(properties: list[Property], p: float) -> list[Property]:
    """Of one name, that which is given a pressure if the system needs one, and otherwise that which is not."""
    chosen: dict[str, Property] = {}
    for item in properties:
        first = chosen.setdefault(item.name, item)
        if p > _AMBIENT and set(item.conditions) == {*first.conditions, "p"}:
            chosen[item.name] = item
    return list(chosen.values())


def _together(curves: list[FittedCurve], properties: list[Property]) -> list[Experiment]:
    groups: dict[object, list[Property]] = {}
    for item in properties:
        was_fitted = any(curve.data.observable == item for curve in curves)
        groups.setdefault((item.kind, item.conditions, item.state or item.name, was_fitted), []).append(item)
    return [Experiment(curves, tuple(own)) for own in groups.values()]


def _follows(item: Property) -> bool:
    return any(kind.follows and kind.name == item.kind for kind in KINDS)

"""The states among which to choose: the rows of a user's table, or a grid over the range of interest."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from phasefit.arrays import Array
from phasefit.data.fractions import Fractions
from phasefit.data.quantities import QUANTITIES
from phasefit.declarations import System
from phasefit.errors import InputError
from phasefit.prediction.curve import FittedCurve
from phasefit.prediction.experiments import (
    Experiment,
    fitted_experiments,
    further_experiments,
    named_experiments,
    tabulated,
)
from phasefit.prediction.limits import Range
from phasefit.prediction.states import read_table

_STEPS = {1: 21, 2: 11, 3: 6}  # along each axis of a grid with so many
_SCATTERED = 300  # states, in place of a grid with more axes
_WIDE = 30.0  # the ratio of a range's ends above which its steps are geometric
_TRACE = 0.3  # a fraction that stays below it may have geometric steps
_LEVEL = 0.005  # of its value, within which the data hold a variable constant
_BEYOND = 2.0  # by which a result may lie outside those measured so far, and still suit the same apparatus
_MIXTURES = Range(0.05, 0.95)  # of a fraction that the data do not have
_MOST_ROWS = 5000


class Candidates(NamedTuple):
    experiment: Experiment
    states: pd.DataFrame  # its variables in SI. For a user's table, the index is the place of the row.

    def distinct(self) -> "Candidates":
        """Rows that differ only in what another kind of measurement does not set are one state of it."""
        return self if self.experiment.was_fitted else self._replace(states=self.states.drop_duplicates())


class Table(NamedTuple):
    """A user's candidates, indexed by their places."""

    rows: pd.DataFrame  # its quantities in SI
    numbers: pd.Series  # by which the user knows the rows
    units: Mapping[str, str]
    warnings: list[str]


@dataclass(frozen=True)
class Region:
    """The range of the data and of the `wanted` states, except where the user sets `limits`."""

    curves: list[FittedCurve]
    limits: Mapping[str, Range]
    wanted: pd.DataFrame

    def candidates(self, measure: Sequence[str]) -> list[Candidates]:
        fitted = [self._on_a_grid(item) for item in fitted_experiments(self.curves)]
        known = pd.concat([item.states for item in fitted])
        # At the highest pressure of the region, none of its liquids boils.
        p = float(known["p"].max()) if "p" in known else 0.0
        if not measure:
            return fitted + [self._beside(item, known, p) for item in further_experiments(self.curves, p)]
        return [
            self._on_a_grid(item) if item.was_fitted else self._beside(item, known, p)
            for item in named_experiments(self.curves, measure, p)
        ]

    def among(self, table: Table, measure: Sequence[str]) -> list[Candidates]:
        p = np.inf if "p" in table.rows else 0.0
        experiments = (
            named_experiments(self.curves, measure, p) if measure else tabulated(self.curves, table.rows, p)
        )
        each = [(item, item.states(table.rows)) for item in experiments]
        found = [
            Candidates(item, _within(states, self.limits)) for item, states in each if states is not None
        ]
        if not found or (measure and len(found) < len(each)):
            lacking = next(item for item, states in each if states is None)
            ways = dict.fromkeys(" and ".join(way.conditions) for way in lacking.ways())
            raise InputError(
                f"The candidates have {', '.join(table.rows)}, which fix no state of "
                f"{lacking.properties[0].name}. Give columns for {', or '.join(ways)}."
            )
        return found

    def _on_a_grid(self, experiment: Experiment) -> Candidates:
        rows, limits = pd.concat([experiment.rows, self.wanted]), dict(self.limits)
        first = experiment.properties[0]
        if not limits and self.wanted.empty:
            # An isobar stays one, and a solubility stays one that the same analysis can find.
            low, high = rows[first.variable].agg(["min", "max"])
            if len(experiment.ways()) > 1 and high - low < _LEVEL * high and len(first.conditions) > 1:
                limits[first.variable] = Range(*[rows[first.variable].median()] * 2)
            elif first.log and first.physical:
                limits[first.variable] = Range(low / _BEYOND, high * _BEYOND)
        held = {name for name, (low, high) in limits.items() if low == high}
        ways = [way for way in experiment.ways() if set(way.conditions) <= set(rows)]
        way = max(ways, key=lambda way: len(held & set(way.conditions)))
        ranges = {name: _range(rows[name], limits.get(name)) for name in way.conditions}
        return self._at(experiment, _grid(ranges, first.physical, self.curves[0].model.system), limits)

    def _beside(self, experiment: Experiment, known: pd.DataFrame, p: float) -> Candidates:
        """At the states of the fitted kinds, so far as it has their variables."""
        known = known.assign(p=p) if p else known
        shared = [name for name in experiment.conditions if name in known]
        states = known[shared].dropna().drop_duplicates()
        for name in (name for name in experiment.conditions if name not in shared):
            limit = self.limits.get(name)
            is_fraction = experiment.properties[0].physical and _is_fraction(name)
            if not is_fraction and not np.isfinite(limit or np.nan).all():
                raise InputError(
                    f"The data have no {name}, which {experiment.properties[0].name} needs. "
                    "Give its range with --within."
                )
            levels = _axis(_range(pd.Series(_MIXTURES), limit), _STEPS[2], is_fraction)
            states = states.merge(pd.DataFrame({name: levels}), how="cross")
        return self._at(experiment, states.reset_index(drop=True), self.limits)

    def _at(self, experiment: Experiment, given: pd.DataFrame, limits: Mapping[str, Range]) -> Candidates:
        states = experiment.states(given)
        assert states is not None
        return Candidates(experiment, _within(states, limits))


def read_candidates(among: str | Path | pd.DataFrame, curve: FittedCurve) -> Table:
    dataset, physical = curve.data.dataset, curve.data.observable.physical
    is_of_a_gas = "y" in dataset.quantities and "x" not in dataset.quantities
    parts = read_table(among, physical, dataset.solute, not is_of_a_gas, curve.model.system)
    if len({(part.solute, part.solvent) for part in parts}) > 1:
        raise InputError(f"{parts[0].id} has several systems. Give the candidates of the fitted one.")
    frame = pd.concat(part.frame for part in parts).drop_duplicates("row").sort_values("row")
    if len(frame) > _MOST_ROWS:
        raise InputError(f"That is more than {_MOST_ROWS:,} candidates. Give fewer.")
    # A DataFrame's rows are counted from 1, with any that are empty.
    frame.index = frame["row"].to_numpy() - 1 if isinstance(among, pd.DataFrame) else range(len(frame))
    quantities = list(dict.fromkeys(name for part in parts for name in part.quantities))
    return Table(frame[quantities], frame["row"], parts[0].units, list(parts[0].warnings))


def _is_fraction(name: str) -> bool:
    """What a physical table holds beside the quantities is the fractions of a mixture."""
    return name not in QUANTITIES or QUANTITIES[name].is_fraction


def _within(states: pd.DataFrame, limits: Mapping[str, Range]) -> pd.DataFrame:
    for name in limits.keys() & set(states):
        states = states[limits[name].holds(states[name]) | states[name].isna()]
    return states


def _range(values: pd.Series, limit: Range | None) -> Range:
    """An end that the limit leaves open is that of the values."""
    low, high = limit or (-np.inf, np.inf)
    least, most = np.clip([values.min(), values.max()], low, high)
    if limit is None and most - least < _LEVEL * abs(most):
        return Range(*[values.median()] * 2)
    return Range(low if np.isfinite(low) else least, high if np.isfinite(high) else most)


def _axis(ends: Range, steps: int, is_fraction: bool) -> Array:
    spans_mixtures = is_fraction and ends.high > _TRACE
    is_wide = ends.low > 0 and ends.high > _WIDE * ends.low and not spans_mixtures
    return np.unique(
        [float(f"{value:.10g}") for value in (np.geomspace if is_wide else np.linspace)(*ends, steps)]
    )


def _grid(ranges: Mapping[str, Range], physical: bool, system: System) -> pd.DataFrame:
    """In a mixture, the fraction that varies most is what the others leave."""
    phases = [whose.names(len(system.components)) for whose in Fractions if system.is_multicomponent]
    rests = {max(own, key=lambda name: np.ptp(ranges[name])): own for own in phases if own[0] in ranges}
    ranges = {name: ends for name, ends in ranges.items() if name not in rests}
    if steps := _STEPS.get(max(sum(low < high for low, high in ranges.values()), 1)):
        axes = [_axis(ends, steps, physical and _is_fraction(name)) for name, ends in ranges.items()]
        grid = pd.MultiIndex.from_product(axes, names=list(ranges)).to_frame(index=False)
    else:
        random = np.random.default_rng(0)
        grid = pd.DataFrame({name: random.uniform(*ends, _SCATTERED) for name, ends in ranges.items()})
    for rest, own in rests.items():
        grid[rest] = 1 - grid[[name for name in own if name != rest]].sum(axis=1)
        grid = grid[grid[rest] > 0].copy()
    return grid

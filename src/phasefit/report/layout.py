"""How to lay one dataset out on a plot: its units and labels, what runs along the axis, and what makes a series."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from phasefit.arrays import Array, Mask, Numeric
from phasefit.data import units
from phasefit.data.conditions import Conditions
from phasefit.data.display import printed
from phasefit.data.observations import levels
from phasefit.data.properties import Scale
from phasefit.prediction.curve import FittedCurve
from phasefit.report.cuts import Cut, cuts, windows
from phasefit.report.numbers import number
from phasefit.report.style import plain
from phasefit.report.symbols import axis_label, formula

_MOST_SERIES = 14
_GRID = 40
_BULK = [0.1, 0.5, 0.9]  # quantiles that leave out the odd row of an isobar that crosses an isotherm
_ONE_VALUE = 0.001  # the relative spread of a condition, above which a title gives its range
_WIDE = 20.0  # the ratio of an axis's ends, above which its grid is geometric
_IDLE = 0.1  # of the rms residual: a pressure that moves the model by less does not part series


@dataclass
class Series:
    label: str
    members: Mask  # over the samples
    along: str
    grids: list[Conditions]  # one, or one for each end of a window


class Layout:
    def __init__(self, curve: FittedCurve) -> None:
        self._curve, self.data = curve, curve.data
        self.unit, self.column = curve.display.unit, curve.data.dataset.column(curve.data.observable)

    def shown(self, name: str, value: Numeric) -> Array:
        return np.asarray(units.from_si(value, self.unit(name)))

    def observed(self, transformed: Numeric) -> Array:
        """From the scale of the residuals to the observable in its unit."""
        return self.shown(self.column, self.data.observable.scale.back(transformed))

    def label(self, name: str, is_short: bool = False) -> str:
        solute = self.data.dataset.solute
        if self.data.observable.physical:
            return plain(axis_label(name, self.unit(name), formula(solute) if solute else "", is_short))
        return plain(name)

    def title(self, cut: Cut) -> str:
        """Such as "313.15 K", "300 to 320 K" or "x = 0.25"."""
        parts = []
        for name in cut.fixed:
            low, middle, high = cut.rows[name].quantile([0, 0.5, 1] if cut.is_window else _BULK, "nearest")
            values, digits = ((low, high), 4) if high - low > _ONE_VALUE * high else ((middle,), 5)
            ends = " to ".join(
                dict.fromkeys(number(float(self.shown(name, each)), digits) for each in values)
            )
            unit = printed(self.unit(name)).replace("mol/mol", "")
            parts.append(
                f"{ends} {unit}" if unit and name in ("T", "p") else f"{name} = {ends} {unit}".strip()
            )
        return plain(", ".join(parts))

    def residual_label(self) -> str:
        if self.data.observable.scale is Scale.LOGIT:
            return f"measured − fitted, {self.data.observable.scale_name}"
        if self.data.observable.log:
            return "ln(measured / fitted)"
        unit = printed(self.unit(self.column))
        return plain("measured − fitted" + (f", {unit}" if unit else ""))

    def as_residual(self, difference: Numeric) -> Array:
        unit = "" if self.data.observable.log else self.unit(self.column)
        return np.asarray(units.from_si(difference, unit, difference=True))

    @cached_property
    def varied(self) -> list[str]:
        """The conditions that matter, the one with most values last."""
        conditions = self.data.observable.conditions
        counts = {name: self.data.series(name).nunique() for name in conditions}
        found = [name for name in conditions if counts[name] > 1] or [conditions[0]]
        if "p" in found and len(found) > 1 and self._ignores_pressure():
            found.remove("p")
        return sorted(found, key=lambda name: (name in ("T", "p", "x"), counts[name]))

    @property
    def along(self) -> str:
        return self.varied[-1]

    @cached_property
    def tidy(self) -> list[Cut]:
        """Every sample on a few series of one kind, as one experiment leaves them. Empty if they are not so."""
        rows, others = self.data.sample_rows, self.varied[:-1]
        if not others:
            steady = (name for name in self.data.observable.conditions if name != self.along)
            return [Cut(tuple(name for name in steady if levels(rows[name]).nunique() == 1), rows)]
        across = min(others, key=lambda name: (name not in ("T", "p", "x"), self.data.series(name).nunique()))
        found = [Cut((across,), own) for _, own in rows.groupby(self.data.series(across))]
        if len(found) > min(_MOST_SERIES, len(rows) / 2):
            return []
        doubles_back = any(cut.rows[self.along].duplicated().mean() > 0.2 for cut in found)
        return [] if len(others) > 1 and doubles_back else found

    @cached_property
    def cuts(self) -> list[Cut]:
        """Along any one condition, or else in windows of T. Empty if curves cannot show the rows."""
        rows, varied = self.data.sample_rows, self.varied
        if len(varied) == 1:
            return self.tidy
        kinds = [tuple(name for name in sorted(varied) if name != along) for along in varied[::-1]]
        found = cuts(rows, kinds, varied) or self.tidy
        if not found and len(varied) == 2 and "T" in varied:
            rough = cuts(rows, kinds, varied, roughly=True) if "p" in varied else []
            return rough or windows(rows, "T")
        return found

    def series(self, cut: Cut) -> Series:
        along = next(name for name in self.varied[::-1] if name not in cut.fixed)
        members = self.data.sample_rows.index.isin(cut.rows.index)
        rows = self.data.sample_rows[members]
        order = np.argsort(rows[along].to_numpy())
        measured, phases = rows[along].to_numpy()[order], np.asarray(self.data.written.phases)[members][order]
        conditions = self.data.observable.conditions
        if set(self.varied) - {
            along,
            *cut.fixed,
        }:  # further conditions are known only where they were measured
            grids = [Conditions({name: rows[name].to_numpy()[order] for name in conditions}, phases)]
        else:
            spacing = np.geomspace if measured[-1] > _WIDE * measured[0] > 0 and along != "x" else np.linspace
            grid = spacing(measured[0], measured[-1], _GRID)
            # Next to a row that was measured in a stated phase, the curve is of that phase.
            after = np.searchsorted(measured, grid).clip(0, len(measured) - 1)
            stated = np.maximum(phases[after], phases[(after - 1).clip(0)])
            steady = {name: rows[name].median() for name in conditions}
            grids = [Conditions(steady | state | {along: grid}, stated) for state in cut.states]
        return Series(self.title(cut), members, along, grids)

    def _ignores_pressure(self) -> bool:
        """As a liquid's heat of mixing does, of which one laboratory says 100 kPa and another 101.3."""
        curve, states = self._curve, self.data.states
        if not self.data.observable.physical or "y" in (self.data.observable.variable, *states):
            return False
        ends = np.argsort(states["p"])[[0, -1]]
        at = {name: np.tile(states[name][ends], 2) for name in states}
        at["p"][2:] = np.median(states["p"])
        there, moved = curve.values(curve.best, Conditions(at)).reshape(2, 2)
        return bool((np.abs(there - moved) < _IDLE * np.sqrt(np.mean(curve.residuals**2))).all())


def with_laboratories(curve: FittedCurve, rows: pd.DataFrame) -> pd.DataFrame:
    """Some of a dataset's rows, each with its `lab`, and with a `key` that no row of another dataset has."""
    dataset = curve.data.dataset
    keys = [(id(dataset), index) for index in rows.index]
    return rows.assign(lab=dataset.laboratories[rows.index], key=keys)

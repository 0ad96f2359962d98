"""How far each row lies from the fit, as a paper would print it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from phasefit.arrays import Array, Numeric
from phasefit.data import units
from phasefit.data.properties import Scale
from phasefit.prediction.curve import FittedCurve
from phasefit.prediction.fitted import Fit
from phasefit.report.layout import Layout, with_laboratories
from phasefit.report.symbols import axis_label

_NO_PER_CENT = 0.3  # a mean residual in a logarithm, above which 100 times it is no longer a percentage


@dataclass
class Deviations:
    """Of one variable, measured less fitted. `rows` has a `residual` in SI, which is NaN with no solution."""

    curves: Sequence[FittedCurve]
    rows: pd.DataFrame

    @cached_property
    def layout(self) -> Layout:
        return Layout(self.curves[0])

    @property
    def variable(self) -> str:
        return self.layout.data.observable.variable

    @cached_property
    def values(self) -> pd.Series:
        return pd.Series(self.shown(self.rows["residual"].to_numpy(), self.rows["measured"].to_numpy()))

    @property
    def name(self) -> str:
        return axis_label(self.variable, "", is_short=True)

    @property
    def label(self) -> str:
        scale = self.layout.data.observable.scale
        if scale is Scale.LINEAR:
            return "Δ" + axis_label(self.variable, self.layout.unit(self.layout.column), is_short=True)
        if scale is Scale.LOGIT:
            return f"Δ{self.name}" if self._is_absolute else f"Δ logit {self.name}"
        return f"Δ{self.name} / %" if self._is_in_per_cent else f"Δ ln {self.name}"

    def shown(self, residual: Numeric, measured: Numeric) -> Array:
        """Both are on the scale of the residuals."""
        scale = self.layout.data.observable.scale
        if self._is_absolute:
            return np.asarray(scale.back(measured) - scale.back(measured - residual))
        return self.layout.as_residual(residual) * (100 if self._is_in_per_cent else 1)

    @property
    def _is_absolute(self) -> bool:
        """A vapour's composition is, by custom."""
        observable = self.layout.data.observable
        return observable.scale is Scale.LOGIT and observable.variable == "y"

    @property
    def _is_in_per_cent(self) -> bool:
        is_large = self.rows["residual"].abs().mean() > _NO_PER_CENT
        return self.layout.data.observable.scale is Scale.LOG and not is_large


def deviations(fit: Fit, curves: Sequence[FittedCurve]) -> list[Deviations]:
    """One for each variable that was fitted, from the result's own residuals."""
    groups: dict[tuple[str, Scale], list[FittedCurve]] = {}
    for curve in curves:
        groups.setdefault((curve.data.observable.variable, curve.data.observable.scale), []).append(curve)
    return [
        Deviations(own, pd.concat([_rows(fit, curve) for curve in own], ignore_index=True))
        for own in groups.values()
    ]


def _rows(fit: Fit, curve: FittedCurve) -> pd.DataFrame:
    data, table = curve.data, fit.residuals.of(curve.block.label)
    residual = table.residual.mask(table.unreached).to_numpy()
    in_si = units.to_si(residual, "" if data.observable.log else data.unit, difference=True)
    return with_laboratories(curve, data.rows).assign(residual=in_si, measured=data.measured)

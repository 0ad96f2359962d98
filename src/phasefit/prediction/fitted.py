"""A result with its curves. Predictions, reports and exports start from this."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from phasefit.arrays import Array
from phasefit.errors import InputError
from phasefit.prediction.curve import FittedCurve
from phasefit.results.fit_summary import FitSummary
from phasefit.results.residuals import Residuals
from phasefit.species import canonical_name, substance_key


@dataclass(frozen=True, eq=False)
class Fit:
    summary: FitSummary
    residuals: Residuals
    chains: Mapping[str, Array]  # each parameter's (ensembles, steps, walkers); empty after least squares
    study: str  # as TOML
    species: Mapping[str, Mapping[str, Any]]  # the study's tables of constants
    curves: Sequence[FittedCurve]  # one for each of the summary's datasets

    def of_system(self, solute: str | None, solvent: str | None, label: str | None) -> list[FittedCurve]:
        """The curves of one chemical system with one set of parameters."""
        if not np.isfinite(self.curves[0].solution.draws).all():
            raise InputError(
                "The fit leaves a parameter undetermined, so it cannot predict or be exported. Free fewer."
            )
        curves = [curve for curve in self.curves if label in (None, curve.block.label, curve.data.dataset.id)]
        for role, name in (("solute", solute), ("solvent", solvent)):
            curves = [c for c in curves if not name or _is_named(getattr(c.data.dataset, role), name)]
        # Beside its binaries, the mixture is meant unless one of those is named.
        if (mixtures := [curve for curve in curves if curve.data.dataset.others]) and not (solute or solvent):
            curves = mixtures
        # Where a solvent was measured both pure and in mixtures, the pure one is meant.
        pure = [curve for curve in curves if not curve.model.system.others]
        if (
            len({curve.block.system for curve in pure}) == 1
            and len({c.data.dataset.solute for c in curves}) == 1
        ):
            curves = pure
        if len({curve.block.system for curve in curves}) != 1:
            listed = "; ".join(
                f"{item.label} ({item.solute} in {item.solvent})" for item in self.summary.datasets
            )
            raise InputError(
                f"Choose one system of this fit with --solute and --solvent, or --dataset. It has {listed}."
            )
        return curves


def _is_named(own: str | None, name: str) -> bool:
    return own == (canonical_name(name) or name) or (
        own is not None and substance_key(own) == substance_key(name)
    )

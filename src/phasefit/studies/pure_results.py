"""The result of a pure substance, as constants of a later study."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from phasefit.arrays import Array
from phasefit.data.conditions import Conditions
from phasefit.data.properties import Property
from phasefit.errors import InputError
from phasefit.measurements.saturated_liquid import PRESSURE, VOLUME, SaturatedLiquid
from phasefit.models.joined import FluidModel
from phasefit.prediction.curve import FittedCurve
from phasefit.prediction.fitted import Fit
from phasefit.species import substance_key
from phasefit.species.pc_saft import Spread
from phasefit.species.sublimation import Branch
from phasefit.studies.finished import FinishedFit
from phasefit.studies.schema import Study

_NODES = 21
_WIDEN = np.array([0.99, 1.01])  # the range of a table with one temperature, so that it has a slope
_DEGREE = 5  # of ln p in 1/T, which follows an equation of state to a few parts in 10,000
_MOST_DRAWS = 1000


def opened(results: Sequence[Any]) -> tuple[list[Fit], list[Fit]]:
    """From folders or fits: those that have data of a pure substance, and the others."""
    fits = [item if isinstance(item, Fit) else FinishedFit.load(Path(item)).fit() for item in results]
    return [fit for fit in fits if _pure_curves(fit)], [fit for fit in fits if not _pure_curves(fit)]


def _pure_curves(fit: Fit) -> list[FittedCurve]:
    return [curve for curve in fit.curves if curve.data.observable.kind == SaturatedLiquid.name]


def with_pure_results(study: Study, results: Sequence[Fit]) -> tuple[Study, dict[str, str]]:
    """Also returns, by each substance's label, the name of its result."""
    tables = dict(study.species)
    origins: dict[str, str] = {}
    for fit in results:
        for name, entries in _entries(fit).items():
            key = substance_key(name)
            label = next((other for other in tables if substance_key(other) == key), name)
            if label in origins:
                raise InputError(
                    f"The results {origins[label]} and {fit.summary.name} are both of {name}. Use one of them."
                )
            known = {**fit.species.get(name, {}), **tables.get(label, {})}
            tables[label], origins[label] = known | entries, fit.summary.name
    return study.model_copy(update={"species": tables, "using": []}), origins


def _entries(fit: Fit) -> dict[str, dict[str, Any]]:
    """By substance: the model's own parameters, and for any other model the vapour pressure that they give."""
    curves = _pure_curves(fit)
    if not fit.summary.converged:
        raise InputError(f"The result {fit.summary.name} did not converge. Fit it again before it is used.")
    found = {}
    # The last of a substance's curves stands, and that should be of its pressures.
    for curve in sorted(curves, key=lambda curve: curve.data.observable == PRESSURE):
        model = curve.model
        assert isinstance(model, FluidModel) and isinstance(model.measurement, SaturatedLiquid)
        name, index = model.measurement.species.formula, model.measurement.index
        ends = curve.data.rows["T"].agg(["min", "max"]).to_numpy()
        ends = ends if ends[1] > ends[0] * _WIDEN[1] else ends * _WIDEN
        at = Conditions({"T": 1 / np.linspace(1 / ends[0], 1 / ends[1], _NODES)})
        alike = [other for other in curves if other.model.system.components == model.system.components]
        of_volumes = next((other for other in alike if other.data.observable != PRESSURE), curve)
        spread = _spread(curve, of_volumes, at, f"the total uncertainty of the result {fit.summary.name}")
        source = f"from the result {fit.summary.name}"
        found[name] = model.fluid.as_constants(model.resolve(curve.best.given), index, spread, source)
        if curve.data.observable == PRESSURE:
            branch = Branch.through(at["T"], model.compute(PRESSURE.name, at, curve.best.given), _DEGREE)
            found[name]["vapour_pressure"] = {
                "coefficients": list(branch.coefficients),
                "unit": "Pa",
                "T_min": f"{branch.T_min!r} K",
                "T_max": f"{branch.T_max!r} K",
                "level_uncertainty": spread.level,
                "slope_uncertainty": f"{spread.slope!r} K",
                "source": f"{model.name}, {source}",
            }
    return found


def _spread(of_pressures: FittedCurve, of_volumes: FittedCurve, at: Conditions, source: str) -> Spread:
    """The rms of the level and the slope of straight lines through the errors, about the middle of the range."""
    inverse, measured = 1 / at["T"], of_volumes.data.observable
    slope, level = np.polyfit(inverse - inverse.mean(), _errors(of_pressures, PRESSURE, at).T, 1)
    volume = _errors(of_volumes, VOLUME if measured == PRESSURE else measured, at)
    level, slope, spread = (float(f"{np.sqrt(np.mean(item**2)):.3g}") for item in (level, slope, volume))
    return Spread(
        T_ref=round(float(1 / inverse.mean()), 2), level=level, slope=slope, volume=spread, source=source
    )


def _errors(curve: FittedCurve, asked: Property, at: Conditions) -> Array:
    """(draws, points): how far the truth may lie from the optimum's curve, in the logarithm."""
    best, draws = (
        np.log(curve.model.compute(asked.name, at, setting.given))
        for setting in (curve.best, curve.draws.first(_MOST_DRAWS))
    )
    errors = draws - best + curve.sample_paths(asked, at)[:_MOST_DRAWS]
    return np.asarray(errors[np.isfinite(errors).all(axis=1)])

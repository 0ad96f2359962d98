"""What further measurements are to narrow: a parameter, or predictions at some states."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from phasefit.arrays import Numeric
from phasefit.data import units
from phasefit.data.conditions import Conditions
from phasefit.data.properties import Property
from phasefit.data.quantities import usual_unit
from phasefit.errors import InputError, unknown
from phasefit.inference.block import Scope
from phasefit.inference.noise import carried_error
from phasefit.inference.solution import DRAWS
from phasefit.inference.total.features import Features
from phasefit.inference.total.outlook import Targets
from phasefit.measurements.solid_fluid import SOLUBILITY
from phasefit.prediction.asking import asked_of, offered_by, source_of
from phasefit.prediction.candidates import Candidates
from phasefit.prediction.curve import FittedCurve
from phasefit.prediction.experiments import Experiment, conditions_of
from phasefit.prediction.fitted import Fit
from phasefit.prediction.frost import FROST_POINT, frost_points
from phasefit.prediction.predictor import Member, Predictor

_MOST_STATES = 100  # a sample of so many stands for more
_FROST_DRAWS = 51  # enough to place a frost point, about which its error is linearised


class Aim(NamedTuple):
    name: str
    unit: str  # "%" for an error in a logarithm
    targets: Targets
    states: pd.DataFrame  # of a prediction, with the conditions of the curve that gives it
    over_the_range: bool = False  # the user named no states


def at_a_parameter(fit: Fit, name: str, compute: Callable[[Scope], Numeric]) -> Aim:
    entry, features = fit.summary.estimates[name], fit.curves[0].solution.features.of_values([compute])
    if not np.isfinite(entry.best):
        raise InputError(f"{name} has no value in this fit. Name something else with --for.")
    targets = Targets(features, np.ones(1), np.zeros(1), entry.overall.uncertainty)
    return Aim(name, entry.unit, targets, pd.DataFrame())


def at_states(curves: list[FittedCurve], name: str | None, at: Conditions) -> Aim:
    """The prediction that these conditions ask for, as they would of `predict`."""
    quantity = None if name == FROST_POINT else name
    asked = asked_of(curves, set(at), quantity)[0]
    curve = source_of(curves, asked)
    if asked == SOLUBILITY and {"p", "y"} <= set(at):
        return _at_frost_points(curve, at)
    if name == FROST_POINT or set(at) != set(asked.conditions):
        raise InputError(
            "Of a solid in a fluid, only the solubility (T and p) and the frost point (p and y) can be aimed at. "
            "Give one of those pairs."
        )
    states = Experiment(curves, (asked,)).states(pd.DataFrame(dict(at)))
    if states is None or len(states) < at.size:
        reasons = [text for own in Member(curve, asked, 1).remarks(at) for text in own]
        raise InputError(
            f"There is no {asked.label} at some of those conditions ({'; '.join(dict.fromkeys(reasons))}). "
            "Name others."
        )
    targets, states = _predicted(curve, asked, _thinned(states))
    return Aim(asked.name, _unit(asked), targets, states)


def over(candidates: Candidates) -> Aim:
    """The first property of an experiment at all its states, with any other on the same scale."""
    experiment, states = candidates
    states = _thinned(states, min(_MOST_STATES, 2 * _MOST_STATES // len(experiment.properties)))
    first = experiment.properties[0]
    alike = [
        item for item in experiment.properties if item.scale is first.scale and _unit(item) == _unit(first)
    ]
    alike = [item for item in alike if states[item.variable].notna().any()]
    if not alike:
        raise InputError(
            f"The model has no {first.label} in this range. Name its conditions, or other limits."
        )
    parts = [
        _predicted(source_of(experiment.curves, item), item, states.dropna(subset=[item.variable]))[0]
        for item in alike
    ]
    targets = Targets(
        Features.joined([part.features for part in parts]),
        np.concatenate([part.factor for part in parts]),
        np.concatenate([part.noise for part in parts]),
        with_curve=True,
    )
    return Aim(", ".join(item.name for item in alike), _unit(first), targets, states, over_the_range=True)


def check_name(curves: list[FittedCurve], name: str, parameters: Sequence[str]) -> None:
    offered = offered_by(curves)
    valid = [*parameters, *(item.name for item in offered), *([FROST_POINT] if SOLUBILITY in offered else [])]
    if name not in valid:
        raise unknown("parameter or prediction", name, valid)


def _at_frost_points(curve: FittedCurve, at: Conditions) -> Aim:
    """A frost point is off by the solubility's error over the isobar's slope. So is a margin above it."""
    answers = frost_points(Predictor([Member(curve, SOLUBILITY, _FROST_DRAWS)]), at)
    states = pd.DataFrame({"T": [item.spread.median for item in answers], "p": at["p"]})
    for item in answers:
        if np.isnan(item.spread.median):
            raise InputError(
                f"There is no frost point there: {'; '.join(item.remarks)}. Name another p or y."
            )
    states = _thinned(states.drop_duplicates())
    there, model = Conditions(dict(states)), curve.model.without_contaminants

    def ln_y(near: Conditions) -> Numeric:
        return np.log(model.compute(SOLUBILITY.name, near, curve.best.given))

    slope = carried_error(ln_y, there, "T", 1.0)
    if not slope.all() or model.refused(SOLUBILITY.name, there, curve.best.given).any():
        raise InputError(
            "The feed splits in two before it freezes there, so its frost point cannot be aimed at. "
            "Name the solubility at a T and p nearby."
        )
    targets = _predicted(curve, SOLUBILITY, states, 1 / slope)[0]
    return Aim(FROST_POINT, "K", targets, states)


def _predicted(
    curve: FittedCurve, asked: Property, states: pd.DataFrame, factor: Numeric = None
) -> tuple[Targets, pd.DataFrame]:
    """As a predictive interval has them, and the states as the curve was fitted to them."""
    at = conditions_of(asked, states)
    if factor is None:
        stretch = asked.scale.stretch(states[asked.variable].to_numpy())
        factor = 100.0 if asked.log else units.from_si(stretch, _unit(asked), difference=True)
    if curve.speaks_for(asked):
        if asked != (fitted := curve.data.observable):
            at, to_asked = curve.as_fitted(asked, at)
            factor = factor * to_asked
        features = curve.features(fitted, at, True)
        noise = curve.noise_variance(at, DRAWS, features.mixed).mean(axis=0)
    else:
        features, noise = curve.features(asked, at, True), np.array(Member(curve, asked, 1).miss ** 2)
    # Unless the errors lie in a fluid, nothing says how wrong the model is in what it was not fitted to.
    is_known = curve.speaks_for(asked) or curve.solution.features.is_physical(curve.block)
    if not is_known or not np.isfinite(noise * factor).all():
        raise InputError(
            f"This fit gives no total uncertainty for {asked.name} there. Name a parameter or what was fitted."
        )
    return Targets(features, factor + np.zeros(at.size), noise + np.zeros(at.size)), pd.DataFrame(dict(at))


def _unit(asked: Property) -> str:
    return "%" if asked.log else usual_unit(asked.variable, asked.physical)


def _thinned(states: pd.DataFrame, most: int = _MOST_STATES) -> pd.DataFrame:
    return states.sample(most, random_state=0) if len(states) > most else states

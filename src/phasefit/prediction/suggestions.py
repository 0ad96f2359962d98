"""Which states to measure next, and what that would leave of a total uncertainty."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from phasefit.arrays import Numeric
from phasefit.data.display import Display
from phasefit.data.properties import Property
from phasefit.errors import InputError, UnknownName, unknown
from phasefit.inference.block import Scope
from phasefit.inference.solution import DRAWS
from phasefit.inference.total.outlook import Outlook, Readings, Total, choose
from phasefit.prediction import aims
from phasefit.prediction.aims import Aim
from phasefit.prediction.asking import offered_by, source_of
from phasefit.prediction.candidates import Candidates, Region, Table, read_candidates
from phasefit.prediction.curve import FittedCurve
from phasefit.prediction.experiments import Experiment, conditions_of
from phasefit.prediction.fitted import Fit
from phasefit.prediction.limits import read_limits
from phasefit.prediction.predictor import Member
from phasefit.prediction.states import read_states
from phasefit.progress import counted

NEW_LABORATORY = "new"
_MOST = 30  # beyond so many states, what the first of them show should guide the rest
_MANY = 100  # states, which stand for all that one laboratory could do
_WORTHWHILE = 0.9  # of a total: a campaign that leaves more has not helped


class Suggestion(NamedTuple):
    properties: tuple[Property, ...]
    state: pd.Series  # the conditions, and the values to expect, in SI
    place: int  # in the user's table, if there is one
    total: Total  # once this and those before it are measured
    remarks: list[str]


@dataclass(frozen=True)
class Suggestions:
    """Totals are in the aim's unit."""

    aim: Aim
    chosen: list[Suggestion]
    asked_for: int
    laboratory: str | None  # which would measure; None for one that the fit has not seen
    now: Total
    many: int
    after_many: Total  # states in that laboratory
    elsewhere: Total  # after as many as were chosen, in a new laboratory
    table: Table | None
    left_out: list[int]  # the places of its rows that are impossible, or outside the limits
    display: Display
    problems: list[str]  # of the fit

    @property
    def can_help(self) -> bool:
        return min(self.chosen[-1].total.sd, self.after_many.sd) < _WORTHWHILE * self.now.sd

    @property
    def better_elsewhere(self) -> bool:
        return self.elsewhere.sd < _WORTHWHILE * self.chosen[-1].total.sd


def suggest(
    fit: Fit,
    estimates: Mapping[str, Callable[[Scope], Numeric]],
    /,
    n: int = 3,
    *,
    among: str | Path | pd.DataFrame | None = None,
    for_: str | None = None,
    within: Mapping[str, Any] | None = None,
    measure: str | Sequence[str] | None = None,
    lab: str | None = None,
    at: str | Path | pd.DataFrame | None = None,
    solute: str | None = None,
    solvent: str | None = None,
    dataset: str | None = None,
    units: str | None = None,
    **conditions: Any,
) -> Suggestions:
    """`estimates` computes each parameter and derived quantity. `Result.suggest` describes the rest."""
    if not isinstance(n, Integral) or not 1 <= n <= _MOST:
        raise InputError(
            f"Ask for 1 to {_MOST} states, not {n!r}. For more, measure those, refit and ask again."
        )
    curves = fit.of_system(solute, solvent, dataset)
    first, name = curves[0], conditions.pop("for", for_)
    variables = [each for item in offered_by(curves) for each in (*item.conditions, item.variable)]
    limits = read_limits(within or {}, list(dict.fromkeys(variables)), first.data.observable.physical)
    laboratory = _laboratory(curves, lab)
    table = None if among is None else read_candidates(among, first)
    names = [measure] if isinstance(measure, str) else list(measure or ())

    with np.errstate(all="ignore"):
        aim, asked_in = _named_aim(fit, curves, estimates, name, conditions, at)
        region = Region(curves, limits, aim.states if aim else pd.DataFrame())
        candidates = region.among(table, names) if table else region.candidates(names)
        if not (candidates := [item for item in candidates if len(item.states)]):
            raise InputError(
                "The model has the phases at none of the candidates within the limits. "
                "Widen --within, or give others with --among."
            )
        possible = {place for item in candidates for place in item.states.index}
        candidates = [item.distinct() for item in candidates]
        aim = aim or _over_the_range(region, candidates, name)
        readings = _readings(candidates)

    known, regression = first.solution.features.laboratories, first.solution.systematic.regression
    anew = readings.in_laboratory(len(known))
    own = readings.in_laboratory(known.index(laboratory)) if laboratory else anew
    states = [
        (item.experiment, item.states.iloc[[i]]) for item in candidates for i in range(len(item.states))
    ]
    order = choose(regression, aim.targets, own, n)
    many = np.union1d(order, np.random.default_rng(0).permutation(len(states))[: _MANY - n]).tolist()
    outlook = Outlook(regression, aim.targets, own.of(many))
    others = choose(regression, aim.targets, anew, n) if laboratory else order
    return Suggestions(
        aim=aim,
        chosen=[_suggestion(*states[state], outlook.total(order[: i + 1])) for i, state in enumerate(order)],
        asked_for=n,
        laboratory=laboratory,
        now=outlook.total([]),
        many=len(many),
        after_many=outlook.total(many),
        elsewhere=Outlook(regression, aim.targets, anew.of(others)).total(others),
        table=table,
        left_out=[place for place in table.rows.index if place not in possible] if table else [],
        display=first.display.asked_in({**asked_in, **(table.units if table else {})}, units),
        problems=[item.text for item in fit.summary.findings("problem")],
    )


def _named_aim(
    fit: Fit,
    curves: list[FittedCurve],
    estimates: Mapping[str, Callable[[Scope], Numeric]],
    name: str | None,
    conditions: Mapping[str, Any],
    table: str | Path | pd.DataFrame | None,
) -> tuple[Aim | None, dict[str, str]]:
    """None unless a parameter or some conditions are named; and the units of those."""
    given = {key: value for key, value in conditions.items() if value is not None}
    valid = {each for item in offered_by(curves) for each in item.conditions} | {"T", "p", "y"}
    if curves[0].model.system.is_multicomponent:
        valid |= {"x", "z"}
    for key in given.keys() - valid:
        raise unknown("condition", key, sorted(valid))
    if name is not None:
        aims.check_name(curves, name, list(estimates))
    if not given and table is None:
        return aims.at_a_parameter(fit, name, estimates[name]) if name and name in estimates else None, {}
    if name in estimates and name not in [item.name for item in offered_by(curves)]:
        raise InputError(f"{name} takes no conditions. To say where you can measure, use --within.")
    first = curves[0]
    dataset, physical = first.data.dataset, first.data.observable.physical
    at, asked_in = read_states(
        given, table, physical, dataset.solute, "x" in dataset.quantities, first.model.system
    )
    return aims.at_states(curves, name, at), asked_in


def _over_the_range(region: Region, candidates: list[Candidates], name: str | None) -> Aim:
    """What was fitted first, or else `name`: at the candidates if they are states of it, and otherwise on a grid."""
    wanted = name or region.curves[0].data.observable.name
    for item in candidates:
        if name is None and item.experiment.was_fitted:
            return aims.over(item)
        if named := tuple(each for each in item.experiment.properties if each.name == wanted):
            return aims.over(item._replace(experiment=Experiment(region.curves, named)))
    try:
        return aims.over(region.candidates([wanted])[0])
    except UnknownName:
        raise InputError(
            f"Say where {wanted} is wanted, with conditions such as --T, --p, --x or --y."
        ) from None


def _laboratory(curves: list[FittedCurve], name: str | None) -> str | None:
    """Whoever fits one laboratory's data is taken to be in it, and whoever fits several to be in none."""
    known = list(dict.fromkeys(each for curve in curves for each in curve.data.laboratories))
    if name is None:
        return known[0] if len(known) == 1 else None
    if name not in (*known, NEW_LABORATORY):
        raise unknown("laboratory", name, [*known, NEW_LABORATORY])
    return name if name in known else None


def _readings(candidates: list[Candidates]) -> Readings:
    """The states are numbered through all the experiments."""
    parts, start = [], 0
    for experiment, states in counted("weighing each kind of measurement", candidates):
        for item in experiment.properties:
            if not (is_read := states[item.variable].notna().to_numpy()).any():
                continue
            curve, at = source_of(experiment.curves, item), conditions_of(item, states[is_read])
            features = curve.features(item, at, False)
            if experiment.was_fitted:
                noise = curve.noise_variance(at, DRAWS, features.mixed).mean(axis=0)
                scatter = curve.block.extra_scatter(curve.solution.best_scope)
                weighted_by = curve.stated_variance(at) + scatter**2
            else:
                noise = item.offset(item.scale.to(states.loc[is_read, item.variable].to_numpy())) ** 2
                weighted_by = np.full(at.size, np.nan)
            parts.append(Readings(features, start + np.flatnonzero(is_read), noise, weighted_by))
        start += len(states)
    return Readings.joined(parts)


def _suggestion(experiment: Experiment, state: pd.DataFrame, total: Total) -> Suggestion:
    read = tuple(item for item in experiment.properties if state[item.variable].notna().all())
    remarks = Member(source_of(experiment.curves, read[0]), read[0], 1).remarks(conditions_of(read[0], state))
    return Suggestion(read, state.iloc[0].dropna(), int(state.index[0]), total, remarks[0])

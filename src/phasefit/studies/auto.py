"""`--model auto`: fit a ladder of forms, and keep the simplest that predicts unseen rows as well as any."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from phasefit.arrays import Array
from phasefit.data.priors import width_of
from phasefit.declarations import code_of
from phasefit.errors import InputError
from phasefit.inference.cross_validation import Groups, groups, left_out_misses
from phasefit.inference.least_squares import Optimum, least_squares
from phasefit.inference.problem import Problem
from phasefit.inference.sampling import Progress
from phasefit.measurements.ladders import Form
from phasefit.measurements.liquid_liquid import FALSE_GAP
from phasefit.models.base import remarks_of
from phasefit.results.fit_summary import Candidate
from phasefit.solvers.stability import SPLITS
from phasefit.studies.case import Case
from phasefit.studies.laboratory_weights import by_size, with_wayward
from phasefit.studies.schema import AUTO

_TIE = 1.05  # times the least miss, within which the simpler form wins
# A form that splits the liquid at fitted rows must predict this many times better than any that leaves it whole,
# and may miss those rows at most this many times as far with its three phases as with one liquid.
_REAL_GAP = 1.25
_MANY, _ROWS_FOR_EACH = 6, 2  # a form of so many parameters needs so many rows for each
_FURTHER = 0.25  # the say of a table's further observables, such as y beside p
# Where no laboratory can be left out, an unseen one still differs by this many of a careful one's offsets. That is
# added to each miss, so that a gain which no other laboratory would notice earns no further parameter.
_UNSEEN, _LEAST = 2.0, 0.1


class Trial(NamedTuple):
    form: Form
    case: Case
    problem: Problem
    optimum: Optimum
    miss: float
    in_range: bool
    splits: bool
    gap_fits: bool

    @property
    def free(self) -> list[str]:
        return [item.name for item in self.problem.free if item.role == "model"]


def chosen(case: Case, progress: Progress | None = None) -> Case:
    """The Case with a form in place of "auto", starting at that form's optimum. Any other is returned as it is."""
    if case.study.model != AUTO:
        return case
    if case.study.free is not None:
        raise InputError("--model auto chooses the free parameters. Leave out --free, or name a model.")
    case, ladder = _plain(case), case.ladder()
    if not ladder:
        case.problem()  # which says what the data lack
    outcomes: list[Trial | InputError] = []
    for form in ladder:
        if progress:
            progress("choosing a model", len(outcomes), len(ladder))
        try:
            outcomes.append(try_form(case, form, [item for item in outcomes if isinstance(item, Trial)]))
        except InputError as error:
            outcomes.append(error)
    if not (trials := [item for item in outcomes if isinstance(item, Trial)]):
        raise InputError(f"No form of --model auto applies. For {ladder[0].model}: {outcomes[0]}")

    valid = [item for item in trials if item.in_range] or trials
    whole = min((item.miss for item in valid if not item.splits), default=np.inf)
    allowed = [
        item for item in valid if not item.splits or (item.gap_fits and _REAL_GAP * item.miss < whole)
    ] or valid
    tied = [item for item in allowed if item.miss <= _TIE * min(other.miss for other in allowed)]
    best = min(tied, key=lambda item: len(item.free))

    def listed(form: Form, item: Trial | InputError) -> Candidate:
        named: dict[str, Any] = {"model": form.model, "options": dict(form.options)}
        if isinstance(item, InputError):
            return Candidate(**named, free=list(form.added), status="failed", reason=str(item))
        ranks = {"chosen": [best], "tied": tied, "worse": allowed, "splits": valid, "outside": trials}
        status = next(name for name, among in ranks.items() if any(item is other for other in among))
        return Candidate.model_validate(
            named | {"free": item.free, "status": status, "miss": item.miss / best.miss}
        )

    final = _starting_at(best.case, best.problem, best)
    if not case.study.noise.weights:
        final = final.changed({"noise": {"weights": with_wayward(best.problem, best.optimum)}})
    candidates = tuple(map(listed, ladder, outcomes))
    return replace(final, candidates=candidates, left_out_in_turn=groups(best.problem).name)


def try_form(case: Case, form: Form, earlier: Sequence[Trial] = ()) -> Trial:
    """On the observables of the first earlier trial, and from the optimum of the last that it extends."""
    case = case.changed({"set": dict(form.options)})
    study = case.study.model_copy(update={"model": form.model})
    if earlier:
        entries = zip(study.data, earlier[0].case.study.data, strict=True)
        study.data = [own.model_copy(update={"observables": first.observables}) for own, first in entries]
    case = _with_added(replace(case, study=study), form).resolved()
    problem = case.problem()
    count, rows = problem.shapes_curve.sum(), sum(len(item.used) for item in case.datasets)
    if earlier and count >= _MANY and rows < _ROWS_FOR_EACH * count:
        raise InputError(f"{rows} rows are too few for {count} parameters.")
    if not case.study.noise.weights:
        case = case.changed({"noise": {"weights": by_size(problem)}})
    if simpler := [item for item in earlier if item.form._replace(added=form.added) == form]:
        case = _starting_at(case, problem, simpler[-1])
    problem = case.problem()
    optimum = least_squares(problem, 1, study.seed)
    miss = _miss(problem, optimum, groups(problem))
    if not np.isfinite(miss) or not optimum.converged:
        raise InputError("Least squares did not converge.")
    return Trial(
        form,
        case,
        problem,
        optimum,
        miss,
        _is_in_range(problem, optimum.point),
        *_gap(problem, optimum.point),
    )


def _plain(case: Case) -> Case:
    entries = [entry.model_copy(update={"model": None, "options": {}}) for entry in case.study.data]
    return replace(case, study=case.study.model_copy(update={"data": entries}))


def _with_added(case: Case, form: Form) -> Case:
    """What the study says of a parameter stands."""
    unknowns = case.problem().unknowns
    usual = [item.name for item in unknowns.free if item.role == "model"]
    priors = {
        name: {"mean": unknowns.declared[name].default, "sd": width_of(source).median}
        for added, source in form.added.items()
        for name in unknowns.expand(added)
        if source and name not in case.study.parameters
    }
    added = [name for name in form.added if name not in case.study.set]
    return case.changed({"free": [*usual, *added] or ["none"], "parameters": priors})


def _starting_at(case: Case, problem: Problem, trial: Trial) -> Case:
    """A prior that was centred on the start stays where it was."""
    reached, sections = trial.problem.scope(trial.optimum.point), {}
    for item in problem.free:
        if item.role == "model" and item.name in trial.free and item.prior.axis == "linear":
            own = case.study.parameters.get(item.name)
            centred = {"mean": item.prior.centre, "sd": item.prior.width} if item.prior.width else {}
            sections[item.name] = (
                centred | (own.plain() if own else {}) | {"value": float(reached[item.name])}
            )
    return case.changed({"parameters": sections})


def _miss(problem: Problem, optimum: Optimum, left_out: Groups) -> float:
    """The geometric mean over the observables of their mean absolute misses."""
    misses, logarithms, weights = left_out_misses(problem, optimum, left_out.of_sample), [], []
    offsets = _LEAST if left_out.are_laboratories else _UNSEEN
    for block, span in problem.spans:
        size = np.abs(misses[span]) @ block.weights / len(block.weights)
        floor = offsets * block.observable.offset(block.data.samples.mean).mean()
        logarithms.append(np.log(np.hypot(size, floor)))
        weights.append(len(block.weights) * (1 if problem.leads(block) else _FURTHER))
    return float(np.exp(np.average(logarithms, weights=weights)))


def _is_in_range(problem: Problem, point: Array) -> bool:
    """Whether most rows are free of any caution."""
    scope, flagged = problem.scope(point), []
    for block in problem.blocks:
        with np.errstate(all="ignore"):
            found = block.model.cautions(
                block.observable.name, block.written, block.model.resolve(block.given(scope))
            )
        flagged += [np.mean(mask) for mask in found.values()]
    return bool(max(flagged, default=0) <= 0.5)


def _gap(problem: Problem, point: Array) -> tuple[bool, bool]:
    """Whether the form splits a liquid at fitted rows, and whether those rows bear that out."""
    scope, as_whole, as_split = problem.scope(point), [], []
    for block in problem.blocks:
        model, name, given = block.model, block.observable.name, block.given(scope)
        remarks = remarks_of(model, name, block.written, given)
        if model.system.two_liquids is not None:  # a gap was measured, and only a further one is a fault
            if any(FALSE_GAP.code in map(code_of, own) for own in remarks):
                return True, False
        elif (inside := np.array([SPLITS.code in map(code_of, own) for own in remarks])).any():
            with np.errstate(all="ignore"):
                stable = model.stable_conditions(name, block.written, model.resolve(given))
            sd, is_answered = np.sqrt(block.variance(scope)), ~model.refused(name, stable, given)
            misses = np.where(is_answered, block.data.samples.mean - block.curve(scope, stable), np.nan)
            as_whole += list((block.misses(scope) / sd)[inside])
            as_split += list((misses / sd)[inside])
    if not as_whole:
        return False, False
    return True, bool(np.mean(np.abs(as_split)) < _REAL_GAP * np.maximum(np.mean(np.abs(as_whole)), 1))

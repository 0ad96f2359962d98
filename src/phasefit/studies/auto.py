"""`--model auto`: fit a ladder of forms, and keep the simplest that predicts unseen rows as well as any."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from phasefit.arrays import Array, Mask
from phasefit.data.priors import width_of
from phasefit.data.sources_of_error import Source
from phasefit.declarations import Parameter, Remark, code_of
from phasefit.errors import InputError
from phasefit.inference.block import Block
from phasefit.inference.cross_validation import groups, left_out_misses
from phasefit.inference.least_squares import Optimum
from phasefit.inference.problem import Problem
from phasefit.inference.quick_fit import quick_optimum
from phasefit.inference.sampling import Progress
from phasefit.measurements.ladders import Form
from phasefit.measurements.liquid_liquid import FALSE_GAP
from phasefit.results.fit_summary import Candidate
from phasefit.solvers.stability import SPLITS
from phasefit.studies.case import Case
from phasefit.studies.laboratory_weights import by_size, with_wayward
from phasefit.studies.schema import AUTO

_TIE = 1.03  # times the best form's miss, within which a simpler or an earlier one wins
# A form that splits the liquid at fitted rows must predict this many times better than any that leaves it whole,
# and may miss those rows at most this many times as far with its three phases as with one liquid.
_REAL_GAP = 1.25
_MANY, _ROWS_FOR_EACH = 6, 2  # so many parameters need so many rows each; a ternary's row counts twice
_FURTHER = 0.25  # the say of a table's further observables, such as y beside p
# Degrees of freedom of the errors of several laboratories' rows, some of which stray; and what each halving must add
# to the log posterior.
_TAILS, _HEAVIER = (4, 2, 1), 2.0


class Evidence(NamedTuple):
    """How far the rows that are left out can vouch for a further parameter."""

    floor: float  # of a careful laboratory's offsets, added in quadrature to each miss
    price: float  # the factor by which each parameter must cut the miss


# One laboratory's own errors recur in the rows that are left out, and a form that follows them only seems to gain.
# So the usual difference of another laboratory is added, and more is asked of a parameter.
_OF_ONE, _OF_SEVERAL = Evidence(2.0, 1.04), Evidence(0.1, 1.01)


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

    @property
    def cost(self) -> float:
        return _priced(self.problem, self.miss)


class NeedlessForm(InputError):
    """It would lose to a simpler one, even if it missed no row."""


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
    least = min(allowed, key=lambda item: item.cost)
    best = min((item for item in allowed if item.miss <= _TIE * least.miss), key=lambda item: len(item.free))
    tied = [item for item in allowed if item.miss <= _TIE * best.miss]

    def listed(form: Form, item: Trial | InputError) -> Candidate:
        named: dict[str, Any] = {"model": form.model, "options": dict(form.options)}
        if isinstance(item, InputError):
            status = "skipped" if isinstance(item, NeedlessForm) else "failed"
            return Candidate.model_validate(
                named | {"free": list(form.added), "status": status, "reason": str(item)}
            )
        ranks = {"chosen": [best], "tied": tied, "worse": allowed, "splits": valid, "outside": trials}
        status = next(name for name, among in ranks.items() if any(item is other for other in among))
        facts = {"free": item.free, "status": status, "miss": item.miss / best.miss}
        return Candidate.model_validate(named | facts | {"converged": item.optimum.converged})

    final = (
        _for_several_laboratories(case, best) if _evidence(best.problem) is _OF_SEVERAL else _started(best)
    )
    candidates = tuple(map(listed, ladder, outcomes))
    return replace(final, candidates=candidates, left_out_in_turn=groups(best.problem).name)


def try_form(case: Case, form: Form, earlier: Sequence[Trial] = ()) -> Trial:
    """On the observables and weights of the first earlier trial, and from the last optimum of the same model."""
    case = case.changed({"set": dict(form.options)})
    study = case.study.model_copy(update={"model": form.model})
    if earlier:
        entries = zip(study.data, earlier[0].case.study.data, strict=True)
        study.data = [own.model_copy(update={"observables": first.observables}) for own, first in entries]
    case = _with_added(replace(case, study=study), form)
    problem = case.problem()
    count, rows = problem.shapes_curve.sum(), sum(len(item.used) for item in case.datasets)
    fractions = sum(len(item.used) * (1 + len(item.others)) for item in case.datasets)
    if earlier and count >= _MANY and fractions < _ROWS_FOR_EACH * count:
        raise InputError(f"{rows} rows are too few for {count} parameters.")
    at_best = _priced(problem, _miss(problem, np.zeros(problem.n_samples)))
    if any(item.in_range and not item.splits and item.cost <= at_best for item in earlier):
        raise NeedlessForm("not fitted, since a simpler form leaves too little to gain")

    case = case.resolved()
    if not case.study.noise.weights:
        case = case.changed({"noise": {"weights": by_size(problem)}})
    if _chooses_tails(case, problem):
        case = case.changed({"noise": {"tails": _TAILS[0]}})
    if simpler := [item for item in earlier if item.form.model == form.model]:
        case = _starting_at(case, problem, simpler[-1])
    problem = case.problem()
    optimum = quick_optimum(problem, study.seed)
    miss = _miss(problem, left_out_misses(problem, optimum, groups(problem).of_sample))
    if not np.isfinite(miss):
        raise InputError("Least squares did not converge.")
    return Trial(form, case, problem, optimum, miss, *_soundness(problem, optimum.point))


def _for_several_laboratories(case: Case, best: Trial) -> Case:
    """The chosen form, with the weights and the tails that its rows call for where the study does not say."""
    final = _started(best)
    if not case.study.noise.weights:
        final = final.changed({"noise": {"weights": with_wayward(best.problem, best.optimum)}})
    if not _chooses_tails(case, best.problem):
        return final
    fits = []
    for tails in _TAILS:  # each starts from the last
        final = final.changed({"noise": {"tails": tails}})
        optimum = quick_optimum(problem := final.problem(), case.study.seed)
        fits.append(best._replace(case=final, problem=problem, optimum=optimum))
        final = _started(fits[-1])
    # Heavier tails are slower to sample, so they must also make a difference to the curve.
    scores = [
        item.optimum.log_posterior - _HEAVIER * halvings
        if not halvings or _lie_apart(fits[0], item)
        else -np.inf
        for halvings, item in enumerate(fits)
    ]
    return _started(fits[int(np.argmax(scores))])


def _chooses_tails(case: Case, problem: Problem) -> bool:
    given = case.study.noise
    is_usual = given.kind in (None, "full") and given.robust is None and given.tails is None
    return is_usual and _evidence(problem) is _OF_SEVERAL


def _lie_apart(first: Trial, second: Trial) -> bool:
    """Whether their curves differ, in the median row of some observable, by more than a careful laboratory errs."""
    problem = first.problem
    rise = np.subtract(
        *(item.problem.per_sample(item.optimum.point, Block.misses) for item in (first, second))
    )
    return any(
        np.median(np.abs(rise[span]) / block.observable.offset(block.data.samples.mean)) > 1
        for block, span in problem.spans
        if problem.is_main(block) or block.observable.branch
    )


def _started(trial: Trial) -> Case:
    return _starting_at(trial.case, trial.problem, trial)


def _plain(case: Case) -> Case:
    entries = [entry.model_copy(update={"model": None, "options": {}}) for entry in case.study.data]
    return replace(case, study=case.study.model_copy(update={"data": entries}))


def _with_added(case: Case, form: Form) -> Case:
    """What the study says of a parameter stands."""
    unknowns = case.problem().unknowns
    usual = [item.name for item in unknowns.free if item.role == "model"]
    priors = {
        name: _learned_prior(unknowns.declared[name], source)
        for added, source in form.added.items()
        for name in unknowns.expand(added)
        if source and name not in case.study.parameters
    }
    added = [name for name in form.added if name not in case.study.set]
    return case.changed({"free": [*usual, *added] or ["none"], "parameters": priors})


def _learned_prior(parameter: Parameter, source: Source) -> dict[str, Any]:
    """Log-normal for one that must stay above zero: as NRTL's alpha nears it, the energies run off together."""
    mean, sd = parameter.default, width_of(source).median
    if mean and parameter.bounds[0] > 0:
        return {"prior": "lognormal", "mean": mean, "sd": float(f"{sd / mean:.3g}")}
    return {"mean": mean, "sd": sd}


def _starting_at(case: Case, problem: Problem, trial: Trial) -> Case:
    """A prior that was centred on the start stays where it was."""
    reached, sections = trial.problem.scope(trial.optimum.point), {}
    for item in problem.free:
        own = case.study.parameters.get(item.name)
        is_linear, is_centred = item.prior.axis == "linear", own is not None and own.mean is not None
        if item.role == "model" and item.name in trial.free and (is_linear or is_centred):
            centred = {"mean": item.prior.centre, "sd": item.prior.width} if item.prior.width else {}
            sections[item.name] = (
                centred | (own.plain() if own else {}) | {"value": float(reached[item.name])}
            )
    return case.changed({"parameters": sections})


def _evidence(problem: Problem) -> Evidence:
    return _OF_SEVERAL if problem.laboratories.nunique() > 1 else _OF_ONE


def _priced(problem: Problem, miss: float) -> float:
    return float(miss * _evidence(problem).price ** problem.shapes_curve.sum())


def _miss(problem: Problem, misses: Array) -> float:
    """From each sample's: the geometric mean over the observables of their mean absolute misses."""
    logarithms, weights = [], []
    for block, span in problem.spans:
        size = np.abs(misses[span]) @ block.weights / len(block.weights)
        floor = _evidence(problem).floor * block.observable.offset(block.data.samples.mean).mean()
        logarithms.append(np.log(np.hypot(size, floor)))
        weights.append(len(block.weights) * (1 if problem.is_main(block) else _FURTHER))
    return float(np.exp(np.average(logarithms, weights=weights)))


def _soundness(problem: Problem, point: Array) -> tuple[bool, bool, bool]:
    """Whether most rows are free of any caution, the form splits a liquid at some, and those rows bear that out."""
    scope, in_range, as_whole, as_split = problem.scope(point), True, [], []
    has_false_gap = any(flaw.code == FALSE_GAP.code for flaw in problem.flaws(point))
    for block in problem.blocks:
        model, name, given = block.model, block.observable.name, block.given(scope)
        values = model.resolve(given)
        with np.errstate(all="ignore"):
            cautions = model.cautions(name, block.written, values)
            reasons = model.refusals(name, block.written, values) | cautions
        in_range &= all(np.mean(mask) <= 0.5 for mask in cautions.values())
        # Where a gap was measured, only a further one is a fault.
        if model.system.two_liquids is None and (inside := _where(SPLITS, reasons, block)).any():
            with np.errstate(all="ignore"):
                stable = model.stable_conditions(name, block.written, values)
            sd, is_answered = np.sqrt(block.variance(scope)), ~model.refused(name, stable, given)
            misses = np.where(is_answered, block.data.samples.mean - block.curve(scope, stable), np.nan)
            as_whole += list((block.misses(scope) / sd)[inside])
            as_split += list((misses / sd)[inside])
    if has_false_gap or not as_whole:
        return in_range, has_false_gap, False
    gap_fits = np.mean(np.abs(as_split)) < _REAL_GAP * np.maximum(np.mean(np.abs(as_whole)), 1)
    return in_range, True, bool(gap_fits)


def _where(remark: Remark, reasons: Mapping[str, Mask], block: Block) -> Mask:
    found = np.zeros(len(block.active), dtype=bool)
    for reason, mask in reasons.items():
        if code_of(reason) == remark.code:
            found |= mask
    return found

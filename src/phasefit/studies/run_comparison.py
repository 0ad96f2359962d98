"""Fit a study's variants and cross-validate them, as independent jobs that are not run twice."""

import json
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from phasefit.arrays import Array, Mask
from phasefit.errors import InputError, UnknownName
from phasefit.files import digest, write_atomic
from phasefit.inference import held_out
from phasefit.inference.problem import Problem
from phasefit.inference.sampling import Target
from phasefit.results import folder
from phasefit.studies import run_fit
from phasefit.studies.applicable import with_every_model
from phasefit.studies.auto import chosen
from phasefit.studies.case import Case
from phasefit.studies.finished import FinishedComparison, FinishedFit, already_done, variant_folder
from phasefit.studies.recording.ranking import PARETO_LIMIT, Identity, Scores, rank
from phasefit.studies.run import Run
from phasefit.workers import Failure, Job

_MOST_REFITS = 40  # per variant; the rest are reported as unreliable
_REFIT_ESS = 400


def variants(case: Case) -> dict[str, Case | Failure]:
    """Every variant, checked. A misspelling stops everything; any other fault fails that variant alone."""
    if len(listed := case.study.expanded()) < 2:
        raise InputError(
            "There is nothing to compare. Give a study with [[variants]] or a [grid], or several results."
        )
    checked: dict[str, Case | Failure] = {}
    for name, changes in listed.items():
        varied = case.changed({**changes, "title": name, "method": "mcmc"}, f"The variant {name!r}")
        try:
            checked[name] = chosen(varied).resolved()
        except UnknownName as error:
            raise InputError(f"The variant {name!r}: {error}") from None
        except InputError as error:
            checked[name] = Failure("InputError", str(error), bad_input=True)
    _require_same_rows({name: item.problem() for name, item in checked.items() if isinstance(item, Case)})
    return checked


def compare_study(case: Case, run: Run) -> FinishedComparison:
    with folder.locked(run.out):
        return _compare_study(case, run)


def compare_results(results: Mapping[str, FinishedFit], run: Run) -> FinishedComparison:
    with folder.locked(run.out):
        return _compare_results(results, run)


def _compare_study(case: Case, run: Run) -> FinishedComparison:
    case = case if case.study.has_variants else with_every_model(case)
    cases = variants(case)
    marks = [item.fingerprint() if isinstance(item, Case) else item.message for item in cases.values()]
    identity = _identity(case.study.name, case.study.title, case.question(), marks)
    if done := _begin(identity, run):
        return done
    outcomes: dict[str, FinishedFit | Failure] = {
        name: item for name, item in cases.items() if isinstance(item, Failure)
    }
    jobs: dict[str, Job] = {}
    for name, item in cases.items():
        if isinstance(item, Case):
            place = variant_folder(run.out, name, item) if run.out and not run.force else None
            if place and (result := already_done(FinishedFit, place, item.fingerprint(), report=False)):
                outcomes[name] = result
            else:
                jobs[name] = partial(run_fit.run, item, scratch=run.out and folder.scratch(run.out).resolve())
    for name, outcome in run.each("fitting variants", jobs):
        outcomes[name] = outcome
        if run.out and isinstance(outcome, FinishedFit) and outcome.case.fingerprint():
            outcome.save(variant_folder(run.out, name, outcome.case), report=False, force=True)
    return _finish({name: outcomes[name] for name in cases}, identity, run)


def _compare_results(results: Mapping[str, FinishedFit], run: Run) -> FinishedComparison:
    if len(results) < 2:
        raise InputError("There is nothing to compare. Give two or more results, or a study with variants.")
    for name, result in results.items():
        if result.summary.method != "mcmc" and any(
            p.role != "scatter" for p in result.summary.parameters.values()
        ):
            raise InputError(f"{name} has no posterior to cross-validate. Fit it again with --method mcmc.")
    _require_same_rows({name: result.solution.problem for name, result in results.items()})
    question = digest("".join(result.summary.provenance.question for result in results.values()))
    marks = [
        result.summary.provenance.fingerprint and result.case.fingerprint() for result in results.values()
    ]
    identity = _identity("comparison", "", question, [*marks, *results])
    if done := _begin(identity, run):
        return done
    # A model that was only evaluated still has a scatter, whose posterior the comparison needs.
    unsampled = {
        name: r for name, r in results.items() if r.summary.method != "mcmc" and r.summary.parameters
    }
    jobs = {name: partial(run_fit.run, r.case.changed({"method": "mcmc"})) for name, r in unsampled.items()}
    return _finish({**results, **dict(run.each("sampling", jobs))}, identity, run)


def _identity(name: str, title: str, question: str, marks: Sequence[str | None]) -> Identity:
    fingerprint = digest(json.dumps([title, question, *marks])) if all(marks) else None
    return Identity(name, title, question, fingerprint)


def _begin(identity: Identity, run: Run) -> FinishedComparison | None:
    """The finished comparison, if it is already there."""
    if run.out is None:
        return None
    folder.claim(run.out, identity.question, "mcmc", run.force)
    return None if run.force else already_done(FinishedComparison, run.out, identity.fingerprint, run.report)


def _finish(
    outcomes: Mapping[str, FinishedFit | Failure], identity: Identity, run: Run
) -> FinishedComparison:
    results = {name: item for name, item in outcomes.items() if isinstance(item, FinishedFit)}
    if not results:
        first = next(item for item in outcomes.values() if isinstance(item, Failure))
        raise InputError(f"Every variant failed. The first: {first.message}")
    scores = _cross_validate(
        {name: result for name, result in results.items() if result.summary.converged}, run
    )
    if any(isinstance(item, Failure) and not item.bad_input for item in outcomes.values()):
        identity = identity._replace(fingerprint=None)  # so that the next run tries that variant again
    comparison = FinishedComparison(rank(outcomes, scores, identity, run.command), results)
    if run.out:
        comparison.save(run.out, report=run.report, force=run.force)
    return comparison


def _cross_validate(results: Mapping[str, FinishedFit], run: Run) -> dict[str, Scores]:
    scores: dict[str, Scores] = {}
    jobs: dict[tuple[str, str, Any], Job] = {}
    for name, result in results.items():
        solution = result.solution
        elpd, k = held_out.psis_loo(solution)
        condition, series = held_out.series(solution.problem)
        scores[name] = Scores(elpd, k, held_out.total_densities(solution), condition)
        doubtful = [int(fold) for fold in np.argsort(-k)[:_MOST_REFITS] if k[fold] > PARETO_LIMIT]
        masks = {("fold", fold): held_out.folds(solution.problem) == fold for fold in doubtful}
        for (kind, which), mask in (
            masks | {("series", level): mask for level, mask in series.items()}
        ).items():
            jobs[name, kind, which] = partial(
                _refit, result.case, solution.best, solution.problem.adjusts, mask, kind == "fold"
            )

    def record(key: tuple[str, str, Any]) -> Path | None:
        fingerprint = results[key[0]].case.fingerprint()
        return (
            folder.scratch(run.out) / f"{digest(f'{fingerprint}{key}')}.json"
            if run.out and fingerprint
            else None
        )

    outcomes = {key: kept for key in jobs if not run.force and (kept := _recall(record(key)))}
    for key, outcome in run.each("cross-validating", {key: jobs[key] for key in jobs if key not in outcomes}):
        outcomes[key] = outcome
        if (path := record(key)) and not isinstance(outcome, Failure):
            write_atomic(path, json.dumps(outcome))
    for name, kind, which in jobs:
        scores[name].add(kind, which, outcomes[name, kind, which])
    return scores


def _recall(path: Path | None) -> held_out.Refit | None:
    try:
        return held_out.Refit(*json.loads(path.read_bytes())) if path else None
    except (OSError, ValueError, TypeError):
        return None


def _refit(case: Case, best: Array, adjusts: bool, held: Mask, precise: bool) -> held_out.Refit:
    # The density of one far-off point is an average over the posterior's tail, which takes more draws.
    target = Target(10 * _REFIT_ESS if precise else _REFIT_ESS, case.study.seed, case.study.max_steps)
    problem = case.problem()
    problem.adjusts = adjusts
    return held_out.refit_without(problem, best, held, target)


def _require_same_rows(problems: Mapping[str, Problem]) -> None:
    def described(problem: Problem) -> str:
        return " and ".join(
            f"{len(b.data.rows)} rows of {b.observable.name} from {b.dataset.id}" for b in problem.blocks
        )

    def same(a: Any, b: Any) -> bool:
        columns = [a.observable.name, *(name for name in a.observable.conditions if name in b.data.rows)]
        if (a.observable.name, a.observable.log, len(a.data.rows)) != (
            b.observable.name,
            b.observable.log,
            len(b.data.rows),
        ):
            return False
        together = np.array_equal(a.data.rows["sample"].factorize()[0], b.data.rows["sample"].factorize()[0])
        return together and np.allclose(a.data.rows[columns], b.data.rows[columns], rtol=1e-9, atol=0)

    named = list(problems.items())
    for name, problem in named[1:]:
        first, reference = named[0]
        if len(problem.blocks) != len(reference.blocks) or not all(
            map(same, reference.blocks, problem.blocks)
        ):
            raise InputError(
                f"{first} and {name} were not fitted to the same rows and observables ({described(reference)}, "
                f"against {described(problem)}), so they cannot be ranked. Fit both to identical data."
            )

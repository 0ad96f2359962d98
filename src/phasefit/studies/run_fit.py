"""Run a Case: check it, fit it, sample it and judge it."""

import time
from functools import cache, partial
from pathlib import Path

import numpy as np

from phasefit.arrays import Array
from phasefit.data.display import significant
from phasefit.export.files import programs_for
from phasefit.inference.emulation import emulate
from phasefit.inference.least_squares import least_squares
from phasefit.inference.problem import Problem
from phasefit.inference.sampling import Chains, Target, sample_problem
from phasefit.inference.scales import without_effect
from phasefit.inference.solution import Solution, linearised_draws
from phasefit.inference.surrogate import from_the_highest
from phasefit.inference.terrain import heaviest, ridges
from phasefit.progress import Progress, tell
from phasefit.report.findings import worded
from phasefit.results import folder
from phasefit.results.fit_summary import Seconds
from phasefit.studies import own_models
from phasefit.studies.auto import chosen
from phasefit.studies.case import Case
from phasefit.studies.finished import FinishedFit, already_done
from phasefit.studies.recording.derived import formulas
from phasefit.studies.recording.summary import summarise
from phasefit.workers import Workers

_HERE = Workers(1)
_FAR = 20  # a factor between data and unfitted model that suggests a wrong unit


def prepare(case: Case, progress: Progress | None = None) -> Case:
    """The resolved Case of a single fit. With nothing free there is nothing to sample."""
    case = chosen(case, progress).resolved()
    noise_only = all(item.role == "scatter" for item in case.problem().free)
    return case.changed({"method": "lsq"}) if noise_only else case


def check(case: Case, problem: Problem) -> list[str]:
    """Raise for what is wrong before any fitting starts, and return what is only suspicious."""
    scope = problem.scope(problem.start)
    with np.errstate(all="ignore"):
        for formula in formulas(problem, case.study).values():
            formula.compute(scope)
    for item in case.study.published:
        problem.unknowns.expand(item.parameter)
    notices = [
        f"{name} has a prior or bounds but is not free, so they have no effect."
        for name in problem.unknowns.idle
    ]
    notices += [f"{dataset.id}: {text}" for dataset in case.datasets for text in dataset.warnings]
    for block in problem.blocks:
        notices += block.data.warnings
        residuals = block.residuals(scope)
        residuals = residuals[np.isfinite(residuals)]
        guessed = any(item.estimated for item in block.model.parameters.values()) or block.seeks
        if block.observable.log and block.model.needs_species and len(residuals) and not guessed:
            factor = np.exp(np.median(residuals))
            if not 1 / _FAR < factor < _FAR:
                notices.append(
                    f"{block.label}: {block.observable.name} is typically {significant(factor, 3)} times the unfitted "
                    "model. Check its unit (per cent, ppm or mole fraction?) and whose fraction the table gives."
                )
    return list(dict.fromkeys(notices))


def run(
    case: Case,
    progress: Progress | None = None,
    scratch: Path | None = None,
    command: str | None = None,
    workers: Workers = _HERE,
) -> FinishedFit:
    """Fit a resolved Case. A long chain saves itself in `scratch`, if the folder above that is there."""
    case, problem = own_models.with_scales(case)
    study = case.study
    own_models.spread_calls(problem, workers, progress)
    notices = check(case, problem)
    began = time.perf_counter()
    optimum = least_squares(problem, study.starts, study.seed)
    if study.method == "lsq" and optimum.others:
        optimum = heaviest(problem, optimum)
    fitting, began = time.perf_counter() - began, time.perf_counter()
    if optimum.biased:
        notices.append(
            "The errors in the conditions are large enough to bias the fit, and the correction for that did not "
            "settle. Check them, or leave out the rows where the model is steepest."
        )
    optimum.idle = without_effect(problem, optimum.point, optimum.jacobian)
    sampled = study.method == "mcmc" and bool(problem.free) and not optimum.idle
    if sampled and not optimum.converged:
        notices.append("Least squares did not settle, so use the posterior and not `best` or `stderr`.")
    chains: Chains | None = None
    draws: Array = np.empty(0)

    ridge = cache(partial(ridges, problem, optimum))
    target = Target(study.ess, study.seed, study.max_steps)

    saves = sampled and scratch and scratch.parent.is_dir()
    checkpoint = scratch / f"{case.inputs()}.npz" if scratch and saves else None

    def draw(checkpoint: Path | None = None) -> Array:
        nonlocal chains, draws
        if not sampled:
            draws = linearised_draws(problem, optimum.point, optimum.covariance)
            return draws
        chains = sample_problem(problem, optimum, target, progress, checkpoint, ridge)
        draws = chains.draws.reshape(-1, len(problem.free))
        return draws

    checked, shaped = None, problem.shapes_curve.any() and not optimum.idle
    if shaped and problem.is_slow:
        if not (checked := emulate(problem, optimum, draw, study.seed)).passed:
            draw(checkpoint)
    elif shaped and sampled and problem.is_costly and study.emulate is not False:
        optimum, chains, checked = from_the_highest(problem, optimum, target, progress, checkpoint)
        draws = chains.draws.reshape(-1, len(problem.free))
    else:
        draw(checkpoint)
    sampling = time.perf_counter() - began if sampled else 0.0
    solution, seconds = (
        Solution(problem, optimum.point, draws, linearised=not sampled),
        Seconds(least_squares=fitting, sampling=sampling, report=0.0),
    )
    tell("judging the fit", 0, 1)
    summary, table = summarise(case, solution, optimum, chains, notices, seconds, command, checked)
    values = {}
    if chains:
        values = {item.name: item.prior.value(chains.draws[..., i]) for i, item in enumerate(problem.free)}
    done = FinishedFit(case, summary.judged(worded(summary.verdict, summary)), table, values)
    done.solution = solution
    done.summary = done.summary.model_copy(update={"exports": programs_for(done.fit())})
    return done


def run_into(
    case: Case,
    out: Path,
    *,
    force: bool = False,
    report: bool = True,
    progress: Progress | None = None,
    command: str | None = None,
    workers: Workers = _HERE,
) -> tuple[FinishedFit, bool]:
    """Fit and save, unless that is already done. Returns the result, and whether it was."""
    fingerprint = case.fingerprint()
    with folder.locked(out):
        if not force and (done := already_done(FinishedFit, out, fingerprint, report)):
            return done, True
        folder.claim(out, case.question(), case.study.method, force)
        done = run(case, progress, folder.scratch(out), command, workers)
        tell("writing the result", 0, 1)
        done.save(out, report=report, force=force)
        return done, False

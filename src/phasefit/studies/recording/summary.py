"""The summary of a fit."""

import math
import platform
from collections.abc import Iterator
from importlib.metadata import version
from typing import get_args

import numpy as np
import pandas as pd

from phasefit.arrays import Array
from phasefit.data import units
from phasefit.data.dataset import name_rows
from phasefit.data.quantities import FLAGS
from phasefit.declarations import Remark
from phasefit.files import digest
from phasefit.inference.block import Block
from phasefit.inference.emulation import Check
from phasefit.inference.least_squares import Optimum, estimate_scatter, leverage
from phasefit.inference.problem import Problem
from phasefit.inference.sampling import Chains
from phasefit.inference.sensitivity import Sensitivity
from phasefit.inference.solution import Solution
from phasefit.measurements.liquid_liquid import FALSE_GAP
from phasefit.models.joined import FluidModel
from phasefit.progress import counted
from phasefit.report.subject import systems
from phasefit.results.fit_summary import (
    DatasetSummary,
    FitProvenance,
    FitSummary,
    Information,
    NoiseUsed,
    OtherMode,
    Quality,
    ResidualSizes,
    SamplerFacts,
    Seconds,
    SubstanceUsed,
)
from phasefit.results.formats import FORMAT
from phasefit.results.record import Finding, finding
from phasefit.results.residuals import Residuals
from phasefit.studies import own_models
from phasefit.studies.case import Case
from phasefit.studies.recording import estimates, residual_checks
from phasefit.studies.recording.contradictions import contradictions
from phasefit.studies.recording.derived import formulas, references
from phasefit.studies.recording.dimers import dimer_findings
from phasefit.studies.recording.findings import findings
from phasefit.studies.recording.goodness import leading, quality
from phasefit.studies.recording.kinds import by_kind
from phasefit.studies.recording.modes import with_modes
from phasefit.studies.recording.rows import excluded_rows, residual_table
from phasefit.studies.recording.total import with_total
from phasefit.studies.substances import substances_used
from phasefit.version import __version__

_LIBRARIES = ("numpy", "scipy", "lmfit", "emcee", "arviz-stats", "teqp")


def summarise(
    case: Case,
    solution: Solution,
    optimum: Optimum,
    chains: Chains | None,
    notices: list[str],
    seconds: Seconds,
    command: str | None = None,
    emulated: Check | None = None,
) -> tuple[FitSummary, Residuals]:
    """Its findings have no words yet. `notices` are the warnings known before the fit."""
    problem, study, best = solution.problem, case.study, solution.best_scope
    sensitivity = Sensitivity(problem, optimum)
    table = residual_table(solution, sensitivity)
    shortfalls = (
        chains.shortfalls if chains else [] if optimum.converged else ["least squares ran out of steps"]
    )
    shortfalls = [f"{name} has no effect on the model at these data" for name in optimum.idle] or shortfalls
    logarithmic = table.of(*(block.label for block in problem.blocks if block.observable.log)).residual
    derived, substances = formulas(problem, study), substances_used(study, case.datasets)
    summary = FitSummary(
        format=FORMAT,
        kind="fit",
        name=study.name,
        title=study.title or _title(problem, substances),
        method="mcmc" if chains else "lsq",
        n_points=problem.n_points,
        n_rows=table.n_rows,
        linearised=solution.linearised,
        n_samples=problem.n_samples,
        degrees_of_freedom=problem.degrees_of_freedom,
        converged=not shortfalls,
        shortfalls=shortfalls,
        idle=optimum.idle,
        parameters=estimates.parameter_table(problem, optimum, chains),
        derived=estimates.derived_table(solution, derived, chains is not None),
        held=estimates.held_table(problem, best),
        covariance=estimates.covariance_table(problem, optimum, chains),
        references=list(references(problem, study, best)),
        residuals=ResidualSizes(
            rms_ln=np.sqrt((logarithmic**2).mean()), median_abs_ln=logarithmic.abs().median()
        ),
        datasets=[
            _dataset(solution, block, span, table, optimum.jacobian)
            for block, span in counted("judging each table", problem.spans)
        ],
        excluded=excluded_rows(case.datasets),
        budget=sensitivity.budget(),
        held_inputs=sensitivity.held_inputs(),
        other_modes=[_mode(problem, optimum, other) for other in optimum.others],
        by_kind=by_kind(solution),
        choice=list(case.candidates),
        substances=substances,
        contradictions=contradictions(problem, solution.best),
        information=_information(solution),
        sampler=SamplerFacts.model_validate(chains.facts | {"target_ess": study.ess}) if chains else None,
        provenance=_provenance(case, problem, command),
        seconds=seconds,
    )
    summary = with_total(with_modes(summary, solution, optimum, derived), solution, derived)
    if emulated:
        summary = summary.model_copy(update={"emulation": own_models.emulation(problem, emulated)})
    found = [
        *_flaws(solution),
        *dimer_findings(case, problem.blocks, summary, best),
        *findings(summary, table),
    ]
    found += [finding("warning", "data", "said", text=text) for text in notices]
    found += [*_choices(case, problem), *own_models.behaviour(problem, summary.emulation)]
    if case.better and any(item.topic in ("validity", "misfit") for item in found):
        found.append(finding("warning", "model", "other-model", model=case.better.model, why=case.better.why))
    if summary.excluded:
        found.append(
            finding("note", "excluded", "left-out", count=sum(len(item.rows) for item in summary.excluded))
        )
    worst = max((quality(summary, item) for item in leading(summary)), key=get_args(Quality).index)
    return summary.model_copy(update={"verdict": found, "quality": worst, "fits": worst != "poor"}), table


def _flaws(solution: Solution) -> Iterator[Finding]:
    for flaw in solution.problem.flaws(solution.best):
        yield finding("problem" if flaw.code == FALSE_GAP.code else "warning", "diagram", "said", text=flaw)


def _choices(case: Case, problem: Problem) -> Iterator[Finding]:
    """What was chosen or assumed for the user."""
    if case.candidates:
        yield finding("answer", "choice", "chosen", left_out=case.left_out_in_turn)
    if weights := {name: value for block in problem.blocks for name, value in block.noise.weights.items()}:
        lightest = min(weights, key=weights.__getitem__)
        share = weights[lightest] / max(weights.values())
        yield finding("note", "noise", "weighted", count=len(weights), lightest=lightest, share=share)
    said = [*case.reasons, *(text for block in problem.blocks for text in block.model.notices())]
    for flag in ("in-gas", "in-liquid"):
        if len(rows := pd.concat(item.used[item.used["flags"].str.contains(flag)] for item in case.datasets)):
            said.append(f"{FLAGS[flag].meaning.capitalize()}: {name_rows(rows)}.")
    for text in said:
        yield finding(
            "warning" if isinstance(text, Remark) and text.warns else "note", "choice", "said", text=text
        )


def versions() -> dict[str, str]:
    return {
        "phasefit": __version__,
        "python": platform.python_version(),
        **{n: version(n) for n in _LIBRARIES},
    }


def _title(problem: Problem, substances: list[SubstanceUsed]) -> str:
    models = dict.fromkeys(block.model.name for block in problem.blocks)
    return f"{systems([block.dataset for block in problem.blocks], substances)}, by {' and '.join(models)}"


def _dataset(
    solution: Solution, block: Block, span: slice, table: Residuals, optimum_slopes: Array
) -> DatasetSummary:
    dataset, data, best = block.dataset, block.data, solution.best_scope
    first = solution.problem.leads(block)
    doubts, slight_doubts = residual_checks.doubts(block, best) if first else ([], [])
    fluid = model.fluid if isinstance(model := block.model.without_contaminants, FluidModel) else None
    whole = [
        (other, its_span)
        for other, its_span in solution.problem.spans
        if other is block or (first and other.dataset is dataset and solution.problem.is_main(other))
    ]
    labels, usual = [other.label for other, _ in whole], solution.features.agreement(block)
    residuals, judged = table.of(block.label).residual, table.of(*labels).residual
    return DatasetSummary(
        label=block.label,
        **{key: getattr(dataset, key) for key in ("id", "title", "citation", "solute", "solvent", "notes")},
        model=block.model.name,
        options=block.model.settings,
        observable=block.observable.name,
        unit=data.unit,
        log=block.observable.log,
        n_points=len(data.rows),
        n_samples=data.samples.size,
        rms=np.sqrt((residuals**2).mean()),
        variable=block.observable.variable,
        components=list(dataset.components if dataset.others else ()),
        miss=judged.abs().mean(),
        judged_with=labels[1:],
        usual_miss=units.from_si(usual.median, "" if block.observable.log else data.unit, difference=True),
        usual_from=usual.systems,
        laboratories=residual_checks.by_laboratory(block, residuals.to_numpy()),
        noise=NoiseUsed(
            **vars(block.noise),
            has_stated=bool(data.stated.any()),
            uncertain_conditions=data.uncertain_conditions,
            scatter_parameter=block.names.get(block.noise.scatter_name),
            impurity="impurity" in block.model.parameters,
            adjusted=solution.problem.adjusts and block.noise.carry and bool(block.carried),
        ),
        against_stated=residual_checks.against_stated(whole, best, leverage(optimum_slopes)),
        duplicates=residual_checks.duplicates(block),
        patterns=residual_checks.patterns(block, best),
        smooth_p=residual_checks.smoothness(block, best, optimum_slopes[span]),
        predictive=residual_checks.predictive_check(solution, block, span),
        scale=block.observable.scale_name,
        phases=block.model.system.phases or "",
        quantity=block.observable.label,
        model_description=fluid.description if fluid else "",
        model_citations=list(fluid.citations if fluid else ()),
        deviations=residual_checks.deviations(block, best) if first else {},
        doubts=doubts,
        slight_doubts=slight_doubts,
        contradicted_limits=residual_checks.contradicted_limits(block, best),
    )


def _mode(problem: Problem, best: Optimum, other: Optimum) -> OtherMode:
    scope = problem.scope(other.point)
    values = {item.name: scope[item.name] for item in problem.free if item.role != "scatter"}
    return OtherMode(values=values, relative_density=math.exp(other.log_posterior - best.log_posterior))


def _information(solution: Solution) -> Information:
    """AICc and BIC, with the greatest likelihood found at the optimum or among the draws."""
    problem = solution.problem
    count = 0 if solution.goes_by_slopes else 1 + 1_000_000 // (250 + problem.n_samples)
    candidates = np.vstack([estimate_scatter(problem, solution.best)[0], solution.some(count)])
    peak = np.nanmax(problem.log_likelihoods(candidates).sum(axis=1))
    k, n = len(problem.free), problem.n_samples
    aicc = -2 * peak + 2 * k * n / (n - k - 1) if n > k + 1 else math.nan
    return Information(log_likelihood=peak, k=k, aicc=aicc, bic=-2 * peak + k * math.log(n))


def _provenance(case: Case, problem: Problem, command: str | None) -> FitProvenance:
    return FitProvenance(
        constants=case.study.constants,
        seed=case.study.seed,
        inputs={what: source for block in problem.blocks for what, source in block.model.sources().items()},
        data_sha256=digest(case.data_text()),
        question=case.question(),
        fingerprint=case.fingerprint(),
        versions=versions(),
        command=command,
    )

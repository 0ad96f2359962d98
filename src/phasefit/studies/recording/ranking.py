"""From cross-validation scores to the summary of a comparison."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from phasefit.arrays import Array
from phasefit.data import units
from phasefit.data.quantities import QUANTITIES
from phasefit.inference.held_out import Refit, stacking_weights
from phasefit.report.findings import worded
from phasefit.report.subject import row_count, systems
from phasefit.results.comparison_summary import (
    ComparisonProvenance,
    ComparisonSummary,
    LeftOutSeries,
    OneSeries,
    SeriesErrors,
    Variant,
    VariantEstimate,
)
from phasefit.results.formats import FORMAT
from phasefit.studies.finished import FinishedFit
from phasefit.studies.recording.ranking_findings import ranking_findings
from phasefit.studies.recording.summary import versions
from phasefit.workers import Failure

PARETO_LIMIT = 0.7
# Below this difference in elpd its standard error is itself unreliable (Sivula et al., arXiv:2008.10296).
_NEGLIGIBLE = 4.0


class Identity(NamedTuple):
    """What is known of a comparison before it runs."""

    name: str
    title: str
    question: str
    fingerprint: str | None


@dataclass
class Scores:
    """One variant's leave-one-out densities, and its predictions of whole isobars or isotherms."""

    elpd: Array
    pareto_k: Array
    total: Array  # the same folds' densities under the total uncertainty, by which variants are stacked
    condition: str
    refitted: int = 0
    failed_refits: int = 0
    series: dict[float, Refit | None] = field(default_factory=dict)

    def add(self, kind: str, which: Any, outcome: Refit | Failure) -> None:
        usable = outcome if isinstance(outcome, Refit) and outcome.converged else None
        self.failed_refits += usable is None
        if kind == "series":
            self.series[which] = usable
        elif usable:
            self.elpd[which] = usable.elpd
            self.refitted += 1


def rank(
    outcomes: Mapping[str, FinishedFit | Failure],
    scores: Mapping[str, Scores],
    identity: Identity,
    command: str | None,
) -> ComparisonSummary:
    """Only variants that converged on every row are ranked. The others follow, with the reason."""
    order = sorted(scores, key=lambda name: -scores[name].elpd.sum())
    weights = stacking_weights(np.array([scores[name].total for name in order])) if order else np.empty(0)
    described = {name: _described(name, outcome) for name, outcome in outcomes.items()}
    variants = [
        _ranked(described[name], scores[name], described[order[0]], scores[order[0]], place, weight)
        for place, (name, weight) in enumerate(zip(order, weights, strict=True), 1)
    ]
    fits = [outcome.summary for outcome in outcomes.values() if isinstance(outcome, FinishedFit)]
    first = fits[0]
    summary = ComparisonSummary(
        format=FORMAT,
        kind="comparison",
        name=identity.name,
        title=identity.title or f"{systems(first.datasets)}: variants compared",
        method="mcmc",
        n_points=first.n_points,
        n_rows=row_count(first),
        n_folds=len(scores[order[0]].elpd) if order else None,
        converged=all(fit.converged for fit in fits),
        best=order[0] if order else None,
        variants=[*variants, *(variant for name, variant in described.items() if name not in scores)],
        excluded=first.excluded,
        provenance=ComparisonProvenance(
            question=identity.question,
            fingerprint=identity.fingerprint,
            citations=list(dict.fromkeys(item.citation for item in first.datasets if item.citation)),
            data_sha256=first.provenance.data_sha256,
            seed=first.provenance.seed,
            versions=versions(),
            command=command,
        ),
    )
    return summary.judged(worded(ranking_findings(summary), summary))


def _described(name: str, outcome: FinishedFit | Failure) -> Variant:
    if isinstance(outcome, Failure):
        unreached = outcome.kind == "CannotEvaluate"
        return Variant(
            name=name,
            status="cannot evaluate some rows" if unreached else "failed",
            reason=outcome.message,
            rank=None,
        )
    fit = outcome.summary
    return Variant(
        name=name,
        status="ok" if fit.converged else "not converged",
        reason="; ".join(fit.shortfalls),
        rank=None,
        models=list(dict.fromkeys(dataset.model for dataset in fit.datasets)),
        fits=fit.fits,
        excess_scatter=any(finding.topic == "scatter" for finding in fit.verdict),
        rms_ln=fit.residuals.rms_ln,
        rows_outside_validity=int((outcome.residuals.remark != "").sum()),
        k=fit.information.k,
        aicc=fit.information.aicc,
        bic=fit.information.bic,
        parameters={
            key: VariantEstimate(**entry.quote._asdict(), unit=entry.unit)
            for key, entry in fit.parameters.items()
            if entry.role != "scatter"
        },
    )


def _ranked(
    variant: Variant, own: Scores, leader: Variant, best: Scores, place: int, weight: float
) -> Variant:
    def error_of_sum(terms: Array) -> float:
        return float(np.sqrt(len(terms)) * terms.std(ddof=1)) if len(terms) > 1 else np.inf

    difference = own.elpd - best.elpd
    gap, error = -difference.sum(), error_of_sum(difference)
    # One that misfits where the best fits needs less of a gap: its gross misses inflate its own error.
    margin = 1.0 if leader.fits and not variant.fits else stats.t.ppf(0.975, max(len(difference) - 1, 1))
    return Variant(
        **variant.model_dump(exclude_unset=True, exclude={"rank"}),
        rank=place,
        weight=weight,
        elpd_loo=own.elpd.sum(),
        elpd_se=error_of_sum(own.elpd),
        elpd_diff=difference.sum(),
        diff_se=error,
        told_apart=bool(gap > _NEGLIGIBLE and gap > margin * error),
        max_pareto_k=own.pareto_k.max(),
        exact_refits=own.refitted,
        unreliable_folds=int((own.pareto_k > PARETO_LIMIT).sum()) - own.refitted,
        failed_refits=own.failed_refits,
        left_out_series=_series(own),
    )


def _series(scores: Scores) -> LeftOutSeries | None:
    if not scores.series:
        return None
    unit = QUANTITIES[scores.condition].unit
    return LeftOutSeries(
        kind="isobar" if scores.condition == "p" else "isotherm",
        unit=unit,
        each=[
            OneSeries(level=units.from_si(level, unit), **dict(_errors([part])))
            for level, part in scores.series.items()
        ],
        **dict(_errors(list(scores.series.values()))),
    )


def _errors(parts: Sequence[Refit | None]) -> SeriesErrors:
    if len(refits := [part for part in parts if part]) < len(parts):
        return SeriesErrors(rms=np.nan, median_abs=np.nan, coverage=np.nan, n=None)
    residuals, covered = np.concatenate([(part.residuals, part.covered) for part in refits], axis=1)
    return SeriesErrors(
        rms=np.sqrt(np.mean(residuals**2)),
        median_abs=np.median(np.abs(residuals)),
        coverage=covered.mean(),
        n=len(covered),
    )

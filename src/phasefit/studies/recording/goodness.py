"""How good a fit is for each table, by the size of its misses, and the likeliest cause of those.

docs/uncertainty.md gives the rules in words.
"""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from phasefit.results.fit_summary import DatasetSummary, FitSummary, Quality
from phasefit.results.record import Finding, finding
from phasefit.results.residuals import Residuals

_POOR = 3.0  # times the stated errors, and times the usual difference between laboratories
_USELESS = 5.0  # per cent, in both p and x, however far laboratories differ
_FAR_IN_Y = 0.03  # three times the customary mark of a sound vapour composition
_SIGNIFICANT = 0.01  # for the scatter against the stated errors
_PATTERN = 0.002  # for each test for a pattern, so that together they cry wolf about 1 time in 100
_SUSPECT = 0.03  # for smoothness, once the residuals are far beyond the stated errors
_MOST = 0.8  # of the sum of squares, which a few rows must cause to be blamed
_BY_ONE = 0.7  # of it, which a laboratory with under a third of the rows must cause
_BY_T = 0.4  # of the sum of squares, which a parabola in T must explain
# Times the rms of the other rows. The errors of a further observable, such as y near 1, have heavier tails.
_OUTLYING, _OUTLYING_FURTHER = 6.0, 10.0
_FACTOR = 5.0  # below the 6.9 between psi and kPa
_ENOUGH = 10  # degrees of freedom, below which the lack of a pattern says little


def leading(summary: FitSummary) -> list[DatasetSummary]:
    """The observables by which the tables are judged: the first alone, where its deviations cover the others."""
    first = {_table(item): item for item in summary.datasets[::-1]}
    return [
        item for item in summary.datasets if item is first[_table(item)] or not first[_table(item)].deviations
    ]


def quality(summary: FitSummary, dataset: DatasetSummary) -> Quality:
    stated, deviations = dataset.against_stated, dataset.deviations
    if _is_useless(dataset):
        return "poor"
    if _is_close(dataset):
        return "fair" if _further(summary, dataset) else "good"
    if stated and stated.ratio <= _POOR:
        return "fair"
    if not dataset.usual_miss > 0:  # plain numbers, of which nothing is usual
        is_few = stated is not None and stated.dof < _ENOUGH
        return "poor" if _has_pattern(dataset) or is_few or not dataset.noise.extra else "fair"
    if stated and not dataset.usual_from and _has_pattern(dataset):
        return "poor"  # a usual difference that is only assumed does not outweigh errors that are stated
    if dataset.variable == "p":
        is_far = dataset.miss > min(_POOR * dataset.usual_miss, _USELESS / 100)
        return "poor" if is_far and not deviations.get("x_percent", math.nan) < _USELESS else "fair"
    return "poor" if dataset.miss > _POOR * dataset.usual_miss else "fair"


def goodness(summary: FitSummary, dataset: DatasetSummary, table: Residuals) -> Iterator[Finding]:
    rows = table.of(dataset.label)
    found, noise = partial(finding, label=dataset.label), dataset.noise
    if is_leading := any(dataset is item for item in leading(summary)):
        yield from _judged(summary, dataset, table.of(dataset.label, *dataset.judged_with))
    yield from _outlier(dataset, rows, _OUTLYING if is_leading else _OUTLYING_FURTHER)
    for limit in dataset.contradicted_limits:
        yield found("warning", "limit", "limit-passed", limit=limit)
    has_others = sum(other.id == dataset.id for other in summary.datasets) > 1
    inconsistent = partial(found, topic="consistency", code="inconsistent")
    for doubt in dataset.doubts:
        yield inconsistent("warning", doubt=doubt, instead=dataset.observable if has_others else "")
    for doubt in dataset.slight_doubts:
        yield inconsistent("note", doubt=doubt, instead="")
    if dataset.deviations:
        yield found("note", "deviations", "deviations", **dataset.deviations)
    if (duplicates := dataset.duplicates) and duplicates.p < _SIGNIFICANT:
        yield found("warning", "duplicates", "duplicates-differ", ratio=duplicates.ratio)
    if noise.uncertain_conditions and noise.stated and not noise.carry:
        yield found("note", "noise", "errors-unused")


def _judged(summary: FitSummary, dataset: DatasetSummary, rows: Residuals) -> Iterator[Finding]:
    found, grade = partial(finding, label=dataset.label, rms=dataset.rms), quality(summary, dataset)
    if grade == "good":
        is_judged = dataset.against_stated or dataset.usual_miss > 0
        yield found("good", "fit", "fits") if is_judged else found("note", "fit", "not-judged")
    elif grade == "fair":
        yield found("note", "fit", "fair", **_cause(summary, dataset, rows))
    else:
        yield found(
            "problem", "misfit", "poor", useless=_is_useless(dataset), **_cause(summary, dataset, rows)
        )
        # What a wrong unit looks like, where no parameter can absorb it.
        middle = float(rows.residual.median())
        is_common = ((rows.residual - middle).abs() < abs(middle) / 2).all()
        if dataset.log and is_common and abs(middle) > math.log(_FACTOR):
            yield found("problem", "misfit", "common-factor", factor=math.exp(middle))
    if _exceeds_stated(dataset):
        yield (
            found("note", "scatter", "excess-scatter")
            if dataset.noise.extra
            else found("warning", "scatter", "beyond-stated-errors")
        )


def _outlier(dataset: DatasetSummary, rows: Residuals, limit: float) -> Iterator[Finding]:
    if (check := dataset.predictive) and check.largest_p < _SIGNIFICANT and dataset.noise.extra:
        worst = rows.z.abs().idxmax()
        others, size = rows.z.drop(worst), abs(rows.residual[worst])
        is_large = not size < _POOR * dataset.usual_miss and not rows.unreached[worst]
        if is_large and (times := abs(rows.z[worst]) / np.sqrt((others**2).mean())) > limit:
            named = rows.rows([worst]).named()
            yield finding(
                "warning",
                "outlier",
                "outlier",
                label=dataset.label,
                p=check.largest_p,
                rows=named,
                times=times,
                size=size,
            )


def _is_useless(dataset: DatasetSummary) -> bool:
    """Far off whichever of p and x is given, and beyond any stated errors."""
    is_stated = dataset.against_stated is not None and dataset.against_stated.ratio <= _POOR
    return not is_stated and all(dataset.deviations.get(name, 0) > _USELESS for name in ("p", "x_percent"))


def _is_close(dataset: DatasetSummary) -> bool:
    """Within the stated errors, or as close as laboratories agree. With neither to go by, free of any pattern."""
    if dataset.against_stated:
        return not _exceeds_stated(dataset) or dataset.miss <= dataset.usual_miss
    return dataset.miss <= dataset.usual_miss if dataset.usual_miss > 0 else not _has_pattern(dataset)


def _exceeds_stated(dataset: DatasetSummary) -> bool:
    return dataset.against_stated is not None and dataset.against_stated.p < _SIGNIFICANT


def _has_pattern(dataset: DatasetSummary) -> bool:
    is_gross = dataset.against_stated is not None and dataset.against_stated.ratio > _POOR
    along = any(min(tests.trend_p, tests.runs_p) < _PATTERN for tests in dataset.patterns.values())
    return along or dataset.smooth_p < (_SUSPECT if is_gross else _PATTERN)


def _further(summary: FitSummary, dataset: DatasetSummary) -> str:
    """The table's other observable, if that is far off."""
    others = [item.observable for item in summary.datasets if _table(item) == _table(dataset)][1:]
    return next((name for name in others if dataset.deviations.get(name, 0) > _FAR_IN_Y), "")


def _table(dataset: DatasetSummary) -> tuple[object, ...]:
    return dataset.id, dataset.solute, dataset.solvent, dataset.phases, *dataset.components


def _cause(summary: FitSummary, dataset: DatasetSummary, rows: Residuals) -> dict[str, Any]:
    """From the most particular to the most general."""
    squares, flagged = rows.residual**2, rows.remark != ""
    if _is_close(dataset) and not _is_useless(dataset):
        return {"cause": "further", "suspect": _further(summary, dataset)}
    for item in summary.contradictions:
        if not item.adopted:
            return {"cause": "constant", "suspect": f"{item.constant} of {item.substance}"}
    if flagged.mean() < 0.5 and squares[flagged].sum() > _MOST * squares.sum():
        return {"cause": "range", "suspect": rows.rows(flagged).named()}
    worst = squares.nlargest(1 + len(rows) // 15)
    if len(rows) > _ENOUGH and worst.sum() > _MOST * squares.sum():
        return {"cause": "rows", "suspect": rows.rows(worst.index).named()}
    total = sum(lab.n_points * lab.miss**2 for lab in dataset.laboratories)
    for lab in dataset.laboratories:
        if 3 * lab.n_points < dataset.n_points and lab.n_points * lab.miss**2 > _BY_ONE * total:
            return {"cause": "laboratory", "suspect": lab.name}
    if not _has_pattern(dataset):
        return {"cause": "scatter" if dataset.n_points > _ENOUGH else "few", "suspect": ""}
    if _explained_by_T(rows) > _BY_T and (constant := _held_constant_in_T(summary)):
        return {"cause": "temperature", "suspect": constant}
    return {"cause": "model", "suspect": ""}


def _explained_by_T(rows: Residuals) -> float:
    if "T_K" not in rows.frame or rows.frame["T_K"].round().nunique() < 2:
        return 0.0
    powers, residuals = np.vander(rows.frame["T_K"] - rows.frame["T_K"].mean(), 3), rows.residual.to_numpy()
    explained = powers @ np.linalg.lstsq(powers, residuals)[0]
    return float(explained.var() / (residuals**2).mean())


def _held_constant_in_T(summary: FitSummary) -> str:
    """The parameters that the model would let vary with T."""
    nil = {name for name, held in summary.held.items() if held.value == 0}
    return " and ".join(name for name in summary.parameters if f"{name}_slope" in nil)

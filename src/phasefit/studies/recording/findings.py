"""What a fit's figures mean, as findings with codes. report/findings.toml has their words."""

import math
from collections.abc import Iterator
from itertools import combinations

import numpy as np

from phasefit.results.fit_summary import FitSummary, ParameterEstimate
from phasefit.results.record import Finding, Level, finding
from phasefit.results.residuals import Residuals
from phasefit.studies.recording.goodness import goodness, leading, quality

_CLIPPED = 0.1  # of the proposals
_UNINFORMED, _RULED = 0.7, 0.9  # of a flat and of a normal prior's width, which the data have hardly narrowed
_FAR = 3.0  # standard deviations
_DEGENERATE = 0.98
_DISCOUNTED = 0.4  # of a point's weight
_WORTH_NAMING = 0.05  # of the total variance
_MANY_LOST = 0.25  # of the rows. A few by a critical point are usual, and count in the quality.
_MOST_OFFSETS = 6


def findings(summary: FitSummary, table: Residuals) -> Iterator[Finding]:
    yield from _convergence(summary)
    for index, item in enumerate(summary.contradictions):
        is_harmless = item.adopted or all(quality(summary, each) == "good" for each in leading(summary))
        yield finding(
            "warning" if is_harmless else "problem", "constant", "contradicted-constant", index=index
        )
    yield from _answers(summary)
    for dataset in summary.datasets:
        yield from goodness(summary, dataset, table)
    for part in (_parameters, _constants, _kinds):
        yield from part(summary)
    yield from _rows(table, bool(summary.choice))
    yield from _references(summary)
    yield from _total(summary)


def _convergence(summary: FitSummary) -> Iterator[Finding]:
    sampler, entries = summary.sampler, summary.parameters.values()
    if not summary.converged:
        yield finding("problem", "convergence", "not-converged")
    elif sampler:
        rhat, ess = max(entry.rhat for entry in entries), min(entry.ess for entry in entries)
        yield finding("good", "convergence", "converged", rhat=rhat, ess=ess)
    if sampler and (share := sampler.outside_domain / sampler.evaluations) > _CLIPPED:
        yield finding("warning", "domain", "clipped", share=share)
    if summary.modes:
        level: Level = "warning" if _has_a_liquid(summary) else "problem"
        yield finding(
            level, "modes", "several-solutions", count=len(summary.modes), of_a_liquid=_has_a_liquid(summary)
        )
    else:
        for index in range(len(summary.other_modes)):
            yield finding("warning", "modes", "other-optimum", index=index)


def _answers(summary: FitSummary) -> Iterator[Finding]:
    for name, entry in summary.model_parameters.items():
        value, uncertainty, (low, high) = entry.quote
        yield finding(
            "answer", "value", "value", name=name, value=value, uncertainty=uncertainty, low=low, high=high
        )
    if not summary.model_parameters:
        yield finding("answer", "value", "nothing-fitted")
    elif summary.degrees_of_freedom <= 2 and any(
        entry.role == "scatter" for entry in summary.parameters.values()
    ):
        yield finding("warning", "few", "few-points")


def _parameters(summary: FitSummary) -> Iterator[Finding]:
    for name, entry in summary.parameters.items():
        if entry.role == "scatter":
            continue
        is_flat, of_the_model = math.isnan(entry.pull), entry.role == "model"
        has_no_error = math.isnan(entry.stderr) and not entry.at_bound
        if is_flat and (has_no_error or (entry.sd_over_prior > _UNINFORMED and not summary.modes)):
            yield finding("problem" if of_the_model else "warning", "prior", "undetermined", name=name)
        elif entry.at_bound or entry.near_bound:
            yield finding(
                "warning", "bound", "at-bound", name=name, low=entry.bounds[0], high=entry.bounds[1]
            )
        if of_the_model and not (entry.near_bound or summary.modes) and _is_lopsided(entry):
            yield finding("warning", "shape", "lopsided", name=name)
        if abs(entry.pull) > _FAR:
            yield finding("warning", "prior", "against-prior", name=name, deviations=entry.pull)
        elif not is_flat and entry.sd_over_prior > _RULED and of_the_model:
            yield finding("note", "prior", "ruled-by-prior", name=name)
    names, matrix = summary.covariance.names, np.array(summary.covariance.correlation, dtype=float)
    pairs = [pair for pair in combinations(range(len(names)), 2) if abs(matrix[pair]) > _DEGENERATE]
    if _has_a_liquid(summary):  # where it is usual, and once is enough
        pairs = sorted(pairs, key=lambda pair: abs(matrix[pair]))[-1:]
    for i, j in pairs:
        yield finding(
            "note" if _has_a_liquid(summary) else "warning",
            "degenerate",
            "degenerate",
            first=names[i],
            second=names[j],
            correlation=matrix[i, j],
        )


def _has_a_liquid(summary: FitSummary) -> bool:
    """A liquid's parameters often trade against each other, or have twins, while its curves are well known."""
    return any(item.phases for item in summary.datasets)


def _is_lopsided(entry: ParameterEstimate) -> bool:
    centre, ends = entry.best if math.isnan(entry.median) else entry.median, entry.quote.interval
    shorter, longer = sorted(abs(end - centre) for end in ends)
    return bool(longer > 2 * shorter)


def _constants(summary: FitSummary) -> Iterator[Finding]:
    """Only those that move a fitted parameter."""
    matter = {name for shifts in summary.held_inputs.values() for name in shifts}
    estimated = [
        name
        for name, held in summary.held.items()
        if held.estimated and (name in matter or not summary.held_inputs)
    ]
    if estimated:
        yield finding("warning", "estimate", "estimated-constants", constants=" ".join(estimated))
    for name, held in summary.held.items():
        if held.disputed and name in matter:
            yield finding("warning", "estimate", "disputed-constant", name=name)


def _kinds(summary: FitSummary) -> Iterator[Finding]:
    name = next(iter(summary.model_parameters), "")
    alone = [item.estimates[name] for item in summary.by_kind if name in item.estimates]
    if len(alone) > 1:
        pairs = combinations(alone, 2)
        # A difference that the total uncertainty covers is no news.
        total = np.nan_to_num(summary.parameters[name].total_sd)
        disagree = any(
            abs(a.value - b.value) > _FAR * math.hypot(a.uncertainty, b.uncertainty, total, total)
            for a, b in pairs
        )
        yield finding(
            "warning" if disagree else "note", "kinds", "each-kind-alone", name=name, disagree=disagree
        )


def _rows(table: Residuals, by_auto: bool) -> Iterator[Finding]:
    if len(strong := table.rows(table.influence[table.influence > 1].sort_values(ascending=False).index)):
        yield finding("warning", "influence", "influential", most=strong.influence.max(), rows=strong.named())
    if len(discounted := table.rows(table.weight < _DISCOUNTED)):
        # Most pooled tables have such rows, and `--model auto` gives them heavy tails unasked.
        yield finding("note" if by_auto else "warning", "discounted", "discounted", rows=discounted.named(30))
    if len(lost := table.rows(table.unreached)):
        level: Level = "problem" if len(lost) > _MANY_LOST * len(table) else "warning"
        yield finding(level, "unreached", "unreached", count=len(lost), rows=lost.named())
    for remark, rows in table.rows(~table.unreached).by_remark().items():
        is_most = len(rows) > len(table) / 2
        yield finding(
            "problem" if is_most else "warning",
            "validity",
            "outside-range",
            count=rows.n_rows,
            remark=remark,
            rows=rows.named(),
        )


def _references(summary: FitSummary) -> Iterator[Finding]:
    for item in summary.references:
        value, error, (low, high) = summary.parameters[item.parameter].quote
        if error > 0 and not math.isnan(low + high):
            facts = {"value": value, "other": item.value, "inside": low <= item.value <= high}
            yield finding(
                "note", "reference", "beside-reference", name=item.parameter, source=item.source, **facts
            )


def _total(summary: FitSummary) -> Iterator[Finding]:
    if summary.total is None:
        return
    budget, basis, offsets = summary.total.budget, summary.total.basis, summary.total.offsets
    name = min(budget, key=lambda name: budget[name].get("fit", 1), default="")
    if name and budget[name].get("fit", 1) < 1:
        yield finding("answer", "meaning", "two-uncertainties")
        parts = [part for part, share in budget[name].items() if share >= _WORTH_NAMING]
        shifts = summary.held_inputs.get(name, {}) if "constants" in parts else {}
        constants = ", ".join(sorted(shifts, key=lambda held: -abs(shifts[held]))[:3])
        assumed = any(basis.get(part) == "prior" for part in parts)
        yield finding("note", "total", "total-budget", name=name, assumed=assumed, constants=constants)
    if offsets:
        order = np.argsort([-abs(item.value) / (item.uncertainty or 1) for item in offsets], kind="stable")
        largest, systems = " ".join(map(str, order[:_MOST_OFFSETS])), len({item.system for item in offsets})
        yield finding(
            "note",
            "laboratories",
            "laboratory-offset",
            largest=largest,
            systems=systems,
            more=len(offsets) - _MOST_OFFSETS,
        )

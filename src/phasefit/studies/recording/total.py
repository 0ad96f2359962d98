"""The total uncertainty of each estimate: the fit's own, and that of the systematic errors, in quadrature."""

import math
from collections.abc import Mapping
from operator import itemgetter
from typing import Literal, TypeVar

import numpy as np

from phasefit.arrays import Array
from phasefit.data import units
from phasefit.data.sources_of_error import PARTS, Part, Source
from phasefit.inference.solution import Solution
from phasefit.inference.total.features import Features
from phasefit.inference.total.linearised import Offset
from phasefit.inference.total.systematic import Systematic
from phasefit.results.fit_summary import Estimate, FitSummary, LaboratoryOffset, TotalParts
from phasefit.studies.recording.derived import Formula

AnyEstimate = TypeVar("AnyEstimate", bound=Estimate)

_LEARNT = 0.6  # of its prior's spread, below which a part rests on the data


def with_total(summary: FitSummary, solution: Solution, formulas: Mapping[str, Formula]) -> FitSummary:
    systematic, names = solution.systematic, list(summary.estimates)
    functions = [formulas[name].compute if name in summary.derived else itemgetter(name) for name in names]
    probes = solution.features.of_values(functions)
    errors = systematic.regression.errors(probes)

    def widened(
        name: str, entry: AnyEstimate, bounds: tuple[float, float] = (math.nan, math.nan)
    ) -> AnyEstimate:
        index, (value, sd, (low, high)) = names.index(name), entry.overall
        reach = errors.reach(index)
        # Each arm grows by itself, so a lopsided interval stays so. A bound that is not finite is NaN.
        ends = value - math.hypot(value - low, reach), value + math.hypot(high - value, reach)
        ends = min(max(ends[0], bounds[0]), low), max(min(ends[1], bounds[1]), high)
        return entry.model_copy(
            update={"total_sd": math.hypot(sd, errors.rms[index]), "total_interval": ends}
        )

    # Given the residuals the parts are not independent, so they share out the whole in proportion.
    each = np.array([systematic.regression.errors(probes, [part]).rms ** 2 for part in PARTS])
    variances = each * errors.rms**2 / np.maximum(each.sum(axis=0), 1e-300)
    budget = {}
    for name, entry in summary.model_parameters.items():
        parts = [entry.overall.uncertainty**2, *variances[:, names.index(name)]]
        if sum(parts) > 0:
            budget[name] = dict(zip(("fit", *PARTS), np.divide(parts, sum(parts)).tolist(), strict=True))
    noise = systematic.regression.weights @ systematic.noise()
    total = TotalParts(
        budget=budget,
        basis={part: _basis(systematic, probes, part) for part in PARTS},
        offsets=list(map(_offset, solution.features.offsets(systematic.regression))),
        learned_from=_learned_from(systematic),
        smooth_share={
            block.label: 1 - np.mean(noise[span] / (block.variance(solution.best_scope) * block.weights))
            for block, span in solution.problem.spans
        },
    )
    parameters = {name: widened(name, entry, entry.bounds) for name, entry in summary.parameters.items()}
    derived = {name: widened(name, entry) for name, entry in summary.derived.items()}
    return summary.model_copy(update={"parameters": parameters, "derived": derived, "total": total})


def _learned_from(systematic: Systematic) -> dict[str, int]:
    used = {
        column.term
        for column in systematic.regression.points.columns
        if column.term.source is not Source.HELD
    }
    return {
        term.family: systematic.priors[term].systems
        for term in sorted(used, key=lambda term: (systematic.priors[term].systems, term.family))
    }


def _basis(systematic: Systematic, probes: Features, part: Part) -> Literal["data", "prior", "none"]:
    """The constants are learnt if their effect is. The other two are if their size is."""
    regression, prior = systematic.regression, systematic.prior_sizes()
    before = regression.points.variance(prior, [part]).sum(axis=1)
    if not before.any():
        return "none"
    if part == "constants":
        expected = regression.expected(probes, regression.sizes, part)[0]
        left = regression.errors(probes, [part]).sd[expected > 0] / np.sqrt(expected[expected > 0])
        return "data" if len(left) and left.max() < _LEARNT else "prior"

    def spread(variances: Array, weights: Array | None) -> float:
        return float(np.sqrt(np.cov(np.log(variances), aweights=weights)))

    after = regression.points.variance(regression.sizes, [part]).sum(axis=1)
    return "data" if spread(after, regression.weights) < _LEARNT * spread(before, None) else "prior"


def _offset(offset: Offset) -> LaboratoryOffset:
    block, in_T = offset.block, offset.quantity == "T"
    log = block.observable.log and not in_T
    unit = "K" if in_T else "" if log else block.data.unit
    value, uncertainty = units.from_si(
        np.array([offset.errors.centre[0], offset.errors.sd[0]]), unit, difference=True
    )
    system = " in ".join(filter(None, (block.dataset.solute, block.dataset.solvent)))
    return LaboratoryOffset(
        laboratory=offset.laboratory,
        system=system,
        quantity=offset.quantity,
        unit=unit,
        log=log,
        value=value,
        uncertainty=uncertainty,
    )

"""What the dimers in an acid's vapour do for a fit, or that its model lacks them."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

import numpy as np

from phasefit.data.conditions import Conditions
from phasefit.fluids.helmholtz.saft.fluid import PcSaft
from phasefit.inference.block import Block, Scope
from phasefit.inference.least_squares import least_squares
from phasefit.inference.search import CannotEvaluate
from phasefit.measurements.vapour_liquid import VapourLiquid
from phasefit.models.joined import FluidModel
from phasefit.results.fit_summary import FitSummary
from phasefit.results.record import Finding, finding
from phasefit.species.acids import dimerisation
from phasefit.species.saturation import vapour_curve
from phasefit.studies.case import Case
from phasefit.studies.recording.residual_checks import deviations

_NO_DIMERS = 1e-20  # a dimerisation constant, in 1/bar, that leaves none
_SAME_VAPOUR = 0.02  # in ln phi: about what the forces add that a theory of dimers alone leaves out


def dimer_findings(
    case: Case, blocks: Sequence[Block], summary: FitSummary, best: Scope
) -> Iterator[Finding]:
    """One for each table of vapour-liquid data in which an acid's vapour is much associated."""
    without = None
    for index, block in enumerate(blocks):
        model, is_first = block.model, all(other.dataset is not block.dataset for other in blocks[:index])
        if not (is_first and isinstance(model, FluidModel) and isinstance(model.measurement, VapourLiquid)):
            continue
        if not (shares := model.measurement.bound_in_dimers()):
            continue
        facts: dict[str, float | str] = {"acids": " and ".join(shares), "share": max(shares.values())}
        if isinstance(model.fluid, PcSaft):
            yield from _of_associating_acids(model.fluid, block, best, shares)
            continue
        if not model.fluid.dimer_parameters():
            can_have_them = not model.fluid.equation_of_state
            yield finding("warning", "dimers", "dimers-ignored", can_have_them=can_have_them, **facts)
            continue
        without = _deviations_without(case, blocks) if without is None else without
        own = summary.datasets[index].deviations
        for name in {"p", "y"} & own.keys() & without[index].keys():
            facts |= {name: own[name], f"{name}_without": without[index][name]}
        yield finding("note", "dimers", "dimers", label=block.label, **facts)


def _of_associating_acids(
    fluid: PcSaft, block: Block, best: Scope, acids: Collection[str]
) -> Iterator[Finding]:
    """Hydrogen bonds may stand in for dimers. They do if the saturated vapour has the fugacity that dimers give it."""
    at = Conditions({"T": block.dataset.used["T"]})
    T, equation = at["T"], fluid.equation(at, block.model.resolve(block.given(best)))
    for i, (species, _) in enumerate(fluid.components):
        if not (
            species.formula in acids and (acid := dimerisation(species)) and (curve := vapour_curve(species))
        ):
            continue
        p = curve.pressure(T)
        with np.errstate(all="ignore"):
            own = equation(p, fluid.pure(i), "gas").ln_phi(i)
        known, with_more = (
            np.log(acid._replace(K=K).fugacity_coefficient(T, p))
            for K in (acid.K, acid.K * np.exp(2 * acid.ln_K_uncertainty))
        )
        excess = np.nan_to_num(np.abs(own - known) - (known - with_more) - _SAME_VAPOUR)
        if excess[row := np.argmax(excess)] > 0:
            facts = {"T": float(T[row]), "phi": float(np.exp(own[row])), "known": float(np.exp(known[row]))}
            yield finding("warning", "dimers", "dimers-missed", acid=species.formula, **facts)


def _deviations_without(case: Case, blocks: Sequence[Block]) -> list[dict[str, float]]:
    """Of each block, once the same parameters have been fitted again with no dimers."""
    study, constants, enthalpies = case.study, {}, set()
    for block in blocks:
        for K, enthalpy in (
            block.model.fluid.dimer_parameters() if isinstance(block.model, FluidModel) else ()
        ):
            constants[block.names[K.name]] = _NO_DIMERS
            enthalpies.add(block.names[enthalpy.name])
    free = [name for name in study.free or () if name not in {*constants, *enthalpies}] or ["none"]
    changed = study.model_copy(update={"set": study.set | constants, "free": free})
    problem = replace(case, study=changed).problem()
    try:
        scope = problem.scope(least_squares(problem, study.starts, study.seed).point)
    except CannotEvaluate:
        return [{} for _ in blocks]
    return [deviations(block, scope) for block in problem.blocks]

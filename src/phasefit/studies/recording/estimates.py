"""The parameter tables of a summary: values, errors and intervals, each in its parameter's unit."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from phasefit.arrays import Array
from phasefit.declarations import Parameter
from phasefit.inference.block import Block, Scope
from phasefit.inference.diagnostics import standard_error_of_mean
from phasefit.inference.least_squares import Optimum
from phasefit.inference.problem import Problem
from phasefit.inference.profile import coverage_factor, profile_interval
from phasefit.inference.sampling import Chains
from phasefit.inference.solution import Solution
from phasefit.prediction.curve import by_slopes
from phasefit.results.fit_summary import Covariance, DerivedEstimate, HeldConstant, ParameterEstimate
from phasefit.results.record import plain
from phasefit.studies.recording.derived import Formula

_MOST_PROFILES = 12
_SOLVED_DRAWS = 1000


def parameter_table(
    problem: Problem, optimum: Optimum, chains: Chains | None
) -> dict[str, ParameterEstimate]:
    table = {}
    for index, item in enumerate(problem.free):
        prior, point = item.prior, optimum.point[index]
        best = float(prior.value(point))
        stderr = np.sqrt(optimum.covariance[index, index]) * prior.stretch(point)
        entry: dict[str, Any] = {
            "unit": item.parameter.unit,
            "meaning": item.parameter.meaning,
            "role": item.role,
            "prior": str(prior),
            "bounds": [prior.low, prior.high],
            "best": best,
            # Beside a bound the curvature says nothing of the error; the profile interval does.
            "stderr": None if optimum.at_bound[index] else stderr,
            "at_bound": bool(optimum.at_bound[index]),
        }
        if item.role != "scatter":
            if entry["stderr"] is not None and np.isfinite(stderr):
                entry["covariance_interval"] = best + coverage_factor(problem) * stderr * np.array([-1, 1])
            # A profile is many fits. A prior keeps the posterior near enough to normal to spare a costly model them.
            is_spared = index >= _MOST_PROFILES or (problem.is_costly and prior.informative)
            if not is_spared or optimum.at_bound[index]:
                entry["profile_interval"] = profile_interval(problem, optimum, index)
            entry |= _against_prior(problem, optimum, chains, index)
        entry |= dict.fromkeys(("mean", "sd", "median", "interval", "ess", "rhat"))
        if chains:
            mixed, values = chains.mixing, prior.value(chains.draws[..., index])
            entry |= _spread(values) | {"mcse": standard_error_of_mean(values)}
            entry |= {name: getattr(mixed, name)[index] for name in ("ess", "ess_bulk", "ess_tail", "rhat")}
        table[item.name] = ParameterEstimate.model_validate(plain(entry))
    return table


def derived_table(
    solution: Solution, formulas: Mapping[str, Formula], sampled: bool
) -> dict[str, DerivedEstimate]:
    count = _SOLVED_DRAWS if any(item.solved for item in formulas.values()) else 20_000
    scope = solution.problem.scope(solution.some(min(len(solution.draws), count)))
    table = {}
    for name, formula in formulas.items():
        with np.errstate(all="ignore"):
            best = np.ravel(formula.compute(solution.best_scope))[0]
            if formula.solved and np.isnan(best):
                continue
            values = _solved(solution, formula, scope) if formula.solved else np.ravel(formula.compute(scope))
        table[name] = DerivedEstimate(
            unit=formula.unit,
            meaning=formula.meaning,
            is_temperature=formula.is_temperature,
            best=best,
            basis="posterior" if sampled else "linearised",
            **_spread(values),
        )
    return table


def _solved(solution: Solution, formula: Formula, scope: Scope) -> Array:
    """At each draw. A few that have no such value are set aside; if they would reach the interval, it is NaN."""
    if solution.goes_by_slopes:
        return np.ravel(by_slopes(formula.compute, solution.best_scope, scope))
    values = np.ravel(formula.compute(scope))
    return values[np.isfinite(values)] if np.isnan(values).mean() < 0.025 else values


def covariance_table(problem: Problem, optimum: Optimum, chains: Chains | None) -> Covariance:
    """Of the posterior if there is one, else of least squares."""
    curve = np.flatnonzero(problem.shapes_curve)
    if chains and len(curve):
        values = [problem.free[index].prior.value(chains.draws[..., index]).ravel() for index in curve]
        matrix = np.atleast_2d(np.cov(values))
    else:
        stretch = np.array([problem.free[index].prior.stretch(optimum.point[index]) for index in curve])
        matrix = optimum.covariance[np.ix_(curve, curve)] * np.outer(stretch, stretch)
    with np.errstate(all="ignore"):
        sd = np.sqrt(np.diag(matrix))
        correlation = matrix / np.outer(sd, sd)
    names = [problem.names[index] for index in curve]
    return Covariance(
        names=names,
        matrix=matrix.tolist(),
        correlation=correlation.tolist(),
        basis="posterior" if chains else "least squares",
    )


def held_table(problem: Problem, best: Mapping[str, Any]) -> dict[str, HeldConstant]:
    """The parameters that were not fitted, with where their values come from."""
    table = {}
    for block in problem.blocks:
        values = block.model.resolve(block.given(best))
        for own, parameter in block.model.parameters.items():
            name = block.names[own]
            if name in problem.names or name in problem.unknowns.tied:
                continue
            if name in problem.unknowns.known or (name in table and block.model.system.follows):
                parameter = problem.unknowns.declared[name]
            given = name in problem.unknowns.fixed and problem.unknowns.fixed[name] != parameter.default
            if given or (
                parameter.default is not None
                and not (parameter.minor and _is_unused(problem, block, parameter))
            ):
                table[name] = HeldConstant(
                    value=values[own] / parameter.factor,
                    unit=parameter.unit,
                    meaning=parameter.meaning,
                    uncertainty=parameter.uncertainty or np.nan,
                    source="set by the user" if given else parameter.source,
                    estimated=parameter.estimated and not given,
                    disputed=parameter.disputed and not given,
                )
    return table


def _is_unused(problem: Problem, block: Block, minor: Parameter) -> bool:
    """A term in T that is nil, or a T_ref about which nothing varies."""
    terms = [
        block.names[own]
        for own, item in block.model.parameters.items()
        if item.minor and item.owner == minor.owner
    ]
    return not minor.default or not {*problem.names, *problem.unknowns.fixed} & set(terms)


def _spread(values: Array) -> dict[str, Any]:
    low, median, high = np.quantile(values, [0.025, 0.5, 0.975])
    sd = values.std(ddof=1) if np.ptp(values) != 0 else 0.0
    return {"mean": values.mean(), "sd": sd, "median": median, "interval": [low, high]}


def _against_prior(problem: Problem, optimum: Optimum, chains: Chains | None, index: int) -> dict[str, Any]:
    """How much narrower than its prior a parameter is, how far from its centre, and how near a bound."""
    prior = problem.free[index].prior
    centre, sd = optimum.point[index], np.sqrt(optimum.covariance[index, index])
    reach = centre + 2 * sd * np.array([-1, 1])
    if chains:
        draws = chains.draws[..., index]
        centre, sd = draws.mean(), draws.std()
        reach = np.quantile(draws, [0.025, 0.975]) + 0.25 * sd * np.array([-1, 1])
    mean, width = prior.bell
    return {
        "sd_over_prior": sd / prior.spread if np.isfinite(sd) else None,
        "pull": (centre - mean) / width if prior.informative else None,
        "near_bound": bool(reach[0] < problem.low[index] or reach[1] > problem.high[index]),
    }

"""Do the residuals look as the noise model says they should?"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import stats

from phasefit.arrays import Array
from phasefit.data import units
from phasefit.data.conditions import Conditions
from phasefit.data.dataset import name_rows
from phasefit.declarations import Remark
from phasefit.inference.block import Block, Scope
from phasefit.inference.patterns import runs_test, smoothness_test, trend_test
from phasefit.inference.solution import Solution
from phasefit.results.fit_summary import ChiSquare, LaboratoryFit, Pattern, PredictiveCheck

_FEWEST = 5  # distinct states, below which no pattern is sought
_MOST = 300  # of them in the test of smoothness


def patterns(block: Block, scope: Scope) -> dict[str, Pattern]:
    # Repeats of one state are pooled: they would make runs of one sign, and say nothing of the curve.
    data, found = block.data, {}
    z = np.bincount(data.state, block.standardised(scope)) / np.sqrt(np.bincount(data.state))
    for name in _varying(block):
        along = data.states[name]
        ordered = z[np.lexsort([*data.states.values(), along])]
        found[name] = Pattern(trend_p=trend_test(along, z), runs_p=runs_test(ordered))
    return found


def smoothness(block: Block, scope: Scope, slopes: Array) -> float:
    """The p-value of residuals as alike in their neighbours, over all the conditions at once."""
    data = block.data
    if not (names := _varying(block)):
        return np.nan
    root_count = np.sqrt(np.bincount(data.state))
    columns = np.column_stack([block.noise.deviance(block.standardised(scope)), slopes])
    pooled = np.array([np.bincount(data.state, column) for column in columns.T]).T / root_count[:, None]
    ranks = stats.rankdata([data.states[name] for name in names], axis=1).T / data.states.size
    kept = np.random.default_rng(0).permutation(data.states.size)[:_MOST]
    return smoothness_test(ranks[kept], pooled[kept, 0], pooled[kept, 1:])


def duplicates(block: Block) -> ChiSquare | None:
    samples = block.data.samples
    return (
        _chi_square(samples.disagreement.sum(), samples.repeats)
        if samples.repeats and block.data.stated.all()
        else None
    )


def deviations(block: Block, scope: Scope) -> dict[str, float]:
    with np.errstate(all="ignore"):
        return block.model.mean_deviations(block.dataset.used, block.model.resolve(block.given(scope)))


def by_laboratory(block: Block, residuals: Array) -> list[LaboratoryFit]:
    """From the residual of each row. Empty for one laboratory."""
    names = block.dataset.laboratories[block.data.rows.index].to_numpy()
    found = [
        LaboratoryFit(name=str(name), n_points=len(own), miss=own.abs().mean(), bias=own.mean())
        for name, own in pd.Series(residuals).groupby(names, sort=False)
    ]
    return found if len(found) > 1 else []


def doubts(block: Block, scope: Scope) -> tuple[list[str], list[str]]:
    """Those to warn of, and the slight ones."""
    rows = block.dataset.used
    with np.errstate(all="ignore"):
        found = block.model.doubts(rows, block.model.resolve(block.given(scope)))
    named = {reason: f"{reason} ({name_rows(rows[mask])})" for reason, mask in found.items() if mask.any()}
    slight = [named.pop(reason) for reason in list(named) if isinstance(reason, Remark) and not reason.warns]
    return list(named.values()), slight


def contradicted_limits(block: Block, scope: Scope) -> list[str]:
    """Those that the model passes by over two standard deviations of a measurement."""
    data, found = block.data, []
    rows, above = data.limits()
    if len(rows):
        at = Conditions({name: rows[name] for name in block.observable.conditions})
        modelled = block.model.compute(block.observable.name, at, block.given(scope)) + block.background(
            scope
        )
        beyond = (
            block.observable.scale.to(modelled)
            - block.observable.scale.to(rows[block.observable.name].to_numpy())
        ) * np.where(above, -1, 1)
        for index in np.flatnonzero(beyond > 2 * np.sqrt(np.median(block.variance(scope)))):
            limit, value = units.from_si(
                np.array([rows[block.observable.name].iloc[index], modelled[index]]), data.unit
            )
            sign = ">" if above[index] else "<"
            found.append(
                f"{name_rows(rows.iloc[[index]])} has {sign} {limit:.4g} {data.unit}".strip()
                + f", and the model {value:.3g}"
            )
    return found


def _varying(block: Block) -> list[str]:
    if block.data.states.size < _FEWEST:
        return []
    return [name for name in block.observable.conditions if block.data.series(name).nunique() > 1]


def _chi_square(total: float, freedom: float) -> ChiSquare:
    return ChiSquare(
        chi_square=total, dof=freedom, ratio=np.sqrt(total / freedom), p=stats.chi2.sf(total, freedom)
    )


def against_stated(blocks: Sequence[tuple[Block, slice]], scope: Scope, leverages: Array) -> ChiSquare | None:
    """The chi-square by what the authors state, whichever noise model weighted the fit."""
    total = freedom = 0.0
    for block, span in blocks:
        if not (variance := _stated_variance(block)).all():
            return None
        total += block.observable.independence * float((block.residuals(scope) ** 2 / variance).sum())
        freedom += block.observable.independence * len(variance) - float(leverages[span].sum())
    return _chi_square(total, round(freedom, 2)) if freedom >= 0.5 else None


def _stated_variance(block: Block) -> Array:
    """Errors in the conditions are enough, as for frost points that state only one in T."""
    data, variance = block.data, np.zeros(block.data.samples.size)
    if data.stated.all():
        variance = 1 / np.bincount(data.samples.of_row, data.stated**-2.0)
    if block.noise.carry or block.noise.extra:
        variance = variance + sum(error**2 for error in block.carried.values())
    return variance


def predictive_check(solution: Solution, block: Block, span: slice) -> PredictiveCheck | None:
    real = solution.standardised(int(np.clip(2_000_000 // solution.problem.n_samples, 50, 1000)))[:, span]
    real = real[np.isfinite(real).all(axis=1)]
    if not len(real):
        return None
    simulated = block.noise.draw(np.random.default_rng(0), real.shape)
    directions = np.array([stats.zscore(block.data.sample_rows[name].to_numpy()) for name in _varying(block)])
    measures = {"spread_p": lambda z: (z**2).sum(axis=1), "largest_p": lambda z: np.abs(z).max(axis=1)}
    if len(directions):
        measures["trend_p"] = lambda z: np.abs(z @ directions.T).max(axis=1)
    with np.errstate(over="ignore"):
        checks = {
            name: (1 + (f(simulated) >= f(real)).sum()) / (1 + len(real)) for name, f in measures.items()
        }
    position = block.noise.cdf(real).mean(axis=0)
    return PredictiveCheck(**checks, covered=np.mean(np.abs(position - 0.5) <= 0.475), draws=len(real))

"""Weights for the rows of each laboratory, so that a large or a wayward table does not rule a fit.

Rows that share an offset are not independent: n of them tell as much as n / (1 + rho (n - 1)) would, where rho is
the offset's share of their variance (Kish, Survey Sampling, 1965).
"""

import numpy as np
import pandas as pd

from phasefit.arrays import Array
from phasefit.inference.problem import Problem

_SHARED = (
    0.1  # rho. Assumed, and small, since a laboratory's offset also drifts from one isotherm to the next.
)
_WAYWARD = 2.0  # times the median laboratory's rms residual, beyond which one is weighted by its own
_JURY = 3  # laboratories. Of two that differ, nothing says which is wayward.


def by_size(problem: Problem) -> dict[str, float]:
    """Empty for one laboratory."""
    return _rounded(1 / (1 + _SHARED * (_residuals(problem, problem.start).size() - 1)))


def with_wayward(problem: Problem, best: Array) -> dict[str, float]:
    """Those `by_size`, lowered for each laboratory that lies far from the fit."""
    squares = _residuals(problem, best).mean()
    weights = pd.Series(by_size(problem), dtype=float)
    if len(weights) < _JURY:
        return _rounded(weights)
    return _rounded(weights * np.minimum(1, _WAYWARD**2 * squares.median() / squares))


def _residuals(problem: Problem, point: Array) -> "pd.api.typing.SeriesGroupBy":
    """Squared, of each table's first observable, by laboratory."""
    scope, first = problem.scope(point), {block.dataset: block for block in problem.blocks[::-1]}
    with np.errstate(all="ignore"):
        parts = [
            pd.Series(block.standardised(scope) ** 2 / block.weights, block.data.laboratories.to_numpy())
            for block in first.values()
        ]
    return pd.concat(parts).groupby(level=0)


def _rounded(weights: pd.Series) -> dict[str, float]:
    if len(weights) < 2:
        return {}
    return {str(name): float(f"{value:.2g}") for name, value in (weights / weights.max()).items()}

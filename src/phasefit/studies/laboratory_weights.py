"""Weights for the rows of each laboratory, so that a large or a wayward table does not rule a fit.

Rows that share an offset are not independent: n of them tell as much as n / (1 + rho (n - 1)) would, where rho is
the offset's share of their variance (Kish, Survey Sampling, 1965).
"""

import numpy as np
import pandas as pd

from phasefit.arrays import Mask
from phasefit.inference.least_squares import Optimum
from phasefit.inference.problem import Problem

_SHARED = (
    0.1  # rho. Assumed, and small, since a laboratory's offset also drifts from one isotherm to the next.
)
_WAYWARD = 2.0  # times the median laboratory's rms residual, beyond which one is weighted by its own
_PASSES = 6
_JURY = 3  # laboratories. Of two that differ, nothing says which is wayward.


def by_size(problem: Problem) -> dict[str, float]:
    """Empty for one laboratory."""
    return _rounded(
        1 / (1 + _SHARED * (problem.laboratories[_is_leading(problem)].value_counts(sort=False) - 1))
    )


def with_wayward(problem: Problem, optimum: Optimum) -> dict[str, float]:
    """Those `by_size`, with which the Problem was fitted, lowered for each laboratory that lies far from the fit.

    The fit then moves away from that laboratory, which is followed to first order.
    """
    weights = pd.Series(by_size(problem), dtype=float)
    if len(weights) < _JURY:
        return _rounded(weights)
    names, leading, slopes = problem.laboratories, _is_leading(problem), optimum.jacobian
    residuals = moved = problem.residuals(optimum.point)
    for _ in range(_PASSES):
        squares = (moved[: len(names)] ** 2 / names.map(weights))[leading].groupby(names).mean()
        lowered = np.minimum(1, _WAYWARD**2 * squares.median() / squares).fillna(1)
        root = np.ones(len(residuals))
        root[: len(names)] = np.sqrt(names.map(lowered).fillna(1))
        moved = residuals - slopes @ np.linalg.lstsq(slopes * root[:, None], residuals * root)[0]
    return _rounded(weights * lowered)


def _is_leading(problem: Problem) -> Mask:
    """Whether each sample is of its table's first observable."""
    return np.concatenate([np.full(len(block.active), problem.leads(block)) for block in problem.blocks])


def _rounded(weights: pd.Series) -> dict[str, float]:
    if len(weights) < 2:
        return {}
    return {str(name): float(f"{value:.2g}") for name, value in (weights / weights.max()).items()}

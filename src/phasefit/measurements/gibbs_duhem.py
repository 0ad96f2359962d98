"""The point test of Van Ness, Byer and Gibbs (AIChE J. 19 (1973) 238), linearised about a fitted model.

Any smooth excess Gibbs energy obeys the Gibbs-Duhem equation. So a flexible one is added to the model's and
fitted to the pressures alone. It then leaves y no freedom, and a measured y that differs contradicts x and p.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.polynomial import Legendre

from phasefit.arrays import Array, Mask
from phasefit.declarations import Remark
from phasefit.solvers.coexistence.equations import P, Y, mole_fractions
from phasefit.solvers.coexistence.newton import Points

_FEWEST = 5  # rows on one isotherm or isobar
_LIMIT = 0.01  # in y: the customary mark of a failed test
_FAILED = 0.01  # of the mean miss of a series, that its rows beyond doubt must make up
# One screened table in five has a series that fails. It earns a warning if y is off by this much on average, or
# if this share of the whole table fails.
_LARGE, _WIDESPREAD = 0.03, 1 / 3
# A row is tested if its liquid is this many times as dense as its vapour, and the model this close in ln p.
_DISTINCT, _CLOSE = 3.0, 0.1
_TERMS = 4
_EXCESS, _ENDS = 0.3, 0.01  # assumed errors of the model in gE / RT, and in ln of each vapour pressure
_SCATTERS = np.geomspace(1e-3, 0.3, 12)


def inconsistent_rows(rows: pd.DataFrame, model: Points, others: Sequence[Points] = ()) -> dict[str, Mask]:
    """`model` holds the bubble points at the rows' T and x.

    So does each of the `others`, with one constant of the vapour moved by its uncertainty.
    """
    shifts = np.nan_to_num([(other.state - model.state)[[P, Y]] for other in others]).reshape(
        -1, 2, len(rows)
    )
    usable = model.converged & rows[["p", "y"]].notna().all(axis=1).to_numpy()
    # The linearisation fails near a critical point, and where the model is far from the rows.
    usable &= model.densities[0] > _DISTINCT * model.densities[1]
    usable &= np.abs(np.log(rows["p"].to_numpy()) - model.state[P]) < _CLOSE
    series = min(
        (np.round(np.log(rows[name].to_numpy()) / 0.004) for name in ("T", "p")), key=lambda s: len(set(s))
    )
    misses, failed = np.full(len(rows), np.nan), np.zeros(len(rows), dtype=bool)
    for level in np.unique(series[usable]):
        if (own := usable & (series == level)).sum() >= _FEWEST:
            misses[own], spread = _misses(rows[own], model.take(own), shifts[..., own])
            stated = rows.get("u_y", 0 * rows["y"]).fillna(0)[own]
            beyond = np.abs(misses[own]) > np.maximum(_LIMIT, 3 * np.hypot(spread, stated))
            failed[own] = beyond & (np.abs(misses[own])[beyond].sum() > _FAILED * own.sum())
    if not failed.any() or np.nanmean(np.abs(misses)) < _LIMIT:
        return {}
    mean = np.nanmean(np.abs(misses))
    warns = bool(mean > _LARGE or failed.sum() >= _WIDESPREAD * rows["y"].count())
    size = f"y is off by {mean:.2g} on average and up to {np.nanmax(np.abs(misses)):.2g} in the point test"
    which = "x, y and p" if warns else "Some rows"
    return {Remark(f"{which} contradict the Gibbs-Duhem equation: {size}", warns=warns): failed}


def _misses(rows: pd.DataFrame, model: Points, shifts: Array) -> tuple[Array, Array]:
    """The measured y less the consistent one, and the latter's standard deviation."""
    x = rows["x"].to_numpy()
    changes = [np.array([_ENDS + 0 * x, 0 * x]), np.array([0 * x, _ENDS + 0 * x])]
    for order in range(_TERMS):
        term = (
            Legendre.fromroots([0, 1], domain=[0, 1])
            * Legendre.basis(order, domain=[0, 1])
            * _EXCESS
            / (1 + order)
        )
        changes.append(term(x) + np.array([-x, 1 - x]) * term.deriv()(x))
    responses = [*(model.response((P, Y), change) for change in changes), *shifts]
    by_p, by_y = np.transpose(responses, (1, 2, 0))
    excess = np.log(rows["p"].to_numpy()) - model.state[P]
    left, singular, _ = np.linalg.svd(by_p, full_matrices=False)
    seen = left.T @ excess

    def cost(scatter: float) -> float:
        variance, rest = singular**2 + scatter**2, excess @ excess - seen @ seen
        return float(
            (seen**2 / variance + np.log(variance / scatter**2)).sum()
            + rest / scatter**2
            + len(x) * np.log(scatter**2)
        )

    scatter = min(_SCATTERS, key=cost)
    covariance = np.linalg.inv(by_p.T @ by_p / scatter**2 + np.eye(len(responses)))
    solvent, y = mole_fractions([model.state[Y] + by_y @ covariance @ by_p.T @ excess / scatter**2])
    return rows["y"].to_numpy() - y, y * solvent * np.sqrt((by_y @ covariance * by_y).sum(axis=1))

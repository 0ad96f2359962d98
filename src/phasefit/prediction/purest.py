"""The pressure at which a gas over the solid is purest: Dokoupil's optimal pressure."""

import numpy as np

from phasefit.arrays import Array
from phasefit.data import units
from phasefit.data.conditions import Conditions
from phasefit.data.display import per_cent
from phasefit.prediction.answer import Answer, Spread
from phasefit.prediction.predictor import Predictor, median_and_interval
from phasefit.prediction.values import values

_BEYOND = 3.0  # times the highest pressure fitted, where the search ends
_DECADES = 3


def optimal_pressures(predictor: Predictor, at: Conditions) -> list[Answer]:
    return [_optimal_pressure(predictor, T) for T in at["T"]]


def _optimal_pressure(predictor: Predictor, T: float) -> Answer:
    top = np.log(_BEYOND * predictor.lead.data.rows["p"].max())
    ln_p = np.linspace(top - _DECADES * np.log(10), top, 120)
    at = Conditions({"T": T, "p": np.exp(ln_p)})
    curves = predictor.curves(at)
    pressures = _first_dip(ln_p, curves)
    median, low, high = median_and_interval(pressures)
    # Scatter and offsets raise or lower a whole isotherm. Only an error that changes along it moves the minimum.
    world = median_and_interval(_first_dip(ln_p, curves + predictor.sample_paths(at)))
    spread = Spread(*units.from_si(np.array([median, low, high, *world[1:], world[0]]), "atm"))
    least, remarks, phase = Spread(*[np.nan] * 6), [], ""
    if np.isfinite(median):
        there = values(predictor, Conditions({"T": T, "p": median}), 0.95)[0]
        least, remarks, phase = there.spread, there.remarks, there.phase
    if (share := np.isinf(pressures).mean()) > 0.005:
        some = "" if share > 0.975 else f"in {per_cent(share)} of the draws "
        remarks.append(f"{some}the model has no minimum up to {units.from_si(np.exp(top), 'atm'):.3g} atm")
    further = {
        "least_y": least.median,
        "least_y_low": least.predictive_low,
        "least_y_high": least.predictive_high,
    }
    return Answer("optimal pressure", "atm", spread, remarks, further, phase, "p")


def _first_dip(ln_p: Array, curves: Array) -> Array:
    """Each draw's pressure at the vertex of the parabola through its first dip; infinite if it has none."""
    before, here, after = curves[:, :-2], curves[:, 1:-1], curves[:, 2:]
    dips = (here < before) & (here <= after)
    pick = np.arange(len(curves)), dips.argmax(axis=1)
    offset = (before - after)[pick] / (2 * (before - 2 * here + after)[pick])
    return np.where(dips.any(axis=1), np.exp(ln_p[1:-1][pick[1]] + offset * (ln_p[1] - ln_p[0])), np.inf)

"""A pure liquid with its vapour, by any equation of state."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from phasefit.arrays import Array, Numeric
from phasefit.constants import R
from phasefit.fluids.base import Near, Root, State

_TOLERANCE = 1e-8  # on the last Newton step in ln p, which leaves an error of about its square
_DISTINCT = 1.001  # the least ratio of two phases' densities
_MOST_STEPS = 30
_LONGEST_STEP = 8.0  # in ln p, far from the solution
_FIRST_SEARCH = 0.1  # in ln p, where only one phase exists. It doubles until the other is found.
_NARROWEST = 1e-4  # a range of ln p with both phases, as just below the critical point


class Saturated(NamedTuple):
    """NaN where the two phases do not coexist."""

    p: Array
    v_liquid: Array


def saturated(
    state: Callable[[Numeric, Root], State],
    index: int,
    T: Numeric,
    ln_p: Numeric,
    critical_density: Numeric,
    v_liquid: Numeric = None,
) -> Saturated:
    """Of the component `index`, alone in the `state`, from a guess of ln p and perhaps of the volume.

    Newton's method on ln(phi_liquid / phi_gas), whose slope in ln p is the difference in Z. Where the equation has
    one root only, its density says on which side the solution lies.
    """
    low, high, search = np.array(-np.inf), np.array(np.inf), _FIRST_SEARCH
    roots: tuple[Root, Root] = ("liquid" if v_liquid is None else Near("liquid", 1 / v_liquid), "gas")
    for _ in range(_MOST_STEPS):
        p = np.exp(ln_p)
        liquid, gas = (state(p, root) for root in roots)
        both = liquid.density > _DISTINCT * gas.density
        step = (liquid.ln_phi(index) - gas.ln_phi(index)) * R * T / (p / gas.density - p / liquid.density)
        done = both & (np.abs(step) < _TOLERANCE)
        too_high = np.where(both, step < 0, liquid.density > critical_density)
        low, high = np.where(too_high, low, ln_p), np.where(too_high, ln_p, high)
        if (done | np.isnan(liquid.density) | (~both & (high - low < _NARROWEST))).all():
            break
        step = np.where(
            both, np.clip(step, -_LONGEST_STEP, _LONGEST_STEP), np.where(too_high, -search, search)
        )
        inside = (low <= ln_p + step) & (ln_p + step <= high)
        ln_p, search = (
            np.where(done, ln_p, np.where(inside, ln_p + step, (low + high) / 2)),
            min(2 * search, 4),
        )
        if both.all():
            roots = Near("liquid", liquid.density), Near("gas", gas.density * np.exp(ln_p) / p)
        else:
            roots = "liquid", "gas"
    return Saturated(np.where(done, p * np.exp(step), np.nan), np.where(done, 1 / liquid.density, np.nan))

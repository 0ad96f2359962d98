"""The density at which a Helmholtz energy has a given pressure."""

from collections.abc import Callable

import numpy as np

from phasefit.arrays import Array, Mask, Numeric
from phasefit.fluids.base import Near, Root
from phasefit.species.helmholtz import Alpha

# The residual Helmholtz energy at reduced densities, which are those of the points in a mask.
ReducedEnergy = Callable[[Array, Mask], Alpha]

DENSEST = 3.6  # a reduced density beyond that of any liquid at its triple point
_TOLERANCE = 1e-7  # on the last relative Newton step, which leaves an error of about its square
_MAX_STEPS = 60


def _of_phase(alpha: ReducedEnergy, ideal: Array, root: str, densest: Numeric = DENSEST) -> Array:
    """`ideal` is the ideal gas's. Where only one of the two branches reaches p, it serves as both phases."""
    starts = {"gas": np.minimum(ideal, 0.1), "liquid": densest}
    if root != "stable":
        found, other = (
            density_near(alpha, ideal, starts[root]),
            starts["gas" if root == "liquid" else "liquid"],
        )
        return np.fmax(found, density_near(alpha, ideal, np.where(np.isnan(found), other, np.nan)))
    gas, liquid = (density_near(alpha, ideal, start) for start in starts.values())
    is_liquid, both = np.isnan(gas), np.isfinite(gas + liquid)
    light, dense = (
        alpha(delta, both).value + ideal[both] / delta + np.log(delta) for delta in (gas[both], liquid[both])
    )
    is_liquid[both] = dense < light
    return np.where(is_liquid, liquid, gas)


def density_near(alpha: ReducedEnergy, ideal: Array, start: Numeric) -> Array:
    """Solve delta Z = ideal; NaN if the branch ends first.

    Steps are short, because between the phases these equations have loops whose roots mean nothing.
    """
    delta = np.array(np.broadcast_to(start, ideal.shape), dtype=float)
    moving = np.isfinite(delta + ideal)
    delta[~moving] = np.nan
    for _ in range(_MAX_STEPS):
        if not moving.any():
            break
        here = delta[moving]
        _, first, second, _ = alpha(here, moving)
        stiffness = 1 + 2 * first + second
        step = (ideal[moving] - here * (1 + first)) / np.where(stiffness > 0, stiffness, np.nan)
        delta[moving] = here + np.clip(step, -np.minimum(0.2, here / 2), np.minimum(0.2, here))
        moving[moving] = np.abs(step) > _TOLERANCE * here
    return np.where(moving, np.nan, delta)


def density_of(
    alpha: ReducedEnergy, ideal: Array, root: Root, volume: Numeric, densest: Numeric = DENSEST
) -> Array:
    """The reduced density of any root. `volume` is the reducing one."""
    if not isinstance(root, Near):
        return _of_phase(alpha, ideal, root, densest)
    delta = density_near(alpha, ideal, root.density * volume)
    if (lost := np.isnan(delta)).any():
        delta = np.fmax(delta, _of_phase(alpha, np.where(lost, ideal, np.nan), root.phase, densest))
    return delta

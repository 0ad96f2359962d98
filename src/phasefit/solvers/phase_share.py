"""The share of a feed that goes to one of two phases (Rachford and Rice, J. Pet. Technol. 4 (1952) 19)."""

import numpy as np

from phasefit.arrays import Array

_MOST_STEPS = 60
_TOLERANCE = 1e-9  # on a step of Newton's method, over the distance to the nearer pole. It leaves its square.


def phase_share(z: Array, rise: Array) -> Array:
    """Of the phase that K = 1 + `rise` leads to, for (components, points). NaN unless some K lie to each side of 1.

    Newton's method is applied to the equation times its distances from both poles, which is nearly straight
    (Leibovici and Neoschil, Fluid Phase Equilib. 74 (1992) 303).

    >>> phase_share(np.array([[0.5], [0.5]]), np.array([[2.0], [-0.5]])).round(12).tolist()
    [0.75]
    """
    with np.errstate(all="ignore"):
        left, right = -1 / rise.max(axis=0), -1 / rise.min(axis=0)
        low, high, share = left, right, np.where((left < 0) & (right > 0), 0.5, np.nan)
        moving = np.isfinite(share)
        for _ in range(_MOST_STEPS):
            terms = rise / (1 + share * rise)
            excess, slope = (z * terms).sum(axis=0), -(z * terms * terms).sum(axis=0)
            low, high = np.where(excess > 0, share, low), np.where(excess > 0, high, share)
            step = -excess / (slope + excess * (1 / (share - left) - 1 / (right - share)))
            is_last = np.abs(step) <= _TOLERANCE * np.minimum(share - left, right - share) + 1e-15
            is_inside = (share + step > low) & (share + step < high)
            share = np.where(moving, np.where(is_inside | is_last, share + step, (low + high) / 2), share)
            if not (moving := moving & ~is_last).any():
                break
    return share

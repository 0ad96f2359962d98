"""Coordinates in which a thin, curved posterior is nearly an ellipse, learnt from a rough chain.

Along its principal axes, from the widest down, each coordinate is taken less a polynomial in the wider ones. Such a
triangular map keeps volumes, so sampling in it is exact (Parno and Marzouk, SIAM/ASA J. Uncertain. 6 (2018) 645).
"""

from itertools import combinations_with_replacement

import numpy as np

from phasefit.arrays import Array, Mask

_DEGREE = 3
_MOST_BENT_ALONG = 4  # axes. The narrower ones enter linearly.
_TRUSTED = 3.5  # standard deviations, beyond which a polynomial is not followed
_MOST_DRAWS = 6000


class Straightening:
    """Only the coordinates in `which` change. `widths` put them on one scale."""

    def __init__(self, draws: Array, which: Mask, widths: Array) -> None:
        own = draws[:: 1 + len(draws) // _MOST_DRAWS, which]
        self._which, self._centre = which, own.mean(axis=0)
        _, spread, axes = np.linalg.svd((own - self._centre) / widths[which], full_matrices=False)
        self._unwhiten = spread[:, None] / np.sqrt(len(own)) * axes * widths[which]
        white = self._white(own)
        self._bends = [np.linalg.lstsq(_terms(white[:, :k]), white[:, k])[0] for k in range(white.shape[1])]

    def straight(self, points: Array) -> Array:
        white, found = self._white(points[:, self._which]), points.copy()
        bends = [_terms(white[:, :k]) @ bend for k, bend in enumerate(self._bends)]
        found[:, self._which] = white - np.transpose(bends)
        return found

    def bent(self, points: Array) -> Array:
        """The inverse of `straight`."""
        white, found = points[:, self._which], points.copy()
        for k, bend in enumerate(self._bends):
            white[:, k] += _terms(white[:, :k]) @ bend
        found[:, self._which] = self._centre + white @ self._unwhiten
        return found

    def _white(self, points: Array) -> Array:
        return np.asarray(np.linalg.solve(self._unwhiten.T, (points - self._centre).T).T)


def _terms(wider: Array) -> Array:
    along = list(np.clip(wider[:, :_MOST_BENT_ALONG], -_TRUSTED, _TRUSTED).T)
    products: dict[tuple[int, ...], Array] = {(): np.ones(len(wider))}
    for degree in range(1, _DEGREE + 1):
        for own in combinations_with_replacement(range(len(along)), degree):
            products[own] = products[own[:-1]] * along[own[-1]]
    return np.vstack([*products.values(), *wider.T[_MOST_BENT_ALONG:]]).T

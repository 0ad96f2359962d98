"""A polynomial in a few parameters, with many outputs."""

import math
from collections.abc import Callable
from itertools import combinations_with_replacement

import numpy as np
from scipy import linalg
from scipy.interpolate import LinearNDInterpolator, interp1d
from scipy.spatial import QhullError

from phasefit.arrays import Array
from phasefit.models.emulator import Patch

MOST_TERMS = 500
_MOST_MENDED = 2  # parameters
_HIGHEST_DEGREE, _POINTS_A_TERM = 10, 3
_PASSES, _WILD = 4, 3.0  # the second times the miss that four fifths of the points stay within
_NOISES, _CAUTION = 12, 3.0
_AT_ONCE = 60_000  # monomials times points, which fit in the cache


class Polynomial(Patch):
    """Of residuals. Far from its points they could vanish by chance, so there each is widened by its likely error."""

    _mend: Callable[[Array], Array] | None

    def fit(self, points: Array, outputs: Array, weights: Array) -> None:
        """Of the highest degree that so many points bear. Raises LinAlgError if they are too few."""
        size, most = self.place(points).shape[1], min(MOST_TERMS, len(points) // _POINTS_A_TERM)
        degrees = [n for n in range(1, _HIGHEST_DEGREE + 1) if math.comb(size + n, n) <= most]
        if not degrees:
            raise np.linalg.LinAlgError
        by_degree = [list(combinations_with_replacement(range(size), n)) for n in range(degrees[-1] + 1)]
        self._index = {own: number for number, own in enumerate(own for each in by_degree for own in each)}
        # Each monomial is one of the degree below times one coordinate.
        self._factors = [
            np.array([(self._index[own[:-1]], own[-1]) for own in each]).T for each in by_degree[1:]
        ]
        basis = self._monomials(points) * weights[:, None]
        norms = np.linalg.norm(basis, axis=0)
        # A slight ridge keeps terms that the points cannot tell apart from running off.
        left, triangle = linalg.qr(np.vstack([basis / norms, 1e-9 * np.eye(len(norms))]), mode="economic")
        left, wanted = left[: len(points)], outputs * weights[:, None]
        # Huber's method: one wild value, as where a row has no solution, must not bend it everywhere. In few
        # dimensions it is left to bend, so that the walkers find a jump, and `pass_through` mends the rest.
        for _ in range(_PASSES if size > _MOST_MENDED else 0):
            misses = outputs * weights[:, None] - (fitted := left @ (left.T @ wanted))
            limit = _WILD * np.quantile(np.abs(misses[:: 1 + len(points) // 500]), 0.8, axis=0)
            wanted = fitted + np.clip(misses, -limit, limit)
        # What it makes of pure noise shows how freely it can swing at any place.
        noise = np.random.default_rng(0).standard_normal((len(points), _NOISES))
        found = linalg.solve_triangular(triangle, left.T @ np.hstack([wanted, noise])) / norms[:, None]
        self._with_noises, self.coefficients, self._mend = found, found[:, :-_NOISES], None
        self._misses = (wanted - basis @ self.coefficients).std(axis=0)

    def pass_through(self, points: Array, outputs: Array) -> None:
        """From now on, add what it misses at these points, interpolated linearly. That follows a kink or a jump.

        The points are joined into simplices, which is practical in few dimensions.
        """
        places, misses = self.place(points), outputs - self.combined(points, self.coefficients)
        if places.shape[1] == 1:
            line, first = np.unique(places, return_index=True)
            along = interp1d(line, misses[first], axis=0, bounds_error=False, fill_value=0.0)
            self._mend = lambda places: along(places[:, 0])
            return
        try:
            self._mend = LinearNDInterpolator(places, misses, fill_value=0.0)
        except QhullError as error:
            raise np.linalg.LinAlgError from error

    def __call__(self, points: Array) -> Array:
        found, noises = np.split(self.combined(points, self._with_noises), [-_NOISES], axis=1)
        if self._mend:
            return np.asarray(found + self._mend(self.place(points)))
        swing = np.sqrt((noises**2).mean(axis=1))
        far = swing > 1
        found[far] = np.copysign(
            np.hypot(found[far], _CAUTION * (swing[far, None] - 1) * self._misses), found[far]
        )
        return found

    def combined(self, points: Array, coefficients: Array) -> Array:
        """Of the same monomials, with other coefficients."""
        step = _AT_ONCE // len(self._index)
        pieces = [points[start : start + step] for start in range(0, len(points), step)]
        return np.concatenate([self._monomials(piece) @ coefficients for piece in pieces])

    def derivative(self, coefficients: Array, direction: Array) -> Array:
        """The coefficients of the slope along a direction in the parameters."""
        rates, found = direction @ self._whiten, np.zeros(coefficients.shape)
        for own, number in self._index.items():
            for place, coordinate in enumerate(own):
                found[self._index[own[:place] + own[place + 1 :]]] += rates[coordinate] * coefficients[number]
        return found

    def _monomials(self, points: Array) -> Array:
        places, found, start = self.place(points).T.copy(), np.empty((len(self._index), len(points))), 1
        found[0] = 1.0
        for lower, coordinates in self._factors:
            np.multiply(found[lower], places[coordinates], out=found[start : start + len(lower)])
            start += len(lower)
        return found.T

"""What residuals say of the systematic errors behind them, with the fit linearised at its optimum.

The data are the model, plus systematic errors e, plus noise. The fit has absorbed part of e: it moved the
parameters by G e, where G is its gain. The rest shows in the residuals. So the error of anything computed from the
fit is its own systematic error less slope . G e, and is normal given the residuals and the sizes of the errors.
"""

from collections.abc import Callable, Collection
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from phasefit.arrays import Array, Index
from phasefit.data.sources_of_error import PARTS, Part
from phasefit.inference.total.features import UNSEEN, Features, Sizes

_JITTER = 1e-11  # of the mean variance


class Errors(NamedTuple):
    """The truth less what the fit gives: a mixture of normals, with a row for each particle."""

    weights: Array
    mean: Array
    variance: Array

    @property
    def rms(self) -> Array:
        return np.sqrt(self.weights @ (self.mean**2 + self.variance))

    @property
    def centre(self) -> Array:
        return self.weights @ self.mean

    @property
    def sd(self) -> Array:
        return np.sqrt(np.maximum(self.rms**2 - self.centre**2, 0))

    def reach(self, point: int) -> float:
        """The size that a point's error stays within, 95 times in 100."""
        rms = self.rms[point]
        if not rms > 0:
            return float(rms)
        mean, sd = self.mean[:, point] / rms, np.sqrt(self.variance[:, point]) / rms + 1e-9

        def beyond(size: float) -> float:
            return float(
                self.weights @ (special.ndtr((mean - size) / sd) + special.ndtr((-mean - size) / sd)) - 0.05
            )

        return float(rms * optimize.brentq(beyond, 0, 5, xtol=1e-6))


class Regression:
    """`residuals` and `sd` are the points' in the fit. `pull` and `width` are of each parameter's prior."""

    def __init__(self, points: Features, residuals: Array, sd: Array, pull: Array, width: Array) -> None:
        self.points, self._sd, self._among_points = points, sd, points.covariance(points)
        count, size = points.free.shape
        basis, triangle = np.linalg.qr(
            np.vstack([points.free * width / sd[:, None], np.eye(size)]), "complete"
        )
        self._gain = width[:, None] * np.linalg.solve(triangle[:size], basis[:count, :size].T) / sd
        # Times its transpose, the covariance that independent errors of `sd` leave in the coordinates.
        self.spread = width[:, None] * np.linalg.inv(triangle[:size])
        # Contrasts are the combinations of the residuals that no parameter can change.
        self._contrasts = basis[:count, size:] / sd[:, None]
        along, self._seen = np.split(np.concatenate([residuals / sd, -pull]) @ basis, [size])
        # The step that the fit would still take. Only a bound keeps it from being next to nothing.
        self._barred = width * np.linalg.solve(triangle[:size], along) * (np.linalg.norm(along) > 1)
        self._of_priors = basis[count:, size:].T @ basis[count:, size:]

    def likelihood(self, noises: Array) -> Callable[[Sizes, Array], Array]:
        """Gives each particle's logarithm of it, from its sizes and its factors on these (parts, points) variances.

        The covariance is linear in both, so each part is projected on the contrasts once.
        """
        count = len(self._sd)
        of_errors = self.points.covariance(self.points, along=self._contrasts)
        of_noises = self._contrasts.T * noises[:, None] @ self._contrasts

        def logarithm(sizes: Sizes, factors: Array) -> Array:
            matrix = of_errors(sizes)
            matrix += np.tensordot(factors, of_noises, 1)
            # With the contrasts as a border, one factorisation also whitens them.
            bordered = np.empty((len(factors), count + 1, count + 1))
            bordered[:, :-1, :-1] = self._with_priors(matrix)
            bordered[:, -1, :-1] = bordered[:, :-1, -1] = self._unexpected(sizes)
            bordered[:, -1, -1] = 1e100
            root = np.linalg.cholesky(bordered)
            diagonal = np.diagonal(root, axis1=1, axis2=2)[:, :-1]
            return np.asarray(-(root[:, -1, :-1] ** 2 / 2 + np.log(diagonal)).sum(axis=1))

        return logarithm

    def condition(self, sizes: Sizes, noise: Array, weights: Array) -> None:
        """Settle on these particles."""
        self.sizes, self.weights = sizes, weights
        self._shared = self._among_points(sizes)
        half = self._contrasts @ np.linalg.inv(self._covariance(self._shared, noise))
        self.precision, self.pull = (
            half @ self._contrasts.T,
            np.einsum("hij,hj->hi", half, self._unexpected(sizes)),
        )

    def errors(self, of: Features, parts: Collection[Part] = PARTS) -> Errors:
        link, variance = self._before(of, self.sizes, parts)
        variance -= (link @ self.precision * link).sum(axis=-1)
        mean = np.einsum("hij,hj->hi", link, self.pull) + self._prior_mean(of, parts)
        return Errors(self.weights, mean, np.maximum(variance, 0))

    def sample_paths(self, of: Features, particles: Index) -> Array:
        """For each of these particles, one draw of the errors of all the points together."""
        own, absorbed = of.covariance(self.points)(self.sizes), of.free @ self._gain
        link = own - absorbed @ self._shared
        joint = (
            of.covariance(of)(self.sizes)
            - absorbed @ own.mT
            - link @ absorbed.T
            - link @ self.precision @ link.mT
        )
        found = np.random.default_rng(0).standard_normal((len(particles), len(of)))
        for particle in np.unique(particles):
            values, vectors = np.linalg.eigh(joint[particle])
            chosen = particles == particle
            found[chosen] = (
                link[particle] @ self.pull[particle]
                + (found[chosen] * np.sqrt(np.maximum(values, 0))) @ vectors.T
            )
        return found + self._prior_mean(of, PARTS)[particles]

    def moments(self, of: Features) -> tuple[Array, Array]:
        """The mean and the covariance of the errors of all the points together, over all the particles."""
        weights, absorbed = self.weights, of.free @ self._gain
        own = of.covariance(self.points)(self.sizes)
        link = own - absorbed @ self._shared
        means = np.einsum("hij,hj->hi", link, self.pull) + self._prior_mean(of, PARTS)
        apart = means - weights @ means
        rms = {term: np.sqrt([weights @ size**2]) for term, size in self.sizes.items()}
        covariance = (
            of.covariance(of)(rms)[0]
            - absorbed @ np.tensordot(weights, own, 1).T
            - np.tensordot(weights, link, 1) @ absorbed.T
            - np.tensordot(link @ self.precision * weights[:, None, None], link, ([0, 2], [0, 2]))
            + apart.T * weights @ apart
        )
        return weights @ means, covariance

    def expected(self, of: Features, sizes: Sizes, part: Part) -> Array:
        """(particles, points): the variance that errors of these sizes would cause, whatever the residuals."""
        return self._before(of, sizes, [part])[1]

    def _unexpected(self, sizes: Sizes) -> Array:
        """(particles, contrasts)"""
        return np.asarray(self._seen - self.points.mean(sizes) @ self._contrasts)

    def _prior_mean(self, of: Features, parts: Collection[Part]) -> Array:
        """What is expected and was not absorbed, and what a parameter at its bound leaves in the fitted curves."""
        absorbed = self.points.mean(self.sizes, parts) @ (of.free @ self._gain).T
        return np.asarray(
            of.mean(self.sizes, parts) - absorbed + (of.field != UNSEEN) * (of.free @ self._barred)
        )

    def _before(self, of: Features, sizes: Sizes, parts: Collection[Part]) -> tuple[Array, Array]:
        """Each error's covariance with the points, and its variance."""
        is_settled = sizes is self.sizes and parts == PARTS
        shared = self._shared if is_settled else self.points.covariance(self.points, parts)(sizes)
        own, absorbed = of.covariance(self.points, parts)(sizes), of.free @ self._gain
        link = own - absorbed @ shared
        return link, of.variance(sizes, parts) - ((own + link) * absorbed).sum(axis=-1)

    def _covariance(self, shared: Array, noise: Array) -> Array:
        each = np.arange(len(self._sd))
        whole = shared.copy()
        whole[:, each, each] += noise
        return self._with_priors(self._contrasts.T @ whole @ self._contrasts)

    def _with_priors(self, matrix: Array) -> Array:
        """The contrasts' covariance, from the part that the points cause. That is overwritten."""
        each = np.arange(len(self._sd))
        matrix += self._of_priors
        matrix[:, each, each] += _JITTER * (1 + matrix[:, each, each].mean(axis=1, keepdims=True))
        return matrix

"""A mixture of Student-t distributions, fitted to the walkers during warm-up."""

import numpy as np

from phasefit.arrays import Array

_TAILS = 6.0  # degrees of freedom: heavier than most posteriors, so that no walker is stranded in a tail
_MOST_PARTS, _DRAWS_A_PART = 6, 200


class Mixture:
    def __init__(self, weights: Array, means: Array, covariances: Array) -> None:
        self.weights, self.means, self.covariances = weights, means, covariances
        self._cholesky = np.linalg.cholesky(covariances)
        self._whiten = np.linalg.inv(self._cholesky).transpose(0, 2, 1)
        self._probabilities = weights / weights.sum()
        ln_sizes = np.log(np.diagonal(self._cholesky, axis1=1, axis2=2)).sum(axis=1)
        self._log_factors = np.log(self._probabilities) - ln_sizes

    def draw(self, count: int, random: np.random.RandomState) -> Array:
        part = np.cumsum(self._probabilities)[:-1].searchsorted(random.random_sample(count))
        normal = random.standard_normal((count, self.means.shape[1]))
        stretch = np.sqrt(_TAILS / random.chisquare(_TAILS, (count, 1)))
        return np.asarray(self.means[part] + np.einsum("nij,nj->ni", self._cholesky[part], normal * stretch))

    def log_density(self, points: Array) -> Array:
        """The logarithm of the mixture's density at each point, up to a constant."""
        terms = self._terms(self._distances(points))
        top = terms.max(axis=0)
        return np.asarray(top + np.log(np.exp(terms - top).sum(axis=0)))

    def step(self, points: Array, random: np.random.RandomState) -> tuple[Array, Array]:
        """A random step from each point, shaped like a part that it responsibility to; and the Hastings log-ratio."""
        rows, before = np.arange(len(points)), self._membership(points)
        part = (before + random.gumbel(size=before.shape)).argmax(axis=0)
        length = np.exp(random.uniform(-1, 1, (len(points), 1))) * 2 / np.sqrt(points.shape[1])
        normal = random.standard_normal(points.shape)
        trial = points + length * np.einsum("nij,nj->ni", self._cholesky[part], normal)
        return trial, self._membership(trial)[part, rows] - before[part, rows]

    def plus(self, other: "Mixture", share: float) -> "Mixture":
        return Mixture(
            np.concatenate([self._probabilities * (1 - share), other._probabilities * share]),
            np.concatenate([self.means, other.means]),
            np.concatenate([self.covariances, other.covariances]),
        )

    @classmethod
    def fit(cls, points: Array, parts: int, random: np.random.RandomState) -> "Mixture":
        """Expectation-maximisation, with each part's covariance steadied by a little of the whole's."""
        size = points.shape[1]
        whole = np.atleast_2d(np.cov(points.T))
        whole += np.diag(1e-10 * np.diag(whole) + 1e-30)
        means = points[random.choice(len(points), parts, replace=False)]
        mixture = cls(np.ones(parts), means, np.repeat(whole[None] / parts**2, parts, axis=0))
        for _ in range(3 if parts == 1 else 20):
            distances = mixture._distances(points)
            terms = mixture._terms(distances)
            responsibility = np.exp(terms - terms.max(axis=0))
            responsibility /= responsibility.sum(axis=0)
            weights = responsibility * (_TAILS + size) / (_TAILS + distances)
            counts = responsibility.sum(axis=1) + size
            means = weights @ points / (weights.sum(axis=1)[:, None] + 1e-300)
            offsets = points - means[:, None]
            scatter = (offsets * weights[:, :, None]).transpose(0, 2, 1) @ offsets
            mixture = cls(counts, means, 1.1 * (scatter + size * whole / parts**2) / counts[:, None, None])
        return mixture

    def _membership(self, points: Array) -> Array:
        """(parts, points): ln of the share that each part has in the density."""
        return np.asarray(self._terms(self._distances(points)) - self.log_density(points))

    def _distances(self, points: Array) -> Array:
        """(parts, points): the squared Mahalanobis distance from each part's mean."""
        white = (points - self.means[:, None]) @ self._whiten
        return np.asarray(np.einsum("kni,kni->kn", white, white))

    def _terms(self, distances: Array) -> Array:
        return self._log_factors[:, None] - (_TAILS + self.means.shape[1]) / 2 * np.log1p(distances / _TAILS)


def around(points: list[Array], covariances: list[Array], widen: float) -> Mixture:
    """An equal part about each point, `widen` times as wide as its covariance."""
    return Mixture(np.ones(len(points)), np.array(points), np.array(covariances) * widen**2)


def covering(clouds: list[Array], stretches: list[Array], random: np.random.RandomState) -> Mixture:
    """Fitted to each cloud of draws, with a lighter copy that is stretched by so much in each coordinate."""
    parts = []
    for cloud, stretch in zip(clouds, stretches, strict=True):
        if len(cloud) >= _DRAWS_A_PART:
            fitted = Mixture.fit(cloud[::2], min(_MOST_PARTS, len(cloud) // _DRAWS_A_PART), random)
            weights = fitted.weights / fitted.weights.sum() * len(cloud)
            parts.append((weights, fitted.means, fitted.covariances))
            parts.append((weights / 4, fitted.means, fitted.covariances * np.outer(stretch, stretch)))
    return Mixture(*map(np.concatenate, zip(*parts, strict=True)))

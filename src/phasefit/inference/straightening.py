"""Coordinates in which a thin, curved posterior is nearly round.

About an optimum, the parameters part into loose directions and stiff ones. Given the loose ones and the scatters, a few
Gauss-Newton steps on a polynomial find the crest of the ridge in the stiff ones, and its width. The stiff coordinates
are measured from that crest, in those widths. The map is triangular, so its Jacobian is known, and sampling in it is
exact however poor the polynomial is (Parno and Marzouk, SIAM/ASA J. Uncertain. 6 (2018) 645).
"""

from collections.abc import Sequence

import numpy as np
from scipy import linalg

from phasefit.arrays import Array
from phasefit.inference.block import Block
from phasefit.inference.least_squares import Optimum, jacobian
from phasefit.inference.polynomial import Polynomial
from phasefit.inference.problem import Problem
from phasefit.inference.proposal import Mixture, covering
from phasefit.inference.terrain import local_covariance
from phasefit.models.emulator import nearest_patch

_STIFF = 0.2  # of the widest direction's standard deviation, with each parameter in its prior's width
_STEPS, _STRETCHES = 3, 4
_BULK = 4.0  # standard deviations along a ridge
_APART = 10.0  # between the modes' labels, which have a standard deviation of 1
_AT_ONCE = 2000
_FURTHER = (
    1.9,
    1.3,
)  # times as far that a proposal's copy reaches, in the loose coordinates and in the others


def _directions(problem: Problem, optimum: Optimum) -> tuple[Array, Array, int]:
    """One standard deviation along each, the widest first; their lengths in the priors' widths; how many are loose."""
    curve, widths = problem.shapes_curve, problem.widest(optimum.point)[problem.shapes_curve]
    covariance = local_covariance(problem, optimum)[np.ix_(curve, curve)]
    variances, axes = np.linalg.eigh(covariance / np.outer(widths, widths))
    spreads = np.sqrt(np.maximum(variances[::-1], 1e-24))
    loose = min(int((spreads > _STIFF * spreads[0]).sum()), len(spreads) - 1)
    return (widths[:, None] * axes[:, ::-1] * spreads).T, spreads, loose


def on_separate_ridges(problem: Problem, optimum: Optimum) -> list[Optimum]:
    """The modes that need a chart each. Two charts on one ridge would cut it, and strand walkers at the cut."""
    modes = [optimum]
    for other in optimum.others:
        if not any(_leads_to(problem, mode, other) for mode in modes):
            modes.append(other)
    return modes


def _leads_to(problem: Problem, optimum: Optimum, other: Optimum) -> bool:
    """Whether the other lies on its ridge, within the bulk of the posterior."""
    curve, (frame, _, loose), crest = (
        problem.shapes_curve,
        _directions(problem, optimum),
        optimum.point.copy(),
    )
    along = np.linalg.solve(frame.T, (other.point - crest)[curve])[:loose]
    if np.linalg.norm(along) > _BULK:
        return False
    crest[curve] += along @ frame[:loose]
    for _ in range(_STEPS):
        crest = np.clip(crest, problem.low, problem.high)
        if not np.isfinite(residuals := problem.residuals(crest)).all():
            return False
        slopes = jacobian(problem, crest, curve) @ frame[loose:].T
        crest[curve] -= np.linalg.lstsq(slopes, residuals)[0] @ frame[loose:]
    # The last stretch, across the ridge, must cross no barrier.
    way = np.linspace(crest, np.where(curve, other.point, crest), _STRETCHES + 1)
    costs = problem.cost(np.clip(way, problem.low, problem.high))
    return bool(costs.max() < costs[-1] + _BULK**2)


class Chart:
    """About one optimum. A point has its loose coordinates, its stiff ones, and then the scatters as they are."""

    def __init__(self, problem: Problem, optimum: Optimum, polynomial: Polynomial) -> None:
        self._problem, self._point, self._polynomial = problem, optimum.point, polynomial
        curve, whole = problem.shapes_curve, local_covariance(problem, optimum)
        frame, spreads, loose = _directions(problem, optimum)
        # The stiffest come first.
        self._loose, self._stiff, self._reach = (
            frame[:loose],
            frame[loose:][::-1],
            spreads[0] / spreads[loose:][::-1],
        )
        self.loose_places = np.flatnonzero(curve)[:loose]
        self._ln_volume = np.linalg.slogdet(frame)[1]
        self.centre, self.covariance = (
            np.where(curve, 0.0, optimum.point),
            np.where(curve, np.eye(len(curve)), whole),
        )

        # The residuals that share a scatter vary in only a few ways, which are all that the steps need.
        scope = problem.scope(optimum.point)
        alike: dict[str | None, tuple[Block, list[Array]]] = {}
        for block, span in problem.spans:
            weights = (
                block.active * block.observable.independence / block.variance(scope) / block.inflation(scope)
            )
            scatter = block.names.get(block.noise.scatter_name)
            alike.setdefault(scatter, (block, []))[1].append(
                polynomial.coefficients[:, span] * np.sqrt(weights)
            )
        self._blocks, parts = [block for block, _ in alike.values()], []
        self._variances = [block.variance(scope).mean() for block in self._blocks]
        for own in (np.hstack(each) for _, each in alike.values()):
            parts.append(own @ np.linalg.svd(own[1:], full_matrices=False)[2][: 2 * len(frame)].T)
        self._counts, residuals = [part.shape[1] for part in parts], np.hstack(parts)
        self._coefficients = np.hstack(
            [residuals, *(polynomial.derivative(residuals, direction) for direction in self._stiff)]
        )
        self._prior_slopes = self._stiff / problem.prior_sd[curve]
        self._least = self._prior_slopes @ self._prior_slopes.T + np.diag(0.1 / self._reach**2)

    def bent(self, points: Array) -> tuple[Array, Array]:
        """The Problem's coordinates, and ln of the volume there for a unit one here."""
        problem, curve, found = self._problem, self._problem.shapes_curve, points.copy()
        loose, stiff = np.split(points[:, curve], [len(self._loose)], axis=1)
        scope = problem.scope(np.clip(np.where(curve, self._point, points), problem.low, problem.high))
        factors = [
            np.broadcast_to(usual / np.mean(block.variance(scope), axis=-1), len(points))
            for block, usual in zip(self._blocks, self._variances, strict=True)
        ]
        weights = np.repeat(np.transpose(factors), self._counts, axis=1)[:, None]
        crest, ln_volume = self._point[curve] + loose @ self._loose, self._ln_volume
        for _ in range(_STEPS - 1):
            crest = self._towards_the_crest(crest, weights, len(self._stiff))[0]
        # The ridge bends in the stiffer directions as a softer one is left, so their crest is sought again.
        for count in range(len(self._stiff), 0, -1):
            crest, precision = self._towards_the_crest(crest, weights, count)
            # The softest moves by its own width, and the others follow it.
            along = np.linalg.solve(precision, np.eye(count)[-1])
            width = np.sqrt(along[:, -1])
            crest += (stiff[:, -count] / width)[:, None] * along @ self._stiff[:count]
            ln_volume = ln_volume + np.log(width)
        found[:, curve] = crest
        return found, ln_volume

    def _towards_the_crest(self, points: Array, weights: Array, count: int) -> tuple[Array, Array]:
        """After one Gauss-Newton step in so many of the stiffest directions; and the precision in those."""
        problem, curve = self._problem, self._problem.shapes_curve
        values = self._polynomial.combined(points, self._coefficients[:, : (count + 1) * weights.shape[-1]])
        values = np.clip(values, -1e6, 1e6).reshape(len(points), count + 1, -1)
        products = (values[:, 1:] * weights) @ values.mT
        precision = products[..., 1:] * (1 + 1e-9 * np.eye(count)) + self._least[:count, :count]
        pull = (points - problem.prior_mean[curve]) / problem.prior_sd[curve] @ self._prior_slopes[:count].T
        step = np.linalg.solve(precision, (products[..., 0] + pull)[..., None])[..., 0]
        step /= np.maximum(np.linalg.norm(step / self._reach[:count], axis=1), 1)[:, None]
        return points - step @ self._stiff[:count], precision


class Straightening:
    """Each mode has its chart, which serves the points nearest to it. With several, a last coordinate says which."""

    def __init__(self, problem: Problem, modes: Sequence[Optimum], patches: Sequence[Polynomial]) -> None:
        self._problem, self._patches = problem, patches
        self._charts = [Chart(problem, *each) for each in zip(modes, patches, strict=True)]
        self.centres = [chart.centre for chart in self._charts]
        self.covariances = [chart.covariance for chart in self._charts]
        if len(modes) > 1:
            self.centres = [np.append(centre, _APART * label) for label, centre in enumerate(self.centres)]
            self.covariances = [linalg.block_diag(covariance, 1.0) for covariance in self.covariances]

    def guide(self, draws: Array, random: np.random.RandomState) -> Mixture:
        """A proposal from a rough chain in these coordinates."""
        labels, places = self._labels(draws)[0], range(draws.shape[1])
        clouds = [draws[labels == label] for label in range(len(self._charts))]
        stretches = [np.where(np.isin(places, chart.loose_places), *_FURTHER) for chart in self._charts]
        return covering(clouds, stretches, random)

    def bent(self, points: Array) -> Array:
        return self._bent(points)[0]

    def further(self, points: Array, factor: float) -> Array:
        """In the Problem's coordinates, once they are moved so many times as far along their ridges."""
        labels, moved = self._labels(points)[0], points.copy()
        for label, chart in enumerate(self._charts):
            moved[np.ix_(labels == label, chart.loose_places)] *= factor
        return self.bent(moved)

    def log_density(self, points: Array) -> Array:
        found, ln_factor = self._bent(points)
        density = np.full(len(points), -np.inf)
        if (own := np.isfinite(ln_factor)).any():
            density[own] = self._problem.log_posterior(found[own]) + ln_factor[own]
        return density

    def _bent(self, points: Array) -> tuple[Array, Array]:
        size, (labels, off_label) = len(self._problem.free), self._labels(points)
        found, ln_factor = points[:, :size].copy(), np.full(len(points), -np.inf)
        for label, chart in enumerate(self._charts):
            rows = np.flatnonzero(labels == label)
            for piece in np.array_split(rows, 1 + len(rows) // _AT_ONCE) if len(rows) else ():
                found[piece], ln_factor[piece] = chart.bent(found[piece])
        if len(self._charts) > 1:
            ln_factor[nearest_patch(self._patches, found[:, self._problem.shapes_curve]) != labels] = -np.inf
        return found, ln_factor - off_label**2 / 2

    def _labels(self, points: Array) -> tuple[Array, Array]:
        """Each point's mode, and how far its last coordinate lies from that mode's."""
        place = points[:, -1] if len(self._charts) > 1 else np.zeros(len(points))
        labels = np.rint(place / _APART)
        return labels, place - _APART * labels

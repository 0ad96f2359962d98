"""The total uncertainty that would be left after further measurements, and which of them leave least.

In a linear-Gaussian model that depends on where one measures, and not on what is found there. So it is known
beforehand. The sizes of the errors are taken to stay as they are known now.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from phasefit.arrays import Array, Index
from phasefit.inference.total.features import Features
from phasefit.inference.total.regression import Regression

_AT_ONCE = 600  # readings whose covariance is held in one matrix
_JITTER = 1e-10  # of a reading's variance, so that exact data leave a matrix that can be solved


@dataclass(frozen=True)
class Targets:
    """What is to be known better. The total is the mean of their standard uncertainties."""

    features: Features
    factor: Array  # from the scale of the features to that of the answer
    noise: Array  # the variance that the scatter of a new measurement adds to a prediction
    # Of a parameter: the fit's own uncertainty, as reported. Unlike a prediction, it is not corrected for what the
    # residuals say of the systematic errors.
    fit_sd: float | None = None
    # Whether the model's own curve is to be right too, and not only the prediction that corrects it.
    with_curve: bool = False


class Total(NamedTuple):
    """Standard uncertainties."""

    sd: float  # of the true value
    predictive_sd: float  # of a measurement of it in a further laboratory, whose own errors no fit removes


@dataclass(frozen=True)
class Readings:
    """What could be measured. A state gives one reading or several, such as a pressure and a vapour."""

    features: Features
    state: Index
    noise: Array  # the variance of independent errors
    weighted_by: Array  # the variance that a fit would give it; NaN for a kind that it has not seen

    @classmethod
    def joined(cls, parts: Sequence["Readings"]) -> "Readings":
        return cls(
            Features.joined([part.features for part in parts]),
            np.concatenate([part.state for part in parts]),
            np.concatenate([part.noise for part in parts]),
            np.concatenate([part.weighted_by for part in parts]),
        )

    def of(self, states: Sequence[int]) -> "Readings":
        own = np.isin(self.state, states)
        return Readings(self.features.rows(own), self.state[own], self.noise[own], self.weighted_by[own])

    def in_laboratory(self, lab: int) -> "Readings":
        return replace(self, features=self.features.in_laboratories(np.full(len(self.state), lab)))


class Outlook:
    """The errors of the targets and the readings together, given the present data."""

    def __init__(self, regression: Regression, targets: Targets, readings: Readings) -> None:
        self._targets, self._count = targets, len(targets.features)
        self._of_state: dict[int, list[int]] = {}  # the places of its readings, which follow the targets
        for point, state in enumerate(readings.state.tolist(), self._count):
            self._of_state.setdefault(state, []).append(point)
        columns = targets.features.columns
        true = {column: values for column, values in columns.items() if column.lab is None}
        of_a_laboratory = targets.features.variance(regression.sizes, ["laboratory"])
        self._of_a_check = regression.weights @ of_a_laboratory + targets.noise
        points = Features.joined([replace(targets.features, columns=true), readings.features])
        mean, systematic = regression.moments(points)
        # A new kind's scatter is fitted, and takes in the model's miss.
        missed = readings.noise + (mean**2 + np.diagonal(systematic))[self._count :]
        weighted_by = np.where(np.isnan(readings.weighted_by), missed, readings.weighted_by)
        spread, self._inflation = points.free @ regression.spread, 1.0
        if targets.fit_sd is not None and (linear := spread[0] @ spread[0]) > 0:
            self._inflation = targets.fit_sd**2 / linear if np.isfinite(targets.fit_sd) else 1.0
        # The last point is a reading that tells nothing. It fills up the sets that have fewer than the others.
        self._fit, self._systematic = (np.pad(matrix, (0, 1)) for matrix in (spread @ spread.T, systematic))
        self._mean = np.pad(mean, (0, 1))
        self._noise, self._weighted_by = (
            np.concatenate([np.zeros(self._count), variance, [1.0]])
            for variance in (readings.noise, weighted_by)
        )

    def total(self, states: Sequence[int]) -> Total:
        """Once these have been measured, and the fit repeated."""
        variance = self._variances(self._points(states)[None])[0][0]
        return Total(*(float(self._mean_sd(each)) for each in (variance, variance + self._of_a_check)))

    def best(self, count: int) -> list[int]:
        """So many states that together leave least, the most telling first."""
        every = list(self._of_state)
        chosen = self._in_turn(every, count)
        # The first were chosen as if no others would follow, so each is chosen again beside the rest.
        for _ in range(len(chosen)):
            chosen = [*chosen[1:], self._best_beside(chosen[1:], every)]
        return self._in_turn(chosen, count)

    def _in_turn(self, states: list[int], count: int) -> list[int]:
        chosen: list[int] = []
        while len(chosen) < min(count, len(states)):
            chosen.append(self._best_beside(chosen, states))
        return chosen

    def _best_beside(self, chosen: list[int], states: list[int]) -> int:
        left = [state for state in states if state not in chosen]
        own = np.full((len(left), max(map(len, self._of_state.values()))), -1)
        for row, state in zip(own, left, strict=True):
            row[: len(self._of_state[state])] = self._of_state[state]
        total, of_the_curve = self._variances(np.hstack([np.tile(self._points(chosen), (len(left), 1)), own]))
        cost = self._mean_sd(total) + (self._mean_sd(of_the_curve) if self._targets.with_curve else 0)
        return left[cost.argmin()]

    def _points(self, states: Sequence[int]) -> Index:
        return np.array([point for state in states for point in self._of_state[state]], dtype=np.intp)

    def _mean_sd(self, variances: Array) -> Array:
        return np.asarray((np.abs(self._targets.factor) * np.sqrt(variances)).mean(axis=-1))

    def _variances(self, sets: Index) -> tuple[Array, Array]:
        """(sets, targets) for each row of readings: the total, and the mean square error of the fit alone."""
        each, pairs = slice(self._count), (sets[:, :, None], sets[:, None])
        fit, fit_link = self._fit[pairs], self._fit[sets, each]
        systematic, link = self._systematic[pairs], self._systematic[sets, each]
        # Least squares moves each target by this gain times the new residuals, systematic errors and all.
        gain = _solve(fit, self._weighted_by[sets], fit_link)
        after = link - systematic @ gain
        variance = self._inflation * (np.diagonal(self._fit)[each] - (gain * fit_link).sum(axis=1))
        variance += np.diagonal(self._systematic)[each] - (gain * (link + after)).sum(axis=1)
        bias = self._mean[each] - (gain * self._mean[sets, None]).sum(axis=1)
        uncorrected = np.maximum(variance, 0) + bias**2
        if self._targets.fit_sd is not None:
            return uncorrected, uncorrected
        # A prediction also learns from what the fit leaves of those residuals.
        learnt = (after * _solve(fit + systematic, self._noise[sets], after)).sum(axis=1)
        return np.maximum(variance - learnt, 0), uncorrected


def choose(regression: Regression, targets: Targets, readings: Readings, count: int) -> list[int]:
    """The states to measure, the most telling first. Many compete in heats, whose winners then meet."""
    states = np.unique(readings.state).tolist()
    # A heat has at least three states for each winner, so that the field shrinks.
    heats = min(-(-len(readings.state) // _AT_ONCE), len(states) // (3 * count))
    if heats < 2:
        return Outlook(regression, targets, readings).best(count)
    winners = [choose(regression, targets, readings.of(states[heat::heats]), count) for heat in range(heats)]
    return choose(regression, targets, readings.of([state for own in winners for state in own]), count)


def _solve(covariance: Array, noise: Array, right: Array) -> Array:
    floor = _JITTER * np.diagonal(covariance, axis1=1, axis2=2) + 1e-300
    whole = covariance + (noise + floor)[:, :, None] * np.eye(noise.shape[1])
    return np.asarray(np.linalg.solve(whole, right))

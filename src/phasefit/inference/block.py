"""One term of the likelihood: measurements, the model that predicts them, and their noise."""

from collections.abc import Mapping
from functools import cached_property, partial

import numpy as np
import pandas as pd

from phasefit.arrays import Array, Mask, Numeric
from phasefit.data.conditions import Conditions
from phasefit.data.dataset import Dataset
from phasefit.data.observations import Observations
from phasefit.data.properties import Property
from phasefit.declarations import Nearest, Parameter
from phasefit.inference.noise import Noise, carried_error
from phasefit.inference.noise_parameters import noise_parameters, scale_groups
from phasefit.inference.priors import Prior
from phasefit.models.base import Model

Scope = Mapping[str, Numeric]  # values by their names in the Problem, in their declared units

_ADJUSTMENTS = 3
_FURTHEST = 4.0  # standard uncertainties by which a condition is adjusted


class Block:
    """Residuals are measured less model, one for each sample."""

    def __init__(
        self,
        dataset: Dataset,
        model: Model,
        observable: Property,
        noise: Noise,
        rename: Mapping[str, str] | None = None,
    ) -> None:
        self.dataset, self.model, self.observable, self.noise = dataset, model, observable, noise
        self.data = Observations(
            dataset, observable, used=noise.stated, required=not noise.extra, duplicates=noise.duplicates
        )
        self.rename = rename or {}
        self.label = self.tag = dataset.id  # for people, and within the names of its own parameters
        self.names: dict[str, str] = {}  # own parameter names to those in the Problem, which fills it in
        self.active = np.ones(self.data.samples.size, dtype=bool)  # see `Problem.only`
        self.roughly = False  # the model's `estimate` stands in for it, where it has one
        self.carried: dict[str, Array] = {}  # each condition's uncertainty, as an error of the observable
        self._known_variance = self.data.samples.variance
        self._adjusted: tuple[Conditions, Numeric] | None = None  # with the curve's linear rise to there
        self.written = self.data.written
        self.measured = observable.scale.back(self.data.samples.mean)
        weights = self.data.laboratories.map(lambda name: noise.weights.get(name, 1.0)).to_numpy(float)
        self.weights = weights / weights.mean()
        self._scale_groups = scale_groups(self.data, noise)

    @cached_property
    def noise_parameters(self) -> dict[str, tuple[Parameter, Prior]]:
        return noise_parameters(self.data, self.noise, self.tag)

    @property
    def system(self) -> tuple[object, ...]:
        """What is the same in blocks that have one model of one mixture."""
        names = tuple(
            self.names[name] for name, item in self.model.parameters.items() if len(item.owner) != 1
        )
        return self.dataset.solute, self.dataset.components, self.model.name, str(self.model.settings), names

    def given(self, scope: Scope) -> dict[str, Numeric]:
        """The model's parameters that `scope` sets, under the model's own names."""
        return {name: scope[self.names[name]] for name in self.model.parameters if self.names[name] in scope}

    @cached_property
    def seeks(self) -> bool:
        """Whether the model offers its nearest state to each measurement. A row that it cannot reach then counts."""
        return self.model.can_fall_short(self.observable.observable)

    def curve(self, scope: Scope, at: Conditions) -> Array:
        """What an analysis would show at the samples' conditions, on the scale of the residuals."""
        value, shortfall = self._nearest(scope, at)
        return np.where(shortfall == 0, value, np.nan) if self.seeks else value

    def residuals(self, scope: Scope) -> Array:
        """Those that are fitted. They differ from `misses` once `linearise` has adjusted the conditions."""
        if self._adjusted is None:
            return self.misses(scope)
        at, rise = self._adjusted
        return self._unscaled(scope, self._missed(scope, at) + rise)

    def misses(self, scope: Scope) -> Array:
        """Measured less model at the conditions as they were written down."""
        if self.seeks:
            return self._unscaled(scope, self._missed(scope, self.written))
        return self._unscaled(
            scope, self.data.samples.mean - self.curve(scope, self.data.states)[..., self.data.state]
        )

    @property
    def fitted_at(self) -> Conditions:
        """Where `residuals` asks for the model."""
        return self._adjusted[0] if self._adjusted else self.data.states

    def unreached(self, scope: Scope) -> Mask:
        return ~np.isfinite(self.curve(scope, self.written))

    def variance(self, scope: Scope) -> Array:
        """By which a sample is weighted."""
        return (self._known_variance + self.extra_scatter(scope) ** 2) / self.weights

    def extra_scatter(self, scope: Scope) -> Numeric:
        return self._noise_value(scope, self.noise.scatter_name) if self.noise.extra else 0.0

    def background(self, scope: Scope) -> Numeric:
        return self._noise_value(scope, "background") if self.noise.background else 0.0

    def standardised(self, scope: Scope) -> Array:
        return self.residuals(scope) / np.sqrt(self.variance(scope))

    def log_likelihood(self, scope: Scope, residuals: Array | None = None) -> Array:
        """Per sample, normalised, as a density on the scale of the residuals."""
        sd = np.sqrt(self.variance(scope))
        z = (self.residuals(scope) if residuals is None else residuals) / sd
        density = self.noise.log_density(z) - np.log(sd) + self.data.samples.log_constant
        return density if self.observable.independence == 1 else density * self.observable.independence

    def restraints(self, scope: Scope, roughly: bool = False) -> Array:
        return self.model.restraints(self.model.resolve(self.given(scope)), roughly or self.roughly)

    def inflation(self, scope: Scope) -> Array:
        """The factor on each sample's variance with which normal errors would weigh it as heavy tails do."""
        nu = self.noise.tails
        return np.ones(len(self.active)) if nu is None else (nu + self.standardised(scope) ** 2) / (nu + 1)

    def linearise(self, scope: Scope, adjust: bool) -> None:
        """Carry the conditions' uncertainties through the model's slopes at these parameter values.

        To `adjust` is to take the model and its slopes at each sample's most probable true conditions. The
        fit is then orthogonal distance regression (Britt and Luecke, Technometrics 15 (1973) 233).
        """
        rows, curve = self.data.sample_rows, partial(self.curve, scope)
        written = self.written
        errors = {name: rows[f"u_{name}"].fillna(0).to_numpy() for name in self.data.uncertain_conditions}

        def carry(at: Conditions) -> None:
            self.carried = {name: carried_error(curve, at, name, error) for name, error in errors.items()}
            carried = sum(error**2 for error in self.carried.values()) if self.noise.carry else 0
            self._known_variance = self.data.samples.variance + self.data.rounding + carried

        def moved(steps: Mapping[str, Array]) -> Conditions:
            return written.moved(**{name: written[name] + steps[name] * errors[name] for name in errors})

        self._adjusted = None
        carry(written)
        for _ in range(_ADJUSTMENTS if adjust and errors and self.noise.carry else 0):
            score = np.nan_to_num(self.residuals(scope) / self.variance(scope))
            steps = {
                name: np.clip(slope * score, -_FURTHEST, _FURTHEST) for name, slope in self.carried.items()
            }
            if (lost := ~np.isfinite(curve(at := moved(steps)))).any():
                at = moved(steps := {name: np.where(lost, 0.0, step) for name, step in steps.items()})
            carry(at)
            self._adjusted = at, sum(self.carried[name] * step for name, step in steps.items())

    def remarks(self, scope: Scope) -> pd.Series:
        """The model's remark on each row, at one set of parameter values."""
        data = self.data
        by_state = np.array(self.model.remarks(self.observable.name, data.states, self.given(scope)))
        return pd.Series(by_state[data.state][data.samples.of_row], index=data.rows.index)

    def _nearest(self, scope: Scope, at: Conditions) -> Nearest:
        name, given = self.observable.name, self.given(scope)
        if not self.seeks:
            value, shortfall = self.model.compute(name, at, given), 0.0
        else:
            with np.errstate(all="ignore"):
                values = self.model.resolve(given)
                estimate = self.model.estimate(name, at, values) if self.roughly else None
                value, shortfall = (
                    self.model.nearest(name, at, values, self.measured)
                    if estimate is None
                    else (estimate, 0.0)
                )
            value = np.broadcast_to(value, np.broadcast_shapes((at.size,), *map(np.shape, given.values())))
        return Nearest(
            self.observable.scale.to(value + self.background(scope) if self.noise.background else value),
            shortfall,
        )

    def _missed(self, scope: Scope, at: Conditions) -> Array:
        """A row that is not reached misses by its distance from the end of the model's curve.

        Where there is no curve either, it misses by three times as much as the other rows.
        """
        value, shortfall = self._nearest(scope, at)
        miss = self.data.samples.mean - value
        if not self.seeks or not (np.any(shortfall) or np.isnan(miss).any()):
            return np.asarray(miss)
        unit = 1.0 if self.observable.log or self.observable.is_fraction else np.abs(self.measured) / 10
        miss = np.copysign(np.hypot(miss, shortfall * unit), miss)
        known = np.isfinite(miss)
        squares = np.where(known, miss / unit, 0.0) ** 2
        # With few rows reached, their misses say little, and must not make it pay to reach no others.
        others = np.sqrt(
            (squares.sum(axis=-1) + (known.mean(axis=-1) < 0.5) * len(self.active))
            / np.maximum(known.sum(axis=-1), 1)
        )
        return np.where(known, miss, 3 * unit * others[..., None])

    def _unscaled(self, scope: Scope, residual: Array) -> Array:
        for name, members in self._scale_groups.items():
            residual = residual - members * np.log(scope[self.names[name]])
        return residual

    def _noise_value(self, scope: Scope, name: str) -> Numeric:
        return scope[self.names[name]] * self.noise_parameters[name][0].factor

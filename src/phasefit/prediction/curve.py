"""One observable of one dataset, with the model as fitted to it: what predicts, and what a figure draws."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from phasefit.arrays import Array, Numeric
from phasefit.data.conditions import Conditions
from phasefit.data.display import Display
from phasefit.data.observations import Observations
from phasefit.data.properties import Property
from phasefit.inference.block import Block, Scope
from phasefit.inference.noise import carried_error
from phasefit.inference.solution import Solution
from phasefit.inference.total.features import Features
from phasefit.inference.total.linearised import Translation
from phasefit.models.base import Model, properties_of

_JUMP = 0.2  # in a logarithm, or in twentieths of a larger value


class Setting(NamedTuple):
    """One set of values, or a batch of them as (draws, 1) columns."""

    given: Mapping[str, Numeric]  # the model's free and set parameters, by its own names and in their units
    background: Numeric  # in SI

    @classmethod
    def of(cls, block: Block, scope: Scope) -> "Setting":
        return cls(block.given(scope), block.background(scope))

    def first(self, count: int) -> "Setting":
        def cut(value: Numeric) -> Numeric:
            return value[:count] if np.ndim(value) else value

        return Setting({name: cut(value) for name, value in self.given.items()}, cut(self.background))


def by_slopes(
    function: Callable[[Mapping[str, Numeric]], Numeric],
    best: Mapping[str, Numeric],
    draws: Mapping[str, Numeric],
    step: float = 1e-4,
) -> Array:
    """`function` at each of the draws, to first order. `step` is in standard deviations."""
    varied = [key for key in draws if np.ndim(draws[key]) and np.ptp(draws[key])]
    steps = step * np.array([np.std(draws[key]) for key in varied])
    nudges = np.eye(len(varied) + 1, len(varied), -1) * steps
    nudged = {key: best[key] + column[:, None] for key, column in zip(varied, nudges.T, strict=True)}
    found = np.atleast_2d(function({**best, **nudged}))
    # A slope across a phase boundary is a jump, and no guide.
    most = _JUMP * np.maximum(np.abs(found[0]) / 20, 1)
    rises = np.clip(np.nan_to_num(found[1:] - found[0]), -most, most)
    offsets = [(draws[key] - best[key]) / size for key, size in zip(varied, steps, strict=True)]
    return np.asarray(found[0] + sum(map(np.multiply, offsets, rises)))


class Shift(NamedTuple):
    """For each draw and point, the normal error between the model's curve and what a new laboratory would find."""

    mean: Array
    variance: Array


@dataclass(frozen=True, eq=False)
class FittedCurve:
    """Values are on the scale of the residuals. The model is the block's, unless it was carried to a mixture."""

    solution: Solution
    block: Block
    model: Model
    best: Setting
    draws: Setting  # DRAWS of them, in random order
    units: str = ""  # as in --units
    translate: Translation = dict

    @classmethod
    def of(cls, solution: Solution, block: Block, units: str) -> "FittedCurve":
        best, draws = (Setting.of(block, scope) for scope in (solution.best_scope, solution.draws_scope))
        return cls(solution, block, block.model, best, draws, units)

    @property
    def data(self) -> Observations:
        return self.block.data

    @property
    def display(self) -> Display:
        return Display.of(self.units if self.data.observable.physical else "", self.data.dataset)

    @cached_property
    def residuals(self) -> Array:
        """Of each sample."""
        return self.block.misses(self.solution.best_scope)

    @property
    def unfitted(self) -> Setting | None:
        """With the free parameters left to their rules and defaults, if all have one."""
        block, problem = self.block, self.solution.problem
        free = [item for own, item in block.model.parameters.items() if block.names[own] in problem.names]
        if not free or any(item.default is None for item in free):
            return None
        return Setting(
            block.given({k: v for k, v in problem.unknowns.fixed.items() if k not in problem.names}), 0.0
        )

    def values(self, setting: Setting, at: Conditions) -> Array:
        """What an analysis would show at any conditions."""
        value = self.model.compute(self.data.observable.name, at, setting.given)
        return np.asarray(self.data.observable.scale.to(value + setting.background))

    def at_rows(self, setting: Setting) -> Array:
        return self.values(setting, self.data.states)[..., self.data.state[self.data.samples.of_row]]

    def speaks_for(self, asked: Property) -> bool:
        """Whether it was fitted to this property, or to another coordinate of the same equilibrium."""
        fitted = self.data.observable
        if self.model.system.carried_from:
            return False
        if not asked.measurable and (
            asked.conditions == fitted.conditions or asked.optional or asked.is_fraction
        ):
            return False  # it is read from the fitted states, and is no other coordinate of one
        if fitted == asked or not (fitted.state and asked.state and fitted.kind == asked.kind):
            return fitted == asked
        is_inverse = fitted.variable in (asked.variable, *asked.conditions)
        if len(asked.conditions) < len(fitted.conditions) and not is_inverse:
            return False  # a further phase fixes it, as it does a three-phase pressure
        known = {*asked.conditions, *(item.variable for item in self._companions(asked))}
        return asked.variable in (fitted.variable, *fitted.conditions) and set(fitted.conditions) <= known

    def systematic(self, asked: Property, at: Conditions, count: int, alone: bool = True) -> Shift:
        """For so many draws; of the solute `alone`, or with what an analysis adds to it."""
        return self._shift(self.features(asked, at, alone), count)

    def sample_paths(self, asked: Property, at: Conditions) -> Array:
        """(DRAWS, points): random systematic errors, each through all the points at once."""
        features = self.features(asked, at, True)
        return self.solution.systematic.regression.sample_paths(features, self.solution.particles)

    def beyond(self, asked: Property, at: Conditions, count: int, alone: bool = True) -> Shift:
        """For so many draws, a new measurement less the curve, of a property that it `speaks_for`."""
        fitted, factor = self.data.observable, np.ones(1)
        if asked != fitted:
            at, factor = self.as_fitted(asked, at)
        features = self.features(fitted, at, alone)
        mean, variance = self._shift(features, count)
        noise = self.noise_variance(at, count, features.mixed) * self.block.noise.variance_factors(count)
        return Shift(mean * factor, (variance + noise) * factor**2)

    def carried_over(
        self, model: Model, translate: Translation, draws: Mapping[str, Numeric]
    ) -> "FittedCurve":
        """To a model of more components, with `draws` for its further parameters."""
        return replace(
            self,
            model=model,
            best=self.best._replace(given=translate(self.best.given)),
            draws=self.draws._replace(given={**translate(self.draws.given), **draws}),
            translate=translate,
        )

    def features(self, asked: Property, at: Conditions, alone: bool) -> Features:
        model = self.model.without_contaminants if alone else self.model
        return self.solution.features.at(self.block, asked, at, model, alone, self.translate)

    def _shift(self, features: Features, count: int) -> Shift:
        errors, particles = (
            self.solution.systematic.regression.errors(features),
            self.solution.particles[:count],
        )
        return Shift(errors.mean[particles], errors.variance[particles])

    def stated_variance(self, at: Conditions) -> Array:
        """Of one new measurement with this dataset's median uncertainties."""
        data, noise = self.data, self.block.noise
        variance = np.zeros(at.size) + np.median(data.samples.variance * np.bincount(data.samples.of_row))
        for name in data.uncertain_conditions if noise.carry else ():
            error = data.rows[f"u_{name}"].median()
            variance += carried_error(lambda near: self.values(self.best, near), at, name, error) ** 2
        return variance

    def noise_variance(self, at: Conditions, count: int, mixed: Array) -> Array:
        """That, with the scatter of so many draws.

        Scatter beyond half a careful laboratory's offset is put down to the composition, and fades at a pure end.
        """
        data, noise = self.data, self.block.noise
        first = dict(self.solution.problem.spans)[self.block].start
        scatter = self.solution.systematic.scatter(first)[self.solution.particles[:count]]
        pure = np.minimum(scatter, data.observable.offset(data.samples.mean).mean() / 2)
        scatter = pure + mixed * (scatter - pure)
        return self.stated_variance(at) + scatter**2 + (noise.scale_uncertainty**2 if noise.scale else 0)

    def as_fitted(self, asked: Property, at: Conditions) -> tuple[Conditions, Array]:
        """The same states as the fitted property's conditions, and the factor from its error to the other's.

        A bubble temperature is off by the bubble pressure's error over the curve's slope.
        """
        fitted, given = self.data.observable, self.best.given
        state = {
            item.variable: self.model.compute(item.name, at, given) for item in self._companions(asked)[::-1]
        }
        state |= {asked.variable: (value := self.model.compute(asked.name, at, given)), **at}
        there = Conditions({name: state[name] for name in fitted.conditions})
        if asked.variable == fitted.variable:
            return there, np.asarray(fitted.scale.stretch(value) / asked.scale.stretch(value))
        step = 0.1 if asked.log else 1.0
        rise = carried_error(
            lambda near: self.values(self.best, near),
            there,
            asked.variable,
            step * asked.scale.stretch(value),
        )
        with np.errstate(divide="ignore"):
            return there, -step / rise

    def _companions(self, asked: Property) -> list[Property]:
        """The properties that complete its state."""
        alike = (asked.kind, asked.state, asked.conditions)
        return [
            item
            for item in properties_of(self.model)
            if (item.kind, item.state, item.conditions) == alike and not item.optional
        ]

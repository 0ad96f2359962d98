"""A fit linearised at its optimum: the features of its samples, of new points and of its parameters."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from phasefit.arrays import Array, Numeric
from phasefit.data.conditions import Conditions
from phasefit.data.priors import ASSUMED, LogNormal, Term
from phasefit.data.properties import Property
from phasefit.data.sources_of_error import Shape, Source
from phasefit.inference.block import Block, Scope
from phasefit.inference.noise import carried_error
from phasefit.inference.problem import Problem
from phasefit.inference.total.features import UNSEEN, Column, Features
from phasefit.inference.total.field import Field
from phasefit.inference.total.physics import Physics
from phasefit.inference.total.priors import LENGTH_T
from phasefit.inference.total.regression import Errors, Regression
from phasefit.models.base import Model, fluid_errors

_HELD_STEP = 0.01  # of a constant's uncertainty
_HELD = Term(ASSUMED, Source.HELD)
_MISREAD = 0.01  # in the logit of a composition: the step for a slope
# Of a logarithm in a mode of the fluid. An optimum may lie just where a row leaps to another solution, and a leap is
# no slope.
_STEEPEST = 100.0
_OF_THE_CONDITIONS = (Source.THERMOMETER, Source.COMPOSITION, Source.COMPOSITION_BY_ENDS)

Curve = Callable[[Scope, Conditions], Array]  # on the scale of the residuals
Translation = Callable[[Scope], Scope]  # from the values of a block's model to those of another


class Offset(NamedTuple):
    """A laboratory's: in a block's observable on the scale of its residuals, or in T."""

    laboratory: str
    block: Block
    quantity: str
    errors: Errors


class Linearised:
    """The Problem must itself be linearised at `point`."""

    def __init__(self, problem: Problem, point: Array) -> None:
        self.problem, self.point, self._best = problem, point, problem.scope(point)
        self._held = problem.unknowns.uncertain_constants() if problem.total.constants else {}
        self._nudged, self._steps = self._nudge(point)
        self._width = 1 + max(len(block.observable.conditions) for block in problem.blocks)
        self._physics: dict[frozenset[str | None], Physics] = {}
        systems: dict[object, list[Block]] = {}
        for block in problem.blocks:
            systems.setdefault((block.system, block.observable), []).append(block)
        self.fields = [
            Field(own, self._best, problem.total, self._family(own[0])) for own in systems.values()
        ]
        self.families = {ASSUMED, *(field.family for field in self.fields)}
        names = problem.laboratories.tolist()
        self.laboratories = list(dict.fromkeys(names))
        self.labs = np.array([self.laboratories.index(name) for name in names])
        # A table that only adds to others takes its fluid's errors from those.
        order = sorted(problem.blocks, key=lambda block: block.model.system.follows)
        with np.errstate(all="ignore"):
            each = {block: self._of_samples(block) for block in order}
        self.samples = Features.joined([each[block] for block in problem.blocks]).in_laboratories(self.labs)

    def of_values(self, functions: Sequence[Callable[[Scope], Numeric]]) -> Features:
        """Quantities that follow from the parameters and the constants, as points with no error of their own."""
        with np.errstate(all="ignore"):
            values = [
                np.broadcast_to(np.ravel(each(self._nudged)), len(self._steps) + 1) for each in functions
            ]
        return self._with_slopes(np.reshape(values, (len(functions), len(self._steps) + 1)).T)

    def at(
        self,
        block: Block,
        observable: Property,
        at: Conditions,
        model: Model,
        alone: bool,
        translate: Translation = dict,
    ) -> Features:
        """Points of a model with the block's parameters, in an unseen laboratory. `alone` adds no background."""

        def curve(scope: Scope, at: Conditions) -> Array:
            value = model.compute(observable.name, at, translate(block.given(scope)))
            return np.asarray(observable.scale.to(value + (0 if alone else block.background(scope))))

        with np.errstate(all="ignore"):
            given = translate(block.given(self._best))
            return self._features(block, model, given, observable, at, curve, curve(self._nudged, at), None)

    def blank(self, count: int) -> Features:
        return self._with_slopes(np.zeros((len(self._steps) + 1, count)))

    def offsets(self, regression: Regression) -> list[Offset]:
        """Each laboratory's, where there are several: the mean of its errors over its own rows."""
        found, samples, names = [], self.samples, self.laboratories
        for lab, name in enumerate(names if len(names) > 1 else ()):
            in_T = {}
            for number, field in enumerate(self.fields):
                if not (own := (self.labs == lab) & (samples.field == number)).any():
                    continue
                block, blank = field.blocks[0], self.blank(1)
                means = {
                    column: values[own].mean(keepdims=True)
                    for column, values in samples.columns.items()
                    if column.lab == lab and column.term.source.shape is Shape.FIXED
                }
                of_T = [
                    column
                    for column in means
                    if column.term.source is Source.THERMOMETER and field.measures_T
                ]
                level = replace(
                    blank, columns={column: means[column] for column in means if column not in of_T}
                )
                found.append(Offset(name, block, block.observable.name, regression.errors(level)))
                if of_T:
                    T = np.exp(samples.place[own, 0].mean(keepdims=True) * LENGTH_T)
                    # A thermometer that reads high puts the curve's value at a lower T in the table.
                    probe = replace(blank, columns={of_T[0]: -field.offset_T(T)})
                    in_T[name] = Offset(name, block, "T", regression.errors(probe))
            found += in_T.values()
        return [offset for offset in found if offset.errors.rms[0] > 0]

    def unseen(self) -> Features:
        """The samples, were they from a laboratory that the fit has not seen."""
        return self.samples.in_laboratories(np.full(len(self.labs), UNSEEN))

    def is_physical(self, block: Block) -> bool:
        """Whether the errors are in the fluid, and so reach observables that were not fitted."""
        return _substances(block) in self._physics and self.problem.total.discrepancy is None

    def agreement(self, block: Block) -> LogNormal:
        """Its median is how far one laboratory's rows usually lie from another's, on the scale of the residuals."""
        family, table = (
            next(field.family for field in self.fields if block in field.blocks),
            self.problem.total.table,
        )
        usual = table[Term(family, Source.AGREEMENT)]
        return usual._replace(median=usual.median * block.observable.offset(block.data.samples.mean).mean())

    def _family(self, block: Block) -> str:
        errors = fluid_errors(block.model, block.given(self._best))
        return errors.family if errors else ASSUMED

    def _nudge(self, point: Array) -> tuple[Scope, Array]:
        """A batch: the optimum, then a small step in each parameter, then in each fixed constant."""
        problem = self.problem
        curve = np.flatnonzero(problem.shapes_curve)
        steps = 1e-6 * np.maximum(np.abs(point[curve]), 0.1)
        steps = np.where(point[curve] + steps > problem.high[curve], -steps, steps)
        points = np.tile(point, (1 + len(curve) + len(self._held), 1))
        points[1 + np.arange(len(curve)), curve] += steps
        moves = np.zeros((len(self._held), len(points), 1))
        if self._held:
            moves[:, 1 + len(curve) :, 0] = _HELD_STEP * problem.unknowns.independent_errors()
        moved = {
            name: value + move for (name, (value, _)), move in zip(self._held.items(), moves, strict=True)
        }
        return problem.scope(points, moved), np.concatenate([steps, np.full(len(moved), _HELD_STEP)])

    def _with_slopes(self, nudged: Array) -> Features:
        """From the (batch, points) values at the nudged parameters."""
        slopes = _finite((nudged[1:] - nudged[0]).T / self._steps)
        count, free = len(slopes), len(self._steps) - len(self._held)
        held = {Column(_HELD, name): column for name, column in zip(self._held, slopes.T[free:], strict=True)}
        return Features(
            np.full(count, UNSEEN), np.zeros((count, self._width)), slopes[:, :free], held, np.ones(count)
        )

    def _of_samples(self, block: Block) -> Features:
        nudged, measured = -block.residuals(self._nudged), block.measured if block.seeks else None
        return self._features(
            block,
            block.model,
            block.given(self._best),
            block.observable,
            block.written,
            block.curve,
            nudged,
            measured,
        )

    def _features(
        self,
        block: Block,
        model: Model,
        given: Scope,
        observable: Property,
        at: Conditions,
        curve: Curve,
        nudged: Array,
        measured: Array | None,
    ) -> Features:
        """A laboratory's errors are those of an unseen one."""
        number = next(index for index, field in enumerate(self.fields) if block in field.blocks)
        field, plain = self.fields[number], model.without_contaminants
        number = number if observable == field.observable else UNSEEN
        own = observable if number == UNSEEN else number  # two unfitted observables share no offset
        found = self._with_slopes(np.broadcast_to(nudged, (len(self._steps) + 1, at.size)))
        best, by_x, by_T = partial(curve, self._best), np.zeros(at.size), np.zeros(at.size)
        if observable.physical and "x" in at:
            by_x = carried_error(best, at, "x", _MISREAD * at["x"] * (1 - at["x"])) / _MISREAD
        if observable.physical and "T" in at:
            by_T = carried_error(best, at, "T", field.offset_T(at["T"]))
        departure = plain.departure_from_ideal(observable.name, at, plain.resolve(given))
        # A row that the model does not reach has its errors where it was measured.
        here = best(at) if measured is None else observable.scale.to(measured)
        departure, columns = _finite(np.broadcast_to(departure, at.size)), dict(found.columns)
        for term, values in field.errors(observable, at, here, departure, by_x, by_T).items():
            # One thermometer and one analysis of the liquid serve all that a laboratory measures.
            key = None if term.source in _OF_THE_CONDITIONS else own
            columns[Column(term, key, UNSEEN if term.source.part == "laboratory" else None)] = values

        if errors := fluid_errors(plain, given):
            value = observable.scale.back(best(at))
            stretch = observable.scale.stretch(
                value if measured is None else np.where(np.isnan(value), measured, value)
            )
            responses = {
                mode: _finite(rise / stretch)
                for mode, rise in errors.responses(observable, at, measured).items()
            }
            if measured is not None and observable.log:
                responses = {mode: rise * (np.abs(rise) < _STEEPEST) for mode, rise in responses.items()}
            if _substances(block) not in self._physics:
                slopes = partial(self._of_vapour_pressure, block, errors.BUBBLE_PRESSURE)
                self._physics[_substances(block)] = Physics(
                    errors, self.problem.total, departure, responses, slopes, self._range_of_T(block)
                )
            physics = self._physics[_substances(block)]
            T = (
                at["T"]
                if "T" in at
                else _finite(value)
                if observable.variable == "T"
                else plain.system.middle_T
            )
            T = np.broadcast_to(T, at.size)
            columns |= physics.columns(responses, T, own, observable.is_fraction)
            if observable.is_pressure_or_T and "x" in at:
                found = replace(found, mixed=physics.mixedness(responses))
                for column in [column for column in columns if column.term.source is Source.SHARED_SCATTER]:
                    columns[column] = columns[column] * found.mixed
            for index, name in enumerate(self._held):
                column = Column(_HELD, name)
                columns[column] = columns[column] - physics.through_vapour_pressures(responses, T, index)

        table = self.problem.total.table
        columns = {column: _finite(values) for column, values in columns.items() if column.term in table}
        return replace(
            found,
            field=np.full(at.size, number),
            place=field.place(at, self._width),
            columns={column: values for column, values in columns.items() if values.any()},
        )

    def _range_of_T(self, block: Block) -> tuple[float, float]:
        """Of all the rows of its substances."""
        alike = [other.data.rows for other in self.problem.blocks if _substances(other) == _substances(block)]
        T = np.concatenate([rows["T"].dropna() for rows in alike if "T" in rows] or [[0.0, np.inf]])
        return float(T.min()), float(T.max())

    def _of_vapour_pressure(self, block: Block, observable: str, at: Conditions) -> Array:
        """(fixed constants, points): what each does to its logarithm."""
        ln_p = np.log(block.model.compute(observable, at, block.given(self._nudged)))
        found = self._with_slopes(np.broadcast_to(ln_p, (len(self._steps) + 1, at.size)))
        return np.array(list(found.columns.values()))


def _substances(block: Block) -> frozenset[str | None]:
    return frozenset(block.dataset.components)


def _finite(values: Numeric) -> Array:
    return np.asarray(np.nan_to_num(values, posinf=0, neginf=0))

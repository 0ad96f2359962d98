"""Datasets, models, priors and noise as one residual vector and one log-posterior."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from copy import copy
from functools import cached_property

import numpy as np
import pandas as pd

from phasefit.arrays import Array, Mask, Numeric
from phasefit.declarations import Remark
from phasefit.errors import InputError
from phasefit.inference.block import Block, Scope
from phasefit.inference.total.priors import TotalPriors
from phasefit.inference.unknowns import ParameterSpec, Unknowns
from phasefit.models.base import caller_of

# Walkers times points in one call to a model: large enough to hide Python, small enough for the cache.
_BATCH = 60_000


class Problem:
    """Methods take coordinates (see `priors`): one vector, or a batch of shape (walkers, parameters)."""

    def __init__(
        self,
        blocks: Sequence[Block],
        free: Sequence[str] | None = None,
        specs: Mapping[str, ParameterSpec] | None = None,
        total: TotalPriors | None = None,
    ) -> None:
        self.blocks, self.total = list(blocks), total or TotalPriors()
        self.adjusts = False  # whether `linearise` adjusts the conditions
        self.surrogate: Callable[[Array], Array] | None = (
            None  # for the samples' residuals at posterior draws
        )
        _label(self.blocks)
        self.unknowns = Unknowns(self.blocks, free, specs or {})
        self.free = self.unknowns.free
        self.names = [item.name for item in self.free]
        self.start = np.array([item.prior.coordinate(item.start) for item in self.free], dtype=float)
        self.low, self.high = np.array([item.prior.limits for item in self.free]).reshape(-1, 2).T
        self.prior_mean, self.prior_sd = np.array([item.prior.bell for item in self.free]).reshape(-1, 2).T
        # Least squares moves the curve; the scatters are estimated between its passes.
        self.shapes_curve = np.array([item.role != "scatter" for item in self.free], dtype=bool)
        self.informed = np.isfinite(self.prior_sd) & self.shapes_curve
        self.n_points = sum(len(block.data.rows) for block in self.blocks)
        self.n_samples = sum(block.data.samples.size for block in self.blocks)
        self._check_count()

    @property
    def degrees_of_freedom(self) -> int:
        measured = sum(block.active.sum() * block.observable.independence for block in self.blocks)
        return int(measured - (self.shapes_curve & ~self.informed).sum())

    @cached_property
    def restrained(self) -> dict[int, int]:
        """For the first block of each model that has restraints, by its place, how many."""
        first = {id(block.model): place for place, block in list(enumerate(self.blocks))[::-1]}
        places = [place for place in sorted(first.values()) if self.blocks[place].seeks]
        with np.errstate(all="ignore"):
            counts = {
                place: self.blocks[place].restraints(self.scope(self.start)).shape[-1] for place in places
            }
        return {place: count for place, count in counts.items() if count}

    def restraints(self, coordinates: Array, roughly: bool = False) -> Array:
        """(..., restraints), in standard deviations. `roughly` leaves out those that need a solver."""
        found = [np.empty((*coordinates.shape[:-1], 0))]
        for place in self.restrained:
            with np.errstate(all="ignore"):
                own = self.blocks[place].restraints(self.scope(coordinates), roughly)
            found.append(np.broadcast_to(own, (*coordinates.shape[:-1], own.shape[-1])))
        return np.concatenate(found, axis=-1)

    def flaws(self, point: Array) -> list[Remark]:
        """Of its models' whole diagrams."""
        scope, each = self.scope(point), {block.model: block for block in self.blocks if block.seeks}
        with np.errstate(all="ignore"):
            found = [model.flaws(model.resolve(block.given(scope))) for model, block in each.items()]
        return list(dict.fromkeys(flaw for own in found for flaw in own))

    def rough(self) -> "Problem | None":
        """A copy in which the models' estimates stand in for them, if any has one."""
        scope = self.scope(self.start)
        with np.errstate(all="ignore"):
            estimates = [
                block.model.estimate(
                    block.observable.name, block.written, block.model.resolve(block.given(scope))
                )
                for block in self.blocks
                if block.seeks
            ]
        if all(item is None for item in estimates):
            return None
        other = self.only(np.concatenate([block.active for block in self.blocks]))
        vars(other).pop("restrained", None)
        for block in other.blocks:
            block.roughly = True
        return other

    @property
    def is_slow(self) -> bool:
        """Whether every call to a model is to be spared. It is known once the Problem has been evaluated."""
        return any((caller := caller_of(block.model)) and caller.is_slow for block in self.blocks)

    @property
    def is_costly(self) -> bool:
        """Whether one set of parameters costs about as much as a batch, or more."""
        return self.is_slow or any(block.seeks for block in self.blocks)

    @property
    def laboratories(self) -> pd.Series:
        """Each sample's."""
        return pd.concat([block.data.laboratories for block in self.blocks], ignore_index=True)

    def leads(self, block: Block) -> bool:
        """Whether it is of its table's first observable."""
        return block is next(other for other in self.blocks if other.dataset is block.dataset)

    def is_main(self, block: Block) -> bool:
        """Whether its table is judged by it: the first observable, or any fraction of a tie line."""
        return self.leads(block) or block.observable.independence < 1

    def only(self, active: Mask) -> "Problem":
        """A copy that fits only these samples. It still predicts the others."""
        other = copy(self)
        other.blocks, other.surrogate = list(map(copy, self.blocks)), None
        for block, span in other.spans:
            block.active = active[span]
        return other

    def scope(self, coordinates: Array, moved: Scope | None = None) -> dict[str, Numeric]:
        """The values of all free, set and tied parameters, and of any fixed constants that are `moved`."""
        columns = coordinates.T[:, :, None] if coordinates.ndim == 2 else coordinates
        scope = {item.name: item.prior.value(column) for item, column in zip(self.free, columns, strict=True)}
        scope.update(self.unknowns.fixed)
        scope.update(moved or ())
        for name, expression in self.unknowns.tied.items():
            scope[name] = expression(scope)
        return scope

    def coordinates(self, values: Mapping[str, Numeric]) -> Array:
        columns = [item.prior.coordinate(np.asarray(values[item.name], dtype=float)) for item in self.free]
        return np.stack(columns, axis=-1) if columns else np.empty(0)

    def widest(self, coordinates: Array) -> Array:
        """About each prior's standard deviation, and finite even where it is unbounded."""
        return np.minimum([item.prior.spread for item in self.free], 10 * (1 + np.abs(coordinates)))

    def linearise(self, coordinates: Array) -> None:
        scope = self.scope(coordinates)
        for block in self.blocks:
            block.linearise(scope, self.adjusts)

    def per_sample(self, coordinates: Array, quantity: Callable[[Block, Scope], Array]) -> Array:
        """`quantity` of every block, side by side along the last axis."""
        if coordinates.ndim == 2 and len(coordinates) > 1 and len(coordinates) * self.n_samples > _BATCH:
            pieces = np.array_split(
                coordinates, min(len(coordinates), -(-len(coordinates) * self.n_samples // _BATCH))
            )
            return np.concatenate([self._per_sample(piece, quantity) for piece in pieces])
        return self._per_sample(coordinates, quantity)

    def _per_sample(self, coordinates: Array, quantity: Callable[[Block, Scope], Array]) -> Array:
        table = np.empty((*coordinates.shape[:-1], self.n_samples))
        with np.errstate(all="ignore"):
            scope = self.scope(coordinates)
            for block, span in self.spans:
                table[..., span] = quantity(block, scope)
        return table

    @property
    def spans(self) -> list[tuple[Block, slice]]:
        """Each block, with its place among all the samples."""
        spans, start = [], 0
        for block in self.blocks:
            spans.append((block, slice(start, start + block.data.samples.size)))
            start += block.data.samples.size
        return spans

    def residuals(self, coordinates: Array) -> Array:
        """What least squares minimises: the samples' standardised residuals, the priors', and any restraints."""
        data = self.per_sample(coordinates, deviance)
        priors = ((coordinates - self.prior_mean) / self.prior_sd)[..., self.informed]
        return np.concatenate([data, priors, self.restraints(coordinates)], axis=-1)

    def cost(self, coordinates: Array) -> Array:
        """The sum of squared residuals; infinite where the model has no value for some row."""
        with np.errstate(over="ignore"):
            return np.nan_to_num((self.residuals(coordinates) ** 2).sum(axis=-1), nan=np.inf, posinf=np.inf)

    def log_likelihoods(self, coordinates: Array) -> Array:
        """Of every sample, held out or not."""
        if self.surrogate is None or coordinates.ndim == 1:
            return self.per_sample(coordinates, Block.log_likelihood)
        with np.errstate(all="ignore"):
            residuals, scope = self.surrogate(coordinates), self.scope(coordinates)
            return np.hstack([block.log_likelihood(scope, residuals[:, span]) for block, span in self.spans])

    def standardised(self, draws: Array) -> Array:
        """(draws, samples) residuals over their standard deviations."""
        if self.surrogate is None:
            return self.per_sample(draws, Block.standardised)
        return np.asarray(self.surrogate(draws) / np.sqrt(self.per_sample(draws, Block.variance)))

    def log_posterior(self, coordinates: Array) -> Array:
        """Of a batch: -inf outside the priors, and NaN where the model has no value for some row."""
        inside = ((coordinates >= self.low) & (coordinates <= self.high)).all(axis=1)
        result = np.full(len(coordinates), -np.inf)
        if inside.any():
            allowed = coordinates[inside]
            active = np.concatenate([block.active for block in self.blocks]).astype(float)
            restraints = self.restraints(allowed, roughly=self.surrogate is not None)
            pull = np.hstack([(allowed - self.prior_mean) / self.prior_sd, restraints])
            with np.errstate(invalid="ignore"):
                result[inside] = self.log_likelihoods(allowed) @ active - 0.5 * (pull * pull).sum(axis=1)
        return result

    def _check_count(self) -> None:
        fitted = [item.name for item in self.free if item.role != "scatter"]
        points = "1 independent point" if self.n_samples == 1 else f"{self.n_samples} independent points"
        if len(fitted) > self.n_points or self.degrees_of_freedom < 0:
            raise InputError(
                f"There are more free parameters ({', '.join(fitted)}) than the {points} can determine. "
                "Free fewer, or add data."
            )
        if self.degrees_of_freedom == 0 and not self.shapes_curve.all():
            raise InputError(
                f"With {', '.join(fitted)} free, the {points} leave nothing from which to estimate the scatter. "
                "Free fewer, add data, or use --noise stated."
            )


def deviance(block: Block, scope: Scope) -> Array:
    return block.noise.deviance(block.standardised(scope)) * (
        block.active * block.observable.independence**0.5
    )


def _label(blocks: Sequence[Block]) -> None:
    """Add to each dataset's id only what tells its blocks apart."""
    details: list[Callable[[Block], str]] = [
        lambda block: f"{block.dataset.solute}-{block.dataset.solvent}",
        lambda block: block.observable.name,
        lambda block: str(blocks.index(block) + 1),
    ]
    for detail in details:
        variety = Counter(label for label, _ in {(block.label, detail(block)) for block in blocks})
        for block in blocks:
            if variety[block.label] > 1:
                block.label += f" {detail(block)}"
    # Within a parameter's name, the one table or file that they all come from goes without saying.
    ids = {block.dataset.id for block in blocks}
    shared = ids if len(ids) == 1 else {name for block in blocks for name in block.dataset.frame["source"]}
    for block in blocks:
        block.tag = block.label.removeprefix(*shared) if len(shared) == 1 else block.label

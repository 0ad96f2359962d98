"""What the systematic error of a point is made of, and its covariance with that of another."""

from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from phasefit.arrays import Array, Index, Mask
from phasefit.data.priors import Term
from phasefit.data.sources_of_error import PARTS, Part, Shape
from phasefit.inference.total.priors import STRETCHES

UNSEEN = -1  # a laboratory, or an observable, that the fit has not seen


class OfANewcomer(NamedTuple):
    """A term in a laboratory that the fit has not seen, where its size there is another."""

    term: Term


Sizes = Mapping[Term | OfANewcomer, Array]  # for every particle


class Column(NamedTuple):
    """One independent error. Points that have a column in common share that error."""

    term: Term
    key: Hashable
    lab: int | None = None

    def size(self, sizes: Sizes) -> Array:
        own = sizes[self.term]
        return sizes.get(OfANewcomer(self.term), own) if self.lab == UNSEEN else own


@dataclass(frozen=True)
class Features:
    """One row for each point, on the scale of its residuals."""

    field: Array  # points of one system and observable have one
    place: Array  # the conditions over their lengths; T's is the first column
    free: Array  # the slope in each coordinate that shapes the curve
    columns: Mapping[Column, Array]  # what each error adds, for a size of 1
    # 1 in a mixture, and 0 where it is so nearly pure that the composition's errors do not touch it.
    mixed: Array

    def __len__(self) -> int:
        return len(self.field)

    @classmethod
    def joined(cls, parts: Sequence["Features"]) -> "Features":
        every = dict.fromkeys(column for part in parts for column in part.columns)
        return cls(
            np.concatenate([part.field for part in parts]),
            np.concatenate([part.place for part in parts]),
            np.concatenate([part.free for part in parts]),
            {
                column: np.concatenate([part.columns.get(column, np.zeros(len(part))) for part in parts])
                for column in every
            },
            np.concatenate([part.mixed for part in parts]),
        )

    def rows(self, which: Mask | Index) -> "Features":
        return self.gathered(lambda values: values[which], which)

    def gathered(self, gather: Callable[[Array], Array], labels: Mask | Index) -> "Features":
        """With `gather` applied along the points. Each new point takes its field from one of the `labels`."""
        columns = {column: gather(values) for column, values in self.columns.items()}
        return Features(
            self.field[labels], gather(self.place), gather(self.free), columns, gather(self.mixed)
        )

    def in_laboratories(self, labs: Index) -> "Features":
        """Each point in its own laboratory, whichever they were in."""
        columns: dict[Column, Array] = defaultdict(lambda: np.zeros(len(self)))
        for column, values in self.columns.items():
            for lab in [None] if column.lab is None else np.unique(labs).tolist():
                columns[column._replace(lab=lab)] += values if lab is None else values * (labs == lab)
        return replace(self, columns=dict(columns))

    def mean(self, sizes: Sizes, parts: Collection[Part] = PARTS) -> Array:
        """(particles, points)"""
        return self._sum(sizes, parts, {Shape.EXPECTED}, 1)

    def variance(self, sizes: Sizes, parts: Collection[Part] = PARTS) -> Array:
        """(particles, points): the diagonal of the covariance with itself."""
        return self._sum(sizes, parts, {Shape.FIXED, Shape.SMOOTH}, 2)

    def covariance(
        self, other: "Features", parts: Collection[Part] = PARTS, along: Array | None = None
    ) -> Callable[[Sizes], Array]:
        """Gives (particles, these points, the other points) for any sizes, or that of combinations `along` both."""
        alike: dict[Column, list[Column]] = defaultdict(list)  # those of one size
        for column in self.columns:
            source = column.term.source
            if column in other.columns and source.part in parts and source.shape is not Shape.EXPECTED:
                alike[Column(column.term, None, UNSEEN if column.lab == UNSEEN else None)].append(column)
        matrices, smooth = np.empty((len(alike), len(self), len(other))), _matern(self.place, other.place)
        for matrix, (first, shared) in zip(matrices, alike.items(), strict=True):
            own, theirs = (np.array([each.columns[column] for column in shared]) for each in (self, other))
            matrix[:] = own.T @ theirs * (smooth if first.term.source.shape is Shape.SMOOTH else 1)
        if along is not None:
            matrices = along.T @ matrices @ along

        def of(sizes: Sizes) -> Array:
            factors = np.reshape([column.size(sizes) for column in alike], (len(alike), _count(sizes)))
            return np.tensordot(factors.T**2, matrices, 1)

        return of

    def _sum(self, sizes: Sizes, parts: Collection[Part], shapes: set[Shape], power: int) -> Array:
        total = np.zeros((_count(sizes), len(self)))
        for column, values in self.columns.items():
            if column.term.source.part in parts and column.term.source.shape in shapes:
                total += np.outer(column.size(sizes), values) ** power
        return total


def _count(sizes: Sizes) -> int:
    return len(next(iter(sizes.values())))


def _matern(first: Array, second: Array) -> Array:
    """The correlation of a Matérn-3/2 process, averaged over its length."""
    distance = np.sqrt(3 * ((first[:, None] - second) ** 2).sum(axis=-1))
    return np.mean([(1 + distance / stretch) * np.exp(-distance / stretch) for stretch in STRETCHES], axis=0)

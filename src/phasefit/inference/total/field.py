"""The errors that are added to one observable of one system: a laboratory's, and a smooth discrepancy."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from scipy.spatial import KDTree

from phasefit.arrays import Array, Numeric
from phasefit.data.conditions import Conditions
from phasefit.data.priors import ASSUMED, Term
from phasefit.data.properties import Property
from phasefit.data.quantities import QUANTITIES
from phasefit.data.sources_of_error import Source
from phasefit.inference.block import Block, Scope
from phasefit.inference.total import priors
from phasefit.inference.total.priors import TotalPriors

_EQUIMOLAR = 0.25  # z (1 - z)


class Field:
    """The blocks of one system and observable, and the sizes of error that their data suggest."""

    def __init__(self, blocks: Sequence[Block], best: Scope, wanted: TotalPriors, family: str) -> None:
        self.blocks, self._wanted, self.observable = blocks, wanted, blocks[0].observable
        self.family = family
        active = [(block, block.active) for block in blocks]
        names = self.observable.conditions
        self._states = {
            name: np.concatenate([b.data.sample_rows[name][on] for b, on in active]) for name in names
        }
        residuals = np.concatenate([block.residuals(best)[on] for block, on in active])
        stated, fitted, of_T = (
            _median([np.broadcast_to(variance(block), on.shape)[on] for block, on in active]) ** 0.5
            for variance in (
                lambda block: block.data.samples.variance,
                lambda block: block.variance(best),
                lambda block: block.carried.get("T", 0.0) ** 2 * block.noise.carry,
            )
        )
        local = _local_scatter(self.place(Conditions(self._states), 1 + len(names)), residuals)
        self._scatter = max(stated, max(min(local, fitted) ** 2 - of_T**2, 0) ** 0.5)
        self._misfit = max(fitted**2 - of_T**2, 0) ** 0.5
        rows = [block.data.rows for block in blocks]
        self._error_T = _median([part["u_T"].fillna(0) for part in rows if "u_T" in part])
        # In a table of frost points T is the result: its error is the larger, or the levels are what was set.
        levels, temperatures = (
            sum(part[name].nunique() for part in rows if name in part) for name in (self.observable.name, "T")
        )
        self.measures_T = "T" in names and (of_T > stated or levels < 0.7 * temperatures)

    def place(self, at: Conditions, width: int) -> Array:
        place, physical = np.zeros((at.size, width)), self.observable.physical
        for column, name in enumerate(self.observable.conditions, 1):
            values, fitted = at.get(name, np.zeros(at.size)), self._states[name]
            if physical and name in ("T", "p"):
                length = priors.LENGTH_T if name == "T" else priors.LENGTH_P
                place[:, 0 if name == "T" else column] = np.log(np.maximum(values, 1e-300)) / length
                # Near a critical point a binodal changes its shape within a few kelvin, and so do its errors.
                if name == "T" and self.observable.branch and len(fitted) and (span := np.ptp(fitted)) > 1:
                    place[:, column] = values / (priors.LENGTH_BINODAL * span)
            elif physical and name in QUANTITIES and QUANTITIES[name].is_fraction:
                # A dilute gas in a liquid goes from nothing to its highest pressure within a few per cent.
                span = np.ptp(fitted) if name == "x" and len(fitted) else 0
                place[:, column] = values / min(priors.LENGTH_FRACTION, priors.LENGTH_PLAIN * span or 1)
            elif len(fitted):
                place[:, column] = values / (priors.LENGTH_PLAIN * (np.ptp(fitted) or abs(fitted[0]) or 1.0))
        return place

    def errors(
        self, observable: Property, at: Conditions, curve: Array, departure: Array, by_x: Array, by_T: Array
    ) -> dict[Term, Array]:
        """Where the model's value on the scale of the residuals is `curve`.

        `by_x` is its slope in the logit of the liquid's composition, and `by_T` its rise over `offset_T`.
        """
        of = partial(observable.offset, curve)
        wanted, own, usual = self._wanted, observable == self.observable, of(observable.laboratory)
        offset = Source.ANALYSIS if observable.is_fraction else Source.OFFSET
        learned = {
            Source.SMOOTH: np.hypot(usual, own * self._misfit),
            Source.DEPARTURE: departure,
            offset: usual,
            Source.SHARED_SCATTER: own * self._scatter + 0 * curve,
            Source.COMPOSITION: by_x,
            Source.THERMOMETER: by_T,
        }
        if "x" in at:
            fitted = self._states.get("x", np.empty(0))
            widest = np.max(fitted * (1 - fitted), initial=0) or _EQUIMOLAR
            learned[Source.COMPOSITION_BY_ENDS] = by_x * _towards_the_ends(at["x"], widest, priors.END_OF_X)
        if observable.is_fraction:
            learned[Source.TRACE_DRIFT] = _towards_the_ends(
                observable.scale.back(curve), _EQUIMOLAR, priors.END_OF_Y
            )
        given = {}
        if wanted.discrepancy is not None:
            given[Source.SMOOTH] = of(wanted.discrepancy)
        if wanted.departure is not None:
            given[Source.DEPARTURE] = wanted.departure * departure
        if wanted.laboratory is not None:
            given[offset] = of(wanted.laboratory)
            kept = (Source.SMOOTH, Source.DEPARTURE, Source.THERMOMETER)
            learned = {source: learned[source] for source in kept}
        if wanted.laboratory_T is not None:
            given[Source.THERMOMETER] = by_T
        found = {Term(self.family, source): learned[source] for source in learned if source not in given}
        for source, size in given.items():
            found[Term(ASSUMED, source)] = size / wanted.table[Term(ASSUMED, source)].median
        return found

    def offset_T(self, T: Array) -> Array:
        """In K."""
        if self._wanted.laboratory_T is not None:
            return np.full(np.shape(T), self._wanted.laboratory_T)
        frost = self.measures_T and self.observable.conditions != ("T", "x")  # a boiling point is far sharper
        return np.hypot(T * (priors.T_MEASURED if frost else priors.T_SET), priors.SHARED * self._error_T)


def _towards_the_ends(fraction: Numeric, widest: float, end: float) -> Array:
    """How an error in the logit of a fraction z grows, from 1 where z (1 - z) is the `widest`.

    Like a count's, the error in z goes with the root of z (1 - z), until that is down to the `end` of the widest.
    """
    return np.asarray((fraction * (1 - fraction) / widest + end) ** -0.5)


def _median(parts: Sequence[Array]) -> float:
    values = np.concatenate([[], *parts])
    return float(np.median(values)) if len(values) else 0.0


def _local_scatter(place: Array, residuals: Array) -> float:
    """From the differences between neighbours, which a smooth misfit hardly touches."""
    if len(place) < 2:
        return np.inf
    nearest = KDTree(place).query(place, 2)[1]
    other = np.where(nearest[:, 0] == np.arange(len(place)), nearest[:, 1], nearest[:, 0])
    return float(np.mean(np.abs(residuals - residuals[other])) * np.sqrt(np.pi) / 2)

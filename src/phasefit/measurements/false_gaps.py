"""What measured tie lines show of the whole diagram, and where a model's has liquids that they do not."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
from scipy.special import expit

from phasefit.arrays import Array, Index, Mask
from phasefit.calculation import Outline
from phasefit.declarations import Remark, Values
from phasefit.fluids.base import Fluid
from phasefit.measurements.liquid_liquid import FALSE_GAP
from phasefit.solvers import triangle
from phasefit.solvers.stability import Feed, another_liquid, feeds
from phasefit.solvers.tie_lines import TieLines, tie_lines

LnPhi = Callable[[Array], Array]

_SCARCE = 0.1  # the other components together, in both liquids of a tie line that shows a pair to split
_AGAINST = (
    0.02  # of the product of two components' differences between the liquids, which is more than an error
)
_EDGE = np.arange(-7, 7.1, 0.5)[:, None]  # ln(x_i / x_j) along a binary edge
# A restraint sets in at the first figure, and grows by one standard deviation for each of the second below it. They
# leave a margin for what lies between the points of a coarse grid.
_STABILITY = (
    0.06,
    0.01,
)  # d ln(a_i / a_j) / d ln(x_i / x_j), which is 1 in an ideal liquid and 0 on the spinodal
_CLEARANCE = (
    0.03,
    0.005,
)  # of G / RT above a tangent plane, over the product of the squared distances to its liquids
_DIVISIONS, _CHECKED = 12, 5  # of the triangle's sides, and the tie lines that are held against that grid
_TRACED = 8  # sets of values, among which a plait point is sought before it is refined for all
_SAME_T = 1.0  # K


@dataclass(frozen=True)
class Measured:
    """Tie lines, whose liquids are (components, rows)."""

    fluid: Fluid
    T: Array
    p: Array
    first: Array
    second: Array

    @cached_property
    def middle(self) -> Array:
        return (self.first + self.second) / 2

    @cached_property
    def solvents(self) -> tuple[int, int]:
        """The two components that part most."""
        along = (self.second - self.first).mean(axis=1)
        first, second = sorted((int(along.argmin()), int(along.argmax())))
        return first, second

    @property
    def usual_T(self) -> float:
        return float(np.quantile(self.T, 0.5, method="nearest"))

    def notices(self) -> list[str]:
        why = dict.fromkeys(self._together, "they go into the same liquid")
        kept = [
            f"{self._pair(pair)}, since {why.get(pair, 'UNIFAC finds them so')}" for pair in self._miscible
        ]
        return [f"The fit keeps these miscible: {'; '.join(kept)}."] if kept else []

    def restraints(self, values: Values, found: TieLines | None) -> Array:
        """One for each pair that is miscible, and one for the stability of the tie lines `found` at the rows."""
        rows = self._extremes
        state, shape = feeds(self.fluid, values, self.T[rows], self.p[rows], self.middle[:, rows])
        ln_phi = state.in_one_root("liquid")
        stabilities = self._least_stabilities(ln_phi, self._miscible).reshape(len(self._miscible), *shape)
        parts = list(_beyond(stabilities, _STABILITY))
        if found is not None:
            parts.append(_beyond(self._clearances(ln_phi, found).reshape(shape), _CLEARANCE))
        return np.stack(parts, axis=-1) if parts else np.empty(0)

    def flaws(self, values: Values, found: TieLines) -> list[Remark]:
        false, unshown = list(self._false(values, found)), []
        pairs, states = list(combinations(range(len(self.first)), 2)), self._states(values, self._extremes)
        for pair, least in zip(
            pairs, self._least_stabilities(states.in_one_root("liquid"), pairs), strict=True
        ):
            if pair in self._split or not (splits := least < 0).any():
                continue
            text = f"splits {self._pair(pair)} at {states.T[splits][0]:g} K"
            if pair in self._together:
                false.insert(0, f"{text}, though the tie lines show them to mix")
            else:
                unshown.append(text)
        said = [Remark(f"The model {'; and it '.join(false)}.", FALSE_GAP.code, True)] if false else []
        if unshown:
            text = f"The model {', and '.join(unshown)}. No tie line reaches that edge, so check that they do split."
            said.append(Remark(text, warns=True))
        return said

    def outline(self, T: float, values: Values) -> Outline | None:
        state, path, closes = self._traced(T, values)
        if np.isnan(path[0].share).all():
            return None
        middles = np.hstack([(line.first + line.second) / 2 for line in path])
        middles = middles[:, np.abs(np.diff(middles, prepend=np.inf)).max(axis=0) > 0]
        plaits = [triangle.plait_point(state, path[end])[:, 0] if closes[end, 0] else None for end in (0, -1)]
        return Outline(middles, *(None if x is None or np.isnan(x).any() else x for x in plaits))

    def plait_point(self, T: float, values: Values) -> Array:
        """(3, ...), where the gap closes at one end. Of an island's two, it is the one nearer to the rows."""
        state, shape = feeds(self.fluid, values, T, np.median(self.p), self.middle[:, :1])
        _, path, closes = self._traced(T, values.changed(lambda item: item[:_TRACED]))
        if not closes.any():
            return np.full((3, *shape), np.nan)
        ends = [TieLines(*(item[..., [k]] for item in path[-end])) for end, k in np.argwhere(closes)]
        near = min(ends, key=lambda line: np.abs(line.first - self.middle).sum(axis=0).min())
        return triangle.plait_point(state, near).reshape(3, *shape)

    @cached_property
    def _split(self) -> list[tuple[int, int]]:
        """The pairs that the rows show to split."""
        pairs = combinations(range(len(self.first)), 2)
        reached = [
            (i, j)
            for i, j in pairs
            if (np.minimum(self.first[i] + self.first[j], self.second[i] + self.second[j]) > 1 - _SCARCE)[
                self._part(i, j)
            ].any()
        ]
        return [self.solvents, *reached]

    @cached_property
    def _together(self) -> list[tuple[int, int]]:
        """The pairs that they show to mix, since both components go into the same liquid."""
        along = self.second - self.first
        pairs = combinations(range(len(along)), 2)
        return [(i, j) for i, j in pairs if along[i] @ along[j] > 0 and not self._part(i, j).any()]

    @cached_property
    def _miscible(self) -> list[tuple[int, int]]:
        return sorted({*self._together, *self.fluid.system.miscible} - {*self._split})

    def _part(self, i: int, j: int) -> Mask:
        """The rows in which two components plainly go into different liquids."""
        along = self.second - self.first
        return np.asarray(along[i] * along[j] < -_AGAINST)

    @cached_property
    def _extremes(self) -> Index:
        """A row at the lowest T, and one at the highest if that is another."""
        ends = [self.T.argmin(), self.T.argmax()]
        return np.array(ends if np.ptp(self.T) > _SAME_T else ends[:1])

    def _pair(self, pair: tuple[int, int]) -> str:
        return " + ".join(self.fluid.components[index].species.formula for index in pair)

    def _states(self, values: Values, rows: Index | Mask) -> Feed:
        return feeds(self.fluid, values, self.T[rows], self.p[rows], self.middle[:, rows])[0]

    def _least_stabilities(self, ln_phi: LnPhi, pairs: list[tuple[int, int]]) -> Array:
        """(pairs, states)"""
        first, second = np.eye(len(self.first))[
            :, np.array(pairs, dtype=int).reshape(-1, 2).T, None, None
        ].swapaxes(0, 1)
        apart = ((first - second) * ln_phi(first * expit(_EDGE) + second * expit(-_EDGE))).sum(axis=0)
        return np.asarray(np.fmin.reduce(1 + np.diff(apart, axis=1) / np.diff(_EDGE, axis=0), axis=1))

    @cached_property
    def _trials(self) -> Array:
        """(components, points): each three components' triangle."""
        count, parts = len(self.first), []
        for three in combinations(range(count), 3):
            x = triangle.grid(_DIVISIONS if count == 3 else _DIVISIONS // 2)[1]
            parts.append(np.eye(count)[:, three] @ x)
        return np.hstack(parts)

    def _clearances(self, ln_phi: LnPhi, found: TieLines) -> Array:
        """For each state, the least among the tie lines at its T."""
        trials, count = self._trials, len(self.first)
        # As (states, tie lines, components), to which the trials are then multiplied.
        first, second = (
            x[..., self._at_the_extremes].reshape(count, -1, _CHECKED).transpose(1, 2, 0) for x in found[:2]
        )
        potentials = (np.log(first.T) + ln_phi(first.T)).T
        above = triangle.gibbs_energy(ln_phi, trials[..., None]).T[:, None] - potentials @ trials
        near, far = (
            (x**2).sum(axis=-1, keepdims=True) - 2 * x @ trials + (trials**2).sum(axis=0)
            for x in (first, second)
        )
        return np.asarray(np.fmin.reduce((above + 1e-7) / (near * far + 1e-12), axis=(1, 2)))

    @cached_property
    def _at_the_extremes(self) -> Index:
        """(temperatures, tie lines), spread from one end of the gap to the other."""
        order = np.argsort(np.delete(self.middle, self.solvents, axis=0).sum(axis=0))
        alike = [order[self.T[order] == self.T[row]] for row in self._extremes]
        return np.array([rows[np.linspace(0, len(rows) - 1, _CHECKED).round().astype(int)] for rows in alike])

    def _false(self, values: Values, found: TieLines) -> Iterator[str]:
        if found.splits.any():
            liquids = self._states(values, found.splits)._replace(z=found.first[:, found.splits])
            if count := int(another_liquid(liquids).sum()):
                yield f"has a third liquid that is more stable than {count} of its tie lines"
                return
        if len(self.first) > 3:
            return
        for T in np.unique([*self.T[self._extremes], self.usual_T]):
            own = np.flatnonzero(np.abs(self.T - T) <= _SAME_T)
            three, apart = triangle.regions(self._states(values, own[:1]), self.middle[:, own])
            for what, places in (("three liquids", three), ("a second gap", apart)):
                if places:
                    x = ", ".join(f"{item:.2f}" for item in places[0])
                    yield f"has {what} about x = ({x}) at {T:g} K, which no row shows"
                    return

    def _traced(self, T: float, values: Values) -> tuple[Feed, list[TieLines], Mask]:
        """From the longest row at that T."""
        length = np.linalg.norm(self.second - self.first, axis=0)
        row = [int(np.argmax(length - np.abs(self.T - T)))]
        state = feeds(self.fluid, values, T, self.p[row], np.maximum(self.middle[:, row], 1e-9))[0]
        first, second = (
            state.ln_phi(liquid[:, row] + 0 * state.T, "liquid") for liquid in (self.first, self.second)
        )
        with np.errstate(all="ignore"):
            return state, *triangle.binodal(state, tie_lines(state, first - second, 0.5 + 0 * state.T))


def _beyond(values: Array, restraint: tuple[float, float]) -> Array:
    """Of the least along the last axis."""
    onset, width = restraint
    return np.asarray(np.nan_to_num(np.maximum(onset - np.fmin.reduce(values, axis=-1), 0) / width))

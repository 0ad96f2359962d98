"""Two liquids of three or more components: tie lines, distribution ratios and the plait point."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from itertools import permutations

import numpy as np
import pandas as pd

from phasefit.arrays import Array, Index, Mask, Numeric
from phasefit.calculation import Outline
from phasefit.data.conditions import Conditions
from phasefit.data.dataset import Dataset
from phasefit.data.fractions import LIQUIDS, Fractions
from phasefit.data.priors import width_of
from phasefit.data.properties import Property, Scale, Size
from phasefit.data.sources_of_error import Source
from phasefit.declarations import Derived, Guess, Nearest, Parameter, Remark, System, Values
from phasefit.errors import InputError
from phasefit.measurements import ladders
from phasefit.measurements.base import Choice, for_a_liquid
from phasefit.measurements.false_gaps import Measured
from phasefit.measurements.gap_start import SPAN_IN_T
from phasefit.measurements.liquid_liquid import FALSE_GAP, ONE_LIQUID
from phasefit.measurements.mixture import OfAMixture
from phasefit.solvers.binodal import over_both
from phasefit.solvers.stability import Feed, another_liquid, feeds
from phasefit.solvers.tie_lines import TieLines, tie_lines, two_liquids
from phasefit.solvers.triangle import gibbs_energy

_ANALYSIS = Size(absolute=0.002)  # a careful laboratory's offset, at a mole fraction of one half
_TRACE = 1e-12  # stands for a component that a feed lacks, which still has a distribution ratio
_STEPS = 15  # of Newton's method from a measured tie line, beyond which it is taken to have failed
_KELVIN = 0.002  # the mole fraction that counts as far as 1 K, in finding the nearest row

Read = Callable[[TieLines], Array]


class TieLinesOfAMixture(OfAMixture):
    """A row is compared with the model's tie line through its middle. With no p, the liquids are at 1 atm or more."""

    name, phases = "tie lines", "liquid-liquid"
    family = "tie lines"
    needs = frozenset({"liquid"})
    can_fall_short = True
    failure = "the model has one liquid here"

    @classmethod
    def recognise(cls, dataset: Dataset, system: System, observables: Sequence[str]) -> str | None:
        return "" if LIQUIDS[0].is_in(dataset.frame) else None

    @classmethod
    def models(cls, dataset: Dataset, system: System) -> list[Choice]:
        usual = for_a_liquid(replace(dataset, frame=dataset.frame[["T"]]), system)
        if usual.ladder == ladders.CUBIC:
            return [usual._replace(ladder=(*ladders.CUBIC[:2], *ladders.TIE_LINES))]
        in_T = ladders.TIE_LINES_IN_T if np.ptp(dataset.used["T"]) > SPAN_IN_T else ()
        return [Choice("nrtl", "the data are of two ordinary liquids", ladder=(*ladders.TIE_LINES, *in_T))]

    @cached_property
    def measured(self) -> Measured | None:
        rows = self.system.rows
        if rows is None or not LIQUIDS[0].is_in(rows):
            return None
        at = Conditions({name: rows[name] for name in self._given(list(rows))})
        return Measured(
            self._fluid,
            at["T"],
            self._pressure(at) + 0 * at["T"],
            *(whose.of(rows, self.count) for whose in LIQUIDS),
        )

    def offered(self) -> Sequence[Property]:
        return list(self._readers)

    def usual(self, available: Sequence[str]) -> Sequence[Property]:
        given = self._given(available)
        return [item for item in self._readers if item.name in available and item.conditions == given]

    def declare(self) -> Sequence[Parameter]:
        if self.measured and not self._fluid.can_split:
            raise InputError(
                f"{self._fluid.name} has one liquid whatever its parameters. For two, use --model nrtl or uniquac."
            )
        return ()

    def adjusted(self, parameters: Mapping[str, Parameter]) -> dict[str, Parameter]:
        """Tie lines take a pair far from what its vapour pressures would give, so the priors are weak."""
        if not self.measured:
            return {}
        usual, width, found = self._fluid.for_a_wide_gap(), width_of(Source.TIE_LINES).median, {}
        for name, item in parameters.items():
            if len(item.owner) == 2 and item.family in usual:
                found[name] = replace(
                    item, default=usual[item.family], source="the customary value for two liquids"
                )
            elif item.main and item.scale:
                found[name] = replace(
                    item, uncertainty=None, guess=Guess(item.default or 0.0, width * item.scale)
                )
        return found

    def notices(self) -> list[str]:
        unknown = [
            Remark(
                f"The library does not know {item.formula}. This model needs no constants of it, but check the name.",
                warns=True,
            )
            for item in self.system.components
            if not (item.cas or item.constants)
        ]
        return [*unknown, *self.measured.notices()] if self.measured else []

    def evaluate(self, observable: str, at: Conditions, values: Values) -> Numeric:
        return self._by_name[observable](self.remembered(self._stable, at, values))

    def nearest(self, observable: str, at: Conditions, values: Values, measured: Array) -> Nearest:
        """Where no tie line passes through a row's middle, both of its liquids are held against that."""
        found = self.remembered(self._from_the_rows, at, values)
        z = Fractions.FEED.of(at, self.count).reshape(self.count, *[1] * (found.share.ndim - 1), -1)
        first, second = np.where(np.isnan(found.share), z, found[:2])
        return Nearest(
            self._by_name[observable](TieLines(first, second, found.share)),
            np.where(found.splits, 0.0, ONE_LIQUID),
        )

    def estimate(self, observable: str, at: Conditions, values: Values) -> Numeric:
        return self._by_name[observable](self.remembered(self._by_activities, at, values))

    def restraints(self, values: Values, roughly: bool = False) -> Array:
        if not self.measured:
            return np.empty(0)
        return self.measured.restraints(values, None if roughly else self._at_the_rows(values))

    def flaws(self, values: Values) -> list[Remark]:
        return self.measured.flaws(values, self._at_the_rows(values)) if self.measured else []

    def outline(self, T: float, values: Values) -> Outline | None:
        return self.measured.outline(T, values) if self.measured and self.count == 3 else None

    def refusals(self, observable: str, at: Conditions, values: Values) -> dict[str, Mask]:
        reason = Remark("the model has a third liquid here", FALSE_GAP.code)
        return {reason: self.remembered(self._has_a_third, at, values)}

    def why_no_value(self, observable: str, at: Conditions) -> str:
        return self.failure

    def derived(self, values: Values) -> Sequence[Derived]:
        if not self.measured or self.count != 3:
            return ()
        T = self.measured.usual_T
        x = self.remembered(self._plait_point, Conditions({"T": T}), values)
        return [
            Derived(
                f"x{i + 1}_plait",
                x[i],
                "",
                f"mole fraction of {name} at the plait point, at {T:g} K",
                solved=True,
            )
            for i, name in enumerate(self.names)
        ]

    def mean_deviations(self, rows: pd.DataFrame, values: Values) -> dict[str, float]:
        at = Conditions({name: rows[name] for name in self._given(list(rows))})
        misses = [
            self.nearest(item.name, at, values, rows[item.name].to_numpy()).value - rows[item.name].to_numpy()
            for item in self.usual(list(rows))
        ]
        return {"x": float(np.mean(np.abs(misses))), "rmsd_x": float(np.sqrt(np.mean(np.square(misses))))}

    @cached_property
    def _readers(self) -> dict[Property, Read]:
        """A tie line has twice as many fractions as components, and only half of them are free to err."""
        found: dict[Property, Read] = {}
        feed = Fractions.FEED.names(self.count)
        for conditions in (("T", *feed), ("T", "p", *feed)):
            named = partial(Property, conditions=conditions, kind=self.name, state="two liquids")
            like = named("", scale=Scale.ROOT, laboratory=_ANALYSIS, independence=0.5)
            for side, whose in enumerate(LIQUIDS):
                for i, item in enumerate(self.fractions(whose, like)):
                    found[item] = partial(_fraction, side, i)
            follows = partial(named, phase="two liquids", measurable=False)
            found[follows("share_II", scale=Scale.ROOT, label="share of the feed in liquid II")] = _share
            first, second = (whose.names(self.count) for whose in LIQUIDS)
            for i, name in enumerate(self.names):
                label, factors = f"distribution ratio of {name}, II over I", ((second[i], 1), (first[i], -1))
                found[follows(f"K{i + 1}", label=label, factors=factors)] = partial(_ratio, i)
            for i, j in permutations(range(self.count), 2):
                item = follows(
                    f"S{i + 1}_{j + 1}",
                    label=f"selectivity of liquid II for {self.names[i]} over {self.names[j]}",
                    state="two liquids" if self._is_extracted(i, j) else "",
                    factors=((second[i], 1), (first[i], -1), (second[j], -1), (first[j], 1)),
                )
                found[item] = partial(_selectivity, i, j)
        return found

    @cached_property
    def _by_name(self) -> dict[str, Read]:
        return {item.name: read for item, read in self._readers.items()}

    def _is_extracted(self, i: int, j: int) -> bool:
        """Whether the selectivity for i over j is given unasked: of a solute, over each of the two solvents."""
        return bool(self.measured and j in self.measured.solvents and i not in self.measured.solvents)

    def _given(self, available: Sequence[str]) -> tuple[str, ...]:
        rows = self.system.rows
        has_p = (
            self._fluid.equation_of_state and "p" in available and (rows is None or rows["p"].notna().all())
        )
        return ("T", *(["p"] if has_p else []), *Fractions.FEED.names(self.count))

    def _pressure(self, at: Conditions) -> Numeric:
        return at["p"] if "p" in at else over_both(self._fluid, at["T"])

    def _feeds(self, at: Conditions, values: Values) -> tuple[Feed, tuple[int, ...]]:
        z = np.maximum(Fractions.FEED.of(at, self.count), _TRACE)
        return feeds(self._fluid, values, at["T"], self._pressure(at), z)

    def _nearest_rows(self, at: Conditions) -> Index:
        assert self.measured
        apart = Fractions.FEED.of(at, self.count)[..., None] - self.measured.middle[:, None]
        return np.asarray(
            ((apart**2).sum(axis=0) + (_KELVIN * (at["T"][:, None] - self.measured.T)) ** 2).argmin(axis=1)
        )

    def _measured_liquids(self, at: Conditions, feed: Feed) -> Array:
        """(components, 2, points) of the row that is nearest to each feed."""
        assert self.measured
        rows = np.resize(at.once(self._nearest_rows), len(feed.T))
        return np.stack([self.measured.first[:, rows], self.measured.second[:, rows]], axis=1)

    def _by_activities(self, at: Conditions, values: Values) -> TieLines:
        """The halves into which the model's distribution ratios at the measured liquids would part each row."""
        feed, shape = self._feeds(at, values)
        K = np.exp(-np.diff(feed.ln_phi(self._measured_liquids(at, feed), "liquid"), axis=1)[:, 0])
        halves = np.minimum([2 * feed.z / (1 + K), 2 * feed.z / (1 + 1 / K)], 1)
        return _shaped(TieLines(halves[0], halves[1], 0.5 + 0 * feed.T), shape)

    def _from_the_rows(self, at: Conditions, values: Values) -> TieLines:
        feed, shape = self._feeds(at, values)
        liquids = self._measured_liquids(at, feed)
        along = liquids[:, 1] - liquids[:, 0]
        share = ((feed.z - liquids[:, 0]) * along).sum(axis=0) / (along**2).sum(axis=0)
        ln_K = -np.diff(feed.ln_phi(liquids, "liquid"), axis=1)[:, 0]
        found = tie_lines(feed, ln_K, np.clip(share, 0.02, 0.98), _STEPS)
        return _shaped(found.turned(((found.second - found.first) * along).sum(axis=0) < 0), shape)

    def _at_the_rows(self, values: Values) -> TieLines:
        return self.remembered(self._from_the_rows, self._rows, values)

    @cached_property
    def _rows(self) -> Conditions:
        rows = self.system.rows
        assert rows is not None
        return Conditions({name: rows[name] for name in self._given(list(rows))})

    def _stable(self, at: Conditions, values: Values) -> TieLines:
        feed, shape = self._feeds(at, values)
        found = TieLines(feed.z * np.nan, feed.z * np.nan, feed.T * np.nan)
        if self.measured:
            near = self.remembered(self._from_the_rows, at, values)
            found = _shaped(TieLines(*(np.where(near.splits, item, np.nan) for item in near)), feed.T.shape)
        if (left := ~found.splits).any():
            for whole, part in zip(found, two_liquids(feed.take(left)), strict=True):
                whole[..., left] = part
        along = np.nan_to_num(found.second - found.first)
        if self.measured:
            is_turned = (along * np.diff(self._measured_liquids(at, feed), axis=1)[:, 0]).sum(axis=0) < 0
        else:
            first, second = _least_miscible(feed)
            is_turned = ((first - second) * along).sum(axis=0) > 0
        return _shaped(found.turned(is_turned), shape)

    def _has_a_third(self, at: Conditions, values: Values) -> Mask:
        found, fails = self.remembered(self._stable, at, values), np.zeros(at.size, dtype=bool)
        if found.splits.any():
            fails[found.splits] = another_liquid(
                self._feeds(at, values)[0]._replace(z=found.first).take(found.splits)
            )
        return fails

    def _plait_point(self, at: Conditions, values: Values) -> Array:
        assert self.measured
        return self.measured.plait_point(float(at["T"][0]), values)


def _least_miscible(feed: Feed) -> tuple[Array, Array]:
    """The two pure components whose mixing costs most, at each point. Liquid I is the richer in the first."""
    pure, ln_phi = np.eye(len(feed.z)), feed.in_one_root("liquid")
    first, second = np.triu_indices(len(pure), 1)
    alone, mixed = (
        gibbs_energy(ln_phi, x[..., None]) for x in (pure, (pure[:, first] + pure[:, second]) / 2)
    )
    worst = np.nan_to_num(mixed - (alone[first] + alone[second]) / 2).argmax(axis=0)
    return pure[:, first[worst]], pure[:, second[worst]]


def _shaped(found: TieLines, shape: tuple[int, ...]) -> TieLines:
    return TieLines(
        found.first.reshape(-1, *shape), found.second.reshape(-1, *shape), found.share.reshape(shape)
    )


def _fraction(side: int, i: int, found: TieLines) -> Array:
    return np.asarray(found[side][i])


def _share(found: TieLines) -> Array:
    return found.share


def _ratio(i: int, found: TieLines) -> Array:
    return np.asarray(found.second[i] / found.first[i])


def _selectivity(i: int, j: int, found: TieLines) -> Array:
    return _ratio(i, found) / _ratio(j, found)

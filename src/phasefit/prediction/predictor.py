"""Posterior draws of one observable at new conditions, from one fit or a weighted pool of fits."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy import special

from phasefit.arrays import Array, Numeric
from phasefit.data import units
from phasefit.data.conditions import Conditions
from phasefit.data.properties import Property
from phasefit.data.quantities import QUANTITIES, usual_unit
from phasefit.measurements.solid_fluid import SATURATED_FEED, SOLUBILITY
from phasefit.models.base import properties_of, remarks_of
from phasefit.prediction.curve import FittedCurve, Setting, by_slopes

_HALVINGS = 22
_POINTS_AT_ONCE = 90
_FLASHES_AT_ONCE = 720  # a mixture's draws are linearised, so a call is small and its overhead counts


@dataclass
class Member:
    """One fit's curve, and how many draws it contributes. The observable need not be the one fitted."""

    curve: FittedCurve
    observable: Property
    count: int

    def __post_init__(self) -> None:
        self.data = self.curve.data
        # A background or an impurity is the analysis's, not the solute's.
        self.model = self.curve.model.without_contaminants
        self.best, self.draws = self._own(self.curve.best), self._own(self.curve.draws.first(self.count))
        self.was_fitted = self.curve.speaks_for(self.observable)
        self._stable_at: dict[object, Conditions | None] = {}

    def _own(self, setting: Setting) -> dict[str, Numeric]:
        own = {self.model.own_name(name): value for name, value in setting.given.items()}
        return {name: value for name, value in own.items() if name in self.model.parameters}

    def curves(self, at: Conditions) -> Array:
        """NaN where the model refuses."""
        name, best, at = self.observable.name, self.best, self._stable(at)
        refused = self.model.refused(name, at, best)
        if self.model.system.shares or self.model.system.carried_from:
            found = self._linearised(name, at)
        elif self.curve.solution.goes_by_slopes:
            found = by_slopes(partial(self._on_its_scale, name, at), best, self.draws)
        else:
            found = self._on_its_scale(name, at, self.draws)
        return np.broadcast_to(np.where(refused, np.nan, found), (self.count, at.size))

    def has_a_value(self, at: Conditions) -> bool:
        """At any point, with the best parameters."""
        return bool(np.isfinite(self.model.compute(self.observable.name, at, self.best)).any())

    def feed_curves(self, at: Conditions) -> Array:
        """Of a solubility. Where the fluid would split in two, that of the whole feed."""
        found = np.array(self.curves(at))
        offered = SATURATED_FEED in properties_of(self.model)
        if offered and not self.model.system.shares and (lost := np.isnan(found).mean(axis=0) > 0.5).any():
            part = Conditions({name: at[name][lost] for name in at})
            refused = self.model.refused(SATURATED_FEED.name, part, self.best)
            found[:, lost] = np.where(refused, np.nan, self._linearised(SATURATED_FEED.name, part))
        return found

    def _stable(self, at: Conditions) -> Conditions:
        """A prediction asks for it several times."""
        key = tuple((name, at[name].tobytes()) for name in at)
        if key not in self._stable_at:
            with np.errstate(all="ignore"):
                found = self.model.stable_conditions(self.observable.name, at, self.model.resolve(self.best))
            self._stable_at = {key: None if found is at else found}
        return self._stable_at[key] or at

    def _linearised(self, name: str, at: Conditions) -> Array:
        """For a model that needs a flash, which is too slow for every draw. ln y is nearly linear in a k."""
        return by_slopes(partial(self._on_its_scale, name, at), self.best, self.draws, 0.1)

    def _on_its_scale(self, name: str, at: Conditions, given: Mapping[str, Numeric]) -> Numeric:
        return self.observable.scale.to(self.model.compute(name, at, given))

    def beyond(self, at: Conditions) -> Array:
        if self.was_fitted:
            mean, variance = self.curve.beyond(self.observable, at, self.count)
        else:
            mean, variance = self.curve.systematic(self.observable, at, self.count)
            variance = variance + self._miss_at(at) ** 2
        if (stable := self._stable(at)) is not at:
            # Where the model splits its liquid, the real one is taken as equally likely to be whole.
            whole, split = (
                self._on_its_scale(self.observable.name, each, self.best) for each in (at, stable)
            )
            mean, variance = mean + (whole - split) / 2, variance + ((whole - split) / 2) ** 2
        return np.stack([mean, np.sqrt(variance)])

    @cached_property
    def miss(self) -> float:
        """The rms error of an observable that the dataset has but the fit did not use; NaN if it has none."""
        name, conditions, dataset = self.observable.name, self.observable.conditions, self.data.dataset
        rows, column = dataset.used, dataset.column(self.observable)
        if factors := self.observable.factors:
            ratios = np.prod(
                [rows.get(own, np.nan) ** power + 0 * rows["T"] for own, power in factors], axis=0
            )
            rows = rows.assign(**{column: np.where(np.isfinite(np.log(ratios)), ratios, np.nan)})
        elif not self.observable.measurable:
            return 0.0
        rows = (
            rows[: 0 if self.model.system.carried_from else None]
            .reindex(columns=[column, *conditions])
            .dropna()
        )
        if self.observable.variable in self.data.observable.conditions:
            rows = rows[:0]  # the column holds what was set, as in a compressed liquid, and not this result
        if rows.empty:  # errors in the fluid reach every observable
            return 0.0 if self.curve.solution.features.is_physical(self.curve.block) else np.nan
        modelled = self.model.compute(name, Conditions({key: rows[key] for key in conditions}), self.best)
        errors = self.observable.scale.to(rows[dataset.column(self.observable)]) - self.observable.scale.to(
            modelled
        )
        return float(np.sqrt((errors**2).mean()))

    def _miss_at(self, at: Conditions) -> Numeric:
        """A ratio of fitted fractions is missed least where none of them is small."""
        if not self.observable.factors or not self.miss:
            return self.miss
        scale, noise = (
            self.data.observable.scale,
            np.median(self.curve.block.variance(self.curve.solution.best_scope)),
        )
        fractions = [self.model.compute(name, at, self.best) for name, _ in self.observable.factors]
        return np.minimum(np.sqrt(noise * sum((scale.stretch(x) / x) ** 2 for x in fractions)), 2 * self.miss)

    def phases(self, at: Conditions) -> list[str]:
        with np.errstate(all="ignore"):
            found = self.model.phase(self.observable.name, at, self.model.resolve(self.best))
        return [found] * at.size if isinstance(found, str) else list(found)

    @cached_property
    def _fitted_phases(self) -> set[str]:
        """Those of the data, in the model to which they were fitted."""
        block = self.curve.block
        fitted = FittedCurve.of(self.curve.solution, block, "")
        return set(Member(fitted, block.observable, 1).phases(self.data.states))

    def flag_outside(self, remarks: list[list[str]], name: str, values: Array) -> None:
        if name not in self.data.rows or (self.model.system.carried_from and name not in QUANTITIES):
            return
        low, high = self.data.rows[name].min(), self.data.rows[name].max()
        unit, slack = usual_unit(name, self.observable.physical), 1e-6 * max(abs(low), abs(high))
        digits = 5 if name == "T" else 4  # enough for a temperature that was measured in °C
        ends = " to ".join(dict.fromkeys(f"{units.from_si(end, unit):.{digits}g}" for end in (low, high)))
        for index in np.flatnonzero((values < low - slack) | (values > high + slack)):
            remarks[index].append(f"{name} is outside the fitted data ({f'{ends} {unit}'.strip()})")

    def remarks(self, at: Conditions) -> list[list[str]]:
        remarks = remarks_of(self.model, self.observable.name, at, self.best)
        stable = self._stable(at)
        for name in at:
            self.flag_outside(remarks, name, at[name])
            for index in np.flatnonzero(stable[name] != at[name]):
                remarks[index].append(
                    f"this is for three phases, with {name} = {stable[name][index]:.3g} in one liquid"
                )
        if self.data.observable == self.observable == SOLUBILITY:
            for items, phase in zip(remarks, self.phases(at), strict=True):
                if phase in ("liquid", "gas + liquid") and phase not in self._fitted_phases:
                    items.append(f"the fluid is {phase} here, and in none of the fitted data")
        if self.model.system.carried_from:
            remarks = [
                [*items, "predicted from fewer components, with no data of this mixture"] for items in remarks
            ]
        elif not self.was_fitted and self.observable.measurable:
            text = f"no measured {self.observable.name} was fitted"
            if np.isnan(self.miss):
                text += ", so there is no predictive interval"
            elif self.observable.log and self.miss:
                text += f", and the model misses those in the data by {self.miss:.2g} rms in the logarithm"
            remarks = [[*items, text] for items in remarks]
        return [sorted(items) for items in remarks]


class Predictor:
    """Arrays are (draws, points), on the scale of the residuals: ln y for a solubility."""

    def __init__(self, members: Sequence[Member]) -> None:
        self.members = list(members)
        self.lead = max(members, key=lambda member: member.count)
        self.observable = self.lead.observable

    def curves(self, at: Conditions) -> Array:
        return self._gather(Member.curves, at)

    def feed_curves(self, at: Conditions) -> Array:
        return self._gather(Member.feed_curves, at)

    def beyond(self, at: Conditions) -> tuple[Array, Array]:
        """The mean and the standard deviation of a new measurement less each curve, with the total uncertainty."""
        mean, sd = self._gather(Member.beyond, at)
        return mean, sd

    def sample_paths(self, at: Conditions) -> Array:
        """One random path of the systematic errors for each draw, through all the points at once."""
        return np.concatenate(
            [member.curve.sample_paths(self.observable, at)[: member.count] for member in self.members]
        )

    def deviates(self) -> Array:
        """(draws, 1) standardised errors, evenly spread so that they add no noise of their own."""
        random = np.random.default_rng(0)
        parts = [special.ndtri((random.permutation(m.count) + 0.5) / m.count) for m in self.members]
        return np.concatenate(parts)[:, None]

    def chance(self, z: Array) -> Array:
        """The predictive probability of lying below a level that is z standard deviations above each draw."""
        return np.asarray(special.ndtr(z).mean(axis=0))

    def quantile(self, share: float, curves: Array, scatter: Array) -> Array:
        """The inverse of `chance`, which holds far into the tails."""
        reach = abs(special.ndtri(share)) * scatter
        low, high = (curves - reach).min(axis=0), (curves + reach).max(axis=0)
        # Heavy tails give a few draws a far wider scatter than the others.
        widest = np.nan_to_num(scatter.max(axis=0) / np.median(scatter, axis=0), nan=1, posinf=1).max(
            initial=1
        )
        for _ in range(_HALVINGS + int(np.log2(widest))):
            middle = (low + high) / 2
            under = self.chance((middle - curves) / scatter) < share
            low, high = np.where(under, middle, low), np.where(under, high, middle)
        return np.asarray((low + high) / 2)

    def remarks(self, at: Conditions) -> list[list[str]]:
        per_member = zip(*(member.remarks(at) for member in self.members), strict=True)
        return [list(dict.fromkeys(text for items in point for text in items)) for point in per_member]

    def _gather(self, method: Callable[[Member, Conditions], Array], at: Conditions) -> Array:
        pieces = [
            np.concatenate([method(member, part) for member in self.members], axis=-2)
            for part in in_pieces(at, _FLASHES_AT_ONCE if self.lead.model.system.shares else _POINTS_AT_ONCE)
        ]
        return np.concatenate(pieces, axis=-1)


def in_pieces(at: Conditions, size: int = _POINTS_AT_ONCE) -> list[Conditions]:
    """Few enough points at a time to keep (draws, points) arrays small."""
    starts = range(0, at.size, size)
    return [Conditions({name: at[name][start : start + size] for name in at}) for start in starts]


def median_and_interval(draws: Array) -> Array:
    """(3, ...) median, low and high. An infinite draw stands for one beyond the range searched."""
    found = np.quantile(draws, [0.5, 0.025, 0.975], axis=0, method="nearest")
    return np.where(np.isfinite(found), found, np.nan)

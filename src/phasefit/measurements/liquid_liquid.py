"""Two liquids in equilibrium: a binary's mutual solubilities and cloud points."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from phasefit.arrays import Array, Index, Mask, Numeric
from phasefit.data.conditions import Conditions
from phasefit.data.dataset import Dataset
from phasefit.data.properties import Property, Scale
from phasefit.data.quantities import TWO_LIQUIDS
from phasefit.data.thermoml.kinds import Filed, Reading
from phasefit.declarations import Derived, Nearest, Parameter, Remark, System, Values
from phasefit.errors import InputError
from phasefit.measurements import ladders
from phasefit.measurements.base import (
    COMPOSITION,
    LOW_PRESSURE,
    Choice,
    Measurement,
    for_a_liquid,
    mean_absolute,
)
from phasefit.measurements.gap_start import for_a_gap
from phasefit.solvers.binodal import Gap, critical_points, gap, over_both
from phasefit.solvers.saturated_feed import feed_at
from phasefit.solvers.stability import another_liquid

FALSE_GAP = Remark("the model has a second miscibility gap, or a third liquid, at this T", "false-gap")

_property = partial(
    Property, scale=Scale.LOGIT, laboratory=COMPOSITION, kind="liquid-liquid", state="two liquids"
)
_TOP = 1.0  # in the logit: the width of a gap below which a miss is one in T rather than in x
_CHECKED = 15  # temperatures at which a false gap is sought
_FEWEST = 3  # temperatures that test a level and a slope
_BEYOND = 0.15  # of T, by which a critical point may lie outside the rows and still be reported
ONE_LIQUID = 1e-12  # a shortfall that marks a row as not reached. Its distance is already in the value.


class LiquidLiquid(Measurement):
    """x_I gamma_I = x_II gamma_II for both components. With no p, the liquids are under their vapour or 1 atm."""

    name = phases = "liquid-liquid"
    columns = tuple(("T", name) for name in TWO_LIQUIDS)
    properties = tuple(
        _property(name, conditions, branch=side)
        for conditions in (("T",), ("T", "p"))
        for name, side in TWO_LIQUIDS.items()
    )
    family = "two liquids"
    needs = frozenset({"liquid"})
    follows = True
    can_fall_short = True
    failure = "the model has one liquid here"
    _is_exact = False  # there are no more rows than parameters

    @classmethod
    def is_wanted(cls, system: System, own: type[Measurement]) -> bool:
        return own.needs_a_pair and not system.shares

    @classmethod
    def models(cls, dataset: Dataset, system: System) -> list[Choice]:
        """Pressure moves a gap little, and a cubic with one k12 seldom places both liquids. So only T decides."""
        usual = for_a_liquid(replace(dataset, frame=dataset.frame[["T"]]), system)
        # A further term must leave something over, or it would pass through every row.
        spare = dataset.used["T"].round().nunique() - _FEWEST
        forms = [form for form in ladders.TWO_LIQUIDS if len(form.added) <= max(spare, 0)]
        if usual.ladder == ladders.CUBIC:
            return [usual._replace(ladder=(*ladders.CUBIC, *forms))]
        compressed = [ladders.HURON_VIDAL] if _is_compressed(dataset.frame) else []
        return [Choice("nrtl", "the data are of two ordinary liquids", ladder=(*forms, *compressed))]

    @classmethod
    def from_thermoml(cls, filed: Filed) -> Reading | None:
        if [state for state in filed.states if state != "gas"] != ["liquid"] * 2 or not filed.is_binary:
            return None
        if "gas" in filed.states and "x" not in filed.fields:
            return None
        taken = filed.take("T", "x", optional=("x_II",) if "gas" in filed.states else ("p", "x_II"))
        pair = filed.pair(taken["x"].compound)
        return Reading("liquid-liquid equilibrium", *pair, taken, True, cls.phases, gives_way=True)

    @property
    def is_fitted(self) -> bool:
        return self.system.two_liquids is not None

    def declare(self) -> Sequence[Parameter]:
        if self.is_fitted and not self._fluid.can_split:
            raise InputError(
                f"{self._fluid.name} has one liquid whatever its parameters. For two, use --model nrtl or uniquac."
            )
        return ()

    def usual(self, available: Sequence[str]) -> Sequence[Property]:
        given = ("T", "p") if "p" in available and self._heeds_pressure else ("T",)
        return [item for item in self.properties if item.name in available and item.conditions == given]

    def adjusted(self, parameters: Mapping[str, Parameter]) -> dict[str, Parameter]:
        if (rows := self.system.two_liquids) is None:
            return {}
        found = for_a_gap(self._fluid, parameters, rows, self._pressure(np.array([rows["T"].median()])))
        self._is_exact = len(rows) <= sum(item.main for item in found.values())
        return found

    def notices(self) -> list[str]:
        if (rows := self.system.two_liquids) is None:
            return []
        found: list[str] = [
            Remark(
                f"No row gives {name}, so the model's value of it is a guess. Measure one point of that liquid.",
                warns=True,
            )
            for name in TWO_LIQUIDS
            if rows[name].isna().all()
        ]
        if self._is_exact:
            text = (
                "There are so few rows of two liquids that the usual parameters can pass through them all. "
                "Such a fit tests nothing, so go by the total uncertainty alone."
            )
            found.append(Remark(text, warns=True))
        if not self._fluid.equation_of_state and rows["p"].max() - rows["p"].min() > LOW_PRESSURE:
            text = f"The rows reach {rows['p'].max() / 1e5:.4g} bar, but this model's gap does not change with p."
            found.append(Remark(text, warns=True))
        return found

    def evaluate(self, observable: str, at: Conditions, values: Values) -> Numeric:
        return self._gap(at, values).liquid(TWO_LIQUIDS[observable])

    def nearest(self, observable: str, at: Conditions, values: Values, measured: Array) -> Nearest:
        found, side, u = self._gap(at, values), TWO_LIQUIDS[observable], logit(measured)
        miss = distance_outside(found, side, u)
        return Nearest(expit(u - side * miss), np.where(found.square > 0, 0.0, ONE_LIQUID))

    def refusals(self, observable: str, at: Conditions, values: Values) -> dict[str, Mask]:
        x, p = self.evaluate(observable, at, values), self._pressure_at(at)
        if not (splits := np.isfinite(x)).any():
            return {}
        fails = np.zeros(at.size, dtype=bool)
        fails[splits] = another_liquid(feed_at(self._fluid, values, at["T"], p, x).take(splits))
        return {Remark("these two liquids fail the tangent-plane test", FALSE_GAP.code): fails}

    def cautions(self, observable: str, at: Conditions, values: Values) -> dict[str, Mask]:
        return {FALSE_GAP: self._gap(at, values).has_another}

    def flaws(self, values: Values) -> list[Remark]:
        if (rows := self.system.two_liquids) is None:
            return []
        T = np.unique(np.linspace(rows["T"].min(), rows["T"].max(), _CHECKED))
        at = Conditions({"T": T, "p": self._pressure(T)})
        (has_a_third,) = self.refusals("x_I", at, values).values() or [False]
        if not (is_false := self._gap(at, values).has_another | has_a_third).any():
            return []
        where = " to ".join(dict.fromkeys(f"{end:.0f}" for end in T[is_false][[0, -1]]))
        return [
            Remark(
                f"The model has a second gap or a third liquid at {where} K, which no row shows.",
                FALSE_GAP.code,
            )
        ]

    def why_no_value(self, observable: str, at: Conditions) -> str:
        return self.failure

    def departure_from_ideal(self, observable: str, at: Conditions, values: Values) -> Numeric:
        """About ln gamma of the minor component."""
        return np.hypot(self._gap(at, values).half_width, 1.0)

    def derived(self, values: Values) -> Sequence[Derived]:
        """With one liquid alone, a critical point would rest on the guess for the other."""
        if (rows := self.system.two_liquids) is None or rows[list(TWO_LIQUIDS)].isna().all().any():
            return ()
        low, high = (1 - _BEYOND) * rows["T"].min(), (1 + _BEYOND) * rows["T"].max()
        points = critical_points(self._fluid, values, low, high, self._pressure)
        where = f", at {rows['p'].median() / 1e5:.4g} bar" if self._heeds_pressure else ""
        found = []
        for name, which, point in zip(("UCST", "LCST"), ("upper", "lower"), points, strict=True):
            meaning = f"{which} critical solution temperature{where}"
            found.append(Derived(name, point.T, "K", meaning, is_temperature=True, solved=True))
            found.append(
                Derived(f"x_{name}", point.x, "", f"solute mole fraction at the {name}", solved=True)
            )
        return found

    def mean_deviations(self, rows: pd.DataFrame, values: Values) -> dict[str, float]:
        """At the rows' own T. Where the model has one liquid, it is held to its least stable composition."""
        misses, relative = [], []
        for item in self.usual(list(rows)):
            own = rows.dropna(subset=[item.name, *item.conditions])
            found = self._gap(Conditions({name: own[name] for name in item.conditions}), values)
            x, measured = expit(found.middle + item.branch * np.nan_to_num(found.half_width)), own[item.name]
            misses += list(x - measured)
            relative += list(np.log(np.where(measured < 0.5, x / measured, (1 - x) / (1 - measured))))
        return {
            "x_percent": 100 * mean_absolute(relative),
            "x": mean_absolute(misses),
            "rmsd_x": mean_absolute(np.square(misses)) ** 0.5,
        }

    @property
    def _heeds_pressure(self) -> bool:
        rows = self.system.two_liquids
        return self._fluid.equation_of_state and rows is not None and _is_compressed(rows)

    def _pressure(self, T: Array) -> Numeric:
        """One that stands for all the rows."""
        rows = self.system.two_liquids
        return rows["p"].median() if rows is not None and self._heeds_pressure else over_both(self._fluid, T)

    def _pressure_at(self, at: Conditions) -> Numeric:
        return at["p"] if "p" in at else over_both(self._fluid, at["T"])

    def _gap(self, at: Conditions, values: Values) -> Gap:
        distinct, state = at.once(_distinct)
        middle, square, has_another = gap(self._fluid, values, distinct["T"], self._pressure_at(distinct))
        return Gap(middle[..., state], square[..., state], has_another[..., state])


def distance_outside(found: Gap, side: int, u: Array) -> Array:
    """How far a composition lies outside one side of a gap, in the logit.

    For a wide gap it is the plain difference. Near a critical point, where that would have no bound in its slope, it
    becomes the difference of the squared distances from the middle, which is in proportion to the miss in T. That
    form goes on where the model has one liquid, and lets a row by the top belong to either side.
    """
    offset = side * (u - found.middle)
    width = np.abs(offset) + np.nan_to_num(found.half_width)
    to_either = (offset**2 - found.square) / (width**4 + _TOP**4) ** 0.25
    on_the_other_side = np.maximum(-offset - _TOP, 0)
    return np.where(on_the_other_side > 0, -np.hypot(to_either, 2 * on_the_other_side), to_either)


def _is_compressed(rows: pd.DataFrame) -> bool:
    """By the upper quartile, so that one misprinted pressure does not decide."""
    return "p" in rows and bool(rows["p"].quantile(0.75) > LOW_PRESSURE)


def _distinct(at: Conditions) -> tuple[Conditions, Index]:
    distinct, state = np.unique(np.column_stack(list(at.values())), axis=0, return_inverse=True)
    return Conditions(dict(zip(at, distinct.T, strict=True))), state.ravel()

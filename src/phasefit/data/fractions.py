"""The mole fractions of three or more components: their columns, and how a source's numbers become them."""

from collections.abc import Iterable, Mapping, Sequence
from enum import Enum
from typing import Any

import numpy as np
import pandas as pd

from phasefit.arrays import Array
from phasefit.data.checks import flag_pure, flag_rows
from phasefit.data.source import rows_named
from phasefit.errors import InputError

MOST_COMPONENTS = 30
SUM_TOLERANCE = 0.0151  # by which three fractions written to two places may miss a sum of 1
_NEGLIGIBLE = 0.002  # by which a fraction that is found by difference may fall below zero


class Fractions(Enum):
    """Those of one phase. The components are numbered from 1, in the order in which the user lists them."""

    LIQUID = "x{}", "liquid"
    GAS = "y{}", "gas"
    FEED = "z{}", "feed"
    FIRST_LIQUID = "x{}_I", "liquid I"
    SECOND_LIQUID = "x{}_II", "liquid II"

    def __init__(self, pattern: str, phase: str) -> None:
        self.pattern, self.phase = pattern, phase

    def names(self, count: int) -> tuple[str, ...]:
        """
        >>> Fractions.SECOND_LIQUID.names(3)
        ('x1_II', 'x2_II', 'x3_II')
        """
        return tuple(self.pattern.format(number) for number in range(1, count + 1))

    def is_in(self, names: Iterable[str]) -> bool:
        return self.pattern.format(1) in names

    def of(self, table: Mapping[str, Any] | pd.DataFrame, count: int) -> Array:
        """(components, points), adding up to 1."""
        amounts = np.array([table[name] for name in self.names(count)], dtype=float)
        return np.asarray(amounts / amounts.sum(axis=0))


LIQUIDS = (Fractions.FIRST_LIQUID, Fractions.SECOND_LIQUID)


def component_names(given: Any) -> Any:
    """From a list, or from text with semicolons, since names hold commas.

    >>> component_names("water; 1,4-dioxane;hexane")
    ['water', '1,4-dioxane', 'hexane']
    """
    names = given.strip("; ").split(";") if isinstance(given, str) else given
    if not isinstance(names, list | tuple) or not all(isinstance(name, str) for name in names) or not names:
        return names
    names = [name.strip() for name in names]
    if not 2 <= len(names) <= MOST_COMPONENTS or not all(names):
        raise InputError(
            f"Name 2 to {MOST_COMPONENTS} components, parted by semicolons: 'water;ethanol;hexane'."
        )
    return names


def with_the_rest(given: Array) -> Array:
    """(components, points), in which a point's one missing fraction is what the others leave."""
    rest = np.round(1 - np.nansum(given, axis=0), 12)
    rest = np.where((rest < 0) & (rest > -_NEGLIGIBLE), 0.0, rest)
    return np.where(np.isnan(given) & (np.isnan(given).sum(axis=0) == 1), rest, given)


def are_impossible(fractions: Array) -> Array:
    """For each point. One with a missing fraction is not."""
    return np.asarray((fractions < 0).any(axis=0) | (np.abs(fractions.sum(axis=0) - 1) > SUM_TOLERANCE))


def put_fractions(
    frame: pd.DataFrame, whose: Fractions, fractions: Array, errors: Array, masses: Sequence[float] = ()
) -> None:
    """In place, as mole fractions that add up to 1. With the molar `masses`, they are given by mass."""
    amounts = fractions / np.reshape(masses or [1.0], (-1, 1))
    with np.errstate(all="ignore"):
        moles = amounts / amounts.sum(axis=0)
        # The slope of one fraction where the others keep their ratios. At a pure end, its limit is left at 1.
        slope = np.nan_to_num(moles * (1 - moles) / (fractions * (1 - fractions)), nan=1.0, posinf=1.0)
    stated = np.where(np.isnan(errors), np.fmax.reduce(errors), errors) * (slope if masses else 1)
    for name, values, error in zip(whose.names(len(moles)), moles, stated, strict=True):
        frame[name] = values
        if np.isfinite(error).any():
            frame[f"u_{name}"] = error


def settle_rows(frame: pd.DataFrame, count: int, notes: list[str], warnings: list[str]) -> None:
    """In place: flag the rows that are no mixture's two phases, and give each tie line its middle as a feed."""
    if not all(whose.is_in(frame) for whose in LIQUIDS):
        whose = Fractions.LIQUID if Fractions.LIQUID.is_in(frame) else Fractions.GAS
        flag_pure(frame, pd.Series(whose.of(frame, count).max(axis=0) == 1, frame.index), warnings)
        return
    first, second = (whose.of(frame, count) for whose in LIQUIDS)
    along = np.nan_to_num(second - first)
    if (are_one := ~along.any(axis=0) & (frame["excluded"] == "").to_numpy()).any():
        flag_rows(frame, are_one, "critical")
        warnings.append(
            f"Not fitted: {rows_named(frame.loc[are_one, 'row'])}, whose two liquids are the same."
        )
    side = np.linalg.svd(along, full_matrices=False)[0][:, 0] @ along
    if (turned := side * np.sign(np.sign(side).sum() or 1) < 0).any():
        for prefix in ("", "u_"):
            one, other = ([prefix + name for name in whose.names(count)] for whose in LIQUIDS)
            if {*one, *other} <= set(frame):
                frame.loc[turned, one + other] = frame.loc[turned, other + one].to_numpy()
        notes.append(
            f"the liquids change names, to be as in the others: {rows_named(frame.loc[turned, 'row'])}"
        )
    frame[list(Fractions.FEED.names(count))] = (first + second).T / 2


def columns_in_order(frame: pd.DataFrame, count: int) -> list[str]:
    """The quantities that it has, and then their uncertainties."""
    names = ["T", "p", *(name for whose in Fractions for name in whose.names(count))]
    return [name for name in (*names, *(f"u_{name}" for name in names)) if name in frame]

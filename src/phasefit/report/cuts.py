"""The isotherms, isobars and isopleths in a table, and which of them a figure shows."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from phasefit.data.observations import levels

MOST_PANELS = 6
_FEWEST_ROWS = 3  # that make a curve
_FULL = 5  # rows, below which a cut gives way to fuller ones
_COVERED = 0.6  # of the rows, below which a table counts as scattered
_WORTH_A_PANEL = 0.1  # of the rows, for one kind of cut
_ROWS_IN_A_WINDOW = 3
_SPAN_OF_T = 0.02  # relative, below which rows at one pressure are no isobar
_ROUGH = 0.25  # in ln p: the width of what counts as roughly one pressure

Fixed = tuple[str, ...]


class Cut(NamedTuple):
    """Rows with the same `fixed` conditions. Those of a window only lie within a range of the one."""

    fixed: Fixed
    rows: pd.DataFrame
    is_window: bool = False

    @property
    def states(self) -> list[dict[str, float]]:
        """At which its curves are drawn: one, or the two ends of a window."""
        values = self.rows[list(self.fixed)]
        return [dict(values.min()), dict(values.max())] if self.is_window else [dict(values.median())]


def cuts(
    rows: pd.DataFrame, kinds: Sequence[Fixed], varied: Sequence[str], roughly: bool = False
) -> list[Cut]:
    """Each row goes to the fullest cut through it. Empty if too many rows lie on none.

    Along a cut, one of the `varied` columns must take several values. An isobar may be only `roughly` one, as
    where a gas at 1 atm stands over water, whose vapour adds to that.
    """
    names = dict.fromkeys(name for kind in kinds for name in kind)
    level = pd.DataFrame({name: levels(rows[name].dropna()) for name in names}, index=rows.index)
    if roughly:
        level["p"] = (np.log(rows["p"] / rows["p"].median()) / _ROUGH).round()
    groups = [level.groupby(list(kind)).ngroup().fillna(-1).to_numpy(int) for kind in kinds]
    sizes = [np.where(group < 0, 0, np.bincount(group + 1)[group + 1]) for group in groups]
    fullest, found = np.argmax(sizes, axis=0), []
    for index, (kind, group) in enumerate(zip(kinds, groups, strict=True)):
        own = (fullest == index) & (sizes[index] >= _FEWEST_ROWS)
        along = [name for name in varied if name not in kind]
        for _, members in rows[own].groupby(group[own]):
            if any(_varies(members, name) for name in along):
                found.append(
                    Cut(kind, members, roughly and "p" in kind and levels(members["p"]).nunique() > 1)
                )
    return found if sum(len(cut.rows) for cut in found) >= _COVERED * len(rows) else []


def _varies(rows: pd.DataFrame, name: str) -> bool:
    values = rows[name]
    is_narrow = name == "T" and np.ptp(values) < _SPAN_OF_T * values.max()
    return bool(values.nunique() >= _FEWEST_ROWS and not is_narrow)


def windows(rows: pd.DataFrame, name: str) -> list[Cut]:
    """Scattered rows, in ranges of one condition that hold about as many each."""
    level = levels(rows[name])
    count = min(max(len(rows) // _ROWS_IN_A_WINDOW, 1), MOST_PANELS)
    window = ((level.rank(method="min") - 1) * count // len(rows)).to_numpy()
    return [Cut((name,), own, level[own.index].nunique() > 1) for _, own in rows.groupby(window)]


def chosen(found: Sequence[Cut], most: int = MOST_PANELS) -> list[Cut]:
    """Of each kind that matters, the fullest in each part of its range."""
    if len(found) <= most:
        return list(found)
    if len(full := [cut for cut in found if len(cut.rows) >= _FULL]) >= most:
        found = full
    kinds = [own for own in _by_kind(found) if _size(own) >= _WORTH_A_PANEL * _size(found)]
    seats = np.ones(len(kinds), dtype=int)
    while seats.sum() < min(most, sum(map(len, kinds))):
        seats[np.argmax([len(own) for own in kinds] / seats)] += 1
    return [
        max((own[index] for index in part), key=lambda cut: len(cut.rows))
        for own, count in zip(kinds, seats, strict=True)
        for part in np.array_split(range(len(own)), count)
    ]


def commonest(found: Sequence[Cut]) -> list[Cut]:
    """Those of the kind with most rows, which can share one pair of axes."""
    return max(_by_kind(found), key=_size)


def _by_kind(found: Sequence[Cut]) -> list[list[Cut]]:
    return [[cut for cut in found if cut.fixed == kind] for kind in dict.fromkeys(cut.fixed for cut in found)]


def _size(found: Sequence[Cut]) -> int:
    return sum(len(cut.rows) for cut in found)

"""Rows that are given a second time: a copy of a file, or a table reprinted in other units."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from phasefit.arrays import Array
from phasefit.data import units
from phasefit.data.checks import flag_rows
from phasefit.data.dataset import Dataset, name_rows

_FEWEST = 3  # distinct rows that must be repeated, unless the table has no more
_MOSTLY = 0.8  # of the rows at conditions met before. New measurements agree in every digit far less often.
_COARSEST, _FINEST = 6e-3, 1e-9  # relative rounding
_NEIGHBOURS = 12


def mark_repeats(datasets: Sequence[Dataset], included: Sequence[bool]) -> list[Dataset]:
    """Flag and leave out, with a warning, the rows that repeat earlier ones to within their rounding.

    In a dataset that has them `included` they are only flagged.
    """
    marked: list[Dataset] = []
    for dataset, include in zip(datasets, included, strict=True):
        earlier = [other for other in marked if _comparable(dataset, other)]
        for other in [*earlier, None]:
            dataset = _marked(dataset, other or dataset, include)
        marked.append(dataset)
    return marked


def _comparable(one: Dataset, other: Dataset) -> bool:
    same = (one.solute, one.components, one.cosolute) == (other.solute, other.components, other.cosolute)
    own, others = set(one.quantities), set(other.quantities)
    return same and len(own & others) > 1 and (own <= others or others <= own)


def _marked(dataset: Dataset, original: Dataset, include: bool) -> Dataset:
    names = [name for name in dataset.quantities if name in original.quantities]
    rows, first = (part.used.dropna(subset=names) for part in (dataset, original))
    rows = rows[~rows["flags"].str.contains("repeated")]
    if rows.empty or first.empty or len(names) < 2:
        return dataset
    (values, slack), (known, known_slack) = _rounded(dataset, rows, names), _rounded(original, first, names)
    size = np.median(np.abs(known), axis=0)
    size[size == 0] = 1.0
    near = KDTree(known / size).query(values / size, list(range(1, min(_NEIGHBOURS, len(known)) + 1)))[1]
    agree = np.abs(values[:, None] - known[near]) <= slack[:, None] + known_slack[near]
    # Duplicate analyses are declared, and a table that is named twice is refused later.
    other = first["sample"].to_numpy()[near] != rows["sample"].to_numpy()[:, None]
    if original is dataset:
        other &= first.index.to_numpy()[near] < rows.index.to_numpy()[:, None]
    agree &= other[..., None]
    repeated = agree.all(axis=-1).any(axis=1)
    met = (agree.sum(axis=-1) >= len(names) - 1).any(axis=1)
    enough = _FEWEST if original is dataset else min(_FEWEST, len(np.unique(values, axis=0)))
    if len(np.unique(values[repeated], axis=0)) < enough or repeated.sum() < _MOSTLY * met.sum():
        return dataset

    frame = dataset.frame.copy()
    flag_rows(frame, frame.index.isin(rows.index[repeated]), "repeated", leave_out=not include)
    if include:
        return replace(dataset, frame=frame)
    where = "its own earlier rows" if original is dataset else f"rows of {original.id}"
    warning = (
        f"{repeated.sum()} rows repeat {where} to within rounding, and are fitted only once "
        f"({name_rows(rows[repeated], 4)}). If they are new measurements, use --include repeated."
    )
    return replace(dataset, frame=frame, warnings=(*dataset.warnings, warning))


def _rounded(dataset: Dataset, rows: pd.DataFrame, names: Sequence[str]) -> tuple[Array, Array]:
    """The values in SI, and half a unit of the last digit that their source printed."""
    slack = []
    for name in names:
        unit = dataset.unit(name)
        shown = np.asarray(units.from_si(rows[name].to_numpy(), unit))
        leading = 10 ** np.floor(np.log10(np.maximum(np.abs(shown), 1e-300)) + 1e-9)
        digits = np.full(len(shown), 9)
        for count in range(8, -1, -1):
            scaled = shown / leading * 10**count
            digits[np.abs(scaled - scaled.round()) < 1e-11 * 10**count] = count
        # Zeros at the end are lost, so a value is taken to have as many digits as is usual in its column.
        last = leading / 10 ** np.maximum(digits, np.median(digits))
        size = np.abs(rows[name].to_numpy())
        slack.append(
            np.clip(units.to_si(0.501 * last, unit, difference=True), _FINEST * size, _COARSEST * size)
        )
    return rows[list(names)].to_numpy(), np.column_stack(slack)

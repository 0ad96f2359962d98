"""Choosing the rows to fit, by comparisons such as 'p_atm<=50' and by flags."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from phasefit.data import units
from phasefit.data.dataset import Dataset
from phasefit.data.quantities import FLAGS
from phasefit.data.tables.headers import parse_header
from phasefit.data.tables.meanings import NO_UNIT
from phasefit.data.uncertainty import plain_number, si_unit
from phasefit.errors import InputError, unknown

_COMPARISON = re.compile(r"([^<>=!]+)(<=|>=|==|!=|<|>|=)([^<>=!]+)")
# The signs of (value - bound) that each operator accepts.
_SIGNS = {"<": [-1], "<=": [-1, 0], ">": [1], ">=": [0, 1], "==": [0], "=": [0], "!=": [-1, 1]}
_ROUND_OFF = 1e-12


def _split(comparison: str) -> tuple[str, str, str]:
    match = _COMPARISON.fullmatch(comparison.replace("≤", "<=").replace("≥", ">=").replace("≠", "!="))
    if not match or not match[1].strip():
        raise InputError(
            f"Cannot read the comparison {comparison!r}. "
            "Write one at a time, such as 'p_atm<=50' or 'T>=35 K'."
        )
    return match[1].strip(), match[2], match[3].strip()


def quantity_of(comparison: str) -> str:
    """The quantity that a comparison tests. A name that is none of ours, such as 'row', comes back as it is.

    >>> quantity_of("p_atm<=50"), quantity_of("row!=7")
    ('p', 'row')
    """
    left = _split(comparison)[0]
    header = parse_header(left)
    return header.name if header else left


def _bound(dataset: Dataset, comparison: str) -> tuple[str, float]:
    """The column that a comparison tests, and its bound in that column's unit."""
    left, operator, right = _split(comparison)
    what = f"In {comparison!r}"
    names = [*dataset.quantities, "row"]
    name = left if left in names else quantity_of(comparison)
    if name not in names:
        raise InputError(f"{what}: {unknown('quantity', left, names)}")
    si, header = si_unit(dataset, name), parse_header(left)
    if name == left:
        return name, plain_number(right, what) if si is None else units.read_measured(right, si, what)
    assert header
    number, unit = units.split_quantity(right, what)
    if si is None:
        raise InputError(f"{what}: this table has no units. Write '{name}{operator}{number:g}'.")
    if not header.problem and header.species.casefold() not in ("", (dataset.solute or "").casefold()):
        raise InputError(
            f"{what}: {header.species!r} is neither a unit nor the solute. Write it like 'y_ppm>1'."
        )
    if header.basis or header.base or header.reciprocal:
        raise InputError(
            f"{what}: rows are chosen by mole fraction, not on a mass basis, by logarithm or by reciprocal. "
            " Write 'y_ppm>1'."
        )
    if header.caseless_mega or header.problem not in ("", NO_UNIT):
        problem = header.problem or "the unit could be MPa or mPa"
        raise InputError(f"{what}: {problem}. Write it like 'p_MPa<=5' or 'T>=35 K'.")
    if unit and not header.is_bare:
        raise InputError(f"{what}: both sides have a unit. Keep one of them.")
    return name, units.read_measured(f"{number * header.scale!r} {unit or header.unit}".strip(), si, what)


def _holds(dataset: Dataset, comparison: str) -> pd.Series:
    left, operator, right = _split(comparison)
    if left == "lab":
        if operator not in ("=", "==", "!="):
            raise InputError(f"In {comparison!r}: laboratories have no order. Use lab=NAME or lab!=NAME.")
        return (dataset.laboratories == right) != (operator == "!=")
    name, bound = _bound(dataset, comparison)
    values = dataset.frame[name].astype(float)
    signs = np.sign(values - bound).mask(np.isclose(values, bound, rtol=_ROUND_OFF, atol=0), 0)
    return signs.isin(_SIGNS[_split(comparison)[1]])


def _lift(flags: str, excluded: str, include: Sequence[str]) -> str:
    """A row's reason for exclusion once the flags in `include` no longer count."""
    names = [name for name in flags.split(";") if name in FLAGS and FLAGS[name].left_out]
    lifted = {FLAGS[name].meaning for name in names if name in include}
    reasons = excluded.split("; ")
    if lifted.isdisjoint(reasons):
        return excluded
    reasons += [FLAGS[name].meaning for name in names]
    return "; ".join(reason for reason in dict.fromkeys(reasons) if reason not in lifted)


def select(dataset: Dataset, where: Sequence[str] = (), include: Sequence[str] = ()) -> Dataset:
    """Bring back the rows flagged with a name in `include`, then exclude those that fail a comparison.

    No row is dropped, and one that is already excluded keeps its reason.
    """
    for name in include:
        if name not in FLAGS:
            raise unknown("flag", name, FLAGS)
    frame = dataset.frame.copy()
    if include:
        frame["excluded"] = [
            _lift(*row, include) for row in zip(frame["flags"], frame["excluded"], strict=True)
        ]
    for comparison in where:
        fails = ~_holds(dataset, comparison) & (frame["excluded"] == "")
        frame.loc[fails, "excluded"] = f"does not meet '{comparison.strip()}'"
    return replace(dataset, frame=frame)

"""The limits within which a user can measure: T=250:320 K, p=:50 bar, or one value."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from phasefit.data import units
from phasefit.data.quantities import QUANTITIES
from phasefit.errors import InputError, unknown

_SLACK = 1e-6  # of a limit, which a change of units may cost


class Range(NamedTuple):
    """In SI. An open end is infinite."""

    low: float
    high: float

    def holds(self, values: pd.Series) -> pd.Series:
        return values.between(self.low - _SLACK * abs(self.low), self.high + _SLACK * abs(self.high))


def read_limits(within: Mapping[str, Any], names: Sequence[str], physical: bool) -> dict[str, Range]:
    for name in within.keys() - set(names):
        raise unknown("variable to limit", name, names)
    return {name: _range(name, given, physical and name in QUANTITIES) for name, given in within.items()}


def _range(name: str, given: Any, known: bool) -> Range:
    """
    >>> _range("p", ":2 bar", True), _range("x", (0.1, 0.4), True), _range("T", "300 K", True)
    (Range(low=-inf, high=200000.0), Range(low=0.1, high=0.4), Range(low=300.0, high=300.0))
    """
    parts = list(given) if isinstance(given, list | tuple) else str(given).split(":")
    texts = ["" if part is None else str(part).strip() for part in parts]
    if len(texts) > 2 or not any(texts):
        raise InputError(
            f"Cannot read the limits {given!r} of {name}. Write them like '250:320 K', ':50 bar' or '300 K'."
        )
    written = [units.split_quantity(text, name)[1] if text else "" for text in texts]
    unit, si = max(written), QUANTITIES[name].si if known else ""
    ends = [
        units.read_quantity(text if own else f"{text} {unit}".strip(), si, name, need_unit=True)
        if text
        else None
        for text, own in zip(texts, written, strict=True)
    ]
    low, high = -np.inf if ends[0] is None else ends[0], np.inf if ends[-1] is None else ends[-1]
    if low > high:
        raise InputError(f"The limits {given!r} of {name} run backwards. Give the lower one first.")
    if known and QUANTITIES[name].positive:
        if high <= 0:
            raise InputError(f"The limits {given!r} leave no {name} above zero. Check them and their unit.")
        low = low if low > 0 else -np.inf
    if known and QUANTITIES[name].is_fraction and any(end and not 0 <= end <= 1 for end in ends):
        raise InputError(
            f"The limits {given!r} of {name} are not mole fractions. Add a unit, such as '1:5 %'."
        )
    return Range(low, high)

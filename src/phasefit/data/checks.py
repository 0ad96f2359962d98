"""The values that no measurement can have."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from phasefit.arrays import Mask
from phasefit.data.quantities import FLAGS, QUANTITIES, TWO_LIQUIDS
from phasefit.data.source import rows_named
from phasefit.errors import InputError

_CORRECT_IT = "Correct the value or its unit, or mark the row in an 'excluded' column."


def flag_rows(frame: pd.DataFrame, rows: pd.Series | Mask, flag: str, leave_out: bool = True) -> None:
    """In place, where `rows` is true. A row that is already left out keeps its reason."""
    frame.loc[rows, "flags"] = (frame.loc[rows, "flags"] + f";{flag}").str.lstrip(";")
    if leave_out:
        frame.loc[rows & (frame["excluded"] == ""), "excluded"] = FLAGS[flag].meaning


def flag_pure(frame: pd.DataFrame, pure: pd.Series, warnings: list[str]) -> None:
    """Flag and exclude, in place, the end points that a mixture's table may list."""
    pure = pure & (frame["excluded"] == "")
    flag_rows(frame, pure, "pure")
    if pure.any() and "x" not in frame:  # a liquid's pure ends have their use, and the verdict says which
        warnings.append(f"Not fitted: {rows_named(frame.loc[pure, 'row'])}, of a pure substance.")


def fault(name: str, values: pd.Series, over_a_liquid: bool = False) -> tuple[pd.Series, str]:
    """Which values are impossible, and why. NaN is not."""
    if name.startswith("u_"):
        return values < 0, "an uncertainty cannot be negative"
    variable = QUANTITIES[name]
    label = variable.label
    if name in TWO_LIQUIDS:
        return (values <= 0) | (values >= 1), f"{name} must be above 0 and below 1"
    if name == "x" or (name == "y" and not over_a_liquid):
        return (values <= 0) | (values > 1), f"the {label} must be above 0 and at most 1"
    if variable.is_fraction:
        return (values < 0) | (values > 1), f"the {label} must be from 0 to 1"
    if variable.positive:
        return (
            values <= 0,
            f"the {label} must be above {'absolute zero' if variable.si in ('K', 'Pa') else 'zero'}",
        )
    return values > np.inf, ""


def check_ranges(
    frame: pd.DataFrame,
    names: list[str],
    place: Callable[[str, int], str],
    advice: Callable[[str, int], str] = lambda name, index: "",
) -> None:
    """Refuse impossible values in the rows to be fitted. `place` and `advice` take a quantity and an index."""
    for name in names:
        bad, why = fault(name, frame[name], "x" in frame or "B" in frame)
        if np.isinf(frame[name]).any():
            bad, why = np.isinf(frame[name]), "it is too large"
        rows = frame.loc[bad & (frame["excluded"] == ""), "row"]
        if len(rows):
            more = f" (also {rows_named(rows.iloc[1:])})" if len(rows) > 1 else ""
            remedy = advice(name, rows.index[0]) or _CORRECT_IT
            raise InputError(f"row {rows.iloc[0]}, {place(name, rows.index[0])}: {why}{more}. {remedy}")

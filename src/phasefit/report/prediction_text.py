"""A table of predictions for people and for programs."""

import math
import shlex
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from phasefit.measurements.solid_fluid import GAS_ONLY
from phasefit.measurements.solids import MELTED
from phasefit.prediction.values import MOLE_FRACTION
from phasefit.report.numbers import MISSING, OF_A_RESULT, number, plus_minus, resolution, rounded, span
from phasefit.report.prediction_units import in_display_units, unit_suffix
from phasefit.report.subject import named_solute
from phasefit.report.tables import Table

LEGEND = (
    "Intervals are 95 %. Credible: the model's curve. "
    "Predictive: a new measurement in any laboratory; design with this one."
)


def condition_columns(table: pd.DataFrame) -> list[str]:
    return [
        name
        for name in table.columns[: table.columns.get_loc("quantity")]
        if name not in ("variant", "weight")
    ]


def as_records(table: pd.DataFrame) -> Any:
    """One object for one answer, and a list for several. A comparison's variants stand inside the stacked answer."""
    shared = {key: table.attrs[key] for key in ("warnings", "pairs") if key in table.attrs}
    records = [_record(row) | shared for row in table.to_dict("records")]
    if "variant" in table:
        count = len(table) // table["variant"].nunique()
        records = [records[i] | {"variants": records[count + i :: count]} for i in range(count)]
    elif len(records) > (count := table.attrs.get("states", len(records))):
        records = [records[i] | {"also": records[count + i :: count]} for i in range(count)]
    elif len(records) > 1 and table["quantity"].is_unique:
        # One state with several observables, such as H and V.
        return records[0] | {"also": records[1:]}
    return records[0] if len(records) == 1 else records


def _record(row: dict[str, Any]) -> dict[str, Any]:
    for prefix in ("", "predictive_", "enhancement_", "least_y_", "spread_"):
        if f"{prefix}low" in row:
            row[f"{prefix}interval"] = [row.pop(f"{prefix}low"), row.pop(f"{prefix}high")]
    return row


def as_tables(table: pd.DataFrame) -> Iterator[tuple[Table, list[str]]]:
    """For each quantity its rows, and the doubts to print before them. A mixture has so many that they share one."""
    table = in_display_units(table)
    conditions, suffixes = condition_columns(table), {name: unit_suffix(table, name) for name in "Ty"}
    titles = [
        named_solute(f"{quantity} ({unit})" if unit else str(quantity), table.attrs.get("solute"))
        for quantity, unit in zip(table["quantity"], table["unit"], strict=True)
    ]
    groups = [
        (str(title), group) for title, group in table.groupby(pd.Series(titles, table.index), sort=False)
    ]
    if is_a_mixture := "components" in table.attrs:
        by_state = table.assign(quantity=titles).groupby(conditions, sort=False)
        groups = [("value", pd.concat(group for _, group in by_state))]
    for title, group in groups:
        notes: dict[str, int] = {}
        rows, before = [], None
        for row in group.to_dict("records"):
            cells = {"variant": f"{row['variant']} ({row['weight']:.2f})"} if "variant" in row else {}
            state = {name: number(row[name], 5) for name in conditions}
            cells |= dict.fromkeys(state, "") if is_a_mixture and state == before else state
            if is_a_mixture:
                cells["quantity"], before = row["quantity"].removesuffix(f" ({MOLE_FRACTION})"), state
            elif group["phase"].any():
                cells["phase"] = row["phase"] or MISSING
            cells |= _answer(row, title, suffixes)
            marks = [notes.setdefault(text, len(notes) + 1) for text in row["remark"].split("; ") if text]
            rows.append(cells | {"flags": ",".join(map(str, marks))})
        headers = [header for header in rows[0] if header != "flags" or notes]
        lines = [f"[{mark}] {text}" for text, mark in notes.items()]
        yield [headers, *([row[header] for header in headers] for row in rows)], lines


def pair_table(table: pd.DataFrame) -> Table:
    rows = [
        [item["name"], plus_minus(item["value"], item["uncertainty"]), item["source"]]
        for item in table.attrs.get("pairs", ())
    ]
    return [["Pair", "Value", "From"], *rows]


def remedies(table: pd.DataFrame, result: str, question: str) -> list[str]:
    """For an answer that was withheld, the commands that would give one."""
    other, found = shlex.quote(f"{result}-peng-robinson"), []
    refit = f"phasefit fit {shlex.quote(result)} --model peng-robinson --out {other}"
    first_with = {code: row for row, codes in list(enumerate(table.attrs["codes"]))[::-1] for code in codes}
    if GAS_ONLY in first_with:
        found.append(f"For a liquid, refit and ask again: {refit} && phasefit predict {other} {question}")
    if MELTED in first_with and {"T_K", "p_atm"} <= set(table) and "y" not in table:
        row = table.iloc[first_with[MELTED]]
        state = f"--T '{row['T_K']:g} K' --p '{row['p_atm']:.6g} atm' --quantity y_vapour"
        found.append(
            f"It condenses as a liquid there. For the vapour over that: {refit} && phasefit predict {other} {state}"
        )
    return found


def _answer(row: dict[str, Any], title: str, suffixes: Mapping[str, str]) -> dict[str, str]:
    def ends(prefix: str, error: float = math.nan) -> str:
        return span([row[f"{prefix}low"], row[f"{prefix}high"]], error)

    predictive = (row["predictive_high"] - row["predictive_low"]) / 4
    error = resolution((row["high"] - row["low"]) / 4, predictive / OF_A_RESULT)
    (median,), power = rounded([row["median"]], error)
    cells = {
        title: "none" if median == MISSING else median + power,
        "credible": ends("", error),
        "predictive": ends("predictive_"),
    }
    if "spread_low" in row:
        cells["variants' medians"] = ends("spread_", error)
    if "enhancement" in row:
        cells["enhancement"] = number(row["enhancement"], 3)
    if "allowed_y" in row:
        cells[f"allowed at {100 * row['confidence']:g} %{suffixes['y']}"] = number(row["allowed_y"], 3)
    if "least_y" in row:
        cells[f"least y{suffixes['y']}, predictive"] = f"{number(row['least_y'], 3)} ({ends('least_y_')})"
    if "probability" in row:
        cells[f"frost point{suffixes['T']}"] = number(row["frost_point"])
        cells["chance of freeze-out"] = _chance(row["probability"])
    return cells


def _chance(share: float) -> str:
    if math.isnan(share):
        return "unknown"
    return "< 0.1 %" if share < 0.001 else "> 99.9 %" if share > 0.999 else f"{100 * share:.1f} %"

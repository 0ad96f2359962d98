"""What to measure next, for people and for programs."""

from pathlib import Path
from typing import Any

import pandas as pd

from phasefit.data import units
from phasefit.data.display import printed
from phasefit.data.quantities import column_name, usual_unit
from phasefit.prediction.suggestions import Suggestion, Suggestions
from phasefit.report.numbers import number, percent
from phasefit.report.symbols import axis_label
from phasefit.report.tables import Table

_ROWS_NAMED = 8


def as_frame(found: Suggestions, among: str | Path | pd.DataFrame | None) -> pd.DataFrame:
    """The conditions or the user's own rows, and then what each would bring. Columns are in K, atm and mol/mol."""
    physical, places = found.chosen[0].properties[0].physical, [item.place for item in found.chosen]

    def usual(states: pd.DataFrame) -> pd.DataFrame:
        columns = {
            column_name(name, physical): units.from_si(states[name], usual_unit(name, physical))
            for name in states
        }
        return pd.DataFrame(columns)

    if isinstance(among, pd.DataFrame):
        rows = among.iloc[places].copy()
    elif found.table:
        rows = usual(found.table.rows.loc[places])
        rows.insert(0, "row", found.table.numbers[places].to_numpy())
    else:
        rows = usual(pd.DataFrame([_conditions(item) for item in found.chosen]))
    expected = usual(pd.DataFrame([_expected(item) for item in found.chosen])).add_prefix("expected_")
    added = {
        "measure": [_measured(item) for item in found.chosen],
        **{name: column.to_numpy() for name, column in expected.items()},
        "total_sd": [item.total.sd for item in found.chosen],
        "remaining": [_share(item.total.sd, found) for item in found.chosen],
        "predictive_sd": [item.total.predictive_sd for item in found.chosen],
        "remark": ["; ".join(item.remarks) for item in found.chosen],
    }
    for name, column in added.items():
        rows[f"suggested_{name}" if name in rows else name] = column
    rows.attrs = {
        "target": found.aim.name,
        "unit": found.aim.unit,
        "total_sd_now": found.now.sd,
        "predictive_sd_now": found.now.predictive_sd,
        "total_sd_after_many": found.after_many.sd,
        "total_sd_elsewhere": found.elsewhere.sd,
        "laboratory": found.laboratory,
        "can_help": found.can_help,
        "notes": [answer(found), *notes(found)],
        "warnings": warnings(found),
    }
    return rows


def as_records(frame: pd.DataFrame) -> list[dict[str, Any]]:
    """A list, also of one."""
    return [
        {"index": index, **row, **frame.attrs}
        for index, row in zip(frame.index, frame.to_dict("records"), strict=True)
    ]


def as_table(found: Suggestions) -> Table:
    def shown(name: str, value: float) -> str:
        return number(units.from_si(value, found.display.unit(name)), 5 if name == "T" else 3)

    def expect(name: str, value: float) -> str:
        return f"{name} = {shown(name, value)} {printed(found.display.unit(name))}".strip()

    names = list(dict.fromkeys(name for item in found.chosen for name in _conditions(item)))
    rows = []
    for item in found.chosen:
        cells = {"row": str(found.table.numbers[item.place])} if found.table else {}
        cells["measure"] = _measured(item)
        for name in names:
            header = axis_label(name, found.display.unit(name)) if item.properties[0].physical else name
            cells[header] = shown(name, item.state[name]) if name in _conditions(item) else ""
        cells["expect"] = ", ".join(expect(*pair) for pair in _expected(item).items())
        cells["total then"] = _size(item.total.sd, found)
        cells["of today's"] = percent(_share(item.total.sd, found))
        cells["remark"] = "; ".join(item.remarks)
        rows.append(cells)
    headers = [header for header in rows[0] if any(row[header] for row in rows)]
    return [headers, *([row[header] for header in headers] for row in rows)]


def answer(found: Suggestions) -> str:
    aim, count = found.aim, len(found.chosen)
    target = f"the predicted {aim.name}" if len(aim.states) else aim.name
    if len(aim.states) > 1:
        target += f", on average over {'the range' if aim.over_the_range else 'the states named'},"
    where = f"the laboratory of {found.laboratory}" if found.laboratory else "a new laboratory"
    return (
        f"The total uncertainty of {target} is {_size(found.now.sd, found)}. "
        f"{'This measurement' if count == 1 else f'These {count} measurements'} in {where} "
        f"would leave {_size(found.chosen[-1].total.sd, found)}."
    )


def notes(found: Suggestions) -> list[str]:
    """What else could be done, and what would remain."""
    lines = []
    if found.can_help and found.many > len(found.chosen):
        lines.append(
            f"{found.many} states spread over the candidates would leave {_size(found.after_many.sd, found)}."
        )
    if found.better_elsewhere:
        lines.append(
            f"In another laboratory, the best {len(found.chosen)} would leave {_size(found.elsewhere.sd, found)}. "
            "Ask for those with --lab new."
        )
    if len(found.aim.states):
        before, after = (_size(total.predictive_sd, found) for total in (found.now, found.chosen[-1].total))
        lines.append(
            "A predictive interval also includes the errors of whoever measures the value. "
            f"With those, {before} would become {after}."
        )
    return lines


def warnings(found: Suggestions) -> list[str]:
    lines = [*found.problems, *(found.table.warnings if found.table else ())]
    if found.table and found.left_out:
        numbers = [str(found.table.numbers[place]) for place in found.left_out]
        more = f" and {len(numbers) - _ROWS_NAMED} more" if len(numbers) > _ROWS_NAMED else ""
        lines.append(
            f"Not considered: row {', '.join(numbers[:_ROWS_NAMED])}{more}. Such a row is incomplete, "
            "outside the limits, or where the model does not have the phases."
        )
    if len(found.chosen) < found.asked_for:
        lines.append(f"Only {len(found.chosen)} of the {found.asked_for} states asked for can be measured.")
    if not found.can_help:
        whose = "from the same laboratory" if found.laboratory else "from one further laboratory"
        lines.append(
            f"More points {whose} cannot help much: {found.many} of the candidates would still leave "
            f"{_size(found.after_many.sd, found)}. What remains does not average away."
        )
    return lines


def _conditions(item: Suggestion) -> dict[str, float]:
    return {name: item.state[name] for name in item.properties[0].conditions}


def _expected(item: Suggestion) -> dict[str, float]:
    return {each.variable: item.state[each.variable] for each in item.properties}


def _measured(item: Suggestion) -> str:
    return ", ".join(each.name for each in item.properties)


def _share(total: float, found: Suggestions) -> float:
    return total / found.now.sd if found.now.sd else 1.0


def _size(total: float, found: Suggestions) -> str:
    return f"± {number(total, 2)} {printed(found.aim.unit)}".strip()

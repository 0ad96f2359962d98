"""Where the table is in a grid: its title, headers, row of units and rows of data."""

import re
from itertools import zip_longest
from statistics import median_high
from typing import NamedTuple

from phasefit.data.options import ReadOptions
from phasefit.data.source import (
    MAX_PREAMBLE,
    Grid,
    Row,
    Table,
    as_text,
    check_rows,
    rows_named,
    with_unit,
)
from phasefit.data.tables import vocabulary
from phasefit.data.tables.blocks import column_for_each_substance, take_titles, with_titles
from phasefit.data.tables.headers import is_power_of_ten, is_unit, parse_header
from phasefit.data.tables.numbers import holds_number, is_missing, is_number
from phasefit.data.tables.shapes import condition_in, heading_in, reshaped
from phasefit.data.tables.vocabulary import STATES_UNCERTAINTY
from phasefit.errors import InputError

_SUMMARY = re.compile(r"(?i)(?:total|sum|mean|average|median):?")
_NUMBERED = re.compile(r"(?<![A-Za-z])[xyzw]_?[1-9₁-₉]")  # the fraction of one component among several


class _Likeness(NamedTuple):
    """Of a row to the headers. The fields count in this order."""

    score: int
    wide: bool
    uncommented: bool


def _numbers(row: Row) -> int:
    return 0 if heading_in(row) else sum(map(holds_number, row.cells))


def _texts(row: Row) -> list[str]:
    return [" ".join(as_text(cell).split()) for cell in row.cells]


def _units_below(header: Row, below: Row, raw: bool) -> list[str] | None:
    """The units that `below` gives, if it is a row of units."""
    # A header merged over both rows stands in both.
    cells = [
        "" if cell == name else cell
        for name, cell in zip_longest(_texts(header), _texts(below), fillvalue="")
    ]
    if heading_in(below):
        return None
    numbers = [cell for cell in cells if is_number(cell) or (holds_number(cell) and not is_unit(cell))]
    if not all(map(is_power_of_ten, numbers)) or (below.comment and len(below.cells) != len(header.cells)):
        return None
    # Beside numbers, a 'K' or a 'bar' is a unit only under a quantity. Elsewhere it may be a label.
    under = zip(_texts(header), cells, strict=False)
    found = any(is_unit(cell) and (not numbers or parse_header(name)) for name, cell in under)
    if not found and not (raw and not numbers and not below.comment and not all(map(is_missing, cells))):
        return None
    return ["" if is_missing(cell.strip("()[] ")) or cell.strip("()[]") == "1" else cell for cell in cells]


def _score(row: Row, units: list[str], options: ReadOptions) -> int:
    """How much a row looks like the headers."""
    mapped = {name.strip().casefold() for name in options.columns}
    score = 0
    for text, unit in zip(_texts(row), [*units, *[""] * len(row.cells)], strict=False):
        if text.casefold() in mapped or text.casefold() in vocabulary.LABEL_COLUMNS:
            score += 2
        elif condition_in(text):
            score += 1
        elif options.is_multicomponent and _NUMBERED.search(text):
            score += 2
        elif text and (header := parse_header(with_unit(text, unit))):
            score += 1 if header.problem or header.weak else 2
    return score


def _find_header(grid: Grid, options: ReadOptions) -> tuple[int, list[str] | None]:
    """The header's index (-1 if there is none), and the row of units below it."""
    rows = grid.rows

    def units_of(index: int) -> list[str] | None:
        return _units_below(rows[index], rows[index + 1], options.raw) if index + 1 < len(rows) else None

    if grid.headed:
        return 0, units_of(0)
    data = [row for row in rows[:: len(rows) // 200 + 1] if not row.comment and _numbers(row)]
    usual = median_high([_numbers(row) for row in data] or [1])
    width = median_high([sum(cell != "" for cell in row.cells) for row in data] or [1])
    best, found, best_units = _Likeness(-1, False, False), -1, None
    for index, row in enumerate(rows[:MAX_PREAMBLE]):
        numbers, filled = _numbers(row), sum(cell != "" for cell in row.cells)
        if heading_in(row):
            continue
        conditions = [each.name for each in map(condition_in, row.cells) if each]
        one_for_each = len(conditions) == numbers > 1 and len(set(conditions)) == 1  # as in 140 K, 150 K
        if one_for_each and filled - numbers <= 1 and not options.raw:
            numbers = 0
        if not row.comment and numbers >= usual and (numbers == filled or best.score > 1 or best.wide):
            break
        wide = filled >= (width if row.comment else usual)
        if 2 * numbers >= filled or (row.comment and not wide) or (best_units and index == found + 1):
            continue
        units = units_of(index) if wide or not options.raw else None
        rank = _Likeness(0 if options.raw else _score(row, units or [], options), wide, not row.comment)
        if rank >= best and (rank.score or wide):
            best, found, best_units = rank, index, units
    return found, best_units


def _check_widths(grid: Grid, header: Row, rows: list[Row], warnings: list[str]) -> None:
    """In a text file, a cell too many or too few can put numbers under the wrong headers."""
    width = len(header.cells)
    named = max((index + 1 for index, cell in enumerate(header.cells) if cell != ""), default=width)
    for row in rows:
        if len(row.cells) == width or heading_in(row):
            continue
        count = f"row {row.number} has {len(row.cells)} cells, but the header has {width}."
        if grid.separator == " ":
            raise InputError(f"{count} Write - in an empty cell, or separate the cells with commas or tabs.")
        beyond = [cell for cell in row.cells[named:] if cell != ""]
        if len(row.cells) > width and beyond and not str(beyond[0]).startswith("#"):
            advice = "Give each column a header, or delete the extra cell."
            if grid.separator == ",":
                advice += " With decimal commas, separate the cells with semicolons."
            raise InputError(f"{count} {advice}")
    if short := [row.number for row in rows if len(row.cells) < named and not heading_in(row)]:
        warnings.append(
            f"There are fewer cells than headers in {rows_named(short)}. Check that none slipped."
        )


def _is_prose(row: Row, separator: str | None) -> bool:
    """A sentence may hold the separator, and numbers after it."""
    if STATES_UNCERTAINTY.search(row.text):
        return True
    if separator == " ":
        return not holds_number(row.cells[0]) and _numbers(row) <= 1
    return not any(map(holds_number, row.cells))


def find_table(grid: Grid, options: ReadOptions) -> Table:
    if not grid.rows:
        raise InputError("it holds no table. It needs a row of headers with rows of numbers below.")
    index, units = _find_header(grid, options)
    first = index + 1 if units is None else index + 2
    above, below = grid.rows[: max(index, 0)], grid.rows[first:]
    if index < 0:
        start = next((at for at, row in enumerate(below) if _numbers(row) and not row.comment), 0)
        above, below = below[:start], below[start:]
    header = grid.rows[index] if index >= 0 else Row(0, [""] * len(below[0].cells))
    notes, warnings = list(grid.notes), list(grid.warnings)

    def report(skipped: list[Row], why: str) -> None:
        if skipped:
            warnings.append(f"Skipped {rows_named(row.number for row in skipped)}: {why}.")

    report(
        [row for row in above if not row.comment and _numbers(row) > 1 + len(row.cells) // 3],
        "above the header",
    )
    report([row for row in below if row.comment and _numbers(row) > 1], "commented out with #")
    footer = [row.text for row in below if row.comment]
    titles: dict[int, Row] = {}
    if not options.raw and not grid.headed:
        below, titles = take_titles(below, header, above)
    rows = [row for row in below if not row.comment or heading_in(row)]
    heads = [row.cells for row in grid.rows[len(above) : first]]
    if all(title.comment or title.number < header.number for title in titles.values()):
        report([row for row in rows if row.cells in heads], "the header again")
    rows = [row for row in rows if row.cells not in heads]
    end = len(rows)
    while end > 1 and _is_prose(rows[end - 1], grid.separator):
        end -= 1
    footer += [row.text for row in rows[end:]]
    report([row for row in rows[end:] if not STATES_UNCERTAINTY.search(row.text)], "text below the table")
    rows = rows[:end]
    totals = [row for row in rows[-5:] if any(_SUMMARY.fullmatch(as_text(cell)) for cell in row.cells)]
    report(totals, "a total or a mean, not a measurement")
    rows = [row for row in rows if row not in totals]
    if not rows:
        raise InputError("it has no rows of numbers. It needs a row of headers with rows of numbers below.")
    check_rows(len(rows))
    if grid.separator:
        _check_widths(grid, header, rows, warnings)
    width = max(len(row.cells) for row in (header, *rows))
    headers, units = ([*texts, *[""] * width][:width] for texts in (_texts(header), units or []))
    if not grid.headed and index >= 0:
        notes.append(f"headers: row {header.number}" + (", with units in the next" if any(units) else ""))
    preamble = [" ".join(row.text.split())[:500] for row in above if row.text]
    mapped = [meant.name for text in options.columns.values() if (meant := parse_header(text))]
    table = Table(
        headers,
        units,
        rows,
        above,
        preamble,
        footer,
        [*options.fixed, *mapped],
        grid.separator,
        notes,
        warnings,
    )
    if options.raw:
        return reshaped(table, raw=True)
    if options.is_multicomponent:  # whose columns are no series of one quantity
        return with_titles(table, titles, options)
    return column_for_each_substance(reshaped(with_titles(table, titles, options), raw=False), options)

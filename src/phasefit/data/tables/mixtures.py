"""A table of three or more components, with a column for each in each phase."""

import re
from collections import Counter
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from phasefit.arrays import Array
from phasefit.data.checks import check_ranges
from phasefit.data.dataset import BOOKKEEPING, Dataset
from phasefit.data.fractions import (
    LIQUIDS,
    Fractions,
    are_impossible,
    columns_in_order,
    put_fractions,
    settle_rows,
    with_the_rest,
)
from phasefit.data.options import ReadOptions
from phasefit.data.source import Table, listed, rows_named
from phasefit.data.tables import values
from phasefit.data.tables.annotations import unpacked
from phasefit.data.tables.assembly import fill
from phasefit.data.tables.columns import Column, choose_columns, name_columns, understand_columns
from phasefit.data.tables.labels import label_columns, name_samples, read_labels, texts
from phasefit.data.tables.numbered import Numbered, numbered
from phasefit.data.tables.numbers import decimal_mark
from phasefit.data.tables.remarks import heed_remarks
from phasefit.errors import InputError

_NAMES_A_COMPONENT = re.compile(r"(?i)(?:component|compound|substance|comp)[ _]?(\d+)")
_NUMBERED = re.compile(r"[xw]_?(\d)(?!\d)")


class _Place(NamedTuple):
    whose: Fractions
    component: int


def components_named(table: Table) -> list[tuple[str, ...]]:
    """Each row's, if columns such as component3 name three or more."""
    columns = {
        int(match[1]): texts(Column(header, header, table.cells(index)), len(table.rows))
        for index, header in enumerate(table.headers)
        if (match := _NAMES_A_COMPONENT.fullmatch(header))
    }
    named = [columns[number] for number in sorted(columns) if any(columns[number])]
    return list(zip(*named, strict=True)) if len(named) > 2 else []


def refuse_unnamed_components(table: Table) -> None:
    numbers = {match[1] for header in table.headers if (match := _NUMBERED.match(header))}
    if len(numbers) > 1 and "3" in numbers:
        raise InputError(
            "it has the fractions of three or more components. Name them with --components 'A;B;C'."
        )


def mixture_datasets(name: str, table: Table, options: ReadOptions) -> list[Dataset]:
    """One for each system. The `components` of the options choose among those that the table names."""
    named = components_named(table)
    systems = list(dict.fromkeys(named))
    if len(systems) < 2 and options.components:
        wanted = options.components
        if systems and _identities(systems[0], options, set) == _identities(wanted, options, set):
            _check_order(systems[0], options)
        return [_dataset(name, table, replace(options, components=wanted))]
    if options.components:
        same = _identities(options.components, options, set)
        if not (systems := [item for item in systems if _identities(item, options, set) == same]):
            raise InputError(f"no row is of {' + '.join(options.components)}. Check --components.")
    found = []
    for system in systems:
        if not all(system):
            row = table.rows[named.index(system)].number
            raise InputError(f"row {row} does not name all of its components. Fill in the empty cell.")
        rows = [row for row, own in zip(table.rows, named, strict=True) if own == system]
        part = replace(table, rows=rows, notes=list(table.notes), warnings=list(table.warnings))
        dataset = _dataset(name, part, replace(options, components=system))
        found.append(replace(dataset, id=f"{name} {' + '.join(system)}") if len(systems) > 1 else dataset)
    return found


def _identities(names: tuple[str, ...], options: ReadOptions, kind: type) -> object:
    return kind(map(options.identity, names))


def _check_order(named: tuple[str, ...], options: ReadOptions) -> None:
    if _identities(named, options, list) != _identities(options.components, options, list):
        raise InputError(
            f"it numbers its components as {'; '.join(named)}, and --components has another order. Leave that out."
        )


def _dataset(name: str, table: Table, options: ReadOptions) -> Dataset:
    notes, warnings, rows = table.notes, table.warnings, [row.number for row in table.rows]
    columns = name_columns(table, options)
    places = _take_places(columns, options)
    columns = unpacked(columns, table, raw=False)
    frame = read_labels(label_columns(columns), rows, warnings)
    understand_columns(columns, options, warnings)
    heed_remarks(table, columns, options)
    of_fractions = [column for column in columns if column.header.quantity in ("x", "y")]
    conditions = [column for column in columns if column.header.quantity in ("T", "p")]
    chosen = choose_columns(conditions, options, warnings)
    for column in (*of_fractions, *conditions):
        if column.header.problem and column.header.name not in chosen and not column.header.coverage:
            raise column.refusal()
    numeric = [*chosen.values(), *of_fractions]
    cells = ((row, c.title, cell) for c in numeric for row, cell in zip(rows, c.cells, strict=True))
    mark = options.decimal or decimal_mark(cells, table.separator)
    shown = fill(frame, chosen, mark, options)
    check_ranges(frame, list(chosen), lambda name, _: f"column {chosen[name].title!r}")

    for whose in _phases_to_read({place.whose for place in places.values()}, frame, options):
        _read_phase(frame, whose, of_fractions, places, mark, options)
    count = len(options.components)
    frame = _complete_rows(frame, count, warnings)
    if options.require is None or LIQUIDS[0].is_in(frame):
        settle_rows(frame, count, notes, warnings)
    notes += [f"column {column.title!r}: {column.note}" for column in columns]
    notes += [f"{quantity} = {given} in every row" for quantity, given in options.fixed.items()]
    solvent, solute, *others = map(options.species, options.components)
    return Dataset(
        name,
        name_samples(frame, name, warnings).filter([*columns_in_order(frame, count), *BOOKKEEPING]),
        solute,
        solvent,
        others=tuple(others),
        title=table.preamble[0] if table.preamble else "",
        citation=" ".join(table.preamble[:10]),
        units=shown,
        notes=tuple(notes),
        warnings=tuple(warnings),
    )


def _take_places(columns: list[Column], options: ReadOptions) -> dict[Column, _Place]:
    """Whose fraction each column holds, or its uncertainty. What is left of its header is a binary's."""
    found: dict[Column, Numbered] = {}
    for column in columns:
        if not (column.label or column.ignored) and (meant := numbered(column.text, options)):
            found[column], column.text = meant, meant.rest
    liquids = {column: item for column, item in found.items() if item.whose is Fractions.LIQUID}
    # A header that stands twice is of two liquids, as under two spanning titles.
    seen: Counter[tuple[object, ...]] = Counter()
    marks = {}
    for column, item in liquids.items():
        key = item.mark, item.component, item.is_uncertainty
        marks[column] = item.mark, seen[key]
        seen[key] += 1
    distinct = sorted(dict.fromkeys(marks.values()), key=lambda mark: mark[0].upper() == "II")
    if len(distinct) > len(LIQUIDS):
        titles = listed(repr(column.title) for column in liquids)
        raise InputError(
            f"the columns {titles} are of more than two liquids. "
            f"Leave some out, as in {[*liquids][-1].remedy('ignore')}."
        )
    places: dict[Column, _Place] = {}
    for column, item in found.items():
        whose = (
            LIQUIDS[distinct.index(marks[column])] if column in marks and len(distinct) > 1 else item.whose
        )
        twin = next(
            (c for c in places if places[c] == (whose, item.component) and found[c][:3] == item[:3]), None
        )
        if twin and found[twin].is_uncertainty == item.is_uncertainty:
            raise InputError(
                f"columns {twin.title!r} and {column.title!r} give the same fraction. Say {column.remedy('ignore')}."
            )
        places[column] = _Place(whose, item.component)
    return places


def _phases_to_read(found: set[Fractions], frame: pd.DataFrame, options: ReadOptions) -> list[Fractions]:
    """Measurements have no use for a feed. A table of conditions has."""
    if options.require is not None:
        return [whose for whose in Fractions if whose in found]
    if "T" not in frame:
        raise InputError("no column gives the temperature. Add one such as T_K, or give it with --T.")
    if found >= {*LIQUIDS}:
        return list(LIQUIDS)
    boiling: list[Fractions] = [whose for whose in (Fractions.LIQUID, Fractions.GAS) if whose in found]
    if options.phases == "liquid-liquid" or not boiling or (len(boiling) == 1 and "p" not in frame):
        raise InputError(
            "three or more components need tie lines (x1_I, x2_I, x1_II, x2_II), or bubble or dew points "
            "(p with x1, x2 or y1, y2). Add those columns, or map them with --column."
        )
    return boiling


def _read_phase(
    frame: pd.DataFrame,
    whose: Fractions,
    columns: list[Column],
    places: dict[Column, _Place],
    mark: str,
    options: ReadOptions,
) -> None:
    """In place. An uncertainty with no component's number is that of all."""
    rows, excluded, names = frame["row"].tolist(), (frame["excluded"] != "").to_numpy(), options.components
    own = [column for column in columns if column in places and places[column].whose is whose]
    measured = {places[column].component: column for column in own if not column.header.coverage}
    if len(measured) < len(names) - 1:
        lacking = [name for index, name in enumerate(whose.names(len(names))) if index not in measured]
        raise InputError(
            f"no column gives {' or '.join(lacking)}, and only one fraction follows from the others. "
            "Add it, map it with --column, or check --components."
        )
    given, errors = np.full((2, len(names), len(rows)), np.nan)

    def numbers_of(column: Column) -> Array:
        numbers, percent = values.read_numbers(column, rows, mark, excluded)
        column.header = values.in_percent(column, column.header) if percent else column.header
        return numbers

    for index, column in measured.items():
        if any(column.limits):
            raise InputError(
                f"column {column.title!r} holds a limit. Write 0 for a trace, or exclude the row."
            )
        given[index] = values.measured(column, numbers_of(column))
        basis = f", from the {column.header.basis}" if column.header.basis else ""
        column.note = (
            f"{whose.names(len(names))[index]}, {options.species(names[index])} in the {whose.phase}{basis}"
        )
        if stated := _uncertainty_of(column, columns, places):
            errors[index] = values.uncertainty(stated, numbers_of(stated), column.header, given[index])
    if (bases := {column.header.basis for column in measured.values()}) not in ({None}, {"mass fraction"}):
        raise InputError(
            f"the fractions of the {whose.phase} must be all by moles or all by mass. Convert them."
        )
    fractions = with_the_rest(given)
    if (bad := are_impossible(fractions) & ~excluded).any():
        total, first = np.nansum(given[:, bad.argmax()]), next(iter(measured.values()))
        example = whose.names(len(names))[next(iter(measured))] + (
            " (wt%)" if first.header.basis else " (mol %)"
        )
        remedy = (
            f"If they are in per cent, say so of each, as in {first.remedy(example)}."
            if bad.mean() > 0.5 and total > 2
            else "Correct them, or mark the row in an 'excluded' column."
        )
        raise InputError(
            f"{rows_named(frame.loc[bad, 'row'])}: the fractions of the {whose.phase} add up to {total:.4g}, "
            f"or one is negative. {remedy}"
        )
    masses = [options.molar_mass(name) for name in names] if bases != {None} else []
    put_fractions(frame, whose, fractions, errors, masses)


def _uncertainty_of(column: Column, columns: list[Column], places: dict[Column, _Place]) -> Column | None:
    stated = [other for other in columns if other.header.coverage and not other.header.problem]
    after = columns[columns.index(column) + 1 :][:1]
    candidates = [
        *(other for other in stated if places.get(other) == places[column]),
        *(other for other in stated if other in after and other.header.beside),
        *(
            other
            for other in stated
            if other not in places
            and not other.header.beside
            and other.header.quantity == column.header.quantity
        ),
    ]
    return candidates[0] if candidates else None


def _complete_rows(frame: pd.DataFrame, count: int, warnings: list[str]) -> pd.DataFrame:
    """A bubble point is one with or without its vapour, and a tie line with or without its pressure."""
    needed = [name for name in columns_in_order(frame, count) if not name.startswith("u_")]
    optional = (
        ("p",)
        if LIQUIDS[0].is_in(frame)
        else Fractions.GAS.names(count)
        if Fractions.LIQUID.is_in(frame)
        else ()
    )
    empty = frame[[name for name in needed if name not in optional]].isna().any(axis=1)
    if empty.all():
        raise InputError("every row lacks a value. Fill in the empty cells.")
    if empty.any():
        warnings.append(f"Skipped {rows_named(frame.loc[empty, 'row'])}: a value is missing.")
    return frame[~empty].copy()

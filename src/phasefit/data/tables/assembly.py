"""A table's cells to Datasets."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from phasefit.data import units
from phasefit.data.checks import check_ranges, fault, flag_pure
from phasefit.data.dataset import BOOKKEEPING, Dataset
from phasefit.data.options import ReadOptions, System
from phasefit.data.quantities import QUANTITIES, TWO_LIQUIDS
from phasefit.data.source import Table, quoted, rows_named
from phasefit.data.tables import values
from phasefit.data.tables.annotations import flag_limits, unpacked
from phasefit.data.tables.columns import Column, choose_columns, name_columns, understand_columns
from phasefit.data.tables.kinds import apply_kinds, check_one_kind, read_kinds, take_overall_composition
from phasefit.data.tables.labels import label_columns, name_samples, read_labels, texts
from phasefit.data.tables.meanings import Header
from phasefit.data.tables.names import label_substances
from phasefit.data.tables.numbers import decimal_mark, plain
from phasefit.data.tables.observables import settle, take_densities
from phasefit.data.tables.parts import KIND, SERIES, Part, complete_rows, parted
from phasefit.data.tables.remarks import heed_remarks
from phasefit.data.tables.row_kinds import UNSTATED, WITHOUT_P, RowKind
from phasefit.data.tables.solvents import Solvents, find_cosolvents
from phasefit.data.tables.systems import components_of, refer_to_solute, split_systems
from phasefit.data.uncertainty import plain_number
from phasefit.errors import InputError, unknown

_FRACTION_UNIT = re.compile(r"pp[mb]|mole? ?%|per ?cent|in %|10\^-?\d", re.IGNORECASE)


def _raw_columns(columns: list[Column], options: ReadOptions, warnings: list[str]) -> dict[str, Column]:
    chosen: dict[str, Column] = {}
    for column in columns:
        name = column.text or column.title
        if column.label or column.ignored or not (column.numeric or name in (options.require or ())):
            continue
        if name in BOOKKEEPING:
            warnings.append(
                f"Column {name!r} is not used: the name is reserved. Use {column.remedy('NAME')}."
            )
        elif name in chosen or name in options.fixed:
            raise InputError(f"{name!r} is given twice. Rename one, as in {column.remedy('NAME')}.")
        else:
            chosen[name], column.note = column, f"{name}, as written"
    for name in [name for name in chosen if name.startswith("u_")]:
        chosen[name].note = f"standard uncertainty of {name[2:]}"
        if name[2:] not in chosen and name[2:] not in options.fixed:
            chosen.pop(name).note = "ignored"
            warnings.append(f"Column {name!r} is not used: the table has no {name[2:]}.")
    for name in options.require or ():
        if name not in chosen and name not in options.fixed:
            raise InputError(f'{unknown("column", name, chosen)} Rename one with --column "HEADER={name}".')
    if not chosen:
        raise InputError("no column holds numbers. It needs a row of headers with rows of numbers below.")
    return chosen


def _constant(name: str, given: str) -> tuple[float, Header]:
    if name not in QUANTITIES:
        raise unknown("constant", name, QUANTITIES)
    value = units.read_measured(given, QUANTITIES[name].si, f"The constant {name}")
    bad, why = fault(name, pd.Series([value]))
    if bad.any():
        raise InputError(f"the constant {name} = {given} is impossible: {why}. Correct it.")
    return value, Header(name, units.spelling(units.split_quantity(str(given), name)[1]))


def fill(frame: pd.DataFrame, chosen: dict[str, Column], mark: str, options: ReadOptions) -> dict[str, str]:
    """Add the quantities to `frame`, in SI. Returns the units that they were written in."""
    rows, excluded = frame["row"].tolist(), (frame["excluded"] != "").to_numpy()
    written = {name: values.read_numbers(column, rows, mark, excluded) for name, column in chosen.items()}
    if options.raw:
        for name, (numbers, percent) in written.items():
            frame[name] = numbers / 100 if percent else numbers
            if percent:
                chosen[name].note += ", with per cent divided by 100"
        for name, given in options.fixed.items():
            frame[name] = plain_number(given, f"The constant {name}")
        return {name: "" for name in frame if name not in BOOKKEEPING and not name.startswith("u_")}
    headers = {}
    for name, given in options.fixed.items():
        frame[name], headers[name] = _constant(name, given)
    for name, column in chosen.items():
        numbers, percent = written[name]
        if percent:
            column.header = values.in_percent(column, column.header)
        if not name.startswith("u_"):
            frame[name], headers[name] = values.measured(column, numbers), column.header
            values.check_twins(column, frame[name].to_numpy(), rows, mark)
    _derive(frame, headers)
    for name, header in headers.items():
        if stated := chosen.get(f"u_{name}"):
            numbers = written[f"u_{name}"][0]
            frame[f"u_{name}"] = values.uncertainty(stated, numbers, header, frame[name].to_numpy())
    if "p_partial" in frame:
        chosen["p_partial"].note += "; y is this over p"
        if "u_p_partial" in frame and "u_y" not in frame:
            frame["u_y"] = frame["u_p_partial"] / frame["p"]
        for name in {"p_partial", "u_p_partial"} & set(frame):
            del frame[name]
    return {name: header.unit for name, header in headers.items() if name in frame}


def _derive(frame: pd.DataFrame, headers: dict[str, Header]) -> None:
    if "p_partial" in frame and "y" not in frame:
        frame["y"], headers["y"] = frame["p_partial"] / frame["p"], Header("y")
    if "p_dew" in frame and "p_bubble" in frame and "p_rise" not in frame:
        unit = headers["p_dew"].unit
        absolute = units.GAUGE.get(unit, unit)  # a rise in barg is one in bar
        frame["p_rise"], headers["p_rise"] = frame["p_bubble"] - frame["p_dew"], Header("p_rise", absolute)


def _check(frame: pd.DataFrame, chosen: dict[str, Column], raw: bool, warnings: list[str]) -> None:
    def place(name: str, index: int) -> str:
        column = chosen.get(name) or chosen.get({"y": "p_partial", "p_rise": "p_bubble"}.get(name, ""))
        return f"column {column.title!r}, {quoted(column.cells[index])}" if column else name

    def advice(name: str, index: int) -> str:
        return values.if_scaled(chosen[name], index) if name in chosen else ""

    names = list(frame.select_dtypes(float))
    if raw:
        check_ranges(frame, [name for name in names if name.startswith("u_")], place)
    else:
        if "x" in frame:
            x, y = frame["x"], frame.get("y", frame["x"])
            flag_pure(frame, (x.fillna(y) == y.fillna(x)) & x.fillna(y).isin([0, 1]), warnings)
        check_ranges(frame, names, place, advice)
        dew = any(kind.phases == "vapour-liquid" for kind in set(frame[KIND]))
        if "y" in frame and not {"x", "B"} & set(frame) and not dew and frame["y"].median() > 0.5:
            warnings.append("Most values of y are above 0.5. Is it the solvent's mole fraction, or per cent?")
        if "p_sub" in chosen and "T" in frame:
            spread = frame[frame["excluded"] == ""].groupby("T")["p_sub"].agg(["min", "max"])
            if (apart := spread["max"] > 3 * spread["min"]).any():
                warnings.append(
                    f"At {apart.idxmax():g} K the pressures differ more than threefold, which sublimation "
                    "pressures cannot. Is a column of mole fractions missing?"
                )


def _warn_of_unit_in_title(table: Table, chosen: dict[str, Column], warnings: list[str]) -> None:
    said = _FRACTION_UNIT.search(plain(" ".join(table.preamble)))
    for name in ("x", "y"):
        if said and name in chosen and chosen[name].header.is_bare:
            warnings.append(
                f"The text above the table says {said[0]!r}, but column {chosen[name].title!r} has no unit "
                "and is read as a plain mole fraction. If it has one, put it in the header."
            )


@dataclass
class _Read:
    """A whole table in SI, before it is parted."""

    template: Dataset
    frame: pd.DataFrame  # with the columns KIND and SERIES
    chosen: dict[str, Column]
    labels: dict[str, Column]
    needed: list[tuple[str, ...]]
    systems: dict[System, list[int]]
    solvents: Solvents


def _choose(
    table: Table, columns: list[Column], kinds: list[RowKind], options: ReadOptions
) -> tuple[dict[str, Column], list[tuple[str, ...]]]:
    warnings = table.warnings
    if options.raw:
        return _raw_columns(columns, options, warnings), [options.require or ()]
    take_overall_composition(columns, kinds)
    take_densities(columns, options)
    understand_columns(columns, options, warnings)
    heed_remarks(table, columns, options)
    chosen = choose_columns(columns, options, warnings)
    return chosen, settle(chosen, columns, set(kinds), options, warnings)


def _read(name: str, table: Table, options: ReadOptions) -> _Read:
    notes, warnings, rows = table.notes, table.warnings, [row.number for row in table.rows]
    columns = unpacked(name_columns(table, options), table, options.raw)
    frame = read_labels(label_columns(columns), rows, warnings)
    measurements = not options.raw and options.require is None  # not a user's variables, or conditions
    kinds = read_kinds(columns, rows, frame["excluded"]) if measurements else [UNSTATED] * len(rows)
    cosolvents = find_cosolvents(columns, options) if measurements else []
    chosen, needed = _choose(table, columns, kinds, options)
    if not set(needed[0]) <= {"T", "p", "x", "y", "p_solute"}:
        check_one_kind(columns, kinds)
        kinds = [UNSTATED] * len(rows)
    label_substances(columns, options, warnings)
    labels = label_columns(columns)
    if "sample" not in labels:  # it has turned out to name substances
        frame["sample"] = ""
    systems = split_systems(labels, chosen, rows, options, notes, warnings)
    numeric = [*chosen.values(), *(each.column for each in cosolvents)]
    cells = ((row, c.title, cell) for c in numeric for row, cell in zip(rows, c.cells, strict=True))
    mark = options.decimal or decimal_mark(cells, table.separator)
    flag_limits(frame, list(chosen.values()), notes)
    with np.errstate(over="ignore", invalid="ignore"):
        shown = fill(frame, chosen, mark, options)
    if options.over_a_solid and {"p", "x"} <= set(frame):
        unpressed = frame["p"].isna() & frame["x"].notna()
        kinds = [
            WITHOUT_P if blank and kind == UNSTATED else kind
            for kind, blank in zip(kinds, unpressed, strict=True)
        ]
    frame[KIND] = pd.Series(kinds, dtype=object)
    frame[SERIES] = texts(labels.get("series"), len(rows))
    apply_kinds(frame, chosen, warnings)
    if not options.raw and (lone := {"x", "y"} & set(shown)):
        shown = {fraction: shown[min(lone)] for fraction in ("x", "y") if fraction in frame} | shown
    solvents = Solvents(cosolvents, rows, mark, options)
    _warn_of_unit_in_title(table, chosen, warnings)
    if table.separator or mark == ",":
        notes.append(f"decimal mark: {'point' if mark == '.' else 'comma'}")
    notes += [f"column {column.title!r}: {column.note}" for column in columns]
    notes += [f"{quantity} = {given} in every row" for quantity, given in options.fixed.items()]
    template = Dataset(
        name,
        pd.DataFrame(),
        cosolute=options.species(options.cosolute) if options.cosolute else None,
        title=table.preamble[0] if table.preamble else "",
        citation=" ".join(table.preamble[:10]),
        units=shown,
    )
    return _Read(template, frame, chosen, labels, needed, systems, solvents)


def _dataset(read: _Read, part: Part, system: System, raw: bool) -> Dataset:
    warnings: list[str] = []
    template = read.template
    frame = name_samples(part.frame, template.id, warnings).assign(source=template.id)
    order = [name for name in (template.units if raw else QUANTITIES) if name in frame]
    order += [f"u_{name}" for name in order if f"u_{name}" in frame]
    for name in order:
        empty = frame[name].isna() & ~frame[KIND].map(lambda kind: bool(kind.flag))
        if empty.any() and name.removeprefix("u_") not in TWO_LIQUIDS:  # a row may give either liquid
            warnings.append(f"Kept {rows_named(frame.loc[empty, 'row'])} without a value of {name}.")
    return replace(
        template,
        id=f"{template.id} ({', '.join(part.names)})" if part.names else template.id,
        frame=frame.filter([*order, *BOOKKEEPING]),
        solute=system.solute,
        solvent=system.solvent,
        units={name: unit for name, unit in template.units.items() if name in frame},
        warnings=tuple(warnings),
        phases=part.phases,
    )


def _of_one_system(read: _Read, system: System, positions: list[int], options: ReadOptions) -> list[Dataset]:
    """What is to be said of the system's rows goes with its first Dataset."""
    datasets: list[Dataset] = []
    notes: list[str] = []
    warnings: list[str] = []
    components = components_of(read.labels, positions[0], system, options)
    complete = complete_rows(read.frame.iloc[positions], read.needed, warnings)
    levels = read.solvents.split(system, list(complete.index))
    for level, its_positions in levels.items():
        frame = read.frame.iloc[its_positions].copy()
        named = refer_to_solute(frame, read.chosen, level, components, options, notes, warnings)
        _check(frame, read.chosen, options.raw, warnings)
        parts = parted(frame, len(read.needed) > 1, warnings)
        for part in parts:
            names = [*part.names, f"in {level.solvent}"] if len(levels) > 1 else part.names
            alone = len(levels) == len(parts) == 1
            datasets.append(_dataset(read, part._replace(names=[] if alone else names), named, options.raw))
    return [_told(datasets[0], notes, warnings), *datasets[1:]]


def _told(dataset: Dataset, notes: list[str], warnings: list[str]) -> Dataset:
    return replace(
        dataset,
        notes=tuple(dict.fromkeys((*notes, *dataset.notes))),
        warnings=tuple(dict.fromkeys((*warnings, *dataset.warnings))),
    )


def table_datasets(name: str, table: Table, options: ReadOptions) -> list[Dataset]:
    """One for each system, mixed solvent, series and kind of row."""
    read = _read(name, table, options)
    datasets = []
    for system, positions in read.systems.items():
        first, *others = _of_one_system(read, system, positions, options)
        own = [_told(first, table.notes, table.warnings), *others]
        if others and len(read.systems) > 1:
            own = [replace(dataset, id=f"{dataset.id} {system}") for dataset in own]
        datasets += own
    return datasets

"""Which column of a table supplies which quantity."""

import re
import shlex
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import filterfalse, islice

from phasefit.data import units
from phasefit.data.options import ReadOptions
from phasefit.data.source import Cell, Table, as_text, listed, with_unit
from phasefit.data.tables import vocabulary
from phasefit.data.tables.headers import parse_header
from phasefit.data.tables.meanings import NEEDS_A_DENSITY, NO_QUANTITY, NO_UNIT, Header
from phasefit.data.tables.numbers import holds_number, is_missing, is_number, plain
from phasefit.errors import InputError, unknown

EMPTY = "it has no values"
_UNITS = {
    "K": "K or °C",
    "Pa": "an absolute pressure in a unit such as bar, kPa or atm",
    "m3/mol": "cm3/mol or m3/mol",
    "kg/m3": "kg/m3 or g/cm3",
    "J/mol": "J/mol or kJ/mol",
    "": "a mole fraction, mol %, ppm, a mass fraction or a molality",
}


@dataclass(eq=False)
class Column:
    title: str  # the header as written, or 'column 3' where that would not tell it from others
    text: str  # the header that is read: with its unit from a second row, or as the user mapped it
    cells: list[Cell]
    mapped: bool = False
    header: Header = NO_QUANTITY
    label: str = ""  # its role, if it holds text such as flags
    note: str = "ignored"
    limits: list[str] = field(default_factory=list)  # for each cell, < or > if it is only a limit
    stated: bool = False  # made from a sentence by the table
    twins: list["Column"] = field(default_factory=list)  # others that give the same quantity, and must agree

    @property
    def ignored(self) -> bool:
        """Whether the user asked for that."""
        return self.mapped and self.text.casefold() == "ignore"

    @property
    def numeric(self) -> bool:
        filled = list(islice(filterfalse(is_missing, self.cells), 500))
        return bool(filled) and 2 * sum(map(holds_number, filled)) >= len(filled)

    def remedy(self, *headers: str) -> str:
        """Flags that can be pasted into a shell."""
        arguments = (f"{self.title}={header}" for header in dict.fromkeys(headers))
        return " or ".join(
            f"--column {shlex.quote(text)}" if re.search(r'["$`\\!]', text) else f'--column "{text}"'
            for text in arguments
        )

    def respelled(self, *meanings: Header) -> str:
        """The flags that would give it each of these meanings."""
        return self.remedy(*(header.spelled() for header in meanings))

    def readings(self, header: Header) -> list[str]:
        """The headers that it could be given, but for temperatures in kelvin that its cells rule out."""
        below_zero = any(plain(as_text(cell)).startswith("-") and is_number(cell) for cell in self.cells)
        return [
            reading.spelled()
            for reading in (header.readings if header.problem else (header,))
            if not reading.problem and not (below_zero and (reading.name, reading.unit) == ("T", "K"))
        ]

    def refusal(self) -> InputError:
        """The error for a header that has a problem. A remedy never guesses at a unit or a basis."""
        if self.header.problem == EMPTY:
            remedy = f"Correct the file, or leave it out with {self.remedy('ignore')}."
        elif self.header.problem == NEEDS_A_DENSITY:
            remedy = "Convert it to a mole fraction, a mass fraction or a molality."
        elif readings := self.readings(self.header):
            remedy = f"Say which it is: {self.remedy(*readings)}"
            remedy += ", or likewise in another unit." if self.header.problem == NO_UNIT else "."
        else:
            remedy = (
                f"Convert it to {_UNITS[vocabulary.SI[self.header.quantity]]}, and say which in its header."
            )
        return InputError(f"column {self.title!r} cannot be read: {self.header.problem}. {remedy}")


def is_species(options: ReadOptions, word: str) -> bool:
    given = [name.casefold() for name in (options.solute, options.solvent, options.cosolute) if name]
    return bool(word) and (
        word.casefold() in given or vocabulary.is_formula(word) or options.canonical(word) is not None
    )


def name_columns(table: Table, options: ReadOptions) -> list[Column]:
    """The columns that hold anything, with the user's mapping applied."""
    columns, spellings = [], []
    for index, (header, unit) in enumerate(zip(table.headers, table.units, strict=True)):
        place, full = f"column {index + 1}", with_unit(header, unit)
        title = header if header and table.headers.count(header) == 1 else place
        columns.append(Column(title, header if options.raw else full, table.cells(index)))
        spellings.append((title, full, place))
    for name, target in options.columns.items():
        wanted = " ".join(name.split())
        found = [at for at, names in enumerate(spellings) if wanted in names] or [
            at for at, names in enumerate(spellings) if wanted.casefold() in map(str.casefold, names)
        ]
        if len(found) != 1:
            raise unknown("column", name, [column.title for column in columns])
        column = columns[found[0]]
        column.text, column.mapped = target.strip(), True
        meant = parse_header(column.text)
        # The row of units still holds where the mapping gives none.
        if meant and meant.is_bare and not options.raw:
            column.text = with_unit(column.text, table.units[found[0]])
    for column in columns:
        column.label = vocabulary.LABEL_COLUMNS.get(column.text.casefold().split(" (")[0], "")
        if column.label.partition(" ")[0] in ("solute", "solvent", "kind", "component") and column.numeric:
            column.label = ""
        # References are often numbered, but a column of reference values is no label.
        if column.label == "lab" and column.numeric and not column.mapped:
            whole = all(as_text(cell).isdigit() or not is_number(cell) for cell in column.cells)
            column.label = "lab" if whole and column.text not in (options.require or ()) else ""
    return [column for column in columns if column.text or any(cell != "" for cell in column.cells)]


def _named_by_index(header: Header, columns: list[Column]) -> Header:
    """x[0] is of the species in the column fluid[0]. If that names several, each system has its own."""
    names = [
        {as_text(cell) for cell in c.cells} - {""}
        for c in columns
        if c.label == f"component {header.species[1:]}"
    ]
    return replace(header, species=names[0].pop() if names and len(names[0]) == 1 else header.species[1:])


def _understand(column: Column, options: ReadOptions, capitals: bool, warnings: list[str]) -> None:
    header = parse_header(column.text, partial(is_species, options))
    if header is None:
        if column.mapped:
            raise InputError(
                f"column {column.title!r} is mapped to {column.text!r}, which is no header that we know. "
                "Use one such as T_K, p_bar, y, y_ppm, u_T_K or ignore."
            )
        if vocabulary.UNCERTAINTY_LIKE.search(column.text) and column.numeric:
            warnings.append(
                f"Column {column.title!r} looks like an uncertainty but is not used. If it is one, give it "
                "with --column a header that says of what, of which kind and in which unit, like u(y)/ppm or U95(T)/K."
            )
        return
    if header.capital and capitals and not column.mapped:
        warnings.append(f"Column {column.title!r} is read as a standard uncertainty, not an expanded one.")
    elif header.capital:
        standard, expanded = (column.text.replace("U", symbol, 1) for symbol in ("u", "U95"))
        raise InputError(
            f"column {column.title!r} has a capital U, which marks an expanded uncertainty, but no coverage. "
            f"Use {column.remedy(expanded)}, or for a standard one {column.remedy(standard)}."
        )
    if all(map(is_missing, column.cells)):
        header = replace(header, problem=EMPTY)
    column.header = replace(header, certain_phase=True, weak=False) if column.mapped else header
    if column.mapped:
        if header.problem not in ("", EMPTY):
            raise column.refusal()
        _warn_of_contradiction(column, header, options, warnings)


def _warn_of_contradiction(column: Column, meant: Header, options: ReadOptions, warnings: list[str]) -> None:
    own = parse_header(column.title, partial(is_species, options))
    if not own or own.problem or vocabulary.SI[own.quantity] != vocabulary.SI[meant.quantity]:
        return
    if (own.basis and not meant.basis) or (own.unit in units.GAUGE and meant.unit not in units.GAUGE):
        warnings.append(
            f"Column {column.title!r} is read as {column.text}, as asked, but its header says {own.spelled()}. "
            "If the header is right, drop that --column."
        )


def _best(rivals: list[Column], options: ReadOptions, liquid: bool) -> Column:
    """The one column to read, of several that give the same quantity."""
    solute, solvent = options.roles()

    def rank(column: Column) -> tuple[bool, ...]:
        species = options.species(column.header.species) if column.header.species else None
        ours = species is None or species == solute
        direct = not (column.header.basis or column.header.base or column.header.reciprocal)
        return (
            column.mapped,
            not column.header.weak or ours,
            ours,
            not column.header.weak,
            species != solvent,
            direct,
        )

    top = max(map(rank, rivals))
    best = [column for column in rivals if rank(column) == top]
    if len(best) > 1 and _are_twins(best) and (liquid or len({c.header.species for c in best}) == 1):
        best[0].twins = best[1:]
    elif len(best) > 1:
        name = best[0].header.name
        advice = ", or name the --solute" if best[0].header.species and not solute else ""
        raise InputError(
            f"columns {listed(repr(column.title) for column in best)} all give {name}. "
            f"Leave out all but one, as in {best[-1].remedy('ignore')}{advice}."
        )
    return best[0]


def _are_twins(columns: list[Column]) -> bool:
    """One quantity in several units, or the fractions of both components."""
    headers = [column.header for column in columns]
    species, spellings = {item.species for item in headers}, {(item.unit, item.scale) for item in headers}
    if len(species) == 1:
        return len(spellings) == len(headers)
    return len(headers) == 2 and headers[0].name[-1] in "xy"


def _is_the_rest(column: Column, chosen: Column, options: ReadOptions) -> bool:
    species = column.header.species
    return bool(species) and options.species(species) == options.roles()[1] and _are_twins([chosen, column])


def understand_columns(columns: list[Column], options: ReadOptions, warnings: list[str]) -> None:
    """Give each its header's meaning, if it has one."""
    capitals = not any(
        char.islower() for column in columns if not (column.mapped or column.stated) for char in column.text
    )
    for column in columns:
        if not column.label and not column.ignored:
            _understand(column, options, capitals, warnings)
            if column.header.species.startswith("#"):
                column.header = _named_by_index(column.header, columns)


def choose_columns(columns: list[Column], options: ReadOptions, warnings: list[str]) -> dict[str, Column]:
    """The column for each quantity and each `u_<quantity>`. Those with a problem are left out."""
    rivals: dict[str, list[Column]] = {}
    for column in columns:
        if (header := column.header).problem:
            column.note = f"ignored, as {header.problem}"
        elif header and not (header.weak and header.name in options.fixed):
            rivals.setdefault(header.name, []).append(column)
    chosen = {name: _best(group, options, "x" in rivals) for name, group in rivals.items()}
    for name, group in rivals.items():
        for column in group:
            if column in chosen[name].twins:
                column.note = f"agrees with column {chosen[name].title!r}"
            elif _is_the_rest(column, chosen[name], options):
                chosen[name].twins.append(column)
                column.note = f"the rest of column {chosen[name].title!r}"
            elif column is not chosen[name] and not column.header.reciprocal:
                warnings.append(
                    f"Column {column.title!r} is not used: {name} is from {chosen[name].title!r}."
                )
    for column in columns:
        # A unit alone does not outweigh a column that names the quantity but cannot be read.
        rival = chosen.get(column.header.name)
        if rival and rival.header.weak and column.header.problem and not column.header.weak:
            raise column.refusal()
    return chosen

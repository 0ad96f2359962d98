"""Which species a table's rows are about, and whose mole fraction a column holds."""

import re
from dataclasses import replace

import pandas as pd

from phasefit.data.composition import Basis, mole_fraction
from phasefit.data.options import ReadOptions, System
from phasefit.data.quantities import COMPOSITIONS, TWO_LIQUIDS
from phasefit.data.source import as_text, listed, quoted, rows_named
from phasefit.data.tables.columns import Column
from phasefit.data.tables.doubts import by_mass
from phasefit.data.tables.labels import texts
from phasefit.data.tables.names import is_substance
from phasefit.data.tables.numbers import is_missing
from phasefit.errors import InputError

MAX_SYSTEMS = 1_000


def _split_pair(text: str, options: ReadOptions) -> System | None:
    for joint in (r"\s+in\s+", r"\+", r"\s[-–—]\s", "[/_]", "[-–—]", r"[,;\s]+"):
        splits = [
            (text[: at.start()].strip(), text[at.end() :].strip()) for at in re.finditer(joint, text[:200])
        ]
        if len(splits) > 1:  # as in n-hexane-N2
            splits = [pair for pair in splits if all(is_substance(options, name) for name in pair)]
        if len(splits) == 1 and all(splits[0]):
            return System(*map(options.species, splits[0]))
    return None


def _of_components(labels: dict[str, Column], size: int, options: ReadOptions) -> list[System | None] | None:
    """From the columns component1 and component2, or the like."""
    columns = (texts(labels[name], size) for name in sorted(labels) if name.startswith("component "))
    if len(filled := list(filter(any, columns))) != 2:
        return None
    cells = list(zip(*filled, strict=True))
    systems = {pair: System(*map(options.species, pair)) if all(pair) else None for pair in set(cells)}
    if len(found := set(filter(None, systems.values()))) == 1 and all(options.roles()):
        return None  # the user has named its one system, perhaps in other words
    return [systems[pair] for pair in cells] if found else None


def _written(labels: dict[str, Column], rows: list[int], options: ReadOptions) -> list[System | None] | None:
    """Each row's system as the table gives it (None if its cell is empty), if the table does."""
    if roles := [role for role in System._fields if role in labels]:
        cells = list(zip(*(texts(labels[role], len(rows)) for role in roles), strict=True))
        given = System(*options.roles())
        systems = {
            names: given._replace(**dict(zip(roles, map(options.species, names), strict=True)))
            for names in filter(all, set(cells))
        }
        return [systems.get(names) for names in cells]
    column = labels.get("pair") or labels.get("system")
    if column is None:
        return _of_components(labels, len(rows), options)
    written = texts(column, len(rows))
    pairs = {text: _split_pair(text, options) for text in dict.fromkeys(written) if text}
    if column.label == "system":  # a word that also heads mere labels
        known = [pair and all(is_substance(options, name or "") for name in pair) for pair in pairs.values()]
        if not any(known):
            return _of_components(labels, len(rows), options)
    for text, system in pairs.items():
        if system is None:
            raise InputError(
                f"row {rows[written.index(text)]}, column {column.title!r}: {quoted(text)} is not a pair of "
                f"species. Write it like 'CO2 + N2', or say {column.remedy('ignore')}."
            )
    column.note = "names the solute and the solvent"
    return [pairs.get(text) for text in written]


def split_systems(
    labels: dict[str, Column],
    chosen: dict[str, Column],
    rows: list[int],
    options: ReadOptions,
    notes: list[str],
    warnings: list[str],
) -> dict[System, list[int]]:
    """The positions of each wanted system's rows."""
    given = System(*options.roles())
    written = _written(labels, rows, options)
    if written is None:
        return {given: list(range(len(rows)))}
    if blank := [row for row, system in zip(rows, written, strict=True) if system is None]:
        warnings.append(f"Skipped {rows_named(blank)}: the species are not named.")
    found = dict.fromkeys(system for system in written if system)
    symmetric = {name.removeprefix("u_") for name in chosen} <= {"T", "B12"}
    unordered = "solute" not in labels and "solvent" not in labels
    named = [options.species(c.header.species) for c in chosen.values() if c.header.species]
    read_as: dict[System, System] = {}
    for system in found:
        turned = system.reversed()
        if symmetric and turned in read_as:
            read_as[system] = read_as[turned]
        elif system.fits(given):
            by_header = (
                unordered and not any(given) and system.solvent in named and system.solute not in named
            )
            read_as[system] = turned if by_header else system
        elif turned.fits(given) and (symmetric or (unordered and turned not in found)):
            read_as[system] = turned
    if not read_as:
        raise InputError(
            f"no row is of {given}. It holds {listed(found) or 'no named species'}. "
            "Check --solute and --solvent."
        )
    groups: dict[System, list[int]] = {}
    for position, each in enumerate(written):
        if each is not None and each in read_as:
            groups.setdefault(read_as[each], []).append(position)
    if len(groups) > MAX_SYSTEMS:
        raise InputError(f"it holds more than {MAX_SYSTEMS:,} systems. Choose with --solute and --solvent.")
    if others := [system for system in found if system not in read_as]:
        notes.append(f"only the rows of {listed(groups)} are read, not those of {listed(others)}")
    if unordered and not symmetric and not any(given) and not named:
        warnings.append("The first of each pair is taken as the solute. If it is not, give --solute.")
    return groups


def components_of(
    labels: dict[str, Column], position: int, system: System, options: ReadOptions
) -> dict[str, str]:
    """The species that each subscript stands for in a row, where columns name them."""
    named = {
        name.split()[1]: options.species(as_text(column.cells[position]))
        for name, column in labels.items()
        if name.startswith("component ") and not is_missing(column.cells[position])
    }
    named = named or {str(number): options.species(name) for number, name in enumerate(options.components, 1)}
    ours = {number: name for number, name in named.items() if name in system}
    if len(named) == 2 and len(ours) == 1 and all(system):  # the other goes by a name that we do not know
        return {number: ours.get(number) or str(({*system} - {*ours.values()}).pop()) for number in named}
    return ours


def _of_another_species(column: Column, species: str, system: System, options: ReadOptions) -> InputError:
    readings = [replace(column.header, species=system.solute or "NAME")]
    # A word that is no substance may have named a basis.
    if column.header.name in ("x", "y") and not (column.header.basis or is_substance(options, species)):
        readings.append(by_mass(readings[0]))
    return InputError(
        f"column {column.title!r} is about {species}, but the system is {system}. Check --solute and --solvent; "
        f"if the column is the solute's, say so with {column.respelled(*readings)}."
    )


def refer_to_solute(
    frame: pd.DataFrame,
    chosen: dict[str, Column],
    system: System,
    components: dict[str, str],
    options: ReadOptions,
    notes: list[str],
    warnings: list[str],
) -> System:
    """Make y and x the solute's, in place. Returns the system, whose solute a header may have named."""
    solute, solvent = system
    of_solvent: list[str] = []
    written = {
        name: components.get(species, species)
        for name, column in chosen.items()
        if (species := column.header.species)
    }
    subscripts = {
        name: species for name, species in written.items() if species.isdigit() and name in COMPOSITIONS
    }
    if subscripts:
        name = min(subscripts)
        dilute = not frame[name].median() > 0.5
        # Of a liquid, the solute is only whichever component the user says that the fractions are of.
        stated = any(own in frame for own in ("x", *TWO_LIQUIDS)) and options.liquid and bool(solute)
        if len(set(subscripts.values())) > 1 or not (dilute or stated):
            names = [species for species in (solute, solvent) if species and "=" not in species]
            examples = [replace(chosen[name].header, species=species) for species in names or ["NAME"]]
            raise InputError(
                f"the subscript in column {chosen[name].title!r} does not say whose mole fraction it is. "
                f"Name the species, as in {chosen[name].respelled(*examples)}."
            )
        why = "" if stated else "is the dilute one, so it "
        notes.append(f"component {subscripts[name]} {why}is taken as the solute")
        if stated and subscripts[name] in ("0", "1") and not dilute:
            warnings.append(
                f"Column {chosen[name].title!r} is read as the mole fraction of {solute}, the --solute."
            )
    for twin in (twin.header.species for column in chosen.values() for twin in column.twins):
        if solvent is None and twin and not twin.isdigit() and twin not in written.values():
            solvent = options.species(twin)
    for name, text in written.items():
        if text.isdigit():
            continue
        column, species = chosen[name], options.species(text)
        if solute is None and species != solvent:
            solute = species
            notes.append(f"the solute is {solute}, from column {column.title!r}")
            if text in column.text and not is_substance(options, text):
                warnings.append(
                    f"In column {column.title!r}, {text!r} is taken as the solute's name, not a unit."
                )
        if species == solute:
            continue
        if (
            species != solvent
            or options.cosolute
            or name.removeprefix("u_") not in (*COMPOSITIONS, "p_partial")
        ):
            raise _of_another_species(column, species, System(solute, solvent), options)
        if not name.startswith("u_"):
            of_solvent.append(name)
    for name in COMPOSITIONS:
        if name in chosen and (basis := chosen[name].header.basis):
            own, other = (solvent, solute) if name in of_solvent else (solute, solvent)
            _to_moles(frame, name, basis, own, other, options)
    if "H" in chosen and chosen["H"].header.basis:
        if not solvent:
            raise InputError("H is by molality, which needs the solvent's molar mass. Name the --solvent.")
        frame[list({"H", "u_H"} & set(frame))] /= options.molar_mass(solvent)
    for name in of_solvent:
        fraction = "y" if name == "p_partial" else name
        frame[fraction] = 1 - frame[fraction]
        frame["flags"] = frame["flags"].str.replace(
            r"below|above", lambda m: "above" if m[0] == "below" else "below", regex=True
        )
        notes.append(f"column {chosen[name].title!r} is the solvent's, so the solute's is 1 - {fraction}")
    return System(solute, solvent)


def _to_moles(
    frame: pd.DataFrame, name: str, basis: Basis, own: str | None, other: str | None, options: ReadOptions
) -> None:
    """In place. The column is of the species `own`."""
    if not own or not other:
        raise InputError(
            f"{name} is given as a {basis}, which needs both molar masses. Name the --solute and the --solvent."
        )
    frame[name], slope = mole_fraction(basis, frame[name], options.molar_mass(own), options.molar_mass(other))
    if f"u_{name}" in frame:
        frame[f"u_{name}"] *= slope

"""What a table measures, given the quantities that its columns supply."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from phasefit.data import units
from phasefit.data.options import ReadOptions
from phasefit.data.quantities import COMPOSITIONS, TWO_LIQUIDS
from phasefit.data.source import listed
from phasefit.data.tables import vocabulary
from phasefit.data.tables.columns import EMPTY, Column
from phasefit.data.tables.headers import parse_header, taken_as
from phasefit.data.tables.row_kinds import NEEDS, RowKind
from phasefit.errors import InputError

_PRESSURE = re.compile(r"(?i)(?<![a-z])press|druck|vacuum|^p[_ ]?[geü]$|^Δ ?p\b")
_DENSITY = re.compile(
    r"(?i)(?<![^\W_])(?:sat(?:urated)?\.?[ _]?)?(?:liq(?:uid)?\.?[ _]?)?(?:density|dens\.?|rho|ρ)"
    r"(?:[ _]?(?:liquid|liq|l|sat)|['′](?!['′]))*(?![^\W_])"
)
_OF_THE_VAPOUR = re.compile(r"(?i)vap|gas|(?:rho|ρ|density)[ _]?(?:[vg](?![^\W_]|/)|''|″)")
_OF_ONE_LIQUID = ("p_sat", "rho_liquid", "v_liquid")
_CONSTANTS = {"T": '--T "190 K"', "p": '--p "10 atm"'}


def _rename(chosen: dict[str, Column], old: str, new: str) -> None:
    for prefix in ("", "u_"):
        if column := chosen.pop(prefix + old, None):
            column.header = replace(column.header, quantity=new)
            chosen[prefix + new] = column


def _unread(columns: list[Column]) -> list[Column]:
    return [each for each in columns if not (each.header or each.label or each.ignored) and each.numeric]


def _candidates(name: str, columns: list[Column]) -> Iterator[tuple[Column, list[str]]]:
    """Unread columns that could give a quantity, with headers that keep their units. Those with a unit come first."""
    found = [(column, taken_as(name, column.text)) for column in _unread(columns)]
    for column, header in sorted(found, key=lambda pair: not (pair[1] and pair[1].unit)):
        if header and (readings := column.readings(header)):
            if name == "y" and (liquid := taken_as("x", column.text)):
                readings = [*readings[:1], *column.readings(liquid)]
            yield column, readings


def _incomplete(missing: list[str], columns: list[Column], advice: str = "") -> InputError:
    wanted = " and ".join(f"the {vocabulary.LABELS.get(name, name)} ({name})" for name in missing)
    remedy = "Name its column and unit with --column"
    if candidate := next(_candidates(missing[0], columns), None):
        remedy = f"Name its column and unit, as in {candidate[0].remedy(*candidate[1])}"
    if constants := [_CONSTANTS[name] for name in missing if name in _CONSTANTS]:
        remedy += f", or give your own constant, written like {' '.join(constants)}"
    titles = listed(repr(column.title) for column in columns)
    return InputError(f"no column gives {wanted}. The columns are {titles}. {remedy}.{advice}")


def _if_of_a_liquid(chosen: dict[str, Column]) -> str:
    """For a table that lacks p, where a composition was taken for the gas's."""
    if "y" not in chosen or "x" in chosen or not (header := chosen["y"].header):
        return ""
    remedy = chosen["y"].remedy(replace(header, quantity="x").spelled())
    return f" If it is the solubility in a liquid, which needs no pressure, say {remedy}."


def _check_no_pressure(columns: list[Column]) -> None:
    """Without its pressure, a table of bubble points would pass for a solid's solubility."""
    for column in _unread(columns):
        if vocabulary.NOT_MEASURED.intersection(re.findall("[a-z]+", column.text.casefold())):
            continue
        header = taken_as("p", column.text)
        if (header and units.si_of(header.unit) == "Pa") or _PRESSURE.search(column.text):
            readings = column.readings(header) if header else []
            remedy = (
                f"say {column.remedy(*readings)}" if readings else "convert it to an absolute one, as p/bar"
            )
            raise InputError(
                f"column {column.title!r} looks like a pressure, but its header is not understood. "
                f"If it is the table's pressure, {remedy}. If not, say {column.remedy('ignore')}."
            )


def _is_by_mass_in_any_phase(column: Column) -> bool:
    header = column.header
    assert header
    in_the_liquid = header.certain_phase or re.search(r"(?<![A-Za-z])x(?![a-z])", column.text)
    return header.basis in ("mass fraction", "mass ratio") and not in_the_liquid


def _reinterpret(
    chosen: dict[str, Column], columns: list[Column], options: ReadOptions, warnings: list[str]
) -> None:
    """Settle the symbols whose meaning depends on the other columns."""
    gas = chosen["y"].header if "y" in chosen else None
    if gas and not gas.basis and "x" in chosen and _is_by_mass_in_any_phase(chosen["x"]):
        by_mass = chosen.pop("x")
        by_mass.note = "ignored, as it may be y by mass"
        warnings.append(
            f"Column {by_mass.title!r} is not used: it names no phase, and may only repeat y by mass. "
            f"If it is the liquid's, say {by_mass.remedy(by_mass.text)}."
        )
    present = {name for name in chosen if not name.startswith("u_")} | set(options.fixed)
    if "p_partial" in present and "y" in present:
        chosen.pop("p_partial").note = "ignored, as y is given"
        present.remove("p_partial")
    if options.liquid and "p" not in present and present & {"x", "y"}:
        # Beside a composition, each of these is the table's pressure.
        pressures = [name for name in ("p_bubble", "p_dew", "p_sub") if name in chosen]
        if len(pressures) == 1 or ("p_partial" in chosen and "x" in present):
            old, new = (pressures[0], "p") if pressures else ("p_partial", "p_solute")
            _rename(chosen, old, new)
            present = present - {old} | {new}
    lone = chosen.get("x") if not present & {"y", "p_partial", "H", "p_dew", "p_rise"} else None
    liquid = options.liquid and "B" not in present
    if (
        lone
        and lone.header
        and not (lone.header.certain_phase or liquid)
        and "x" not in (options.require or ())
    ):
        remedy = "--phases solid-liquid" if lone.header.basis else lone.remedy(lone.text)
        _rename(chosen, "x", "y")
        warnings.append(
            f"Column {lone.title!r} is the only composition, so it is read as y, that of the gas. "
            f"If it is the liquid's, say {remedy}."
        )


def take_densities(columns: list[Column], options: ReadOptions) -> None:
    """A density is the liquid's where a table has nothing else but T and p. Beside a composition it is not read."""
    numeric = [column for column in columns if column.numeric and not (column.label or column.ignored)]
    densities = [column for column in numeric if _DENSITY.search(column.text) and not column.mapped]
    if not densities or options.solvent or options.require is not None:
        return
    others = (parse_header(column.text) for column in numeric if column not in densities)
    if all(header and header.quantity in ("T", "p", "p_sub") for header in others):
        for column in densities:
            if _OF_THE_VAPOUR.search(column.text):
                column.text, column.mapped, column.note = "ignore", True, "ignored, as it is the vapour's"
            else:
                column.text = _DENSITY.sub("rho_liquid", column.text, count=1)


def _take_as_a_pure_liquid(chosen: dict[str, Column], options: ReadOptions, warnings: list[str]) -> None:
    present = {name for name in chosen if not name.startswith("u_")}
    if not present <= {"T", "p", "p_sub", "rho_liquid", "v_liquid"}:
        for name in {"rho_liquid", "u_rho_liquid"} & set(chosen):
            chosen.pop(name).note = "ignored, as the table is of a mixture"
    elif options.pure_liquid or "rho_liquid" in present:
        if "p" in present and "p_sub" not in present:
            _rename(chosen, "p", "p_sub")
            warnings.append("The table has no composition, so p is read as the liquid's vapour pressure.")
        _rename(chosen, "p_sub", "p_sat")


def _take_as_sublimation(
    chosen: dict[str, Column], columns: list[Column], options: ReadOptions, warnings: list[str]
) -> None:
    present = {name for name in chosen if not name.startswith("u_")} | set(options.fixed)
    if present == {"T", "p"} and "p" in chosen and (options.require is None or "p_sub" in options.require):
        # A solubility table whose third column was not understood must not pass for this.
        if _unread(columns) or options.solvent or any(column.label == "solvent" for column in columns):
            remedy = _respelled(chosen["p"], {"quantity": "p_sub"})
            raise _incomplete(["y"], columns, f" If these are sublimation pressures, say {remedy}.")
        _rename(chosen, "p", "p_sub")
        warnings.append("The table has only T and p, so p is read as the sublimation pressure of the solute.")


def _respelled(column: Column, *changes: dict[str, Any]) -> str:
    return column.respelled(*(replace(column.header, **change) for change in changes))


def _check_mega(chosen: dict[str, Column], warnings: list[str]) -> None:
    """MPa and mPa differ by letter case alone, which files and people lose."""
    for column in chosen.values():
        small = column.header.quantity in ("p_sub", "p_sat", "p_partial")
        if column.header.caseless_mega and small:
            remedy = _respelled(column, {"unit": "MPa"}, {"unit": "mPa"})
            raise InputError(f"column {column.title!r} could be in MPa or mPa. Say which: {remedy}.")
        if column.header.caseless_mega:
            warnings.append(f"Column {column.title!r} is read in MPa, as mPa would be a high vacuum.")
        elif column.header.unit == "mPa" and not small:
            warnings.append(f"Column {column.title!r} is read in millipascals, as written. Is MPa meant?")


def _is_vital(column: Column, supplied: set[str]) -> bool:
    """Whether the table cannot do without a column that has a problem."""
    header = column.header
    assert header
    if supplied <= {"T", "p"} and not header.coverage:
        return True
    # 'Sample mass' is no composition where the table is complete without one.
    if header.weak and supplied - {"T", "p", "u_T", "u_p"}:
        return header.name == "p" and bool(supplied & {"x", "y"})
    if header.problem == EMPTY:
        return header.name in ("T", "p") or (header.name == "y" and "x" not in supplied)
    return header.name in ("T", "p", *COMPOSITIONS)


def _needed(choices: list[tuple[str, ...]], present: set[str]) -> tuple[str, ...]:
    """The first that a table completes, unless it also completes a fuller one. Failing that, the nearest."""
    if complete := [choice for choice in choices if present.issuperset(choice)]:
        return max((choice for choice in complete if set(choice) >= set(complete[0])), key=len)
    # A table that has no column of B is not taken for one that only lacks it.
    likely = [choice for choice in choices if set(choice) - present <= {"T", "p", "x", "y"}] or choices
    return max(
        likely, key=lambda choice: (len(present & set(choice) - {"T"}), "x" not in choice or "x" in present)
    )


def settle(
    chosen: dict[str, Column],
    columns: list[Column],
    kinds: set[RowKind],
    options: ReadOptions,
    warnings: list[str],
) -> list[tuple[str, ...]]:
    """The sets of quantities of which a row must complete one. `chosen` is updated to what will be read."""
    three_phase = any(kind.phases == "solid-liquid-vapour" for kind in kinds)
    if any(kind.phases or kind.fraction for kind in kinds):
        options = replace(options, liquid=True)  # the kinds say whose a lone composition is
    for name in options.fixed:
        if name in chosen:
            raise InputError(
                f"{name} is given both as a constant and in column {chosen[name].title!r}. "
                f"Drop the constant, or say {chosen[name].remedy('ignore')}."
            )
    supplied = {*chosen, *options.fixed} | ({"y"} if "p_partial" in chosen else set())
    faulty = {
        column.header.name: column
        for column in reversed(columns)
        if column.header and column.header.problem and column.header.name not in supplied
    }
    for column in faulty.values():
        if _is_vital(column, supplied):
            if "p" not in {*supplied, *faulty}:  # which a gas's composition would need
                liquid = tuple(reading for reading in column.header.readings if reading.quantity == "x")
                column.header = replace(column.header, readings=liquid or column.header.readings)
            raise column.refusal()
    _reinterpret(chosen, columns, options, warnings)
    if not three_phase:
        _take_as_a_pure_liquid(chosen, options, warnings)
        _take_as_sublimation(chosen, columns, options, warnings)
    _check_mega(chosen, warnings)
    present = {"y" if name == "p_partial" else name for name in (*chosen, *options.fixed)}
    if {"p_dew", "p_bubble"} <= present:
        present.add("p_rise")
    choices = (
        [each for kind in options.kinds for each in kind.columns]
        if options.require is None
        else [options.require]
    )
    if three_phase:
        choices += NEEDS["solid-liquid-vapour"]
    needed = _needed(choices, present)
    if "p_partial" in chosen:
        needed = tuple(dict.fromkeys((*needed, "p")))
    if missing := [name for name in dict.fromkeys(needed) if name not in present]:
        others = (
            " Or name a column of H, B, B12 or p_sub." if options.require is None and present <= {"T"} else ""
        )
        if missing == ["p"]:
            others = _if_of_a_liquid(chosen)
        raise faulty[missing[0]].refusal() if missing[0] in faulty else _incomplete(missing, columns, others)
    for column in faulty.values():
        warnings.append(f"Not used: {column.refusal()}")
    for name in [name for name in chosen if name.startswith("u_")]:
        if name[2:] not in present | set(chosen):
            warnings.append(f"Column {chosen.pop(name).title!r} is not used: the table has no {name[2:]}.")
    if "p" not in present and needed in (("T", "x"), ("T", "y"), ("T", "x", "y")) and options.require is None:
        _check_no_pressure(columns)
    if not chosen:
        raise _incomplete(["T"], columns)
    if TWO_LIQUIDS.keys() <= present and options.require is None:
        return [("T", name) for name in TWO_LIQUIDS]
    by_phase = any(kind.fraction and not kind.phases for kind in kinds)
    if needed == ("T", "p", "x", "y") or (by_phase and needed in NEEDS["vapour-liquid"][:2]):
        return [("T", "p", "x"), ("T", "p", "y")]  # a bubble point and a dew point
    if {"p_sat"} < present.intersection(_OF_ONE_LIQUID):
        return [("T", name) for name in _OF_ONE_LIQUID if name in present]  # each at temperatures of its own
    # Conditions to predict at are of no use with holes in them.
    conditions = [name for name in ("T", "p", "y") if options.require is not None and name in present]
    return [tuple(dict.fromkeys((*needed, *conditions)))]

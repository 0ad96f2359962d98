"""What can be wrong with a header, and what it could then mean. A reading keeps all that was understood."""

import re
from dataclasses import replace
from functools import partial

from phasefit.data import units
from phasefit.data.tables import vocabulary as known
from phasefit.data.tables.meanings import NO_UNIT, Header, as_it_is

_USUAL_UNITS = {
    "J/mol": ("J/mol", "kJ/mol"),
    "kg/m3": ("kg/m3", "g/cm3"),
    "K": ("K", "degC"),
    "Pa": ("bar", "kPa", "MPa", "atm"),
    "m3/mol": ("cm3/mol", "m3/mol"),
}
_HINTS_AT_GAUGE = {"g", "pg", "e", "pe", "ü", "pü", "man", "over"}


def by_mass(header: Header) -> Header:
    if header.quantity == "H":
        return replace(header, basis="molality")
    return header.on("mass fraction")


def without_unit(header: Header) -> Header:
    usual = _USUAL_UNITS[known.SI[header.quantity]]
    return header.in_doubt(NO_UNIT, *(partial(replace, unit=unit) for unit in usual))


def with_several_units(header: Header, found: list[str]) -> Header:
    problem = f"it has more than one unit ({', '.join(found)})"
    if len({units.si_of(unit) for unit in found}) > 1:
        return header.unreadable(problem)
    return header.in_doubt(problem, *(partial(replace, unit=unit) for unit in found))


def with_doubtful_power(header: Header, exponent: int) -> Header:
    # A fraction is never scaled up from its cells.
    powers = (-abs(exponent),) if known.SI[header.quantity] == "" else (exponent, -exponent)
    return header.in_doubt(
        "authors use this way of writing a power of ten in both senses",
        *(partial(replace, scale=10.0**power) for power in powers),
    )


def with_power_and_unit(header: Header) -> Header:
    return header.in_doubt(
        f"its power of ten could be the {header.unit} itself, or come on top of it",
        partial(replace, scale=1.0),
        lambda h: replace(h, unit="", scale=h.scale * units.to_si(1.0, h.unit)),
    )


def of_no_basis(header: Header) -> Header:
    """Such as 'solubility', or 'content (%)'."""
    phases = ("x",) if header.certain_phase else ("y", "x")
    by_moles = (partial(replace, quantity=phase, explicit=True) for phase in phases)
    problem = "it does not say that it is a mole fraction"
    return header.in_doubt(problem, *by_moles, lambda h: by_mass(replace(h, quantity="x")))


def with_unknown_words(header: Header, text: str) -> Header:
    """Its `species` is no substance. The words may be a mere label, unless they stand where a unit does."""
    words = header.species.casefold().split()
    problem = f"{header.species!r} is not a unit or a word that we know"
    header, si = header.each(partial(replace, species="")), known.SI[header.quantity]
    pressure = si == "Pa" and header.quantity != "H" and f"{header.unit}g" in units.GAUGE
    if pressure and _HINTS_AT_GAUGE.issuperset(words):
        return header.in_doubt(problem, Header.gauge, as_it_is)
    if header.quantity == "y" and known.BY_VOLUME_WORDS.issuperset(words):
        return header.in_doubt(problem, partial(replace, explicit=True))  # in a gas it is the same
    if header.quantity == "H" and words in (["m"], ["b"]):  # the symbols of a molality
        return header.in_doubt(problem, by_mass, as_it_is)
    unit_place = re.search(r"[(\[/].*", text.casefold())
    in_the_unit = set(re.findall(r"[^\s_/()\[\],.:;·⋅∙*×']+", unit_place[0])) if unit_place else set()
    if any(word in in_the_unit or known.OF_A_UNIT.fullmatch(word) for word in words):
        return header.unreadable(problem)
    if pressure:
        return header.in_doubt(problem, as_it_is, Header.gauge)
    if header.quantity in ("x", "y", "H") and not header.explicit and len(header.readings) < 2:
        return header.in_doubt(problem, as_it_is, by_mass)
    return header.in_doubt(problem, as_it_is)

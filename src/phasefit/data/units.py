"""Unit conversion, used at the edges only: everything inside is SI."""

import math
import re
from functools import cache
from typing import Any

from phasefit.arrays import Numeric
from phasefit.errors import InputError

_NUMBER_AND_UNIT = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*")
_UNIT_TEXT = re.compile(r"(?:[A-Za-zµμÅ°%_]+(?:(?:\^|\*\*)?-?\d)?|[ */()·]|^1(?=/))*+")
_LONGEST = 60  # characters of a unit

# Gauge pressures, which are taken against the standard atmosphere, and the absolute unit of each.
GAUGE = {f"{unit}g": unit for unit in ("Pa", "hPa", "kPa", "MPa", "mbar", "bar", "atm", "psi", "kgf/cm2")}
_ATMOSPHERE = 101325.0


def _marked(unit: str, letters: str) -> tuple[str, ...]:
    """As bar(g), bar-g and bar g."""
    return tuple(form.format(unit, mark) for mark in letters for form in ("{}({})", "{}-{}", "{} {}", "{}{}"))


# The units of measured quantities, by SI unit: our spelling, then others that people use.
SPELLINGS: dict[str, dict[str, tuple[str, ...]]] = {
    "K": {
        "K": ("kelvin", "K90", "°K", "deg K", "degK"),
        "degC": ("C", "°C", "℃", "ºC", "˚C", "oC", "deg C", "degrees C", "celsius", "degrees celsius"),
        "degF": ("F", "°F", "℉", "ºF", "˚F", "oF", "deg F", "degrees F", "fahrenheit"),
        "degR": ("°R", "deg R", "rankine"),
    },
    "Pa": {
        "Pa": ("pascal", "N/m2"),
        "uPa": ("µPa",),
        "hPa": (),
        "kPa": ("kN/m2", *_marked("kPa", "a")),
        "MPa": ("megapascal", "MN/m2", *_marked("MPa", "a")),
        "GPa": (),
        "ubar": ("µbar",),
        "mbar": ("millibar",),
        "bar": ("bars",),
        "bara": _marked("bar", "a"),
        "kbar": (),
        "atm": ("atmosphere", "atmospheres"),
        "psi": (),
        "psia": _marked("psi", "a"),
        "mmHg": ("mm Hg",),
        "cmHg": ("cm Hg",),
        "inHg": (),
        "torr": (),
        "mtorr": (),
        "kgf/cm2": ("kg/cm2", "kp/cm2"),
        **{gauge: _marked(unit, "gü") for gauge, unit in GAUGE.items()},
        "kgf/cm2g": (*_marked("kgf/cm2", "g"), *_marked("kg/cm2", "g"), "atü"),
    },
    "m3/mol": {
        "m3/mol": ("m3 mol-1",),
        "m3/kmol": ("m3 kmol-1",),
        "L/mol": ("L mol-1", "dm3/mol", "dm3 mol-1"),
        "cm3/mol": ("cm3 mol-1", "cm3/mole", "cc/mol", "cc/mole", "mL/mol", "mL mol-1"),
    },
    "kg/m3": {"kg/m3": ("kg m-3",), "g/cm3": ("g cm-3", "g/cc", "g/mL", "g mL-1", "kg/L", "kg/dm3")},
    "J/mol": {
        "J/mol": ("J mol-1", "J/mole", "kJ/kmol", "kJ kmol-1"),
        "kJ/mol": ("kJ mol-1", "kJ/mole"),
        "cal/mol": ("cal mol-1", "cal/mole", "kcal/kmol"),
        "kcal/mol": ("kcal mol-1",),
    },
    "": {
        "mol/mol": ("mol mol-1",),
        "%": ("percent", "per cent", "pct"),
        "mol %": ("mol%", "mole %", "mol percent", "mole percent", "mol pct", "% mol"),
        "mmol/mol": ("mmol mol-1",),
        "ppm": ("ppmv", "vppm", "umol/mol", "µmol/mol", "µmol mol-1"),
        "ppb": ("ppbv", "nmol/mol", "nmol mol-1"),
    },
}
_OURS = {
    other.casefold(): ours
    for group in SPELLINGS.values()
    for ours, others in group.items()
    for other in (ours, *others)
}
_SI = {ours: si for si, group in SPELLINGS.items() for ours in group}
# Here the letter case alone tells milli from mega.
_CASED = {"mPa": "mPa", "MPa": "MPa", "Mpa": "MPa", "mpa": "?", "MPA": "?", "mPA": "?", "Mbar": "Mbar"}
_FOR_PINT = {"mol %": "%", "1": ""}
# The units that nearly every run meets, with their factors. Loading pint for them would take a third of a second.
USUAL_FACTORS = {
    **dict.fromkeys(
        ("", "K", "Pa", "mol/mol", "J/mol", "m3/mol", "1/K", "1/K2", "J/(mol K)", "K/K", "K/K2"), 1.0
    ),
    **{
        "kPa": 1e3,
        "MPa": 1e6,
        "bar": 1e5,
        "atm": _ATMOSPHERE,
        "mmHg": 133.322387415,
        "%": 0.01,
        "ppm": 1e-6,
        "Å": 1e-10,
    },
    **{
        "kJ/mol": 1e3,
        "g/mol": 1e-3,
        "L/mol": 1e-3,
        "cm3/mol": 1e-6,
        "L K3/mol": 1e-3,
        "atm L2/mol2": 0.101325,
    },
}


@cache
def _registry() -> Any:
    import pint

    registry: Any = pint.UnitRegistry()
    registry.define("psia = psi")
    registry.define("bara = bar")
    registry.define("ppb = 1e-9")
    return registry


def is_listed(unit: str) -> bool:
    return si_of(unit) is not None


def si_of(unit: str) -> str | None:
    """The SI unit of one in `SPELLINGS`."""
    return _SI.get(_OURS.get(unit.strip().casefold(), ""))


def spelling(unit: str) -> str:
    """Our spelling of a unit in `SPELLINGS`, whatever its letter case. Others come back as they are.

    >>> spelling("°C"), spelling("KPA"), spelling("mPa"), spelling("erg")
    ('degC', 'kPa', 'mPa', 'erg')
    """
    text = unit.strip()
    if _CASED.get(text) == "?":
        raise InputError(f"The unit {unit!r} could be MPa or mPa. Write it in that letter case.")
    return _CASED.get(text) or _OURS.get(text.casefold(), text)


@cache
def _linear(unit: str) -> tuple[float, float, Any]:
    """The factor and offset that take `unit` to SI, and its dimensions."""
    text = spelling(unit)
    if text in GAUGE:
        factor, _, dimensions = _linear(GAUGE[text])
        return factor, _ATMOSPHERE, dimensions
    text = _FOR_PINT.get(text, text).translate(str.maketrans("²³⁻¹−", "23-1-"))
    problem = InputError(f"Unknown unit {unit!r}. Write it like K, degC, bar, MPa, atm, ppm or cm3/mol.")
    # pint evaluates arithmetic, so only names with one-digit powers may reach it.
    if len(text) > _LONGEST or not _UNIT_TEXT.fullmatch(text):
        raise problem
    registry = _registry()
    try:
        parsed = registry.Unit(re.sub(r"(?<=[A-Za-zÅ])(-?\d)", r"**\1", text))
        zero, step = (registry.Quantity(value, parsed).to_base_units().magnitude for value in (0.0, 1024.0))
    except Exception as error:  # pint raises a dozen unrelated types for malformed text
        raise problem from error
    return (step - zero) / 1024, zero, parsed.dimensionality


def _to_si(unit: str) -> tuple[float, float]:
    """The factor and the offset."""
    return (USUAL_FACTORS[unit], 0.0) if unit in USUAL_FACTORS else _linear(unit)[:2]


def compatible(unit: str, other: str) -> bool:
    """Whether two units measure the same kind of thing."""
    if unit in _SI and other in _SI:
        return _SI[unit] == _SI[other]
    return bool(_linear(unit)[2] == _linear(other)[2])


def to_si(value: Numeric, unit: str, *, difference: bool = False) -> Numeric:
    """Convert to SI. A `difference`, such as an uncertainty, takes no offset.

    >>> round(to_si(-80, "degC"), 6), round(to_si(0.1, "degC", difference=True), 6)
    (193.15, 0.1)
    """
    factor, offset = _to_si(unit)
    return value * factor + (0.0 if difference else offset)


def from_si(value: Numeric, unit: str, *, difference: bool = False) -> Numeric:
    """The inverse of `to_si`."""
    factor, offset = _to_si(unit)
    return (value - (0.0 if difference else offset)) / factor


def split_quantity(text: str, what: str) -> tuple[float, str]:
    """Split '45 K' into its number and its unit, which may be empty."""
    match = _NUMBER_AND_UNIT.fullmatch(text.replace("−", "-"))
    if not match or not math.isfinite(float(match[1])):
        raise InputError(f"{what}: cannot read {text!r}. Write a number and its unit, such as '45 K'.")
    return float(match[1]), match[2]


def read_quantity(
    given: str | float, unit: str, what: str, *, need_unit: bool = False, difference: bool = False
) -> float:
    """A user's value, expressed in `unit`. A bare number is already in `unit`, unless `need_unit`.

    >>> round(read_quantity("2 MPa", "bar", "p"), 9)
    20.0
    """
    number, its_unit = split_quantity(str(given), what)
    if not its_unit:
        if need_unit and not compatible(unit, ""):
            raise InputError(f"{what}: {given!r} has no unit. Write it like '{number:g} {unit}'.")
        return number if not need_unit else float(from_si(number, unit))
    if its_unit == unit:
        return number
    try:
        matches = compatible(its_unit, unit)
    except InputError as error:
        raise InputError(f"{what}: {error}") from None
    if not matches:
        raise InputError(
            f"{what}: {given!r} cannot be converted to {unit or 'a pure number'}. Check its unit."
        )
    return float(from_si(to_si(number, its_unit, difference=difference), unit, difference=difference))


def read_measured(given: str | float, si: str, what: str, *, difference: bool = False) -> float:
    """A measured value in SI. It needs its unit, unless it is a mole fraction.

    >>> round(read_measured("5 mol %", "", "y"), 9)
    0.05
    """
    unit = split_quantity(str(given), what)[1]
    # To pint, mg/kg is as pure a number as ppm.
    if not si and unit and si_of(unit) != "":
        raise InputError(f"{what}: {given!r} is not a mole fraction. Give a bare number, mol % or ppm.")
    return read_quantity(given, si, what, need_unit=True, difference=difference)

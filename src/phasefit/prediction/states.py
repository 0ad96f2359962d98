"""The conditions that a user asks about: points, lists, ranges, or a file."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from phasefit.arrays import Array
from phasefit.data import units
from phasefit.data.composition import mole_fraction
from phasefit.data.conditions import Conditions
from phasefit.data.options import ReadOptions
from phasefit.data.quantities import QUANTITIES
from phasefit.data.reading import read
from phasefit.declarations import System
from phasefit.errors import InputError
from phasefit.measurements.registry import KINDS
from phasefit.species import canonical_name

_RANGE = re.compile(r"([^:]+):([^:]+):\s*(\d{1,5})\s*(log\b)?(.*)")
_BY_MASS = re.compile(
    r"(?i)\s*(?:(?:wt|mass|weight)\.?[ -]?(?:%|per ?cent)|% ?(?:w/w|wt|by (?:mass|weight)))\s*$"
)
_MOST = 100_000


def read_states(
    given: Mapping[str, Any],
    table: str | Path | pd.DataFrame | None,
    physical: bool,
    solute: str | None,
    liquid: bool,
    system: System,
) -> tuple[Conditions, dict[str, str]]:
    """Every combination of the `given` values, for each row of `table` if there is one; and their units."""
    axes = [pd.DataFrame({name: _axis(name, value, physical, system)}) for name, value in given.items()]
    written = {name: _unit(_BY_MASS.sub("", str(np.ravel(value)[0]))) for name, value in given.items()}
    if table is not None:
        options = ReadOptions(
            KINDS, solute=solute, raw=not physical, require=(), liquid=liquid, canonical=canonical_name
        )
        dataset, *others = read(table if isinstance(table, pd.DataFrame) else Path(table), options)
        rows = dataset.frame[[name for name in dataset.quantities if name not in given]]
        if others or dataset.warnings or rows.isna().any(axis=None):
            fault = dataset.warnings[0] if dataset.warnings else "It has empty cells or several systems."
            raise InputError(f"{dataset.id} must hold complete conditions for one system. {fault}")
        axes.insert(0, rows)
        written = {**dataset.units, **written}
    if not axes:
        raise InputError('Say where to predict, such as --T "45 K" --p "20 bar", or give a file with --at.')
    if np.prod([float(len(axis)) for axis in axes]) > _MOST:
        raise InputError(f"That is more than {_MOST:,} combinations of conditions. Ask for fewer.")
    states = axes[0]
    for axis in axes[1:]:
        states = states.merge(axis, how="cross")
    return Conditions(dict(states)), written


def _unit(text: str) -> str:
    match = _RANGE.fullmatch(text)
    return units.spelling(match[5] if match else units.split_quantity(text, "")[1])


def _axis(name: str, given: Any, physical: bool, system: System) -> Array:
    known = physical and name in QUANTITIES
    items = [given] if isinstance(given, str) or np.ndim(given) == 0 else list(given)
    if not items:
        raise InputError(f"No value of {name} is given. Give at least one.")
    numbers = np.concatenate(
        [
            _from_mass_per_cent(name, str(item), system)
            if known and name in ("x", "y") and _BY_MASS.search(str(item))
            else _numbers(name, str(item), QUANTITIES[name].si if known else "")
            for item in items
        ]
    )
    fraction = known and QUANTITIES[name].is_fraction
    if name in ("T", "p", "y") and known and (numbers <= 0).any():
        raise InputError(f"{name} = {given!r} is not above zero. Check its value and unit.")
    if fraction and ((numbers < 0) | (numbers > 1)).any():
        raise InputError(
            f"{name} = {given!r} is not a mole fraction. Add its unit, such as '5 ppm' or '2 %'."
        )
    return numbers


def _from_mass_per_cent(name: str, text: str, system: System) -> Array:
    by_mass = _numbers(name, _BY_MASS.sub(" %", text), "")
    if ((by_mass < 0) | (by_mass > 1)).any():
        raise InputError(f"{name} = {text!r} is not from 0 to 100 per cent. Check its value.")
    solvents = [system.need("solvent"), *system.others]
    rest = np.dot(system.shares or [1.0], [item.constant("M") for item in solvents])
    return np.asarray(mole_fraction("mass fraction", by_mass, system.need("solute").constant("M"), rest)[0])


def _numbers(name: str, text: str, si: str) -> Array:
    """'45 K', or start:stop:count and a unit: '40:60:5 K', '1:300:12 log ppm'."""
    if not (match := _RANGE.fullmatch(text)):
        if ":" in text or "," in text:
            raise InputError(
                f"{name}: cannot read {text!r}. Write one value ('45.5 K') or start:stop:count ('40:60:5 K')."
            )
        return np.array([units.read_quantity(text, si, name, need_unit=True)])
    start, stop = (
        units.read_quantity(f"{end} {match[5]}", si, name, need_unit=True) for end in match.group(1, 2)
    )
    if int(match[3]) < 2 or (match[4] and min(start, stop) <= 0):
        raise InputError(f"{name}: {text!r} needs a count of 2 or more, and ends above zero if it is log.")
    return (np.geomspace if match[4] else np.linspace)(start, stop, int(match[3]))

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
from phasefit.data.dataset import Dataset
from phasefit.data.fractions import Fractions, are_impossible, with_the_rest
from phasefit.data.options import ReadOptions
from phasefit.data.quantities import QUANTITIES
from phasefit.data.reading import read
from phasefit.declarations import System
from phasefit.errors import InputError
from phasefit.measurements.registry import KINDS
from phasefit.species import canonical_name, substance_key

_RANGE = re.compile(r"([^:]+):([^:]+):\s*(\d{1,5})\s*(log\b)?(.*)")
_BY_MASS = re.compile(
    r"(?i)\s*(?:(?:wt|mass|weight)\.?[ -]?(?:%|per ?cent)|% ?(?:w/w|wt|by (?:mass|weight)))\s*$"
)
_WHOLE = {"x": Fractions.LIQUID, "y": Fractions.GAS, "z": Fractions.FEED}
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
    fractions, given = _fractions(given, system) if system.is_multicomponent else ([], given)
    axes = [pd.DataFrame({name: _axis(name, value, physical, system)}) for name, value in given.items()]
    axes += fractions
    written = {name: _unit(_BY_MASS.sub("", str(np.ravel(value)[0]))) for name, value in given.items()}
    if table is not None:
        dataset, *others = read_table(table, physical, solute, liquid, system)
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
    return Conditions(dict(_completed(states, system) if system.is_multicomponent else states)), written


def read_table(
    table: str | Path | pd.DataFrame, physical: bool, solute: str | None, liquid: bool, system: System
) -> list[Dataset]:
    """With headers as for data, and whichever of their columns it has."""
    options = ReadOptions(
        KINDS, solute=solute, raw=not physical, require=(), liquid=liquid, canonical=canonical_name
    )
    if system.is_multicomponent:
        options = _of_components(system)
    return read(table if isinstance(table, pd.DataFrame) else Path(table), options)


def _of_components(system: System) -> ReadOptions:
    species = {item.formula: item for item in system.components}
    return ReadOptions(
        KINDS,
        components=tuple(species),
        require=(),
        canonical=canonical_name,
        identity=lambda name: substance_key(species[name].cas or name if name in species else name),
        molar_mass=lambda name: species[name].constant("M"),
    )


def _fractions(given: Mapping[str, Any], system: System) -> tuple[list[pd.DataFrame], dict[str, Any]]:
    """An axis for each whole composition, x="0.2;0.3;0.5", and for each single fraction, x1=0.2; and the rest."""
    axes, rest, count = [], {}, len(system.components)
    for name, value in given.items():
        if whose := _WHOLE.get(name):
            are_several = not isinstance(value, str) and (
                np.ndim(value) > 1 or isinstance(np.ravel(value)[0], str)
            )
            rows = [_composition(name, item, system) for item in (value if are_several else [value])]
            axes.append(pd.DataFrame(rows, columns=list(whose.names(count))))
        elif any(name in whose.names(count) for whose in _WHOLE.values()):
            axes.append(pd.DataFrame({name: _axis(name, value, False, system)}))
        else:
            rest[name] = value
    return axes, rest


def _composition(name: str, given: Any, system: System) -> Array:
    """The last fraction may be left out. A unit at the end is that of all."""
    text = given if isinstance(given, str) else ";".join(map(str, np.ravel(given)))
    by_mass, count = _BY_MASS.search(text), len(system.components)
    parts = _BY_MASS.sub(" %", text).split(";")
    if len(parts) not in (count - 1, count):
        names = ";".join(item.formula for item in system.components)
        example = ";".join([f"{1 / count:.3g}"] * (count - 1))
        raise InputError(
            f"{name} = {text!r} is no composition of {names}. Write it like --{name} '{example}'."
        )
    unit = units.split_quantity(parts[-1], name)[1]
    found = [
        units.read_quantity(
            part if units.split_quantity(part, name)[1] else f"{part} {unit}".strip(), "", name
        )
        for part in parts
    ]
    fractions = _whole(name, np.array([*found, np.nan][:count])[:, None])[:, 0]
    amounts = fractions / [item.constant("M") if by_mass else 1.0 for item in system.components]
    return np.asarray(amounts / amounts.sum())


def _whole(name: str, given: Array) -> Array:
    fractions = with_the_rest(given)
    if np.isnan(fractions).any() or are_impossible(fractions).any():
        raise InputError(
            f"The fractions of {name} must be all, or all but one, and add up to 1. Correct them."
        )
    return fractions


def _completed(states: pd.DataFrame, system: System) -> pd.DataFrame:
    for symbol, whose in _WHOLE.items():
        names = list(whose.names(len(system.components)))
        if set(names) & set(states):
            given = states.reindex(columns=names).to_numpy().T
            states = states.drop(columns=names, errors="ignore")
            states[names] = _whole(symbol, given).T
    return states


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

"""A study's `[species.NAME]` table, laid over a species."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from phasefit.constants import R
from phasefit.data import units
from phasefit.errors import InputError, unknown
from phasefit.species.files import study_table
from phasefit.species.groups import read_groups
from phasefit.species.pc_saft import validated
from phasefit.species.sublimation import Branch, SublimationCurve
from phasefit.species.substance import KEYS, Constant, Species

GIVEN = "given in the study"
_OTHER_KEYS = ("sublimation", "vapour_pressure", "pc_saft", "unifac_groups", "fluid", "id", "library")
_POINT = ("T", "p", "enthalpy")
_POLYNOMIAL = ("coefficients", "unit", "T_min", "T_max")
_ANTOINE = ("antoine", "unit", "T_min", "T_max")
_SPREADS = ("level_uncertainty", "slope_uncertainty")
_ASSUMED_LEVEL = 0.05
_ASSUMED_RELATIVE_SLOPE = 0.02
_MOST_DECADES = 30  # of a pressure from its unit: beyond, Antoine's constants are of another form


def overridden(species: Species, table: Mapping[str, Any]) -> Species:
    """The species with the table's constants, their uncertainties (`u_<key>`), curves, groups and fluid."""
    where = study_table(species.formula)
    valid = [*KEYS, *_OTHER_KEYS, *(f"u_{key}" for key in KEYS)]
    for key in table.keys() - set(valid):
        raise unknown(f"key of {where}", key, valid)

    constants = dict(species.constants)
    for key, (_, unit, positive) in KEYS.items():
        if key in table:
            constants[key] = Constant(_in_si(table, key, unit, where, positive=positive), GIVEN, given=True)
        if f"u_{key}" in table:
            if key not in constants:
                raise InputError(species.how_to_supply(key))
            spread = _in_si(table, f"u_{key}", unit, where, difference=True)
            constants[key] = constants[key]._replace(uncertainty=spread)

    T_triple = constants["T_triple"].value if "T_triple" in constants else math.inf
    curves = {name: replace(curve, T_triple=T_triple) for name, curve in species.curves.items()}
    if "sublimation" in table:
        curves["default"] = _curve(table["sublimation"], T_triple, f"{where} sublimation")
    vapour = species.vapour
    if "vapour_pressure" in table:
        vapour = _curve(table["vapour_pressure"], math.inf, f"{where} vapour_pressure")
    return replace(
        species,
        constants=constants,
        curves=curves,
        vapour=vapour,
        pc_saft=validated(table["pc_saft"], f"{where} pc_saft") if "pc_saft" in table else None,
        looked_up=species.looked_up.difference(table),
        fluid=str(table["fluid"]) if "fluid" in table else species.fluid,
        volumes=() if "solid_volume" in table else species.volumes,
        groups=read_groups(table["unifac_groups"], f"{where} unifac_groups")
        if "unifac_groups" in table
        else species.groups,
    )


def _in_si(
    table: Mapping[str, Any],
    key: str,
    unit: str,
    where: str,
    *,
    positive: bool = True,
    difference: bool = False,
) -> float:
    number = units.read_quantity(table[key], unit, f"{where} {key}", need_unit=True, difference=difference)
    value = float(units.to_si(number, unit, difference=difference))
    if positive and value <= 0:
        raise InputError(f"{where} {key}: {table[key]!r} is not above zero. Check its sign and unit.")
    return value


def _curve(table: Any, T_triple: float, where: str) -> SublimationCurve:
    forms = f"Give either {', '.join(_POINT)} (a point on the curve), or {', '.join(_POLYNOMIAL)}."
    forms += " In place of coefficients there may be antoine."
    if not isinstance(table, Mapping):
        raise InputError(f"{where} must be a table. {forms}")
    for key in table.keys() - {*_POINT, *_POLYNOMIAL, *_ANTOINE, *_SPREADS, "source"}:
        raise unknown(f"key of {where}", key, [*_POINT, *_POLYNOMIAL, *_SPREADS])
    given = table.keys() - {*_SPREADS, "source"}
    if given not in (set(_POLYNOMIAL), set(_ANTOINE)) and given - {"T_min", "T_max"} != set(_POINT):
        raise InputError(f"{where} has {', '.join(table) or 'nothing'}. {forms}")

    if "enthalpy" in table:
        T_ref = _in_si(table, "T", "K", where)
        slope = _in_si(table, "enthalpy", "J/mol", where) / R
        # A constant enthalpy holds only near its point, so by default that is all the range claims.
        ends = _range(table, where, 0.8 * T_ref, 1.2 * T_ref)
        branch = Branch(*ends, (math.log(_in_si(table, "p", "Pa", where)) + slope / T_ref, -slope))
    else:
        branch = _polynomial(table, where)
        T_ref = 2 / (1 / branch.T_min + 1 / branch.T_max)

    level, tilt = _ASSUMED_LEVEL, -_ASSUMED_RELATIVE_SLOPE * float(branch.slope(T_ref))
    if "level_uncertainty" in table:
        level = _in_si(table, "level_uncertainty", "", where)
    if "slope_uncertainty" in table:
        tilt = _in_si(table, "slope_uncertainty", "K", where, difference=True)
    basis = "; ".join(f"{key.split('_')[0]}: {GIVEN if key in table else 'assumed'}" for key in _SPREADS)
    return SublimationCurve((branch,), T_triple, str(table.get("source", GIVEN)), T_ref, level, tilt, basis)


def _range(table: Mapping[str, Any], where: str, low: float = 0.0, high: float = 0.0) -> tuple[float, float]:
    low = _in_si(table, "T_min", "K", where) if "T_min" in table else low
    high = _in_si(table, "T_max", "K", where) if "T_max" in table else high
    if low >= high:
        raise InputError(f"{where}: the range {low:g} to {high:g} K is empty. Give T_min below T_max.")
    return low, high


def _polynomial(table: Mapping[str, Any], where: str) -> Branch:
    numbers, unit = table.get("coefficients", table.get("antoine")), str(table["unit"])
    if "antoine" in table and not (isinstance(numbers, list | tuple) and len(numbers) == 3):
        raise InputError(f"{where}: write antoine as [A, B, C], for log10 p = A - B / (T/K + C).")
    if not isinstance(numbers, list | tuple) or len(numbers) < 2:
        raise InputError(f"{where}: write coefficients as [A0, A1, ...], for ln p = A0 + A1/T + ...")
    coefficients = [units.read_quantity(number, "", f"{where} coefficients") for number in numbers]
    if not units.compatible(unit, "Pa") or units.to_si(0.0, unit) != 0:
        raise InputError(
            f"{where}: {unit!r} is not a unit of absolute pressure. Use one like Pa, bar or mmHg."
        )
    low, high = _range(table, where)
    branch = Branch.in_unit(low, high, coefficients, unit)
    if "antoine" in table:
        (A, B, C), T = coefficients, np.linspace(low, high, 40)
        if low + C <= 0 or abs(A - B / (low + C)) > _MOST_DECADES:
            raise InputError(
                f"{where}: these give no pressure at T_min. They must be for log10 p = A - B / (T/K + C)."
            )
        branch = Branch.through(T, units.to_si(10 ** (A - B / (T + C)), unit), 5)
    if np.any(branch.slope(np.linspace(branch.T_min, branch.T_max, 200)) >= 0):
        raise InputError(
            f"{where}: the pressure does not rise with T. Check the signs in ln p = A0 + A1/T + ..."
        )
    return branch

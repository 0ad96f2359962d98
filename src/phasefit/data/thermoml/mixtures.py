"""Data sets of three or more components: tie lines, and bubble and dew points."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from phasefit.data import units
from phasefit.data.composition import formula_mass
from phasefit.data.fractions import (
    LIQUIDS,
    Fractions,
    are_impossible,
    put_fractions,
    settle_rows,
    with_the_rest,
)
from phasefit.data.source import rows_named
from phasefit.data.thermoml.document import Compound, DataSet, Field
from phasefit.data.thermoml.kinds import BASES, Reading, Unusable, quantity_of, state_of

_BY_MASS = "mass fraction"


def mixture_reading(data: DataSet, states: list[str], order: Sequence[Compound]) -> Reading:
    """With the components numbered in that order. Raises `Unusable`."""
    count, has_two_liquids = len(order), states == ["liquid"] * 2
    if not has_two_liquids and states != ["gas", "liquid"]:
        raise Unusable(f"it has {count} components, of which we read only tie lines and boiling liquids")
    liquids = sorted(phase.name for phase in data.phases if state_of(phase.name) == "liquid")
    fields: dict[str, Field] = {}
    for field in data.fields:
        name = quantity_of(field, states)
        if name in ("x", "y") and BASES[field.name] in (None, _BY_MASS) and field.compound in order:
            whose = Fractions.GAS if name == "y" else Fractions.LIQUID
            if has_two_liquids and field.phase in liquids:
                whose = LIQUIDS[liquids.index(field.phase)]
            name = whose.names(count)[order.index(field.compound)]
        elif name not in ("T", "p"):
            if field.role == "Prop" and name is None:
                continue
            raise Unusable(
                f"it has {count} components, and gives {field.name.lower()!r}, which we do not read there"
            )
        if not field.direct or field.predicted:
            raise Unusable("its values are predicted, or relative to a reference state")
        fields[name] = field
    kind, solvent, solute = "tie lines" if has_two_liquids else "vapour-liquid equilibrium", *order[:2]
    if has_two_liquids and any(len({*whose.names(count)} & {*fields}) < count - 1 for whose in LIQUIDS):
        raise Unusable(f"it gives one liquid alone, and of {count} components we fit only whole tie lines")
    phases = "liquid-liquid" if has_two_liquids else "vapour-liquid"
    return Reading(kind, solute, solvent, fields, phases=phases, gives_way=True, others=tuple(order[2:]))  # type: ignore[arg-type]


def mixture_frame(
    sets: Sequence[tuple[DataSet, Reading]], notes: list[str], warnings: list[str]
) -> pd.DataFrame:
    """Of one system's sets, in SI and by moles. Raises `Unusable`."""
    components = sets[0][1].components
    tables: list[tuple[pd.DataFrame, dict[str, Field]]] = []
    for data, reading in sets:
        frame = _as_filed(data, reading)
        place = next((at for at, (table, _) in enumerate(tables) if _adds_to(table, frame)), None)
        if place is None:
            tables.append((frame, reading.fields))
        else:
            tables[place] = _merged(tables[place][0], frame), tables[place][1] | reading.fields
            notes.append(f"set {data.number} adds columns to the rows of an earlier one")
    whole = pd.concat([_by_moles(*table, components, warnings) for table in tables], ignore_index=True)
    count = len(components)
    needed = ["T", *(name for whose in LIQUIDS for name in whose.names(count))]
    if not LIQUIDS[0].is_in(whole):
        needed = [
            "T",
            "p",
            *(Fractions.LIQUID if Fractions.LIQUID.is_in(whole) else Fractions.GAS).names(count),
        ]
    if (empty := whole.reindex(columns=needed).isna().any(axis=1)).all():
        raise Unusable("no point has its T, its p and a whole composition")
    if empty.any():
        warnings.append(f"Skipped {rows_named(whole.loc[empty, 'row'])}: a value is missing or only a limit.")
    whole = whole[~empty].dropna(axis="columns", how="all")
    settle_rows(whole, count, notes, warnings)
    return whole


def _as_filed(data: DataSet, reading: Reading) -> pd.DataFrame:
    frame = pd.DataFrame({"row": data.rows})
    combined = any(field.combined for field in reading.fields.values() if field.role == "Prop")
    for name, field in reading.fields.items():
        frame[name] = units.to_si(np.array(field.values), field.unit)
        if field.used and not (combined and field.role != "Prop"):
            frame[f"u_{name}"] = units.to_si(np.array(field.uncertainties), field.unit, difference=True)
    return frame


def _shared(table: pd.DataFrame, frame: pd.DataFrame) -> list[str]:
    return [name for name in frame if name in table and name != "row" and not name.startswith("u_")]


def _adds_to(table: pd.DataFrame, frame: pd.DataFrame) -> bool:
    """NIST files p(T, x) and y(T, x) of one table as two sets."""
    shared = _shared(table, frame)
    if len(shared) < 3 or len(shared) == len(_shared(frame, frame)):
        return False
    return {*frame[shared].itertuples(index=False)} <= {*table[shared].itertuples(index=False)}


def _merged(table: pd.DataFrame, frame: pd.DataFrame) -> pd.DataFrame:
    shared = _shared(table, frame)
    new = frame[[name for name in frame if name in shared or name not in table]]
    first, second = (part.assign(repeat=part.groupby(shared).cumcount()) for part in (table, new))
    return first.merge(second, "left", [*shared, "repeat"]).drop(columns="repeat")


def _by_moles(
    table: pd.DataFrame, fields: dict[str, Field], components: Sequence[Compound], warnings: list[str]
) -> pd.DataFrame:
    """An archive's file is not the user's to correct, so an impossible point is left out, not refused."""
    frame = table.filter(["row", "T", "u_T", "p", "u_p"]).assign(flags="", excluded="")
    for whose in Fractions:
        names = whose.names(len(components))
        if len(bases := [BASES[fields[name].name] for name in names if name in fields]) < len(names) - 1:
            continue
        masses = [formula_mass(item.formula) or 0.0 for item in components] if _BY_MASS in bases else []
        if len(set(bases)) > 1 or not all(masses):
            raise Unusable("it is on a mass basis, and has mole fractions too or a compound with no formula")
        given, errors = (
            table.reindex(columns=[mark + name for name in names]).to_numpy().T for mark in ("", "u_")
        )
        if (bad := are_impossible(fractions := with_the_rest(given))).any():
            frame.loc[bad, "excluded"] = why = f"the fractions of the {whose.phase} do not add up to 1"
            warnings.append(f"Not fitted: {rows_named(frame.loc[bad, 'row'])}, as {why}.")
        put_fractions(frame, whose, fractions, errors, masses)
    return frame

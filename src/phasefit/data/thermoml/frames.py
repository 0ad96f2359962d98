"""The points of ThermoML's data sets as rows in SI, with sets that describe the same points joined."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from phasefit.data import units
from phasefit.data.checks import fault, flag_pure
from phasefit.data.composition import formula_mass, mole_fraction
from phasefit.data.dataset import BOOKKEEPING
from phasefit.data.quantities import BY_MOLALITY, COMPOSITIONS, FLAGS, QUANTITIES
from phasefit.data.source import rows_named
from phasefit.data.thermoml.document import Compound, DataSet, Field
from phasefit.data.thermoml.kinds import BASES, Reading, Unusable

_STATE = ("T", "p", "x", "y")


def set_frame(data: DataSet, reading: Reading, notes: list[str], warnings: list[str]) -> pd.DataFrame:
    label = f"set {data.number}"
    frame = pd.DataFrame({"row": data.rows, "flags": "", "excluded": ""})
    combined = any(field.combined for field in reading.fields.values() if field.role == "Prop")
    for name, field in reading.fields.items():
        frame[name], slope = _in_si(name, field, reading, notes, label)
        if field.used and combined and field.role != "Prop":
            notes.append(f"{label}: the uncertainty of {name} is already within the property's combined one")
        elif field.used:
            frame[f"u_{name}"] = np.abs(slope) * np.array(field.uncertainties)
            notes.append(f"{label}: the uncertainty of {name} is {' or '.join(sorted(field.used))}")
        if field.unused and np.isnan(field.uncertainties).any():
            warnings.append(
                f"In {label}, {name} has {' and '.join(sorted(field.unused))}, which is not used."
            )
        if field.predicted:
            frame["flags"], frame["excluded"] = "calculated", FLAGS["calculated"].meaning
            warnings.append(
                f"Not fitted: {label}, whose values are predicted or evaluated, and not measured."
            )
    notes += [
        f"{label}: {f.name!r} is not needed"
        for f in data.fields
        if not any(f is own for own in reading.fields.values())
    ]
    if "p_partial" in frame:
        for prefix in ("", "u_"):
            if f"{prefix}p_partial" in frame:
                frame[f"{prefix}y"] = frame.pop(f"{prefix}p_partial") / frame["p"]
        notes.append(f"{label}: y is the partial pressure over p")
    for name, fraction in (*zip(COMPOSITIONS, COMPOSITIONS, strict=True), ("p_partial", "y")):
        if name in reading.fields and reading.fields[name].compound is not reading.solute:
            frame[fraction] = 1 - frame[fraction]
            notes.append(f"{label} gives the solvent's {fraction}, so the solute's is 1 - {fraction}")
    if reading.phases == "solid-liquid" and reading.solid and reading.solid.compound:
        which = "solid-solute" if reading.solid.compound is reading.solute else "solid-solvent"
        frame["flags"] = (frame["flags"] + f";{which}").str.lstrip(";")
    empty = frame[[name for name in frame if name in QUANTITIES]].isna().any(axis=1)
    if empty.all():
        raise Unusable(f"{label} has no complete point")
    if empty.any():
        warnings.append(f"Skipped {rows_named(frame.loc[empty, 'row'])}: a value is missing or only a limit.")
    return frame[~empty].copy()


def _in_si(
    name: str, field: Field, reading: Reading, notes: list[str], label: str
) -> tuple[np.ndarray, np.ndarray | float]:
    """The values, and their slope in those that were given."""
    values = np.array(field.values)
    if field.name == BY_MOLALITY:
        notes.append(f"{label}: H is converted from the molality scale")
        return values * (factor := 1e3 / _mass(reading.solvent)), factor
    if name not in COMPOSITIONS:
        return units.to_si(values, field.unit), units.to_si(1.0, field.unit, difference=True)
    if not (basis := BASES[field.name]):
        return values, 1.0
    notes.append(f"{label}: {name} is converted from the {basis}")
    other = reading.solvent if field.compound is reading.solute else reading.solute
    return mole_fraction(basis, values, _mass(field.compound), _mass(other))


def _mass(compound: Compound | None) -> float:
    if not compound or not (mass := formula_mass(compound.formula)):
        raise Unusable("it is on a mass basis, and a compound has no formula")
    return mass


def joined(frames: Sequence[pd.DataFrame], notes: list[str]) -> pd.DataFrame:
    """NIST files p(T, x) and y(T, x) of one table as two sets. A row that adds to an earlier one is merged into it."""
    whole = frames[0].reset_index(drop=True)
    for frame in frames[1:]:
        rest = frame.reset_index(drop=True)
        have = whole.reindex(columns=_STATE).notna()
        for pattern, earlier in whole.groupby([have[name] for name in _STATE]):
            known = [name for name, there in zip(_STATE, pattern, strict=True) if there]
            shared = [name for name in known if name in rest]
            new = [name for name in _STATE if name in rest and name not in known]
            if len(shared) == 2 and new:
                pairs = _keys(earlier, shared).merge(_keys(rest, shared), on=[*shared, "repeat"])
                for name in (column for column in rest if column.removeprefix("u_") in new):
                    whole.loc[pairs["index_x"], name] = rest.loc[pairs["index_y"], name].to_numpy()
                if len(pairs):
                    rows = rows_named(rest.loc[pairs["index_y"], "row"])
                    notes.append(
                        f"{rows} give {new[0]} at the {' and '.join(shared)} of earlier rows, and join them"
                    )
                rest = rest.drop(pairs["index_y"])
        whole = pd.concat([whole, rest], ignore_index=True) if len(rest) else whole
    return whole


def _keys(rows: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    measured = rows.loc[rows["excluded"] == "", names].round(10)
    return measured.assign(repeat=measured.groupby(names).cumcount()).reset_index()


def set_aside(frame: pd.DataFrame, warnings: list[str]) -> None:
    """In place. An archive's file is not the user's to correct, so an impossible point is left out, not refused."""
    if ("x" in frame or "y" in frame) and "B" not in frame:
        flag_pure(frame, frame["x" if "x" in frame else "y"].isin([0, 1]), warnings)
    for name in [name for name in frame if name not in BOOKKEEPING]:
        bad, why = fault(name, frame[name], "x" in frame or "B" in frame)
        if (bad := bad & (frame["excluded"] == "")).any():
            frame.loc[bad, "excluded"] = why
            warnings.append(f"Not fitted: {rows_named(frame.loc[bad, 'row'])}, as {why}.")

"""ThermoML's data sets to Datasets."""

import pandas as pd

from phasefit.data.dataset import BOOKKEEPING, Dataset
from phasefit.data.fractions import columns_in_order
from phasefit.data.options import ReadOptions
from phasefit.data.quantities import QUANTITIES
from phasefit.data.source import rows_named
from phasefit.data.thermoml.document import DataSet, Report, parse
from phasefit.data.thermoml.frames import joined, set_aside, set_frame
from phasefit.data.thermoml.groups import Usable, choose, sets_named, sort_sets
from phasefit.data.thermoml.kinds import UNITS, Unusable
from phasefit.data.thermoml.mixtures import mixture_frame
from phasefit.data.thermoml.substances import substance, vapour_pressures
from phasefit.errors import InputError

_NEAR = 15.0  # K beyond a mixture's temperatures, within which the paper's vapour pressures anchor it


def listing(data: bytes, options: ReadOptions) -> pd.DataFrame:
    report = parse(data, options.encoding)
    usable, unusable = sort_sets(report, options)
    rows = [
        (
            each.number,
            " + ".join(compound.names[0] for compound in each.components),
            _properties(each),
            ", ".join(name + (f" ({of.names[0]})" if of else "") for name, of in each.phases),
            len(each.rows),
            str(usable.get(each.number, "")),
            unusable.get(each.number, ""),
        )
        for each in report.sets
    ]
    return pd.DataFrame(
        rows, columns=["set", "components", "property", "phases", "rows", "read_as", "why_not"]
    )


def datasets(name: str, data: bytes, options: ReadOptions) -> list[Dataset]:
    report = parse(data, options.encoding)
    sets = sort_sets(report, options)
    groups = choose(sets, options)
    read = {found.data.number for group in groups for found in group}
    remarks = [f"not usable: {reason}" for reason in sets.reasons()]
    if others := [found for number, found in sets.usable.items() if number not in read]:
        remarks.append(f"usable but not chosen: {sets_named(others, 12)}")
    try:
        return [dataset for group in groups for dataset in group_datasets(name, report, group, remarks)]
    except Unusable as reason:
        raise InputError(f"{reason}. Choose others with --data-set N.") from None


def group_datasets(name: str, report: Report, group: list[Usable], remarks: list[str]) -> list[Dataset]:
    """One, or two where dew points come beside rows that give the liquid. Raises `Unusable`."""
    notes: list[str] = []
    warnings: list[str] = []
    first, frames = group[0], []
    for data, reading, *_ in group:
        about = f"{first._replace(reading=reading)}, filed as {_properties(data)!r}"
        notes.append(f"set {data.number}, rows {data.rows[0]} to {data.rows[-1]}: {about}")
        if not first.others:
            frames.append(set_frame(data, reading, notes, warnings))
    if first.others:
        return [_of_a_mixture(name, report, group, notes, remarks)]
    boils = first.reading.in_parts
    whole = joined(frames, notes) if boils else pd.concat(frames, ignore_index=True)
    if "T" not in whole:
        raise Unusable(f"set {first.data.number} gives no temperature, and no other set supplies it")
    if first.reading.phases in ("solid-liquid", "liquid-liquid") and "p" in whole and whole["p"].isna().any():
        whole = whole.drop(columns=["p", "u_p"], errors="ignore")
        notes.append("some of the sets give no pressure, so none is used")
    substances, converted = {}, False
    solids = [found.reading.solid for found in group if found.reading.solid]
    for label, compound in zip(first.system, (first.reading.solute, first.reading.solvent), strict=True):
        if label and compound:
            form = next((solid.name for solid in solids if solid.compound is compound), "")
            described = substance(report, compound, form)
            substances[label], converted = described.substance, converted or described.through_transition
            notes += described.notes if solids else []
    warnings += _of_the_solid(group, converted)
    parts = [part for _, part in whole.groupby(whole["x"].isna())] if boils and "x" in whole else [whole]
    found = []
    for part in parts:
        frame, own_warnings = part.dropna(axis="columns", how="all"), list(warnings)
        if boils and {"p", "x"} <= set(frame):
            frame = _with_pure_ends(frame, report, first, notes)
        set_aside(frame := frame.copy(), own_warnings)
        names = [quantity for quantity in QUANTITIES if quantity in frame]
        found.append(
            Dataset(
                name,
                frame.filter([*names, *(f"u_{name}" for name in names), *BOOKKEEPING]),
                *first.system,
                title=report.title,
                citation=report.citation,
                units={quantity: UNITS[QUANTITIES[quantity].si] for quantity in names},
                notes=(*notes, *remarks),
                warnings=tuple(own_warnings),
                phases=next(filter(None, (each.reading.phases for each in group)), None),
                substances=substances,
            )
        )
    return found


def _of_a_mixture(
    name: str, report: Report, group: list[Usable], notes: list[str], remarks: list[str]
) -> Dataset:
    warnings: list[str] = []
    first, frame = group[0], mixture_frame([found[:2] for found in group], notes, warnings)
    compounds = zip(first.components, first.reading.components, strict=True)
    return Dataset(
        name,
        frame.filter([*columns_in_order(frame, len(first.components)), *BOOKKEEPING]),
        *first.system,
        others=first.others,
        title=report.title,
        citation=report.citation,
        units={quantity: UNITS[QUANTITIES[quantity].si] for quantity in ("T", "p") if quantity in frame},
        notes=(*notes, *remarks),
        warnings=tuple(warnings),
        substances={label: substance(report, compound, "").substance for label, compound in compounds},
    )


def _with_pure_ends(frame: pd.DataFrame, report: Report, found: Usable, notes: list[str]) -> pd.DataFrame:
    for x, compound in ((1.0, found.reading.solute), (0.0, found.reading.solvent)):
        assert compound
        rows = vapour_pressures(report, compound)
        rows = rows[rows["T"].between(frame["T"].min() - _NEAR, frame["T"].max() + _NEAR)]
        if len(rows) and not (frame["x"] == x).any():
            ends = rows.assign(flags="", excluded="", **{name: x for name in ("x", "y") if name in frame})
            frame = pd.concat([frame, ends], ignore_index=True)
            notes.append(f"{rows_named(rows['row'])}: the paper's own vapour pressure of {compound.names[0]}")
    return frame


def _of_the_solid(group: list[Usable], converted: bool) -> list[str]:
    """`converted` if the melting data have been carried over to the form that was measured."""
    warnings = []
    for found in group:
        solid, label = found.reading.solid, f"set {found.data.number}"
        if solid and not solid.compound and found.system.solvent:
            warnings.append(
                f"In {label} the solid is not named. It is taken to be one or the other pure component."
            )
        if found.form and not converted:
            warnings.append(
                f"The solid of {label} is {found.form.lower()!r}, not the usual form. Published melting data and "
                "sublimation curves may be of another."
            )
    return warnings


def _properties(data: DataSet) -> str:
    return "; ".join(field.name for field in data.fields if field.role == "Prop")

"""Read one source as datasets, and settle which phases its columns are of."""

import json
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from phasefit.data import catalogue
from phasefit.data.dataset import Dataset
from phasefit.data.fractions import LIQUIDS
from phasefit.data.options import ReadOptions
from phasefit.data.quantities import Phases
from phasefit.data.reading import read
from phasefit.data.source import File
from phasefit.data.uncertainty import with_uncertainty
from phasefit.declarations import System
from phasefit.errors import InputError
from phasefit.measurements.liquid_liquid import LiquidLiquid
from phasefit.measurements.registry import KINDS
from phasefit.measurements.saturated_liquid import SaturatedLiquid
from phasefit.measurements.solids import could_be_solid
from phasefit.models.base import Model
from phasefit.models.user import plain_columns
from phasefit.species import canonical_name, find_species, substance_key
from phasefit.species.identity import identify
from phasefit.species.mixtures import is_mixture, read_mixture
from phasefit.studies.case import DATA_FILE
from phasefit.studies.row_phases import as_whole_fluid, on_the_three_phase_line, with_phases
from phasefit.studies.schema import DataSection, Study

Source: TypeAlias = str | Path | File | pd.DataFrame

_SPECIES = ("solute", "solvent", "cosolute")
READING = (*_SPECIES, "sheet", "columns", "fixed", "uncertainty", "decimal", "encoding", "sets")


def load_by_phase(
    source: Source, entry: DataSection, kind: type[Model] | None, study: Study
) -> list[Dataset]:
    """A lone x is the liquid's. Over a solid whose sublimation curve is known, it is that of the whole fluid."""
    plain = plain_columns(kind) if kind else None
    if kind and not kind.needs_species:
        liquid = all("x" in (item.name, *item.conditions) for item in kind.observables)
        return [
            replace(item, phases=entry.phases or item.phases)
            for item in _load(source, entry, plain, study, liquid)
        ]
    of_a_fluid = (
        entry.phases == "solid-fluid"
        or (is_mixture(entry.solvent) and not entry.phases)
        or (kind and not (kind.takes("vapour-liquid") or kind.takes("solid-liquid")))
    )
    try:
        datasets = _load(source, entry, plain, study, liquid=True)
        if any(item.others for item in datasets):
            return [_as_asked(item, entry) for item in datasets]
        if datasets and all(_is_a_pure_liquid(item, entry, kind, study) for item in datasets):
            return _load(source, entry, plain, study, liquid=True, pure_liquid=True)
    except InputError:
        if not of_a_fluid:
            raise
        datasets = []
    if of_a_fluid and not any(item.phases or set(item.quantities) == {"T", "p", "x"} for item in datasets):
        datasets = _load(source, entry, plain, study, liquid=False)
    elif any(item.warnings and _is_a_saturated_liquid(item, entry, study) for item in datasets):
        datasets = _load(
            source, entry, plain, study, liquid=True, over_a_solid=True
        )  # for any rows with no p
    says_liquid = entry.phases or set(entry.observables) - {"y"} or (kind and not kind.takes(None))

    def settled(dataset: Dataset) -> Dataset:
        columns, phases = set(dataset.quantities), entry.phases or dataset.phases
        if phases == LiquidLiquid.phases or (not phases and LiquidLiquid.has_columns(columns)):
            if dataset.phases not in (None, LiquidLiquid.phases):
                raise InputError(f"{dataset.id} says that it is {dataset.phases}. Leave out --phases.")
            return replace(dataset, phases=LiquidLiquid.phases)
        if phases == "solid-liquid-vapour" or (
            dataset.phases and "p" not in columns and phases == "solid-fluid"
        ):
            return on_the_three_phase_line(dataset)
        if columns in ({"T", "p", "x"}, {"T", "p", "y"}) and not catalogue.exists(dataset.id):
            system = System.of(
                dataset.solute,
                dataset.solvent,
                constants=study.constants,
                overrides=study.species,
                any_name=True,
            )
            solute = system.solute
            sublimes = not solute or (solute.has("sublimation") and could_be_solid(solute, dataset))
            if "y" in columns:
                if phases == "solid-fluid" or (not phases and could_be_solid(solute, dataset)):
                    dataset = with_phases(dataset, system)
            elif phases == "solid-fluid" or (not phases and (of_a_fluid or (sublimes and not says_liquid))):
                dataset = as_whole_fluid(dataset, system)
        return replace(dataset, phases=phases)

    return list(map(settled, datasets))


def _as_asked(dataset: Dataset, entry: DataSection) -> Dataset:
    """The columns of three or more components leave no doubt of their phases."""
    if not dataset.others:
        return dataset
    phases: Phases = "liquid-liquid" if LIQUIDS[0].is_in(dataset.frame) else "vapour-liquid"
    if entry.phases not in (None, phases):
        raise InputError(f"The columns of {dataset.id} are of a {phases} equilibrium. Leave out --phases.")
    return replace(dataset, phases=phases)


def _is_a_pure_liquid(dataset: Dataset, entry: DataSection, kind: type[Model] | None, study: Study) -> bool:
    """A table of T and p is of a solid, unless the model, a liquid's volume or the melting point says otherwise."""
    columns = set(dataset.quantities) - {"T"}
    if not (columns & {"p", "p_sub"} and columns <= {"p", "p_sub", "v_liquid"}):
        return False
    if kind:
        return SaturatedLiquid in getattr(kind, "kinds", ())
    solute = System.of(
        dataset.solute, constants=study.constants, overrides=study.species, any_name=True
    ).solute
    melting = solute.constants.get("T_triple") if solute else None
    is_molten = melting and not melting.estimated and dataset.frame["T"].median() > melting.value
    return bool(is_molten or "v_liquid" in columns or "p_sat" in entry.observables)


def _is_a_saturated_liquid(dataset: Dataset, entry: DataSection, study: Study) -> bool:
    if set(dataset.quantities) != {"T", "p", "x"} or entry.phases == "vapour-liquid" or not dataset.solute:
        return False
    system = System.of(dataset.solute, constants=study.constants, overrides=study.species, any_name=True)
    return could_be_solid(system.solute, dataset)


def _load(
    source: Source,
    entry: DataSection,
    plain: tuple[str, ...] | None,
    study: Study,
    liquid: bool,
    over_a_solid: bool = False,
    pure_liquid: bool = False,
) -> list[Dataset]:
    if isinstance(source, Path) and source.name == DATA_FILE:
        ready = read_saved_data(source, entry.sets)
    elif isinstance(source, str):
        ready = [catalogue.load(source)]
    elif isinstance(source, pd.DataFrame) and not plain and (dataset := catalogue.from_frame(source)):
        ready = [dataset]
    else:
        options: dict[str, Any] = {key: getattr(entry, key) for key in READING}
        options["sets"] = source.sets if isinstance(source, File) else tuple(entry.sets)
        return read(
            source,
            ReadOptions(
                KINDS,
                **options,
                components=tuple(entry.components),
                raw=bool(plain),
                require=plain,
                phases=entry.phases,
                liquid=liquid,
                over_a_solid=over_a_solid,
                pure_liquid=pure_liquid,
                canonical=canonical_name,
                identity=identity,
                is_substance=_is_substance,
                molar_mass=partial(_molar_mass, study),
            ),
        )

    for key in ("sheet", "columns", "fixed", "decimal", "encoding"):
        if getattr(entry, key):
            raise InputError(
                f"{ready[0].id} is not a data file, so `{key}` does not apply to it. Remove that."
            )
    return [with_uncertainty(_with_species(dataset, entry), entry.uncertainty) for dataset in ready]


def _molar_mass(study: Study, name: str) -> float:
    shares = read_mixture(name) if is_mixture(name) else {name: 1.0}
    return sum(
        share * find_species(part, study.constants, study.species).constant("M")
        for part, share in shares.items()
    )


def identity(name: str) -> str:
    try:
        return substance_key(name)
    except InputError:  # a formula of several isomers is no other name's twin
        return name


def _is_substance(name: str) -> bool:
    try:
        return identify(name) is not None
    except InputError:  # it could be any of several
        return True


def _with_species(dataset: Dataset, entry: DataSection) -> Dataset:
    named: dict[str, Any] = {}
    for role in _SPECIES:
        if given := getattr(entry, role):
            name, own = canonical_name(given) or given, getattr(dataset, role)
            if own not in (None, name) and identity(own) != identity(name):
                raise InputError(f"The {role} of {dataset.id} is {own}, not {given}. Leave out --{role}.")
            named[role] = own or name
    return replace(dataset, **named)


def read_saved_data(path: Path, numbers: Sequence[int] = ()) -> list[Dataset]:
    try:
        saved = [Dataset.from_dict(plain) for plain in json.loads(path.read_bytes())]
        return [saved[number - 1] for number in numbers] or saved
    except (OSError, ValueError, KeyError, TypeError, IndexError):
        raise InputError(
            f"{path} is not the data of a result, or is damaged. Fit the original data again."
        ) from None

"""From what a user names (studies, tables, files, frames) to a Case."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from phasefit.bundled import shipped_studies
from phasefit.data import catalogue, where
from phasefit.data.dataset import Dataset
from phasefit.data.fractions import LIQUIDS
from phasefit.data.options import ReadOptions
from phasefit.data.quantities import Phases
from phasefit.data.reading import read
from phasefit.data.repeats import mark_repeats
from phasefit.data.source import File
from phasefit.data.uncertainty import with_uncertainty
from phasefit.declarations import System
from phasefit.errors import InputError, unknown
from phasefit.measurements.liquid_liquid import LiquidLiquid
from phasefit.measurements.registry import KINDS
from phasefit.measurements.saturated_liquid import SaturatedLiquid
from phasefit.measurements.solids import could_be_solid
from phasefit.models.base import Model
from phasefit.models.registry import FLUIDS, find_model
from phasefit.models.user import as_model, plain_columns
from phasefit.species import canonical_name, find_species, substance_key
from phasefit.species.identity import identify
from phasefit.species.mixtures import is_mixture, read_mixture
from phasefit.studies.branches import by_branch
from phasefit.studies.case import DATA_FILE, Case
from phasefit.studies.row_phases import as_whole_fluid, on_the_three_phase_line, with_phases
from phasefit.studies.schema import AUTO, DataSection, Study, parse_study, read_study
from phasefit.studies.substances import with_its_own_vapour, with_substances

Source: TypeAlias = str | Path | File | pd.DataFrame

_SPECIES = ("solute", "solvent", "cosolute")
_READING = (*_SPECIES, "sheet", "columns", "fixed", "uncertainty", "decimal", "encoding", "sets")
# Keys of a [[data]] table that may also be given once, for all the data.
DATA_KEYS = (*_READING, "components", "where", "include", "phases", "observables")


def find_study(source: object) -> Path | None:
    """The study file that a source names, if it names one."""
    if not isinstance(source, str | Path):
        return None
    path = Path(source)
    if path.suffix.lower() == ".toml":
        return path
    if (path / "study.toml").is_file() and str(source) not in shipped_studies():
        return path / "study.toml"
    return None if path.is_file() else shipped_studies().get(str(source))


def check_settings(settings: Mapping[str, Any]) -> None:
    """Raise for what is wrong with them whatever the data."""
    for key in settings.keys() - {*Study.model_fields, *DATA_KEYS}:
        raise unknown("setting", key, [*Study.model_fields, *DATA_KEYS])
    if isinstance(name := settings.get("model"), str) and name != AUTO:
        find_model(name)
    plain = ("method", "ess", "seed", "max_steps", "starts", "noise", "units")
    Study().changed({key: settings[key] for key in plain if settings.get(key) is not None}, "The options")


def gather(sources: Sequence[Source], settings: Mapping[str, Any]) -> Case:
    """Read the study and all its data. `settings` are study keys and data keys that override the study's."""
    changes = {key: value for key, value in settings.items() if value is not None}
    check_settings(changes)
    for_all = {key: changes.pop(key) for key in DATA_KEYS if key in changes}
    own_models, using = _name_models(changes), changes.pop("using", ())

    studies = [path for source in sources if (path := find_study(source))]
    if len(studies) > 1 or not sources:
        raise InputError("Give one study, or any number of datasets and data files, to fit together.")
    study = Study()
    if studies:
        study = _with_files_beside(with_its_own_vapour(read_study(studies[0])), studies[0].parent)
    items: list[tuple[Source, dict[str, Any]]] = [
        (_locate(entry.source, studies[0].parent), entry.plain()) for entry in study.data
    ]
    items += [(_locate(source, Path()), {"source": ""}) for source in sources if not find_study(source)]
    if not items:
        raise InputError(f'{studies[0]} names no data. Add a [[data]] table with source = "..." to it.')
    study = study.changed({**changes, "data": [_merged(entry, for_all) for _, entry in items]}, "The options")
    using = (
        [using]
        if isinstance(using, str | Path)
        else using or [studies[0].parent / item for item in study.using]
    )
    used: dict[str, str] = {}
    of_pairs: Sequence[Any] = ()
    if using:
        # These open results, and so import this module.
        from phasefit.studies.pair_results import with_pair_results
        from phasefit.studies.pure_results import opened, with_pure_results

        of_substances, of_pairs = opened(using)
        study, used = with_pure_results(study, of_substances)

    loaded, looks_up = [], False
    for (source, _), entry in zip(items, study.data, strict=True):
        name = (
            entry.model
            or study.model
            or next((v["model"] for v in study.expanded().values() if "model" in v), None)
        )
        kind = (own_models.get(name) or find_model(name)) if name and name != AUTO else None
        looks_up |= not kind or kind.needs_species
        for dataset in _load_by_phase(source, _of_a_binary(entry), kind, study):
            loaded.append((dataset, entry.model_copy(update={"phases": dataset.phases})))
    selected = _select(loaded)
    if looks_up:
        study, selected = with_substances(study, selected)
    _check_used(used, selected)
    loaded = [
        (part, entry)
        for dataset, (_, entry) in zip(selected, loaded, strict=True)
        for part in (
            _by_branch(dataset, study)
            if entry.phases == LiquidLiquid.phases and not dataset.others
            else [dataset]
        )
    ]
    datasets = mark_repeats(
        [dataset for dataset, _ in loaded], ["repeated" in entry.include for _, entry in loaded]
    )
    kept = {"model", "options", "phases", "observables", "noise", "rename"}
    entries = [
        {**entry.model_dump(include=kept, exclude_defaults=True), "source": DATA_FILE, "sets": [number]}
        for number, (_, entry) in enumerate(loaded, 1)
    ]
    names = dict.fromkeys(d.id if catalogue.exists(d.id) else _file_stem(d) for d in datasets)
    name = study.name or "+".join(names)
    case = Case(
        study.changed({"data": entries, "name": slug(name)}, "The study"), tuple(datasets), own_models
    )
    return with_pair_results(case, of_pairs) if of_pairs else case


def _of_a_binary(entry: DataSection) -> DataSection:
    """Of two components, a bare x or x1 is the first one's."""
    if entry.components and (entry.solute or entry.solvent):
        raise InputError("--components names every substance. Leave out --solute and --solvent.")
    if len({identity(name) for name in entry.components}) < len(entry.components):
        raise InputError(
            f"--components names one substance twice: {'; '.join(entry.components)}. Give each once."
        )
    if len(entry.components) != 2:
        return entry
    return entry.model_copy(update=dict(zip(("solute", "solvent"), entry.components, strict=True)))


def _by_branch(dataset: Dataset, study: Study) -> list[Dataset]:
    names = dataset.solute, dataset.solvent
    return by_branch(
        dataset, System.of(*names, constants=study.constants, overrides=study.species, any_name=True)
    )


def _check_used(results: Mapping[str, str], datasets: Sequence[Dataset]) -> None:
    """`results` has the name of each, by its substance."""
    names = [name for dataset in datasets for name in (*dataset.components, dataset.cosolute) if name]
    parts = (part for name in names for part in (read_mixture(name) if is_mixture(name) else [name]))
    for substance in results.keys() - set(parts):
        raise InputError(
            f"The result {results[substance]} is of {substance}, which these data lack. Leave it out."
        )


def _with_files_beside(study: Study, folder: Path) -> Study:
    """A file that an option names is sought in the study's folder, as its data are."""
    variants = study.expanded().values()
    named = {
        study.model,
        *(entry.model for entry in study.data),
        *(str(item.get("model")) for item in variants),
    }
    options = (option for name in named.intersection(FLUIDS) for option in find_model(str(name)).options)
    if not (files := {option.name for option in options if option.or_file}):
        return study

    def located(item: Any, key: object = None) -> Any:
        if isinstance(item, dict):
            return {name: located(value, name) for name, value in item.items()}
        if isinstance(item, list):
            return [located(value, key) for value in item]
        return (
            str(folder / item)
            if key in files and isinstance(item, str) and (folder / item).is_file()
            else item
        )

    return parse_study(located(study.plain()), "The study")


def _file_stem(dataset: Dataset) -> str:
    """The parts of one file have ids of their own, which begin with its name."""
    source = str(dataset.frame["source"].iloc[0])
    return Path(source if dataset.id.startswith(source) else dataset.id).stem


def slug(text: str) -> str:
    """Text as a safe file name."""
    return re.sub(r"[^\w+.-]+", "-", text).strip("-.")[:80] or "fit"


def _name_models(changes: dict[str, Any]) -> dict[str, Any]:
    """Replace each function or class given as a model by its name, and return those models."""
    models: dict[str, Any] = {}
    originals: dict[str, Any] = {}

    def named(section: Mapping[str, Any]) -> dict[str, Any]:
        given = section.get("model", "")
        if isinstance(given, str):
            return dict(section)
        model = as_model(given)
        if originals.setdefault(model.name, given) is not given:
            raise InputError(
                f"Two models are named {model.name}. Name each: phasefit.model(name=...)(function)."
            )
        models[model.name] = model
        return {**section, "model": model.name}

    changes.update(named(changes))
    if "variants" in changes:
        changes["variants"] = [named(variant) for variant in changes["variants"]]
    return models


def _merged(entry: dict[str, Any], for_all: Mapping[str, Any]) -> dict[str, Any]:
    merged = {**entry, **for_all}
    for key in entry.keys() & for_all.keys():
        if isinstance(entry[key], dict):
            merged[key] = {**entry[key], **for_all[key]}
        elif key == "where":
            merged[key] = [*entry[key], *([for_all[key]] if isinstance(for_all[key], str) else for_all[key])]
    return merged


def _locate(source: Source, folder: Path) -> Source:
    if isinstance(source, pd.DataFrame | File) or (isinstance(source, str) and catalogue.exists(source)):
        return source
    if not isinstance(source, str | Path):
        raise InputError(f"Cannot fit a {type(source).__name__}. Pass a name, a path or a pandas DataFrame.")
    path = folder / Path(source).expanduser()
    if path.exists():
        return path
    if path.suffix:
        raise InputError(f"There is no file {path}. Check its name and folder.")
    raise unknown("study, dataset or file", str(source), [*shipped_studies(), *catalogue.ids()])


def _load_by_phase(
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
        options: dict[str, Any] = {key: getattr(entry, key) for key in _READING}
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


def _select(loaded: list[tuple[Dataset, DataSection]]) -> list[Dataset]:
    """Apply each comparison to the datasets that have its quantity; it must suit at least one."""
    anywhere = {"row", *(name for dataset, _ in loaded for name in dataset.quantities)}
    selected = []
    for dataset, entry in loaded:
        elsewhere = anywhere - {"row", *dataset.quantities}
        tests = [test for test in entry.where if not elsewhere or where.quantity_of(test) not in elsewhere]
        selected.append(where.select(dataset, tests, entry.include))
    return selected


def read_saved_data(path: Path, numbers: Sequence[int] = ()) -> list[Dataset]:
    try:
        saved = [Dataset.from_dict(plain) for plain in json.loads(path.read_bytes())]
        return [saved[number - 1] for number in numbers] or saved
    except (OSError, ValueError, KeyError, TypeError, IndexError):
        raise InputError(
            f"{path} is not the data of a result, or is damaged. Fit the original data again."
        ) from None

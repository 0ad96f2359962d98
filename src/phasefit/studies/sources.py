"""From what a user names (studies, tables, files, frames) to a Case."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from phasefit.bundled import shipped_studies
from phasefit.data import catalogue, where
from phasefit.data.dataset import Dataset
from phasefit.data.repeats import mark_repeats
from phasefit.data.source import File
from phasefit.declarations import System
from phasefit.errors import InputError, unknown
from phasefit.measurements.liquid_liquid import LiquidLiquid
from phasefit.models.registry import FLUIDS, find_model
from phasefit.models.user import as_model
from phasefit.species.mixtures import is_mixture, read_mixture
from phasefit.studies.branches import by_branch
from phasefit.studies.case import DATA_FILE, Case
from phasefit.studies.loading import READING, Source, identity, load_by_phase
from phasefit.studies.schema import AUTO, DataSection, Study, parse_study, read_study
from phasefit.studies.substances import with_its_own_vapour, with_substances

# Keys of a [[data]] table that may also be given once, for all the data.
DATA_KEYS = (*READING, "components", "where", "include", "phases", "observables")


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
        for dataset in load_by_phase(source, _of_a_binary(entry), kind, study):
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


def _select(loaded: list[tuple[Dataset, DataSection]]) -> list[Dataset]:
    """Apply each comparison to the datasets that have its quantity; it must suit at least one."""
    anywhere = {"row", *(name for dataset, _ in loaded for name in dataset.quantities)}
    selected = []
    for dataset, entry in loaded:
        elsewhere = anywhere - {"row", *dataset.quantities}
        tests = [test for test in entry.where if not elsewhere or where.quantity_of(test) not in elsewhere]
        selected.append(where.select(dataset, tests, entry.include))
    return selected

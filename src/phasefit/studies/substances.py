"""The substances of a study: one name for each, and the library's constants kept with it."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from phasefit.data import catalogue
from phasefit.data.dataset import Dataset, Substance
from phasefit.errors import InputError
from phasefit.results.fit_summary import SubstanceUsed
from phasefit.species import Species, canonical_name, find_species, substance_key
from phasefit.species.acids import is_acid
from phasefit.species.entry import Entry, Figure
from phasefit.species.files import plain_name
from phasefit.species.identity import UnknownSpecies, identify
from phasefit.species.lookup import library_entry
from phasefit.species.mixtures import is_mixture, mixture_name, read_mixture
from phasefit.species.pc_saft import FITTED
from phasefit.studies.schema import Study

_NO_CONSTANTS = {"library", "id", "pc_saft"}  # keys of a [species] table that a run may have written
_ROLES = ("solute", "solvent", "cosolute")
_ASSUMED = {"T_triple": 0.001, "Hfus": 0.03}  # relative, where a paper states no uncertainty


def with_substances(study: Study, datasets: Sequence[Dataset]) -> tuple[Study, list[Dataset]]:
    """Give all the names of one substance as one, and keep what the library and the papers know of it in the study."""
    tables = {label: _without_outdated(table) for label, table in study.species.items()}
    described = {name: item for dataset in datasets for name, item in dataset.substances.items()}
    labels: dict[str, str] = {}  # by substance key

    def label(name: str, partner: str = "") -> str:
        if formula := canonical_name(name):
            return formula
        if is_mixture(name):
            shares = read_mixture(name)
            named = {label(part): share for part, share in shares.items()}
            return (
                name
                if len(named) < len(shares)
                else mixture_name(named)
                if len(named) > 1
                else next(iter(named))
            )
        own = next((other for other in tables if plain_name(other) == plain_name(name)), None)
        identifier = identifier_of(described.get(name)) or ("" if own or name in described else name)
        if not own and identifier:
            key = substance_key(identifier)
            # Two enantiomers may come to one entry, and must stay two substances.
            if canonical_name(key) or (key in labels and not (labels[key] == partner and name in described)):
                return labels.get(key, key)
            own = next(
                (
                    other
                    for other in tables
                    if other != partner and not canonical_name(other) and _entry(other).cas == key
                ),
                None,
            )
        own = own or name
        table = tables.get(own, {})
        # A file that identifies a substance in vain must not have it mistaken for a namesake.
        asked = {"id": identifier, **table} if name in described and identifier else table
        entry = (
            Entry()
            if name in described and not identifier and "id" not in table
            else library_entry(own, asked)
        )
        if "library" not in table and name in described:
            entry = _with_stated(entry, described[name])
        if entry.cas and labels.get(entry.cas, own) == partner != own:
            entry = entry.model_copy(update={"cas": ""})
        if own in tables or entry != Entry():
            tables[own] = table | {"library": entry.model_dump(exclude_defaults=True)}
        labels.setdefault(entry.cas or plain_name(own), own)
        return own

    def _entry(name: str) -> Entry:
        return library_entry(name, tables[name])

    renamed = []
    for dataset in datasets:
        names: dict[str, Any] = {}
        for role in _ROLES:
            if name := getattr(dataset, role):
                names[role] = label(name, names.get("solute", ""))
        renamed.append(replace(dataset, **names, others=tuple(map(label, dataset.others))))
    for name in list(tables):
        label(name)
    return study.model_copy(update={"species": tables}), renamed


def with_entries(study: Study, entries: Mapping[Species, Mapping[str, Any]]) -> Study:
    """With more in each substance's [species] table, whichever of its names that has."""
    tables = dict(study.species)
    for species, added in entries.items():
        label = next((name for name in tables if canonical_name(name) == species.formula), species.formula)
        tables[label] = {**tables.get(label, {}), **added}
    return study.model_copy(update={"species": tables})


def _without_outdated(table: Mapping[str, Any]) -> dict[str, Any]:
    """Parameters that an earlier run fitted to the substance would hide any change that a user has made to it."""
    kept = table.get("pc_saft")
    is_outdated = table.keys() - _NO_CONSTANTS and isinstance(kept, Mapping) and kept.get("origin") == FITTED
    return {key: value for key, value in table.items() if not (is_outdated and key == "pc_saft")}


def substances_used(study: Study, datasets: Sequence[Dataset]) -> list[SubstanceUsed]:
    """What a user's names were taken for. The shipped tables' names need no interpreting."""
    own = [dataset for dataset in datasets if not catalogue.exists(dataset.id)]
    used = {}
    for name in filter(None, (name for dataset in own for name in _names(dataset))):
        for part in read_mixture(name) if is_mixture(name) else [name]:
            if not (canonical_name(part) or study.species.get(part, {}).get("library")):
                continue
            found = find_species(part, study.constants, study.species)
            if found.cas:
                used[part] = SubstanceUsed(
                    label=part, name=found.name, formula=found.molecular_formula, cas=found.cas
                )
    return list(used.values())


def _names(dataset: Dataset) -> tuple[str | None, ...]:
    return dataset.components if dataset.others else tuple(getattr(dataset, role) for role in _ROLES)


def without_lookups(study: Study) -> Study:
    """A saved result's study. One from before the library had only the constants that it lists."""
    tables = {
        name: table if canonical_name(name) else {"library": {}, **table}
        for name, table in study.species.items()
    }
    return study.model_copy(update={"species": tables})


def with_its_own_vapour(study: Study) -> Study:
    """The study of an activity model's result lists every option. One from before `dimers` had none in its vapour."""
    settings = {*study.set, *(name for entry in study.data for name in entry.options)}
    libraries = [table.get("library") for table in study.species.values()]
    has_acid = any(isinstance(kept, dict) and is_acid(str(kept.get("cas", ""))) for kept in libraries)
    if has_acid and "solvent_vapour" in settings and "dimers" not in settings:
        return study.model_copy(update={"set": study.set | {"dimers": "off"}})
    return study


def is_own(study: Study, names: Iterable[str | None]) -> bool:
    """Whether each is shipped or defined by the study, and so needs nothing from the library."""
    defined = {plain_name(name) for name, table in study.species.items() if table.keys() - _NO_CONSTANTS}
    return all(canonical_name(name) or plain_name(name) in defined for name in names if name)


def identifier_of(substance: Substance | None) -> str:
    """The first that the library knows and that has the file's molar mass, which also vouches for a synonym."""
    mass = substance.constants.get("M") if substance else None
    for text in substance.identifiers if substance else ():
        try:
            found = identify(text)
        except UnknownSpecies as error:
            text, found = error.hint, identify(error.hint) if mass else None
        except InputError:
            continue
        if found and (not mass or math.isclose(found.molar_mass, mass.value, rel_tol=1e-3)):
            return text
    return ""


def _with_stated(entry: Entry, substance: Substance) -> Entry:
    stated = {}
    for key, (value, uncertainty) in substance.constants.items():
        if key == "M":
            stated[key] = entry.constants.get(key, Figure(value=value, uncertainty=0, source="its formula"))
            continue
        source = "the paper's own"
        if math.isnan(uncertainty):
            source, uncertainty = f"{source}; uncertainty assumed", _ASSUMED[key] * value
        stated[key] = Figure(value=value, uncertainty=uncertainty, source=source, from_paper=True)
    return entry.model_copy(update={"constants": entry.constants | stated})

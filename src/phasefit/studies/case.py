"""A study together with its data: all that a fit needs, wherever it runs."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from phasefit.data.dataset import Dataset, name_rows
from phasefit.data.fractions import LIQUIDS
from phasefit.data.properties import Property
from phasefit.data.quantities import FLAGS
from phasefit.data.units import read_quantity
from phasefit.declarations import System, qualified
from phasefit.errors import InputError, UnknownName, unknown
from phasefit.files import digest
from phasefit.inference.block import Block
from phasefit.inference.noise import Noise
from phasefit.inference.problem import Problem
from phasefit.inference.search import CannotEvaluate, starting_points
from phasefit.inference.unknowns import ParameterSpec
from phasefit.measurements.base import Choice, Kind
from phasefit.measurements.ladders import Form
from phasefit.measurements.registry import KINDS
from phasefit.measurements.solid_fluid import SolidFluid
from phasefit.measurements.solid_liquid import SolidLiquid
from phasefit.measurements.tie_lines import TieLinesOfAMixture
from phasefit.models.base import Model, caller_of, guard, properties_of, property_of
from phasefit.models.joined import FluidModel
from phasefit.models.registry import find_model, is_shipped
from phasefit.results.fit_summary import Candidate
from phasefit.species import canonical_name, find_species
from phasefit.studies.branches import miscible_pairs, one_curve, two_liquids_of
from phasefit.studies.schema import AUTO, DataSection, NoiseSection, Study
from phasefit.studies.substances import is_own, with_entries
from phasefit.studies.total_priors import total_priors
from phasefit.version import code_digest

DATA_FILE = "data.json"
_LARGE = 2000  # distinct states, from which any model is worth emulating

# Options that a saved result may lack. At these values, a study asks the question that such a result answers.
_LATER_DEFAULTS = {"pairs": "teqp", "dimers": "auto"}
# How hard to look for the answer, as opposed to what the question is.
_EFFORT = ("method", "ess", "seed", "max_steps", "starts", "emulate", "units")


class _Plan(NamedTuple):
    model: str
    system: System
    reasons: list[str]
    better: Choice | None = None


@dataclass(frozen=True)
class Case:
    """The study's [[data]] tables match `datasets` one to one, and the rows are already selected."""

    study: Study
    datasets: tuple[Dataset, ...]
    own_models: Mapping[str, type[Model]] = field(default_factory=dict)
    reasons: tuple[str, ...] = ()  # for what `resolved` chose
    better: Choice | None = None  # a better model, should the one chosen prove out of its range
    candidates: tuple[Candidate, ...] = ()  # among which the model was chosen
    left_out_in_turn: str = ""  # to choose among them

    def changed(self, changes: Mapping[str, Any], origin: str = "The study") -> "Case":
        return replace(self, study=self.study.changed(changes, origin))

    def problem(self) -> Problem:
        study = self.study
        blocks = [
            block for pair in zip(self.datasets, study.data, strict=True) for block in self._blocks(*pair)
        ]
        _refuse_repeats(blocks)
        laboratories = list(dict.fromkeys(name for item in self.datasets for name in item.laboratories))
        for name in {name for block in blocks for name in block.noise.weights} - set(laboratories):
            raise unknown("laboratory in noise.weights", name, laboratories)
        options = {option.name for block in blocks for option in block.model.options}
        specs = {name: ParameterSpec(**section.plain()) for name, section in study.parameters.items()}
        values = {name: value for name, value in study.set.items() if name not in options}
        for name, value in values.items():
            specs[name] = replace(specs.get(name, ParameterSpec()), value=value, expr=None)
        try:
            return Problem(blocks, study.free, specs, total_priors(study.total, blocks))
        except UnknownName as error:
            if error.name in values:  # it may as well be a misspelt option
                raise unknown("parameter or option", error.name, [*sorted(options), *error.valid]) from None
            raise

    def resolved(self) -> "Case":
        """One fit, with every default written out so that it means the same to a later release."""
        problem = self.problem()
        entries: list[dict[str, Any]] = []
        reasons, better = list(self.reasons), self.better
        for dataset, section in zip(self.datasets, self.study.data, strict=True):
            if not (own := [block for block in problem.blocks if block.dataset is dataset]):
                block = problem.blocks[0]
                at = next(at for at, other in enumerate(self.datasets) if other is block.dataset)
                model = self._plan(block.dataset, self.study.data[at]).model
                entries.append(section.plain() | {"model": model, "options": block.model.settings})
                continue
            plan = self._plan(dataset, section)
            chosen = {"model": plan.model, "options": own[0].model.settings, "phases": plan.system.phases}
            reasons += filter(None, plan.reasons)
            better = better or plan.better
            entries.append(
                section.plain() | chosen | {"observables": [block.observable.name for block in own]}
            )

        # What all the data share stands at the top, where flags can override it.
        first = dict(entries[0])
        shared = {k: v for k, v in first["options"].items() if all(e["options"].get(k) == v for e in entries)}
        one_model = all(entry["model"] == first["model"] for entry in entries)
        for entry in entries:
            entry["options"] = {key: value for key, value in entry["options"].items() if key not in shared}
            entry["model"] = None if one_model else entry["model"]
        single: dict[str, Any] = {"model": first["model"] if one_model else None, "variants": [], "grid": {}}
        free = [item.name for item in problem.free if item.role == "model"] or ["none"]
        changes = {"data": entries, "set": shared, "free": free, "noise": self.study.noise.kind or "full"}
        study = self.study.model_copy(update=single).changed(changes, "The study")
        for block in problem.blocks:
            if isinstance(block.model, FluidModel):
                study = with_entries(study, block.model.fluid.kept())
        return replace(self, study=study, reasons=tuple(dict.fromkeys(reasons)), better=better)

    def ladder(self) -> list[Form]:
        """The forms that suit any of the data, and the default model where there are no others."""
        found: list[Form] = []
        for dataset, entry in zip(self.datasets, self.study.data, strict=True):
            system = self._system(dataset, None)
            if dataset.used.empty or not (kind := _kind_of(dataset, entry, system)[0]):
                continue
            choice = kind.models(dataset, system)[-1]
            found += [form for form in choice.ladder or [Form(choice.model)] if form not in found]
        return found

    def data_text(self) -> str:
        return json.dumps([dataset.to_dict() for dataset in self.datasets], allow_nan=False)

    def question(self) -> str:
        """A hash of the data and of what is asked of them."""
        asked = {k: v for k, v in self.study.plain().items() if k not in (*_EFFORT, "name", "title")}
        for table in (asked.get("set", {}), *(entry.get("options", {}) for entry in asked.get("data", ()))):
            for name in [name for name in table if table[name] == _LATER_DEFAULTS.get(name)]:
                del table[name]
        for table in asked.get("species", {}).values():
            table.pop("library", None)
        for table in asked.get("parameters", {}).values():
            table.pop("scale", None)
        asked = _without_empty(asked)
        return digest(json.dumps(asked, sort_keys=True, default=str) + self.data_text())

    def fingerprint(self) -> str | None:
        """A hash of all that decides the answer; None with a user's model, whose code may have changed."""
        names = [self.study.model, *(entry.model for entry in self.study.data)]
        if self.own_models or any(not is_shipped(name) for name in names if name):
            return None
        return self.inputs()

    def inputs(self) -> str:
        """A hash of all that decides the answer, but for the code of a user's model."""
        study = json.dumps(self.study.plain(), sort_keys=True, default=str)
        return digest(study + self.data_text() + code_digest())

    def _plan(self, dataset: Dataset, entry: DataSection) -> _Plan:
        named = entry.model or (None if self.study.model == AUTO else self.study.model)
        model = (self.own_models.get(named) or find_model(named)) if named else None
        system = replace(self._system(dataset, model), pure_rows=self._pure_rows, middle_T=self._middle_T)
        system = replace(system, two_liquids=two_liquids_of(dataset, self.datasets))
        kind, why = _kind_of(dataset, entry, system) if not model or model.needs_species else (None, "")
        # A solid in a fluid goes without saying, and whole models and gas-only fluids know nothing of `phases`.
        phases = kind.phases if kind and kind is not SolidFluid else None
        leader = self._mixture_with(dataset) or (self._leader(dataset) if kind and kind.follows else None)
        system = replace(system, follows=leader is not None)
        if kind is TieLinesOfAMixture:
            system = replace(system, miscible=miscible_pairs(system, self.datasets))
        if leader and not named and kind in getattr(find_model(leader.model), "kinds", ()):
            return _Plan(leader.model, replace(system, phases=phases), [why])
        if named and model:
            return _Plan(named, replace(system, phases=phases if model.takes(phases) else None), [why])
        if not kind:
            raise InputError(
                f"No model is named for {dataset.id}. Choose one with --model; see `phasefit models`."
            )
        first, *others = kind.models(dataset, system)
        if (
            first.released
            and not entry.phases
            and not system.others
            and self._runs(first.model, dataset, entry)
        ):
            return _Plan(
                first.model,
                system,
                [f"The model is {first.model}, the usual one for these columns."],
                others[0],
            )
        chosen = others[0] if first.released else first
        self._system(dataset, find_model(chosen.model))  # which says if a name is unknown
        reason = f"since {chosen.why}" if chosen.why else "the usual one for these columns"
        return _Plan(
            chosen.model, replace(system, phases=phases), [why, f"The model is {chosen.model}, {reason}."]
        )

    def _mixture_with(self, follower: Dataset) -> _Plan | None:
        """Of the first table of three or more components that has a pair in common with this one."""
        for dataset, entry in zip(self.datasets, self.study.data, strict=True):
            if dataset.others and len({*dataset.components} & {*follower.components}) > 1:
                return None if dataset is follower else self._plan(dataset, entry)
        return None

    def _leader(self, follower: Dataset) -> _Plan | None:
        """Of the first table of the same substances that does not itself follow; failing that, of the first."""
        substances = {*follower.components}
        alike = [
            pair
            for pair in zip(self.datasets, self.study.data, strict=True)
            if {*pair[0].components} == substances
        ]
        kinds = [_kind_of(dataset, entry, self._system(dataset, None))[0] for dataset, entry in alike]
        dataset, entry = next(
            (pair for pair, kind in zip(alike, kinds, strict=True) if kind and not kind.follows), alike[0]
        )
        return None if dataset is follower else self._plan(dataset, entry)

    def _runs(self, model: str, dataset: Dataset, entry: DataSection) -> bool:
        """Whether a released default stands: it must evaluate every row, and have most of them in its range."""
        if not is_own(self.study, (dataset.solute, dataset.solvent, dataset.cosolute)):
            return False
        try:
            blocks = self._blocks(dataset, entry.model_copy(update={"model": model}))
            for block in blocks:
                block.model.compute(block.observable.name, block.data.states, {})
        except UnknownName:
            return not entry.observables  # a misspelt option of this model is to be reported as that
        except InputError:
            # Data that only lack a species' name are still this model's, which will ask for it.
            return not (dataset.solute and dataset.solvent) and "x" not in dataset.quantities
        return not blocks or (len(blocks[0].data.rows) == len(dataset.used) and _is_in_range(blocks))

    @cached_property
    def _pure_rows(self) -> pd.DataFrame:
        """From all the tables, so that they share one vapour pressure or melting point for a substance."""
        found = []
        for dataset, entry in zip(self.datasets, self.study.data, strict=True):
            if {"T", "x"} <= set(dataset.quantities):
                rows = dataset.frame[
                    (dataset.frame["excluded"] == FLAGS["pure"].meaning) & dataset.frame["x"].isin([0, 1])
                ]
                if len(rows) and _kind_of(dataset, entry, self._system(dataset, None))[0] is SolidLiquid:
                    rows = rows.assign(p=math.nan)
                else:
                    rows = rows.reindex(columns=["T", "p", "x"]).dropna()
                found += [
                    (dataset.solute if x else dataset.solvent, T, p)
                    for T, p, x in rows[["T", "p", "x"]].to_numpy()
                ]
        return pd.DataFrame(found, columns=["species", "T", "p"]).drop_duplicates()

    @cached_property
    def _middle_T(self) -> float:
        T = np.concatenate([[], *(dataset.used["T"] for dataset in self.datasets if "T" in dataset.frame)])
        return float(round(np.nanmean(T))) if len(T) and np.nanmean(T) >= 1 else System.middle_T

    def _system(self, dataset: Dataset, kind: type[Model] | None) -> System:
        study, names = self.study, [dataset.solute, dataset.solvent, dataset.cosolute]
        if kind and not kind.needs_species:
            names = [name and canonical_name(name) for name in names]
        return System.of(
            *names,
            constants=study.constants,
            overrides=study.species,
            rows=dataset.used,
            any_name=not kind or kind.takes_any_name or LIQUIDS[0].is_in(dataset.frame),
            others=dataset.others,
        )

    def _blocks(self, dataset: Dataset, entry: DataSection) -> list[Block]:
        if dataset.used.empty:
            if dataset.frame["flags"].str.contains("repeated").any():
                return []  # a copy of another table
            sources = set(dataset.frame["source"])
            if any(sources & set(other.used["source"]) for other in self.datasets):
                return []  # one part of a file, whose others are fitted
            reasons = "; ".join(dataset.frame["excluded"].unique())
            raise InputError(
                f"Every row of {dataset.id} is left out ({reasons}). Loosen --where, or use --include."
            )
        study, plan = self.study, self._plan(dataset, entry)
        kind = self.own_models.get(plan.model) or find_model(plan.model)
        noise = NoiseSection(**study.noise.plain() | entry.noise.plain())
        offered = {option.name for option in kind.options}
        options = {key: value for key, value in study.set.items() if key in offered} | entry.options
        model = kind(plan.system, options)
        if plan.model in self.own_models or not is_shipped(plan.model):
            guard(model, study.emulate)
        observables = _observables(dataset, model, entry)
        if noise.impurity:
            from phasefit.models.impurity import WithImpurity

            trace = find_species(noise.impurity, study.constants, study.species)
            model = WithImpurity(model, kind(replace(plan.system, solute=trace), options))
        errors, rename = _noise(noise), entry.rename
        if errors.extra and (table := one_curve(dataset, plan.system.two_liquids)):
            rename = {errors.scatter_name: qualified(errors.scatter_name, [table])} | rename
        if errors.extra and observables[0].independence < 1:  # one analysis gives them all
            owners = [dataset.id] if len(self.datasets) > 1 else []
            rename = {errors.scatter_name: qualified(errors.scatter_name, owners)} | rename
        blocks = [Block(dataset, model, item, errors, rename) for item in observables]
        large = all(block.data.states.size >= _LARGE and not block.seeks for block in blocks)
        if large and study.emulate is not False and not noise.impurity and not caller_of(model):
            guard(model, True, _LARGE)
        return blocks


def _kind_of(dataset: Dataset, entry: DataSection, system: System) -> tuple[type[Kind] | None, str]:
    """With the reason, where the columns leave a doubt."""
    for kind in (kind for kind in KINDS if kind.multicomponent == system.is_multicomponent):
        if entry.phases:
            why = "" if kind.phases == entry.phases else None
        else:
            why = kind.recognise(dataset, system, entry.observables)
        if why is not None:
            return kind, why
    return None, ""


def _is_in_range(blocks: list[Block]) -> bool:
    """Whether some parameters give every row a value, with no remark on at least half of them."""
    try:
        problem = Problem(blocks)
        scope = problem.scope(starting_points(problem, 1, np.random.default_rng(0))[0])
    except CannotEvaluate:
        return False
    except InputError:  # too few rows, which the fit will say
        return True
    return bool((blocks[0].remarks(scope) != "").mean() <= 0.5)


def _without_empty(plain: Any) -> Any:
    if isinstance(plain, dict):
        return {key: kept for key, item in plain.items() if (kept := _without_empty(item)) != {}}
    return list(map(_without_empty, plain)) if isinstance(plain, list) else plain


def _refuse_repeats(blocks: list[Block]) -> None:
    """A row that is fitted twice would pass for two measurements, and narrow the intervals."""
    seen: set[tuple[Any, ...]] = set()
    for block in blocks:
        identity = block.data.rows[["source", "row", block.observable.name, *block.observable.conditions]]
        system = block.dataset.solute, block.dataset.components  # a row may have a column for each
        keys = [(block.observable.name, system, *row) for row in identity.itertuples(index=False)]
        if any(repeated := [key in seen for key in keys]):
            raise InputError(
                f"{name_rows(block.data.rows[repeated])} would be fitted twice. Name each table once."
            )
        seen.update(keys)


def _observables(dataset: Dataset, model: Model, entry: DataSection) -> list[Property]:
    have = dataset.quantities

    def is_there(item: Property) -> bool:
        return {dataset.column(item), *item.conditions} <= set(have)

    usual = [property_of(model, item.name, item.conditions) for item in model.fitted_observables(have)]
    chosen = [
        next((item for item in (*usual, *properties_of(model)) if item.name == name and is_there(item)), None)
        or property_of(model, name)
        for name in entry.observables
    ] or usual
    if not chosen or not all(map(is_there, chosen)):
        needs = " or ".join(
            f"({', '.join((*o.conditions, dataset.column(o)))})" for o in (chosen or properties_of(model))[:4]
        )
        raise InputError(
            f"{model.name} needs the columns {needs}, but {dataset.id} has ({', '.join(have)}). "
            "Choose another model, or map the columns with --column."
        )
    return chosen


def _noise(section: NoiseSection) -> Noise:
    kind = section.kind or "full"
    full = kind == "full"
    noise = Noise(
        stated=kind != "scatter",
        carry=full if section.carry is None else section.carry,
        extra=kind != "stated" if section.extra is None else section.extra,
        duplicates=full if section.duplicates is None else section.duplicates,
        tails=section.tails or (4.0 if section.robust else None),
        scale=None if section.scale == "none" else section.scale,
        background=bool(section.background),
        weights=section.weights,
    )
    if not noise.stated and not noise.extra:
        raise InputError(
            'Noise of kind "scatter" with extra = false leaves no noise at all. Remove one of them.'
        )
    if section.scale_uncertainty is None:
        return noise
    if (width := read_quantity(section.scale_uncertainty, "", "noise.scale_uncertainty")) <= 0:
        raise InputError('noise.scale_uncertainty must be above zero. Write it like "5 %".')
    return replace(noise, scale_uncertainty=width)

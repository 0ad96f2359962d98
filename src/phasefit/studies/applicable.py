"""Every model that applies to a study's data, as its variants."""

from dataclasses import replace

from phasefit.errors import InputError
from phasefit.models.joined import FluidModel
from phasefit.models.registry import find_model, model_names
from phasefit.report.subject import systems
from phasefit.studies.case import Case


def with_every_model(case: Case) -> Case:
    """All are fitted to the same observables: those of the model that applies to the most others."""
    plain = replace(
        case,
        study=case.study.model_copy(
            update={"data": [e.model_copy(update={"model": None, "options": {}}) for e in case.study.data]}
        ),
    )
    usual = {name: found for name in model_names() if (found := _observables(plain, name))}
    groups = {}
    for observables in dict.fromkeys(usual.values()):
        entries = [
            entry.plain() | {"observables": list(own)}
            for entry, own in zip(plain.study.data, observables, strict=True)
        ]
        same = plain.changed({"data": entries})
        groups[observables] = (
            same,
            [name for name in usual if usual[name] == observables or _observables(same, name)],
        )
    # A tie goes to the observables that most would choose themselves.
    best = max(groups, key=lambda key: (len(groups[key][1]), list(usual.values()).count(key)), default=None)
    if best is None or len(groups[best][1]) < 2:
        case.problem()  # which may say what the data lack
        only = f"Only {groups[best][1][0]} applies" if best else "No shipped model applies"
        raise InputError(
            f"{only} to these data, so there is nothing to compare. Give [[variants]] or a --grid."
        )
    same, names = groups[best]
    title = case.study.title or f"Every model that applies to {systems(case.datasets)}"
    return same.changed({"variants": [{"model": name} for name in names], "title": title})


def _observables(case: Case, name: str) -> tuple[tuple[str, ...], ...] | None:
    """For each dataset. None if the model lacks a constant, or is outside its range at most rows."""
    try:
        problem, kind = case.changed({"model": name}).problem(), find_model(name)
        scope = problem.scope(problem.start)
        doubtful = sum((block.remarks(scope) != "").sum() for block in problem.blocks)
    except InputError:
        return None
    is_general = issubclass(kind, FluidModel) and kind.takes_mixtures and kind.fluid_kind.equation_of_state
    if 2 * doubtful > problem.n_points and not is_general:
        return None
    return tuple(
        tuple(b.observable.name for b in problem.blocks if b.dataset is dataset) for dataset in case.datasets
    )

"""The results of binaries, as fixed pairs of a later study with more components."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from phasefit.errors import InputError
from phasefit.prediction.fitted import Fit
from phasefit.prediction.known_pairs import Known, known_pairs
from phasefit.studies.case import Case

_FORMS = ("mixing",)  # options with which a pair's parameters mean something else


def with_pair_results(case: Case, results: Sequence[Fit]) -> Case:
    """The model is theirs. What the study itself says of a parameter stands."""
    first = results[0].summary.datasets[0]
    for fit in results:
        wanted, own = case.study.model or first.model, fit.summary.datasets[0]
        if own.model != wanted:
            raise InputError(
                f"The result {fit.summary.name} is of {own.model}, and cannot give a pair to {wanted}. "
                "Use one model throughout, named and not auto."
            )
        if not fit.summary.converged:
            raise InputError(
                f"The result {fit.summary.name} did not converge. Fit it again before it is used."
            )
    forms = {name: value for name, value in first.options.items() if name in _FORMS}
    case = replace(
        case, study=case.study.model_copy(update={"model": first.model, "set": forms | case.study.set})
    )
    problem = case.problem()
    if not any(block.model.system.others for block in problem.blocks):
        raise InputError(
            f"These data have one pair, and {results[0].summary.name} is no result of a pure substance. "
            "To share the pair's parameters, fit the tables together."
        )
    stated = {
        name
        for key in (*case.study.parameters, *case.study.set)
        if key not in first.options
        for name in problem.unknowns.expand(key)
    }
    sections: dict[str, Any] = {}
    for fit in results:
        found: dict[str, Known] = {}
        for block in problem.blocks:
            found |= {block.names[name]: item for name, item in known_pairs(fit, block.model).items()}
        if not found or found.keys() & sections.keys():
            fault = "has a pair that another result gives too" if found else "has no pair of these data"
            raise InputError(f"The result {fit.summary.name} {fault}. Leave it out.")
        declared = problem.unknowns.declared
        matter = [
            name for name, item in found.items() if item.best or np.ndim(item.draws) or declared[name].main
        ]
        sections |= _sections({name: found[name] for name in matter if name not in stated})
    return case.changed({"parameters": sections})


def _sections(found: dict[str, Known]) -> dict[str, Any]:
    fitted = {name: np.ravel(item.draws) for name, item in found.items() if np.ndim(item.draws)}
    sections: dict[str, Any] = {
        name: {"value": item.best, "uncertainty": float(f"{np.std(item.draws):.6g}"), "source": item.source}
        for name, item in found.items()
    }
    for place, (name, draws) in enumerate(fitted.items()):
        earlier = {
            other: round(float(np.corrcoef(draws, fitted[other])[0, 1]), 6) for other in list(fitted)[:place]
        }
        sections[name]["correlation"] = earlier or None
    return sections

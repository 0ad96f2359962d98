"""A pair's parameters as an earlier fit knows them, for a model with more components."""

import math
from collections.abc import Sequence
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from phasefit.arrays import Array, Numeric
from phasefit.declarations import Parameter
from phasefit.files import digest
from phasefit.models.base import Model
from phasefit.prediction.fitted import Fit
from phasefit.species import Species


class Known(NamedTuple):
    best: float
    draws: Numeric  # (DRAWS, 1) if it was fitted
    source: str


class Twin(NamedTuple):
    """A parameter of another model that has the same meaning, or with the `power` -1 the reciprocal one."""

    parameter: Parameter
    power: int


def twins(model: Model, other: Model) -> dict[str, Twin]:
    """By the names in the first model. The two may number their components differently."""
    ours, theirs, found = _identities(model.system.components), _identities(other.system.components), {}
    declared = {
        (item.family or item.name, *map(theirs.get, item.owner)): item for item in other.parameters.values()
    }
    for name, item in model.parameters.items():
        family, owner = item.family or name, [ours.get(substance) for substance in item.owner]
        if same := declared.get((family, *owner)):
            found[name] = Twin(same, 1)
        elif swapped := declared.get((item.mirror or family, *owner[::-1])):
            found[name] = Twin(swapped, -1 if item.reciprocal else 1)
    return found


def known_pairs(fit: Fit, model: Model) -> dict[str, Known]:
    """The parameters of the pairs that a fit shares with a model. They are as uncertain as its total says."""
    source = f"the result {fit.summary.name}, with its total uncertainty"
    fitted, found = _total_draws(fit), {}
    for curve in (curve for curve in fit.curves[::-1] if curve.model.name == model.name):
        for name, (twin, power) in twins(model, curve.model).items():
            best = curve.best.given.get(twin.name, None if twin.rule else twin.default)
            if len(twin.owner) == 2 and best is not None:
                draws: Numeric = fitted.get(curve.block.names[twin.name], float(best))
                found[name] = Known(float(best) ** power, draws**power, source)
    return found


def shuffled(draws: Numeric, origin: str) -> Array:
    """In an order of their origin's own. Draws of one origin keep their correlation, and all others have none."""
    return np.random.default_rng(int(digest(origin), 16)).permutation(np.asarray(draws))


def _identities(components: Sequence[Species]) -> dict[str, str]:
    return {item.formula: item.cas or item.formula for item in components}


def _total_draws(fit: Fit) -> dict[str, Array]:
    solution, estimates, found = fit.curves[0].solution, fit.summary.model_parameters, {}
    draws = np.hstack(
        [np.zeros((len(solution.particles), 0)), *(solution.draws_scope[name] for name in estimates)]
    )
    if len(estimates) > 1:  # the systematic errors have correlations of their own
        probes = solution.features.of_values([itemgetter(name) for name in estimates])
        errors = solution.systematic.regression.sample_paths(probes, solution.particles)
        draws = draws + errors - errors.mean(axis=0)
    for (name, entry), own in zip(estimates.items(), draws.T, strict=True):
        widened = entry.total_sd / np.std(own) if math.isfinite(entry.total_sd) else 1.0
        # Every fit draws with the same random numbers, so in their own order two would agree.
        found[name] = entry.best + widened * shuffled(
            own[:, None] - entry.best, fit.summary.provenance.question
        )
    return found

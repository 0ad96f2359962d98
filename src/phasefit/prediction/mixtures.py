"""A fit carried over to more components, with a value and an uncertainty for every further pair."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from phasefit.arrays import Numeric
from phasefit.data import units
from phasefit.data.fractions import component_names
from phasefit.errors import InputError, unknown
from phasefit.inference.solution import DRAWS
from phasefit.models.base import Model
from phasefit.prediction.curve import FittedCurve
from phasefit.prediction.fitted import Fit
from phasefit.prediction.known_pairs import Known, known_pairs, shuffled, twins
from phasefit.species import Species, find_species
from phasefit.species.mixtures import read_mixture

Settings = Mapping[str, float | str]


class PairUsed(NamedTuple):
    name: str
    value: float
    uncertainty: float
    source: str


def in_mixture(
    fit: Fit, curve: FittedCurve, solvent: str, settings: Settings, others: Sequence[Fit]
) -> tuple[FittedCurve, list[PairUsed]]:
    """The solute in a mixed solvent."""
    model = curve.model.without_contaminants
    if model.system.is_multicomponent:
        raise InputError("This fit has no solute. Name the whole mixture with --components.")
    own = [model.system.need("solvent"), *model.system.others]
    # The fitted components keep their places, and so their parameters' numbers, even with no share.
    shares = dict.fromkeys(own, 0.0)
    for name, share in read_mixture(solvent).items():
        if shares.get(found := _substance(fit, name, list(shares))):
            raise InputError(f"The solvent names {found.formula} twice. Add its shares together.")
        shares[found] = share
    if not any(shares[item] for item in own):
        raise InputError(
            f"The fit is of {own[0].formula}, which the solvent {solvent!r} lacks. Use a fit of one of its components."
        )
    return _carried(fit, curve, type(model)(model.system.mixed(shares), model.settings), settings, others)


def among_components(
    fit: Fit, curve: FittedCurve, names: str | Sequence[str], settings: Settings, others: Sequence[Fit]
) -> tuple[FittedCurve, list[PairUsed]]:
    """The fitted substances among three or more, which are numbered in the order of their `names`."""
    model, listed = curve.model.without_contaminants, list[Species]()
    system, own = model.system, model.system.components
    for name in component_names(names):
        if (found := _substance(fit, name, [*own, *listed])) in listed:
            raise InputError(f"--components names {found.formula} twice. Give each once.")
        listed.append(found)
    if lacking := [item.formula for item in own if item not in listed]:
        raise InputError(
            f"The fit is of {lacking[0]}, which --components lacks. Add it, with a fraction of 0 if need be."
        )
    if len(listed) == len(own):
        # A binary's x is its solute's, which --components would name first.
        if listed != (order := own if system.is_multicomponent else own[::-1]) or settings or others:
            raise InputError(
                f"The fit has all these components, as {'; '.join(item.formula for item in order)}. "
                "Leave out --components, --set and --using."
            )
        return curve, []
    solvent, solute, *rest = listed
    mixture = replace(
        system, solvent=solvent, solute=solute, others=tuple(rest), shares=(), rows=None, two_liquids=None
    )
    mixture = replace(mixture, phases=None, carried_from=tuple(item.formula for item in own))
    return _carried(fit, curve, type(model)(mixture, model.settings), settings, others)


def _substance(fit: Fit, name: str, known: Sequence[Species]) -> Species:
    if same := [item for item in known if item.formula == name]:
        return same[0]
    found = find_species(name, fit.summary.provenance.constants, fit.species)
    return next((item for item in known if item.is_same(found)), found)


def _carried(
    fit: Fit, curve: FittedCurve, mixed: Model, settings: Settings, others: Sequence[Fit]
) -> tuple[FittedCurve, list[PairUsed]]:
    """`settings` come first, then the fit itself, then `others`, then the model's defaults."""
    fitted = twins(mixed, curve.model.without_contaminants)
    further = _further(fit, mixed, {name for name in mixed.parameters if name not in fitted}, others)
    for name, text in settings.items():
        if (key := mixed.own_name(name)) not in mixed.parameters:
            raise unknown(
                "parameter", name, [name for name, item in mixed.parameters.items() if len(item.owner) == 2]
            )
        value, _, spread = str(text).replace("+-", "±").partition("±")
        best, width = (
            units.read_quantity(part, mixed.parameters[key].unit, name) for part in (value, spread or 0)
        )
        further[key] = _about(key, best, abs(width), "set by the user")

    def translated(given: Mapping[str, Numeric]) -> dict[str, Numeric]:
        values = {
            name: given.get(twin.name, None if twin.rule else twin.default)
            for name, (twin, _) in fitted.items()
        }
        found = {name: value ** fitted[name].power for name, value in values.items() if value is not None}
        return found | {name: item.best for name, item in further.items()}

    moved = curve.carried_over(mixed, translated, {name: item.draws for name, item in further.items()})
    used = [
        PairUsed(
            name,
            float(np.mean(draws)),
            float(np.std(draws)),
            further[name].source if name in further else "this fit" if name in fitted else item.source,
        )
        for name, item in mixed.parameters.items()
        for draws in [moved.draws.given.get(name, item.default or 0.0)]
        if len(item.owner) == 2 and (item.main or np.ndim(draws) or name in map(mixed.own_name, settings))
    ]
    return moved, used


def _further(fit: Fit, mixed: Model, wanted: set[str], others: Sequence[Fit]) -> dict[str, Known]:
    """For the `wanted` parameters. A pair comes whole from one source, since its parameters go together."""
    found: dict[str, Known] = {}
    owners: set[tuple[str, ...]] = set()
    for other in (*others, fit):  # a joint fit may have further pairs, from other tables
        known = {name: item for name, item in known_pairs(other, mixed).items() if name in wanted}
        new = {
            mixed.parameters[name].owner
            for name, item in known.items()
            if other is not fit or np.ndim(item.draws)
        }
        if not (new := new - owners) and other is not fit:
            raise InputError(
                f"The result {other.summary.name} has no further pair of this mixture with {mixed.name}. Leave it out."
            )
        found |= {name: item for name, item in known.items() if mixed.parameters[name].owner in new}
        owners |= new
    for name, item in mixed.parameters.items():
        is_uncertain = item.uncertainty and (len(item.owner) == 2 or mixed.system.is_multicomponent)
        if name in wanted and is_uncertain and item.owner not in owners and item.default is not None:
            found[name] = _about(name, item.default, item.uncertainty or 0.0, item.source)
    return found


def _about(name: str, value: float, uncertainty: float, source: str) -> Known:
    deviates = shuffled(special.ndtri((np.arange(DRAWS) + 0.5) / DRAWS)[:, None], name)
    return Known(value, value + uncertainty * deviates if uncertainty else value, source)

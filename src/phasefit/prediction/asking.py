"""Which question a set of conditions asks, and its answer as a table."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from phasefit.data.conditions import Conditions
from phasefit.data.properties import Property
from phasefit.data.quantities import QUANTITIES, column_name, usual_unit
from phasefit.data.units import from_si
from phasefit.declarations import code_of
from phasefit.errors import InputError, unknown
from phasefit.inference.solution import DRAWS
from phasefit.measurements.solid_fluid import SOLUBILITY
from phasefit.models.base import properties_of
from phasefit.prediction.answer import Answer
from phasefit.prediction.curve import FittedCurve
from phasefit.prediction.envelope import envelope as phase_envelope
from phasefit.prediction.fitted import Fit
from phasefit.prediction.frost import freeze_out, frost_points
from phasefit.prediction.mixtures import among_components, in_mixture
from phasefit.prediction.predictor import Member, Predictor
from phasefit.prediction.purest import optimal_pressures
from phasefit.prediction.states import read_states
from phasefit.prediction.values import values
from phasefit.results.comparison_summary import ComparisonSummary
from phasefit.species.mixtures import is_mixture

_OF_A_SOLID = {
    frozenset({"p", "y"}): frost_points,
    frozenset({"T", "p", "y"}): freeze_out,
    frozenset({"T"}): optimal_pressures,
}


def predict(fit: Fit, /, **question: Any) -> pd.DataFrame:
    """One fit's answer. attrs["warnings"] has what whoever acts on it must know of the fit."""
    table = answer([(1.0, fit)], **question)
    caveats = [item.text for item in fit.summary.findings("problem")]
    if fit.summary.method == "lsq":
        caveats.append("Only least squares ran, so these intervals are linearised.")
    table.attrs |= {"warnings": caveats}
    return table


def predict_stacked(summary: ComparisonSummary, fits: Mapping[str, Fit], /, **question: Any) -> pd.DataFrame:
    """The stacked answer with the range of the variants' medians, and then each variant's own."""
    weights = {variant.name: variant.weight for variant in summary.ranked}
    if not weights:
        raise InputError("No variant converged, so there is nothing to predict from. See the report.")
    stacked = answer([(weight, fits[name]) for name, weight in weights.items()], **question)
    own = {name: answer([(1.0, fits[name])], **question) for name in weights}
    medians = pd.DataFrame({name: table["median"] for name, table in own.items()})
    stacked.insert(len(stacked.columns) - 1, "spread_low", medians.min(axis=1))
    stacked.insert(len(stacked.columns) - 1, "spread_high", medians.max(axis=1))
    parts = [stacked.assign(variant="stacked", weight=1.0)]
    parts += [table.assign(variant=name, weight=weights[name]) for name, table in own.items()]
    table = pd.concat(parts, ignore_index=True)[["variant", "weight", *stacked]]
    table.attrs = stacked.attrs | {"warnings": [item.text for item in summary.findings("problem")]}
    return table


def answer(
    fits: Sequence[tuple[float, Fit]],
    /,
    *,
    at: str | Path | pd.DataFrame | None = None,
    quantity: str | None = None,
    confidence: float = 0.95,
    solute: str | None = None,
    solvent: str | None = None,
    components: str | Sequence[str] | None = None,
    dataset: str | None = None,
    set: Mapping[str, float | str] | None = None,
    using: Sequence[Fit] = (),
    envelope: bool = False,
    units: str | None = None,
    **conditions: Any,
) -> pd.DataFrame:
    """Predict from weighted fits. For a solid in a gas, the conditions given choose the question:

    T and p     the solubility, its enhancement factor, and the highest level safe at `confidence`
    p and y     the frost point
    T, p and y  the margin above the frost point, and the probability of freeze-out
    T           the pressure of least solubility

    For a liquid and its vapour:

    T and x     the bubble pressure, and the vapour; likewise p and x for the bubble temperature
    T and y     the dew pressure, and the liquid; likewise p and y
    T and p     both compositions
    T, or p     the azeotrope

    For a solid in a liquid, T gives the solubility and x the melting temperature. For two liquids, T gives both.
    Other models give each observable that the conditions determine, or the one named by `quantity`.
    A condition is text with a unit ("45 K"), a range ("40:60:5 K") or a list; `at` is a table of them.
    `solute`, `solvent` or `dataset` choose within a joint fit.

    Among three or more components, x and y are whole compositions, such as "0.2;0.3;0.5", and so is a feed z:

    T and z     the two liquids, with distribution ratios and selectivities
    T, p and z  the flash

    `components` may add substances to those of the fit, and so may a `solvent` such as "CH4=0.9,C2H6=0.1". The further
    pairs come from `set`, from the results in `using`, or from defaults; attrs["pairs"] lists them.
    With `envelope`, attrs["envelope"] has the feed's.
    The columns are in K, atm and mol/mol. attrs["units"] says what people are shown: `units`, or the question's.
    """
    if not 0.5 <= confidence < 1:
        raise InputError(f"The confidence is {confidence:g}. Give it from 0.5 to below 1, such as 0.99.")
    counts = np.diff(np.round(np.cumsum([0, *(weight for weight, _ in fits)]) * DRAWS)).astype(int)
    if (set or using) and not (is_mixture(solvent) or components):
        raise InputError(
            "--set and --using give the pairs of a mixture. "
            "Name one, as in --solvent 'CH4=0.9,N2=0.1' or --components 'water;ethanol;hexane'."
        )
    chosen = []
    pairs: Sequence[Any] = ()
    for (_, fit), count in zip(fits, counts, strict=True):
        if count and solvent and is_mixture(solvent):
            curve, pairs = in_mixture(
                fit, source_of(fit.of_system(solute, None, dataset), SOLUBILITY), solvent, set or {}, using
            )
            chosen.append(([curve], count))
        elif count and components:
            curves = fit.of_system(solute, solvent, dataset)
            curve, pairs = among_components(fit, curves[0], components, set or {}, using)
            chosen.append((curves if curve is curves[0] else [curve], count))
        elif count:
            chosen.append((fit.of_system(solute, solvent, dataset), count))
    first = chosen[0][0][0]
    physical = first.data.observable.physical
    valid = {name for item in offered_by(chosen[0][0]) for name in item.conditions} | {"T", "p", "y"}
    given = {name: value for name, value in conditions.items() if value is not None}
    for name in given.keys() - valid - ({"x", "z"} if first.model.system.is_multicomponent else frozenset()):
        raise unknown("condition", name, sorted(valid))
    states, asked_in = read_states(
        given,
        at,
        physical,
        first.data.dataset.solute,
        "x" in first.data.dataset.quantities,
        first.model.system,
    )
    states = Conditions({name: states[name] for name in states if name in valid} or dict(states))

    answers: list[Answer] = []
    for observable in (asked := asked_of(chosen[0][0], {*states}, quantity)):
        members = [Member(source_of(curves, observable), observable, count) for curves, count in chosen]
        may_be_left_out = observable.optional and len(asked) > 1
        if may_be_left_out and not any(member.has_a_value(states) for member in members):
            continue
        with np.errstate(all="ignore"):
            found = _answer(Predictor(members), states, confidence)
        if not may_be_left_out or any(np.isfinite(item.spread.median) for item in found):
            answers += found
    table = _table(answers, states, physical, _faults(max(fits, key=lambda pair: pair[0])[1]))
    if pairs:
        table.attrs["pairs"] = [item._asdict() for item in pairs]
    if physical:
        shown = first.display.asked_in(asked_in, units)
        table.attrs["units"] = {name: shown.unit(name) for name in QUANTITIES}
        table.attrs["units"] |= {item.name: shown.unit(item.variable) for item in offered_by(chosen[0][0])}
    if first.model.system.phases or first.model.system.is_multicomponent:
        table.attrs["solute"] = first.data.dataset.solute
        table.attrs["states"] = states.size
    if first.model.system.is_multicomponent:
        table.attrs["components"] = [item.formula for item in first.model.system.components]
    if envelope and asked == [SOLUBILITY] and {*states} == {"p", "y"}:
        table.attrs["envelope"] = phase_envelope(
            members[0], float(states["y"].min()), float(states["p"].max()), float(table["median"].min())
        )
    return table


def _faults(fit: Fit) -> list[str]:
    """The worst of the caveats, short enough to stand on every row of a table that travels alone."""
    faults = {
        "the fit did not converge": not fit.summary.converged,
        "the model does not fit its data": not fit.summary.fits,
    }
    return [fault for fault, found in faults.items() if found]


def _answer(predictor: Predictor, states: Conditions, confidence: float) -> list[Answer]:
    if predictor.observable == SOLUBILITY and (question := _OF_A_SOLID.get(frozenset(states))):
        return question(predictor, states)
    return values(predictor, states, confidence)


def offered_by(curves: list[FittedCurve]) -> list[Property]:
    """The fitted properties, then the others of their kinds, then the rest.

    A user's function offers every quantity by name, but means only the one that it was fitted to.
    """
    fitted = [curve.data.observable for curve in curves if not curve.model.system.carried_from]
    kinds = {item.kind for item in fitted}
    others = [item for curve in curves if curve.model.needs_species for item in properties_of(curve.model)]
    return list(dict.fromkeys([*fitted, *sorted(others, key=lambda item: item.kind not in kinds)]))


def asked_of(curves: list[FittedCurve], given: set[str], quantity: str | None) -> list[Property]:
    fitted, offered = [curve.data.observable for curve in curves], offered_by(curves)
    if quantity:
        if quantity not in (names := [item.name for item in offered]):
            raise unknown("quantity", quantity, names)
        offered = [item for item in offered if item.name == quantity]
    elif not curves[
        0
    ].model.system.carried_from:  # what is only read from fitted curves needs data of its kind
        offered = [item for item in offered if item.measurable or item.kind in {own.kind for own in fitted}]
    possible = [item for item in offered if set(item.conditions) == given]
    if SOLUBILITY in offered and frozenset(given) in _OF_A_SOLID and (SOLUBILITY in fitted or given != {"T"}):
        return [SOLUBILITY]
    if not possible:
        ways = list(dict.fromkeys(f"{' and '.join(item.conditions)} for {item.name}" for item in offered[:6]))
        if curves[0].model.system.is_multicomponent:
            ways = [
                "T or p, with x or y, for a bubble or dew point",
                "T and z for two liquids",
                "T, p and z for a flash",
            ]
        if SOLUBILITY in offered:
            ways += ["p and y for a frost point", "T, p and y for the risk of freeze-out"]
        raise InputError(
            f"Nothing follows from {' and '.join(sorted(given))} alone. Give {'; or '.join(ways)}."
        )
    wanted = [item for item in possible if item in fitted] or possible[:1]
    states = {(item.kind, item.state) for item in wanted if item.state and not item.alone}
    wanted += [item for item in possible if (item.kind, item.state) in states]
    # In the model's own order, which puts a state's pressure before its vapour.
    order = [item for curve in curves for item in properties_of(curve.model)] + fitted
    return sorted(dict.fromkeys(wanted), key=order.index)


def source_of(curves: list[FittedCurve], asked: Property) -> FittedCurve:
    """The curve that speaks for a property: the largest of those that fitted it, or else the nearest to it."""

    def merit(curve: FittedCurve) -> tuple[int, ...]:
        fitted, offers = curve.data.observable, asked in properties_of(curve.model)
        return (
            fitted == asked,
            offers,
            curve.speaks_for(asked),
            fitted.variable == asked.variable,
            len(curve.data.rows),
        )

    return max(curves, key=merit)


def _table(answers: list[Answer], states: Conditions, physical: bool, faults: list[str]) -> pd.DataFrame:
    """The states are repeated for each quantity."""
    table = pd.DataFrame([item.row(faults) for item in answers])
    for position, (name, column) in enumerate(states.items()):
        shown = from_si(np.resize(column, len(table)), usual_unit(name, physical))
        table.insert(position, column_name(name, physical), shown)
    table.attrs["variables"] = {item.quantity: (item.variable, item.is_difference) for item in answers}
    table.attrs["codes"] = [[code for text in item.remarks if (code := code_of(text))] for item in answers]
    return table

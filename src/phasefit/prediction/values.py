"""An observable at given conditions; for a solubility, also its enhancement and the level that is safe."""

import numpy as np

from phasefit.arrays import Array
from phasefit.data import units
from phasefit.data.conditions import Conditions
from phasefit.data.display import per_cent
from phasefit.data.properties import Scale
from phasefit.data.quantities import QUANTITIES, usual_unit
from phasefit.measurements.solid_fluid import SOLUBILITY
from phasefit.models.solid_gas import SolidGasModel
from phasefit.prediction.answer import Answer, Spread
from phasefit.prediction.predictor import Predictor, in_pieces, median_and_interval
from phasefit.progress import counted

MOLE_FRACTION = "mol/mol"
_NEAR_MELTING = 0.97  # of the triple-point temperature


def triple_point(predictor: Predictor) -> float | None:
    solute = predictor.lead.model.system.solute
    return solute.constant("T_triple") if solute and solute.has("T_triple") else None


def melting_remarks(predictor: Predictor, T: float) -> list[str]:
    triple = triple_point(predictor)
    if triple and _NEAR_MELTING * triple < T <= triple:
        return ["so near the triple point, dissolved solvent may melt the solid"]
    return []


def values(predictor: Predictor, at: Conditions, confidence: float) -> list[Answer]:
    return [
        row for piece in counted("predicting", in_pieces(at)) for row in _values(predictor, piece, confidence)
    ]


def _values(predictor: Predictor, at: Conditions, confidence: float) -> list[Answer]:
    asked = predictor.observable
    known = asked.physical and asked.variable in QUANTITIES
    unit = usual_unit(asked.variable, known)

    def shown(value: Array) -> Array:
        return np.asarray(units.from_si(asked.scale.back(value), unit))

    curves, (shift, scatter) = predictor.curves(at), predictor.beyond(at)
    # The few draws with no solution are set aside, and said to be; if they are many there is no answer.
    lost = np.mean(~np.isfinite(curves), axis=0)
    typical = np.ma.median(np.ma.masked_invalid(curves), axis=0).filled(np.nan)
    curves = np.where(lost > 0.025, np.nan, np.where(np.isfinite(curves), curves, typical))
    ends = [predictor.quantile(share, curves + shift, scatter) for share in (0.025, 0.975, 0.5)]
    if asked.is_fraction and asked.scale is Scale.LOG:
        ends = list(np.minimum(ends, 0))
    spreads = shown(np.array([*median_and_interval(curves), *ends])).T
    columns: dict[str, Array] = {}

    remarks = predictor.remarks(at)
    if known and asked.variable == "T":  # the answer may be the extrapolation
        predictor.lead.flag_outside(remarks, "T", typical)
    for index in np.flatnonzero((lost > 0) & (lost < 1)):
        remarks[index].append(f"{per_cent(lost[index])} of the draws have no solution here")
    if asked == SOLUBILITY:
        columns |= _enhancement(predictor, at, curves)
        columns["allowed_y"] = shown(predictor.quantile(1 - confidence, curves + shift, scatter))
        columns["confidence"] = np.full(at.size, confidence)
        remarks = [
            [*items, *melting_remarks(predictor, T)] for items, T in zip(remarks, at["T"], strict=True)
        ]
    phases = predictor.lead.phases(at)
    label = MOLE_FRACTION if asked.is_fraction else unit
    return [
        Answer(
            asked.label,
            label,
            Spread(*spreads[i]),
            remarks[i],
            {key: column[i] for key, column in columns.items()},
            phases[i],
            asked.variable if known else "",
        )
        for i in range(at.size)
    ]


def _enhancement(predictor: Predictor, at: Conditions, ln_y: Array) -> dict[str, Array]:
    """y p / p_sub, each draw with its own sublimation pressure."""
    pressures = []
    for member in predictor.members:
        if not isinstance(model := member.model, SolidGasModel):
            return {}
        pressures.append(
            np.broadcast_to(
                model.sublimation_pressure(at, model.resolve(member.draws)), (member.count, at.size)
            )
        )
    factor = np.exp(ln_y) * at["p"] / np.concatenate(pressures)
    return dict(
        zip(("enhancement", "enhancement_low", "enhancement_high"), median_and_interval(factor), strict=True)
    )

"""A fluid's vapour pressures, moved onto those that a table gives for its pure ends."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from phasefit.arrays import Array
from phasefit.data.conditions import Conditions
from phasefit.data.display import per_cent
from phasefit.declarations import Parameter, Remark, Values
from phasefit.fluids.base import Fluid
from phasefit.solvers.coexistence.equations import P
from phasefit.solvers.coexistence.warm import Solver

_MEASURED = 0.002  # the assumed uncertainty of a measured vapour pressure, in ln p
_LOOSER = 30  # times a constant's own uncertainty, within which the pure rows may move it
_CREDIBLE = 0.4  # in ln p. A pure row further than this from a known curve is more likely a mistake.
_SPAN = 5.0  # K, over which a slope is worth anchoring


def anchored(fluid: Fluid, parameters: Mapping[str, Parameter]) -> tuple[dict[str, Parameter], list[str]]:
    """The parameters that get new defaults, and what to tell the user."""
    changed, notices = {}, []
    for index, (species, number) in enumerate(fluid.components):
        T, p = fluid.system.vapour_pressures_of(species)
        if not len(T):
            continue
        knobs = [parameters[name] for name in fluid.vapour_pressure_parameters(number)][
            : 1 + (np.ptp(T) > _SPAN)
        ]
        misses = _misses(fluid, parameters, index, T, p, {})
        T, p, misses = (item[np.isfinite(misses)] for item in (T, p, misses))
        if not len(T):
            continue
        rows = f"{len(T)} measured {'point' if len(T) == 1 else 'points'} of pure {species.formula}"
        largest = np.expm1(misses[np.abs(misses).argmax()])
        offset = ("+" if largest > 0 else "") + per_cent(largest)
        if not knobs:
            notices.append(
                f"The vapour pressure is the reference equation's; {rows} differ by up to {offset}."
            )
        elif np.abs(misses).max() > _CREDIBLE and not knobs[0].estimated:
            text = f"Not anchored: {rows} differ from its vapour pressure by up to {offset}."
            notices.append(
                Remark(f"{text} Check the units, and whose mole fraction x is.", "not-anchored", warns=True)
            )
        else:
            for knob, value in _solved(fluid, parameters, index, T, p, knobs).items():
                old = parameters[knob]
                source = f"anchored to {rows}; before that {old.default:.5g}, from {old.source}"
                changed[knob] = replace(old, default=value, source=source, estimated=False)
            names = " and ".join(knob.name for knob in knobs)
            notices.append(
                f"The vapour pressure is anchored, through {names}, to {rows}: it moved by up to {offset}."
            )
    return changed, notices


def of_estimated_curves(fluid: Fluid, parameters: Mapping[str, Parameter]) -> list[str]:
    """What to tell the user of each vapour pressure that rests on no measurement."""
    return [
        f"The vapour pressure of {species.formula} is an estimate. {species.how_to_fit()}"
        for species, number in fluid.components
        for level in fluid.vapour_pressure_parameters(number)[:1]
        if parameters[level].estimated
    ]


def _misses(
    fluid: Fluid,
    parameters: Mapping[str, Parameter],
    index: int,
    T: Array,
    p: Array,
    given: Mapping[str, float],
) -> Array:
    with np.errstate(all="ignore"):
        found = Solver(fluid).solve(Conditions({"T": T, "x": index}), Values.of(parameters, given))
        return np.asarray(np.log(p / found.reached(P)))


def _solved(
    fluid: Fluid,
    parameters: Mapping[str, Parameter],
    index: int,
    T: Array,
    p: Array,
    knobs: Sequence[Parameter],
) -> dict[str, float]:
    """Least squares, held loosely to the defaults: near a critical point the pressure hardly tells omega."""
    from scipy.optimize import least_squares

    def moved(steps: Array) -> dict[str, float]:
        return {
            knob.name: float(np.exp(step * width) * default if knob.positive else default + step * width)
            for knob, step in zip(knobs, steps, strict=True)
            for default, width in [(knob.default or 0.0, _LOOSER * (knob.uncertainty or 0.0))]
        }

    def residuals(steps: Array) -> Array:
        return np.concatenate(
            [_misses(fluid, parameters, index, T, p, moved(steps - 1)) / _MEASURED, steps - 1]
        )

    found = moved(least_squares(residuals, np.ones(len(knobs)), diff_step=1e-5, xtol=1e-10).x - 1)
    return {name: float(f"{value:.7g}") for name, value in found.items()}

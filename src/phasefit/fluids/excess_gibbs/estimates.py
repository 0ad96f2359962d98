"""What is known of a pair that has no data: UNIFAC's excess energy where it has groups for both, or else none."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import optimize
from scipy.special import expit

from phasefit.arrays import Array
from phasefit.data.priors import width_of
from phasefit.data.sources_of_error import Source
from phasefit.declarations import Parameter, Values
from phasefit.fluids.base import Component, mean
from phasefit.fluids.excess_gibbs.base import ExcessGibbs
from phasefit.fluids.excess_gibbs.unifac import unifac_of
from phasefit.fluids.pairs import Pair
from phasefit.species import Species

_LOGITS = np.arange(-4, 4.1, 0.5)
_X = [expit(-_LOGITS), expit(_LOGITS)]
_PULL = 0.03  # towards zero, against the misses in gE / (RT x1 x2): it picks one of many pairs of equal merit
_CLEARLY = 0.05  # a least d ln(a2 / a1) / d ln(x2 / x1), above which a pair is taken as miscible

_known: dict[object, list[Parameter]] = {}


def estimated(excess: ExcessGibbs, pair: Pair, T: float) -> list[Parameter]:
    """The pair's parameters as a binary's. The main ones have values and uncertainties for about T."""
    first, second = species = [excess.components[index].species for index in pair.order]
    binary = type(excess)([Component(first, 1), Component(second, 2)], [Pair(0, 1, first, second)])
    pure = binary.pure_parameters()
    key = type(excess), T, *((item.cas, item.groups) for item in species), *(item.default for item in pure)
    if key not in _known:
        _known[key] = _estimated(binary, pure, T)
    return _known[key]


def are_miscible(pair: Sequence[Species], temperatures: Sequence[float]) -> bool:
    """By UNIFAC; False where it does not apply."""
    if isinstance(unifac := unifac_of(pair), str):
        return False
    first, second = unifac(np.array(temperatures)[:, None], _X)
    return bool((1 + np.diff(second - first) / np.diff(_LOGITS)).min() > _CLEARLY)


def _estimated(binary: ExcessGibbs, pure: Sequence[Parameter], T: float) -> list[Parameter]:
    declared = binary.declare(binary.pairs[0])
    main = [item for item in declared if item.main and item.scale]
    if not main or any(item.default is None for item in pure):
        return declared
    pivot = Parameter("T_ref", T, "K")
    every = {item.name: item for item in (*binary.pairs[0].varying(declared, pivot), *pure)}
    scales = np.array([item.scale for item in main])

    def porter(steps: Array) -> Array:
        """gE / (RT x1 x2) at each composition."""
        given = {item.name: value for item, value in zip(main, steps * scales, strict=True)}
        return np.asarray(mean(_X, binary.ln_gammas(T, Values.of(every, given))(_X)) / (_X[0] * _X[1]))

    unifac = unifac_of([species for species, _ in binary.components])
    if isinstance(unifac, str):
        usual, target = width_of(Source.WITHOUT_UNIFAC), porter(0 * scales)
        error = usual.median
        source = f"assumed: the pair has no data or UNIFAC groups; the uncertainty is that of {usual.systems} binaries"
    else:
        usual, target = width_of(Source.MISS_OF_UNIFAC), np.asarray(mean(_X, unifac(T, _X)) / (_X[0] * _X[1]))
        error = usual.median * float(np.hypot(1, target.mean()))
        source = f"estimated from UNIFAC at {T:g} K; the uncertainty is its miss on {usual.systems} binaries"
    found = optimize.least_squares(
        lambda steps: np.append(porter(steps) - target, _PULL * steps), 0 * scales, ftol=1e-6
    )
    # Each parameter takes an equal part of the error.
    spreads = scales * error / np.sqrt(len(main) * np.mean(found.jac[: len(target)] ** 2, axis=0))
    changed = {
        item.name: replace(
            item,
            default=float(np.clip(round(value), *item.bounds)),
            uncertainty=float(f"{min(spread, 10 * scale):.2g}"),
            source=source,
            estimated=True,
        )
        for item, value, spread, scale in zip(main, found.x * scales, spreads, scales, strict=True)
    }
    return [changed.get(item.name, item) for item in declared]

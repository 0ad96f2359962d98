"""The errors of a system's fluid, as what they do to any of its observables."""

from collections.abc import Callable, Hashable, Mapping
from typing import TYPE_CHECKING

import numpy as np

from phasefit.arrays import Array
from phasefit.data.conditions import Conditions
from phasefit.data.priors import Term
from phasefit.data.sources_of_error import Source
from phasefit.inference.total.features import UNSEEN, Column
from phasefit.inference.total.priors import TotalPriors

if TYPE_CHECKING:
    from phasefit.fluids.perturbed import Mode
    from phasefit.models.fluid_errors import FluidErrors

# Of gE / RT over x1 x2: below the first a liquid is as good as ideal, and beyond the second the measure fails.
_LEAST, _MOST = 0.5, 6.0
_NEARLY_PURE = 0.2  # of the effect that the excess energy has on the median row


class Physics:
    """It is set up from a system's first table, and serves all the others.

    `held_slopes` gives (fixed constants, points): what each does to ln of the bubble pressure at some conditions.
    `fitted_T` is the range of all those tables.
    """

    def __init__(
        self,
        errors: "FluidErrors",
        wanted: TotalPriors,
        departure: Array,
        responses: Mapping["Mode", Array],
        held_slopes: Callable[[Conditions], Array],
        fitted_T: tuple[float, float],
    ) -> None:
        self._fitted_T = fitted_T
        self._errors, self._wanted, self.family = errors, wanted, errors.family
        # The model's error goes with how far from ideal the liquid is: by Porter's constant that would explain it.
        porters = [
            rise for mode, rise in responses.items() if mode.source is Source.EXCESS and not mode.order
        ]
        unit = np.linalg.norm(np.sum(porters, axis=0))
        porter = np.linalg.norm(departure) / unit if unit else 1.0
        self._nonideality = float(np.hypot(_LEAST, min(porter, _MOST)))
        self._usual_excess = float(np.median(_excess(responses)))
        self._held = [held_slopes(liquid.at) for liquid in errors.pure_liquids]

    def columns(
        self, responses: Mapping["Mode", Array], T: Array, field: Hashable, is_fraction: bool
    ) -> dict[Column, Array]:
        """From what each mode does to some points. Those of a laboratory are of an unseen one."""
        wanted, found = self._wanted, {}

        def add(source: Source, key: object, values: Array) -> None:
            is_of_a_laboratory = source.part == "laboratory"
            if (wanted.laboratory if is_of_a_laboratory else wanted.discrepancy) is None:
                found[Column(Term(self.family, source), key, UNSEEN if is_of_a_laboratory else None)] = values

        unifac = self._errors.by_unifac
        for mode, response in responses.items():
            source = Source.SLOPE_BESIDE_UNIFAC if unifac and mode.source is Source.SLOPE else mode.source
            add(source, mode, response * (1.0 if source is Source.PURITY else self._nonideality))
            if mode in unifac:
                add(Source.UNIFAC, mode, unifac[mode] * response)
        # What the few modes cannot follow. Like them, it vanishes at the pure ends.
        excess = _excess(responses)
        add(Source.RIPPLE, field, excess * self._nonideality)
        # A trend that sets in beyond the rows is one that they cannot show, however precise they are.
        overshoot = np.abs(np.log(T / np.clip(T, *self._fitted_T)))
        add(Source.BEYOND, field, excess * self._nonideality * overshoot)
        add(Source.ANALYSIS_DRIFT if is_fraction else Source.DRIFT, field, excess)
        if gas := self._errors.dissolved_gas:
            together = sum(share * responses[mode] for mode, share in gas.modes.items())
            add(Source.HENRY_MISS, None, together * gas.amplitude(T))
        for liquid in self._errors.pure_liquids:
            response = responses[liquid.mode]
            add(Source.PURE_MISS, liquid.mode, response * liquid.amplitude(liquid.miss, T))
            for number, error in enumerate(liquid.errors if wanted.constants else ()):
                column = Column(Term(self.family, Source.VAPOUR_PRESSURE), (liquid.mode, number))
                found[column] = response * liquid.amplitude(error, T)
        return found

    def mixedness(self, responses: Mapping["Mode", Array]) -> Array:
        """From 1 down to 0 at a pure end, where the excess energy has no effect."""
        return np.minimum((_excess(responses) + 1e-300) / (_NEARLY_PURE * self._usual_excess + 1e-300), 1)

    def through_vapour_pressures(self, responses: Mapping["Mode", Array], T: Array, constant: int) -> Array:
        """The part of a fixed constant's effect that it has by moving a vapour pressure.

        The library knows those pressures better than its constants would, so that part is not counted again.
        """
        parts = [
            responses[liquid.mode] * liquid.amplitude(slopes[constant], T)
            for liquid, slopes in zip(self._errors.pure_liquids, self._held, strict=True)
        ]
        return np.sum([np.zeros(len(T)), *parts], axis=0)


def _excess(responses: Mapping["Mode", Array]) -> Array:
    """How far the terms of the excess energy move each point, taken together."""
    return np.asarray(
        np.linalg.norm([responses[mode] for mode in responses if mode.source is Source.EXCESS], axis=0)
    )

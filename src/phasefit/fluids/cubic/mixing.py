"""Mixing rules: a mixture's attraction from its components'. The covolume is always linear in composition."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from phasefit.arrays import Numeric
from phasefit.data.priors import width_of
from phasefit.data.sources_of_error import Source
from phasefit.declarations import Parameter, Values
from phasefit.fluids.base import Composition, mean, pair_matrix
from phasefit.fluids.excess_gibbs.base import ExcessGibbs
from phasefit.fluids.pairs import Pair
from phasefit.species.pairs import published_k12

# For each component, d(n^2 a) / dn_i over 2n. Their mean is the mixture's a.
PartialAttractions = Callable[[Composition], list[Numeric]]

_K12 = Parameter(
    "k12",
    0.0,
    meaning="a12 = (1 - k12) sqrt(a1 a2), at T_ref",
    bounds=(-1.0, 1.0),
    scale=0.1,
    main=True,
    source="the geometric mean",
)

# The widths of the priors that draw Huron and Vidal's rule towards van der Waals's.
SHRINKAGE = {
    "k12": Source.HURON_VIDAL_K,
    "b12": Source.HURON_VIDAL_B,
    "b21": Source.HURON_VIDAL_B,
    "a12": Source.HURON_VIDAL_A,
    "a21": Source.HURON_VIDAL_A,
    "alpha": Source.NRTL_ALPHA,
}


@dataclass
class VanDerWaals:
    """a = sum of z_i z_j (1 - k_ij) sqrt(a_i a_j)."""

    pairs: Sequence[Pair]
    description = "van der Waals mixing rules"

    def declare(self, pair: Pair, pivot: Parameter) -> list[Parameter]:
        k12, slope, curve, pivot = pair.varying([_k12(pair)], pivot)
        return [k12, replace(slope, minor=False), curve, pivot]

    def partial_a(
        self, T: Numeric, values: Values, a: Sequence[Numeric], b: Sequence[Numeric]
    ) -> PartialAttractions:
        """`a` is over (RT)^2 and `b` over RT."""
        matrix = pair_matrix(
            self.pairs, a, lambda pair: (1 - pair.value(values, "k12", T)) * np.sqrt(a[pair.i] * a[pair.j])
        )
        return lambda z: [mean(z, row) for row in matrix]


@dataclass
class HuronVidal(VanDerWaals):
    """a / b = sum of z_i a_i / b_i - gE / Lambda, with gE at infinite pressure and Lambda a constant of the form.

    Huron and Vidal, Fluid Phase Equilib. 3 (1979) 255. Here gE is what van der Waals's rule implies, plus the
    `excess` energy. With none of that, the two rules are the same.
    """

    excess: ExcessGibbs
    Lambda: float
    description = "Huron-Vidal mixing of an NRTL energy"

    def declare(self, pair: Pair, pivot: Parameter) -> list[Parameter]:
        shrunk = [
            replace(
                item,
                main=True,
                uncertainty=width_of(SHRINKAGE[item.name]).median,
                source="van der Waals's rule",
            )
            for item in (_K12, *self.excess.declare(pair))
        ]
        if pair.mixed and not (pair.is_main or pair.alike):
            shrunk = [_k12(pair), *self.excess.declare(pair)]
        return pair.varying(shrunk, pivot)

    def partial_a(
        self, T: Numeric, values: Values, a: Sequence[Numeric], b: Sequence[Numeric]
    ) -> PartialAttractions:
        classical, ln_gammas = super().partial_a(T, values, a, b), self.excess.ln_gammas(T, values)

        def of(z: Composition) -> list[Numeric]:
            ln_gamma = ln_gammas(z)
            energy, covolume = mean(z, ln_gamma) / (2 * self.Lambda), mean(z, b) / (2 * self.Lambda)
            return [
                partial - b[i] * energy - covolume * ln_gamma[i] for i, partial in enumerate(classical(z))
            ]

        return of


def _k12(pair: Pair) -> Parameter:
    """In a mixed solvent it starts from a published value, whose uncertainty counts unless it is fitted."""
    if not pair.mixed:
        return _K12
    usual = width_of(Source.UNLISTED_PAIR)
    value, uncertainty = 0.0, usual.median
    source = f"assumed: no value is listed for this pair; the uncertainty is the rms k12 of {usual.systems} binaries"
    if listed := published_k12(pair.first, pair.second):
        value, uncertainty, source = listed.value, listed.uncertainty or 0.0, listed.source
    return replace(_K12, default=value, uncertainty=None if pair.is_main else uncertainty, source=source)

"""The ways in which a fluid may be wrong, as small additions to its Gibbs energy.

Each mode is a function of T, p, the composition and the fluid's density. The density makes it act on a liquid and
hardly on a gas, and keeps the two phases consistent where they merge.
"""

from collections.abc import Callable, Sequence
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import eval_legendre

from phasefit.arrays import Numeric
from phasefit.constants import R
from phasefit.data.conditions import Conditions
from phasefit.data.sources_of_error import Source
from phasefit.declarations import Values
from phasefit.fluids.base import Composition, Equation, Fluid, LnGamma, LnPhi, Root, State

_ORDERS = {Source.EXCESS: 4, Source.SLOPE: 3, Source.CURVATURE: 2, Source.DENSITY: 2, Source.VOLUME: 1}
_VOLUME = 1e-5  # m3/mol, the unit of an excess volume
_ADDED = 1e-6  # moles, for a partial molar quantity


class Mode(NamedTuple):
    """Of a pair, the Redlich-Kister term x_i x_j P(x_i - x_j) of one order, times a function of T, p or density.

    With one substance, it raises that pure liquid's fugacity.
    """

    source: Source
    substances: tuple[str, ...]  # in alphabetical order, so that it is the same whichever is the solute
    order: int = 0

    @property
    def key(self) -> str:
        """Of its amplitude among the values."""
        return f"{self.source.label} {self.order} of {self.substances}"


class Perturbed(Fluid):
    """Stands before a fluid's own class. Without amplitudes among the values, it changes nothing."""

    @cached_property
    def modes(self) -> list[Mode]:
        """Of the pairs that were fitted. The errors of any others are in their parameters' uncertainties."""
        fitted = {*(self.system.carried_from or self._places)}
        pairs = [tuple(sorted(pair.owner)) for pair in self.pairs if pair.is_main or pair.alike]
        pairs = [pair for pair in pairs if {*pair} <= fitted]
        terms = [(source, order) for source, count in _ORDERS.items() for order in range(count)]
        mixed = [Mode(source, pair, order) for pair in pairs for source, order in terms]
        names = [name for name in self._places if any(name in pair for pair in pairs)]
        return [*mixed, *(Mode(Source.PURITY, (name,)) for name in names)]

    def energy(self, mode: Mode, T: Numeric, p: Numeric, z: Composition, liquidity: Numeric) -> Numeric:
        """Over RT, for an amplitude of 1."""
        first, *second = (z[self._places[name]] for name in mode.substances)
        if not second:
            return liquidity * first
        mixing = liquidity * first * second[0]
        shape = mixing * eval_legendre(mode.order, first - second[0]) / (1 + mode.order)
        colder = self.system.middle_T / T
        match mode.source:
            case Source.SLOPE:  # a constant excess enthalpy
                return shape * (colder - 1)
            case Source.CURVATURE:  # a constant excess heat capacity
                return shape * (colder - 1 - np.log(colder))
            case Source.DENSITY:  # in a gas, a cross virial coefficient and its slope in T
                return mixing * (1 - liquidity) * (colder - 1) ** mode.order
            case Source.VOLUME:
                return shape * p * _VOLUME / (R * T)
        return shape

    def equation(self, at: Conditions, values: Values) -> Equation:
        exact = super().equation(at, values)  # type: ignore[safe-super]
        if not self._is_perturbed(values):
            return exact

        def state(p: Numeric, z: Composition, root: Root) -> State:
            found = exact(p, z, root)

            def added(near: Composition) -> Numeric:
                density = found.density if near is z else exact(p, near, root).density
                return self._total(values, at["T"], p, near, self.liquidity(near, density))

            partial = _partial_molar(added, z)
            return State(found.density, lambda i: found.ln_phi(i) + partial(i))

        return state

    def ln_gamma(self, at: Conditions, values: Values) -> LnGamma:
        exact = super().ln_gamma(at, values)
        if self.equation_of_state or not self._is_perturbed(values):
            return exact

        def of(p: Numeric, z: Composition) -> Callable[[int], Numeric]:
            def added(near: Composition) -> Numeric:
                return self._total(values, at["T"], p, near, 1.0)

            found, partial = exact(p, z), _partial_molar(added, z)
            return lambda i: found(i) + partial(i) - added(self.pure(i))

        return of

    def solute_ln_phi(self, at: Conditions, p: Numeric, values: Values) -> LnPhi:
        if self._is_perturbed(values):  # a fluid's own shortcut would not see it
            return Fluid.solute_ln_phi(self, at, p, values)
        return super().solute_ln_phi(at, p, values)

    @cached_property
    def _places(self) -> dict[str, int]:
        return {item.species.formula: index for index, item in enumerate(self.components)}

    @cached_property
    def _keys(self) -> Sequence[str]:
        return [mode.key for mode in self.modes]

    def _is_perturbed(self, values: Values) -> bool:
        return bool(self._keys) and self._keys[0] in values

    def _total(self, values: Values, T: Numeric, p: Numeric, z: Composition, liquidity: Numeric) -> Numeric:
        return sum(
            values[key] * self.energy(mode, T, p, z, liquidity)
            for key, mode in zip(self._keys, self.modes, strict=True)
        )


@cache
def perturbed(fluid: type[Fluid]) -> type[Fluid]:
    """A fluid that has a liquid, with the modes."""
    if "liquid" not in fluid.phases:
        return fluid

    class WithModes(Perturbed, fluid):  # type: ignore[misc, valid-type]
        pass

    return WithModes


def _partial_molar(molar: Callable[[Composition], Numeric], z: Composition) -> Callable[[int], Numeric]:
    whole = molar(z)

    def of(i: int) -> Numeric:
        richer = [(share + _ADDED * (k == i)) / (1 + _ADDED) for k, share in enumerate(z)]
        return whole + (molar(richer) - whole) * (1 + _ADDED) / _ADDED

    return of

"""Two unlike components of a fluid, and the names of their parameters."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cache
from itertools import product
from typing import NamedTuple

from phasefit.arrays import Numeric
from phasefit.declarations import Parameter, Values, qualified, terms_in_T, value_at
from phasefit.species import Species

SUFFIXES = ("", "_slope", "_curve")  # of a parameter's terms in T


class Pair(NamedTuple):
    """Components i < j. A pair's parameters are declared as a binary's, in which 1 is the solvent and 2 the solute."""

    i: int
    j: int
    first: Species
    second: Species
    mixed: bool = False  # the fluid has further components, so a name must say whose it is
    alike: bool = False  # none of them is the solute, so every pair is fitted

    @property
    def _is_turned(self) -> bool:
        """So that a name has the solute first, or where there is none, the components in their order."""
        return self.i == 1 or self.alike

    @property
    def order(self) -> tuple[int, int]:
        """Which components are the binary's 1 and 2. A solute, at index 1, is always 2."""
        return (self.j, self.i) if self._is_turned else (self.i, self.j)

    @property
    def owner(self) -> tuple[str, str]:
        """The binary's 2, then its 1."""
        first, second = self.first.formula, self.second.formula
        return (first, second) if self._is_turned else (second, first)

    @property
    def is_main(self) -> bool:
        return (self.i, self.j) == (0, 1) and not self.alike

    def name(self, binary: str, directed: bool = False) -> str:
        """A parameter's name, given that in a binary: k12 becomes k_CO2_C2H6, and a directed b12 b_C2H6_CO2."""
        return _spelt(binary, self.owner, directed) if self.mixed or not self.is_main else binary

    def value(self, values: Values, binary: str, T: Numeric, directed: bool = False) -> Numeric:
        """At T, of a parameter that was declared with `varying`."""
        name, slope, curve = (self.name(binary + suffix, directed) for suffix in SUFFIXES)
        return value_at(values, T, name, slope, curve, self.name("T_ref"))

    def varying(self, parameters: Iterable[Parameter], pivot: Parameter) -> list[Parameter]:
        """A binary's parameters as this pair's, each with its terms in T about the `pivot`."""
        listed = list(parameters)
        terms = [term for item in listed for term in terms_in_T(item)]
        return [self.own(item) for item in (*listed, *terms, pivot)]

    def own(self, parameter: Parameter) -> Parameter:
        """A binary's parameter as this pair's. In a mixed solvent, only the solute with the main one is fitted."""
        directed = bool(parameter.mirror)
        name, spellings = (
            self.name(parameter.name, directed),
            [{item.formula, item.name} for item in self[2:4]],
        )
        as_owner = spellings if self._is_turned else spellings[::-1]
        orders = [as_owner] if directed or parameter.reciprocal else [as_owner, as_owner[::-1]]
        aliases = {_spelt(parameter.name, pair, directed) for order in orders for pair in product(*order)}
        if self.is_main:
            aliases.add(parameter.name)
        return replace(
            parameter,
            name=name,
            family=parameter.name,
            # A reciprocal one always leads from the first component to the second, whatever its name.
            owner=(self.second.formula, self.first.formula) if parameter.reciprocal else self.owner,
            main=parameter.main and (self.is_main or self.alike),
            meaning=parameter.meaning
            + (f", where 1 is {self.owner[1]} and 2 is {self.owner[0]}" if self.mixed and directed else ""),
            aliases=tuple(sorted(aliases - {name})),
        )


@cache
def _spelt(binary: str, owner: tuple[str, ...], directed: bool) -> str:
    """The subscripts give way to the substances, which stand in the subscripts' order where that matters."""
    substances = owner[::-1] if directed and "12" in binary else owner
    return qualified(binary.replace("12", "").replace("21", ""), substances)

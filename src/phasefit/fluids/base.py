"""What a fluid is, and all that a solver or a kind of measurement may ask of one."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import combinations
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np

from phasefit.arrays import Array, Mask, Numeric
from phasefit.constants import R
from phasefit.data.conditions import Conditions
from phasefit.declarations import Derived, Option, Parameter, System, Values, reference_temperature
from phasefit.fluids.pairs import Pair
from phasefit.species import Species
from phasefit.species.pc_saft import Spread
from phasefit.species.reference import reference_fluid

Phase = Literal["gas", "liquid"]
Branch = Phase | Literal["stable"]  # of an isotherm: a phase's, or the one of least Gibbs energy


class Near(NamedTuple):
    """A phase, with a density close to its own from which an iteration may start."""

    phase: Branch
    density: Numeric


Root = Branch | Near  # which density to take where the equation has several
Composition = Sequence[Numeric]  # a mole fraction for each component
Matrix = list[list[Numeric]]
# ln of the solute's fugacity coefficient as a function of its mole fraction, all else being fixed.
LnPhi = Callable[[Numeric], Numeric]

_DENSITY_TOLERANCE = 0.05
CRITICAL_Z = 0.29  # of simple fluids
_LIQUID_DENSITY = 2.6  # over the critical density, near the normal boiling point
_THIN = 0.1  # mol/m3, at which B is a thousand times the terms after it, and far above rounding


class State(NamedTuple):
    """A fluid at one T, p and composition. Both are NaN where it has no such root."""

    density: Numeric  # mol/m3
    ln_phi: Callable[[int], Numeric]  # of a component, by its index


Equation = Callable[[Numeric, Composition, Root], State]  # of p, with T and the parameters already in it
LnGamma = Callable[[Numeric, Composition], Callable[[int], Numeric]]  # likewise, and then of a component


class Rival(NamedTuple):
    """The solute's ln phi without one of a fluid's approximations, and how far it may move ln y."""

    reason: str
    ln_phi: LnPhi
    tolerance: float


class WilsonEstimate(NamedTuple):
    """Enough of one component to start a solver, and to tell a liquid from a vapour."""

    Tc: float  # infinite where the fluid has no critical point
    size: float  # of a molecule: Tc / pc
    ln_p: Callable[[Numeric], Numeric]  # of its vapour pressure in Pa, at any T


class Component(NamedTuple):
    species: Species
    number: int  # in its parameters' names: 1 is the solvent, 2 the solute


class Fluid(ABC):
    """A subclass fills in the class attributes, and writes `declare` and `equation`.

    The other methods follow from those two. Override one only for speed, or for a published approximation.
    """

    name: ClassVar[str]
    summary: ClassVar[str]
    validity: ClassVar[str]
    citations: ClassVar[tuple[str, ...]] = ()  # keys of report/references.toml
    phases: ClassVar[frozenset[Phase]]
    options: ClassVar[tuple[Option, ...]] = ()
    example: ClassVar[tuple[str, str]] = ("CO2", "N2")  # a solute and a solvent
    failure: ClassVar[str] = ""  # why it gives NaN, if it can say more than a solver
    interacting: ClassVar[bool] = True  # False if the solvent makes no difference
    can_split: ClassVar[bool] = True  # False if no parameters give it two liquids
    effort: ClassVar[int] = 1  # about how many times a cubic's it takes to find a state
    equation_of_state: ClassVar[bool] = True  # False if its liquid is described apart from its gas

    def __init__(self, system: System, settings: Mapping[str, str]) -> None:
        self.system, self.settings = system, settings
        listed = enumerate((system.solvent, system.solute, *system.others), 1)
        self.components = [Component(species, number) for number, species in listed if species]
        self.pairs = [
            Pair(i, j, first.species, second.species, bool(system.others), system.is_multicomponent)
            for (i, first), (j, second) in combinations(enumerate(self.components), 2)
        ]

    @abstractmethod
    def declare(self) -> Sequence[Parameter]:
        """The parameters of its components and their pairs."""

    @abstractmethod
    def equation(self, at: Conditions, values: Values) -> Equation:
        """The equation at `at["T"]`. Solvers call it many times, so do here what depends on T alone."""

    def solute_ln_phi(self, at: Conditions, p: Numeric, values: Values) -> LnPhi:
        """Of the solute in the solvent's stable phase. It is called first with y = 0.0."""
        equation = self.equation(at, values)
        return lambda y: equation(p, self.system.feed(y), "stable").ln_phi(1)

    def vapour_ln_phi(self, at: Conditions, p: Numeric, values: Values) -> Numeric:
        """Of the pure solute as a gas, even where the equation would rather have a liquid."""
        return self.equation(at, values)(p, self.system.feed(1.0), "gas").ln_phi(1)

    def ln_gamma(self, at: Conditions, values: Values) -> LnGamma:
        """ln of the activity coefficients in the liquid, each against its pure liquid at the same T and p."""
        equation = self.equation(at, values)

        def of(p: Numeric, z: Composition) -> Callable[[int], Numeric]:
            mixture = equation(p, z, "liquid")
            return lambda i: mixture.ln_phi(i) - equation(p, self.pure(i), "liquid").ln_phi(i)

        return of

    def pure(self, i: int) -> Composition:
        return [float(k == i) for k in range(len(self.components))]

    def defaults(self) -> Values:
        return Values.of({item.name: item for item in self.declare()}, {})

    @property
    def description(self) -> str:
        """What a paper would call it."""
        return f"model {self.name}"

    @property
    def pivot(self) -> Parameter:
        """The temperature about which a pair's parameters vary."""
        return replace(reference_temperature(self.system.middle_T, "the middle of the data"), minor=True)

    @cached_property
    def estimates(self) -> list[WilsonEstimate]:
        """By Wilson's rule: ln(p / pc) is linear in 1/T, through the point that defines omega."""

        def of(Tc: float, pc: float, omega: float) -> WilsonEstimate:
            return WilsonEstimate(
                Tc, Tc / pc, lambda T: np.log(pc) + 7 / 3 * np.log(10) * (1 + omega) * (1 - Tc / T)
            )

        return [of(*map(species.constant, ("Tc", "pc", "omega"))) for species, _ in self.components]

    def reduced_density(self, z: Composition, density: Numeric) -> Numeric:
        """Over the critical density, by Kay's rule. Above 1, a fluid is like a liquid."""
        return density * CRITICAL_Z * R * mean(z, (item.size for item in self.estimates))

    def liquidity(self, z: Composition, density: Numeric) -> Numeric:
        """In proportion to the density: about 1 in a liquid, and near 0 in a gas."""
        return self.reduced_density(z, density) / _LIQUID_DENSITY

    def of_a_trace(self) -> str:
        """The one parameter to fit to a solute that is measured only at infinite dilution."""
        return next((item.name for item in self.declare() if item.main), "")

    def for_a_wide_gap(self) -> Mapping[str, float]:
        """Defaults to change where the two components hardly dissolve in each other."""
        return {}

    def slopes_in_T(self) -> dict[str, str]:
        """For each main parameter, the one to fit beside it once data tell how the solution changes with T."""
        return {item.name: self.pairs[0].name(f"{item.family}_slope") for item in self.declare() if item.main}

    def vapour_pressure_parameters(self, number: int) -> Sequence[str]:
        """Those that move one component's vapour pressure: its level, and then its slope."""
        return ()

    def dimer_parameters(self) -> Sequence[Sequence[Parameter]]:
        """The constant and the enthalpy of each acid that forms dimers in its vapour."""
        return ()

    def kept(self) -> dict[Species, dict[str, Any]]:
        """Entries for a study's [species] tables that give its pure components again, with no file or fit."""
        return {}

    def notices(self) -> list[str]:
        return []

    def second_virial(self, at: Conditions, values: Values, i: int, j: int) -> Numeric:
        """B of components i and j in m3/mol. Where that depends on composition, it is for equal parts."""
        equation, RT = self.equation(at, values), R * at["T"]

        def of_mixture(*parts: int) -> Numeric:
            z = [parts.count(k) / len(parts) for k in range(len(self.components))]
            near, far = (equation(rho * RT, z, "gas").ln_phi for rho in (_THIN, 2 * _THIN))
            # The residual Gibbs energy over the density, extrapolated to none.
            return sum(2 * near(k) - far(k) / 2 for k in parts) / (len(parts) * _THIN)

        return of_mixture(i) if i == j else 2 * of_mixture(i, j) - (of_mixture(i) + of_mixture(j)) / 2

    def fitted_to_pure(self, number: int, pressures: bool = True, volumes: bool = True) -> set[str]:
        """The parameters that data on one pure component determine: its vapour pressures, its volumes or both."""
        return set()

    def derived_of_pure(self, values: Values, i: int) -> Sequence[Derived]:
        return ()

    def as_constants(self, values: Values, i: int, spread: Spread, source: str) -> dict[str, Any]:
        """Entries for a study's [species] table that give a component these values, as uncertain as the `spread`."""
        return {}

    def pair_cautions(self, at: Conditions, values: Values, i: int, j: int) -> dict[str, Mask]:
        """Reasons to distrust the interaction of two components at `at["T"]`."""
        return {}

    def cautions(self, at: Conditions, values: Values, y: Array) -> dict[str, Mask]:
        """Reasons to distrust the solvent with a fraction y of solute, at T and p. y may be NaN."""
        solvent = self.system.need("solvent")
        if solvent.fluid is None or self.system.shares:
            return {}
        density = self.equation(at, values)(at["p"], (1.0, 0.0), "stable").density
        error = np.abs(density / at.once(reference_fluid(solvent).densities) - 1)
        reason = (
            f"the model has the density of {solvent.formula} wrong by over {100 * _DENSITY_TOLERANCE:g} %"
        )
        # A cold liquid's density hardly bears on a fugacity, unless the model takes it for a gas.
        is_cold = at["T"] < 0.9 * solvent.constant("Tc")
        return {reason: error > np.where(is_cold, 0.5, _DENSITY_TOLERANCE)}

    def mixture_cautions(self, at: Conditions, vapour: Composition) -> dict[str, Mask]:
        """Reasons to distrust a liquid under this vapour, at T and p."""
        return {}

    def rivals(self, at: Conditions, values: Values, p_saturated: Numeric) -> Sequence[Rival]:
        """What `solute_ln_phi` and `vapour_ln_phi` leave out, for a measurement to test."""
        return ()

    def derived(self, values: Values) -> Sequence[Derived]:
        return ()

    def sources(self) -> dict[str, str]:
        return {}


def pair_matrix(
    pairs: Sequence[Pair],
    diagonal: Sequence[Numeric],
    forward: Callable[[Pair], Numeric],
    backward: Callable[[Pair], Numeric] | None = None,
) -> Matrix:
    """`forward` gives each pair's element 12. Without `backward`, its element 21 is the same."""
    table = [[own] * len(diagonal) for own in diagonal]
    for pair in pairs:
        one, two = pair.order
        table[one][two] = forward(pair)
        table[two][one] = backward(pair) if backward else table[one][two]
    return table


def mean(z: Composition, terms: Iterable[Numeric]) -> Numeric:
    """The sum of z_i term_i. An absent component is skipped, so that it spreads neither a batch nor a NaN.

    >>> mean((0.25, 0.75, 0.0), (4.0, 8.0, np.nan))
    7.0
    """
    parts = [
        share * term for share, term in zip(z, terms, strict=True) if isinstance(share, np.ndarray) or share
    ]
    return sum(parts[1:], parts[0])

"""A cubic equation of state, put together from its parts."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from phasefit.arrays import Numeric
from phasefit.constants import R
from phasefit.data.conditions import Conditions
from phasefit.declarations import Option, Parameter, System, Values, reference_temperature, species_parameter
from phasefit.fluids.base import Component, Composition, Equation, Fluid, Near, Root, State, mean
from phasefit.fluids.cubic.alpha import PENG_ROBINSON_1978, SOAVE_1972, Alpha
from phasefit.fluids.cubic.forms import PENG_ROBINSON, REDLICH_KWONG, Form
from phasefit.fluids.cubic.mixing import HuronVidal, VanDerWaals
from phasefit.fluids.cubic.translation import constant_translation
from phasefit.fluids.cubic.twu import Twu, with_matching_critical_point
from phasefit.fluids.excess_gibbs.nrtl import NonRandomTwoLiquid
from phasefit.fluids.pairs import Pair
from phasefit.species.pc_saft import Spread

_LIQUID_VOLUME = 0.1  # roughly, over R Tc / pc


class Cubic(Fluid):
    """ln phi_i = (b_i / b) (Z - 1) - ln(Z - B) - (A / B) (2 a_i / a - b_i / b) times the form's attraction.

    Here a_i is the mixing rule's partial attraction. A translation takes c_i p / RT from that.
    Below, a is over (RT)^2, and b and c over RT.
    """

    validity = (
        "any density, though poor for dense hydrogen and helium and near the solvent's critical point; "
        "k12 holds only over the temperatures to which it was fitted"
    )
    phases = frozenset({"gas", "liquid"})
    form: ClassVar[Form]
    alpha: Alpha
    is_translated: ClassVar[bool] = False

    @cached_property
    def mixing(self) -> VanDerWaals:
        return VanDerWaals(self.pairs)

    @property
    def description(self) -> str:
        return f"{self.form.name} equation of state with {self.mixing.description}"

    def declare(self) -> Sequence[Parameter]:
        unlike = [item for pair in self.pairs for item in self.mixing.declare(pair, self.pivot_of(pair))]
        return [*unlike, *(item for own in self._pure_parameters for item in own), *self._translations]

    def equation(self, at: Conditions, values: Values) -> Equation:
        pure = (at.once(self._pure, *(values[item.name] for item in own)) for own in self._pure_parameters)
        a, b = zip(*pure, strict=True)
        partial_a = self.mixing.partial_a(at["T"], values, a, b)
        c = [values[item.name] / (R * at["T"]) for item in self._translations]

        def state(p: Numeric, z: Composition, root: Root) -> State:
            partial = partial_a(z)
            a_mixed, b_mixed = mean(z, partial), mean(z, b)
            B = b_mixed * p
            Z = self.form.compressibility(a_mixed * p, B, root.phase if isinstance(root, Near) else root)
            repulsion, attraction = np.log(Z - B), self.form.attraction(Z, B) / b_mixed
            by_size = (Z - 1 + a_mixed * attraction) / b_mixed

            def ln_phi(i: int) -> Numeric:
                found = b[i] * by_size - repulsion - 2 * partial[i] * attraction
                return found - c[i] * p if c else found

            return State(p / (R * at["T"] * (Z - mean(z, c) * p if c else Z)), ln_phi)

        return state

    def vapour_pressure_parameters(self, number: int) -> Sequence[str]:
        return [item.name for item in self._pure_parameters[self._index(number)][2:4]]

    def fitted_to_pure(self, number: int, pressures: bool = True, volumes: bool = True) -> set[str]:
        i = self._index(number)
        of_alpha = self._pure_parameters[i][2:] if pressures else []
        return {item.name for item in (*of_alpha, *(self._translations[i : i + 1] if volumes else ()))}

    def as_constants(self, values: Values, i: int, spread: Spread, source: str) -> dict[str, Any]:
        """With the critical point, which the others belong to. Twu's take their uncertainty from the curve."""
        Tc, pc, *_ = own = [*self._pure_parameters[i], *self._translations[i : i + 1]]
        found = {
            item.family: f"{float(values[item.name] / item.factor)!r} {item.unit}".strip() for item in own
        }
        found |= {f"u_{item.family}": f"{item.uncertainty!r} {item.unit}" for item in (Tc, pc)}
        if "omega" in found:  # by Wilson's rule for the vapour pressure
            found["u_omega"] = (
                f"{spread.level / (7 / 3 * np.log(10) * (values[Tc.name] / spread.T_ref - 1)):.3g}"
            )
        if "c" in found:
            found["u_c"] = (
                f"{spread.volume * _LIQUID_VOLUME * R * values[Tc.name] / values[pc.name]:.3g} m3/mol"
            )
        return found

    def _index(self, number: int) -> int:
        """A lone solute is the first component, and has the number 2."""
        return [item.number for item in self.components].index(number)

    def pivot_of(self, pair: Pair) -> Parameter:
        """Set by the solute and not by the data, so that k12 means the same in every fit of a pair."""
        solute = pair.first if pair.i == 1 else pair.second
        if solute.has("T_triple") and "T_triple" not in solute.looked_up:
            pivot = float(round(0.8 * solute.constant("T_triple")))
            return reference_temperature(pivot, "0.8 of the solute's triple point")
        return reference_temperature(298.15, "room temperature")

    @cached_property
    def _pure_parameters(self) -> list[list[Parameter]]:
        return [[*_critical_point(item), *self.alpha.declare(item)] for item in self.components]

    @cached_property
    def _translations(self) -> list[Parameter]:
        return list(map(constant_translation, self.components)) if self.is_translated else []

    def _pure(self, at: Conditions, Tc: Numeric, pc: Numeric, *of_alpha: Numeric) -> tuple[Numeric, Numeric]:
        """A component's a and b."""
        Tr = at["T"] / Tc
        return self.form.omega_a * self.alpha(Tr, *of_alpha) / (pc * Tr**2), self.form.omega_b / (pc * Tr)


class PengRobinson(Cubic):
    """p = RT / (v - b) - a / (v^2 + 2bv - b^2). Peng and Robinson, Ind. Eng. Chem. Fundam. 15 (1976) 59.

    >>> from phasefit import make_model
    >>> float(make_model("peng-robinson", "CO2", "N2").predict(T="170 K", p="50 atm")["y"].round(3)[0])
    0.006
    """

    name = "peng-robinson"
    summary = "The Peng-Robinson equation, with k12 constant or varying with T"
    citations = ("peng1976",)
    form, alpha = PENG_ROBINSON, PENG_ROBINSON_1978


class SoaveRedlichKwong(Cubic):
    """p = RT / (v - b) - a / (v (v + b)). Soave, Chem. Eng. Sci. 27 (1972) 1197."""

    name = "srk"
    summary = "The Soave-Redlich-Kwong equation, with k12 constant or varying with T"
    citations = ("soave1972",)
    form, alpha = REDLICH_KWONG, SOAVE_1972


class TranslatedConsistent(Cubic):
    """Le Guennec, Privat and Jaubert, Fluid Phase Equilib. 429 (2016) 301."""

    name = "tc-pr"
    summary = "Peng-Robinson with Twu's alpha and a volume translation; classical or Huron-Vidal mixing"
    validity = "any density; Huron-Vidal mixing serves polar mixtures and water too"
    citations = ("peng1976", "twu1991", "leguennec2016", "pinamartinez2022", "huron1979")
    example = ("CO2", "ethanol")
    options = (Option("mixing", ("classical", "huron-vidal"), "huron-vidal adds an NRTL energy to k12"),)
    form, alpha, is_translated = PENG_ROBINSON, Twu(), True

    def __init__(self, system: System, settings: Mapping[str, str]) -> None:
        super().__init__(system, settings)
        self.components = [
            Component(with_matching_critical_point(species), number) for species, number in self.components
        ]

    @cached_property
    def mixing(self) -> VanDerWaals:
        if self.settings["mixing"] == "classical":
            return VanDerWaals(self.pairs)
        return HuronVidal(
            self.pairs, NonRandomTwoLiquid(self.components, self.pairs), self.form.packed_attraction
        )

    @property
    def description(self) -> str:
        return f"translated Peng-Robinson equation of state with Twu's alpha function and {self.mixing.description}"

    def pivot_of(self, pair: Pair) -> Parameter:
        return self.pivot


def _critical_point(component: Component) -> list[Parameter]:
    species, number = component
    of = f"of {species.formula}"
    Tc = species_parameter(species, "Tc", f"Tc{number}", "K", f"critical temperature {of}", assumed=0.002)
    pc = species_parameter(species, "pc", f"pc{number}", "bar", f"critical pressure {of}", assumed=0.01)
    return [replace(item, bounds=((item.default or 1) / 2, (item.default or 1000) * 2)) for item in (Tc, pc)]

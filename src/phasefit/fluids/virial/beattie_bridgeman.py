"""The Beattie-Bridgeman gas, with Dokoupil's six theories of the enhancement factor."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from phasefit.arrays import Array, Mask, Numeric
from phasefit.data.conditions import Conditions
from phasefit.declarations import Derived, Option, Parameter, Values, species_parameter
from phasefit.fluids.base import Equation, Fluid, LnPhi, Rival, pair_matrix
from phasefit.fluids.pairs import Pair
from phasefit.fluids.virial.beattie_bridgeman_series import Constants, Gas
from phasefit.species import Species

# Letter: the species' key, the unit and the meaning.
_CONSTANTS = {
    "A": ("bb_A0", "atm L2/mol2", "attraction"),
    "B": ("bb_B0", "L/mol", "covolume"),
    "c": ("bb_c", "L K3/mol", "low-temperature term"),
    "a": ("bb_a", "L/mol", "density dependence of the attraction"),
    "b": ("bb_b", "L/mol", "density dependence of the covolume"),
}
_RULES: dict[str, tuple[str, Callable[[Numeric, Numeric], Numeric]]] = {
    "B": ("the Lorentz rule", lambda first, second: ((np.cbrt(first) + np.cbrt(second)) / 2) ** 3),
    "c": ("the geometric mean", lambda first, second: np.sqrt(first * second)),
    "a": ("the arithmetic mean", lambda first, second: (first + second) / 2),
    "b": ("the arithmetic mean", lambda first, second: (first + second) / 2),
}
# Assumed uncertainties, by whether it is the solute: relative in A, B and c, and in L/mol in a and b. A solid's
# constants are used far below where they came from, and are taken as loose as Dokoupil's changes to N2's.
_ASSUMED = {False: (0.05, 0.005), True: (0.2, 1.0)}
_SERIES_TOLERANCE = 0.05  # in ln y
_DILUTE_TOLERANCE = 0.02  # in ln y
_K12 = Parameter(
    "k12",
    0.0,
    meaning="A12 = (1 - k12) sqrt(A1 A2)",
    bounds=(-1.0, 1.0),
    scale=0.1,
    main=True,
    source="the geometric mean",
)


class BeattieBridgeman(Fluid):
    """p = RT rho (1 - c rho / T^3) (1 + B rho (1 - b rho)) - A rho^2 (1 - a rho).

    The V,T theory expands ln phi in the density, which always comes from the whole equation; at order 3
    it is exact. The p,T theory expands it in the pressure. Dokoupil, thesis, Leiden (1955), eqs. 11-30.

    >>> from phasefit import make_model
    >>> model = make_model("beattie-bridgeman", "N2", "H2", theory="pT", order=1)
    >>> model.predict(T="50 K", p="10 atm")["y"].round(4).tolist()
    [0.0008]
    """

    name = "beattie-bridgeman"
    summary = "The Beattie-Bridgeman gas, by Dokoupil's p,T or V,T theory"
    validity = (
        "up to about the solvent's critical density; the refitted hydrogen over 36-70 K and up to 50 atm; "
        "the p,T theory only in a thin gas (hydrogen above 44 K and below 20 atm)"
    )
    description = "Beattie-Bridgeman equation"
    phases = frozenset({"gas"})
    options = (
        Option("theory", ("VT", "pT"), "expand ln phi in the density (VT) or in the pressure (pT)"),
        Option("order", ("3", "2", "1"), "the highest power kept"),
        Option(
            "composition", ("dilute", "finite"), "take ln phi at y = 0, as the thesis does, or at y itself"
        ),
    )
    example = ("N2", "H2")
    failure = "the equation has no density root, or no gas in equilibrium with the solid, here"

    def declare(self) -> Sequence[Parameter]:
        pure = [
            _pure(species, letter, number) for species, number in self.components for letter in _CONSTANTS
        ]
        known = {item.name: item.default for item in pure if item.default is not None}
        cross = [self._cross(letter, known, pair) for pair in self.pairs for letter in _RULES]
        return [*(item for pair in self.pairs for item in pair.varying([_K12], self.pivot)), *pure, *cross]

    def equation(self, at: Conditions, values: Values) -> Equation:
        return partial(
            Gas(self._constants(values, at["T"]), self.settings["theory"], int(self.settings["order"])).state,
            at,
        )

    def solute_ln_phi(self, at: Conditions, p: Numeric, values: Values) -> LnPhi:
        ln_phi = super().solute_ln_phi(at, p, values)
        if self.settings["composition"] == "finite":
            return ln_phi
        limit = ln_phi(0.0)
        return lambda y: limit

    def vapour_ln_phi(self, at: Conditions, p: Numeric, values: Values) -> Numeric:
        # The thesis drops this term together with the others in the solute's concentration.
        return self._whole_vapour(at, p, values) if self.settings["composition"] == "finite" else 0.0

    def fitted_to_pure(self, number: int, pressures: bool = True, volumes: bool = True) -> set[str]:
        return {f"{letter}{number}" for letter in "ABc"}

    def derived(self, values: Values) -> Sequence[Derived]:
        if not self.pairs:
            return []
        A12 = (
            self._constants(values, values[self.pairs[0].name("T_ref")])[0][1].A
            / _pure(self.pairs[0].first, "A", 1).factor
        )
        return [Derived("A12", A12, _CONSTANTS["A"][1], "attraction of the unlike pair")]

    def cautions(self, at: Conditions, values: Values, y: Array) -> dict[str, Mask]:
        whole = Gas(self._constants(values, at["T"])).state(at, at["p"], (1.0, 0.0), "stable").ln_phi(1)
        error = self.solute_ln_phi(at, at["p"], values)(0.0) - whole
        theory, order = self.settings["theory"], self.settings["order"]
        truncated = (
            f"the {theory} series has not converged at order {order}: it is not within 5 % of the whole"
        )
        beyond = np.isfinite(y) & ~(np.abs(error) <= _SERIES_TOLERANCE)
        return {truncated: beyond} | super().cautions(at, values, y)

    def rivals(self, at: Conditions, values: Values, p_saturated: Numeric) -> Sequence[Rival]:
        if self.settings["composition"] == "finite":
            return ()
        finite, vapour = (
            super().solute_ln_phi(at, at["p"], values),
            self._whole_vapour(at, p_saturated, values),
        )
        reason = "the solute is not dilute: composition=finite changes y by over 2 %"
        return [Rival(reason, lambda y: finite(y) - vapour, _DILUTE_TOLERANCE)]

    def _whole_vapour(self, at: Conditions, p: Numeric, values: Values) -> Numeric:
        return Gas([[self._constants(values, at["T"])[1][1]]]).state(at, p, [1.0], "gas").ln_phi(0)

    def _constants(self, values: Values, T: Numeric) -> list[list[Constants]]:
        pure = [Constants(*(values[f"{letter}{n}"] for letter in _CONSTANTS)) for _, n in self.components]

        def unlike(pair: Pair) -> Constants:
            A = (1 - pair.value(values, "k12", T)) * np.sqrt(pure[pair.i].A * pure[pair.j].A)
            return Constants(A, *(values[pair.name(f"{letter}12")] for letter in _RULES))

        return pair_matrix(self.pairs, pure, unlike)

    def _cross(self, letter: str, known: Mapping[str, float], pair: Pair) -> Parameter:
        (_, unit, meaning), (source, combine) = _CONSTANTS[letter], _RULES[letter]
        first, second = (f"{letter}{self.components[k].number}" for k in (pair.i, pair.j))

        def rule(values: Mapping[str, Numeric]) -> Numeric:
            return combine(values[first], values[second])

        # Each rule is homogeneous, so it holds in the declared unit as it does in SI.
        default = float(rule(known)) if {first, second} <= known.keys() else None
        cross = Parameter(f"{letter}12", default, unit, f"{meaning}, unlike pair", source=source, rule=rule)
        return pair.own(_bounded(cross, letter))


def _pure(species: Species, letter: str, index: int) -> Parameter:
    (key, unit, meaning), (relative, absolute) = _CONSTANTS[letter], _ASSUMED[index == 2]
    named = (f"{letter}{index}", unit, f"{meaning}, {species.formula}")
    if letter not in "ab":
        return _bounded(species_parameter(species, key, *named, assumed=relative), letter)
    parameter = _bounded(species_parameter(species, key, *named), letter)
    if parameter.uncertainty or parameter.default is None:
        return parameter
    source = f"{parameter.source}; uncertainty of {absolute:g} {unit} assumed"
    return replace(parameter, uncertainty=absolute, source=source)


def _bounded(parameter: Parameter, letter: str) -> Parameter:
    typical = parameter.default or 1.0
    if letter in "ab":  # of either sign, and cold data take them far from the tabulated hundredths
        return replace(parameter, bounds=(-3.0, 3.0), scale=0.1, positive=False)
    return replace(parameter, bounds=(typical / 10, typical * 10), positive=True)

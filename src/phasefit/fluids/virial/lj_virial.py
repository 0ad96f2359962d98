"""Ewald's gas: a virial series with the coefficients of Lennard-Jones molecules."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations, combinations_with_replacement

import numpy as np

from phasefit.arrays import Array, Mask, Numeric
from phasefit.constants import N_A, R, h, k_B
from phasefit.data.conditions import Conditions
from phasefit.declarations import Derived, Option, Parameter, Values, species_parameter
from phasefit.fluids.base import Equation, Fluid, LnPhi
from phasefit.fluids.pairs import Pair
from phasefit.fluids.virial.lennard_jones import T_STAR_MAX, T_STAR_MIN, B_star, B_star_quantum, C_star
from phasefit.fluids.virial.virial_series import Coefficients, binary_quartic, clusters, series_state
from phasefit.species import Species

SIZE_RULE = Option(
    "size_rule", ("lorentz", "arithmetic"), "b12 from the mean of the diameters, or of the volumes b"
)
QUANTUM = Option("quantum", ("off", "on"), "add the first quantum correction to each B")

_EPS_BOUNDS, _B_BOUNDS = (1.0, 2000.0), (1.0, 2000.0)
_ASSUMED = 0.05  # relative uncertainty of a constant whose source states none
_DENSE = 0.33  # b rho at half the critical density of the Lennard-Jones fluid
_DISAGREEMENT = 0.05  # in ln phi, between two series that differ only in their neglected terms


class LennardJonesGas(Fluid):
    """Second and third virial coefficients of the 12-6 potential. Ewald, Trans. Faraday Soc. 51 (1955), eqs. 1-7.

    >>> from phasefit import make_model
    >>> model = make_model("lj-virial", "CO2", "H2", constants="ewald1955")
    >>> model.predict(T="190 K", p=["10.2 atm", "60.6 atm"])["y"].round(5).tolist()
    [0.06803, 0.01433]
    """

    name = "lj-virial"
    summary = "A virial gas with the coefficients of the Lennard-Jones 12-6 potential"
    validity = "kT/eps from 0.2 to 1000 for every pair; a gas up to about half its critical density"
    description = "virial equation with Lennard-Jones coefficients"
    phases = frozenset({"gas"})
    options = (
        Option("expansion", ("pressure", "density"), "the variable of the virial series"),
        SIZE_RULE,
        QUANTUM,
    )
    example = ("CO2", "H2")
    failure = "the Lennard-Jones virial gas has no solution here"

    def declare(self) -> Sequence[Parameter]:
        pure = [_pure_parameters(*component) for component in self.components]
        cross = [item for pair in self.pairs for item in self._cross(pair, *pure[pair.i], *pure[pair.j])]
        return [*(item for own in pure for item in own), *cross]

    def equation(self, at: Conditions, values: Values) -> Equation:
        which = at.once(_distinct)[1]
        virials = {key: item.take(which, axis=-1) for key, item in self._virials(at, values).items()}
        return lambda p, z, root: series_state(virials, z, p / (R * at["T"]), self.settings["expansion"])

    def solute_ln_phi(self, at: Conditions, p: Numeric, values: Values) -> LnPhi:
        if self.settings["expansion"] == "density":
            return super().solute_ln_phi(at, p, values)
        no_root = at.once(self._no_root, *self._constants(values, 0, 0))
        return binary_quartic(self._virials(at, values), p / (R * at["T"]) + no_root, at.once(_distinct)[1])

    def vapour_ln_phi(self, at: Conditions, p: Numeric, values: Values) -> Numeric:
        virials, ideal = at.once(self._pure, 1, *self._constants(values, 1, 1)), p / (R * at["T"])
        if self.settings["expansion"] == "density":
            return series_state(virials, [1.0], ideal, "density").ln_phi(0)
        B, C = virials.values()
        return ideal * (B + (C - B * B) / 2 * ideal)

    def second_virial(self, at: Conditions, values: Values, i: int, j: int) -> Numeric:
        T, which = at.once(_distinct)
        return at.once(self._second, i, j, *self._constants(values, i, j, T)).take(which, axis=-1)

    def fitted_to_pure(self, number: int, pressures: bool = True, volumes: bool = True) -> set[str]:
        return {f"eps{number}{number}", f"b{number}{number}"}

    def derived(self, values: Values) -> Sequence[Derived]:
        if not {"eps11", "eps22"} <= values.keys():
            return []
        k12 = 1 - values["eps12"] / np.sqrt(values["eps11"] * values["eps22"])
        return [Derived("k12", k12, "", "departure from the geometric mean, 1 - eps12 / sqrt(eps11 eps22)")]

    def pair_cautions(self, at: Conditions, values: Values, i: int, j: int) -> dict[str, Mask]:
        species, (eps, b) = (
            [self.components[k].species for k in (i, j)],
            self._constants(values, i, j, at["T"]),
        )
        name, T_star = "-".join(item.formula for item in species), at["T"] / eps
        outside = f"kT/eps of {name} is outside {T_STAR_MIN:g} to {T_STAR_MAX:g}"
        reasons = {outside: (T_star < T_STAR_MIN) | (T_star > T_STAR_MAX)}
        if all(item.has("M") for item in species):
            # The thermal wavelength exceeds half the diameter.
            treatment = "their first correction" if self.settings["quantum"] == "on" else "a classical gas"
            too_cold = self._de_boer_squared(i, j, eps, b) / (2 * np.pi * T_star) > 0.25
            reasons[f"quantum effects in {name} are too large for {treatment}"] = too_cold
        return reasons

    def cautions(self, at: Conditions, values: Values, y: Array) -> dict[str, Mask]:
        y = np.nan_to_num(y)
        reasons: dict[str, Mask] = {}
        for i, j in ((0, 0), (0, 1), (1, 1)):
            reasons |= self.pair_cautions(at, values, i, j)
        virials = {key: item[at.once(_distinct)[1]] for key, item in self._virials(at, values).items()}
        ideal = at["p"] / (R * at["T"])
        by_pressure, by_density = (
            series_state(virials, (1 - y, y), ideal, by) for by in ("pressure", "density")
        )
        size = (1 - y) ** 2 * values["b11"] + 2 * y * (1 - y) * values["b12"] + y**2 * values["b22"]
        converged = (np.abs(by_pressure.ln_phi(1) - by_density.ln_phi(1)) < _DISAGREEMENT) & (
            size * by_density.density < _DENSE
        )
        known = np.isfinite(sum(virials.values()))
        return reasons | {"the gas is too dense for a virial series that ends at C": known & ~converged}

    def _constants(self, values: Values, i: int, j: int, T: Numeric = None) -> tuple[Numeric, Numeric]:
        """eps and b of a like pair, or of an unlike one at T."""
        if i == j:
            number = self.components[i].number
            return values[f"eps{number}{number}"], values[f"b{number}{number}"]
        pair = next(pair for pair in self.pairs if pair[:2] == (i, j))
        return pair.value(values, "eps12", T), pair.value(values, "b12", T)

    def _cross(
        self, pair: Pair, eps1: Parameter, b1: Parameter, eps2: Parameter, b2: Parameter
    ) -> list[Parameter]:
        between = " and ".join(pair.owner)
        rule = "Lorentz" if self.settings["size_rule"] == "lorentz" else "arithmetic"
        eps12 = Parameter(
            "eps12",
            float(np.sqrt(eps1.default * eps2.default)) if eps1.default and eps2.default else None,
            "K",
            f"Lennard-Jones well depth eps/k between {between}",
            bounds=_EPS_BOUNDS,
            main=True,
            source=f"the geometric mean of {eps1.name} and {eps2.name}",
            missing=eps1.missing or eps2.missing,
            rule=lambda values: np.sqrt(values[eps1.name] * values[eps2.name]),
        )
        b12 = Parameter(
            "b12",
            float(self._combined_size(b1.default, b2.default)) if b1.default and b2.default else None,
            "cm3/mol",
            f"Lennard-Jones size 2 pi N_A sigma^3 / 3 between {between}",
            bounds=_B_BOUNDS,
            source=f"the {rule} mean of {b1.name} and {b2.name}",
            missing=b1.missing or b2.missing,
            rule=lambda values: self._combined_size(values[b1.name], values[b2.name]),
        )
        return pair.varying([replace(item, positive=True) for item in (eps12, b12)], self.pivot)

    def _virials(self, at: Conditions, values: Values) -> Coefficients:
        """At each distinct temperature."""
        eps, b = {}, {}
        for i, j in combinations_with_replacement(range(len(self.components)), 2):
            eps[i, j], b[i, j] = self._constants(values, i, j, at.once(_distinct)[0])
        # Ewald's eq. 7 while the unlike pairs follow their rules. Each passes on a third of any departure.
        sigma = [np.cbrt(b[i, i]) for i in range(len(self.components))]
        departure = {
            (i, j): np.cbrt(b[i, j]) - np.cbrt(self._combined_size(b[i, i], b[j, j]))
            for i, j, *_ in self.pairs
        }
        found = {}
        for key in clusters(len(sigma)):
            i, j, *third = key
            if not third:
                found[key] = at.once(self._second, i, j, eps[i, j], b[i, j])
            elif i == key[2]:
                found[key] = at.once(_third, eps[i, i], b[i, i])
            else:
                first, second, last = sides = sorted(combinations(key, 2), key=departure.__contains__)
                size = sum(key.count(k) * sigma[k] for k in set(key)) + sum(
                    departure.get(side, 0.0) for side in sides
                )
                found[key] = at.once(_third, np.cbrt(eps[first] * eps[second] * eps[last]), (size / 3) ** 3)
        return found

    def _second(self, at: Conditions, i: int, j: int, eps: Numeric, b: Numeric) -> Numeric:
        T_star = at.once(_distinct)[0] / eps
        if self.settings["quantum"] == "on":
            return b * (B_star(T_star) + self._de_boer_squared(i, j, eps, b) * B_star_quantum(T_star))
        return b * B_star(T_star)

    def _pure(self, at: Conditions, i: int, eps: Numeric, b: Numeric) -> Coefficients:
        B, C = self._second(at, i, i, eps, b), _third(at, eps, b)
        return {key: item.take(at.once(_distinct)[1], axis=-1) for key, item in (((0, 0), B), ((0, 0, 0), C))}

    def _no_root(self, at: Conditions, eps: Numeric, b: Numeric) -> Numeric:
        """0 where the pure solvent is a gas, and NaN elsewhere."""
        return 0 * series_state(self._pure(at, 0, eps, b), [1.0], at["p"] / (R * at["T"]), "density").density

    def _de_boer_squared(self, i: int, j: int, eps: Numeric, b: Numeric) -> Numeric:
        """Lambda*^2 = h^2 / (2 mu eps sigma^2), with mu the reduced mass of the pair."""
        inverse_mass = sum(N_A / self.components[k].species.constant("M") for k in (i, j))
        return h * h * inverse_mass / (2 * k_B * eps * np.cbrt(1.5 * b / (np.pi * N_A)) ** 2)

    def _combined_size(self, b1: Numeric, b2: Numeric) -> Numeric:
        lorentz = self.settings["size_rule"] == "lorentz"
        return ((np.cbrt(b1) + np.cbrt(b2)) / 2) ** 3 if lorentz else (b1 + b2) / 2


def _pure_parameters(species: Species, number: int) -> list[Parameter]:
    depth = f"Lennard-Jones well depth eps/k of {species.formula}"
    size = f"Lennard-Jones size 2 pi N_A sigma^3 / 3 of {species.formula}"
    pair = f"{number}{number}"
    return [
        species_parameter(species, "lj_eps", f"eps{pair}", "K", depth, assumed=_ASSUMED, bounds=_EPS_BOUNDS),
        species_parameter(species, "lj_b", f"b{pair}", "cm3/mol", size, assumed=_ASSUMED, bounds=_B_BOUNDS),
    ]


def _distinct(at: Conditions) -> tuple[Array, Numeric]:
    """The distinct temperatures, and each point's position among them."""
    return np.unique(at["T"], return_inverse=True)


def _third(at: Conditions, eps: Numeric, b: Numeric) -> Numeric:
    return b * b * C_star(at.once(_distinct)[0] / eps)

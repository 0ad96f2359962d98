"""PC-SAFT as a fluid: its parameters, and where those of the pure substances come from."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from phasefit.arrays import Numeric
from phasefit.data.conditions import Conditions
from phasefit.declarations import Derived, Option, Parameter, Remark, Values
from phasefit.fluids.base import Component, Equation, WilsonEstimate, pair_matrix
from phasefit.fluids.helmholtz.fluid import Energy, HelmholtzFluid
from phasefit.fluids.helmholtz.saft.association import USUAL_KAPPA, Bond
from phasefit.fluids.helmholtz.saft.mixture import Mixture
from phasefit.fluids.helmholtz.saft.pure_fit import fitted, spread_of
from phasefit.fluids.helmholtz.saft.substance import Substance, estimate, responses
from phasefit.fluids.helmholtz.saft.terms import Molecule
from phasefit.fluids.pairs import Pair
from phasefit.pure_curves import curve_parameters
from phasefit.species import Species, SublimationCurve
from phasefit.species.pc_saft import FITTED, SaftParameters, Spread, from_feos_file

_K12 = Parameter(
    "k12",
    0.0,
    meaning="epsilon12 = (1 - k12) sqrt(epsilon1 epsilon2), at T_ref",
    bounds=(-1.0, 1.0),
    scale=0.1,
    main=True,
    source="the geometric mean",
)
_UNFITTED_K = 0.05  # the assumed uncertainty of a further pair's k
_POOR = 0.1  # in ln p: a vapour pressure so uncertain that k12 will mostly be making up for it
_SIZES = ("m", "sigma", "epsilon")
_ANGSTROM = 1e-10  # m
# Our names by FeOs's, each with its unit, meaning and bounds. Dipoles and quadrupoles have no SI value here.
_OF_A_MOLECULE = {
    "m": ("m", "", "number of segments", (0.2, 200.0)),
    "sigma": ("sigma", "Å", "segment diameter", (1.0, 20.0)),
    "epsilon_k": ("epsilon", "K", "dispersion energy over k_B", (1.0, 5000.0)),
    "kappa_ab": ("kappa_ab", "", "association volume", (1e-6, 5.0)),
    "epsilon_k_ab": ("epsilon_ab", "K", "association energy over k_B", (0.0, 20_000.0)),
    "mu": ("mu", "", "dipole moment in debye", (0.0, 20.0)),
    "q": ("Q", "", "quadrupole moment in debye Å", (-50.0, 50.0)),
}


class PcSaft(HelmholtzFluid):
    """Chains of spheres with dispersion, hydrogen bonds, dipoles and quadrupoles.

    A substance's m, sigma and epsilon are too strongly correlated to have an uncertainty each. Three corrections
    bear it instead: to the level and the slope of its vapour pressure, and to its liquid's volume. Each moves the
    three parameters together, so as to leave the other two properties as they were.

    >>> from phasefit import make_model
    >>> bubble = make_model("pc-saft", "ethanol", "heptane").predict("p_bubble", T="343 K", x=0.5, k12=0.04)
    >>> round(float(bubble["p_bubble"][0]) / 1e5, 1)
    1.0
    """

    name = "pc-saft"
    summary = "PC-SAFT with association and polar terms, and k12 on the dispersion energy"
    validity = (
        "liquids and gases at any density, also polar and associating ones; "
        "its critical points lie a few per cent too high, and it is poor for cold hydrogen and helium"
    )
    description = "PC-SAFT equation of state"
    example = ("ethanol", "heptane")
    options = (
        Option("pure_parameters", (FITTED,), "fitted by phasefit, or from a JSON file of FeOs", or_file=True),
    )
    citations = ("gross2001", "gross2002", "gross2005", "gross2006")

    def declare(self) -> Sequence[Parameter]:
        pure = [
            item
            for component, own, spread in zip(self.components, self.records, self._spreads, strict=True)
            for item in (*_molecular(component, own), *_corrections(component, spread))
        ]
        unlike = [item for pair in self.pairs for item in pair.varying([_k12(pair)], self.pivot)]
        return [*unlike, *pure, *(item for pair in self.pairs for item in self._bond_parameters(pair))]

    def equation(self, at: Conditions, values: Values) -> Equation:
        """With the derivatives written out, which is several times quicker than the complex step."""
        return self._mixture(at["T"], values).state

    def residual_helmholtz(self, T: Numeric, values: Values) -> Energy:
        return self._mixture(T, values).helmholtz

    @cached_property
    def records(self) -> list[SaftParameters]:
        """Each component's, from the study, a file or a fit."""
        return [_record(species, self.settings["pure_parameters"]) for species, _ in self.components]

    @cached_property
    def estimates(self) -> list[WilsonEstimate]:
        return list(filter(None, (estimate(Substance.of(own)) for own in self.records)))

    def molecule(self, values: Values, i: int) -> Molecule:
        """With its corrections."""
        number, own = self.components[i].number, self.records[i]
        m, sigma, epsilon = (values[f"{name}{number}"] for name in _SIZES)
        mu, Q = (values[f"{name}{number}"] for name in ("mu", "Q"))
        found = Substance(Molecule(m, sigma / _ANGSTROM, epsilon, mu, Q, own.na, own.nb), None)
        level, slope, volume = (values[f"{name}{number}"] for name in ("psat_scale", "psat_slope", "v_scale"))
        if not any(map(np.any, shifts := [np.log(level), slope, np.log(volume)])):
            return found.molecule
        matrix = responses(Substance.of(own), self._spreads[i].T_ref)
        return found.scaled(*(sum(map(np.multiply, row, shifts)) for row in matrix)).molecule

    def bonds(self, values: Values) -> dict[tuple[int, int], Bond]:
        """By the component with the donor site, and that with the acceptor site."""
        found = {(i, i): bond for i in range(len(self.components)) if (bond := self._own_bond(values, i))}
        for pair in self.pairs:
            if bond := self.cross_bond(values, pair.i, pair.j):
                found |= dict.fromkeys([(pair.i, pair.j), (pair.j, pair.i)], bond)
        return {
            (i, j): bond
            for (i, j), bond in found.items()
            if self.records[i].na and self.records[j].nb and np.any(bond.epsilon)
        }

    def cross_bond(self, values: Values, i: int, j: int) -> Bond | None:
        """Of two unlike components, if one has a donor site and the other an acceptor site."""
        pair = next(pair for pair in self.pairs if {pair.i, pair.j} == {i, j})
        if not self._can_bond(pair):
            return None
        return Bond(values[pair.name("kappa_ab12")], values[pair.name("epsilon_ab12")])

    def vapour_pressure_parameters(self, number: int) -> Sequence[str]:
        return [f"psat_scale{number}", f"psat_slope{number}"]

    def fitted_to_pure(self, number: int, pressures: bool = True, volumes: bool = True) -> set[str]:
        """Either kind of data alone is fitted through its corrections, which leave the other property as it was."""
        if pressures and volumes:
            return {f"{name}{number}" for name in _SIZES}
        if pressures:
            return set(self.vapour_pressure_parameters(number))
        return {f"v_scale{number}"} if volumes else set()

    def derived(self, values: Values) -> Sequence[Derived]:
        """Of the components that a table's pure rows anchor."""
        anchored = [
            i
            for i, item in enumerate(self.system.components)
            if len(self.system.vapour_pressures_of(item)[0])
        ]
        return [item for i in anchored for item in self.derived_of_pure(values, i)]

    def derived_of_pure(self, values: Values, i: int) -> Sequence[Derived]:
        species, number = self.components[i]
        return [
            Derived(
                f"{name}{number}_corrected",
                value,
                unit,
                f"{meaning} of {species.formula}, with its corrections",
            )
            for (name, unit, meaning, _), value in zip(
                _OF_A_MOLECULE.values(), self.molecule(values, i)[:3], strict=False
            )
        ]

    def record(self, values: Values, i: int) -> SaftParameters:
        """Of a component at one set of values, with its corrections."""
        m, sigma, epsilon, mu, Q, _, _ = map(float, self.molecule(values, i))
        kappa_ab, epsilon_ab = map(float, self._own_bond(values, i) or (0.0, 0.0))
        numbers = {"m": m, "sigma": sigma, "epsilon_k": epsilon, "mu": mu, "q": Q}
        return self.records[i].model_copy(update=numbers | {"kappa_ab": kappa_ab, "epsilon_k_ab": epsilon_ab})

    def as_constants(self, values: Values, i: int, spread: Spread, source: str) -> dict[str, Any]:
        if self.system.rows is not None and "p_sat" not in self.system.rows:  # so that is known as it was
            spread = self._spreads[i].model_copy(update={"volume": spread.volume})
        own = self.record(values, i).model_copy(update={"source": source, "origin": "", "spread": spread})
        return {"pc_saft": own.model_dump(exclude_defaults=True)}

    def kept(self) -> dict[Species, dict[str, Any]]:
        return {
            species: {"pc_saft": own.model_copy(update={"spread": spread}).model_dump(exclude_defaults=True)}
            for (species, _), own, spread in zip(self.components, self.records, self._spreads, strict=True)
        }

    def notices(self) -> list[str]:
        found: list[str] = []
        role = "parameters" if self.pairs else "starting parameters"
        for (species, _), own, spread in zip(self.components, self.records, self._spreads, strict=True):
            if own.origin == FITTED:
                found.append(f"PC-SAFT's {role} for {species.formula} were {own.source}; {spread.source}.")
            if spread.level > _POOR and self.pairs and not spread.estimated:
                text = f"By PC-SAFT, ln p of saturated {species.formula} is uncertain by {spread.level:.2g}."
                found.append(Remark(f"{text} {species.how_to_fit()}", "poor-vapour-pressure", warns=True))
        return found

    @cached_property
    def _spreads(self) -> list[Spread]:
        return list(map(spread_of, self.system.components, self.records))

    def _mixture(self, T: Numeric, values: Values) -> Mixture:
        count = len(self.components)
        k = pair_matrix(self.pairs, [0.0] * count, lambda pair: pair.value(values, "k12", T))
        return Mixture([self.molecule(values, i) for i in range(count)], k, self.bonds(values), T)

    def _own_bond(self, values: Values, i: int) -> Bond | None:
        number = self.components[i].number
        return (
            Bond(values[f"kappa_ab{number}"], values[f"epsilon_ab{number}"])
            if self.records[i].kappa_ab
            else None
        )

    def _can_bond(self, pair: Pair) -> bool:
        first, second = self.records[pair.i], self.records[pair.j]
        return bool(first.na * second.nb or first.nb * second.na)

    def _bond_parameters(self, pair: Pair) -> list[Parameter]:
        if not self._can_bond(pair):
            return []

        def ruled(part: int, values: Values) -> Numeric:
            return _combined(self._own_bond(values, pair.i), self._own_bond(values, pair.j))[part]

        records = self.records[pair.i], self.records[pair.j]
        usual = _combined(
            *(Bond(own.kappa_ab, own.epsilon_k_ab) if own.kappa_ab else None for own in records)
        )
        both = all(own.kappa_ab for own in records)
        source = (
            "the mean energy and the geometric mean volume"
            if both
            else "no bond between the two, unless this is fitted"
        )
        declared = []
        for part, key in enumerate(("kappa_ab", "epsilon_k_ab")):
            name, unit, meaning, bounds = _OF_A_MOLECULE[key]
            item = Parameter(f"{name}12", usual[part], unit, f"{meaning} of the pair", bounds, source=source)
            declared.append(pair.own(replace(item, rule=partial(ruled, part), scale=(0.02, 1000.0)[part])))
        return declared


def _combined(first: Bond | None, second: Bond | None) -> Bond:
    """Sites with no parameters of their own bond to nothing, as in FeOs, until the pair is given an energy."""
    if first and second:
        return Bond(np.sqrt(first.kappa * second.kappa), (first.epsilon + second.epsilon) / 2)
    either = first or second
    return Bond(either.kappa if either else USUAL_KAPPA, 0.0)


def _record(species: Species, origin: str) -> SaftParameters:
    if species.pc_saft and species.pc_saft.origin in ("", origin):
        return species.pc_saft
    return (
        fitted(species)
        if origin == FITTED
        else from_feos_file(origin, species.formula, species.name, species.cas)
    )


def _k12(pair: Pair) -> Parameter:
    if pair.is_main:
        return _K12
    return replace(_K12, uncertainty=_UNFITTED_K, source="assumed: no value is known for this pair")


def _molecular(component: Component, own: SaftParameters) -> list[Parameter]:
    species, number = component
    return [
        Parameter(
            f"{name}{number}",
            getattr(own, key),
            unit,
            f"{meaning} of {species.formula}",
            bounds,
            scale=None if getattr(own, key) else 1.0,
            positive=bounds[0] > 0,
            source=own.source,
            owner=(species.formula,),
            family=name,
            minor=not getattr(own, key),
        )
        for key, (name, unit, meaning, bounds) in _OF_A_MOLECULE.items()
        if own.kappa_ab or key not in ("kappa_ab", "epsilon_k_ab")
    ]


def _corrections(component: Component, spread: Spread) -> list[Parameter]:
    species, number = component
    curve = SublimationCurve(
        (), np.inf, "PC-SAFT's own", spread.T_ref, spread.level, spread.slope, spread.source, spread.estimated
    )
    level, slope = curve_parameters(species, curve, "psat", str(number))
    volume = replace(
        level,
        name=f"v_scale{number}",
        meaning=f"factor on the liquid's volume of {species.formula}, at {spread.T_ref:g} K",
        bounds=(0.3, 3.0),
        uncertainty=spread.volume,
        family="v_scale",
        estimated=False,
        logarithmic=False,
    )
    return [level, slope, volume]

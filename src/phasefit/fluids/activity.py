"""Activity models: a liquid described by its excess Gibbs energy, under a thin gas."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache, cached_property, partial
from typing import ClassVar

import numpy as np

from phasefit.arrays import Array, Mask, Numeric
from phasefit.constants import R
from phasefit.data.conditions import Conditions
from phasefit.declarations import Option, Parameter, Values
from phasefit.errors import InputError
from phasefit.fluids.base import (
    Composition,
    Equation,
    Fluid,
    LnGamma,
    Near,
    Root,
    State,
    WilsonEstimate,
    mean,
)
from phasefit.fluids.dimers import Acid, ln_phi_of_dimers
from phasefit.fluids.excess_gibbs.base import ExcessGibbs
from phasefit.fluids.excess_gibbs.estimates import estimated
from phasefit.fluids.excess_gibbs.nrtl import NonRandomTwoLiquid
from phasefit.fluids.excess_gibbs.unifac import Unifac
from phasefit.fluids.excess_gibbs.uniquac import Uniquac
from phasefit.fluids.excess_gibbs.wilson import Wilson
from phasefit.fluids.thin_gas import liquid_volume, virial_matrix
from phasefit.pure_curves import PureCurve
from phasefit.species import Species, SublimationCurve
from phasefit.species.acids import dimerisation
from phasefit.species.saturation import has_critical_constants, vapour_curve
from phasefit.species.sublimation import Branch

_NO_VAPOUR = -25.0  # ln(p/Pa) of a solvent that does not evaporate
_THINNEST = {"virial": 0.2, "ideal": 0.05}  # the largest |B p / RT| for which each vapour is good
_USUAL_LIQUID = 1e4  # mol/m3
_ANY_LIQUID = 1e5  # mol/m3, where no volume is known: it only tells the liquid from the gas


class Activity(Fluid):
    """y_i phi_i p = x_i gamma_i p_sat phi_sat exp(v_liquid (p - p_sat) / RT)."""

    validity = "a liquid well below its critical point, under a vapour at up to about 10 bar"
    phases = frozenset({"gas", "liquid"})
    equation_of_state = False
    example = ("ethanol", "water")
    options = (
        Option("vapour", ("auto", "virial", "ideal"), "auto is virial where the critical points are known"),
        Option(
            "dimers", ("auto", "on", "off"), "of carboxylic acids in the vapour; auto is on with vapour=auto"
        ),
        Option(
            "solvent_vapour", ("auto", "none"), "auto is none where the solvent's vapour pressure is unknown"
        ),
    )
    excess_kind: ClassVar[type[ExcessGibbs]]

    @cached_property
    def excess(self) -> ExcessGibbs:
        return self.excess_kind(self.components, self.pairs)

    @property
    def description(self) -> str:
        return self.excess.description

    def declare(self) -> Sequence[Parameter]:
        binaries = [
            (
                pair,
                self.excess.declare(pair)
                if pair.is_main
                else estimated(self.excess, pair, self.system.middle_T),
            )
            for pair in self.pairs
        ]
        unlike = [item for pair, own in binaries if own for item in pair.varying(own, self.pivot)]
        pressures = [item for curve in self._curves if curve for item in curve.parameters()]
        dimers = [item for own in self.dimer_parameters() for item in own]
        return [*unlike, *self.excess.pure_parameters(), *pressures, *dimers]

    def equation(self, at: Conditions, values: Values) -> Equation:
        RT, ln_gammas = R * at["T"], self.excess.ln_gammas(at["T"], values)
        B, volumes = at.once(self._gas)
        K = {i: acid.K(at["T"], values) for i, acid in self.acids.items()}

        @cache
        def pure_liquid(i: int) -> Numeric:
            """ln of its fugacity, extrapolated to no pressure."""
            ln_p = self.ln_vapour_pressure(at, values, i)
            # Beyond the critical point the vapour pressure is only a reference, and takes no correction.
            p_sat = np.exp(np.minimum(ln_p, self._ln_critical[i]))
            ln_fugacity = ln_p + (B[i][i] - volumes[i]) * p_sat / RT
            if i in K:
                return ln_fugacity + ln_phi_of_dimers({i: K[i]}, np.exp(ln_p), self.pure(i))(i)
            return ln_fugacity

        def state(p: Numeric, z: Composition, root: Root) -> State:
            if (root.phase if isinstance(root, Near) else root) != "gas":
                ln_gamma, ln_p = ln_gammas(z), np.log(p)
                return State(
                    _ANY_LIQUID + 0 * p, lambda i: ln_gamma[i] + pure_liquid(i) + volumes[i] * p / RT - ln_p
                )
            partial_B = [mean(z, row) for row in B]
            mixed = mean(z, partial_B)
            if not K:
                return State(p / RT, lambda i: (2 * partial_B[i] - mixed) * p / RT)
            chemical = ln_phi_of_dimers(K, p, z)
            return State(p / RT, lambda i: (2 * partial_B[i] - mixed) * p / RT + chemical(i))

        return state

    def ln_gamma(self, at: Conditions, values: Values) -> LnGamma:
        ln_gammas = self.excess.ln_gammas(at["T"], values)
        return lambda p, z: ln_gammas(z).__getitem__

    @cached_property
    def estimates(self) -> list[WilsonEstimate]:
        def of(index: int) -> WilsonEstimate:
            if not (curve := self._needed(index)):
                return WilsonEstimate(np.inf, 1.0, lambda T: _NO_VAPOUR + 0 * T)
            return WilsonEstimate(np.inf, 1.0, lambda T: np.log(curve.curve.pressure(T)))

        return list(map(of, range(len(self.components))))

    def liquidity(self, z: Composition, density: Numeric) -> Numeric:
        return np.minimum(density / _USUAL_LIQUID, 1.0)

    def of_a_trace(self) -> str:
        return (
            self.pairs[0].name(self.excess.of_a_trace, True)
            if self.excess.of_a_trace
            else super().of_a_trace()
        )

    def slopes_in_T(self) -> dict[str, str]:
        named = partial(self.pairs[0].name, directed=True)
        return {
            named(main): named(other) for main, other in self.excess.entropic.items()
        } or super().slopes_in_T()

    def vapour_pressure_parameters(self, number: int) -> Sequence[str]:
        curve = self._curves[number - 1]
        return [item.name for item in curve.parameters()] if curve else ()

    def dimer_parameters(self) -> Sequence[Sequence[Parameter]]:
        return [acid.parameters() for acid in self.acids.values()]

    def cautions(self, at: Conditions, values: Values, y: Array) -> dict[str, Mask]:
        return self.mixture_cautions(at, self.system.feed(y))

    def mixture_cautions(self, at: Conditions, vapour: Composition) -> dict[str, Mask]:
        reasons, T = {}, at["T"]
        for (species, _), curve in zip(self.components, self._curves, strict=True):
            if curve:
                low, high = curve.curve.T_min, curve.curve.T_max
                reason = f"over 20 K outside the vapour-pressure curve of {species.formula} ({low:.0f} to {high:.0f} K)"
                reasons[reason] = (low - 20 > T) | (high + 20 < T)
            if species.has("Tc"):
                reasons[f"above the critical temperature of {species.formula}"] = species.constant("Tc") < T
        kind = "virial" if self.has_virial_vapour else "ideal"
        dense = at["p"] > 3e5
        if self._have_critical_points:
            B = mean(vapour, (mean(vapour, row) for row in virial_matrix(self._in_vapour, T)))
            dense = np.abs(B * at["p"] / (R * T)) > _THINNEST[kind]
        return reasons | {f"the vapour is too dense to be taken as {kind}": dense}

    def notices(self) -> list[str]:
        if self._curves[0] or not (self.system.rows is None or self.system.phases == "vapour-liquid"):
            return []
        why = "" if self.settings["solvent_vapour"] == "none" else ", since its vapour pressure is not known"
        return [f"{self.components[0].species.formula} is taken not to evaporate{why}."]

    def sources(self) -> dict[str, str]:
        found = {f"vapour pressure of {c.species.formula}": c.curve.source for c in self._curves if c}
        gas = "virial, by Tsonopoulos (1974) without polar terms" if self.has_virial_vapour else "ideal"
        if self.acids:
            gas += ", with dimers by the chemical theory of Marek and Standart (1954)"
        return self.excess.sources() | found | ({"vapour": gas} if found else {})

    def ln_vapour_pressure(self, at: Conditions, values: Values, i: int) -> Numeric:
        curve = self._needed(i)
        return np.log(curve.pressure(at, values)) if curve else _NO_VAPOUR

    def _needed(self, i: int) -> PureCurve | None:
        """A component's curve. Only a solvent may do without, and only if the vapour was not analysed."""
        rows, assumed = self.system.rows, self.settings["solvent_vapour"] == "auto"
        if not self._curves[i] and (
            i or (assumed and rows is not None and "y" in rows and (rows["y"] < 1).any())
        ):
            raise InputError(self.components[i].species.how_to_supply("vapour_pressure"))
        return self._curves[i]

    @cached_property
    def _curves(self) -> list[PureCurve | None]:
        found: list[PureCurve | None] = []
        for species, number in self.components:
            # A solid's activity follows from its melting point alone, unless it has a sublimation curve.
            unused = self.system.phases == "solid-liquid" and not species.has("sublimation")
            unused |= number == 1 and self.settings["solvent_vapour"] == "none"
            curve = None if unused else vapour_curve(species) or self._from_the_table(species)
            found.append(PureCurve(species, curve, "psat", str(number)) if curve else None)
        return found

    def _from_the_table(self, species: Species) -> SublimationCurve | None:
        T, p = self.system.vapour_pressures_of(species)
        if not len(T):
            return None
        middle, source = float(T.mean()), "the table's rows of the pure substance"
        branch = Branch.through(T, p, 1) if np.ptp(T) > 5 else None
        if branch is None:
            slope = middle * (10.6 - np.log(p.mean() / 101325))
            branch = Branch(middle, middle, (float(np.log(p).mean() + slope / middle), -slope))
            source += ", with a slope by Trouton's rule"
        spread = -float(branch.slope(middle)) * (0.01 if np.ptp(T) > 5 else 0.15)
        return replace(
            SublimationCurve((branch,), np.inf, source, middle, 0.005, spread), uncertainty_source="assumed"
        )

    @cached_property
    def acids(self) -> dict[int, Acid]:
        """Those that evaporate and form dimers, by their index."""
        wanted = self.settings["dimers"]
        if wanted == "off" or (wanted == "auto" and self.settings["vapour"] != "auto"):
            return {}
        return {
            i: Acid(component, published)
            for i, component in enumerate(self.components)
            if self._curves[i] and (published := dimerisation(component.species))
        }

    @cached_property
    def _have_critical_points(self) -> bool:
        return all(map(has_critical_constants, self._in_vapour))

    @cached_property
    def _in_vapour(self) -> list[Species]:
        """A solvent that does not evaporate needs no constants, so the solute stands in for it."""
        solvent, solute, *others = self.system.components
        return [solvent if self._curves[0] else solute, solute, *others]

    @cached_property
    def has_virial_vapour(self) -> bool:
        return (
            self._have_critical_points
            if self.settings["vapour"] == "auto"
            else self.settings["vapour"] == "virial"
        )

    @cached_property
    def _ln_critical(self) -> list[float]:
        return [
            np.log(species.constant("pc")) if self.has_virial_vapour else 0.0 for species in self._in_vapour
        ]

    def _gas(self, at: Conditions) -> tuple[Sequence[Sequence[Numeric]], Sequence[Numeric]]:
        if not self.has_virial_vapour:
            nil = [0.0] * len(self.components)
            return [nil] * len(nil), nil
        return virial_matrix(self._in_vapour, at["T"]), [
            liquid_volume(item, at["T"]) for item in self._in_vapour
        ]


class NRTLLiquid(Activity):
    """Renon and Prausnitz, AIChE J. 14 (1968) 135."""

    name = "nrtl"
    summary = "The NRTL activity model, with tau = a + b / T"
    citations = ("renon1968",)
    excess_kind = NonRandomTwoLiquid

    def for_a_wide_gap(self) -> Mapping[str, float]:
        return {"alpha": 0.2}


class WilsonLiquid(Activity):
    """Wilson, J. Am. Chem. Soc. 86 (1964) 127."""

    name = "wilson"
    summary = "Wilson's activity model, with ln Lambda = a + b / T"
    citations = ("wilson1964",)
    excess_kind = Wilson
    can_split = False


class UniquacLiquid(Activity):
    """Abrams and Prausnitz, AIChE J. 21 (1975) 116."""

    name = "uniquac"
    summary = "The UNIQUAC activity model, with ln tau = a + b / T"
    citations = ("abrams1975",)
    excess_kind = Uniquac


class UnifacLiquid(Activity):
    """Weidlich and Gmehling, Ind. Eng. Chem. Res. 26 (1987) 1372."""

    name = "unifac"
    summary = "Modified UNIFAC (Dortmund), which predicts from the molecules' groups with nothing fitted"
    citations = ("weidlich1987", "constantinescu2016")
    excess_kind = Unifac

"""The amount of a small impurity, from the rise of pressure while a vapour condenses."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np

from phasefit.arrays import Array, Mask, Numeric
from phasefit.constants import R
from phasefit.data import units
from phasefit.data.conditions import Conditions
from phasefit.data.properties import Observable, Property, Scale
from phasefit.data.quantities import Phases
from phasefit.declarations import Derived, Option, Parameter, Values, species_parameter
from phasefit.models.base import Model, described
from phasefit.species.reference import Saturation
from phasefit.species.saturation import fluid_name, reference_saturation

# K12 and b12 in the units of the species' keesom_K and keesom_b.
MEASURED_PAIRS = {frozenset({"CO2", "CH3Cl"}): (3.314, 0.000893)}
_MEASURED_SOURCE = "Kamerlingh Onnes and Reinganum, from Kuenen's isotherms, as Keesom (1902) quotes them"


def critical_shifts(K_ratio: Numeric, b_ratio: Numeric) -> tuple[Numeric, Numeric]:
    """alpha = d ln Tc / dx and beta = d ln pc / dx at x = 0, from K12/K11 and b12/b11.

    Clausius's equation has Tc^2 proportional to K/b and pc^2 to K/b^3; K and b are quadratic in x.

    >>> [round(shift, 3) for shift in critical_shifts(3.314 / 2.176, 0.000893 / 0.000780)]
    [0.378, 0.088]
    """
    return K_ratio - b_ratio, K_ratio - 3 * b_ratio + 2


def combined_ratios(Tc1: Numeric, pc1: Numeric, Tc2: Numeric, pc2: Numeric) -> tuple[Numeric, Numeric]:
    """K12/K11 and b12/b11 by the geometric and the arithmetic mean, with K ~ Tc^3/pc and b ~ Tc/pc."""
    return np.sqrt((Tc2 / Tc1) ** 3 * pc1 / pc2), (1 + Tc2 / Tc1 * pc1 / pc2) / 2


def ln_distribution(alpha: Numeric, beta: Numeric, T: Numeric, pure: Saturation) -> Numeric:
    """k = ln(x_liquid / x_vapour) of the impurity at infinite dilution."""
    return (alpha * T * pure.dp_dT - beta * pure.p) * (pure.v_vapour - pure.v_liquid) / (R * T)


def young_saturation(T: Numeric, Tc: Numeric, pc: Numeric, C4: Numeric) -> Saturation:
    """Corresponding states with Keesom's formulas for Young's pentane. C4 = R Tc / (pc vc).

    They were made for T/Tc from 0.944 to 0.995, where p is good to 0.5 % and the volumes to 2 %.
    """
    tau = np.where((T > 0) & (Tc > T), T / Tc, np.nan)
    steepness = 2.980 * np.log(10)
    p = pc * np.exp(-steepness * (1 - tau) / tau)
    mean, half_gap = 1 + 0.9280 * (1 - tau), 1.8893 * (1 - tau) ** 0.3327
    vc = R * Tc / (pc * C4)
    vapour_density = np.where(mean > half_gap, mean - half_gap, np.nan)
    return Saturation(p, p * steepness / (tau * T), vc / (mean + half_gap), vc / vapour_density)


class Condensation(NamedTuple):
    """An isothermal condensation of the impure substance, in SI."""

    p_pure: Numeric
    k: Numeric
    dew_shift: Numeric  # p_dew - p_pure
    bubble_shift: Numeric  # p_bubble - p_pure


class Keesom(Model):
    """Keesom, Proc. Royal Acad. Amsterdam 4 (1902), to first order in the impurity's mole fraction x.

        k = ln(x_liquid / x_vapour) = (alpha T dp/dT - beta p) (v_vapour - v_liquid) / RT
        p_bubble - p = x RT (exp(-k) - 1) / (v_vapour - v_liquid)                       (eq. 7)
        p_dew - p    = x RT (1 - exp(k)) / (v_vapour - v_liquid)                        (eq. 8)

    p and the volumes are the pure solvent's at saturation, and p_rise = p_bubble - p_dew (eq. 9). Where a table
    gives the liquid's x, eq. 7 gives its bubble pressure, and y / (1 - y) = exp(-k) x / (1 - x) its vapour.

    >>> from phasefit.declarations import System
    >>> model = Keesom(System.of("butane", "ethane", constants="keesom1902"))
    >>> round(float(model.predict(T="24.85 degC", x=0.0126)["p_rise"][0]) / 101325, 2)
    2.78
    """

    name = "keesom"
    summary = "Fraction of a small impurity, from the pressure rise on condensation"
    validity = (
        "First order in x, so up to a few mole per cent; two substances that obey corresponding states; "
        "below 0.99 Tc, and with saturation=young above 0.94 Tc. x is only as good as alpha, which the "
        "combining rules give to about 10 %: that is about 20 % in x."
    )
    observables = (
        Observable("p_rise", ("T",)),
        Observable("p_bubble", ("T", "x")),
        Observable("y", ("T", "x")),
    )
    options = (
        Option(
            "saturation",
            ("auto", "reference", "young"),
            "the pure solvent: its reference equation, or corresponding states from Young's pentane; "
            "auto takes young with Keesom's own critical constants, or where there is no such equation",
        ),
    )
    example: ClassVar[tuple[str | None, ...]] = ("C4H10", "C2H6")
    failure = "the pure solvent has no coexisting liquid and vapour here"

    @cached_property
    def _phasefit_properties(self) -> tuple[Property, ...]:
        rise, bubble, vapour = (described(item, "vapour-liquid") for item in self.observables)
        return rise, bubble, replace(vapour, scale=Scale.LOGIT)

    @classmethod
    def takes(cls, phases: Phases | None) -> bool:
        return phases not in ("solid-liquid", "liquid-liquid")

    def fitted_observables(self, available: Sequence[str]) -> Sequence[Observable]:
        if self.system.phases == "vapour-liquid":
            return self.observables[1:] if "y" in available else self.observables[1:2]
        return super().fitted_observables(available)[:1]

    def declare(self) -> Sequence[Parameter]:
        solute, solvent = self.system.need("solute"), self.system.need("solvent")
        pair = (solute.formula, solvent.formula)
        (K_ratio, b_ratio), source = self._ratios()
        impurity = Parameter(
            "x",
            0.01,
            meaning=f"mole fraction of {solute.formula} in the sample",
            bounds=(1e-9, 0.2),
            positive=True,
            main=True,
            source="an arbitrary starting value",
            owner=pair,
        )
        ratios = [
            Parameter(
                name,
                default,
                meaning=meaning,
                bounds=(1e-4, 50.0),
                positive=True,
                source=source,
                missing=f"{name} needs Tc and pc of both {' and '.join(pair)}. "
                f"Give them under [species.NAME] in a study, or use --set {name}=VALUE.",
                owner=pair,
            )
            for name, default, meaning in (
                ("K_ratio", K_ratio, "K12/K11, the cross attraction over the solvent's"),
                ("b_ratio", b_ratio, "b12/b11, the cross covolume over the solvent's"),
            )
        ]
        # Where x was measured, it is the unlike attraction that the data tell.
        measured = self.system.phases == "vapour-liquid"
        own = [replace(ratios[0], main=True), ratios[1]] if measured else [impurity, *ratios]
        if not self._by_young:
            return own
        return [
            *own,
            species_parameter(
                solvent, "Tc", "Tc1", "K", "Tc of the solvent's saturation curve", bounds=(1.0, 2000.0)
            ),
            species_parameter(
                solvent, "pc", "pc1", "atm", "pc of the solvent's saturation curve", bounds=(0.5, 500.0)
            ),
            Parameter(
                "C4",
                3.6,
                meaning="R Tc / (pc vc) of the solvent",
                bounds=(2.5, 5.5),
                positive=True,
                source="Keesom (1902), estimated from Young's alkanes",
                owner=(solvent.formula,),
            ),
        ]

    def evaluate(self, observable: str, at: Conditions, values: Values) -> Numeric:
        state = self.condensation(at, values)
        if observable == "y":
            return at["x"] / (at["x"] + (1 - at["x"]) * np.exp(state.k))
        return state.bubble_shift + (state.p_pure if observable == "p_bubble" else -state.dew_shift)

    def condensation(self, at: Conditions, values: Values) -> Condensation:
        if not self._by_young:
            pure = at.once(self._reference)
        else:
            pure = at.once(self._young, values["Tc1"], values["pc1"], values["C4"])
        T = at["T"]
        k = ln_distribution(*critical_shifts(values["K_ratio"], values["b_ratio"]), T, pure)
        size = (at["x"] if "x" in at else values["x"]) * R * T / (pure.v_vapour - pure.v_liquid)
        return Condensation(pure.p, k, -size * np.expm1(k), size * np.expm1(-k))

    def cautions(self, observable: str, at: Conditions, values: Values) -> dict[str, Mask]:
        solvent, young = self.system.need("solvent"), self._by_young
        tau = at["T"] / (values["Tc1"] if young else solvent.constant("Tc"))
        k = self.condensation(at, values).k
        richer_phase = at["x"] * np.exp(np.maximum(-k, 0)) if "x" in at else values["x"] * np.exp(np.abs(k))
        critical = f"within 1 % of the critical temperature of {solvent.formula}, where the theory fails"
        concentrated = "one phase holds over 10 % of the impurity, too much for a first-order theory"
        reasons = {critical: tau > 0.99, concentrated: richer_phase > 0.1}
        if young:
            reasons["below 0.94 Tc, outside Young's curves (use saturation=reference)"] = tau < 0.94
        if young and solvent.fluid:
            shifts = critical_shifts(values["K_ratio"], values["b_ratio"])
            better = ln_distribution(*shifts, at["T"], at.once(self._reference))
            unlike = f"Young's pentane misses ln(x_liquid/x_vapour) in {solvent.formula} by over 5 %"
            reasons[f"{unlike}, which biases x (use saturation=reference)"] = np.abs(k / better - 1) > 0.05
        return reasons

    def derived(self, values: Values) -> Sequence[Derived]:
        alpha, beta = critical_shifts(values["K_ratio"], values["b_ratio"])
        found = [
            Derived("alpha", alpha, "", "d ln Tc / dx of the mixture taken as one fluid"),
            Derived("beta", beta, "", "d ln pc / dx of the mixture taken as one fluid"),
        ]
        rows = self.system.rows
        if rows is None or "T" not in rows or "x" not in values:
            return found
        for i, row in enumerate(rows.to_dict("records"), 1):
            state, where = self.condensation(Conditions({"T": row["T"]}), values), f"at {row['T']:g} K"
            ratio = _one_point(np.exp(state.k))
            found.append(Derived(f"distribution_{i}", ratio, "", f"x_liquid / x_vapour {where}"))
            if np.isfinite(row.get("p_bubble", np.nan)):
                p = _one_point(units.from_si(row["p_bubble"] - state.bubble_shift, "atm"))
                meaning = f"vapour pressure of the pure solvent {where}, from the bubble pressure"
                found.append(Derived(f"p_pure_{i}", p, "atm", meaning))
        return found

    def sources(self) -> dict[str, str]:
        solvent = self.system.need("solvent")
        source = "corresponding states, with Keesom's (1902) formulas for Young's pentane"
        if not self._by_young:
            source = f"the reference equation of state of {solvent.fluid}, through teqp"
        return {f"saturation of pure {solvent.formula}": source}

    @cached_property
    def _by_young(self) -> bool:
        if self.settings["saturation"] != "auto":
            return self.settings["saturation"] == "young"
        solvent = self.system.need("solvent")
        return not solvent.fluid or (solvent.has("Tc") and solvent.constants["Tc"].table == "keesom1902")

    def _ratios(self) -> tuple[tuple[float | None, float | None], str]:
        solute, solvent = self.system.need("solute"), self.system.need("solvent")
        if measured := MEASURED_PAIRS.get(frozenset({solute.formula, solvent.formula})):
            K12, b12 = measured
            return (K12 / solvent.constant("keesom_K"), b12 / solvent.constant("keesom_b")), _MEASURED_SOURCE
        wanted = [(species, key) for species in (solvent, solute) for key in ("Tc", "pc")]
        if not all(species.has(key) for species, key in wanted):
            return (None, None), ""
        K_ratio, b_ratio = combined_ratios(*(species.constant(key) for species, key in wanted))
        return (float(K_ratio), float(b_ratio)), "combining rules, from the two critical points"

    def _young(self, at: Conditions, Tc: Numeric, pc: Numeric, C4: Numeric) -> Saturation:
        return young_saturation(at["T"], Tc, pc, C4)

    def _reference(self, at: Conditions) -> Saturation:
        fluid = fluid_name(self.system.need("solvent"), "Use --set saturation=young.")
        return reference_saturation(fluid, at["T"])


def _one_point(value: Array) -> Numeric:
    """A float where nothing is batched, like the parameters beside it."""
    return float(value[0]) if value.ndim == 1 and value.size == 1 else value

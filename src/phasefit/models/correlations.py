"""The correlations that papers on solubility compare against. They need no constants of the solute."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import ClassVar

import numpy as np
from scipy import special

from phasefit.arrays import Array, Mask, Numeric
from phasefit.data.conditions import Conditions
from phasefit.data.properties import Observable
from phasefit.data.quantities import Phases
from phasefit.declarations import Derived, Parameter, Values
from phasefit.measurements.solids import melted
from phasefit.models.base import Model
from phasefit.species.melting import melting_point
from phasefit.species.reference import reference_fluid

IN_A_LIQUID = Observable("x", ("T",))
_ONE_ISOTHERM = 0.5  # K, the spread of temperatures that are only a thermostat's drift


class Correlation(Model):
    validity = "only within the range of the data to which it was fitted"
    takes_any_name = True

    @classmethod
    def takes(cls, phases: Phases | None) -> bool:
        return phases == ("solid-liquid" if cls.observables[0] == IN_A_LIQUID else None)

    def refusals(self, observable: str, at: Conditions, values: Values) -> dict[str, Mask]:
        solute = self.system.solute
        if not solute or not solute.has("T_triple") or solute.constants["T_triple"].estimated:
            return {}
        return {melted(solute.formula): at["T"] > melting_point(solute, at.get("p", 0.0))}

    @cached_property
    def _rows(self) -> tuple[Conditions, Array] | None:
        """The conditions and the solubilities about to be fitted."""
        rows = self.system.rows
        if rows is None or not (fitted := self.fitted_observables(list(rows))):
            return None
        name, conditions, _ = fitted[0]
        rows = rows.dropna(subset=[name, *conditions])
        return Conditions({key: rows[key] for key in conditions}), rows[name].to_numpy()

    def _parameter(
        self, name: str, start: float, unit: str, meaning: str, size: float, main: bool = True
    ) -> Parameter:
        owner = tuple(item.formula for item in (self.system.solute, self.system.solvent) if item)
        source = "a starting value" if main else "nil: the data have one temperature"
        reach = 1e4 * max(size, abs(start) / 100)
        return Parameter(
            name,
            start,
            unit,
            meaning,
            (-reach, reach),
            scale=size,
            main=main,
            source=source,
            owner=owner,
            family=f"{self.name} {name}",
        )


class Linear(Correlation):
    """A correlation whose logarithm is linear in its parameters, which so start from a regression."""

    # Each parameter's name, unit and meaning, and a value that is typical of CO2 or of a common solvent.
    terms: ClassVar[tuple[tuple[str, str, str, float], ...]]
    needs_isotherms: ClassVar[str] = ""  # the parameter that one temperature cannot determine

    @abstractmethod
    def design(self, at: Conditions) -> tuple[Sequence[Numeric], Numeric]:
        """What multiplies each parameter, and what is left over, in the logarithm of the solubility."""

    def declare(self) -> Sequence[Parameter]:
        starts, fitted = np.array([term[3] for term in self.terms]), np.ones(len(self.terms), dtype=bool)
        if self._rows:
            at, measured = self._rows
            fitted = np.array(
                [name != self.needs_isotherms or np.ptp(at["T"]) > _ONE_ISOTHERM for name, *_ in self.terms]
            )
            columns, rest = self.design(at)
            table = np.column_stack([*np.broadcast_arrays(*columns, at["T"])[:-1], np.log(measured) - rest])
            table = table[np.isfinite(table).all(axis=1)]
            starts = np.zeros(len(fitted))
            starts[fitted] = np.linalg.lstsq(table[:, :-1][:, fitted], table[:, -1])[0]
        return [
            self._parameter(name, float(start), unit, meaning, abs(typical), bool(main))
            for (name, unit, meaning, typical), start, main in zip(self.terms, starts, fitted, strict=True)
        ]

    def evaluate(self, observable: str, at: Conditions, values: Values) -> Numeric:
        columns, rest = at.once(self.design)
        ln_value = rest + sum(
            values[term[0]] / self.parameters[term[0]].factor * c
            for term, c in zip(self.terms, columns, strict=True)
        )
        return np.where(ln_value < 0, np.exp(ln_value), np.nan)


class Apelblat(Linear):
    """ln x = A + B / T + C ln(T/K). Apelblat and Manzurola, J. Chem. Thermodyn. 31 (1999) 85."""

    name = "apelblat"
    summary = "A solid in a liquid: ln x = A + B / T + C ln T"
    observables = (IN_A_LIQUID,)
    terms = (
        ("A", "", "constant of ln x", -50.0),
        ("B", "K", "of 1/T in ln x", -500.0),
        ("C", "", "of ln T in ln x", 8.0),
    )

    def design(self, at: Conditions) -> tuple[Sequence[Numeric], Numeric]:
        return (1.0, 1 / at["T"], np.log(at["T"])), 0.0


class ByDensity(Linear):
    observables = (Observable("y", ("T", "p")), Observable("x", ("T", "p")))
    example = ("naphthalene", "CO2")
    failure = "the solvent has no density here, or the correlation gives more than pure solute"

    @classmethod
    def takes(cls, phases: Phases | None) -> bool:
        return phases not in ("vapour-liquid", "liquid-liquid")

    def fitted_observables(self, available: Sequence[str]) -> Sequence[Observable]:
        """In a liquid, only where the pressure was varied: otherwise its density says no more than T."""
        rows = self.system.rows
        squeezed = (
            self.system.phases and rows is not None and "p" in rows and rows["p"].max() > 2 * rows["p"].min()
        )
        return [item for item in super().fitted_observables(available) if item.name == "y" or squeezed]

    def density(self, at: Conditions) -> Array:
        """Of the pure solvent, in kg/m3."""
        fluid = reference_fluid(self.system.need("solvent"))
        return np.asarray(at.once(fluid.densities) * fluid.constants["M"])

    def phase(self, observable: str, at: Conditions, values: Values) -> Sequence[str]:
        fluid = reference_fluid(self.system.need("solvent"))
        dense = np.where(at.once(fluid.densities) * fluid.v_reducing > 1, "liquid", "gas")
        above = np.where(at["p"] > fluid.constants["pc"], "supercritical fluid", "gas")
        return list(map(str, np.where(at["T"] > fluid.constants["Tc"], above, dense)))

    def sources(self) -> dict[str, str]:
        solvent = self.system.need("solvent")
        return {f"density of {solvent.formula}": f"{reference_fluid(solvent).citation}, in teqp"}


class Chrastil(ByDensity):
    """ln c = k ln rho + a / T + b, with rho in kg/m3, and c = y rho / M_solvent in kmol/m3 as for a dilute solute.

    Chrastil, J. Phys. Chem. 86 (1982) 3016, whose c is in kg/m3. `b_mass` is his b.
    """

    name = "chrastil"
    summary = "A solid in a dense fluid: ln c = k ln rho + a / T + b"
    terms = (
        ("k", "", "association number", 5.0),
        ("a", "K", "of 1/T in ln c", -5000.0),
        ("b", "", "constant of ln c", -20.0),
    )
    needs_isotherms = "a"

    def design(self, at: Conditions) -> tuple[Sequence[Numeric], Numeric]:
        ln_density = np.log(self.density(at))
        ln_molar_mass = np.log(1e3 * self.system.need("solvent").constant("M"))
        return (ln_density, 1 / at["T"], 1.0), ln_molar_mass - ln_density

    def derived(self, values: Values) -> Sequence[Derived]:
        solute = self.system.solute
        if not solute or not solute.has("M"):
            return ()
        return [Derived("b_mass", values["b"] + np.log(1e3 * solute.constant("M")), "", "b for c in kg/m3")]


class MendezSantiagoTeja(ByDensity):
    """T ln(y p / bar) = A + B rho + C T, with rho in kg/m3.

    Méndez-Santiago and Teja, Fluid Phase Equilib. 158 (1999) 501.
    """

    name = "mendez-santiago-teja"
    summary = "A solid in a dense fluid: T ln(y p) = A + B rho + C T"
    terms = (
        ("A", "K", "constant of T ln(y p)", -10_000.0),
        ("B", "K m3/kg", "of the density", 2.5),
        ("C", "", "of T", 24.0),
    )
    needs_isotherms = "C"

    def design(self, at: Conditions) -> tuple[Sequence[Numeric], Numeric]:
        return (1 / at["T"], self.density(at) / at["T"], 1.0), -np.log(at["p"] / 1e5)


class LambdaH(Correlation):
    """ln(1 + lambda (1 - x) / x) = lambda h (1/T - 1/Tm).

    Buchowski, Ksiazczak and Pietrzyk, J. Phys. Chem. 84 (1980) 975.
    """

    name = "lambda-h"
    summary = "A solid in a liquid: Buchowski's equation in lambda and h"
    observables = (IN_A_LIQUID,)
    example = ("naphthalene", "ethanol")
    failure = "above the melting point Tm"

    def declare(self) -> Sequence[Parameter]:
        solute = self.system.solute
        known = solute.constants.get("T_triple") if solute else None
        known = None if known and known.estimated else known
        at, x = self._rows or (Conditions({"T": 300.0}), np.array([0.05]))
        Tm = known.value if known else 1.3 * float(at["T"].max())
        # With lambda fixed, each row gives h. The best lambda is the one at which they agree.
        trials = np.geomspace(1e-4, 100, 121)[:, None]
        with np.errstate(all="ignore"):
            ln_h = np.log(np.log1p(trials * (1 - x) / x) / (trials * (1 / at["T"] - 1 / Tm)))
        ln_h = np.ma.masked_invalid(ln_h)
        best = int(ln_h.std(axis=1).filled(0).argmin()) if len(x) > 1 else 80
        h = float(np.exp(ln_h.mean(axis=1).filled(8.0)[best]))
        lam = float(trials[best, 0])
        melting = self._parameter("Tm", Tm, "K", "melting point", Tm)
        if known:
            melting = replace(melting, main=False, source=known.source, uncertainty=known.uncertainty)
        return [
            replace(self._parameter("lam", lam, "", "lambda, of the non-ideality", lam), bounds=(-1.0, 1e4)),
            replace(
                self._parameter("h", h, "K", "of the enthalpy of solution", h), bounds=(1e-3 * h, 1e3 * h)
            ),
            replace(melting, bounds=(1.0, 5 * Tm), positive=True),
        ]

    def evaluate(self, observable: str, at: Conditions, values: Values) -> Numeric:
        cold = values["h"] * (1 / at["T"] - 1 / values["Tm"])
        return np.where(cold >= 0, 1 / (1 + cold * special.exprel(values["lam"] * cold)), np.nan)

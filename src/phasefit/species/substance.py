"""One pure substance."""

import shlex
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from phasefit.arrays import Numeric
from phasefit.errors import InputError, unknown
from phasefit.species.files import study_table
from phasefit.species.groups import Groups
from phasefit.species.pc_saft import SaftParameters
from phasefit.species.sublimation import SUBLIMATION_CHOICES, SublimationCurve

WALDEN_ENTROPY = 56.5  # J/(mol K): the usual entropy of fusion of an organic solid


class Key(NamedTuple):
    meaning: str
    unit: str  # the customary one; values are held in SI
    positive: bool = True


KEYS = {
    "M": Key("molar mass", "g/mol"),
    "Tc": Key("critical temperature", "K"),
    "pc": Key("critical pressure", "bar"),
    "omega": Key("acentric factor", "", positive=False),
    "T_triple": Key("triple-point temperature", "K"),
    "p_triple": Key("triple-point pressure", "Pa"),
    "lj_eps": Key("Lennard-Jones well depth", "K"),
    "lj_b": Key("Lennard-Jones covolume", "cm3/mol"),
    "bb_A0": Key("Beattie-Bridgeman A0", "atm L2/mol2"),
    "bb_B0": Key("Beattie-Bridgeman B0", "L/mol"),
    "bb_c": Key("Beattie-Bridgeman c", "L K3/mol"),
    "bb_a": Key("Beattie-Bridgeman a", "L/mol", positive=False),
    "bb_b": Key("Beattie-Bridgeman b", "L/mol", positive=False),
    "twu_L": Key("L of Twu's alpha function for Peng-Robinson", "", positive=False),
    "twu_M": Key("M of Twu's alpha function for Peng-Robinson", ""),
    "twu_N": Key("N of Twu's alpha function for Peng-Robinson", ""),
    "c": Key("volume translation for Peng-Robinson", "cm3/mol", positive=False),
    "Tb": Key("boiling temperature", "K"),
    "pb": Key("pressure at the boiling point", "atm"),
    "dHvap": Key("enthalpy of vaporisation at the boiling point", "J/mol"),
    "v_boil": Key("liquid volume at the boiling point", "cm3/mol"),
    "keesom_K": Key("Clausius attraction constant", ""),
    "keesom_b": Key("Clausius covolume", ""),
    "Hfus": Key("enthalpy of fusion", "kJ/mol"),
    "dCp_fus": Key("rise of the heat capacity on melting", "J/(mol K)", positive=False),
    "solid_volume": Key("molar volume of the solid", "cm3/mol"),
    "uniquac_r": Key("UNIQUAC volume r", ""),
    "uniquac_q": Key("UNIQUAC area q", ""),
}


class Constant(NamedTuple):
    value: float  # SI
    source: str
    uncertainty: float | None = None
    estimated: bool = False  # by a correlation, and not measured
    disputed: bool = False  # its sources contradict each other
    from_paper: bool = False  # measured by the paper that the table is from
    given: bool = False  # by the study
    table: str = ""  # the shipped table that gives it


@dataclass(frozen=True)
class Species:
    """A substance with the constants of one set. Get one from `find_species`.

    `formula` is what it is called everywhere: a shipped species' formula, or else the name that the user gave.
    """

    formula: str
    name: str
    fluid: str | None = None  # its reference equation of state in teqp
    constants: Mapping[str, Constant] = field(default_factory=dict, hash=False, repr=False)
    curves: Mapping[str, SublimationCurve] = field(default_factory=dict, hash=False, repr=False)
    # (T, v) of the solid, where it varies. The constant `solid_volume` is then the warmest of them.
    volumes: tuple[tuple[float, float], ...] = field(default=(), hash=False, repr=False)
    cas: str = ""
    vapour: SublimationCurve | None = field(default=None, hash=False, repr=False)  # over the liquid
    looked_up: frozenset[str] = frozenset()  # the constants that come from the library
    molecular_formula: str = ""
    groups: Groups = field(default=(), repr=False)  # of UNIFAC (Dortmund), where the study gives them
    pc_saft: SaftParameters | None = field(default=None, repr=False)  # those that a study gives or has kept

    def is_same(self, other: "Species") -> bool:
        return self.formula == other.formula or (bool(self.cas) and self.cas == other.cas)

    def has(self, key: str) -> bool:
        return bool(self.curves) if key == "sublimation" else key in self.constants

    def constant(self, key: str) -> float:
        """The value of one of `KEYS`, in SI. If it is lacking, the error says how to supply it."""
        return self._entry(key).value

    def source(self, key: str) -> str:
        return self.sublimation().source if key == "sublimation" else self._entry(key).source

    def uncertainty(self, key: str) -> float | None:
        """The standard uncertainty in SI, where one is known."""
        return self.constants[key].uncertainty if key in self.constants else None

    def how_to_supply(self, key: str) -> str:
        """The message for a constant that this species lacks."""
        if key in ("sublimation", "vapour_pressure"):
            meaning = "sublimation curve" if key == "sublimation" else "vapour pressure"
            line = '{ T = "... K", p = "... Pa", enthalpy = "... kJ/mol" }'
        elif key == "fluid":
            meaning, line = "reference equation of state", '"..." (the name of a fluid in teqp)'
        elif key == "unifac_groups":
            meaning, line = "UNIFAC groups", '{ CH3 = ..., "OH(P)" = ... }'
        elif key in KEYS:
            meaning, line = KEYS[key].meaning, f'"... {KEYS[key].unit}"' if KEYS[key].unit else "..."
        else:
            raise unknown("constant", key, KEYS)
        place = f"In a study, under {study_table(self.formula)}"
        measured = f" {self.how_to_fit()}" if key == "vapour_pressure" else ""
        return f"{self.formula} has no {meaning}. {place}, add {key} = {line}.{measured}"

    def how_to_fit(self) -> str:
        """The remedy for a vapour pressure that is missing or poorly known. PC-SAFT needs no critical point."""
        # A table alone does not name a substance that only a study defines.
        step = (
            f"run `phasefit fit TABLE --solute {shlex.quote(self.formula)} --model pc-saft --out pure`"
            if self.cas
            else f"fit that in a study with the same {study_table(self.formula)}, by `--model pc-saft --out pure`"
        )
        return f"If you have its vapour pressures as a table of T and p, {step}, and add `--using pure` here."

    def sublimation(self, choice: str = "default") -> SublimationCurve:
        """A curve from `SUBLIMATION_CHOICES`. The default is the study's, or else the constants set's."""
        if choice not in SUBLIMATION_CHOICES:
            raise unknown("sublimation curve", choice, SUBLIMATION_CHOICES)
        if not self.curves:
            raise InputError(self.how_to_supply("sublimation"))
        if choice not in self.curves:
            raise InputError(
                f"There is no {choice} sublimation curve for {self.formula}. "
                f"Set sublimation to one of: {', '.join(self.curves)}."
            )
        return self.curves[choice]

    def vapour_pressure(self, T: ArrayLike) -> Numeric:
        """The liquid's, in Pa, for T in K. Below the triple point it is the supercooled liquid's.

        NaN above a measured critical temperature.

        >>> from phasefit import find_species
        >>> round(float(find_species("water").vapour_pressure(373.124)) / 1e3, 1)
        101.3
        """
        return self._liquid_curve().pressure(self._subcritical(T))

    def vapour_pressure_uncertainty(self, T: ArrayLike) -> Numeric:
        """The standard uncertainty of the logarithm of `vapour_pressure`, which is what a fit carries."""
        return self._liquid_curve().uncertainty(self._subcritical(T))

    def solid_volume(self, T: Numeric) -> Numeric:
        """In m3/mol: linear between the tabulated temperatures, and constant beyond them."""
        temperatures, volumes = zip(*(self.volumes or [(0.0, self.constant("solid_volume"))]), strict=True)
        return np.interp(T, temperatures, volumes)

    def _liquid_curve(self) -> SublimationCurve:
        from phasefit.species.saturation import vapour_curve  # which imports this module

        if not (curve := vapour_curve(self)):
            raise InputError(self.how_to_supply("vapour_pressure"))
        return curve

    def _subcritical(self, T: ArrayLike) -> Numeric:
        T, critical = np.asarray(T, dtype=float), self.constants.get("Tc")
        return np.where(critical.value >= T, T, np.nan) if critical and not critical.estimated else T

    def _entry(self, key: str) -> Constant:
        if key not in self.constants:
            raise InputError(self.how_to_supply(key))
        return self.constants[key]

"""The variables that a Dataset can hold, and the flags that its rows can carry."""

from collections.abc import Iterable
from typing import Literal, NamedTuple


class Variable(NamedTuple):
    """A quantity, with its phase where it has one. A fraction or a partial quantity is the solute's."""

    label: str
    si: str
    unit: str  # how it is shown when the data bring no unit of their own
    phase: str = ""
    headers: str = ""  # what else a table may call it, in lower case and parted by commas
    in_thermoml: tuple[str, ...] = ()  # the names of its properties and variables there
    is_fraction: bool = False
    positive: bool = False
    symbol: str = ""  # on an axis, if not its name; {} stands for the solute


def _fraction(label: str, phase: str = "", symbol: str = "") -> Variable:
    return Variable(label, "", "", phase, is_fraction=True, symbol=symbol)


def _pressure(label: str, phase: str, headers: str = "", *in_thermoml: str, unit: str = "atm") -> Variable:
    return Variable(label, "Pa", unit, phase, headers, in_thermoml, positive=True)


def _volume(label: str, phase: str, headers: str, *in_thermoml: str) -> Variable:
    return Variable(label, "m3/mol", "cm3/mol", phase, headers, in_thermoml)


BY_MOLALITY = "Henry's Law constant (molality scale)"
QUANTITIES = {
    "T": Variable(
        "temperature",
        "K",
        "K",
        headers="temp, temperature, tf, t f, tfrost, frost, frost point, frostpoint, frost temperature, frost t, "
        "frost point temperature",
        in_thermoml=(
            "Temperature",
            "Boiling temperature at pressure P",
            "Solid-liquid equilibrium temperature",
            "Liquid-liquid equilibrium temperature",
        ),
        positive=True,
    ),
    "p": _pressure(
        "pressure",
        "",
        "pres, press, pressure, ptot, ptotal",
        "Pressure",
        "Vapor or sublimation pressure",
        "Phase boundary pressure",
    ),
    "y": _fraction("solute mole fraction in the gas", "gas", "y({})"),
    "x": _fraction("solute mole fraction in the liquid", "liquid", "x({})"),
    "x_I": _fraction("solute mole fraction in liquid I, the poorer", "liquid I", "x({}) in liquid I"),
    "x_II": _fraction("solute mole fraction in liquid II, the richer", "liquid II", "x({}) in liquid II"),
    "H": _pressure(
        "Henry constant",
        "liquid",
        "kh, k h, henry, henry constant, henry s constant, henrys constant, henry s law constant, "
        "henry law constant, henry coefficient, h12, h21",
        "Henry's Law constant (mole fraction scale)",
        BY_MOLALITY,
    ),
    "V": _volume(
        "partial molar volume", "liquid", "vbar, v bar, v̄, partial molar volume, partial molal volume"
    ),
    "B": _volume(
        "second virial coefficient",
        "gas",
        "second virial coefficient, 2nd virial coefficient, virial coefficient",
        "2nd virial coefficient",
    ),
    "B12": _volume(
        "cross second virial coefficient",
        "gas",
        "b 12, b21, cross virial coefficient, cross second virial coefficient, interaction virial coefficient, "
        "second cross virial coefficient",
        "Interaction virial coefficient",
    ),
    "p_sub": _pressure(
        "sublimation pressure",
        "gas",
        "psub, p subl, sublimation pressure, vapor pressure, vapour pressure, p sat, psat, p vap, pvap",
        unit="mmHg",
    ),
    "v_liquid": _volume(
        "molar volume of the liquid", "liquid", "v liq, vl, v l, liquid molar volume"
    )._replace(positive=True),
    # A table's header says p_sub for either. The rows are read as p_sat where they prove to be of a liquid.
    "p_sat": _pressure("vapour pressure", "gas + liquid", unit="kPa"),
    "rho_liquid": Variable("density of the saturated liquid", "kg/m3", "kg/m3", "liquid", positive=True),
    "p_dew": _pressure("dew pressure", "gas + liquid", "pdew, dew pressure, dew point pressure"),
    "p_bubble": _pressure(
        "bubble pressure", "gas + liquid", "pbubble, p bub, bubble pressure, bubble point pressure"
    ),
    "p_rise": _pressure("pressure rise on condensation", "gas + liquid"),
    "p_solute": _pressure("partial pressure of the solute over the liquid", "gas + liquid"),
    "hE": Variable(
        "excess enthalpy",
        "J/mol",
        "J/mol",
        "liquid",
        "h e, h^e, hm^e, h m^e, h m e, hme, h^e m, hex, h ex, hmix, h mix, heat mixing, enthalpy mixing, "
        "molar enthalpy mixing",
        ("Excess molar enthalpy (molar enthalpy of mixing)",),
    ),
    "gamma_inf": Variable(
        "activity coefficient at infinite dilution",
        "",
        "",
        "liquid",
        "γ∞, γ ∞, γ^∞, γ inf, γinf, γ^inf, gamma∞, gamma ∞, gammainf, gamma infinity, gamma^inf, idac, "
        "γ1∞, γ2∞, γi∞, γ13∞, limiting activity coefficient, "
        "infinite dilution activity coefficient, activity coefficient at infinite dilution",
        ("Activity coefficient",),
        positive=True,
    ),
    "solid_share": _fraction("cosolute fraction of the solid"),
    "gas_share": _fraction("cosolute fraction of the condensables in the gas", "gas"),
}
_SYMBOLS = {
    "B12": "B₁₂",
    "p_sub": "sublimation pressure",
    "v_liquid": "liquid volume",
    "p_sat": "vapour pressure",
    "rho_liquid": "liquid density",
    "p_rise": "pressure rise",
    "p_solute": "p({})",
    "hE": "excess enthalpy",
    "gamma_inf": "γ∞({})",
}
QUANTITIES |= {name: QUANTITIES[name]._replace(symbol=symbol) for name, symbol in _SYMBOLS.items()}
TWO_LIQUIDS = {"x_I": -1, "x_II": 1}  # with the side of the gap on which each lies
COMPOSITIONS = ("x", "y", *TWO_LIQUIDS)
Phases = Literal["solid-fluid", "vapour-liquid", "solid-liquid", "solid-liquid-vapour", "liquid-liquid"]


class Flag(NamedTuple):
    meaning: str
    left_out: bool


FLAGS = {
    "liquid": Flag("measured over a liquid, not a solid", True),
    "liquid-inferred": Flag("inferred to be over a liquid, not a solid", True),
    "interpolated": Flag("interpolated by the authors, not measured", True),
    "smoothed": Flag("smoothed by the authors, not measured", True),
    "calculated": Flag("calculated by the authors, not measured", True),
    "pure": Flag("the pure substance, not a mixture", True),
    "critical": Flag("a critical point, which no model fits", True),
    "two-liquids": Flag("of two liquids, which need a table of their own", True),
    "repeated": Flag("repeats a row that is already fitted", True),
    "below-limit": Flag("only an upper limit, not a value", True),
    "above-limit": Flag("only a lower limit, not a value", True),
    "solid-solute": Flag("the solid is the solute", False),
    "solid-solvent": Flag("the solid is the solvent", False),
    "duplicate": Flag("a second analysis of the sample above", False),
    "columns-disagree": Flag("redundant columns disagree", False),
    "corrected": Flag("a correction is used in place of the printed value", False),
    "mass-spectrograph": Flag("analysed by mass spectrograph", False),
    "dense-solvent": Flag("the solvent is a liquid or a dense fluid", False),
    "in-gas": Flag("taken as the gas, where a model might find a liquid", False),
    "in-liquid": Flag("taken as the liquid, where a model might find a gas", False),
    "near-critical": Flag("close to the critical point", False),
}


def are_physical(names: Iterable[str]) -> bool:
    """Every physical table has T. The columns of any other are plain numbers, whatever their names."""
    return "T" in names


def usual_unit(name: str, physical: bool = True) -> str:
    return QUANTITIES[name].unit if physical and name in QUANTITIES else ""


def column_name(name: str, physical: bool = True) -> str:
    """A quantity's header in the tables that we write: T_K, p_atm, y."""
    unit = usual_unit(name, physical)
    return f"{name}_{unit.replace('/', '_')}" if unit else name

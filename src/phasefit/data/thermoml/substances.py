"""A ThermoML file's compounds: what to call them, and what the paper itself measured of each."""

import math
import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from phasefit.data.composition import formula_mass
from phasefit.data.dataset import Stated, Substance
from phasefit.data.options import ReadOptions
from phasefit.data.thermoml.document import Compound, DataSet, Report
from phasefit.data.thermoml.kinds import quantity_of, state_of, states_of

# A formula identifies a substance only where it has no isomers and the name marks no isotope or spin state.
_NO_ISOMERS = re.compile(r"(?!C\d)(?:[A-Z][a-z]?[2-6]?){1,3}|C2H[246]|C3H8")
_VARIETY = re.compile(r"deuter|triti|para-?h|ortho-?h|heavy|-d\d+$|^\w+-[1-9]\d*$", re.IGNORECASE)
_MELTING = ("Normal melting temperature", "Triple point temperature")
_LIQUIDUS = "Solid-liquid equilibrium temperature"  # a melting point if it stands alone, else a melting line
_MEANINGS = {"T_triple": "melting point", "Hfus": "enthalpy of fusion"}
_ENTHALPY = "Molar enthalpy of transition or fusion"


def identifiers(compound: Compound) -> tuple[str, ...]:
    """What the library may know a compound by, the surest first."""
    names = [name for name in compound.names if name != compound.formula]
    if names and _VARIETY.search(names[0]):
        return (*names, *compound.numbers[1:])  # an InChI key does not tell spin isomers apart
    sure = _NO_ISOMERS.fullmatch(compound.formula) and not re.fullmatch("[A-Z][a-z]", compound.formula)
    return (*names, compound.formula) if sure and not compound.numbers else (*compound.numbers, *names)


def name_of(compound: Compound, isomers: bool, options: ReadOptions) -> str:
    """Our formula for a compound, else the user's name for it, else its common name."""
    known = identifiers(compound)
    ours = next(filter(None, map(options.canonical, known)), None)
    # Letter case alone tells cobalt from carbon monoxide.
    if ours or (
        options.canonical(compound.formula) == compound.formula and not _VARIETY.search(compound.names[0])
    ):
        return ours or compound.formula
    for given in filter(None, (options.solute, options.solvent, *options.components)):
        if options.canonical(given):
            continue
        by_name = given.casefold() in map(str.casefold, (*compound.names, *compound.numbers))
        by_formula = given == compound.formula and not isomers
        if by_name or by_formula or options.identity(given) in map(options.identity, known):
            return given
    return compound.names[0]


class Described(NamedTuple):
    substance: Substance
    notes: list[str]
    through_transition: bool = False  # its melting data include a change of crystal form


def substance(report: Report, compound: Compound, form: str) -> Described:
    """With the melting data of the crystal `form`."""
    mass = formula_mass(compound.formula)
    constants = {"M": Stated(mass, 0.0)} if mass else {}
    steps, name = _transitions(report, compound), compound.names[0]
    melts = [crystal for crystal, to in steps if to == "Liquid"]
    if not melts:
        return Described(Substance(identifiers(compound), constants), [])
    # The form that melts is the one at the highest temperature.
    first = max(melts, key=lambda crystal: steps[crystal, "Liquid"].get("T_triple", Stated(0, 0)).value)
    melting = steps[form if form in melts else first, "Liquid"]
    below = steps.get((form, first), {})
    constants |= melting
    notes = []
    if through_transition := form not in melts and len(below) == len(melting) == len(_MEANINGS):
        enthalpy = melting["Hfus"].value + below["Hfus"].value
        entropy = sum(step["Hfus"].value / step["T_triple"].value for step in (melting, below))
        constants["Hfus"] = Stated(
            enthalpy, math.hypot(melting["Hfus"].uncertainty, below["Hfus"].uncertainty)
        )
        constants["T_triple"] = melting["T_triple"]._replace(value=enthalpy / entropy)
        notes.append(f"the melting data of {name} include the paper's transition from {form.lower()}")
    given = " and ".join(text for key, text in _MEANINGS.items() if key in melting)
    notes.append(f"the {given} of {name}: the paper's own")
    return Described(Substance(identifiers(compound), constants), notes, through_transition)


def vapour_pressures(report: Report, compound: Compound) -> pd.DataFrame:
    """Its rows of T and p, in SI."""
    parts = [pd.DataFrame({"row": [], "T": [], "p": []})]
    for data in _pure_sets(report, compound):
        fields = {quantity_of(field, []): field for field in data.fields}
        if states_of(data) == ["gas", "liquid"] and fields.keys() == {"T", "p"}:
            T, kPa = fields["T"].values, np.array(fields["p"].values)
            parts.append(pd.DataFrame({"row": data.rows, "T": T, "p": 1e3 * kPa}))
    return pd.concat(parts).dropna().query("T > 0 and p > 0").astype({"row": int})


def _pure_sets(report: Report, compound: Compound) -> list[DataSet]:
    """The compound's own data sets, without those that are predicted or relative to a reference state."""
    own = [data for data in report.sets if data.components == [compound] and data.rows]
    return [data for data in own if all(field.direct and not field.predicted for field in data.fields)]


def _transitions(report: Report, compound: Compound) -> dict[tuple[str, str], dict[str, Stated]]:
    """The temperature and enthalpy of each change of phase, by the colder form and the warmer."""
    found: dict[tuple[str, str], dict[str, Stated]] = {}
    for data in _pure_sets(report, compound):
        # Crystals are numbered downwards from the one that melts.
        crystals = sorted(
            (phase.name for phase in data.phases if state_of(phase.name) == "solid"), reverse=True
        )
        ends = [*crystals, "Liquid"] if "liquid" in states_of(data) else crystals
        for field in data.fields:
            key, factor = ("Hfus", 1e3) if field.name == _ENTHALPY else ("T_triple", 1.0)
            wanted = field.name in (_ENTHALPY, *_MELTING) or (field.name == _LIQUIDUS and len(data.rows) == 1)
            if wanted and field.role == "Prop" and len(ends) == 2 and (value := np.median(field.values)) > 0:
                stated = Stated(factor * float(value), factor * float(np.median(field.uncertainties)))
                found.setdefault((ends[0], ends[1]), {}).setdefault(key, stated)
    return found

"""What a ThermoML data set measures, judged by its phases and components more than by its property."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from phasefit.data.composition import Basis
from phasefit.data.fractions import MOST_COMPONENTS
from phasefit.data.kinds import Readable
from phasefit.data.quantities import BY_MOLALITY, COMPOSITIONS, QUANTITIES, Phases
from phasefit.data.thermoml.document import Compound, DataSet, Field, Phase


class Unusable(Exception):
    """Why a data set is none of the kinds that we fit."""


class OfASolidSolution(Unusable):
    pass


class Reading(NamedTuple):
    kind: str
    solute: Compound
    solvent: Compound | None
    fields: dict[str, Field]  # by quantity
    either_way: bool = False  # the data do not tell the solute from the solvent
    phases: Phases | None = None
    solid: Phase | None = None
    in_parts: bool = False  # one table may be filed as several sets, each with some of its columns
    gives_way: bool = False  # to a file's one table of another kind, unless its phases are asked for
    on_request: bool = False  # it is read only where --data-set names it
    others: tuple[Compound, ...] = ()  # of three or more components, those after the solvent and the solute

    @property
    def components(self) -> list[Compound]:
        return [item for item in (self.solvent, self.solute, *self.others) if item]


BASES: dict[str, Basis | None] = {
    "Mole fraction": None,
    "Mass fraction": "mass fraction",
    "Mass ratio of solute to solvent": "mass ratio",
    "Molality": "molality",
    "Amount ratio of solute to solvent": "amount ratio",
    "Amount per mass of solution": "amount per mass",
    "Ratio of amount of solute to mass of solution": "amount per mass",
}
_NAMES = {theirs: ours for ours, item in QUANTITIES.items() for theirs in item.in_thermoml} | {
    "Partial pressure": "p_partial"
}
UNITS = {"K": "K", "Pa": "kPa", "m3/mol": "m3/mol", "J/mol": "kJ/mol", "": ""}  # ThermoML's, by the SI unit
_BY_VOLUME = re.compile(
    "molarity|concentration|volume (?:fraction|ratio|of solution)|bunsen|ostwald", re.IGNORECASE
)
_LABELS = {
    "T": "temperature",
    "p": "pressure",
    "y": "composition of the gas",
    "x": "composition of the liquid",
}


def state_of(phase: str) -> str:
    """solid, liquid or gas; or the phase's own name if it is none of them."""
    if re.fullmatch(r"Crystal(?: \d| of unknown type)?|Metastable crystal", phase):
        return "solid"
    if re.fullmatch(r"Liquid(?: mixture \d)?|Solution(?: \d)?", phase):
        return "liquid"
    return "gas" if phase.startswith(("Gas", "Fluid")) else phase


def states_of(data: DataSet) -> list[str]:
    return sorted(state_of(phase.name) for phase in data.phases if not phase.name.startswith("Air"))


def quantity_of(field: Field, states: list[str]) -> str | None:
    if field.name in BASES:
        fluids = [state for state in states if state != "solid"]
        state = state_of(field.phase) if field.phase or len(fluids) != 1 else fluids[0]
        return {"gas": "y", "liquid": "x", "solid": "solid"}.get(state) if field.compound else None
    name = _NAMES.get(field.name)
    if name is None or field.name == BY_MOLALITY:
        return name
    return name if field.unit == UNITS[QUANTITIES.get(name, QUANTITIES["p"]).si] else None


def _fields(data: DataSet, states: list[str]) -> dict[str, Field]:
    found: dict[str, Field] = {}
    for field in data.fields:
        name = quantity_of(field, states)
        if name == "x" and "x" in found and states.count("liquid") == 2 and field.phase != found["x"].phase:
            name = "x_II"  # which of the two is the richer is settled later
        if field.role == "Prop" and (name is None or (name in found and name not in _LABELS)):
            continue
        if not field.direct:
            raise Unusable("its values are relative to a reference state")
        if name == "solid":
            raise OfASolidSolution("its solid is a solid solution, which we do not model")
        if any(solvent not in data.components for solvent in field.solvents):
            raise Unusable("its solvent is not one of its components")
        if name is None or name in found:
            why = "which needs a density" if _BY_VOLUME.search(field.name) else "which we do not read"
            raise Unusable(
                f"it gives {name} twice" if name else f"it depends on {field.name.lower()!r}, {why}"
            )
        if name in (*COMPOSITIONS, "p_partial") and field.compound not in data.components:
            raise Unusable("it refers to a compound that is not one of its components")
        found[name] = field
    return found


class Filed(NamedTuple):
    """A data set, for a kind of data to recognise."""

    data: DataSet
    states: list[str]  # of its phases, sorted
    fields: dict[str, Field]  # by quantity

    @property
    def solid(self) -> Phase | None:
        return next((phase for phase in self.data.phases if state_of(phase.name) == "solid"), None)

    @property
    def is_binary(self) -> bool:
        return len(self.data.components) == 2

    def take(self, *names: str, optional: tuple[str, ...] = ()) -> dict[str, Field]:
        if missing := [_LABELS[name] for name in names if name not in self.fields]:
            raise Unusable(f"it gives no {' and no '.join(missing)}")
        return {name: self.fields[name] for name in (*names, *optional) if name in self.fields}

    def pair(self, solute: Compound | None = None) -> tuple[Compound, Compound]:
        """The solute, which is by default the first component, and the other one."""
        solute = solute or self.data.components[0]
        others = [each for each in self.data.components if each is not solute]
        if len(others) != 1:
            raise Unusable("it refers to a compound that is not one of two components")
        return solute, others[0]

    def at_infinite_dilution(self, name: str, what: str) -> tuple[Compound, Compound]:
        """The solute and the solvent of a property that must be of a trace in a liquid."""
        solute, liquid = self.fields[name].compound, self.fields.get("x")
        if solute is None:
            raise Unusable(f"it does not say whose {what} it is")
        if "solid" in self.states:
            raise Unusable(f"its {what}s are of a solid")
        if liquid and any(value != (0 if liquid.compound is solute else 1) for value in liquid.values):
            raise Unusable(f"its {what}s are not at infinite dilution")
        return self.pair(solute)


def checked_states(data: DataSet) -> list[str]:
    """Of its phases. Raises `Unusable` for what no kind of data can have."""
    states = states_of(data)
    if not any(field.role == "Prop" and quantity_of(field, states) for field in data.fields):
        by_volume = any(field.role == "Prop" and _BY_VOLUME.search(field.name) for field in data.fields)
        raise Unusable(
            "its property is by volume, which needs a density"
            if by_volume
            else "its property is not one that we fit"
        )
    if not 0 < len(set(data.components)) == len(data.components) <= MOST_COMPONENTS:
        raise Unusable(
            f"it lists {len(data.components)} components, and we read 1 to {MOST_COMPONENTS} distinct ones"
        )
    if not data.rows:
        raise Unusable("it has no points")
    if any(function != "Inert" or len(data.components) > 1 for function in data.auxiliaries):
        raise Unusable(f"a further substance is present ({', '.join(data.auxiliaries).lower()})")
    if odd := [state for state in states if state not in ("solid", "liquid", "gas")]:
        raise Unusable(f"we do not model its phase {odd[0]!r}")
    return states


def interpret(data: DataSet, kinds: Sequence[type[Readable]]) -> Reading:
    """A set of one or two components. Raises `Unusable`."""
    states = checked_states(data)
    filed = Filed(data, states, _fields(data, states))
    # A property with a column of its own says more than the phases do.
    for kind in sorted(kinds, key=lambda kind: kind.phases is not None):
        if reading := kind.from_thermoml(filed):
            return reading
    if not filed.is_binary:
        raise Unusable("it is of one substance, and serves only as a constant of the paper's mixtures")
    raise Unusable(f"we do not model an equilibrium of its phases ({', '.join(states) or 'none are named'})")

"""What a user can say about a file that the file does not say itself."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from phasefit.data.kinds import Readable
from phasefit.data.quantities import Phases
from phasefit.errors import InputError


def _no_knowledge(name: str) -> str | None:
    return None


def _never(name: str) -> bool:
    return False


def _no_mass(name: str) -> float:
    raise InputError(f"the molar mass of {name} is not known. Give mole fractions.")


class System(NamedTuple):
    solute: str | None
    solvent: str | None

    def __str__(self) -> str:
        return f"{self.solute or '?'} in {self.solvent or '?'}"

    def reversed(self) -> "System":
        return System(self.solvent, self.solute)

    def fits(self, given: "System") -> bool:
        return all(not wanted or ours == wanted for ours, wanted in zip(self, given, strict=True))


@dataclass(frozen=True)
class ReadOptions:
    """How to read a source. Every field but the first is optional."""

    kinds: Sequence[type[Readable]]  # of data, in order of precedence
    solute: str | None = None
    solvent: str | None = None
    cosolute: str | None = None
    components: tuple[str, ...] = ()  # in the order of their numbers; two are also the solute and the solvent
    sheet: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)  # {"Temp": "T_K", "note": "ignore"}
    fixed: Mapping[str, str] = field(default_factory=dict)  # {"T": "190 K"}
    uncertainty: Mapping[str, str] = field(default_factory=dict)  # {"y": "2 %", "T": "0.05 K"}
    decimal: str | None = None  # "." or ","
    encoding: str | None = None
    sets: tuple[int, ...] = ()  # ThermoML data sets, counted from 1
    raw: bool = False  # keep each numeric column under its own header, with no units or range checks
    canonical: Callable[[str], str | None] = _no_knowledge  # a species' name or formula -> our formula
    identity: Callable[[str], str] = str.casefold  # what all the names of one substance share; it may be slow
    is_substance: Callable[[str], bool] = _never  # whether the library knows a name; it may be slow
    molar_mass: Callable[[str], float] = _no_mass  # of a species, in kg/mol
    phases: Phases | None = None  # that were asked for
    liquid: bool = False  # a lone x is the liquid's, and not the gas's under another letter
    over_a_solid: bool = False  # so that a liquid needs no pressure
    pure_liquid: bool = False  # so that a table of T and p has vapour pressures, and not those of a solid
    require: tuple[str, ...] | None = None  # the quantities needed; by default, a complete observable

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f"The decimal mark cannot be {self.decimal!r}. Use --decimal . or --decimal ,")

    @property
    def is_multicomponent(self) -> bool:
        return len(self.components) > 2

    def species(self, name: str) -> str:
        """Our formula for a species, else the name under which the user gave it, else `name`."""
        given = [other for other in (self.solute, self.solvent, self.cosolute, *self.components) if other]
        same = next((other for other in given if other.casefold() == name.casefold()), None)
        if same is None and not all(map(self.canonical, (name, *given))):
            same = next((other for other in given if self.identity(other) == self.identity(name)), None)
        return self.canonical(same or name) or same or name

    def roles(self) -> tuple[str | None, str | None]:
        """The solute and the solvent that were given, as `species` names them."""
        solute, solvent = (self.species(name) if name else None for name in (self.solute, self.solvent))
        return solute, solvent

"""The vocabulary in which fluids, measurements and models describe themselves."""

import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from phasefit.arrays import Array, Numeric
from phasefit.data import units
from phasefit.data.quantities import Phases
from phasefit.errors import InputError, unknown
from phasefit.species import Species, find_species
from phasefit.species.lookup import UnknownSpecies
from phasefit.species.mixtures import is_mixture, read_mixture

_SPAN = 100.0  # K, over which a parameter that varies with T typically changes by its own size


class Guess(NamedTuple):
    """Where a fit starts, with the standard deviation of a weak prior about it. Neither bears on a fixed parameter."""

    value: float
    width: float


@dataclass(frozen=True)
class Parameter:
    """A number that can be set or fitted. Every figure here is in `unit`; the model receives SI.

    The default prior is normal about the default if there is an `uncertainty`, else uniform. Either
    way it ends at the `bounds`.
    """

    name: str
    default: float | None  # None where a species lacks the constant; `missing` then says how to supply it
    unit: str = ""
    meaning: str = ""
    bounds: tuple[float, float] = (-math.inf, math.inf)
    uncertainty: float | None = None
    scale: float | None = None  # a typical magnitude; needed only where the default can be zero
    positive: bool = False  # zero and below are impossible, whatever bounds a user sets
    main: bool = False  # fitted unless the user says otherwise
    source: str = ""
    missing: str = ""
    # Gives the value in SI while it is neither set nor fitted, so that it follows the others.
    rule: Callable[["Values"], Numeric] | None = None
    # In a joint fit, parameters of one family (by default the name) and one owner are one parameter.
    owner: tuple[str, ...] = ()  # the formula of a species, or (solute, solvent) for a pair
    family: str = ""
    aliases: tuple[str, ...] = ()  # other names that a user may give it
    estimated: bool = False  # the default is an estimate, and not a measured value
    logarithmic: bool = False  # the default prior is log-normal, with `uncertainty` relative to the default
    disputed: bool = False  # the default's sources contradict each other
    guess: Guess | None = None  # from the data. A prior from the `uncertainty` stands.

    # Of a pair, where the order of its components matters: the family that takes its place when they are
    # swapped, or that it then has the reciprocal value.
    mirror: str = ""
    reciprocal: bool = False
    varies: str = ""  # the parameter whose dependence on T this is a term of
    minor: bool = False  # listed only once it is set or fitted

    @cached_property
    def factor(self) -> float:
        """What takes a value in `unit` to SI."""
        return float(units.to_si(1.0, self.unit, difference=True))


class Remark(str):
    """What a model says of a point or of a table, with a code for programs to go by."""

    code: str
    warns: bool

    def __new__(cls, text: str, code: str = "", warns: bool = False) -> "Remark":
        remark = super().__new__(cls, text)
        remark.code, remark.warns = code, warns
        return remark


def code_of(remark: str) -> str:
    return remark.code if isinstance(remark, Remark) else ""


class Option(NamedTuple):
    """A choice between forms of a model. The first choice is the default."""

    name: str
    choices: tuple[str, ...]
    meaning: str
    or_file: bool = False  # anything that is no choice is a file's path

    @property
    def default(self) -> str:
        return self.choices[0]

    @property
    def listing(self) -> str:
        return " | ".join((*self.choices, "FILE") if self.or_file else self.choices)

    def read(self, given: object) -> str:
        for choice in self.choices:
            if choice.lower() == str(given).lower():
                return choice
        if self.or_file:
            return str(given)
        raise unknown(f"value of {self.name}", given, self.choices)


class Nearest(NamedTuple):
    """A model's closest approach to each measurement."""

    value: Numeric  # of the observable, in SI; NaN where the model has no such equilibrium anywhere near
    shortfall: (
        Numeric  # how far that state's conditions are from the measured ones, as a fraction; 0 if reached
    )


class Derived(NamedTuple):
    name: str
    value: Numeric  # in `unit`
    unit: str
    meaning: str
    is_temperature: bool = False  # and not an energy in K
    solved: bool = False  # it needs a solver, and is left out where the best parameters have none


@dataclass(frozen=True)
class System:
    """The substances, and the rows about to be fitted for a model whose parameters depend on them."""

    solute: Species | None = None
    solvent: Species | None = None
    cosolute: Species | None = None
    rows: pd.DataFrame | None = field(default=None, compare=False)
    others: tuple[Species, ...] = ()  # further components of the fluid
    shares: tuple[float, ...] = ()  # of a mixed solvent, free of solute: the solvent's, then the others'
    phases: Phases | None = None  # what the rows are of
    # The tables' rows of a pure substance: columns species, T and p, which is NaN for a melting point.
    pure_rows: pd.DataFrame | None = field(default=None, compare=False)
    # The tables' rows of two liquids of these substances: columns T, p, x_I and x_II. None if there are none.
    two_liquids: pd.DataFrame | None = field(default=None, compare=False)
    # Among three or more components, the pairs that UNIFAC finds miscible and that no table shows to split.
    miscible: frozenset[tuple[int, int]] = frozenset()
    follows: bool = False  # the rows add to other data of the same substances
    carried_from: tuple[
        str, ...
    ] = ()  # the components of a smaller fit, from which this mixture is predicted
    middle_T: float = 298.15  # of all the tables, about which a parameter may vary with T

    @classmethod
    def of(
        cls,
        *names: str | None,
        constants: str = "recommended",
        overrides: Mapping[str, Mapping[str, Any]] | None = None,
        rows: pd.DataFrame | None = None,
        any_name: bool = False,
        others: Sequence[str] = (),
    ) -> "System":
        """Look up the solute, the solvent (which may be a mixture) and the cosolute, in that order.

        With `any_name`, a substance that is not known has no constants, and is no error.
        """

        def find(name: str) -> Species:
            try:
                return find_species(name, constants, overrides)
            except UnknownSpecies:
                if not any_name:
                    raise
                return Species(name, name)

        mixture = read_mixture(str(names[1])) if len(names) > 1 and is_mixture(names[1]) else {}
        solute, solvent, cosolute = (
            find(name) if name and not is_mixture(name) else None for name in (*names, None, None, None)[:3]
        )
        system = cls(solute, solvent, cosolute, rows, tuple(map(find, others)))
        return (
            system.mixed({find(name): share for name, share in mixture.items()}, len(mixture))
            if mixture
            else system
        )

    def mixed(self, shares: Mapping[Species, float], count: int | None = None) -> "System":
        """With this solvent, whose first component is `solvent`. `count` names went into it."""
        (solvent, *others), present = shares, [*shares, *filter(None, [self.solute])]
        if len(shares) < (count or 0) or any(a.is_same(b) for a, b in combinations(present, 2)):
            raise InputError(
                "The solvent names one substance twice, or holds the solute. Give each once, and no solute."
            )
        return replace(
            self, solvent=solvent, others=tuple(others), shares=tuple(shares.values()) if others else ()
        )

    @property
    def components(self) -> list[Species]:
        """Of the fluid: the solvent, the solute, and then any others."""
        return [item for item in (self.solvent, self.solute, *self.others) if item]

    @property
    def is_multicomponent(self) -> bool:
        """Whether three or more fractions all vary. In a mixed solvent, only the solute's does."""
        return bool(self.others) and not self.shares

    def feed(self, y: Numeric, rest: Numeric | None = None) -> list[Numeric]:
        """Every component's mole fraction, where the solute's is y. `rest` is 1 - y, if that is known better."""
        (first, *others), rest = self.shares or (1.0,), 1 - y if rest is None else rest
        return [first * rest, y, *(share * rest for share in others)]

    def vapour_pressures_of(self, species: Species) -> tuple[Array, Array]:
        """T and p."""
        T, p = self._pure(species)
        return T[p > 0], p[p > 0]

    def melting_points_of(self, species: Species) -> Array:
        T, p = self._pure(species)
        return T[np.isnan(p)]

    def _pure(self, species: Species) -> Array:
        rows = self.pure_rows
        return (
            np.empty((2, 0))
            if rows is None
            else rows.loc[rows["species"] == species.formula, ["T", "p"]].to_numpy(float).T
        )

    def need(self, role: str) -> Species:
        species: Species | None = getattr(self, role)
        if species is None:
            raise InputError(f"The data do not name the {role}. Give it with --{role}, or in the study.")
        return species


class Values(dict[str, Numeric]):
    """Parameter values in SI: floats, or (walkers, 1) arrays for those that vary in a batch.

    A constant that a species lacks is an error only once the model reads it.
    """

    def __init__(self, parameters: Mapping[str, Parameter]) -> None:
        super().__init__()
        self._parameters = parameters
        self._rules: dict[str, Callable[[Values], Numeric]] = {}

    def by_rule(self, name: str, rule: Callable[["Values"], Numeric]) -> None:
        self._rules[name] = rule

    @classmethod
    def of(cls, parameters: Mapping[str, Parameter], given: Mapping[str, Numeric]) -> "Values":
        """From those `given` in their declared units, the rules and the defaults."""
        values = cls(parameters)
        for name, parameter in parameters.items():
            if name in given:
                values[name] = given[name] * parameter.factor
            elif parameter.rule is not None:
                values.by_rule(name, parameter.rule)
            elif parameter.default is not None:
                values[name] = parameter.default * parameter.factor
        return values

    def changed(self, change: Callable[[Array], Array]) -> "Values":
        """With each batched value passed through `change`."""
        values = Values(self._parameters)
        values._rules = self._rules
        values.update(
            {name: change(item) if isinstance(item, np.ndarray) else item for name, item in self.items()}
        )
        return values

    def __missing__(self, name: str) -> Numeric:
        if name not in self._rules:
            raise InputError(
                self._parameters[name].missing or f"{name} has no default. Use --set {name}=VALUE."
            )
        self[name] = self._rules[name](self)
        return self[name]


def species_parameter(
    species: Species,
    key: str,
    name: str,
    unit: str,
    meaning: str,
    *,
    assumed: float | None = None,
    **fields: Any,
) -> Parameter:
    """The constant `key` of a species as a positive parameter in `unit`, with its source and uncertainty.

    `assumed` is the relative uncertainty to take where the source states none. Other `fields`, such as
    `bounds`, go to the Parameter. A constant that the species lacks is an error only once it is read.
    """
    fields = {"positive": True, "owner": (species.formula,), "family": key, **fields}
    if not species.has(key):
        return Parameter(name, None, unit, meaning, missing=species.how_to_supply(key), **fields)

    def in_unit(value: float) -> float:
        # Rounded, so that the way to SI and back leaves the published digits as they were.
        return float(f"{units.from_si(value, unit, difference=True):.13g}")

    value, source, stated = species.constant(key), species.source(key), species.uncertainty(key)
    if not stated and assumed:
        stated, source = assumed * abs(value), f"{source}; uncertainty of {100 * assumed:g} % assumed"
    fields = {"uncertainty": in_unit(stated) if stated else None, "source": source, **fields}
    fields |= {"estimated": species.constants[key].estimated, "disputed": species.constants[key].disputed}
    return Parameter(name, in_unit(value), unit, meaning, **fields)


def qualified(name: str, owners: Iterable[str]) -> str:
    """A parameter's name where several substances or pairs have one like it.

    >>> qualified("k12", ["CO2", "1-butanol"])
    'k12_CO2_1_butanol'
    """
    return re.sub(r"\W+", "_", "_".join([name, *owners])).strip("_")


def terms_in_T(parameter: Parameter) -> list[Parameter]:
    """The linear and the curved term by which a pair's parameter may vary about T_ref. See `value_at`."""
    name, unit, size = parameter.name, parameter.unit, parameter.scale or abs(parameter.default or 1.0)

    def term(suffix: str, power: int, meaning: str) -> Parameter:
        per, scale = "K" if power == 1 else f"K{power}", size / _SPAN**power
        return Parameter(
            f"{name}_{suffix}",
            0.0,
            f"{unit or 1}/{per}",
            meaning,
            bounds=(-50 * scale, 50 * scale),
            scale=scale,
            source=f"a constant {name}",
            owner=parameter.owner,
            mirror=parameter.mirror and f"{parameter.mirror}_{suffix}",
            varies=name,
            minor=True,
        )

    return [term("slope", 1, f"d {name} / dT, at T_ref"), term("curve", 2, f"of (T - T_ref)^2 in {name}")]


def reference_temperature(value: float, source: str) -> Parameter:
    meaning = "the temperature at which a pair's parameters hold; a convention, not to be fitted"
    return Parameter("T_ref", value, "K", meaning, (1.0, 2000.0), positive=True, source=source)


def value_at(values: Values, T: Numeric, name: str, slope: str, curve: str, pivot: str) -> Numeric:
    """P(T) = P + P_slope (T - T_ref) + P_curve (T - T_ref)^2, given the names of the four."""
    linear, curved = values[slope], values[curve]
    if not (isinstance(linear, np.ndarray) or isinstance(curved, np.ndarray) or linear or curved):
        return values[name]
    rise = T - values[pivot]
    return values[name] + rise * (linear + rise * curved)


def read_options(model: str, options: Sequence[Option], given: Mapping[str, Any]) -> dict[str, str]:
    """Every option's choice, with the default for those not given."""
    declared = {option.name: option for option in options}
    for name in given.keys() - declared.keys():
        raise unknown(f"option of {model}", name, declared)
    return {name: option.read(given.get(name, option.default)) for name, option in declared.items()}

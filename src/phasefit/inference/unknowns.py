"""From the blocks' parameters and what the user specifies to what is fitted, what is fixed and what is tied."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from graphlib import CycleError, TopologicalSorter
from typing import Literal

import numpy as np

from phasefit.arrays import Array
from phasefit.data.units import read_quantity
from phasefit.declarations import Parameter, qualified
from phasefit.errors import InputError, unknown
from phasefit.inference.block import Block
from phasefit.inference.expressions import Expression
from phasefit.inference.priors import Prior

Amount = float | str | None  # in the parameter's unit, or text with a unit
_ROUNDING = 1e-5  # of correlations as a study gives them


@dataclass(frozen=True)
class ParameterSpec:
    """What a user says about one parameter."""

    value: Amount = None
    min: Amount = None
    max: Amount = None
    prior: Literal["uniform", "normal", "lognormal", "loguniform"] | None = None
    mean: Amount = None
    sd: Amount = None
    expr: str | None = None
    scale: float | None = None  # a change that matters to the model
    unit: str = ""  # only for a parameter of the user's own, which expressions use
    # Of a value that is known from elsewhere, and so is not fitted.
    uncertainty: float | None = None
    correlation: Mapping[str, float] | None = None
    source: str = ""


@dataclass(frozen=True)
class Unknown:
    """A fitted parameter."""

    name: str
    parameter: Parameter
    prior: Prior
    start: float
    role: Literal["model", "noise", "scatter"]


class Unknowns:
    """Names every parameter of a Problem, and sorts them into `free`, `fixed` and `tied`.

    A parameter keeps its model's name where that is unambiguous, and otherwise gains its owner's:
    eps12_CO2_H2, psub_scale_CO2. The short name then stands for all of its family.
    """

    def __init__(
        self, blocks: Sequence[Block], free: Sequence[str] | None, specs: Mapping[str, ParameterSpec]
    ) -> None:
        self.declared: dict[str, Parameter] = {}
        self._noise_priors: dict[str, Prior] = {}
        self._turned: set[str] = (
            set()
        )  # also those of a table that follows another, and has them by another name
        self._scatters: set[str] = set()
        self._meanings: dict[str, list[str]] = defaultdict(list)
        self._name(blocks)
        self._own = {name for block in blocks for name in block.names}

        expressions = [Expression(spec.expr) for spec in specs.values() if spec.expr]
        self._add_own(specs, {name for expression in expressions for name in expression.names})
        # A spec for a whole family yields to one for a single member.
        ordered = sorted(specs, key=lambda name: name in self.declared)
        wanted = {member: specs[name] for name in ordered for member in self.expand(name)}
        self.tied = self._order({name: Expression(spec.expr) for name, spec in wanted.items() if spec.expr})

        self.known = {name: spec for name, spec in wanted.items() if spec.uncertainty is not None}
        for name, spec in self.known.items():
            self.declared[name] = replace(
                self.declared[name],
                default=self._checked_value(name, spec.value),
                uncertainty=spec.uncertainty,
                source=spec.source or "set by the user",
                main=False,
                estimated=False,
                guess=None,
            )
        chosen = self._choose(free, wanted)
        free_ones = (self._unknown(name, wanted.get(name, ParameterSpec())) for name in chosen)
        self.free = sorted(free_ones, key=lambda item: item.role == "scatter")  # the scatters come last
        self.fixed = {
            name: self._checked_value(name, spec.value)
            for name, spec in wanted.items()
            if name not in chosen and spec.value is not None
        }
        changed = {*chosen, *self.fixed, *self.tied}
        # Two tables' models may have other defaults, such as for T_ref.
        self.fixed |= {
            name: self._checked_value(name, None)
            for name in self._turned - changed
            if not self.declared[name].rule
        }
        for name in sorted(self.read_by(*self.tied.values()) - changed):
            if any(_follows(block, name, changed) for block in blocks):
                raise InputError(
                    f"An expression uses {name}, which a combining rule takes from parameters that are free or set. "
                    f"Give {name} a value or an expression of its own."
                )
            self.fixed[name] = self._checked_value(name, None)
        self.idle = [
            name
            for name, spec in wanted.items()
            if name not in {*chosen, *self.known}
            and replace(spec, value=None, expr=None, unit="") != ParameterSpec()
        ]

    def expand(self, name: str) -> list[str]:
        if name in self.declared:
            return [name]
        if name not in self._meanings:
            raise unknown(
                "parameter", name, [*self.declared, *(key for key in self._meanings if key in self._own)]
            )
        return list(dict.fromkeys(self._meanings[name]))

    def uncertain_constants(self) -> dict[str, tuple[float, float]]:
        """The value and the standard uncertainty of each parameter that is fixed although it has one."""
        varied = {*self.tied, *(item.name for item in self.free)}
        return {
            name: (value, item.uncertainty)
            for name, item in self.declared.items()
            if name not in varied
            and item.uncertainty
            and (value := self.fixed.get(name, item.default)) is not None
        }

    def independent_errors(self) -> Array:
        """(uncertain constants, errors): how far each of as many independent errors moves them."""
        held = self.uncertain_constants()
        places, correlation = {name: index for index, name in enumerate(held)}, np.eye(len(held))
        for name in self.known.keys() & places.keys():
            for other, value in (self.known[name].correlation or {}).items():
                if (place := places.get(self.expand(other)[0])) is not None:
                    correlation[places[name], place] = correlation[place, places[name]] = value
        try:
            root = np.linalg.cholesky(correlation + _ROUNDING * np.diag((correlation != 0).sum(axis=0) > 1))
        except np.linalg.LinAlgError:
            raise InputError(
                "The correlations under [parameters] contradict each other. Correct them."
            ) from None
        return np.asarray(root * np.array([uncertainty for _, uncertainty in held.values()])[:, None])

    def read_by(self, *expressions: Expression) -> set[str]:
        names = {name for expression in expressions for name in expression.names}
        for name in names - self.declared.keys():
            raise unknown("parameter in an expression", name, self.declared)
        return names

    def _name(self, blocks: Sequence[Block]) -> None:
        entries: list[tuple[Block, Parameter, Prior | None]] = []
        for block in blocks:
            entries += [(block, parameter, None) for parameter in block.model.parameters.values()]
            entries += [(block, *pair) for pair in block.noise_parameters.values()]
            for name in block.model.parameters.keys() & block.noise_parameters.keys():
                raise InputError(
                    f"{block.model.name} and the noise model both have a parameter {name}. Rename the model's."
                )
            known = [*block.model.parameters, *block.noise_parameters]
            for name in block.rename.keys() - set(known):
                raise unknown(f"parameter to rename in {block.label}:", name, known)
        # Three or more components go first, since they spell out the substances of each pair.
        entries.sort(key=lambda entry: not entry[0].model.system.is_multicomponent)
        leading = {_identity(parameter) for block, parameter, _ in entries if not block.model.system.follows}
        turned, spelt = [], {}
        for block, item, _ in entries:
            turned.append(
                block.model.system.follows and _identity(_turned(item)) in leading - {_identity(item)}
            )
            if block.model.system.is_multicomponent and len(item.owner) == 2 and not turned[-1]:
                leading.add(_identity(item))
                spelt[_identity(item)] = item.name
        joint = _joint_names(
            [item for (_, item, _), is_turned in zip(entries, turned, strict=True) if not is_turned]
        )
        joint |= spelt
        for (block, parameter, prior), is_turned in sorted(
            zip(entries, turned, strict=True), key=lambda pair: pair[1]
        ):
            name = (
                block.rename.get(parameter.name)
                or joint[_identity(_turned(parameter) if is_turned else parameter)]
            )
            if is_turned or (
                block.model.system.follows and _identity(parameter) in spelt and name in self.declared
            ):
                block.names[parameter.name] = name
                self._turned.add(name)
                self.declared[name] = replace(
                    self.declared[name], main=self.declared[name].main or parameter.main
                )
                continue
            if not name.isidentifier():
                raise InputError(f"{name!r} cannot name a parameter. Use letters, digits and underscores.")
            self.declared[name] = _merged(name, self.declared.get(name, parameter), parameter)
            block.names[parameter.name] = name
            # In a mixed solvent, k12 is the solute's with its main component, and not every pair's.
            taken = any(parameter.family in other.aliases for other in block.model.parameters.values())
            for alias in filter(
                None, (parameter.name, "" if taken else parameter.family, *parameter.aliases)
            ):
                self._meanings[alias].append(name)
            if prior:
                self._noise_priors.setdefault(name, prior)
            if prior and parameter.name == block.noise.scatter_name:
                self._scatters.add(name)

    def _add_own(self, specs: Mapping[str, ParameterSpec], used: set[str]) -> None:
        for name in used & specs.keys() - self.declared.keys() - self._meanings.keys():
            self.declared[name] = Parameter(name, None, specs[name].unit, "defined in the study")

    def _order(self, tied: dict[str, Expression]) -> dict[str, Expression]:
        try:
            order = TopologicalSorter(
                {name: self.read_by(rule) for name, rule in tied.items()}
            ).static_order()
            return {name: tied[name] for name in order if name in tied}
        except CycleError as error:
            raise InputError(
                f"Expressions refer to each other: {' -> '.join(error.args[1])}. Free one."
            ) from None

    def _choose(self, free: Sequence[str] | None, wanted: Mapping[str, ParameterSpec]) -> list[str]:
        if free is None:
            chosen = [name for name, item in self.declared.items() if item.main and name not in self.tied]
        else:
            chosen = [member for name in free if name != "none" for member in self.expand(name)]
            chosen = [name for name in chosen if name in free or name not in self.tied]
        for name in set(chosen) & self.tied.keys():
            raise InputError(f"{name} is both free and given by an expression. Choose one.")
        settled = {*self.tied, *(name for name, spec in wanted.items() if spec.value is not None)}
        return list(dict.fromkeys([*chosen, *(name for name in self._noise_priors if name not in settled)]))

    def _checked_value(self, name: str, given: Amount) -> float:
        parameter = self.declared[name]
        value = parameter.default if given is None else read_quantity(given, parameter.unit, name)
        if value is None:
            raise InputError(
                parameter.missing or f"{name} has no value. Give it one with --set {name}=VALUE."
            )
        if name in self._noise_priors and value < self._noise_priors[name].low:
            raise InputError(
                f"{name} = {value:g} is impossible. Give {self._noise_priors[name].low:.2g} or more."
            )
        if parameter.positive and value <= 0:
            raise InputError(f"{name} = {value:g} is impossible. Give a value above zero.")
        return value

    def _unknown(self, name: str, spec: ParameterSpec) -> Unknown:
        parameter = self.declared[name]
        start = self._checked_value(name, spec.mean if spec.value is None else spec.value)
        default = self._noise_priors.get(name) or Prior(*parameter.bounds, start, parameter.uncertainty)
        if (guess := parameter.guess) and spec.mean is None:
            if not parameter.uncertainty:
                default = Prior(*parameter.bounds, *guess)
            if spec.value is None and spec.sd is None:
                start = guess.value
        if parameter.logarithmic:
            default = replace(default, axis="log")
        prior = _specified_prior(name, parameter, spec, default, start)
        if not prior.low <= start <= prior.high:
            if spec.value is not None:
                raise InputError(
                    f"{name} starts at {start:g}, outside its bounds {prior.low:g} to {prior.high:g}. "
                    f"Change the value, or min and max under [parameters.{name}] in a study."
                )
            middle = (prior.low + prior.high) / 2
            start = middle if math.isfinite(middle) else min(max(start, prior.low), prior.high)
        if name not in self._noise_priors or prior.axis != default.axis:
            size = max(abs(start), parameter.scale or 0) or prior.width or min(prior.high - prior.low, 1.0)
            prior = replace(prior, scale=spec.scale or size)
        if name not in self._noise_priors:
            return Unknown(name, parameter, prior, start, "model")
        return Unknown(name, parameter, prior, start, "scatter" if name in self._scatters else "noise")


def _follows(block: Block, name: str, others: set[str]) -> bool:
    """Whether a rule of the block's model computes a parameter from any of `others`."""
    ruled = [own for own, item in block.model.parameters.items() if item.rule and block.names[own] == name]
    values = block.model.resolve(block.given(dict.fromkeys(others, math.nan)))
    return any(math.isnan(values[own]) for own in ruled)


def _identity(parameter: Parameter) -> tuple[str, ...]:
    return (parameter.family or parameter.name, *parameter.owner)


def _turned(parameter: Parameter) -> Parameter:
    """As it is declared with its pair's components swapped. One that would take another value has no such twin."""
    if parameter.reciprocal:
        return parameter
    return replace(
        parameter, family=parameter.mirror or parameter.family or parameter.name, owner=parameter.owner[::-1]
    )


def _joint_names(parameters: Sequence[Parameter]) -> dict[tuple[str, ...], str]:
    own_names, bearers = defaultdict(set), defaultdict(set)
    for parameter in parameters:
        own_names[_identity(parameter)].add(parameter.name)
        bearers[parameter.name].add(_identity(parameter))
    names = {}
    for identity, (name, *others) in own_names.items():
        (family, *owner) = identity
        names[identity] = qualified(
            family if others else name, owner if others or len(bearers[name]) > 1 else ()
        )
    return names


def _merged(name: str, first: Parameter, second: Parameter) -> Parameter:
    """One parameter as two models declare it. What either knows of it beforehand is kept."""
    if first.unit != second.unit:
        raise InputError(f"{name} has different units in two models. Give one another name with `rename`.")
    return replace(
        first if first.uncertainty or not second.uncertainty else second, main=first.main or second.main
    )


def _specified_prior(
    name: str, parameter: Parameter, spec: ParameterSpec, default: Prior, start: float
) -> Prior:
    def read(key: str, fallback: float) -> float:
        given = getattr(spec, key)
        return fallback if given is None else read_quantity(given, parameter.unit, f"{name}.{key}")

    positive = parameter.positive or default.axis != "linear" or spec.prior in ("lognormal", "loguniform")
    floor = 0.0 if positive else -math.inf
    low, high = read("min", max(default.low, floor)), read("max", default.high)
    if low < floor or (spec.prior == "loguniform" and low <= 0):
        raise InputError(f"{name}: min = {low:g} is impossible, as it must stay above zero. Raise min.")
    if low >= high:
        raise InputError(f"{name}: min ({low:g}) is not below max ({high:g}). Correct the bounds.")
    kind = spec.prior or ("normal" if spec.sd is not None or spec.mean is not None else None)
    if kind is None:
        return replace(default, low=low, high=high)
    if kind in ("uniform", "loguniform"):
        if spec.sd is not None or spec.mean is not None:
            raise InputError(
                f'{name}: a {kind} prior takes no mean or sd. Remove them, or use prior = "normal".'
            )
        return Prior(low, high, axis="log" if kind == "loguniform" else "linear")

    centre = read("mean", start)
    if spec.sd is None:
        width = (parameter.uncertainty or 0) / (abs(centre) or 1 if kind == "lognormal" else 1)
    elif kind == "lognormal":
        width = read_quantity(spec.sd, "", f"{name}.sd, which is that of the logarithm")
    elif str(spec.sd).endswith("%"):
        width = read_quantity(spec.sd, "", f"{name}.sd") * abs(centre)
    else:
        width = read_quantity(spec.sd, parameter.unit, f"{name}.sd", difference=True)
    if width <= 0 or (kind == "lognormal" and centre <= 0):
        needs = "an sd and a mean" if kind == "lognormal" else "an sd"
        raise InputError(
            f"{name}: a {kind} prior needs {needs} above zero. Give it under [parameters.{name}]."
        )
    return Prior(low, high, centre, width, "log" if kind == "lognormal" else "linear")

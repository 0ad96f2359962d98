"""Quantities computed from the parameters, and values from elsewhere to set beside them."""

import re
import tomllib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from phasefit.arrays import Numeric
from phasefit.data import units
from phasefit.data.conditions import Conditions
from phasefit.data.properties import Property
from phasefit.declarations import qualified
from phasefit.inference.block import Block, Scope
from phasefit.inference.expressions import Curve, Expression
from phasefit.inference.problem import Problem
from phasefit.models.base import properties_of
from phasefit.results.fit_summary import Reference
from phasefit.studies.schema import Study


class Formula(NamedTuple):
    unit: str
    meaning: str
    compute: Callable[[Scope], Numeric]
    is_temperature: bool = False
    solved: bool = False


def formulas(problem: Problem, study: Study) -> dict[str, Formula]:
    """Tied parameters, ratios to combining rules, what the models offer, and what the study asks for."""
    declared = problem.unknowns.declared
    found = {
        name: Formula(declared[name].unit, f"= {expression.text}", _lookup(name))
        for name, expression in problem.unknowns.tied.items()
    }
    curves: dict[str, Curve] = {}
    curve_units = {}
    for block, suffix in _systems(problem):
        for own, name in _ruled(problem, block):
            found[f"{name}_over_rule"] = Formula("", f"{name} over its combining rule", _ratio(block, own))
        with np.errstate(all="ignore"):
            offered = block.model.derived(block.model.resolve(block.given(problem.scope(problem.start))))
        for index, item in enumerate(offered):
            if item.name + suffix not in problem.names:
                found[item.name + suffix] = Formula(
                    item.unit, item.meaning, _offered(block, index), item.is_temperature, item.solved
                )
        for observable in properties_of(block.model):
            if observable.conditions == ("T",):
                curves[observable.name + suffix] = _curve(block, observable)
                curve_units[observable.name + suffix] = block.dataset.unit(block.dataset.column(observable))

    for name, section in study.derived.items():
        expression = Expression(section.expr, curves)
        problem.unknowns.read_by(expression)
        call = re.fullmatch(r"\s*(\w+)\([^()]*\)\s*", section.expr)
        unit = section.unit or (curve_units.get(call[1], "") if call else "")
        found[name] = Formula(unit, f"= {section.expr}", _with_defaults(problem, expression))
    return found


def references(problem: Problem, study: Study, best: Scope) -> Iterator[Reference]:
    """The combining rule's value and the published values of each fitted parameter."""
    shipped = tomllib.loads(Path(__file__).with_name("published.toml").read_text("utf-8"))["value"]
    declared = problem.unknowns.declared
    listed = [(item.parameter, item.value, item.source) for item in study.published]
    for block, _ in _systems(problem):
        for own, name in _ruled(problem, block):
            yield Reference(parameter=name, kind="rule", value=_rule(block, own, best), source="")
        system = (block.model.name, [block.dataset.solute, block.dataset.solvent])
        ours = [item for item in shipped if (item["model"], item["pair"]) == system]
        listed += [(block.names[item["parameter"]], item["value"], item["source"]) for item in ours]
    for name, value, source in dict.fromkeys(listed):
        if name in problem.names:
            number = units.read_quantity(value, declared[name].unit, f"The published {name}")
            yield Reference(parameter=name, kind="published", value=number, source=source)


def _systems(problem: Problem) -> list[tuple[Block, str]]:
    """One block for each distinct set of model parameters, with the suffix that tells it from the rest."""
    distinct: dict[tuple[str, ...], Block] = {}
    for block in problem.blocks:
        distinct.setdefault(tuple(block.names[name] for name in block.model.parameters), block)
    blocks = list(distinct.values())
    if len(blocks) == 1:
        return [(blocks[0], "")]
    pairs = [f"{block.dataset.solute}_{block.dataset.solvent}" for block in blocks]
    labels = pairs if len(set(pairs)) == len(pairs) else [block.label for block in blocks]
    return [(block, "_" + qualified(label, ())) for block, label in zip(blocks, labels, strict=True)]


def _ruled(problem: Problem, block: Block) -> list[tuple[str, str]]:
    ruled = [name for name, item in block.model.parameters.items() if item.rule and len(item.owner) == 2]
    return [(name, block.names[name]) for name in ruled if block.names[name] in problem.names]


def _rule(block: Block, own: str, scope: Scope) -> Numeric:
    given = {name: value for name, value in block.given(scope).items() if name != own}
    return block.model.resolve(given)[own] / block.model.parameters[own].factor


def _lookup(name: str) -> Callable[[Scope], Numeric]:
    return lambda scope: scope[name]


def _ratio(block: Block, own: str) -> Callable[[Scope], Numeric]:
    return lambda scope: scope[block.names[own]] / _rule(block, own, scope)


def _offered(block: Block, index: int) -> Callable[[Scope], Numeric]:
    return lambda scope: block.model.derived(block.model.resolve(block.given(scope)))[index].value


def _curve(block: Block, observable: Property) -> Curve:
    def curve(scope: Scope, T: float) -> Numeric:
        value = block.model.compute(observable.name, Conditions({"T": T}), block.given(scope))
        return units.from_si(value, block.dataset.unit(block.dataset.column(observable)))

    return curve


def _with_defaults(problem: Problem, expression: Expression) -> Callable[[Scope], Numeric]:
    """An expression may read a parameter that is neither set nor fitted; its model knows the value."""

    def compute(scope: Scope) -> Numeric:
        complete = dict(scope)
        for block in problem.blocks:
            for own, parameter in block.model.parameters.items():
                if block.names[own] in expression.names - complete.keys():
                    complete[block.names[own]] = (
                        block.model.resolve(block.given(scope))[own] / parameter.factor
                    )
        return expression(complete)

    return compute

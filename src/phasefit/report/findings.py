"""The lines of a verdict in words, and their order: bad news first."""

import math
import tomllib
from collections.abc import Iterable, Sequence
from functools import cache
from pathlib import Path

from jinja2 import DictLoader, Environment, StrictUndefined

from phasefit.report.choice_in_words import form_name
from phasefit.report.numbers import (
    OF_A_PARAMETER,
    chance,
    error_alone,
    number,
    percent,
    plus_minus,
    resolution,
    span,
)
from phasefit.report.subject import naming
from phasefit.report.total_in_words import PART_NAMES, offset_text
from phasefit.results.record import Finding, Summary

_ORDER = ("problem", "answer", "good", "warning", "note")


def worded(findings: Iterable[Finding], summary: Summary) -> list[Finding]:
    """With the text of each from findings.toml, in order, and with nothing said twice."""
    datasets = {item.label: item for item in getattr(summary, "datasets", ())}
    found: dict[str, Finding] = {}
    for item in findings:
        dataset = datasets.get(item.names.get("label", ""))
        text = " ".join(
            _environment()
            .get_template(item.code)
            .render(**item.numbers, **item.names, s=summary, d=dataset)
            .split()
        )
        found.setdefault(text, item.model_copy(update={"text": text}))
    return sorted(found.values(), key=lambda item: _ORDER.index(item.level))


@cache
def _environment() -> Environment:
    catalogue = tomllib.loads(Path(__file__).with_name("findings.toml").read_text("utf-8"))
    environment = Environment(loader=DictLoader(catalogue), undefined=StrictUndefined)
    environment.globals |= {
        item.__name__: item
        for item in (
            chance,
            error_alone,
            math.isnan,
            number,
            percent,
            plus_minus,
            resolution,
            span,
            offset_text,
            form_name,
            naming,
        )
    }
    environment.globals |= {"PART_NAMES": PART_NAMES, "OF_A_PARAMETER": OF_A_PARAMETER}
    return environment


def leading(findings: Sequence[Finding], room: int = 2) -> list[Finding]:
    """What a first screen holds: every problem, the answers, and the weightiest of the rest."""
    vital = [item for item in findings if item.level in ("problem", "answer")]
    # A contradicted constant comes first, then whether the model fits, then the warnings in their order.
    rest = [
        item for item in findings if item not in vital and (item.level == "warning" or item.topic == "fit")
    ]
    rest.sort(key=lambda item: (item.topic != "constant", item.topic not in ("fit", "scatter", "pattern")))
    return vital + rest[: max(room, 5 - len(vital))]

"""The lines of a verdict in words, and their order: bad news first."""

import math
import tomllib
from collections.abc import Iterable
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
    found: dict[str, Finding] = {}
    for item in (in_words(item, summary) for item in findings):
        found.setdefault(item.text, item)
    return sorted(found.values(), key=lambda item: _ORDER.index(item.level))


def in_words(item: Finding, summary: Summary) -> Finding:
    datasets = {dataset.label: dataset for dataset in getattr(summary, "datasets", ())}
    dataset = datasets.get(item.names.get("label", ""))
    text = _environment().get_template(item.code).render(**item.numbers, **item.names, s=summary, d=dataset)
    return item.model_copy(update={"text": " ".join(text.split())})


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

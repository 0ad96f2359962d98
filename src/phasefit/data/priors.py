"""What is known of errors and parameters before a fit: priors.csv, which `make priors` learns from real data."""

import csv
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import NamedTuple

from phasefit.data.sources_of_error import Source

SHIPPED = Path(__file__).with_name("priors.csv")
ASSUMED = "any other"  # the family of models that have no fluid, and of sizes that a study gives
PARAMETERS = "parameters"  # the family of the widths of parameters' priors


class Term(NamedTuple):
    """What has a size of its own."""

    family: str
    source: Source


class LogNormal(NamedTuple):
    median: float
    spread: float  # the standard deviation of the logarithm
    systems: int = 0  # that it was learned from; none if it is assumed


Table = Mapping[Term, LogNormal]


def learned() -> Table:
    return read_priors(SHIPPED)


def width_of(source: Source) -> LogNormal:
    """Its median is the standard deviation of a parameter's prior."""
    return learned()[Term(PARAMETERS, source)]


@cache
def read_priors(path: Path) -> Table:
    sources = {source.label: source for source in Source}
    rows = csv.DictReader(line for line in path.read_text("utf-8").splitlines() if not line.startswith("#"))
    return {
        Term(row["family"], sources[row["source"]]): LogNormal(
            float(row["median"]), float(row["spread"]), int(row["systems"])
        )
        for row in rows
    }

"""What every record shares: it is typed, does not change, and is the JSON of summary.json."""

import math
from typing import Annotated, Any, Literal, NamedTuple, Self

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict


def _finite_or_nan(given: Any) -> Any:
    return math.nan if given is None or (isinstance(given, float) and math.isinf(given)) else given


# A number that is not defined is NaN in a record, and null in its JSON.
Number = Annotated[float, BeforeValidator(_finite_or_nan)]
Interval = tuple[Number, Number]
Level = Literal["problem", "answer", "good", "warning", "note"]


class Record(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    def to_json(self) -> dict[str, Any]:
        """A field that was never given is left out."""
        return dict(plain(self.model_dump(exclude_unset=True)))


class Finding(Record):
    """One line of a verdict. Programs go by its code, its numbers and its names; the text is made from them."""

    level: Level
    topic: str
    text: str = ""
    code: str = ""  # empty in a result of format 1 or 2
    numbers: dict[str, Number] = {}
    names: dict[str, str] = {}


def finding(level: Level, topic: str, code: str, **facts: float | str) -> Finding:
    names = {key: str(item) for key, item in facts.items() if isinstance(item, str)}
    numbers = {key: float(item) for key, item in facts.items() if key not in names}
    return Finding(level=level, topic=topic, code=code, numbers=numbers, names=names)


class Quote(NamedTuple):
    """The figures to quote for one quantity: a standard uncertainty, and a 95 % interval."""

    value: float
    uncertainty: float
    interval: tuple[float, float]


class LeftOut(Record):
    source: str
    reason: str
    rows: list[int]


class Provenance(Record):
    question: str  # a hash of the data and of what was asked of them
    fingerprint: str | None  # a hash of all that decides the answer; None with a user's model
    data_sha256: str
    seed: int
    versions: dict[str, str]
    command: str | None = None


class Summary(Record):
    """What the summaries of a fit and of a comparison share."""

    format: int
    kind: Literal["fit", "comparison"]
    name: str
    title: str
    method: Literal["mcmc", "lsq"]
    n_points: int  # values, of which a row may have several
    n_rows: int = 0  # 0 in a result of format 1 or 2
    converged: bool
    verdict: list[Finding] = []
    warnings: list[str] = []
    excluded: list[LeftOut]

    def findings(self, *levels: Level) -> list[Finding]:
        return [finding for finding in self.verdict if finding.level in levels]

    def judged(self, verdict: list[Finding]) -> Self:
        warnings = [finding.text for finding in verdict if finding.level in ("problem", "warning")]
        return self.model_copy(update={"verdict": verdict, "warnings": warnings})

    def __str__(self) -> str:
        return "\n".join([self.title, *(finding.text for finding in self.verdict)])


def plain(value: Any) -> Any:
    """As strict JSON holds it: what is not finite becomes None."""
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value

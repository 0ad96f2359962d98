"""What a report says before all else: bad news, the parameters, the quality and one thing to do next."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from phasefit.report.findings import in_words
from phasefit.report.next_steps import next_steps
from phasefit.report.numbers import OF_A_PARAMETER, error_alone, plus_minus, span
from phasefit.results.fit_summary import FitSummary, ParameterEstimate
from phasefit.results.record import Finding

_MOST_PROBLEMS, _MOST_VALUES = 2, 6  # that fit beside the diagram
_GRADES = ("poor", "fair", "fits", "not-judged")  # codes of the findings that judge a table, the worst first


class Value(NamedTuple):
    name: str
    value: str
    total: str


@dataclass
class FirstScreen:
    problems: list[Finding]
    values: list[Value]
    further_values: int
    quality: list[Finding]  # one line, unless that is among the problems
    purpose: str
    command: str
    rest: list[Finding]  # all that is not said in full above


def first_screen(summary: FitSummary) -> FirstScreen:
    judged = [item for item in summary.verdict if item.code in _GRADES]
    problems = [item for item in summary.findings("problem") if item not in judged]
    problems.sort(key=lambda item: item.topic != "convergence")
    quality = [_quality(summary, judged)] if judged else []
    if summary.quality == "poor":
        # Only a failure to converge goes before it.
        problems.insert(0 if summary.converged else 1, quality.pop())
    elif not summary.converged:
        quality = []  # of numbers that are not to be used
    problems = problems[:_MOST_PROBLEMS]
    values = [_value(name, entry) for name, entry in summary.model_parameters.items()]
    said = [*problems, *(item for item in summary.verdict if item.code in ("value", "two-uncertainties"))]
    steps = next_steps(summary, Path("RESULT"))
    return FirstScreen(
        problems,
        values[:_MOST_VALUES],
        max(len(values) - _MOST_VALUES, 0),
        quality,
        *(steps[0] if steps else _last_resort(summary)),
        [item for item in summary.verdict if item not in said],
    )


def _quality(summary: FitSummary, judged: list[Finding]) -> Finding:
    """Of the worst table, and the largest of those."""
    sizes = {item.label: item.n_points for item in summary.datasets}
    worst = min(judged, key=lambda item: (_GRADES.index(item.code), -sizes[item.names["label"]]))
    facts = {"names": worst.names | {"grade": worst.code}, "numbers": {"tables": len(judged)}}
    return in_words(worst.model_copy(update={"code": "in-one-line", **facts}), summary)


def _value(name: str, entry: ParameterEstimate) -> Value:
    value, error, _ = entry.quote
    total = ""
    if entry.total_sd > 0:
        ends = span(entry.total_interval, entry.total_sd, entry.unit)
        total = f"in total ± {error_alone(value, entry.total_sd)} {entry.unit}".strip() + f" (95 %: {ends})"
    return Value(name, plus_minus(value, error, entry.unit, entry.total_sd / OF_A_PARAMETER), total)


def _last_resort(summary: FitSummary) -> tuple[str, str]:
    if summary.findings("problem"):
        return "Check how the table was read", "phasefit check RESULT"
    if summary.model_parameters:
        return "Choose what to measure next", "phasefit suggest RESULT"
    return "See what you can ask of this fit", "phasefit predict --help"

"""What to run after a fit, by what its verdict says."""

import shlex
from pathlib import Path
from typing import NamedTuple

from phasefit.report.constants_in_words import settings_that_test
from phasefit.results.comparison_summary import ComparisonSummary
from phasefit.results.fit_summary import FitSummary


class Step(NamedTuple):
    purpose: str
    command: str


def next_steps(summary: FitSummary | ComparisonSummary, out: Path) -> list[Step]:
    """The most pressing first. A fit with no fault leads on to its uses."""
    place, topics = shlex.quote(str(out)), {item.topic for item in summary.findings("problem", "warning")}
    if isinstance(summary, ComparisonSummary):
        best = [summary.folders.get(entry.name) for entry in summary.ranked[:1]]
        return [
            Step("See the best fit", f"phasefit report {shlex.quote(str(out / 'variants' / name))}")
            for name in best
            if name
        ]
    first, found = summary.datasets[0], []
    for item in summary.contradictions:
        if item.test and not item.adopted:
            refit = f"phasefit fit {place} {settings_that_test(item)} --out {shlex.quote(f'{out}-constant')}"
            found.append(Step(f"Test the {item.constant} of {item.substance}", refit))
    if not summary.converged and summary.sampler:
        found.append(
            Step(
                "Sample for longer",
                f"phasefit fit {place} --max-steps {4 * summary.sampler.max_steps} --out {place}",
            )
        )
    causes = {
        item.names["cause"]: item.names["suspect"]
        for item in summary.findings("problem")
        if "cause" in item.names
    }

    def again(purpose: str, flags: str, suffix: str) -> None:
        found.append(Step(purpose, f"phasefit fit {place} {flags} --out {shlex.quote(f'{out}-{suffix}')}"))

    if "laboratory" in causes:
        again("Test that laboratory", f"--where {shlex.quote('lab!=' + causes['laboratory'])}", "without")
    if ("outlier" in topics or "rows" in causes) and not first.noise.tails:
        again("Discount outliers", "--robust", "robust")
    if (
        topics & {"misfit", "validity", "unreached"}
        and first.solute
        and first.usual_miss > 0
        and not summary.choice
    ):
        again("Choose a better model", "--model auto", "auto")
    if not summary.sampler and summary.converged and summary.model_parameters:
        found.append(Step("Sample the posterior", f"phasefit fit {place} --method mcmc --out {place}"))
    for program, setting in summary.exports.items() if not summary.findings("problem") else ():
        if setting:
            refit = f"phasefit fit {place} --set {setting} --out {shlex.quote(f'{out}-export')}"
            found.append(Step("To export the model, fit it in the form that other programs have", refit))
        else:
            found.append(Step("Take the model away", f"phasefit export {place} --to {program}"))
    return found

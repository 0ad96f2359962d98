"""What a fit does for a user's model: finds its scales, spreads its calls, and says how it behaved."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from phasefit.errors import InputError
from phasefit.inference import surrogate
from phasefit.inference.emulation import LIMIT, Check
from phasefit.inference.problem import Problem
from phasefit.inference.scales import odd_scales
from phasefit.models.base import caller_of
from phasefit.models.caller import Caller
from phasefit.progress import Progress
from phasefit.results.fit_summary import Emulation
from phasefit.results.record import Finding, finding
from phasefit.studies.case import Case
from phasefit.workers import LOST, Failure, Workers


def callers(problem: Problem) -> list[Caller]:
    return [caller for caller in dict.fromkeys(caller_of(block.model) for block in problem.blocks) if caller]


def with_scales(case: Case) -> tuple[Case, Problem]:
    """They are kept in the study, so that a saved result has the coordinates that its fit had."""
    problem = case.problem()
    given = {name: section.plain() for name, section in case.study.parameters.items()}
    found = odd_scales(problem) if any(not caller.fewest for caller in callers(problem)) else {}
    scales = {name: {"scale": scale, **given.get(name, {})} for name, scale in found.items()}
    if not scales:
        return case, problem
    case = case.changed({"parameters": scales})
    return case, case.problem()


def spread_calls(problem: Problem, workers: Workers, progress: Progress | None) -> None:
    def spread(jobs: Sequence[Callable[[], Any]]) -> list[Any]:
        done: dict[int, Any] = {}
        for index, outcome in (workers if len(jobs) > 1 else Workers(1)).run(dict(enumerate(jobs))):
            # The model's own errors come back as text. This one would otherwise pass for "no solution".
            if isinstance(outcome, Failure) and outcome.kind != LOST and not outcome.bad_input:
                raise InputError(
                    f"The model cannot run on a worker ({outcome.message}). Fit without --jobs and --scheduler."
                )
            done[index] = outcome.message if isinstance(outcome, Failure) else outcome
            if progress and len(jobs) > 12 and all(caller.sparing for caller in callers(problem)):
                progress("calling the model", len(done), len(jobs))
        return [done[index] for index in range(len(jobs))]

    for caller in callers(problem):
        caller.spread = spread if workers.jobs != 1 or workers.scheduler or progress else None


def emulation(problem: Problem, check: Check) -> Emulation:
    return Emulation(
        used=check.passed,
        rounds=check.rounds,
        output_error=check.output_error,
        density_error=check.density_error,
        calls=check.calls + sum(caller.calls for caller in callers(problem)),
        seconds_per_call=sum(caller.seconds for caller in callers(problem)),
    )


def behaviour(problem: Problem, done: Emulation | None) -> Iterator[Finding]:
    if failed := [caller for caller in callers(problem) if caller.failures]:
        count = sum(caller.failures for caller in failed)
        yield finding("warning", "raised", "raised", count=count, first=failed[0].first_failure)
    if done and not problem.is_slow:
        yield finding("note", "emulator", "surrogate", limit=surrogate.LIMIT)
    elif done and done.used:
        yield finding("note", "emulator", "emulated", limit=LIMIT)
    elif done:
        yield finding("warning", "emulator", "emulator-failed")

"""`phasefit fit` and `phasefit report`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from phasefit.cli import options, terminal
from phasefit.progress import watched_by

if TYPE_CHECKING:
    from phasefit.data.display import Display
    from phasefit.results.comparison_summary import ComparisonSummary
    from phasefit.results.fit_summary import FitSummary
    from phasefit.results.record import Finding, Level

Sources = Annotated[
    list[str],
    typer.Argument(
        metavar="SOURCE",
        help="A shipped study (co2-h2), a study file, dataset ids, data files, or a folder of studies.",
    ),
]


@options.with_settings(options.QUESTION, options.EFFORT)
def fit(
    sources: Sources,
    settings: dict[str, Any],
    out: options.Out = None,
    force: options.Force = False,
    no_report: options.NoReport = False,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print summary.json, and nothing else, on standard output.")
    ] = False,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Fit, and write the result and its report.

    Several datasets or files are fitted together. Flags override a study's settings; --where adds to its own.
    """
    from phasefit.data.display import Display
    from phasefit.studies import run_fit
    from phasefit.studies.run import Run
    from phasefit.studies.run_folder import is_folder_of_studies
    from phasefit.studies.sources import gather
    from phasefit.workers import Workers

    run = Run(Workers(jobs, scheduler), out, force, not no_report, command=options.command_line())
    if len(sources) == 1 and is_folder_of_studies(Path(sources[0])):
        return _fit_folder(Path(sources[0]), settings, run, as_json)

    asked = gather(sources, settings)
    out = out or Path("results", asked.study.name)
    with terminal.progress_bar() as progress:
        case = run_fit.prepare(asked, progress)
        with watched_by(progress):
            result, reused = run_fit.run_into(
                case,
                out,
                force=force,
                report=run.report,
                progress=progress,
                command=run.command,
                workers=Workers(jobs or 1, scheduler),
            )
    if reused:
        terminal.say(f"{out} already holds this result; --force would fit it again.", stderr=True)
    elif result.summary.sampler and (step := result.summary.sampler.resumed_at_step):
        terminal.say(f"Continued an unfinished run from step {step}.", stderr=True)
    if "free" not in settings:
        for name in settings.get("set", {}).keys() & result.summary.parameters.keys():
            terminal.say(
                f"{name} is fitted, so --set gave only its start; --free none would fix it.", stderr=True
            )
    if asked.study.has_variants:
        terminal.say(
            "Only the study's base settings were fitted; `phasefit compare` ranks its variants.", stderr=True
        )
    return conclude(result.summary, out, run.report, as_json, Display.of(case.study.units, case.datasets[0]))


def conclude(
    summary: "FitSummary | ComparisonSummary",
    out: Path,
    report: bool,
    as_json: bool,
    display: "Display | None" = None,
) -> None:
    """Print a fit or a comparison, and exit with 3 if it did not converge."""
    from phasefit.report import tables
    from phasefit.report.constants_in_words import substance_lines
    from phasefit.report.next_steps import next_steps
    from phasefit.report.subject import rows
    from phasefit.results.fit_summary import FitSummary

    if as_json:
        terminal.show_json(summary.to_json())
        terminal.show_findings(summary.findings("problem"), stderr=True)
    else:
        terminal.say(f"{summary.title} ({rows(summary.n_rows)})" if summary.n_rows else summary.title, "bold")
        for line in substance_lines(summary.substances if isinstance(summary, FitSummary) else []):
            terminal.say(line)
        terminal.say()
        terminal.show_findings(_news(summary, "problem", "answer", "warning"))
        for step in next_steps(summary, out):  # outside the findings' grid, which would break a command
            terminal.say(f"Next  {step.purpose}: {step.command}", "cyan")
        terminal.show_table(tables.brief(summary, display))
        if isinstance(summary, FitSummary) and summary.choice:
            terminal.say()
            terminal.show_table(tables.choice(summary))
        terminal.say()
        terminal.show_findings(summary.findings("good", "note"))
        terminal.say(f"\nReport: {out / 'report.html'}" if report else f"\nResult: {out}")
    if not summary.converged:
        raise typer.Exit(3)


def _news(summary: "FitSummary | ComparisonSummary", *levels: "Level") -> "list[Finding]":
    """What the two uncertainties mean is the same at every fit, and is left to the report."""
    return [item for item in summary.findings(*levels) if item.topic != "meaning"]


def _fit_folder(studies: Path, settings: dict[str, Any], run: Any, as_json: bool) -> None:
    from phasefit.studies.run_folder import run_folder
    from phasefit.workers import Failure

    with terminal.progress_bar() as run.progress:
        outcomes = run_folder(studies, settings, run)
    failed = {name: item.message for name, item in outcomes.items() if isinstance(item, Failure)}
    done = {name: item.summary for name, item in outcomes.items() if not isinstance(item, Failure)}
    if as_json:
        terminal.show_json({n: {"error": failed[n]} if n in failed else done[n].to_json() for n in outcomes})
    else:
        for name in outcomes:
            terminal.say(name, "bold")
            if name in failed:
                terminal.show_marked([("problem", failed[name])])
            else:
                terminal.show_findings(_news(done[name], "problem", "answer"))
        terminal.say(f"\nResults: {run.out or 'results'}")
    if failed:
        raise typer.Exit(2)
    if not all(summary.converged for summary in done.values()):
        raise typer.Exit(3)


def report(
    result: Annotated[Path, typer.Argument(metavar="RESULT", help="A result or comparison folder.")],
    units: options.Units = None,
    figures: Annotated[
        str | None,
        typer.Option(metavar="svg|pdf|png", help="Also save each figure and its numbers, in RESULT/figures."),
    ] = None,
) -> None:
    """Draw a report again, without refitting."""
    from phasefit.api.comparison import load_either

    outcome = load_either(result)
    if figures:
        saved = outcome.figures(result / "figures", format=figures, units=units)
        terminal.say(f"Figures: {len(saved)} in {result / 'figures'}, each with a CSV of its numbers")
    with terminal.progress_bar() as progress, watched_by(progress):
        page = outcome.report(result / "report.html", units=units)
    terminal.say(f"Report: {page}")

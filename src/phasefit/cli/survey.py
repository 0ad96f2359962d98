"""`phasefit survey`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from phasefit.cli import options, terminal

_MOST_SHOWN = 30


@options.with_settings(options.QUESTION, options.EFFORT)
def survey(
    paths: Annotated[
        list[Path], typer.Argument(metavar="PATH", help="Data files, folders, or tar and zip archives.")
    ],
    settings: dict[str, Any],
    out: Annotated[Path, typer.Option(help="Where the results go.", metavar="DIR")] = Path(
        "results", "survey"
    ),
    force: Annotated[bool, typer.Option("--force", help="Fit again what is already done.")] = False,
    no_report: Annotated[bool, typer.Option("--no-report", help="Skip each fit's own report.")] = False,
    as_json: options.Json = False,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Fit every usable table in files, folders or archives.

    Run it again to go on where it stopped. With --solute and --solvent, it also fits all their tables together.
    """
    from phasefit.report.survey import shown, tally
    from phasefit.studies.run import Run
    from phasefit.studies.run_survey import JOINT, run_survey
    from phasefit.workers import Workers

    run = Run(Workers(jobs, scheduler), out, force, not no_report, command=options.command_line())
    with terminal.progress_bar() as run.progress:
        entries = run_survey(paths, settings, run)
    if as_json:
        return terminal.show_json([entry.to_json() for entry in entries])
    terminal.say(tally(entries), "bold")
    read = [entry for entry in entries if entry.status != "refused"] or entries
    if len(read) <= _MOST_SHOWN:
        rows = [["File", "System", "Result", "Fits"]]
        for entry in read:
            fits = {True: "yes", False: "no", None: ""}[entry.fits]
            result = entry.reason or "; ".join(shown(entry))
            rows.append([entry.file, entry.system, result, fits])
        terminal.show_table(rows)
    if entries[-1].file == JOINT and entries[-1].folder:
        terminal.say(f"\nThe joint study: {out / entries[-1].folder}")
    terminal.say(f"\nSurvey: {out / 'survey.html'}")

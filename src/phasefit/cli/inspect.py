"""`phasefit check` and `phasefit init`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from phasefit.bundled import shipped_studies
from phasefit.cli import options, terminal
from phasefit.errors import InputError

_FIRST_ROWS = 8

Files = Annotated[list[str], typer.Argument(metavar="FILE", help="A data file, a dataset id or a study.")]


@options.with_settings(options.QUESTION)
def check(sources: Files, settings: dict[str, Any]) -> None:
    """Show how a data file or a study is understood."""
    from phasefit.data.options import ReadOptions
    from phasefit.data.reading import is_thermoml, list_thermoml
    from phasefit.measurements.registry import KINDS
    from phasefit.report.subject import naming
    from phasefit.studies import preview
    from phasefit.studies.sources import gather

    path = Path(sources[0])
    if is_thermoml(path):
        _show_frame(list_thermoml(path, ReadOptions(KINDS)))
        if not settings:
            terminal.say("\nChoose with --data-set N, or with --solute and --solvent, to see the rows.")
            return
        terminal.say()

    case = gather(sources, settings)
    warnings = preview.warnings(case)
    for line in preview.substances(case):
        terminal.say(line)
    for dataset in case.datasets:
        system = " in ".join(filter(None, (dataset.solute, dataset.solvent))) or "species not named"
        system = " + ".join(dataset.components) if dataset.others else system
        terminal.say(
            f"{dataset.id}: {system}; {len(dataset.used)} of {len(dataset.frame)} rows to fit", "bold"
        )
        for note in dataset.notes:
            terminal.say(f"  {naming(note, [dataset])}")
        rows = preview.shown_rows(dataset).drop(columns="source")
        _show_frame(rows.head(_FIRST_ROWS) if rows["excluded"].any() else rows.head(_FIRST_ROWS).iloc[:, :-1])
        terminal.say(f"... and {len(rows) - _FIRST_ROWS} more rows\n" if len(rows) > _FIRST_ROWS else "")
    for line in preview.plan(case):
        terminal.say(line)
    terminal.show_warnings(warnings)


@options.with_settings(options.QUESTION)
def init(
    sources: Files,
    settings: dict[str, Any],
    out: Annotated[
        Path | None, typer.Option(help="The study file (default NAME.toml).", metavar="FILE")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Overwrite it if it exists.")] = False,
) -> None:
    """Write a commented study file to start from.

    Given a shipped study's name, it writes a copy to edit.
    """
    from phasefit.files import write_atomic
    from phasefit.studies.preview import starter_study
    from phasefit.studies.sources import find_study, gather

    case = gather(sources, settings)
    out = out or Path(f"{case.study.name}.toml")
    if out.suffix != ".toml":
        raise InputError(f"A study's name ends in .toml. Use --out {out.stem}.toml.")
    if out.exists() and not force:
        raise InputError(f"{out} already exists. Choose another --out, or overwrite it with --force.")
    if not any(map(find_study, sources)):
        text = starter_study(case, sources, settings, out)
    elif len(sources) == 1 and sources[0] in shipped_studies() and not settings:
        text = shipped_studies()[sources[0]].read_text("utf-8")
    else:
        raise InputError(
            "Give data files or dataset ids, or the name of a shipped study with no other flags."
        )
    write_atomic(out, text)
    terminal.say(f"Wrote {out}. Edit it, then run: phasefit fit {out}")


def _show_frame(frame: Any) -> None:
    cells = frame.map(lambda cell: f"{cell:.6g}".replace("nan", "") if isinstance(cell, float) else cell)
    terminal.show_table([list(frame), *cells.to_numpy().tolist()])

"""`phasefit export`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from phasefit.cli import terminal


def export(
    result: Annotated[Path, Argument(metavar="RESULT", help="A result folder.")],
    to: Annotated[
        str,
        Option(
            metavar="PROGRAM",
            help="teqp, thermo, coolprop, feos, clapeyron; a table for aspen, dwsim or chemsep; "
            "or a cubic's equations.",
        ),
    ],
    draws: Annotated[
        int | None, Option(metavar="N", help="So many parameter sets from the posterior.")
    ] = None,
    out: Annotated[
        Path | None,
        Option(metavar="PATH", help="A file (default: print it), or a folder for FeOs or Clapeyron."),
    ] = None,
    solute: Annotated[str | None, Option(metavar="X", help="Choose a system of a joint fit.")] = None,
    solvent: Annotated[str | None, Option(metavar="Y", help="Likewise.")] = None,
    dataset: Annotated[str | None, Option(metavar="ID", help="Choose a dataset of a joint fit.")] = None,
    force: Annotated[bool, Option("--force", help="Overwrite what is not an earlier export.")] = False,
) -> None:
    """Write the fitted model for another program, with its constants, range and uncertainty."""
    from phasefit.api.result import load_result
    from phasefit.export import files

    content = load_result(result).export(to, draws=draws, solute=solute, solvent=solvent, dataset=dataset)
    if out is None and (page := files.page_of(content)):  # which has its warnings
        for line in page.splitlines():
            terminal.say(line)
        return None
    terminal.show_warnings(files.warnings_of(content), stderr=True)
    if out is None and not files.is_folder(content):
        return terminal.show_json(content)
    files.write(content, out := out or result / to.lower().removesuffix(".jl"), force)
    terminal.say(f"Exported: {out}")

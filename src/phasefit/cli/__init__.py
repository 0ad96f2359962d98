"""The `phasefit` command. Each module here imports the numeric stack only once a command runs."""

import atexit
import gc
import os
import sys
from typing import Annotated

import typer

from phasefit.cli import browse, compare, export, fit, inspect, predict, suggest, survey
from phasefit.errors import InputError
from phasefit.version import __version__

app = typer.Typer(
    add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
)
for _command in (
    *(fit.fit, compare.compare, predict.predict, suggest.suggest, fit.report, survey.survey, export.export),
    *(
        inspect.check,
        inspect.init,
        browse.datasets,
        browse.models,
        browse.species,
        browse.studies,
        browse.reproduce,
    ),
):
    app.command()(_command)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"phasefit {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Fit interaction parameters to phase-equilibrium data, and know how well they are known.

    Try: phasefit fit co2-h2

    Exit status: 0 done, 2 bad input, 3 the fit did not converge.
    """


def main() -> None:
    # The arrays are small, so threads in the linear algebra only get in each other's way.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Sweeping the libraries' own objects for garbage, as they load and again on exit, is a fifth of a short run.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    try:
        app(prog_name="phasefit")
    except InputError as error:
        _stop(str(error))
    except OSError as error:
        _stop(f"{error}. Check the path, its permissions and the free space.")


def _stop(message: str) -> None:
    from phasefit.cli.terminal import printable

    print(f"Error: {printable(message)}", file=sys.stderr)
    sys.exit(2)

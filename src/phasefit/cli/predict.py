"""`phasefit predict`."""

import shlex
import sys
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from phasefit.cli import options, terminal
from phasefit.errors import InputError
from phasefit.progress import watched_by

_VALUES = "A value with its unit, or a range start:stop:count. Repeatable."


def predict(
    result: Annotated[Path, Argument(metavar="RESULT", help="A result or comparison folder.")],
    temperature: Annotated[
        list[str] | None, Option("--T", metavar="VALUE", help=f"'45 K', '40:60:5 K'. {_VALUES}")
    ] = None,
    pressure: Annotated[
        list[str] | None, Option("--p", metavar="VALUE", help="'20 bar', '5:50:10 atm'.")
    ] = None,
    level: Annotated[
        list[str] | None,
        Option("--y", metavar="VALUE", help="The impurity level: '5 ppm', '1:300:12 log ppm'."),
    ] = None,
    liquid: Annotated[
        list[str] | None, Option("--x", metavar="VALUE", help="The liquid's mole fraction, 0.3, or '30 wt%'.")
    ] = None,
    feed: Annotated[
        list[str] | None,
        Option("--z", metavar="A;B;C", help="A feed of three or more components: '0.2;0.3;0.5'."),
    ] = None,
    at: Annotated[
        Path | None, Option(metavar="FILE", help="A table of conditions, with headers as for data.")
    ] = None,
    condition: Annotated[
        list[str] | None, Option(metavar="NAME=VALUE", help="Another condition, such as solid_share=0.5.")
    ] = None,
    quantity: Annotated[
        str | None, Option(metavar="NAME", help="Another observable of the model, such as B12.")
    ] = None,
    confidence: Annotated[
        float, Option(metavar="SHARE", help="For the highest allowed impurity level.")
    ] = 0.95,
    solute: options.JointSolute = None,
    solvent: Annotated[
        str | None, Option(metavar="Y", help="Likewise; or a mixture: 'CH4=0.9,N2=0.1'.")
    ] = None,
    components: Annotated[
        str | None, Option(metavar="A;B;C", help="A mixture of the fitted substances and others.")
    ] = None,
    values: Annotated[
        list[str] | None,
        Option("--set", metavar="NAME=VALUE", help="A pair of the mixture: k_CO2_N2=-0.01±0.02."),
    ] = None,
    using: Annotated[
        list[Path] | None, Option(metavar="RESULT", help="Another fit, for a pair of the mixture.")
    ] = None,
    dataset: options.JointDataset = None,
    plot: Annotated[
        Path | None, Option(metavar="FILE", help="Also draw them, as .png, .svg or .pdf.")
    ] = None,
    units: options.Units = None,
    as_csv: options.Csv = False,
    as_json: options.Json = False,
) -> None:
    """Predict from a fit. The conditions that you give choose the question.

    \b
    A solid in a fluid:
    --T and --p       solubility, enhancement factor, highest allowed level
    --p and --y       frost point
    --T, --p and --y  margin in kelvin, probability of freeze-out
    --T               pressure of least solubility

    \b
    A liquid and its vapour:
    --T or --p, --x   bubble point, with the vapour
    --T or --p, --y   dew point, with the liquid
    --T or --p        azeotrope

    \b
    Three or more components, where --x, --y and --z are written '0.2;0.3;0.5':
    --T or --p, --x   bubble point; with --y, dew point
    --T, --p and --z  flash
    --T and --z       two liquids, distribution ratios, selectivities

    \b
    A solid in a liquid: --T for the solubility, --x for the melting temperature.
    Two liquids: --T for both compositions.
    Henry constants: --T for H and V.
    """
    from phasefit.api.comparison import load_either
    from phasefit.report import prediction_text
    from phasefit.results.csv_files import to_csv
    from phasefit.results.record import plain

    if as_csv and as_json:
        raise InputError("--csv and --json both print the answer. Choose one.")
    if plot:
        from phasefit.report.figure_files import check_format, save_figure

        check_format(plot)
    asked: dict[str, Any] = {
        "T": temperature or None,
        "p": pressure or None,
        "y": level or None,
        "x": liquid or None,
        "z": feed or None,
    }
    asked |= options.pairs(condition, "--condition")
    choice = {"solute": solute, "solvent": solvent, "components": components, "dataset": dataset}
    asked |= {"set": options.pairs(values, "--set"), "using": using, "envelope": bool(plot), "units": units}
    with terminal.progress_bar() as progress, watched_by(progress):
        table = load_either(result).predict(**asked | choice, at=at, quantity=quantity, confidence=confidence)
    if plot:
        from phasefit.report.prediction_figure import prediction_figure

        save_figure(prediction_figure(table), plot, with_numbers=False)

    terminal.show_warnings(table.attrs["warnings"], stderr=as_csv or as_json)
    question = shlex.join(word for word in sys.argv[2:] if Path(word) != result)
    remedies = prediction_text.remedies(table, str(result), question)
    table.attrs["warnings"] += remedies
    if as_csv or as_json:
        terminal.show_warnings(remedies, stderr=True)
    if as_csv:
        print(to_csv(table), end="")
    elif as_json:
        terminal.show_json(plain(prediction_text.as_records(table)))
    else:
        for rows, notes in prediction_text.as_tables(table):
            terminal.show_warnings([*notes, *remedies])
            terminal.show_table(rows)
            remedies = []
        terminal.show_table(prediction_text.pair_table(table))
        terminal.say("\n" + prediction_text.LEGEND)
    if plot:
        terminal.say(f"Plot: {plot}", stderr=as_csv or as_json)

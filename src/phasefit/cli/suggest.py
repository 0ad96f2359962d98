"""`phasefit suggest`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from phasefit.cli import options, terminal
from phasefit.errors import InputError
from phasefit.progress import watched_by


def _condition(flag: str, example: str) -> Any:
    return Option(flag, metavar="VALUE", help=f"Of the prediction to narrow, as for predict: {example}.")


def suggest(
    result: Annotated[Path, Argument(metavar="RESULT", help="A result folder.")],
    n: Annotated[int, Option("--n", metavar="N", help="How many states to choose.")] = 3,
    among: Annotated[
        Path | None, Option(metavar="FILE", help="A table of candidates, with headers as for data.")
    ] = None,
    target: Annotated[
        str | None,
        Option("--for", metavar="NAME", help="A parameter or a prediction: k12, hE, 'frost point'."),
    ] = None,
    temperature: Annotated[list[str] | None, _condition("--T", "'45 K', '40:60:5 K'")] = None,
    pressure: Annotated[list[str] | None, _condition("--p", "'40 bar'")] = None,
    level: Annotated[list[str] | None, _condition("--y", "'300 ppm'")] = None,
    liquid: Annotated[list[str] | None, _condition("--x", "0.3")] = None,
    feed: Annotated[list[str] | None, _condition("--z", "'0.2;0.3;0.5'")] = None,
    condition: Annotated[
        list[str] | None, Option(metavar="NAME=VALUE", help="Another condition of the prediction.")
    ] = None,
    at: Annotated[Path | None, Option(metavar="FILE", help="A table of the prediction's conditions.")] = None,
    within: Annotated[
        list[str] | None,
        Option(
            metavar="NAME=LOW:HIGH", help="Where you can measure: 'T=250:320 K', 'p=:50 bar'. Repeatable."
        ),
    ] = None,
    measure: Annotated[
        list[str] | None, Option(metavar="NAME", help="What you can measure, such as hE. Repeatable.")
    ] = None,
    lab: Annotated[
        str | None, Option(metavar="NAME", help="Who would measure: a laboratory of the fit, or 'new'.")
    ] = None,
    solute: options.JointSolute = None,
    solvent: Annotated[str | None, Option(metavar="Y", help="Likewise.")] = None,
    dataset: options.JointDataset = None,
    units: options.Units = None,
    as_csv: options.Csv = False,
    as_json: options.Json = False,
) -> None:
    """Say which states to measure next, and what they would leave of the total uncertainty.

    \b
    By default they narrow the predictions over the range of the data, or at the candidates.
    --for k12                      narrows a parameter
    --p '40 bar' --y '300 ppm'     narrows what predict would answer, here a frost point
    """
    from phasefit.api.comparison import load_either
    from phasefit.api.result import Result, suggestions_for
    from phasefit.report import suggestion_text
    from phasefit.results.csv_files import to_csv
    from phasefit.results.record import plain

    if as_csv and as_json:
        raise InputError("--csv and --json both print the answer. Choose one.")
    if not isinstance(loaded := load_either(result), Result):
        raise InputError(f"{result} holds a comparison. Give one of the fits in {result / 'variants'}.")
    question: dict[str, Any] = {"T": temperature, "p": pressure, "y": level, "x": liquid, "z": feed}
    question = {name: values for name, values in question.items() if values}
    question |= options.pairs(condition, "--condition")
    question |= {"n": n, "among": among, "for_": target, "at": at, "measure": measure, "lab": lab}
    question |= {"solute": solute, "solvent": solvent, "dataset": dataset, "units": units}
    with terminal.progress_bar() as progress, watched_by(progress):
        found = suggestions_for(loaded, question | {"within": options.pairs(within, "--within")})

    if as_csv or as_json:
        frame = suggestion_text.as_frame(found, among)
        terminal.show_warnings(frame.attrs["warnings"], stderr=True)
        if as_csv:
            print(to_csv(frame), end="")
        else:
            terminal.show_json(plain(suggestion_text.as_records(frame)))
        return
    lines = [("answer", suggestion_text.answer(found))]
    lines += [("warning", text) for text in suggestion_text.warnings(found)]
    terminal.show_marked(lines + [("note", text) for text in suggestion_text.notes(found)])
    terminal.show_table(suggestion_text.as_table(found))

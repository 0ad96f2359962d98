"""The flags that several commands share, and their translation to study settings."""

import inspect
import shlex
import sys
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from phasefit.errors import InputError


def _text(help_text: str, *flags: str, metavar: str) -> Any:
    return Annotated[str | None, Option(*flags, help=help_text, metavar=metavar)]


def _texts(help_text: str, *flags: str, metavar: str) -> Any:
    return Annotated[list[str] | None, Option(*flags, help=f"{help_text} Repeatable.", metavar=metavar)]


def _count(help_text: str) -> Any:
    return Annotated[int | None, Option(help=help_text, metavar="N")]


Units = Annotated[
    str | None,
    Option(help="The units that people read: 'degC,bar,ppm' (default: those that you gave).", metavar="LIST"),
]
QUESTION = {
    "model": _text(
        "See `phasefit models`. By default the usual one for the data; `auto` tries several.", metavar="NAME"
    ),
    "solute": _text("Whose mole fractions x and y are: a name, formula or CAS number.", metavar="X"),
    "solvent": _text("The other component, or a mixture: 'CH4=0.9,N2=0.1'.", metavar="Y"),
    "components": _text(
        "In place of those two, in the order of x1, x2, ...: 'water;ethanol;hexane'.", metavar="A;B;C"
    ),
    "cosolute": _text("The second condensable of a ternary.", metavar="Z"),
    "free": _texts(
        "A parameter to fit; by default the model's main one. `none` only evaluates.", metavar="NAME"
    ),
    "set": _texts(
        "A parameter's value (eps12=89.39) or a model option (size_rule=arithmetic).", metavar="NAME=VALUE"
    ),
    "using": _texts(
        "An earlier result, to take a pure substance's constants or a binary's parameters from.",
        metavar="RESULT",
    ),
    "constants": _text("recommended (default), or a source's own, such as ewald1955.", metavar="SET"),
    "noise": _text("full (default), stated or scatter.", metavar="KIND"),
    "robust": Annotated[bool | None, Option("--robust", help="Student-t tails, which discount outliers.")],
    "total": _texts(
        "A prior of the total uncertainty: 'laboratory=5 %', discrepancy=off, or off for all.",
        metavar="PART=SIZE",
    ),
    "phases": _text(
        "solid-fluid, solid-liquid, vapour-liquid or liquid-liquid, if the columns leave a doubt.",
        metavar="KIND",
    ),
    "observables": _texts(
        "A quantity to fit, such as p_bubble alone, or H and V.", "--observable", metavar="NAME"
    ),
    "where": _texts("Fit only rows that meet a comparison, such as 'p_atm<=50'.", metavar="TEST"),
    "include": _texts("Also fit rows that carry this flag, such as liquid.", metavar="FLAG"),
    "uncertainty": _texts(
        "A standard uncertainty for every row: 'y=2 %', 'T=0.05 K'.", "--u", metavar="NAME=VALUE"
    ),
    "temperature": _text("The temperature, for a file without that column: '190 K'.", "--T", metavar="VALUE"),
    "pressure": _text("The pressure, for a file without that column: '10 atm'.", "--p", metavar="VALUE"),
    "columns": _texts(
        "What a column holds: 'Temp=T_K', 'note=ignore'.", "--column", metavar="HEADER=MEANING"
    ),
    "sheet": _text("The sheet of a workbook.", metavar="NAME"),
    "decimal": _text("The decimal mark, where a file leaves it in doubt.", metavar=".|,"),
    "encoding": _text("The text encoding, where a file leaves it in doubt.", metavar="NAME"),
    "sets": Annotated[
        list[int] | None, Option("--data-set", help="A ThermoML data set. Repeatable.", metavar="N")
    ],
}
EFFORT = {
    "method": _text("mcmc (default), or lsq for least squares alone.", metavar="lsq|mcmc"),
    "ess": _count("Effective samples to reach (default 4000)."),
    "seed": _count("The same seed gives the same draws (default 0)."),
    "max_steps": _count("Give up after this many steps (default 5000)."),
    "starts": _count("Starting points of least squares (default 6)."),
    "units": Units,
    "emulate": Annotated[
        bool | None,
        Option("--emulate/--no-emulate", help="Sample a stand-in for the model (default: if it is slow)."),
    ],
}

Out = Annotated[Path | None, Option(help="The result folder (default results/NAME).", metavar="DIR")]
Force = Annotated[
    bool, Option("--force", help="Start afresh, and overwrite the result of a different study.")
]
NoReport = Annotated[bool, Option("--no-report", help="Skip the HTML report.")]
Json = Annotated[bool, Option("--json", help="Print JSON, and nothing else, on standard output.")]
JointSolute = Annotated[str | None, Option(metavar="X", help="Choose a system of a joint fit.")]
JointDataset = Annotated[str | None, Option(metavar="ID", help="Choose a dataset of a joint fit.")]
Csv = Annotated[bool, Option("--csv", help="Print CSV.")]
Jobs = Annotated[
    int | None,
    Option(
        help="Local processes: for several fits (default: one per core), or a slow model's calls.",
        metavar="N",
    ),
]
Scheduler = Annotated[str | None, Option(help="Run them on this Dask cluster instead.", metavar="ADDRESS")]


def with_settings(*groups: dict[str, Any]) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Give a command these flags, gathered into its `settings` argument."""
    flags = {name: kind for group in groups for name, kind in group.items()}

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @wraps(command)
        def gathered(**arguments: Any) -> None:
            command(settings=_settings({name: arguments.pop(name) for name in flags}), **arguments)

        own = [p.replace(kind=p.KEYWORD_ONLY) for p in inspect.signature(command).parameters.values()]
        added = [
            inspect.Parameter(n, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=a)
            for n, a in flags.items()
        ]
        parameters = [own[0], *added, *(p for p in own[1:] if p.name != "settings")]
        vars(gathered)["__signature__"] = inspect.Signature(parameters)
        gathered.__annotations__ = {p.name: p.annotation for p in parameters}
        return gathered

    return decorate


def _settings(flags: dict[str, Any]) -> dict[str, Any]:
    for key, flag in (("set", "--set"), ("uncertainty", "--u"), ("columns", "--column")):
        flags[key] = pairs(flags[key], flag)
    flags["total"] = False if flags["total"] == ["off"] else pairs(flags["total"], "--total")
    flags["fixed"] = _given({"T": flags.pop("temperature"), "p": flags.pop("pressure")})
    flags["noise"] = _given({"kind": flags["noise"], "robust": flags.pop("robust") or None})
    flags["free"] = [name.strip() for names in flags["free"] or () for name in names.split(",")]
    return _given(flags)


def _given(values: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in values.items() if value not in (None, [], {})}


def pairs(items: list[str] | None, flag: str) -> dict[str, str]:
    found = {}
    for item in items or ():
        name, _, value = (part.strip() for part in item.rpartition("="))
        if not name or not value:
            raise InputError(f"Cannot read {flag} {item!r}. Write it as {flag} NAME=VALUE.")
        found[name] = value
    return found


def command_line() -> str:
    return shlex.join(["phasefit", *sys.argv[1:]])

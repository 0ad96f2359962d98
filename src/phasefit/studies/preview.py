"""What a fit would see, before it runs; and a study file to start from."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import tomli_w

from phasefit.data import units
from phasefit.data.dataset import Dataset
from phasefit.data.quantities import are_physical, column_name, usual_unit
from phasefit.errors import InputError, UnknownName
from phasefit.report.constants_in_words import substance_lines
from phasefit.studies import run_fit
from phasefit.studies.case import Case
from phasefit.studies.run_comparison import variants
from phasefit.studies.schema import FORMAT
from phasefit.studies.sources import DATA_KEYS
from phasefit.studies.substances import substances_used
from phasefit.workers import Failure


def shown_rows(dataset: Dataset) -> pd.DataFrame:
    """In the units that reports use."""
    frame, columns, physical = dataset.frame, {}, are_physical(dataset.quantities)
    for name in dataset.quantities:
        unit, header = usual_unit(name, physical), column_name(name, physical)
        columns[header] = units.from_si(frame[name], unit)
        if f"u_{name}" in frame:
            columns[f"u_{header}"] = units.from_si(frame[f"u_{name}"], unit, difference=True)
    return pd.DataFrame(
        {"source": frame["source"], "row": frame["row"], **columns, "excluded": frame["excluded"]}
    )


def understood_rows(case: Case) -> pd.DataFrame:
    table = pd.concat(map(shown_rows, case.datasets), ignore_index=True)
    table.attrs = {
        "notes": [note for dataset in case.datasets for note in dataset.notes],
        "warnings": warnings(case),
        "substances": substances(case),
    }
    return table


def substances(case: Case) -> list[str]:
    """What each name was taken to mean."""
    return substance_lines(substances_used(case.study, case.datasets))


def warnings(case: Case) -> list[str]:
    """What is suspicious. Data whose model is still to be chosen may lack things, and are only told so."""
    try:
        if not case.study.has_variants:
            return _warnings(case)
        found = []
        for name, item in variants(case).items():
            found += [f"{name} will fail: {item.message}"] if isinstance(item, Failure) else _warnings(item)
        return list(dict.fromkeys(found))
    except InputError as error:
        if (
            case.study.model
            or case.study.variants
            or (isinstance(error, UnknownName) and "species" not in str(error))
        ):
            raise
        return [
            *(text for dataset in case.datasets for text in dataset.warnings),
            f"Not ready to fit: {error}",
        ]


def _warnings(case: Case) -> list[str]:
    problem = case.problem()
    found = run_fit.check(case, problem)
    for block in problem.blocks:
        remarks = block.remarks(problem.scope(problem.start)).str.split("; ").explode()
        for remark, count in remarks[remarks != ""].value_counts(sort=False).items():
            found.append(f"{block.label}, {count} of {len(block.data.rows)} rows, before fitting: {remark}.")
    return found


def plan(case: Case) -> list[str]:
    """What would be fitted, in words."""
    if case.study.has_variants:
        return ["Variants:", *(f"  {name}" for name in case.study.expanded())]
    try:
        problem = case.problem()
    except InputError:
        return []  # `warnings` says why
    lines = []
    for block in problem.blocks:
        chosen = "".join(f", {name}={value}" for name, value in block.model.settings.items())
        table = block.label.removesuffix(f" {block.observable.name}")
        lines.append(f"Fit {block.observable.name} of {table} with {block.model.name}{chosen}")
    units_of = {
        item.name: f" ({item.parameter.unit})" if item.parameter.unit else "" for item in problem.free
    }
    return [
        *lines,
        *(f"  free: {item.name}{units_of[item.name]}; prior {item.prior}" for item in problem.free),
    ]


def starter_study(case: Case, sources: Sequence[str], settings: Mapping[str, Any], target: Path) -> str:
    """A commented study that runs as it is, with the choices that this model offers."""

    def line(key: str, value: Any, comment: str = "", live: bool = True) -> str:
        text = f"{'' if live else '# '}{key} = {_toml(value)}"
        return f"{text:<36}  # {' '.join(comment.split())}" if comment else text

    study, problem = case.resolved().study, case.problem()
    model = problem.blocks[0].model
    lines = [
        f"# Run it with: phasefit fit {' '.join(target.name.split())}",
        line("format", FORMAT),
        line("title", study.title or study.name),
        line("model", model.name, "`phasefit models` lists them"),
        line("constants", study.constants),
        line("free", study.free, f"also: {', '.join(n for n in model.parameters if n not in problem.names)}"),
        line("noise", study.noise.kind, "full, scatter or stated"),
    ]
    if using := settings.get("using"):
        lines.append(line("using", [Path(os.path.relpath(item, target.parent)).as_posix() for item in using]))
    for source in sources:
        path = Path(source)
        located = Path(os.path.relpath(path, target.parent)).as_posix() if path.is_file() else source
        lines += ["", "[[data]]", line("source", located)]
        given = {key: settings[key] for key in DATA_KEYS if settings.get(key)}
        lines += [line(key, value) for key, value in given.items()]
        examples = {
            "where": (["p_atm<=40"], "rows to fit"),
            "uncertainty": ({"T": "0.1 K"}, "if the file states none"),
        }
        lines += [line(key, *example, live=False) for key, example in examples.items() if key not in given]

    lines += ["", "[set]  # options, and values of parameters"]
    for option in model.options:
        if option.name in model.settings:
            lines.append(line(option.name, model.settings[option.name], option.listing))
    lines += [line(key, value) for key, value in case.study.set.items() if key not in model.settings]
    for item in problem.free[:1]:
        lines += ["", f"# [parameters.{item.name}]  # {item.parameter.meaning}; now {item.prior}"]
        lines += [
            line("prior", "normal", "or uniform, lognormal, loguniform; min and max bound it", live=False)
        ]
        lines += [
            line(key, float(f"{value:.3g}"), item.parameter.unit, live=False)
            for key, value in (("mean", item.start), ("sd", item.prior.scale / 10))
        ]
    for option in model.options[:1]:
        lines += [
            "",
            "# [grid]  # variants for `phasefit compare`",
            line(option.name, list(option.choices), live=False),
        ]
    return "\n".join(lines) + "\n"


def _toml(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{_toml(key)} = {_toml(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    return tomli_w.dumps({"_": value}).removeprefix("_ = ").strip()

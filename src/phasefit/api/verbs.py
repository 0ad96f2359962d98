"""The verbs of the Python API. The commands are thin wrappers around the same calls."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from phasefit.api.comparison import Comparison
from phasefit.api.result import Result, with_records
from phasefit.errors import InputError
from phasefit.progress import Progress
from phasefit.studies import run_fit
from phasefit.studies.case import Case
from phasefit.studies.finished import FinishedFit
from phasefit.studies.loading import Source
from phasefit.studies.preview import understood_rows
from phasefit.studies.run import Run
from phasefit.studies.run_comparison import compare_results, compare_study
from phasefit.studies.sources import gather
from phasefit.workers import Workers


def fit(
    *sources: Source | Sequence[Source],
    out: str | Path | None = None,
    force: bool = False,
    report: bool = True,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    **settings: Any,
) -> Result:
    """Fit one study, or datasets, files and DataFrames together.

    `settings` are the keys of a study file (model, free, set, noise, method, ess, seed, ...) and of its
    [[data]] tables (solute, solvent, where, ...). `model` may also be your own function or class.
    `using` names results, as objects or folders, to take a pure substance's constants or a binary's pair from.
    With `out`, the result is saved there, and a run that was finished or cut short is not started again.
    Calls to a slow model of your own are spread over `jobs` processes, or the Dask cluster at `scheduler`.

    >>> result = fit("ewald1955/table6", constants="ewald1955", noise="scatter", method="lsq")
    >>> result.summary().loc["eps12", ["best", "stderr"]].astype(float).round(2).tolist()
    [92.68, 0.92]
    """
    workers = Workers(1 if jobs is None else jobs, scheduler)
    case = run_fit.prepare(_gathered(sources, settings), progress)
    if out is None:
        return Result(run_fit.run(case, progress, workers=workers))
    return Result(
        run_fit.run_into(case, Path(out), force=force, report=report, progress=progress, workers=workers)[0]
    )


def check(*sources: Source | Sequence[Source], **settings: Any) -> pd.DataFrame:
    """The rows as `fit` would understand them, in K, atm and mole fractions, without fitting.

    Its `attrs` hold the `notes` on how each column was read, the `substances` meant, and any `warnings`.
    """
    return understood_rows(_gathered(sources, settings))


def compare(
    *sources: Source | Result | Sequence[Source | Result] | Mapping[str, Result],
    out: str | Path | None = None,
    force: bool = False,
    report: bool = True,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    **settings: Any,
) -> Comparison:
    """Rank the variants of a study, or finished results (objects, folders, or a dict by name).

    `settings` are as for `fit`, and may list `variants` or a `grid`. The fits run in `jobs` local
    processes, or on the Dask cluster at `scheduler`.
    """
    run = Run(Workers(jobs, scheduler), None if out is None else Path(out), force, report, progress)
    if (results := as_results(sources, settings)) is not None:
        return Comparison(compare_results(results, run))
    return Comparison(compare_study(_gathered(sources, settings), run))


def survey(
    *paths: str | Path | Sequence[str | Path],
    out: str | Path = "results/survey",
    force: bool = False,
    report: bool = True,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    **settings: Any,
) -> pd.DataFrame:
    """Fit every usable table in files, folders or archives, into `out`. Returns what its survey.csv holds.

    `settings` are as for `fit`. With `solute` and `solvent`, the last row is the joint fit of all their tables.
    """
    from phasefit.report.survey import survey_frame
    from phasefit.studies.run_survey import run_survey

    run = Run(Workers(jobs, scheduler), Path(out), force, report, progress)
    return survey_frame(run_survey([Path(path) for path in _flat(paths)], settings, run), report)


def as_results(sources: Sequence[Any], settings: Mapping[str, Any]) -> dict[str, FinishedFit] | None:
    """The sources by distinct names if they are finished results, and None if they are things to fit."""
    if len(sources) == 1 and isinstance(sources[0], Mapping):
        named = [(str(name), item) for name, item in sources[0].items()]
    else:
        items = _flat(sources)
        if not any(
            isinstance(item, Result) or (isinstance(item, str | Path) and Path(item).is_dir())
            for item in items
        ):
            return None
        named = [(_name(item), item) for item in items]
    if given := [key for key, value in settings.items() if value is not None]:
        raise InputError(f"Finished results are compared as they are. Leave out {', '.join(given)}.")
    names = [name for name, _ in named]
    return {
        name if names.count(name) == 1 else f"{number}: {name}": item._finished
        if isinstance(item, Result)
        else FinishedFit.load(Path(item))
        for number, (name, item) in enumerate(named, 1)
    }


def _gathered(sources: Sequence[Any], settings: Mapping[str, Any]) -> Case:
    return gather(_flat(sources), with_records(settings))


def _name(item: Any) -> str:
    if not isinstance(item, Result):
        return Path(item).resolve().name
    summary = item._finished.summary
    return f"{summary.datasets[0].model} ({', '.join(summary.model_parameters) or 'nothing free'})"


def _flat(sources: Sequence[Any]) -> list[Any]:
    return [item for source in sources for item in (source if isinstance(source, list | tuple) else [source])]

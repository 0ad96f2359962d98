"""Fit every usable table in files, folders and archives. Each is a job of its own, and is done only once."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import ValidationError

from phasefit.data.archives import Member, members
from phasefit.data.fractions import component_names
from phasefit.data.options import ReadOptions, System
from phasefit.data.reading import Listed, tables_in
from phasefit.data.source import File
from phasefit.errors import InputError
from phasefit.files import digest, write_atomic
from phasefit.measurements.registry import KINDS
from phasefit.report.survey import survey_files
from phasefit.results import folder
from phasefit.results.fit_summary import FitSummary
from phasefit.results.survey_entry import SurveyEntry
from phasefit.species import canonical_name
from phasefit.studies import run_fit
from phasefit.studies.case import Case
from phasefit.studies.loading import identity
from phasefit.studies.run import Run
from phasefit.studies.sources import check_settings, gather, slug
from phasefit.version import code_digest
from phasefit.workers import Failure, Job, attempt

JOINT = "joint"


class _Done(NamedTuple):
    entry: SurveyEntry
    summary: FitSummary | None = None
    files: Mapping[str, str | bytes] = {}
    final: bool = True  # False after a fault that may not recur


def run_survey(paths: Sequence[Path], settings: Mapping[str, Any], run: Run) -> list[SurveyEntry]:
    """In the order of the files. With a solute and a solvent, the last is the joint fit of all their tables."""
    for path in paths:
        if not path.exists():
            raise InputError(f"There is no file or folder {path}. Check its name.")
    check_settings(settings)
    out = run.out or Path("results", "survey")
    with folder.locked(out):
        entries = _Survey(settings, run, out).of(paths)
        if not entries:
            wanted = " and ".join(settings[role] for role in ("solute", "solvent") if settings.get(role))
            raise InputError(
                f"No data{f' of {wanted}' if wanted else ''} were found there. Check the paths and names."
            )
        for name, content in survey_files(entries, run.report).items():
            write_atomic(out / name, content)
    return entries


class _Survey:
    def __init__(self, settings: Mapping[str, Any], run: Run, out: Path) -> None:
        self._settings = {key: value for key, value in settings.items() if key != "sets"}
        self._run, self._out, self._sets = run, out, set(settings.get("sets") or ())
        components = tuple(component_names(settings.get("components") or ()))
        self._options = ReadOptions(
            KINDS,
            solute=components[0] if len(components) == 2 else settings.get("solute"),
            solvent=components[1] if len(components) == 2 else settings.get("solvent"),
            components=components,
            encoding=settings.get("encoding"),
            canonical=canonical_name,
            identity=identity,
        )
        self._pair = System(*self._options.roles())
        self._entries: list[SurveyEntry] = []
        self._of_the_pair: dict[int, File] = {}
        self._files_read = 0

    def of(self, paths: Sequence[Path]) -> list[SurveyEntry]:
        show = self._run.progress or (lambda stage, done, total: None)
        total = sum(1 for _ in members(paths, self._out)) if self._run.progress else 0
        jobs = (job for member in members(paths, self._out) for job in self._jobs(member))
        for index, outcome in self._run.workers.run(jobs):
            self._keep(index, outcome)
            show("files", self._files_read, total)
        read = {
            file: entry
            for i, file in self._of_the_pair.items()
            if (entry := self._entries[i]).status != "refused"
        }
        if read:
            show("fitting them together", 0, 1)
            for index, outcome in self._run.workers.run(self._joint(read)):
                self._keep(index, outcome)
        return self._entries

    def _jobs(self, member: Member) -> Iterator[tuple[int, Job]]:
        self._files_read += 1
        blank = SurveyEntry(file=member.name, path=member.path, sets=[], status="refused")
        try:
            tables = tables_in(file := File(member.name, member.content()), self._options)
        except Exception as error:  # noqa: BLE001 - one bad file never stops a survey, and it is reported
            reason = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
            self._entries.append(blank.model_copy(update={"reason": reason}))
            return
        for table in tables:
            if (table.sets and not self._is_wanted(table)) or (self._sets and not self._sets & {*table.sets}):
                continue
            found = {
                "sets": list(table.sets),
                "kind": table.kind,
                "reason": table.reason,
                "others": list(table.others),
                **table.system._asdict(),
            }
            entry, source = blank.model_copy(update=found), replace(file, sets=table.sets)
            if table.reason:
                self._entries.append(entry)
                continue
            if all(self._pair) or self._options.components:
                self._of_the_pair[len(self._entries)] = source
            name = "-".join([slug(Path(member.name).stem)[:50], *map(str, table.sets[:1])])
            yield from self._unless_done(entry, [source], self._settings, name)

    def _is_wanted(self, table: Listed) -> bool:
        if self._options.is_multicomponent:
            return {*table.system, *table.others} == set(map(self._options.species, self._options.components))
        return not any(self._pair) if table.others else table.system.fits(self._pair)

    def _joint(self, read: Mapping[File, SurveyEntry]) -> Iterator[tuple[int, Job]]:
        models = {entry.model for entry in read.values()} - {""}
        # One set of parameters needs one model, and a cubic takes every kind of data.
        model = self._settings.get("model") or (
            None if not models else models.pop() if len(models) == 1 else "peng-robinson"
        )
        entry = SurveyEntry(file=JOINT, sets=[], status="refused", kind=f"{len(read)} tables together")
        yield from self._unless_done(
            entry, list(read), {**self._settings, "model": model, "name": JOINT}, JOINT
        )

    def _unless_done(
        self, entry: SurveyEntry, sources: list[File], settings: Mapping[str, Any], name: str
    ) -> Iterator[tuple[int, Job]]:
        # A folder is named for its question, so that another survey into the same place loses nothing.
        asked = [[item.name, item.sets, digest(item.content)] for item in sources], settings
        place = f"fits/{name}-{digest(json.dumps(asked, sort_keys=True, default=repr))[:8]}"
        entry = entry.model_copy(update={"folder": place})
        earlier = None if self._run.force else self._recall(entry)
        self._entries.append(earlier or entry)
        if not earlier:
            yield (
                len(self._entries) - 1,
                partial(_fit, entry, sources, settings, self._run.report, self._run.command),
            )

    def _keep(self, index: int, outcome: _Done | Failure) -> None:
        asked = self._entries[index]
        if isinstance(outcome, Failure):
            entry = asked.model_copy(update={"reason": outcome.message, "folder": ""})
        elif outcome.summary:
            folder.commit(self._out / asked.folder, outcome.summary, outcome.files)
            entry = outcome.entry
        else:
            entry = outcome.entry.model_copy(update={"folder": ""})
        self._entries[index] = entry
        # A fault of the machine or the cluster says nothing of the table, so the next run tries it again.
        if outcome.bad_input if isinstance(outcome, Failure) else outcome.final:
            write_atomic(self._record(asked), json.dumps(entry.to_json()))

    def _record(self, entry: SurveyEntry) -> Path:
        return self._out / ".done" / f"{digest(entry.folder + code_digest())[:24]}.json"

    def _recall(self, asked: SurveyEntry) -> SurveyEntry | None:
        try:
            entry = SurveyEntry.model_validate_json(self._record(asked).read_bytes())
            if entry.folder:
                folder.open_summary(self._out / asked.folder)
        except (OSError, ValidationError, InputError):
            return None
        lacks_report = (
            self._run.report and entry.folder and not (self._out / asked.folder / "report.html").exists()
        )
        own_code = not isinstance(self._settings.get("model") or "", str)  # it may have changed
        return None if lacks_report or own_code else entry.model_copy(update={"path": asked.path})


def _fit(
    entry: SurveyEntry, sources: list[File], settings: Mapping[str, Any], report: bool, command: str | None
) -> _Done:
    """Files are made here, so that reports are drawn on the workers too."""
    case = gather(sources, settings)
    first, count = case.datasets[0], sum(len(dataset.used) for dataset in case.datasets)
    read = {"status": "read", "solute": first.solute, "solvent": first.solvent, "n_points": count}
    entry = entry.model_copy(update=read | {"others": list(first.others)})
    fitted = attempt(lambda: _fitted(case, report, command))
    if isinstance(fitted, Failure):
        return _Done(entry.model_copy(update={"reason": fitted.message}), final=fitted.bad_input)
    return _Done(entry.with_fit(fitted[0]), *fitted)


def _fitted(case: Case, report: bool, command: str | None) -> tuple[FitSummary, Mapping[str, str | bytes]]:
    done = run_fit.run(run_fit.prepare(case), command=command)
    files = done.files(report)
    return done.summary, files

"""A study that has been run: its records, and its way to and from a folder."""

import shutil
import time
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from phasefit.arrays import Array, Index
from phasefit.errors import InputError
from phasefit.files import digest, write_atomic
from phasefit.inference.held_out import by_fold, folds
from phasefit.inference.sampling import by_step
from phasefit.inference.solution import Solution, linearised_draws
from phasefit.models.registry import model_names
from phasefit.models.user import as_model
from phasefit.prediction.curve import FittedCurve
from phasefit.prediction.fitted import Fit
from phasefit.report import exports
from phasefit.report.bibliography import bibtex
from phasefit.report.methods import methods
from phasefit.results import folder, posterior_file
from phasefit.results.comparison_summary import ComparisonSummary
from phasefit.results.csv_files import to_csv
from phasefit.results.fit_summary import FitSummary
from phasefit.results.formats import FORMAT
from phasefit.results.residuals import Residuals
from phasefit.studies.case import DATA_FILE, Case
from phasefit.studies.loading import read_saved_data
from phasefit.studies.recording.derived import formulas
from phasefit.studies.recording.total import with_total
from phasefit.studies.schema import read_study, study_text
from phasefit.studies.sources import slug
from phasefit.studies.substances import with_its_own_vapour, without_lookups


@dataclass
class FinishedFit:
    """It opens without its model, which only `solution` and `fit` need."""

    case: Case
    summary: FitSummary
    residuals: Residuals
    draws: Mapping[str, Array]  # each parameter's (ensembles, draws), in its unit

    @classmethod
    def load(cls, path: Path, model: Any = None) -> "FinishedFit":
        if not isinstance(summary := folder.open_summary(path), FitSummary):
            raise InputError(f"{path} holds a comparison. Open it with phasefit.load_comparison.")
        models = [as_model(item) for item in (model if isinstance(model, list | tuple) else [model]) if item]
        datasets = tuple(read_saved_data(path / DATA_FILE))
        study = with_its_own_vapour(without_lookups(read_study(path / "study.toml")))
        case = Case(study, datasets, {kind.name: kind for kind in models})
        fit = cls(case, summary, Residuals.read(path / "residuals.csv"), {})
        if summary.method == "mcmc":
            fit.posterior = posterior_file.read(path / "posterior.nc")
            fit.draws = {name: fit.posterior["posterior"][name].values for name in summary.parameters}
        return fit

    def save(self, out: Path, *, report: bool, force: bool) -> None:
        with folder.locked(out):
            folder.claim(out, self.summary.provenance.question, self.summary.method, force)
            files = self.files(report)
            folder.commit(out, self.summary, files)

    def files(self, report: bool) -> dict[str, str | bytes]:
        """All of its folder but the summary."""
        if self.completed().total:
            self.summary = self.summary.model_copy(update={"format": FORMAT})
        files: dict[str, str | bytes] = {
            "study.toml": study_text(self.case.study),
            DATA_FILE: self.case.data_text(),
            "residuals.csv": to_csv(self.residuals.frame),
            **exports.parameter_files(self.summary),
            "report.bib": bibtex(self.summary),
            "report-methods.txt": methods(self.summary) + "\n",
        }
        if self.draws:
            files["posterior.nc"] = posterior_file.to_bytes(self.posterior)
        if (table := self.as_data()) is not None:
            files["estimates.csv"] = to_csv(table)
        if report:
            began = time.perf_counter()
            files["report.html"] = self.page()
            seconds = self.summary.seconds.model_copy(update={"report": time.perf_counter() - began})
            self.summary = self.summary.model_copy(update={"seconds": seconds})
        return files

    def completed(self) -> FitSummary:
        """The summary with its total uncertainty, which a result of format 1 gains if its model is at hand."""
        if self.summary.total is None and not self._missing_models():
            derived = formulas(self.solution.problem, self.case.study)
            self.summary = with_total(self.summary, self.solution, derived)
        return self.summary

    def page(self) -> str:
        from phasefit.report.pages import fit_page

        return fit_page(self.fit())

    def figures(self) -> Mapping[str, Callable[[], Any]]:
        from phasefit.report.figures import fit_figures

        return fit_figures(self.fit())

    def in_units(self, units: str | None) -> "FinishedFit":
        if units is None:
            return self
        shown = replace(self, case=self.case.changed({"units": units}, "The options"))
        shown.solution = self.solution
        return shown

    def as_data(self) -> pd.DataFrame | None:
        if self._missing_models():
            return None
        quotes, parts = {name: entry.quote[:2] for name, entry in self.summary.estimates.items()}, []
        for block in self.solution.problem.blocks:
            pairs = {own: quotes[name] for own, name in block.names.items() if name in quotes}
            if (part := block.model.as_data(pairs)) is not None:
                parts.append(part.assign(solute=block.dataset.solute, solvent=block.dataset.solvent))
        return pd.concat(parts, ignore_index=True) if parts else None

    def fit(self) -> Fit:
        """What predicts, draws and is exported."""
        solution, sampler, study = self.solution, self.summary.sampler, self.case.study
        chains = (
            {name: by_step(values, sampler.walkers) for name, values in self.draws.items()} if sampler else {}
        )
        curves = [FittedCurve.of(solution, block, study.units) for block in solution.problem.blocks]
        return Fit(self.completed(), self.residuals, chains, study_text(study), study.species, curves)

    @cached_property
    def posterior(self) -> posterior_file.Groups:
        problem = self.solution.problem
        coordinates = problem.coordinates(self.draws)

        def pointwise(kept: Index) -> Array:
            return by_fold(problem, coordinates[:, kept].reshape(-1, len(problem.free))).reshape(
                len(coordinates), len(kept), -1
            )

        units = {item.name: item.parameter.unit for item in problem.free}
        return posterior_file.build(self.draws, units, folds(problem).max() + 1, pointwise)

    @cached_property
    def solution(self) -> Solution:
        for name in self._missing_models():
            raise InputError(
                f"This result was fitted with the model {name!r}, which is not installed. "
                "Install it, or pass it in Python: phasefit.load_result(folder, model=your_function)."
            )
        problem = self.case.problem()
        best = problem.coordinates({name: entry.best for name, entry in self.summary.parameters.items()})
        problem.adjusts = any(dataset.noise.adjusted for dataset in self.summary.datasets)
        problem.linearise(best)
        scope = problem.scope(best)
        z = np.concatenate([block.standardised(scope)[block.data.samples.of_row] for block in problem.blocks])
        if not (np.isclose(z, self.residuals.z, rtol=1e-3, atol=1e-3) | self.residuals.unreached).all():
            warnings.warn("The model no longer gives what it gave in this fit. Fit again.", stacklevel=2)
        if self.draws:
            return Solution(problem, best, problem.coordinates(self.draws).reshape(-1, len(best)))
        curve = problem.shapes_curve
        stretch = np.array([item.prior.stretch(c) for item, c in zip(problem.free, best, strict=True)])[curve]
        covariance = np.zeros((len(best), len(best)))
        matrix = np.reshape(self.summary.covariance.matrix, (len(stretch), len(stretch)))
        covariance[np.ix_(curve, curve)] = matrix / np.outer(stretch, stretch)
        return Solution(problem, best, linearised_draws(problem, best, covariance), self.summary.linearised)

    def _missing_models(self) -> set[str]:
        return {
            name for name in (self.case.study.model, *(entry.model for entry in self.case.study.data)) if name
        } - {*model_names(), *self.case.own_models}

    def __getstate__(self) -> dict[str, Any]:
        # A Problem is rebuilt where it is needed.
        return {name: value for name, value in vars(self).items() if name != "solution"}


@dataclass
class FinishedComparison:
    summary: ComparisonSummary
    fits: Mapping[str, FinishedFit]  # of each variant that ran

    @classmethod
    def load(cls, path: Path, model: Any = None) -> "FinishedComparison":
        if not isinstance(summary := folder.open_summary(path), ComparisonSummary):
            raise InputError(f"{path} holds one fit. Open it with phasefit.load_result.")
        places = {name: path / "variants" / Path(place).name for name, place in summary.folders.items()}
        return cls(summary, {name: FinishedFit.load(place, model) for name, place in places.items()})

    def save(self, out: Path, *, report: bool, force: bool) -> None:
        with folder.locked(out):
            folder.claim(out, self.summary.provenance.question, "mcmc", force)
            self._write(out, report)

    def _write(self, out: Path, report: bool) -> None:
        earlier = (folder.peek(out) or {}).get("folders", {})
        # A variant's folder is named for its content, so the earlier comparison stays whole meanwhile.
        places = {name: variant_folder(out, name, fit.case) for name, fit in self.fits.items()}
        for name, fit in self.fits.items():
            if not folder.holds_exactly(places[name], fit.summary):
                fit.save(places[name], report=False, force=True)
        self.summary = self.summary.model_copy(
            update={"folders": {name: place.name for name, place in places.items()}}
        )
        files = {"comparison.csv": to_csv(exports.ranking_frame(self.summary).reset_index())}
        folder.commit(out, self.summary, files | ({"report.html": self.page()} if report else {}))
        for place in (out / "variants").iterdir():
            if place.name in earlier.values() and place not in places.values():
                shutil.rmtree(place)

    def completed(self) -> ComparisonSummary:
        return self.summary

    def page(self) -> str:
        from phasefit.report.pages import comparison_page

        return comparison_page(self.summary, {name: fit.fit() for name, fit in self.fits.items()})

    def figures(self) -> Mapping[str, Callable[[], Any]]:
        from phasefit.report.figures import comparison_figures

        return comparison_figures(self.summary, {name: fit.fit() for name, fit in self.fits.items()})

    def in_units(self, units: str | None) -> "FinishedComparison":
        return replace(self, fits={name: fit.in_units(units) for name, fit in self.fits.items()})


Finished = TypeVar("Finished", FinishedFit, FinishedComparison)


def already_done(kind: type[Finished], out: Path, fingerprint: str | None, report: bool) -> Finished | None:
    """What `out` holds, if that is whole and answers exactly these inputs. A missing report is drawn."""
    if not folder.holds(out, fingerprint):
        return None
    try:
        done = kind.load(out)
    except InputError:
        return None
    if report and not (out / "report.html").is_file():
        write_atomic(out / "report.html", done.page())
    return done


def variant_folder(out: Path, name: str, case: Case) -> Path:
    return out / "variants" / f"{slug(name)}-{digest(name + (case.fingerprint() or case.question()))[:8]}"

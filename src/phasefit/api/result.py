"""A fit as its user holds it."""

from collections.abc import Mapping, Sequence
from operator import itemgetter
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic

import pandas as pd

from phasefit.errors import InputError, unknown
from phasefit.files import write_atomic
from phasefit.inference.diagnostics import as_arviz
from phasefit.report import exports
from phasefit.report.bibliography import bibtex
from phasefit.report.methods import methods
from phasefit.results.posterior_file import as_tree
from phasefit.studies.finished import Finished, FinishedFit
from phasefit.studies.recording.derived import formulas

if TYPE_CHECKING:
    from phasefit.prediction.suggestions import Suggestions


class Outcome(Generic[Finished]):
    """What a Result and a Comparison have in common."""

    def __init__(self, finished: Finished) -> None:
        self._finished: Finished = finished
        self._info: dict[str, Any] | None = None

    @property
    def info(self) -> dict[str, Any]:
        """The content of summary.json."""
        if self._info is None:
            self._info = self._finished.completed().to_json()
        return self._info

    @property
    def converged(self) -> bool:
        return self._finished.summary.converged

    def report(self, path: str | Path, *, units: str | None = None) -> Path:
        """Write the self-contained HTML report, in `units` such as "degC,bar,ppm" or else in the data's."""
        write_atomic(Path(path), self._finished.in_units(units).page())
        return Path(path)

    def figures(self, folder: str | Path, *, format: str = "svg", units: str | None = None) -> list[Path]:
        """Write each figure of the report as "svg", "pdf" or "png", with its numbers as CSV beside it."""
        from phasefit.report.figure_files import save_figure

        figures = self._finished.in_units(units).figures()
        return [save_figure(draw(), Path(folder, f"{name}.{format}")) for name, draw in figures.items()]

    def save(self, path: str | Path, *, report: bool = True, force: bool = False) -> Path:
        """Write the folder. The result of a different study is kept there unless `force`."""
        self._finished.save(Path(path), report=report, force=force)
        self._info = None
        return Path(path)

    def __repr__(self) -> str:
        return str(self._finished.summary)

    def _repr_html_(self) -> str:
        from phasefit.report.pages import snippet

        return snippet(self._finished.completed())


class Result(Outcome[FinishedFit]):
    """Made by `phasefit.fit` and `phasefit.load_result`."""

    @property
    def warnings(self) -> list[str]:
        return list(self._finished.summary.warnings)

    def summary(self) -> pd.DataFrame:
        """One row for each fitted parameter, then each derived quantity. `low` to `high` is the 95 % interval."""
        return exports.parameter_frame(self._finished.completed())

    def residuals(self) -> pd.DataFrame:
        """One row for each fitted measurement, at the least-squares optimum."""
        return self._finished.residuals.frame.copy()

    def covariance(self) -> pd.DataFrame:
        """Of the posterior, or of least squares if that is all that ran; in the parameters' units."""
        return exports.covariance_frame(self._finished.summary)

    def draws(self) -> pd.DataFrame:
        """The posterior draws, one column for each parameter in its unit."""
        return pd.DataFrame({name: values.ravel() for name, values in self._sampled().draws.items()})

    def as_data(self) -> pd.DataFrame:
        """The fitted values as a table for another model, such as Henry constants from isotherms."""
        if (table := self._finished.as_data()) is None:
            raise InputError(
                "This model's parameters are not data for another. Use summary() for their values."
            )
        return table

    def predict(self, **question: Any) -> pd.DataFrame:
        """Predictions with their intervals: see `phasefit.prediction.asking.answer` for what can be asked."""
        from phasefit.prediction import predict

        return predict(self._finished.fit(), **with_records(question))

    def suggest(
        self,
        n: int = 3,
        *,
        among: str | Path | pd.DataFrame | None = None,
        for_: str | None = None,
        within: Mapping[str, Any] | None = None,
        measure: str | Sequence[str] | None = None,
        lab: str | None = None,
        **prediction: Any,
    ) -> pd.DataFrame:
        """The `n` states to measure next, the most telling first, with the total uncertainty that each would leave.

        They are rows of `among`, with its index, or else lie in the range of the data.
        `for_` names a parameter or a quantity to narrow, and conditions name a prediction as they do for `predict`:
        p="40 bar", y="300 ppm" is a frost point. By default it is the predictions at all the candidates.
        `within` limits any variable, as in {"T": "250:320 K", "p": ":50 bar"}, and `measure` what is measured.
        `lab` is a laboratory of the fit, or "new". attrs["notes"] and attrs["warnings"] say what would remain.
        """
        from phasefit.report.suggestion_text import as_frame

        question = {"n": n, "among": among, "for_": for_, "within": within, "measure": measure, "lab": lab}
        return as_frame(suggestions_for(self, question | prediction), among)

    def export(
        self,
        to: str,
        out: str | Path | None = None,
        *,
        draws: int | None = None,
        solute: str | None = None,
        solvent: str | None = None,
        dataset: str | None = None,
        force: bool = False,
    ) -> dict[str, Any] | list[dict[str, Any]]:
        """The fitted model for "teqp", "thermo", "coolprop", "feos" or "clapeyron", also written to any `out`.

        For "aspen", "dwsim" or "chemsep" it has the table to type in under "page", which is what is written.
        "equations" writes out any cubic in no program's terms.
        With `draws` it is a list of so many models, from the posterior.
        """
        from phasefit.export import files

        fit = self._finished.fit()
        content = files.exported(fit, fit.of_system(solute, solvent, dataset), to, draws)
        if out is not None:
            files.write(content, Path(out), force)
        return content

    def plot(self, ax: Any = None, *, dataset: str | None = None, units: str | None = None) -> Any:
        """The data with the fit and its bands, as a matplotlib Figure. With `ax`, it is drawn there.

        `dataset` chooses among those of a joint fit; by default it is the first.
        """
        from phasefit.report.figures import main_figure

        fit = self._finished.in_units(units).fit()
        curves = [
            curve for curve in fit.curves if dataset in (None, curve.block.label, curve.data.dataset.id)
        ]
        if not curves:
            raise unknown("dataset", str(dataset), [curve.block.label for curve in fit.curves])
        return main_figure(fit, curves[0], ax)

    def methods(self) -> str:
        """A paragraph on what was done, for a paper. It cites the keys of `bibtex`."""
        return methods(self._finished.completed())

    def bibtex(self) -> str:
        """The data, the constants and the methods."""
        return bibtex(self._finished.completed())

    def to_arviz(self) -> Any:
        """The posterior, with one chain for each ensemble, and the pointwise log-likelihood."""
        return as_arviz(as_tree(self._sampled().posterior))

    def _sampled(self) -> FinishedFit:
        if not self._finished.draws:
            raise InputError('This result has no posterior. Fit with method="mcmc" and a free parameter.')
        return self._finished


def suggestions_for(result: Result, question: Mapping[str, Any]) -> "Suggestions":
    from phasefit.prediction.suggestions import suggest

    finished = result._finished
    fit, derived = finished.fit(), formulas(finished.solution.problem, finished.case.study)
    fitted = {
        name: itemgetter(name) for name, entry in fit.summary.parameters.items() if entry.role != "scatter"
    }
    return suggest(fit, fitted | {name: derived[name].compute for name in fit.summary.derived}, **question)


def with_records(question: Mapping[str, Any]) -> dict[str, Any]:
    """`using` names other results, as objects or folders."""
    others = question.get("using") or ()
    results = [
        item if isinstance(item, Result) else load_result(item)
        for item in ([others] if isinstance(others, str | Path | Result) else others)
    ]
    return {**question, "using": [result._finished.fit() for result in results]}


def load_result(path: str | Path, model: Any = None) -> Result:
    """Open a result folder. To predict or report with a model of your own, pass it again as `model`."""
    return Result(FinishedFit.load(Path(path), model))

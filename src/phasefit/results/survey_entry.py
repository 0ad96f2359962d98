"""One line of a survey: a table, and what became of it."""

import math
from typing import Literal, Self

from pydantic import Field

from phasefit.results.fit_summary import FitSummary, Quality
from phasefit.results.record import Number, Record, plain


class SurveyedParameter(Record):
    value: Number
    uncertainty: Number
    total_uncertainty: Number
    unit: str


class SurveyEntry(Record):
    file: str
    sets: list[int]
    status: Literal["fitted", "read", "refused"]
    reason: str = ""  # why it was not fitted
    path: str = ""
    solute: str | None = None
    solvent: str | None = None
    others: list[str] = Field(default_factory=list)  # of three or more components, those after these two
    kind: str = ""
    n_points: int = 0
    model: str = ""
    parameters: dict[str, SurveyedParameter] = Field(default_factory=dict)
    rms: Number = math.nan  # of the first observable's residuals
    rms_of: str = ""
    fits: bool | None = None
    quality: Quality | None = None
    verdict: str = ""  # the fit's problems
    folder: str = ""  # of its result, within the survey's

    @property
    def system(self) -> str:
        names = (self.solvent, self.solute, *self.others) if self.others else (self.solute, self.solvent)
        return " + ".join(filter(None, names))

    def with_fit(self, summary: FitSummary) -> Self:
        first = summary.datasets[0]
        parameters = {
            name: SurveyedParameter(
                value=entry.quote.value,
                uncertainty=entry.quote.uncertainty,
                total_uncertainty=entry.total_sd,
                unit=entry.unit,
            )
            for name, entry in summary.model_parameters.items()
        }
        found = {
            "status": "fitted" if summary.converged else "read",
            "reason": ""
            if summary.converged
            else f"The fit did not converge: {'; '.join(summary.shortfalls)}.",
            "model": " and ".join(dict.fromkeys(item.model for item in summary.datasets)),
            "parameters": parameters,
            "rms": first.rms,
            "rms_of": first.scale_name + (f", {first.unit}" if first.unit and not first.log else ""),
            "fits": summary.fits,
            "quality": summary.quality,
            "verdict": " ".join(item.text for item in summary.findings("problem")),
        }
        return self.model_copy(update=found)

    def to_json(self) -> dict[str, object]:
        """Every entry has every key."""
        return dict(plain(self.model_dump()))

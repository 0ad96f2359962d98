"""A survey as a table and as a page."""

from collections import Counter
from collections.abc import Sequence

import pandas as pd

from phasefit.report.numbers import OF_A_PARAMETER, error_alone, number, plus_minus
from phasefit.report.templating import render
from phasefit.results.csv_files import to_csv
from phasefit.results.survey_entry import SurveyEntry


def survey_files(entries: Sequence[SurveyEntry], linked: bool) -> dict[str, str]:
    page = render(
        "survey.html", entries=entries, tally=tally(entries), linked=linked, shown=shown, number=number
    )
    return {"survey.csv": to_csv(survey_frame(entries, linked)), "survey.html": page}


def tally(entries: Sequence[SurveyEntry]) -> str:
    counts = Counter(entry.status for entry in entries)
    misfits = sum(entry.status == "fitted" and not entry.fits for entry in entries)
    return (
        f"{counts['fitted']} fitted, of which the model does not fit {misfits}; "
        f"{counts['read']} read but not fitted; {counts['refused']} refused."
    )


def shown(entry: SurveyEntry) -> list[str]:
    return [
        f"{name} = {plus_minus(own.value, own.uncertainty, own.unit, own.total_uncertainty / OF_A_PARAMETER)} "
        f"(total ± {error_alone(own.value, own.total_uncertainty)})"
        for name, own in entry.parameters.items()
    ]


def survey_frame(entries: Sequence[SurveyEntry], linked: bool = True) -> pd.DataFrame:
    """One row for each entry. Its parameters are numbered, since they differ from model to model."""
    rows = []
    for entry in entries:
        row = entry.model_dump(exclude={"parameters"}) | {"sets": " ".join(map(str, entry.sets))}
        row["others"] = ";".join(entry.others)
        row["report"] = f"{entry.folder}/report.html" if linked and entry.folder else ""
        for place, (name, own) in enumerate(entry.parameters.items(), 1):
            row |= {f"{key}_{place}": value for key, value in {"parameter": name, **own.model_dump()}.items()}
        rows.append(row)
    return pd.DataFrame(rows)

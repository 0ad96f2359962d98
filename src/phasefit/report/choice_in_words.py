"""The forms that `--model auto` tried, for people."""

from phasefit.report.numbers import number
from phasefit.results.fit_summary import Candidate

_OUTCOMES = {
    "chosen": "chosen",
    "tied": "as good, but no simpler",
    "worse": "predicts worse",
    "splits": "splits the liquid without cause",
    "outside": "outside its range at most rows",
}


def form_name(form: Candidate) -> str:
    settings = "".join(f", {name}={value}" for name, value in form.options.items())
    return f"{form.model}{settings}" + (f" ({', '.join(form.free)})" if form.free else "")


def choice_rows(forms: list[Candidate]) -> list[list[str]]:
    return [[form_name(form), "" if form.reason else number(form.miss, 3), _outcome(form)] for form in forms]


def _outcome(form: Candidate) -> str:
    unsettled = "" if form.converged or form.status == "chosen" else ", by a quick fit that had not converged"
    return form.reason or _OUTCOMES[form.status] + unsettled

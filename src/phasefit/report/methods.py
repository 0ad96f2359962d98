"""What was done in a fit, as a paragraph for a paper. Keys in brackets are those of its BibTeX."""

from collections.abc import Iterable, Iterator

from phasefit.report import bibliography
from phasefit.report.numbers import OF_A_PARAMETER, error_alone, plus_minus
from phasefit.report.subject import components, naming
from phasefit.report.symbols import formula, symbol
from phasefit.results.fit_summary import DatasetSummary, FitSummary

_PARTS = {
    "discrepancy": "a Gaussian process for the discrepancy of the model [kennedy2001]",
    "laboratory": "an offset for each laboratory",
    "constants": "the uncertainties of the fixed constants",
}


def methods(summary: FitSummary) -> str:
    parts = (_data, _noise, _inference, _result)
    return " ".join(sentence for part in parts for sentence in part(summary))


def _data(summary: FitSummary) -> Iterator[str]:
    keys = {text: key for key, text in bibliography.data_sources(summary).items()}
    for model in dict.fromkeys(item.model for item in summary.datasets):
        own = [item for item in summary.datasets if item.model == model]
        named = (own[0].model_description or f"model {model}") + _cite(own[0].model_citations)
        each = _joined(
            f"{_measured(item)}{_cite([keys[item.citation]] if item.citation else [])}" for item in own
        )
        yield f"The {named} was {'fitted to' if summary.model_parameters else 'compared with'} {each}."
    if summary.choice:
        yield f"It was chosen among {len(summary.choice)} forms by linearised cross-validation."
    if left_out := sum(len(group.rows) for group in summary.excluded):
        reasons = "; ".join(dict.fromkeys(group.reason for group in summary.excluded))
        yield f"{left_out} further row{'s were' if left_out > 1 else ' was'} not fitted ({reasons})."
    if sources := bibliography.constant_sources(summary):
        yield f"Pure-substance constants were taken from the literature{_cite(sources)}."
    if guessed := [held.meaning for held in summary.held.values() if held.estimated]:
        yield f"These were estimates: {_joined(f'the {meaning}' for meaning in guessed)}."


def _measured(item: DatasetSummary) -> str:
    system = " + ".join(formula(name) for name in components(item))
    values = f"{item.n_points} values of the {naming(item.quantity or item.observable, [item])}"
    return f"{values} {'for' if item.solvent else 'of'} {system}" if system else values


def _noise(summary: FitSummary) -> Iterator[str]:
    sentences = []
    for item in summary.datasets:
        noise = item.noise
        shape = (
            f"to follow Student's t with {noise.tails:g} degrees of freedom" if noise.tails else "as normal"
        )
        conditions = _joined(noise.uncertain_conditions)
        sources = {
            "the stated uncertainties": noise.stated and noise.has_stated,
            f"those of {conditions} carried through the model": noise.carry and bool(conditions),
            "a fitted scatter": noise.scatter_parameter in summary.parameters,
            "a set scatter": noise.extra and noise.scatter_parameter not in summary.parameters,
        }
        variance = _joined(
            text.replace("those", "the uncertainties") if not sources["the stated uncertainties"] else text
            for text, used in sources.items()
            if used
        )
        sentences.append(f"Errors in {item.scale_name} were taken {shape}, with a variance from {variance}.")
        if noise.adjusted:
            sentences.append("The conditions were adjusted as in orthogonal distance regression.")
        if noise.weights:
            sentences.append("Each laboratory's rows had a weight of their own.")
        if noise.scale:
            sentences.append(f"Each {noise.scale} had a fitted systematic factor.")
        if noise.background:
            sentences.append("A background level was fitted.")
    yield from dict.fromkeys(sentences)


def _inference(summary: FitSummary) -> Iterator[str]:
    if fitted := summary.model_parameters:
        priors = "; ".join(
            f"{symbol(name)}: {entry.prior} {entry.unit}".strip() for name, entry in fitted.items()
        )
        yield f"The optimum was found by least squares [lmfit], with these priors or bounds: {priors}."
    if sampler := summary.sampler:
        entries = summary.parameters.values()
        yield (
            f"The posterior was sampled [emcee] by {sampler.ensembles} independent ensembles of {sampler.walkers} "
            f"walkers over {sampler.steps} steps, to an R-hat of at most {max(e.rhat for e in entries):.3f} and at "
            f"least {min(e.ess for e in entries):,.0f} effective samples [vehtari2021]."
        )
    if summary.emulation and summary.emulation.used:
        yield "An emulator stood in for the model, and was checked against it at posterior draws."
    basis = summary.total.basis if summary.total else {}
    if parts := [text for part, text in _PARTS.items() if basis.get(part, "none") != "none"]:
        yield f"The total uncertainty adds {_joined(parts)}, with the fit linearised at its optimum."
    for family, systems in summary.total.learned_from.items() if summary.total and parts else ():
        if systems:
            yield f"Its priors for {family} were learned from published data on {systems} systems."
    yield f"All was computed with phasefit {summary.provenance.versions['phasefit']} [phasefit]."


def _result(summary: FitSummary) -> Iterator[str]:
    yield from (item.text for item in summary.findings("problem"))
    each = []
    for name, entry in summary.model_parameters.items():
        value, uncertainty, _ = entry.quote
        each.append(
            f"{symbol(name)} = {plus_minus(value, uncertainty, entry.unit, entry.total_sd / OF_A_PARAMETER)}"
        )
        if entry.total_sd > uncertainty:
            each[-1] += f" (total ± {error_alone(value, entry.total_sd)} {entry.unit}".rstrip() + ")"
    if each:
        kind = "posterior mean and standard deviation" if summary.sampler else "best value and standard error"
        yield f"The result, as {kind}, is {_joined(each)}."


def _cite(keys: Iterable[str]) -> str:
    return f" [{text}]" if (text := ", ".join(keys)) else ""


def _joined(items: Iterable[str]) -> str:
    *first, last = [*items] or [""]
    return f"{', '.join(first)} and {last}" if first else last

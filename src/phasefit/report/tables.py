"""The tables that the terminal, the pages and the notebook all show: rows of text, headers first."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from phasefit.data import units
from phasefit.data.display import Display, printed
from phasefit.data.quantities import QUANTITIES, column_name, usual_unit
from phasefit.data.source import listed
from phasefit.report.choice_in_words import choice_rows
from phasefit.report.numbers import (
    MISSING,
    OF_A_PARAMETER,
    OF_A_RESULT,
    chance,
    error_alone,
    number,
    percent,
    plus_minus,
    resolution,
    signed,
    span,
)
from phasefit.report.subject import naming
from phasefit.report.symbols import axis_label
from phasefit.report.total_in_words import BASES, PART_NAMES
from phasefit.results.comparison_summary import ComparisonSummary
from phasefit.results.fit_summary import DatasetSummary, DerivedEstimate, FitSummary, ParameterEstimate
from phasefit.results.record import Summary
from phasefit.results.residuals import Residuals

Table = list[list[str]]

_HALF_A_PER_CENT = 0.005  # a smaller share would be shown as 0 %


def brief(summary: FitSummary | ComparisonSummary, display: Display | None = None) -> Table:
    """What the terminal and a notebook show below the verdict."""
    return parameters(summary, False, display) if isinstance(summary, FitSummary) else ranking(summary, False)


def parameters(summary: FitSummary, detailed: bool = True, display: Display | None = None) -> Table:
    rows = [
        ["Parameter", "Value", "95 % interval", "Total ±", "Total 95 % interval", "Unit", "Prior", "Meaning"]
    ]
    for name, entry in summary.estimates.items():
        entry = _in_units(entry, display) if display and isinstance(entry, DerivedEstimate) else entry
        value, error, interval = entry.quote
        finest = entry.total_sd / (OF_A_PARAMETER if isinstance(entry, ParameterEstimate) else OF_A_RESULT)
        ends = span(interval, resolution(error, finest)) if error != 0 else MISSING
        fit = [plus_minus(value, error, finest=finest), ends]
        total = [error_alone(value, entry.total_sd), span(entry.total_interval, entry.total_sd)]
        prior = entry.prior if isinstance(entry, ParameterEstimate) else "derived"
        shown = entry.total_sd != 0 and not (isinstance(entry, ParameterEstimate) and entry.role == "scatter")
        rows.append(
            [
                name,
                *fit,
                *(total if shown else [MISSING] * 2),
                entry.unit,
                prior,
                naming(entry.meaning, summary.datasets),
            ]
        )
    return rows if detailed else [row[:6] for row in rows]


def _in_units(entry: DerivedEstimate, display: Display) -> DerivedEstimate:
    """A fitted parameter keeps the unit in which it is set. A derived temperature is read as the data's is."""
    if not entry.is_temperature or (unit := display.unit("T")) == entry.unit:
        return entry
    moved = {
        key: units.from_si(np.array(getattr(entry, key)), unit)
        for key in ("best", "mean", "interval", "total_interval")
    }
    sizes = {key: units.from_si(getattr(entry, key), unit, difference=True) for key in ("sd", "total_sd")}
    return entry.model_copy(
        update={key: value.tolist() for key, value in moved.items()} | sizes | {"unit": printed(unit)}
    )


def total_budget(summary: FitSummary) -> Table:
    """Shares of each parameter's total variance, and what each part rests on."""
    if summary.total is None or not (budget := summary.total.budget):
        return []
    rows = [["Part", *budget, "Its size rests on"]]
    for part, name in PART_NAMES.items():
        shares = [f"{100 * own[part]:.0f} %" for own in budget.values()]
        rows.append([name.capitalize(), *shares, BASES[summary.total.basis.get(part, "data")]])
    return rows


def choice(summary: FitSummary) -> Table:
    return [["Form", "Miss", "Outcome"], *choice_rows(summary.choice)]


def by_kind(summary: FitSummary) -> Table:
    entries = summary.model_parameters
    rows = [["Kind of data", "Points", *(f"{name} {entry.unit}".strip() for name, entry in entries.items())]]
    for item in summary.by_kind:
        found = (item.estimates.get(name) for name in entries)
        cells = [plus_minus(own.value, own.uncertainty) if own else "not determined" for own in found]
        kind = naming(item.kind, summary.datasets)
        rows.append([kind[0].upper() + kind[1:], str(item.n_points), *cells])
    return rows


def intervals(summary: FitSummary) -> Table:
    rows = [["Parameter", "Least squares", "Covariance", "Profile likelihood", "MCMC", "Unit"]]
    for name, entry in summary.parameters.items():
        if entry.role != "scatter":
            error = entry.quote.uncertainty
            ends = [
                span(ends, error)
                for ends in (entry.covariance_interval, entry.profile_interval, entry.interval)
            ]
            rows.append([name, plus_minus(entry.best, entry.stderr), *ends, entry.unit])
    return rows


def correlations(summary: FitSummary) -> Table:
    names, matrix = summary.covariance.names, summary.covariance.correlation
    cells = [
        [MISSING if math.isnan(value) else f"{value:+.2f}" for value in line[: i + 1]]
        for i, line in enumerate(matrix)
    ]
    numbered = [[f"{i + 1}. {name}", *cells[i], *[""] * (len(names) - i - 1)] for i, name in enumerate(names)]
    return [["", *map(str, range(1, len(names) + 1))], *numbered]


def budget(summary: FitSummary) -> Table:
    """Shares of each parameter's variance, by source."""
    shares = {name: own for name, own in summary.budget.items() if name in summary.model_parameters}
    sources = dict.fromkeys(
        source for own in shares.values() for source, share in own.items() if share >= _HALF_A_PER_CENT
    )
    return [
        ["Source", *shares],
        *([s, *(f"{100 * own.get(s, 0):.0f} %" for own in shares.values())] for s in sources),
    ]


def held_inputs(summary: FitSummary) -> Table:
    shifts = {name: own for name, own in summary.held_inputs.items() if name in summary.model_parameters}
    rows = [["Input", "Raised by", *(f"{name} {summary.parameters[name].unit}".strip() for name in shifts)]]
    for held in dict.fromkeys(held for own in shifts.values() for held in own):
        entry = summary.held[held]
        moves = [signed(own[held], 2) if held in own else "0" for own in shifts.values()]
        rows.append([held, f"{number(entry.uncertainty, 2)} {entry.unit}", *moves])
    return rows


def held(summary: FitSummary) -> Table:
    rows = [[name, number(e.value, 6), e.unit, e.meaning, e.source] for name, e in summary.held.items()]
    return [["Constant", "Value", "Unit", "Meaning", "Source"], *rows]


def checks(dataset: DatasetSummary) -> Table:
    rows = [["Test", "p", "Found"]]
    for test, label in ((dataset.against_stated, "Residuals"), (dataset.duplicates, "Duplicates")):
        if test:
            found = f"{test.ratio:.2f} times; χ² = {test.chi_square:.1f} on {number(test.dof, 3)} degrees of freedom"
            rows.append([f"{label} against the stated errors", chance(test.p), found])
    for name, tests in dataset.patterns.items():
        rows.append([f"Trend with {name}", chance(tests.trend_p), ""])
        rows.append([f"Runs of one sign along {name}", chance(tests.runs_p), ""])
    if not math.isnan(dataset.smooth_p):
        rows.append(["Smoothness from point to point", chance(dataset.smooth_p), ""])
    if predictive := dataset.predictive:
        measures = {
            "sum of squares": predictive.spread_p,
            "largest residual": predictive.largest_p,
            "steepest trend": predictive.trend_p,
        }
        rows += [
            [f"Predictive check: {text}", chance(p), ""] for text, p in measures.items() if not math.isnan(p)
        ]
        rows.append(
            ["Inside 95 % of the noise model", "", f"{100 * predictive.covered:.0f} % of the samples"]
        )
    return rows


def residuals(table: Residuals, dataset: DatasetSummary, display: Display) -> Table:
    shown, unit = table.telling(), display.unit(dataset.observable)
    if unit != dataset.unit:
        in_unit = {"measured", "model"} if dataset.log else {"measured", "model", "residual"}
        for name in in_unit & set(shown):
            apart = name == "residual"
            shown[name] = units.from_si(
                units.to_si(shown[name], dataset.unit, difference=apart), unit, difference=apart
            )
    for name in QUANTITIES:
        column, usual, chosen = column_name(name), usual_unit(name), display.unit(name)
        if column in shown and (usual or chosen):
            shown[column] = units.from_si(units.to_si(shown[column], usual), chosen)
            shown = shown.rename(columns={column: axis_label(name, chosen)})
    formats: dict[str, Callable[[float], str]] = {
        "residual": partial(signed, digits=3),
        "z": "{:+.1f}".format,
        "weight": "{:.2f}".format,
        "influence": "{:.2f}".format,
        "model": number,
    }
    texts = [
        shown[name].map(formats.get(name, "{:.6g}".format if shown[name].dtype == float else str))
        for name in shown
    ]
    return [list(shown), *map(list, zip(*texts, strict=True))]


def convergence(summary: FitSummary) -> Table:
    rows = [["Parameter", "R-hat", "Bulk ESS", "Tail ESS", "Monte Carlo error of the mean"]]
    for name, entry in summary.parameters.items():
        rhat = MISSING if math.isnan(entry.rhat) else f"{entry.rhat:.4f}"
        sizes = [f"{size:,.0f}" for size in (entry.ess_bulk, entry.ess_tail)]
        rows.append([name, rhat, *sizes, f"{number(entry.mcse, 2)} {entry.unit}"])
    return rows


def excluded(summary: Summary, most: int = 40) -> Table:
    rows = [["Table", "Rows", "Reason"]]
    for group in summary.excluded[:200]:
        rows.append([group.source, listed(group.rows, most), group.reason])
    return rows


def ranking(summary: ComparisonSummary, detailed: bool = True) -> Table:
    rows = [
        [
            "Variant",
            "Δelpd",
            "Against the best",
            "Weight",
            "rms ln",
            "Fits",
            "k",
            "elpd",
            "ΔAICc",
            "ΔBIC",
            "Exact refits",
        ]
    ]
    least = np.fmin.reduce([(np.nan, np.nan), *((entry.aicc, entry.bic) for entry in summary.ranked)])
    for entry in summary.ranked:
        best = entry.rank == 1
        rows.append(
            [
                entry.name,
                "0" if best else plus_minus(entry.elpd_diff, entry.diff_se),
                "best" if best else "worse" if entry.told_apart else "cannot be told apart",
                f"{entry.weight:.2f}",
                number(entry.rms_ln, 3),
                "no" if not entry.fits else "roughly" if entry.excess_scatter else "yes",
                str(entry.k),
                plus_minus(entry.elpd_loo, entry.elpd_se),
                *(MISSING if math.isnan(gap) else f"{gap:.1f}" for gap in (entry.aicc, entry.bic) - least),
                str(entry.exact_refits),
            ]
        )
    rows += [[e.name, MISSING, e.status, *[MISSING] * 8] for e in summary.variants if not e.rank]
    return rows if detailed else [row[:6] for row in rows]


def left_out_series(summary: ComparisonSummary) -> Table:
    scored = {e.name: e.left_out_series for e in summary.variants if e.left_out_series}
    if not scored:
        return []
    first = next(iter(scored.values()))
    rows = [["Variant", "rms", "Covered", *(f"{number(part.level)} {first.unit}" for part in first.each)]]
    for name, series in scored.items():
        each = [number(part.rms, 2) for part in series.each]
        rows.append([name, number(series.rms, 2), percent(series.coverage), *each])
    return rows


def variant_parameters(summary: ComparisonSummary) -> Table:
    rows = [["Variant", "Parameters"]]
    for entry in summary.variants:
        if entry.models:
            each = [
                f"{n} = {plus_minus(e.value, e.uncertainty, e.unit)}" for n, e in entry.parameters.items()
            ]
            rows.append([entry.name, "; ".join(each) or "none fitted"])
    return rows

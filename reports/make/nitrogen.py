"""The models of solid N2 in hydrogen, ranked, and the chosen one on every row."""

from typing import Any

import numpy as np
import page as words
import pandas as pd
import plots
from page import Comparisons, Fits, Page, image, quote, require, table

from phasefit import Result
from phasefit.report.numbers import percent
from phasefit.report.style import figure
from phasefit.species import find_species
from phasefit.species.saturation import vapour_pressure

CHOSEN = "multifluid"
_FAR = 2  # the factor from which a row counts as missed


def in_liquid(T: pd.Series, p_atm: pd.Series) -> pd.Series:
    """By hydrogen's reference equation."""
    hydrogen = find_species("H2")
    return T.lt(hydrogen.constant("Tc")) & (p_atm * words.ATM > vapour_pressure(hydrogen, T.to_numpy(float)))


def page(fits: Fits, comparisons: Comparisons) -> Page:
    design, everything = fits["n2-h2"], fits["n2-h2-all"]
    models, warmer = comparisons["n2-h2-models"], comparisons["n2-h2-virial"]
    ranked, virial = words.variants(models), words.variants(warmer)["virial"]
    leader, chosen = next(iter(ranked.values())), ranked[CHOSEN]
    series = chosen["left_out_series"]
    error, coverage = words.left_out(series)
    used, rows = design.residuals(), everything.residuals()
    coldest, n = used["T_K"].min(), len(used)
    missed = rows[rows["residual"].abs() > np.log(_FAR)]
    factors = np.exp(missed["residual"].abs())
    median = everything.info["residuals"]["median_abs_ln"]
    cubic = models.results["Peng-Robinson, k12(T)"]
    poor = [name for name in ranked if not ranked[name]["fits"]]
    worst_isobars = {
        max(item["left_out_series"]["each"], key=lambda e: e["rms"])["level"] for item in ranked.values()
    }

    require(words.rms_ln(design) <= 0.12 and median <= 0.10, "N2 in H2 meets its targets of 0.12 and 0.10")
    require(design.info["fits"] and not everything.info["fits"], "the model fits the warmer N2 rows only")
    require(in_liquid(missed["T_K"], missed["p_atm"]).all(), "the missed N2 rows are in liquid hydrogen")
    require(
        series["rms"] == min(v["left_out_series"]["rms"] for v in ranked.values()), "it best predicts isobars"
    )
    require(not chosen["rows_outside_validity"], "the multi-fluid model is valid at every fitted row")
    require(leader["name"].endswith("V,T order 2"), "the V,T theory of order 2 leads")
    require(
        len(poor) == 4 and all(any(part in name for part in ("p,T", "order 1")) for name in poor),
        "the short series fail",
    )
    require(np.allclose(list(worst_isobars), used["p_atm"].max()), "the top isobar is worst")
    require(series["coverage"] >= 0.9, "the predictive intervals hold on an unseen isobar")
    [unranked] = [item for item in models.info["variants"] if not item["rank"]]
    require(
        (unranked["name"], unranked["status"]) == ("virial", "cannot evaluate some rows"),
        "the virial has no root",
    )

    return Page(
        "n2-h2",
        "Which model best predicts solid N2 in hydrogen?",
        f"The multi-fluid model, from {coldest:g} K up: an rms residual of {words.rms_ln(design):.3f}, and {error} on "
        f"an unseen isobar, where its 95 % interval holds {coverage} of the points. It fails in liquid hydrogen.",
        [
            f"**The chosen model does not fit all {len(rows)} rows.** It misses {len(missed)} of them, all in liquid "
            f"hydrogen, by factors of {factors.min():.0f} to {factors.max():.0f}. In the gas its intervals "
            f"hold: predicting each isobar from the others, the 95 % predictive interval holds {coverage} of "
            "the points.",
            f"**On the {n} rows from {coldest:g} K up, the multi-fluid model is the one to predict from.** It has "
            f"γT = {quote(design, 'gammaT')} and an rms residual of {words.rms_ln(design):.3f}, which is "
            f"{design.info['datasets'][0]['against_stated']['ratio']:.1f} times the stated errors. Its error on an "
            f"unseen isobar is the least of any model, {error}, though not by much, and it is inside its range of "
            "validity at every row.",
            f"{leader['name']} predicts single rows better (Δelpd of the multi-fluid model: {words.gap(chosen)}). "
            f"But it takes {leader['k'] - chosen['k']} more parameters, cuts its series short, and has an error of "
            f"{leader['left_out_series']['rms']:.2f} on an unseen isobar.",
            "## The ranking",
            "Every model may also correct the sublimation curve, within its prior.",
            table(
                ["Model", "Fits", "rms residual", "Δelpd", "Unseen isobar: rms", "Coverage", "Worst row"],
                (
                    [
                        name,
                        words.fits_or_not(models.results[name]),
                        f"{variant['rms_ln']:.3f}",
                        words.gap(variant),
                        *words.left_out(variant["left_out_series"]),
                        _worst(models.results[name].residuals()),
                    ]
                    for name, variant in ranked.items()
                ),
            ),
            words.bullets(
                [
                    "The p,T theories and the V,T theory of order 1 do not fit. Their coverage is high "
                    "only because their intervals are wide.",
                    "The Lennard-Jones virial model has no solution at the densest rows. On the "
                    f"{warmer.info['n_points']} rows from {warmer.results['virial'].residuals()['T_K'].min():g} K up "
                    f"it {'fits' if virial['fits'] else 'does not fit'}, with an rms residual of "
                    f"{virial['rms_ln']:.3f} against the multi-fluid model's "
                    f"{words.rms_ln(warmer.results[CHOSEN]):.3f} (Δelpd {words.gap(virial)}). It is outside its range "
                    f"of validity at {virial['rows_outside_validity']} of those rows.",
                    f"Peng-Robinson has k12 = {quote(cubic, 'k12')} at {cubic.info['held']['T_ref']['value']:g} K, "
                    f"with a slope of {quote(cubic, 'k12_slope')}. Those go with its own fitted sublimation curve. "
                    f"It has hydrogen's density wrong at {cubic.residuals()['remark'].str.contains('density').sum()} "
                    "rows.",
                ]
            ),
            image("n2-h2", "Residuals of six fits"),
            "The multi-fluid model on each unseen isobar:",
            table(
                ["p / atm", "Rows", "rms error", "Coverage"],
                ([f"{item['level']:g}", item["n"], *words.left_out(item)] for item in series["each"]),
            ),
            f"## All {len(rows)} rows",
            "With heavy tails and a constant background in the analysis, the median absolute residual is "
            f"{median:.3f}, but the rms is {words.rms_ln(everything):.2f}. **The background is "
            f"{quote(everything, 'background')}**, and γT = {quote(everything, 'gammaT')}. The rows missed by over a "
            f"factor of {_FAR} are:",
            table(
                ["T / K", "p / atm", "Measured / ppm", "Model / ppm"],
                (
                    [f"{row.T_K:g}", f"{row.p_atm:g}", f"{1e6 * row.measured:.3g}", f"{1e6 * row.model:.3g}"]
                    for row in missed.itertuples()
                ),
            ),
        ],
        [
            "Whether the model or the measurement is wrong in liquid hydrogen, where the misses go both ways. "
            "Liquid here is by hydrogen's reference equation; some of those rows look like vapour.",
            f"Dense gas. Every model does worst on an unseen {used['p_atm'].max():g} atm isobar, which is "
            f"{percent(series['each'][-1]['n'] / n)} of the rows and has no neighbour above it.",
            "Whether the background is a blank of the analysis or N2 that stayed in the gas. Predictions leave it out.",
        ],
        [
            "phasefit compare n2-h2-models",
            "phasefit compare n2-h2-virial",
            "phasefit fit n2-h2",
            "phasefit fit n2-h2-all",
        ],
        _figure(models.results, leader["name"], everything, missed),
    )


def _worst(rows: pd.DataFrame) -> str:
    row = rows.loc[rows["residual"].abs().idxmax()]
    return f"{row['residual']:.2f} at {row['T_K']:g} K, {row['p_atm']:g} atm"


def _figure(results: dict[str, Result], leader: str, everything: Result, missed: pd.DataFrame) -> Any:
    require(missed["residual"].min() < 0 < missed["residual"].max(), "the misses in liquid go both ways")
    names = (
        CHOSEN,
        leader,
        "Peng-Robinson, k12(T)",
        "Beattie-Bridgeman p,T order 1",
        "Beattie-Bridgeman V,T order 1",
    )
    canvas, axes = figure(2, 3, height=4.8, width=9.5)
    for axis, name in zip(axes, names, strict=False):
        plots.isobars(axis, results[name].residuals(), name)
    reach = 1.1 * max(results[name].residuals()["residual"].abs().max() for name in names)
    for axis in axes[:-1]:
        axis.set_ylim(-reach, reach)
    plots.isobars(axes[-1], everything.residuals(), f"{CHOSEN}, all rows (wider scale)")
    canvas.supxlabel("T / K", fontsize=10)
    canvas.supylabel(plots.RESIDUAL, fontsize=10)
    plots.legend_beside(canvas, axes[0])
    return canvas

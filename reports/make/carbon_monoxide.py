"""Whether the cold CO data are CO."""

import numpy as np
import page as words
import pandas as pd
import plots
from page import Comparisons, Fits, Page, entry, image, interval, quote, require, table

import phasefit
from phasefit import Result
from phasefit.report.style import figure

_COLD = 40  # K


def page(fits: Fits, comparisons: Comparisons) -> Page:
    warm, comparison = fits["co-h2-warm"], comparisons["co-h2"]
    results, ranked = comparison.results, words.variants(comparison)
    alone, background, trace = (results[name] for name in ("CO alone", "constant background", "trace of N2"))
    rows = _against(warm, alone.residuals())
    cold = rows[rows["T_K"] < _COLD]
    thin = rows[rows["p_atm"] == rows["p_atm"].min()].sort_values("T_K").iloc[0]
    warmest_fitted = warm.residuals()["T_K"].min()
    slope = entry(warm, "psub_slope")
    curves = {
        name: phasefit.make_model("sublimation", "CO", sublimation=name).predict(T=_COLD)["p_sub"][0]
        for name in ("fray-schmitt", "brown-ziegler")
    }

    require(warm.info["fits"], "the warm CO rows fit")
    require(
        all(item["rms_ln"] > 0.3 for item in ranked.values()), "no variant describes all the CO rows well"
    )
    require(
        list(ranked) == ["trace of N2", "constant background", "CO alone"], "the CO variants keep their order"
    )
    require(ranked["CO alone"]["told_apart"], "CO alone is clearly worse")
    require(
        -ranked["constant background"]["elpd_diff"] < 2 * ranked["constant background"]["diff_se"],
        "N2's lead is weak",
    )
    above = cold["measured"] > cold["predictive_high"]
    require(above.mean() > 0.75, "most cold CO rows exceed the prediction")
    require(
        entry(trace, "psub_slope").low < slope.value < entry(trace, "psub_slope").high, "N2 keeps CO's curve"
    )
    require(
        all(entry(r, "psub_slope").high < slope.low for r in (alone, background)),
        "the others bend CO's curve",
    )
    require(curves["brown-ziegler"] < curves["fray-schmitt"], "the other published curve of CO is lower")
    for name, held in (
        ("gammaT", "gammaT_N2_H2"),
        ("psub_scale", "psub_scale_N2"),
        ("psub_slope", "psub_slope_N2"),
    ):
        fitted = entry(fits["n2-h2"], name)
        shift = trace.info["held"][held]["value"] - fitted.value
        require(
            abs(shift) < 0.3 * fitted.uncertainty, f"fits/co-h2.toml holds N2's {name} at its fitted value"
        )

    canvas, axes = figure(2, 2, height=5, sharex=True, sharey=True)
    plots.isobars(axes[0], rows, f"CO alone, fitted from {warmest_fitted:g} K up")
    for axis, name in zip(axes[1:], reversed(ranked), strict=True):
        plots.isobars(axis, results[name].residuals(), f"{name}, all rows")
    canvas.supxlabel("T / K", fontsize=10)
    canvas.supylabel(plots.RESIDUAL, fontsize=10)
    plots.legend_beside(canvas, axes[0])

    return Page(
        "co-h2",
        "CO in hydrogen: are the cold data CO at all?",
        "No variant describes them well, but they are probably not CO alone. A trace of N2 "
        f"({quote(trace, 'impurity')}) does best, and is not proven.",
        [
            f"**No variant describes all {len(rows)} rows well.** "
            f"The best has an rms residual of {words.rms_ln(trace):.2f}, "
            f"against {words.rms_ln(fits['n2-h2']):.2f} for [N2](n2-h2.md). Do not design for CO from the cold rows.",
            f"**They are probably not CO alone.** The {warm.info['n_points']} rows from {warmest_fitted:g} K up fit "
            f"the multi-fluid model (γT = {quote(warm, 'gammaT')}, rms residual {words.rms_ln(warm):.2f}). Of "
            f"the {len(cold)} rows below {_COLD} K, {above.sum()} lie above that fit's predictive interval. They lie a "
            "median factor of "
            f"{np.exp(cold['residual'].median()):.1f} over its curve. At {thin['T_K']:g} K and {thin['p_atm']:g} atm "
            f"the factor is {np.exp(thin['residual']):.0f}, and the gas is too thin there for its model to be the "
            "cause. The analysis counted everything that condenses.",
            table(
                ["Variant", "Level", "Turn of CO's curve", "Median |residual|", "rms residual", "Δelpd"],
                (
                    [
                        name,
                        _level(results[name]),
                        quote(results[name], "psub_slope"),
                        f"{results[name].info['residuals']['median_abs_ln']:.2f}",
                        f"{variant['rms_ln']:.2f}",
                        words.gap(variant),
                    ]
                    for name, variant in ranked.items()
                ),
            ),
            "The turn is the change in ΔH/R of Fray and Schmitt's sublimation curve, and a negative one raises its "
            f"cold end. The warm rows give {quote(warm, 'psub_slope')}. Only the trace of N2 agrees with that. The "
            "other two need a curve far above Fray and Schmitt's, which is already "
            f"{curves['fray-schmitt'] / curves['brown-ziegler']:.1f} times Brown and Ziegler's at {_COLD} K.",
            image("co-h2", "Residuals of the CO fits"),
        ],
        [
            "What the excess is. N2 in the feed scores best, but by under two standard errors "
            "against a constant "
            "background. It also assumes that the N2 stays out of the solid CO, although [the two mix](ternary.md).",
            f"How much N2 there was. Its interval is {interval(trace, 'impurity')}, "
            "from a model that describes the rows poorly "
            "and with N2's own solubility fixed.",
            "CO's true solubility in the cold. In the [ternary](ternary.md), where CO was analysed separately, it "
            "also exceeds the warm fit's prediction, so some of the excess may be CO.",
        ],
        ["phasefit fit co-h2-warm", "phasefit compare co-h2"],
        canvas,
    )


def _against(warm: Result, rows: pd.DataFrame) -> pd.DataFrame:
    """The rows, with their residuals from the warm fit's prediction."""
    predicted = warm.predict(at=rows[["T_K", "p_atm"]])
    return rows.assign(
        residual=np.log(rows["measured"] / predicted["median"]), predictive_high=predicted["predictive_high"]
    )


def _level(result: Result) -> str:
    added = result.info["parameters"].keys() & {"impurity", "background"}
    return quote(result, *added) if added else "none"

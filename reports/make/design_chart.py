"""The frost point of N2 in hydrogen, and the pressure at which the gas is purest."""

from typing import Any

import numpy as np
import page as words
import pandas as pd
import plots
from nitrogen import CHOSEN, in_liquid
from page import Comparisons, Fits, Page, image, require, table

from phasefit import Result
from phasefit.report.numbers import percent
from phasefit.report.style import COLORS, figure, readable_log
from phasefit.species import find_species

_PRESSURES = (5, 10, 15, 25, 50)  # atm
_LEVELS = (1, 3, 10, 30, 100, 300)  # ppm
_TEMPERATURES = (36, 40, 45, 50, 55, 60)  # K
_EXAMPLE = (10, 100)  # atm, ppm


def page(fits: Fits, comparisons: Comparisons) -> Page:
    design, models = fits["n2-h2"], comparisons["n2-h2-models"]
    others = [result for name, result in models.results.items() if result.info["fits"] and name != CHOSEN]
    series = words.variants(models)[CHOSEN]["left_out_series"]
    used = design.residuals()
    coldest = used["T_K"].min()
    frost, purest = _frost_points(design), _optimal(design)
    alternatives = pd.concat([_optimal(other)["median"] for other in others] + [purest["median"]], axis=1)
    measured = _checked(design, fits["n2-h2-all"].residuals())
    fitted, colder = measured[measured["T_K"] >= coldest], measured[measured["T_K"] < coldest]
    worst, example = fitted.loc[fitted["error"].idxmin()], frost.loc[_EXAMPLE]
    flat = fitted["p_atm"] == worst["p_atm"]

    require(series["coverage"] >= 0.9, "the chart's bands hold on an unseen isobar")
    require(
        (fitted["upper"] >= fitted["T_K"]).all(), "the upper ends are on the safe side of every fitted row"
    )
    require(measured["error"].notna().all(), "every measurement in the gas has a frost point")
    require((fitted.loc[flat, "error"] < 0).all(), "the chart's worst isobar is too cold throughout")
    require(not (frost.loc[max(_PRESSURES), "median"] >= coldest).any(), "the top isobar is all extrapolated")
    require(purest["remark"].eq("").all(), "the optimal pressures are inside the data")
    require(alternatives.notna().all(axis=None), "every model that fits has an optimal pressure")
    ranges = alternatives.max(axis=1) - alternatives.min(axis=1)
    require(
        (ranges > 0.8 * (purest["high"] - purest["low"])).all(), "the model matters to the optimal pressure"
    )

    ends = (min(_TEMPERATURES), max(_TEMPERATURES))
    answer = (
        f"{_EXAMPLE[1]} ppm at {_EXAMPLE[0]} atm freezes out at {example['median']:.1f} K "
        f"({example['predictive_low']:.1f} to {example['predictive_high']:.1f} K). The optimal pressure is "
        + words.listed(f"{purest.at[T, 'median']:.0f} atm at {T} K" for T in ends)
        + "."
    )
    too_cold = f"At {worst['p_atm']:g} atm the model's curve is up to {-worst['error']:.1f} K too cold"
    return Page(
        "design-chart",
        "At what temperature does N2 freeze out of hydrogen?",
        f"{answer} Design with the upper ends. {too_cold}, and below {coldest:g} K it is extrapolated.",
        [
            f"**Design with the upper end of each interval.** {too_cold}, which is the unsafe side: the solubility "
            "there hardly changes with temperature, so a small error in it moves the frost point far. The upper ends "
            f"are on the safe side of all {len(fitted)} fitted measurements on the chart, and such intervals covered "
            f"{percent(series['coverage'])} of the measurements on an unseen isobar. **Do not design from the chart "
            f"below {coldest:g} K**, which takes in all of its {max(_PRESSURES)} atm curve.",
            f"**{answer}**",
            image("design-chart", "Frost point and optimal pressure"),
            "Read down from the top at the gas's N2 level: frost forms where you first meet the isobar. Bands are "
            "95 % intervals, predictive on the left, and markers are Dokoupil's measurements. Curves are dashed "
            "where extrapolated, and end where the hydrogen condenses and [the model fails](n2-h2.md).",
            "## Frost point / K",
            table(
                ["N2 / ppm", *(f"{p} atm" for p in _PRESSURES)],
                ([ppm, *(_cell(frost.loc[p, ppm], coldest) for p in _PRESSURES)] for ppm in _LEVELS),
            ),
            "Brackets hold the predictive interval, whose upper end is the cautious one. † is extrapolated. A dash "
            "means that the model finds no frost point before the hydrogen is liquid, which is no assurance that "
            "none forms.",
            words.bullets(
                [
                    f"Away from {worst['p_atm']:g} atm, the {(~flat).sum()} fitted measurements on the chart lie "
                    f"{words.rms(fitted.loc[~flat, 'error']):.1f} K (rms) from their predicted frost points.",
                    f"For the {len(colder)} colder ones in the gas, predicted less measured runs from "
                    f"{colder['error'].min():+.1f} to {colder['error'].max():+.1f} K. They were not fitted, and "
                    f"hold a background of {words.quote(fits['n2-h2-all'], 'background')}.",
                    _other_models(others, frost.loc[frost["median"] >= coldest, "median"]),
                ]
            ),
            "## The optimal pressure",
            "Compression first dilutes the solid's vapour and then dissolves more of it, so each isotherm has a "
            "minimum. The choice of model matters about as much to its place as the fit's interval, or more.",
            table(
                ["T / K", "Pressure / atm", "Across the models that fit", "N2 left / ppm (predictive)"],
                (
                    [
                        T,
                        f"{row['median']:.1f} ({row['low']:.1f} to {row['high']:.1f})",
                        f"{alternatives.loc[T].min():.1f} to {alternatives.loc[T].max():.1f}",
                        f"{_ppm(row['least_y'])} ({_ppm(row['least_y_low'])} to {_ppm(row['least_y_high'])})",
                    ]
                    for T, row in purest.iterrows()
                ),
            ),
        ],
        [
            f"Levels below {_ppm(used['measured'].min())} ppm, the lowest fitted. They rest on the model alone.",
            "An error common to all the rows. They come from one apparatus, so the intervals allow for that only by "
            "a prior.",
            "Any gas but pure normal hydrogen. Para-hydrogen was not studied, and [CO](ternary.md) forms a mixed "
            "solid with N2, which freezes out sooner.",
            "How fast frost forms. These are equilibrium values.",
        ],
        [
            "phasefit fit n2-h2",
            f'phasefit predict results/n2-h2 --p "{_EXAMPLE[0]} atm" --y "{_EXAMPLE[1]} ppm"',
            f'phasefit predict results/n2-h2 --T "{_TEMPERATURES[1]} K"',
            "phasefit compare n2-h2-models",
        ],
        _figure(design, measured, purest, alternatives),
    )


def _frost_points(result: Result) -> pd.DataFrame:
    """By pressure and level. The median is NaN where the hydrogen would be liquid."""
    found = result.predict(p=[f"{p} atm" for p in _PRESSURES], y=[f"{ppm} ppm" for ppm in _LEVELS])
    found.index = pd.MultiIndex.from_arrays([found["p_atm"].round(6), (1e6 * found["y"]).round(6)])
    found.loc[found["phase"].str.contains("liquid"), "median"] = np.nan
    return found.sort_index()


def _optimal(result: Result) -> pd.DataFrame:
    return result.predict(T=[f"{T} K" for T in _TEMPERATURES]).set_axis(list(_TEMPERATURES))


def _checked(design: Result, rows: pd.DataFrame) -> pd.DataFrame:
    """The measurements on the chart. Each is a frost point, so `error` checks the chart in kelvin."""
    in_gas = ~in_liquid(rows["T_K"], rows["p_atm"])
    on_chart = rows["p_atm"].round(6).isin(_PRESSURES) & (1e6 * rows["measured"]).between(
        _LEVELS[0], _LEVELS[-1]
    )
    rows = rows[in_gas & on_chart]
    predicted = design.predict(at=rows[["p_atm"]].assign(y=rows["measured"]))
    return rows.assign(
        error=predicted["median"].to_numpy() - rows["T_K"], upper=predicted["predictive_high"].to_numpy()
    )


def _other_models(others: list[Result], ours: pd.Series) -> str:
    theirs = pd.concat([_frost_points(other)["median"] for other in others], axis=1).loc[ours.index]
    apart = theirs.sub(ours, axis=0).abs().max(axis=None)
    text = (
        f"The {len(others)} other models that fit differ from the entries without a † by up to {apart:.1f} K."
    )
    for (p, ppm), count in theirs.isna().sum(axis=1).items():
        if count:
            text += f" At {p:g} atm and {ppm:g} ppm, {count} of them find no frost point in the gas."
    return text


def _cell(row: pd.Series, coldest: float) -> str:
    high = row["predictive_high"]
    if np.isnan(row["median"]):
        return f"– (up to {high:.1f}) †" if high > find_species("H2").constant("Tc") else "–"
    mark = " †" if row["median"] < coldest else ""
    low = "up" if np.isnan(row["predictive_low"]) else f"{row['predictive_low']:.1f}"
    return f"{row['median']:.1f} ({low} to {high:.1f}){mark}"


def _ppm(y: float) -> str:
    return f"{float(f'{1e6 * y:.2g}'):g}"


def _figure(design: Result, measured: pd.DataFrame, purest: pd.DataFrame, alternatives: pd.DataFrame) -> Any:
    canvas, (left, right) = figure(1, 2, height=4.4, width=9.5, width_ratios=(5, 3))
    coldest = design.residuals()["T_K"].min()
    for index, p in enumerate(_PRESSURES):
        curve = design.predict(T="31:48:171 K", p=f"{p} atm")
        curve = curve[~curve["phase"].str.contains("liquid")]
        median, low, high = (1e6 * curve[key] for key in ("median", "predictive_low", "predictive_high"))
        left.fill_betweenx(curve["T_K"], low, high, color=COLORS[index], alpha=0.2, linewidth=0)
        left.plot(median, curve["T_K"], "--", color=COLORS[index], linewidth=1)
        left.plot(median.where(curve["T_K"] >= coldest), curve["T_K"], color=COLORS[index], label=f"{p} atm")
        rows = measured[np.isclose(measured["p_atm"], p)]
        left.plot(1e6 * rows["measured"], rows["T_K"], **plots.look(index))
    left.axhspan(0, coldest, color="0.93", zorder=0)
    left.set(xlim=(_LEVELS[0], _LEVELS[-1]), ylim=(31, 48), xlabel="N2 / ppm", ylabel="Frost point / K")
    readable_log(left, "x")
    left.set_xticks(_LEVELS)
    left.legend(fontsize=8, frameon=False, loc="upper left")

    right.fill_between(purest.index, purest["low"], purest["high"], color="black", alpha=0.2, linewidth=0)
    right.plot(purest["median"], color="black", label="multi-fluid model")
    right.plot(
        alternatives.min(axis=1), ":", color="black", linewidth=1, label="range of the models that fit"
    )
    right.plot(alternatives.max(axis=1), ":", color="black", linewidth=1)
    right.set(xlabel="T / K", ylabel="Optimal pressure / atm")
    right.legend(fontsize=8, frameon=False, loc="upper left")
    return canvas

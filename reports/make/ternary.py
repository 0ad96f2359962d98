"""N2 and CO together, predicted from the binaries."""

import numpy as np
import page as words
import pandas as pd
import plots
from page import ATM, Comparisons, Fits, Page, entry, image, interval, quote, require, table

from phasefit import make_model
from phasefit.arrays import Array
from phasefit.constants import R
from phasefit.data.conditions import Conditions
from phasefit.report.style import figure

_WARM = 50  # K
_LABELS = {"y": "N2 + CO in the gas", "gas_share": "CO's share of that"}


def page(fits: Fits, comparisons: Comparisons) -> Page:
    joint = fits["ternary"]
    fitted = joint.residuals().query("dataset.str.contains('ternary')")
    rows = {name: _predicted(fits, fitted[fitted["observable"] == name], name) for name in _LABELS}
    total, share = rows["y"], rows["gas_share"]
    warm = {name: own.loc[own["T_K"] >= _WARM, "residual"] for name, own in rows.items()}
    last = total["T_K"].idxmin()
    excess = np.exp(total.at[last, "residual"] + share.at[last, "residual"])
    w = entry(joint, "w")
    splits = 2 * R * total["T_K"].min()

    of_share = next(item for item in joint.info["datasets"] if item["observable"] == "gas_share")
    require(of_share["patterns"]["T"]["trend_p"] < 0.002, "CO's share trends with T")
    require(share.at[last, "residual"] > 0 and excess > 2, "the coldest ternary row has too much CO")
    require(all(words.rms(part) < 0.15 for part in warm.values()), "the warm ternary is predicted roughly")
    require(w.high < splits, "w is too small for the solid to split")

    canvas, axes = figure(1, 2, height=3, sharey=True)
    for axis, (name, own) in zip(axes, rows.items(), strict=True):
        plots.isobars(axis, own, _LABELS[name])
        axis.vlines(own["T_K"], own["low"], own["high"], color="0.6", linewidth=0.7, zorder=1)
        axis.set_xlabel("T / K")
    axes[0].set_ylabel("ln(measured/predicted)")
    plots.legend_beside(canvas, axes[0])

    return Page(
        "ternary",
        "Do the binaries predict N2 and CO together in hydrogen?",
        f"Roughly, from {_WARM} K up: rms errors of {words.rms(warm['y']):.2f} in the total and "
        f"{words.rms(warm['gas_share']):.2f} in CO's share. In colder gas they predict too little CO.",
        [
            "**The model misses how CO's share changes with temperature**, even when it is fitted. At "
            f"{total.at[last, 'T_K']:g} K the gas holds {excess:.1f} times the CO predicted, and CO is "
            f"{share.at[last, 'measured']:.0f} % of its condensables against a predicted "
            f"{share.at[last, 'predicted']:.0f} %.",
            f"**From {_WARM} K up the prediction is roughly right**, with nothing fitted to the ternary. It takes the "
            "[N2](n2-h2.md) and warm [CO](co-h2.md) fits and an ideal solid solution.",
            table(
                ["Quantity", "Rows", "Count", "Mean error", "rms error"],
                (
                    [_LABELS[name], label, len(part), f"{part.mean():.2f}", f"{words.rms(part):.2f}"]
                    for name, own in rows.items()
                    for label, part in ((f"from {_WARM} K up", warm[name]), ("all", own["residual"]))
                ),
            ),
            image("ternary", "Errors of the prediction"),
            "Errors are ln(measured/predicted). The bars are the 95 % intervals that follow from the binaries' "
            "parameters, without the scatter of a measurement.",
            f"Fitting the binaries and the ternary together gives an interchange energy **w = {quote(joint, 'w')}** "
            f"(interval {interval(joint, 'w')}). It is an effective value, since that fit misses too. The solid would "
            f"split in two only above {splits:.0f} J/mol at the coldest row.",
        ],
        [
            "Whether the solid is ideal. w also absorbs any error in the two sublimation curves, and the solids' "
            f"CO fractions span only {total['solid_share'].min():.2f} to {total['solid_share'].max():.2f}.",
            f"Why the cold gas is rich in CO. CO's fit is extrapolated below "
            f"{fits['co-h2-warm'].residuals()['T_K'].min():g} K, and no uncertainty is stated for the shares.",
            "The solid's composition itself, which Dokoupil calculated from a mass balance. It is taken as exact.",
        ],
        ["phasefit fit n2-h2", "phasefit fit co-h2-warm", "phasefit fit ternary"],
        canvas,
    )


def _predicted(fits: Fits, rows: pd.DataFrame, observable: str) -> pd.DataFrame:
    """The rows against an ideal solution of the two binaries, whose posteriors are independent."""
    given: dict[str, Array] = {}
    for seed, (solid, study) in enumerate((("N2", "n2-h2"), ("CO", "co-h2-warm"))):
        names = {"gammaT": f"gammaT_{solid}_H2"} | {
            key: f"{key}_{solid}" for key in ("psub_scale", "psub_slope")
        }
        given |= {
            names[key]: draws for key, draws in words.some_draws(fits[study], *names, seed=seed).items()
        }
    at = Conditions({"T": rows["T_K"], "p": rows["p_atm"] * ATM, "solid_share": rows["solid_share"]})
    draws = make_model("solid-solution", "N2", "H2", "CO", gas="multifluid").compute(observable, at, given)
    low, median, high = np.quantile(draws, [0.025, 0.5, 0.975], axis=0) * (
        100 if observable == "gas_share" else 1
    )
    measured = rows["measured"]
    return rows.assign(
        predicted=median,
        residual=np.log(measured / median),
        low=np.log(measured / high),
        high=np.log(measured / low),
    ).reset_index(drop=True)

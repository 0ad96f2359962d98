"""He in liquid CF4 and CClF3: the Henry constants, and the partial molar volumes as a test."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import page as words
import pandas as pd
import plots
from page import Comparisons, Fits, Page, entry, image, quote, reference, require, table

import phasefit
from phasefit import Comparison, Result
from phasefit.report.numbers import percent, plus_minus
from phasefit.report.style import COLORS, figure, readable_log

_CONSTANT, _LINEAR = "constant a12", "a12 linear in T"
_SCALE = 1e-37  # erg cm3


@dataclass
class Liquid:
    study: str
    comparison: Comparison

    def __post_init__(self) -> None:
        self.constant, self.linear = (self.comparison.results[name] for name in (_CONSTANT, _LINEAR))
        dataset = self.linear.info["datasets"][0]
        self.name, self.rows = dataset["solvent"], phasefit.load_dataset(dataset["id"])
        self.T_ref = self.linear.info["held"]["T_ref"]["value"]
        self.volumes = self.predicted(self.linear, "V")["median"]
        self.too_high = self.volumes / self.rows["V_cm3_mol"] - 1
        self.z = (self.volumes - self.rows["V_cm3_mol"]) / self.rows["u_V_cm3_mol"]

    def predicted(self, result: Result, quantity: str) -> pd.DataFrame:
        return result.predict(at=self.rows[["T_K"]], quantity=quantity)

    def a12_at(self, T: float) -> str:
        draws = self.linear.draws()
        return (
            f"{words.of_draws((draws['a12'] + draws['a12_slope'] * (T - self.T_ref)) / _SCALE)} at {T:.1f} K"
        )

    def shift_with_reference_volumes(self) -> float:
        other = phasefit.fit(self.study, set={"liquid_volume": "reference"}, method="lsq")
        return float(entry(other, "a12").best / entry(self.linear, "a12").best - 1)

    def column(self) -> dict[str, str]:
        a12, slope = entry(self.constant, "a12"), entry(self.linear, "a12_slope")
        return {
            "Published a12": f"{reference(self.constant, 'a12', 'published') / _SCALE:g}",
            "Constant a12": plus_minus(a12.value / _SCALE, a12.uncertainty / _SCALE),
            "Its χ² on H": _chi_square(self.constant),
            "Its Δelpd": words.gap(words.variants(self.comparison)[_CONSTANT]),
            "Linear a12, coldest": self.a12_at(self.rows["T_K"].min()),
            "Linear a12, middle": self.a12_at(self.T_ref),
            "Linear a12, warmest": self.a12_at(self.rows["T_K"].max()),
            "Its slope, per K": plus_minus(slope.value / _SCALE, slope.uncertainty / _SCALE),
            "Its χ² on H, fitted": _chi_square(self.linear),
            "Its χ² on V, predicted": f"{(self.z**2).sum():.0f} on {len(self.z)}",
        }


def page(fits: Fits, comparisons: Comparisons) -> Page:
    liquids = [Liquid(study, comparisons[study]) for study in ("yoon-cf4", "yoon-cclf3")]
    too_high = pd.concat([liquid.too_high for liquid in liquids])
    high_by = f"{100 * too_high.min():.0f} to {100 * too_high.max():.0f} %"
    columns = [liquid.column() for liquid in liquids]
    for liquid in liquids:
        require(
            liquid.linear.info["fits"] and not liquid.constant.info["fits"], f"{liquid.name} needs a12(T)"
        )
        require(words.variants(liquid.comparison)[_CONSTANT]["told_apart"], "a constant a12 is clearly worse")
        require((liquid.z > 0).all() and words.rms(liquid.z) > 2, f"V in {liquid.name} is predicted too high")
    slopes = words.listed(f"{quote(liquid.linear, 'a12_slope')} in {liquid.name}" for liquid in liquids)
    shifts = words.listed(
        f"{100 * liquid.shift_with_reference_volumes():+.1f} % in {liquid.name}" for liquid in liquids
    )
    errors = words.listed(
        percent(entry(liquid.linear, "a12").uncertainty / entry(liquid.linear, "a12").value)
        for liquid in liquids
    )

    return Page(
        "yoon",
        "He in liquid CF4 and CClF3: is a12 constant?",
        f"No: a constant does not fit. A line in T fits the Henry constants, but predicts volumes {high_by} too high.",
        [
            "**A constant a12 does not fit either liquid's Henry constants.** It misses by "
            + words.listed(f"{_stated(liquid.constant)['ratio']:.0f}" for liquid in liquids)
            + " times the stated errors, so the published values depend on how the points are weighted.",
            f"**An a12 linear in T fits them**, with slopes of {slopes}.",
            f"**That model then fails its test.** The partial molar volumes were not fitted, and it predicts all "
            f"{len(too_high)} too high, by {high_by}. So a12(T) is a way to interpolate H, and not a property of the "
            "molecules. Do not use it for V, or for solubility at high pressure.",
            table(
                ["a12 in 1e-37 erg cm3", *(liquid.name for liquid in liquids)],
                ([key, *(column[key] for column in columns)] for key in columns[0]),
            ),
            image("yoon", "Henry constants and partial molar volumes"),
        ],
        [
            "What the slope stands for. Diameters that change with temperature could do the same; they are fixed here.",
            "a12 apart from the liquids' volumes, which its error takes as exact. Those of the reference equations, in "
            f"place of the paper's, move it by {shifts}, against errors of {errors}.",
            "The exact weight of the test. Each H and V come from one line through data that the paper does not "
            "print, so their errors are correlated by an unknown amount.",
        ],
        [
            "phasefit compare yoon-cf4",
            "phasefit compare yoon-cclf3",
            "phasefit fit yoon-cf4 --set liquid_volume=reference --method lsq --out results/yoon-cf4-reference",
        ],
        _figure(liquids),
    )


def _stated(result: Result) -> Any:
    return result.info["datasets"][0]["against_stated"]


def _chi_square(result: Result) -> str:
    stated = _stated(result)
    return f"{stated['chi_square']:.{0 if stated['chi_square'] > 99 else 1}f} on {stated['dof']:.0f}"


def _figure(liquids: list[Liquid]) -> Any:
    canvas, axes = figure(1, 2, height=3.2, width=8.5)
    for axis, quantity, column in zip(axes, "HV", ("H_atm", "V_cm3_mol"), strict=True):
        for index, liquid in enumerate(liquids):
            T = liquid.rows["T_K"]
            measured, error = liquid.rows[column], liquid.rows[f"u_{column}"]
            axis.errorbar(T, measured, error, elinewidth=0.8, label=liquid.name, **plots.look(index))
            for name, style in ((_CONSTANT, ":"), (_LINEAR, "-")):
                predicted = liquid.predicted(liquid.comparison.results[name], quantity)
                axis.plot(T, predicted["median"], style, color=COLORS[index], linewidth=1)
        axis.set_xlabel("T / K")
    for name, style in ((_CONSTANT, ":"), (_LINEAR, "-")):
        axes[0].plot(np.nan, np.nan, style, color="black", linewidth=1, label=name)
    axes[0].set_ylabel("H / atm, fitted")
    axes[1].set_ylabel("V / (cm3/mol), predicted")
    readable_log(axes[0])
    plots.legend_beside(canvas, axes[0])
    return canvas

"""Three explanations of the low solubility of Xe in He."""

import page as words
import plots
from page import Comparisons, Fits, Page, entry, image, interval, quote, reference, require, table

from phasefit import Result
from phasefit.report.numbers import percent, plus_minus
from phasefit.report.style import figure


def page(fits: Fits, comparisons: Comparisons) -> Page:
    comparison = comparisons["xe-he"]
    results, ranked = comparison.results, words.variants(comparison)
    rule, quantum, weaker, solution, both = (
        results[name]
        for name in ("combining rule", "quantum term", "weaker attraction", "solid solution", "both")
    )
    rows = rule.residuals()
    T, top = rows["T_K"].mean(), rows["p_atm"].max()
    uptake = entry(solution, "solid_uptake")
    in_solid = plus_minus(100 * top * uptake.value, 100 * top * uptake.uncertainty, "%")
    B = {name: entry(result, "B12_155K").value for name, result in results.items()}
    closed = (B["quantum term"] - B["combining rule"]) / (B["weaker attraction"] - B["combining rule"])
    control = entry(fits["ewald-joint"], "eps12_CO2_He_over_rule")

    for name in ranked:
        poor = name in ("combining rule", "quantum term")
        require(
            ranked[name]["told_apart"] == poor != ranked[name]["fits"], f"Xe + He, {name}: its verdict stands"
        )
    require(control.low < 1 < control.high, "CO2 + He follows the combining rule")

    canvas, axes = figure(1, 2, height=2.8, sharey=True)
    for index, name in enumerate(("combining rule", "quantum term", "weaker attraction", "solid solution")):
        own = results[name].residuals()
        axes[index // 2].plot(own["p_atm"], own["residual"], label=name, **plots.look(index))
    for axis in axes:
        plots.zero_line(axis)
        axis.legend(fontsize=8, frameon=False, loc="lower left")
        axis.set_xlabel("p / atm")
    axes[0].set_ylabel(plots.RESIDUAL)

    return Page(
        "xe-he",
        "Xe + He: a solid solution, a failed combining rule, or quantum effects?",
        f"Not the first quantum correction. A weaker attraction (ε12 = {quote(weaker, 'eps12')}) and a solid "
        "solution both fit, and the data cannot choose.",
        [
            f"**The combining rule does not fit**, with an rms residual of {words.rms_ln(rule):.3f}, and **the first "
            f"quantum correction does not mend it** ({words.rms_ln(quantum):.3f}). It supplies {percent(closed)} of "
            "the change in B12 that the data need.",
            "**The other two explanations both fit, and are not told apart:**",
            words.bullets(
                [
                    f"A weaker attraction: ε12 = {quote(weaker, 'eps12')} against "
                    f"{reference(weaker, 'eps12', 'rule'):.1f} K by the rule.",
                    f"Ewald's solid solution: the crystal would have to be {in_solid} helium at {top:g} atm.",
                ]
            ),
            table(
                ["Explanation", "Fits", "rms residual", "Δelpd", f"B12({T:g} K) / cm3/mol"],
                (
                    [
                        name,
                        words.fits_or_not(results[name]),
                        f"{variant['rms_ln']:.3f}",
                        words.gap(variant),
                        _virial(results[name]),
                    ]
                    for name, variant in ranked.items()
                ),
            ),
            image("xe-he", "Residuals of each explanation"),
            "Ewald proposed a solid solution for CO2 + He too. In the [joint fit](ewald-joint.md) that system "
            f"needs none: its ε12 is {plus_minus(control.value, control.uncertainty)} times the rule's.",
        ],
        [
            "Whether the gas or the solid is the cause. Both lower ln y nearly in proportion to the pressure. With "
            f"both free they are correlated by {both.draws().corr().at['eps12', 'solid_uptake']:.2f}, and the "
            f"interval of ε12 is {interval(both, 'eps12')}. A measurement of B12 in the gas alone would decide, "
            f"since the two differ there by {B['weaker attraction'] - B['solid solution']:.0f} cm3/mol.",
            "Quantum effects beyond the first correction to B. Helium's constants are kept at Ewald's values, and "
            "the third coefficients stay classical.",
        ],
        ["phasefit compare xe-he", "phasefit fit ewald-joint"],
        canvas,
    )


def _virial(result: Result) -> str:
    B = entry(result, "B12_155K")
    return (
        plus_minus(B.value, B.uncertainty)
        if "eps12" in result.info["parameters"]
        else f"{B.value:.1f}, fixed"
    )

"""CO2 in hydrogen, and Ewald's five systems together."""

import math
from collections.abc import Mapping
from typing import Any

import page as words
import plots
from page import ATM, Comparisons, Fits, Page, entry, image, interval, quote, reference, require, table

from phasefit import Result, make_model
from phasefit.data.conditions import Conditions
from phasefit.report.numbers import percent, plus_minus
from phasefit.report.style import COLORS, figure


def co2_in_hydrogen(fits: Fits, comparisons: Comparisons) -> Page:
    held, loose, choices = fits["co2-h2"], fits["co2-h2-inputs"], comparisons["co2-h2-choices"]
    rule, published = (reference(held, "eps12", kind) for kind in ("rule", "published"))
    by_choice = {_choice(result): result for result in choices.results.values()}
    eps = {choice: entry(result, "eps12") for choice, result in by_choice.items()}
    values = [item.value for item in eps.values()]
    usual = eps["lorentz", "fray-schmitt"].value
    excess = entry(loose, "eps12_over_rule")
    above = plus_minus(100 * (excess.value - 1), 100 * excess.uncertainty, "%")
    T = held.residuals()["T_K"].mean()
    ewalds, todays = (
        make_model("sublimation", "CO2", sublimation=curve).predict(T=T)["p_sub"][0]
        for curve in ("ewald1955", "fray-schmitt")
    )

    require(held.info["fits"] and loose.info["fits"], "the virial model fits CO2 in H2")
    require(excess.low > 1 and all(item.low > rule for item in eps.values()), "ε12 always exceeds the rule")
    require(
        entry(loose, "eps12").low < published < entry(loose, "eps12").high, "ε12 agrees with the published"
    )
    require(not choices.summary()["told_apart"].any(), "no size rule or curve of CO2 is told apart")
    require(
        max(values) - min(values) > 2 * entry(loose, "eps12").uncertainty, "the choices outweigh the error"
    )

    canvas, (axis,) = figure(height=2.9, width=7)
    shown = {", ".join(choice): result for choice, result in by_choice.items()}
    plots.intervals(axis, shown | {"lorentz, all inputs uncertain": loose}, "eps12")
    axis.axvline(rule, color="black", linestyle=":", label="combining rule")
    axis.axvline(published, color=COLORS[1], linestyle="--", label="Michels and Boerboom")
    axis.set_xlabel("ε12 / K, with its 95 % interval")
    plots.legend_beside(canvas, axis)

    return Page(
        "co2-h2",
        "How far does ε12 of CO2 + H2 exceed the combining rule?",
        f"By {above}. ε12 = {quote(loose, 'eps12')} agrees with the independent {published:g} K.",
        [
            f"**By {above}: ε12 = {quote(loose, 'eps12')}** (interval {interval(loose, 'eps12')}), against "
            f"{rule:.2f} K by the rule. That allows for the uncertainty of the sublimation curve, the solid's "
            f"volume and the pure gases' constants. With those fixed, ε12 = {quote(held, 'eps12')}. The "
            f"Lennard-Jones virial model fits Ewald's {held.info['n_points']} analyses at {T:g} K with an rms "
            f"residual of {words.rms_ln(held):.3f}.",
            f"Michels and Boerboom's {published:g} K, from volume changes on mixing, lies inside the interval. "
            "The closeness is partly chance, since two conventions each move ε12 by more than its error:",
            words.bullets(
                [
                    "The arithmetic mean of the molecular volumes, in place of Lorentz's mean of the diameters, "
                    f"moves it by {eps['arithmetic', 'fray-schmitt'].value - usual:+.1f} K.",
                    f"Ewald's sublimation pressure, which differs from Fray and Schmitt's by "
                    f"{100 * (ewalds / todays - 1):+.1f} %, moves it by "
                    f"{eps['lorentz', 'ewald1955'].value - usual:+.1f} K.",
                ]
            ),
            image("co2-h2", "ε12 under each choice"),
            table(
                ["Size rule", "Sublimation curve", "ε12", "Above the rule", "Δelpd"],
                (
                    [
                        *_choice(result),
                        quote(result, "eps12"),
                        percent(entry(result, "eps12").value / rule - 1),
                        words.gap(words.variants(choices)[name]),
                    ]
                    for name, result in choices.results.items()
                ),
            ),
            f"For use in another model, the cross virial coefficient is B12({T:g} K) = {quote(loose, 'B12_190K')}.",
        ],
        [
            f"Which size rule or curve is right. None is told apart, and ε12 runs from {min(values):.1f} to "
            f"{max(values):.1f} K among them. Quote it with both.",
            "Why the attraction is stronger. Ewald suggests the quadrupoles, and one isotherm cannot test that.",
            "How well the two experiments agree. Ewald quotes the other value without an uncertainty.",
            "The excess depends on the pure constants, whose uncertainty of "
            f"{percent(_relative_error(held, 'eps11'))} is assumed.",
        ],
        ["phasefit fit co2-h2", "phasefit fit co2-h2-inputs", "phasefit compare co2-h2-choices"],
        canvas,
    )


def _choice(result: Result) -> tuple[str, str]:
    options = result.info["datasets"][0]["options"]
    return options["size_rule"], options["sublimation"]


def _relative_error(result: Result, held: str) -> float:
    return float(result.info["held"][held]["uncertainty"] / result.info["held"][held]["value"])


def five_systems(fits: Fits, comparisons: Comparisons) -> Page:
    joint = fits["ewald-joint"]
    systems = {f"{item['solute']} + {item['solvent']}": item for item in joint.info["datasets"]}
    missed = [pair for pair, item in systems.items() if item["against_stated"]["ratio"] > 2.5]
    ratios = {pair: _over_rule(joint, item) for pair, item in systems.items()}
    departing = [pair for pair, (ratio, error) in ratios.items() if abs(ratio - 1) > 2 * error]
    following = [pair for pair in systems if pair not in departing]
    departures = words.listed(f"{pair} ({100 * (ratios[pair][0] - 1):+.0f} %)" for pair in departing)
    rows = joint.residuals()

    require(missed == ["Xe + N2", "Xe + H2"], "only Xe + N2 and Xe + H2 scatter far beyond their errors")
    require(departing and following and not set(departing) & set(missed), "the departing systems are fitted")
    duplicates = systems["Xe + N2"]["duplicates"]
    require(duplicates["p"] < 0.01, "the duplicates of Xe + N2 disagree")
    hydrogen = rows[rows["dataset"] == systems["Xe + H2"]["label"]]
    top = hydrogen.loc[hydrogen["p_atm"].idxmax()]
    require(top["influence"] == hydrogen["influence"].max(), "the last Xe + H2 point has the most influence")

    canvas, axes = figure(1, len(systems), height=2.5, width=9, sharey=True)
    for index, (axis, (pair, item)) in enumerate(zip(axes, systems.items(), strict=True)):
        own = rows[rows["dataset"] == item["label"]]
        axis.plot(own["p_atm"], own["residual"], **plots.look(index))
        plots.zero_line(axis)
        axis.set_title(pair, fontsize=9)
    canvas.supxlabel("p / atm", fontsize=10)
    axes[0].set_ylabel(plots.RESIDUAL)

    return Page(
        "ewald-joint",
        "Which of Ewald's five systems follow the combining rule?",
        f"{words.listed(missed)} scatter far beyond their stated errors. "
        f"Of the rest, {departures} depart from the rule.",
        [
            f"**{words.listed(missed)} scatter far beyond their stated errors**, so take their ε12 as effective "
            "values. In Xe + N2 "
            f"duplicate analyses already differ by {duplicates['ratio']:.1f} times the stated error. In Xe + H2 "
            f"the point at {top['p_atm']:g} atm alone moves the fit by {top['influence']:.1f} standard errors.",
            f"**{departures} depart from the rule.** {words.listed(following)} are within twice their error of it. "
            f"All {joint.info['n_points']} analyses are fitted at once, with {len(joint.info['parameters'])} "
            "parameters: an ε12 and a scatter for each system, and one sublimation curve for each solid.",
            table(
                ["System", "ε12", "Rule / K", "ε12 over the rule", "rms residual", "Times the stated errors"],
                (
                    [
                        pair,
                        quote(joint, _name(item)),
                        f"{reference(joint, _name(item), 'rule'):.1f}",
                        plus_minus(*ratios[pair]),
                        f"{item['rms']:.3f}",
                        f"{item['against_stated']['ratio']:.1f}",
                    ]
                    for pair, item in systems.items()
                ),
            ),
            "The error of ε12 takes the pure constants and the solids' volumes as exact. That of the ratio "
            "includes their assumed uncertainty, to first order.",
            image("ewald-joint", "Residuals of the joint fit"),
            "The shared sublimation pressures, in mmHg, start from Fray and Schmitt's curves:",
            table(
                ["Solid", "T / K", "Fitted", "Fray-Schmitt", "Ewald's own"],
                (_sublimation(joint, systems[f"{solid} + H2"]) for solid in ("Xe", "CO2")),
            ),
        ],
        [
            "Whether the low ε12 of Xe + He is a property of the gas at all: see [Xe + He](xe-he.md).",
            "Where a liquid forms in Xe + N2. Ewald's figure is lost, so it is inferred for the "
            f"{sum(len(group['rows']) for group in joint.info['excluded'])} rows that are left out.",
            "How anything changes with temperature. Each solid was measured on one isotherm.",
        ],
        ["phasefit fit ewald-joint"],
        canvas,
    )


def _name(system: Mapping[str, Any]) -> str:
    return f"eps12_{system['solute']}_{system['solvent']}"


def _over_rule(joint: Result, system: Mapping[str, Any]) -> tuple[float, float]:
    """ε12 over the geometric mean. A pure ε moves both, so the two shifts are netted."""
    eps = entry(joint, _name(system))
    shifts = {held: shift / eps.value for held, shift in joint.info["held_inputs"][_name(system)].items()}
    for held in (f"eps11_{system['solvent']}", f"eps22_{system['solute']}"):
        shifts[held] = shifts.get(held, 0) - _relative_error(joint, held) / 2
    ratio = eps.value / reference(joint, _name(system), "rule")
    return ratio, ratio * math.hypot(eps.uncertainty / eps.value, *shifts.values())


def _sublimation(joint: Result, system: Mapping[str, Any]) -> list[str]:
    solid, rows = system["solute"], joint.residuals()
    T = rows.loc[rows["dataset"] == system["label"], "T_K"].mean()
    draws = words.some_draws(joint, f"psub_scale_{solid}", f"psub_slope_{solid}")

    def mmHg(curve: str, given: Mapping[str, Any]) -> Any:
        model = make_model("sublimation", solid, sublimation=curve)
        return model.compute("p_sub", Conditions({"T": T}), given) * 760 / ATM

    fitted = mmHg("fray-schmitt", {name.removesuffix(f"_{solid}"): item for name, item in draws.items()})
    curves = [f"{mmHg(curve, {})[0]:.1f}" for curve in ("fray-schmitt", "ewald1955")]
    return [solid, f"{T:g}", words.of_draws(fitted), *curves]

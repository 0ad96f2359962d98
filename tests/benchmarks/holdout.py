"""Do the predictive intervals and the verdict hold on real data that the fit has not seen? Run by `make holdout`.

Each split fits some rows as `phasefit fit` would, with priors that were learned without its system, and predicts the
rest as `phasefit predict` would. The exit status is 1 if a target is missed. docs/validation.md describes the method.
"""

import argparse
import sys
import tempfile
from collections import Counter
from functools import partial
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
import splits

import phasefit
from phasefit.bundled import shipped_studies
from phasefit.data.units import to_si
from phasefit.files import write_atomic
from phasefit.prediction.predictor import Predictor
from phasefit.report import style
from phasefit.report.exports import markdown_table
from phasefit.studies.schema import read_study
from phasefit.workers import Failure, Workers

FIGURE = Path(__file__).parents[2] / "docs" / "coverage.png"
LEVELS = (0.5, 0.8, 0.95, 0.99)
WORST_SCORE = 4.0  # which is also that of a row with no interval
BEYOND = 5.0  # K from the fitted temperatures
DEFAULT, AUTO = {}, {"model": "auto"}
CHART = "Each isobar of Dokoupil's N2 from 35 K"


def fit(split, settings):
    return phasefit.fit(split.fitted, **{"method": "lsq"} | split.settings | settings)


def predicted(split, settings):
    """For each unseen row: ln(end / measured) of the interval and the allowed level, and its place from 0 to 1."""
    unseen, mixtures = split.unseen, []
    measured = unseen[{"p_bubble": "p_atm"}.get(split.quantity, split.quantity)]
    measured = measured.fillna(unseen["x"]) if "x" in unseen else measured

    def quantile(predictor, share, *mixture, original=Predictor.quantile):
        if share == 0.5:
            mixtures.append((predictor, *mixture))
        return original(predictor, share, *mixture)

    with (
        splits.with_priors(splits.without_fold(split.fold)),
        mock.patch.object(Predictor, "quantile", quantile),
    ):
        result = fit(split, settings)
        fitted = result.residuals()
        given = [
            name for name in split.given if name in fitted or name == "x"
        ]  # a correlation may not take p
        solvent = {"solvent": unseen["solvent"].iloc[0]} if split.in_its_own_solvent else {}
        if (
            "p_atm" in given and unseen["p_atm"].isna().all()
        ):  # a three-phase vapour: the gas just below that line
            unseen = unseen.assign(
                p_atm=0.99
                * result.predict(at=unseen[["T_K"]], quantity="p_bubble", **solvent)["median"].to_numpy()
            )
            mixtures.clear()
        found = result.predict(at=unseen[given], quantity=split.quantity, **solvent)
    ends = found.reindex(columns=["predictive_low", "predictive_high", "allowed_y"]).div(
        measured.to_numpy(), axis=0
    )
    rows = np.log(ends).set_axis(["low", "high", "allowed"], axis=1)
    rows["place"] = _places(
        mixtures, to_si(measured.to_numpy(), "atm" if split.quantity == "p_bubble" else "")
    )
    if not result.converged:  # it tells the user not to use its numbers
        rows[:] = np.nan
    inside = unseen["T_K"].between(fitted["T_K"].min() - BEYOND, fitted["T_K"].max() + BEYOND)
    return rows.assign(
        beyond=~inside.to_numpy(), remark=found["remark"], model=result.info["datasets"][0]["model"]
    )


def _places(mixtures, measured):
    """The predictive probability of a lower value. The rows were predicted a few at a time."""
    found = []
    for predictor, curves, scatter in mixtures:
        own = predictor.observable.scale.to(measured[len(found) :][: curves.shape[1]])
        found += list(predictor.chance((own - curves) / scatter))
    return found


def run(chosen, workers, settings=DEFAULT):
    """The unseen rows of all the splits. Those of a fit that raises are named, and count as misses."""
    done, parts = (
        dict(workers.run({n: partial(predicted, split, settings) for n, split in enumerate(chosen)})),
        [],
    )
    for number, split in enumerate(chosen):
        if isinstance(rows := done[number], Failure):
            print(f"No answer for {split.system}: {rows.message[:150]}", file=sys.stderr)
            rows = pd.DataFrame(np.nan, split.unseen.index, ["low", "high", "allowed", "place"]).assign(
                beyond=True
            )
        parts.append(rows.assign(system=split.system, split=number))
    rows = pd.concat(parts, ignore_index=True)
    misses = rows["low"].clip(lower=0) - rows["high"].clip(upper=0)
    # Gneiting and Raftery's (2007) interval score.
    score = (rows["high"] - rows["low"] + 40 * misses).fillna(WORST_SCORE).clip(upper=WORST_SCORE)
    return rows.assign(held=(rows["low"] <= 0) & (rows["high"] >= 0), score=score)


def under_80(rows):
    return int((rows.groupby("split")["held"].mean() < 0.8).sum())


def median_score(rows):
    return rows.groupby("split")["score"].mean().median()


class Record:
    """What has been measured, and the targets that were missed."""

    def __init__(self, outside, workers, scratch, saved):
        self.outside, self.workers, self.scratch, self.saved = outside, workers, scratch, saved
        self.rows, self.missed = {}, []

    def measure(self, name, chosen, settings=DEFAULT):
        rows = self.rows[name] = run(chosen, self.workers, settings)
        self.save(name, rows)
        held, beyond = rows["held"], rows.loc[rows["beyond"], "held"]
        line = {
            "Left out": name,
            "Covered": f"{held.sum()} of {len(held)} ({100 * held.mean():.1f} %)",
            "Beyond the fitted T": f"{100 * beyond.mean():.1f} %" if len(beyond) else "",
            "No answer": rows["low"].isna().sum(),
            "Splits under 80 %": f"{under_80(rows)} of {len(chosen)}",
            "Median score": f"{median_score(rows):.3f}",
        }
        lines = markdown_table([list(line), list(line.values())]).splitlines()
        print("\n".join(lines if len(self.rows) == 1 else lines[-1:]), flush=True)
        return rows

    def save(self, name, table):
        if self.saved:
            write_atomic(self.saved / f"{name}.csv", table.to_csv(index=False))

    def require(self, target, is_met):
        if not is_met:
            self.missed.append(target)


def default(record):
    rows = record.measure("Bubble pressures, default model", splits.benchmark(record.outside))
    record.require("default: 88 to 97 % covered", 0.88 <= rows["held"].mean() <= 0.97)
    record.require("default: at most 14 systems under 80 %", under_80(rows) <= 14)
    record.require("default: a score below 0.154", median_score(rows) < 0.154)


def auto(record):
    rows = record.measure("Bubble pressures, auto", splits.benchmark(record.outside), AUTO)
    record.require("auto: 91 to 97 % covered", 0.91 <= rows["held"].mean() <= 0.97)
    record.require("auto: 88 % covered beyond the fitted T", rows.loc[rows["beyond"], "held"].mean() >= 0.88)
    record.require("auto: at most 10 systems under 80 %", under_80(rows) <= 10)
    record.require("auto: a score of at most 0.12", median_score(rows) <= 0.12)


def archive(record):
    record.measure("Archived bubble pressures, default model", splits.archived_bubble_points(record.outside))


def water(record):
    for name, settings in {"default model": DEFAULT, "auto": AUTO}.items():
        rows = record.measure(f"Gases in water, {name}", splits.gases_in_water(record.outside), settings)
        record.require(
            f"each gas in water, {name}: 85 % covered", rows.groupby("system")["held"].mean().min() >= 0.85
        )


def solids(record):
    outside = record.outside
    families = {
        CHART: splits.dokoupil("N2", 35),
        "Each isobar of his CO from 40 K": splits.dokoupil("CO", 40),
    }
    families["Above the median p in Ewald's tables 3 to 6"] = splits.ewald()
    if outside.is_dir():
        families |= {
            "Each isotherm of Sonntag's CO2 + N2": splits.sonntag_isotherms(outside),
            "Sonntag's rows above 50 atm": splits.sonntag_compressed(outside),
            "Solids in liquids, the warmer half": splits.solubility_curves(outside, record.scratch),
            "Each laboratory's CO2 in methane": splits.freeze_out(outside),
        }
    for name, chosen in families.items():
        record.require(f"{name}: 90 % covered", record.measure(name, chosen)["held"].mean() >= 0.9)
    study = read_study(shipped_studies()["n2-h2"]).plain()
    own = {key: value for key, value in study.items() if key not in ("data", "name", "title")}
    safe = run([split._replace(settings=own) for split in families[CHART]], record.workers)["allowed"] <= 0
    print(
        f"\nThe design chart's allowed level is on the safe side of {safe.sum()} of {len(safe)} unseen rows.\n"
    )
    record.require("the design chart: 95 % safe", safe.mean() >= 0.95)


def judged(split, settings):
    with splits.with_priors(splits.without_fold(split.fold)):
        summary = fit(split, settings).info
    said = {
        level: {item["code"] for item in summary["verdict"] if item["level"] == level}
        for level in ("problem", "warning")
    }
    first = summary["datasets"][0]
    return (
        first["deviations"]
        | said
        | {"quality": summary["quality"], "model": first["model"], "free": list(summary["parameters"])}
    )


def together(record, name, settings):
    """All laboratories' rows in one fit. A system with no fit is off by 100 %."""
    chosen = splits.all_laboratories(record.outside)
    done = dict(record.workers.run({n: partial(judged, split, settings) for n, split in enumerate(chosen)}))
    failed = {"p": 100.0, "problem": {"failed"}, "warning": set(), "quality": "poor"}
    table = pd.DataFrame(failed if isinstance(done[n], Failure) else done[n] for n in range(len(chosen)))
    record.save(f"All laboratories, {name}", table.assign(system=[split.system for split in chosen]))
    alarmed, off = table["problem"].map(bool), table["p"].astype(float).fillna(100)
    close, far = alarmed[off < 1], alarmed[(off > 5) & ~(table["x_percent"] < 5)]
    print(
        f"\nAll laboratories together, {name}: median deviation {off.median():.2f} %, {(off < 2).sum()} under 2 %."
    )
    print(
        f"A PROBLEM: {close.sum()} of {len(close)} within 1 %; {far.sum()} of {len(far)} beyond 5 % in p and x."
    )
    print("Quality:", dict(Counter(table["quality"])))
    print(
        "Warnings:", dict(Counter(code for own in table["warning"] for code in own).most_common()), flush=True
    )
    record.require(f"{name}: a PROBLEM for at most a tenth of the close fits", close.sum() <= len(close) / 10)
    record.require(f"{name}: a PROBLEM for nine tenths of the far fits", far.sum() >= 0.9 * len(far))
    return off


def verdict(record):
    together(record, "default model", DEFAULT)


def closeness(record):
    off = together(record, "auto", AUTO)
    record.require("auto: a median deviation of at most 0.85 %", off.median() <= 0.85)
    record.require("auto: 82 systems under 2 %", (off < 2).sum() >= 82)


def coverage_figure(measured):
    """Stated against actual coverage. Both axes are in the logit, which spreads the high levels out."""
    is_of_a_solid_in_a_gas = {name: rows["allowed"].notna().any() for name, rows in measured.items()}
    series = {name: rows for name, rows in measured.items() if not is_of_a_solid_in_a_gas[name]}
    series["Solids in gases"] = pd.concat(
        rows for name, rows in measured.items() if is_of_a_solid_in_a_gas[name]
    )
    canvas, (axis,) = style.figure(height=4.2, width=7.5)
    axis.plot([0.35, 0.995], [0.35, 0.995], color="0.6", linewidth=1)
    for (name, rows), color, marker in zip(series.items(), style.COLORS, style.MARKERS, strict=False):
        actual = [((rows["place"] - 0.5).abs() <= level / 2).mean() for level in LEVELS]
        print(f"{name}: {', '.join(f'{100 * share:.1f}' for share in actual)} % at {LEVELS}")
        axis.plot(LEVELS, np.minimum(actual, 0.998), marker=marker, color=color, linewidth=1, label=name)
    axis.set(xscale="logit", yscale="logit", xlabel="Stated coverage, %", ylabel="Unseen points covered, %")
    for ticks in (axis.xaxis, axis.yaxis):
        ticks.set_ticks(sorted({*LEVELS, 0.9}), [f"{100 * level:.0f}" for level in sorted({*LEVELS, 0.9})])
        ticks.set_ticks([], minor=True)
    axis.legend(fontsize=8, frameon=False)
    write_atomic(FIGURE, style.png(canvas))


PARTS = {part.__name__: part for part in (default, auto, archive, water, solids, verdict, closeness)}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument(
        "--outside", type=Path, default=splits.OUTSIDE, help="the folder of other people's tables"
    )
    parser.add_argument("--only", action="append", choices=PARTS, help="default: all, and docs/coverage.png")
    parser.add_argument("--save", type=Path, help="a folder for every row's outcome")
    given = parser.parse_args()
    if not given.outside.is_dir():
        print(f"Other people's tables are left out: there is no {given.outside}.")
        given.only = ["solids"]
    with tempfile.TemporaryDirectory() as scratch:
        record = Record(given.outside, Workers(), Path(scratch), given.save)
        for name in given.only or PARTS:
            PARTS[name](record)
    if not given.only:
        coverage_figure(record.rows)
    if record.missed:
        sys.exit(f"Missed the target: {'; '.join(record.missed)}.")


if __name__ == "__main__":
    main()

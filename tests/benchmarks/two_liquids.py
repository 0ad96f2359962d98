"""Two liquids in NIST's archive: `python tests/benchmarks/two_liquids.py pooled | held_out | ternaries`.

`pooled` fits all the papers on each of three systems with `--model auto`. In `held_out`, one paper predicts the others.
Its priors were learned without that system.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
import splits
from scipy.special import logit

import phasefit

ARCHIVE = Path(__file__).parents[3] / "shared" / "outside" / "archive" / "two_liquids.csv.gz"
WATER = "7732-18-5"
POOLED = {"butan-1-ol": "71-36-3", "ethyl acetate": "141-78-6", "butyl acetate": "123-86-4"}
FEWEST = 4  # rows of a paper that is fitted


def table(rows, solute):
    x = rows["x1"].where(rows["cas1"] == solute, 1 - rows["x1"])
    found = pd.DataFrame({"T_K": rows["T_K"], "p_kPa": rows["p_kPa"], "x": x, "lab": rows["doi"]})
    return found[x.between(0, 1, "neither")]  # a few are rounded to 0 or 1


def fit(rows, solute, solvent, **settings):
    return phasefit.fit(
        rows, solute=solute, solvent=solvent, phases="liquid-liquid", method="lsq", **settings
    )


def predicted(result, rows):
    """For each row, of the nearer liquid."""
    found = result.predict(T=[f"{T} K" for T in rows["T_K"]])
    apart = np.abs(logit(found["median"].to_numpy().reshape(2, -1)) - logit(rows["x"].to_numpy()))
    return found.iloc[np.nan_to_num(apart).argmin(axis=0) * len(rows) + np.arange(len(rows))]


def minor_miss(modelled, x):
    return np.nan_to_num(np.abs(modelled - x) / np.minimum(x, 1 - x), nan=np.inf)


def pooled(archive):
    for name, cas in POOLED.items():
        rows = table(archive[archive["system"] == " ".join(sorted([cas, WATER]))], cas)
        result = fit(rows, cas, WATER, model="auto")
        miss = np.median(minor_miss(predicted(result, rows)["median"].to_numpy(), rows["x"].to_numpy()))
        tails = result.info["datasets"][0]["noise"]["tails"]
        print(f"{name}, {rows['lab'].nunique()} papers, tails {tails:g}: {100 * miss:.2f} % in the median")


def held_out(archive):
    """Each system's longest paper is fitted. A row with no prediction is a miss."""
    systems = [rows for _, rows in archive.groupby("system") if rows["doi"].nunique() > 1]
    scores, unanswered = [], 0
    for system in systems:
        solute, solvent = system.iloc[0][["cas1", "cas2"]]
        rows = table(system, solute)
        own = rows["lab"] == rows["lab"].value_counts().sort_index().idxmax()
        if own.sum() < FEWEST:
            continue
        others, x = rows[~own], rows["x"][~own].to_numpy()
        try:
            with splits.with_priors(splits.without_fold(splits.fold_of(" ".join(sorted([solute, solvent]))))):
                found = predicted(fit(rows[own], solute, solvent), others)
        except phasefit.InputError as error:
            print(solute, solvent, error)
            scores.append((len(x), 0.0, np.nan))
            continue
        low, high = found[["predictive_low", "predictive_high"]].to_numpy().T
        scores.append((len(x), np.mean((low <= x) & (x <= high)), np.nanmedian(logit(high) - logit(low)) / 2))
        unanswered += np.isnan(low).sum()
        print(*system.iloc[0][["component1", "component2"]], own.sum(), *np.round(scores[-1], 2), sep="; ")
    counts, held, widths = np.transpose(scores)
    print(
        f"{len(scores)} systems: {100 * np.average(held, weights=counts):.0f} % of {counts.sum():.0f} rows covered; "
        f"{100 * held.mean():.0f} % in the mean of systems. Median half-width {np.nanmedian(widths):.2f} in logit. "
        f"{unanswered} rows had no interval."
    )


def ternaries(_):
    """The same for tie lines: each fraction of both liquids, from the middle of the other papers' rows."""
    covered = answered = count = 0
    for split in (chosen := splits.tie_lines(splits.OUTSIDE)):
        with splits.with_priors(splits.without_fold(split.fold)):
            result = phasefit.fit(split.fitted, method="lsq", **split.settings)
            for name, x in split.unseen.filter(regex=r"^x\d").items():
                found = result.predict(at=split.unseen[list(split.given)], quantity=name)
                low, high = found[["predictive_low", "predictive_high"]].to_numpy().T
                covered, answered = (
                    covered + ((low <= x) & (x <= high)).sum(),
                    answered + np.isfinite(low).sum(),
                )
                count += len(x)
    print(
        f"{len(chosen)} ternaries: {covered} of {count} fractions covered. {count - answered} had no interval."
    )


if __name__ == "__main__":
    {"pooled": pooled, "held_out": held_out, "ternaries": ternaries}[sys.argv[1]](pd.read_csv(ARCHIVE))

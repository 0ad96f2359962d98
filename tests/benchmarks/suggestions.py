"""Are suggested rows worth more than random ones, and is the promised narrowing real? Run by `make suggestions`.

Each trial fits four random rows of a system's largest laboratory by least squares, with priors that were learned
without that system. It adds four more of that laboratory's rows, by `suggest` and at random, and predicts the bubble
pressures of the rows that neither took. The exit status is 1 if a target is missed.
"""

import argparse
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import splits

import phasefit
from phasefit.files import write_atomic
from phasefit.workers import Failure, Workers

START, ADDED = 4, 4
FEWEST, MOST = 20, 60  # rows of the laboratory
NO_ANSWER = 1.0  # the error in ln p of a row that is not predicted, and the most that any counts
FACTOR = 1.5


def laboratories(outside):
    """Each system's largest, where that has enough rows."""
    for system, settings, rows in splits.benchmark_systems(outside):
        rows = rows.dropna(subset=["T_K", "p_bar", "x"])
        sizes = rows["lab"].value_counts(sort=False)
        if len(sizes) and sizes.max() >= FEWEST:
            own = splits.spread(rows[rows["lab"] == sizes.idxmax()], MOST)
            yield system, settings, own[["T_K", "p_bar", "x", "y"]].dropna(axis=1, how="all")


def misses(predicted, rows):
    errors = np.abs(np.log(predicted.to_numpy() / (splits.BAR * rows["p_bar"].to_numpy())))
    return np.mean(np.fmin(errors, NO_ANSWER))


def trial(system, settings, rows, seed):
    rows = rows.sample(frac=1, random_state=seed)
    start, pool = rows[:START], rows[START:]
    candidates = pool[["T_K", "x"]]
    with splits.with_priors(splits.without_fold(splits.fold_of(system))):
        first = phasefit.fit(start, method="lsq", **settings)
        # Every fit of a trial has one model, so that only the rows differ.
        same = {"model": first.info["datasets"][0]["model"], "method": "lsq", **settings}
        chosen = first.suggest(ADDED, among=candidates)
        added = {"suggested": pool.loc[chosen.index], "random": pool[:ADDED]}
        fits = {name: phasefit.fit(pd.concat([start, more]), **same) for name, more in added.items()}
        rest = pool.drop(added["suggested"].index.union(added["random"].index))
        found, widths = {}, {}
        for name, result in {"start": first, **fits}.items():
            predicted = result.predict(at=candidates, quantity="p_bubble").set_index(pool.index)
            found[name] = misses(predicted.loc[rest.index, "predictive_median"], rest)
            found[f"{name}, curve"] = misses(predicted.loc[rest.index, "median"], rest)
            widths[name] = np.log(predicted["predictive_high"] / predicted["predictive_low"])
        both = pd.DataFrame(widths)[["start", "suggested"]].dropna().mean()
        again = fits["suggested"].suggest(1, among=candidates)
    return found | {
        "total promised": chosen["remaining"].iloc[-1],
        "total came": again.attrs["total_sd_now"] / chosen.attrs["total_sd_now"],
        "interval promised": chosen["predictive_sd"].iloc[-1] / chosen.attrs["predictive_sd_now"],
        "interval came": both["suggested"] / both["start"],
        "error promised": chosen["remaining"].iloc[-1],
        "error came": found["suggested"] / found["start"],
    }


def report(trials):
    """Prints the figures, and gives the targets that were missed."""
    errors = [f"{name}{part}" for part in ("", ", curve") for name in ("start", "random", "suggested")]
    trials = trials.reindex(columns=list(dict.fromkeys([*trials, *errors])))
    print(
        f"{len(trials)} trials, of which {trials['start'].isna().sum()} have no answer and count as 100 % off."
    )
    systems = 100 * trials[errors].fillna(NO_ANSWER).groupby(trials["system"]).mean()
    print(f"\nMean error in p over seeds, in %; the median of {len(systems)} systems:")
    print(systems.median().round(2).to_string())
    print(f"Suggested rows do better in {(systems['suggested'] < systems['random']).sum()} systems.\n")
    missed = [] if systems["suggested"].median() < systems["random"].median() else ["a lower median error"]
    for name in ("total", "interval", "error"):
        promised, came = trials[f"{name} promised"], trials[f"{name} came"]
        apart = came / promised
        close = apart.between(1 / FACTOR, FACTOR).sum()
        print(
            f"Share of the {name} left: {promised.median():.2f} promised, {came.median():.2f} came. "
            f"Their ratio has a median of {apart.median():.2f}, and is within {FACTOR} in {close} trials."
        )
        if not 1 / FACTOR <= apart.median() <= FACTOR:
            missed.append(f"the narrowing of the {name}")
    return missed


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--outside", type=Path, default=splits.OUTSIDE, help="other people's tables")
    parser.add_argument("--every", type=int, default=2, help="take every so-manyth system")
    parser.add_argument("--first", type=int, default=0, help="starting from this one")
    parser.add_argument("--seeds", type=int, default=2)
    parser.add_argument("--jobs", type=int)
    parser.add_argument("--save", type=Path, help="a CSV file for every trial's outcome")
    given = parser.parse_args()
    if not given.outside.is_dir():
        sys.exit(f"This needs other people's tables in {given.outside}.")
    jobs = {
        (system, seed): partial(trial, system, settings, rows, seed)
        for system, settings, rows in list(laboratories(given.outside))[given.first :: given.every]
        for seed in range(given.seeds)
    }
    outcomes = []
    for (system, seed), done in Workers(given.jobs).run(jobs):
        if isinstance(done, Failure):
            print(f"No answer for {system}, seed {seed}: {done.message[:200]}", file=sys.stderr)
        outcomes.append({"system": system, "seed": seed, **({} if isinstance(done, Failure) else done)})
        if given.save:
            write_atomic(given.save, pd.DataFrame(outcomes).to_csv(index=False))
    if missed := report(pd.DataFrame(outcomes)):
        sys.exit(f"Missed the target: {'; '.join(missed)}.")


if __name__ == "__main__":
    main()

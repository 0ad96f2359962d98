"""Which model suits which kind of mixture? Run by `make model-choice`, for docs/choosing-a-model.md.

Each model is fitted to every second bubble pressure of a real table, and its curve is set against the others.
"""

import argparse
import sys
from collections import defaultdict
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import splits

import phasefit
from phasefit.files import write_atomic
from phasefit.report.exports import markdown_table
from phasefit.species.polarity import groups_of
from phasefit.workers import Failure, Workers

FEWEST, MOST = 20, 80  # rows of a table, of which half are fitted
LOW_PRESSURE, NEAR_CRITICAL = 10, 0.95  # in bar and as T/Tc: the limits by which the default model is chosen
WATER, AMMONIA = "7732-18-5", "7664-41-7"
CLOSE = 2.0  # per cent
EQUATIONS_OF_STATE = {
    "peng-robinson": {"model": "peng-robinson"},
    "tc-pr": {"model": "tc-pr"},
    "tc-pr, Huron-Vidal": {"model": "tc-pr", "set": {"mixing": "huron-vidal"}},
    "pc-saft": {"model": "pc-saft"},
}
MODELS = {
    "low": EQUATIONS_OF_STATE | {name: {"model": name} for name in ("nrtl", "wilson", "unifac")},
    "high": EQUATIONS_OF_STATE,
}


def has_hydrogen_bonds(cas):
    groups = groups_of(cas)
    return cas in (WATER, AMMONIA) or bool(groups and groups.hydroxyl + groups.amine)


def tables_by_class(outside):
    """A system with enough rows at both low and high pressure is in two classes."""
    found = defaultdict(list)
    for system, names, rows in splits.benchmark_systems(outside):
        bonds = "with OH or NH" if any(map(has_hydrogen_bonds, names.values())) else "no OH or NH"
        lowest_Tc = min(phasefit.find_species(cas).constant("Tc") for cas in names.values())
        is_low = (rows["p_bar"] <= LOW_PRESSURE) & (rows["T_K"] <= NEAR_CRITICAL * lowest_Tc)
        for pressure, own in {"low": rows[is_low], "high": rows[~is_low]}.items():
            if len(own) >= FEWEST:
                found[pressure, bonds].append((system, names, splits.spread(own, MOST)))
    return found


def misses(system, settings, rows):
    """In per cent, of each row that was not fitted. It is infinite where the model has no bubble point."""
    fitted, unseen = rows.iloc[::2], rows.iloc[1::2]
    quick = {"method": "lsq", "starts": 1, "total": False}
    with splits.with_priors(splits.without_fold(splits.fold_of(system))):
        result = phasefit.fit(
            fitted[["T_K", "p_bar", "x"]], phases="vapour-liquid", observables="p_bubble", **quick, **settings
        )
        found = result.predict(at=unseen[["T_K", "x"]], quantity="p_bubble")["median"].to_numpy(float)
    return np.nan_to_num(100 * np.abs(found / unseen["p_atm"].to_numpy() - 1), nan=np.inf)


def outcome(done, rows):
    """A fit that fails misses every row."""
    missed = np.full(len(rows) // 2, np.inf) if isinstance(done, Failure) else done
    return {
        "mixture": f"{rows['component1'].iloc[0]} + {rows['component2'].iloc[0]}",
        "miss": np.median(missed),
        "rows": len(missed),
        "unanswered": np.isinf(missed).sum(),
        "failure": done.message if isinstance(done, Failure) else "",
    }


def report(outcomes):
    for (pressure, bonds), of_class in outcomes.groupby(["pressure", "bonds"]):
        lines = [["Model", "Median miss", f"Within {CLOSE:g} %", "No fit", "Rows with no answer", "Worst"]]
        for model, own in of_class.groupby("model"):
            fitted = own[own["failure"] == ""]
            worst = fitted.sort_values("miss").tail(1)
            lines.append(
                [
                    model,
                    f"{own['miss'].median():.1f} %",
                    f"{(own['miss'] < CLOSE).sum()} of {len(own)}",
                    len(own) - len(fitted),
                    f"{fitted['unanswered'].sum()} of {fitted['rows'].sum()}",
                    "".join(f"{row.miss:.1f} %, {row.mixture}" for row in worst.itertuples()),
                ]
            )
        print(f"\nAt {pressure} pressure, {bonds}:\n\n{markdown_table(lines)}")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--outside", type=Path, default=splits.OUTSIDE, help="other people's tables")
    parser.add_argument("--systems", type=int, default=10, help="of each class, evenly through its list")
    parser.add_argument("--jobs", type=int)
    parser.add_argument("--save", type=Path, help="a CSV file for every fit's outcome")
    given = parser.parse_args()
    if not given.outside.is_dir():
        sys.exit(f"This needs other people's tables in {given.outside}.")
    jobs, rows_of = {}, {}
    for (pressure, bonds), tables in tables_by_class(given.outside).items():
        for system, names, rows in splits.spread(pd.Series(tables), given.systems):
            for model, settings in MODELS[pressure].items():
                key = pressure, bonds, system, model
                jobs[key], rows_of[key] = partial(misses, system, names | settings, rows), rows
    outcomes = []
    for key, done in Workers(given.jobs).run(jobs):
        labels = dict(zip(("pressure", "bonds", "system", "model"), key, strict=True))
        outcomes.append(labels | outcome(done, rows_of[key]))
        if given.save:
            write_atomic(given.save, pd.DataFrame(outcomes).to_csv(index=False))
    report(pd.DataFrame(outcomes))


if __name__ == "__main__":
    main()

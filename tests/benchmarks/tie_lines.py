"""Ternary tie lines in NIST's archive: `python tests/benchmarks/tie_lines.py [--seed N] [--count N] [--method mcmc]`.

Each of a random choice of sets is fitted with `nrtl`. The exported parameters are then searched for a false gap by
other means than phasefit's own: thermo's NRTL, on a fine grid.
"""

import argparse
import sys
from functools import partial
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit, xlogy
from thermo.nrtl import NRTL

import phasefit
from phasefit.workers import Failure, Workers

ARCHIVE = Path(__file__).parents[3] / "shared" / "outside" / "archive" / "tie_lines.csv.gz"
FIRST, SECOND = ([f"x{number}_{liquid}" for number in (1, 2, 3)] for liquid in ("I", "II"))
FEWEST = 6  # rows. The file has nearly every one twice, and a fit takes it once.
DEPTH = 1e-4  # of G / RT below a tangent plane


def isotherms(archive=ARCHIVE):
    sets = pd.read_csv(archive).groupby(["doi", "data_set", "system", "T_K"])
    return [rows for _, rows in sets if len(rows) >= FEWEST]


def fit(rows, **settings):
    names = rows.iloc[0][["component1", "component2", "component3"]].tolist()
    return phasefit.fit(rows[["T_K", *FIRST, *SECOND]], components=names, **settings)


def by_thermo(result, T):
    """The ln gamma of a composition, and gE / RT of many, with the components in the table's order."""
    exported = result.export("thermo")
    order = np.argsort([item["our_number"] for item in exported["phasefit"]["components"]])
    model = NRTL(T=T, xs=[1 / 3] * 3, **exported["arguments"])
    tau, G = (np.array(matrix)[np.ix_(order, order)] for matrix in (model.taus(), model.Gs()))

    def ln_gamma(x):
        return np.log(model.to_T_xs(T, list(x[np.argsort(order)])).gammas())[order]

    return ln_gamma, lambda x: (x * (x @ (tau * G)) / (x @ G)).sum(axis=-1)


def hidden_faults(result, rows):
    """How many tie lines fail the tangent-plane test, and how many of the binary edges split."""
    T, middles = rows["T_K"].iloc[0], (rows[FIRST].to_numpy() + rows[SECOND].to_numpy()) / 2
    ln_gamma, excess = by_thermo(result, T)

    def energy(x):
        return xlogy(x, x).sum(axis=-1) + excess(x)

    steps = np.linspace(-9, 9, 151)
    grid = np.exp(np.stack(np.broadcast_arrays(steps[:, None], steps, 0.0), axis=-1).reshape(-1, 3))
    grid /= grid.sum(axis=1, keepdims=True)
    model = result.residuals().pivot(index="row", columns="observable", values="model").dropna()
    liquids = np.maximum(model[FIRST].to_numpy(), 1e-13)
    unstable = sum((energy(grid) - grid @ (np.log(x) + ln_gamma(x))).min() < -DEPTH for x in liquids)
    x, edges = expit(steps), []
    for pair in combinations(range(3), 2):
        along = energy(np.column_stack([x, 1 - x]) @ np.eye(3)[list(pair)])
        edges += [pair] if (np.diff(np.diff(along) / np.diff(x)) < 0).any() else []
    # An edge is borne out if it is that of the two components which part most, or if a row lies close to it.
    apart = (rows[FIRST].to_numpy() - rows[SECOND].to_numpy()).mean(axis=0)
    shown = [
        pair
        for pair in edges
        if {*pair} == {apart.argmin(), apart.argmax()} or middles[:, pair].sum(axis=1).max() > 0.9
    ]
    return unstable, len(edges) - len(shown)


def judged(rows, method):
    result = fit(rows, model="nrtl", method=method)
    said = [item for item in result.info["verdict"] if item["topic"] == "diagram"]
    unstable, unshown = hidden_faults(result, rows)
    is_false = any(item["level"] == "problem" for item in said)
    return {
        "system": " + ".join(result.info["datasets"][0]["components"])[:60],
        "tie lines": result.info["datasets"][0]["n_points"],
        "rmsd_x": result.info["datasets"][0]["deviations"]["rmsd_x"],
        "quality": result.info["quality"],
        "converged": result.converged,
        "modes": len(result.info.get("modes", ())),
        "false gap": is_false,
        "unshown edge": bool(said) and not is_false,
        "unreported": bool((unstable and not is_false) or (unshown and not said)),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--count", type=int, default=60)
    parser.add_argument("--method", default="lsq")
    parser.add_argument("--jobs", type=int)
    given, sets = parser.parse_args(), isotherms()
    chosen = np.random.default_rng(given.seed).permutation(len(sets))[: given.count].tolist()
    done = dict(
        Workers(given.jobs).run({number: partial(judged, sets[number], given.method) for number in chosen})
    )
    failed = {number: item.message for number, item in done.items() if isinstance(item, Failure)}
    table = pd.DataFrame({number: item for number, item in done.items() if number not in failed}).T
    print(
        table.sort_values("rmsd_x").to_string(),
        *(f"{number}: {text}" for number, text in failed.items()),
        sep="\n",
    )
    rmsd = np.append(table["rmsd_x"].astype(float), [np.inf] * len(failed))
    print(
        f"{len(chosen)} of {len(sets)} sets: median rmsd_x {np.median(rmsd):.5f}, "
        f"{100 * np.mean(rmsd < 0.015):.0f} % under 0.015."
    )
    print(
        table[["converged", "false gap", "unshown edge", "unreported"]].sum().to_dict(),
        table["quality"].value_counts().to_dict(),
    )
    sys.exit(
        int(
            bool(
                failed or np.median(rmsd) > 0.004 or np.mean(rmsd < 0.015) < 0.9 or table["unreported"].any()
            )
        )
    )


if __name__ == "__main__":
    main()

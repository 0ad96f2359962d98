"""CPU time and memory of whole commands with their reports, against importing the stack. Run by `make benchmark`.

The machine's speed drifts, so the import is timed again and again between the commands.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import tie_lines
from quadrature import disagreement
from splits import OUTSIDE, benchmark_systems

import phasefit
from phasefit.studies.finished import FinishedFit

PHASEFIT = [sys.executable, "-m", "phasefit"]
IMPORT = [sys.executable, "-c", "import lmfit, emcee, corner, arviz"]
DOCS = Path(__file__).parents[2] / "docs"
GAS = ["--solvent", "CH4=0.9,C2H6=0.07,N2=0.03"]
BETWEEN_IMPORTS = 25  # CPU seconds
TERNARIES = 5
COMPARED = 10  # fits, with their exact posteriors


class Bench:
    def __init__(self, folder):
        self.folder, self.imports, self.since_import, self.missed = folder, [], np.inf, []

    def run(self, command):
        """CPU seconds, with those of any workers, and peak megabytes."""
        process = subprocess.Popen(
            command, cwd=self.folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        )
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            self.missed.append(f"{' '.join(command[3:])} exited with {os.waitstatus_to_exitcode(status)}")
        return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)

    def ratio(self, *arguments):
        """To the median of the last three imports."""
        while len(self.imports) < 3 or self.since_import > BETWEEN_IMPORTS:
            self.imports.append(self.run(IMPORT)[0])
            self.since_import = 0
        seconds = self.run([*PHASEFIT, *arguments])[0]
        self.since_import += seconds
        return seconds / statistics.median(self.imports[-3:])

    def fit(self, system, *options):
        """Of all of a system's rows. The result is in the folder `out`."""
        settings, rows = system
        table = rows[["lab", "T_K", "p_bar", "x", "y"]].dropna(axis=1, how="all")
        table.to_csv(self.folder / "rows.csv", index=False)
        pair = ["--solute", settings["solute"], "--solvent", settings["solvent"]]
        return self.ratio("fit", "rows.csv", *pair, "--out", "out", "--force", *options)

    def row(self, name, found, most):
        print(f"| {name} | {found:.1f} | {most} |", flush=True)
        if found > most:
            self.missed.append(name)


def systems():
    """By name, as "ethanol + water"."""
    if not (OUTSIDE / "benchmark").is_dir():
        print(f"Skipped: the real tables, since {OUTSIDE / 'benchmark'} is not there.")
        return {}
    return {
        f"{rows['component1'].iloc[0]} + {rows['component2'].iloc[0]}": (settings, rows)
        for _, settings, rows in benchmark_systems(OUTSIDE)
    }


def single(bench, every, _):
    print("\n| Command | Ratio | Target |\n|---|--:|--:|")
    for name, model, most in (
        ("acetone + benzene", "", 4),
        ("ethanol + water", "", 4),
        ("carbon dioxide + water", "", 4),
        ("ethanol + n-heptane", "pc-saft", 10),
        ("methane + ethane", "multifluid", 10),
    ):
        if name in every:
            found = bench.fit(every[name], *(["--model", model] if model else []))
            bench.row(f"{model or 'The default fit'}: {name}, {len(every[name][1])} rows", found, most)
    bench.row("`fit co2-h2`", bench.ratio("fit", "co2-h2", "--force"), 4)
    if (OUTSIDE / "archive").is_dir():
        tens = [rows for rows in tie_lines.isotherms() if len(rows.drop_duplicates()) == 10]
        ratios = []
        for number in np.random.default_rng(0).permutation(len(tens))[:TERNARIES]:
            tens[number].drop_duplicates().to_csv(bench.folder / "tie-lines.csv", index=False)
            ratios.append(bench.ratio("fit", "tie-lines.csv", "--model", "nrtl", "--force"))
        spread = f"{min(ratios):.1f} to {max(ratios):.1f}"
        bench.row(
            f"Ten ternary tie lines, median of {TERNARIES} sets ({spread})", statistics.median(ratios), 12
        )
    in_methane = [str(DOCS / "co2-in-methane.csv"), "--solvent", "methane", "--model", "peng-robinson"]
    bench.run([*PHASEFIT, "fit", *in_methane, "--out", "co2", "--no-report"])
    for level in ("2 %", "100 ppm"):
        found = bench.ratio("predict", "co2", *GAS, "--p", "2:66:17 bar", "--y", level)
        bench.row(f"Frost points of {level} CO2 at 17 pressures in a natural gas", found, 4)


def seeded(every, count):
    return np.random.default_rng(0).permutation(sorted(every))[:count].tolist()


def summed_up(bench, what, ratios, median, slowest):
    print("\n| Command | Ratio | Target |\n|---|--:|--:|")
    bench.row(f"{what}, median of {len(ratios)}", statistics.median(ratios), median)
    bench.row(f"{what}, slowest", max(ratios), slowest)


def default(bench, every, given):
    print("\n| System | Rows | Ratio | Error of a mean / sd | Error of an sd |\n|---|--:|--:|--:|--:|")
    ratios = []
    for name in seeded(every, given.systems):
        ratios.append(bench.fit(every[name]))
        errors = ["", ""]
        if len(ratios) <= COMPARED:
            solution = FinishedFit.load(bench.folder / "out").solution
            of_mean, of_sd = disagreement(solution.problem, solution.draws)
            errors = [f"{of_mean:.3f}", f"{100 * of_sd:.1f} %"]
            if not max(of_mean, of_sd) < 0.1:
                bench.missed.append(f"the posterior of {name}")
        print(f"| {name} | {len(every[name][1])} | {ratios[-1]:.1f} | {' | '.join(errors)} |", flush=True)
    if ratios:
        summed_up(bench, "The default fit", ratios, 3, 8)


def auto(bench, every, given):
    print("\n| System | Rows | Ratio |\n|---|--:|--:|")
    ratios = []
    for name in seeded(every, given.systems):
        ratios.append(bench.fit(every[name], "--model", "auto", "--jobs", "1"))
        print(f"| {name} | {len(every[name][1])} | {ratios[-1]:.1f} |", flush=True)
    if ratios:
        summed_up(bench, "`--model auto`", ratios, 8, 25)


def solubilities(count, random):
    T, p = random.uniform(160, 195, count), random.uniform(1e6, 1e7, count)
    y = phasefit.make_model("lj-virial", "CO2", "H2").predict(T=T, p=p, eps12=90)["y"]
    return {"T_K": T, "p_Pa": p, "y": y * random.lognormal(0, 0.02, count)}, "H2"


def bubble_points(count, random):
    T, x = random.uniform(270, 340, count), random.uniform(0.05, 0.6, count)
    p = phasefit.make_model("peng-robinson", "CO2", "C5H12").predict("p_bubble", T=T, x=x, k12=0.12)[
        "p_bubble"
    ]
    return {"T_K": T, "x": x, "p_Pa": p * random.lognormal(0, 0.02, count)}, "C5H12"


def growth(bench, *_):
    print("\n| Table | Rows | CPU seconds | Peak MB |\n|---|--:|--:|--:|")
    for simulate in (solubilities, bubble_points):
        before = None
        for count in (100, 1000, 10_000):
            columns, solvent = simulate(count, np.random.default_rng(0))
            pd.DataFrame(columns).to_csv(bench.folder / "rows.csv", index=False)
            options = ["--solute", "CO2", "--solvent", solvent, "--out", "out", "--force"]
            found, name = (
                bench.run([*PHASEFIT, "fit", "rows.csv", *options]),
                simulate.__name__.replace("_", " "),
            )
            print(f"| {name} | {count:,} | {found[0]:.1f} | {found[1]:.0f} |", flush=True)
            if before and max(np.divide(found, before)) > 12:
                bench.missed.append(f"growth to {count} {name}")
            before = found


def main():
    parts = {part.__name__: part for part in (single, default, auto, growth)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--systems", type=int, default=30, help="the first so many of a seeded order")
    given, every = parser.parse_args(), systems()
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(Path(scratch))
        for name in given.only:
            parts[name](bench, every, given)
    if bench.imports:
        print(f"\nThe import took {min(bench.imports):.1f} to {max(bench.imports):.1f} CPU seconds.")
    if bench.missed:
        sys.exit(f"Missed: {'; '.join(bench.missed)}.")


if __name__ == "__main__":
    main()

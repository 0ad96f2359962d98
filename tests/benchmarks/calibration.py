"""Do the 95 % intervals hold the truth 95 times in 100? Simulate datasets, fit them and count.

python tests/benchmarks/calibration.py [--datasets N] [--jobs N] [--scheduler ADDRESS]

The exit status is 1 if a design misses its target. docs/validation.md describes the method.
"""

import argparse
import sys
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import lmfit
import numpy as np
import pandas as pd
from scipy import stats

from phasefit import Result
from phasefit.data import units
from phasefit.data.conditions import Conditions
from phasefit.data.quantities import usual_unit
from phasefit.report.exports import markdown_table
from phasefit.studies.run_fit import run
from phasefit.studies.sources import gather
from phasefit.workers import Failure, Workers

COVERAGE = (0.92, 0.98)
UNIFORM = 0.01  # the least p-value of the ranks
NO_EXTRA = 0.25  # the share of datasets whose stated errors are the whole truth
EXTRA = (0.5, 10.0)  # in the others it is log-uniform, in units of the observable's median stated error
OFFSET = (0.005, 0.05)  # a laboratory's standard deviation in the logarithm is log-uniform between these
FALSE_ALARMS = 0.05
ESS = 400


class Design(NamedTuple):
    """A table's states and stated errors, and the ranges from which the truth is drawn."""

    source: str | pd.DataFrame
    settings: dict
    truths: dict  # the first is the parameter whose interval is checked
    nature: str | None = None  # the model that makes the data, where it is not the one that is fitted


def _table(T_K, x, p_bar):
    """Isotherms. The pressures only say what kind of table it is, and the simulation replaces them."""
    return pd.DataFrame(
        [(T, own, p_bar * (0.5 + own)) for T in T_K for own in x], columns=["T_K", "x", "p_bar"]
    )


NITROGEN = {"where": "T_K>=35"}
DESIGNS = {
    "lj-virial": Design("ewald1955/table6", {"model": "lj-virial"}, {"eps12": (70.0, 110.0)}),
    "beattie-bridgeman": Design(
        "dokoupil1955/h2-n2", {"model": "beattie-bridgeman", **NITROGEN}, {"k12": (-0.1, 0.1)}
    ),
    # The paper states no error in T, so this one is assumed.
    "snider-herrington": Design(
        "yoon1974/table1",
        {"model": "snider-herrington", "uncertainty": {"T": "0.2 K"}},
        {"a12": (3e-37, 9e-37)},
    ),
    "three free parameters": Design(
        "dokoupil1955/h2-n2",
        {
            "model": "peng-robinson",
            "free": ["k12", "k12_slope", "psub_scale"],
            "parameters": {"psub_scale": {"prior": "loguniform", "min": 0.01, "max": 100}},
            **NITROGEN,
        },
        {"k12": (-0.1, 0.1), "k12_slope": (-0.003, 0.003), "psub_scale": (0.8, 1.25)},
    ),
    "errors of 1 K in T": Design(
        "dokoupil1955/h2-n2",
        {"model": "peng-robinson", "where": "T_K>=42", "uncertainty": {"T": "1 K"}},
        {"k12": (-0.1, 0.1)},
    ),
    "wrong model": Design(
        "dokoupil1955/h2-n2", {"model": "peng-robinson", **NITROGEN}, {"gammaT": (1.0, 1.2)}, "multifluid"
    ),
    "bubble points": Design(
        _table(T_K=[273.15, 298.15], x=np.linspace(0.1, 0.8, 8), p_bar=15.0),
        {
            "model": "peng-robinson",
            "solute": "CO2",
            "solvent": "butane",
            "uncertainty": {"T": "0.05 K", "p": "0.3 %", "x": "0.001"},
        },
        {"k12": (0.05, 0.13)},
    ),
    "NRTL": Design(
        _table(T_K=[323.15], x=np.linspace(0.05, 0.95, 16), p_bar=0.5),
        {
            "model": "nrtl",
            "solute": "acetone",
            "solvent": "methanol",
            "uncertainty": {"T": "0.02 K", "p": "0.2 %", "x": "0.001"},
        },
        {"b12": (50.0, 250.0), "b21": (50.0, 250.0)},
    ),
    "liquidus": Design(
        pd.DataFrame({"T_K": np.linspace(283, 338, 12), "x": np.geomspace(0.2, 0.75, 12)}),
        {
            "model": "nrtl",
            "solute": "naphthalene",
            "solvent": "toluene",
            "observables": "x",
            "free": "b12",
            "uncertainty": {"T": "0.05 K", "x": "0.5 %"},
        },
        {"b12": (0.0, 200.0)},
    ),
}


def simulate(block, truth, extra, random, offset=0.0):
    """New measurements for a table. Each sample's true state differs from the one that is written down."""
    rows, name = block.data.rows, block.observable.name
    sample = pd.factorize(rows["sample"])[0]

    def shared_error():
        return random.standard_normal(sample.max() + 1)[sample]

    state = {item: rows[item] + rows[f"u_{item}"] * shared_error() for item in block.observable.conditions}
    exact = block.model.compute(name, Conditions(state), truth)
    if not np.isfinite(exact).all():
        raise ArithmeticError("the model has no value at a true state")
    stated = rows[f"u_{name}"] / rows[name]
    measured = exact * np.exp(offset + extra * shared_error() + stated * random.standard_normal(len(rows)))
    columns = {name, block.dataset.column(block.observable)}
    return rows.assign(
        **{key: value for own in columns for key, value in ((own, measured), (f"u_{own}", stated * measured))}
    )


def plain_lmfit(block, rows, parameter, truth):
    """Whether lmfit's 95 % interval holds the truth, weighting by the observable's stated errors alone."""
    name, size = block.observable.name, block.model.parameters[parameter].scale
    size = size or block.model.parameters[parameter].default
    at = Conditions({item: rows[item] for item in block.observable.conditions})
    measured, stated = rows[name].to_numpy(), (rows[f"u_{name}"] / rows[name]).to_numpy()

    def residuals(trial):
        return np.log(measured / block.model.compute(name, at, {parameter: trial["c"].value * size})) / stated

    fit = lmfit.minimize(residuals, lmfit.create_params(c=truth / size), nan_policy="propagate")
    miss = abs(fit.params["c"].value - truth / size) / (fit.params["c"].stderr or np.nan)
    return {
        "lmfit_rescaled": miss < stats.t.ppf(0.975, fit.nfree),
        "lmfit_unscaled": miss * np.sqrt(fit.redchi) < stats.norm.ppf(0.975),
    }


def fitted(case, block, rows, **changes):
    """As `phasefit fit` would fit these rows."""
    rows = rows[list(block.dataset.frame)]
    return Result(run(replace(case, datasets=(replace(block.dataset, frame=rows),)).changed(changes)))


def parameter_trial(case, nature, truth, extra, random):
    """One laboratory with no offset: the fit's own interval should hold the truth."""
    rows, name = simulate(nature, truth, extra, random), next(iter(truth))
    result = fitted(case, nature, rows, ess=ESS, seed=int(random.integers(2**32)), total=False)
    rank = np.mean(result.draws()[name] < truth[name])
    return {
        "rank": rank,
        "covered": 0.025 <= rank <= 0.975,
        "converged": result.converged,
        "misfit": not result.info["fits"],
        **(plain_lmfit(nature, rows, name, truth[name]) if len(truth) == 1 else {}),
    }


def prediction_trial(case, nature, truth, extra, random):
    """The held constants are off by their uncertainties, and each of two laboratories has its offset.

    The first one's fit lacks a fifth of the states, and predicts what the second finds there. Where the true
    model melts the solid there is nothing to find. Elsewhere a prediction that is withheld counts as a miss.
    """
    uncertain = [item for item in nature.model.parameters.values() if item.uncertainty]
    size, tables = np.exp(random.uniform(*np.log(OFFSET))), []
    while not tables:
        constants = {item.name: random.normal(item.default, item.uncertainty) for item in uncertain}
        with suppress(
            ArithmeticError
        ):  # constants that leave a state without a value cannot be the true ones
            tables = [
                simulate(nature, constants | truth, extra, random, size * z)
                for z in random.standard_normal(2)
            ]
    first, second = tables
    samples = random.permutation(first["sample"].unique())
    unseen, name = first["sample"].isin(samples[: round(len(samples) / 5)]), nature.observable.name
    result = fitted(case, nature, first[~unseen], method="lsq")
    states = second.loc[unseen, list(nature.observable.conditions)]
    melted = nature.model.refused(name, Conditions(dict(states.items())), constants | truth)
    found = result.predict(at=states.rename(columns={"T": "T_K", "p": "p_Pa"}), quantity=name)
    low, high = (
        units.to_si(found[end].to_numpy(), usual_unit(nature.observable.variable))
        for end in ("predictive_low", "predictive_high")
    )
    held = second.loc[unseen, name].between(low, high)[~melted]
    return {"predicted": held.mean(), "melted": melted.mean(), "withheld": np.isnan(low[~melted]).mean()}


def trial(case, nature, design, seed):
    random = np.random.default_rng(seed)
    truth = {name: random.uniform(*ends) for name, ends in design.truths.items()}
    times = 0.0 if random.random() < NO_EXTRA else np.exp(random.uniform(*np.log(EXTRA)))
    extra = times * np.median(nature.data.stated)
    own = {} if design.nature else parameter_trial(case, nature, truth, extra, random)
    return {"extra": times, **own, **prediction_trial(case, nature, truth, extra, random)}


def trials(case, design, seeds):
    nature = (case.changed({"model": design.nature}) if design.nature else case).problem().blocks[0]
    return [trial(case, nature, design, seed) for seed in seeds]


def calibrate(name, count, workers, seed=0, **settings):
    """One row for each simulated dataset. A fit that raises stops the run, so that none is ever dropped."""
    design = DESIGNS[name]
    case = gather([design.source], design.settings | settings)
    seeds = [(seed, list(DESIGNS).index(name), number) for number in range(count)]
    jobs = {first: partial(trials, case, design, seeds[first : first + 10]) for first in range(0, count, 10)}
    done = {}
    for first, outcome in workers.run(jobs):
        if isinstance(outcome, Failure):
            raise RuntimeError(f"{name}, datasets {first} to {first + 9}: {outcome.message}")
        done[first] = outcome
    return pd.DataFrame([row for first in jobs for row in done[first]])


def uniformity(ranks):
    """The p-value of a Kolmogorov-Smirnov test."""
    return stats.kstest(ranks, "uniform").pvalue


def passes(table):
    def within(flags):
        return COVERAGE[0] <= flags.mean() <= COVERAGE[1]

    if "rank" not in table:  # a wrong model has no true parameter
        return within(table["predicted"])
    intervals = (
        within(table["predicted"]) and within(table["covered"]) and uniformity(table["rank"]) >= UNIFORM
    )
    return intervals and table["misfit"].mean() < FALSE_ALARMS


def _overall(table):
    def share(column):
        return f"{100 * table[column].mean():.1f} %" if column in table else ""

    return {
        "Parameter covered": share("covered"),
        "Ranks uniform, p": f"{uniformity(table['rank']):.2g}" if "rank" in table else "",
        "Not converged": (~table["converged"]).sum() if "rank" in table else "",
        "New points covered": share("predicted"),
        "Melted": share("melted"),
        "Withheld": share("withheld"),
        '"Does not fit"': share("misfit"),
        "lmfit, rescaled": share("lmfit_rescaled"),
        "lmfit, not rescaled": share("lmfit_unscaled"),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--datasets", type=int, default=400, help="for each design (default 400)")
    parser.add_argument("--jobs", type=int, help="local processes (default one per core)")
    parser.add_argument("--scheduler", help="the address of a Dask scheduler to run on instead")
    parser.add_argument("--design", action="append", choices=DESIGNS, help="default: all")
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    if given.datasets < 1 or given.seed < 0 or (given.jobs is not None and given.jobs < 1):
        parser.error("--datasets and --jobs must be 1 or more, and --seed 0 or more")

    workers = Workers(given.jobs, given.scheduler)
    tables = {}
    for name in given.design or DESIGNS:
        tables[name] = calibrate(name, given.datasets, workers, given.seed)
        row = {"Design": name, **_overall(tables[name])}
        lines = markdown_table([list(row), list(row.values())]).splitlines()
        print("\n".join(lines if len(tables) == 1 else lines[-1:]), flush=True)
    if missed := [name for name, table in tables.items() if not passes(table)]:
        target = f"coverage of {COVERAGE[0]:.0%} to {COVERAGE[1]:.0%}, p of {UNIFORM} or more"
        sys.exit(
            f"\nThe target is {target}, and under {FALSE_ALARMS:.0%} false alarms. Missed by: {', '.join(missed)}."
        )


if __name__ == "__main__":
    main()

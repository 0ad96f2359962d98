"""Learn the priors of the total uncertainty from real data. Run by `make priors`.

Each split is fitted once. Then every size's median and spread climb the log probability that the fits give to their
unseen rows, and to their own residuals. It rewrites src/phasefit/data/priors.csv, and beside this file
the same table learned without each fold of systems, for `make holdout`. docs/validation.md describes the method.
"""

import argparse
import copy
import sys
import tempfile
from collections import defaultdict
from functools import partial
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import numpy as np
import pandas as pd
import splits
from scipy import stats

from phasefit.data.conditions import Conditions
from phasefit.data.priors import ASSUMED, PARAMETERS, SHIPPED, LogNormal, Term, read_priors
from phasefit.data.quantities import column_name, usual_unit
from phasefit.data.sources_of_error import Source
from phasefit.data.units import to_si
from phasefit.files import write_atomic
from phasefit.fluids.cubic.mixing import SHRINKAGE
from phasefit.fluids.excess_gibbs.unifac import unifac_of
from phasefit.inference.least_squares import least_squares
from phasefit.inference.terrain import heaviest, local_covariance
from phasefit.inference.total.features import Features, OfANewcomer
from phasefit.inference.total.linearised import Linearised
from phasefit.inference.total.systematic import Systematic
from phasefit.measurements import ladders
from phasefit.species import find_species
from phasefit.studies.auto import try_form
from phasefit.studies.run_fit import prepare
from phasefit.studies.sources import gather
from phasefit.workers import Failure, Workers

HERE = Path(__file__).parent
START = HERE / "priors-assumed.csv"
# Against the mean over the unseen rows of a table's first observable, the weights of those of a further one, and of
# the fit's own residuals. Those are many, and would otherwise rule the priors wherever they are misdescribed.
FURTHER, OWN_RESIDUALS = 0.15, 0.02
# The shares of rows that are taken to be simply wrong, in screened data and in the archive, and by how many standard
# deviations. Without this allowance, misfiled tables would set the intervals for everybody.
BLUNDERS, BLUNDER_WIDTH = {True: 0.02, False: 0.12}, 4
LEEWAY = np.array([0.8, 0.3])  # within which the logarithms of a median and of a spread stay near their start
LONGEST_STEP = np.array([0.5, 0.2])
# The share of each round's step that is taken. A whole one overshoots, and the last must not leave it swinging.
ROUNDS, FINAL_ROUNDS = (1, 1, 1, 1, 0.5), (0.5,)
FACTORS = np.geomspace(
    0.2, 11.6, 13
)  # tried on the errors of another laboratory, to hold 95 % of screened rows
ENOUGH = 8  # screened systems, for that
JOBS = 8
MOST_UNSEEN, MOST_FOR_WIDTHS = 40, 60  # rows
NEAR, FEWEST = (
    0.3,
    3,
)  # rows within so many lengths of a fitted one are among them; so many rows, or systems, count
UNSCREENED_WIDTHS = (Source.MISS_OF_UNIFAC, Source.WITHOUT_UNIFAC)
# The forms whose fits give the widths of parameters' priors.
LEARNED_IN = (
    (ladders.ACTIVITY[-1], ladders.ACTIVITY[-1].added),
    (ladders.CUBIC[0], {"k12": Source.UNLISTED_PAIR}),
    (ladders.CUBIC[2], ladders.CUBIC[2].added),
    (ladders.CUBIC[-1], SHRINKAGE),
)


class Trial(NamedTuple):
    """A fit and its unseen rows, as plain arrays."""

    split: splits.Split
    systematic: Systematic
    unseen: Features
    residuals: np.ndarray
    variance: np.ndarray  # from the fitted parameters
    like: np.ndarray  # for each unseen row, a fitted sample with its noise
    offset: np.ndarray  # a careful laboratory's, for the rows of the first observable; NaN for the others


def unseen_rows(split, block):
    """The conditions and the values of those rows that a block's model can be asked for, in SI."""
    wanted, unseen = block.observable, split.unseen
    columns = {name: column_name(name, True) for name in (wanted.variable, *wanted.conditions)}
    is_same_solvent = "solvent" not in unseen or unseen["solvent"].iloc[0] == block.dataset.solvent
    if not is_same_solvent or not set(columns.values()) <= set(unseen):
        return None
    if not len(rows := unseen[list(columns.values())].dropna()):
        return None
    rows = splits.spread(rows, MOST_UNSEEN)
    values = {
        name: to_si(rows[column].to_numpy(), usual_unit(name, True)) for name, column in columns.items()
    }
    return Conditions({name: values[name] for name in wanted.conditions}), values[wanted.variable]


def trial(split):
    if split.blind:
        with mock.patch("phasefit.models.fluid_errors.henry_constant", return_value=None):
            return trial(split._replace(blind=False))
    with splits.with_priors(START):
        problem = prepare(gather([split.fitted], split.settings | {"method": "lsq"})).problem()
    optimum = least_squares(problem)
    optimum = heaviest(problem, optimum) if optimum.others else optimum
    fit, scope, parts = Linearised(problem, optimum.point), problem.scope(optimum.point), {}
    for block, span in problem.spans:
        wanted = block.observable
        if wanted in parts or not (rows := unseen_rows(split, block)):
            continue
        at, measured = rows[0], wanted.scale.to(rows[1])
        residuals = measured - wanted.scale.to(block.model.compute(wanted.name, at, block.given(scope)))
        kept = np.isfinite(residuals) & (np.abs(residuals) < 30 if wanted.log else True)
        unseen = fit.at(block, wanted, at, block.model, True).rows(kept)
        if split.same_laboratory:
            unseen = unseen.in_laboratories(np.zeros(len(unseen), dtype=int))
        offset = wanted.offset(measured[kept]) * (
            np.nan if parts and not (wanted.branch or wanted.independence < 1) else 1
        )
        parts[wanted] = unseen, residuals[kept], np.full(kept.sum(), (span.start + span.stop) // 2), offset
    if not parts:
        raise LookupError("the other laboratories have no rows of its kind")
    unseen, *others = zip(*parts.values(), strict=True)
    unseen, curve = Features.joined(unseen), problem.shapes_curve
    residuals, like, offset = map(np.concatenate, others)
    covariance = local_covariance(problem, optimum)[np.ix_(curve, curve)]
    variance = (unseen.free @ covariance * unseen.free).sum(axis=1)
    return Trial(split, Systematic(fit, infer=False), unseen, residuals, variance, like, offset)


def inferred(one, table):
    systematic = copy.deepcopy(one.systematic)
    systematic.infer(table)
    return systematic


def predictive(one, systematic):
    """(particles, unseen rows): their residuals from the predictive mean, and its standard deviation."""
    _, mean, variance = systematic.regression.errors(one.unseen)
    return one.residuals - mean, np.sqrt(variance + one.variance + systematic.noise()[:, one.like])


def slopes(one, table):
    """By term, of the log probability in the logarithms of its median and its spread.

    They follow from how the particles' weights change with each unseen row (Fisher's identity).
    """
    systematic = inferred(one, table)
    weights, (residuals, sd) = systematic.regression.weights, predictive(one, systematic)
    share, densities = BLUNDERS[one.split.screened], weights[:, None] * stats.norm.pdf(residuals, scale=sd)
    blunder = share * stats.cauchy.pdf(weights @ residuals, scale=BLUNDER_WIDTH * (weights @ sd))
    after = (1 - share) * densities + weights[:, None] * blunder
    after = np.average(after / after.sum(axis=0), axis=1, weights=np.where(np.isnan(one.offset), FURTHER, 1))
    change = (after - (1 - OWN_RESIDUALS) * weights) * one.split.weight
    return {
        term: np.array([change @ z / prior.spread, change @ (z * z - 1)])
        for (term, prior), z in zip(systematic.priors.items(), systematic.particles.T, strict=False)
        if prior.spread and term.family != ASSUMED
    }


class Beside(NamedTuple):
    """How a fit stands beside other laboratories' rows of its first observable."""

    agreement: float  # of those that lie among the fitted ones, over a careful laboratory's offset
    rows: int
    held: list[int]  # by the 95 % interval, with each of the FACTORS


def beside(one, table):
    systematic, first, held = inferred(one, table), one.offset > 0, []
    regression = systematic.regression
    distance = np.linalg.norm(one.unseen.place[:, None] - regression.points.place, axis=-1)
    among = first & (distance.min(axis=1) < NEAR)
    misses = np.abs(regression.weights @ predictive(one, systematic)[0])[among]
    newcomers = {key: size for key, size in regression.sizes.items() if isinstance(key, OfANewcomer)}
    for factor in FACTORS:
        regression.sizes.update({key: factor * size for key, size in newcomers.items()})
        places = regression.weights @ stats.norm.cdf(np.divide(*predictive(one, systematic)))
        held.append(int((np.abs(places - 0.5) < 0.475)[first].sum()))
    return Beside(
        misses.sum() / one.offset[among].sum() if among.sum() >= FEWEST else np.nan, first.sum(), held
    )


def _of_each(job, trials, table):
    return [job(one, table) for one in trials]


def families_of(one):
    return {column.term.family for column in one.systematic.regression.points.columns} - {ASSUMED}


def by_family(job, trials, table, workers):
    """For each family, and each of its systems, what the job gave for each split."""
    found = defaultdict(lambda: defaultdict(list))
    for part, done in sorted(
        workers.run({n: partial(_of_each, job, trials[n::JOBS], table) for n in range(JOBS)})
    ):
        if isinstance(done, Failure):
            raise RuntimeError(done.message)
        for one, outcome in zip(trials[part::JOBS], done, strict=True):
            for family in families_of(one):
                found[family][one.split.system].append(outcome)
    return {family: list(systems.values()) for family, systems in found.items()}


def climb(trials, table, start, rounds, workers):
    for share in rounds:
        for family, systems in by_family(slopes, trials, table, workers).items():
            table = table | stepped(family, systems, table, start, share)
    return table


def calibrated(trials, table, workers):
    """With the usual agreement of laboratories, and their errors scaled to hold 95 %. Screened data go first."""
    others = [one for one in trials if not one.split.same_laboratory]
    found = by_family(
        beside, [one for one in others if one.split.screened or one.split.sets_the_scale], table, workers
    )
    table = dict(table)
    for family, systems in found.items():
        if len(systems) >= ENOUGH:
            each = [one for own in systems for one in own]
            held = np.sum([one.held for one in each], axis=0) / sum(one.rows for one in each)
            factor = np.exp(np.interp(0.95, np.maximum.accumulate(held), np.log(FACTORS)))
            term = Term(family, Source.NEWCOMER)
            table[term] = table[term]._replace(median=factor * table[term].median)
    rest = [one for one in others if not any(column.term.family in found for column in one.unseen.columns)]
    for family, systems in (by_family(beside, rest, table, workers) | found).items():
        each = pd.Series([pd.Series([one.agreement for one in own]).mean() for own in systems])
        if each.count() >= FEWEST:
            table[Term(family, Source.AGREEMENT)] = LogNormal(each.median(), 0, each.count())
    return table


def with_borrowed(table, trials):
    """A family with too few other laboratories takes their errors from the screened families that have them."""
    screened = {family for one in trials if one.split.screened for family in families_of(one)}
    scaled = {family for one in trials if one.split.sets_the_scale for family in families_of(one)}
    terms = [
        term
        for term in table
        if term.source is Source.NEWCOMER and table[term].systems and term.family not in scaled
    ]
    settled = [term for term in terms if table[Term(term.family, Source.AGREEMENT)].systems >= ENOUGH]
    lenders = [term for term in settled if term.family in screened]
    usual = stats.gmean([table[term][:2] for term in lenders])
    return table | {term: LogNormal(*usual, 0) for term in terms if term not in settled}


def stepped(family, by_system, table, start, share):
    """One scoring step, with the curvature taken from the spread of the systems' slopes."""
    terms = [term for term in table if term.family == family and table[term].spread]
    # A system counts as the square root of its splits, which share their data.
    each = np.array(
        [sum(np.ravel([one[term] for term in terms]) for one in own) / np.sqrt(len(own)) for own in by_system]
    )
    here, home = (np.log([chosen[term][:2] for term in terms]).ravel() for chosen in (table, start))
    pull, longest = np.tile(LEEWAY**-2, len(terms)), np.tile(LONGEST_STEP, len(terms))
    curvature = each.T @ each
    curvature = (curvature + np.diag(np.diag(curvature))) / 2 + np.diag(pull)
    step = np.linalg.solve(curvature, each.sum(axis=0) - pull * (here - home))
    moved = np.exp(here + share * np.clip(step, -longest, longest)).reshape(-1, 2)
    return {term: LogNormal(*pair, len(by_system)) for term, pair in zip(terms, moved, strict=True)}


def departures(split):
    """By source, how far all of a system's laboratories take each parameter from its default, as a mean square."""
    found = {}
    with splits.with_priors(START):
        case = gather([split.fitted], split.settings | {"model": "auto"})
        forms = case.ladder()
        for form, sources in LEARNED_IN:
            is_aqueous = "7732-18-5" in split.system
            if form not in forms or (is_aqueous and Source.UNLISTED_PAIR in sources.values()):
                continue
            done = try_form(case, form)
            variances = np.diag(local_covariance(done.problem, done.optimum))
            for item, place, variance in zip(done.problem.free, done.optimum.point, variances, strict=True):
                if item.name in sources:
                    square = (
                        item.prior.value(place) - item.parameter.default
                    ) ** 2 + variance * item.prior.scale**2
                    found.setdefault(sources[item.name], []).append(square)
    return {source: np.mean(squares) for source, squares in found.items()}


def departures_in_tie_lines(split):
    """Likewise, of the pairs from UNIFAC's or from none, in their typical sizes."""
    with splits.with_priors(START):
        problem = prepare(gather([split.fitted], split.settings | {"method": "lsq"})).problem()
    optimum, curve = least_squares(problem), problem.shapes_curve
    squares = (optimum.point - problem.prior_mean) ** 2 + np.diag(local_covariance(problem, optimum))
    sizes = [item.prior.scale / item.parameter.scale for item in problem.free if item.role == "model"]
    return {Source.TIE_LINES: np.mean(squares[curve] * np.square(sizes))}


def misses_of_unifac(split):
    """Of ln gamma at infinite dilution, as mean squares: its own, and UNIFAC's miss where it has the groups."""
    rows = pd.concat([split.fitted, split.unseen])
    measured = np.log(rows["gamma_inf"].to_numpy())
    found = {Source.WITHOUT_UNIFAC: np.mean(measured**2)}
    unifac = unifac_of([find_species(split.settings[role]) for role in ("solute", "solvent")])
    if not isinstance(unifac, str):
        predicted = unifac(rows["T_K"].to_numpy(), [1e-12, 1.0])[0]
        found[Source.MISS_OF_UNIFAC] = np.mean((measured - predicted) ** 2 / (1 + predicted**2))
    return found


def widths(by_system):
    """One step of expectation-maximisation from the assumed widths.

    Where a few misfiled systems would rule the mean square, it is the normal width that covers 95 % of them.
    """
    return {
        Term(PARAMETERS, source): LogNormal(
            own.quantile(0.95) ** 0.5 / 1.96 if source in UNSCREENED_WIDTHS else own.mean() ** 0.5,
            0,
            own.count(),
        )
        for source, own in pd.DataFrame(by_system).items()
    }


def write(path, table):
    rows = [
        f"{term.family},{term.source.label},{size.median:.3g},{size.spread:.2f},{size.systems}"
        for term, size in table.items()
    ]
    heading = "# Made by `make priors`, from the data that docs/validation.md names. A row of no systems is assumed."
    write_atomic(path, "\n".join([heading, "family,source,median,spread,systems", *rows]) + "\n")


def every_split(outside, scratch):
    by_default = [
        *splits.benchmark(outside),
        *splits.archived_bubble_points(outside),
        *splits.gases_in_water(outside),
        *(split._replace(blind=True) for split in splits.gases_in_water(outside)),
    ]
    by_default += splits.solubility_curves(outside, scratch)
    return [
        *by_default,
        *splits.benchmark(outside, rank=1),
        *splits.heats_of_mixing(outside),
        *splits.infinite_dilution(outside),
        *splits.mutual_solubilities(outside),
        *splits.tie_lines(outside),
        *splits.dokoupil("N2", 35),
        *splits.dokoupil("CO", 40),
        *splits.sonntag_isotherms(outside),
        *splits.sonntag_compressed(outside),
        *splits.freeze_out(outside),
    ]


def fit_all(job, chosen, workers):
    """Each split with what the job gave. One that fails is named."""
    done = sorted(workers.run({number: partial(job, split) for number, split in enumerate(chosen)}))
    for number, outcome in done:
        if isinstance(outcome, Failure):
            print(f"Not used: {chosen[number].system}: {outcome.message[:150]}", file=sys.stderr)
    return [(chosen[number], outcome) for number, outcome in done if not isinstance(outcome, Failure)]


def of_mixtures(outside, workers):
    return [
        *fit_all(departures_in_tie_lines, splits.tie_lines(outside), workers),
        *fit_all(misses_of_unifac, splits.every_trace(outside), workers),
    ]


def learn(trials, parameters, workers):
    """The final table starts between those of the folds."""
    start, without = read_priors(START), []

    def finish(path, table, trials, parameters):
        write(
            path,
            with_borrowed(calibrated(trials, table, workers), trials)
            | widths([found for _, found in parameters]),
        )

    for fold in range(splits.FOLDS):
        own = [one for one in trials if one.split.fold != fold]
        without.append(climb(own, start, start, ROUNDS, workers))
        finish(
            splits.without_fold(fold), without[-1], own, [pair for pair in parameters if pair[0].fold != fold]
        )
    middle = {term: LogNormal(*stats.gmean([own[term][:2] for own in without])) for term in start}
    finish(SHIPPED, climb(trials, middle, start, FINAL_ROUNDS, workers), trials, parameters)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument(
        "--outside", type=Path, default=splits.OUTSIDE, help="the folder of other people's tables"
    )
    outside, workers = parser.parse_args().outside, Workers()
    if not outside.is_dir():
        sys.exit(f"There is no {outside}. Name the folder of other people's tables with --outside.")
    with tempfile.TemporaryDirectory() as scratch:
        trials = [
            one for _, one in fit_all(trial, every_split(outside, Path(scratch)), workers) if len(one.unseen)
        ]
    parameters = fit_all(departures, splits.all_laboratories(outside, MOST_FOR_WIDTHS), workers)
    learn(trials, [*parameters, *of_mixtures(outside, workers)], workers)


if __name__ == "__main__":
    main()

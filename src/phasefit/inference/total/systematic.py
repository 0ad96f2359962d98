"""The systematic errors of one fit: their sizes given its residuals, and what they do to anything computed from it."""

import numpy as np

from phasefit.arrays import Array
from phasefit.data.priors import Table, Term
from phasefit.data.sources_of_error import Shape, Source
from phasefit.inference.block import Block, Scope
from phasefit.inference.total import priors
from phasefit.inference.total.features import OfANewcomer, Sizes
from phasefit.inference.total.linearised import Linearised
from phasefit.inference.total.pooling import pools
from phasefit.inference.total.regression import Regression
from phasefit.inference.total.tempering import evenly_normal, temper

_FEWEST, _MOST = 128, 400  # particles
_BELOW = 0.6  # of a fitted scatter, part of which is smooth


class Systematic:
    """Only the samples that are active count. It holds plain arrays, and nothing of the Problem."""

    def __init__(self, fit: Linearised, infer: bool = True) -> None:
        problem, point = fit.problem, fit.point
        self.active = np.concatenate([block.active for block in problem.blocks])
        self._families = fit.families
        self._pool(fit)
        # Each fitted scatter's variance, a little below which its prior is centred.
        scope, scatters = problem.scope(point), [item for item in problem.free if item.role == "scatter"]
        none = scope | {item.name: 0.0 for item in scatters}

        def variances(scope: Scope) -> Array:
            """Without the laboratories' weights, which stand in for the errors that are modelled here."""
            return np.concatenate([block.variance(scope) * block.weights for block in problem.blocks])

        self._known, self._scatters = variances(none), np.empty((len(scatters), len(self.active)))
        for row, item in zip(self._scatters, scatters, strict=True):
            centre = max(scope[item.name], item.prior.scale / 2 if item.prior.axis == "asinh" else 0)
            row[:] = variances(none | {item.name: centre * _BELOW}) - self._known
        self._set = np.concatenate(
            [b.extra_scatter(none) ** 2 + np.zeros(len(b.active)) for b in problem.blocks]
        )
        if infer:
            self.infer(problem.total.table)

    def infer(self, table: Table) -> None:
        """Average over the sizes of the errors, from these priors."""
        self.priors = {term: prior for term, prior in table.items() if term.family in self._families}
        count = int(np.clip(400_000 // len(self.regression.points) ** 2, _FEWEST, _MOST))
        # The residuals say nothing of a size that no fitted point has, so those are spread evenly.
        seen = {column.term for column in self.regression.points.columns}
        is_seen = [
            prior.spread > 0 and (term in seen or term.source is Source.DIFFICULTY)
            for term, prior in self.priors.items()
        ]
        learnt = np.array([*is_seen, *(True for _ in self._scatters)], dtype=bool)
        self.particles = evenly_normal(count, len(learnt), seed=2)
        of_pools = self.regression.likelihood(self.pooled_noise(np.vstack([self._known, self._scatters])))

        def log_likelihood(part: Array) -> Array:
            self.particles[:, learnt] = part
            factors = np.column_stack([np.ones(count), self._scatter_factors()])
            return of_pools(self._sizes(self.particles), factors) + self._log_likelihood_within_pools()

        self.particles[:, learnt], weights = temper(log_likelihood, count, int(learnt.sum()))
        self.regression.condition(self._sizes(self.particles), self.pooled_noise(self.noise()), weights)

    def scatter(self, sample: int) -> Array:
        """(particles, 1): what is left of a sample's scatter, now that the smooth errors are apart."""
        return np.sqrt(self._scatter_factors() @ self._scatters[:, [sample]] + self._set[sample])

    def noise(self) -> Array:
        """(particles, samples) variances."""
        return np.asarray(self._known + self._scatter_factors() @ self._scatters)

    def pooled_noise(self, noise: Array) -> Array:
        return self._pooled((noise[:, self.active] * self._share * self._inflation).T).T

    def prior_sizes(self) -> Sizes:
        return self._sizes(evenly_normal(64, len(self.priors)))

    def _pool(self, fit: Linearised) -> None:
        problem, point, samples = fit.problem, fit.point, fit.samples.rows(self.active)
        residuals, variance, self._inflation = (
            problem.per_sample(point, quantity)[self.active]
            for quantity in (Block.residuals, Block.variance, Block.inflation)
        )
        self.pool = pools(np.column_stack([samples.field, fit.labs[self.active]]), samples.place)
        weight = 1 / (variance * self._inflation)
        total = np.bincount(self.pool, weight)
        self._share = weight / total[self.pool]
        self._order = np.argsort(self.pool, kind="stable")
        self._starts = np.flatnonzero(np.diff(self.pool[self._order], prepend=-1))
        points, pooled = samples.gathered(self._pooled, self._order[self._starts]), self._pooled(residuals)
        self.within = residuals - pooled[self.pool]

        curve = problem.shapes_curve
        pull = ((point - problem.prior_mean) / problem.prior_sd)[curve]
        width = np.where(problem.informed, problem.prior_sd, problem.widest(point))[curve]
        self.regression = Regression(points, pooled, np.sqrt(1 / total), pull, width)

    def _pooled(self, values: Array) -> Array:
        """Weighted means along the first axis."""
        return np.add.reduceat((values.T * self._share).T[self._order], self._starts)

    def _sizes(self, particles: Array) -> Sizes:
        sizes = {
            term: prior.median * np.exp(prior.spread * column)
            for (term, prior), column in zip(self.priors.items(), particles.T, strict=False)
        }
        found: dict[Term | OfANewcomer, Array] = {}
        for term, size in sizes.items():
            is_an_error = term.source.shape in (Shape.FIXED, Shape.SMOOTH) and term.source.part != "constants"
            found[term] = size
            if is_an_error and term.source is not Source.PURITY:  # which is no worse in a difficult mixture
                found[term] = size * sizes.get(Term(term.family, Source.DIFFICULTY), 1.0)
            newcomer = sizes.get(Term(term.family, Source.NEWCOMER))
            if is_an_error and term.source.part == "laboratory" and newcomer is not None:
                # The fitted laboratories say only so much of another: its size lies halfway to the usual one.
                found[OfANewcomer(term)] = newcomer * np.sqrt(found[term] * self.priors[term].median)
        return found

    def _scatter_factors(self) -> Array:
        return np.exp(2 * priors.SCATTER_SPREAD * self.particles[:, len(self.priors) :])

    def _log_likelihood_within_pools(self) -> Array:
        noise = self.noise()
        pooled, each = self.pooled_noise(noise), noise[:, self.active] * self._inflation
        return np.asarray(np.log(pooled).sum(axis=1) - (np.log(each) + self.within**2 / each).sum(axis=1)) / 2

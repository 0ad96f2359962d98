"""One ensemble of walkers: its start, its warm-up and its steps."""

from collections.abc import Callable, Mapping
from dataclasses import astuple, dataclass
from typing import NamedTuple

import emcee
import numpy as np

from phasefit.arrays import Array, Mask
from phasefit.inference.moves import Evolution, Independence, Local, Plan
from phasefit.inference.proposal import Mixture

LogDensity = Callable[[Array], Array]

_WARM_UP = (6, 8, 12, 16, 24, 32, 48, 64, 96)  # steps in each round; it ends early once the proposal is good
_BRIEF_ROUNDS = 3
# Shares of fresh proposals that are accepted. Below the first, steps of differential evolution must do the work.
_POOR, _GOOD, _EXCELLENT = 0.25, 0.55, 0.65
_STRANDED = (
    15  # in ln density below the median, with two more for each parameter: no walker falls so far by chance
)


@dataclass
class Counts:
    stretches: int = 0
    warm_up: int = 0  # steps
    evaluations: int = 0
    outside: int = 0  # evaluations outside the model's domain
    restarted: int = 0  # walkers
    adaptations: int = 0
    evolution_percent: int = 10  # of the steps; more where the proposal serves badly


class Guide(NamedTuple):
    """Covers every mode and ridge that least squares found, and keeps at least `share` of every proposal."""

    mixture: Mixture
    share: float

    def joined(self, fitted: Mixture, points: Array) -> Mixture:
        """With as large a share as it earns by explaining the points."""
        odds = np.exp(np.clip(fitted.log_density(points) - self.mixture.log_density(points), -50, 50))
        share = 0.5
        for _ in range(10):
            share = float(np.mean(share / (share + (1 - share) * odds)))
        return fitted.plus(self.mixture, min(max(share, self.share), 0.8))


class _Sampler(emcee.EnsembleSampler):
    # emcee copies the generator's state after each step, which takes longer than the step.
    random_state = property(lambda self: None, emcee.EnsembleSampler.random_state.fset)


class Ensemble:
    """Every stretch of steps is seeded by its own number, so a resumed chain equals an unbroken one."""

    def __init__(self, log_density: LogDensity, guide: Guide, seed: tuple[int, int]) -> None:
        self._log_density, self._guide, self._seed = log_density, guide, seed
        self.counts = Counts()
        self.position: Array
        self.density: Array
        self.proposal: Mixture

    def warm_up(self, walkers: int, start: Mixture, thorough: bool, brief: bool = False) -> float:
        """Fit the proposal, which is then frozen, and return the share of its proposals that are accepted.

        A long run repays a `thorough` fit.
        """
        self._scatter(walkers, start)
        self.proposal = start.plus(self._guide.mixture, 3 * self._guide.share)
        parts, previous, size = 1, 0.0, self.position.shape[1]
        for number, steps in enumerate(_WARM_UP[:_BRIEF_ROUNDS] if brief else _WARM_UP):
            before = self.density
            chain, acceptance = self.advance(steps)
            self.counts.warm_up += steps
            random = self._random()
            stranded = self._restart_stragglers(random)
            noise = self.density.std() * np.sqrt(2 / walkers)
            drift = abs(self.density.mean() - before.mean())
            steady = number > 0 and drift <= 3 * noise and not stranded.any()
            levelled = number > 3 and _POOR < acceptance < 1.1 * previous
            good = steady and (acceptance > (_EXCELLENT if thorough else _GOOD) or levelled)
            if good and not thorough:
                break
            points = chain[steps // 3 :, ~stranded].reshape(-1, size)
            if good or (number > 1 and acceptance < _EXCELLENT):
                parts = max(1, min(max(2 * parts, 3), 12, len(points) // (12 * size * (size + 3))))
            points = points[:: 1 + len(points) // 4000]
            self.proposal = self._guide.joined(Mixture.fit(points, parts, random), points)
            if good:
                break
            self.counts.evolution_percent = 10 if acceptance > _POOR else 20
            previous = acceptance
        self.counts.evolution_percent = 5 if acceptance > _GOOD else 10 if acceptance > _POOR else 50
        return acceptance

    def adapt_again(self, chain: Array) -> None:
        """Count a chain that mixed badly as more warm-up, and fit a finer proposal to it.

        Such a posterior is a long curved ridge, or has a heavy tail. A widened copy of the proposal
        reaches the ends that the walkers have yet to find.
        """
        random, size = self._random(), chain.shape[-1]
        points = chain.reshape(-1, size)
        points = points[random.choice(len(points), min(len(points), 5000), replace=False)]
        fine = Mixture.fit(points, max(1, min(20, len(points) // (8 * size * (size + 3)))), random)
        wide = Mixture(fine.weights**0.5, fine.means, 5 * fine.covariances)
        self.proposal = self._guide.joined(fine.plus(wide, 0.25), points)
        self.counts.warm_up += len(chain)
        self.counts.adaptations += 1
        self.counts.evolution_percent = 10

    def advance(self, steps: int) -> tuple[Array, float]:
        """The next (steps, walkers, parameters) positions, and the share of fresh proposals accepted."""
        random, local = self._random(), 40 if self.counts.adaptations else 0
        # Each kind of move has its share of the steps, in a random order.
        turns = 100 * random.permutation(np.arange(steps) + random.random_sample()) / steps
        kinds = np.searchsorted(np.cumsum([self.counts.evolution_percent, local]), turns)
        independence = Independence(self.proposal, int((kinds == 2).sum()))
        plan = Plan([Evolution(), Local(self.proposal), independence][kind] for kind in kinds)
        sampler = _Sampler(*self.position.shape, self._evaluate, moves=plan, vectorize=True)
        # emcee takes a seed only as the state of a RandomState, and silently ignores anything else.
        state = emcee.State(self.position, self.density, random_state=random.get_state())
        chain = np.empty((steps, *self.position.shape))
        states = sampler.sample(state, iterations=steps, store=False, skip_initial_state_check=True)
        for step, state in enumerate(states):
            chain[step] = state.coords
        self.position, self.density = state.coords, state.log_prob
        return chain, independence.accepted / max(independence.proposed, 1)

    def to_arrays(self) -> dict[str, Array]:
        proposal = {name: getattr(self.proposal, name) for name in ("weights", "means", "covariances")}
        counts = np.array(astuple(self.counts))
        return {"position": self.position, "density": self.density, "counts": counts, **proposal}

    def restore(self, arrays: Mapping[str, Array]) -> None:
        self.position, self.density = arrays["position"], arrays["density"]
        self.counts = Counts(*map(int, arrays["counts"]))
        self.proposal = Mixture(arrays["weights"], arrays["means"], arrays["covariances"])

    def _evaluate(self, points: Array) -> Array:
        density = self._log_density(points)
        outside = np.isnan(density)
        self.counts.evaluations += len(points)
        self.counts.outside += int(outside.sum())
        return np.where(outside, -np.inf, density)

    def _random(self) -> np.random.RandomState:
        self.counts.stretches += 1
        return np.random.RandomState([*self._seed, self.counts.stretches])

    def _scatter(self, walkers: int, start: Mixture) -> None:
        """Draw the first positions, pulling any that has no density towards the centre."""
        random, centre = self._random(), start.means[0]
        self.position, self.density = np.tile(centre, (walkers, 1)), np.full(walkers, -np.inf)
        for attempt in range(200):
            lost = ~np.isfinite(self.density)
            if not lost.any():
                return
            self.position[lost] = centre + 0.85**attempt * (start.draw(int(lost.sum()), random) - centre)
            self.density[lost] = self._evaluate(self.position[lost])

    def _restart_stragglers(self, random: np.random.RandomState) -> Mask:
        """Move walkers stranded far below the rest onto others. This happens in warm-up only."""
        stranded = self.density < np.median(self.density) - _STRANDED - 2 * self.position.shape[1]
        donors = random.choice(np.flatnonzero(~stranded), stranded.sum())
        self.position[stranded], self.density[stranded] = self.position[donors], self.density[donors]
        self.counts.restarted += len(donors)
        return stranded

"""What the answer depends on, from the fit linearised about its optimum."""

import numpy as np

from phasefit.arrays import Array
from phasefit.inference.block import Block
from phasefit.inference.least_squares import Optimum, leverage, slope_factors
from phasefit.inference.problem import Problem, deviance


class Sensitivity:
    """Covers the parameters that shape the curve and that the data determine."""

    def __init__(self, problem: Problem, optimum: Optimum) -> None:
        self._problem, self._point, self._scope = problem, optimum.point, problem.scope(optimum.point)
        self._residuals = problem.residuals(optimum.point)
        self._factors = slope_factors(problem)
        self.leverage = leverage(optimum.jacobian)
        known = np.flatnonzero(problem.shapes_curve & np.isfinite(np.diag(optimum.covariance)))
        self.names = [problem.names[index] for index in known]
        covariance = optimum.covariance[np.ix_(known, np.flatnonzero(problem.shapes_curve))]
        self._sd = np.sqrt(np.diag(optimum.covariance)[known])
        self._stretch = np.array([problem.free[i].prior.stretch(optimum.point[i]) for i in known])
        # How many of its standard errors each parameter moves when a residual moves by one.
        self._gain = -(covariance @ optimum.jacobian.T) / self._sd[:, None]

    def influence(self) -> Array:
        """(parameters, samples): the shift on leaving a sample out, in standard errors."""
        shift = -self._gain * self._residuals / self._factors / np.maximum(1 - self.leverage, 1e-6)
        return np.asarray(shift[:, : self._problem.n_samples])

    def budget(self) -> dict[str, dict[str, float]]:
        """Each source's share of each parameter's variance."""
        problem = self._problem
        shares: dict[str, Array] = {}
        for block, span in problem.spans:
            for source, part in self._sources(block).items():
                share = self._gain[:, span] ** 2 @ (part / block.variance(self._scope))
                shares[source] = shares.get(source, 0) + share
        informed = [name for name, flag in zip(problem.names, problem.informed, strict=True) if flag]
        for name, gain in zip(informed, self._gain[:, problem.n_samples :].T, strict=False):
            shares[f"prior of {name}"] = gain**2
        shares["restraints"] = (self._gain[:, problem.n_samples + len(informed) :] ** 2).sum(axis=1)
        return {
            name: {source: float(share[row]) for source, share in shares.items() if share[row] > 0}
            for row, name in enumerate(self.names)
        }

    def held_inputs(self) -> dict[str, dict[str, float]]:
        """For each parameter, its shift (in its unit) when a fixed input rises by its uncertainty."""
        step = 0.01
        shifts: dict[str, dict[str, float]] = {name: {} for name in self.names}
        for held, (value, uncertainty) in self._problem.unknowns.uncertain_constants().items():
            moved = self._problem.scope(self._point, {held: value + step * uncertainty})
            after = np.concatenate([deviance(block, moved) for block in self._problem.blocks])
            change = np.nan_to_num(after - self._residuals[: len(after)]) * self._factors[: len(after)] / step
            for name, shift, size in zip(
                self.names, self._gain[:, : len(after)] @ change, self._sd * self._stretch, strict=True
            ):
                if abs(shift) > 0.01:
                    shifts[name][held] = float(shift * size)
        return shifts

    def _sources(self, block: Block) -> dict[str, Array]:
        origin = "stated error in" if block.data.stated.any() else "repeatability of"
        parts = {f"{origin} {block.observable.name}": block.data.samples.variance}
        if block.noise.carry:
            parts |= {f"stated error in {name}": error**2 for name, error in block.carried.items()}
        extra = np.full(block.data.samples.size, block.extra_scatter(self._scope) ** 2)
        return parts | {block.noise.scatter_name.replace("_", " "): extra}

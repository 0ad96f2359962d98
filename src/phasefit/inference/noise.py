"""The choices that make up a noise model, and the distribution of a standardised residual."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from scipy import special

from phasefit.arrays import Array, Numeric
from phasefit.data.conditions import Conditions

_LN_2PI = math.log(2 * math.pi)


@dataclass(frozen=True)
class Noise:
    """How one dataset's measurements scatter about the model."""

    stated: bool = True  # use the observable's stated uncertainty
    carry: bool = True  # carry those of the conditions through the model's slopes
    extra: bool = True  # fit a further scatter
    duplicates: bool = True  # analyses of one sample share its error
    tails: float | None = None  # Student-t degrees of freedom; None is Gaussian
    scale: Literal["dataset", "isobar", "isotherm"] | None = None  # what shares a systematic factor
    scale_uncertainty: float = 0.05
    background: bool = False
    weights: Mapping[str, float] = field(default_factory=dict)  # of each row, by its laboratory

    @property
    def scatter_name(self) -> str:
        return "extra_scatter" if self.stated else "scatter"

    def log_density(self, z: Array) -> Array:
        if (nu := self.tails) is None:
            return -0.5 * (z * z + _LN_2PI)
        constant = math.lgamma((nu + 1) / 2) - math.lgamma(nu / 2) - 0.5 * math.log(nu * math.pi)
        return constant - (nu + 1) / 2 * np.log1p(z * z / nu)

    def deviance(self, z: Array) -> Array:
        """Residuals whose least squares is the maximum of the likelihood."""
        if (nu := self.tails) is None:
            return z
        return np.sign(z) * np.sqrt((nu + 1) * np.log1p(z * z / nu))

    @property
    def slope_factor(self) -> float:
        """What makes the mean squared slope of `deviance` the Fisher information, (nu + 1) / (nu + 3).

        Without it, standard errors with four degrees of freedom are about a tenth too small.
        """
        if (nu := self.tails) is None:
            return 1.0
        z = self.quantile(0.5 + (np.arange(200) + 0.5) / 400)
        slope = (nu + 1) * z / (nu + z * z) / self.deviance(z)
        return math.sqrt((nu + 1) / (nu + 3) / np.mean(slope**2))

    def weight(self, z: Array) -> Array:
        """How much a point counts, relative to one that lies on the curve."""
        return np.ones_like(z) if self.tails is None else 1 / (1 + z * z / self.tails)

    def draw(self, random: np.random.Generator, shape: tuple[int, ...]) -> Array:
        return random.standard_normal(shape) if self.tails is None else random.standard_t(self.tails, shape)

    def variance_factors(self, count: int) -> Array:
        """(count, 1), evenly spread and in a random order. Normal errors with these variances make up the tails."""
        if (nu := self.tails) is None:
            return np.ones((count, 1))
        shares = (np.random.default_rng(2).permutation(count)[:, None] + 0.5) / count
        return np.asarray(nu / special.chdtri(nu, shares))

    def cdf(self, z: Array) -> Array:
        return np.asarray(special.ndtr(z) if self.tails is None else special.stdtr(self.tails, z))

    def quantile(self, share: Array) -> Array:
        return np.asarray(special.ndtri(share) if self.tails is None else special.stdtrit(self.tails, share))


def carried_error(curve: Callable[[Conditions], Array], at: Conditions, name: str, error: Numeric) -> Array:
    """How far a curve rises when the condition `name` rises by its `error`, to first order."""
    step = 0.01
    below, above = (curve(at.moved(**{name: at[name] + side * step * error})) for side in (-1, 1))
    here = curve(at)
    # At the edge of the model's domain only one side has a slope.
    sides = np.ma.masked_invalid([above - here, here - below])
    return np.asarray(sides.mean(axis=0).filled(0.0) / step)

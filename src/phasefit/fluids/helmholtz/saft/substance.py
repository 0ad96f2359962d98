"""One substance by PC-SAFT: its saturation curve, and how its parameters move that."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from phasefit.arrays import Array, Numeric
from phasefit.constants import R
from phasefit.fluids.base import CRITICAL_Z, WilsonEstimate
from phasefit.fluids.helmholtz.saft.association import Bond
from phasefit.fluids.helmholtz.saft.mixture import CriticalPoint, Mixture, critical_point
from phasefit.fluids.helmholtz.saft.terms import Molecule
from phasefit.fluids.saturation import Saturated, saturated
from phasefit.species.pc_saft import SaftParameters
from phasefit.species.sublimation import Branch

_STEP = 1e-5  # in the logarithm of a parameter
_EITHER_SIDE = np.array([0.99, 1.0, 1.01])  # of a temperature, for a slope
_STEEPNESS = 7.0  # a usual -d ln p / d(Tc / T), for a first guess


class Substance(NamedTuple):
    molecule: Molecule
    bond: Bond | None

    @classmethod
    def of(cls, own: SaftParameters) -> "Substance":
        molecule = Molecule(own.m, own.sigma, own.epsilon_k, own.mu, own.q, own.na, own.nb)
        return cls(
            molecule, Bond(own.kappa_ab, own.epsilon_k_ab) if own.na and own.nb and own.kappa_ab else None
        )

    def scaled(self, ln_m: Numeric, ln_sigma: Numeric, ln_epsilon: Numeric) -> "Substance":
        m, sigma, epsilon = self.molecule[:3]
        molecule = self.molecule._replace(
            m=m * np.exp(ln_m), sigma=sigma * np.exp(ln_sigma), epsilon=epsilon * np.exp(ln_epsilon)
        )
        return self._replace(molecule=molecule)

    def saturated(self, T: Array, ln_p: Numeric, critical_density: Numeric) -> Saturated:
        mixture = Mixture.pure(self.molecule, self.bond, T)
        with np.errstate(all="ignore"):
            return saturated(lambda p, root: mixture.state(p, [1.0], root), 0, T, ln_p, critical_density)

    def near(self, other: "Substance", T: Array) -> Saturated:
        """Saturated, with no guess but the critical point of a substance that is much the same."""
        Tc, pc, density = critical(other)
        return self.saturated(T, np.log(pc) + _STEEPNESS * (1 - Tc / T), density)


@lru_cache(maxsize=256)
def critical(substance: Substance) -> CriticalPoint:
    with np.errstate(all="ignore"):
        return critical_point(*substance)


@lru_cache(maxsize=256)
def estimate(substance: Substance) -> WilsonEstimate | None:
    """From the equation's own curve, so that no critical constants are needed. None if it has no such curve."""
    Tc, pc, density = critical(substance)
    T = Tc * np.linspace(0.45, 0.95, 6)
    T, p = np.append(T, Tc), np.append(substance.near(substance, T).p, pc)
    if (known := np.isfinite(p)).sum() < 4:
        return None
    # A size of Tc / pc would put the critical density at Z = 0.29, which is far out for one that associates.
    return WilsonEstimate(
        Tc, 1 / (CRITICAL_Z * R * density), Branch.through(T[known], p[known], 3).ln_pressure
    )


@lru_cache(maxsize=256)
def responses(substance: Substance, T_ref: float) -> Array:
    """How ln m, ln sigma and ln epsilon must change to raise just one of ln p, -d ln p / d(1/T) and ln v at T_ref."""
    T = T_ref * _EITHER_SIDE
    p, v = substance.scaled(*_STEP * np.eye(3, 4, 1)[..., None]).near(substance, T)
    steepness = np.log(p[:, 2] / p[:, 0]) / (1 / T[0] - 1 / T[2])
    effects = np.array([np.log(p[:, 1]), steepness, np.log(v[:, 1])])
    return np.linalg.inv((effects[:, 1:] - effects[:, :1]) / _STEP)

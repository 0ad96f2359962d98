"""A fluid from one function, its residual Helmholtz energy. All else follows by differentiation."""

from abc import abstractmethod
from collections.abc import Callable

import numpy as np

from phasefit.arrays import Array, Numeric
from phasefit.constants import R
from phasefit.data.conditions import Conditions
from phasefit.declarations import Values
from phasefit.fluids.base import Composition, Equation, Fluid, Root, State
from phasefit.fluids.helmholtz.density import DENSEST, density_of
from phasefit.species.helmholtz import Alpha

Energy = Callable[
    [Numeric, Composition], Numeric
]  # a_residual / RT, of the molar density and the composition

IMAGINARY = 1e-30j  # a complex step, which gives a derivative with no rounding (Squire and Trapp, 1998)
_DIFFERENCE = 1e-6  # relative, for the second derivative, which only steers Newton's method


class HelmholtzFluid(Fluid):
    """Z = 1 + rho d alpha / d rho, and ln phi_i = d(rho alpha) / d rho_i - ln Z."""

    effort = 10
    phases = frozenset({"gas", "liquid"})

    @abstractmethod
    def residual_helmholtz(self, T: Numeric, values: Values) -> Energy:
        """It must take complex densities and mole fractions."""

    def equation(self, at: Conditions, values: Values) -> Equation:
        energy = self.residual_helmholtz(at["T"], values)

        def state(p: Numeric, z: Composition, root: Root) -> State:
            volume = self.reduced_density(z, 1.0)
            densest = _densest(lambda delta: energy(delta / volume, z) + 0 * p)
            ideal = p * volume / (R * at["T"]) + 0 * densest

            def alpha(delta: Array, where: Numeric) -> Alpha:
                rho = np.array(ideal / volume)
                rho[where] = delta / np.broadcast_to(volume, rho.shape)[where]
                here, above = (
                    energy(rho * (factor + IMAGINARY), z)[where] for factor in (1, 1 + _DIFFERENCE)
                )
                first, second = here.imag, (above.imag - here.imag) / _DIFFERENCE
                return Alpha(here.real, first / IMAGINARY.imag, second / IMAGINARY.imag, np.nan)

            delta = density_of(alpha, ideal, root, volume, densest)
            rho = delta / volume

            def ln_phi(i: int) -> Numeric:
                return partial_molar(lambda moles, x: energy(rho * moles, x), z, i) - np.log(ideal / delta)

            return State(rho, ln_phi)

        return state


def partial_molar(molar: Callable[[complex, Composition], Numeric], z: Composition, i: int) -> Numeric:
    """d(n f) / dn_i at n = 1, for a molar quantity f of the total amount and the composition."""
    moles = 1 + IMAGINARY
    added = [(share + IMAGINARY if k == i else share) / moles for k, share in enumerate(z)]
    return np.imag(moles * molar(moles, added)) / IMAGINARY.imag


def _densest(energy: Callable[[Numeric], Numeric]) -> Array:
    """The reduced density from which a liquid is sought: short of the covolume, where the energy has no value."""
    delta = np.asarray(DENSEST + 0 * np.nan_to_num(energy(DENSEST)))
    for _ in range(20):
        if not (beyond := ~np.isfinite(energy(1.05 * delta))).any():
            break
        delta = np.where(beyond, 0.95 * delta, delta)
    return delta

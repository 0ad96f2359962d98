"""Twu's alpha function, with parameters that give the substance's own vapour pressure."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from phasefit.arrays import Array, Numeric
from phasefit.data.display import per_cent
from phasefit.declarations import Parameter
from phasefit.fluids.base import Component
from phasefit.fluids.cubic.forms import PENG_ROBINSON
from phasefit.species import Species, SublimationCurve
from phasefit.species.handbooks import PINA_MARTINEZ, thermo_record
from phasefit.species.saturation import has_critical_constants, vapour_curve

PUBLISHED = "Piña-Martinez et al. (2022), through thermo"
GENERALISED = "estimated from the acentric factor, by Le Guennec et al. (2016) as thermo has it"
_KEYS = ("twu_L", "twu_M", "twu_N")
_BOUNDS = np.array([[0.0, 0.0, 0.0], [6.0, 1.0, 12.0]])  # of L, M and N. With M <= 1, alpha falls as T rises.
_LEEWAY = np.array([0.5, 0.1, 1.0])  # assumed: within which a refit stays where the curve leaves them open
# A vapour pressure says nothing of alpha above Tc, where a dissolved gas is. There a refit stays near its start.
_HOT, _HOT_LEEWAY = np.array([1.5, 3.0, 10.0]), 0.03
_BEST = 0.002  # in ln p: about what three parameters can reach
_LOWEST = 1000.0  # Pa. Below, curves are poorly known and would spoil the rest.
_WARMEST = 0.98  # of Tc. Above, the pressure hardly depends on alpha.
_WORTH_REFITTING = 0.7  # of the published parameters' rms deviation, which a refit must come below
_USUAL_TR = 0.7
_QUANTUM = -0.1  # an acentric factor below which there are only hydrogen and helium


class Twu:
    """alpha = Tr^(N (M - 1)) exp(L (1 - Tr^(M N))), for Peng and Robinson's form.

    Twu, Bluck, Cunningham and Coon, Fluid Phase Equilib. 69 (1991) 33.
    """

    def declare(self, component: Component) -> Sequence[Parameter]:
        species, number = component
        found = twu_constants(species)
        return [
            Parameter(
                f"twu_{letter}{number}",
                float(value),
                meaning=f"{letter} of Twu's alpha function for {species.formula}",
                bounds=(float(low), float(high)),
                uncertainty=float(uncertainty) or None,
                scale=0.3,
                source=found.source,
                owner=(species.formula,),
                family=f"twu_{letter}",
                estimated=found.estimated,
            )
            for letter, value, uncertainty, low, high in zip(
                "LMN", found.values, found.uncertainties, *_BOUNDS, strict=True
            )
        ]

    def __call__(self, Tr: Numeric, *parameters: Numeric) -> Numeric:
        return np.exp(_ln_alpha(Tr, *parameters))


class TwuConstants(NamedTuple):
    values: Array  # L, M and N
    uncertainties: Array
    source: str
    estimated: bool
    rms: float  # of ln p, from the curve


class _Saturation(NamedTuple):
    """The alpha that would give a vapour-pressure curve exactly."""

    Tr: Array
    ln_alpha: Array
    steepness: Array  # d ln p / d ln alpha
    uncertainty: Array  # of ln p

    def misses(self, values: Array) -> Array:
        """In ln p."""
        return np.asarray((_ln_alpha(self.Tr, *values) - self.ln_alpha) * self.steepness)

    def rms(self, values: Array) -> float:
        if not len(self.Tr):
            return np.nan
        return float(np.sqrt(np.average(self.misses(values) ** 2, weights=self.uncertainty**-2)))


def published_record(species: Species) -> dict[str, float]:
    return thermo_record("Scalar Parameters/PRTwu_PinaMartinez.json", species.cas) if species.cas else {}


def with_matching_critical_point(species: Species) -> Species:
    """With the critical point that the published parameters belong to, if that suits the vapour pressure better.

    Only the handbooks' point gives way, and never a reference equation's or the study's.
    """
    listed, keys = PINA_MARTINEZ.numbers(species.cas, "Tc", "Pc"), ("Tc", "pc")
    if not listed or species.fluid or species.has("twu_L") or not has_critical_constants(species):
        return species
    if any(key not in species.looked_up or species.constants[key].given for key in keys):
        return species
    source = f"{PINA_MARTINEZ.name}, with their alpha function; uncertainty of the library's value"
    theirs = {
        key: species.constants[key]._replace(value=value, source=source)
        for key, value in zip(keys, listed, strict=True)
    }
    other = replace(species, constants={**species.constants, **theirs})
    return other if twu_constants(other).rms <= twu_constants(species).rms else species


def twu_constants(species: Species) -> TwuConstants:
    """The published ones, unless a refit to the substance's vapour pressure comes clearly closer to that."""
    Tc, pc, omega = (species.constant(key) for key in ("Tc", "pc", "omega"))
    if any(map(species.has, _KEYS)):
        given = tuple(map(species.constant, _KEYS))
        found = _chosen(Tc, pc, omega, given, vapour_curve(species), species.source(_KEYS[0]))
        stated = [species.uncertainty(key) or 0.0 for key in _KEYS]
        return found._replace(uncertainties=np.array(stated)) if any(stated) else found
    if omega < _QUANTUM:
        source = "alpha = 1, as Bell et al. (2018) find for hydrogen: no falling alpha fits a quantum fluid"
        return TwuConstants(np.array([0.0, 1.0, 1.0]), np.zeros(3), source, False, np.nan)
    record = published_record(species)
    listed = tuple(record[f"TwuPR{letter}"] for letter in "LMN") if record else None
    return _chosen(Tc, pc, omega, listed, vapour_curve(species))


@lru_cache(maxsize=256)
def _chosen(
    Tc: float,
    pc: float,
    omega: float,
    listed: tuple[float, ...] | None,
    curve: SublimationCurve,
    given: str = "",
) -> TwuConstants:
    """Those that are `given` by a source of the user's are never refitted."""
    from scipy.optimize import least_squares

    start, source = np.array(listed or _generalised(omega)), given or (PUBLISHED if listed else GENERALISED)
    values, target = start, _saturation(Tc, pc, curve)
    if len(target.Tr) and not given and not (curve.estimated and listed):
        # The points are no independent measurements, so together they count as four.
        weight = 2 / np.sqrt(len(target.Tr)) / target.uncertainty

        def residuals(trial: Array) -> Array:
            drift = np.exp(_ln_alpha(_HOT, *trial)) - np.exp(_ln_alpha(_HOT, *start))
            return np.concatenate(
                [target.misses(trial) * weight, (trial - start) / _LEEWAY, drift / _HOT_LEEWAY]
            )

        refit = least_squares(residuals, np.clip(start, *_BOUNDS), bounds=_BOUNDS).x.round(5)
        before, after = target.rms(start), target.rms(refit)
        if not listed or after < _WORTH_REFITTING * before:
            values = refit
            source = f"fitted to the vapour pressure ({curve.source}), within {per_cent(after)}"
            source += f"; those of {PUBLISHED} miss it by {per_cent(before)}" if listed else ""
    # L and M each move the pressure by the curve's uncertainty, at a temperature of a usual liquid.
    usual = np.array([_USUAL_TR])
    steepness = _alpha_giving(usual, 10 ** -(1 + omega + 0 * usual))[1]
    wanted = np.hypot(curve.uncertainty(usual * Tc), _BEST)
    slopes = [
        (_ln_alpha(usual, *(values + step)) - _ln_alpha(usual, *values)) / 1e-6 for step in 1e-6 * np.eye(3)
    ]
    spreads = np.minimum(np.abs(wanted / (steepness * np.ravel(slopes))), _LEEWAY) * [1, 1, 0]
    return TwuConstants(values, spreads, source, curve.estimated and not listed, target.rms(values))


def _generalised(omega: float) -> tuple[float, float, float]:
    """Le Guennec, Privat and Jaubert, Fluid Phase Equilib. 429 (2016) 301."""
    omega = min(max(omega, -0.01), 1.48)
    return 0.0877 + omega * (0.6039 + 0.1290 * omega), 0.8884 + omega * (0.1760 * omega - 0.2600), 2.0


def _ln_alpha(Tr: Numeric, *parameters: Numeric) -> Numeric:
    L, M, N = parameters
    return N * (M - 1) * np.log(Tr) + L * (1 - Tr ** (M * N))


def _saturation(Tc: float, pc: float, curve: SublimationCurve) -> _Saturation:
    """Over the curve's own range."""
    T = np.linspace(max(0.3 * Tc, curve.T_min), min(_WARMEST * Tc, curve.T_max), 40)
    p = curve.pressure(T)
    T, p = (item[(p > _LOWEST) & (p < pc * T / Tc)] for item in (T, p))
    ln_alpha, steepness = _alpha_giving(T / Tc, p / pc)
    found = _Saturation(T / Tc, ln_alpha, steepness, np.hypot(curve.uncertainty(T), _BEST))
    return _Saturation(*(item[np.isfinite(steepness)] for item in found))


def _alpha_giving(Tr: Array, pr: Array) -> tuple[Array, Array]:
    """ln alpha at which the liquid boils at a reduced pressure, by bisection; and d ln p / d ln alpha there."""
    form = PENG_ROBINSON
    B, low, high = form.omega_b * pr / Tr, np.full(len(Tr), -1.0), np.full(len(Tr), 3.0)
    with np.errstate(all="ignore"):
        for _ in range(40):
            middle = (low + high) / 2
            A = form.omega_a * np.exp(middle) * pr / Tr**2
            is_liquid = form.compressibility(A, B, "stable") < B * form.critical_volume
            low, high = np.where(is_liquid, low, middle), np.where(is_liquid, middle, high)
        liquid, gas = (form.compressibility(A, B, phase) for phase in ("liquid", "gas"))
        return middle, -A / B * (form.attraction(liquid, B) - form.attraction(gas, B)) / (gas - liquid)

"""PC-SAFT's parameters from a substance's vapour pressure and liquid density, and how well any set gives those."""

import math
from collections.abc import Callable
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from phasefit.arrays import Array
from phasefit.data.display import per_cent
from phasefit.errors import InputError
from phasefit.fluids.helmholtz.saft.association import USUAL_KAPPA, Bond
from phasefit.fluids.helmholtz.saft.mixture import MOLAR_SPHERE, Mixture
from phasefit.fluids.helmholtz.saft.substance import Substance, critical, estimate
from phasefit.fluids.helmholtz.saft.terms import Molecule
from phasefit.fluids.thin_gas import liquid_volume
from phasefit.species import Species, SublimationCurve
from phasefit.species.liquid_volume import measured_volumes
from phasefit.species.pc_saft import FITTED, SaftParameters, Spread
from phasefit.species.polarity import dipole_moment, groups_of
from phasefit.species.reference import reference_fluid
from phasefit.species.saturation import VolumeCurve, has_critical_constants, vapour_curve
from phasefit.species.solid_volume import crystal_volume

# Of Tc. The equation's own critical point lies too high.
_COLDEST, _WARMEST, _WARMEST_VOLUME = 0.45, 0.95, 0.9
_SAFE = 0.8  # of Tc, below which any likely parameters have a liquid
_NODES = 12
_QUANTUM = 50.0  # K, a critical temperature above those of helium, hydrogen and neon
_WARM_GAS_T, _WARM_GAS_P = (100, 150, 200, 300, 400, 500), (50e5, 150e5, 300e5, 500e5)
_IN_P, _IN_V = 0.005, 0.015  # what counts as one unit of misfit, in ln p and ln v
_BOILS_AT = 0.68  # of Tc, for a substance that has none
_LEAST_DIPOLE = 1.0  # D. Its term goes with the fourth power.
_WATER, _CO2 = "7732-18-5", "124-38-9"
_QUADRUPOLE_OF_CO2 = 4.4  # D Å: Gross, AIChE J. 51 (2005) 2556, as FeOs lists it
# Assumed starts, which saturation data alone hardly fix. The first two are typical of Gross and Sadowski (2002).
_HYDROXYL, _AMINE, _OF_WATER = Bond(USUAL_KAPPA, 2600.0), Bond(0.03, 1000.0), Bond(0.05, 1700.0)
# How far ln m, ln sigma, ln epsilon, ln kappa_ab and ln epsilon_ab may stray from their start for a unit of misfit.
_LEEWAY = np.array([1.0, 0.1, 1.0, 0.15, 0.04])
# Assumed standard uncertainties: of ln v, from a curve, one density, an estimate and a guess.
_OF_A_CURVE, _OF_A_POINT, _OF_AN_ESTIMATE, _OF_A_GUESS = 0.003, 0.02, 0.1, 0.3
_ANY_DENSITY = 1000.0  # kg/m3
_UNTESTED_LEVEL, _UNTESTED_SLOPE = 0.05, 0.02  # assumed, of ln p and of its slope, where no curve tests them
# At this fraction of Tc, Perry's organic liquids have so many times Hofmann's volume, within 5 %. A test checks it.
_FORMULA_AT, _LIQUID_OVER_CRYSTAL = 0.6, 1.39
_STEP = 1e-6


class _Targets(NamedTuple):
    """What the library has for the saturated liquid, at the temperatures that count."""

    Tc: float
    curve: SublimationCurve
    T_p: Array
    volumes: VolumeCurve
    volume_uncertainty: float
    T_v: Array

    def below(self, T: float) -> "_Targets":
        """Without the warmer nodes, though never with fewer than two."""
        T_p, T_v = (nodes[: max(2, (nodes < T).sum())] for nodes in (self.T_p, self.T_v))
        return self._replace(T_p=T_p, T_v=T_v)

    def misses(self, substance: Substance, critical_density: float) -> tuple[Array, Array]:
        """In ln p and in ln v."""
        T, count = np.concatenate([self.T_p, self.T_v]), len(self.T_p)
        ln_p = np.log(self.curve.pressure(T))
        p, v = substance.saturated(T, ln_p, critical_density)
        return (np.log(p) - ln_p)[..., :count], np.log(v[..., count:] / self.volumes.volume(self.T_v))


@lru_cache(maxsize=256)
def fitted(species: Species) -> SaftParameters:
    substance, source = _to_the_gas(species) if _is_quantum(species) else _to_saturation(species)
    (m, sigma, epsilon, mu, Q, donors, acceptors), bond = substance
    numbers = {"m": m, "sigma": sigma, "epsilon_k": epsilon, "mu": mu, "q": Q, "na": donors, "nb": acceptors}
    numbers |= {"kappa_ab": bond.kappa, "epsilon_k_ab": bond.epsilon} if bond else {}
    rounded = {key: float(f"{value:.6g}") for key, value in numbers.items()}
    try:
        return SaftParameters.model_validate(rounded | {"source": source, "origin": FITTED})
    except ValueError:
        raise _no_fit(species) from None


@lru_cache(maxsize=256)
def spread_of(species: Species, own: SaftParameters) -> Spread:
    """From how far they miss the library's curves. An estimated curve is no test of parameters from elsewhere."""
    substance = Substance.of(own)
    if not (rough := estimate(substance)):
        raise InputError(
            f"The PC-SAFT parameters of {species.formula}, {own.source}, give no liquid. Check them."
        )
    if own.spread:
        return own.spread
    targets = None if _is_quantum(species) else _targets(species)
    if (
        targets
        and (own.origin == FITTED or not targets.curve.estimated)
        and (found := _spread(substance, targets))
    ):
        return found
    T = round(0.7 * rough.Tc, 1)
    slope = _UNTESTED_SLOPE * float(rough.ln_p(1.01 * T) - rough.ln_p(T)) * 101 * T
    source = "their errors at saturation are assumed"
    return Spread(T_ref=T, level=_UNTESTED_LEVEL, slope=slope, volume=_OF_A_POINT, source=source)


def _to_saturation(species: Species) -> tuple[Substance, str]:
    """Least squares in ln p and ln v. The cold part comes first, lest a trial be supercritical at some nodes."""
    if not (targets := _targets(species)):
        raise InputError(species.how_to_supply("vapour_pressure"))
    kind, rule = _kind_of(species)
    start = _start(kind if kind.molecule.donors else kind._replace(bond=None), targets)
    leeway, density = _LEEWAY[: 5 if start.bond else 3], critical(start).density

    def moved(steps: Array) -> Substance:
        bond = start.bond and Bond(
            *(own * np.exp(step) for own, step in zip(start.bond, steps[3:], strict=True))
        )
        return start.scaled(*steps[:3])._replace(bond=bond)

    def residuals(part: _Targets, steps: Array) -> Array:
        in_p, in_v = part.misses(moved(steps), density)
        weight = math.sqrt(len(part.T_p) / len(part.T_v)) / _IN_V
        return np.hstack([in_p / _IN_P, in_v * weight, steps[..., 0].T / leeway])

    steps = _least_squares(species, partial(residuals, targets.below(_SAFE * targets.Tc)), 0 * leeway, 0.1)
    targets = targets.below(0.99 * critical(moved(steps)).T)
    steps = _least_squares(species, partial(residuals, targets), steps, 1e-3)
    found = moved(steps)
    return found._replace(bond=found.bond or kind.bond), (
        f"fitted by phasefit, {rule}, to the vapour pressure from {targets.T_p[0]:.0f} to {targets.T_p[-1]:.0f} K "
        f"({targets.curve.source}) and the liquid's density ({targets.volumes.source})"
    )


def _to_the_gas(species: Species) -> tuple[Substance, str]:
    """Parameters that suit a quantum liquid are far too large for the warm gas, which is what mixtures hold."""
    T, p = (grid.ravel() for grid in np.meshgrid(_WARM_GAS_T, _WARM_GAS_P))
    reference, start = reference_fluid(species), Substance(Molecule(1.0, 3.0, species.constant("Tc")), None)
    density = reference.density(T, p)

    def residuals(steps: Array) -> Array:
        with np.errstate(all="ignore"):
            found = Mixture.pure(*start.scaled(0.0, *steps), T).state(p, [1.0], "gas").density
        return np.hstack([np.log(found / density) / _IN_V, steps[..., 0].T / _LEEWAY[1:3]])

    return start.scaled(0.0, *_least_squares(species, residuals, np.zeros(2), 1e-6)), (
        f"fitted by phasefit, as one sphere, to the gas's density from {T.min():g} to {T.max():g} K and up to "
        f"{p.max() / 1e5:g} bar (teqp's reference equation {reference.citation}), and not to the liquid"
    )


def _least_squares(
    species: Species, residuals: Callable[[Array], Array], start: Array, tolerance: float
) -> Array:
    """`residuals` takes (parameters, walkers, 1), so one batch gives the Jacobian too."""
    from scipy.optimize import least_squares

    @lru_cache(maxsize=1)
    def batch(*point: float) -> Array:
        return residuals(
            (np.array(point)[:, None] + _STEP * np.eye(len(point), len(point) + 1, 1))[..., None]
        )

    if not np.isfinite(batch(*start)).all():
        raise _no_fit(species)
    # Its first trust region is as wide as the start is far from zero, so the start is put at one.
    found = least_squares(
        lambda x: batch(*(x - 1 + start))[0],
        np.ones(len(start)),
        lambda x: np.nan_to_num((batch(*(x - 1 + start))[1:] - batch(*(x - 1 + start))[0]).T / _STEP),
        method="trf",
        ftol=tolerance,
        max_nfev=25,
    )
    return np.asarray(found.x - 1 + start)


def _is_quantum(species: Species) -> bool:
    return bool(species.fluid) and species.has("Tc") and species.constant("Tc") < _QUANTUM


def _spread(substance: Substance, targets: _Targets) -> Spread | None:
    """The curve's own uncertainty and the misfit, which at one temperature is as much an error of the level."""
    in_p, in_v = targets.misses(substance, critical(substance).density)
    if np.isnan(in_p).all() or np.isnan(in_v).all():
        return None
    inverse, curve = 1 / targets.T_p[np.isfinite(in_p)], targets.curve
    miss_p, miss_v = (float(np.sqrt(np.nanmean(item**2))) for item in (in_p, in_v))
    T_ref = round(float(1 / inverse.mean()), 1)
    return Spread(
        T_ref=T_ref,
        level=math.hypot(miss_p, curve.uncertainty(T_ref)),
        slope=math.hypot(miss_p / np.std(1 / targets.T_p), curve.slope_uncertainty),
        volume=math.hypot(miss_v, targets.volume_uncertainty),
        source=f"they miss the vapour pressure by {per_cent(miss_p)} and the density by {per_cent(miss_v)} (rms)",
        estimated=curve.estimated,
    )


def _kind_of(species: Species) -> tuple[Substance, str]:
    """Its sites and moments, with the rule in words. Its sizes are yet to be found."""
    plain, groups = Molecule(1.0, 1.0, 1.0), groups_of(species.cas)
    if groups is None:
        return Substance(plain, None), "with no sites or dipole since its structure is not known"
    if species.cas == _WATER:
        return Substance(
            plain._replace(donors=2.0, acceptors=2.0), _OF_WATER
        ), "with two donor and two acceptor sites"
    if species.cas == _CO2:
        rule = f"with a quadrupole of {_QUADRUPOLE_OF_CO2:g} D Å (Gross, 2005)"
        return Substance(plain._replace(Q=_QUADRUPOLE_OF_CO2, acceptors=2.0), None), rule
    if sites := float(groups.hydroxyl + groups.amine):
        kind = Substance(
            plain._replace(donors=sites, acceptors=sites), _HYDROXYL if groups.hydroxyl else _AMINE
        )
        return kind, "with a donor and an acceptor site on each OH or NH group"
    listed = dipole_moment(species.cas)
    if listed and listed[0] >= _LEAST_DIPOLE:
        plain, rule = plain._replace(mu=listed[0]), f"with a dipole of {listed[0]:g} D ({listed[1]})"
    else:
        rule = "with no dipole" if listed else "with no dipole since none is listed"
    if not groups.lone:
        return Substance(plain, None), rule
    # With no energy of their own, these sites bond to another's donors with half of that one's.
    kind = Substance(plain._replace(acceptors=float(groups.lone)), Bond(USUAL_KAPPA, 0.0))
    return kind, f"{rule} and an acceptor site on each O or N"


def _targets(species: Species) -> _Targets | None:
    if not (curve := vapour_curve(species)):
        return None
    if species.has("Tc"):
        Tc = species.constant("Tc")
    else:
        T = np.geomspace(3, 3000, 2000)
        Tc = float(np.interp(101325, curve.pressure(T), T)) / _BOILS_AT
    if not (curve.estimated or (species.has("Tc") and not species.constants["Tc"].estimated)):
        Tc = max(Tc, curve.T_max / _WARMEST)
    melting = species.constant("T_triple") if species.has("T_triple") else 0.0

    def nodes(low: float, high: float, warmest: float) -> Array:
        """Within a source's range. If most of that is colder than usual, it is used as it is."""
        high = min(high, warmest * Tc)
        usual = max(low, melting, _COLDEST * Tc)
        return np.unique(np.linspace(usual if usual < 0.9 * high else min(low, high), high, _NODES))

    volumes, uncertainty = _volumes(species, Tc)
    T_p = nodes(min(curve.T_min, 0.97 * _WARMEST * Tc), curve.T_max, _WARMEST)
    return _Targets(
        Tc, curve, T_p, volumes, uncertainty, nodes(volumes.T_min, volumes.T_max, _WARMEST_VOLUME)
    )


def _volumes(species: Species, Tc: float) -> tuple[VolumeCurve, float]:
    if measured := measured_volumes(species):
        return measured, _OF_A_CURVE if measured.T_max > measured.T_min else _OF_A_POINT
    T, uncertainty = _FORMULA_AT * Tc, _OF_AN_ESTIMATE
    if packed := crystal_volume(species.molecular_formula):
        v, source = _LIQUID_OVER_CRYSTAL * packed, "an estimate from the atomic volumes of Hofmann (2002)"
    elif has_critical_constants(species):
        v, source = liquid_volume(species, T), "an estimate by Yamada and Gunn's rule"
    else:
        v, source, uncertainty = species.constant("M") / _ANY_DENSITY, "a guess, 1 g/cm3", _OF_A_GUESS
    return VolumeCurve(lambda at: np.full(np.shape(at), v), T, T, source), uncertainty


def _start(kind: Substance, targets: _Targets) -> Substance:
    """Segments of a usual size that fill the liquid as usual, with an epsilon that puts the critical point near Tc."""
    T = targets.T_v[:1]
    hard = float(targets.volumes.volume(T)[0] * (0.62 - 0.33 * T[0] / targets.Tc)) / MOLAR_SPHERE  # Å3
    m = max(1.0, hard / 3.4**3)
    found = kind._replace(
        molecule=kind.molecule._replace(m=m, sigma=math.cbrt(hard / m), epsilon=targets.Tc / 2)
    )
    for _ in range(4):
        found = found.scaled(0.0, 0.0, math.log(1.03 * targets.Tc / critical(found).T))
    return found


def _no_fit(species: Species) -> InputError:
    return InputError(
        f"PC-SAFT could not be fitted to the vapour pressure and the density of {species.formula}. "
        "Check its constants, or give its parameters with --set pure_parameters=FILE."
    )

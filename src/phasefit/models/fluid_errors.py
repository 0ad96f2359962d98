"""How a fitted fluid may be wrong: what each of its modes does to an observable, and what is known of them already."""

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from phasefit.arrays import Array, Numeric
from phasefit.data.conditions import Conditions
from phasefit.data.properties import Property
from phasefit.data.sources_of_error import Source
from phasefit.fluids.base import mean
from phasefit.fluids.excess_gibbs.unifac import unifac_of
from phasefit.fluids.perturbed import Mode, Perturbed
from phasefit.measurements.dissolved_gas import sparingly_soluble
from phasefit.measurements.vapour_liquid import VapourLiquid
from phasefit.species import SublimationCurve
from phasefit.species.henry import henry_constant
from phasefit.species.saturation import vapour_curve

if TYPE_CHECKING:
    from phasefit.models.joined import FluidModel

OF_KNOWN_HENRY = "gases with a known Henry constant"  # the family, in the table of priors
_AMPLITUDE = 1e-4
_NODES = 14
# Of Tc: where a vapour pressure is last compared, and where its miss has faded out.
_WARMEST, _FADED = 0.96, 1.3
_BEYOND = 150.0  # K to either side of the data, over which a vapour pressure is compared
_LOWEST = 0.1  # Pa
_NEAR = np.array([-30.0, 30.0])  # K from the middle of the data, where UNIFAC gives the dependence on T
_LIQUIDS = np.linspace(0.05, 0.95, 7)
_AQUEOUS = np.linspace(273.16, 620.0, 40)  # K, at which a Henry constant in water is compared
_COMPRESSED = 2e6  # Pa, at which an equation of state has both liquids


class PureLiquid(NamedTuple):
    """One component at saturation, by the model and by the library. Arrays are at the temperatures `at`."""

    mode: Mode
    at: Conditions
    curve: SublimationCurve
    modelled: Array  # ln p
    gain: Array  # what the mode does to ln p
    Tc: float

    def amplitude(self, change: Array, T: Array) -> Array:
        """Of the mode at any T, if it is to change ln p so at the nodes."""
        known = np.isfinite(self.gain)
        within = np.interp(1 / T, 1 / self.at["T"][known][::-1], (change / self.gain)[known][::-1])
        return np.asarray(within * np.clip((_FADED - T / self.Tc) / (_FADED - 1), 0, 1))

    @property
    def miss(self) -> Array:
        return np.asarray(np.log(self.curve.pressure(self.at["T"])) - self.modelled)

    @property
    def errors(self) -> list[Array]:
        """Of the library's curve: its level, its slope, and a further slope outside its range."""
        curve, T = self.curve, self.at["T"]
        return [
            curve.level_uncertainty + 0 * T,
            curve.slope_uncertainty * (1 / curve.T_ref - 1 / T),
            curve.beyond_uncertainty * curve.overshoot(T),
        ]


class DissolvedGas(NamedTuple):
    """What would give the model a gas's published Henry constant in water."""

    modes: Mapping[Mode, float]  # in these shares they act on the gas in water, and not on water in the gas
    amplitudes: Array  # at _AQUEOUS

    def amplitude(self, T: Array) -> Array:
        return np.asarray(np.interp(T, _AQUEOUS, self.amplitudes))


class FluidErrors:
    """Of a model with one set of parameters."""

    BUBBLE_PRESSURE = "p_bubble"

    def __init__(self, model: "FluidModel", fluid: Perturbed, given: Mapping[str, Numeric]) -> None:
        self.model, self._fluid, self._given = model, fluid, given

    @property
    def family(self) -> str:
        return OF_KNOWN_HENRY if self.dissolved_gas else self.model.measurement.family

    def responses(
        self, observable: Property, at: Conditions, measured: Array | None = None
    ) -> dict[Mode, Array]:
        """How far the observable moves, in SI, for an amplitude of 1. Of a `measured` point, the nearest solution."""
        found = self._batch(observable.name, at, measured)
        return dict(zip(self._fluid.modes, (found[1:] - found[0]) / _AMPLITUDE, strict=True))

    @cached_property
    def pure_liquids(self) -> list[PureLiquid]:
        """Those whose vapour pressures bear on the data, and that the library knows."""
        system, found = self.model.system, []
        if system.others or system.rows is None or not self.model.measurement.needs >= {"gas", "liquid"}:
            return []
        for index, (species, _) in enumerate(self._fluid.components):
            Tc, curve = self._fluid.estimates[index].Tc, vapour_curve(species)
            low, high = system.rows["T"].min(), system.rows["T"].max()
            if not curve or low > Tc:
                continue
            ends = max(min(low, _WARMEST * Tc) - _BEYOND, low / 2), min(high + _BEYOND, _WARMEST * Tc)
            T = 1 / np.linspace(1 / ends[0], 1 / ends[1], 4 * _NODES)
            if (T := T[curve.pressure(T) > _LOWEST]).size < 2:
                continue
            at = Conditions({"T": 1 / np.linspace(1 / T[0], 1 / T[-1], _NODES), "x": index})
            mode = Mode(Source.PURITY, (species.formula,))
            ln_p = np.log(self._batch(self.BUBBLE_PRESSURE, at, None))
            gain = (ln_p[1 + self._fluid.modes.index(mode)] - ln_p[0]) / _AMPLITUDE
            # A solvent that is taken not to evaporate has no curve to compare.
            if (
                np.isfinite(gain).sum() > 1
                and np.nanmin(np.abs(ln_p[0] - np.log(curve.pressure(at["T"])))) < 3
            ):
                found.append(PureLiquid(mode, at, curve, ln_p[0], gain, Tc))
        return found

    @cached_property
    def dissolved_gas(self) -> DissolvedGas | None:
        """None unless the rows are of a gas that hardly dissolves, and its Henry constant is known."""
        system, fluid = self.model.system, self._fluid
        if not (fluid.equation_of_state and isinstance(self.model.measurement, VapourLiquid)):
            return None
        if (index := sparingly_soluble(system)) is None:
            return None
        gas, solvent = (fluid.components[i].species for i in (index, 1 - index))
        if not (henry := henry_constant(gas, solvent)):
            return None
        level, skew, *_ = (mode for mode in fluid.modes if mode.source is Source.EXCESS)
        shares = {level: 0.5, skew: 1.0 if skew.substances[0] == solvent.formula else -1.0}
        values, p = self.model.resolve(self._given), henry.solvent.pressure(_AQUEOUS)
        values.update(
            {mode.key: np.array([[0.0], [_AMPLITUDE * shares.get(mode, 0)]]) for mode in fluid.modes}
        )
        with np.errstate(all="ignore"):
            liquid = fluid.equation(Conditions({"T": _AQUEOUS}), values)(p, fluid.pure(1 - index), "liquid")
            modelled, raised = np.log(p) + liquid.ln_phi(index)
            amplitudes = _AMPLITUDE * (np.log(henry.at(_AQUEOUS)) - modelled) / (raised - modelled)
        return DissolvedGas(shares, amplitudes) if np.isfinite(amplitudes).all() else None

    @cached_property
    def by_unifac(self) -> dict[Mode, float]:
        """The amplitudes that would give the model UNIFAC's dependence on T. None where it does not apply."""
        system, fluid = self.model.system, self._fluid
        critical = [item.constant("Tc") for item in system.components if item.has("Tc")]
        too_warm = system.middle_T + _NEAR[1] > _WARMEST * min(critical, default=np.inf)
        if system.others or too_warm or isinstance(unifac := unifac_of(system.components), str):
            return {}
        T, x = (
            grid.ravel()
            for grid in np.meshgrid(system.middle_T + np.array([0.0, *_NEAR]), _LIQUIDS, indexing="ij")
        )
        z = system.feed(x)
        own = fluid.ln_gamma(Conditions({"T": T}), self.model.resolve(self._given))(_COMPRESSED, z)
        difference = (mean(z, unifac(T, z)) - mean(z, map(own, range(2)))).reshape(3, -1)
        modes = [mode for mode in fluid.modes if mode.source in (Source.SLOPE, Source.CURVATURE)]
        basis = np.transpose([fluid.energy(mode, T, 0.0, z, 1.0) for mode in modes])
        if not np.isfinite(difference).all():
            return {}
        amplitudes = np.linalg.lstsq(basis, (difference - difference[0]).ravel())[0]
        return dict(zip(modes, amplitudes.tolist(), strict=True))

    def _batch(self, observable: str, at: Conditions, measured: Array | None) -> Array:
        """(1 + modes, points): as it is, and then with each mode."""
        values, modes = self.model.resolve(self._given), self._fluid.modes
        amplitudes = _AMPLITUDE * np.eye(len(modes) + 1, len(modes), -1)
        values.update({mode.key: column[:, None] for mode, column in zip(modes, amplitudes.T, strict=True)})
        with np.errstate(all="ignore"):
            if measured is None:
                found = self.model.evaluate(observable, at, values)
            else:
                found = self.model.nearest(observable, at, values, measured).value
        return np.broadcast_to(found, (len(amplitudes), at.size))

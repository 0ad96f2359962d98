"""The multi-fluid model: reference Helmholtz equations, mixed through the GERG reducing functions."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from phasefit.arrays import Array, Mask, Numeric
from phasefit.data.conditions import Conditions
from phasefit.declarations import Option, Parameter, Values
from phasefit.errors import InputError
from phasefit.fluids.base import Equation, Fluid, LnPhi, Rival
from phasefit.fluids.helmholtz.multifluid_pairs import Reducing, ReferencePair, reference_pair
from phasefit.fluids.helmholtz.multifluid_series import dilute_ln_phi, vapour_series
from phasefit.fluids.helmholtz.multifluid_state import Link, Mixture
from phasefit.fluids.pairs import Pair
from phasefit.species.reference import ReferenceFluid, reference_fluid

_TOLERANCE = 0.005  # in ln y, of the series against the whole model
_FITTED, _NEVER_FITTED = 0.03, 0.15  # the assumed uncertainty of gammaT, for a further pair
_MEANINGS = {
    "gammaT": "factor on the cross reducing temperature",
    "gammaV": "factor on the cross reducing volume",
    "betaT": "asymmetry of the reducing temperature; dilute data fix only gammaT / betaT",
    "betaV": "asymmetry of the reducing volume; dilute data fix only gammaV / betaV",
}


class Multifluid(Fluid):
    """alpha = sum of z_i alpha_i + sum of z_i z_j F alpha_ij, all at tau = Tr(z) / T and delta = rho vr(z).

    Kunz and Wagner, J. Chem. Eng. Data 57 (2012) 3032. A dilute solute takes a faster series in y, and
    `rivals` has the whole model to check it against.

    >>> from phasefit import make_model
    >>> float(make_model("multifluid", "CO2", "N2").predict(T="170 K", p="50 atm")["y"].round(3)[0])
    0.006
    """

    name = "multifluid"
    summary = "Reference equations of state (teqp), mixed as in GERG-2008"
    validity = (
        "wherever the reference equations hold; a solid's solubility up to several per cent, "
        "and less near the solvent's critical point"
    )
    description = "multi-fluid Helmholtz model"
    citations = ("kunz2012", "bell2022")
    effort = 30
    phases = frozenset({"gas", "liquid"})
    example = ("N2", "H2")
    options = (Option("pairs", ("teqp", "beckmueller2021"), "whose pairs of H2 with N2, CO, CO2 and CH4"),)

    def declare(self) -> Sequence[Parameter]:
        declared = []
        for pair, published in zip(self.pairs, self._published, strict=True):
            betaT, gammaT, betaV, gammaV = (
                Parameter(
                    name, value, "", _MEANINGS[name], (0.2, 5.0), positive=True, source=published.source
                )
                for name, value in published.defaults._asdict().items()
            )
            uncertainty = None if pair.is_main else _FITTED if published.was_fitted else _NEVER_FITTED
            declared += pair.varying(
                [replace(gammaT, main=True, uncertainty=uncertainty), gammaV], self.pivot
            )
            declared += [pair.own(replace(item, reciprocal=True)) for item in (betaT, betaV)]
        return declared

    def equation(self, at: Conditions, values: Values) -> Equation:
        return Mixture(self._fluids, self.links(values, at["T"]), at["T"]).state

    def solute_ln_phi(self, at: Conditions, p: Numeric, values: Values) -> LnPhi:
        if not self._has_series and p is not at["p"]:
            return super().solute_ln_phi(at, p, values)
        if not self._has_series:  # on the solvent's own branch, as the series is
            whole, solvent = (
                Mixture(self._fluids, self.links(values, at["T"]), at["T"]),
                at.once(self._solvent_density),
            )
            return lambda y: whole.state(p, self.system.feed(y), solvent).ln_phi(1)
        link = self.links(values, at["T"])[0]
        return dilute_ln_phi(at if p is at["p"] else Conditions({**at, "p": p}), link.pair, link.reducing)

    def vapour_ln_phi(self, at: Conditions, p: Numeric, values: Values) -> Numeric:
        if not self._fluids[1].runs_in_teqp:
            return super().vapour_ln_phi(at, p, values)
        linear, quadratic = at.once(vapour_series, self._fluids[1])
        return p * (linear + quadratic * p)

    def cautions(self, at: Conditions, values: Values, y: Array) -> dict[str, Mask]:
        solvent = self._fluids[0]
        beyond = (at["T"] > solvent.T_max) | (at["p"] > solvent.p_max)
        return {f"beyond the range of the reference equation of {solvent.name}": beyond}

    def rivals(self, at: Conditions, values: Values, p_saturated: Numeric) -> Sequence[Rival]:
        if not self._has_series:
            return ()
        whole, solvent = (
            Mixture(self._fluids, self.links(values, at["T"]), at["T"]),
            at.once(self._fluids[0].densities),
        )
        reason = (
            f"too concentrated for the series in y: the whole model differs by over {100 * _TOLERANCE:g} %"
        )
        return [Rival(reason, lambda y: whole.state(at["p"], (1 - y, y), solvent).ln_phi(1), _TOLERANCE)]

    def sources(self) -> dict[str, str]:
        found = {f"equation of state of {fluid.name}": f"{fluid.citation}, in teqp" for fluid in self._fluids}
        for pair in self._published:
            partner = "" if pair is self._published[0] else f" with {pair.first.name}"
            function = f"{pair.function}, with the pair's parameters" if pair.weight else "none"
            found[f"departure function of {pair.second.name}{partner}"] = function
        return found

    def _solvent_density(self, at: Conditions) -> Array:
        """With the published pairs."""
        state = self.equation(at, self.defaults())
        return np.asarray(state(at["p"], self.system.feed(0 * at["p"]), "stable").density)

    @property
    def _has_series(self) -> bool:
        return len(self._fluids) == 2 and all(fluid.runs_in_teqp for fluid in self._fluids)

    @cached_property
    def _fluids(self) -> list[ReferenceFluid]:
        for pair in self.pairs:
            if pair.first.fluid and pair.first.fluid == pair.second.fluid:
                raise InputError(
                    f"{pair.second.formula} is both solute and solvent. Name the gas as the solvent."
                )
        return [reference_fluid(species) for species, _ in self.components]

    @cached_property
    def _published(self) -> list[ReferencePair]:
        return [
            reference_pair(self._fluids[pair.i], self._fluids[pair.j], self.settings["pairs"])
            for pair in self.pairs
        ]

    def links(self, values: Values, T: Numeric) -> list[Link]:
        def reducing(pair: Pair) -> Reducing:
            betaT, betaV = (values[pair.name(name)] for name in ("betaT", "betaV"))
            return Reducing(betaT, pair.value(values, "gammaT", T), betaV, pair.value(values, "gammaV", T))

        return [
            Link(pair.i, pair.j, published, reducing(pair))
            for pair, published in zip(self.pairs, self._published, strict=True)
        ]

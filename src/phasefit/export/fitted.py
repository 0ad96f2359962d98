"""What every format needs to know of a fit."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from phasefit.data.quantities import QUANTITIES
from phasefit.declarations import Values
from phasefit.errors import InputError
from phasefit.fluids.activity import Activity
from phasefit.fluids.base import Fluid
from phasefit.fluids.cubic.alpha import Soave
from phasefit.fluids.cubic.fluid import Cubic
from phasefit.fluids.cubic.mixing import VanDerWaals
from phasefit.fluids.cubic.twu import Twu
from phasefit.fluids.helmholtz.saft.fluid import PcSaft
from phasefit.fluids.pairs import SUFFIXES, Pair
from phasefit.models.joined import FluidModel
from phasefit.prediction.curve import FittedCurve
from phasefit.prediction.fitted import Fit
from phasefit.results.record import plain
from phasefit.species import Species

Matrix = list[list[float]]
_WRITTEN_OUT = "--to equations writes this model out in full"


class NeedsSetting(InputError):
    def __init__(self, refusal: InputError, setting: str) -> None:
        super().__init__(
            f"{refusal} Fit again, and export that: phasefit fit RESULT --set {setting} --out NEW"
        )
        self.setting = setting


class Component(NamedTuple):
    species: Species
    number: int  # in the names of our parameters
    label: str  # safe as a name in any program


@dataclass(frozen=True)
class Fitted:
    """One set of parameters of one system. A solute comes first, so that the first mole fraction is the data's x."""

    fit: Fit
    curves: list[FittedCurve]
    given: Mapping[str, float]
    program: str
    takes_terms_in_T: bool = False

    @cached_property
    def fluid(self) -> Fluid:
        model = self.curves[0].model.without_contaminants
        if not isinstance(model, FluidModel):
            raise self.refusal()
        if not (model.fluid.pairs or isinstance(model.fluid, PcSaft)):
            raise self.refusal("this fit is of one substance. Export the fit of a mixture")
        # `Liquid` converts an activity model's terms in T, or refuses them.
        if self.takes_terms_in_T or isinstance(model.fluid, Activity):
            return model.fluid
        if varying := [name for name, item in model.parameters.items() if item.varies and self.values[name]]:
            instead = f". {_WRITTEN_OUT}" if isinstance(model.fluid, Cubic) else ""
            raise self.refusal(
                f"its parameters cannot vary with T so. Fit again without {varying[0]}, near the T that you "
                f"need{instead}"
            )
        return model.fluid

    @cached_property
    def values(self) -> Values:
        model = self.curves[0].model.without_contaminants
        return model.resolve({name: value for name, value in self.given.items() if name in model.parameters})

    @cached_property
    def order(self) -> list[int]:
        if self.fluid.system.is_multicomponent:
            return list(range(len(self.fluid.components)))
        return [1, 0, *range(2, len(self.fluid.components))] if self.fluid.pairs else [0]

    @cached_property
    def components(self) -> list[Component]:
        listed = [self.fluid.components[index] for index in self.order]
        labels = [
            re.sub(r"[^A-Za-z0-9]+", "_", species.formula).strip("_") or "component" for species, _ in listed
        ]
        lowered = [label.lower() for label in labels]  # Clapeyron and CoolProp ignore case
        return [
            Component(species, number, label if lowered.count(label.lower()) == 1 else f"{label}_{place}")
            for place, ((species, number), label) in enumerate(zip(listed, labels, strict=True), 1)
        ]

    def each(self, name: str) -> list[float]:
        """A pure constant of every component, in SI."""
        return [float(self.values[f"{name}{item.number}"]) for item in self.components]

    def molar_masses(self) -> list[float]:
        return [item.species.constant("M") for item in self.components]

    def matrix(
        self, forward: Callable[[Pair], float], backward: Callable[[Pair], float] | None = None
    ) -> Matrix:
        """`forward` gives element [i][j] of a pair in our own order. Without `backward` it is symmetric."""
        table = np.zeros((len(self.order), len(self.order)))
        for pair in self.fluid.pairs:
            table[pair.i, pair.j], table[pair.j, pair.i] = forward(pair), (backward or forward)(pair)
        return list(table[np.ix_(self.order, self.order)].tolist())

    def k_matrix(self) -> Matrix:
        return self.matrix(lambda pair: self.values[pair.name("k12")])

    def symmetric_in_T(self, binary: str) -> list[Matrix]:
        """A parameter of the pairs, as its coefficients of 1, T and T^2."""
        table = np.zeros((len(SUFFIXES), len(self.order), len(self.order)))
        for pair in self.fluid.pairs:
            table[:, pair.i, pair.j] = table[:, pair.j, pair.i] = self._in_T(pair, binary, False)
        return list(table[:, self.order][:, :, self.order].tolist())

    def directed_in_T(self, letter: str) -> list[Matrix]:
        """The same for two such as b12 and b21."""
        table = np.zeros((len(SUFFIXES), len(self.order), len(self.order)))
        for pair in self.fluid.pairs:
            for (i, j), order in ((pair.order, "12"), (pair.order[::-1], "21")):
                table[:, i, j] = self._in_T(pair, letter + order, True)
        return list(table[:, self.order][:, :, self.order].tolist())

    def _in_T(self, pair: Pair, binary: str, directed: bool) -> list[float]:
        level, slope, curve = (float(self.values[pair.name(binary + end, directed)]) for end in SUFFIXES)
        pivot = float(self.values[pair.name("T_ref")])
        return [level - pivot * (slope - pivot * curve), slope - 2 * pivot * curve, curve]

    def alphas(self, cubic: Cubic) -> list[list[float]]:
        """`of_alpha`, for a program that has only van der Waals's mixing rule."""
        if type(cubic.mixing) is not VanDerWaals:
            raise self.refusal(
                f"it has no {cubic.mixing.description} that is added to k12, as ours is. {_WRITTEN_OUT}"
            )
        return self.of_alpha(cubic)

    def of_alpha(self, cubic: Cubic) -> list[list[float]]:
        """Each component's kappa, or Twu's L, M and N."""
        if isinstance(cubic.alpha, Soave):
            return [[float(cubic.alpha.kappa(omega))] for omega in self.each("omega")]
        if isinstance(cubic.alpha, Twu):
            return np.transpose([self.each(f"twu_{letter}") for letter in "LMN"]).tolist()
        raise self.refusal("we cannot write this alpha function for it")

    def omegas(self, cubic: Cubic) -> list[float]:
        """Beside Twu's alpha, a program uses them only for its first guesses."""
        if isinstance(cubic.alpha, Soave):
            return self.each("omega")
        return [item.species.constant("omega") for item in self.components]

    def about_a_cubic(self, cubic: Cubic, translated: bool) -> dict[str, Any]:
        about = self.about(r"k_|k12|Tc\d|pc\d|omega\d|twu_" + (r"|c\d" if translated else ""))
        if cubic.is_translated and not translated:
            about["warnings"].append(
                "The volume translation is left out. That changes densities, and no equilibrium of two fluids."
            )
        return about

    @property
    def has_vapour(self) -> bool:
        return any(curve.model.system.phases == "vapour-liquid" for curve in self.curves)

    def refusal(self, reason: str = "it has no such model") -> InputError:
        return InputError(f"{self.curves[0].model.name} cannot be exported to {self.program}: {reason}.")

    def about(self, carried: str) -> dict[str, Any]:
        """What must travel with the numbers. `carried` matches the names of the parameters that the file holds."""
        summary, labels = self.fit.summary, {curve.block.label for curve in self.curves}
        datasets = [item for item in summary.datasets if item.label in labels]
        rows = [curve.data.dataset.used for curve in self.curves]
        ranges = {
            f"{name} / {QUANTITIES[name].si}".removesuffix(" / "): [
                min(part[name].min() for part in rows if name in part),
                max(part[name].max() for part in rows if name in part),
            ]
            for name in ("T", "p", "x", "y")
            if any(name in part for part in rows)
        }
        warnings = [item.text for item in summary.findings("problem")]
        warnings += [item.text for item in summary.findings("warning") if item.topic in ("dimers", "diagram")]
        if left := [name for name in summary.model_parameters if not re.match(carried, name)]:
            warnings.append(
                f"The fit also adjusted {', '.join(left)}, which this file does not hold. The exported "
                "values reproduce the data only together with those."
            )
        guessed = {
            item.owner: item.source
            for name, item in self.curves[0].model.parameters.items()
            if item.estimated and len(item.owner) == 2 and name not in self.given
        }
        warnings += [f"{' with '.join(pair)} was not fitted ({source})." for pair, source in guessed.items()]
        fitted = {
            name: {
                "best": entry.best,
                "value": entry.quote.value,
                "uncertainty": entry.quote.uncertainty,
                "total_uncertainty": entry.total_sd,
                "unit": entry.unit,
            }
            for name, entry in summary.model_parameters.items()
        }
        about = {
            "title": summary.title,
            "warnings": warnings,
            "model": datasets[0].model,
            "components": [
                {"name": c.species.name, "CAS": c.species.cas, "our_number": c.number}
                for c in self.components
            ],
            "fitted": fitted,
            "range": ranges,
            "data": list(dict.fromkeys(item.citation or item.id for item in datasets)),
            "sources": {name: held.source for name, held in summary.held.items() if re.match(carried, name)},
            "version": summary.provenance.versions["phasefit"],
        }
        return dict(plain(about))

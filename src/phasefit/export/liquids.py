"""An activity model's parts in no program's terms, and what each program must have to take them."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from phasefit.export.fitted import Fitted, Matrix, NeedsSetting
from phasefit.fluids.activity import Activity
from phasefit.fluids.excess_gibbs.unifac import Unifac
from phasefit.fluids.excess_gibbs.uniquac import Uniquac
from phasefit.fluids.pairs import SUFFIXES
from phasefit.measurements.vapour_liquid import VapourLiquid
from phasefit.species.groups import Subgroup, dortmund_interactions

CARRIED = r"[ab](12|21|_)|alpha|[rq]\d"


@dataclass(frozen=True)
class Liquid:
    """All is in the order of `Fitted.components`."""

    fitted: Fitted
    fluid: Activity

    def energies(self, highest: int) -> dict[int, Matrix]:
        """a + b / T as the coefficient of each power of T, from -1 up to the `highest` that the program has."""
        self._refuse_beyond({"a12": highest, "a21": highest, "b12": highest + 1, "b21": highest + 1}, True)
        table = np.zeros((len(SUFFIXES) + 1, *[len(self.fitted.order)] * 2))
        table[1:] = self.fitted.directed_in_T("a")
        table[:-1] += self.fitted.directed_in_T("b")
        return dict(enumerate(table[: highest + 2].tolist(), -1))

    def alphas(self, highest: int) -> list[Matrix]:
        """NRTL's alpha likewise, from the power 0."""
        self._refuse_beyond({"alpha": highest}, False)
        return self.fitted.symmetric_in_T("alpha")[: highest + 1]

    def sizes(self) -> dict[str, list[float]]:
        """UNIQUAC's r and q. Other models have none."""
        return {name: self.fitted.each(name) for name in "rq"} if type(self.fluid.excess) is Uniquac else {}

    def group_counts(self, unifac: Unifac) -> dict[Subgroup, list[int]]:
        """How often each subgroup is in each component."""
        counts = [dict(unifac.solution.groups[index]) for index in self.fitted.order]
        return {group: [own.get(group, 0) for own in counts] for group in sorted(set().union(*counts))}

    def group_interactions(self, unifac: Unifac) -> list[Matrix]:
        """a, b and c of Psi = exp(-(a + b T + c T^2) / T), between those subgroups."""
        mains, published = [group.main for group in self.group_counts(unifac)], dortmund_interactions()
        return [
            [[0.0 if m == n else published[m, n][term] for n in mains] for m in mains] for term in range(3)
        ]

    @property
    def dimerising(self) -> list[str]:
        """The acids whose dimers matter to the fit."""
        kinds = [getattr(curve.model, "measurement", None) for curve in self.fitted.curves]
        acids = [name for kind in kinds if isinstance(kind, VapourLiquid) for name in kind.bound_in_dimers()]
        return list(dict.fromkeys(acids)) if self.fluid.acids else []

    def refuse_dimers(self) -> None:
        if acids := self.dimerising:
            raise self.fitted.refusal(
                f"its vapour has no dimers of {' and '.join(acids)}, and without them these parameters give wrong "
                "pressures and vapours"
            )

    def require_ideal_vapour(self) -> None:
        self.refuse_dimers()
        if self.fitted.has_vapour and self.fluid.has_virial_vapour:
            reason = "it has no vapour like the virial one of this fit, and would give other pressures"
            raise NeedsSetting(self.fitted.refusal(reason), "vapour=ideal")
        if self.fitted.has_vapour and self.fluid.acids:
            reason = "it has no dimers in its vapour, of which this fit has a few"
            raise NeedsSetting(self.fitted.refusal(reason), "dimers=off")

    def _refuse_beyond(self, degrees: Mapping[str, int], directed: bool) -> None:
        """Raise if a parameter has a term above its degree in T. With the degree -1 it must be zero."""
        names = [
            pair.name(binary + suffix, directed)
            for pair in self.fluid.pairs
            for binary, degree in degrees.items()
            for suffix in SUFFIXES[degree + 1 :]
        ]
        if used := ", ".join(name for name in names if self.fitted.values[name]):
            raise self.fitted.refusal(
                f"its parameters cannot vary with T so. Fit again without {used}, near the T that you need"
            )

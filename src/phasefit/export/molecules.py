"""PC-SAFT's molecules and their bonds, in the order of an exported file."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from phasefit.errors import InputError
from phasefit.export.fitted import Fitted
from phasefit.fluids.helmholtz.saft.association import Bond
from phasefit.fluids.helmholtz.saft.fluid import PcSaft
from phasefit.species.pc_saft import SaftParameters

# The corrections are among them, since m, sigma and epsilon are written as corrected.
_CARRIED = r"k_|k12|(m|sigma|epsilon|mu|Q|psat_scale|psat_slope|v_scale)\d|kappa_ab|epsilon_ab"


@dataclass(frozen=True)
class Molecules:
    fitted: Fitted
    fluid: PcSaft

    @cached_property
    def records(self) -> list[SaftParameters]:
        return [self.fluid.record(self.fitted.values, i) for i in self.fitted.order]

    @cached_property
    def bonds(self) -> dict[tuple[int, int], Bond]:
        """By the place of the component with the donor site, and of that with the acceptor site."""
        place = self.fitted.order.index
        return {
            (place(i), place(j)): Bond(*map(float, bond))
            for (i, j), bond in self.fluid.bonds(self.fitted.values).items()
        }

    def molar_masses(self) -> list[float]:
        """In g/mol."""
        return [1000 * mass for mass in self.fitted.molar_masses()]

    def about(self) -> dict[str, Any]:
        return self.fitted.about(_CARRIED)

    def refusal(self, reason: str) -> InputError:
        return self.fitted.refusal(f"{reason}. Try --to feos")

"""A binary liquid inside its miscibility gap, which boils as either of its two liquids does."""

from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

from phasefit.arrays import Mask, Numeric
from phasefit.data.conditions import Conditions
from phasefit.declarations import Values
from phasefit.fluids.base import Fluid
from phasefit.solvers.binodal import Gap, gap, over_both
from phasefit.solvers.coexistence.equations import P, T
from phasefit.solvers.coexistence.warm import Solver

_PASSES = 4  # between the two liquids and their boiling point, on which they depend only weakly
_OUTSIDE = 1e-5  # a step out of the gap in the logit, so that its edge passes the test of stability


class Boiling(NamedTuple):
    at: Conditions  # with x at the nearer edge of the gap, where it lay inside
    has_three_phases: Mask
    gap: Gap

    def liquid(self, side: int) -> Numeric:
        """The poorer (-1) or the richer (1) of the two. NaN where there is one."""
        return np.where(self.has_three_phases, self.gap.liquid(side), np.nan)


def boiling(fluid: Fluid, solver: Solver, at: Conditions, values: Values) -> Boiling:
    """`at` has the whole liquid's x, and T or p."""
    u, moved = logit(at["x"]), at
    is_explicit = "T" in at and not fluid.equation_of_state
    for count in range(1 if is_explicit else _PASSES):
        if "T" in at and not count:
            found = gap(fluid, values, at["T"], over_both(fluid, at["T"]))
        else:
            state = solver.solve(moved, values)
            found = gap(fluid, values, state.value(T), state.value(P))
        inside = (u - found.middle) ** 2 < found.square
        if not inside.any():
            return Boiling(at, inside, found)
        edge = found.middle + np.copysign(found.half_width + _OUTSIDE, u - found.middle)
        moved = at.moved(x=np.where(inside, expit(edge), at["x"]))
    return Boiling(moved, inside, found)

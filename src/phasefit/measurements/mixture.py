"""What the kinds of measurement on three or more components have in common."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from phasefit.data.conditions import Conditions
from phasefit.data.fractions import Fractions
from phasefit.data.properties import Property
from phasefit.declarations import Values
from phasefit.fluids.base import Fluid
from phasefit.measurements.base import Measurement

Solved = TypeVar("Solved")

_KEPT = 12  # solutions


class OfAMixture(Measurement):
    """Its properties depend on the components, so only an instance has any."""

    multicomponent = True
    properties = ()
    columns = ()

    def __init__(self, fluid: Fluid, settings: dict[str, str]) -> None:
        super().__init__(fluid, settings)
        self.names = [species.formula for species, _ in fluid.components]
        self.count = len(self.names)
        self._solutions: dict[object, Any] = {}

    def fractions(self, whose: Fractions, like: Property) -> Sequence[Property]:
        """Each component's in one phase."""
        return [
            replace(
                like,
                name=name,
                variable=name,
                label=f"mole fraction of {species} in {'' if ' ' in whose.phase else 'the '}{whose.phase}",
                phase=whose.phase,
                component=index,
            )
            for index, (name, species) in enumerate(zip(whose.names(self.count), self.names, strict=True))
        ]

    def remembered(
        self, solve: Callable[[Conditions, Values], Solved], at: Conditions, values: Values
    ) -> Solved:
        """Every fraction of a state is asked for in turn, and one solution serves them all."""
        numbers = (*at.values(), *values.values())
        key = (
            solve,
            *at,
            *((item.shape, item.tobytes()) if isinstance(item, np.ndarray) else item for item in numbers),
        )
        if key not in self._solutions:
            if len(self._solutions) == _KEPT:
                del self._solutions[next(iter(self._solutions))]
            with np.errstate(all="ignore"):
                self._solutions[key] = solve(at, values)
        found: Solved = self._solutions[key]
        return found

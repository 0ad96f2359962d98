"""What gives observables from parameters: a whole model, or a kind of measurement on a fluid."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar, NamedTuple

import numpy as np
import pandas as pd

from phasefit.arrays import Array, Mask, Numeric
from phasefit.data.conditions import Conditions
from phasefit.declarations import Derived, Nearest, Option, Parameter, Remark, System, Values


class Outline(NamedTuple):
    """A ternary's gap at one T."""

    feeds: Array  # (3, points): the middles of its tie lines, from one end to the other
    first_plait_point: Array | None  # None where that end lies on an edge
    last_plait_point: Array | None


class Calculation(ABC):
    """Only `evaluate`, `nearest`, `estimate` and `restraints` are given batches of values."""

    options: ClassVar[tuple[Option, ...]] = ()
    # Why `evaluate` gives NaN, where `cautions` names no better reason.
    failure: ClassVar[str] = "the model has no solution here"
    system: System
    settings: dict[str, str]

    @abstractmethod
    def declare(self) -> Sequence[Parameter]:
        """The parameters. One with a `rule` comes after those that the rule reads."""

    @abstractmethod
    def evaluate(self, observable: str, at: Conditions, values: Values) -> Numeric:
        """The observable in SI, broadcastable to (walkers, points), and NaN where there is no solution."""

    def nearest(self, observable: str, at: Conditions, values: Values, measured: Array) -> Nearest:
        """The closest approach to each measurement, where there are several solutions or none."""
        return Nearest(self.evaluate(observable, at, values), 0.0)

    def estimate(self, observable: str, at: Conditions, values: Values) -> Numeric | None:
        """A smooth stand-in for `nearest` at the rows, where that is too rugged to search from far away."""
        return None

    def restraints(self, values: Values, roughly: bool = False) -> Array:
        """(..., restraints): by how many standard deviations the values break what is known beside the rows.

        Each is zero where they do not. `roughly` leaves out those that need a solver.
        """
        return np.empty(0)

    def flaws(self, values: Values) -> list[Remark]:
        """What is false, or not shown by any row, in the whole phase diagram."""
        return []

    def outline(self, T: float, values: Values) -> Outline | None:
        """Of the gap that was measured, if it is a ternary's."""
        return None

    def cautions(self, observable: str, at: Conditions, values: Values) -> dict[str, Mask]:
        """Reasons to distrust a point, each with the points that it applies to."""
        return {}

    def refusals(self, observable: str, at: Conditions, values: Values) -> dict[str, Mask]:
        """Like `cautions`, but where the value is of a phase that would not be there. No prediction gives it."""
        return {}

    def stable_conditions(self, observable: str, at: Conditions, values: Values) -> Conditions:
        """For a point that is refused, other conditions at which the observable has its true value, if any do."""
        return at

    def departure_from_ideal(self, observable: str, at: Conditions, values: Values) -> Numeric:
        """How far the observable is from its ideal limit, on the scale of its residuals.

        The model's own error is expected to be a share of this.
        """
        return 0.0

    def phase(self, observable: str, at: Conditions, values: Values) -> str | Sequence[str]:
        """The phase that the value is of, at every point or at each. Empty leaves it to the property."""
        return ""

    def derived(self, values: Values) -> Sequence[Derived]:
        """Quantities worth reporting beside the parameters. These values may be batched too."""
        return ()

    def notices(self) -> list[str]:
        """What it chose or assumed for these data, for the verdict."""
        return []

    def doubts(self, rows: pd.DataFrame, values: Values) -> dict[str, Mask]:
        """Reasons to think that measured rows contradict each other, whatever the model."""
        return {}

    def mean_deviations(self, rows: pd.DataFrame, values: Values) -> dict[str, float]:
        """The mean absolute deviations that papers quote for such rows. docs/results.md has their keys."""
        return {}

    def sources(self) -> dict[str, str]:
        """Where each input that is not a parameter comes from, such as a sublimation curve."""
        return {}

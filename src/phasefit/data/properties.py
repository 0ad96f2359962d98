"""What is measured: a variable, given others, with the scale of its residuals and the errors of laboratories."""

from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

import numpy as np

from phasefit.arrays import Array, Numeric
from phasefit.data.quantities import QUANTITIES, are_physical


class Observable(NamedTuple):
    """A Dataset column that a model predicts, and the columns that it needs for that."""

    name: str
    conditions: tuple[str, ...]
    log: bool = True  # residuals are taken in the logarithm

    @property
    def physical(self) -> bool:
        return are_physical(self.conditions)

    @property
    def scale_name(self) -> str:
        return self._scale.of(self.name)

    def to_scale(self, value: Numeric) -> Numeric:
        return self._scale.to(value)

    def from_scale(self, value: Numeric) -> Numeric:
        return self._scale.back(value)

    def stretch(self, value: Numeric) -> Numeric:
        return self._scale.stretch(value)

    @property
    def _scale(self) -> "Scale":
        return Scale.LOG if self.log else Scale.LINEAR


_FLOOR = 0.05  # the fraction below which the error of an analysis no longer shrinks


class Scale(Enum):
    """On which residuals are taken. The logit treats a fraction near 0 and one near 1 alike.

    So does the root, which allows 0 itself. It has the slope 1 in the middle, and 2 at either end.
    """

    LINEAR = "{}"
    LOG = "ln {}"
    LOGIT = "ln({0}/(1 - {0}))"
    ROOT = "{} (on a square-root scale)"

    def of(self, name: str) -> str:
        return self.value.format(name)

    def to(self, value: Numeric) -> Numeric:
        with np.errstate(all="ignore"):
            if self is Scale.LOGIT:
                return np.log(value) - np.log1p(-np.minimum(value, 1 - 1e-16))
            if self is Scale.ROOT:
                return (np.sqrt(value + _FLOOR) - np.sqrt(1 - value + _FLOOR)) * np.sqrt(0.5 + _FLOOR)
            return np.log(value) if self is Scale.LOG else value

    def back(self, value: Numeric) -> Numeric:
        if self is Scale.LOGIT:
            return 1 / (1 + np.exp(-value))
        if self is Scale.ROOT:
            difference = np.clip(value, self.to(0.0), self.to(1.0)) / np.sqrt(0.5 + _FLOOR)
            return np.clip((1 + difference * np.sqrt(2 + 4 * _FLOOR - difference**2)) / 2, 0, 1).round(15)
        return np.exp(value) if self is Scale.LOG else value

    def stretch(self, value: Numeric) -> Numeric:
        """How far the value moves for one unit on this scale."""
        if self is Scale.LOGIT:
            return value * (1 - value)
        if self is Scale.ROOT:
            return 2 / np.sqrt(0.5 + _FLOOR) / ((value + _FLOOR) ** -0.5 + (1 - value + _FLOOR) ** -0.5)
        return value if self is Scale.LOG else 1.0


class Size(NamedTuple):
    """An error of `relative` times the value and of `absolute` in SI, which add in quadrature."""

    relative: float = 0.0
    absolute: float = 0.0


@dataclass(frozen=True)
class Property:
    """An Observable with all that its kind of measurement says of it. Two kinds' `y` are different properties."""

    name: str
    conditions: tuple[str, ...]
    scale: Scale = Scale.LOG
    variable: str = ""  # the column that holds it, if that has another name: p for p_bubble
    label: str = ""  # by default the variable's, and so is the phase
    phase: str = ""
    laboratory: Size = Size()  # noqa: RUF009 - how far one careful laboratory typically lies from the truth
    kind: str = ""
    # Properties of one kind with the same conditions and `state` describe one equilibrium, and are answered together.
    state: str = ""
    alone: bool = False  # it is answered without the others of its state
    branch: int = 0  # of a miscibility gap: -1 for the side that is poorer in solute, and 1 for the other
    optional: bool = False  # it is left out of an answer where it does not exist
    measurable: bool = True  # False for one that is only read from the fitted curves
    physical: bool = True  # False for a user's plain numbers, whatever their names
    component: int | None = None  # whose fraction it is, among three or more
    factors: tuple[tuple[str, int], ...] = ()  # the columns of which it is a product, each with its power
    # Of an independent measurement. Where the properties of a row follow from each other, each counts for less.
    independence: float = 1.0

    def __post_init__(self) -> None:
        variable = self.variable or self.name
        known = QUANTITIES.get(variable) if self.physical else None
        defaults = {
            "variable": variable,
            "label": known.label if known else self.name,
            "phase": known.phase if known else "",
        }
        for key, default in defaults.items():
            object.__setattr__(self, key, getattr(self, key) or default)

    @property
    def observable(self) -> Observable:
        return Observable(self.name, self.conditions, self.log)

    @property
    def log(self) -> bool:
        return self.scale in (Scale.LOG, Scale.LOGIT)

    @property
    def scale_name(self) -> str:
        return self.scale.of(self.variable if self.log else self.name)

    @property
    def is_fraction(self) -> bool:
        if self.component is not None:
            return True
        return self.physical and self.variable in QUANTITIES and QUANTITIES[self.variable].is_fraction

    def offset(self, curve: Numeric, size: Size | None = None) -> Array:
        """An error of that size, or else a careful laboratory's, at values on the scale of the residuals."""
        relative, absolute = self.laboratory if size is None else size
        if not self.log:
            return np.asarray(np.hypot(relative * curve, absolute))
        share = absolute / self.scale.stretch(self.scale.back(curve)) if absolute else 0.0
        return np.asarray(np.hypot(relative, share) + 0 * curve)

    @property
    def is_pressure_or_T(self) -> bool:
        return self.physical and self.variable in QUANTITIES and QUANTITIES[self.variable].si in ("Pa", "K")

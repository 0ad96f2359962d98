"""The units in which people read an answer. Files and JSON keep their own."""

from collections.abc import Mapping
from typing import NamedTuple

from phasefit.data import units
from phasefit.data.dataset import Dataset
from phasefit.data.quantities import QUANTITIES
from phasefit.errors import InputError

_PRINTED = {"degC": "°C", "degF": "°F", "degR": "°R", "uPa": "µPa", "ubar": "µbar"}


class Display(NamedTuple):
    chosen: Mapping[str, str] = {}  # by SI unit
    otherwise: Mapping[str, str] = {}  # by quantity

    @classmethod
    def of(cls, text: str | None, dataset: Dataset | None = None) -> "Display":
        """
        >>> shown = Display.of("°C, bar")
        >>> shown.unit("T"), shown.unit("H"), shown.unit("V")
        ('degC', 'bar', 'cm3/mol')
        """
        chosen: dict[str, str] = {}
        for item in filter(None, map(str.strip, (text or "").split(","))):
            if (si := units.si_of(item)) is None:
                raise InputError(f"Unknown unit {item!r} in --units. Write it like 'degC,bar,ppm'.")
            if chosen.setdefault(si, units.spelling(item)) != units.spelling(item):
                raise InputError(f"--units has both {chosen[si]} and {item}. Give one unit of each kind.")
        return cls(chosen, dataset.units if dataset else {})

    def unit(self, quantity: str) -> str:
        if quantity not in QUANTITIES:
            return self.otherwise.get(quantity, "")
        variable = QUANTITIES[quantity]
        # A partial or a sublimation pressure is shown as p is, unless it has a column of its own.
        own = self.otherwise.get(quantity, self.otherwise.get(quantity.partition("_")[0], variable.unit))
        return self.chosen.get(variable.si, own) if variable.si or quantity in ("x", "y") else own

    def asked_in(self, question: Mapping[str, str], chosen: str | None) -> "Display":
        """Units `chosen` for a question come first, then those of its conditions, then these."""
        own = {
            name: self.unit(name)
            for name in (*self.otherwise, *QUANTITIES)
            if name in self.otherwise or "_" not in name
        }
        return Display(Display.of(chosen).chosen, {**own, **question})


def significant(value: float, digits: int) -> str:
    """Without a power of ten, unless it is far from 1.

    >>> significant(99.7, 2), significant(12345.0, 3), significant(1.234e-7, 2)
    ('100', '12300', '1.2e-07')
    """
    return f"{float(f'{value:.{digits}g}'):.{max(digits, 6)}g}"


def per_cent(share: float) -> str:
    return f"{significant(100 * share, 2)} %"


def printed(unit: str) -> str:
    return _PRINTED.get(unit, unit).replace("m3", "m³")

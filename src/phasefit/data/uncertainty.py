"""Uncertainties as sources state them: at a level of confidence, or once for all rows."""

from collections.abc import Mapping
from dataclasses import replace
from statistics import NormalDist

import numpy as np

from phasefit.data import units
from phasefit.data.dataset import Dataset
from phasefit.data.fractions import LIQUIDS, Fractions
from phasefit.data.quantities import QUANTITIES
from phasefit.errors import InputError, unknown


def coverage_factor(level: float) -> float:
    """For a confidence level in per cent. By the convention of metrology, 95 % is k = 2."""
    return 2.0 if level == 95 else NormalDist().inv_cdf(0.5 + level / 200)


def si_unit(dataset: Dataset, name: str) -> str | None:
    """The unit of a column of `dataset.frame`; None if it is a raw table's and has none."""
    si = QUANTITIES[name].si if name in QUANTITIES else None
    return None if si and not dataset.unit(name) else si


def plain_number(given: str, what: str) -> float:
    value, unit = units.split_quantity(str(given), what)
    if unit:
        raise InputError(f"{what}: this column has no unit. Give a bare number, not {given!r}.")
    return value


def _of_each_component(dataset: Dataset, mapping: Mapping[str, str]) -> dict[str, str]:
    """Among three or more components, x stands for every fraction of a liquid, and y for those of the gas."""
    found = dict(mapping)
    for symbol, phases in (("x", (Fractions.LIQUID, *LIQUIDS)), ("y", (Fractions.GAS,))):
        names = [
            name for whose in phases for name in whose.names(len(dataset.components)) if name in dataset.frame
        ]
        if dataset.others and names and symbol in found:
            found = dict.fromkeys(names, found.pop(symbol)) | found
    return found


def with_uncertainty(dataset: Dataset, mapping: Mapping[str, str]) -> Dataset:
    """Give every row the standard uncertainties in `mapping`, in place of any that it states.

    Per cent is relative, as in {"y": "2 %"}; anything else is absolute, as in {"T": "0.05 K"}.
    """
    frame, notes = dataset.frame.copy(), list(dataset.notes)
    for name, given in _of_each_component(dataset, mapping).items():
        if name not in dataset.quantities:
            raise InputError(f"--u {name}: {unknown('quantity', name, dataset.quantities)}")
        what, si = f"The uncertainty of {name}", si_unit(dataset, name)
        value, unit = units.split_quantity(str(given), what)
        relative = units.spelling(unit) == "%"
        if value < 0:
            raise InputError(f'{what} cannot be negative. Write it like --u "{name}=2 %".')
        if not relative:
            value = (
                plain_number(given, what)
                if si is None
                else units.read_measured(given, si, what, difference=True)
            )
            if si == "" and not unit and dataset.unit(name) not in ("", "mol/mol"):
                raise InputError(
                    f"{what}: {given!r} has no unit, and {name} is in {dataset.unit(name)}. "
                    "Add one: ppm, mol %, mol/mol, or % for a relative one."
                )
        replaced = ", in place of the source's" if f"u_{name}" in frame else ""
        frame[f"u_{name}"] = frame[name].abs() * value / 100 if relative else value
        notes.append(f"standard uncertainty of {name}: {given}{' of its value' * relative}{replaced}")
    derived = {"p_dew", "p_bubble"} & set(mapping) or "u_p_rise" not in frame
    if derived and "p_rise" not in mapping and {"p_rise", "u_p_dew", "u_p_bubble"} <= set(frame):
        frame["u_p_rise"] = np.hypot(frame["u_p_dew"], frame["u_p_bubble"])
        notes.append("standard uncertainty of p_rise: from those of p_dew and p_bubble, taken as independent")
    return replace(dataset, frame=frame, notes=tuple(notes))

"""A study's [total] table as the priors of the total uncertainty."""

from collections.abc import Sequence

from phasefit.data import units
from phasefit.data.properties import Size
from phasefit.data.uncertainty import si_unit
from phasefit.errors import InputError
from phasefit.inference.block import Block
from phasefit.inference.total.priors import TotalPriors
from phasefit.studies.schema import TotalSection


def total_priors(section: TotalSection, blocks: Sequence[Block]) -> TotalPriors:
    """Switching off the discrepancy or the laboratory does so for its second term too, unless that is given."""
    discrepancy, departure, laboratory, in_T = (
        _switch(given)
        for given in (section.discrepancy, section.departure, section.laboratory, section.laboratory_T)
    )
    departure = discrepancy is not False if departure is True else departure
    in_T = laboratory is not False if in_T is True else in_T
    return TotalPriors(
        discrepancy=_size("discrepancy", discrepancy, blocks),
        departure=(None if departure else 0.0)
        if isinstance(departure, bool)
        else _amount("departure", departure, ""),
        laboratory=_size("laboratory", laboratory, blocks),
        laboratory_T=(None if in_T else 0.0)
        if isinstance(in_T, bool)
        else _amount("laboratory_T", in_T, "K"),
        constants=section.constants,
    )


def _switch(given: bool | float | str) -> bool | float | str:
    """A flag gives true and false as text."""
    return {"true": True, "on": True, "false": False, "off": False}.get(str(given).lower(), given or False)


def _size(key: str, given: bool | float | str, blocks: Sequence[Block]) -> Size | None:
    if isinstance(given, bool):
        return None if given else Size()
    unit = units.split_quantity(str(given), f"total.{key}")[1]
    if units.spelling(unit) == "%":
        return Size(relative=_amount(key, given, ""))
    kinds = {si_unit(block.dataset, block.dataset.column(block.observable)) for block in blocks}
    if len(kinds) > 1 or (kinds != {None} and not unit):
        raise InputError(
            f'total.{key} = {given!r} could mean several things. Give it in per cent, such as "2 %".'
        )
    return Size(absolute=_amount(key, given, kinds.pop() or ""))


def _amount(key: str, given: float | str, unit: str) -> float:
    value = units.read_quantity(given, unit, f"total.{key}", need_unit=True, difference=True)
    if value < 0:
        raise InputError(f"total.{key} cannot be negative. Give a size, or false to switch it off.")
    return value

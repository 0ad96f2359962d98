"""What the parts of the total uncertainty are called."""

from phasefit.report.numbers import plus_minus
from phasefit.results.fit_summary import LaboratoryOffset

PART_NAMES = {
    "fit": "the fit",
    "discrepancy": "the model's discrepancy",
    "laboratory": "a laboratory's offset",
    "constants": "the fixed constants",
}
BASES = {"data": "the residuals", "prior": "a prior, not the data", "none": "nothing: it is off or absent"}


def offset_text(offset: LaboratoryOffset) -> str:
    factor, unit = (100, "%") if offset.log else (1, offset.unit)
    return ("+" if offset.value > 0 else "") + plus_minus(
        factor * offset.value, factor * offset.uncertainty, unit
    )

"""What the total uncertainty assumes beside the sizes in `data.priors`. docs/uncertainty.md gives the reasons."""

from dataclasses import dataclass, field

from phasefit.data.priors import Table, learned
from phasefit.data.properties import Size

# An offset in T, relative to T: where T is set and held, and where it is the result, as in a frost point.
T_SET, T_MEASURED = 3e-4, 2e-3
SHARED = 0.3  # of a stated error in T, that all the rows share
# The distance over which a smooth error changes: in ln T, in ln p, in a fraction, and in a plain column's range.
LENGTH_T, LENGTH_P, LENGTH_FRACTION, LENGTH_PLAIN = 0.15, 0.8, 0.4, 0.5
LENGTH_BINODAL = 0.25  # in the range of T of one side of a miscibility gap
STRETCHES = (0.55, 1.0, 1.8)  # of those lengths, which are not known better than this
# Of the greatest z (1 - z), below which the error of a fraction z is a share of it: in a liquid, and in an analysis.
END_OF_X, END_OF_Y = 0.04, 0.004
SCATTER_SPREAD = 1.2


@dataclass(frozen=True)
class TotalPriors:
    """What a study says. None leaves a size to the table and the data's own scatter; zero switches it off."""

    discrepancy: Size | None = None
    departure: float | None = None  # the discrepancy's share of the model's departure from its ideal limit
    laboratory: Size | None = None
    laboratory_T: float | None = None  # K
    constants: bool = True
    table: Table = field(default_factory=learned)

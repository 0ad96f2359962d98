"""What the two readers need to know of a kind of data. The kinds themselves are in measurements/."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, ClassVar

from phasefit.data.quantities import Phases

if TYPE_CHECKING:
    from phasefit.data.thermoml.kinds import Filed, Reading


class Readable:
    name: ClassVar[str]
    phases: ClassVar[Phases | None] = None  # the value of --phases, where columns alone do not tell the kind
    multicomponent: ClassVar[bool] = False  # each of three or more components has its own columns
    columns: ClassVar[tuple[tuple[str, ...], ...]]  # the sets of quantities of which a row must complete one

    @classmethod
    def has_columns(cls, names: Iterable[str]) -> bool:
        return any(set(needed) <= set(names) for needed in cls.columns)

    @classmethod
    def from_thermoml(cls, filed: "Filed") -> "Reading | None":
        """None unless the data set is of this kind. Raises `Unusable` if it is, and lacks something."""
        return None

"""Measurements with their units, uncertainties, flags and citation."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

import pandas as pd

from phasefit.data.properties import Property
from phasefit.data.quantities import Phases, usual_unit

BOOKKEEPING = ("source", "row", "sample", "flags", "excluded", "lab")


class Stated(NamedTuple):
    """A constant as a paper gives it, in SI. The uncertainty is NaN if it gives none."""

    value: float
    uncertainty: float


class Substance(NamedTuple):
    identifiers: tuple[str, ...]  # the surest first
    constants: Mapping[str, Stated]


@dataclass(frozen=True, eq=False)
class Dataset:
    """One chemical system's measurements, in SI.

    `frame` has a float column for each quantity (named as in `QUANTITIES`), `u_<name>` for its
    absolute standard uncertainty where one is stated (NaN in a row that states none), and:

    source    the table or file that the row came from
    row       its number there: the data row of a shipped table, or the line that a user sees in their file
    sample    a label that duplicate analyses of one sample share
    flags     names from `FLAGS`, joined by ";"
    excluded  why the row is not fitted; empty if it is

    Those five are filled in when absent. `lab` is there only if the source names each row's laboratory.
    """

    id: str
    frame: pd.DataFrame
    solute: str | None = None
    solvent: str | None = None
    cosolute: str | None = None  # the second condensable of a ternary
    title: str = ""
    citation: str = ""
    units: Mapping[str, str] = field(default_factory=dict)  # how the source shows each quantity
    notes: tuple[str, ...] = ()  # how the source was understood, and what its authors state
    warnings: tuple[str, ...] = ()  # what a user must be told, such as skipped rows
    # What a source says beside its rows. A study takes these over, so they are not saved with the data.
    phases: Phases | None = None
    substances: Mapping[str, Substance] = field(default_factory=dict)
    # Of three or more components, those after the first (`solvent`) and the second (`solute`).
    others: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        frame = self.frame.reset_index(drop=True)
        defaults = {"source": self.id, "row": frame.index + 1, "flags": "", "excluded": ""}
        frame = frame.assign(**{name: value for name, value in defaults.items() if name not in frame})
        if "sample" not in frame:
            frame["sample"] = frame["source"].astype(str) + "#" + frame["row"].astype(str)
        object.__setattr__(self, "frame", frame)

    @property
    def quantities(self) -> list[str]:
        return [name for name in self.frame if name not in BOOKKEEPING and not name.startswith("u_")]

    @property
    def components(self) -> tuple[str, ...]:
        """Those that are named, in the order of their numbers."""
        return tuple(filter(None, (self.solvent, self.solute, *self.others)))

    @property
    def used(self) -> pd.DataFrame:
        """The rows that are fitted."""
        return self.frame[self.frame["excluded"] == ""]

    @property
    def laboratories(self) -> pd.Series:
        """Each row's: the one that it names, or else its paper or its file."""
        origin = self.frame["source"].astype(str).str.partition("/")[0]
        named = self.frame.get("lab", origin).fillna("")
        return named.where(named != "", origin)

    def unit(self, quantity: str) -> str:
        """The unit in which to show a quantity."""
        return self.units.get(quantity, usual_unit(quantity))

    def column(self, measured: Property) -> str:
        """The quantity under which the table holds a property."""
        return measured.name if measured.name in self.frame else measured.variable

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON, without loss."""
        table = self.frame.astype(object).where(self.frame.notna(), None)
        plain = {
            item.name: getattr(self, item.name)
            for item in fields(self)
            if item.name not in ("phases", "substances") and (item.name != "others" or self.others)
        }
        return plain | {"frame": table.to_dict("list"), "units": dict(self.units)}

    @classmethod
    def from_dict(cls, plain: Mapping[str, Any]) -> "Dataset":
        frame = pd.DataFrame(plain["frame"])
        frame = frame.astype({name: float for name in frame if name not in BOOKKEEPING})
        texts = {name: tuple(plain.get(name, ())) for name in ("notes", "warnings", "others")}
        return cls(**{**plain, **texts, "frame": frame})


def name_rows(rows: pd.DataFrame, most: int = 8) -> str:
    """Some rows by their source and number, for a message."""
    rows = rows.drop_duplicates(["source", "row"])
    parts = [
        f"{source} row{'s' * (len(group) > 1)} {', '.join(map(str, group['row']))}"
        for source, group in rows.head(most).groupby("source", sort=False)
    ]
    return "; ".join(parts) + (f" and {len(rows) - most} more" if len(rows) > most else "")

"""The residual table: one row for each fitted measurement, at the least-squares optimum."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from phasefit.data.dataset import name_rows
from phasefit.results.csv_files import from_csv

_TEXT = ("dataset", "source", "observable", "unit", "flags", "remark")


@dataclass(frozen=True, eq=False)
class Residuals:
    """`frame` is residuals.csv. Its columns of conditions depend on the model; those below are always there."""

    frame: pd.DataFrame

    @classmethod
    def read(cls, path: Path) -> "Residuals":
        return cls(from_csv(path, _TEXT))

    @property
    def residual(self) -> pd.Series:
        """ln(measured / model), or measured - model in its unit for a linear observable."""
        return self.frame["residual"]

    @property
    def z(self) -> pd.Series:
        """The residual of the row's sample over its standard deviation."""
        return self.frame["z"]

    @property
    def weight(self) -> pd.Series:
        """Below 1 only with Student-t tails."""
        return self.frame["weight"]

    @property
    def influence(self) -> pd.Series:
        """The largest shift of a parameter on leaving the sample out, in standard errors."""
        return self.frame["influence"]

    @property
    def remark(self) -> pd.Series:
        return self.frame["remark"]

    @property
    def unreached(self) -> pd.Series:
        """The model has no such equilibrium, and the residual is a penalty."""
        return self.frame["model"].isna()

    def __len__(self) -> int:
        return len(self.frame)

    @property
    def n_rows(self) -> int:
        """Of the user's tables. A row's p and y are one, but a line that holds several isotherms is several."""
        values = self.frame.groupby(["source", "row", "dataset"]).size()
        return int(values.groupby(["source", "row"]).max().sum())

    def of(self, *labels: str) -> "Residuals":
        return self.rows(self.frame["dataset"].isin(labels))

    def rows(self, which: Any) -> "Residuals":
        """By a mask, or by index."""
        return Residuals(self.frame.loc[which])

    def by_remark(self) -> dict[str, "Residuals"]:
        each = self.remark.str.split("; ").explode()
        return {text: self.rows(each.index[each == text]) for text in each.unique() if text}

    def named(self, most: int = 8) -> str:
        return name_rows(self.frame, most)

    def telling(self) -> pd.DataFrame:
        """One dataset's rows without the columns that are empty, or that say the same dull thing on all."""
        shown = self.frame.drop(columns=["dataset", "observable", "unit"]).dropna(axis=1, how="all")
        same = [name for name in ("source", "weight", "flags", "remark") if shown[name].nunique() == 1]
        return shown.drop(
            columns=[name for name in same if name in ("source", "weight") or not shown[name].iloc[0]]
        )

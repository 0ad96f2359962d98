"""Each laboratory's range, deviation and offset, as a paper that reviews the data would print them."""

from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from phasefit.data.quantities import COMPOSITIONS
from phasefit.prediction.curve import FittedCurve
from phasefit.prediction.fitted import Fit
from phasefit.report.deviations import Deviations, deviations
from phasefit.report.layout import Layout
from phasefit.report.numbers import MISSING, number, rounded
from phasefit.report.subject import components, systems
from phasefit.report.symbols import axis_label
from phasefit.report.tables import Table
from phasefit.report.total_in_words import offset_text
from phasefit.results.fit_summary import LaboratoryOffset

_MOST_VARIABLES = 3
_NO_BREAK = "\N{NO-BREAK SPACE}"


class Review(NamedTuple):
    heading: str
    table: Table


def reviews(fit: Fit) -> list[Review]:
    """One for each system and kind of measurement, unless the whole fit is of one laboratory."""
    if len({name for curve in fit.curves for name in curve.data.laboratories.unique()}) < 2:
        return []
    groups: dict[object, list[FittedCurve]] = {}
    for curve in fit.curves:
        dataset = curve.data.dataset
        groups.setdefault((components(dataset), curve.data.observable.kind), []).append(curve)
    found = []
    for curves in groups.values():
        words = systems([curves[0].data.dataset]), curves[0].data.observable.kind
        found.append(Review(", ".join(filter(None, words)), _table(fit, curves)))
    return found


def _table(fit: Fit, curves: Sequence[FittedCurve]) -> Table:
    each, layout = deviations(fit, curves)[:_MOST_VARIABLES], Layout(curves[0])
    every = pd.concat([item.rows for item in each], ignore_index=True)
    rows = every.drop_duplicates("key")
    names = list(rows["lab"].unique())
    columns: dict[str, dict[str, str]] = {"Rows": dict(rows["lab"].value_counts().map(str))}
    for name in _coordinates(curves, rows):
        values = pd.Series(layout.shown(name, rows[name].to_numpy()), index=rows.index)
        columns[axis_label(name, layout.unit(name))] = {
            laboratory: _range(own, 5 if name == "T" else 3)
            for laboratory, own in values.groupby(rows["lab"])
        }
    offsets = _offsets(fit, curves)
    for item in each:
        columns |= _misses(item)
        observables = {curve.data.observable.name for curve in item.curves}
        columns[f"Offset in {item.name}"] = _cells(offsets, observables)
    columns.setdefault("Offset in T", _cells(offsets, {"T"}))
    lost = every[every["residual"].isna()].drop_duplicates("key")
    columns["No solution"] = dict(lost["lab"].value_counts().map(str))
    columns = {header: cells for header, cells in columns.items() if cells}
    body = [[str(name), *(cells.get(name, MISSING) for cells in columns.values())] for name in names]
    return [["Laboratory", *columns], *body]


def _coordinates(curves: Sequence[FittedCurve], rows: pd.DataFrame) -> list[str]:
    """T, p and the liquid's composition, or the gas's if that is all there is."""
    observable = curves[0].data.observable
    if not observable.physical:
        return list(observable.conditions)
    known = dict.fromkeys(("T", "p", *COMPOSITIONS, *observable.conditions))
    found = [name for name in known if name in rows and rows[name].notna().any()]
    return [name for name in found if name != "y" or "x" not in found]


def _range(values: pd.Series, digits: int) -> str:
    return " to ".join(dict.fromkeys(number(end, digits) for end in (values.min(), values.max())))


def _misses(item: Deviations) -> dict[str, dict[str, str]]:
    """To the same decimal place in every row."""
    means = {"AAD": item.values.abs(), "Bias": item.values}
    means = {name: values.groupby(item.rows["lab"]).mean().dropna() for name, values in means.items()}
    columns = {}
    for name, values in means.items():
        texts, power = rounded(list(values), means["AAD"].median())
        columns[f"{name} {item.label.replace(' ', _NO_BREAK)}"] = {
            laboratory: text + power for laboratory, text in zip(values.index, texts, strict=True)
        }
    return columns


def _offsets(fit: Fit, curves: Sequence[FittedCurve]) -> list[LaboratoryOffset]:
    dataset, total = curves[0].data.dataset, fit.summary.total
    system = " in ".join(filter(None, (dataset.solute, dataset.solvent)))
    return [item for item in total.offsets if item.system == system] if total else []


def _cells(offsets: Sequence[LaboratoryOffset], quantities: set[str]) -> dict[str, str]:
    return {item.laboratory: offset_text(item) for item in offsets[::-1] if item.quantity in quantities}

"""The entry points: tell what kind of source it is, and hand it to its reader."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from phasefit.data.dataset import Dataset
from phasefit.data.encoding import marked_encoding
from phasefit.data.options import ReadOptions, System
from phasefit.data.source import File, Grid, load
from phasefit.data.tables.assembly import table_datasets
from phasefit.data.tables.layout import find_table
from phasefit.data.tables.mixtures import components_named, mixture_datasets, refuse_unnamed_components
from phasefit.data.tables.text import text_grid
from phasefit.data.tables.workbook import frame_grid, workbook_grid
from phasefit.data.thermoml import datasets as thermoml
from phasefit.data.thermoml.document import parse
from phasefit.data.thermoml.groups import grouped, sort_sets
from phasefit.data.uncertainty import with_uncertainty
from phasefit.errors import InputError

_HEAD = 65_536


@contextmanager
def _naming(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{name}: {error}") from error.__cause__


def _is_thermoml(data: bytes) -> bool:
    head = data[:_HEAD].decode(marked_encoding(data) or "latin-1", "replace")
    return head.lstrip().startswith("<") and bool(re.search(r"<(\w+:)?DataReport[\s>/]", head))


def _refuse(kind: str, **given: object) -> None:
    """An option that would have no effect is more likely a mistake than a wish."""
    for name, value in given.items():
        if value:
            raise InputError(f"--{name.replace('_', '-')} does not apply to {kind}. Leave it out.")


def _grid(data: bytes, options: ReadOptions) -> Grid:
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return workbook_grid(data, options.sheet)
    _refuse("a text file", sheet=options.sheet)
    return text_grid(data, options)


def read(source: Path | str | File | pd.DataFrame, options: ReadOptions) -> list[Dataset]:
    """Read a table or a ThermoML file into one Dataset for each chemical system.

    >>> table = pd.DataFrame({"T (°C)": [-100.0], "p/bar": [20.0], "y_CO2 (ppm)": [7350.0]})
    >>> from phasefit.measurements.registry import KINDS
    >>> [dataset] = read(table, ReadOptions(KINDS, solvent="N2"))
    >>> dataset.solute, dataset.frame[["T", "p", "y"]].round(6).values.tolist()
    ('CO2', [[173.15, 2000000.0, 0.00735]])
    """
    if isinstance(source, Path | str):
        with _naming(name := Path(source).name or str(source)):
            source = File(name, load(Path(source)))
    name, data = (source.name, source.content) if isinstance(source, File) else ("DataFrame", b"")
    with _naming(name):
        if _is_thermoml(data):
            _refuse("ThermoML", sheet=options.sheet, column=options.columns, **options.fixed)
            datasets = thermoml.datasets(name, data, options)
        else:
            _refuse("a table", data_set=options.sets)
            grid = frame_grid(source) if isinstance(source, pd.DataFrame) else _grid(data, options)
            table = find_table(grid, options)
            is_a_mixture = options.is_multicomponent or (
                components_named(table) and not (options.raw or options.solute)
            )
            if not (is_a_mixture or options.raw or options.solute):
                refuse_unnamed_components(table)
            datasets = (mixture_datasets if is_a_mixture else table_datasets)(name, table, options)
        return [with_uncertainty(dataset, options.uncertainty) for dataset in datasets]


class Listed(NamedTuple):
    """ThermoML data sets that make one table, or that share a reason to be unusable."""

    sets: tuple[int, ...]
    system: System = System(None, None)
    kind: str = ""
    reason: str = ""
    others: tuple[str, ...] = ()


def tables_in(file: File, options: ReadOptions) -> list[Listed]:
    """Any file but ThermoML is one table."""
    if not _is_thermoml(file.content):
        return [Listed(())]
    found = sort_sets(parse(file.content, options.encoding), options)
    usable = [
        Listed(
            tuple(item.data.number for item in group),
            group[0].system,
            group[0].reading.kind,
            others=group[0].others,
        )
        for group in grouped(list(found.usable.values()))
    ]
    unusable = [Listed(tuple(sets), reason=reason) for reason, sets in found.by_reason().items()]
    return usable + unusable or [Listed((), reason="it has no data sets")]


def is_thermoml(path: Path | str) -> bool:
    """Whether a file is ThermoML, by its content. False for one that cannot be opened."""
    try:
        if not Path(path).is_file():
            return False
        with Path(path).open("rb") as file:
            return _is_thermoml(file.read(_HEAD))
    except OSError:
        return False


def list_thermoml(path: Path | str, options: ReadOptions) -> pd.DataFrame:
    """A ThermoML file's data sets: set, components, property, phases, rows, read_as and why_not."""
    with _naming(Path(path).name):
        data = load(Path(path))
        if not _is_thermoml(data):
            raise InputError("this is not a ThermoML file. Only those have data sets to list.")
        return thermoml.listing(data, options)

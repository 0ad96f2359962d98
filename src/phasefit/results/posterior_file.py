"""Draws as ArviZ lays them out, in memory and as netCDF."""

import io
import math
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import h5netcdf
import numpy as np

from phasefit.arrays import Array, Index

_MOST_VALUES = 1_000_000  # in the pointwise likelihood, which is thinned to fit
_FEWEST_DRAWS = 25  # per chain, below which it is not worth keeping


class Variable(NamedTuple):
    """As xarray takes one. That which bears the name of its dimension is its index."""

    dimensions: tuple[str, ...]
    values: Any
    attributes: Mapping[str, str] = {}


Groups = Mapping[str, Mapping[str, Variable]]


def build(
    draws: Mapping[str, Array], units: Mapping[str, str], folds: int, pointwise: Callable[[Index], Array]
) -> Groups:
    """The groups `posterior` and `log_likelihood`. `pointwise` gives the latter's (chains, some draws, folds)."""
    chains, length = next(iter(draws.values())).shape
    own = {
        name: Variable(("chain", "draw"), values, {"units": units[name]}) for name, values in draws.items()
    }
    groups = {"posterior": own | _indices(chain=np.arange(chains), draw=np.arange(length))}
    kept = np.arange(0, length, math.ceil(chains * length * folds / _MOST_VALUES))
    if len(kept) >= _FEWEST_DRAWS:
        index = _indices(chain=np.arange(chains), draw=kept, point=np.arange(folds))
        groups["log_likelihood"] = {
            "data": Variable(tuple(index), pointwise(kept).astype(np.float32))
        } | index
    return groups


def as_tree(groups: Groups) -> Any:
    import xarray as xr

    datasets = {
        name: xr.Dataset({key: tuple(item) for key, item in own.items()}) for name, own in groups.items()
    }
    return xr.DataTree.from_dict(datasets).copy(deep=True)


def to_bytes(groups: Groups) -> bytes:
    """Without xarray, which loads all of Dask to write a file."""
    buffer = io.BytesIO()
    with h5netcdf.File(buffer, "w") as file:
        for name, variables in groups.items():
            group = file.create_group(name)
            group.dimensions = {
                key: len(item.values) for key, item in variables.items() if item.dimensions == (key,)
            }
            for key, item in variables.items():
                group.create_variable(key, item.dimensions, data=item.values).attrs.update(item.attributes)
    return buffer.getvalue()


def read(path: Path) -> Groups:
    def variable(stored: Any) -> Variable:
        units = {"units": stored.attrs["units"]} if "units" in stored.attrs else {}
        return Variable(stored.dimensions, stored[...], units)

    with h5netcdf.File(path, "r") as file:
        return {
            name: {key: variable(item) for key, item in group.variables.items()}
            for name, group in file.groups.items()
        }


def _indices(**values: Index) -> dict[str, Variable]:
    return {name: Variable((name,), own) for name, own in values.items()}

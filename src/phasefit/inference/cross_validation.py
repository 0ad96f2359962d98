"""How well a least-squares fit would predict rows that it had not seen, to first order and so without refitting."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from phasefit.arrays import Array, Index
from phasefit.data.observations import levels
from phasefit.inference.block import Block
from phasefit.inference.held_out import folds
from phasefit.inference.least_squares import Optimum
from phasefit.inference.problem import Problem

_FEWEST = 3  # groups. With two, each fit would have half the data, and favour too simple a form.
_MOST_OF_THE_ROWS = 0.7  # in one group, for the same reason
_STRETCHES = 8
_SHORTEST = 3  # rows, in the mean isotherm or isobar
_WHOLE = "laboratory"  # whose rows are neither


class Groups(NamedTuple):
    name: str
    of_sample: Index


def groups(problem: Problem) -> Groups:
    """What is left out in turn: each laboratory's isotherms or isobars, or else runs of rows."""
    names, labels = set(), []
    for block in problem.blocks:
        rows, series = block.dataset.used, pd.Series("", block.dataset.used.index)
        for laboratory, own in rows.groupby(block.dataset.laboratories[rows.index]):
            name, level = _series(own)
            names.add(name)
            series[own.index] = f"{laboratory} " + level.astype(str)
        labels.append(series[block.data.sample_rows.index])
    of_sample = pd.factorize(pd.concat(labels))[0]
    sizes = np.bincount(of_sample)
    if len(sizes) >= _FEWEST and sizes.max() <= _MOST_OF_THE_ROWS * sizes.sum():
        return Groups(" or ".join(sorted(names - {_WHOLE})) or _WHOLE, of_sample)
    fold = folds(problem)
    return Groups("run of rows", fold * _STRETCHES // (fold.max() + 1))


def _series(rows: pd.DataFrame) -> tuple[str, pd.Series]:
    """What one laboratory held constant, and its level at each row."""
    found = [
        (name, levels(rows[column]))
        for column, name in (("T", "isotherm"), ("p", "isobar"))
        if column in rows and rows[column].notna().all()
    ]
    found = [pair for pair in found if pair[1].nunique() * _SHORTEST <= len(rows)]
    return min(found, key=lambda pair: pair[1].nunique(), default=(_WHOLE, pd.Series(0, rows.index)))


def left_out_misses(problem: Problem, optimum: Optimum, group: Index) -> Array:
    """Each sample's residual in a fit without its group. The priors still hold the parameters."""
    point, slopes = optimum.point, optimum.jacobian
    sd = np.sqrt(problem.per_sample(point, Block.variance))
    z, data = problem.per_sample(point, Block.misses) / sd, slopes[: problem.n_samples]
    precision = slopes.T @ slopes + np.diag(problem.widest(point)[problem.shapes_curve] ** -2.0)
    for own in (group == number for number in np.unique(group)):
        z[own] += data[own] @ np.linalg.lstsq(precision - data[own].T @ data[own], data[own].T @ z[own])[0]
    return np.asarray(z * sd)

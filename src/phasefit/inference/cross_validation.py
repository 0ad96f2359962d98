"""How well a least-squares fit would predict rows that it had not seen, to first order and so without refitting."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from phasefit.arrays import Array, Index
from phasefit.inference.block import Block
from phasefit.inference.held_out import folds, series
from phasefit.inference.least_squares import Optimum
from phasefit.inference.problem import Problem

_FEWEST = 3  # groups. With two, each fit would have half the data, and favour too simple a form.
_MOST_OF_THE_ROWS = 0.7  # in one group, for the same reason
_STRETCHES = 8


class Groups(NamedTuple):
    name: str
    of_sample: Index
    are_laboratories: bool = False


def groups(problem: Problem) -> Groups:
    """What is left out in turn: laboratories, or else isotherms or isobars, or else runs of rows."""
    laboratories = pd.factorize(problem.laboratories)[0]
    condition, masks = series(problem)
    found = [Groups("laboratory", laboratories, True)]
    if masks:
        name = "isotherm" if condition == "T" else "isobar"
        found.append(Groups(name, np.argmax(list(masks.values()), axis=0)))
    for item in found:
        sizes = np.bincount(item.of_sample)
        if len(sizes) >= _FEWEST and sizes.max() <= _MOST_OF_THE_ROWS * sizes.sum():
            return item
    fold = folds(problem)
    return Groups("run of rows", fold * _STRETCHES // (fold.max() + 1))


def left_out_misses(problem: Problem, optimum: Optimum, group: Index) -> Array:
    """Each sample's residual in a fit without its group. The priors still hold the parameters."""
    point, slopes = optimum.point, optimum.jacobian
    sd = np.sqrt(problem.per_sample(point, Block.variance))
    z, data = problem.per_sample(point, Block.misses) / sd, slopes[: problem.n_samples]
    precision = slopes.T @ slopes + np.diag(problem.widest(point)[problem.shapes_curve] ** -2.0)
    for own in (group == number for number in np.unique(group)):
        z[own] += data[own] @ np.linalg.lstsq(precision - data[own].T @ data[own], data[own].T @ z[own])[0]
    return np.asarray(z * sd)

"""What a noise model adds to a fit: a scatter, a background and systematic factors, each with its prior."""

import numpy as np
import pandas as pd

from phasefit.arrays import Array
from phasefit.data import units
from phasefit.data.observations import Observations
from phasefit.data.properties import Scale
from phasefit.declarations import Parameter
from phasefit.errors import InputError
from phasefit.inference.noise import Noise
from phasefit.inference.priors import Prior

_OF_A_FRACTION = 0.05  # ten times a usual scatter in a mole fraction, whatever its size


def noise_parameters(data: Observations, noise: Noise, tag: str) -> dict[str, tuple[Parameter, Prior]]:
    """By name. `tag` tells them from those of other datasets."""
    added = [_scatter(data, noise, tag)] if noise.extra else []
    if noise.background:
        unit = "ppm" if data.observable.is_fraction else data.unit
        least = float(units.from_si(data.rows[data.observable.name].abs().min(), unit))
        level = Parameter("background", least / 2, unit, "analytical background level", owner=(tag,))
        added.append((level, Prior(0, 10 * least, scale=least)))
    for name in scale_groups(data, noise):
        factor = Parameter(
            name, 1.0, "", "systematic factor, measured over true", positive=True, owner=(tag,)
        )
        added.append((factor, Prior(0, np.inf, 1.0, noise.scale_uncertainty, "log")))
    return {parameter.name: (parameter, prior) for parameter, prior in added}


def scale_groups(data: Observations, noise: Noise) -> dict[str, Array]:
    """Each systematic factor's name, and 1 for the samples that share it."""
    if noise.scale is None:
        return {}
    label = data.dataset.id
    if not data.observable.log:
        raise InputError(f"{label}: {data.observable.name} takes no scale factor. Remove noise.scale.")
    if noise.scale == "dataset":
        return {"scale": np.ones(data.samples.size)}
    condition = "p" if noise.scale == "isobar" else "T"
    levels = data.series(condition) if condition in data.observable.conditions else pd.Series()
    if not 0 < levels.nunique() <= 20:
        raise InputError(f'{label} does not lie on 1 to 20 {noise.scale}s. Use scale = "dataset".')
    unit = data.dataset.unit(condition)
    names = {
        level: f"scale_{units.from_si(level, unit):.4g}{unit}".replace(".", "_")
        for level in np.unique(levels)
    }
    return {name: (levels == level).to_numpy(float) for level, name in names.items()}


def _scatter(data: Observations, noise: Noise, tag: str) -> tuple[Parameter, Prior]:
    log = data.observable.log
    unit = "" if log else data.unit
    factor = units.to_si(1.0, unit, difference=True)
    size = 1.0 if log else float(np.sqrt(np.mean(data.measured**2)) / factor) or 1.0
    if data.observable.physical and data.observable.variable == "T":
        size /= 10  # ln p or ln x changes about ten times as fast as ln T
    if data.observable.scale is Scale.ROOT:
        size = _OF_A_FRACTION
    knee = float(np.sqrt(np.median(data.samples.variance)) / factor)
    if not knee and noise.carry and data.uncertain_conditions:
        knee = 0.01 * size
    prior = Prior(1e-15 * size, 10 * size, axis="log", scale=0.1 * size)
    if knee:
        prior = Prior(0, max(10 * size, 100 * knee), axis="asinh", scale=knee)
    kind = "relative scatter" if log else "scatter"
    meaning = f"{kind} beyond the stated uncertainties" if noise.stated else kind
    # The "scatter" noise model has one relative scatter for all the data.
    owner = () if log and not noise.stated else (tag,)
    return Parameter(noise.scatter_name, 0.1 * size, unit, meaning, owner=owner), prior

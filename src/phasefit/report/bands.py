"""A model's curves and their bands, in few calls: each costs an equilibrium solver much the same."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy import special

from phasefit.arrays import Array, Index, Numeric
from phasefit.data.conditions import Conditions
from phasefit.data.properties import Property
from phasefit.prediction.curve import FittedCurve, by_slopes

CAPTION = "A new measurement in any laboratory should fall in the predictive band, which allows for misfit."

_DRAWS = 200
_KNOTS, _FEWEST_KNOTS = 40, 10  # at which bands are worked out: in all, and for each curve
_EDGE = 3  # points of a curve next to its end, such as a critical point, where some draws have no solution


def joined(grids: Sequence[Conditions]) -> Conditions:
    phases = np.concatenate([np.broadcast_to(grid.phases, grid.size) for grid in grids])
    return Conditions({name: np.concatenate([grid[name] for grid in grids]) for name in grids[0]}, phases)


def parted(values: Array, grids: Sequence[Conditions]) -> list[Array]:
    """What was computed at the `joined` grids, for each."""
    return np.split(values, np.cumsum([grid.size for grid in grids[:-1]], dtype=int), axis=-1)


def bands(curve: FittedCurve, observable: Property, at: Conditions) -> Array:
    """(2, 2, points): the ends of the credible band, and of the predictive one if the fit can speak for it."""
    draws = curve.draws.first(_DRAWS)

    def of(given: Mapping[str, Numeric]) -> Numeric:
        return observable.scale.to(curve.model.compute(observable.name, at, given) + draws.background)

    with np.errstate(all="ignore"):
        is_linear = curve.solution.goes_by_slopes and not curve.block.noise.background
        found = by_slopes(of, curve.best.given, draws.given) if is_linear else of(draws.given)
        curves = np.broadcast_to(found, (_DRAWS, at.size))
        measurements = np.full(curves.shape, np.nan)
        if curve.speaks_for(observable):
            deviates = special.ndtri((np.random.default_rng(0).permutation(_DRAWS)[:, None] + 0.5) / _DRAWS)
            mean, variance = curve.beyond(observable, at, _DRAWS, alone=False)
            measurements = curves + mean + deviates * np.sqrt(variance)
        return np.array([np.quantile(each, [0.025, 0.975], axis=0) for each in (curves, measurements)])


def bands_around(
    curve: FittedCurve, observable: Property, grids: Sequence[Conditions], best: Sequence[Array]
) -> list[Array]:
    """The `bands` of several curves, which are given on the scale of the residuals.

    A band's distance from its curve changes slowly, so it is interpolated between a few knots.
    """
    knots = [_knots(line, max(_KNOTS // len(best), _FEWEST_KNOTS)) for line in best]
    few = [
        Conditions({name: grid[name][own] for name in grid}, np.broadcast_to(grid.phases, grid.size)[own])
        for grid, own in zip(grids, knots, strict=True)
    ]
    found = [np.full((2, 2, len(line)), np.nan) for line in best]
    if not any(map(len, knots)):
        return found
    at_knots = parted(bands(curve, observable, joined(few)), few)
    for ends, line, own, known in zip(found, best, knots, at_knots, strict=True):
        for place in np.ndindex(2, 2) if len(own) else ():
            distance = known[place] - line[own]
            ends[place] = line + np.interp(np.arange(len(line)), own, distance, np.nan, np.nan)
    return found


def _knots(line: Array, count: int) -> Index:
    near_an_end = np.convolve(~np.isfinite(line), np.ones(2 * _EDGE + 1))[_EDGE:-_EDGE] > 0
    inside = np.flatnonzero(~near_an_end)
    return (
        inside[np.unique(np.linspace(0, len(inside) - 1, count).round().astype(int))]
        if len(inside)
        else inside
    )

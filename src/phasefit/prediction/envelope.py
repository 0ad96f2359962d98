"""Where on a p-T diagram a feed is a gas and a liquid at once."""

from collections.abc import Callable

import numpy as np

from phasefit.arrays import Array, Mask
from phasefit.data.conditions import Conditions
from phasefit.prediction.predictor import Member

_PRESSURES, _TEMPERATURES, _HALVINGS, _AT_THE_TOP = 48, 40, 9, 12


def envelope(member: Member, y: float, highest: float, frozen: float) -> list[list[float]]:
    """Rows of p in Pa with the bubble and the dew temperature. For a pure liquid the two are all but equal.

    Below `frozen` the feed is taken without its solute, which would otherwise seem to form a second liquid.
    """
    system = member.model.system
    if not member.model.takes_mixtures or not system.solvent:
        return []
    species = [system.solvent, *system.others]
    Tc, pc = ([item.constant(key) for item in species] for key in ("Tc", "pc"))
    mean = float(np.dot(system.shares or [1], Tc))
    p = np.linspace(0.1, 1, _PRESSURES) ** 2 * max(
        highest, 1.05 * pc[0] if len(species) == 1 else 2.6 * pc[0]
    )
    T = np.linspace(0.42 * min(mean, Tc[0]), 1.15 * mean + 0.35 * (max(Tc) - mean), _TEMPERATURES)

    def phases(T: Array, p: Array) -> Array:
        return np.array(member.phases(Conditions({"T": T, "p": p, "y": np.where(frozen > T, 1e-12, y)})))

    rows = _boundaries(phases, T, p)
    if len(rows) > 0 and rows[-1, 0] < p[-1]:
        # It closes before the next pressure, so look there more finely, between the last temperatures.
        (top, bubble, dew), spare = rows[-1], T[1] - T[0]
        above = np.linspace(top, p[p > top][0], _AT_THE_TOP + 2)[1:-1]
        rows = np.vstack(
            [rows, _boundaries(phases, np.linspace(bubble - spare, dew + spare, _TEMPERATURES), above)]
        )
    return list(rows.tolist())


def _boundaries(phases: Callable[[Array, Array], Array], T: Array, p: Array) -> Array:
    def edge(low: Array, high: Array, is_low: Callable[[Array], Mask]) -> Array:
        for _ in range(_HALVINGS):
            below = is_low(phases(middle := (low + high) / 2, p))
            low, high = np.where(below, middle, low), np.where(below, high, middle)
        return (low + high) / 2

    grid = phases(np.tile(T, len(p)), np.repeat(p, len(T))).reshape(len(p), len(T))
    # A narrow envelope may slip between two temperatures, but then a liquid stands beside a gas.
    both, boils = grid == "gas + liquid", (grid[:, :-1] == "liquid") & (grid[:, 1:] == "gas")
    wide = both.any(axis=1)
    first = np.where(wide, np.maximum(both.argmax(axis=1) - 1, 0), boils.argmax(axis=1))
    last = np.where(wide, np.minimum(len(T) - 1 - both[:, ::-1].argmax(axis=1), len(T) - 2), first)
    bubble = edge(
        T[first], T[first + 1], lambda names: np.where(wide, names != "gas + liquid", names == "liquid")
    )
    dew = edge(T[last], T[last + 1], lambda names: np.where(wide, names == "gas + liquid", names != "gas"))
    return np.column_stack([p, bubble, dew])[wide | boils.any(axis=1)]

"""The liquids of a ternary at one T and p: where they split, the course of a binodal, and its plait point."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import ndimage, special
from scipy.spatial import ConvexHull

from phasefit.arrays import Array, Index, Mask
from phasefit.solvers.stability import Feed
from phasefit.solvers.tie_lines import TieLines, tie_lines

_DIVISIONS = 60
_HUMP = 2e-4  # in G / RT, by which a mixture must lie above two others for its splitting to count
_LONGEST_STRIDE, _SHORTEST_STRIDE, _MOST_STRIDES = 0.03, 2e-4, 150  # in mole fraction
_CLOSED = 0.06  # the length of a tie line from which Newton's method finds the plait point
_NUDGE, _REACH = 1e-4, 3e-3  # for the differences in the amounts, and along the critical direction


class Regions(NamedTuple):
    """A composition in each part of the triangle that has three liquids, and in each gap apart from the known one."""

    three_liquids: list[Array]
    other_gaps: list[Array]


def grid(divisions: int) -> tuple[Index, Array]:
    """The indices and the mole fractions, each (3, points), of a mesh that is finer towards the edges."""
    first, second = np.triu_indices(divisions + 1)
    indices = np.array([first, second - first, divisions - second])
    return indices, indices**2 / (indices**2).sum(axis=0)


def gibbs_energy(ln_phi: Callable[[Array], Array], x: Array) -> Array:
    """Over RT, but for a term that is linear in x, which is (components, ..., points)."""
    return np.asarray((special.xlogy(x, x) + x * ln_phi(x)).sum(axis=0))


def regions(state: Feed, inside: Array) -> Regions:
    """From the convex hull of the Gibbs energy at one state. The known gap holds the (3, points) feeds `inside`."""
    (indices, x), ln_phi = _mesh(), state.in_one_root("liquid")
    energy = gibbs_energy(ln_phi, x)
    usable = np.flatnonzero(np.isfinite(energy))
    hull = ConvexHull(np.column_stack([*x[:2], energy])[usable], qhull_options="QJ")
    is_below = hull.equations[:, 2] < -1e-3
    corners, planes = usable[hull.simplices[is_below]], hull.equations[is_below]
    ends = np.roll(corners, 1, axis=1)
    humps = gibbs_energy(ln_phi, (x[:, corners] + x[:, ends]).reshape(3, -1) / 2).reshape(corners.shape)
    has_three = (humps - (energy[corners] + energy[ends]) / 2 > _HUMP).all(axis=1)

    height = energy + ((planes[:, :2] @ x[:2] + planes[:, 3:]) / planes[:, 2:3]).min(axis=0)
    splits = np.zeros((_DIVISIONS + 1,) * 2, dtype=bool)
    splits[*indices[:2]] = height > _HUMP / 100
    labels = ndimage.label(splits, np.ones((3, 3)))[0][*indices[:2]]
    known = labels[np.abs(x[..., None] - inside[:, None]).sum(axis=0).argmin(axis=0)]
    apart = [np.where(labels == label, height, 0) for label in set(labels) - {0, *known}]
    return Regions(
        list(x[:, corners[has_three]].mean(axis=2).T),
        [x[:, own.argmax()] for own in apart if own.max() > _HUMP],
    )


@cache
def _mesh() -> tuple[Index, Array]:
    return grid(_DIVISIONS)


def binodal(state: Feed, start: TieLines) -> tuple[list[TieLines], Mask]:
    """Tie lines in order across a gap, for each point; and, as (2, points), which of its two ends close.

    A path that has ended repeats its last tie line.
    """
    count = len(state.T)
    each, sides = np.tile(np.arange(count), 2), np.repeat([-1.0, 1.0], count)
    state, here = state.take(each), TieLines(*(item[..., each] for item in start))
    ln_phi = state.in_one_root("liquid")
    stride, path = np.where(np.isfinite(here.share), _LONGEST_STRIDE, 0.0), [here]
    for _ in range(_MOST_STRIDES):
        along, middle = here.second - here.first, (here.first + here.second) / 2
        length = np.linalg.norm(along, axis=0)
        across = sides * np.cross(along, np.ones(3), axis=0) / (np.sqrt(3) * length)
        to_the_edge = np.where(across < 0, (middle - 1e-9) / -across, np.inf).min(axis=0)
        step = np.minimum(np.minimum(stride, 0.4 * length**2), to_the_edge)
        going = (stride > _SHORTEST_STRIDE) & (length > _CLOSED) & (to_the_edge > 1e-6)
        if not going.any():
            break
        ln_K = np.where(going, ln_phi(here.first) - ln_phi(here.second), np.nan)
        there = tie_lines(state._replace(z=middle + step * across), ln_K, np.full(len(each), 0.5), 10)
        is_next = there.splits & (np.abs(there.second - there.first - along).max(axis=0) < 0.15)
        stride = np.where(is_next, np.minimum(1.5 * stride, _LONGEST_STRIDE), step / 3)
        here = TieLines(*(np.where(is_next, new, old) for new, old in zip(there, here, strict=True)))
        path.append(here)
    closes = np.linalg.norm(here.second - here.first, axis=0) < 2 * _CLOSED
    halves = [
        [TieLines(*(item[..., half] for item in line)) for line in path] for half in (sides < 0, sides > 0)
    ]
    return [*halves[0][::-1], *halves[1][1:]], closes.reshape(2, count)


def plait_point(state: Feed, near: TieLines) -> Array:
    """(3, points), by Newton's method from a short tie line; NaN where it fails.

    The criteria are Michelsen's (Fluid Phase Equilib. 16 (1984) 57).
    """
    x, direction = (near.first + near.second) / 2 + 0 * state.T, near.second - near.first
    moves, step = _NUDGE * np.array([[0, 1, 0], [0, 0, 1], [0, -1, -1]])[..., None], np.zeros(1)
    for _ in range(20):
        misses = _criticality(state.in_one_root("liquid"), x[:, None] + moves, direction)
        (a, b), (c, d) = (misses[:, 1:] - misses[:, :1]) / _NUDGE
        step = -np.array([d * misses[0, 0] - b * misses[1, 0], a * misses[1, 0] - c * misses[0, 0]]) / (
            a * d - b * c
        )
        step = np.vstack([step, -step.sum(axis=0)])
        x = x + step * np.minimum(1, 0.5 / np.abs(step / x).max(axis=0))
        if not (np.abs(step) > 1e-8).any():
            break
    return np.where((np.abs(step) < 1e-6).all(axis=0), x, np.nan)


def _criticality(ln_phi: Callable[[Array], Array], x: Array, direction: Array) -> Array:
    """The least curvature of the Gibbs energy, and its third derivative along that direction."""
    root, nudges = np.sqrt(x), _NUDGE * np.eye(3).reshape(3, 3, 1, 1) * x
    slopes = (ln_phi(x[:, None] + nudges) - ln_phi(x[:, None] - nudges)) / (2 * _NUDGE * x)
    curvature = np.eye(3) + np.moveaxis(np.nan_to_num(root[:, None] * slopes * root), (0, 1), (-2, -1))
    values, vectors = np.linalg.eigh(curvature)
    along = np.moveaxis(vectors[..., 0], -1, 0) * root
    along *= _REACH * np.sign((along * direction[:, None]).sum(axis=0))
    ahead, here, behind = (np.log(amounts) + ln_phi(amounts) for amounts in (x + along, x, x - along))
    return np.array([values[..., 0], (along * (ahead - 2 * here + behind)).sum(axis=0) / _REACH**3])

"""The residual Helmholtz energy of a reference equation or a departure function, for whole batches.

The terms are read from the files that teqp carries. teqp itself evaluates one state at a time.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from phasefit.arrays import Array, Numeric


class Alpha(NamedTuple):
    """alpha = a_residual / RT, and its derivatives, each times its variables."""

    value: Numeric
    by_delta: Numeric  # delta d/d delta
    by_delta2: Numeric  # delta^2 d2/d delta2
    by_tau: Numeric  # tau d/d tau


_AT_ONCE = 400  # states, whose terms then stay in the cache

# One form holds all but the rarest terms:
# n delta^d tau^t exp(-g delta^l - eta (delta - epsilon)^2 - slope (delta - origin) - h tau^m - beta (tau - gamma)^2)
_COLUMNS = (
    "n",
    "d",
    "t",
    "g",
    "l",
    "eta",
    "epsilon",
    "slope",
    "origin",
    "h",
    "m",
    "beta",
    "gamma",
    "bell",
    "b",
)


class Helmholtz:
    """A sum of groups of terms, each as its file lists it."""

    def __init__(self, groups: Sequence[Mapping[str, Any]]) -> None:
        self._critical = [_arrays(group) for group in groups if group["type"].endswith("NonAnalytic")]
        self._bonds = [group for group in groups if group["type"].endswith("Associating")]
        rows = [_in_one_form(g) for g in groups if not g["type"].endswith(("NonAnalytic", "Associating"))]
        c = {key: np.concatenate([row.get(key, 0 * row["n"]) for row in rows]) for key in _COLUMNS}
        # The exponent is linear in a few functions of delta and tau, so a batch takes only products of matrices.
        self._of_delta, by_delta = _by_power(
            (c["l"], -c["g"]), (2, -c["eta"]), (1, 2 * c["eta"] * c["epsilon"] - c["slope"])
        )
        self._of_tau, by_tau = _by_power((c["m"], -c["h"]), (2, -c["beta"]), (1, 2 * c["beta"] * c["gamma"]))
        self._constant = c["slope"] * c["origin"] - c["eta"] * c["epsilon"] ** 2 - c["beta"] * c["gamma"] ** 2
        self._by_delta, self._by_tau = np.vstack([c["d"], by_delta]), np.vstack([c["t"], by_tau])
        self._terms = c

    def __call__(self, tau: Numeric, delta: Numeric) -> Alpha:
        tau, delta = (item[..., None] for item in np.broadcast_arrays(tau, delta))
        columns = tau.reshape(-1, 1), delta.reshape(-1, 1)
        pieces = [
            self._plain(*(column[start : start + _AT_ONCE] for column in columns))
            for start in range(0, max(tau.size, 1), _AT_ONCE)
        ]
        total = Alpha(*np.concatenate(pieces, axis=1).reshape(4, *tau.shape[:-1]))
        for group in self._critical:
            total = Alpha(*map(np.add, total, _non_analytic(group, tau, delta)))
        for bonds in self._bonds:
            total = Alpha(*map(np.add, total, _associating(bonds, tau[..., 0], delta[..., 0])))
        return total

    def _plain(self, tau: Array, delta: Array) -> Alpha:
        c, one, logs = self._terms, np.ones_like(tau), (np.log(delta), np.log(tau))
        of_delta, of_tau = np.exp(logs[0] * self._of_delta), np.exp(logs[1] * self._of_tau)
        exponent = (
            np.hstack([logs[0], of_delta]) @ self._by_delta + np.hstack([logs[1], of_tau]) @ self._by_tau
        )
        exponent += self._constant
        bell: Numeric = 0.0
        if c["bell"].any():  # ammonia only
            off = tau - c["gamma"]
            peak = 1 / np.where(c["bell"] > 0, c["bell"] * off * off + c["b"], np.inf)
            exponent += peak
            bell = (np.exp(exponent) * -2 * c["bell"] * tau * off * peak * peak) @ c["n"]
        terms = np.exp(exponent, out=exponent)
        rises = np.hstack([one, self._of_delta * of_delta])
        bends = np.hstack([-one, self._of_delta * (self._of_delta - 1) * of_delta])
        weighed, first = terms @ (c["n"] * self._by_delta).T, rises @ self._by_delta
        return Alpha(
            terms @ c["n"],
            np.vecdot(rises, weighed),
            np.vecdot(bends, weighed) + (terms * first * first) @ c["n"],
            np.vecdot(np.hstack([one, self._of_tau * of_tau]), terms @ (c["n"] * self._by_tau).T) + bell,
        )


def _by_power(*parts: tuple[Numeric, Array]) -> tuple[Array, Array]:
    """The distinct powers in some (power, factor) pairs, and each term's factor on each of them."""
    powers = np.unique(
        np.concatenate([np.broadcast_to(power, factor.shape) for power, factor in parts])
    ).astype(float)
    table = np.sum([(powers[:, None] == power) * factor for power, factor in parts], axis=0)
    return powers[table.any(axis=1)], table[table.any(axis=1)]


def _summed(terms: Array, first: Array, curvature: Array, by_tau: Array) -> Alpha:
    """From each term and the derivatives of its logarithm."""
    slopes = terms * first
    return Alpha(
        terms.sum(axis=-1),
        slopes.sum(axis=-1),
        np.vecdot(slopes, first) + np.vecdot(terms, curvature),
        np.vecdot(terms, by_tau),
    )


def _non_analytic(c: Mapping[str, Array], tau: Array, delta: Array) -> Alpha:
    """The critical terms of CO2 and water: n Delta^b delta exp(-C (delta - 1)^2 - D (tau - 1)^2)."""
    off = delta - 1
    square = off * off + 1e-200
    steep, wide = c["A"] * square ** (0.5 / c["beta"] - 1), c["B"] * square ** (c["a"] - 1)
    theta = 1 - tau + steep * square
    distance = theta * theta + wide * square + 1e-200
    rise = 2 * off * (theta * steep / c["beta"] + c["a"] * wide) / distance
    bend = steep / c["beta"] * (steep * square / c["beta"] + theta * (1 / c["beta"] - 1))
    bend = 2 * (bend + c["a"] * (2 * c["a"] - 1) * wide) / distance
    return _summed(
        c["n"] * distance ** c["b"] * delta * np.exp(-c["C"] * square - c["D"] * (tau - 1) ** 2),
        1 + delta * (c["b"] * rise - 2 * c["C"] * off),
        delta * delta * (c["b"] * (bend - rise * rise) - 2 * c["C"]) - 1,
        -2 * tau * (c["b"] * theta / distance + c["D"] * (tau - 1)),
    )


def _associating(c: Mapping[str, float], tau: Array, delta: Array) -> Alpha:
    """Methanol's hydrogen bonds: m a (ln X - X / 2 + 1 / 2), with X + q X^2 = 1 for the share of free sites."""
    packing, boltzmann = c["vbarn"] * delta, np.expm1(c["epsilonbar"] * tau)
    q = delta * c["kappabar"] * boltzmann * (1 - packing / 2) / (1 - packing) ** 3
    free, size = 2 / (1 + np.sqrt(1 + 4 * q)), c["m"] * c["a"]
    # Derivatives of the term by ln q, and of ln q by ln delta.
    by_q, by_q2 = size * (free - 1) / 2, size * free * (free - 1) / (4 - 2 * free)
    rise = 1 + packing * (3 / (1 - packing) - 1 / (2 - packing))
    bend = packing * (3 / (1 - packing) ** 2 - 2 / (2 - packing) ** 2)
    return Alpha(
        size * (np.log(free) + (1 - free) / 2),
        by_q * rise,
        by_q2 * rise**2 + by_q * (bend - rise),
        by_q * c["epsilonbar"] * tau * (1 + 1 / boltzmann),
    )


def _arrays(group: Mapping[str, Any]) -> dict[str, Array]:
    return {
        key: np.array(item, dtype=float)
        for key, item in group.items()
        if isinstance(item, list) and key != "aliases"
    }


def _in_one_form(group: Mapping[str, Any]) -> dict[str, Array]:
    row, kind = _arrays(group), group["type"]
    if "l" in row:
        row.setdefault("g", np.sign(row["l"]))
    if "m" in row:
        row["h"] = np.sign(row["m"])
    if kind == "GERG-2008":  # its beta and gamma belong to delta
        row["slope"], row["origin"] = row.pop("beta"), row.pop("gamma")
    if kind.endswith("GaoB"):
        row["eta"], row["bell"] = -row["eta"], row.pop("beta")
    return row

"""The residual Helmholtz energy of a reference equation or a departure function, for whole batches.

The terms are read from the files that teqp carries. teqp itself evaluates one state at a time.
"""

from collections.abc import Mapping, Sequence
from functools import partial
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
    """A weighted sum of functions, each of them groups of terms as its file lists them."""

    def __init__(self, *functions: Sequence[Mapping[str, Any]]) -> None:
        groups = [(number, group) for number, own in enumerate(functions) for group in own]
        self._special = [
            (number, partial(_non_analytic, _arrays(group)) if critical else partial(_associating, group))
            for number, group in groups
            if (critical := group["type"].endswith("NonAnalytic")) or group["type"].endswith("Associating")
        ]
        rows = [
            _in_one_form(group) | {"function": np.full(len(group["n"]), number)}
            for number, group in groups
            if not group["type"].endswith(("NonAnalytic", "Associating"))
        ]
        c = self._terms = {
            key: np.concatenate([row.get(key, 0 * row["n"]) for row in rows])
            for key in (*_COLUMNS, "function")
        }
        self._n = c["n"] * (c["function"] == np.arange(len(functions))[:, None])
        self._has_bells = c["bell"].any()  # ammonia only
        # The exponent is linear in ln delta, ln tau and a few powers, so a batch takes only products of matrices.
        of_delta, by_delta = _by_power(
            (c["l"], -c["g"]), (2, -c["eta"]), (1, 2 * c["eta"] * c["epsilon"] - c["slope"])
        )
        of_tau, by_tau = _by_power((c["m"], -c["h"]), (2, -c["beta"]), (1, 2 * c["beta"] * c["gamma"]))
        constant = c["slope"] * c["origin"] - c["eta"] * c["epsilon"] ** 2 - c["beta"] * c["gamma"] ** 2
        self._powers = np.array([[0, *of_delta, *0 * of_tau], [0, *0 * of_delta, *of_tau]])
        self._by_logs, self._by_powers = np.array([c["d"], c["t"]]), np.vstack([constant, by_delta, by_tau])
        # Likewise its derivatives: delta d/d delta, delta^2 d2/d delta2 and tau d/d tau.
        first, by_tau = self._powers[..., None] * self._by_powers
        second = (self._powers[0, :, None] - 1) * first
        first[0], second[0], by_tau[0] = c["d"], -c["d"], c["t"]
        self._first, self._derivatives = first, np.vstack([first, second, by_tau]).T

    def __call__(self, tau: Numeric, delta: Numeric) -> Alpha:
        """Of a lone function."""
        tau, delta = np.broadcast_arrays(tau, delta)
        found, _ = self.blended(tau.ravel(), delta.ravel(), np.ones((tau.size, 1)))
        return Alpha(*np.reshape(found, (4, *tau.shape)))

    def blended(self, tau: Array, delta: Array, weights: Array) -> tuple[Alpha, Array]:
        """The sum with (states, functions) weights, and the value of each function in that shape."""
        if len(tau) > _AT_ONCE:
            pieces = (slice(start, start + _AT_ONCE) for start in range(0, len(tau), _AT_ONCE))
            sums, each = zip(
                *(self.blended(tau[own], delta[own], weights[own]) for own in pieces), strict=True
            )
            return Alpha(*np.concatenate(sums, axis=1)), np.concatenate(each)
        derivatives, values = self._plain(tau, delta, weights)
        for number, function in self._special:
            value, *others = function(tau, delta)
            values[:, number] += value
            derivatives += weights[:, number] * np.array(others)
        return Alpha(np.vecdot(values, weights), *derivatives), values

    def _plain(self, tau: Array, delta: Array, weights: Array) -> tuple[Array, Array]:
        logs = np.log([delta, tau]).T
        powers = np.exp(logs @ self._powers)
        exponent = logs @ self._by_logs + powers @ self._by_powers
        if self._has_bells:
            c, off = self._terms, tau[:, None] - self._terms["gamma"]
            peak = 1 / np.where(c["bell"] > 0, c["bell"] * off * off + c["b"], np.inf)
            exponent += peak
        terms = np.exp(exponent, out=exponent)
        values = terms @ self._n.T
        terms *= weights @ self._n
        found = np.vecdot(
            (terms @ self._derivatives).reshape(len(tau), 3, powers.shape[1]), powers[:, None]
        ).T
        first = powers @ self._first
        found[1] += np.vecdot(terms * first, first)
        if self._has_bells:
            found[2] -= 2 * tau * np.vecdot(terms, c["bell"] * off * peak * peak)
        return found, values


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
    tau, delta = tau[:, None], delta[:, None]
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

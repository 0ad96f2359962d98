"""Hydrogen bonds, by Wertheim's theory: Gross and Sadowski, Ind. Eng. Chem. Res. 41 (2002) 5510.

A donor site bonds to an acceptor site. X, the fraction of a kind of site that is free, follows from
X_a (1 + sum of w_b K_ab X_b) = 1, where w counts sites per molecule of the mixture and K is rho Delta.
The energy is stationary in X (Michelsen and Hendriks, Fluid Phase Equilib. 180 (2001) 165), so its first
derivatives need none of X.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from phasefit.arrays import Array, Numeric
from phasefit.fluids.base import Matrix
from phasefit.fluids.helmholtz.saft.terms import Contact, Contribution, Isotherm, Molecule, Moments, Term, dot

USUAL_KAPPA = 0.02  # assumed, for a site that has none

_TOLERANCE = 1e-11  # in ln X
_ROUNDING = 1e-7  # where nearly every site is bonded, the steps in ln X never fall below this
_MOST_STEPS = 40
_LONGEST_STEP = 2.0


class Bond(NamedTuple):
    kappa: Numeric
    epsilon: Numeric  # K


class _Sites(NamedTuple):
    """The solved mass-action equations. Matrices are by [donor][acceptor]."""

    donors: list[Numeric]  # X
    acceptors: list[Numeric]
    of_donors: Matrix  # the fraction of the donor's sites that are bonded to the acceptor's
    of_acceptors: Matrix  # and of the acceptor's to the donor's
    jacobian: Matrix  # in the donors' ln X, with the acceptors' following them


def association(
    molecules: Sequence[Molecule],
    diameters: Sequence[Numeric],
    bonds: Mapping[tuple[int, int], Bond],
    T: Numeric,
) -> Term:
    """`bonds` is by the component with the donor site, and that with the acceptor site."""
    donors, acceptors = (sorted({pair[side] for pair in bonds}) for side in (0, 1))
    A, B = range(len(donors)), range(len(acceptors))
    # Bonds from i to j and from j to i are alike, and are computed once.
    kinds = [[(min(i, j), max(i, j)) for j in acceptors] for i in donors]
    strengths = {
        (min(i, j), max(i, j)): 6 / math.pi * (molecules[i].sigma * molecules[j].sigma) ** 1.5
        * bond.kappa
        * np.expm1(bond.epsilon / T)
        for (i, j), bond in bonds.items()
    }  # fmt: skip
    lengths = {(i, j): 1 / (1 / diameters[i] + 1 / diameters[j]) for row in kinds for i, j in row}

    def of(moments: Moments) -> Isotherm:
        _, _, M2, M3 = moments.mixed
        w_a = [moments.x[i] * molecules[i].donors for i in donors]
        w_b = [moments.x[j] * molecules[j].acceptors for j in acceptors]
        reach = {kind: length * M2 / M3 for kind, length in lengths.items()}
        per_eta = {kind: strengths.get(kind, 0.0) / M3 for kind in lengths}

        def at(eta: Array) -> Contribution:
            q = 1 / (1 - eta)
            w = eta * q
            contacts = {kind: Contact.at(own * w) for kind, own in reach.items()}
            K = {kind: per_eta[kind] * w * item.product for kind, item in contacts.items()}
            rises = {kind: q * (1 + item.slope) for kind, item in contacts.items()}  # d ln K / d ln eta
            sites = _solved([[K[kind] for kind in row] for row in kinds], w_a, w_b)
            ln_a, ln_b = (list(map(np.log, side)) for side in (sites.donors, sites.acceptors))
            by_a, by_b = _response(sites, [[rises[kind] for kind in row] for row in kinds])

            count = first = second = slope = 0.0
            for a in A:
                for b in B:
                    rise, contact = rises[kinds[a][b]], contacts[kinds[a][b]]
                    bonded = w_a[a] * sites.of_donors[a][b]
                    count, slope, first = (
                        count + bonded,
                        slope + bonded * contact.slope,
                        first - bonded * rise,
                    )
                    second = second - bonded * (rise * (rise + w + by_a[a] + by_b[b]) + q * q * contact.bend)

            def by_fractions() -> list[Numeric]:
                by_moments = [-slope / M2, (count + slope) / M3]
                found = [dot(by_moments, own) for own in zip(*moments.own[2:], strict=True)]
                for i, ln_X in zip(donors, ln_a, strict=True):
                    found[i] = found[i] + molecules[i].donors * ln_X
                for j, ln_X in zip(acceptors, ln_b, strict=True):
                    found[j] = found[j] + molecules[j].acceptors * ln_X
                return found

            return Contribution(dot(w_a, ln_a) + dot(w_b, ln_b) + count, first, second, by_fractions)

        return at

    return of


def _solved(K: Matrix, w_a: Sequence[Numeric], w_b: Sequence[Numeric]) -> _Sites:
    """Newton's method in the donors' ln X, from the closed form that holds if all sites are alike."""
    A, B = range(len(w_a)), range(len(w_b))
    to_acceptors = [list(map(np.multiply, row, w_b)) for row in K]
    all_a, all_b = sum(w_a), sum(w_b)
    X_a = []
    for row in to_acceptors:
        typical = sum(row[1:], row[0]) / (all_b + 1e-300)
        half = (1 + typical * (all_b - all_a)) / 2
        X_a.append(1 / (half + np.sqrt(half * half + typical * all_a)))
    for _ in range(_MOST_STEPS):
        offered = [[K[a][b] * (w_a[a] * X_a[a]) for b in B] for a in A]
        X_b: list[Numeric] = [1 / sum((row[b] for row in offered), 1) for b in B]
        taken = [list(map(np.multiply, row, X_b)) for row in to_acceptors]
        wanted = [1 / sum(row, 1) for row in taken]
        of_donors = [[item * wanted[a] for item in taken[a]] for a in A]
        of_acceptors = [list(map(np.multiply, row, X_b)) for row in offered]
        jacobian = [[(a == c) - dot(of_donors[a], of_acceptors[c]) for c in A] for a in A]
        if len(w_a) == len(w_b) == 1:
            return _Sites(wanted, X_b, of_donors, of_acceptors, jacobian)
        steps = _solve(jacobian, [np.log(wanted[a] / X_a[a]) for a in A])
        length = np.abs(steps[0]) + sum(map(np.abs, steps[1:]))
        if not (moving := length > _TOLERANCE).any():
            break
        share = moving / np.maximum(length / _LONGEST_STEP, 1)
        X_a = [X * np.exp(share * step) for X, step in zip(X_a, steps, strict=True)]
    else:
        X_b = [np.where(length < _ROUNDING, X, np.nan) for X in X_b]
    return _Sites(wanted, X_b, of_donors, of_acceptors, jacobian)


def _response(sites: _Sites, rises: Matrix) -> tuple[list[Numeric], list[Numeric]]:
    """How the donors' and the acceptors' ln X change, as each ln K rises by so much."""
    columns = list(zip(*sites.of_acceptors, strict=True))
    direct = list(map(dot, columns, zip(*rises, strict=True)))
    pushes = [
        dot(row, list(map(np.subtract, direct, own))) for row, own in zip(sites.of_donors, rises, strict=True)
    ]
    by_a = _solve(sites.jacobian, pushes)
    return by_a, [-own - dot(column, by_a) for own, column in zip(direct, columns, strict=True)]


def _solve(matrix: Matrix, right: Sequence[Numeric]) -> list[Numeric]:
    """Gaussian elimination, for every point at once. These matrices are diagonally dominant, and need no pivots."""
    (pivot, *top), first = matrix[0], right[0]
    if not top:
        return [first / pivot]
    factors = [row[0] / pivot for row in matrix[1:]]
    rest = _solve(
        [
            [item - factor * above for item, above in zip(row[1:], top, strict=True)]
            for row, factor in zip(matrix[1:], factors, strict=True)
        ],
        [item - factor * first for item, factor in zip(right[1:], factors, strict=True)],
    )
    return [(first - dot(top, rest)) / pivot, *rest]

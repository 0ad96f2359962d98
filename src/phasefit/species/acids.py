"""Carboxylic acids, whose molecules pair up in the vapour."""

import re
from functools import cache
from typing import NamedTuple

import numpy as np

from phasefit.arrays import Numeric
from phasefit.constants import R
from phasefit.species import pubchem
from phasefit.species.files import cite, read_table
from phasefit.species.substance import Species

T_DIMER = 373.15  # K, at which a dimerisation constant is quoted
_CARBOXYL_GROUPS = {42, 43}  # COOH and HCOOH, among UNIFAC's subgroups
_SMILES_TOKEN = re.compile(r"(?P<atom>\[[^]]*]|Cl|Br|[A-Za-z*])|(?P<ring>%\d\d|\d)|.")


class Dimerisation(NamedTuple):
    """In SI."""

    K: float  # p_dimer / p_monomer^2 at T_DIMER
    ln_K_uncertainty: float
    enthalpy: float  # per mole of dimer
    enthalpy_uncertainty: float
    source: str
    estimated: bool

    def bound_share(self, T: Numeric, p: Numeric) -> Numeric:
        """The share of the molecules that are in dimers, in the pure vapour."""
        return 1 - 1 / np.sqrt(1 + 4 * dimerisation_constant(T, self.K, self.enthalpy) * p)

    def fugacity_coefficient(self, T: Numeric, p: Numeric) -> Numeric:
        """Of the pure vapour: the single molecules' share of all its particles."""
        bound = self.bound_share(T, p)
        return (1 - bound) / (1 - bound / 2)


def dimerisation_constant(T: Numeric, K: Numeric, enthalpy: Numeric) -> Numeric:
    """At T, from that at T_DIMER, by van 't Hoff's equation."""
    return K * np.exp(enthalpy / R * (1 / T_DIMER - 1 / T))


def dimerisation(species: Species) -> Dimerisation | None:
    """None unless it is a carboxylic acid, by the groups that the study gives or else by its structure."""
    if species.groups:
        has_acid_group = any(group.number in _CARBOXYL_GROUPS for group, _ in species.groups)
    else:
        has_acid_group = is_acid(species.cas)
    if not has_acid_group:
        return None
    rows = {row["cas"]: row for row in read_table("dimers")}
    row = rows.get(species.cas, rows[""])
    K, u_ln_K, H, u_H = (float(row[column]) for column in ("K", "u_ln_K", "H", "u_H"))
    source = f"{cite(row)}; uncertainty assumed"
    return Dimerisation(K / 1e5, u_ln_K, 1e3 * H, 1e3 * u_H, source, estimated=not row["cas"])


@cache
def is_acid(cas: str) -> bool:
    compound = pubchem.by_cas(cas) if cas else None
    return compound is not None and has_carboxyl(compound.smiles)


def has_carboxyl(smiles: str) -> bool:
    """Whether one carbon bears both =O and -OH, in a structure of one molecule.

    >>> [has_carboxyl(text) for text in ("C(=O)(C(F)(F)F)O", "CC(=O)OC", "C1CC(=O)O1", "CC(=O)[O-].[Na+]")]
    [True, False, False, False]
    """
    if "." in smiles:
        return False
    atoms: list[str] = []
    bonds: list[list[tuple[int, str]]] = []  # each atom's neighbours with the bond's sign; a ring's is itself
    branches: list[int] = []
    last, order = -1, ""
    for token in _SMILES_TOKEN.finditer(smiles.replace("[2H]", "")):
        if token["atom"]:
            atoms.append(token[0])
            bonds.append([(last, order)] if last >= 0 else [])
            if last >= 0:
                bonds[last].append((len(atoms) - 1, order))
            last = len(atoms) - 1
        elif token["ring"]:
            bonds[last].append((last, order))
        elif token[0] == "(":
            branches.append(last)
        elif token[0] == ")":
            last = branches.pop()
        order = "=" if token[0] == "=" else ""
    # An oxygen with no other bond is a hydroxyl, or a carbonyl's.
    oxygens = {own[0] for atom, own in zip(atoms, bonds, strict=True) if atom == "O" and len(own) == 1}
    return any(atoms[carbon] == "C" and (carbon, "") in oxygens for carbon, order in oxygens if order)

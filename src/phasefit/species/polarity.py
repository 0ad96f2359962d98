"""What a molecule's structure and the handbooks say of its hydrogen bonds and its dipole."""

import re
from typing import NamedTuple

from phasefit.species import handbooks, pubchem
from phasefit.species.handbooks import Handbook, release_of

_DEBYE = 1e-21 / 299_792_458  # C m
_DIPOLES = (
    Handbook("NIST's CCCBDB", "Misc/cccbdb.nist.gov Dipoles.csv"),
    Handbook("Poling et al. (2001)", "Misc/Poling Dipole.csv"),
    Handbook("Müller et al.", "Misc/Muller Supporting Info Dipoles.csv"),
)


class Groups(NamedTuple):
    """Counts in one molecule. An acid's or an amide's group counts once."""

    hydroxyl: int  # with the one of HF
    amine: int  # N with H on it
    lone: (
        int  # O and N that belong to neither. Those of a molecule with no H at all, such as N2, do not count.
    )


def groups_of(cas: str) -> Groups | None:
    """None if the structure is not known."""
    compound = pubchem.by_cas(cas) if cas else None
    return groups_in(compound.inchi) if compound and compound.inchi else None


def groups_in(inchi: str) -> Groups:
    """An InChI numbers the atoms other than H in its formula's order, and its /h layer says which bear H.

    >>> groups_in("C2H7NO/c3-1-2-4/h4H,1-3H2"), groups_in("C3H6O3/c1-2(4)3(5)6/h1H3,(H,5,6)").lone
    (Groups(hydroxyl=1, amine=1, lone=0), 1)
    """
    formula, *layers = re.sub(r"^(InChI=)?1S?/", "", inchi).split("/")
    counts = re.findall(r"([A-Z][a-z]?)(\d*)", formula)
    atoms = dict(
        enumerate((symbol for symbol, count in counts if symbol != "H" for _ in range(int(count or 1))), 1)
    )
    hydrogens = next((layer[1:] for layer in layers if layer.startswith("h")), "")
    mobile = r"\(H\d*-?,([\d,]+)\)"
    bearers = [set(map(int, shared.split(","))) for shared in re.findall(mobile, hydrogens)]
    for first, last in re.findall(r"(?<![H\d])(\d+)(?:-(\d+))?", re.sub(mobile, "", hydrogens)):
        bearers += [{number} for number in range(int(first), int(last or first) + 1)]
    elements = [{atoms.get(number) for number in group} for group in bearers]
    return Groups(
        sum("N" not in group and bool(group & {"O", "F"}) for group in elements),
        sum("N" in group for group in elements),
        sum(atoms[number] in ("O", "N") for number in atoms.keys() - set().union(*bearers) if bearers),
    )


def dipole_moment(cas: str) -> tuple[float, str] | None:
    """Of the gas, in debye, with its source."""
    for handbook in _DIPOLES:
        if listed := handbook.numbers(cas, "dipole_moment"):
            return round(listed[0], 3), f"{handbook.name}, in {release_of('chemicals')}"
    if cas and (moment := handbooks.chemsep(cas, "DipoleMoment")):
        return round(moment["value"] / _DEBYE, 3), f"{handbooks.CHEMSEP}, in {release_of('chemicals')}"
    return None

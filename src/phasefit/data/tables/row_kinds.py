"""What each kind of row is called, and what it needs."""

import re
from typing import Literal, NamedTuple

from phasefit.data.quantities import Phases


class RowKind(NamedTuple):
    name: str
    phases: Phases | None = None
    fraction: Literal["x", "y"] | None = None  # what a table's only composition is in such a row
    flag: str = ""  # which leaves it out


UNSTATED = RowKind("")
AZEOTROPE = RowKind("azeotrope", "vapour-liquid")
WITHOUT_P = RowKind("no pressure", "solid-liquid")
TWO_LIQUIDS = RowKind("two liquids", flag="two-liquids")  # beside rows of another kind
ONLY_TWO_LIQUIDS = RowKind("two liquids", "liquid-liquid", "x")
_THREE_PHASE = RowKind("three-phase", "solid-liquid-vapour")

_VL = "(?:vl|lv)e?"
_SLV = "(?:(?:slv|svl|lsv|lvs|vsl|vls)e?|(?:three|3)(?:phases?)?)"
# Each as `_spelling` gives it: s, l and v stand for the phases.
_KINDS = {
    RowKind("bubble", "vapour-liquid", "x"): f"(?:{_VL})?(?:bubble|bubl?|boiling|bp|b)|p?t?x|tpx",
    RowKind("dew", "vapour-liquid", "y"): f"(?:{_VL})?(?:dew|dp|d)|condensation|p?t?y|tpy",
    RowKind("VLE", "vapour-liquid"): f"{_VL}|gle|lge|tie|p?t?xy|tpxy",
    AZEOTROPE: "az|azeo(?:trop(?:e|es|ic|y))?",
    RowKind("frost", "solid-fluid", "y"): "(?:s[vgf]|[vgf]s)e?|frost|(?:de)?sublimation",
    RowKind("SLE", "solid-liquid", "x"): "(?:sl|ls)e?|liquidus|melting|freezing|crystalli[sz]ation",
    _THREE_PHASE: f"{_SLV}(?:pt|tp)?|slge?",
    _THREE_PHASE._replace(fraction="x"): f"{_SLV}(?:l|p?t?x)",
    _THREE_PHASE._replace(fraction="y"): f"{_SLV}(?:v|p?t?y)",
    RowKind("critical", flag="critical"): f"(?:{_VL})?(?:critical|crit|cr|cp|c)|criticalend|[ul]cep",
    TWO_LIQUIDS: "[vg]?ll[vg]?e?|l1l2v?|(?:two|2)ls?|cloud|binodal|[ul]cst|heteroazeotrop(?:e|ic)",
    RowKind("liquid", fraction="x"): "l",
    RowKind("vapour", fraction="y"): "[vg]",
    UNSTATED: "solubility|pure(?:component|substance)?",
}
_ANY_KIND = re.compile("|".join(f"({names})" for names in _KINDS.values()))
USUAL_NAMES = "bubble, dew, VLE, frost, SLE, SLV, LLE, critical or azeotrope"
# The sets of quantities of which a row must complete one.
NEEDS: dict[Phases, tuple[tuple[str, ...], ...]] = {
    "vapour-liquid": (("T", "p", "x"), ("T", "p", "y"), ("T", "x", "y"), ("T", "x", "p_solute")),
    "solid-fluid": (("T", "p", "y"),),
    "solid-liquid": (("T", "x"),),
    "liquid-liquid": (("T", "x"), ("T", "x_I"), ("T", "x_II")),
    "solid-liquid-vapour": (("T", "p"), ("T", "x"), ("T", "y")),
}

_LETTERS = {"solid": "s", "fluid": "f"} | dict.fromkeys(("liquid", "liquids", "liq"), "l")
_LETTERS |= dict.fromkeys(("vapour", "vapor", "vap", "gas"), "v")
_FILLER = re.compile(
    r"(?:points?|line|curve|locus|data|branch|pressures?|temperatures?|equilibri(?:um|a)|phase|composition)$"
)


def _spelling(text: str) -> str:
    words = (_FILLER.sub("", word) for word in re.findall(r"[^\W_]+", text[:80].casefold()))
    return re.sub("(?<=bubble)pt$|(?<=dew)pt$", "", "".join(_LETTERS.get(word, word) for word in words))


def kind_named(text: str) -> RowKind | None:
    """
    >>> [kind_named(text).name for text in ("Dew point", "S-L-V", "solid + gas")], kind_named("leak")
    (['dew', 'three-phase', 'frost'], None)
    """
    match = _ANY_KIND.fullmatch(_spelling(text))
    return list(_KINDS)[match.lastindex - 1] if match and match.lastindex else None


def is_plain_word(text: str) -> bool:
    """Whether it names a kind wherever it stands. 'B', 'x' and 'liquid' have other uses."""
    return kind_named(text) not in (None, UNSTATED) and len(_spelling(text)) > 2

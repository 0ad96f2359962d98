"""The header of one component's fraction among several: x2, y_water, 100 w3 (org), u(x1_II)."""

import re
import unicodedata
from typing import NamedTuple

from phasefit.data.fractions import Fractions
from phasefit.data.options import ReadOptions
from phasefit.data.tables.headers import parse_header
from phasefit.errors import InputError

_SYMBOL = re.compile(r"(?<![A-Za-z])([xyzw])(?![A-HJ-Za-z])", re.IGNORECASE)
_NUMBER = re.compile(r"[ _,]?\(?(\d\d?)\)?(?!\d)")
# What tells one liquid from the other. pandas numbers a header that stands twice.
_MARK = re.compile(
    r"""(?x)[ _^,]*\(?(?:(?:in[ ])?(?:phase|liquid|layer)[ _])?
    (?P<mark>(?<![A-Za-z])(?:[αβ]|[ER]|L[12]|(?i:ii?|alpha|beta|org(?:anic)?|aq(?:ueous)?|extract|raffinate
    |upper|lower|top|bottom|light|heavy|\w+[ -]rich))(?![A-Za-z])|['′″"]+|\.1$)(?:[ _](?:phase|layer))?"""
)
_OF_THE_SYMBOL = {"x": Fractions.LIQUID, "w": Fractions.LIQUID, "y": Fractions.GAS, "z": Fractions.FEED}


class Numbered(NamedTuple):
    whose: Fractions  # LIQUID for either of two
    component: int  # from 0
    mark: str
    is_uncertainty: bool
    rest: str  # a header with the same unit and basis, as a binary would have it


def numbered(text: str, options: ReadOptions) -> Numbered | None:
    """None unless it is the fraction of one of the options' components.

    >>> numbered("100 w3 (org)", ReadOptions((), components=("water", "ethanol", "hexane")))[1:]
    (2, 'org', False, '100 w')
    """
    # A raised digit is a power of ten, and not a component's number.
    text = "".join(char if char in "⁰¹²³⁴⁵⁶⁷⁸⁹⁻″" else unicodedata.normalize("NFKC", char) for char in text)
    text = re.sub(r"[${}\\]", "", text[:200])
    for symbol in _SYMBOL.finditer(text):
        before, after = text[: symbol.start()], text[symbol.end() :]
        early = _MARK.match(after)  # as in x'1
        after = after[early.end() :] if early and not _named(after, options) else after
        if not (found := _named(after, options) or _numbered(after)):
            continue
        component, after = found
        mark = _MARK.search(after) or (early if early and early["mark"] else None)
        after = after.replace(mark[0], "", 1) if mark else after
        rest = _balanced(f"{before}{'x' if symbol[1].lower() == 'z' else symbol[1].lower()}{after}")
        header = parse_header(rest)
        if not header or header.quantity not in ("x", "y") or header.species:
            raise InputError(
                f"column {text!r} is one component's fraction, but the rest of its header is not understood. "
                "Give it one such as x1, y2, x3_II or w1_I (%), with --column."
            )
        if component >= len(options.components):
            raise InputError(
                f"column {text!r} is of a component that --components does not list. Add it there."
            )
        whose = _OF_THE_SYMBOL[symbol[1].lower()]
        return Numbered(whose, component, mark["mark"] if mark else "", bool(header.coverage), rest)
    return None


def _numbered(text: str) -> tuple[int, str] | None:
    match = _NUMBER.match(text)
    return (int(match[1]) - 1, text[match.end() :]) if match and int(match[1]) else None


def _named(text: str, options: ReadOptions) -> tuple[int, str] | None:
    """The longest run of words at its start that names a component, and what follows."""
    text = text.lstrip(" _(")
    ends = [len(text), *(match.start() for match in list(re.finditer(r"""[ _^/()\['′″"]""", text))[::-1])]
    for canonical in (_plain, lambda name: options.canonical(name) or _plain(name)):
        known = [canonical(name) for name in options.components]
        for end in ends:
            if text[:end] and (name := canonical(text[:end])) in known:
                return known.index(name), text[end:]
    return None


def _plain(name: str) -> str:
    return re.sub(r"[\s_-]+", " ", name).casefold().strip()


def _balanced(text: str) -> str:
    """Without the closing brackets whose opening ones went with a name or a mark."""
    depth, kept = 0, []
    for char in text:
        depth += (char == "(") - (char == ")")
        if depth < 0:
            depth = 0
        else:
            kept.append(char)
    return "".join(kept).strip()

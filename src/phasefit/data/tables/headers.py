"""What a column's header means: its quantity, unit, power of ten and species."""

import math
import re
import unicodedata
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from phasefit.data import units
from phasefit.data.tables import doubts
from phasefit.data.tables import vocabulary as known
from phasefit.data.tables.bases import BY_VOLUME, VOLUME_FRACTION, on_a_basis
from phasefit.data.tables.meanings import BESIDE, NEEDS_A_DENSITY, Header
from phasefit.data.tables.numbers import plain
from phasefit.data.tables.reciprocals import henry_constant, reciprocal_temperature
from phasefit.data.uncertainty import coverage_factor

IsSpecies = Callable[[str], bool]

_LONGEST = 120  # characters: more is a sentence, on which the patterns below would be slow
_LOGARITHM = re.compile(
    r"(?i)(?P<minus>- ?)?(?P<kind>ln|lg|log(?:_?10|_?e)?)[ _]*(?:[(\[](?P<inner>.*)[)\]]|(?P<bare>.+))"
)
_FOOTNOTE = re.compile(r"[ᵃᵇᶜᵈᵉᶠᵍʰ†‡]|\^[a-h]$|(?<=\S)\*$")
_POWER = re.compile(
    r"(?<![\d.^])(?:10 ?(?:\^|\*\*) ?(?:\(([-+]?\d\d?)\)|([-+]?\d\d?))|10(-\d\d?)"
    r"|(?<![A-Za-z])1?[eE]([-+]?\d\d?)|(?<![A-Za-z])1(00+)|^1(0)(?=[ *·×]))(?![\d.])"
)
# In these, Δ marks no error and "excess" no gauge pressure.
_OF_MIXING = re.compile(
    r"(?:Δ|[dD]elta|d)[ _]?(?:mix[ _]?[Hh](?:_?m)?|[Hh][ _^]?(?:mix|E))(?![a-z])"
    r"|(?i:(?:molar[ _])?excess[ _](?:molar[ _])?enthalpy)"
)
_BEFORE_ITS_UNIT = re.compile(r"(?<![^\W_])([cghkmuGKM]) ?[/(\[]")
_MEDIUM = re.compile(r"(?<=[ _(])in[ _]([^\s_/()\[\]]+)")
_WHICH_LIQUID = re.compile(
    r"[ _^]?\((II?)\)|(?:[ _^,]+(?:(?:in )?(?:phase|liquid)[ _])?|(?<=[xw12]))(II?)(?![^\W_])"
)
_RECIPROCAL = re.compile(r"(?<![\w.^#-])1 ?/|[(\[] ?/")
_UNCERTAINTY = re.compile(
    r"(?P<before>rel(?:ative)?[_ .]*)?"
    r"(?P<symbol>u|σ|sigma|sd|std|stdev|unc|s(?=\()|standard[ _](?:uncertainty|deviation)(?:[ _](?:of|in))?)"
    r"(?:_?c)?(?P<after>[_,]?(?:rel|r))?(?:[_,]?(?P<level>68|90|95|99)%?)?(?P<last>_rel|_r)?"
    r"(?:[_ ]*\((?P<inner>(?:[^()]|\([^()]*\))*)\)|[_ ]+|(?<=σ))(?P<rest>.*)",
    re.IGNORECASE,
)
_TRAILING_UNCERTAINTY = re.compile(r"(.+?)[_ ](?:u|sd|std|stdev|sigma|unc)(?![^\W_])(.*)", re.IGNORECASE)
_COVERAGE = re.compile(r"[(\[,;]? ?(?<![^\W_])(?:k ?[=:] ?([1-9](?:\.\d+)?)|(68|90|95|99) ?%)[)\]]?", re.I)


def _clean(text: str) -> str:
    text = re.sub(r"(?<=[xyw])\[(\d)\]", r"_#\1", _FOOTNOTE.sub("", text))
    text = _OF_MIXING.sub("hE", plain(text)).replace("º", "°").replace("˚", "°")
    return " ".join(re.sub(r"[${}\\]", "", unicodedata.normalize("NFKC", text)).split())


def _tokens(text: str) -> list[str]:
    text = re.sub(r"(?<=[mMlL])\^(?=-?\d)", "", text).replace("%", " % ").replace("°", " °")
    return [token for token in re.split(r"[\s_/()\[\],.:;·⋅∙*×']+", text) if token.strip("-")]


_UNITS = {
    "".join(_tokens(_clean(other))).casefold(): ours
    for group in units.SPELLINGS.values()
    for ours, others in group.items()
    for other in (ours, *others)
}
_BY_UNIT_ALONE: dict[str | None, str] = {"K": "T", "Pa": "p", "": "composition"}


def is_unit(text: str) -> bool:
    """Whether a cell could stand in a row of units."""
    text = _POWER.sub("", _clean(text)) if len(text) < _LONGEST / 2 else ""
    return "".join(_tokens(text)).casefold() in _UNITS or bool(known.UNIT_LIKE.fullmatch(text))


def is_power_of_ten(text: str) -> bool:
    return text == "1" or bool(_POWER.fullmatch(_clean(text)))


def _take_units(text: str) -> tuple[list[str], list[str], bool]:
    """The other words, the units, and whether MPa was written in one letter case."""
    tokens, no_prefixes = _tokens(text), {"H", *_BEFORE_ITS_UNIT.findall(text)}
    words, found, caseless, start = [], [], False, 0
    while start < len(tokens):
        for end in range(min(start + 3, len(tokens)), start, -1):
            written = "".join(tokens[start:end])
            unit = _UNITS.get(written.casefold())
            # Alone, K or C is as likely a symbol; after T, c and f are as likely subscripts.
            symbol = len(written) == 1 and written != "%" and start == 0
            if (tokens[start], unit) != ("g", "g/cm3"):
                symbol |= tokens[start] in no_prefixes and end > start + 1  # k_h/Pa is no hectopascal
            subscript = written in ("c", "f") and tokens[:start] == ["T"]
            if unit and not symbol and not subscript and written != "of":
                found.append("mPa" if written == "mPa" else unit)
                caseless |= unit == "MPa" and written not in ("MPa", "Mpa", "mPa") and len(written) == 3
                start = end
                break
        else:
            words.append(tokens[start])
            start += 1
    if "mol %" in found:
        found = [unit for unit in found if unit != "%"]
    return words, list(dict.fromkeys(found)), caseless


def _take_power(text: str) -> tuple[str, int, str]:
    """The text without its power of ten, the exponent, and the power's place."""
    match = _POWER.search(text)
    if not match:
        return text, 0, ""
    written = next((group for group in match.groups()[:4] if group), None)
    exponent = int(written) if written else len(match[5] or match[6])
    before, after = text[: match.start()].rstrip(" _"), text[match.end() :]
    if not before.strip("("):
        place = "inverse" if after.lstrip(" )").startswith("/") else "before"
        # The x of '10^4 x y' is a times sign; that of '10^4 x' is not.
        return re.sub(r"^ ?x (?=y)", "", after), exponent, place
    times = re.search(r"(?:[×*·⋅]|(?<=[ _(\[\dy)])[xX])$", before)
    before = before[: times.start()].rstrip() if times else before
    if before.endswith(("/", "(", "[", ",")):
        return f"{before} {after}", exponent, "unit times" if times else "unit"
    return f"{before} {after}", exponent, "after"


def _scale(exponent: int, place: str, fraction: bool) -> float | None:
    """What a cell is multiplied by; None for the forms that authors use in both senses."""
    if not place:
        return 1.0
    if fraction:
        if place in ("before", "after"):
            return 10.0**-exponent if exponent > 0 else None
        return 10.0**exponent if exponent < 0 else None
    return {"before": 10.0**-exponent, "unit": 10.0**exponent}.get(place)


def _take_name(words: list[str], is_species: IsSpecies) -> tuple[str | None, list[str]]:
    """The quantity that the words name, and the words left over."""
    lowered = [word.casefold() for word in words]
    # A name comes first, or after its species as in 'CO2 mole fraction'.
    for start in (0, 1) if words and is_species(words[0]) else (0,):
        for end in range(len(words), start, -1):
            if quantity := known.NAMES.get(" ".join(lowered[start:end])):
                return quantity, words[:start] + words[end:]
    if words and lowered[0][0] in "xyp":
        tail = words[0][1:]
        if (tail in ("1", "2") and lowered[0][0] != "p") or (len(tail) > 1 and is_species(tail)):
            return lowered[0][0], [tail, *words[1:]]
    return None, words


def _without_medium(text: str, is_species: IsSpecies) -> str:
    """In 'x in ethanol' the species does not say whose fraction it is."""
    for match in _MEDIUM.finditer(text):
        word = match[1]
        if not is_unit(word) and word.casefold() not in known.PHASES | known.ON_MOLES and is_species(word):
            return text.replace(match[0], "")
    return text


def _is_a_formula(word: str, quantity: str, unit: str) -> bool:
    """He is helium, unless its unit is that of hE."""
    is_its_name = word.casefold() == quantity.casefold() and word != quantity
    return is_its_name and known.is_formula(word) and units.si_of(unit) != known.SI[quantity]


def _quantity_named(words: list[str], unit: str, is_species: IsSpecies) -> tuple[str | None, list[str], bool]:
    """The quantity, the words left over, and whether only a unit or a vague word is there to go by."""
    given = [word for word in words if word.casefold() not in known.FILLERS]
    quantity, words = _take_name(given, is_species)
    if quantity is not None and not _is_a_formula(given[0], quantity, unit):
        return quantity, words, quantity == "composition"
    words = given
    # As in 'psia', 'mol %' and 'CO2 (ppm)'.
    quantity = _BY_UNIT_ALONE.get(units.si_of(unit)) if unit != "%" else None
    others = [word for word in words if word.casefold() not in known.PHASES | known.ON_MOLES]
    return quantity if all(quantity == "composition" and is_species(w) for w in others) else None, words, True


def _measurement(text: str, is_species: IsSpecies, need_unit: bool = True) -> Header | None:
    reciprocal, gauge = bool(_RECIPROCAL.search(text)), known.GAUGE.search(text)
    bare = known.GAUGE.sub(lambda words: " p " if words[1] else " ", text).strip()
    bare, exponent, place = _take_power(_without_medium(bare, is_species))
    words, found, caseless = _take_units(bare)
    said = {word.casefold() for word in words}
    if place == "inverse" or said & known.NOT_MEASURED or known.UNCERTAINTY_LIKE.search(bare):
        return None
    unit = found[0] if found else ""
    quantity, words, weak = _quantity_named(words, unit, is_species)
    if quantity is None:
        return None
    vague = quantity == "composition" and unit in ("", "%") and not said & {"mole", "mol", "molar"}
    if quantity in ("composition", "fraction") or (quantity in ("x", "y") and said & known.PHASES):
        quantity = "x" if said & known.LIQUID else "y"
    si = known.SI[quantity]
    if gauge and (si != "Pa" or (not unit and not gauge[0].casefold().startswith("ga") and not gauge[1])):
        return None  # a relative pressure with no unit is a ratio
    spare = known.SPARE.get(quantity, set()) if si else known.PHASES | known.ON_MOLES
    species = " ".join(word for word in words if word.casefold() not in spare)
    if quantity == "p" and species and is_species(species):
        quantity = "p_partial"
    # Any one word after y may be a substance that a study defines.
    named = is_species(species) or (
        not si and (species in ("1", "2", "#0", "#1", "#2", "#3") or known.ONE_NAME.fullmatch(species))
    )
    scale, liquid = _scale(exponent, place, not si), bool(said & known.LIQUID)
    header = Header(
        quantity, unit, scale or 1.0, species, weak, liquid, caseless, bool(known.EXPLICIT.search(text))
    )
    if reciprocal:
        return header.unreadable("its unit is a reciprocal")
    if len(found) > 1:
        header = doubts.with_several_units(header, found)
    if species and not (named and quantity in known.OF_A_SPECIES):
        header = doubts.with_unknown_words(header, bare)
    if unit and units.si_of(unit) != si and (need_unit or unit != "%"):
        return header.unreadable(header.problem or f"{unit} is not a unit of {known.LABELS[quantity]}")
    if scale is None:
        header = doubts.with_doubtful_power(header, exponent)
    elif place in ("before", "after") and unit not in ("", "mol/mol") and units.si_of(unit) == "":
        header = doubts.with_power_and_unit(header)
    if need_unit and not unit and si:
        header = doubts.without_unit(header)
    if vague:
        header = doubts.of_no_basis(header)
    if gauge and need_unit:
        header = replace(header.each(Header.gauge), problem=header.problem or header.gauge().problem)
    return header


def _on_another_basis(text: str, is_species: IsSpecies) -> Header | None:
    if not (found := on_a_basis(text)):
        return None
    header, weak = _measurement(found.rest, is_species), not found.named and found.factor == 1
    if header is None or header.weak:
        rest = re.sub(r"(?i)solubility|concentration|content|composition|values", "", found.rest)
        header = _measurement(f"x {rest}", is_species)
    if header is None or header.quantity not in ("x", "y"):
        return None
    if header.problem and weak and not (header.readings and _POWER.search(text)):
        return None  # w has other uses
    if found.factor != 1 and header.unit:
        return replace(header, basis=found.basis).unreadable("it has more than one unit")
    header = header.each(lambda h: replace(h.on(found.basis, found.factor), weak=weak))
    if found.in_doubt:
        bases = (partial(replace, basis=basis) for basis in ("mass ratio", "mass fraction"))
        return header.in_doubt(
            "it could be per mass of solvent (a ratio) or of solution (a fraction)", *bases
        )
    return header


def _logarithm(text: str, is_species: IsSpecies, need_unit: bool) -> Header | None:
    match = _LOGARITHM.fullmatch(text)
    header = _quantity(match["inner"] or match["bare"], is_species, need_unit) if match else None
    if not match or not header or (header.weak and not header.basis):
        return None
    kind, sign = match["kind"].lower().replace("_", ""), -1 if match["minus"] else 1
    header = header.each(partial(replace, base=sign * (math.e if kind in ("ln", "loge") else 10.0)))
    if kind == "log":
        bases = (partial(replace, base=sign * base) for base in (math.e, 10.0))
        return header.in_doubt("log could be ln or log10", *bases)
    return header


def _quantity(text: str, is_species: IsSpecies, need_unit: bool = True) -> Header | None:
    header = (
        reciprocal_temperature(*_take_power(text)[:2])
        or henry_constant(text, lambda rest: _measurement(rest, is_species, need_unit))
        or _on_another_basis(text, is_species)
        or _measurement(text, is_species, need_unit)
    )
    by_volume = BY_VOLUME.search(text) or (header and header.quantity == "x" and VOLUME_FRACTION.search(text))
    if header and header.quantity in ("x", "y") and by_volume:
        return header.unreadable(NEEDS_A_DENSITY)
    return header


def _coverage(stated: re.Match[str] | None, level: str | None = None) -> float | None:
    """The factor k, as it is stated or from a level of confidence in per cent."""
    if stated and stated[1]:
        return float(stated[1])
    level = level or (stated[2] if stated else None)
    return coverage_factor(float(level)) if level else None


def _uncertainty(text: str, is_species: IsSpecies) -> Header | None:
    stated = _COVERAGE.search(text, 4)
    text = text.replace(stated[0], " ").strip() if stated else text
    power = _POWER.match(text)
    factor, text = (power[0], text[power.end() :].lstrip(" *·×_")) if power else ("", text)
    if trailing := _TRAILING_UNCERTAINTY.fullmatch(text):
        text = f"u({trailing[1]}){trailing[2]}"
    match = _UNCERTAINTY.fullmatch(text)
    if not match:
        return None
    inner, rest = match["inner"] or "", match["rest"]
    ratio = re.match(rf" ?/ ?{re.escape(inner)}(?!\w)", rest, re.IGNORECASE) if inner else None
    rest, marked = re.subn(r"(?i)(?<![^\W_])rel(?:ative)?(?![^\W_])", "", rest[ratio.end() if ratio else 0 :])
    whole = f"{factor} {inner} {rest}".strip()
    header = _logarithm(whole, is_species, False) or _quantity(whole, is_species, need_unit=False)
    if header is None or (header.weak and not header.basis):
        return None
    given = _coverage(stated, match["level"])
    relative = bool(ratio or marked or match["before"] or match["after"] or match["last"])
    if relative and header.unit not in ("", "%"):
        header = header.unreadable(f"a relative uncertainty cannot be in {header.unit}")
    capital = match["symbol"] == "U" and not given
    return header.each(partial(replace, coverage=given or 1.0, relative=relative, capital=capital))


def parse_header(text: str, is_species: IsSpecies = known.is_formula) -> Header | None:
    """What a header means, or None if it names nothing that we read.

    >>> header = parse_header("10^4 y_CO2")
    >>> header.quantity, header.scale, header.species
    ('y', 0.0001, 'CO2')
    >>> parse_header("Temperature").problem
    'it has no unit'
    """
    if len(text) > _LONGEST:
        return None
    text = _clean(text)
    if text.startswith(BESIDE) and text[1:].strip():
        stated = _COVERAGE.match(text[1:].strip())
        parent = parse_header(text[1:].strip()[stated.end() if stated else 0 :], is_species)
        beside = partial(replace, coverage=_coverage(stated) or 1.0, beside=True)
        return parent.each(beside) if parent and not parent.coverage else None
    return _of_one_of_two_liquids(text, is_species) or _any(text, is_species)


def _any(text: str, is_species: IsSpecies) -> Header | None:
    return _uncertainty(text, is_species) or _logarithm(text, is_species, True) or _quantity(text, is_species)


def _of_one_of_two_liquids(text: str, is_species: IsSpecies) -> Header | None:
    if not (mark := _WHICH_LIQUID.search(text)):
        return None
    header = _any(f"{text[: mark.start()]} {text[mark.end() :]}".replace(" )", ")").strip(), is_species)
    if header is None or header.quantity != "x":
        return None
    return header.each(partial(replace, quantity=f"x_{mark[1] or mark[2]}", weak=False))


def taken_as(name: str, text: str) -> Header | None:
    """What a header that names no quantity would mean if it were of this one. Its own words are a doubt."""
    header = parse_header(f"{name} {text}", lambda word: False)
    if header is None or header.name != name:
        return None
    return doubts.with_unknown_words(header, _clean(text)) if header.species else header

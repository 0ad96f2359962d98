"""Parameters and formulas as a paper prints them."""

import re
from collections.abc import Callable, Iterable
from itertools import permutations

from phasefit.data.display import printed
from phasefit.data.quantities import QUANTITIES
from phasefit.declarations import qualified

_LOW = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
# Patterns of a whole name. Digits in what they give become subscripts.
_SYMBOLS = {
    r"eps(\d+)": r"ε\1/k",
    "eps12_over_rule": "ε12 over the rule",
    r"sigma(\d+)": r"σ\1",
    r"omega(\d)": r"ω\1",
    r"([abckABqr]|Tc|pc|Tm)(\d{1,2})": r"\1\2",
    r"([abk](?:12|21))_slope": r"d\1/dT",
    r"([abk](?:12|21))_curve": r"curvature of \1",
    "alpha": "α",
    "lam": "λ",
    "gamma([TV])": r"γ(\1)",
    "beta([TV])": r"β(\1)",
    r"Hfus(\d)": r"enthalpy of fusion ΔH\1",
    r"dCp(\d)": r"ΔCp\1",
    r"psub_scale(\d?)": r"sublimation-pressure factor\1",
    r"psub_slope(\d?)": r"sublimation-pressure slope\1",
    r"psat_scale(\d)": r"vapour-pressure factor\1",
    r"psat_slope(\d)": r"vapour-pressure slope\1",
    r"psat_beyond(\d)": r"vapour-pressure slope beyond the range\1",
    r"K_dimer(\d?)": r"dimerisation constant K\1",
    r"H_dimer(\d?)": r"enthalpy of dimerisation ΔH\1",
    "vs_scale": "solid-volume factor",
    "extra_scatter": "extra scatter",
    "([Tx])_eutectic": r"eutectic \1",
    "k": "k",
}


def symbol(name: str) -> str:
    """
    >>> symbol("eps12_CO2_H2"), symbol("k12_slope"), symbol("psub_scale"), symbol("my_own")
    ('ε₁₂/k (CO₂, H₂)', 'dk₁₂/dT', 'sublimation-pressure factor', 'my_own')
    >>> symbol("k12_slope_CO2_N2")
    'dk₁₂/dT (CO₂, N₂)'
    """
    readings = [
        (match["of"] or "", match.expand(form))
        for pattern, form in _SYMBOLS.items()
        if (match := re.fullmatch(pattern + r"(?:_+(?P<of>.+))?", name))
    ]
    if not readings:
        return name
    whose, text = min(readings, key=lambda reading: len(reading[0]))
    owners = ", ".join(map(formula, re.split(r"_+(?=[A-Z])", whose)))
    return text.translate(_LOW) + (f" ({owners})" if whose else "")


def formula(name: str) -> str:
    """
    >>> formula("CO2"), formula("C2H6"), formula("R23"), formula("1-butanol")
    ('CO₂', 'C₂H₆', 'R23', '1-butanol')
    """
    return name.translate(_LOW) if re.fullmatch(r"(?!R\d|C\d+$)(?:[A-Z][a-z]?\d*)+", name) else name


def wording(names: Iterable[str], species: Iterable[str | None]) -> Callable[[str], str]:
    """What puts symbols for these names in a text, except in a command or the name of a file."""
    words = {name: formula(name) for name in species if name}
    pairs = {
        qualified(stem, pair): f"{symbol(stem)}({formula(pair[0])}, {formula(pair[1])})"
        for pair in permutations(words, 2)
        for stem in ("a", "b", "k", "alpha")
    }
    words |= {name: pairs.get(name) or symbol(name) for name in names}
    listed = "|".join(re.escape(word) for word in sorted(words, key=len, reverse=True)) or "(?!)"
    pattern = re.compile(rf"(?<![\w/.=-])(?<!--free )(?<!--set )(?:{listed})(?![\w/=-]|\.\w)")
    return lambda text: pattern.sub(lambda match: words[match[0]], text)


def axis_label(quantity: str, unit: str, solute: str = "", is_short: bool = False) -> str:
    """A short one has no words."""
    symbol = QUANTITIES[quantity].symbol if quantity in QUANTITIES else ""
    name = symbol.format(solute).removesuffix("()") or quantity
    name = quantity if is_short and " " in name else name
    unit = printed(unit).replace("mol/mol", "")
    return f"{name} / ({unit})" if "/" in unit else f"{name} / {unit}" if unit else name

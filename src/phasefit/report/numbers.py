"""Numbers as a paper prints them: rounded to their uncertainty, with their unit. NaN is one that is not defined."""

import math
from collections.abc import Sequence

from phasefit.data.display import per_cent, significant

MISSING = "–"
# How many times finer than its total uncertainty a number is printed, at most. A fitted parameter gets a digit
# more than a result does, since it is typed into a model.
OF_A_RESULT, OF_A_PARAMETER = 5.0, 100.0


def number(value: float | None, digits: int = 4) -> str:
    if value is None or not math.isfinite(value):
        return MISSING
    return significant(value, digits)


def signed(value: float, digits: int) -> str:
    return ("+" if value > 0 else "") + number(value, digits)


def resolution(error: float, finest: float) -> float:
    """What a value is rounded to: its error, unless that is finer than is worth printing."""
    return finest if finest > error else error


def rounded(values: Sequence[float], error: float, size: float = 0.0) -> tuple[list[str], str]:
    """Values to the place of an error's second digit, and the power of ten that suits their `size`."""
    sizes = [abs(value) for value in values if math.isfinite(value)]
    if not 0 < error < math.inf or not sizes:
        return [number(value, 5) for value in values], ""
    leading = math.floor(math.log10(max(abs(size or max(sizes)), error)))
    power = 0 if -4 <= leading <= 5 else leading
    places = min(1 - math.floor(math.log10(float(f"{error:.1e}"))) + power, 12)
    texts = [
        f"{round(v / 10**power, places) + 0.0:.{max(places, 0)}f}" if math.isfinite(v) else MISSING
        for v in values
    ]
    return texts, f"e{power}" if power else ""


def plus_minus(value: float, error: float, unit: str = "", finest: float = 0.0) -> str:
    """
    >>> plus_minus(43.634871, 1.2e-5, "K", finest=0.15)
    '43.63 ± <0.01 K'
    >>> plus_minus(89.776, 0.893, "K"), plus_minus(5.19e-37, 9.96e-38), plus_minus(11834.0, 287.0)
    ('89.78 ± 0.89 K', '(5.2 ± 1.0)e-37', '11830 ± 290')
    """
    if not error > 0 or math.isnan(value):
        (centre,), power = rounded([value], finest)
        return f"{centre}{power} {unit}".strip()
    (centre, spread), power = rounded([value, error], resolution(error, finest))
    if spread != MISSING and float(spread) == 0:
        spread = f"<{spread[:-1]}1" if "." in spread else number(error / float(f"1{power}"), 1)
    return f"({centre} ± {spread}){power} {unit}".strip() if power else f"{centre} ± {spread} {unit}".strip()


def error_alone(value: float, error: float) -> str:
    """As `plus_minus` would show it.

    >>> error_alone(89.776, 2.96), error_alone(5.19e-37, 9.96e-38)
    ('3.0', '1.0e-37')
    """
    (_, spread), power = rounded([value, error], error)
    return spread if spread == MISSING else spread + power


def span(ends: Sequence[float] | None, error: float = math.nan, unit: str = "") -> str:
    """
    >>> span([88.004, 91.53], 0.893, "K")
    '88.00 to 91.53 K'
    """
    if ends is None or all(map(math.isnan, ends)):
        return MISSING
    low, high = ends
    middle = 0.0 if math.isnan(low + high) else (low + high) / 2
    texts, power = rounded(ends, (high - low) / 4 if math.isnan(error) else error, middle)
    return f"{' to '.join('unbounded' if text == MISSING else text + power for text in texts)} {unit}".strip()


def percent(share: float) -> str:
    """
    >>> percent(0.0136), percent(1.5)
    ('1.4 %', '150 %')
    """
    return MISSING if math.isnan(share) else per_cent(share)


def chance(p: float) -> str:
    return MISSING if math.isnan(p) else "< 0.001" if p < 0.001 else f"{p:.2g}"

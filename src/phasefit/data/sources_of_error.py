"""The systematic errors that the total uncertainty adds up. docs/uncertainty.md describes each."""

from enum import Enum
from typing import Literal

Part = Literal["discrepancy", "laboratory", "constants"]
PARTS: tuple[Part, ...] = ("discrepancy", "laboratory", "constants")


class Shape(Enum):
    FIXED = "a known function of the conditions, with a normal amplitude"
    SMOOTH = "that, times a smooth random function"
    EXPECTED = "that, with a positive amplitude, so that it moves the mean"
    FACTOR = "a factor on the sizes of others"
    YARDSTICK = "no part of the total: a size that a fit or a parameter is held against"


class Source(Enum):
    """Its name in the table of priors, its part of the total, and its shape."""

    # Added to an observable.
    SMOOTH = "smooth", "discrepancy", Shape.SMOOTH
    DEPARTURE = "departure", "discrepancy", Shape.SMOOTH
    # Added to a fluid's Gibbs energy.
    EXCESS = "excess energy", "discrepancy", Shape.FIXED
    RIPPLE = "ripple", "discrepancy", Shape.SMOOTH
    SLOPE = "slope in T", "discrepancy", Shape.FIXED
    SLOPE_BESIDE_UNIFAC = "slope in T beside UNIFAC", "discrepancy", Shape.FIXED
    CURVATURE = "curvature in T", "discrepancy", Shape.FIXED
    BEYOND = "beyond the fitted T", "discrepancy", Shape.SMOOTH
    UNIFAC = "trust in UNIFAC", "discrepancy", Shape.EXPECTED
    DENSITY = "density", "discrepancy", Shape.FIXED
    VOLUME = "excess volume", "discrepancy", Shape.FIXED
    PURE_MISS = "miss of a vapour pressure", "discrepancy", Shape.EXPECTED
    HENRY_MISS = "miss of a Henry constant", "discrepancy", Shape.EXPECTED
    # Shared by the rows of one laboratory.
    OFFSET = "offset", "laboratory", Shape.FIXED
    ANALYSIS = "offset in a fraction", "laboratory", Shape.FIXED
    SHARED_SCATTER = "shared scatter", "laboratory", Shape.FIXED
    THERMOMETER = "thermometer", "laboratory", Shape.FIXED
    COMPOSITION = "composition", "laboratory", Shape.FIXED
    COMPOSITION_BY_ENDS = "composition by the ends", "laboratory", Shape.FIXED  # a family has one of the two
    PURITY = "purity", "laboratory", Shape.FIXED
    DRIFT = "drift", "laboratory", Shape.SMOOTH
    ANALYSIS_DRIFT = "drift in a fraction", "laboratory", Shape.SMOOTH
    TRACE_DRIFT = "drift in a trace", "laboratory", Shape.SMOOTH
    NEWCOMER = "another laboratory", "laboratory", Shape.FACTOR
    # Of what the fit left fixed.
    HELD = "held constants", "constants", Shape.FIXED
    VAPOUR_PRESSURE = "vapour pressure", "constants", Shape.FIXED
    # Some mixtures are harder than others, for models and laboratories alike.
    DIFFICULTY = "difficulty", "discrepancy", Shape.FACTOR
    # How far one laboratory's rows usually lie from another's curve, over a careful one's offset.
    AGREEMENT = "agreement", "laboratory", Shape.YARDSTICK
    # How far a parameter usually lies from its default.
    NRTL_A = "a12 and a21", "constants", Shape.YARDSTICK
    NRTL_ALPHA = "alpha", "constants", Shape.YARDSTICK
    K_SLOPE = "k12_slope", "constants", Shape.YARDSTICK
    HURON_VIDAL_K = "k12 of Huron-Vidal", "constants", Shape.YARDSTICK
    HURON_VIDAL_B = "b12 and b21 of Huron-Vidal", "constants", Shape.YARDSTICK
    HURON_VIDAL_A = "a12 and a21 of Huron-Vidal", "constants", Shape.YARDSTICK
    UNLISTED_PAIR = "k12 of an unlisted pair", "constants", Shape.YARDSTICK
    TIE_LINES = "a pair in tie lines over its scale", "constants", Shape.YARDSTICK
    # Of ln gamma at infinite dilution: what UNIFAC misses, over hypot(1, its value); and the whole of it.
    MISS_OF_UNIFAC = "miss of UNIFAC", "constants", Shape.YARDSTICK
    WITHOUT_UNIFAC = "ln gamma without UNIFAC", "constants", Shape.YARDSTICK

    def __init__(self, label: str, part: Part, shape: Shape) -> None:
        self.label, self.part, self.shape = label, part, shape

"""The forms that `--model auto` tries, from the simplest up. A kind of measurement chooses among these ladders."""

from collections.abc import Mapping
from typing import NamedTuple

from phasefit.data.sources_of_error import Source


class Form(NamedTuple):
    """A model with its options, and what is free beside its usual parameters.

    Each of those has the learned width of its prior, or None to keep its own uncertainty.
    """

    model: str
    added: Mapping[str, Source | None] = {}
    options: Mapping[str, str] = {}


_SLOPE = {"k12_slope": Source.K_SLOPE}
_ALPHA = {"alpha": Source.NRTL_ALPHA}
_ENTROPY = {"a12": Source.NRTL_A, "a21": Source.NRTL_A}
_HURON_VIDAL = {"mixing": "huron-vidal"}
_HEAT_CAPACITY = {"b12_curve": None, "b21_curve": None}
_SOLID = {"psub_scale": None, "psub_slope": None}

ACTIVITY = (Form("nrtl"), Form("wilson"), Form("nrtl", _ALPHA), Form("nrtl", _ALPHA | _ENTROPY))
TWO_LIQUIDS = (
    Form("nrtl"),
    Form("uniquac"),
    Form("nrtl", _ALPHA),
    Form("nrtl", _HEAT_CAPACITY),
    Form("uniquac", _HEAT_CAPACITY),
)
TIE_LINES = TWO_LIQUIDS[:3]
TIE_LINES_IN_T = (Form("nrtl", _ENTROPY), Form("nrtl", _ALPHA | _ENTROPY))
HURON_VIDAL = Form("tc-pr", options=_HURON_VIDAL)
CUBIC = (
    Form("peng-robinson"),
    Form("tc-pr"),
    Form("tc-pr", _SLOPE),
    HURON_VIDAL,
    Form("tc-pr", _SLOPE, _HURON_VIDAL),
)
SOLID_IN_A_FLUID = (
    Form("peng-robinson"),
    Form("lj-virial"),
    Form("peng-robinson", _SLOPE),
    Form("peng-robinson", _SLOPE | _SOLID),
)
SOLID_IN_A_LIQUID = (Form("nrtl"), Form("wilson"), Form("nrtl", _ENTROPY))
BY_DENSITY = (Form("chrastil"), Form("mendez-santiago-teja"))

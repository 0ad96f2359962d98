import pytest
from hypothesis import given
from hypothesis import strategies as st

from phasefit.data import units
from phasefit.errors import InputError

ALL = [(si, ours, others) for si, group in units.SPELLINGS.items() for ours, others in group.items()]


@pytest.mark.parametrize(
    ("value", "unit", "si"),
    [
        (-80, "°C", 193.15),
        (32, "deg F", 273.15),
        (491.67, "°R", 273.15),
        (760, "Torr", 101325),
        (760, "mm Hg", 101325.0144),
        (1, "ATM", 101325),
        (1, "psia", 6894.757293),
        (1, "bar(g)", 201325),
        (0, "psig", 101325),
        (100, "kPag", 201325),
        (1, "kgf/cm2", 98066.5),
        (1, "Mpa", 1e6),
        (1, "mPa", 1e-3),
        (1, "cm³/mol", 1e-6),
        (1, "cc/mol", 1e-6),
        (1, "dm3 mol-1", 1e-3),
        (1, "mol %", 0.01),
        (1, "µmol/mol", 1e-6),
        (1, "ppb", 1e-9),
        (1, "erg cm3", 1e-13),
    ],
)
def test_values_in_si(value, unit, si):
    assert units.to_si(value, unit) == pytest.approx(si, rel=1e-9, abs=0)


def test_every_spelling_has_its_dimensions():
    for si, ours, others in ALL:
        assert units.compatible(ours, si), ours
        assert {units.spelling(other) for other in (ours, *others)} == {ours}


@given(st.floats(1, 1e4), st.sampled_from([ours for _, ours, _ in ALL]))
def test_round_trip(value, unit):
    assert units.from_si(units.to_si(value, unit), unit) == pytest.approx(value)


def test_a_difference_takes_no_offset():
    assert units.to_si(0.9, "degF", difference=True) == pytest.approx(0.5)
    assert units.read_quantity("1 barg", "Pa", "p", difference=True) == pytest.approx(1e5)


@pytest.mark.parametrize("unit", ["mpa", "MPA", "9**9**9", "m**99999", "bogus", "K + K"])
def test_refused_units(unit):
    with pytest.raises(InputError, match="unit"):
        units.to_si(1, unit)


@pytest.mark.parametrize(
    ("text", "si", "message"),
    [
        ("190", "K", "no unit"),
        ("190 bar", "K", "cannot be converted"),
        ("1,5 bar", "Pa", "p:"),
        ("5 mg/kg", "", "not a mole fraction"),
        ("1e999 K", "K", "cannot read"),
    ],
)
def test_refused_values(text, si, message):
    with pytest.raises(InputError, match=message):
        units.read_measured(text, si, "p")


@pytest.mark.parametrize("unit", units.USUAL_FACTORS)
def test_the_usual_factors_are_pints(unit):
    assert units._linear(unit)[:2] == pytest.approx((units.USUAL_FACTORS[unit], 0), rel=1e-14, abs=0)

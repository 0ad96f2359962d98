"""Henry constants in water, against the guideline's own check values, which are second-hand."""

import numpy as np
import pytest

from phasefit import find_species
from phasefit.species.henry import henry_constant

# ln(kH / GPa) at 300, 400, 500 and 600 K, from IAPWS G7-04.
CHECKS = {
    "He": (2.6576, 2.1660, 1.1973, -0.1993),
    "Ne": (2.5134, 2.3512, 1.5952, 0.4659),
    "Ar": (1.4061, 1.8079, 1.1536, 0.0423),
    "Kr": (0.8210, 1.4902, 0.9798, 0.0006),
    "Xe": (0.2792, 1.1430, 0.5033, -0.7081),
    "H2": (1.9702, 1.8464, 1.0513, -0.1848),
    "N2": (2.1716, 2.3509, 1.4842, 0.1647),
    "O2": (1.5024, 1.8832, 1.1630, -0.0276),
    "CO": (1.7652, 1.9939, 1.1250, -0.2382),
    "CO2": (-1.7508, -0.5450, -0.6524, -1.3489),
    "H2S": (-2.8784, -1.7083, -1.6074, -2.1319),
    "CH4": (1.4034, 1.7946, 1.0342, -0.2209),
    "C2H6": (1.1418, 1.8495, 0.8274, -0.8141),
    "SF6": (3.1445, 3.6919, 2.6749, 1.2402),
}


@pytest.mark.parametrize("gas", CHECKS)
def test_the_check_values(gas):
    found = henry_constant(find_species(gas), find_species("water")).at(np.array([300.0, 400, 500, 600]))
    assert np.log(found / 1e9) == pytest.approx(CHECKS[gas], abs=5e-4)


def test_other_gases_and_other_solvents_have_none():
    assert henry_constant(find_species("propane"), find_species("water")) is None
    assert henry_constant(find_species("CH4"), find_species("methanol")) is None

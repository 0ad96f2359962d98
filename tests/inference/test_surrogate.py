"""Sampling through a polynomial, and in straightened coordinates, against answers that use neither."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import phasefit
from phasefit.data.conditions import Conditions
from phasefit.inference import surrogate
from phasefit.inference.straightening import Straightening

PAIR = {"solute": "CO2", "solvent": "C5H12"}


def test_the_posterior_is_that_of_quadrature(bubble_points, co2_pentane):
    """With the scatter integrated out under its 1/s prior, the density is the sum of squares to the power -n/2."""
    k12 = np.linspace(0.1, 0.14, 161)
    at = Conditions({"T": bubble_points["T (°C)"] + 273.15, "x": bubble_points["x"]})
    p = phasefit.make_model("peng-robinson", "CO2", "C5H12").compute("p_bubble", at, {"k12": k12[:, None]})
    density = (np.log(p / 1e5 / bubble_points["p/bar"].to_numpy()) ** 2).sum(axis=1) ** -6.0
    mean = np.average(k12, weights=density)
    sd = np.sqrt(np.average((k12 - mean) ** 2, weights=density))
    found = co2_pentane.info
    assert found["emulation"]["used"] and found["emulation"]["calls"] < 500
    assert found["parameters"]["k12"]["mean"] == pytest.approx(mean, abs=0.1 * sd)
    assert found["parameters"]["k12"]["sd"] == pytest.approx(sd, rel=0.1)


@pytest.mark.long
def test_a_polynomial_that_fails_its_check_is_not_used(bubble_points, co2_pentane, monkeypatch):
    exact = surrogate.Polynomial.__call__
    monkeypatch.setattr(surrogate.Polynomial, "__call__", lambda self, points: exact(self, 1.02 * points))
    found = phasefit.fit(bubble_points, **PAIR, ess=400)
    assert not found.info["emulation"]["used"]
    own, other = (each.info["parameters"]["k12"] for each in (found, co2_pentane))
    assert own["mean"] == pytest.approx(other["mean"], abs=0.2 * other["sd"])


@given(st.integers(0, 999))
def test_straightening_makes_a_banana_round_and_keeps_volumes(seed):
    along, across, other = np.random.default_rng(seed).uniform(-1.7, 1.7, (3, 2000))
    draws = np.column_stack([3 * along, 0.3 * along**2 + 0.02 * across, other])
    change = Straightening(draws, np.array([True, True, False]), np.ones(3))
    straight = change.straight(draws)
    assert change.bent(straight) == pytest.approx(draws)
    assert abs(np.corrcoef(straight[:, 1], across)[0, 1]) > 0.95
    volumes = [
        np.linalg.det(change.bent(point + 1e-6 * np.eye(3)) - change.bent(point[None]))
        for point in straight[:3]
    ]
    assert np.divide(volumes, volumes[0]) == pytest.approx(1, rel=1e-4)

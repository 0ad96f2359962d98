"""Sampling through a polynomial, and in straightened coordinates, against answers that use neither."""

import numpy as np
import pandas as pd
import pytest

import phasefit
from phasefit.data.conditions import Conditions
from phasefit.inference import sampling
from phasefit.inference.least_squares import least_squares, settle
from phasefit.inference.polynomial import Polynomial
from phasefit.inference.straightening import on_separate_ridges
from phasefit.inference.surrogate import from_the_highest, through_surrogate
from phasefit.studies.sources import gather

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
    exact = Polynomial.__call__
    monkeypatch.setattr(Polynomial, "__call__", lambda self, points: exact(self, 1.02 * points))
    found = phasefit.fit(bubble_points, **PAIR, ess=400)
    assert not found.info["emulation"]["used"]
    own, other = (each.info["parameters"]["k12"] for each in (found, co2_pentane))
    assert own["mean"] == pytest.approx(other["mean"], abs=0.2 * other["sd"])


def problem_of(function, z):
    frame = pd.DataFrame({"t": np.arange(len(z), dtype=float), "z": z, "u_z": 1.0})
    return gather([frame], {"model": phasefit.model("z")(function), "noise": "stated"}).resolved().problem()


def drawn(problem):
    chains, check = through_surrogate(problem, least_squares(problem), sampling.Target())
    assert check.passed and not chains.shortfalls
    return [item.prior.value(chains.draws[..., i].ravel()) for i, item in enumerate(problem.free)]


def test_a_jump_does_not_defeat_it():
    """The density is normal, but e^2 times as high below a = 0.5."""

    def step(t, a=0.1):
        return np.where(t == 0, a, 2.0 * (a > 0.5) * (t == 1))

    (a,) = drawn(problem_of(step, np.zeros(3)))
    above = 0.30854 * np.exp(-2)
    assert (a > 0.5).mean() == pytest.approx(above / (above + 0.69146), abs=0.012)


@pytest.mark.long
def test_a_thin_curved_ridge_whose_width_varies_is_sampled_exactly():
    """Given a and b, c is normal with a width that goes as exp(-a / 3). That makes a's mean -1/3."""

    def ridge(t, a=0.1, b=0.1, c=0.1):
        return np.where(t == 0, a, np.where(t == 1, b, (t == 2) * 50 * np.exp(a / 3) * (c - a * b / 2)))

    a, b, c = drawn(problem_of(ridge, np.zeros(4)))
    across = 50 * np.exp(a / 3) * (c - a * b / 2)
    assert [a.mean(), b.mean(), across.mean()] == pytest.approx([-1 / 3, 0, 0], abs=0.06)
    assert [a.std(), b.std(), across.std()] == pytest.approx([1, 1, 1], rel=0.05)


@pytest.mark.long
def test_two_straightened_modes_have_their_shares():
    """They are equally high, and that at a = 2 is 1.5 / 0.5 times as narrow in c."""

    def twins(t, a=1.5, b=0.1, c=0.1):
        across = 30 * (1 + a / 4) * (c - b * b / 4)
        return np.where(t == 0, 5 * (a * a - 4), np.where(t == 1, b, (t == 2) * across))

    a, _, _ = drawn(problem_of(twins, np.zeros(4)))
    assert (a > 0).mean() == pytest.approx(0.25, abs=0.025)


def test_a_polynomial_has_no_false_zero_far_from_its_points():
    """Its plain fit to a residual that is nowhere under 1 crosses zero there."""
    points, wide = np.linspace(-1, 1, 27)[:, None], np.linspace(-6, 6, 4001)[:, None]
    polynomial = Polynomial(points)
    polynomial.fit(points, 1 + np.abs(points), np.ones(len(points)))
    assert polynomial.combined(wide, polynomial.coefficients).min() < 0
    assert np.abs(polynomial(wide)).min() > 0.9


def test_a_higher_optimum_that_the_draws_find_takes_over():
    """The fit starts in a shallow dip at a = 0, and the data are met only at a = 3."""

    def dips(t, a=0.1):
        return np.where(t == 0, a / 1.5, (t == 1) * 4 * (1 - np.exp(-((a - 3) ** 4))))

    problem = problem_of(dips, np.zeros(3))
    missed = least_squares(problem, starts=1)
    optimum, chains, _ = from_the_highest(problem, missed, sampling.Target(), None, None)
    assert problem.scope(missed.point)["a"] == pytest.approx(0, abs=0.01)
    grid = np.linspace(-8, 8, 4001)
    density = np.exp(-(dips(0, grid) ** 2 + dips(1, grid) ** 2) / 2)
    assert problem.scope(optimum.point)["a"] == pytest.approx(grid[density.argmax()], abs=0.02)
    assert problem.free[0].prior.value(chains.draws).mean() == pytest.approx(
        grid @ density / density.sum(), abs=0.05
    )


@pytest.mark.parametrize(("barrier", "charts"), [(0.5, 1), (50.0, 2)])
def test_two_optima_share_a_chart_unless_a_barrier_parts_them(barrier, charts):
    def rippled(t, a=0.1, b=0.1, c=1.0):
        return np.where(t == 0, a, np.where(t == 1, b, (t == 2) * barrier * (c * c - 1)))

    problem = problem_of(rippled, np.zeros(4))
    first, second = (settle(problem, problem.coordinates({"a": 0, "b": 0, "c": c})) for c in (1.0, -1.0))
    first.others = [second]
    assert len(on_separate_ridges(problem, first)) == charts


@pytest.mark.long
def test_a_chain_through_the_polynomial_resumes(bubble_points, tmp_path, monkeypatch):
    def stop(stage, done, total):
        if any(tmp_path.rglob("*.npz")):
            raise KeyboardInterrupt

    monkeypatch.setattr(sampling, "SAVE_EVERY", -1)
    settings = {**PAIR, "ess": 9000, "report": False}
    with pytest.raises(KeyboardInterrupt):
        phasefit.fit(bubble_points, out=tmp_path / "out", progress=stop, **settings)
    resumed = phasefit.fit(bubble_points, out=tmp_path / "out", **settings)
    assert resumed.info["emulation"]["used"] and resumed.info["sampler"]["resumed_at_step"]
    assert resumed.draws().equals(phasefit.fit(bubble_points, **settings).draws())

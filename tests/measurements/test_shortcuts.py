"""The solvers' quick ways against their slow ones."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize

import phasefit
from phasefit.data.conditions import Conditions
from phasefit.solvers import saturated_feed
from phasefit.solvers.coexistence.equations import P, X, Y
from phasefit.solvers.coexistence.warm import Solver
from phasefit.solvers.phase_share import phase_share


@given(st.integers(0, 9999))
def test_the_phase_share_is_brents_root(seed):
    random = np.random.default_rng(seed)
    z = random.dirichlet(np.full(4, 0.4)) + 1e-9
    rise = np.expm1(np.array([1, -1, 1, -1]) * random.exponential(3, 4))
    poles = -1 / rise.max(), -1 / rise.min()
    root = optimize.brentq(
        lambda share: (z * rise / (1 + share * rise)).sum(), *np.multiply(poles, 1 - 1e-14), xtol=1e-15
    )
    assert phase_share(z[:, None], rise[:, None])[0] == pytest.approx(root, rel=1e-9, abs=1e-12)


def test_a_saturated_feed_by_substitution_is_that_by_flashes(monkeypatch):
    model = phasefit.make_model("peng-robinson", "CO2", "CH4=0.9,C2H6=0.07,N2=0.03")
    T, p = (grid.ravel() for grid in np.meshgrid(np.linspace(120, 215, 12), [6e5, 18e5, 42e5]))
    with monkeypatch.context() as patch:
        patch.setattr(saturated_feed, "_by_flashes", lambda feed, target, ln_K: np.nan * target)
        quick = model.compute("y", Conditions({"T": T, "p": p}), {})
    monkeypatch.setattr(saturated_feed, "_by_substitution", lambda feed, target, ln_K: np.nan * target)
    assert quick == pytest.approx(model.compute("y", Conditions({"T": T, "p": p}), {}), rel=1e-6)


def test_a_path_ends_at_its_turning_point_whatever_it_was_aiming_for():
    model = phasefit.make_model("peng-robinson", "trifluoromethane", "carbon disulfide")
    at = Conditions({"T": 398.15, "x": [0.39, 0.4, 0.42, 0.45]})
    with np.errstate(all="ignore"):
        found = Solver(model.fluid).points(at, model.resolve({"k12": 0.21}))
    assert not found.solved.any()
    assert np.ptp(found.state[[P, X, Y]], axis=1) == pytest.approx(0, abs=2e-3)


@pytest.mark.parametrize("step", [1e-5, 1e-3])
def test_a_turning_point_moves_with_the_parameters_as_from_a_cold_start(step):
    model = phasefit.make_model("peng-robinson", "trifluoromethane", "carbon disulfide")
    at, warm = Conditions({"T": 398.15, "x": [0.45, 0.6]}), Solver(model.fluid)

    def end(solver, k12):
        with np.errstate(all="ignore"):
            found = solver.solve(at, model.resolve({"k12": k12}))
        return np.array([found.state[P], found.shortfall])

    here = end(warm, 0.21)
    rise = end(warm, np.array([[0.21 + step]]))[:, 0] - here
    assert np.abs(rise).min() > step / 10
    assert rise == pytest.approx(end(Solver(model.fluid), 0.21 + step) - here, rel=0.02)


def test_some_of_the_rows_just_solved_are_those_of_a_cold_start():
    model = phasefit.make_model("peng-robinson", "CO2", "C5H12")
    every = Conditions({"T": np.repeat([300.0, 400.0], 4), "x": np.tile([0.1, 0.4, 0.6, 0.9], 2)})
    some, k12 = Conditions({name: every[name][[7, 1, 5]] for name in every}), np.array([[0.1], [0.11]])
    model.compute("p_bubble", every, {"k12": k12})
    again, fresh = (
        each.compute("y", some, {"k12": k12})
        for each in (model, phasefit.make_model("peng-robinson", "CO2", "C5H12"))
    )
    assert np.isnan(fresh).sum() == 2 and again == pytest.approx(fresh, rel=1e-8, nan_ok=True)


def test_rows_in_another_order_and_with_other_parameters_are_those_of_a_cold_start():
    model = phasefit.make_model("peng-robinson", "CO2", "C5H12")
    T, x = np.repeat([300.0, 400.0], 4), np.tile([0.1, 0.4, 0.6, 0.9], 2)
    model.compute("p_bubble", Conditions({"T": T, "x": x}), {"k12": 0.1})
    again, fresh = (
        each.compute("p_bubble", Conditions({"T": T[:0:-1], "x": x[:0:-1]}), {"k12": 0.13})
        for each in (model, phasefit.make_model("peng-robinson", "CO2", "C5H12"))
    )
    assert np.isnan(fresh).sum() == 1 and again == pytest.approx(fresh, rel=1e-8, nan_ok=True)

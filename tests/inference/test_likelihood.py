"""The likelihood against scipy.stats, with the covariance of all the rows written out."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from phasefit.data.dataset import Dataset
from phasefit.declarations import System
from phasefit.inference.block import Block
from phasefit.inference.noise import Noise
from phasefit.inference.problem import Problem
from phasefit.models.base import property_of
from phasefit.models.user import as_model

SAMPLE = np.array([0, 0, 1, 2, 2, 2, 3, 4, 5, 5])
T = np.array([40.0, 45, 50, 42, 48, 55])[SAMPLE]
P = np.array([5e5, 5e5, 5e5, 2e6, 2e6, 2e6])[SAMPLE]
U_T, U_P = 0.2, 2e4
STATED = np.linspace(0.02, 0.06, len(SAMPLE))
SAME = np.equal.outer(SAMPLE, SAMPLE)


def solubility(T, p, heat=800.0):
    return 1e9 * np.exp(-heat / T) / p


Y = solubility(T, P) * np.exp(0.1 * np.random.default_rng(0).standard_normal(len(SAMPLE)))
BY_T, BY_P = 800 / T**2 * U_T, -U_P / P


def log_likelihood(noise, rows=slice(None), stated=STATED, **values):
    columns = {"T": T, "u_T": U_T, "p": P, "u_p": U_P, "y": Y, "u_y": stated * Y, "sample": SAMPLE}
    model = as_model(solubility)(System())
    dataset = Dataset("table", pd.DataFrame(columns).iloc[rows], units={"p": "bar"})
    problem = Problem([Block(dataset, model, property_of(model, "y"), noise)])
    problem.linearise(problem.start)
    assert problem.names == list(values)
    return problem.log_likelihoods(problem.coordinates(values)).sum()


def gaussian(curve, covariance):
    return pytest.approx(stats.multivariate_normal.logpdf(np.log(Y), np.log(curve), covariance), abs=1e-5)


def full_covariance(extra, by_T=BY_T, by_p=BY_P, stated=STATED):
    return np.diag(stated**2) + SAME * (np.outer(by_T, by_T) + np.outer(by_p, by_p) + extra**2)


@given(st.floats(770, 830), st.floats(0, 1), st.permutations(range(len(SAMPLE))))
def test_duplicates_share_the_errors_of_their_sample_in_any_row_order(heat, extra, order):
    found = log_likelihood(Noise(), order, heat=heat, extra_scatter=extra)
    assert found == gaussian(solubility(T, P, heat), full_covariance(extra))


def test_rows_can_be_independent():
    found = log_likelihood(Noise(duplicates=False), heat=805, extra_scatter=0.07)
    assert found == gaussian(solubility(T, P, 805), np.diag(np.diag(full_covariance(0.07))))


def test_stated_errors_alone():
    found = log_likelihood(Noise(carry=False, extra=False, duplicates=False), heat=805)
    assert found == gaussian(solubility(T, P, 805), np.diag(STATED**2))


def test_one_scatter_ignores_what_is_stated():
    found = log_likelihood(Noise(stated=False, carry=False, duplicates=False), heat=805, scatter=0.07)
    assert found == gaussian(solubility(T, P, 805), 0.07**2)


def test_duplicates_give_the_repeatability_when_none_is_stated():
    spread = np.log(Y) - pd.Series(np.log(Y)).groupby(SAMPLE).transform("mean")
    pooled = np.full(len(Y), np.sqrt((spread**2).sum() / 4))
    found = log_likelihood(Noise(), stated=np.nan, heat=805, extra_scatter=0.07)
    assert found == gaussian(solubility(T, P, 805), full_covariance(0.07, stated=pooled))


def test_student_t():
    sd = np.sqrt(np.diag(full_covariance(0.07)))
    expected = stats.t.logpdf(np.log(Y), 3.5, np.log(solubility(T, P, 805)), sd).sum()
    found = log_likelihood(Noise(tails=3.5, duplicates=False), heat=805, extra_scatter=0.07)
    assert found == pytest.approx(expected, abs=1e-5)


def test_a_scale_factor_for_each_isobar():
    factors = {"scale_5bar": 1.1, "scale_20bar": 0.8}
    found = log_likelihood(Noise(scale="isobar"), heat=805, **factors, extra_scatter=0.07)
    assert found == gaussian(solubility(T, P, 805) * np.where(P < 1e6, 1.1, 0.8), full_covariance(0.07))


def test_a_background_adds_to_the_model_and_flattens_its_slopes():
    # The slopes are taken at the start, where the background is half the least measurement.
    share = solubility(T, P) / (solubility(T, P) + Y.min() / 2)
    found = log_likelihood(Noise(background=True), heat=805, background=1.5, extra_scatter=0.07)
    assert found == gaussian(
        solubility(T, P, 805) + 1.5e-6, full_covariance(0.07, share * BY_T, share * BY_P)
    )


def test_a_scale_factor_integrates_to_a_fully_correlated_error(problem_of):
    frame = pd.DataFrame({"T_K": T, "p_Pa": P, "y": Y, "u_y": STATED * Y})
    noise = {"kind": "stated", "scale": "dataset", "scale_uncertainty": "8 %"}
    problem = problem_of(frame, model=solubility, free="none", noise=noise)
    ln_scale = np.linspace(-0.5, 0.5, 2001)
    density = np.exp(problem.log_posterior(problem.coordinates({"scale": np.exp(ln_scale)})))
    evidence = np.trapezoid(density, ln_scale) / (0.08 * np.sqrt(2 * np.pi))
    assert np.log(evidence) == gaussian(solubility(T, P), np.diag(STATED**2) + 0.08**2)


def test_a_batch_larger_than_one_call_equals_its_single_vectors(problem_of):
    problem = problem_of("ewald1955/table6")
    problem.linearise(problem.start)
    batch = problem.start + 0.05 * np.random.default_rng(0).standard_normal((9000, 2))
    singles = [problem.log_likelihoods(point).sum() for point in batch[::1000]]
    assert problem.log_posterior(batch)[::1000] == pytest.approx(singles, rel=1e-8)


@pytest.mark.parametrize("tails", [1.0, 4.0])
def test_normal_errors_of_many_variances_make_up_the_tails(tails):
    z = np.array([0.5, 2.0, 12.0])
    mixed = stats.norm.cdf(z / np.sqrt(Noise(tails=tails).variance_factors(2001))).mean(axis=0)
    assert mixed == pytest.approx(stats.t.cdf(z, tails), abs=1e-4)


@pytest.mark.parametrize(("tails", "exact"), [(None, stats.norm()), (4.0, stats.t(4))])
def test_the_distribution_of_a_residual(tails, exact):
    noise, z = Noise(tails=tails), np.linspace(-5, 5, 21)
    assert noise.cdf(z) == pytest.approx(exact.cdf(z))
    assert noise.quantile(exact.cdf(z)) == pytest.approx(z, abs=1e-7)
    assert noise.deviance(z) ** 2 / 2 == pytest.approx(exact.logpdf(0) - exact.logpdf(z))
    assert stats.kstest(noise.draw(np.random.default_rng(0), (20_000,)), exact.cdf).pvalue > 0.001

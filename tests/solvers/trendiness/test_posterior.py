import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import kstest

from solvers.trendiness import KERNELS, SLOPE, Model, Posterior, draw_paths, fit_trendiness
from solvers.trendiness.problem import make_problem
from tests.support.trendiness import given, textbook_kernel, textbook_posterior, wavy

TIMES = np.array([-3, 0.7, 6.1, 12, 20.3, 26, 40])  # before, among, in the gap and after the data


@pytest.mark.parametrize("kernel", KERNELS)
def test_moments_are_finite_differences_of_the_textbook_posterior(kernel):
    t, y = wavy()
    variances = np.linspace(0, 0.2, len(t))
    h = 2e-3
    stencils = np.array([[0, 1, 0], [-0.5 / h, 0, 0.5 / h], [h**-2, -2 * h**-2, h**-2]])
    orders = 2 if kernel == "matern32" else 3

    moments = given(t, y, kernel, variances=variances).at(TIMES)

    for s, mean, covariance in zip(TIMES, moments.mean, moments.covariance, strict=True):
        m, C = textbook_posterior(kernel, t, y - 5, 0.09 + variances, s + np.array([-h, 0, h]))
        assert_allclose(mean[:orders], (stencils @ (m + 5))[:orders], atol=1e-5)
        expected = (stencils @ C @ stencils.T)[:orders, :orders]
        assert_allclose(covariance[:orders, :orders], expected, rtol=5e-3, atol=5e-4)


def test_rational_quadratic_with_a_huge_shape_is_the_squared_exponential():
    rq, se = (given(*wavy(), kernel, nu=1e6).at(TIMES) for kernel in ("rq", "se"))

    assert_allclose(rq.mean, se.mean, atol=1e-5)
    assert_allclose(rq.covariance, se.covariance, atol=1e-5)


@pytest.mark.parametrize("realtime", [False, True])
@pytest.mark.parametrize("mean", ["constant", "quadratic"])
@pytest.mark.parametrize("kernel", ["matern32", "matern52"])
def test_state_space_and_dense_agree_with_ties_gaps_and_forecasts(kernel, mean, realtime):
    t, y = wavy()
    data = {"variances": np.linspace(0, 0.05, len(t)), "weekdays": np.arange(len(t)) % 7}
    fast = fit_trendiness(t, y, Model(kernel, mean), **data).posterior
    problem = make_problem(fast.series, fast.model, dense=True)
    dense = Posterior(fast.series, fast.model, fast.parameters, problem)

    found, expected = (p.at(np.append(TIMES, t), realtime=realtime) for p in (fast, dense))

    orders = 2 if kernel == "matern32" else 3
    assert_allclose(found.mean[:, :orders], expected.mean[:, :orders], atol=1e-10)
    assert_allclose(
        found.covariance[:, :orders, :orders], expected.covariance[:, :orders, :orders], atol=1e-10
    )
    for errors in ("one_step_errors", "leave_one_out_errors"):
        assert_allclose(*(getattr(p.smoother, errors)() for p in (fast, dense)), atol=1e-10)


@pytest.mark.parametrize("kernel", ["rq", "matern52"])
def test_integrating_the_mean_out_is_a_very_wide_prior_on_it(kernel):
    t, y = wavy()
    fit = fit_trendiness(t, y, Model(kernel, "linear"))
    found = fit.parameters
    shape = {"alpha": found.alpha, "rho": found.rho, "nu": found.nu}

    mean, covariance = textbook_posterior(
        kernel, t, y, found.sigma**2, TIMES, extra=lambda a, b: 1e6 * (1 + np.outer(a, b)), **shape
    )

    moments = fit.posterior.at(TIMES)
    assert_allclose(moments.level, mean, rtol=1e-4)
    assert_allclose(moments.covariance[:, 0, 0], covariance.diagonal(), rtol=1e-3)


@pytest.mark.parametrize("kernel", KERNELS)
def test_tdi_is_a_probability_that_falls_as_the_threshold_rises(kernel):
    moments = given(*wavy(), kernel).at(TIMES)

    tdi = np.array([moments.tdi(u) for u in np.linspace(-50, 50, 201)])

    assert (np.diff(tdi, axis=0) <= 0).all()
    assert_allclose(tdi[[0, -1]].T, [[1, 0]] * len(TIMES), atol=1e-12)


@pytest.mark.parametrize(("kernel", "rate"), [("se", 3), ("rq", 3 + 3 / 1.5), ("matern52", 15)])
def test_far_from_the_data_the_indices_are_those_of_the_prior(kernel, rate):
    moments = given(*wavy(), kernel).at(1e5)

    assert_allclose(moments.tdi(), 0.5)
    assert_allclose(moments.local_eti(), np.sqrt(rate) / (np.pi * 2.5))


@pytest.mark.parametrize("kernel", KERNELS)
def test_tdi_is_calibrated_on_draws_from_the_prior(kernel):
    rng, t, h = np.random.default_rng(1), np.arange(12.0), 1e-3
    times = np.append(t, t[-1] + h)
    curves = rng.multivariate_normal(np.full(13, 5), textbook_kernel(kernel, times, times), 800)
    slopes = (curves[:, -1] - curves[:, -2]) / h
    ends = [given(t, f[:-1] + rng.normal(0, 0.3, 12), kernel).at(t[-1]) for f in curves]

    tdi = np.array([end.tdi()[0] for end in ends])
    ranks = [end.tdi(slope)[0] for end, slope in zip(ends, slopes, strict=True)]

    assert kstest(ranks, "uniform").pvalue > 0.01
    for band in (tdi < 0.3, (tdi >= 0.3) & (tdi < 0.7), tdi >= 0.7):
        error = np.sqrt((tdi * (1 - tdi))[band].sum()) / band.sum()
        assert abs((slopes > 0)[band].mean() - tdi[band].mean()) < 3 * error


@pytest.mark.parametrize("kernel", ["rq", "matern52"])
def test_paths_have_the_posterior_moments_and_their_own_slopes(kernel):
    posterior = fit_trendiness(*wavy(), Model(kernel, "linear")).posterior
    times = np.array([3, 12, 12.001, 27])

    paths = draw_paths(posterior, times, 20_000, np.random.default_rng(0))

    moments = posterior.at(times)
    assert_allclose(paths.level.std(axis=0), moments.sd(0), rtol=0.02)
    assert_allclose(paths.slope.std(axis=0), moments.sd(SLOPE), rtol=0.02)
    assert_allclose((paths.slope > 0).mean(axis=0), moments.tdi(), atol=0.012)
    assert_allclose((paths.level[:, 2] - paths.level[:, 1]) / 0.001, paths.slope[:, 1], atol=0.01)

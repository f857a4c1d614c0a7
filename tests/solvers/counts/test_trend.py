"""The filter against the Gaussian process written out, and the trend on known counts."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import multivariate_normal

from solvers.counts import fit_counts
from solvers.counts.kalman import Observed, log_likelihoods, smooth
from solvers.counts.reports import caught_up, unreported

DAYS = np.arange(90.0)
WEEKDAYS = np.arange(90) % 7


def daily(counts):
    n = len(counts)
    return fit_counts(np.arange(n * 1.0), 1.0 * counts, daily=True, weekdays=np.arange(n) % 7)


@pytest.mark.parametrize("seed", range(4))
def test_the_filter_and_smoother_are_the_gaussian_process(seed):
    random = np.random.default_rng(seed)
    t, z = random.choice([0.0, 1, 1, 1, 3], 40).cumsum(), random.normal(0, 0.3, 40)
    z[[0, 17, 39]] = np.nan
    days = t.astype(int) % 7 if seed % 2 else np.full(40, -1)
    data = Observed(t, z, random.uniform(0.01, 0.1, 40), random.uniform(0.2, 1, 40), days, 4.0)
    length, slope_sd, sigma, tau = model = np.array([20, 0.03, 0.1, 0.15])
    lag, rate, seen = t[:, None] - t, np.sqrt(5) / length, ~np.isnan(z)
    u, weekday = rate * np.abs(lag), 0.05 * np.exp(-np.abs(lag) / 120) * (seed % 2)
    trend = 100 + 3 * (slope_sd / rate) ** 2 * (1 + u + u * u / 3) * np.exp(-u)
    white = (data.sampling + sigma**2) / data.weights
    K = trend + tau**2 * np.exp(-np.abs(lag) / 4) + weekday * (days[:, None] == days)
    K = (K + np.diag(white))[np.ix_(seen, seen)]
    with_level = (trend + weekday / 7)[:, seen]
    with_slope = (-(slope_sd**2) * lag * (1 + u) * np.exp(-u))[:, seen]

    found, pull = smooth(data, model), np.linalg.solve(K, z[seen])

    assert_allclose(log_likelihoods(data, model[None]), multivariate_normal(cov=K).logpdf(z[seen]))
    assert_allclose(found.mean[:, :2].T, [with_level @ pull, with_slope @ pull], atol=1e-9)
    assert_allclose(found.noise[seen], white[seen] * pull, atol=1e-9)
    explained = (with_slope * np.linalg.solve(K, with_slope.T).T).sum(axis=1)
    assert_allclose(found.covariance[:, 1, 1], slope_sd**2 - explained, rtol=1e-6)


def test_a_report_after_silent_days_is_divided_among_them():
    counts = np.tile([0.0, 0, 300, 100, 100, 100, 100], 4)[2:]
    counts[0] = 100

    silent = unreported(counts)

    assert silent.tolist() == (counts == 0).tolist()
    assert_allclose(caught_up(counts, silent)[~silent], 100)


def test_zeros_among_small_counts_and_before_an_outbreak_are_real():
    assert not unreported(np.array([2.0, 0, 1, 3, 0, 0, 0, 0, 0, 0, 0, 0, 40, 90, 200])).any()


@pytest.mark.parametrize("seed", range(10))
def test_dumps_corrections_and_weekends_leave_the_growth_rate(seed):
    counts = np.random.default_rng(seed).poisson(
        200 * np.exp(0.03 * DAYS) * (1 - 0.5 * (WEEKDAYS > 4))
    )
    counts[[60, 86, 88]] = 8 * counts[60], -500, 6 * counts[88]

    trend = daily(counts)

    _, low, high = trend.band(1)[:, -1]
    assert 0 < low < 0.03 < high and trend.weights[[60, 88]].max() < 0.1
    assert_allclose(np.ptp(trend.weekday_effects), np.log(2), atol=0.1)


def test_a_long_series_is_followed_throughout_and_has_as_many_turns_as_waves():
    days = np.arange(1000.0)
    level = 7 + 2 * np.sin(days / 25)

    trend = daily(np.random.default_rng(0).poisson(np.exp(level)))

    assert_allclose(trend.moments.level, level, atol=0.12)
    assert trend.turns(days)[1][-1] == pytest.approx(13, abs=1)


def test_times_that_are_only_wanted_change_nothing():
    counts = 1.0 * np.random.default_rng(1).poisson(50, 30)
    padded = np.full(70, np.nan)
    padded[:60:2] = counts

    alone, among = fit_counts(DAYS[:30], counts), fit_counts(DAYS[:70] / 2, padded)

    assert_allclose(among.tdi()[:60:2], alone.tdi(), atol=1e-8)

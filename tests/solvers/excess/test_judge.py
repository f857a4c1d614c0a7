import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from scipy.stats import nbinom

from benchmarks.excess_simulation import WORLDS, rates
from solvers.excess import Calendar, judge
from solvers.excess.regression import regress
from solvers.excess.thresholds import _quantile

WEEKLY = Calendar.weekly()


def test_the_regression_maximises_the_weighted_poisson_likelihood():
    random, t, seasons = np.random.default_rng(0), np.linspace(-1, 0, 60), np.arange(60) % 3
    exposure, weights = random.uniform(1, 3, 60), random.uniform(0.2, 1, 60)
    y, X = random.poisson(exposure * np.exp(3 + t + seasons / 4)), np.c_[np.eye(3)[seasons], t]
    loss = lambda beta: weights @ (exposure * np.exp(X @ beta) - y * (X @ beta))  # noqa: E731
    beta = minimize(loss, [3, 3, 3, 0]).x
    mass = weights * exposure * np.exp(X @ beta)
    inverse = np.linalg.inv(X.T * mass @ X)

    fit = regress(t, seasons, y[:, None], exposure[:, None], weights[:, None], np.array([True]))

    assert_allclose([fit.rate[0], fit.variance[0]], [np.exp(beta[0]), inverse[0, 0]], rtol=1e-4)
    assert_allclose(fit.leverage[:, 0], mass * (X @ inverse * X).sum(axis=1), rtol=1e-4)


@pytest.mark.parametrize("alpha", [1e-6, 0.01, 0.2])
def test_a_threshold_is_the_negative_binomial_quantile(alpha):
    mean, dispersion = np.geomspace(0.01, 1e7, 50), np.resize([1.01, 2, 30], 50)
    expected = nbinom.ppf(1 - alpha, mean / (dispersion - 1), 1 / dispersion)

    assert_allclose(_quantile(mean, dispersion, alpha), expected, atol=0, rtol=1e-7)


def test_a_series_is_judged_by_its_own_past_alone():
    counts = WORLDS["Weekly, mean 30, dispersion 2"].draw(4)[0]
    counts[:200, 1] = counts[::3, 2] = np.nan

    together = judge(counts, 300, WEEKLY)

    alone = [judge(counts[:301, [j]], 300, WEEKLY).expected[0] for j in range(4)]
    assert_allclose(together.expected, alone, rtol=1e-6)
    assert together.is_seasonal.tolist() == [True, False, True, True]


def test_a_history_of_zeros_makes_any_case_an_alarm_and_no_history_none():
    counts = np.column_stack([np.zeros(300), np.full(300, np.nan)])

    assert_allclose(judge(counts, 299, WEEKLY).threshold, [0, np.nan])


@pytest.mark.parametrize("world", WORLDS)
def test_at_most_two_percent_of_ordinary_counts_alarm(world):
    assert rates(WORLDS[world], 150)[0, 0] <= 0.02


def test_most_excesses_of_four_standard_deviations_are_found():
    assert rates(WORLDS["Weekly, mean 30, dispersion 2"], 150)[0, 1] >= 0.85

"""The envelopes, the distribution behind them, and the rule that reads them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from solvers.errors import ConvergenceError
from solvers.forward_search import LEVELS, contour_cdf, ruben_cdf, simulate
from solvers.forward_search.aitchison import AitchisonEnvelopes
from solvers.forward_search.decision import decide, resuperimpose
from solvers.forward_search.envelopes import MahalanobisEnvelopes
from solvers.forward_search.monitoring import monitor
from solvers.forward_search.sample import standardise
from tests.support.forward import contaminated


@pytest.mark.parametrize("v", [1, 2, 7, 20, 50, 100])
def test_equal_eigenvalues_give_a_scaled_chi_squared(v):
    for probability in (0.01, 0.6, 0.99, 1 - 1e-8):
        x = 3 * stats.chi2.ppf(probability, v)
        assert contour_cdf([3] * v, x) == pytest.approx(probability, abs=1e-10)
        assert ruben_cdf([3] * v + [0], x) == pytest.approx(probability, abs=1e-10)


@pytest.mark.parametrize("seed", range(10))
def test_series_and_contour_agree(seed):
    rng = np.random.default_rng(seed)
    spectrum = 10 ** rng.uniform(-2, 0, size=rng.integers(1, 30))
    for x in spectrum.sum() * np.array([0, 0.1, 1, 4]):
        assert contour_cdf(spectrum, x) == pytest.approx(ruben_cdf(spectrum, x), abs=1e-10)


def test_the_series_declines_what_it_cannot_sum():
    with pytest.raises(ConvergenceError, match="contour_cdf"):
        ruben_cdf([1, 1e-9], 5)


@pytest.mark.parametrize(("n", "v"), [(120, 70), (300, 1), (5000, 30), (1_000_000, 5)])
def test_interpolated_envelopes_equal_the_formula(n, v):
    steps = np.arange(3 * n // 5, n)
    picked = np.r_[0 : len(steps) : len(steps) // 9, -3:0]
    m = steps[picked, np.newaxis]
    u = stats.beta.ppf(LEVELS, m + 1, n - m)
    consistency = n / m * stats.chi2.cdf(stats.chi2.ppf(m / n, v), v + 2)
    expected = v * (m**2 - 1) / (m * (m - v)) * stats.f.ppf(u, v, m - v) / consistency

    assert_allclose(MahalanobisEnvelopes(v)(steps, n, LEVELS)[picked] ** 2, expected, rtol=1e-6)


@pytest.mark.parametrize("n", [10, 200, 3000])
@pytest.mark.parametrize("spectrum", [[1], [1, 1, 1], [1, 1e-4, 0], [1] * 100], ids=len)
def test_envelopes_increase_with_the_level(n, spectrum):
    steps = np.arange(3 * n // 5, n)
    for envelopes in MahalanobisEnvelopes(3), AitchisonEnvelopes(np.tile(spectrum, (n, 1)) * 1.0):
        assert (np.diff(envelopes(steps, n, LEVELS), axis=1) > 0).all()


@pytest.mark.parametrize("metric", ["mahalanobis", "aitchison"])
@pytest.mark.parametrize("share", [0.05, 0.15, 0.3])
@pytest.mark.parametrize("shift", [1.8, 2.2, 3.0])
def test_bisection_stops_where_the_double_loop_does(metric, share, shift):
    found = monitor(standardise(contaminated(1, 300, 5, share, shift), np.eye(5), metric))
    d_min, signal = found.path.d_min, 190

    def double_loop():
        for size in range(signal, 301):
            steps = np.arange(signal - 1, size)
            lower, upper = found.envelopes(steps, size, [0.99, 0.999]).T
            outside = steps[d_min[steps] > np.where(steps >= size - 3, lower, upper)]
            if len(outside):
                return size, outside[0]
        return None

    assert resuperimpose(d_min, signal, found.envelopes) == double_loop()


def judge(changes, n=200):
    """The decision on the median curve, with some steps moved to just above another level."""
    envelopes, steps = MahalanobisEnvelopes(4), np.arange(3 * n // 5, n)
    bounds, d_min = np.full((n, 6), np.nan), np.full(n, np.nan)
    bounds[steps] = envelopes(steps, n, LEVELS)
    d_min[steps] = bounds[steps, 1]
    for m, level in changes.items():
        d_min[m] = envelopes(np.array([m]), n, [level])[0, 0] + 1e-6
    return decide(d_min, bounds, envelopes)


@pytest.mark.parametrize(
    ("changes", "signal", "discarded"),
    [
        ({}, None, ()),
        ({150: 0.9999, 151: 0.9999}, None, ()),
        ({150: 0.99999}, None, (150,)),
        ({150: 0.99999, 160: 0.001, 181: 0.001}, 150, ()),
        ({150: 0.99999, 160: 0.001, 182: 0.001}, None, (150,)),
        (dict.fromkeys(range(150, 153), 0.99999), 151, (150,)),
        (dict.fromkeys(range(150, 160), 0.9999), 151, ()),
        ({190: 0.999, 191: 0.999}, None, ()),
        ({190: 0.999, 191: 0.999, 192: 0.99}, 191, ()),
        ({190: 0.99999}, 190, ()),
        ({198: 0.99}, None, ()),
        ({198: 0.999}, 198, ()),
        ({199: 0.99}, 199, ()),
    ],
)
def test_each_clause_of_the_rule(changes, signal, discarded):
    decision = judge(changes)
    assert (decision.signal and decision.signal.step) == signal
    assert decision.discarded == discarded
    assert (decision.clean_size == 200) == (signal is None)


def test_a_dip_after_the_peak_ends_the_clean_subset_at_the_peak():
    decision = judge({150: 0.99999, 160: 0.001, 170: 0.001})
    assert decision.stop_size > 171
    assert decision.clean_size == 150


@pytest.mark.parametrize("metric", ["mahalanobis", "aitchison"])
@pytest.mark.parametrize("ratio", [1, 1e4])
def test_clean_samples_raise_under_three_percent_of_false_alarms(metric, ratio):
    covariance, steps = np.diag(np.geomspace(1, 1 / ratio, 4)), np.array([160, 199])

    runs = simulate(200, covariance, steps, range(1000), metric=metric, compositional=True)

    assert runs.alarms.mean() < 0.03
    assert (runs.below[:, LEVELS.index(0.99)] > 970).all()
    assert_allclose(runs.below[:, LEVELS.index(0.5)], 500, atol=130)


def test_a_simulated_run_depends_only_on_its_number_and_seed():
    def curves(runs, seed):
        return simulate(50, np.eye(2), np.arange(30, 50), runs, seed=seed).curves

    assert_array_equal(curves(range(4), 1)[2:], curves([2, 3], 1))
    assert not np.allclose(curves([2], 1), curves([2], 2))

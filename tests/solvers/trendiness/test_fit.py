import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import minimize
from scipy.stats import multivariate_normal

from solvers import InvalidInputError
from solvers.trendiness import KERNELS, Guess, Model, Transform, eti, fit_trendiness
from tests.support.trendiness import textbook_kernel, wavy

SMOOTH = ["se", "rq", "matern52"]


def indices(t, y, kernel, at=None, **data):
    posterior = fit_trendiness(t, y, Model(kernel), **data).posterior
    return posterior.at(t if at is None else at).tdi(), eti(posterior)


def assert_same(found, expected, tolerance=2e-4):
    assert_allclose(found[0], expected[0], atol=tolerance)
    assert_allclose(found[1], expected[1], rtol=tolerance)


@pytest.mark.parametrize("known", [0, 0.04], ids=["unknown noise", "known variances"])
@pytest.mark.parametrize("even", [False, True], ids=["irregular", "even"])
@pytest.mark.parametrize("kernel", KERNELS)
def test_the_fit_is_a_maximum_of_the_multivariate_normal_density(kernel, even, known):
    t, y = wavy(24)
    t = np.arange(24.0) if even else t
    variances = known * np.linspace(0.1, 1, 24)

    def log_density(x):
        alpha, rho, nu, sigma = np.exp(x[1:])
        K = textbook_kernel(kernel, t, t, alpha=alpha, rho=rho, nu=min(nu, 1e6))
        return multivariate_normal.logpdf(y - x[0], cov=K + np.diag(sigma**2 + variances))

    fit = fit_trendiness(t, y, Model(kernel), variances=variances)

    found = np.append(fit.parameters.beta, fit.parameters.logs())
    assert_allclose(fit.log_likelihood, log_density(found), atol=1e-6)
    assert -minimize(lambda x: -log_density(x), found).fun < fit.log_likelihood + 1e-4


@pytest.mark.parametrize(
    ("t_shift", "t_scale", "y_shift", "y_scale"),
    [(-7, 0.01, 3, 40), (1.7e9, 86_400, 1e9, 1e3), (0, 1e-6, 0, 1e-9)],
)
@pytest.mark.parametrize("kernel", SMOOTH)
def test_units_of_time_and_value_do_not_matter(kernel, t_shift, t_scale, y_shift, y_scale):
    t, y = wavy()

    moved = indices(t_shift + t_scale * t, y_shift + y_scale * y, kernel)

    assert_same(moved, indices(t, y, kernel))


@pytest.mark.parametrize("kernel", SMOOTH)
def test_negating_the_values_or_reversing_time_mirrors_tdi(kernel):
    t, y = wavy()
    tdi, turns = indices(t, y, kernel)

    assert_same(indices(t, -y, kernel), (1 - tdi, turns))
    assert_same(indices(-t, y, kernel), (1 - tdi, turns))


@pytest.mark.parametrize("kernel", SMOOTH)
def test_row_order_is_irrelevant_and_a_missing_value_is_a_dropped_row(kernel):
    t, y = wavy()
    order = np.random.default_rng(0).permutation(len(t) + 1)

    shuffled = indices(np.append(t, 12.5)[order], np.append(y, np.nan)[order], kernel, at=t)

    assert_same(shuffled, indices(t, y, kernel))


@pytest.mark.parametrize("kernel", SMOOTH)
def test_weekday_effects_absorb_any_weekly_pattern(kernel):
    t, (_, y) = np.arange(40), wavy()
    pattern = np.array([-3, 1, 0.5, 2, 0, 4, -1])[t % 7]

    found = indices(t, y + pattern, kernel, weekdays=t % 7)

    assert_same(found, indices(t, y, kernel, weekdays=t % 7))


def test_a_value_with_a_huge_variance_is_as_good_as_missing():
    t, y = wavy()
    wild = np.arange(len(t)) == 30

    found = indices(t, y + 3 * wild, "matern52", variances=1e9 * wild)

    assert_same(found, indices(t[~wild], y[~wild], "matern52", at=t))


def test_fixed_parameters_stay_and_rho_respects_its_floor():
    t, y = wavy()

    fixed = fit_trendiness(t, y, Model(fixed=Guess(rho=3, sigma=0))).parameters
    floored = fit_trendiness(np.arange(40), y, Model("se", min_rho=30)).optima[0]

    assert (fixed.rho, fixed.sigma) == pytest.approx((3, 0))
    assert floored.parameters.rho >= 30 - 1e-9


def test_noise_about_a_level_is_flat_and_a_wave_is_not():
    t, y = wavy()

    assert fit_trendiness(np.arange(40), np.arange(40) % 2, Model("matern52")).is_flat
    assert not fit_trendiness(t, y, Model("matern52")).is_flat


@pytest.mark.parametrize("seed", range(12))
def test_the_grid_of_starts_is_as_good_as_many_random_ones_on_logit_shares(seed):
    rng = np.random.default_rng(seed)
    t = np.arange(rng.integers(20, 200))
    totals = rng.integers(15, 2_000, len(t))
    logits = -3 + rng.uniform(0, 5) * np.sin(t / rng.uniform(2, 40)) + rng.normal(0, 0.2, len(t))
    hits = rng.binomial(totals, 1 / (1 + np.exp(-logits))) + 0.5
    y, variances = np.log(hits / (totals + 1 - hits)), 1 / hits + 1 / (totals + 1 - hits)
    guesses = np.exp(rng.uniform([-3, 1, -4], [2, 6, 0], (30, 3)))
    starts = tuple(Guess(alpha=a, rho=r, sigma=s) for a, r, s in guesses)

    grid, many = (
        fit_trendiness(t, y, Model("matern52", min_rho=2, starts=each), variances=variances)
        for each in ((), starts)
    )

    assert grid.optima[0].converged
    assert grid.log_likelihood > many.log_likelihood - 1e-3


@pytest.mark.parametrize(
    ("t", "y", "options", "message"),
    [
        (range(9), [4] * 9, {}, "constant"),
        (range(9), [0] * 9, {}, "constant"),
        (range(3), [1, 3, 2], {}, "3 times.*at least 5"),
        ([], [], {}, "0 times"),
        ([1, 1, 1, 2, 2, 2], range(6), {}, "2 times"),
        (range(9), [*range(8), np.inf], {}, "infinite"),
        (range(9), range(8), {}, "one length"),
        (range(9), range(9), {"variances": [-1] * 9}, "negative"),
        (range(9), range(9), {"weekdays": [2] * 9}, "one weekday"),
        (range(9), range(9), {"model": Model(mean="linear")}, "exactly"),
        (range(2_001), range(2_001), {}, "at most 2,000.*matern52"),
    ],
)
def test_data_without_an_answer_are_refused_with_the_reason(t, y, options, message):
    with pytest.raises(InvalidInputError, match=message):
        fit_trendiness(list(t), list(y), **options)


@pytest.mark.parametrize(
    "transform", [Transform("log", 1), Transform("logit", 0.5, 100), Transform("arcsine", 0, 100)]
)
def test_a_transform_inverts_and_carries_variances_by_its_derivative(transform):
    y = np.array([0.2, 13, 99, np.nan])
    derivative = (transform.forward(y + 1e-6) - transform.forward(y - 1e-6)) / 2e-6

    assert_allclose(transform.inverse(transform.forward(y)), y)
    assert_allclose(transform.variances(y, np.full(4, 2)), 2 * derivative**2, rtol=1e-6)
    assert_array_equal(derivative[:3] > 0, True)


@pytest.mark.parametrize(("kind", "value"), [("log", 0), ("logit", 1), ("arcsine", -0.1)])
def test_a_value_outside_a_transform_is_refused(kind, value):
    with pytest.raises(InvalidInputError, match=f"{kind} transform of {value} is undefined"):
        Transform(kind).forward(np.array([0.5, value]))

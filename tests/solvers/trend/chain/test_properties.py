"""What the mathematics says must hold of any fit."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.polynomial import Polynomial
from numpy.testing import assert_allclose, assert_array_equal

from benchmarks.trend_cases import uneven_problem
from solvers.trend import degrees_of_freedom, difference_operator, lambda_max, solve_path


@pytest.fixture(params=range(4), ids="order{}".format)
def problem(request):
    return uneven_problem(80, 3, request.param)


@pytest.fixture
def lam(problem):
    return 0.03 * 0.2**problem.order * lambda_max(problem)


def solve(problem, lam, **changes):
    fit = next(solve_path(replace(problem, **changes), [lam], 1e-11))
    assert fit.converged
    return fit


def fitted(problem, lam, **changes):
    return solve(problem, lam, **changes).fitted


def powers(problem):
    return np.vander(problem.x / problem.x[-1], problem.order + 1)


def least_squares_polynomial(problem):
    x, root = problem.x, np.sqrt(problem.weights)
    return np.column_stack([Polynomial.fit(x, y, problem.order, w=root)(x) for y in problem.y.T])


def test_rotating_the_columns_rotates_the_fit(problem, lam):
    Q, _ = np.linalg.qr(np.random.default_rng(1).normal(size=(3, 3)))
    assert_allclose(fitted(problem, lam, y=problem.y @ Q), fitted(problem, lam) @ Q, atol=1e-7)


def test_adding_a_polynomial_adds_it_to_the_fit(problem, lam):
    trend = powers(problem) @ np.random.default_rng(1).normal(0, 1e4, (problem.order + 1, 3))
    moved = fitted(problem, lam, y=problem.y + trend)
    assert_allclose(moved - trend, fitted(problem, lam), atol=1e-7)


@pytest.mark.parametrize("c", [1e-90, 1e-9, 3.0, 1e9, 1e90])
def test_scaling_the_data_and_lambda_scales_the_fit(problem, lam, c):
    assert_allclose(fitted(problem, c * lam, y=c * problem.y) / c, fitted(problem, lam), atol=1e-7)


@pytest.mark.parametrize("c", [1e-9, 1e9])
def test_scaling_the_weights_and_lambda_changes_nothing(problem, lam, c):
    scaled = fitted(problem, c * lam, weights=c * problem.weights)
    assert_allclose(scaled, fitted(problem, lam), atol=1e-7)


def test_unix_seconds_and_values_near_1e9_give_the_fit_of_days_and_small_values(problem, lam):
    seconds, large = 1.7e9 + 86400 * problem.x, problem.y + 1e9
    moved = fitted(problem, lam * 86400**problem.order, x=seconds, y=large)
    assert_allclose(moved - 1e9, fitted(problem, lam), atol=1e-6)


def test_reversing_time_reverses_the_fit(problem, lam):
    y, weights = problem.y[::-1].copy(), problem.weights[::-1].copy()
    backwards = fitted(problem, lam, x=-problem.x[::-1], y=y, weights=weights)
    assert_allclose(backwards[::-1], fitted(problem, lam), atol=1e-7)


def test_weighted_residuals_are_orthogonal_to_polynomials(problem, lam):
    residuals = problem.y - fitted(problem, lam)
    assert_allclose((powers(problem).T * problem.weights) @ residuals, 0, atol=1e-10)


@pytest.mark.parametrize("factor", [1.001, 1e6, 1e290])
def test_above_lambda_max_one_scan_gives_the_least_squares_polynomial(problem, factor):
    fit = solve(problem, factor * lambda_max(problem))
    assert (fit.knots.size, fit.iterations) == (0, 1)
    assert_allclose(fit.fitted, least_squares_polynomial(problem), atol=1e-11)


def test_just_below_lambda_max_there_is_a_knot(problem):
    assert solve(problem, 0.99 * lambda_max(problem)).knots.size


def test_an_exact_polynomial_is_its_own_fit_with_lambda_max_zero(problem):
    y = powers(problem) @ np.random.default_rng(1).normal(size=(problem.order + 1, 3))
    fit = solve(problem, 1e-6, y=y)
    assert lambda_max(replace(problem, y=y)) == 0
    assert fit.knots.size == 0
    assert_allclose(fit.fitted, y, atol=1e-14)


def test_two_identical_columns_are_the_scalar_fit_at_lambda_over_root_two(problem, lam):
    twins = fitted(problem, lam * np.sqrt(2), y=problem.y[:, [0, 0]].copy())
    assert_allclose(twins, fitted(problem, lam, y=problem.y[:, :1].copy())[:, [0, 0]], atol=1e-7)


def test_lambda_zero_returns_the_data(problem):
    fit = solve(problem, 0.0)
    assert_array_equal(fit.fitted, problem.y)
    assert degrees_of_freedom(problem, fit) == problem.y.size


def test_as_lambda_rises_the_loss_never_falls_and_the_roughness_never_rises(problem):
    fits = list(solve_path(problem, lambda_max(problem) * np.geomspace(1e-6, 2, 25), 1e-10))
    losses = [problem.weights @ np.sum((problem.y - fit.fitted) ** 2, axis=1) for fit in fits]
    roughness = [np.linalg.norm(fit.jumps, axis=1).sum() for fit in fits]
    assert (np.diff(losses) >= 0).all()
    assert (np.diff(roughness) <= 0).all()


def test_a_dual_within_lambda_balances_the_residuals_and_points_along_the_jumps(problem, lam):
    fit = solve(problem, lam)
    pull = problem.weights[:, np.newaxis] * (problem.y - fit.fitted)
    U = np.linalg.lstsq(difference_operator(problem).toarray().T, pull)[0] / lam
    assert np.linalg.norm(U, axis=1).max() < 1 + 1e-7
    directions = fit.jumps / np.linalg.norm(fit.jumps, axis=1, keepdims=True)
    assert_allclose(U[fit.knots], directions, atol=1e-6)


def test_a_warm_path_gives_the_cold_fits_in_fewer_scans(problem):
    lambdas = lambda_max(problem) * np.geomspace(0.1, 1e-4, 20)
    warm, cold = list(solve_path(problem, lambdas, 1e-11)), [solve(problem, at) for at in lambdas]
    assert_allclose([fit.fitted for fit in warm], [fit.fitted for fit in cold], atol=1e-6)
    assert sum(fit.iterations for fit in warm) < sum(fit.iterations for fit in cold)


@pytest.mark.parametrize(("p", "penalty"), [(1, "l1"), (3, "l1"), (12, "l1"), (2, "hp")])
@pytest.mark.parametrize("order", range(4))
def test_degrees_of_freedom_are_the_divergence_by_finite_differences(order, p, penalty):
    problem, h = uneven_problem(20, p, order, penalty=penalty), 1e-5
    lam = 0.1 * 0.3**order * lambda_max(problem)
    fit = solve(problem, lam)
    nudges = np.eye(problem.y.size).reshape(-1, *problem.y.shape)
    moves = [np.vdot(fitted(problem, lam, y=problem.y + h * e) - fit.fitted, e) for e in nudges]
    assert degrees_of_freedom(problem, fit) == pytest.approx(sum(moves) / h, rel=1e-3)

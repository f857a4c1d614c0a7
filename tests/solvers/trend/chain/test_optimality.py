"""The fit against independent solvers, and the honesty of its certificate."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from benchmarks.trend_cases import USUAL_SHARE, broken_lines, hard_problem, uneven_problem
from benchmarks.trend_clarabel import clarabel
from benchmarks.trend_hard import verdict
from benchmarks.trend_peers import exact_bounds
from solvers.trend import difference_operator, fit_trend, lambda_max, make_problem, solve_path

ORDERS = range(4)


def solve(problem, lam, *tolerance):
    return next(solve_path(problem, [lam], *tolerance))


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("p", [1, 3, 11])
@pytest.mark.parametrize("penalty", ["l1", "hp"])
def test_a_path_agrees_with_clarabel(order, p, penalty):
    problem = uneven_problem(40, p, order, penalty=penalty)
    for fit in solve_path(problem, lambda_max(problem) * np.array([0.5, 1e-2, 1e-4]), 1e-10):
        objective, B, _ = clarabel(problem, fit.lam)
        assert fit.converged
        assert fit.objective == pytest.approx(objective, rel=1e-6)
        assert_allclose(fit.fitted, B, atol=2e-3)


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize(
    "variant", [{"loss": "huber", "huber_delta": 0.4}, {"column_penalties": [0.0, 2.0, 500.0]}]
)
def test_the_robust_and_sparse_variants_agree_with_clarabel(order, variant):
    problem = uneven_problem(40, 3, order, **variant)
    fit = solve(problem, 2.0)
    assert fit.converged
    assert fit.objective == pytest.approx(clarabel(problem, 2.0)[0], rel=1e-6)


@pytest.mark.parametrize("order", ORDERS)
def test_huber_with_gross_errors_is_nearly_as_good_as_a_plain_fit_without(order):
    rng = np.random.default_rng(order)
    truth = broken_lines(400, 4, noise=0.0)
    clean = truth + rng.normal(scale=0.3, size=truth.shape)
    corrupted = clean.copy()
    corrupted[rng.choice(400, 12, replace=False)] += rng.normal(scale=20, size=(12, 4))
    lam = [3.0, 20.0, 200.0, 2000.0][order]

    def error(y, **options):
        return np.linalg.norm(fit_trend(y, lam, order=order, **options).fitted - truth)

    assert error(corrupted, loss="huber", huber_delta=0.9) < 1.5 * error(clean)
    assert error(corrupted) > 2 * error(clean)


@pytest.mark.parametrize("seed", range(120))
def test_a_hard_problem_converges_and_exact_arithmetic_confirms_it(seed):
    problem, lam = hard_problem(seed, max_rows=300)
    assert verdict(problem, solve(problem, lam)) in ("confirmed", "equal to the data")


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("tolerance", [0.3, 1e-2, 1e-4])
def test_the_gap_of_a_loose_fit_brackets_the_optimum(order, tolerance):
    problem = uneven_problem(200, 3, order)
    lam = USUAL_SHARE[order] * lambda_max(problem)
    lower, upper, _ = exact_bounds(problem, solve(problem, lam, 1e-11))
    fit = solve(problem, lam, tolerance)
    assert fit.gap <= tolerance
    assert (1 - fit.gap) * fit.objective <= upper * (1 + 1e-12)
    assert lower <= fit.objective * (1 + 1e-12)


def test_an_unreachable_tolerance_is_reported_with_the_best_fit_found():
    problem = uneven_problem(3000, 3, 2)
    fit = solve(problem, 1e-3 * lambda_max(problem), 1e-30)
    assert not fit.converged
    assert 1e-30 < fit.gap < 1e-9


@pytest.mark.parametrize("order", ORDERS)
def test_knots_jumps_and_objective_describe_the_fitted_values(order):
    problem = uneven_problem(120, 3, order)
    fit = solve(problem, 10 * USUAL_SHARE[order] * lambda_max(problem))
    jumps = np.zeros((119 - order, 3))
    jumps[fit.knots] = fit.jumps
    loss = problem.weights @ np.sum((problem.y - fit.fitted) ** 2, axis=1) / 2
    assert fit.jumps.any(axis=1).all()
    assert_allclose(difference_operator(problem) @ fit.fitted, jumps, atol=1e-11)
    assert fit.objective == pytest.approx(loss + fit.lam * np.linalg.norm(jumps, axis=1).sum())


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("lam", [1e-6, 1.0, 1e4])
def test_the_hp_fit_solves_its_normal_equations(order, lam):
    problem = uneven_problem(60, 2, order, penalty="hp")
    D, W = difference_operator(problem).toarray(), np.diag(problem.weights)
    fit = solve(problem, lam)
    assert fit.converged
    assert fit.knots.size == 0
    assert_allclose(fit.fitted, np.linalg.solve(W + 2 * lam * D.T @ D, W @ problem.y), atol=1e-7)


@pytest.mark.parametrize("order", ORDERS)
def test_the_hp_fit_is_certified_however_stiff(order):
    problem = make_problem(broken_lines(20_000, 1), order=order, penalty="hp")
    assert all(fit.converged for fit in solve_path(problem, np.geomspace(1e-30, 1e40, 8)))


@pytest.mark.parametrize("order", [2, 3])
def test_long_segments_converge(order):
    problem = make_problem(broken_lines(100_000, 8), order=order)
    fit = solve(problem, USUAL_SHARE[order] * lambda_max(problem))
    assert fit.converged
    assert fit.iterations < 30


def test_a_path_through_noiseless_curves_converges_with_thousands_of_adjacent_knots():
    problem = make_problem(np.sin(np.outer(np.linspace(0, 9, 5000), [1, 2, 3])))
    fits = list(solve_path(problem, lambda_max(problem) * np.geomspace(1, 1e-5, 6)))
    assert all(fit.converged for fit in fits)
    assert len(fits[-1].knots) > 2000


def test_a_sawtooth_on_which_all_rows_tie_takes_few_scans():
    fit = fit_trend(np.arange(5000) % 2, 0.1, order=0)
    assert fit.iterations < 20
    assert_allclose(fit.fitted[1:-1], np.tile([0.8, 0.2], 2499))


@pytest.mark.parametrize("penalty", ["l1", "hp"])
@pytest.mark.parametrize("order", ORDERS)
def test_a_lambda_too_small_to_move_the_data_is_still_certified(order, penalty):
    problem = uneven_problem(50, 2, order, penalty=penalty)
    problem = replace(problem, y=np.round(problem.y))
    for lam in (1e-11, 1e-14, 1e-17, 1e-20, 1e-300):
        fit = solve(problem, lam)
        assert fit.converged
        assert_allclose(fit.fitted, problem.y, atol=1e3 * lam + 1e-13)

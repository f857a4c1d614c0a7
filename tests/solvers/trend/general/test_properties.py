"""What the mathematics says of any fit, and what is refused."""

import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import softmax

from benchmarks.general_problems import FAMILIES, grid_edges, patches, variant_counts
from benchmarks.general_speed import survey_fits
from solvers.errors import InvalidInputError
from solvers.trend import degrees_of_freedom, difference_operator, fit_trend, make_problem
from solvers.trend.general import lambda_max, solve_path
from solvers.trend.general.warmup import warm

Y, GRID = patches(5, 3), grid_edges(5)
WEEKS = np.arange(30.0)


def solve(problem, lam, tolerance=1e-11):
    return next(solve_path(problem, [lam], tolerance))


@pytest.mark.parametrize("family", FAMILIES)
def test_awkward_problems_converge_warm_and_cold(family):
    fits = [fit for seed in range(15) for fit in survey_fits(family, seed)]

    assert all(fit.converged and np.isfinite(fit.fitted).all() for fit in fits)


def test_an_unreachable_tolerance_is_reported_with_the_best_fit_found():
    problem = make_problem(Y, edges=GRID, order=2)

    fit = solve(problem, 1.0, tolerance=1e-30)

    assert not fit.converged
    assert fit.objective == pytest.approx(solve(problem, 1.0).objective, rel=1e-9)


def test_a_path_in_any_order_gives_the_cold_fits():
    problem = make_problem(Y, edges=GRID)
    lambdas = [1e3, 900, 0.1, 0, 3, 3, 1e3]

    for lam, fit in zip(lambdas, solve_path(problem, lambdas), strict=True):
        assert fit.objective == pytest.approx(solve(problem, lam).objective, rel=2e-7, abs=1e-20)


def test_two_joined_nodes_move_lambda_towards_each_other_until_they_meet():
    y = np.array([[0.0, 0.0], [3.0, 4.0]])

    apart, met = (fit_trend(y, lam, order=0, edges=[(0, 1)]) for lam in (1, 2.6))

    assert_allclose(apart.fitted, [[0.6, 0.8], [2.4, 3.2]], atol=1e-6)
    assert_allclose(apart.jumps, [[1.8, 2.4]], atol=1e-6)
    assert_allclose(met.fitted, [[1.5, 2], [1.5, 2]], atol=1e-12)
    assert (apart.knots.tolist(), met.knots.tolist()) == ([0], [])


@pytest.mark.parametrize("order", [0, 1, 2])
def test_components_are_fitted_apart_and_an_isolated_node_keeps_its_data(order):
    y = np.vstack([Y, [[7, 8, 9]], 100 - Y])

    fit = solve(make_problem(y, edges=np.vstack([GRID, GRID + 26]), order=order), 0.5)
    alone = solve(make_problem(Y, edges=GRID, order=order), 0.5).fitted

    assert_allclose(fit.fitted, np.vstack([alone, [[7, 8, 9]], 100 - alone]), atol=1e-4)


@pytest.mark.parametrize("order", [0, 1, 2])
def test_a_graph_without_edges_returns_its_data(order):
    fit = fit_trend(Y, 1, order=order, edges=[])

    assert fit.converged
    assert_allclose(fit.fitted, Y, atol=1e-12)


def test_the_value_of_a_held_out_node_has_no_effect():
    weights, spoiled = np.ones(25), Y.copy()
    weights[12], spoiled[12] = 0, 1e30

    fits = [fit_trend(y, 0.5, edges=GRID, weights=weights).fitted for y in (Y, spoiled)]

    assert_allclose(*fits, atol=1e-12)


@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_rotating_scaling_and_shifting_the_data_does_the_same_to_the_fit(scale):
    turn = np.linalg.qr(Y[:3])[0]

    moved = solve(make_problem(scale * (Y @ turn + 1e4), edges=GRID), scale * 0.5)
    plain = solve(make_problem(Y, edges=GRID), 0.5)

    assert_allclose(moved.fitted / scale - 1e4, plain.fitted @ turn, atol=1e-4)
    assert moved.knots.tolist() == plain.knots.tolist()


@pytest.mark.parametrize("order", [0, 1, 2])
@pytest.mark.parametrize("edges", [None, GRID], ids=["chain", "graph"])
def test_the_knots_are_the_rows_of_the_differences_that_are_not_zero(edges, order):
    problem = make_problem(Y, edges=edges, order=order)

    fit = solve(problem, 0.6)

    expected = np.zeros((difference_operator(problem).shape[0], 3))
    expected[fit.knots] = fit.jumps
    assert_allclose(difference_operator(problem) @ fit.fitted, expected, atol=1e-6)
    assert np.linalg.norm(fit.jumps, axis=1).min() > 1e-6


@pytest.mark.parametrize("lam", [0, 1])
def test_holes_in_an_exact_line_are_filled_by_the_line(lam):
    line = np.outer(WEEKS, [1, -2]) + 5
    y = line.copy()
    y[:9, 0] = y[12:, 1] = np.nan

    fit = fit_trend(y, lam)

    assert (fit.converged, fit.knots.size, lambda_max(make_problem(y))) == (True, 0, 0)
    assert_allclose(fit.fitted, line, atol=1e-9)


def test_log_shares_ignore_the_level_of_each_row():
    y = Y.copy()
    y[[3, 4, 20], [0, 0, 2]] = np.nan

    fits = [solve(make_problem(y + a, loss="log_shares"), 0.5) for a in (0, 50 * Y[::-1, :1])]

    assert_allclose(fits[0].fitted, fits[1].fitted, atol=1e-4)
    assert_allclose(fits[0].fitted.sum(axis=1), 0, atol=1e-12)


def test_a_logistic_takeover_and_an_exponential_rate_are_their_own_fits():
    logits = np.outer(WEEKS - 15, [0.2, 0, -0.2])
    sizes = np.geomspace(10, 5000, 30)

    shares = fit_trend(sizes[:, None] * softmax(logits, axis=1), 1, loss="multinomial")
    rates = fit_trend(sizes[:, None] * np.exp(logits), 1, loss="poisson", exposure=sizes)

    for fit in (shares, rates):
        assert (fit.converged, fit.knots.size) == (True, 0)
        assert_allclose(fit.fitted, logits, atol=1e-8)


def test_an_absent_part_stays_level_and_small_while_the_sample_shrinks():
    sizes = np.geomspace(5000, 20, 30)
    counts = np.outer(sizes, [0.7, 0.3, 0])

    shares = softmax(fit_trend(counts, 0.1, loss="multinomial").fitted, axis=1)

    assert_allclose(shares[:, 2] * sizes.sum(), 0.01, rtol=1e-3)


def test_zeros_move_the_fitted_total_of_a_part_by_at_most_one_percent():
    counts = variant_counts(np.random.default_rng(3), np.full(80, 40), 12)
    totals = counts.sum(axis=0)

    fitted = 40 * softmax(fit_trend(counts, 2, loss="multinomial").fitted, axis=1).sum(axis=0)

    assert np.mean(counts == 0) > 0.6
    assert np.all(np.abs(fitted - totals) <= 0.0101 * np.maximum(totals, 1))


def test_a_row_of_zero_counts_is_a_row_not_seen():
    counts = variant_counts(np.random.default_rng(0), np.full(30, 200), 3)
    counts[10] = 0

    kept = solve(make_problem(counts, loss="multinomial"), 2)
    rows = WEEKS != 10
    dropped = solve(make_problem(counts[rows], x=WEEKS[rows], loss="multinomial"), 2)

    assert kept.objective == pytest.approx(dropped.objective, rel=1e-9)


@pytest.mark.parametrize("penalty", ["l1", "hp"])
@pytest.mark.parametrize(
    ("loss", "edges", "order"),
    [
        ("squared", GRID, 0),
        ("squared", GRID, 2),
        ("huber", None, 1),
        ("log_shares", None, 2),
        ("multinomial", None, 1),
        ("poisson", GRID, 1),
    ],
)
def test_degrees_of_freedom_are_the_divergence_by_finite_differences(loss, edges, order, penalty):
    is_counts = loss in ("multinomial", "poisson")
    y = np.ceil(4 * np.exp(Y[:, :2])) if is_counts else Y[:, :2].copy()
    y[7, 0] = np.nan
    options = {"loss": loss, "edges": edges, "order": order, "penalty": penalty}
    options |= {"weights": np.linspace(1, 2, 25), "huber_delta": 0.8 if loss == "huber" else None}

    def response(cell, step):
        moved = y.copy()
        moved[cell] += step
        B = solve(make_problem(moved, **options), 0.8, 1e-12).fitted
        if loss == "multinomial":
            return softmax(B, axis=1)[cell] * y[cell[0]].sum() if cell[0] != 7 else 0.0
        return np.exp(B[cell]) if is_counts else B[cell]

    seen = map(tuple, np.argwhere(~np.isnan(y)))
    divergence = sum((response(cell, 1e-3) - response(cell, -1e-3)) / 2e-3 for cell in seen)

    problem = make_problem(y, **options)
    assert degrees_of_freedom(problem, solve(problem, 0.8)) == pytest.approx(divergence, abs=0.02)


def test_degrees_of_freedom_of_one_column_at_order_0_count_its_level_sets():
    weights = np.ones(25)
    weights[[6, 18]] = 0
    problem = make_problem(Y[:, 0], edges=GRID, order=0, weights=weights)

    fit = solve(problem, 0.3)

    levels = np.sort(fit.fitted[weights > 0, 0])
    assert degrees_of_freedom(problem, fit) == pytest.approx(1 + sum(np.diff(levels) > 1e-6), 1e-3)


def test_a_graph_too_long_for_double_precision_gets_no_false_answer():
    nodes = np.arange(3000)
    problem = make_problem(np.sin(nodes / 500), edges=np.c_[nodes[:-1], nodes[1:]], order=2)

    flat = solve(problem, 2 * lambda_max(problem), 1e-7)

    assert flat.knots.size == 0
    assert degrees_of_freedom(problem, flat) in (None, pytest.approx(1, abs=0.1))


@pytest.mark.parametrize(
    ("y", "lam", "options", "message"),
    [
        ([[1, 2], [2, np.nan], [3, np.nan], [5, np.nan]], 1, {}, "Column 1 has too few"),
        ([1, 2, 3], 1, {"edges": [(0, 1)], "weights": [1, 1, 0]}, "no usable value at node 2"),
        ([[1, 2], [2, np.nan], [4, 1], [0, 5]], 0, {}, "choose a positive lambda"),
        (np.zeros((5, 2)), 1, {"loss": "multinomial"}, "too few usable values"),
        (Y, 1, {"loss": "log_shares", "column_penalties": [1, 1, 1]}, "do not apply"),
        (np.ones((300, 999)), 1, {"edges": np.argwhere(np.tri(300, k=-1))}, "over the limit"),
    ],
)
def test_a_problem_without_one_answer_or_too_large_is_refused(y, lam, options, message):
    with pytest.raises(InvalidInputError, match=message):
        fit_trend(y, lam, **options)


def test_warming_up_compiles_every_kernel_once():
    warm()

    modules = [m for name, m in sys.modules.items() if name.startswith("solvers.trend.general")]
    entries = [
        v for m in modules for k, v in vars(m).items() if k in ("_factor", "_solve", "_pull")
    ]
    assert [len(kernel.signatures) for kernel in entries] == [1] * 5

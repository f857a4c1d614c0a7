"""Each loss, penalty and structure beside an independent solver of the same cone program."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import softmax

from benchmarks.general_problems import grid_edges
from benchmarks.trend_clarabel import clarabel
from solvers.trend import make_problem
from solvers.trend.general import lambda_max, solve_path

LOSSES = ["squared", "huber", "log_shares", "multinomial", "poisson"]
# A grid, a triangle and an isolated node.
PIECES = np.vstack([grid_edges(4), [[16, 17], [17, 18], [16, 18]]])


def seeded(loss, structure, order, **options):
    rng = np.random.default_rng([LOSSES.index(loss), order])
    trend = np.cumsum(rng.normal(0, 0.5, (20, 3)), axis=0)
    weights = rng.uniform(0.5, 2, 20)
    if loss == "multinomial":
        y = rng.multinomial(rng.integers(3, 60, 20), softmax(trend, axis=1)) * 1.0
    elif loss == "poisson":
        options["exposure"] = rng.uniform(0.5, 9, 20)
        y = rng.poisson(options["exposure"][:, None] * np.exp(trend)) * 1.0
    else:
        y = trend + 0.3 * rng.standard_t(2, (20, 3))
    if loss == "huber":
        options["huber_delta"] = 0.5
    y[[2, 6, 7, 17], [0, 1, 1, 2]] = np.nan
    if structure == "graph":
        weights[9] = 0
        options["edges"] = PIECES
    else:
        options["x"] = np.cumsum(rng.uniform(0.3, 2, 20))
    return make_problem(y, loss=loss, order=order, weights=weights, **options)


def assert_agrees(problem, lam):
    (fit,) = solve_path(problem, [lam], 1e-9)
    objective, fitted, _ = clarabel(problem, lam)

    assert fit.converged
    assert fit.objective == pytest.approx(objective, rel=1e-6)
    complete = ~np.isnan(problem.y).any(axis=1) & (problem.weights > 0)
    assert_allclose(fit.fitted[complete], fitted[complete], atol=1e-2)
    return fit


@pytest.mark.parametrize("order", [0, 1, 2])
@pytest.mark.parametrize("structure", ["chain", "graph"])
@pytest.mark.parametrize("loss", LOSSES)
def test_the_l1_fit_is_the_optimum(loss, structure, order):
    assert assert_agrees(seeded(loss, structure, order), 0.3).knots.size


@pytest.mark.parametrize("structure", ["chain", "graph"])
@pytest.mark.parametrize("loss", LOSSES)
def test_the_hp_fit_is_the_optimum_and_has_no_knots(loss, structure):
    assert not assert_agrees(seeded(loss, structure, 1, penalty="hp"), 0.7).knots.size


@pytest.mark.parametrize("loss", ["squared", "poisson"])
def test_a_cubic_chain_is_the_optimum(loss):
    assert_agrees(seeded(loss, "chain", 3), 0.7)


@pytest.mark.parametrize("penalty", ["l1", "hp"])
@pytest.mark.parametrize("structure", ["chain", "graph"])
@pytest.mark.parametrize("loss", ["squared", "huber"])
def test_column_penalties_remove_a_column_exactly(loss, structure, penalty):
    problem = seeded(loss, structure, 1, column_penalties=[0.3, 0, 50], penalty=penalty)

    fit = assert_agrees(problem, 0.7)

    assert fit.fitted.any(axis=0).tolist() == [True, True, False]


@pytest.mark.parametrize("tolerance", [1e-1, 1e-3])
@pytest.mark.parametrize("structure", ["chain", "graph"])
@pytest.mark.parametrize("loss", LOSSES)
def test_the_gap_of_a_loose_fit_brackets_the_optimum(loss, structure, tolerance):
    problem = seeded(loss, structure, 1)
    optimum = clarabel(problem, 0.7)[0]

    (fit,) = solve_path(problem, [0.7], tolerance)

    assert fit.gap <= tolerance
    assert (1 - fit.gap) * fit.objective - 1e-6 <= optimum <= fit.objective + 1e-6


@pytest.mark.parametrize("order", [0, 1, 2])
@pytest.mark.parametrize("loss", LOSSES)
def test_lambda_max_is_exact_on_a_chain_and_an_upper_bound_on_a_graph(loss, order):
    chain, graph = seeded(loss, "chain", order), seeded(loss, "graph", order)

    above, below = solve_path(chain, lambda_max(chain) * np.array([1.001, 0.98]))
    (flat,) = solve_path(graph, [lambda_max(graph)])

    assert (above.knots.size, flat.knots.size) == (0, 0)
    assert below.knots.size
    assert below.objective < above.objective

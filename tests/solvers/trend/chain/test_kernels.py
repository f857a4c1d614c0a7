"""The linear-time algebra against dense algebra."""

import sys

import numpy as np
import pytest
from numba.extending import is_jitted
from numpy.testing import assert_allclose

from benchmarks.trend_cases import uneven_problem
from solvers.trend.chain.band import band_of, solve_in_band
from solvers.trend.chain.hessian import add_product, hessian_of
from solvers.trend.chain.riccati import solve_by_recursion
from solvers.trend.chain.segments import summarise
from solvers.trend.chain.smoother import smooth
from solvers.trend.chain.warmup import warm
from solvers.trend.operators import chain_difference


def both_ways(order, p, s):
    """The smoother's V and Hessian at random knots, and the same from (D W⁻¹ Dᵀ + diag μ)⁻¹."""
    rng, problem = np.random.default_rng(s), uneven_problem(2 * s, p, order)
    knots = np.sort(rng.choice(2 * s - order - 1, s, replace=False))
    mu, u = np.zeros(2 * s - order - 1), rng.normal(size=(s, p))
    mu[knots] = rng.uniform(5, 50, s) * (rng.random(s) < 0.9)
    u /= np.linalg.norm(u, axis=1, keepdims=True)
    D = chain_difference(problem.x, order).toarray() / [1, 1, 2, 6][order]
    M = np.linalg.inv(D / problem.weights @ D.T + np.diag(mu))
    smoother = smooth(*summarise(problem.x, problem.weights, problem.y, knots, order), mu[knots])
    assert_allclose(smoother.duals[1:, -1], (M @ D @ problem.y)[knots], atol=1e-7)
    hessian = hessian_of(smoother.triangles, smoother.residuals, u)
    return hessian, M[np.ix_(knots, knots)] * (u @ u.T)


def assert_solves(solver, matrix, H):
    rng = np.random.default_rng(0)
    free, rhs = rng.random(len(H)) < 0.8, rng.normal(size=len(H))
    kept = (H + 1e-3 * np.diag(H.diagonal()))[np.ix_(free, free)]
    d = rhs.copy()
    pivots = solver(matrix, 1e-3, free, d)
    assert not d[~free].any()
    assert_allclose(kept @ d[free], rhs[free], atol=1e-6)
    assert np.log(pivots).sum() == pytest.approx(np.linalg.slogdet(kept)[1])


@pytest.mark.parametrize("order", range(4))
@pytest.mark.parametrize("p", [1, 8, 11])
def test_the_product_and_the_recursion_match_the_dense_hessian(order, p):
    hessian, H = both_ways(order, p, 30)
    d, out = np.linspace(-1, 2, 30), np.ones(30)
    add_product(hessian, d, out)
    assert_allclose(out, 1 + H @ d, atol=1e-7)
    assert_solves(solve_by_recursion, hessian, H)


@pytest.mark.parametrize("order", range(4))
def test_with_many_columns_a_narrow_band_holds_the_whole_hessian(order):
    hessian, H = both_ways(order, 200, 400)
    band = band_of(hessian)
    assert 0 < band.shape[1] < 200
    assert_solves(solve_in_band, band, H)


def test_each_kernel_is_compiled_for_one_signature():
    warm()
    modules = [module for name, module in sys.modules.items() if "solvers.trend.chain." in name]
    kernels = [value for module in modules for value in vars(module).values() if is_jitted(value)]
    assert max(len(kernel.signatures) for kernel in kernels) == 1

"""The compiled factorisations beside dense algebra, at widths on both sides of a whole lane."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import block_diag

from benchmarks.general_problems import grid_edges
from solvers.trend import make_problem
from solvers.trend.general.linear.system import Curvature
from solvers.trend.general.structure import structure_of


def random_curvature(rng, rows, p):
    a = rng.uniform(0.5, 2, (rows, p))
    b = rng.uniform(-1, 1, (rows, p)) * np.sqrt(a / (2 * p))
    return Curvature(a, b), block_diag(
        *(np.diag(d) - np.outer(v, v) for d, v in zip(a, b, strict=True))
    )


@pytest.mark.parametrize("p", [1, 3, 8, 9, 17])
@pytest.mark.parametrize("order", [0, 1, 2])
@pytest.mark.parametrize("shape", ["chain", "grid", "random"])
def test_a_newton_system_is_solved_as_by_dense_algebra(shape, order, p):
    rng, n = np.random.default_rng([order, p]), 36
    pairs = rng.integers(n, size=(40, 2))
    places = {
        "chain": {"x": np.cumsum(rng.uniform(0.5, 2, n))},
        "grid": {"edges": grid_edges(6)},
        "random": {"edges": pairs[pairs[:, 0] != pairs[:, 1]]},
    }[shape]
    structure = structure_of(make_problem(np.zeros((n, p)), order=order, **places))
    system, D = structure.system(), np.kron(structure.D.toarray(), np.eye(p))
    H, dense_H = random_curvature(rng, n, p)
    theta, dense_theta = random_curvature(rng, system.n_jumps, p)
    F, V = rng.normal(size=(n, p)), rng.normal(size=(system.n_jumps, p))

    system.factor(H, 0.3, theta)
    B, Z = system.solve(F, V)

    matrix = dense_H + np.kron(np.eye(n), np.full((p, p), 0.3)) + D.T @ dense_theta @ D
    assert_allclose(matrix @ B.ravel(), -F.ravel() - D.T @ V.ravel(), atol=1e-8)
    assert_allclose(Z.ravel(), D @ B.ravel(), atol=1e-9)

import numpy as np
from numpy.testing import assert_allclose

from solvers.curves import principal_components, quadrature_weights

GRID = np.array([0, 0.5, 2, 3, 3.2, 6])
CURVES = np.random.default_rng(0).normal(size=(12, 6))


def test_uneven_grids_integrate_by_trapezoids_and_even_grids_by_their_step():
    assert_allclose(CURVES @ quadrature_weights(GRID), np.trapezoid(CURVES, GRID))
    assert_allclose(quadrature_weights(np.arange(4) * 0.1), 0.1)


def test_all_components_reproduce_the_curves_and_their_distances():
    basis = principal_components(CURVES, GRID, components=50)
    scores = basis.scores(CURVES)

    assert_allclose(basis.curves(scores), CURVES)
    assert_allclose(
        ((scores[0] - scores[1]) ** 2).sum(), np.trapezoid((CURVES[0] - CURVES[1]) ** 2, GRID)
    )


def test_variance_shares_are_the_eigenvalues_of_the_covariance_operator():
    basis = principal_components(CURVES, GRID, components=2)
    eigenvalues = np.sort(np.linalg.eigvals(np.cov(CURVES.T) * basis.quadrature).real)[::-1]

    assert_allclose(basis.variance_shares, eigenvalues[:2] / eigenvalues.sum())
    assert_allclose(basis.unexplained(CURVES).sum() / 11, eigenvalues[2:].sum())


def test_components_without_variance_are_dropped():
    rank_one = 1e6 + np.outer(np.arange(12.0), np.sin(GRID))
    identical = np.tile(np.sin(GRID), (12, 1))

    assert len(principal_components(rank_one, GRID, components=5).functions) == 1
    assert_allclose(principal_components(identical, GRID, 5).scores(identical), 0, atol=1e-14)

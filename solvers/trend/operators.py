"""The difference operator D of a chain or a graph, as a sparse matrix, and its inverse."""

import numpy as np
from scipy import sparse

from solvers.arrays import FloatArray, IntArray
from solvers.trend.problem import TrendProblem


def difference_operator(problem: TrendProblem) -> sparse.csr_array:
    """The D of this problem: the rows of D B are what the penalty measures.

    Parameters
    ----------
    problem : from `make_problem`. D depends on its order, and on its x or its edges.
    """
    if problem.edges is None:
        return chain_difference(problem.x, problem.order)
    return graph_difference(problem.edges, len(problem.y), problem.order)


def chain_difference(x: FloatArray, order: int) -> sparse.csr_array:
    """D_0 = Δ and D_k = Δ · diag(k / (x[i+k] − x[i])) · D_{k−1}, of shape (n − k − 1, n)."""
    m = len(x) - order - 1
    bands = np.tile([-1.0, 1.0], (len(x) - 1, 1))  # the entries of each row, from the diagonal on
    for k in range(1, order + 1):
        scaled, bands = (
            bands * (k / (x[k:] - x[:-k]))[:, np.newaxis],
            np.zeros((len(bands) - 1, k + 2)),
        )
        bands[:, 1:] = scaled[1:]
        bands[:, :-1] -= scaled[:-1]
    columns = np.arange(m)[:, np.newaxis] + np.arange(order + 2)
    starts = (order + 2) * np.arange(m + 1)
    return sparse.csr_array((bands.ravel(), columns.ravel(), starts), shape=(m, len(x)))


def chain_polynomials(x: FloatArray, order: int) -> FloatArray:
    """(n, order + 1) A well-conditioned basis of what `chain_difference` takes to 0."""
    unit = 2 * (x - x[0]) / (x[-1] - x[0]) - 1
    return np.polynomial.legendre.legvander(unit, order)


def chain_sums(x: FloatArray, order: int, G: FloatArray) -> FloatArray:
    """The V with DᵀV = G, for a G, (n, p), orthogonal to the polynomials: k + 1 running sums."""
    V = -np.cumsum(G, axis=0)[:-1]
    for k in range(1, order + 1):
        V = np.cumsum(V * ((x[:-k] - x[k:]) / k)[:, np.newaxis], axis=0)[:-1]
    return V


def graph_difference(edges: IntArray, n_nodes: int, order: int) -> sparse.csr_array:
    """D_0 = G, D_1 = GᵀG and D_2 = G GᵀG, where G is the (m, n) incidence matrix."""
    m = len(edges)
    G = sparse.csr_array(
        (np.tile([-1.0, 1.0], m), (np.repeat(np.arange(m), 2), edges.ravel())), shape=(m, n_nodes)
    )
    D = G
    for k in range(1, order + 1):
        D = (G.T if k % 2 else G) @ D
    return D.tocsr()

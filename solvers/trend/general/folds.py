"""Which nodes of a graph to hold out together in cross-validation."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from solvers.arrays import BoolArray, IntArray
from solvers.errors import InvalidInputError
from solvers.trend.problem import TrendProblem


def node_folds(problem: TrendProblem, count: int) -> list[IntArray]:
    """At most `count` folds of about equal size, none with two adjacent nodes. No randomness.

    Fit a fold by giving its nodes weight 0. A node always trains if it has nothing to score, if
    every fold holds a neighbour of it, or if its component would be left without a value in some
    column, as an isolated node's would.
    """
    if problem.edges is None:
        raise InvalidInputError("Folds of nodes need a graph; give edges.")
    n = len(problem.y)
    links = sparse.csr_array((np.ones(len(problem.edges)), tuple(problem.edges.T)), shape=(n, n))
    seen = _seen_cells(problem)
    components = connected_components(links, directed=False)[1]
    colours = _colour(links + links.T, seen.any(axis=1), count)
    folds = [_spare_anchors(colours == colour, seen, components) for colour in range(count)]
    return [fold for fold in folds if fold.size]


def _seen_cells(problem: TrendProblem) -> BoolArray:
    seen = ~np.isnan(problem.y) & (problem.weights > 0)[:, np.newaxis]
    if problem.loss == "multinomial":
        seen &= np.nansum(problem.y, axis=1, keepdims=True) > 0
    if problem.loss in ("multinomial", "log_shares"):
        seen &= seen.sum(axis=1, keepdims=True) > 1
    return seen


def _colour(adjacency: sparse.csr_array, eligible: BoolArray, count: int) -> IntArray:
    """Give each node, hubs first, the rarest colour that no neighbour has; −1 if there is none."""
    n, starts = len(eligible), adjacency.indptr
    degrees = np.diff(starts)
    colours, sizes = np.full(n, -1), np.zeros(count + 1, np.int64)
    sizes[-1] = n  # the colour −1 loses to every colour that is free
    by_degree = np.argsort(-degrees, kind="stable")
    for node in by_degree[(eligible & (degrees > 0))[by_degree]]:
        cost = sizes.copy()
        cost[colours[adjacency.indices[starts[node] : starts[node + 1]]]] = n
        best = cost.argmin()
        if cost[best] < n:
            colours[node] = best
            sizes[best] += 1
    return colours


def _spare_anchors(held: BoolArray, seen: BoolArray, components: IntArray) -> IntArray:
    """The held nodes, less those with a cell that no training node of their component has."""
    trains = np.zeros((components.max() + 1, seen.shape[1]), np.bool_)
    np.logical_or.at(trains, components[~held], seen[~held])
    return np.flatnonzero(held & ~np.any(seen & ~trains[components], axis=1))

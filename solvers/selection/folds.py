"""Which rows to hold out, and how well a fit to the others predicts them. Nothing is random."""

from dataclasses import dataclass, replace

import numpy as np
import scipy

from solvers.arrays import BoolArray, FloatArray, IntArray
from solvers.errors import InvalidInputError
from solvers.selection.scores import row_errors
from solvers.trend import TrendFit, TrendProblem, evaluate


@dataclass(frozen=True, slots=True, eq=False)
class Split:
    train: TrendProblem
    test: TrendProblem  # the held-out rows; on a graph its x are their node numbers
    unexplained: FloatArray | float = 0.0  # each one's squared error outside the columns of y

    def error(self, fit: TrendFit) -> float:
        """The weighted mean error of a fit to `train` at the held-out rows."""
        if self.train.edges is None:
            predicted = evaluate(self.train.x, fit.fitted, 1, self.test.x)
        else:
            predicted = fit.fitted[self.test.x.astype(np.int64)]
        errors = row_errors(self.test, predicted) + self.unexplained
        return float(self.test.weights @ errors / self.test.weights.sum())


def hold_out(problem: TrendProblem, held: IntArray) -> Split:
    """Take rows out of a chain, whose others keep their x, or give nodes of a graph weight 0.

    Parameters
    ----------
    problem : the problem with all its rows, from `make_problem`.
    held : the numbers of the rows to hold out, counted from 0, such as one fold of `make_folds`.
    """
    kept = np.ones(len(problem.y), dtype=np.bool_)
    kept[held] = False
    if problem.edges is None:
        return Split(_take(problem, kept), _take(problem, held))
    return Split(replace(problem, weights=problem.weights * kept), _take(problem, held))


def make_folds(problem: TrendProblem, count: int) -> list[IntArray]:
    """The rows of each fold. Neighbours are in different folds wherever that is possible.

    Parameters
    ----------
    problem : the problem to cross-validate. Rows that a fit cannot do without, such as the two ends
        of a chain, are in no fold.
    count : the number of folds, at least 2. Fewer come back if too few rows can be held out.
    """
    edges = problem.edges
    folds = _interleaved(problem, count) if edges is None else _coloured(problem, edges, count)
    folds = [fold for fold in folds if len(fold)]
    if len(folds) < 2:
        raise InvalidInputError("Too few rows can be held out to cross-validate; set lambda.")
    return folds


def _interleaved(problem: TrendProblem, count: int) -> list[IntArray]:
    """Interior row i is in fold (i − 1) mod K, unless a column's trend needs it to be defined."""
    n = len(problem.y)
    free = np.ones(n, dtype=np.bool_)
    free[[0, -1]] = False
    missing = np.isnan(problem.y)
    for column in missing.T[missing.any(axis=0)]:
        seen = np.flatnonzero(~column)
        free[seen[np.linspace(0, len(seen) - 1, max(problem.order + 1, 2)).astype(int)]] = False
    rows = np.flatnonzero(free)
    return [rows[fold::count] for fold in range(min(count, len(rows)))]


def _coloured(problem: TrendProblem, edges: IntArray, count: int) -> list[IntArray]:
    """Each node joins the smallest fold that holds no neighbour of it; with none, it trains."""
    n = len(problem.y)
    links = scipy.sparse.coo_array((np.ones(len(edges)), tuple(edges.T)), shape=(n, n))
    adjacent = (links + links.T).tocsr()
    degree = np.diff(adjacent.indptr)
    seen = ~np.isnan(problem.y) & (problem.weights > 0)[:, np.newaxis]
    fold_of, sizes = np.full(n, -1), [0] * count
    for node in np.argsort(-degree, kind="stable"):
        taken = set(fold_of[adjacent.indices[adjacent.indptr[node] : adjacent.indptr[node + 1]]])
        allowed = [fold for fold in range(count) if fold not in taken]
        if allowed and degree[node] and seen[node].any():
            fold_of[node] = min(allowed, key=sizes.__getitem__)
            sizes[fold_of[node]] += 1
    _, component = scipy.sparse.csgraph.connected_components(adjacent, directed=False)
    return [_dispensable(fold_of == fold, seen, component) for fold in range(count)]


def _dispensable(held: BoolArray, seen: BoolArray, component: IntArray) -> IntArray:
    """The held nodes whose component keeps a value in every column without them."""
    left = np.zeros((component.max() + 1, seen.shape[1]), dtype=np.bool_)
    np.logical_or.at(left, component[~held], seen[~held])
    return np.flatnonzero(held & left[component].all(axis=1))


def _take(problem: TrendProblem, rows: IntArray | BoolArray) -> TrendProblem:
    return replace(
        problem,
        y=problem.y[rows],
        x=problem.x[rows],
        weights=problem.weights[rows],
        exposure=None if problem.exposure is None else problem.exposure[rows],
    )

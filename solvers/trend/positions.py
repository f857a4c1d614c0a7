"""Between rows and positions on a chain: ties, where knots lie, and values at new x."""

import numpy as np
from numpy.typing import ArrayLike

from solvers.arrays import FloatArray, IntArray


def merge_ties(
    x: FloatArray, y: FloatArray, weights: FloatArray | None = None
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Sort by x and merge tied rows into their weighted mean, with the weights summed.

    This changes a squared loss by a constant only. Returns (x, y, weights);
    `np.searchsorted(merged_x, x)` finds each original row.

    Parameters
    ----------
    x : (n,) positions in any order.
    y : (n,) or (n, p) values. A NaN cell is left out of its mean.
    weights : (n,) the weights of the rows, none negative; 1 by default.
    """
    weights = np.ones(len(x)) if weights is None else weights
    if np.all(x[1:] > x[:-1]):
        return x, y, weights
    distinct, group = np.unique(x, return_inverse=True)
    table = y.reshape(len(y), -1)
    cell_weights = np.where(np.isnan(table), 0.0, weights[:, np.newaxis])
    sums, totals = np.zeros((2, len(distinct), table.shape[1]))
    np.add.at(sums, group, cell_weights * np.nan_to_num(table))
    np.add.at(totals, group, cell_weights)
    means = np.divide(sums, totals, out=np.full_like(sums, np.nan), where=totals > 0)
    summed = np.bincount(group, weights).astype(np.float64)
    return distinct, means.reshape(-1, *y.shape[1:]), summed


def knot_positions(x: FloatArray, knots: IntArray, order: int) -> FloatArray:
    """Where each knot lies: row j of D spans x[j … j + order + 1], and this is its middle.

    Parameters
    ----------
    x : (n,) the sorted, distinct positions of the rows that were fitted.
    knots : (s,) rows of D, as in `TrendFit.knots`.
    order : the order of the fit, 0 to 3.
    """
    return (x[knots + (order + 1) // 2] + x[knots + (order + 2) // 2]) / 2


def evaluate(x: FloatArray, fitted: FloatArray, order: int, new_x: ArrayLike) -> FloatArray:
    """The fit at `new_x`: the polynomial through order + 1 neighbouring fitted rows.

    Order 0 carries the last value forward. Beyond the data the end piece continues.

    Parameters
    ----------
    x : (n,) strictly increasing positions, at least order + 1 of them.
    fitted : (n,) or (n, p) the fit at those positions.
    order : the degree of the polynomial, usually the order of the fit.
    new_x : positions in any order. The result has one row like those of `fitted` for each.
    """
    at = np.asarray(new_x, dtype=np.float64)
    before = np.searchsorted(x, at, side="right") - 1
    first = np.clip(before - order // 2, 0, len(x) - order - 1)
    values = np.zeros(at.shape + fitted.shape[1:])
    for a in range(order + 1):
        lagrange = np.ones_like(at)
        for b in range(order + 1):
            if b != a:
                lagrange *= (at - x[first + b]) / (x[first + a] - x[first + b])
        values += (lagrange.T * fitted[first + a].T).T
    return values

"""Which parts make a row an outlier.

With precision matrix Ω and residual r, setting part j free lowers the squared distance r'Ωr by
(Ωr)_j² / Ω_jj. Parts are freed greedily until the rest of the row looks like a clean one. For a
composition, the rest is the subcomposition without those parts.
"""

from dataclasses import dataclass

import numpy as np

from solvers.arrays import FloatArray, IntArray
from solvers.compiled import kernel

ORDINARY = 0.95  # the rest of a row is ordinary once it is within this quantile of the clean rows


@dataclass(frozen=True, slots=True, eq=False)
class Culprits:
    """One entry for each part named, by outlier and then in the order found."""

    rows: IntArray
    parts: IntArray
    excess: FloatArray  # over what the row's other parts predict; of the log for a composition
    explained: FloatArray  # the share of the squared distance that freeing the part removes


def find_culprits(
    whitened: FloatArray, directions: FloatArray, residuals: FloatArray, outliers: IntArray
) -> Culprits:
    """Explain `outliers` among the (n, v) whitened residuals.

    `directions`, (parts, v), is how a unit of each part moves a whitened row. The plain (n, parts)
    `residuals` only decide between parts that explain equally much.
    """
    squared = (whitened**2).sum(axis=1)
    ordinary = np.quantile(np.delete(squared, outliers), ORDINARY)
    lengths = np.hypot.reduce(directions, axis=1)  # no squares: columns may be of any magnitude
    directions = directions / np.abs(lengths)[:, np.newaxis]
    preference = np.argsort(-np.abs(residuals[outliers]), axis=1, kind="stable")
    order = np.zeros_like(preference)
    shifts, gains = whitened[outliers] @ directions.T, np.zeros(order.shape)
    precision = directions @ directions.T
    _free_parts(precision, squared[outliers], ordinary, preference, shifts, gains, order)
    rows, parts = np.nonzero(order)
    found = np.lexsort((order[rows, parts], rows))
    rows, parts = rows[found], parts[found]
    excess = shifts[rows, parts] / np.abs(lengths[parts])
    return Culprits(outliers[rows], parts, excess, gains[rows, parts] / squared[outliers[rows]])


@kernel
def _free_parts(
    precision: FloatArray,
    squared: FloatArray,
    ordinary: float,
    preference: IntArray,
    shifts: FloatArray,
    gains: FloatArray,
    order: IntArray,
) -> None:
    """Stepwise regression by Gauss-Jordan pivots, which turn Ωr in `shifts` into coefficients."""
    d = len(precision)
    matrix = np.zeros((d, d))
    for row in range(len(squared)):
        for j in range(d):
            for k in range(d):
                matrix[j, k] = precision[j, k]
        shift, remaining = shifts[row], squared[row]
        for turn in range(1, d + 1):
            best, gain = -1, 0.0
            for j in preference[row]:
                usable = order[row, j] == 0 and matrix[j, j] > 1e-12
                if usable and shift[j] ** 2 / matrix[j, j] > gain * (1 + 1e-9):
                    best, gain = j, shift[j] ** 2 / matrix[j, j]
            if best < 0:
                break
            order[row, best], gains[row, best] = turn, gain
            pivot = matrix[best, best]
            shift[best] /= pivot
            for k in range(d):
                matrix[best, k] /= pivot
            for j in range(d):
                if j != best:
                    factor = matrix[j, best]
                    shift[j] -= factor * shift[best]
                    for k in range(d):
                        matrix[j, k] -= factor * matrix[best, k]
            remaining -= gain
            if remaining <= ordinary + 1e-12 * squared[row]:
                break

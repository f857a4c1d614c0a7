"""How noisy the data are, judged from differences between neighbours and so without a fit."""

import numpy as np
import scipy

from solvers.arrays import FloatArray, IntArray

# The share of normal residuals that the loss leaves quadratic. For one column this is Huber's
# usual threshold of 1.345 standard deviations, which keeps 95 % efficiency.
_QUADRATIC_SHARE = 0.8214


def pseudo_residuals(
    y: FloatArray, x: FloatArray, edges: IntArray | None, variance: FloatArray | None = None
) -> FloatArray:
    """Contrasts of neighbouring rows of (n, p) y, each divided by its standard deviation.

    On a chain, each interior row minus the line through its two neighbours; on a graph, the
    difference across each edge. `variance` is that of the cells up to a factor, 1 by default.
    """
    v = np.ones((len(y), 1)) if variance is None else variance
    if edges is None and len(y) > 2:
        a = ((x[2:] - x[1:-1]) / (x[2:] - x[:-2]))[:, np.newaxis]
        contrast = y[1:-1] - a * y[:-2] - (1 - a) * y[2:]
        return contrast / np.sqrt(v[1:-1] + a**2 * v[:-2] + (1 - a) ** 2 * v[2:])
    first, second = ([0], [1]) if edges is None else edges.T
    return (y[first] - y[second]) / np.sqrt(v[first] + v[second])


def huber_threshold(y: FloatArray, x: FloatArray, edges: IntArray | None = None) -> float:
    """The norm beyond which the residual of a row counts as an outlier, in the unit of y.

    Parameters
    ----------
    y : (n, p) values, with NaN for a missing cell.
    x : (n,) strictly increasing positions of the rows. They are not used on a graph.
    edges : (m, 2) pairs of rows that are neighbours on a graph. By default the rows form a chain.
    """
    norms = np.sqrt(np.nansum(pseudo_residuals(y, x, edges) ** 2, axis=1))
    norms = norms[norms > 1e-12 * np.nanmax(np.abs(y))]  # exact repeats say nothing about noise
    if not norms.size:
        return float(np.nanmax(np.abs(y))) or 1.0
    high, middle = scipy.special.gammaincinv(y.shape[1] / 2, [_QUADRATIC_SHARE, 0.5])  # of χ²/2
    return float(np.median(norms) * np.sqrt(high / middle))

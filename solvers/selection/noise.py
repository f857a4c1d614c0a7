"""How noisy the data are, judged from differences between neighbours and so without a fit."""

import numpy as np
from scipy.special import gammaincinv

from solvers.arrays import FloatArray, IntArray

# The share of normal residuals that the loss leaves quadratic. For one column this is Huber's
# usual threshold of 1.345 standard deviations, which keeps 95 % efficiency.
_QUADRATIC_SHARE = 0.8214


def pseudo_residuals(y: FloatArray, x: FloatArray, edges: IntArray | None = None) -> FloatArray:
    """Contrasts of neighbouring rows of (n, p) y that have the variance of one row's noise.

    On a chain, each interior row minus the line through its two neighbours; on a graph, the
    difference across each edge.
    """
    if edges is not None:
        return (y[edges[:, 0]] - y[edges[:, 1]]) / np.sqrt(2)
    if len(y) < 3:
        return np.diff(y, axis=0) / np.sqrt(2)
    a = ((x[2:] - x[1:-1]) / (x[2:] - x[:-2]))[:, np.newaxis]
    return (y[1:-1] - a * y[:-2] - (1 - a) * y[2:]) / np.sqrt(1 + a**2 + (1 - a) ** 2)


def huber_threshold(y: FloatArray, x: FloatArray, edges: IntArray | None = None) -> float:
    """The norm beyond which the residual of a row of (n, p) y counts as an outlier."""
    norms = np.sqrt(np.nansum(pseudo_residuals(y, x, edges) ** 2, axis=1))
    norms = norms[norms > 1e-12 * np.nanmax(np.abs(y))]  # exact repeats say nothing about noise
    if not norms.size:
        return float(np.nanmax(np.abs(y))) or 1.0
    high, middle = gammaincinv(y.shape[1] / 2, [_QUADRATIC_SHARE, 0.5])  # quantiles of χ²/2
    return float(np.median(norms) * np.sqrt(high / middle))

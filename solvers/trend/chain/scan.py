"""Passes over all the rows: the dual V at rows that are not knots, and the fitted values."""

from typing import Any

import numpy as np

from solvers.arrays import FloatArray, IntArray
from solvers.compiled import inline_kernel, kernel
from solvers.trend.lanes import LANES, load, store, total, zeros


@inline_kernel
def _by_degree(coefficients: FloatArray, j: int, c: int) -> tuple[Any, Any, Any, Any]:
    """Segment j's entries of degree 0 to 3 in the lanes from column c, zero above the order."""
    m = coefficients.shape[1]
    return (
        load(coefficients, (j, 0, c)),
        load(coefficients, (j, 1, c)) if m > 1 else zeros(),
        load(coefficients, (j, 2, c)) if m > 2 else zeros(),
        load(coefficients, (j, 3, c)) if m > 3 else zeros(),
    )


@kernel
def scan(
    x: FloatArray,
    w: FloatArray,
    y: FloatArray,
    knots: IntArray,
    theta: FloatArray,
    moments: FloatArray,
    squares: FloatArray,
) -> tuple[float, float]:
    """Write ‖V_i‖² to `squares`, and return the loss and the drift.

    V is the (k + 1)-fold running sum of the weighted residuals. The sums restart from the
    smoother's moments in every segment, so rounding cannot build up along the scaled. The drift is
    the most by which a segment's sum then misses the next one's start.
    """
    (n, p), order = y.shape, theta.shape[1] - 1
    loss = drift = 0.0
    start = 0
    for j in range(len(theta)):
        is_last = j == len(knots)
        stop = n if is_last else knots[j] + 1
        x0, x1, x2 = x[start], x[start + 1], x[start + 2]
        losses, missed = zeros(), zeros()
        for c in range(0, p, LANES):
            t0, t1, t2, t3 = _by_degree(theta, j, c)
            v0, v1, v2, v3 = _by_degree(moments, j, c)
            v = v0
            for i in range(max(start, 0), stop):  # max: the compiler then knows no index wraps
                at = x[i]
                slope = t1 + (at - x1) * (t2 + (at - x2) * t3) if order > 1 else t1
                r = load(y, (i, c)) - t0 - (at - x0) * slope
                losses += w[i] * r * r
                v = v0 = v0 - w[i] * r
                if order > 0:
                    v = v1 = v1 - (x[i + 1] - at) * v0
                if order > 1:
                    v = v2 = v2 - (x[i + 2] - at) * v1
                if order > 2:
                    v = v3 = v3 - (x[i + 3] - at) * v2
                squares[i] = total(v * v) + (squares[i] if c else 0.0)
            if not is_last:
                v -= load(moments, (j + 1, order, c))
            missed += v * v
        loss, drift, start = loss + total(losses), max(drift, total(missed)), stop
    return loss / 2, np.sqrt(drift)


@kernel
def add_pieces(x: FloatArray, knots: IntArray, theta: FloatArray, values: FloatArray) -> None:
    """Add the piecewise polynomial θ to `values`, of shape (n, p)."""
    n, p = values.shape
    start = 0
    for j in range(len(theta)):
        stop = knots[j] + 1 if j < len(knots) else n
        x0, x1, x2 = x[start], x[start + 1], x[start + 2]
        for c in range(0, p, LANES):
            t0, t1, t2, t3 = _by_degree(theta, j, c)
            for i in range(max(start, 0), stop):
                slope = t1 + (x[i] - x1) * (t2 + (x[i] - x2) * t3)
                # The constant goes first, so that a large offset cancels exactly.
                store(values, (i, c), load(values, (i, c)) + t0 + (x[i] - x0) * slope)
        start = stop

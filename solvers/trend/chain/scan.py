"""Passes over all the rows: the fitted values, and the dual V at rows that are not knots."""

import numpy as np

from solvers.arrays import FloatArray, IntArray
from solvers.compiled import vector_kernel
from solvers.trend.chain.segments import BLOCK


@vector_kernel
def scan(
    x: FloatArray,
    w: FloatArray,
    y: FloatArray,
    knots: IntArray,
    order: int,
    theta: FloatArray,
    moments: FloatArray,
    peaks: FloatArray,
    places: IntArray,
) -> tuple[float, float]:
    p, n = y.shape
    squares = np.zeros(BLOCK)
    loss = drift = 0.0
    row = 0
    for j in range(len(theta)):
        is_last = j == len(knots)
        stop = n if is_last else knots[j] + 1
        open_until = n - order - 1 if is_last else knots[j]
        x0, x1, x2 = x[row], x[row + 1], x[row + 2]
        peak, place = 0.0, -1
        while row < stop:
            row = max(row, 0)
            size = min(BLOCK, stop - row)
            for c in range(p):
                t0, t1, t2, t3 = theta[j, c, 0], theta[j, c, 1], theta[j, c, 2], theta[j, c, 3]
                v0, v1, v2, v3 = (
                    moments[j, c, 0],
                    moments[j, c, 1],
                    moments[j, c, 2],
                    moments[j, c, 3],
                )
                for i in range(size):
                    at = x[row + i]
                    r = y[c, row + i] - (t0 + (at - x0) * (t1 + (at - x1) * (t2 + (at - x2) * t3)))
                    wr = w[row + i] * r
                    loss += wr * r
                    v = v0 = v0 - wr
                    if order > 0:
                        v = v1 = v1 - (x[row + i + 1] - at) * v0
                    if order > 1:
                        v = v2 = v2 - (x[row + i + 2] - at) * v1
                    if order > 2:
                        v = v3 = v3 - (x[row + i + 3] - at) * v2
                    squares[i] += v * v
                moments[j, c, 0], moments[j, c, 1], moments[j, c, 2], moments[j, c, 3] = (
                    v0,
                    v1,
                    v2,
                    v3,
                )
            for i in range(size):
                if squares[i] > peak and row + i < open_until:
                    peak, place = squares[i], row + i
                squares[i] = 0.0
            row += size
        peaks[j], places[j] = np.sqrt(peak), place
        missed = 0.0
        for c in range(p):
            miss = moments[j, c, order] - (0.0 if is_last else moments[j + 1, c, order])
            missed += miss * miss
        drift = max(drift, missed)
    return 0.5 * loss, np.sqrt(drift)


@vector_kernel
def add_pieces(x: FloatArray, knots: IntArray, theta: FloatArray, values: FloatArray) -> None:
    """Add the piecewise polynomial θ to `values`, of shape (p, n)."""
    p, n = values.shape
    for c in range(p):
        start = 0
        for j in range(len(theta)):
            stop = knots[j] + 1 if j < len(knots) else n
            x0, x1, x2 = x[start], x[start + 1], x[start + 2]
            t0, t1, t2, t3 = theta[j, c, 0], theta[j, c, 1], theta[j, c, 2], theta[j, c, 3]
            for i in range(max(start, 0), stop):
                values[c, i] += t0 + (x[i] - x0) * (t1 + (x[i] - x1) * (t2 + (x[i] - x2) * t3))
            start = stop

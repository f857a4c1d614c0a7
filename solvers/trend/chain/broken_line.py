"""One column at order 1, the commonest fit, on a set of candidate knots.

With the sign of each bend known, the penalty is linear, and the line's heights at its corners solve
a tridiagonal system. Each corner is a row; knot j is the corner at row j + 1.
"""

import numpy as np

from solvers.arrays import FloatArray, IntArray
from solvers.compiled import inline_kernel, kernel, vector_kernel
from solvers.trend.chain.step import move_towards

_WINDOW = 4
# What is kept of the rows from one corner up to the next, with d their distance from the first.
_W, _WD, _WDD, _WY, _WDY = range(5)


@kernel
def fit_broken_line(
    x: FloatArray,
    w: FloatArray,
    y: FloatArray,
    knots: IntArray,
    mu: FloatArray,
    lam: float,
    V: FloatArray,
    fitted: FloatArray,
) -> tuple[float, float]:
    """Update μ, `fitted` and the dual V at every row. Returns the objective and its gap.

    Each knot bends the way that V pointed there, or not at all.
    """
    s, n = len(knots), len(y)
    corners, pulls = np.empty(s + 2, np.int64), np.zeros(s + 2)
    corners[0], corners[-1] = 0, n - 1
    for j in range(s):
        corners[j + 1], pulls[j + 1] = knots[j] + 1, lam if V[knots[j] + 1] > 0 else -lam
    sums, places, goal = _sum_segments(x, w, y, corners), np.arange(s), np.empty(s)
    free = np.ones(s, np.bool_)
    while True:
        heights = _heights(x, corners[: s + 2], sums, pulls)
        for j in range(s):
            goal[j] = _bend(x, corners, heights, j + 1) / pulls[j + 1]
        if move_towards(mu[:s], goal, free, min(_WINDOW, s)):
            break
        kept = 0
        for j in range(s + 1):
            if j == s or free[j]:
                corners[kept + 1], pulls[kept + 1] = corners[j + 1], pulls[j + 1]
                for part in range(5):
                    sums[kept + 1, part] = sums[j + 1, part]
                if j < s:
                    mu[kept], places[kept], free[kept] = mu[j], places[j], True
                    kept += 1
            else:
                _merge(sums, kept, j + 1, x[corners[j + 1]] - x[corners[kept]])
        s = kept
    for j in range(len(mu)):
        mu[j] = 0.0
    for j in range(s):
        mu[places[j]] = goal[j]
    return _certify(x, w, y, corners[: s + 2], heights, pulls, lam, V, fitted)


@vector_kernel
def _sum_segments(x: FloatArray, w: FloatArray, y: FloatArray, corners: IntArray) -> FloatArray:
    sums = np.zeros((len(corners), 5))
    for j in range(len(corners) - 1):
        total = wd = wdd = wy = wdy = 0.0
        for i in range(np.uint64(corners[j]), np.uint64(corners[j + 1])):
            d = x[i] - x[corners[j]]
            total += w[i]
            wd += w[i] * d
            wdd += w[i] * d * d
            wy += w[i] * y[i]
            wdy += w[i] * d * y[i]
        sums[j, _W], sums[j, _WD], sums[j, _WDD] = total, wd, wdd
        sums[j, _WY], sums[j, _WDY] = wy, wdy
    sums[-1, _W], sums[-1, _WY] = w[-1], w[-1] * y[-1]
    return sums


@inline_kernel
def _merge(sums: FloatArray, into: int, j: int, distance: float) -> None:
    sums[into, _WDD] += sums[j, _WDD] + distance * (2 * sums[j, _WD] + distance * sums[j, _W])
    sums[into, _WD] += sums[j, _WD] + distance * sums[j, _W]
    sums[into, _WDY] += sums[j, _WDY] + distance * sums[j, _WY]
    sums[into, _W] += sums[j, _W]
    sums[into, _WY] += sums[j, _WY]


@vector_kernel
def _heights(x: FloatArray, corners: IntArray, sums: FloatArray, pulls: FloatArray) -> FloatArray:
    """Eliminate from left to right, and substitute back."""
    last = len(corners) - 1
    heights, ratios = np.empty(last + 1), np.empty(last)
    diagonal = side = 0.0
    for j in range(last):
        per_width = 1 / (x[corners[j + 1]] - x[corners[j]])
        first, second = sums[j, _WD] * per_width, sums[j, _WDD] * per_width**2
        onward = (sums[j, _WDY] + pulls[j + 1] - pulls[j]) * per_width
        inverse, between = 1 / (diagonal + sums[j, _W] - 2 * first + second), first - second
        heights[j], ratios[j] = (side + sums[j, _WY] - onward) * inverse, between * inverse
        diagonal, side = second - between * ratios[j], onward - between * heights[j]
    heights[last] = (side + sums[last, _WY]) / (diagonal + sums[last, _W])
    for j in range(last - 1, -1, -1):
        heights[j] -= ratios[j] * heights[j + 1]
    return heights


@vector_kernel
def _bend(x: FloatArray, corners: IntArray, heights: FloatArray, j: int) -> float:
    after = (heights[j + 1] - heights[j]) / (x[corners[j + 1]] - x[corners[j]])
    return after - (heights[j] - heights[j - 1]) / (x[corners[j]] - x[corners[j - 1]])


@kernel
def _certify(
    x: FloatArray,
    w: FloatArray,
    y: FloatArray,
    corners: IntArray,
    heights: FloatArray,
    pulls: FloatArray,
    lam: float,
    V: FloatArray,
    fitted: FloatArray,
) -> tuple[float, float]:
    """V runs from pull to pull as the twofold running sum of the weighted residuals.

    It starts afresh at each corner, so rounding cannot build up. What that leaves unbalanced there
    goes into the gap.
    """
    loss = penalty = alignment = peak = unbalanced = flow = 0.0
    for j in range(len(corners) - 1):
        start, stop = np.uint64(corners[j]), np.uint64(corners[j + 1])
        origin, width = x[start], x[stop] - x[start]
        slope = (heights[j + 1] - heights[j]) / width
        bend = _bend(x, corners, heights, j) if j else 0.0
        penalty, alignment = penalty + lam * abs(bend), alignment + pulls[j] * bend
        arriving, dual, flow = flow, pulls[j], 0.0
        for i in range(start, stop):
            V[i], fitted[i] = dual, heights[j] + slope * (x[i] - origin)
            pull = w[i] * (y[i] - fitted[i])
            loss += pull * (y[i] - fitted[i])
            flow += pull
            dual += flow * (x[i + np.uint64(1)] - x[i])
        tilt = (pulls[j + 1] - dual) / width
        for i in range(start, stop):
            V[i] += tilt * (x[i] - origin)
            peak = max(peak, abs(V[i]))
        unbalanced += (tilt - arriving) ** 2 / w[start]
        flow += tilt
    fitted[-1], pull = heights[-1], w[-1] * (y[-1] - heights[-1])
    loss, unbalanced = (loss + pull**2 / w[-1]) / 2, unbalanced + (flow + pull) ** 2 / w[-1]
    alpha = lam / max(lam, peak)
    gap = 2 * (1 - alpha) ** 2 * loss + unbalanced + abs(penalty - alpha * alignment)
    return loss + penalty, gap

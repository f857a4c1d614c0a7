"""Reduce the rows between neighbouring knots to k + 1 rows that mean the same in least squares.

Knot j ends a segment at row j. On a segment that starts at row i the fit is one polynomial,

    B(x) = Σ_a θ_a (x − x_i) ⋯ (x − x_{i+a−1}),        a = 0 … k,

and a knot changes only the leading coefficient θ_k, by (D B)_j / k!.

A *triangle* holds the cost  ½ Σ_a d_a ‖z_a − θ_a − Σ_{b<a} U_ab θ_b‖²  as k + 1 rows
[z_a | U_a0 … U_a,a−1, d_a]. It is a QR factor without square roots (Gentleman 1973), so the
condition number is never squared.
"""

import numpy as np

from solvers.arrays import FloatArray, IntArray
from solvers.compiled import inline_kernel, vector_kernel

BLOCK = 256  # rows handled at once: their columns stay in the first-level cache
FEWEST_TO_COMPRESS = 12  # fewer rows than this are quicker to rotate in one by one


def summarise(
    x: FloatArray, w: FloatArray, y: FloatArray, knots: IntArray, order: int
) -> tuple[FloatArray, FloatArray]:
    """All that the s + 1 segments of y, shape (p, n), contribute to a fit; m = k + 1.

    Returns the triangle of each segment's loss, (s + 1, m, p + m), and the matrices T, (s, m, m),
    that restate θ in the next segment's basis.
    """
    s, m, p = len(knots), order + 1, len(y)
    losses, shifts = np.zeros((s + 1, m, p + m)), np.zeros((s, m, m))
    _fill_triangles(x, w, y, knots, losses, np.empty((m + 1, BLOCK)), np.empty((m, p + m)))
    _fill_shifts(x, knots, shifts)
    return losses, shifts


@inline_kernel
def absorb(triangles: FloatArray, j: int, rows: FloatArray, r: int, weight: float) -> float:
    """Rotate rows[r] into triangle j. The row becomes its residual, whose weight is returned."""
    m = triangles.shape[1]
    lead = triangles.shape[2] - m
    for a in range(m - 1, -1, -1):
        entry = rows[r, lead + a]
        gained = weight * entry * entry
        if gained > 0.0:
            held = triangles[j, a, lead + a]
            triangles[j, a, lead + a] = held + gained
            inverse = 1.0 / (held + gained)
            keep, take = held * inverse, weight * entry * inverse
            weight *= keep
            for c in range(lead + a):
                old, new = triangles[j, a, c], rows[r, c]
                triangles[j, a, c] = keep * old + take * new
                rows[r, c] = new - entry * old
    return weight


@vector_kernel
def _fill_triangles(
    x: FloatArray,
    w: FloatArray,
    y: FloatArray,
    knots: IntArray,
    triangles: FloatArray,
    basis: FloatArray,
    rows: FloatArray,
) -> None:
    p, n = y.shape
    m = triangles.shape[1]
    row = 0
    for j in range(len(triangles)):
        first = row
        stop = knots[j] + 1 if j < len(knots) else n
        while stop - row >= FEWEST_TO_COMPRESS:
            size = min(BLOCK, stop - row)
            _compress(x, w, y, first, row, size, basis, rows)
            for a in range(m):
                weight = rows[a, p + a]
                rows[a, p + a] = 1.0
                absorb(triangles, j, rows, a, weight)
            row += size
        while row < stop:
            for c in range(p):
                rows[0, c] = y[c, row]
            product = 1.0
            for a in range(m):
                rows[0, p + a] = product
                product *= x[row] - x[first + a]
            absorb(triangles, j, rows, 0, w[row])
            row += 1


@vector_kernel
def _compress(
    x: FloatArray,
    w: FloatArray,
    y: FloatArray,
    first: int,
    start: int,
    size: int,
    basis: FloatArray,
    triangle: FloatArray,
) -> None:
    """The triangle of a block of rows, by modified Gram-Schmidt, whose loops vectorise."""
    p, m = len(y), len(triangle)
    start = max(start, 0)  # tells the compiler that no index wraps around
    for i in range(size):
        basis[0, i] = 1.0
    for a in range(1, m):
        node = x[first + a - 1]
        for i in range(size):
            basis[a, i] = basis[a - 1, i] * (x[start + i] - node)
    # Columns in the order of elimination: the basis from its highest degree down, then the data.
    for c in range(p + m - 1, -1, -1):
        own = c - p if c >= p else m
        if c < p:
            for i in range(size):
                basis[m, i] = y[c, start + i]
        for a in range(m - 1, -1, -1):
            triangle[a, c] = 0.0
            if p + a >= c:
                product = 0.0
                for i in range(size):
                    product += w[start + i] * basis[a, i] * basis[own, i]
                if a == own:
                    triangle[a, c] = product
                elif triangle[a, p + a] > 0.0:
                    share = product / triangle[a, p + a]
                    triangle[a, c] = share
                    if a > 0:
                        for i in range(size):
                            basis[own, i] -= share * basis[a, i]


@vector_kernel
def _fill_shifts(x: FloatArray, knots: IntArray, shifts: FloatArray) -> None:
    """Multiply out one factor at a time. No term is negative, so nothing cancels."""
    first = 0
    for j in range(len(knots)):
        following = knots[j] + 1
        shifts[j, 0, 0] = 1.0
        for a in range(1, shifts.shape[1]):
            for b in range(a):
                term = shifts[j, b, a - 1]
                shifts[j, b, a] += term * (x[following + b] - x[first + a - 1])
                shifts[j, b + 1, a] += term
        first = following

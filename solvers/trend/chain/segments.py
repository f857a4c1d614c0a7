"""Reduce the rows between neighbouring knots to m = k + 1 rows that mean the same in least squares.

Knot j ends a segment at row j. On a segment that starts at row i the fit is one polynomial,

    B(x) = Σ_a θ_a (x − x_i) ⋯ (x − x_{i+a−1}),        a = 0 … k,

and a knot changes only the leading coefficient θ_k, by the jump β_j = (D B)_j / k!.

A *triangle* holds the cost  ½ Σ_a d_a ‖z_a − θ_a − Σ_{b<a} U_ab θ_b‖²  as m rows
[z_a | U_a0 … U_a,a−1, d_a]. It is a QR factor without square roots (Gentleman, "Least squares
computations by Givens transformations without square roots"), so no condition number is squared.
"""

from typing import NamedTuple

import numpy as np

from solvers.arrays import FloatArray, IntArray
from solvers.compiled import inline_kernel, kernel, vector_kernel
from solvers.trend.lanes import LANES, load, store, zeros

_BLOCK = 256  # rows handled at once: their columns stay in the first-level cache
_FEWEST_TO_COMPRESS = 12  # fewer rows than this are quicker to rotate in one by one


class Segments(NamedTuple):
    """All that the s + 1 segments contribute to a fit with s knots."""

    losses: FloatArray  # (s + 1, m, p + m) the triangle of each
    shifts: FloatArray  # (s, m, m) T, which restates θ in the next segment's basis


@kernel
def summarise(x: FloatArray, w: FloatArray, y: FloatArray, knots: IntArray, order: int) -> Segments:
    """Summarise y, of shape (n, p), in one pass."""
    s, m, p = len(knots), order + 1, y.shape[1]
    segments = Segments(np.zeros((s + 1, m, p + m)), np.zeros((s, m, m)))
    _fill_losses(x, w, y, knots, segments.losses)
    _fill_shifts(x, knots, segments.shifts)
    return segments


@inline_kernel
def absorb(triangles: FloatArray, j: int, rows: FloatArray, r: int, weight: float) -> float:
    """Rotate rows[r] into triangle j. The row becomes its residual, whose weight is returned."""
    m = triangles.shape[1]
    lead = max(triangles.shape[2] - m, 0)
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
def _fill_losses(
    x: FloatArray, w: FloatArray, y: FloatArray, knots: IntArray, losses: FloatArray
) -> None:
    n, p = y.shape
    m = losses.shape[1]
    basis, left, rows = np.empty((m, _BLOCK)), np.empty((_BLOCK, LANES)), np.empty((m, p + m))
    row = 0
    for j in range(len(losses)):
        first, stop = row, knots[j] + 1 if j < len(knots) else n
        while row < stop:
            if stop - row >= _FEWEST_TO_COMPRESS:
                size, count = min(_BLOCK, stop - row), m
                _orthogonalise(x[row : row + size], w[row:], x[first:], basis, rows)
                _project(y[row : row + size], w[row:], basis, left, rows)
            else:
                size, count = 1, 1
                for c in range(p):
                    rows[0, c] = y[row, c]
                product = 1.0
                for a in range(1, m):
                    product *= x[row] - x[first + a - 1]
                    rows[0, p + a] = product
                rows[0, p] = w[row]
            for a in range(count):
                weight, rows[a, p + a] = rows[a, p + a], 1.0
                absorb(losses, j, rows, a, weight)
            row += size


@vector_kernel
def _orthogonalise(
    x: FloatArray, w: FloatArray, nodes: FloatArray, basis: FloatArray, triangle: FloatArray
) -> None:
    """Make the basis orthogonal on a block of rows, by modified Gram-Schmidt from the highest
    degree down, and record U and d in the triangle."""
    m = len(triangle)
    p = triangle.shape[1] - m
    for i in range(len(x)):
        basis[0, i] = 1.0
    for a in range(1, m):
        node = nodes[a - 1]
        for i in range(len(x)):
            basis[a, i] = basis[a - 1, i] * (x[i] - node)
    for a in range(m - 1, -1, -1):
        a = max(a, 0)  # tells the compiler that no index wraps around
        square = 0.0
        for i in range(len(x)):
            square += w[i] * basis[a, i] ** 2
        for b in range(m):
            triangle[a, p + b] = square if a == b else 0.0
        for b in range(a if square > 0 else 0):
            product = 0.0
            for i in range(len(x)):
                product += w[i] * basis[a, i] * basis[b, i]
            triangle[a, p + b] = share = product / square
            for i in range(len(x)):
                basis[b, i] -= share * basis[a, i]


@kernel
def _project(
    y: FloatArray, w: FloatArray, basis: FloatArray, left: FloatArray, triangle: FloatArray
) -> None:
    """Continue `_orthogonalise` on the columns of y, and record z in the triangle."""
    m, p = len(triangle), y.shape[1]
    for c in range(0, p, LANES):
        share = zeros()
        for a in range(m - 1, -1, -1):
            product = zeros()
            if a == m - 1:
                for i in range(len(y)):
                    value = load(y, (i, c))
                    store(left, (i, 0), value)
                    product += w[i] * basis[a, i] * value
            else:
                for i in range(len(y)):
                    value = load(left, (i, 0)) - basis[a + 1, i] * share
                    store(left, (i, 0), value)
                    product += w[i] * basis[a, i] * value
            square = triangle[a, p + a]
            share = product * (1 / square if square > 0 else 0.0)
            store(triangle[:, :p], (a, c), share)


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

"""Schur's algorithm: the Cholesky factor of a Toeplitz matrix in n² steps and O(n) memory."""

import math

import numpy as np

from solvers.arrays import FloatArray
from solvers.compiled import kernel, vector_kernel
from solvers.trendiness.engines.vectors import dot, subtract


@vector_kernel
def _rotate(u: FloatArray, v: FloatArray, sine: float) -> None:
    """A hyperbolic rotation, in the mixed form that is as stable as Cholesky's."""
    cosine = math.sqrt((1 - sine) * (1 + sine))
    secant = 1 / cosine
    for i in range(len(v)):
        u[i] = (u[i] - sine * v[i]) * secant
        v[i] = cosine * v[i] - sine * u[i]


@kernel
def whiten_toeplitz(table: FloatArray, noise: float, columns: FloatArray) -> float:
    """Overwrite the columns with L⁻¹ times them, and return log det L (NaN on failure).

    `table[0]` is the first row of R. Both rows of the table are used up as the generators, and the
    second is left with the sines of the rotations.
    """
    u, v = table[0], table[1]
    n = len(u)
    u[0] += noise
    scale = 1 / math.sqrt(u[0])
    for i in range(n):
        u[i] *= scale
        v[i] = u[i]
    log_det = 0.0
    for i in range(n):
        if i > 0:
            sine = v[i] / u[0]
            _rotate(u, v[i:], sine)
            v[i] = sine  # in place of the 0 that this made
        # u now holds column i of L, from the diagonal down.
        log_det += math.log(u[0])
        for c in range(len(columns)):
            subtract(columns[c, i + 1 :], columns[c, i] / u[0], u[1:])
            columns[c, i] /= u[0]
    return log_det


@kernel
def toeplitz_sensitivities(
    diagonal: float, sines: FloatArray, z: FloatArray, scale: float, by_lag: FloatArray
) -> float:
    """What `lag_sensitivities` does, in n² steps.

    The same rotations give the rows of L⁻¹ one by one (Levinson), and the last of them gives the
    sums along the diagonals of K⁻¹ (Gohberg and Semencul).
    """
    n = len(z)
    row, mirrored, b = np.zeros(n), np.zeros(n), np.zeros(n)  # row i is kept in row[n − 1 − i:]
    row[-1] = mirrored[0] = 1 / math.sqrt(diagonal)
    for i in range(n):
        if i > 0:
            _rotate(row[n - 1 - i :], mirrored[: i + 1], sines[i])
        subtract(b[: i + 1], -z[i], row[n - 1 - i :])
    for lag in range(n):
        by_lag[lag] = (2 if lag else 1) * _along_diagonal(
            b, mirrored, b[lag:], mirrored[lag:], scale
        )
    return by_lag[0]


@vector_kernel
def _along_diagonal(
    b: FloatArray, a: FloatArray, later_b: FloatArray, later_a: FloatArray, scale: float
) -> float:
    seen = expected = 0.0
    for i in range(len(later_b)):
        seen += b[i] * later_b[i]
        expected += np.int32(len(later_b) - 2 * i) * a[i] * later_a[i]
    return seen / scale - expected


@kernel
def whiten_with_gaps(table: FloatArray, noise: float, t: FloatArray, columns: FloatArray) -> float:
    """The same, up to a rotation of the rows, for times that leave a few places of a grid empty.

    A missing row is one that a free coefficient fits exactly. So each gets an indicator column, and
    a Householder reflection turns that column, once whitened, into a row that is dropped.
    """
    size, (q, n) = table.shape[1], columns.shape
    gaps = size - n
    full = np.zeros((gaps + q, size))
    row = 0
    for place in range(size):
        if round((t[row] - t[0]) / (t[-1] - t[0]) * (size - 1)) == place:
            for c in range(q):
                full[gaps + c, place] = columns[c, row]
            row += 1
        else:
            full[place - row, place] = 1.0
    log_det = whiten_toeplitz(table, noise, full)
    for gap in range(gaps):
        normal = full[gap, gap:]
        length = math.sqrt(dot(normal, normal))
        log_det += math.log(length)
        normal[0] += math.copysign(length, normal[0])
        for c in range(gap + 1, gaps + q):
            subtract(full[c, gap:], dot(full[c, gap:], normal) / (length * abs(normal[0])), normal)
    for c in range(q):
        for i in range(n):
            columns[c, i] = full[gaps + c, gaps + i]
    return log_det

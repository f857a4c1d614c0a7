"""Compiled pieces of one step: the subset's moments, and distances from them."""

import math

from solvers.arrays import BoolArray, FloatArray
from solvers.compiled import kernel

SINGULAR = 1e-12  # of a squared Cholesky pivot, for data scaled to unit MAD


@kernel
def shift_moments(
    point: FloatArray, size: int, sign: int, mean: FloatArray, scatter: FloatArray
) -> None:
    """Add (sign 1) or remove (sign -1) a point, given the `size` of the subset beforehand.

    Only the lower triangle of the scatter matrix is kept.
    """
    weight = sign * size / (size + sign)
    for j in range(len(mean)):
        for k in range(j + 1):
            scatter[j, k] += weight * (point[j] - mean[j]) * (point[k] - mean[k])
    for j in range(len(mean)):
        mean[j] += sign * (point[j] - mean[j]) / (size + sign)


@kernel
def recompute_moments(
    points: FloatArray, member: BoolArray, mean: FloatArray, scatter: FloatArray
) -> None:
    """Start afresh from the members, which forgets the rounding of earlier removals."""
    for j in range(len(mean)):
        mean[j] = 0.0
        for k in range(j + 1):
            scatter[j, k] = 0.0
    size = 0
    for row in range(len(points)):
        if member[row]:
            shift_moments(points[row], size, 1, mean, scatter)
            size += 1


@kernel
def factorise(scatter: FloatArray, size: int, root: FloatArray, whitener: FloatArray) -> bool:
    """Write L, the Cholesky factor of the covariance, and its inverse. False if it is singular."""
    v = len(scatter)
    for j in range(v):
        for k in range(j + 1):
            entry = rest = scatter[j, k] / (size - 1)
            for i in range(k):
                rest -= root[j, i] * root[k, i]
            if k < j:
                root[j, k] = rest * whitener[k, k]
            elif rest <= SINGULAR * max(1.0, entry):
                return False
            else:
                root[j, j] = math.sqrt(rest)
        whitener[j, j] = 1 / root[j, j]
        for k in range(j):
            total = 0.0
            for i in range(k, j):
                total -= root[j, i] * whitener[i, k]
            whitener[j, k] = total * whitener[j, j]
    return True


@kernel
def has_spread(scatter: FloatArray, size: int) -> bool:
    """False if all members coincide."""
    trace = 0.0
    for j in range(len(scatter)):
        trace += scatter[j, j]
    return trace > SINGULAR * (size - 1)


@kernel
def squared_distances(
    columns: FloatArray, mean: FloatArray, whitener: FloatArray, work: FloatArray, out: FloatArray
) -> None:
    """|L⁻¹(x - mean)|² for the first len(out) points of (v, n) columns.

    The inner loops run along rows, so they vectorise and give equal rows equal results.
    """
    count = len(out)
    for i in range(count):
        out[i] = work[i] = 0.0
    for j in range(len(mean)):
        for k in range(j):
            column, weight, centre = columns[k], whitener[j, k], mean[k]
            if weight != 0:
                for i in range(count):
                    work[i] += weight * (column[i] - centre)
        column, weight, centre = columns[j], whitener[j, j], mean[j]
        for i in range(count):
            whitened = work[i] + weight * (column[i] - centre)
            out[i] += whitened * whitened
            work[i] = 0.0


@kernel
def distortion(
    mean: FloatArray,
    whitener: FloatArray,
    old_mean: FloatArray,
    old_root: FloatArray,
    work: FloatArray,
) -> tuple[float, float, float]:
    """(shrink, stretch, shift): an old distance d is now in [shrink d - shift, stretch d + shift].

    With G = L⁻¹L₀, the eigenvalues of GG' lie within |GG' - aI|_F of their mean a.
    """
    v = len(mean)
    average = shift = 0.0
    for j in range(v):
        moved = 0.0
        for k in range(j + 1):
            moved += whitener[j, k] * (old_mean[k] - mean[k])
            entry = 0.0
            for i in range(k, j + 1):
                entry += whitener[j, i] * old_root[i, k]
            work[j, k] = entry
            average += entry * entry / v
        shift += moved * moved
    departure = 0.0
    for j in range(v):
        for k in range(j + 1):
            entry = -average if j == k else 0.0
            for i in range(k + 1):
                entry += work[j, i] * work[k, i]
            departure += entry * entry * (1 if j == k else 2)
    departure = math.sqrt(departure) + 1e-9 * average  # the margin covers rounding
    return (
        math.sqrt(max(average - departure, 0.0)),
        math.sqrt(average + departure),
        math.sqrt(shift),
    )

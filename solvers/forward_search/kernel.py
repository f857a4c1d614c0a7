"""The compiled search, with rank-one updates and exact screening.

A step over all rows also picks a band of rows near the subset's edge, and narrower bands within
that. Later steps measure only the narrowest band for which bounds prove that no other row can have
crossed the edge. A band lasts for a number of steps in proportion to its width, so a search takes
O(n log n) time.
"""

import math

import numpy as np

from solvers.arrays import FloatArray, IntArray
from solvers.compiled import kernel
from solvers.forward_search.moments import (
    distortion,
    factorise,
    has_spread,
    recompute_moments,
    shift_moments,
    squared_distances,
)
from solvers.forward_search.ranks import band_edges, next_subset

RECOMPUTE_EVERY = 2048


@kernel
def grow_subset(
    points: FloatArray,
    columns: FloatArray,
    ranking: IntArray,
    start: IntArray,
    mahalanobis: bool,
    widths: IntArray,
    d_min: FloatArray,
    moves: IntArray,
) -> int:
    """Search (n, v) points, given also as (v, n) columns, from the rows `start`.

    Writes d(m) to d_min[m], leaving singular steps alone, and one (size after the step, row,
    +1 or -1) to `moves` for each row that enters or leaves. Returns the number of moves, or -1
    if they do not fit. `widths` are n and then those of the bands, descending.
    """
    (n, v), levels = points.shape, len(widths)
    member, inside, changes = np.zeros(n, np.bool_), np.zeros(n, np.bool_), np.zeros(n, np.int64)
    squared, work, mean = np.zeros(n), np.zeros(n), np.zeros(v)
    scatter, root, whitener = np.zeros((v, v)), np.zeros((v, v)), np.zeros((v, v))
    square = np.zeros((v, v))
    # Level 0 is all the rows. When a band was picked, every row outside it had a distance below its
    # `low` or above its `high`, under its `old_mean` and `old_root`.
    rows, band_columns = np.empty((levels, n), np.int64), np.empty((levels, v, n))
    sizes, low, high = np.zeros(levels, np.int64), np.zeros(levels), np.zeros(levels)
    old_mean, old_root = np.zeros((levels, v)), np.zeros((levels, v, v))
    sizes[0] = n
    for row in range(n):
        rows[0, row] = row
    for j in range(v):
        root[j, j] = whitener[j, j] = 1.0
    for row in start:
        member[row] = True
    settled = len(start) + 4 * v + 20  # until then, one removal can cancel most of the scatter
    logged = level = 0

    for m in range(len(start), n):
        if m < settled or m % RECOMPUTE_EVERY == 0:
            recompute_moments(points, member, mean, scatter)
        regular = factorise(scatter, m, root, whitener) if mahalanobis else has_spread(scatter, m)
        nearest, count = 0.0, 1

        if not regular:
            level = 0
            for row in ranking:
                if not member[row]:
                    changes[0] = row
                    break

        floor, ceiling = -np.inf, np.inf  # on the distances of the rows that are not measured
        while regular:
            measured = squared[: sizes[level]]
            squared_distances(
                band_columns[level] if level else columns, mean, whitener, work, measured
            )
            if m == len(start) == (v + 1 if mahalanobis else 2):
                # So few members are exactly equidistant. Their order in `start` decides who may
                # stay, because rounding would decide differently for each choice of units.
                for i in range(1, m):
                    squared[start[i]] = squared[start[0]] * (1 + i * 1e-15)
            for i in range(len(measured)):
                inside[i] = member[rows[level, i]]
            nearest, edge, count = next_subset(measured, inside[: len(measured)], work, changes)
            if level == 0:
                break
            shrink, stretch, shift = distortion(
                mean, whitener, old_mean[level], old_root[level], square
            )
            below = stretch * low[level] + shift
            above = np.inf if high[level] == np.inf else shrink * high[level] - shift
            if count > 0 and below < math.sqrt(edge) < above:
                floor, ceiling = below, above
                for i in range(count):
                    changes[i] = rows[level, changes[i]]
                break
            level -= 1
        if regular:
            d_min[m] = math.sqrt(nearest)

        for inner in range(level + 1, levels):  # the bands that are about to be picked anew
            for j in range(v):
                old_mean[inner, j] = mean[j]
                for k in range(j + 1):
                    old_root[inner, j, k] = root[j, k]

        if logged + count > len(moves):
            return -1
        size = m
        for sign in (1, -1):  # entries first, so that the subset is never empty
            for row in changes[:count]:
                if member[row] == (sign < 0):
                    shift_moments(points[row], size, sign, mean, scatter)
                    moves[logged, 0], moves[logged, 1], moves[logged, 2] = m + 1, row, sign
                    size, logged = size + sign, logged + 1
        for row in changes[:count]:
            member[row] = not member[row]

        while regular and m >= settled and level + 1 < levels:
            members = kept = 0
            for row in rows[level, : sizes[level]]:
                members += member[row]
            near, far = band_edges(squared[: sizes[level]], members, widths[level + 1], work)
            for i in range(sizes[level]):
                if near <= squared[i] <= far:
                    row = rows[level + 1, kept] = rows[level, i]
                    squared[kept] = squared[i]
                    for j in range(v):
                        band_columns[level + 1, j, kept] = points[row, j]
                    kept += 1
            level += 1
            floor = max(floor, math.sqrt(near)) if near >= 0 else floor
            ceiling = min(ceiling, math.sqrt(far))
            sizes[level], low[level], high[level] = kept, floor, ceiling
    return logged

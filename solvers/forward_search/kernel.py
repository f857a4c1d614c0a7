"""The compiled search, with rank-one updates and exact screening.

A step over all rows also picks a band of rows near the subset's edge. Later steps measure only
that band, for as long as bounds prove that no other row can have crossed the edge.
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
    band_width: int,
    d_min: FloatArray,
    moves: IntArray,
) -> int:
    """Search (n, v) points, given also as (v, n) columns, from the rows `start`.

    Writes d(m) to d_min[m], leaving singular steps alone, and one (size after the step, row,
    +1 or -1) to `moves` for each row that enters or leaves. Returns the number of moves, or -1
    if they do not fit. A `band_width` of 0 turns screening off.
    """
    n, v = points.shape
    member, band_member = np.zeros(n, np.bool_), np.zeros(n, np.bool_)
    band_rows, changes = np.zeros(n, np.int64), np.zeros(n, np.int64)
    squared, work, mean, old_mean = np.zeros(n), np.zeros(n), np.zeros(v), np.zeros(v)
    scatter, root, whitener = np.zeros((v, v)), np.zeros((v, v)), np.zeros((v, v))
    old_root, square, band_columns = np.zeros((v, v)), np.zeros((v, v)), np.zeros((v, n))
    for j in range(v):
        root[j, j] = whitener[j, j] = 1.0
    for row in start:
        member[row] = True
    settled = len(start) + 4 * v + 20  # until then, one removal can cancel most of the scatter
    logged = band = 0
    low = high = 0.0

    for m in range(len(start), n):
        if m < settled or m % RECOMPUTE_EVERY == 0:
            recompute_moments(points, member, mean, scatter)
        regular = factorise(scatter, m, root, whitener) if mahalanobis else has_spread(scatter, m)
        nearest, count = 0.0, 1

        if not regular:
            band = 0
            for row in ranking:
                if not member[row]:
                    changes[0] = row
                    break

        if band > 0:
            squared_distances(band_columns, mean, whitener, work, squared[:band])
            nearest, edge, count = next_subset(squared[:band], band_member[:band], work, changes)
            shrink, stretch, shift = distortion(mean, whitener, old_mean, old_root, square)
            inner_safe = low < 0 or stretch * math.sqrt(low) + shift < math.sqrt(edge)
            outer_safe = high == np.inf or shrink * math.sqrt(high) - shift > math.sqrt(edge)
            if count > 0 and inner_safe and outer_safe:
                for i in range(count):
                    band_member[changes[i]] = not band_member[changes[i]]
                    changes[i] = band_rows[changes[i]]
            else:
                band = 0

        refresh = regular and band == 0
        if refresh:
            squared_distances(columns, mean, whitener, work, squared)
            if m == len(start) == (v + 1 if mahalanobis else 2):
                # So few members are exactly equidistant. Their order in `start` decides who may
                # stay, because rounding would decide differently for each choice of units.
                for i in range(1, m):
                    squared[start[i]] = squared[start[0]] * (1 + i * 1e-15)
            nearest, _, count = next_subset(squared, member, work, changes)
            for j in range(v):
                old_mean[j] = mean[j]
                for k in range(j + 1):
                    old_root[j, k] = root[j, k]
        if regular:
            d_min[m] = math.sqrt(nearest)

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

        if refresh and band_width > 0 and m >= settled:
            low, high = band_edges(squared, m + 1, band_width, work)
            for row in range(n):
                if low <= squared[row] <= high:
                    band_rows[band], band_member[band] = row, member[row]
                    for j in range(v):
                        band_columns[j, band] = points[row, j]
                    band += 1
    return logged

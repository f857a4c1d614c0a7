"""From counts as they were reported to counts as they occurred."""

import numpy as np

from solvers.arrays import BoolArray, FloatArray

_NEARBY = 7  # rows
_EXPECTED = 5.0  # where so many are usual, a zero is no report


def nearby_mean(counts: FloatArray, before: int = _NEARBY // 2) -> FloatArray:
    """Over seven rows, of which `before` come before each; at the ends, over the nearest seven."""
    known = ~np.isnan(counts)
    sums, sizes = (np.append(0, each.cumsum()) for each in (np.where(known, counts, 0), known))
    first = np.maximum(np.minimum(np.arange(len(counts)) - before, len(counts) - _NEARBY), 0)
    last = np.minimum(first + _NEARBY, len(counts))
    return (sums[last] - sums[first]) / np.maximum(sizes[last] - sizes[first], 1)


def unreported(counts: FloatArray) -> BoolArray:
    """The runs of zeros that begin where counts are large. NaN is a blank."""
    zeros = counts == 0
    if not zeros.any():
        return zeros
    starts = zeros & ~np.append(False, zeros[:-1])
    usual = np.minimum(nearby_mean(counts, _NEARBY - 1), 2 * nearby_mean(counts))
    start_of_run = np.maximum.accumulate(np.where(starts, np.arange(len(counts)), 0))
    return zeros & (usual >= _EXPECTED)[start_of_run]


def caught_up(counts: FloatArray, silent: BoolArray) -> FloatArray:
    """With silent rows blank, and the report after them divided by the rows that it covers."""
    if not silent.any():
        return counts
    rows = np.arange(len(counts))
    covered = rows - np.append(-1, np.maximum.accumulate(np.where(silent, -1, rows))[:-1])
    excess = counts / np.maximum(nearby_mean(counts), 0.5)
    return np.where(silent, np.nan, counts / np.clip(excess, 1, covered))

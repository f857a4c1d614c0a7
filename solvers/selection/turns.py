"""From exact knots to the turning points that a reader would name."""

import numpy as np

from solvers.arrays import FloatArray, IntArray


def merge_knots(knots: IntArray, jumps: FloatArray) -> tuple[IntArray, FloatArray]:
    """The largest knot of each cluster, and the (clusters, p) sum of the cluster's jumps.

    A turn between two rows shows as adjacent knots. A run of adjacent knots is one cluster for
    each peak in their sizes, so that a fit with a knot at every row keeps its separate turns.

    Parameters
    ----------
    knots : (s,) ascending rows of D B that are not zero, as in `TrendFit.knots`.
    jumps : (s, p) the values of those rows, as in `TrendFit.jumps`.
    """
    if not len(knots):
        return knots, jumps
    size = np.linalg.norm(jumps, axis=1)
    adjacent = np.diff(knots) == 1
    rising = np.diff(size) > 0
    after_a_valley = rising & np.append(False, (adjacent & ~rising)[:-1])
    opens = np.append(True, ~adjacent | after_a_valley)
    starts = np.flatnonzero(opens)
    largest = np.lexsort((-size, np.cumsum(opens)))[starts]
    return knots[largest], np.add.reduceat(jumps, starts)

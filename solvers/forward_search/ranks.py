"""Compiled order statistics: which rows make the next subset, and which are worth watching."""

import numpy as np

from solvers.arrays import BoolArray, FloatArray, IntArray
from solvers.compiled import kernel

FAR = np.iinfo(np.int64).max


@kernel
def select(values: FloatArray, rank: int) -> float:
    """The value that sorting would put at `rank` (Hoare's selection). Reorders `values`."""
    low, high = 0, len(values) - 1
    while low < high:
        pivot, i, j = values[rank], low, high
        while i <= j:
            while values[i] < pivot:
                i += 1
            while pivot < values[j]:
                j -= 1
            if i <= j:
                values[i], values[j] = values[j], values[i]
                i, j = i + 1, j - 1
        if j < rank:
            low = i
        if rank < i:
            high = j
    return values[rank]


@kernel
def next_subset(
    squared: FloatArray, inside: BoolArray, work: FloatArray, changes: IntArray
) -> tuple[float, float, int]:
    """Grow the subset by one so that it holds the nearest rows. Ties: members, then lower rows.

    Returns the squared distances of the nearest non-member and of the new subset's edge, and
    how many positions that change sides were written to `changes`: none if all are members.
    """
    # Non-negative doubles order as their bits do, and integer extremes vectorise.
    bits = squared.view(np.int64)
    first_out, last_in = FAR, 0
    for i in range(len(bits)):
        first_out = min(first_out, FAR if inside[i] else bits[i])
        last_in = max(last_in, bits[i] if inside[i] else 0)
    if first_out == FAR:
        return 0.0, 0.0, 0

    # Only the rows between those two extremes compete, and they are usually few.
    width = np.uint64(max(last_in - first_out, 0))
    rivals, places, nearest = 0, 1, 0.0
    for i in range(len(bits)):
        if np.uint64(bits[i] - first_out) <= width:
            if bits[i] == first_out:
                nearest = squared[i]
            changes[rivals], work[rivals] = i, squared[i]
            rivals += 1
            places += inside[i]
    edge = select(work[:rivals], places - 1)

    tied_members = 0
    for i in changes[:rivals]:
        places -= squared[i] < edge
        tied_members += inside[i] and squared[i] == edge
    member_places, other_places = places, places - tied_members
    count = 0
    for i in changes[:rivals]:
        chosen = squared[i] < edge
        if squared[i] == edge and inside[i]:
            chosen, member_places = member_places > 0, member_places - 1
        elif squared[i] == edge:
            chosen, other_places = other_places > 0, other_places - 1
        if chosen != inside[i]:
            changes[count] = i
            count += 1
    return nearest, edge, count


@kernel
def band_edges(squared: FloatArray, size: int, width: int, work: FloatArray) -> tuple[float, float]:
    """The squared distances that enclose about `width` rows around rank `size`."""
    n = len(squared)
    for i in range(n):
        work[i] = squared[i]
    # More of the band lies ahead, because that is where the subset's edge is heading.
    first, last = size - 1 - width // 3, size + 2 * width // 3
    high = select(work[:n], last) if last < n else np.inf
    low = select(work[: min(last, n)], first) if first > 0 else -np.inf
    return low, high

"""Change points beside those that people marked.

The scores are van den Burg and Williams', *An Evaluation of Change Point Detection Algorithms*.
A change point is the first row of a new segment, and row 0 counts as one in every set.
"""

from collections.abc import Sequence

import numpy as np

_MARGIN = 5  # rows


def f1(marks: Sequence[Sequence[int]], found: Sequence[int]) -> float:
    """Precision is against all markers together, and recall is the mean over them."""
    ours, theirs = {0, *found}, [{0, *each} for each in marks]
    precision = _matches(set().union(*theirs), ours) / len(ours)
    recall = float(np.mean([_matches(each, ours) / len(each) for each in theirs]))
    return 2 * precision * recall / (precision + recall)


def covering(marks: Sequence[Sequence[int]], found: Sequence[int], rows: int) -> float:
    """Each marked segment's best Jaccard overlap with a found one, weighted by its length."""
    ours = _segments(found, rows)
    covered = [
        len(marked) * max(len(marked & one) / len(marked | one) for one in ours)
        for each in marks
        for marked in _segments(each, rows)
    ]
    return sum(covered) / rows / len(marks)


def _matches(marked: set[int], found: set[int]) -> int:
    unused = set(found)
    for mark in sorted(marked):
        distance, nearest = min(((abs(row - mark), row) for row in unused), default=(np.inf, 0))
        if distance <= _MARGIN:
            unused.remove(nearest)
    return len(found) - len(unused)


def _segments(starts: Sequence[int], rows: int) -> list[set[int]]:
    return [set(range(a, b)) for a, b in zip([0, *starts], [*starts, rows], strict=True) if a < b]

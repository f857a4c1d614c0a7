"""What became of each share: the outcome by which a past verdict is scored."""

import numpy as np

from solvers.arrays import BoolArray, FloatArray
from solvers.constants import RECENT

_KNOWN = 50  # samples in the next four steps
_SCORED = 10  # recent samples of the part, and of the rest


def outcomes(counts: FloatArray) -> tuple[FloatArray, BoolArray]:
    """Whether each share then rose, and whether it was common enough for a Brier score.

    A share rose (1, else 0) if it is higher over the next four steps than over the last two. That
    is NaN until those four steps have passed, and if they hold too few samples.

    Parameters
    ----------
    counts : (..., steps, d) by step. Both results have this shape.
    """
    before, after, recent = (
        span_sums(counts, *span) for span in ((-1, 0), (1, 4), (1 - RECENT, 0))
    )
    earlier, later = before.sum(axis=-1, keepdims=True), after.sum(axis=-1, keepdims=True)
    rose = np.where((later >= _KNOWN) & (earlier > 0), after * earlier > before * later, np.nan)
    rose[..., -4:, :] = np.nan
    return rose, np.minimum(recent, recent.sum(axis=-1, keepdims=True) - recent) >= _SCORED


def span_sums(counts: FloatArray, first: int, last: int) -> FloatArray:
    """Moving sums over the steps, in which NaN counts as 0.

    Parameters
    ----------
    counts : (..., steps, d) by step.
    first, last : the ends of the span, in steps after each step; both are included.
    """
    steps = np.arange(counts.shape[-2])
    sums = np.insert(np.nancumsum(counts, axis=-2), 0, 0, axis=-2)
    stop, start = (np.clip(steps + shift, 0, len(steps)) for shift in (last + 1, first))
    return sums[..., stop, :] - sums[..., start, :]

"""The two kinds of zero: a gap in reporting, and a part too rare to be in the sample."""

import numpy as np

from solvers.arrays import BoolArray, FloatArray
from solvers.errors import InvalidInputError

ABSENT_RUN = 4  # this many zeros in a row leave nothing to estimate a growth rate from


def mask_gaps(parts: FloatArray) -> FloatArray:
    """Mark zeros and negative corrections as missing (NaN), like blanks.

    Parameters
    ----------
    parts : amounts in an array of any shape, which is left unchanged.
    """
    return np.where(parts > 0, parts, np.nan)


def interpolate_gaps(x: FloatArray, values: FloatArray) -> FloatArray:
    """Fill each NaN linearly in x, and with the nearest value at the ends.

    Parameters
    ----------
    x : (n,) increasing positions of the rows.
    values : (n, d) with NaN in the gaps. Every column needs at least one value.
    """
    filled = values.copy()
    for column, missing in enumerate(np.isnan(values).T):
        if missing.all():
            raise InvalidInputError(f"Column {column} has no valid value; leave it out.")
        if missing.any():
            filled[missing, column] = np.interp(x[missing], x[~missing], values[~missing, column])
    return filled


def add_pseudocount(counts: FloatArray) -> FloatArray:
    """Add 1/d to every count, which is one observation a row spread over the d parts.

    Parameters
    ----------
    counts : (..., d) counts of the d parts. A NaN stays NaN.
    """
    return counts + 1 / counts.shape[-1]


def absent_stretches(counts: FloatArray, run: int = ABSENT_RUN) -> BoolArray:
    """Which cells lie in `run` or more consecutive zeros of their part.

    Parameters
    ----------
    counts : (n, d) with the rows in order of time. A NaN is not a zero, so it ends a stretch.
    run : the fewest zeros that make a stretch. A column of nothing but zeros always is one.
    """
    n = len(counts)
    seen = counts != 0
    row = np.arange(n, dtype=np.int32)[:, np.newaxis]
    last_seen = np.maximum.accumulate(np.where(seen, row, -1))
    next_seen = np.minimum.accumulate(np.where(seen, row, n)[::-1])[::-1]
    return next_seen - last_seen > min(run, n)


def sampling_interval(shares: FloatArray, sizes: FloatArray | float) -> FloatArray:
    """Wilson's 95 % interval, as an array of the lower limits and the upper. It allows for zeros.

    Parameters
    ----------
    shares : of any shape.
    sizes : the number of samples behind each share.
    """
    z2 = 1.96**2
    reach = np.sqrt(z2 * (sizes * shares * (1 - shares) + z2 / 4))
    return ((sizes * shares + z2 / 2 + np.multiply.outer([-1, 1], reach)) / (sizes + z2)).clip(0, 1)

"""Rows whose times lie far from all the others, as after a slip in the year."""

import numpy as np

from service.tables.table import BoolArray, FloatArray

_FEW_TIMES, _FEWEST_OTHERS = 3, 5
_FAR, _VERY_FAR = 4, 39  # steps; a little under a year of weeks
_OVER_OTHER_GAPS = 2.0
_SCANT = 0.25  # of a usual step's samples


def stray_times(x: FloatArray, step: float, sizes: FloatArray | None = None) -> BoolArray:
    """Which of the ascending, distinct x are a few at either end, cut off by a gap like no other.

    With the `sizes` of their samples, a shorter gap will do for times that hold next to nothing.
    """
    stray = np.zeros(len(x), dtype=np.bool_)
    stray[len(x) - _trailing(x, step, sizes) :] = True
    kept = int((~stray).sum())
    stray[: _trailing(-x[:kept][::-1], step, None if sizes is None else sizes[:kept][::-1])] = True
    return stray


def _trailing(x: FloatArray, step: float, sizes: FloatArray | None) -> int:
    gaps = np.diff(x) / step
    for count in range(min(_FEW_TIMES, len(x) - _FEWEST_OTHERS), 0, -1):
        gap, usual = gaps[-count], gaps[_FEW_TIMES * (len(gaps) > 4 * _FEW_TIMES) : -count]
        if gap <= max(_FAR, _OVER_OTHER_GAPS * usual.max()):
            continue
        if gap >= _VERY_FAR:
            return count
        if sizes is not None:
            lately = (x >= x[-count - 1] - 7.5 * step)[:-count]
            if sizes[-count:].sum() < _SCANT * sizes[:-count][lately].sum() / 8:
                return count
    return 0

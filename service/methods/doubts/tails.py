"""Last values that are far from a forecast by those before: late reports, or a dumped backlog."""

from dataclasses import dataclass
from statistics import median

import numpy as np

from service.tables.table import FloatArray, IntArray

_HISTORY, _FEWEST_BEFORE = 42, 6  # rows
_LONGEST = {True: 7, False: 2}  # rows of a late tail, in daily and in other data
_LAST_SD, _EACH_SD = 4.5, 1.5
_SIZEABLE = 0.3  # in logs, or of the range of a series that has none


@dataclass(frozen=True, slots=True)
class Tail:
    rows: int
    is_low: bool


def odd_tail(t: FloatArray, y: FloatArray, *, daily: bool, are_counts: bool) -> Tail | None:
    """Several low values at the end, or one high one. Several high ones are taken as real.

    `t` is distinct and ascending. A daily value is forecast from the same weekday of each of the
    two weeks before, and any other from each of the two rows before; it must be far from both.
    """
    t, y = t[-_HISTORY:], y[-_HISTORY:]
    has_logs = are_counts or y.min() > 0
    z = np.log(y + 0.5 * are_counts) if has_logs else y
    weekly = daily and len(t) >= 21
    earlier = (
        np.minimum(t.searchsorted(t - 7), np.arange(len(t)) - 1)
        if weekly
        else np.arange(len(t)) - 1
    )
    first = 7 if weekly else 1
    changes, gaps = (z - z[earlier])[first:], (t - t[earlier])[first:]
    rates, gap = (changes / gaps).tolist(), median(gaps.tolist() or [1])
    for count in range(min(_LONGEST[weekly], len(rates) - _FEWEST_BEFORE), 0, -1):
        rate, rows = median(rates[:-count][-7:]), np.arange(len(t) - count, len(t))
        near = np.minimum(earlier[rows], rows[0] - 1)
        anchors = np.stack([near, earlier[near]])
        both = z[rows] - z[anchors] - rate * (t[rows] - t[anchors])
        off = np.maximum(both.min(axis=0), 0) + np.minimum(both.max(axis=0), 0)
        # A rise that merely stops is below its forecast too, but is no drop.
        moved = np.sign(off[-1]) * (z[-1] - z[near[-1]])
        if min(abs(off[-1]), moved) < _SIZEABLE * (1 if has_logs else np.ptp(z[:-count])):
            continue
        usual = median(rates[:-count])
        sd = 1.4826 * gap * median(abs(each - usual) for each in rates[:-count])
        if are_counts:
            sd = max(sd, np.sqrt(2 / np.exp(z[-1] - min(off[-1], 0))))
        if off[-1] < -_LAST_SD * sd and (off < -_EACH_SD * sd).all():
            return Tail(count, is_low=True)
        if (
            count == 1
            and off[-1] > _LAST_SD * sd
            and not _follows_a_surge(z, earlier, rate * gap, sd)
        ):
            return Tail(1, is_low=False)
    return None


def _follows_a_surge(z: FloatArray, earlier: IntArray, change: float, sd: float) -> bool:
    return bool(z[-2] - z[earlier[-2]] - change > 2 * _EACH_SD * sd)

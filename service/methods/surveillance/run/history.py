"""From the rows of one group, or of many, to counts by step on one calendar."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from service.methods.doubts.strays import stray_times
from service.methods.surveillance.prepare import Counts
from service.methods.surveillance.words import Pace
from service.methods.words import Time, json_time
from service.tables import TimeAxis
from service.tables.table import BoolArray, FloatArray

_ROUNDING = 1e-6


@dataclass(frozen=True, slots=True, eq=False)
class Calendar:
    """A step is a week, unless the times are further apart or are plain numbers.

    Weeks of a daily table end on the day of the verdict, and go by their last day.
    """

    axis: TimeAxis  # one unit of a calendar's x is a step
    step: float  # in x
    now: float  # the x of the verdict

    @property
    def pace(self) -> Pace:
        return Pace(self.axis.unit, self.step)

    def labels(self, ahead: FloatArray) -> pl.Series:
        return self.axis.labels(self.now + self.step * ahead)

    def time(self, ahead: float = 0) -> Time:
        return json_time(self.labels(np.array([ahead]))[0])

    def ahead(self, times: Sequence[Time]) -> FloatArray:
        """How many steps after the verdict these times lie."""
        return np.round((self.axis.positions(times) - self.now) / self.step, 6)


@dataclass(frozen=True, slots=True, eq=False)
class History:
    calendar: Calendar
    names: list[str]  # the parts of any group
    counts: FloatArray  # (groups, steps, parts), with NaN where a part was not reported
    offsets: FloatArray  # (groups, steps) of the samples' mean time from the middle of the step
    strays: list[BoolArray]  # for each group, the rows that were left out for their times


def read_history(groups: Sequence[Counts], steps: int) -> History:
    """The last `steps` of them. A part that a group never lists has counts of 0 there."""
    times = [_days(group.axis) for group in groups]
    values = [group.values for group in groups]
    sizes = [np.nansum(each, axis=1) for each in values]
    distinct, slots = np.unique(np.concatenate(times), return_inverse=True)
    axis, step, is_fine = _step_axis(distinct, groups[0].axis.week_system)
    totals = np.bincount(slots, np.concatenate(sizes)).astype(np.float64)
    sampled = axis.x[totals > 0]
    stray = stray_times(sampled, step, totals[totals > 0])
    last = sampled[~stray][-1]
    if (as_of := groups[0].as_of) is not None and axis.positions([as_of])[0] < sampled[
        -1
    ] + 5 * step:
        stray &= sampled < last  # the request vouches for rows around its own date
        last = sampled[-1]
    now = last if as_of is None else float(axis.positions([as_of])[0])
    # A row of a weekly table stands for its whole week, whichever day of it `as_of` is.
    end = now if is_fine else last + step * np.floor((now - last) / step + _ROUNDING)
    ages = (end - axis.x) / step
    back = np.floor(ages + (_ROUNDING if is_fine else 0.5))
    offset = back - ages + (3 / 7 if is_fine else 0)
    is_stray = np.isin(axis.x, sampled[stray])

    names = list(dict.fromkeys(name for each in groups for name in each.composition.rows.names))
    place = {name: index for index, name in enumerate(names)}
    counts, offsets = np.zeros((len(groups), steps, len(names))), np.zeros((len(groups), steps))
    strays = []
    for index, slot in enumerate(np.split(slots, np.cumsum(list(map(len, times)))[:-1])):
        strays.append(is_stray[slot] & (sizes[index] > 0))
        used = (sizes[index] > 0) & ~is_stray[slot] & (back[slot] >= 0) & (back[slot] < steps)
        into, size = (steps - 1 - back[slot[used]]).astype(np.int64), sizes[index][used]
        parts = [place[name] for name in groups[index].composition.rows.names]
        counts[index][:, parts] = _by_step(values[index][used], into, steps)
        weight = np.maximum(np.bincount(into, size, steps), 1e-300)
        offsets[index] = np.bincount(into, size * offset[slot[used]], steps) / weight
    return History(Calendar(axis, step, now), names, counts, offsets, strays)


def _days(axis: TimeAxis) -> np.ndarray:
    """Each row's day, or its number."""
    labels = axis.labels(axis.x).to_numpy()
    if not axis.is_calendar:
        return labels
    days = labels.astype("datetime64[D]").astype("datetime64[us]")
    # A table that covers less than a few weeks by the hour is judged on its own times.
    is_short = axis.has_clock and np.ptp(days) < np.timedelta64(21, "D")
    return labels.astype("datetime64[us]") if is_short else days


def _step_axis(distinct: np.ndarray, week_system: str) -> tuple[TimeAxis, float, bool]:
    """The axis of these times, a step on it, and whether several rows make a step."""
    axis = TimeAxis.of(distinct, week_system)
    gaps = np.diff(axis.x) if len(distinct) > 1 else np.ones(1)
    if axis.days_per_unit is None:
        return axis, float(np.median(gaps)), False
    week = 7 / axis.days_per_unit
    is_weekly = gaps.min() <= week + _ROUNDING and not axis.has_clock
    unit = week if is_weekly else 1.0 if axis.has_clock else float(gaps.min())
    is_fine = is_weekly and np.median(gaps) < 0.75 * week
    return replace(axis, x=axis.x / unit, step=float(round(axis.step * unit))), 1.0, bool(is_fine)


def _by_step(values: FloatArray, into: np.ndarray, steps: int) -> FloatArray:
    """(steps, d) sums. A part that only some rows of a step report has its share of those."""
    seen, cells = ~np.isnan(values), np.nan_to_num(values)
    sizes = cells.sum(axis=1, keepdims=True)
    sums, covered = np.zeros((2, steps, values.shape[1]))
    np.add.at(sums, into, cells)
    if seen.all():
        return sums
    np.add.at(covered, into, seen * sizes)
    whole = np.bincount(into, sizes[:, 0], steps)[:, np.newaxis]
    return np.where(whole > 0, sums * whole / np.where(covered > 0, covered, np.nan), 0)

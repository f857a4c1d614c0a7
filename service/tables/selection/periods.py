"""Adding rows up into calendar periods, and taking running totals apart."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from service.errors import InputError
from service.results import Notice, doubt
from service.tables.cells.dates import DAY, day_of_month
from service.tables.spec import DataSpec, Period
from service.tables.table import BoolArray, FloatArray, Instants, IntArray

_MONTHS = {"month": 1, "quarter": 3, "year": 12}
_UNEVEN = 0.12  # by which the rows for each day of a period may differ from the usual


def period_starts(
    times: NDArray[Any], period: Period, week_system: str, ahead: int = 0
) -> Instants:
    """The first day of each time's period, or of the one so many `ahead`."""
    if times.dtype.kind != "M":
        detail = "Calendar periods need dates, and the times are plain numbers. Check data.time."
        raise InputError(detail, field="data.period")
    if period in _MONTHS:
        size = _MONTHS[period]
        months = times.astype("datetime64[M]").astype(np.int64) // size + ahead
        return (months * size).astype("datetime64[M]").astype("datetime64[us]")
    size = 7 if period == "week" else 1
    shift = (4 if week_system == "cdc" else 3) * (size > 1)  # day 0 was a Thursday
    days = (times.astype("datetime64[D]").astype(np.int64) + shift) // size + ahead
    return (days * size - shift).astype("datetime64[D]").astype("datetime64[us]")


def differences(totals: FloatArray) -> FloatArray:
    """The first is blank, as nothing says when its total began. So is one that follows a blank."""
    return np.diff(totals, axis=0, prepend=np.nan)


def in_periods(
    times: NDArray[Any],
    values: FloatArray,
    weights: FloatArray | None,
    spec: DataSpec,
    week_system: str,
    warnings: list[Notice],
) -> tuple[IntArray, Instants, FloatArray, FloatArray | None]:
    """The first row of each period that is kept, and its time, values and weight.

    Observations and the classes of histograms keep their own rows, and only get the period's time.
    """
    assert spec.period is not None
    periods = Periods.of(times, spec.period, week_system)
    kept = np.flatnonzero(periods.is_whole)[-(spec.last or len(times)) :]
    has_own_rows = bool(spec.sample or spec.count) and spec.duplicates is None
    warnings += periods.warnings(None if spec.cumulative or has_own_rows else values)
    if has_own_rows:
        which = periods.firsts.searchsorted(np.arange(len(times)), side="right") - 1
        rows = np.flatnonzero(np.isin(which, kept))
        return rows, periods.starts[which[rows]], values[rows], None
    values = differences(periods.latest(values)) if spec.cumulative else periods.sums(values)
    weights = None if weights is None else np.add.reduceat(weights, periods.firsts)[kept]
    return periods.firsts[kept], periods.starts[kept], values[kept], weights


@dataclass(frozen=True, slots=True, eq=False)
class Periods:
    """The periods of some ascending times."""

    name: Period
    firsts: IntArray  # the first row of each
    starts: Instants
    days: FloatArray  # the length of each
    is_whole: BoolArray  # false at an end that the times do not reach

    @classmethod
    def of(cls, times: NDArray[Any], period: Period, week_system: str) -> Self:
        starts, firsts = np.unique(period_starts(times, period, week_system), return_index=True)
        ends = period_starts(starts, period, week_system, ahead=1)
        distinct = np.unique(times)
        # A gap that is common, such as a weekend's, does not make a period partial.
        gaps = np.sort(np.diff(distinct)) if len(distinct) > 1 else np.array([DAY])
        is_monthly = len(distinct) > 2 and day_of_month(distinct) is not None
        reach = gaps[int(0.9 * (len(gaps) - 1))] + is_monthly * DAY
        is_whole = np.ones(len(starts), dtype=np.bool_)
        is_whole[0] &= times[0] - reach < starts[0]
        is_whole[-1] &= times[-1] + reach >= ends[-1]
        if not is_whole.any():
            detail = f"The times do not cover one whole {period}. Choose a shorter data.period."
            raise InputError(detail, field="data.period")
        return cls(period, firsts, starts, (ends - starts) / DAY, is_whole)

    def sums(self, values: FloatArray) -> FloatArray:
        """(periods, p) Of the values that are there. A period with none is blank."""
        sums = np.add.reduceat(np.nan_to_num(values), self.firsts)
        return np.where(self._counts(values) > 0, sums, np.nan)

    def latest(self, values: FloatArray) -> FloatArray:
        """(periods, p) The last value of each period, as for running totals."""
        rows = np.where(np.isnan(values), -1, np.arange(len(values))[:, np.newaxis])
        rows = np.maximum.reduceat(rows, self.firsts)
        return np.where(rows >= 0, np.take_along_axis(values, rows, axis=0), np.nan)

    def warnings(self, values: FloatArray | None) -> list[Notice]:
        """`values` are those that were added up, if any were."""
        days, found = self.starts.astype("datetime64[D]"), []
        if len(partial := days[~self.is_whole]):
            which = " and ".join(f"the {self.name} from {day}" for day in partial)
            found.append(Notice("partial_period", f"Left out as incomplete: {which}."))
        if values is None or self.name == "day":
            return found
        counts, lengths = self._counts(values)[self.is_whole], self.days[self.is_whole, np.newaxis]
        usual = np.median(counts / lengths, axis=0) * lengths
        odd = (counts > 0) & (usual > 1.2) & (np.abs(counts - usual) > _UNEVEN * usual)
        if odd.any():
            row, column = np.argwhere(odd)[-1]
            message = (
                f"The {self.name} from {days[self.is_whole][row]} adds up {counts[row, column]} "
                f"values where {usual[row, column]:.0f} are usual, so the sums are not alike. Fill "
                "in any missing rows, or choose another data.period."
            )
            found.append(doubt("uneven_periods", message))
        return found

    def _counts(self, values: FloatArray) -> IntArray:
        return np.add.reduceat(~np.isnan(values), self.firsts, dtype=np.int64)

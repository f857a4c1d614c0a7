"""Times as numbers for the solvers, and numbers as times again for the reader."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import ArrayLike, NDArray

from service.errors import InputError
from service.results import Notice
from service.tables.cells import dates
from service.tables.cells.dates import DAY
from service.tables.cells.months import parse_month
from service.tables.cells.weeks import parse_week, week_start
from service.tables.names import quote
from service.tables.table import FloatArray, Instants, IntArray

_DAYS_IN_MONTH = 365.25 / 12
_MONTH_UNITS = (("year", 12), ("quarter", 3), ("month", 1))
_MICROSECOND_UNITS = (
    ("week", 604_800e6),
    ("day", 86_400e6),
    ("hour", 3_600e6),
    ("minute", 60e6),
    ("second", 1e6),
)
_CALENDAR = (np.datetime64("0001-01-01", "us"), np.datetime64("9999-12-31", "us"))


@dataclass(frozen=True, slots=True, eq=False)
class TimeAxis:
    """Numbers stay as they are. Dates become multiples of their median spacing from the first.

    Dates that all fall on the same day of their months are counted in months, so that monthly,
    quarterly and yearly data are evenly spaced.
    """

    x: FloatArray  # (n,)
    origin: np.datetime64 | None = None  # the time at x = 0
    step: float = 1.0  # one unit of x, in months if `day_of_month` is set, else in microseconds
    day_of_month: int | None = None  # from 0; -1 is the last day of the month before
    has_clock: bool = False
    week_system: str = "iso"
    warnings: tuple[Notice, ...] = ()

    @classmethod
    def of(
        cls, times: NDArray[Any], week_system: str = "iso", warnings: Iterable[Notice] = ()
    ) -> "TimeAxis":
        """The axis of floats or of instants, in the order given."""
        if times.dtype.kind != "M":
            return cls(times, warnings=tuple(warnings))
        distinct = np.sort(times)
        distinct = distinct[np.append(True, distinct[1:] != distinct[:-1])]
        origin = distinct[0]
        day = dates.day_of_month(distinct) if len(distinct) > 2 else None
        gaps = np.diff(_elapsed(distinct, origin, day))
        step = float(np.median(gaps) if len(gaps) else DAY.astype(np.int64))
        x = _elapsed(times, origin, day) / step
        return cls(x, origin, step, day, dates.has_clock(distinct), week_system, tuple(warnings))

    @property
    def is_calendar(self) -> bool:
        return self.origin is not None

    @property
    def unit(self) -> str:
        """One unit of x in words, such as "week" or "10 days"; "1" for plain numbers."""
        if self.origin is None:
            return "1"
        units = _MICROSECOND_UNITS if self.day_of_month is None else _MONTH_UNITS
        name, size = next((unit for unit in units if self.step % unit[1] == 0), units[-1])
        if self.day_of_month is None and self.step > size and not self.has_clock and name != "week":
            name, size = units[1]  # 1.5 days, not 36 hours
        return name if self.step == size else f"{self.step / size:g} {name}s"

    @property
    def days_per_unit(self) -> float | None:
        if self.origin is None:
            return None
        if self.day_of_month is None:
            return self.step / float(DAY.astype(np.int64))
        return self.step * _DAYS_IN_MONTH

    @property
    def seasons(self) -> dict[str, float]:
        """The cycles that data at this spacing may have, with their lengths in x.

        Plain numbers have no calendar, and may stand for days or for months.
        """
        if (days := self.days_per_unit) is None:
            gaps = np.diff(np.unique(self.x))
            return {f"{n}-step": n * float(np.median(gaps)) for n in (7, 12) if len(gaps)}
        lengths = {"daily": 1, "weekly": 7, "yearly": 365.25}
        return {
            name: round(length / days, 6) for name, length in lengths.items() if length > 2 * days
        }

    def labels(self, x: ArrayLike) -> pl.Series:
        """Any positions as Date (the nearest), Datetime or Float64; null where x is not finite."""
        positions = np.atleast_1d(np.asarray(x, dtype=np.float64))
        if self.origin is None:
            return pl.Series("time", positions, nan_to_null=True)
        instants = self._instants(positions)
        if self.has_clock:
            return pl.Series("time", instants)
        return pl.Series("time", (instants + DAY // 2).astype("datetime64[D]"))

    def positions(self, values: Iterable[Any]) -> FloatArray:
        """The x of times given as numbers or, on a calendar, as dates or text."""
        if self.origin is None:
            return np.array([_number(value) for value in values], dtype=np.float64)
        instants = np.array(
            [_instant(value, self.week_system) for value in values], dtype="datetime64[us]"
        )
        return _elapsed(instants, self.origin, self.day_of_month) / self.step

    def weekdays(self) -> IntArray:
        """(n,) from 0 for Monday."""
        if self.origin is None:
            detail = "Weekdays need dates, and the times are plain numbers. Choose a date column."
            raise InputError(detail, field="data.time")
        return (self._instants(self.x).astype("datetime64[D]").astype(np.int64) + 3) % 7

    def _instants(self, x: FloatArray) -> Instants:
        assert self.origin is not None
        known = np.abs(x) * (self.days_per_unit or 1) < 4e6  # false for NaN; within 11,000 years
        elapsed = np.where(known, x, 0) * self.step
        if self.day_of_month is None:
            # Over years a float cannot count microseconds, and would show its rounding error.
            tick = 1000 if np.abs(elapsed).max(initial=0) > 1e15 or self.step >= 60e6 else 1
            instants = self.origin + (np.round(elapsed / tick).astype(np.int64) * tick).astype(
                "m8[us]"
            )
        else:
            shift = self.day_of_month * DAY
            whole = np.floor(elapsed + 1e-9)
            month = (self.origin - shift).astype("datetime64[M]") + whole.astype("timedelta64[M]")
            length = ((month + 1).astype("datetime64[D]") - month) / DAY
            seconds = np.round((elapsed - whole) * length * 86_400)
            instants = month + shift + seconds.astype("timedelta64[s]")
        known &= (instants >= _CALENDAR[0]) & (instants <= _CALENDAR[1])
        return np.where(known, instants, dates.NO_TIME)


def parse_time(value: Any, week_system: str, *, is_calendar: bool) -> np.datetime64 | float:
    """A time that a request gives, as the table's times are: an instant or a number."""
    return _instant(value, week_system) if is_calendar else _number(value)


def _instant(value: Any, week_system: str) -> np.datetime64:
    text = value.isoformat() if isinstance(value, date) else str(value).strip()
    year, week = parse_week(text) or (None, 0)
    day = parse_month(text) or (week_start(year, week, week_system) if year else None)
    if day is not None:
        return np.datetime64(day, "us")
    if dates.looks_dated(text):
        instant = dates.parse_dates(pl.Series([text])).instants[0]
        if not np.isnat(instant):
            return instant
    raise InputError(f"The times are dates and {quote(text)} is not one. Write YYYY-MM-DD.")


def _elapsed(instants: Instants, origin: np.datetime64, day_of_month: int | None) -> FloatArray:
    """Microseconds since the origin, or months if the axis has a day of the month."""
    if day_of_month is None:
        return (instants - origin).astype(np.float64)
    shifted = instants - day_of_month * DAY
    month = shifted.astype("datetime64[M]")
    first = (origin - day_of_month * DAY).astype("datetime64[M]")
    length = (month + 1).astype("datetime64[us]") - month
    return (month - first).astype(np.float64) + (shifted - month) / length


def _number(value: Any) -> float:
    try:
        if np.isfinite(number := float(value)):
            return number
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"The times are numbers and {quote(str(value))} is not one. Give a number.")

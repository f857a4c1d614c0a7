"""Finding the time of each row."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from service.errors import InputError
from service.results import Notice
from service.tables.cells import dates
from service.tables.cells.months import MONTHS
from service.tables.cells.weeks import season_start
from service.tables.names import fold, listing, quote
from service.tables.selection.time_axis import TimeAxis
from service.tables.selection.time_columns import (
    have_years,
    mentions_unit,
    named_unit,
    packed_form,
    possible_times,
    unit_beside_year,
)
from service.tables.selection.values import cell_error, column_warnings, numbers, row_error
from service.tables.selection.weeks import week_starts, written_weeks, years_of
from service.tables.spec import DataSpec
from service.tables.table import NO_TEXT, Column, FloatArray, Instants, Table

Weeks = tuple[FloatArray, FloatArray]  # years and week numbers, whose days depend on a system

_FIELD = "data.time"


@dataclass(frozen=True, slots=True, eq=False)
class Times:
    values: NDArray[Any]  # (rows,) floats or instants, none missing
    columns: list[str]  # where they came from
    week_system: str
    warnings: list[Notice] = field(default_factory=list)


def select_time(table: Table, spec: DataSpec) -> TimeAxis:
    """The time of every row, in the table's order."""
    times = find_times(table, spec)
    return TimeAxis.of(times.values, times.week_system, times.warnings)


def time_columns(table: Table, spec: DataSpec) -> list[Column]:
    """Those that the request names, or else the only ones that hold times."""
    if spec.time is not None:
        return [table.column(name, _FIELD) for name in spec.time_columns]
    found = possible_times(table, spec)
    if len(found) > 1:
        choices = listing([columns[-1].name for columns in found])
        raise InputError(f"Several columns hold times: {choices}. Set data.time.", field=_FIELD)
    return found[0] if found else []


def find_times(table: Table, spec: DataSpec, columns: list[Column] | None = None) -> Times:
    columns = time_columns(table, spec) if columns is None else columns
    names, warnings = [column.name for column in columns], []
    system: str = spec.week_system or "iso"
    if not columns:
        message = (
            "No time column was named or found, so the rows count 1, 2, 3… Set data.time, or "
            "data.across if the times run along the header."
        )
        return Times(np.arange(1.0, table.rows + 1), [], system, [Notice("time_assumed", message)])
    if spec.time is None:
        message = f"The time was taken from {listing(names)}. Set data.time to choose."
        warnings.append(Notice("time_assumed", message))
    warnings += [warning for column in columns for warning in column_warnings(table, column)]
    if spec.year is not None and have_years(columns):
        message = "data.year was not used: the times have their own years. It selects no rows."
        warnings.append(Notice("year_unused", message))
    if len(columns) == 3:
        return Times(_from_triple(table, columns), names, system, warnings)
    if len(columns) == 2:
        columns = columns[::-1] if named_unit(columns[1]) == "year" else columns
        found = _from_pair(table, columns[0], columns[1])
    else:
        found = _from_column(table, columns[0], spec, warnings)
    if isinstance(found, tuple):
        found, system = week_starts(table, columns[-1], *found, spec, warnings)
    return Times(found, names, system, warnings)


def fits_cdc_weeks(table: Table, spec: DataSpec) -> bool:
    """The two systems differ in which years have a week 53, so one may fit a table better."""
    last = time_columns(table, spec)[-1]
    if last.info.is_time and last.info.kind != "week":
        return False

    def misfit(system: str | None) -> tuple[float, bool]:
        try:
            times = find_times(table, spec.replacing(week_system=system))
        except InputError:
            return np.inf, False
        # A table that writes ISO weeks may just leave week 53 out, so there a gap shows nothing.
        counts_gaps = times.values.dtype.kind == "M" and last.info.kind != "week"
        gaps = np.diff(np.unique(times.values)) > 7 * dates.DAY if counts_gaps else np.zeros(1)
        return float(gaps.sum()), times.week_system == "cdc"

    default, is_cdc = misfit(None)
    return is_cdc or misfit("cdc")[0] < default


def _from_column(
    table: Table, column: Column, spec: DataSpec, warnings: list[Notice]
) -> NDArray[Any] | Weeks:
    if column.info.kind == "week":
        years, weeks = written_weeks(table, column)
        if np.isnan(years).any():
            years = np.where(np.isnan(years), years_of(weeks, column, spec, warnings), years)
        return years, weeks
    if column.info.is_time and column.values is not None:
        return _complete(table, column, column.values)
    seasons = {fold(text): year for text in column.labels if (year := season_start(text))}
    values = _numbers(table, column, seasons)
    if spec.year is not None:
        return years_of(values, column, spec, warnings), values
    is_period = mentions_unit(column, "week") or mentions_unit(column, "month")
    if is_period and _is_year_point_period(values):
        values = np.round(100 * values)
    form = packed_form(Column(column.info.model_copy(update={"kind": "number"}), values))
    if form is None:
        return values
    message = f"The times in {quote(column.name)} were read as {form}."
    warnings.append(Notice("column_reading", message))
    years, periods = np.divmod(values, 100)
    if form == "YYYYMMDD":
        return dates.from_parts(years // 100, years % 100, periods)
    return (years, periods) if form == "YYYYWW" else _month_starts(table, column, years, periods)


def _is_year_point_period(values: FloatArray) -> bool:
    """2024.09 and 2024.10, unlike the decimal years 2024.0 and 2024.75."""
    if not 1800 < values.min() <= values.max() < 2200:
        return False
    periods = 100 * (values % 1)
    return bool((np.abs(periods - np.clip(np.round(periods), 1, 53)) < 1e-6).all())


def _from_triple(table: Table, columns: list[Column]) -> Instants:
    year, month, day = columns
    years, months = _years(table, year), _numbers(table, month, MONTHS)
    _month_starts(table, month, years, months)  # so that a wrong month is blamed on its column
    instants = dates.from_parts(years, months, _numbers(table, day))
    if (wrong := np.isnat(instants)).any():
        raise row_error(table, day, int(wrong.argmax()), "is outside the month. Correct it", _FIELD)
    return instants


def _years(table: Table, column: Column) -> FloatArray:
    years = _numbers(table, column)
    if (odd := (years < 1000) | (years > 9000) | (years % 1 != 0)).any():
        reason = (
            f"holds {years[odd.argmax()]:g}, which is not a year. Put the year first in data.time"
        )
        raise row_error(table, column, int(odd.argmax()), reason, _FIELD)
    return years


def _from_pair(table: Table, first: Column, second: Column) -> Instants | Weeks:
    years = _years(table, first)
    unit = unit_beside_year(second, years)
    if unit == "quarter":
        quarters = _numbers(table, second, {f"q{number}": number for number in range(1, 5)})
        return _month_starts(table, second, years, 3 * quarters - 2)
    if unit == "month":
        return _month_starts(table, second, years, _numbers(table, second, MONTHS))
    is_written = second.info.kind == "week"
    return years, written_weeks(table, second)[1] if is_written else _numbers(table, second)


def _numbers(table: Table, column: Column, words: dict[str, int] | None = None) -> FloatArray:
    if column.info.kind != "text" or column.codes is None:
        return _complete(table, column, numbers(table, column.name, _FIELD))
    words = words or {}
    known = [float(t) if t.isdecimal() else words.get(fold(t), np.nan) for t in column.labels]
    values = np.array([*known, np.nan])[column.codes]
    if (unread := ~np.isfinite(values)).any() and column.codes[unread.argmax()] != NO_TEXT:
        text = quote(column.labels[column.codes[unread.argmax()]])
        reason = (
            f"holds {text}, which is not a number, a date, a week or a month. Set data.time to "
            "another column, or upload the file with date_format"
        )
        raise row_error(table, column, int(unread.argmax()), reason, _FIELD)
    return _complete(table, column, values)


def _complete(table: Table, column: Column, values: NDArray[Any]) -> NDArray[Any]:
    if (absent := np.isnan(values)).any():
        raise cell_error(table, column, int(absent.argmax()), _FIELD)
    return values


def _month_starts(table: Table, column: Column, years: FloatArray, months: FloatArray) -> Instants:
    instants = dates.from_parts(years, months, np.ones(len(years)))
    if (wrong := np.isnat(instants)).any():
        raise row_error(
            table, column, int(wrong.argmax()), "is outside the year. Correct it", _FIELD
        )
    return instants

"""Finding the time of each row."""

import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from service.errors import InputError
from service.results import Notice
from service.tables.cells import dates
from service.tables.cells.months import MONTHS
from service.tables.cells.weeks import NAMES_WEEKS, parse_week, season_start, week_start, weeks_in
from service.tables.names import fold, listing, quote, spellings
from service.tables.selection.time_axis import TimeAxis
from service.tables.selection.values import cell_error, column_warnings, numbers
from service.tables.spec import DataSpec
from service.tables.table import NO_TEXT, Column, FloatArray, Instants, Table

_FIELD = "data.time"
_YEAR = re.compile(r"(?:iso|epi|mmwr)?[ _]?(?:year|jahr|jaar|année|año|anno)")
_MONTH = re.compile(r"month|monat|maand|mois|mes|mese")
_DAY = re.compile(r"day|tag|dag|jour|día|giorno")
_QUARTER = re.compile(r"quarter|quartal|kwartaal|trimestre")
_TIME = re.compile(r"t|time|timestamp|date|day|period|week|month|season")


@dataclass(frozen=True, slots=True, eq=False)
class Times:
    values: NDArray[Any]  # (rows,) floats or instants, none missing
    columns: list[str]  # where they came from
    warnings: list[Notice] = field(default_factory=list)


def select_time(table: Table, spec: DataSpec) -> TimeAxis:
    """The time of every row, in the table's order."""
    times = find_times(table, spec)
    return TimeAxis.of(times.values, spec.week_system, times.warnings)


def find_times(table: Table, spec: DataSpec) -> Times:
    columns = [table.column(name, _FIELD) for name in spec.time_columns] or _guess(table, spec)
    names, warnings = [column.name for column in columns], []
    if not columns:
        message = (
            "No time column was named or found, so the rows count 1, 2, 3… Set data.time, or "
            "upload the file with transpose if its times run along the header."
        )
        return Times(np.arange(1.0, table.rows + 1), [], [Notice("time_assumed", message)])
    if spec.time is None:
        message = f"The time was taken from {listing(names)}. Set data.time to choose."
        warnings.append(Notice("time_assumed", message))
    warnings += [warning for column in columns for warning in column_warnings(table, column)]
    if spec.year is not None and _have_years(columns):
        message = "data.year was not used: the times have their own years. It selects no rows."
        warnings.append(Notice("year_unused", message))
    if len(columns) == 3:
        return Times(_from_triple(table, columns), names, warnings)
    if len(columns) == 2:
        return Times(_from_pair(table, columns, spec), names, warnings)
    return Times(_from_column(table, columns[0], spec, warnings), names, warnings)


def _guess(table: Table, spec: DataSpec) -> list[Column]:
    found = possible_times(table, spec)
    if len(found) > 1:
        choices = listing([columns[-1].name for columns in found])
        raise InputError(f"Several columns hold times: {choices}. Set data.time.", field=_FIELD)
    return found[0] if found else []


def possible_times(table: Table, spec: DataSpec) -> list[list[Column]]:
    """Each column, or list of columns, that might be the time when the request names none."""
    named = [*spec.role_columns, *(spec.columns or []), spec.value or ""]
    taken = {name for role in named for name in spellings(role, table.data)}
    taken -= {name for role in spec.where or {} for name in spellings(role, table.data)}
    free = [column for name, column in table.data.items() if name not in taken]
    dated = [column for column in free if column.info.is_time]
    dated = [column for column in dated if _varies(column)] or dated  # not a date of report
    years = [column for column in free if _YEAR.fullmatch(fold(column.name))][:1]
    if dated:
        return [[each] if _have_years([each]) else [*years, each] for each in dated]
    periods = [column for column in free if _names_period(fold(column.name))][:1]
    if years and periods and _MONTH.fullmatch(fold(periods[0].name)):
        periods += [column for column in free if _DAY.fullmatch(fold(column.name))][:1]
    if years:
        return [years + periods]
    return [[column] for column in free if _TIME.fullmatch(fold(column.name))][:1]


def _names_period(name: str) -> bool:
    is_week = NAMES_WEEKS.fullmatch(re.sub(r"^(?:iso|epi|mmwr)[ _]?", "", name))
    return bool(is_week or _MONTH.fullmatch(name) or _QUARTER.fullmatch(name))


def _varies(column: Column) -> bool:
    return any(
        (cells != cells[0]).any() for cells in (column.values, column.codes) if cells is not None
    )


def _have_years(columns: list[Column]) -> bool:
    info = columns[0].info
    return len(columns) > 1 or (
        info.is_time and not (info.kind == "week" and _lacks_year(columns[0]))
    )


def _lacks_year(column: Column) -> bool:
    week = parse_week(column.labels[0])
    return week is not None and week[0] is None


def _from_column(
    table: Table, column: Column, spec: DataSpec, warnings: list[Notice]
) -> NDArray[Any]:
    if column.info.kind == "week":
        years, weeks = _written_weeks(table, column)
        if np.isnan(years).any():
            years = np.where(np.isnan(years), _years_of(weeks, column, spec, warnings), years)
        return _week_starts(table, column, years, weeks, spec)
    if column.info.is_time and column.values is not None:
        return _complete(table, column, column.values)
    seasons = {fold(text): year for text in column.labels if (year := season_start(text))}
    values = _numbers(table, column, seasons)
    if spec.year is not None:
        return _week_starts(table, column, _years_of(values, column, spec, warnings), values, spec)
    instants, form = dates.from_digits(values), "YYYYMMDD"
    name = fold(column.name)
    if (NAMES_WEEKS.search(name) or _MONTH.search(name)) and _is_year_point_period(values):
        values = np.round(100 * values)
    if instants is None and 180_000 < values.min() <= values.max() < 220_000:
        years, periods = np.divmod(values, 100)
        if NAMES_WEEKS.search(name):
            instants, form = _week_starts(table, column, years, periods, spec), "YYYYWW"
        elif _MONTH.search(name) or (
            np.ptp(years) > 0 and 1 <= periods.min() <= periods.max() <= 12
        ):
            instants, form = _month_starts(table, column, years, periods), "YYYYMM"
    if instants is None:
        return values
    warnings.append(
        Notice("column_reading", f"The times in {quote(column.name)} were read as {form}.")
    )
    return instants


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
        raise _row_error(table, day, int(wrong.argmax()), "is outside the month. Correct it")
    return instants


def _years(table: Table, column: Column) -> FloatArray:
    years = _numbers(table, column)
    if (odd := (years < 1000) | (years > 9000) | (years % 1 != 0)).any():
        reason = (
            f"holds {years[odd.argmax()]:g}, which is not a year. Put the year first in data.time"
        )
        raise _row_error(table, column, int(odd.argmax()), reason)
    return years


def _from_pair(table: Table, columns: list[Column], spec: DataSpec) -> Instants:
    """A year with a week, or with a month or a quarter if the second column is named so."""
    first, second = columns[::-1] if _YEAR.fullmatch(fold(columns[1].name)) else columns
    years = _years(table, first)
    name = fold(second.name)
    if _QUARTER.search(name):
        quarters = _numbers(table, second, {f"q{number}": number for number in range(1, 5)})
        return _month_starts(table, second, years, 3 * quarters - 2)
    if _MONTH.search(name):
        return _month_starts(table, second, years, _numbers(table, second, MONTHS))
    is_written = second.info.kind == "week"
    weeks = _written_weeks(table, second)[1] if is_written else _numbers(table, second)
    return _week_starts(table, second, years, weeks, spec)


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
        raise _row_error(table, column, int(unread.argmax()), reason)
    return _complete(table, column, values)


def _complete(table: Table, column: Column, values: NDArray[Any]) -> NDArray[Any]:
    if (absent := np.isnan(values)).any():
        raise cell_error(table, column, int(absent.argmax()), _FIELD)
    return values


def _written_weeks(table: Table, column: Column) -> tuple[FloatArray, FloatArray]:
    """The year (NaN if it is not written) and the week number of each row."""
    assert column.codes is not None
    used, index = np.unique(column.codes, return_inverse=True)
    parsed = [
        (code != NO_TEXT and parse_week(column.labels[code])) or (None, None) for code in used
    ]
    years, weeks = np.array(parsed, dtype=np.float64)[index].T
    return years, _complete(table, column, weeks)


def _years_of(
    weeks: FloatArray, column: Column, spec: DataSpec, warnings: list[Notice]
) -> FloatArray:
    """The years of bare week numbers, which may run once over New Year, as a flu season does."""
    name = quote(column.name)
    if spec.year is None:
        detail = f"The weeks in {name} have no year. Set data.year to that of the first week."
        raise InputError(detail, field="data.year", column=column.name)
    years = np.full(len(weeks), float(spec.year))
    order = weeks[np.sort(np.unique(weeks, return_index=True)[1])]
    for run in (order, order[::-1]):
        falls = np.flatnonzero(np.diff(run) < 0)
        if len(falls) == 1 and run[-1] < run[0] and np.diff(run).min() < -26:
            years[weeks < run[0]] += 1
            message = f"The weeks in {name} run over New Year, from {spec.year} into the next."
            warnings.append(Notice("weeks_span_years", message))
            break
    is_wide = not (spec.key or spec.duplicates or spec.lower or spec.sample)
    if is_wide and len(order) < len(weeks) and (np.abs(np.diff(weeks)) > 26).any():
        detail = f"The weeks in {name} cover more than a year. Give data.time as year and week."
        raise InputError(detail, field=_FIELD, column=column.name)
    return years


def _week_starts(
    table: Table, column: Column, years: FloatArray, weeks: FloatArray, spec: DataSpec
) -> Instants:
    plausible = (weeks >= 1) & (weeks <= 53) & (weeks % 1 == 0)
    keys = (100 * years + np.where(plausible, weeks, 0)).astype(np.int64)
    distinct, index = np.unique(keys, return_inverse=True)
    starts = [week_start(*divmod(key, 100), spec.week_system) for key in distinct.tolist()]
    instants = np.array(starts, dtype="datetime64[us]")[index]
    if (wrong := np.isnat(instants)).any():
        row = int(wrong.argmax())
        year, system = int(years[row]), spec.week_system
        reason = (
            f"has week {weeks[row]:g} of {year}, a year of {weeks_in(year, system)} "
            f"{system.upper()} weeks. Correct it, or check data.week_system"
        )
        raise _row_error(table, column, row, reason)
    return instants


def _month_starts(table: Table, column: Column, years: FloatArray, months: FloatArray) -> Instants:
    instants = dates.from_parts(years, months, np.ones(len(years)))
    if (wrong := np.isnat(instants)).any():
        raise _row_error(table, column, int(wrong.argmax()), "is outside the year. Correct it")
    return instants


def _row_error(table: Table, column: Column, row: int, reason: str) -> InputError:
    line = int(table.lines[row])
    detail = f"Column {quote(column.name)}: Row {line} {reason}."
    return InputError(detail, field=_FIELD, row=line, column=column.name)

"""The rows whose times can be used: known, in their place, and no later than `as_of`."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from service.errors import InputError
from service.results import Notice, doubt
from service.tables.cells.dates import DAY, is_partial
from service.tables.cells.weeks import parse_week
from service.tables.selection.time_axis import parse_time
from service.tables.selection.times import Times, find_times, time_columns
from service.tables.spec import DataSpec
from service.tables.table import BoolArray, Column, Instants, Table

_MANY = 0.05  # of the rows
_YEAR, _LONGEST_STEP = 365 * DAY, 45 * DAY


def dated_rows(table: Table, spec: DataSpec) -> tuple[Table, Times]:
    columns, warnings = time_columns(table, spec), []
    unknown = np.any([_is_unknown(column, spec) for column in columns], axis=0)
    # Where most are blank, cells were merged or the column is the wrong one. That is refused.
    if columns and 0 < unknown.mean() < (1 if spec.tally else 0.5):
        warnings.append(left_out("times_missing", table, unknown, "no whole time"))
        table = table.take(np.flatnonzero(~unknown))
        columns = [table.data[column.name] for column in columns]
    times = find_times(table, spec, columns)
    kept = _up_to(times, spec)
    if not spec.tally and (slipped := _in_wrong_year(times.values)).any():
        warnings.append(_wrong_year_doubt(table, times.values, slipped))
        kept &= ~slipped
    times = replace(times, warnings=[*times.warnings, *warnings])
    if kept.all():
        return table, times
    return table.take(np.flatnonzero(kept)), replace(times, values=times.values[kept])


def left_out(code: str, table: Table, rows: BoolArray, fault: str) -> Notice:
    """It is a doubt if the rows are many."""
    first, count = table.lines[rows.argmax()], int(rows.sum())
    which = f"Row {first} has" if count == 1 else f"{count:,} rows, from row {first}, have"
    message = f"{which} {fault}, and {'was' if count == 1 else 'were'} left out. Fill that in."
    return Notice(code, message, "doubt" if rows.mean() > _MANY else "note")


def as_of(times: Times, spec: DataSpec) -> np.datetime64 | float | None:
    if spec.as_of is None:
        return None
    try:
        return parse_time(spec.as_of, times.week_system, is_calendar=times.values.dtype.kind == "M")
    except InputError as error:
        raise InputError(error.detail, field="data.as_of") from None


def _is_unknown(column: Column, spec: DataSpec) -> BoolArray:
    """Marked as missing, or partial. In a line list, so is any cell that cannot be read."""
    is_lenient = bool(spec.tally or column.info.marked)
    if column.codes is None:
        return np.isnan(np.asarray(column.values)) & is_lenient
    if column.values is None:
        is_lost = spec.tally and column.info.kind == "week"
        lost = [bool(is_lost) and not parse_week(each) for each in column.labels]
        return np.array([*lost, is_lenient])[column.codes]
    lost = [bool(spec.tally) or is_partial(each) for each in column.labels]
    return np.isnan(column.values) & np.array([*lost, is_lenient])[column.codes]


def _up_to(times: Times, spec: DataSpec) -> BoolArray:
    """A date stands for its whole day."""
    if (last := as_of(times, spec)) is None:
        return np.ones(len(times.values), dtype=np.bool_)
    is_day = isinstance(last, np.datetime64) and last == last.astype("datetime64[D]")
    kept = (times.values.astype("datetime64[D]") if is_day else times.values) <= last
    if not kept.any():
        detail = f"Every row is later than {spec.as_of}. Set data.as_of to a later time."
        raise InputError(detail, field="data.as_of")
    return kept


def _in_wrong_year(times: NDArray[Any]) -> BoolArray:
    """Rows that break the file's order, and would keep it a year earlier or later."""
    wrong = np.zeros(len(times), dtype=np.bool_)
    if times.dtype.kind != "M" or len(times) < 6 or (times[1:] >= times[:-1]).all():
        return wrong
    starts = np.append(True, times[1:] != times[:-1])
    runs = (times[starts] - times[0]) / DAY
    step = np.median(np.diff(runs))
    if len(runs) < 6 or not 0 < abs(step) <= _LONGEST_STEP / DAY:
        return wrong
    # The first and the last row have one neighbour, from which a step leads to the other.
    before = np.append(runs[1] - 2 * step, runs[:-1])
    after = np.append(runs[1:], runs[-2] + 2 * step)
    slack = 1.5 * abs(step) + 2
    off = np.abs(runs - (before + after) / 2)
    is_slip = (np.abs(after - before - 2 * step) <= slack) & (np.abs(off - _YEAR / DAY) <= slack)
    is_slip[0] &= not is_slip[1]
    is_slip[-1] &= not is_slip[-2]
    return is_slip[starts.cumsum() - 1]


def _wrong_year_doubt(table: Table, times: Instants, rows: BoolArray) -> Notice:
    first, others = int(rows.argmax()), int(rows.sum()) - 1
    return doubt(
        "wrong_year",
        f"Row {table.lines[first]} is dated {times[first].astype('datetime64[D]')}, a year away "
        f"from the rows around it, and was left out{f', with {others:,} more' * bool(others)}. "
        "Correct the year; a week at New Year can belong to the year before or after.",
    )

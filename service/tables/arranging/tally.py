"""A line list, with a row for each case or sample, as a table of counts."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from service.errors import LimitError
from service.results import Notice, doubt
from service.tables.cells.dates import DAY, day_of_month
from service.tables.names import quote
from service.tables.options import TableLimits
from service.tables.selection.dated_rows import as_of, dated_rows, left_out
from service.tables.selection.time_columns import possible_times
from service.tables.selection.values import categories, cell_error
from service.tables.spec import DataSpec, Takes
from service.tables.table import NO_TEXT, BoolArray, Column, ColumnInfo, IntArray, Table

_TIME, _COUNT = "(time)", "count"  # the new columns
_FAR, _SCANT = 60, 0.01  # a gap in days, or ten steps; and the share of the rows beyond it


def tallied(table: Table, spec: DataSpec, takes: Takes) -> tuple[Table, DataSpec]:
    """A row for each time, group and series that has a case, and zeros for the times between."""
    roles = {role: name for role in ("by", "id", "key") if (name := getattr(spec, role))}
    names = [table.column(name, f"data.{role}").name for role, name in roles.items()]
    is_timed = spec.time is not None or (takes != "rows" and spec.id is None)
    times = [table.column(name, "data.time").name for name in spec.time_columns] or [
        column.name for each in possible_times(table, spec) for column in each
    ]
    table = replace(table, data={name: table.data[name] for name in (*times, *names)})
    warnings, spec = list(table.warnings), spec.replacing(where=None)
    for role, name in zip(roles, names, strict=True):
        _refuse_names(table.data[name], role)
        blank = categories(table, table.data[name])[0] == NO_TEXT
        if blank.all():
            raise cell_error(table, table.data[name], 0, f"data.{role}")
        if blank.any():
            warnings.append(left_out("labels_missing", table, blank, f"no {quote(name)}"))
            table = table.take(np.flatnonzero(~blank))
    calendar: NDArray[Any] = np.zeros(1)
    slots: IntArray = np.zeros(table.rows, dtype=np.int64)
    if is_timed and times:
        table, found = dated_rows(table, spec)
        warnings += found.warnings
        calendar, slots = _calendar(found.values, as_of(found, spec), spec, takes)
        if (stray := slots < 0).any():
            warnings.append(_stray_doubt(table, found.values, stray))
            table, slots = table.take(np.flatnonzero(~stray)), slots[~stray]
        spec = spec.replacing(week_system=found.week_system)

    cells = slots
    for name in names:
        codes, labels = categories(table, table.data[name])
        cells = np.unique(cells * len(labels) + codes, return_inverse=True)[1]
    _, rows, counts = np.unique(cells, return_index=True, return_counts=True)
    slots = slots[rows]
    if len(calendar) > 1 and spec.id is None:
        empty_rows, empty_slots = _empty_times(table, spec, rows, slots, len(calendar))
        rows, slots = np.append(rows, empty_rows), np.append(slots, empty_slots)
    counts = np.pad(counts, (0, len(rows) - len(counts))).astype(np.float64)
    added = [Column(ColumnInfo(name=_COUNT, kind="number"), counts)]
    if is_timed and times:
        kind = "date" if calendar.dtype.kind == "M" else "number"
        added.append(Column(ColumnInfo(name=_TIME, kind=kind), calendar[slots]))
    kept = table.take(rows)
    data = {name: kept.data[name] for name in names} | {each.name: each for each in added}
    counted = replace(kept, data=data, warnings=tuple(warnings)).take(slots.argsort(kind="stable"))
    return counted, spec.replacing(
        time=_TIME if _TIME in data else None,
        year=None,
        value=_COUNT,
        absent=spec.absent or "zero",
        duplicates="sum",  # of names that differ only in letter case
        tally=False,
    )


def _refuse_names(column: Column, role: str) -> None:
    most = TableLimits().max_columns
    if (
        role != "id"
        and len(column.labels) > most
        and len(np.unique(np.asarray(column.codes))) > most
    ):
        raise LimitError(
            f"{quote(column.name)} has over {most:,} values, as if it named single cases. Choose a "
            "column that groups them.",
            field=f"data.{role}",
        )


def _calendar(
    times: NDArray[Any], until: np.datetime64 | float | None, spec: DataSpec, takes: Takes
) -> tuple[NDArray[Any], IntArray]:
    """Every step from the first case to the last, and the step of each case, or −1 if it strays.

    A series has no cases from there up to `as_of`. Shares are just not known then.
    """
    if times.dtype.kind != "M":
        distinct, slots = np.unique(times, return_inverse=True)
        return distinct, slots
    days = times.astype("datetime64[D]")
    distinct, slots, sizes = np.unique(days, return_inverse=True, return_counts=True)
    core = distinct[_core(distinct, sizes)]
    last = core[-1]
    if isinstance(until, np.datetime64) and (takes == "series" or spec.period):
        last = max(last, until.astype("datetime64[D]"))
    if len(core) > 2 and day_of_month(core.astype("datetime64[us]")) == 0:
        months = np.append(core, last).astype("datetime64[M]")
        step = np.gcd.reduce(np.diff(months[:-1]).astype(np.int64))
        calendar = np.arange(months[0], months[-1] + 1, step).astype("datetime64[D]")
    else:
        is_weekly = len(core) > 2 and not (np.diff(core).astype(np.int64) % 7).any()
        calendar = np.arange(core[0], last + 1, 7 if is_weekly else 1)
    is_inside = (distinct >= core[0]) & (distinct <= core[-1])
    places = np.where(is_inside, calendar.searchsorted(distinct), -1)
    return calendar.astype("datetime64[us]"), places[slots]


def _core(days: NDArray[np.datetime64], sizes: IntArray) -> slice:
    """The days without those at either end that are few, and far from all the others."""
    gaps = np.diff(days) / DAY
    far = np.flatnonzero(gaps > max(_FAR, 10 * np.median(gaps))) if len(gaps) else sizes[:0]
    before = sizes.cumsum()[far] / sizes.sum()
    return slice(
        max(far[before < _SCANT] + 1, default=0), min(far[before > 1 - _SCANT] + 1, default=None)
    )


def _empty_times(
    table: Table, spec: DataSpec, rows: IntArray, slots: IntArray, steps: int
) -> tuple[IntArray, IntArray]:
    """For each group and time without a case, some row of that group, and the time's step."""
    groups: IntArray = np.zeros(len(rows), dtype=np.int64)
    if spec.by is not None:
        groups = categories(table, table.column(spec.by))[0][rows]
    _, firsts, groups = np.unique(groups, return_index=True, return_inverse=True)
    if len(firsts) * steps > TableLimits().max_cells:
        raise LimitError(
            f"{len(firsts):,} groups by {steps:,} times is too large a table. Check data.by.",
            field="data.by",
        )
    is_empty = np.full((len(firsts), steps), spec.absent != "missing")
    is_empty[groups, slots] = False
    group, slot = np.nonzero(is_empty)
    return rows[firsts[group]], slot


def _stray_doubt(table: Table, times: NDArray[Any], stray: BoolArray) -> Notice:
    first, others = int(stray.argmax()), int(stray.sum()) - 1
    return doubt(
        "stray_times",
        f"Row {table.lines[first]} is dated {times[first].astype('datetime64[D]')}, far from the "
        f"others, and was left out{f', with {others:,} more' * bool(others)}. Correct the date.",
    )

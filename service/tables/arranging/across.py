"""A table whose times run along its header, as a long one."""

from dataclasses import replace

import numpy as np

from service.errors import InputError
from service.results import Notice
from service.tables.crossed import header_periods, header_time, row_names
from service.tables.names import Names, listing, spellings
from service.tables.reading import table_from_columns
from service.tables.selection.time_columns import named_unit, possible_times
from service.tables.selection.values import column_warnings, numbers, texts
from service.tables.spec import DataSpec
from service.tables.table import Column, ColumnInfo, Table

_FEWEST = 3
_TIME, _KEY, _VALUE = "(time)", "(series)", "value"  # the new columns
_UNITS = {4: "quarter", 12: "month"}  # by how many there are, if the header does not say


def runs_across(table: Table, spec: DataSpec) -> bool:
    """Whether it seems to, in a request that does not use the header's columns as they are."""
    if spec.id is not None or spec.value is not None:
        return False
    names = list(_dated(table) or (_years(table, spec) and _periods(table)[1]) or ())
    if any(map(Names(names).matching, (*(spec.columns or []), *spec.role_columns))):
        return False
    has_own_time = spec.time is not None or any(
        np.ptp(np.asarray(each[-1].codes if each[-1].values is None else each[-1].values))
        for each in possible_times(table, spec)
    )
    return bool(names) and not (has_own_time and _dated(table))


def unfolded(table: Table, spec: DataSpec) -> tuple[Table, DataSpec]:
    header, year = _dated(table), None
    if not header:
        year, (unit, periods) = _years(table, spec), _periods(table)
        header = {name: str(number) for name, number in periods.items()}
    if not header:
        raise InputError(
            "No run of dates, weeks, months or years was found in the header. Leave out "
            "data.across, or upload the file with header_row set to the row of the times.",
            field="data.across",
        )
    count, height = len(header), table.rows
    when = table_from_columns({_TIME if year is None else f"({unit})": list(header.values())})
    (time,) = when.take(np.arange(count).repeat(height)).data.values()
    values = np.concatenate([numbers(table, name, "data.across") for name in header])
    key, sources = _key(table, spec, [*header, *([year.name] if year else [])])
    long = _beside(table, header, count)
    added = [time, Column(ColumnInfo(name=_VALUE, kind="number"), values)]
    added += [key.take(np.tile(np.arange(height), count))] if key else []
    names = list(header)
    message = (
        f"The times were taken from the header, {listing([names[0]])} to {listing([names[-1]])}"
    )
    message += f", and the names of the series from {listing(sources)}." if sources else "."
    remarks = [each for name in names for each in column_warnings(table, table.data[name])][:1]
    warnings = (*table.warnings, Notice("times_across", f"{message} See data.across."), *remarks)
    long = replace(long, data=long.data | {each.name: each for each in added}, warnings=warnings)
    if year is not None:  # not every year has a week 53, and the latest is not over
        long = long.take(np.flatnonzero(~np.isnan(values)))
    times = time.name if year is None else [year.name, time.name]
    return long, spec.replacing(time=times, key=key and key.name, value=_VALUE, across=False)


def _beside(table: Table, header: dict[str, str], count: int) -> Table:
    """The other columns, once for each time."""
    others = {name: column for name, column in table.data.items() if name not in header}
    return replace(table, data=others).take(np.tile(np.arange(table.rows), count))


def _key(table: Table, spec: DataSpec, timed: list[str]) -> tuple[Column | None, list[str]]:
    """The column that names the rows, and those of the table from which it was made."""
    if spec.key is not None:
        return table.column(spec.key, "data.key"), []
    taken = {name for role in (*spec.role_columns, *timed) for name in spellings(role, table.data)}
    kinds = ("text",) if timed[-1] not in _dated(table) else ("text", "number")
    free = [c.name for c in table.columns if c.name not in taken and c.kind in kinds]
    names, sources = row_names({name: texts(table, name) for name in free})
    if not sources:
        return None, []
    labels, codes = np.unique([name or "(unnamed)" for name in names], return_inverse=True)
    return Column(ColumnInfo(name=_KEY, kind="text"), None, codes, labels.tolist()), sources


def _dated(table: Table) -> dict[str, str]:
    """The columns that are named by a time, with that time, if they are most of the numbers."""
    numeric = [c.name for c in table.columns if c.kind in ("number", "empty")]
    found = {name: time for name in table.data if (time := header_time(name))}
    return found if len(found) >= max(_FEWEST, len(numeric) / 2) else {}


def _periods(table: Table) -> tuple[str, dict[str, int]]:
    word, periods = header_periods([c.name for c in table.columns if c.kind != "text"])
    named = {"q": "quarter", "m": "month", "w": "week", "": _UNITS.get(len(periods), "week")}
    unit = named.get(word) or named_unit(Column(ColumnInfo(name=word, kind="number")))
    is_period = unit in ("week", "month", "quarter") and len(periods) <= 53
    return (str(unit), periods) if is_period else ("", {})


def _years(table: Table, spec: DataSpec) -> Column | None:
    named = [table.column(name, "data.time") for name in spec.time_columns]
    times = named or next(iter(possible_times(table, spec)), [])
    if len(times) != 1 or times[0].info.kind != "number":
        return None
    values = np.asarray(times[0].values)
    return times[0] if ((values >= 1000) & (values <= 9000) & (values % 1 == 0)).all() else None

"""From years and week numbers to the first days of those weeks."""

import re

import numpy as np

from service.errors import InputError
from service.results import Notice
from service.tables.cells.weeks import parse_week, week_start, weeks_in
from service.tables.names import fold, quote
from service.tables.selection.values import cell_error, row_error
from service.tables.spec import DataSpec
from service.tables.table import Column, FloatArray, Instants, Table

_FIELD = "data.time"
_NAMES_CDC = re.compile("mmwr|cdc|^se$")  # SE is the semana epidemiológica
_FIRST_DAYS = {"iso": "ISO weeks, from Monday", "cdc": "CDC weeks, from Sunday"}


def written_weeks(table: Table, column: Column) -> tuple[FloatArray, FloatArray]:
    """The year (NaN if it is not written) and the week number of each row."""
    assert column.codes is not None
    parsed = [parse_week(label) or (None, None) for label in column.labels]
    years, weeks = np.array([*parsed, (None, None)], dtype=np.float64)[column.codes].T
    if (unread := np.isnan(weeks)).any():
        raise cell_error(table, column, int(unread.argmax()), _FIELD)
    return years, weeks


def years_of(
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


def week_starts(
    table: Table,
    column: Column,
    years: FloatArray,
    weeks: FloatArray,
    spec: DataSpec,
    warnings: list[Notice],
) -> tuple[Instants, str]:
    """With the system in which the weeks were counted."""
    plausible = (weeks >= 1) & (weeks <= 53) & (weeks % 1 == 0)
    keys = (100 * years + np.where(plausible, weeks, 0)).astype(np.int64)
    distinct, index = np.unique(keys, return_inverse=True)
    system = spec.week_system or ("cdc" if _NAMES_CDC.search(fold(column.name)) else "iso")
    starts = [week_start(*divmod(key, 100), system) for key in distinct.tolist()]
    instants = np.array(starts, dtype="datetime64[us]")[index]
    if (wrong := np.isnat(instants)).any():
        row = int(wrong.argmax())
        year = int(years[row])
        reason = (
            f"has week {weeks[row]:g} of {year}, a year of {weeks_in(year, system)} "
            f"{system.upper()} weeks. Correct it, or check data.week_system"
        )
        raise row_error(table, column, row, reason, _FIELD)
    says_iso = column.info.kind == "week" or "iso" in fold(column.name)
    if spec.week_system is None and not (says_iso and system == "iso"):
        message = (
            f"The weeks in {quote(column.name)} were taken as {_FIRST_DAYS[system]}. Set "
            "data.week_system to iso or cdc to choose."
        )
        warnings.append(Notice("week_system_assumed", message))
    return instants, system

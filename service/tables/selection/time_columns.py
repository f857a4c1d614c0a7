"""Which columns hold the time, and which only repeat it, judged by their names and their values."""

import re

import numpy as np

from service.tables.cells import dates
from service.tables.cells.months import MONTHS
from service.tables.cells.weeks import NAMES_WEEKS, parse_week
from service.tables.names import fold, spellings
from service.tables.spec import DataSpec
from service.tables.table import Column, FloatArray, Instants, Table

_SYSTEM = r"(?:(?:iso|epi|mmwr|cdc|calendar|kalender|melde|report(?:ing)?)[ _.]?)?"
_NUMBER = r"(?:[ _.]?(?:number|num|no|nr|code|of[ _](?:the[ _])?(?:year|week|month))\.?)?"
_WORDS = {
    "year": "year|yr|jahr|jaar|année|annee|año|ano|anno",
    "quarter": "quarter|quartal|kwartaal|trimestre",
    "month": "month|monat|maand|mois|mes|mese",
    "week": NAMES_WEEKS.pattern,
    "day": "day|tag|dag|jour|día|dia|giorno|weekday",
}
_NAMES = {unit: re.compile(rf"{_SYSTEM}(?:{words}){_NUMBER}") for unit, words in _WORDS.items()}
_TIME = re.compile(r"t|time|timestamp|date|day|period|week|month|season")
_UNNAMED = re.compile(r"column_[0-9]+")
_FEWEST_BY_VALUES = 4  # distinct values, for a column whose name says nothing
_SEEN = 2000  # rows


def named_unit(column: Column) -> str | None:
    """The part of the calendar that a column is named after, such as "week"."""
    name = fold(column.name)
    return next((unit for unit, pattern in _NAMES.items() if pattern.fullmatch(name)), None)


def mentions_unit(column: Column, unit: str) -> bool:
    return re.search(_WORDS[unit], fold(column.name)) is not None


def unit_beside_year(column: Column, years: FloatArray) -> str:
    """Whether the column that goes with these years counts quarters, months or weeks."""
    for unit in ("quarter", "month", "week"):
        if mentions_unit(column, unit):
            return unit
    if column.info.kind == "text":
        return "month" if _has_month_names(column) else "quarter"
    if column.values is None or not (np.ptp(years) or _UNNAMED.fullmatch(column.name)):
        return "week"
    highest = np.nanmax(column.values)
    return "quarter" if highest == 4 and np.ptp(years) else "month" if highest <= 12 else "week"


def possible_times(table: Table, spec: DataSpec) -> list[list[Column]]:
    """Each column, or list of columns, that might be the time when the request names none."""
    named = [*spec.role_columns, *(spec.columns or []), spec.value or ""]
    taken = {name for role in named for name in spellings(role, table.data)}
    taken -= {name for role in spec.where or {} for name in spellings(role, table.data)}
    free = [column for name, column in table.data.items() if name not in taken]
    dated = [column for column in free if column.info.is_time]
    dated = [column for column in dated if _varies(column)] or dated  # not a date of report
    units = {column.name: named_unit(column) for column in free}
    years = [column for column in free if units[column.name] == "year"][:1]
    if dated:
        return [[each] if have_years([each]) else [*years, each] for each in dated]
    periods = [
        column
        for column in free
        if units[column.name] in ("week", "month", "quarter") or _has_month_names(column)
    ][:1]
    if years and periods and units[periods[0].name] == "month":
        periods += [column for column in free if units[column.name] == "day"][:1]
    if years:
        return [periods if periods and packed_form(periods[0]) else years + periods]
    if named_times := [column for column in free if _TIME.fullmatch(fold(column.name))]:
        return [named_times[:1]]
    return _by_values(free)


def _by_values(free: list[Column]) -> list[list[Column]]:
    """Times packed into digits, or years at the start of each row."""
    for column in free[:20]:
        if packed_form(column) and column.values is not None and _counts_up(column.values):
            return [[column]]
    if not free or not _lies_within(free[0], 1800, 2100):
        return []
    year, *rest = free[:3]
    parts = [year]
    for column, highest in zip(rest, (53, 31), strict=False):
        is_unnamed = _UNNAMED.fullmatch(column.name) and _lies_within(column, 1, highest)
        if not (is_unnamed or _has_month_names(column)) or _are_distinct(parts):
            break
        parts.append(column)
    return [parts] if len(parts) > 1 or _counts_up(np.asarray(year.values)) else []


def packed_form(column: Column) -> str | None:
    """How a column of numbers packs times into digits, if its values show that it does."""
    if not _lies_within(column, 180_001, 22_001_231):
        return None
    values = np.asarray(column.values)
    values = values[~np.isnan(values)]
    if dates.from_digits(values) is not None:
        return "YYYYMMDD"
    years, periods = np.divmod(values, 100)
    if years.max() > 2200:
        return None
    for unit, form in (("week", "YYYYWW"), ("month", "YYYYMM")):
        if mentions_unit(column, unit):
            return form
    if not 1 <= periods.min() <= periods.max() <= 53:
        return None
    return "YYYYWW" if periods.max() > 12 else "YYYYMM" if np.ptp(years) else None


def repeats_time(column: Column, times: Instants | FloatArray | None) -> bool:
    """Whether a column of numbers is the year, the week or another part of these times."""
    values = np.asarray(column.values)[:_SEEN]
    unit = named_unit(column)
    if unit == "year":
        return _lies_within(column, 1000, 9000)
    if unit is not None:
        is_counted = _lies_within(column, 0, 1e6) and _counts_up(values)
        return _lies_within(column, 0, 366) or is_counted or packed_form(column) is not None
    if times is None or times.dtype.kind != "M" or not values[0] >= 1:
        return False
    days = times[:_SEEN].astype("datetime64[D]")
    years = days.astype("datetime64[Y]")
    year = 1970 + years.astype(np.float64)
    if values[0] > 53:
        scale = 100 ** np.floor(np.log10(values[0] / 1000) / 2)  # of 2025, 202502 and 20250106
        is_year = np.abs(values / scale - year - (days - years).astype(np.float64) / 365) < 1.1
        return bool(is_year.all() and (scale == 1 or packed_form(column)))
    # Small counts can run 1, 2, 3 as well, but they do not start again at New Year.
    month = 1 + (days.astype("datetime64[M]") - years).astype(np.float64)
    week = 1 + (days - years).astype(np.float64) // 7
    is_week = np.abs((values - week + 26) % 52 - 26) <= 1
    is_week &= values <= 53
    return bool(np.ptp(year) and np.ptp(values) > 5 and ((values == month).all() or is_week.all()))


def have_years(columns: list[Column]) -> bool:
    column = columns[0]
    if len(columns) > 1 or column.info.kind != "week":
        return len(columns) > 1 or column.info.is_time
    week = parse_week(column.labels[0])
    return week is None or week[0] is not None


def _has_month_names(column: Column) -> bool:
    labels = column.labels[:20] if column.info.kind == "text" else []
    return len(labels) > 1 and 2 * sum(fold(label).rstrip(".") in MONTHS for label in labels) > len(
        labels
    )


def _lies_within(column: Column, lowest: float, highest: float) -> bool:
    """Whether it holds whole numbers of that range."""
    values = column.values
    if column.info.kind != "number" or values is None or not len(values):
        return False
    if values[0] < lowest or values[0] > highest:
        return False
    values = values[~np.isnan(values)]
    fits = (values >= lowest) & (values <= highest) & (values % 1 == 0)
    return len(values) > 0 and bool(fits.all())


def _counts_up(values: FloatArray) -> bool:
    steps = np.diff(np.unique(values[~np.isnan(values)]))
    return (
        len(steps) >= _FEWEST_BY_VALUES - 1 and max((steps == 1).mean(), (steps == 7).mean()) > 0.6
    )


def _are_distinct(columns: list[Column]) -> bool:
    cells = list(zip(*(column.take(slice(_SEEN)).to_list() for column in columns), strict=True))
    return len(set(cells)) == len(cells)


def _varies(column: Column) -> bool:
    return any(
        (cells != cells[0]).any() for cells in (column.values, column.codes) if cells is not None
    )

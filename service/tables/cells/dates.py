"""Dates and timestamps. The order of day and month is decided once for a whole column."""

import re
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import polars as pl

from service.errors import InputError
from service.tables.cells.months import MONTHS, full_year
from service.tables.names import quote
from service.tables.table import FloatArray, Instants

NAMES_DATES = re.compile(r"(?<![a-z])(?<!to[-_ ])(?:date|datum|fecha|dato|week_start)(?![a-z])")
ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
NO_TIME = np.datetime64("NaT", "us")
DAY = np.timedelta64(86_400_000_000, "us")

_PART = r"[0-9]{1,4}|[a-zà-ü]{3,10}"
_DATE = (
    r"^(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
    rf"(?P<a>{_PART})(?:st|nd|rd|th)?(?P<gap>[-/.年]|\.? )(?P<b>{_PART})(?:st|nd|rd|th)?"
    r"(?:[-/.月]|[.,]? )(?P<c>[0-9]{4}|[0-9]{1,2})[.日]?"
    r"(?:(?:t|,? +)(?P<hour>[01]?[0-9]|2[0-4]):(?P<minute>[0-5][0-9])"
    r"(?::(?P<second>[0-5][0-9](?:\.[0-9]+)?))? ?(?P<half>am|pm)?"
    r" ?(?:z|utc|gmt)?(?:(?P<sign>[+-])(?P<zone_hour>[01][0-9]):?(?P<zone_minute>[0-5][0-9])?)?)?$"
)
_DATE_SHAPE = re.compile(_DATE)
_ISO_DAY = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}")
_REGULAR = re.compile(
    r"(?:[0-9]{4}(?P<ymd>[-/])[0-9]{2}[-/][0-9]{2}|[0-9]{1,2}(?P<gap>[-/.])[0-9]{1,2}[-/.][0-9]{4})"
    r"(?:(?P<clock>[ T])[0-9]{1,2}:[0-9]{2}(?P<seconds>:[0-9]{2})?(?P<part>\.[0-9]+)?(?P<z>Z?))?"
)
_PARTIAL = re.compile(
    r"(?:[0-9]{2}[0-9X]{2}|X{4})-(?:[0-9]{2}|XX|\?\?)-(?:XX|\?\?|00)", re.IGNORECASE
)
_FEW = 250


@dataclass(frozen=True, slots=True, eq=False)
class Dates:
    instants: Instants  # NaT where the cell is no date
    note: str | None = None
    problem: str | None = None


def looks_dated(cell: str) -> bool:
    match = _DATE_SHAPE.match(cell[:80].lower())
    if match is None:
        return False
    a, b, c = match.group("a", "b", "c")
    if not (a.isdigit() and b.isdigit()):
        return (a in MONTHS and b.isdigit()) or (b in MONTHS and a.isdigit())
    if len(b) > 2 or len(a) == 3:
        return False
    is_version = match["gap"] in (".", " ") and len(a + b + c) < 6  # 1.2.10
    return (len(a) == 4 or len(c) > 1) and not is_version


def is_partial(cell: str) -> bool:
    """A date whose day or month is not known, such as 2025-02-XX."""
    return _PARTIAL.fullmatch(cell) is not None


def parse_dates(cells: pl.Series, date_format: str | None = None) -> Dates:
    """Times with an offset become UTC, unless all are local midnights and so plain dates."""
    if date_format and "%" in date_format:
        instants = parse_pattern(cells, date_format)
        if not np.isnat(instants).all():
            return Dates(instants)
    regular = _parse_regular(cells, date_format)
    return _parse_any(cells, date_format) if regular is None else Dates(regular)


def parse_pattern(cells: pl.Series, pattern: str) -> Instants:
    try:
        parsed = cells.str.to_datetime(pattern, time_unit="us", strict=False, cache=False)
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
        raise InputError(
            f"{quote(pattern)} is not a date pattern. Write one such as %d/%m/%Y.",
            field="date_format",
        ) from error
    return in_calendar(parsed.dt.replace_time_zone(None).to_numpy())


def in_calendar(instants: Instants) -> Instants:
    """Years outside 1000 to 9000 are typing errors or placeholders, such as 9999-12-31."""
    known = (instants >= np.datetime64("1000")) & (instants < np.datetime64("9001"))
    return np.where(known, instants, NO_TIME)


def from_parts(year: FloatArray, month: FloatArray, day: FloatArray) -> Instants:
    """NaT where the three do not make a date."""
    valid = (year >= 1000) & (year <= 9000) & (month >= 1) & (month <= 12)
    valid &= (day >= 1) & (day <= 31) & (year % 1 + month % 1 + day % 1 == 0)
    months = np.where(valid, (year - 1970) * 12 + month - 1, 0).astype(int).astype("datetime64[M]")
    instants = months + np.where(valid, day - 1, 0).astype(int) * DAY
    return np.where(valid & (instants.astype("datetime64[M]") == months), instants, NO_TIME)


def from_digits(values: FloatArray) -> Instants | None:
    """Numbers such as 20250106 as dates, if all of them are."""
    present = ~np.isnan(values)
    if not present.any() or not 18e6 < np.nanmin(values) <= np.nanmax(values) < 22e6:
        return None
    instants = from_parts(values // 10_000, values // 100 % 100, values % 100)
    return None if np.isnat(instants[present]).any() else instants


def from_serials(values: FloatArray) -> Instants | None:
    """A spreadsheet's day numbers as times, if all lie between 1954 and 2119."""
    present = ~np.isnan(values)
    if not present.any() or not 20_000 <= np.nanmin(values) <= np.nanmax(values) <= 80_000:
        return None
    return np.datetime64("1899-12-30", "us") + np.round(values * 86_400).astype("timedelta64[s]")


def has_clock(instants: Instants) -> bool:
    return bool(((instants.astype("datetime64[D]") != instants) & ~np.isnat(instants)).any())


def day_of_month(instants: Instants) -> int | None:
    """The days from the start of a month that all dates share: 0 for firsts, -1 for month ends."""
    for shift in (0, 1):
        for part in (instants[:3] + shift * DAY, instants + shift * DAY):  # a quick look first
            days = (part - part.astype("datetime64[M]")) / DAY
            if (days != days[0]).any() or days[0] % 1 or days[0] > 27 * (1 - shift):
                break
        else:
            return int(days[0]) - shift
    return None


def _parse_regular(cells: pl.Series, date_format: str | None) -> Instants | None:
    """The quick way, for a column that is all in the form of its first cell and reads one way."""
    if len(cells) <= _FEW and all(_ISO_DAY.fullmatch(cell or "") for cell in cells.to_list()):
        with suppress(ValueError):  # a day that does not exist
            return in_calendar(np.array(cells.to_list(), dtype="datetime64[us]"))
    form = _REGULAR.fullmatch(cells.drop_nulls()[0])
    if form is None or (form["gap"] and date_format == "ymd"):
        return None
    orders = ["Ymd"] if form["ymd"] else {"dmy": ["dmY"], "mdy": ["mdY"]}.get(date_format or "")
    orders = orders or (["dmY"] if form["gap"] == "." else ["dmY", "mdY"])
    clock = f"{form['clock']}%H:%M" if form["clock"] else ""
    clock += ":%S" * bool(form["seconds"]) + "%.f" * bool(form["part"]) + (form["z"] or "")
    gap = form["ymd"] or form["gap"]
    readings = [
        parse_pattern(cells, f"%{a}{gap}%{b}{gap}%{c}{clock}") for a, b, c in map(list, orders)
    ]
    whole = [found for found in readings if np.isnat(found).sum() == cells.null_count()]
    return whole[0] if len(whole) == 1 else None


def _parse_any(cells: pl.Series, date_format: str | None) -> Dates:
    distinct = cells.drop_nulls().unique(maintain_order=True)
    parts = distinct.str.to_lowercase().str.extract_groups(_DATE).struct.unnest()
    readings = {order: _days(parts, order) for order in _possible_orders(parts, date_format)}
    order, note = _choose_order(readings)
    if order is None:
        problem = (
            f"Dates such as {quote(distinct[0])} read as "
            f"{' or '.join(ORDERS[order] for order in readings)}. "
            f"Upload the file with date_format={' or '.join(readings)}, or write YYYY-MM-DD."
        )
        return Dates(np.full(len(cells), NO_TIME), problem=problem)
    if _has_doubtful_century(parts, readings[order]):
        note = f"Years of two digits were read as 1950 to 2049. {note or ''}".strip()
    instants = np.append(readings[order] + _clock(parts), NO_TIME)
    index = cells.cast(pl.Enum(distinct)).to_physical().cast(pl.Int64).fill_null(-1)
    return Dates(instants[index.to_numpy()], note)


def _has_doubtful_century(parts: pl.DataFrame, days: Instants) -> bool:
    is_short = (parts["a"].str.len_bytes() < 4) & (parts["c"].str.len_bytes() < 4)
    return bool((is_short.fill_null(False).to_numpy() & (days >= np.datetime64("2035"))).any())


def _possible_orders(parts: pl.DataFrame, date_format: str | None) -> list[str]:
    if date_format in ORDERS:
        return [date_format]
    if (parts["gap"].str.strip_chars() == ".").all():
        return ["dmy"]  # no country puts the month first with points
    short = (parts["gap"] == "-") & (parts["a"].str.len_bytes() == 2)
    short &= (parts["b"].str.len_bytes() == 2) & (parts["c"].str.len_bytes() == 2)
    return ["dmy", "mdy", "ymd"] if short.all() else ["dmy", "mdy"]


def _days(parts: pl.DataFrame, order: str) -> Instants:
    """A four-digit year in front, or a month's name, overrules `order` for that cell."""
    a, b, c = (_floats(parts[name]) for name in "abc")
    named_a, named_b = (
        _floats(parts[name].replace_strict(MONTHS, default=None, return_dtype=pl.Int8))
        for name in "ab"
    )
    year_first = (a > 99) | ((order == "ymd") & (c < 100) & ~np.isnan(a))
    month_first = ~np.isnan(named_a) | ((order == "mdy") & np.isnan(named_b) & ~year_first)
    year = np.where(year_first, a, c)
    month = np.where(month_first, np.fmax(a, named_a), np.fmax(b, named_b))
    day = np.where(year_first, c, np.where(month_first, b, a))
    return from_parts(np.where(year < 100, full_year(year), year), month, day)


def _choose_order(readings: dict[str, Instants]) -> tuple[str | None, str | None]:
    """Drop the readings that fit fewer cells; of several that remain, take a sole regular one."""
    failures = {order: np.isnat(days).sum() for order, days in readings.items()}
    for order in [order for order in readings if failures[order] > min(failures.values())]:
        del readings[order]
    first, *others = readings
    if all(np.array_equal(readings[first], readings[other], equal_nan=True) for other in others):
        return first, None
    regular = [order for order, days in readings.items() if _is_regular(days)]
    if len(regular) != 1:
        return None, None
    return regular[0], (
        f"The dates read more than one way, and were taken as {ORDERS[regular[0]]} because that "
        "spaces them evenly. Upload with date_format to choose."
    )


def _is_regular(days: Instants) -> bool:
    days = np.unique(days[~np.isnat(days)])
    if len(days) < 3:
        return False
    if (offset := day_of_month(days)) is not None:
        days = (days - offset * DAY).astype("datetime64[M]")
    return len(np.unique(np.diff(days))) == 1


def _clock(parts: pl.DataFrame) -> np.ndarray[tuple[int], np.dtype[np.timedelta64]]:
    hour, minute, second, zone_hour, zone_minute = (
        np.nan_to_num(_floats(parts[name]))
        for name in ("hour", "minute", "second", "zone_hour", "zone_minute")
    )
    afternoon = parts["half"].eq_missing("pm").to_numpy()
    hour = np.where(parts["half"].is_null().to_numpy(), hour, hour % 12 + 12 * afternoon)
    seconds = 3600 * hour + 60 * minute + second
    if seconds.any():
        sign = np.where(parts["sign"].eq_missing("-").to_numpy(), -1, 1)
        seconds -= sign * (3600 * zone_hour + 60 * zone_minute)
    return np.round(seconds * 1e6).astype("timedelta64[us]")


def _floats(cells: pl.Series) -> FloatArray:
    return cells.cast(pl.Float64, strict=False).to_numpy()

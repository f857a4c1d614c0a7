"""Weeks: 2024-W52, 2024-52, W52/2024, and KW52 with no year."""

import re
from datetime import date
from functools import lru_cache

from epiweeks import Week, Year

NAMES_WEEKS = re.compile(r"week|woche|semaine|semana|settimana|(?<![a-z])(?:kw|wk|uge)(?![a-z])")

_YEAR, _WEEK = r"(?P<year>[12][0-9]{3})", r"(?P<week>[0-9]{1,2})"
_WORD = r"(?:w|wk|week|kw|cw|ew|woche|semaine|semana|sem|uge)\.?[-_ ]?"
_SEASON = re.compile(r"([12][0-9]{3})[-–/]((?:[0-9]{2}){1,2})")
_FORMS = [
    re.compile(form)
    for form in (
        rf"{_YEAR}[-/_, ]*{_WORD}{_WEEK}",
        rf"{_YEAR}[-_ ]?s(?P<week>[0-9]{{2}})",  # with one digit, S is a half year
        rf"s(?P<week>[0-9]{{2}})[-/_ ]{_YEAR}",
        rf"{_WORD}{_WEEK}(?:[-/_, ]+{_YEAR})?",
        rf"{_WEEK}\.? ?kw(?:[-/ ]+{_YEAR})?",
        rf"{_YEAR}[-/_]{_WEEK}",
        rf"{_WEEK}[-/]{_YEAR}",
    )
]


@lru_cache(maxsize=2**14)
def parse_week(cell: str) -> tuple[int | None, int] | None:
    """The year, if it is written, and the week number, which may be one that does not exist."""
    for form in _FORMS:
        if match := form.fullmatch(cell.lower()):
            return (int(match["year"]) if match["year"] else None), int(match["week"])
    return None


def season_start(cell: str) -> int | None:
    """The first year of a season such as 2015/16 or 2015-2016."""
    match = _SEASON.fullmatch(cell)
    return int(match[1]) if match and str(int(match[1]) + 1).endswith(match[2]) else None


def are_seasons(cells: list[str]) -> bool:
    """2015-16 alone could be a week, but not beside 2016-17."""
    return all(map(season_start, cells)) and len(set(cells)) > 1


def weeks_in(year: int, system: str) -> int:
    return Year(year, system).totalweeks()


@lru_cache(maxsize=2**14)
def week_start(year: int, week: int, system: str) -> date | None:
    """The week's first day, or None if the year has no such week."""
    try:
        return Week(year, week, system).startdate()
    except (ValueError, OverflowError):
        return None

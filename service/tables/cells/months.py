"""Months and quarters: 2024-03, 2024M03, 03/2024, March 2024, 2024-Q1."""

import re
from datetime import date
from itertools import pairwise
from statistics import median
from typing import TypeVar

from service.tables.table import FloatArray

Year = TypeVar("Year", int, FloatArray)

_NAMES = (
    "jan january januar jänner januari janv janvier ene enero gen gennaio",
    "feb february februar februari févr février febrero febbraio",
    "mar march mär märz mrz mrt maart mars marzo",
    "apr april avr avril abr abril aprile",
    "may mai mei mayo mag maggio",
    "jun june juni juin junio giu giugno",
    "jul july juli juil juillet julio lug luglio",
    "aug august augustus août ago agosto",
    "sep sept september septembre septiembre set settembre",
    "oct october okt oktober octobre octubre ott ottobre",
    "nov november novembre noviembre",
    "dec december dez dezember déc décembre dic diciembre dicembre",
)
MONTHS = {name: month for month, names in enumerate(_NAMES, 1) for name in names.split()}

_YEAR, _NAME = r"(?P<year>[12][0-9]{3})", r"(?P<name>[^\W\d]{3,10})\.?"
_FORMS = [
    re.compile(form)
    for form in (
        rf"{_YEAR}(?:[-/]|[- ]?m)(?P<month>[0-9]{{1,2}})",
        rf"(?P<month>[0-9]{{1,2}})[-/]{_YEAR}",
        rf"(?P<month>0[1-9]|1[0-2])\.{_YEAR}",
        rf"{_NAME},?[-/ ]?{_YEAR}",
        rf"{_NAME}[- ]'?(?P<year>[0-9]{{2}})",
        rf"{_YEAR}[-/ ]?{_NAME}",
        rf"{_YEAR}[-/ ]?q(?P<quarter>[1-4])",
        rf"q(?P<quarter>[1-4])[-/ ]?{_YEAR}",
    )
]


def parse_month(cell: str) -> date | None:
    """The first day of the month or quarter."""
    for form in _FORMS:
        if match := form.fullmatch(cell.lower()):
            parts = match.groupdict()
            if "quarter" in parts:
                month = 3 * int(parts["quarter"]) - 2
            else:
                month = int(parts["month"]) if "month" in parts else MONTHS.get(parts["name"], 0)
            year = int(parts["year"])
            if 1 <= month <= 12:
                return date(year if year > 99 else full_year(year), month, 1)
    return None


def may_be_days(cells: list[str]) -> bool:
    """Jan 13, Jan 20 and Jan 27 are not years: in a run of months it is the name that changes."""
    months = [
        month for cell in cells if not re.search("[0-9]{4}", cell) and (month := parse_month(cell))
    ]
    steps = [abs(later - earlier).days for earlier, later in pairwise(months)]
    return (
        bool(steps) and median(steps) > 360 and all(1 <= month.year % 100 <= 31 for month in months)
    )


def full_year(two_digits: Year) -> Year:
    """From 1950 to 2049."""
    return 1950 + (two_digits - 50) % 100

"""Tables whose times run along the header: which names are times, and what the rows are called."""

import re
from collections.abc import Mapping, Sequence
from itertools import pairwise

from service.tables.cells.dates import looks_dated
from service.tables.cells.months import MONTHS, parse_month
from service.tables.cells.weeks import parse_week
from service.tables.names import fold

Cells = Sequence[str | None]

_YEAR = re.compile(r"(?:[XYF]|YR)?((?:18|19|20)[0-9]{2})(?: \[YR[0-9]{4}\])?")
_NUMBERED = re.compile(r"(.*?)[ _]?([0-9]{1,2})")
_MOST_NAMING = 5


def header_time(name: str) -> str | None:
    """The date, week, month or year that a column's name is, if it is one."""
    if year := _YEAR.fullmatch(name):
        return year[1]
    is_week = (parse_week(name) or (None,))[0]
    return name if len(name) < 40 and (looks_dated(name) or is_week or parse_month(name)) else None


def header_periods(names: Sequence[str]) -> tuple[str, dict[str, int]]:
    """The first run of names that count 1, 2, 3 and so on, as `Jan` or `Week 1` begins one.

    It comes with the word before the numbers, which is "month" for the names of months.
    """
    months = {name: MONTHS[fold(name)] for name in names if fold(name) in MONTHS}
    if len(months) > 2:
        return "month", months
    found = [match for name in names if (match := _NUMBERED.fullmatch(name))]
    run = {match[0]: int(match[2]) for match in found if match[1] == found[0][1]}
    counts_up = all(b == a + 1 for a, b in pairwise([0, *run.values()]))
    return (fold(found[0][1]), run) if len(run) > 2 and counts_up else ("", {})


def row_names(labels: Mapping[str, Cells]) -> tuple[list[str], list[str]]:
    """A name for each row from as few of these columns as tell the rows apart, and those columns.

    Words come before numbers, and a column that adds nothing is passed over.
    """
    ranked = sorted(labels, key=lambda column: not _has_words(labels[column]))
    used: list[str] = []
    names = [""] * len(next(iter(labels.values()), []))
    for column in ranked:
        longer = [f"{a} {b or ''}".strip() for a, b in zip(names, labels[column], strict=True)]
        if len(set(longer) - {""}) > len(set(names) - {""}) and len(set(labels[column])) > (
            len(names) > 1
        ):
            used, names = [*used, column], longer
        if len(set(names) - {""}) == len(names) or len(used) == _MOST_NAMING:
            break
    return names, used


def _has_words(cells: Cells) -> bool:
    return any(re.search(r"[^\W\d]", cell) for cell in cells if cell)

"""Finding the notes and totals under a table."""

import re

import polars as pl

from service.tables.names import is_total, mentions_total
from service.tables.reading.header import VALUES, Cell, Row, classify

_NOTE = re.compile(
    r"[#*†©(\[`]|(?:data )?(?:sources?|notes?|quelle|bron|stand|hinweis|anmerkung)\b|\S+(?: \S+){4}",
    re.IGNORECASE,
)
_RANGE = re.compile(r"(.+?) ?(?:-|–| to | bis ) ?((?:[a-z]{1,4} ?)?[0-9].*)", re.IGNORECASE)


def is_note(row: Row, values: dict[int, Cell], *, after_gap: bool) -> bool:
    """Whether a row at the foot is a remark: a label or a sentence, and no data."""
    cells = [cell for cell in row if cell]
    if classify(cells[0]) != Cell.TEXT or len(cells) > 2:
        return False
    announced = _NOTE.match(cells[0]) is not None or cells[0].endswith(":")
    if len(cells) == 2:
        has_value = any(classify(row[column]) == kind for column, kind in values.items())
        return (announced and not has_value) or (after_gap and cells[0].endswith(":"))
    # A mistyped date with blanks beside it is data, and must be reported.
    in_values = 0 in values and len(row) > 1 and not cells[0][0].isdigit()
    return announced or (len(row) > 1 and after_gap) or in_values


def is_totals(columns: list[pl.Series], index: int, values: dict[int, Cell]) -> bool:
    """Whether a row sums up the others, by its label or, if it has none, by its numbers."""
    for position, column in enumerate(columns[:10]):
        label = column[index]
        if classify(label) != Cell.TEXT:
            continue
        # In a long table a series named Total has many rows, and is dealt with as a series.
        if (column == label).sum() > 1 and position not in values:
            continue
        if is_total(label) or (position in values and (mentions_total(label) or _is_range(label))):
            return True
        if mentions_total(label) or _is_range(label):
            return _adds_up(columns, index, values)
    return columns[0][index] is None and _adds_up(columns, index, values)


def _is_range(label: str) -> bool:
    match = _RANGE.fullmatch(label[:60])
    return match is not None and all(classify(end) in VALUES for end in match.groups())


def _adds_up(columns: list[pl.Series], index: int, values: dict[int, Cell]) -> bool:
    sums = []
    for position in list(values)[:5]:
        numbers = columns[position].cast(pl.Float64, strict=False)
        if own := numbers[index]:
            sums.append(abs(numbers.sum() - 2 * own) <= 1e-6 * abs(own))
    return len(columns[0]) > 3 and bool(sums) and all(sums)

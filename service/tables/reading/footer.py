"""Telling notes and totals from rows of data."""

import re

import polars as pl

from service.tables.names import is_total, mentions_total
from service.tables.reading.header import VALUES, Cell, Row, classify

_NOTE = re.compile(
    r"[#*†©(\[`]|(?:data )?(?:sources?|notes?|quelle|bron|stand|hinweis|anmerkung)\b"
    r"|\S+(?: \S+){4}",
    re.IGNORECASE,
)
_AVERAGE = re.compile(
    r"(?:average|mean|mittelwert|durchschnitt|gemiddelde|moyenne):?", re.IGNORECASE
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


def is_data(row: Row, values: dict[int, Cell]) -> bool:
    """Whether a row has a time in its place, or values and no sentence among them."""
    kinds = {column: classify(row[column]) for column in values}
    fitting = [kind for column, kind in values.items() if kinds[column] == kind]
    has_prose = any(kinds[c] == Cell.TEXT and " " in str(row[c]) for c in values)
    return Cell.TIME in fitting or (bool(fitting) and not has_prose)


def is_totals(
    columns: list[pl.Series],
    row: Row,
    height: int,
    values: dict[int, Cell],
    *,
    is_first: bool = False,
) -> bool:
    """Whether one of the first `height` rows sums up the others, by its label or its numbers."""
    for position, label in enumerate(row[:10]):
        if label is None or classify(label) != Cell.TEXT:
            continue
        is_hinted = mentions_total(label) or _is_range(label)
        if not is_hinted and not _AVERAGE.fullmatch(label):
            continue
        # In a long table a series named Total has many rows, and is dealt with as a series.
        if (columns[position] == label).sum() > 1 + (position in values):
            continue
        if is_total(label) or not is_hinted or (position in values and not is_first):
            return True
        return _adds_up(columns, row, height, values)
    return row[0] is None and _adds_up(columns, row, height, values)


def _is_range(label: str) -> bool:
    match = _RANGE.fullmatch(label[:60])
    return match is not None and all(classify(end) in VALUES for end in match.groups())


def _adds_up(columns: list[pl.Series], row: Row, height: int, values: dict[int, Cell]) -> bool:
    sums = []
    for position in list(values)[:5]:
        if own := pl.Series([row[position]], dtype=pl.String).cast(pl.Float64, strict=False)[0]:
            whole = columns[position].head(height).cast(pl.Float64, strict=False).sum()
            sums.append(abs(whole - 2 * own) <= 1e-6 * abs(own))
    return height > 3 and bool(sums) and all(sums)

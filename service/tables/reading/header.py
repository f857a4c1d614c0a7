"""Finding the column names among titles, export details, group names and units."""

import re
from dataclasses import dataclass
from enum import Enum, auto
from itertools import pairwise

from service.tables.cells.dates import is_partial, looks_dated
from service.tables.cells.months import parse_month
from service.tables.cells.numbers import MISSING_MARKS, looks_numeric
from service.tables.cells.weeks import parse_week

Row = tuple[str | None, ...]

_UNIT = re.compile(
    r"[(\[].*[)\]]|.{0,4}[%‰°/].{0,6}|in .+|per .+|[kmµ]?[gml]|pp[mb]|n|no\.|count|number|percent"
    r"|persons|anzahl|units?|eur|usd|[$€£]",
    re.IGNORECASE,
)
_RULE = re.compile(r"[-=:+]{3,}")
_MOST_COLUMNS = 40  # that are looked at; more would only take longer


class Cell(Enum):
    BLANK = auto()
    MARK = auto()  # a missing mark
    NUMBER = auto()
    TIME = auto()
    TEXT = auto()


VALUES = (Cell.NUMBER, Cell.TIME)


@dataclass(frozen=True, slots=True)
class Header:
    row: int | None  # index of the row with the names
    names: Row
    body: int  # index of the first row after the header and its units


def classify(cell: str | None) -> Cell:
    if cell is None:
        return Cell.BLANK
    if cell.lower() in MISSING_MARKS:
        return Cell.MARK
    if looks_numeric(cell):
        return Cell.NUMBER
    tests = (looks_dated, parse_week, parse_month, is_partial)
    is_time = len(cell) < 80 and any(test(cell) for test in tests)
    return Cell.TIME if is_time else Cell.TEXT


def value_columns(rows: list[Row]) -> dict[int, Cell]:
    """The columns that hold mostly numbers or mostly times, judged by the later rows."""
    rows = _without_appendix(rows)
    rows = [row for row in rows if _filled(row) > 1] or [row for row in rows if any(row)]
    found: dict[int, Cell] = {}
    for index, cells in enumerate(zip(*rows[len(rows) // 2 :][-20:], strict=True)):
        if len(found) == _MOST_COLUMNS:
            break
        kinds = [classify(cell) for cell in cells]
        commonest = max(VALUES, key=kinds.count)
        if kinds.count(commonest) >= max(1, kinds.count(Cell.TEXT)):
            found[index] = commonest
    return found


def _without_appendix(rows: list[Row]) -> list[Row]:
    """Up to the first blank row after which no row has as many values as data would."""
    gaps = [index for index, row in enumerate(rows) if not any(row)]
    if not gaps:
        return rows
    counts = [sum(classify(cell) in VALUES for cell in row[:8]) for row in rows]
    last = max((i for i, count in enumerate(counts) if 2 * count > max(counts)), default=len(rows))
    return rows[: next((gap for gap in gaps if gap > last), None)]


def find_header(rows: list[Row]) -> Header:
    """The last row of labels above the first row of data."""
    values = value_columns(rows)
    wide = _wide_rows(rows)
    if not wide:
        return Header(None, (), 0)
    labelled: list[int] = []
    for index in wide:
        kinds = {column: classify(rows[index][column]) for column in values}
        fitting = sum(kinds[column] == kind for column, kind in values.items())
        texts = sum(kind == Cell.TEXT for kind in kinds.values())
        # `year,15,16,17` names its columns with numbers; its first cell gives it away.
        opens_with_text = next(iter(kinds.values()), None) == Cell.TEXT
        if _names_all(rows, labelled) and _belongs_below(rows, index, values):
            break
        if texts > fitting or (opens_with_text and not _names_all(rows, labelled)):
            labelled.append(index)
        elif fitting and not opens_with_text:
            break
        elif labelled and _is_numbered_header(rows[index]):
            labelled.append(index)
    if labelled:
        return _choose(rows, labelled, values)
    top, first = wide[0], rows[wide[0]]
    if not _is_data(first, values):
        return header_at(rows, top)
    above = [cell for cell in rows[top - 1] if cell] if top else []
    if (
        len(above) > 1
        and not _is_remark(rows[top - 1])
        and set(map(classify, above)) == {Cell.TEXT}
    ):
        return header_at(rows, top - 1)  # fewer names than cells, which is refused later
    return Header(None, (None,) * len(first), top)


def header_at(rows: list[Row], row: int) -> Header:
    """The header in that row, with a rule under it skipped."""
    below = rows[row + 1] if row + 2 < len(rows) else (None,)
    has_rule = _is_rule(below) or (below[0] is None and set(below) == {None, "-"})
    return Header(row, rows[row], row + 1 + has_rule)


def _is_data(row: Row, values: dict[int, Cell]) -> bool:
    """Whether a first row has no names. Its first cell must be a value: `x` is a name there."""
    kinds = {column: classify(row[column]) for column in values}
    fits = all(kinds[column] in (kind, Cell.BLANK, Cell.MARK) for column, kind in values.items())
    return fits and kinds.get(0) in VALUES


def _belongs_below(rows: list[Row], index: int, values: dict[int, Cell]) -> bool:
    """Whether a row has its time or its labels as the rows of data do, whatever else it holds."""
    row = rows[index]
    timed = [column for column, kind in values.items() if kind == Cell.TIME or column == 0]
    if any(classify(row[column]) == values[column] for column in timed):
        return True
    data = [each for each in rows[index + 1 :] if all(classify(each[c]) in VALUES for c in timed)]
    labels = [column for column in range(min(len(row), _MOST_COLUMNS)) if column not in values]
    recurring = [sum(each[c] == row[c] for each in data) > 1 for c in labels if row[c]]
    return bool(timed) and any(recurring)


def _choose(rows: list[Row], labelled: list[int], values: dict[int, Cell]) -> Header:
    last = labelled[-1]
    upper, lower = rows[last - 1], rows[last]
    if last - 1 not in labelled:
        names = [name for name in _joined(upper, lower) if name]
        is_grouped = last > 0 and _is_grouping(upper) and not _is_complete(lower, lower)
        if is_grouped and len(set(names)) == len(names):
            return Header(last, _joined(upper, lower), last + 1)
        return header_at(rows, last)
    if _is_complete(upper, lower) and not _is_remark(upper):
        units = sum(_UNIT.fullmatch(cell) is not None for cell in lower if cell)
        # Words under the names may be faulty cells of a first row, which must not vanish.
        may_be_data = not units and lower[0] is not None and 0 not in values
        if may_be_data and (len(values) == 1 or not _is_complete(lower, upper)):
            return Header(last - 1, upper, last)
        if 2 * units >= _filled(lower) or not _is_complete(lower, upper):
            is_units = units > 0 or not any(classify(cell) in VALUES for cell in lower)
            return Header(last - 1, upper, last + is_units)
    if _is_complete(lower, upper):
        return header_at(rows, last)
    return Header(last, _joined(upper, lower), last + 1)


def _joined(upper: Row, lower: Row) -> Row:
    """Each name after that of its group, which a merged cell gives only to the first."""
    names, group = [], None
    for above, below in zip(upper, lower, strict=True):
        group = above or group
        names.append(f"{group} {below}" if group and below else below or above)
    return tuple(names)


def _wide_rows(rows: list[Row]) -> list[int]:
    """Rows that span the table, unlike titles and remarks."""
    reaches = sorted(_reach(row) for row in rows if any(row) and not _is_remark(row))
    if not reaches:
        return [index for index, row in enumerate(rows) if any(row)]
    spans = [reach for reach in reaches if reach > 1]
    width = spans[len(spans) // 2] if len(spans) > 1 else reaches[len(reaches) // 2]
    return [
        index
        for index, row in enumerate(rows)
        if (_reach(row) >= width or _filled(row) > max(1, 2 * width / 3) or _is_grouping(row))
        and not (_is_remark(row) and _reach(row) < width)
        and not _is_rule(row)
    ]


def _is_grouping(row: Row) -> bool:
    return _filled(row) > 1 and _reach(row) > _filled(row)


def _is_rule(row: Row) -> bool:
    """A line of dashes, as under the header of a Markdown table."""
    return any(row) and all(_RULE.fullmatch(cell) for cell in row if cell)


def _is_remark(row: Row) -> bool:
    first = row[0] or ""
    return (len(first) > 1 and first.startswith(("#", "```", "sep="))) or first.endswith(":")


def _is_complete(row: Row, other: Row) -> bool:
    """Whether the row gives a name of its own to every column that either row labels."""
    names = [cell for cell, beside in list(zip(row, other, strict=True))[1:] if cell or beside]
    return all(names) and len(set(names)) == len(names) and bool(row[0] or not other[0])


def _names_all(rows: list[Row], labelled: list[int]) -> bool:
    return bool(labelled) and all(rows[labelled[-1]][1:])


def _is_numbered_header(row: Row) -> bool:
    """Like `year,15,16,17`: several whole numbers at an even step."""
    steps = [int(cell) for cell in row[1:] if cell and cell.isdecimal() and len(cell) < 9]
    return len(steps) > 3 and len({b - a for a, b in pairwise(steps)} - {0}) == 1


def _filled(row: Row) -> int:
    return len(row) - row.count(None)


def _reach(row: Row) -> int:
    return next((len(row) - index for index, cell in enumerate(reversed(row)) if cell), 0)

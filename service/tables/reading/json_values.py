"""JSON, JSON Lines and inline tables: records, columns or rows."""

import io
import re
from typing import Any

import numpy as np
import polars as pl
from pydantic_core import from_json

from service.errors import InputError, LimitError
from service.tables.names import listing, quote, tidy
from service.tables.options import TableLimits
from service.tables.reading.grid import Body, Grid, columns_from_rows, noted, stripped
from service.tables.reading.unpack import cell_text
from service.tables.table import ReadReport

MAX_NESTING = 8
_PREAMBLE = re.compile(rb"(?:\s*+(?:```|//).*\n){1,50}")
_OPENING = re.compile(rb'\s*+(?:\{\s*+["}]|\[\s*+(?:[\[\]{"]|-?[0-9.]++\s*+,))')
_SHAPES = "Send a list of records, or an object that maps each column name to a list."


def find_json(text: bytes) -> bytes | None:
    """The JSON in the text, if it is JSON, without a code fence or comments above it."""
    preamble = _PREAMBLE.match(text)
    start = preamble.end() if preamble else 0
    if not _OPENING.match(text, start):
        return None
    # Line ends stay, so that messages count lines as the user's editor does.
    return b"\n" * text.count(b"\n", 0, start) + text[start:].rstrip(b"`\n ") if start else text


def read_json(
    text: bytes, report: ReadReport, member: str | None, limits: TableLimits
) -> Body | Grid:
    # Every value follows a comma or a bracket, so they can be counted before any is built.
    limits.check_shape((text.count(b",") + text.count(b"[") + text.count(b"{")) // 2, 1)
    limits.check_shape(text.count(b"\n") // 3, 1)
    try:
        document = from_json(text)
    except ValueError as error:
        document, report = _read_lines(text, error), noted(report, format="jsonl")
    else:
        report = noted(report, format="json")
    document = _unwrapped(document, member, limits)
    if isinstance(document, dict):
        return body_from_columns(document, report, limits)
    if all(isinstance(row, dict) for row in document):
        return body_from_columns(_columns_of(document, limits), report, limits)
    if all(isinstance(row, list) for row in document):
        rows = (_texts(row, "a row") for row in document)
        return Grid(columns_from_rows(rows, limits), np.arange(1, len(document) + 1), report)
    raise InputError(f"The JSON is not a table. {_SHAPES}")


def body_from_columns(
    columns: dict[str, list[Any]], report: ReadReport, limits: TableLimits
) -> Body:
    height = _height(columns)
    limits.check_shape(height, len(columns))
    series = [_series(name, values) for name, values in columns.items()]
    return Body(list(columns), series, np.arange(1, height + 1, dtype=np.int32), report)


def _height(columns: dict[str, list[Any]]) -> int:
    height = max(map(len, columns.values()), default=0)
    for name, values in columns.items():
        if len(values) != height:
            raise InputError(
                f"Column {quote(name)} has {len(values)} values and another has {height}. "
                "Give every column the same length, with null for a missing value.",
                column=tidy(name),
            )
    return height


def _read_lines(text: bytes, whole_error: ValueError) -> list[Any]:
    records = []
    for number, line in enumerate(io.BytesIO(text), start=1):
        try:
            if line.strip():
                records.append(from_json(line))
        except ValueError as error:
            if "recursion limit" in str(error) + str(whole_error):
                raise _too_deep() from error
            if not records:
                raise InputError(f"The JSON is broken: {whole_error}. Correct it.") from error
            detail = f"Line {number} is not valid JSON. Put one whole record on each line."
            raise InputError(detail, row=number) from error
    return records


def _unwrapped(
    document: Any, member: str | None, limits: TableLimits, path: tuple[str, ...] = ()
) -> Any:
    """The table inside an envelope such as {"meta": ..., "data": [...]}."""
    if not isinstance(document, dict):
        return document
    if len(path) > MAX_NESTING:
        raise _too_deep()
    match document:
        case {"columns": list(names), "data": [list(), *_] as rows}:
            return [names, *rows]
    parts = {
        name: part
        for name, part in document.items()
        if isinstance(part, dict) or (part and isinstance(part, list) and _is_nested(part[0]))
    }
    if not parts:
        is_columns = all(isinstance(part, list) for part in document.values())
        return document if is_columns else [document]
    tables = [name for name, part in parts.items() if _holds_a_list(part)]
    lists = [name for name in tables if isinstance(parts[name], list)]
    chosen = [name for name in parts if name == member]
    for names in (
        chosen,
        [name for name in parts if name.lower() == "data"],
        lists,
        tables,
        [*parts],
    ):
        if len(names) == 1:
            (name,) = names
            return _unwrapped(parts[name], member, limits, (*path, name))
    if not tables and len({tuple(part) for part in parts.values()}) == 1:  # as pandas writes
        return {name: list(document[name].values()) for name in parts}
    found = {name: _unwrapped(parts[name], member, limits, (*path, name)) for name in tables}
    if stacked := _stacked(found, path[-1] if path else "name", limits):
        return stacked
    detail = f"The JSON holds several parts. Set member to one of {listing(list(parts))}."
    raise InputError(detail, field="member")


def _holds_a_list(part: Any, depth: int = 0) -> bool:
    if isinstance(part, dict) and depth <= MAX_NESTING:
        return any(_holds_a_list(each, depth + 1) for each in part.values())
    return isinstance(part, list)


def _stacked(parts: dict[str, Any], key: str, limits: TableLimits) -> dict[str, list[Any]] | None:
    """Parts that share their columns, as one long table whose column `key` names the part."""
    tables = {}
    for name, part in parts.items():
        if isinstance(part, list) and not all(isinstance(row, dict) for row in part):
            return None
        tables[name] = _columns_of(part, limits) if isinstance(part, list) else part
    names = list(dict.fromkeys(name for table in tables.values() for name in table))
    shared = [name for name in names if all(name in table for table in tables.values())]
    if len(shared) < 2 or key in names:
        return None
    heights = {name: _height(table) for name, table in tables.items()}
    limits.check_shape(sum(heights.values()), len(names) + 1)
    columns: dict[str, list[Any]] = {name: [] for name in (key, *names)}
    for part, table in tables.items():
        for name, cells in columns.items():
            cells += table.get(name) or [part if name == key else None] * heights[part]
    return columns


def _columns_of(records: list[dict[str, Any]], limits: TableLimits) -> dict[str, list[Any]]:
    columns: dict[str, list[Any]] = {}

    def place(record: dict[str, Any], row: int, prefix: str, depth: int) -> None:
        if depth > MAX_NESTING:
            raise _too_deep()
        for key, value in record.items():
            name = prefix + key
            if isinstance(value, dict):
                place(value, row, f"{name}.", depth + 1)
                continue
            if name not in columns:
                limits.check_shape(len(records), len(columns) + 1)
                columns[name] = [None] * len(records)
            columns[name][row] = "(a list)" if isinstance(value, list) else value

    for row, record in enumerate(records):
        place(record, row, "", 1)
    return columns


def _series(name: str, values: list[Any]) -> pl.Series:
    types = set(map(type, values)) - {type(None)}
    if types <= {int, float} and all(-1e15 < value < 1e15 for value in values if value):
        return pl.Series(values, dtype=pl.Float64)
    texts = _texts(values, f"column {quote(name)}")
    try:
        return stripped(pl.Series(texts, dtype=pl.String))
    except UnicodeError:  # half of a surrogate pair, which JSON allows
        return stripped(pl.Series([text and tidy(text) for text in texts], dtype=pl.String))


def _texts(values: list[Any], place: str) -> list[str | None]:
    if any(map(_is_nested, values)):
        raise InputError(f"There is a list or an object among the cells of {place}. {_SHAPES}")
    return [cell_text(value) for value in values]


def _is_nested(value: Any) -> bool:
    return isinstance(value, list | dict)


def _too_deep() -> LimitError:
    return LimitError(f"The JSON is nested more than {MAX_NESTING} levels deep. {_SHAPES}")

"""Deciding what each column holds, and converting it."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from service.errors import InputError
from service.tables.cells import dates
from service.tables.cells.months import may_be_days, parse_month
from service.tables.cells.numbers import (
    AMBIGUOUS,
    FLAG,
    looks_numeric,
    parse_numbers,
    split_bound,
)
from service.tables.cells.weeks import NAMES_WEEKS, are_seasons, parse_week
from service.tables.names import fold, listing, quote, tidy
from service.tables.options import ReadOptions, TableLimits
from service.tables.reading.conventions import Conventions, sample
from service.tables.reading.grid import Body, noted
from service.tables.selection.values import unread_cell
from service.tables.table import NO_TEXT, Column, ColumnInfo, IntArray, Kind, Table

_MOST_NOTES = 50
_PLAIN_NUMBER = re.compile(r"-?(?:0|[1-9][0-9]{0,14})(?:[.,][0-9]+)?")
_UNTIDY = r"[^ -~]|  "


def build_table(body: Body, options: ReadOptions, limits: TableLimits) -> Table:
    limits.check_shape(len(body.lines), len(body.names))
    if not len(body.lines) or not (any(body.names) or any(map(pl.Series.count, body.columns))):
        raise InputError("The table has no rows of data. Send a header and at least one row.")
    _check_date_format(options.date_format)
    conventions = Conventions.of(body, options)
    names, notes = _unique_names(body.names)
    data = {}
    for name, given in zip(names, body.names, strict=True):
        cells = body.columns.pop(0)  # so that its text is freed as soon as it is converted
        if given or cells.null_count() < len(cells):
            data[name] = column = _described(_read_column(name, cells, conventions), body.lines)
            if column.info.is_time:
                data[name] = _annotated(
                    column, marked=max(column.info.missing - cells.null_count(), 0)
                )
            if options.date_format == "excel" and data[name].info.is_time:
                # Further columns of such numbers are values, unless they are named as dates.
                plain = options.model_copy(update={"date_format": None})
                conventions = replace(conventions, options=plain)
    for name, column in data.items():
        remarks = filter(None, (column.info.note, column.info.problem))
        notes += [f"Column {quote(name)}: {remark}" for remark in remarks]
    notes = [warning.message for warning in body.warnings] + notes[:_MOST_NOTES]
    decimal = options.decimal or (min(conventions.marks) if len(conventions.marks) == 1 else None)
    return Table(data, body.lines, noted(body.report, *notes, decimal=decimal), body.warnings)


def _check_date_format(date_format: str | None) -> None:
    if date_format and "%" not in date_format and date_format not in (*dates.ORDERS, "excel"):
        detail = "Set date_format to dmy, mdy, ymd, excel, or a pattern such as %d/%m/%Y."
        raise InputError(detail, field="date_format")


def _unique_names(given: list[str]) -> tuple[list[str], list[str]]:
    stems = [tidy(name) or f"column_{index}" for index, name in enumerate(given, start=1)]
    taken, copies, names, renamed = set(stems), dict[str, int](), [], []
    for name in stems:
        stem = name
        while stem in copies and name in taken:
            copies[stem] += 1
            name = f"{stem}_{copies[stem]}"
        if name != stem:
            renamed.append(name)
        copies.setdefault(stem, 1)
        taken.add(name)
        names.append(name)
    return names, [f"Repeated column names were numbered: {listing(renamed)}."] * bool(renamed)


def _read_column(name: str, cells: pl.Series, conventions: Conventions) -> Column:
    options = conventions.options
    if cells.null_count() == len(cells):
        return Column(ColumnInfo(name=name, kind="empty"), np.full(len(cells), np.nan))
    if cells.dtype == pl.Datetime:
        return _dated(name, dates.Dates(dates.in_calendar(cells.to_numpy())), None)
    if cells.dtype != pl.String:
        return _numeric(name, cells.to_numpy(), None, options)
    seen = [cell for cell in sample(cells) if cell.lower() not in conventions.missing]
    if not seen:
        seen = sample(conventions.without_marks(cells))

    def mostly(test: Callable[[str], object]) -> bool:
        return bool(seen) and 2 * sum(map(bool, map(test, seen))) >= len(seen)

    if (
        seen
        and all(map(_PLAIN_NUMBER.fullmatch, seen))
        and not _fits_pattern(seen, options.date_format)
    ):
        return _read_numbers(name, cells, seen, conventions)
    if are_seasons(seen):
        return _textual(name, cells, "text")
    is_dated = mostly(lambda cell: dates.looks_dated(cell) or dates.is_partial(cell))
    if (is_dated and any(map(dates.looks_dated, seen))) or _fits_pattern(seen, options.date_format):
        cells = conventions.without_marks(cells)
        return _dated(name, dates.parse_dates(cells, options.date_format), cells)
    is_month = mostly(parse_month)
    if mostly(parse_week) and (not is_month or _has_weeks(name, cells)):
        return _textual(name, conventions.without_marks(cells), "week")
    if is_month:
        return _monthly(name, conventions.without_marks(cells))
    if mostly(looks_numeric) and not _are_codes(seen):
        return _read_numbers(name, cells, seen, conventions)
    column = _textual(name, cells, "text")
    if any(re.match(r"\W{0,2}\d", cell) for cell in seen):
        return _annotated(
            column, note="It was read as text, although some cells begin with digits."
        )
    return column


def _fits_pattern(seen: list[str], date_format: str | None) -> bool:
    if not seen or "%" not in (date_format or ""):
        return False
    return bool(np.isnat(dates.parse_pattern(pl.Series(seen), str(date_format))).mean() < 0.5)


def _has_weeks(name: str, cells: pl.Series) -> bool:
    """2024-03 is a week if the column's name says so, or if it runs on past 12 and 13."""
    beyond = [
        cell for cell in cells.drop_nulls().unique() if parse_week(cell) and not parse_month(cell)
    ]
    return len(beyond) > 1 or NAMES_WEEKS.search(fold(name)) is not None


def _are_codes(seen: list[str]) -> bool:
    """Identifiers whose leading zeros or last digits a float would lose."""
    if not all(map(str.isdecimal, seen)):
        return False
    lengths = set(map(len, seen))
    padded = len(lengths) == 1 and min(lengths) > 2 and any(cell[0] == "0" for cell in seen)
    return padded or min(lengths) > 16


def _read_numbers(name: str, cells: pl.Series, seen: list[str], conventions: Conventions) -> Column:
    options = conventions.options
    if options.missing:
        cells = conventions.without_marks(cells)
    mark, doubt = conventions.decimal_mark(cells)
    values = parse_numbers(cells, mark or ".")
    if mark is None:
        values = values.set(cells.str.contains(AMBIGUOUS).fill_null(False), None)
    unread = None
    if values.null_count() > cells.null_count():
        unread = conventions.without_marks(cells.set(values.is_not_null(), None))
    column = _numeric(name, values.to_numpy(), unread, options)
    column = replace(column, labels=[_plain_bound(label, mark) for label in column.labels])
    if doubt:
        return _annotated(column, **{"note" if mark else "problem": doubt})
    if len(flagged := cells.filter(cells.str.contains(FLAG) & values.is_not_null()).head(1)):
        note = f"Flags after numbers, as in {quote(flagged[0])}, were dropped. Those may change."
        return _annotated(column, note=note)
    bare = [cell for cell in seen if "%" not in cell and cell != "0"]
    if any("%" in cell for cell in seen) and any(map(looks_numeric, bare)):
        return _annotated(column, note="Only some cells have a percent sign. 5% was read as 5.")
    return column


def _plain_bound(label: str, mark: str | None) -> str:
    """`<0,5` as `<0.5`, so that a job can use the limit without knowing the file's conventions."""
    bound = split_bound(label)
    if bound is None or mark != "," or not re.search("[.,]", label):
        return label
    limit = parse_numbers(pl.Series([bound[1]]), mark)[0]
    return label if limit is None else f"{'<' if bound[0] else '>'}{limit:.15g}"


def _numeric(
    name: str, values: NDArray[Any], unread: pl.Series | None, options: ReadOptions
) -> Column:
    named = dates.NAMES_DATES.search(fold(name)) is not None
    if named and (instants := dates.from_digits(values)) is not None:
        return _dated(name, dates.Dates(instants), unread)
    may_be_serial = named or options.date_format == "excel"
    if may_be_serial and (instants := dates.from_serials(values)) is not None:
        note = "Its numbers were read as a spreadsheet's dates, in days from 30 December 1899."
        return _dated(name, dates.Dates(instants, note), unread)
    if options.missing:
        marks = parse_numbers(
            pl.Series([tidy(mark) for mark in options.missing]), options.decimal or "."
        )
        values = np.where(np.isin(values, marks.drop_nulls().to_numpy()), np.nan, values)
    return Column(ColumnInfo(name=name, kind="number"), values, *_encoded(unread))


def _dated(name: str, found: dates.Dates, cells: pl.Series | None) -> Column:
    kind: Kind = "datetime" if dates.has_clock(found.instants) else "date"
    info = ColumnInfo(name=name, kind=kind, note=found.note, problem=found.problem)
    is_read, unread = ~np.isnat(found.instants), None
    if cells is not None and not is_read.all():
        unread = cells.set(pl.Series(is_read), None)
    return Column(info, found.instants, *_encoded(unread))


def _monthly(name: str, cells: pl.Series) -> Column:
    codes, labels = _encoded(cells)
    firsts = np.array([*map(parse_month, labels), None], dtype="datetime64[us]")
    if not may_be_days(labels):
        return _annotated(_dated(name, dates.Dates(firsts[codes]), cells), kind="month")
    problem = (
        f"Dates such as {quote(labels[0])} may be days without a year. Write the year in full, or "
        "upload the file with date_format, such as %b-%y for a month and a year."
    )
    return _dated(name, dates.Dates(np.full(len(cells), dates.NO_TIME), problem=problem), cells)


def _textual(name: str, cells: pl.Series, kind: Kind) -> Column:
    return Column(ColumnInfo(name=name, kind=kind), None, *_encoded(cells))


def _encoded(cells: pl.Series | None) -> tuple[IntArray | None, list[str]]:
    """Each distinct text once, tidied, and for each cell its index."""
    if cells is None or cells.null_count() == len(cells):
        return None, []
    distinct = cells.drop_nulls().unique(maintain_order=True)
    codes = np.arange(len(cells), dtype=np.int32)  # right for a column of identifiers
    if len(distinct) < len(cells):
        places = cells.cast(pl.Enum(distinct)).to_physical().cast(pl.Int32)
        codes = places.fill_null(NO_TEXT).to_numpy()
    if not distinct.str.contains(_UNTIDY).any():
        return codes, distinct.to_list()
    index = {"": NO_TEXT}
    merged = [index.setdefault(tidy(text), len(index) - 1) for text in distinct]
    return np.array([*merged, NO_TEXT], dtype=np.int32)[codes], list(index)[1:]


def _annotated(column: Column, **facts: Any) -> Column:
    return replace(column, info=column.info.model_copy(update=facts))


def _described(column: Column, lines: IntArray) -> Column:
    """With its missing cells counted and its first unread cell explained."""
    blank = np.full(len(lines), True) if column.codes is None else column.codes == NO_TEXT
    problem = column.info.problem
    if column.values is not None:
        if problem is None and not blank.all():
            row = int(blank.argmin())
            problem = unread_cell(column, row, int(lines[row]))
        blank &= np.isnan(column.values)
    return _annotated(column, missing=int(blank.sum()), problem=problem)

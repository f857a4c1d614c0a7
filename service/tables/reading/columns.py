"""Deciding what each column holds, and converting it."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from service.errors import InputError
from service.tables.cells import dates
from service.tables.cells.months import parse_month
from service.tables.cells.numbers import (
    AMBIGUOUS,
    MISSING_MARKS,
    decimal_marks,
    looks_numeric,
    parse_numbers,
    split_bound,
)
from service.tables.cells.weeks import NAMES_WEEKS, parse_week
from service.tables.names import fold, listing, quote, tidy
from service.tables.options import ReadOptions, TableLimits
from service.tables.reading.grid import Body, noted
from service.tables.selection.values import unread_cell
from service.tables.table import NO_TEXT, Column, ColumnInfo, IntArray, Kind, Table

_SAMPLE = 100
_MOST_NOTES = 50
_UNTIDY = r"[^ -~]|  "


@dataclass(frozen=True, slots=True)
class _Conventions:
    """What the options and the file as a whole say about the spelling of its cells."""

    options: ReadOptions
    separator: str | None
    marks: set[str]  # the decimal marks that its cells prove
    missing: list[str]  # in lower case


def build_table(body: Body, options: ReadOptions, limits: TableLimits) -> Table:
    limits.check_shape(len(body.lines), len(body.names))
    if not len(body.lines) or not body.names:
        raise InputError("The table has no rows of data. Send a header and at least one row.")
    _check_date_format(options.date_format)
    marks = decimal_marks(cell for cells in body.columns[:100] for cell in _sample(cells))
    missing = [*MISSING_MARKS, *(tidy(mark).lower() for mark in options.missing)]
    conventions = _Conventions(options, body.report.separator, marks, missing)
    names, notes = _unique_names(body.names)
    data = {}
    for name, given in zip(names, body.names, strict=True):
        cells = body.columns.pop(0)  # so that its text is freed as soon as it is converted
        if given or cells.null_count() < len(cells):
            data[name] = _described(_read_column(name, cells, conventions), body.lines)
    for name, column in data.items():
        remarks = filter(None, (column.info.note, column.info.problem))
        notes += [f"Column {quote(name)}: {remark}" for remark in remarks]
    notes = [warning.message for warning in body.warnings] + notes[:_MOST_NOTES]
    decimal = options.decimal or (min(marks) if len(marks) == 1 else None)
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


def _sample(cells: pl.Series) -> list[str]:
    if cells.dtype != pl.String:
        return []
    present = cells.drop_nulls() if cells.null_count() else cells
    if len(present) <= _SAMPLE:
        return present.to_list()
    # Evenly spaced rows could all fall on the same series of a long table.
    rows = np.random.default_rng(0).integers(len(present), size=_SAMPLE - 1)
    return present.gather(np.append(0, rows)).to_list()


def _read_column(name: str, cells: pl.Series, conventions: _Conventions) -> Column:
    options = conventions.options
    if cells.null_count() == len(cells):
        return Column(ColumnInfo(name=name, kind="empty"), np.full(len(cells), np.nan))
    if cells.dtype == pl.Datetime:
        return _dated(name, dates.Dates(dates.in_calendar(cells.to_numpy())), None)
    if cells.dtype != pl.String:
        return _numeric(name, cells.to_numpy(), None, options)
    sample = [cell for cell in _sample(cells) if cell.lower() not in conventions.missing]
    if not sample:
        sample = _sample(_without_marks(cells, conventions))

    def mostly(test: Callable[[str], object]) -> bool:
        return bool(sample) and 2 * sum(map(bool, map(test, sample))) >= len(sample)

    if mostly(dates.looks_dated) or _fits_pattern(sample, options.date_format):
        cells = _without_marks(cells, conventions)
        return _dated(name, dates.parse_dates(cells, options.date_format), cells)
    is_month = mostly(parse_month)
    if mostly(parse_week) and (not is_month or _has_weeks(name, cells)):
        return _textual(name, _without_marks(cells, conventions), "week")
    if is_month:
        return _monthly(name, _without_marks(cells, conventions))
    if mostly(looks_numeric) and not _are_codes(sample):
        return _read_numbers(name, cells, conventions)
    column = _textual(name, cells, "text")
    if any(re.match(r"\W{0,2}\d", cell) for cell in sample):
        return _annotated(
            column, note="It was read as text, although some cells begin with digits."
        )
    return column


def _fits_pattern(sample: list[str], date_format: str | None) -> bool:
    if not sample or "%" not in (date_format or ""):
        return False
    return bool(np.isnat(dates.parse_pattern(pl.Series(sample), str(date_format))).mean() < 0.5)


def _has_weeks(name: str, cells: pl.Series) -> bool:
    """2024-03 is a week if the column's name says so, or if it runs on past 12 and 13."""
    beyond = [
        cell for cell in cells.drop_nulls().unique() if parse_week(cell) and not parse_month(cell)
    ]
    return len(beyond) > 1 or NAMES_WEEKS.search(fold(name)) is not None


def _are_codes(sample: list[str]) -> bool:
    """Identifiers whose leading zeros or last digits a float would lose."""
    if not all(map(str.isdecimal, sample)):
        return False
    lengths = set(map(len, sample))
    padded = len(lengths) == 1 and min(lengths) > 2 and any(cell[0] == "0" for cell in sample)
    return padded or min(lengths) > 16


def _without_marks(cells: pl.Series, conventions: _Conventions) -> pl.Series:
    """Missing marks count only among numbers and times: as text, NA is Namibia."""
    distinct = (
        cells.filter(~cells.str.contains("^[0-9]")) if not conventions.options.missing else cells
    )
    found = distinct.filter(distinct.str.to_lowercase().is_in(conventions.missing)).unique()
    return cells.set(cells.is_in(found.to_list()).fill_null(False), None) if len(found) else cells


def _read_numbers(name: str, cells: pl.Series, conventions: _Conventions) -> Column:
    options = conventions.options
    if options.missing:
        cells = _without_marks(cells, conventions)
    mark, doubt = _decimal_mark(cells, conventions)
    values = parse_numbers(cells, mark or ".")
    if mark is None:
        values = values.set(cells.str.contains(AMBIGUOUS).fill_null(False), None)
    unread = None
    if values.null_count() > cells.null_count():
        unread = _without_marks(cells.set(values.is_not_null(), None), conventions)
    column = _numeric(name, values.to_numpy(), unread, options)
    column = replace(column, labels=[_plain_bound(label, mark) for label in column.labels])
    return _annotated(column, **{"note" if mark else "problem": doubt}) if doubt else column


def _decimal_mark(cells: pl.Series, conventions: _Conventions) -> tuple[str | None, str | None]:
    """The mark for cells such as 1.234, if it can be known, and any doubt about it."""
    if conventions.options.decimal:
        return conventions.options.decimal, None
    own = decimal_marks(_sample(cells))
    if own == {"."} and not cells.str.contains(",", literal=True).any():
        return ".", None
    if own == {","} and not cells.str.contains(".", literal=True).any():
        return ",", None
    marked = cells.filter(cells.str.contains("[.,]"))
    doubtful = marked.str.contains(AMBIGUOUS)
    proven = decimal_marks(_sample(marked.filter(~doubtful))) or conventions.marks
    if len(proven) == 1:
        return min(proven), None
    if not doubtful.any():
        return ".", None
    example = quote(marked.filter(doubtful)[0])
    has_commas = marked.str.contains(",", literal=True).any()
    if not proven and conventions.separator == "," and has_commas:
        return (
            ".",
            f"The comma in {example} was read as a thousands mark. Set decimal to change it.",
        )
    if not has_commas and (
        conventions.separator in (",", None)
        or (not proven and conventions.separator != ";" and len(marked) == cells.count())
    ):
        return ".", None
    return None, (
        f"In {example} the mark may separate decimals or thousands. "
        "Upload the file with decimal set to '.' or ','."
    )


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
    if named or (options.date_format == "excel" and options.date_format):
        if (instants := dates.from_serials(values)) is not None:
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
    unread = None if cells is None else cells.set(pl.Series(~np.isnat(found.instants)), None)
    return Column(info, found.instants, *_encoded(unread))


def _monthly(name: str, cells: pl.Series) -> Column:
    codes, labels = _encoded(cells)
    firsts = np.array([*map(parse_month, labels), None], dtype="datetime64[us]")
    return _annotated(_dated(name, dates.Dates(firsts[codes]), cells), kind="month")


def _textual(name: str, cells: pl.Series, kind: Kind) -> Column:
    return Column(ColumnInfo(name=name, kind=kind), None, *_encoded(cells))


def _encoded(cells: pl.Series | None) -> tuple[IntArray | None, list[str]]:
    """Each distinct text once, tidied, and for each cell its index."""
    if cells is None or cells.null_count() == len(cells):
        return None, []
    distinct = cells.drop_nulls().unique(maintain_order=True)
    codes = cells.cast(pl.Enum(distinct)).to_physical().cast(pl.Int32).fill_null(NO_TEXT).to_numpy()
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

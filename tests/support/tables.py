"""Writing small files, and taking them along the path of a job."""

import io

import openpyxl
import pytest

from service.errors import InputError
from service.tables import (
    DataSpec,
    ReadOptions,
    arranged,
    dump_table,
    load_table,
    read_table,
    select_series,
    split_groups,
)


def read(content, **options):
    """In a string, ` / ` separates lines."""
    if isinstance(content, str):
        content = content.replace(" / ", "\n").encode()
    return load_table(dump_table(read_table(content, ReadOptions(**options))))


def select(content, options=None, **data):
    table, spec = arranged(read(content, **(options or {})), DataSpec(**data), "series")
    [(_, rows)] = split_groups(table, spec)
    return select_series(rows, spec)


def refusal(content, options=None, **data):
    with pytest.raises(InputError) as caught:
        select(content, options, **data)
    return caught.value


def times(series):
    return [str(time) for time in series.time.labels(series.time.x)]


def codes(series):
    return {warning.code for warning in series.warnings} - {"time_assumed"}


def column_of(cells, name="cell"):
    """A file that has these cells beside a row count."""
    return " / ".join([f"n,{name}", *(f'{row},"{cell}"' for row, cell in enumerate(cells, 1))])


def workbook(**sheets):
    book, output = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(output)
    return output.getvalue()

"""One table, saved in every ordinary way as a wide file, a long file and a workbook."""

import csv
import io
import unicodedata
from datetime import date, timedelta

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from tests.support.tables import select, times, workbook

DAYS = [date(2024, 12, 16) + timedelta(weeks=week) for week in range(8)]
NAMES = ["Düren", "Köln"]
VALUES = np.random.default_rng(0).uniform(-3000, 30_000, (8, 2)).round(2)
VALUES[3, 0] = np.nan


def rows_of(shape, day=str, number=str, blank=""):
    cells = [[blank if np.isnan(x) else number(x) for x in row] for row in VALUES.tolist()]
    if shape != "long":
        return [
            ["week_start", *NAMES],
            *([day(d), *row] for d, row in zip(DAYS, cells, strict=True)),
        ]
    body = [[day(d), name, cells[i][j]] for i, d in enumerate(DAYS) for j, name in enumerate(NAMES)]
    return [["week_start", "town", "cases"], *body]


def text_of(rows, **dialect):
    output = io.StringIO()
    csv.writer(output, **{"lineterminator": "\n", **dialect}).writerows(rows)
    return output.getvalue()


def saved(shape, rows):
    return workbook(data=rows) if shape == "workbook" else text_of(rows).encode()


def assert_reads_as_the_original(shape, content):
    roles = {"key": "town", "value": "cases"} if shape == "long" else {}
    series = select(content, time="week_start", **roles)
    assert [name.title() for name in series.names] == NAMES
    assert times(series) == [str(day) for day in DAYS]
    assert_array_equal(series.values, VALUES)


def each(cases):
    return pytest.mark.parametrize("change", cases.values(), ids=cases.keys())


text_shapes = pytest.mark.parametrize("shape", ["wide", "long"])
all_shapes = pytest.mark.parametrize("shape", ["wide", "long", "workbook"])


@text_shapes
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_encodings_and_line_ends_do_not_matter(shape, encoding, line_end):
    text = text_of(rows_of(shape), lineterminator=line_end)
    assert_reads_as_the_original(shape, text.encode(encoding))


@text_shapes
@each(
    {
        "semicolons": lambda rows: text_of(rows, delimiter=";"),
        "tabs": lambda rows: text_of(rows, delimiter="\t"),
        "bars": lambda rows: text_of(rows, delimiter="|"),
        "declared": lambda rows: "sep=~\n" + text_of(rows, delimiter="~"),
        "all quoted": lambda rows: text_of(rows, quoting=csv.QUOTE_ALL),
        "spaces before quotes": lambda rows: text_of(rows, quoting=csv.QUOTE_ALL).replace(
            ",", ", "
        ),
        "trailing separator": lambda rows: text_of(rows, lineterminator=",\n"),
        "no last line end": lambda rows: text_of(rows).rstrip(),
        "decomposed accents": lambda rows: unicodedata.normalize("NFD", text_of(rows)),
        "comments": lambda rows: "# made on Monday, by hand, twice\n" + text_of(rows),
        "code fence": lambda rows: f"```csv\n{text_of(rows)}```\n",
        "Markdown": lambda rows: text_of([rows[0], ["---"] * 3, *rows[1:]], delimiter="|"),
    }
)
def test_the_dialect_does_not_matter(shape, change):
    assert_reads_as_the_original(shape, change(rows_of(shape)).encode())


@all_shapes
@each(
    {
        "titles": lambda rows: [["Cases by town"], ["Made up, twice"], [], *rows],
        "export details": lambda rows: [["Exported:", "2025-03-01"], ["Rows:", "8"], [], *rows],
        "units": lambda rows: [rows[0], ["", "(n)", "(n)"], *rows[1:]],
        "blank rows": lambda rows: [*rows[:3], [], ["", " ", ""], *rows[3:], [], []],
        "margins": lambda rows: [[], [], *([None, *row] for row in rows)],
        "repeated header": lambda rows: [*rows[:5], rows[0], *rows[5:]],
        "notes": lambda rows: [*rows, [], ["Source: nobody"], ["* provisional"]],
        "totals below": lambda rows: [*rows, ["Total", "", "99"]],
        "upper case": lambda rows: [[name.upper() for name in rows[0]], *rows[1:]],
        "words": lambda rows: [["Week Start", *rows[0][1:]], *rows[1:]],
        "stray spaces": lambda rows: [[f" {cell}\xa0" for cell in row] for row in rows],
        "time last": lambda rows: [[*row[1:], row[0]] for row in rows],
        "newest first": lambda rows: [rows[0], *rows[:0:-1]],
    }
)
def test_the_layout_does_not_matter(shape, change):
    assert_reads_as_the_original(shape, saved(shape, change(rows_of(shape))))


@all_shapes
@pytest.mark.parametrize(
    "pattern",
    [
        *("%d/%m/%Y", "%m/%d/%Y", "%-m/%-d/%y", "%d.%m.%Y", "%Y/%m/%d", "%Y%m%d", "%d-%b-%y"),
        *("%A, %B %-d, %Y", "%Y-%m-%d 00:00:00", "%Y-%m-%dT00:00:00+01:00", "%G-W%V", "KW %V/%G"),
    ],
)
def test_the_spelling_of_dates_does_not_matter(shape, pattern):
    rows = rows_of(shape, day=lambda day: day.strftime(pattern))
    assert_reads_as_the_original(shape, saved(shape, rows))


@all_shapes
@each(
    {
        "decimal comma": lambda x: str(x).replace(".", ","),
        "thousands commas": lambda x: f"{x:,}",
        "thousands points": lambda x: f"{x:,}".translate(str.maketrans(",.", ".,")),
        "thousands spaces": lambda x: f"{x:,}".replace(",", "\u202f"),
        "Swiss": lambda x: f"{x:,}".replace(",", "'"),
        "exponent": lambda x: f"{x:.7E}",
        "percent": lambda x: f"{x} %",
        "accounts": lambda x: f"${x:,}" if x > 0 else f"({-x:,})",
        "true minus": lambda x: str(x).replace("-", "−"),
    }
)
def test_the_spelling_of_numbers_does_not_matter(shape, change):
    assert_reads_as_the_original(shape, saved(shape, rows_of(shape, number=change)))


@text_shapes
@pytest.mark.parametrize("mark", ["NA", "n/a", "NaN", "null", "-", ".", ":", "X"])
def test_the_missing_mark_does_not_matter(shape, mark):
    assert_reads_as_the_original(shape, saved(shape, rows_of(shape, blank=mark)))


@each({"dates": lambda day: day, "day numbers": lambda day: (day - date(1899, 12, 30)).days})
def test_typed_cells_of_a_workbook_read_like_text(change):
    rows = rows_of("workbook", day=change, number=float, blank=None)
    assert_reads_as_the_original("workbook", workbook(data=rows))

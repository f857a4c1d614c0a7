import csv
import io
import json
from datetime import date, datetime

import numpy as np
import openpyxl
import polars as pl
import pytest

from service.errors import LimitError
from service.tables.export import csv_chunks, json_chunks, xlsx_bytes

FORMULAS = ["=1+1", "+1+1", "-1+1", "@SUM(A1)", "\t=1", " =1"]
HARMLESS = ["{=1+1}", "https://example.org", 'say "a,\nb"', "東京 $x$ <b>", "-3", "007"]
MIXED = pl.DataFrame(
    {
        "day": [date(2025, 1, 6), date(1850, 1, 1), None],
        "at": [datetime(2025, 1, 6, 12, 30), None, None],
        "x": [-0.1, np.nan, np.inf],
        "ok": [True, False, None],
    }
)


def csv_rows(frame):
    return list(csv.reader(io.StringIO(b"".join(csv_chunks(frame)).decode(), newline="")))


def test_csv_defuses_formulas_in_names_and_cells_and_nothing_else():
    rows = csv_rows(pl.DataFrame({"=name": FORMULAS + HARMLESS}))
    assert [cell for [cell] in rows] == [f"'{text}" for text in ["=name", *FORMULAS]] + HARMLESS


def test_a_sheet_holds_every_text_as_text():
    texts = ["=name", *FORMULAS, *HARMLESS]

    book = openpyxl.load_workbook(io.BytesIO(xlsx_bytes({"t": pl.DataFrame({"=name": texts[1:]})})))

    cells = [(cell.value, cell.data_type, cell.hyperlink) for cell in book["t"]["A"]]
    assert cells == [(text, "s", None) for text in texts]


def test_dates_are_iso_and_what_is_not_finite_is_blank():
    assert csv_rows(MIXED)[1:] == [
        ["2025-01-06", "2025-01-06T12:30:00", "-0.1", "true"],
        ["1850-01-01", "", "", "false"],
        ["", "", "", ""],
    ]
    assert json.loads(b"".join(json_chunks(MIXED))) == {
        "day": ["2025-01-06", "1850-01-01", None],
        "at": ["2025-01-06T12:30:00", None, None],
        "x": [-0.1, None, None],
        "ok": [True, False, None],
    }


def test_a_sheet_keeps_types_but_for_dates_that_excel_lacks():
    rows = list(openpyxl.load_workbook(io.BytesIO(xlsx_bytes({"t": MIXED})))["t"].values)
    assert rows[1:3] == [
        ("2025-01-06", datetime(2025, 1, 6, 12, 30), -0.1, True),
        ("1850-01-01", None, None, False),
    ]


@pytest.mark.parametrize("rows", [0, 200_001])
def test_chunks_join_into_the_exact_table(rows):
    frame = pl.DataFrame({"x": np.random.default_rng(0).normal(size=rows)})

    assert pl.read_csv(b"".join(csv_chunks(frame)), schema=frame.schema).equals(frame)
    assert json.loads(b"".join(json_chunks(frame))) == {"x": frame["x"].to_list()}


def test_sheet_titles_are_made_legal_and_distinct():
    frames = dict.fromkeys(["a/b", "A:B", "x" * 40], MIXED)
    assert openpyxl.load_workbook(io.BytesIO(xlsx_bytes(frames))).sheetnames == [
        "a_b",
        "A_B 2",
        "x" * 31,
    ]


def test_a_table_too_long_for_a_sheet_is_refused():
    with pytest.raises(LimitError, match="CSV"):
        xlsx_bytes({"trend": pl.DataFrame({"x": np.zeros(2**20)})})

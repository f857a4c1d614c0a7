import gzip
import io
import json

import pandas as pd
import polars as pl
import pytest

from service.errors import InputError
from service.tables import table_from_columns
from tests.support.tables import read, refusal, workbook

COLUMNS = {"date": ["2025-01-06", "2025-01-13", "2025-01-20"], "Köln": [1.234, None, 3]}
RECORDS = [dict(zip(COLUMNS, row, strict=True)) for row in zip(*COLUMNS.values(), strict=True)]
ROWS = [list(COLUMNS), *map(list, zip(*COLUMNS.values(), strict=True))]


def parquet(frame):
    output = io.BytesIO()
    frame.write_parquet(output)
    return output.getvalue()


@pytest.mark.parametrize(
    "text",
    [
        json.dumps(COLUMNS),
        json.dumps(RECORDS, indent=2),
        json.dumps(ROWS),
        json.dumps({"meta": {"by": "us"}, "data": RECORDS}),
        "\n".join(map(json.dumps, RECORDS)),
        f"```json\n// made up\n{json.dumps(RECORDS, indent=2)}\n```\n",
        pd.DataFrame(COLUMNS).to_json(),
        pd.DataFrame(COLUMNS).to_json(orient="split"),
    ],
)
def test_the_usual_shapes_of_json_give_the_same_table(text):
    assert read(text).preview() == COLUMNS


def test_an_inline_table_is_read_like_a_file():
    assert table_from_columns(COLUMNS | {"Köln": ["1.234", "NA", 3]}).preview() == COLUMNS


@pytest.mark.parametrize(
    "columns", [{}, {"": [None]}, {"a": []}, {"a": [1], "b": [1, 2]}, {"a": [[1]]}]
)
def test_an_inline_table_of_the_wrong_shape_is_refused(columns):
    with pytest.raises(InputError) as caught:
        table_from_columns(columns)
    assert caught.value.field == "data.table"


def test_parquet_keeps_its_types_and_reports_nested_columns():
    frame = pl.DataFrame(COLUMNS).with_columns(pl.col("date").str.to_date(), tags=[1, 2])

    table = read(parquet(frame))

    assert table.preview() == COLUMNS
    assert "tags" in table.reading.notes[0]


def test_a_workbook_is_read_from_its_first_table_unless_a_sheet_is_named():
    content = workbook(Cover=[["About"], ["Nothing"]], Cases=ROWS, Other=[["b"], [1]])

    assert read(content).preview() == COLUMNS
    assert read(content).reading.sheets == ["Cover", "Cases", "Other"]
    assert (
        read(content, sheet="other").preview() == read(content, sheet="3").preview() == {"b": [1]}
    )
    assert "Did you mean 'Cases'" in refusal(content, {"sheet": "Case"}).detail


def test_rows_of_a_sheet_keep_their_numbers():
    content = workbook(data=[[], [], [None, "t", "a"], [None, 1, 2], [None, 2, "oops"]])
    assert refusal(content).row == 5


def test_another_code_page_is_asked_for_and_not_guessed():
    content = "t,Москва\n1,2\n".encode("cp1251")

    assert refusal(content).field == "encoding"
    assert list(read(content, encoding="cp1251").data) == ["t", "Москва"]


def test_a_stray_windows_byte_does_not_garble_utf8():
    content = "t,Köln,Düren,".encode() + "Liège\n1,2,3,4\n".encode("cp1252")
    assert list(read(content).data) == ["t", "Köln", "Düren", "Liège"]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"a,b\n", "no rows"),
        (b"<!DOCTYPE html><html>", "web page"),
        (gzip.compress(b"a,b\n1,2\n", mtime=0)[:-5], "cut short"),
        (bytes(range(256)), "not a table"),
        (b'[{"a": 1},]', "JSON is broken"),
        (b'{"a": 1}\n{"a": ', "Line 2"),
        (workbook(data=ROWS)[:-50], "damaged"),
        (parquet(pl.DataFrame(COLUMNS))[:-20], "damaged"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_no_table_is_refused_with_the_cause(content, cause):
    assert cause in refusal(content).detail

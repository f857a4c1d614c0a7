import io
import json
import tracemalloc
import zipfile
from unittest.mock import Mock

import polars as pl
import pytest

from service.errors import LimitError
from service.tables import TableLimits, read_table, table_from_columns
from tests.support.tables import workbook

SMALL = TableLimits(max_cells=1000, max_columns=10, max_expanded_bytes=10**6)


def as_each_format(frame):
    parquet = io.BytesIO()
    frame.write_parquet(parquet)
    texts = [frame.write_csv(), frame.write_json(), frame.write_ndjson()]
    sheet = workbook(data=[frame.columns, *frame.rows()])
    return [*map(str.encode, texts), parquet.getvalue(), sheet]


def ones(rows, columns):
    return pl.DataFrame({f"c{index}": [1] * rows for index in range(columns)})


def with_sheet(change):
    """A small workbook whose sheet's XML has been edited."""
    output = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(workbook(data=[["a"], [1], [2]]))) as source,
        zipfile.ZipFile(output, "w", zipfile.ZIP_DEFLATED) as target,
    ):
        for name in source.namelist():
            target.writestr(
                name, change(source.read(name)) if "sheet1" in name else source.read(name)
            )
    return output.getvalue()


def test_a_table_at_the_limits_is_read_in_every_format():
    assert {read_table(file, limits=SMALL).rows for file in as_each_format(ones(100, 10))} == {100}


@pytest.mark.parametrize(("shape", "limit"), [((101, 10), "1,000"), ((2, 11), "limit is 10")])
def test_a_table_over_a_limit_is_refused_in_every_format(shape, limit):
    for content in as_each_format(ones(*shape)):
        with pytest.raises(LimitError, match=limit):
            read_table(content, limits=SMALL)
    with pytest.raises(LimitError, match=limit):
        table_from_columns(ones(*shape).to_dict(as_series=False), SMALL)


def test_a_million_rows_of_eight_series_are_allowed():
    content = b"t,a,b,c,d,e,f,g,h\n" + b"1,2,3,4,5,6,7,8,9\n" * 1_000_000
    assert read_table(content).rows == 1_000_000


@pytest.mark.parametrize(
    ("start", "repeated"),
    [(b"a,b\n", b"1,2\n"), (b"a,b\n" + b"1,2\n" * 300, b",,,,"), (b"[", b"[1],"), (b"", b"{}\n")],
    ids=["rows", "a late wide row", "JSON", "JSON Lines"],
)
def test_too_many_cells_are_refused_before_they_are_built(start, repeated, monkeypatch):
    content = start + repeated * 2_000_000
    monkeypatch.setattr(pl, "read_csv", parsed := Mock(wraps=pl.read_csv))
    tracemalloc.start()
    try:
        with pytest.raises(LimitError, match="cells"):
            read_table(content, limits=SMALL)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < len(content)
    # tracemalloc does not see what polars allocates.
    assert all(len(call.args[0]) < 10_000 for call in parsed.call_args_list)


@pytest.mark.parametrize("depth", [12, 100_000])
def test_deep_nesting_is_refused(depth):
    with pytest.raises(LimitError, match="nested"):
        read_table(b"[" + b'{"a":' * depth + b"1" + b"}" * depth + b"]")


def test_shallow_nesting_is_flattened():
    assert read_table(json.dumps([{"a": {"b": 1}}]).encode()).preview() == {"a.b": [1]}


def test_a_workbook_that_unpacks_beyond_the_limit_is_refused():
    with pytest.raises(LimitError, match="Unpacked"):
        read_table(with_sheet(lambda xml: xml + b" " * 2 * 10**6), limits=SMALL)


def test_a_lone_cell_in_the_last_corner_of_a_sheet_is_refused():
    corner = with_sheet(lambda xml: xml.replace(b'r="A3"', b'r="XFD1048576"'))
    with pytest.raises(LimitError):
        read_table(corner, limits=SMALL)

"""The short cut for long files must give exactly the table of the general way."""

from datetime import date, timedelta

import pytest

from service.errors import InputError
from service.tables import ReadOptions, TableLimits, dump_table, read_table
from service.tables.reading import bulk
from service.tables.table import ReadReport

DIALECTS = [(",", "."), (";", ","), ("\t", ".")]
ODD_CELLS = ["", "NA", "-", "nan", "inf", "1e301", "<5", "1.234", '"1,234"', "7 ", "007", '"a\nb"']


def long_file(separator, mark, column=0, cell=None):
    rows = [
        [str(date(2020, 1, 1) + timedelta(row)), "NA", str(row), f"{row}{mark}25", ""]
        for row in range(700)
    ]
    if cell is not None:
        rows[600][column] = cell
    rows = [["A title"], ["date", "land", "count", "level", ""], *rows, [], ["Source: nobody"]]
    return "\n".join(map(separator.join, rows)).encode()


def outcome(content, monkeypatch, least_bytes):
    monkeypatch.setattr(bulk, "_LEAST_BYTES", least_bytes)
    try:
        table = read_table(content)
    except InputError as error:
        return error.detail
    return table.preview(table.rows), table.columns, table.lines.tolist(), table.reading


@pytest.mark.parametrize("dialect", DIALECTS)
def test_a_regular_file_takes_the_short_cut(dialect, monkeypatch):
    content = long_file(*dialect)
    general = dump_table(read_table(content))
    monkeypatch.setattr(bulk, "_LEAST_BYTES", 0)

    layout = bulk.read_bulk(content, ReadReport(format="csv"), ReadOptions(), TableLimits())

    assert [column.dtype.is_float() for column in layout.body.columns] == [False, False, True, True]
    assert dump_table(read_table(content)) == general


@pytest.mark.parametrize("dialect", DIALECTS[:2])
@pytest.mark.parametrize(
    ("column", "cell"),
    [
        *((column, cell) for column in (2, 3) for cell in ODD_CELLS),
        *((1, cell) for cell in ('"a\nb"', ' "quoted"', '5" wide', '"open')),
        (4, "in the margin"),
    ],
)
def test_an_odd_cell_far_down_is_read_as_in_a_short_file(dialect, column, cell, monkeypatch):
    content = long_file(*dialect, column, cell)
    assert outcome(content, monkeypatch, 0) == outcome(content, monkeypatch, len(content))

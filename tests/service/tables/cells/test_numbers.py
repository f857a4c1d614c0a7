import numpy as np
import pytest
from numpy.testing import assert_array_equal

from tests.support.tables import codes, column_of, read, refusal, select


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1.234", "0,5"], [1234, 0.5]),
        (["1,234", "0.5"], [1234, 0.5]),
        (["1,234", "0,125"], [1.234, 0.125]),
        (["1.234", "2.345.678"], [1234, 2_345_678]),
        (["12,34,567.5", "3-", "１２"], [1_234_567.5, -3, 12]),
    ],
)
def test_one_clear_cell_settles_the_decimal_mark_of_its_column(cells, expected):
    assert read(column_of(cells)).preview()["cell"] == expected


def test_another_column_can_settle_the_decimal_mark():
    assert_array_equal(select("t;a;b / 1;1.234;0,5 / 2;987;1").values[:, 0], [1234, 987])


@pytest.mark.parametrize(("mark", "value"), [(".", 1.234), (",", 1234)])
def test_an_ambiguous_mark_is_refused_until_the_option_settles_it(mark, value):
    content = "t;a / 1;1.234 / 2;987"

    assert "decimal" in refusal(content).detail
    assert select(content, {"decimal": mark}).values[0, 0] == value


@pytest.mark.parametrize(
    ("content", "value"),
    [('t,a / 1,"1,234" / 2,987', 1234), ("t\ta / 1\t1.234", 1.234), ("t,a / 1,5% / 2,0.4", 5)],
)
def test_a_likely_reading_comes_with_a_warning(content, value):
    series = select(content)
    assert (series.values[0, 0], codes(series)) == (value, {"column_reading"})


@pytest.mark.parametrize("cell", ["about 5", "5 kg", "1,2,3", "inf", "1e400", "1e308"])
def test_a_cell_that_is_no_number_is_refused_with_its_place(cell):
    error = refusal(column_of(["1", cell, "3"]), time="n")

    assert (error.row, error.column) == (3, "cell")
    assert cell in error.detail


def test_a_faulty_column_does_not_bar_the_others():
    assert select("t,a,b / 1,1,2 / 2,oops,3 / 3,4,5", columns=["b"]).names == ["b"]


def test_further_missing_marks_can_be_given():
    series = select(
        column_of(["1", "-999.0", "gone", "4"]), {"missing": ["-999", "Gone"]}, time="n"
    )
    assert_array_equal(series.values[:, 0], [1, np.nan, np.nan, 4])


@pytest.mark.parametrize("cells", [["DE", "NA"], ["01067", "80331"], ["12345678901234567891"] * 2])
def test_codes_stay_text(cells):
    assert read(column_of(cells)).preview()["cell"] == cells


def test_floats_survive_to_the_last_bit():
    values = np.random.default_rng(0).normal(size=300) * np.logspace(-200, 200, 300)
    assert_array_equal(select(column_of(values.tolist()), time="n").values[:, 0], values)

"""Tables that have tripped other tools."""

import random
from datetime import date, timedelta

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from tests.support.tables import codes, read, refusal, select, times


def test_a_german_windows_file_gives_two_weekly_series():
    lines = ["Datum;Köln;Düren", "06.01.2025;0,25;0,75", "13.01.2025;0,4;0,6", "20.01.2025;0,5;0,5"]
    content = "\r\n".join(lines).encode("cp1252")

    series, report = select(content), read(content).reading

    assert series.names == ["Köln", "Düren"]
    assert times(series) == ["2025-01-06", "2025-01-13", "2025-01-20"]
    assert series.time.unit == "week"
    assert_array_equal(series.values, [[0.25, 0.75], [0.4, 0.6], [0.5, 0.5]])
    assert (report.encoding, report.separator, report.decimal) == ("cp1252", ";", ",")


def test_iso_weeks_are_evenly_spaced_over_new_year():
    series = select("week,a / 2024-W52,1 / 2025-W01,2 / 2025-W02,3")

    assert_array_equal(series.time.x, [0, 1, 2])
    assert times(series) == ["2024-12-23", "2024-12-30", "2025-01-06"]


def test_a_week_that_the_year_lacks_is_refused_with_its_row():
    error = refusal("week,a / 2024-W52,1 / 2024-W53,2 / 2025-W01,3")

    assert error.row == 3
    assert "52 ISO weeks" in error.detail


def test_one_day_above_twelve_makes_the_whole_column_day_first():
    series = select("date,a / 03/04/2025,1 / 13/04/2025,2 / 23/04/2025,3")

    assert times(series) == ["2025-04-03", "2025-04-13", "2025-04-23"]


@pytest.mark.parametrize(
    ("cells", "order"),
    [
        (["01/03/2025", "08/03/2025", "11/03/2025"], None),
        (["05/01/2025", "12/01/2025", "12/02/2025"], None),
        (["02/03/2025", "06/03/2025", "10/03/2025"], None),  # regular both ways: days or months
        (["01/11/2024", "01/12/2024", "01/01/2025"], "day first"),
        (["11/01/2024", "12/01/2024", "01/01/2025"], "month first"),
    ],
)
def test_dates_that_read_both_ways_take_a_sole_regular_reading_or_ask(cells, order):
    content = " / ".join(["date,a", *(f"{cell},1" for cell in cells)])

    if order is None:
        assert "date_format" in refusal(content).detail
        assert len(times(select(content, {"date_format": "dmy"}))) == 3
    else:
        series = select(content)
        assert times(series) == ["2024-11-01", "2024-12-01", "2025-01-01"]
        assert any(order in warning.message for warning in series.warnings)


REPEATED = "week,name,n / 2025-W01,A,1 / 2025-W01,B,2 / 2025-W02,A,3 / 2025-W02,B,4 / 2025-W01,A,5"


def test_a_repeated_week_and_series_is_refused_with_both_rows():
    error = refusal(REPEATED, key="name", value="n")

    assert "Rows 2 and 6" in error.detail
    assert error.field == "data.duplicates"


@pytest.mark.parametrize(("how", "first"), [("sum", 6), ("mean", 3)])
def test_repeated_rows_are_added_or_averaged_on_request(how, first):
    series = select(REPEATED, key="name", value="n", duplicates=how)

    assert_array_equal(series.values, [[first, 2], [3, 4]])


def test_a_week_of_zeros_keeps_its_place():
    series = select("date,A,B / 2025-01-06,4,6 / 2025-01-13,0,0 / 2025-01-20,7,3")

    assert_array_equal(series.values, [[4, 6], [0, 0], [7, 3]])


def test_absent_days_leave_a_gap_of_their_width():
    days = [20, 21, 22, 23, 27, 28, 29]

    series = select(" / ".join(["date,n", *(f"2024-12-{day},100" for day in days)]))

    assert_array_equal(series.time.x, np.subtract(days, 20))
    assert (series.values == 100).all()


def test_one_blank_is_one_missing_point():
    rows = [f"{t},{'' if t == 150 else t},{2 * t}" for t in range(400)]

    series = select(" / ".join(["t,a,b", *rows]))

    assert np.argwhere(np.isnan(series.values)).tolist() == [[150, 0]]


@pytest.mark.parametrize("reorder", [list.reverse, random.Random(0).shuffle])
def test_the_order_of_rows_does_not_matter(reorder):
    days = [date(2025, 1, 1) + timedelta(days) for days in range(30)]
    rows = [f"{day},{index}" for index, day in enumerate(days)]
    reorder(rows)

    series = select(" / ".join(["date,a", *rows]))

    assert times(series) == [str(day) for day in days]
    assert_array_equal(series.values[:, 0], range(30))


@pytest.mark.parametrize("cell", ["<5", "<0.01", "≤ 5", ">100"])
@pytest.mark.parametrize("row", [2, 3, 4])
def test_a_censored_cell_is_refused_with_its_place_and_the_option(cell, row):
    rows = [f"{line},7,{cell if line == row else 8}" for line in (2, 3, 4)]

    error = refusal(" / ".join(["t,a,b", *rows]))

    assert (error.row, error.column, error.field) == (row, "b", "data.censored")
    assert cell in error.detail


@pytest.mark.parametrize(
    ("rule", "value"), [("missing", np.nan), ("zero", 0), ("half", 0.25), ("limit", 0.5)]
)
def test_a_censored_cell_follows_the_rule_given_with_a_warning(rule, value):
    series = select("t;a / 1;7,5 / 2;<0,5 / 3;9", censored=rule)

    assert_array_equal(series.values[:, 0], [7.5, value, 9])
    assert codes(series) == {"censored_cells"}


def test_a_total_column_and_a_totals_row_are_left_out_with_warnings():
    series = select("t,a,b,Total / 1,1,2,3 / 2,2,2,4 / 3,4,2,6 / Total,7,6,13")

    assert series.names == ["a", "b"]
    assert_array_equal(series.time.x, [1, 2, 3])
    assert codes(series) == {"total_left_out", "totals_row"}


def test_a_sum_under_another_name_is_pointed_out():
    series = select("t,a,b,Germany / 1,1,2,3 / 2,2,3,5 / 3,4,2,6")

    assert codes(series) == {"total_suspected"}

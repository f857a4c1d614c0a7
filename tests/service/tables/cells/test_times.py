from datetime import datetime

import pytest

from tests.support.tables import codes, column_of, read, refusal, select, times


@pytest.mark.parametrize(
    ("name", "cells", "expected"),
    [
        ("t", ["2024-11", "2024-12", "2025-01"], "2024-11-01 2024-12-01 2025-01-01"),
        ("t", ["Nov-24", "Dez 2024", "2025M01"], "2024-11-01 2024-12-01 2025-01-01"),
        ("month", ["202411", "202412", "202501"], "2024-11-01 2024-12-01 2025-01-01"),
        ("month", ["2024.09", "2024.10", "2024.11"], "2024-09-01 2024-10-01 2024-11-01"),
        ("t", ["2024-Q4", "Q1 2025"], "2024-10-01 2025-01-01"),
        ("year_week", ["2025-01", "2025-02"], "2024-12-30 2025-01-06"),
        ("t", ["2025-12", "2025-13", "2025-14"], "2025-03-17 2025-03-24 2025-03-31"),
        ("yearweek", ["202053", "202101"], "2020-12-28 2021-01-04"),
        ("t", ["2009/10", "2010/11", "2011/2012"], "2009.0 2010.0 2011.0"),
        ("t", ["2015-16", "2016-17"], "2015.0 2016.0"),
        ("t", ["13/02/65", "13/02/99", "13/02/01"], "1965-02-13 1999-02-13 2001-02-13"),
        (
            "t",
            ["3. März 2025", "4th March 2025", "2025年3月5日"],
            "2025-03-03 2025-03-04 2025-03-05",
        ),
    ],
)
def test_times_are_read_by_column(name, cells, expected):
    assert times(select(column_of(cells, name), time=name)) == expected.split()


@pytest.mark.parametrize(
    "cell",
    ["2025-01-13 14:30", "2025-01-13T14:30:00Z", "2025-01-13T16:30:00+02:00", "1/13/2025 2:30 PM"],
)
def test_a_timestamp_is_read_in_utc(cell):
    assert times(select(column_of([cell]), time="cell")) == [str(datetime(2025, 1, 13, 14, 30))]


def test_local_midnights_stay_whole_days_across_a_clock_change():
    cells = ["2025-03-30T00:00:00+01:00", "2025-03-31T00:00:00+02:00"]
    assert times(select(column_of(cells), time="cell")) == ["2025-03-30", "2025-03-31"]


@pytest.mark.parametrize(
    ("cells", "row"),
    [
        (["2025-02-27", "2025-02-30", "2025-03-01"], 3),
        (["13/02/2025", "02/14/2025", "15/02/2025"], 3),
        (["2025-01-06", "2025-01-13", "9999-12-31"], 4),
        (["2025-01-06", "", "2025-01-20"], 3),
        (["2024-11", "2024-12", "2024-13"], 4),
    ],
)
def test_a_faulty_time_is_refused_with_its_row(cells, row):
    assert refusal(column_of(cells), time="cell").row == row


def test_days_without_a_year_are_not_taken_for_years():
    content = column_of(["Jan 13", "Jan 20", "Jan 27"])

    assert "without a year" in refusal(content, time="cell").detail
    assert times(select(content, {"date_format": "%b %y"}, time="cell"))[0] == "2013-01-01"


def test_a_doubtful_century_is_pointed_out():
    assert codes(select(column_of(["13/02/45", "13/02/55"]), time="cell")) == {"column_reading"}


def test_a_pattern_reads_an_unusual_spelling():
    series = select(column_of(["27JAN2025", "03FEB2025"]), {"date_format": "%d%b%Y"}, time="cell")
    assert times(series) == ["2025-01-27", "2025-02-03"]


def test_counts_in_the_range_of_day_numbers_stay_counts():
    table = read("t,cases,cases to date / 45663,30000,30000", date_format="excel")
    assert table.preview() == {"t": ["2025-01-06"], "cases": [30000], "cases to date": [30000]}


def test_week_53_of_2025_exists_for_the_cdc_but_not_in_iso():
    content = "YEAR,WEEK,a / 2025,52,1 / 2025,53,2 / 2026,1,3"

    assert times(select(content, week_system="cdc")) == ["2025-12-21", "2025-12-28", "2026-01-04"]
    assert "data.week_system" in refusal(content).detail


def test_weeks_without_a_year_ask_for_it_and_may_run_over_new_year():
    content = "KW,a / KW52,1 / KW53,2 / KW01,3"

    assert refusal(content).field == "data.year"
    assert times(select(content, year=2020)) == ["2020-12-21", "2020-12-28", "2021-01-04"]


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("year,month,a / 2024,Dec,1 / 2025,Jan,2", ["2024-12-01", "2025-01-01"]),
        ("year,quarter,a / 2024,Q4,1 / 2025,Q1,2", ["2024-10-01", "2025-01-01"]),
        ("day,month,year,a / 28,2,2024,1 / 29,2,2024,2", ["2024-02-28", "2024-02-29"]),
    ],
)
def test_a_time_in_several_columns_is_found(content, expected):
    series = select(content)
    assert (series.names, times(series)) == (["a"], expected)


def test_a_day_beyond_its_month_is_refused():
    error = refusal("year,month,day,a / 2025,2,28,1 / 2025,2,29,2")
    assert (error.row, error.column) == (3, "day")

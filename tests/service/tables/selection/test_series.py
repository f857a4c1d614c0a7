import numpy as np
import pytest
from numpy.testing import assert_array_equal

from service.tables import DataSpec, numbers, select_series, split_groups, texts
from tests.support.tables import codes, read, refusal, select

WIDE = "t,a_n,a_pct,b_n,tested / 1,1,10,2,10 / 2,3,30,4,10 / 3,5,25,6,20"
LONG = "t,town,name,n / 1,Rome,A,1 / 1,Rome,B,2 / 2,Rome,A,3 / 1,Oslo,A,4 / 2,Oslo,A,5"


@pytest.mark.parametrize(
    ("data", "names"),
    [
        ({}, ["a_n", "a_pct", "b_n", "tested"]),
        ({"columns": ["B_N", "a n"]}, ["b_n", "a_n"]),
        ({"columns": ["*_n"], "rename": {"a*": "Aster"}}, ["Aster", "b_n"]),
        ({"exclude": ["*pct"], "weights": "tested"}, ["a_n", "b_n"]),
    ],
)
def test_series_are_chosen_by_name_or_pattern(data, names):
    assert select(WIDE, **data).names == names


def test_an_unknown_column_is_refused_with_the_nearest_name():
    error = refusal(WIDE, columns=["testd"])

    assert error.field == "data.columns"
    assert "Did you mean 'tested'?" in error.detail


def test_a_total_adds_the_remainder_as_a_part():
    series = select(WIDE, columns=["*_n"], total="tested")

    assert series.names[-1] == "Other"
    assert_array_equal(series.values[:, -1], [7, 3, 9])


def test_parts_beyond_their_total_are_refused():
    assert refusal(WIDE, total="tested").row == 2


def test_a_long_table_can_hold_its_total_as_a_series():
    content = "t,name,n / 1,A,1 / 1,Total,3 / 2,A,2 / 2,Total,7"

    assert codes(select(content, key="name")) == {"total_left_out"}
    assert_array_equal(select(content, key="name", total="Total").values, [[1, 2], [2, 5]])


def test_series_that_are_all_named_total_are_all_kept():
    assert len(select("t,total_cases,total_deaths / 1,10,2 / 2,20,3").names) == 2


def test_a_row_counter_is_no_series():
    series = select('"",t,a / 0,5,1 / 1,6,2')
    assert (series.names, codes(series)) == (["a"], {"columns_left_out"})


def test_last_keeps_the_newest_times():
    assert_array_equal(select("t,a / 3,30 / 1,10 / 2,20", last=2).values[:, 0], [20, 30])


def test_an_absent_row_is_missing_with_a_warning_or_zero_on_request():
    data = {"key": "name", "value": "n", "where": {"town": "rome"}}

    assert_array_equal(select(LONG, **data).values, [[1, 2], [3, np.nan]])
    assert codes(select(LONG, **data)) == {"absent_rows"}
    assert_array_equal(select(LONG, **data, absent="zero").values, [[1, 2], [3, 0]])


def test_a_long_table_taken_as_wide_is_pointed_out():
    assert codes(select(LONG)) == {"long_table_suspected"}


def test_names_that_differ_in_case_are_one_series():
    series = select("t,name,n / 1,Delta,1 / 2,delta ,2 / 3,Delta,3", key="name")
    assert (series.names, codes(series)) == (["Delta"], {"names_merged"})


def test_a_filter_that_keeps_nothing_lists_the_values():
    assert "'Oslo', 'Rome'" in refusal(LONG, where={"town": "Bern"}).detail


def test_groups_are_sorted_and_keep_the_rows_of_the_file():
    spec = DataSpec(by="town", key="name", value="n")

    groups = split_groups(read(LONG), spec)

    assert [(name, rows.lines.tolist()) for name, rows in groups] == [
        ("Oslo", [5, 6]),
        ("Rome", [2, 3, 4]),
    ]
    assert_array_equal(select_series(groups[0][1], spec).values, [[4], [5]])


def test_weights_and_labels_follow_their_rows_into_time_order():
    series = select("t,a,w,who / 2,20,0.5,Bo / 1,10,2,Ada", weights="w", id="who")
    assert (series.weights.tolist(), series.ids) == ([2, 0.5], ["Ada", "Bo"])
    assert series.rows.tolist() == [3, 2]


def test_a_negative_weight_is_refused_with_its_row():
    assert refusal("t,a,w / 1,1,1 / 2,2,-1", weights="w").row == 3


def test_several_time_columns_must_be_chosen_from():
    content = "from,to,a / 2025-01-06,2025-01-12,1 / 2025-01-13,2025-01-19,2"
    assert refusal(content).field == "data.time"


def test_a_column_can_be_had_as_numbers_or_as_text():
    table = read("code,n / 007,1.5 / 010,")

    assert_array_equal(numbers(table, "code"), [7, 10])
    assert texts(table, "n") == ["1.5", None]


def test_a_year_beside_full_dates_is_reported_as_unused():
    dated, weekly = "t,y\n2024-12-30,1\n2025-01-06,2\n", "t,y\nKW01,1\nKW02,2\n"

    assert codes(select(dated, time="t", year=2025)) == {"year_unused"}
    assert codes(select(weekly, time="t", year=2025)) == set()

"""Line lists, calendar periods and times in the header, against polars' own grouping."""

from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_array_equal

import trendsmith
from service.errors import InputError
from service.tables import DataSpec, arranged, select_series, split_groups
from tests.support.tables import codes, read, select, times

EVERY = {"day": "1d", "week": "1w", "month": "1mo", "quarter": "1q", "year": "1y"}


def days(first, count, step=1):
    return [date.fromisoformat(first) + timedelta(step * day) for day in range(count)]


def csv(**columns):
    return pl.DataFrame(columns).write_csv().encode()


@pytest.mark.parametrize("period", EVERY)
def test_a_line_list_is_counted_in_calendar_periods(period):
    random, span = np.random.default_rng(1), days("2018-01-01", 2191)  # Monday to Sunday
    dates = [span[0], span[-1], *random.choice(span, 5000)]
    cases = pl.DataFrame({"day": dates, "kind": random.choice(["a", "b"], len(dates)), "age": 40})

    series = select(cases.write_csv().encode(), key="kind", tally=True, period=period)

    expected = cases.group_by(pl.col("day").dt.truncate(EVERY[period]), "kind").len()
    found = {
        (date.fromisoformat(time), name, count)
        for time, row in zip(times(series), series.values, strict=True)
        for name, count in zip(series.names, row, strict=True)
    }
    assert {each for each in found if each[2]} == set(expected.rows())
    assert set(np.diff(series.time.x)) == {1}


def test_a_group_has_zeros_up_to_the_last_case_of_any_or_to_the_day_asked_for():
    content = (
        "day,place / 2025-01-06,North / 2025-01-06,North / 2025-01-07,South / 2025-01-09,South"
    )

    def counts(**more):
        table, spec = arranged(read(content), DataSpec(tally=True, by="place", **more), "series")
        groups = split_groups(table, spec)
        return {name: select_series(rows, spec).values[:, 0].tolist() for name, rows in groups}

    assert counts() == {"North": [2, 0, 0, 0], "South": [0, 1, 0, 1]}
    assert counts(as_of="2025-01-10")["South"] == [0, 1, 0, 1, 0]


def test_cases_without_a_usable_date_or_label_are_left_out_and_named():
    dates = [str(day) for day in days("2025-01-06", 20)] * 10
    faults = {
        "day": ["2025-01", "2025-01-XX", "1925-01-08", dates[0]],
        "kind": ["a", "a", "a", None],
    }

    series = select(
        csv(day=dates + faults["day"], kind=["a"] * 200 + faults["kind"]), key="kind", tally=True
    )

    assert series.values[:, 0].tolist() == [10] * 20
    assert codes(series) == {"times_missing", "stray_times", "labels_missing"}


@pytest.mark.parametrize(
    ("system", "weeks"),
    [("iso", ["2025-01-13", "2025-01-20"]), ("cdc", ["2025-01-12", "2025-01-19"])],
)
def test_a_period_that_is_not_whole_is_left_out(system, weeks):
    series = select(csv(day=days("2025-01-08", 21), y=[1] * 21), period="week", week_system=system)

    assert (times(series), series.values[:, 0].tolist()) == (weeks, [7, 7])
    assert codes(series) == {"partial_period"}


def test_a_working_week_is_whole_on_friday():
    dates = [day for day in days("2025-01-06", 28) if day.weekday() < 5]
    series = select(csv(day=dates, y=[2] * 20), period="week")
    assert (series.values[:, 0].tolist(), codes(series)) == ([10] * 4, set())


def test_months_make_whole_quarters():
    series = select(csv(month=[f"2023-{m:02}" for m in range(1, 12)], y=[1] * 11), period="quarter")
    assert series.values[:, 0].tolist() == [3, 3, 3]


def test_periods_of_unlike_length_are_a_doubt():
    assert "uneven_periods" in codes(
        select(csv(day=days("2024-01-01", 52, 7), y=[5] * 52), period="month")
    )


def test_running_totals_and_their_whole_follow_the_period():
    total = np.arange(1, 29)
    content = csv(day=days("2025-01-06", 28), y=2 * total, whole=5 * total)

    series = select(content, period="week", cumulative=True, total="whole", last=2)

    assert series.names == ["y", "Other"]
    assert_array_equal(series.values, [[14, 21], [14, 21]])


def test_observations_are_pooled_by_period():
    dates = days("2025-01-01", 181) * 4
    content = csv(day=dates, stay=np.random.default_rng(0).normal(10, 1, len(dates)))

    result = trendsmith.fit(
        "density_trend", content, data={"sample": "stay", "period": "month"}, params={"lambda": 1}
    )

    assert sorted(set(result.table("trend")["time"])) == [f"2025-0{m}-01" for m in range(1, 7)]


def test_periods_need_dates():
    with pytest.raises(InputError, match="plain numbers"):
        select("t,y / 1,2 / 2,3", period="week")


def test_years_in_the_header_follow_where():
    content = "Country,Code,Indicator,2020,2021,2022 / Chad,TCD,a,1,2,3 / Chad,TCD,b,9,9,9"
    content += " / Peru,PER,a,4,5,6"
    series = select(content, where={"Indicator": "a"})

    assert (series.names, times(series)) == (["Chad", "Peru"], ["2020.0", "2021.0", "2022.0"])
    assert_array_equal(series.values.T, [[1, 2, 3], [4, 5, 6]])


def test_months_in_the_header_follow_their_years():
    content = "Year,Jan,Feb,Mar,J-M / 2024,1,2,3,2 / 2025,4,5,***,***"

    assert select(content).values[:, 0].tolist() == [1, 2, 3, 4, 5]
    assert times(select(content))[2:4] == ["2024-03-01", "2025-01-01"]
    assert "times_across" in codes(select(content, time="Year"))
    assert select(content, time="Year", across=False).names == ["Jan", "Feb", "Mar", "J-M"]


def test_columns_that_repeat_the_time_or_name_a_place_are_no_series():
    dates = days("2024-11-04", 14, 7)
    weeks = [day.isocalendar() for day in dates]
    columns = {"SE": [100 * w.year + w.week for w in weeks], "a": [w.year for w in weeks]}
    columns |= {"b": [w.week for w in weeks], "place_id": [7] * 14, "pop": [900] * 14}

    assert select(csv(start=dates, **columns, cases=range(45, 59))).names == ["cases"]


@pytest.mark.parametrize(
    "foot",
    [
        ' / "Symbols:" / E,use with caution /  / 1,"A note, or two." / "See <a href="x">it</a>"',
        '"A note that holds "quoted words" and follows at once"',
    ],
)
def test_notes_at_the_foot_never_bar_the_table(foot):
    assert select(f"year,y / 2020,1 / 2021,2 / 2022,3 / {foot}").values[:, 0].tolist() == [1, 2, 3]


def test_decimal_commas_do_not_pass_for_row_names():
    with pytest.raises(InputError, match="more cells than the header"):
        read("day,y / 1,1,5 / 2,1,7 / 3,2,5")

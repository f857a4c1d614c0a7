"""Each fault of the files that agencies publish, on a made-up miniature of it."""

from datetime import date

import pytest

import trendsmith
from tests.support.local import doubts, rows_by
from tests.support.shared import shared_file
from tests.support.tables import read
from trendsmith.errors import RefusedError

SAMPLES = {"time": "sampled", "key": "variant"}


def content(name):
    return shared_file(f"cases/files/{name}").read_bytes()


def fit(name, data=None, method="trend_filter", **read_options):
    params = {"lambda": 1} if method == "trend_filter" else {}
    return trendsmith.fit(method, content(name), data=data, params=params, read=read_options)


def observed(result):
    trend = result.to_polars("trend")
    return {name: rows["observed"].to_list() for (name,), rows in trend.group_by("series")}


def codes(result):
    return {warning["code"] for warning in result.warnings}


def steps(first, count, step=10):
    return [first + step * index for index in range(count)]


@pytest.mark.parametrize(
    ("name", "data", "options", "series", "values"),
    [
        (
            "year_by_week.csv",
            None,
            {},
            "value",
            [y + w for y in steps(100, 4, 100) for w in steps(1, 6, 1)],
        ),
        ("dates_in_header.csv", None, {}, "North", steps(10, 6, 2)),
        ("dates_in_header.csv", None, {"transpose": True}, "North", steps(10, 6, 2)),
        ("merged_header_transposed.xlsx", None, {"transpose": True}, "North", steps(11, 6, 1)),
        ("flags.tsv", None, {}, "North", steps(100, 8)),
        ("french_weeks.csv", None, {}, "cas", steps(100, 8)),
        ("comments_no_header.txt", None, {}, "column_4", steps(301, 10, 1)),
        ("footnote_quotes.csv", None, {}, "cases", steps(100, 8)),
        ("year_month_unnamed.csv", {"time": ["column_1", "column_2"]}, {}, "Nord", steps(100, 8)),
        ("nested.json", {"where": {"places": "North"}}, {}, "Maple", steps(9, 6, -1)),
        ("nested.json", None, {"member": "North"}, "Maple", steps(9, 6, -1)),
        ("packed.csv.gz", None, {}, "cases", steps(100, 8)),
        ("packed.zip", None, {}, "cases", steps(100, 8)),
        ("rownames.txt", None, {}, "cases", steps(100, 8)),
        ("stars.csv", None, {}, "level", [*steps(10, 5, 1), None, 16, 17, 18]),
        ("first_rows_shorthand.csv", None, {}, "Maple", [None, None, *steps(12, 10, 1)]),
    ],
)
def test_the_series_is_read(name, data, options, series, values):
    assert observed(fit(name, data, **options))[series] == values


@pytest.mark.parametrize(
    ("name", "header_row", "rows", "columns"),
    [
        ("first_rows_shorthand.csv", 1, 12, 3),
        ("first_rows_partial_dates.tsv", 1, 12, 4),
        ("comments_no_header.txt", None, 10, 4),
        ("codes_mixed.csv", 1, 24, 3),
        ("title_with_tab.txt", 3, 32, 3),
    ],
)
def test_the_table_is_found(name, header_row, rows, columns):
    table = read(content(name))
    assert (table.reading.header_row, table.rows, len(table.columns)) == (header_row, rows, columns)


@pytest.mark.parametrize("name", ["linelist_with_age.csv", "linelist_no_number.csv"])
def test_a_line_list_is_to_be_counted(name):
    for data in (SAMPLES, SAMPLES | {"duplicates": "sum"}):
        with pytest.raises(RefusedError, match=r"data\.tally") as refused:
            fit(name, data, "surveillance")
        assert "duplicates" not in refused.value.message

    counted = SAMPLES | {"tally": True}
    assert observed(fit(name, counted)) == {"Maple": [3] * 8, "Rowan": [1] * 8}
    parts = rows_by(fit(name, counted, "surveillance"), "parts", "part")
    assert parts["Maple"]["share"] == pytest.approx(0.75, abs=0.01)


@pytest.mark.parametrize(
    ("name", "data", "code"),
    [
        ("calendar_columns.csv", {"time": "Start"}, "columns_left_out"),
        ("long_no_key.tsv", None, "key_assumed"),
    ],
)
def test_only_the_parts_share_the_whole(name, data, code):
    result = fit(name, data, "surveillance")

    shares = {part: row["share"] for part, row in rows_by(result, "parts", "part").items()}
    assert shares == pytest.approx({"Maple": 0.38, "Rowan": 0.62}, abs=0.01)
    assert code in codes(result)


def test_weeks_packed_into_digits_run_over_new_year():
    result = fit("yearweek_digits.csv", {"time": "SE", "week_system": "cdc"})

    times = result.to_polars("trend")["time"]
    assert (times[0], len(times), set(times.diff().dt.total_days())) == (
        date(2023, 11, 19),
        10,
        {None, 7},
    )
    assert "0 turning points" in result.summary["text"]
    assert "rising by 10 per week" in result.summary["text"]


def test_a_series_that_has_ended_is_marked_and_not_told_of():
    result = fit("series_ends_early.csv")

    beyond = result.to_polars("trend").filter("extrapolated")
    assert (set(beyond["series"]), beyond["time"].min(), len(beyond)) == (
        {"stopped"},
        date(2025, 2, 10),
        7,
    )
    assert "stopped is" not in result.summary["text"]
    assert "2025-02-03" in doubts(result)["series_ended"]


@pytest.mark.parametrize("method", ["trend_filter", "compositional_trend"])
def test_blanks_at_an_end_make_no_turn(method):
    weeks = range(40)
    table = {"t": list(weeks)}
    for index, name in enumerate("abcd", start=1):
        table[name] = [100 * index + (week * week + 3 * index * week) % 7 + 0.5 for week in weeks]
    table["d"][25:] = [None] * 15

    result = trendsmith.fit(method, table)

    assert result.table("turning_points")["time"] == []
    assert "largest part is d" not in result.summary["text"]


def test_a_series_that_has_ended_raises_no_alert():
    result = fit("series_ends_early.csv", method="trendiness")

    assert result.summary["alerts"] == []
    assert "Ended: 'stopped'" in result.summary["text"]
    assert result.table("overview")["series"] == ["running"]


def test_an_assumed_week_system_is_named():
    data = {"time": ["YEAR", "WEEK"]}
    assumed = fit("weeks_no_system.csv", data)

    assert "week_system_assumed" in codes(assumed)
    assert assumed.provenance["data"]["week_system"] == "iso"
    assert not codes(fit("weeks_no_system.csv", data | {"week_system": "iso"}))


def test_a_code_is_named_and_its_remedy_works():
    assert "-99.99" in doubts(fit("sentinel.csv"))["missing_code"]
    assert "rising by 1 per week" in fit("sentinel.csv", missing=["-99.99"]).summary["text"]


def test_indented_labels_name_their_rows():
    result = fit("indented_labels_transposed.xlsx", {"time": "Week ended"}, transpose=True)
    assert observed(result) == {"Young": steps(30, 8, 1), "Old": [70] * 8}


@pytest.mark.parametrize("options", [{}, {"missing": ["2025-02-XX"]}])
def test_a_row_without_a_whole_time_is_left_out(options):
    result = fit("partial_dates.csv", **options)

    assert len(observed(result)["cases"]) == 8
    assert "Row 7" in doubts(result)["times_missing"]


def test_dropped_flags_are_noted():
    assert any("'140 p'" in warning["message"] for warning in fit("flags.tsv").warnings)


def test_rows_that_differ_in_a_code_are_to_be_kept_apart():
    doubt = doubts(fit("codes_mixed.csv"))["long_table_suspected"]

    assert all(word in doubt for word in ("'region'", "data.key", "data.by", "data.where"))
    assert observed(fit("codes_mixed.csv", {"key": "region"}))["2"] == steps(101, 6)


def test_a_week_under_the_old_year_makes_no_turn():
    file = shared_file("cases/answers/calendar_year.csv")
    result = trendsmith.fit("trend_filter", file, data={"time": ["year", "week"]})

    assert "Row 28" in doubts(result)["wrong_year"]
    assert result.table("turning_points")["time"] == []


def test_shares_that_fall_short_ask_for_their_rest():
    file = shared_file("cases/answers/short_sum.csv")

    assert (
        "adds_up_to" in doubts(trendsmith.fit("compositional_trend", file))["shares_do_not_add_up"]
    )
    mended = trendsmith.fit("compositional_trend", file, data={"adds_up_to": 1})
    assert mended.summary["latest"]["Cedar"]["share"] == pytest.approx(0.2, abs=0.02)

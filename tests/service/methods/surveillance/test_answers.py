"""Tables on which a verdict is easily and confidently wrong."""

import polars as pl
import pytest

from tests.support.local import doubts, fit, rows_by
from tests.support.shared import shared_file

DUTCH = "data/variants_netherlands_weekly.csv"
RIVM = {"time": "Date_of_statistics_week_start", "key": "Variant_code", "value": "Variant_cases"}


def verdict(name, data=None, **params):
    result = fit(
        "surveillance", name if "/" in name else f"cases/answers/{name}.csv", data, **params
    )
    return result, rows_by(result, "parts", "part")


def alerted(result):
    return [alert["part"] for alert in result.summary["alerts"] if alert["state"] != "ended"]


def test_samples_dated_next_year_do_not_hide_a_takeover():
    result, parts = verdict("future_year")

    assert (result.summary["time"], alerted(result)) == ("2025-05-19", ["Fern"])
    assert parts["Fern"]["share"] == pytest.approx(0.27, abs=0.02)
    assert "2026-01-05 (row 22)" in doubts(result)["stray_times"]
    assert max(result.table("trend")["time"]) == "2025-05-19"


def test_a_new_name_is_no_outbreak():
    result, _ = verdict("renamed")
    merged, parts = verdict("renamed", {"merge": {"Birch": ["Birch", "B.2"]}})

    assert alerted(result) == []
    assert all(word in doubts(result)["relabelled"] for word in ("'Birch'", "'B.2'", "data.merge"))
    assert (doubts(merged), parts["Birch"]["label"]) == ({}, "no clear change")


def test_a_part_that_vanishes_is_declining_and_named():
    result, parts = verdict("vanishes")

    assert parts["Birch"]["label"] == "declining" and parts["Birch"]["upper"] < 0.02
    assert "'Birch'" in doubts(result)["part_vanished"] and alerted(result) == []


def test_a_rise_of_the_unassigned_is_a_doubt_and_moves_no_other_part():
    result, parts = verdict("unassigned")

    assert alerted(result) == [] and parts["Alder"]["label"] == "no clear change"
    assert "'Unassigned'" in doubts(result)["unassigned_changing"]


@pytest.mark.parametrize(
    ("data", "params"),
    [
        ({"merge": {"Fern": ["Fern.*"]}}, {}),
        ({}, {"parents": "dotted"}),
        ({}, {"parents": {f"Fern.{number}": "Fern" for number in range(1, 26)}}),
    ],
)
def test_a_family_has_one_alert(data, params):
    result, parts = verdict("family", data, **params)

    assert (alerted(result), set(parts)) == (["Fern"], {"Alder", "Birch", "Fern"})
    assert parts["Fern"]["share"] == pytest.approx(0.2, abs=0.03)


def test_a_family_that_is_not_declared_is_a_doubt():
    result, _ = verdict("family")
    assert alerted(result) == [] and "data.merge" in doubts(result)["rare_parts_growing"]


def test_among_hundreds_of_parts_the_growing_one_is_found_and_all_have_curves():
    result, parts = verdict("rare_parts")
    trend = result.to_polars("trend")

    assert (alerted(result), doubts(result)) == (["Fern"], {})
    assert set(trend["series"]) == set(parts) and len(parts) == 201
    sums = trend.group_by("time").agg(pl.col("fitted").sum())["fitted"]
    assert sums.to_numpy() == pytest.approx(1)


def test_a_total_among_the_parts_is_left_out():
    result, parts = verdict("all_ages")
    assert "00+" not in parts and "'00+'" in doubts(result)["subtotal"]


def test_a_subtotal_of_some_parts_is_left_out_unless_it_is_asked_for():
    table = pl.read_csv(shared_file("cases/answers/future_year.csv")).head(20)
    table = table.with_columns(Trees=pl.col("Alder") + pl.col("Birch"))

    result = fit("surveillance", table, curves=False)
    asked = fit("surveillance", table, {"columns": table.columns[1:]}, curves=False)

    assert "sum of 'Alder', 'Birch'" in doubts(result)["subtotal"]
    assert "Trees" not in result.summary["labels"] and "Trees" in asked.summary["labels"]
    assert "counted twice" in doubts(asked)["subtotal"]


@pytest.mark.parametrize("params", [{}, {"sample_size": "Sample_size"}])
def test_a_column_of_sample_sizes_is_the_whole(params):
    name = "data/as-published/rivm_COVID-19_varianten_2021-10.csv"
    result, parts = verdict(name, RIVM | {"as_of": "2021-01-25"}, **params)

    assert alerted(result) == ["B.1.1.7"] and result.summary["latest_samples"] == 877
    assert parts["B.1.1.7"]["lower"] < 214 / 877 < parts["B.1.1.7"]["upper"] < 0.4


def test_a_total_that_the_parts_fall_short_of_is_a_doubt():
    table = pl.read_csv(shared_file("cases/answers/future_year.csv")).head(20)
    result = fit("surveillance", table.drop("Alder").with_columns(Total=500), curves=False)
    assert "data.total" in doubts(result)["whole_ignored"]


def test_two_samples_of_1621_have_a_narrow_band_everywhere():
    result, parts = verdict(DUTCH, {"as_of": "2021-12-20"})

    assert parts["BA.2"]["upper"] < 0.02
    assert result.to_polars("trend").filter(series="BA.2")["upper"].max() < 0.02
    assert "Delta is at 72%, down from 99.8% four weeks earlier" in result.summary["text"]


def test_the_largest_part_comes_with_an_interval_and_its_sample_in_both_methods():
    result, parts = verdict(DUTCH, curves=False)
    shares = fit("compositional_trend", DUTCH, zeros="sampling", **{"lambda": 11})

    assert parts["KP.3"]["lower"] < 40 / 87 < parts["KP.3"]["upper"]
    assert "%), from 87 samples in the last week" in result.summary["text"]
    assert ", between 33% and 65%, from 87 samples)" in shares.summary["text"]


def test_a_week_of_one_sample_says_so():
    roles = {"time": "yearweek", "key": "variant", "value": "value"}
    name = "data/as-published/ecdc_erviss_variants_belgium_rows.csv"
    result, _ = verdict(name, roles | {"where": {"indicator": "detections"}}, curves=False)
    assert "from 1 sample in the last week" in result.summary["text"]

"""What the trend filters say about turns, with default options, on real and on awkward tables."""

import json
from datetime import date

import numpy as np
import polars as pl
import pytest

from benchmarks import turns_marked, turns_scores, turns_simulation
from tests.support.local import doubts, fit, rows_by
from tests.support.shared import shared_file
from trendsmith.errors import RefusedError

DAYS = pl.date_range(date(2025, 1, 1), date(2025, 4, 30), eager=True).cast(pl.String).to_list()
TENT = np.interp(np.arange(120), [0, 60, 119], [0, 12, 0])


def turns(result):
    return result.to_polars("turning_points")


def last_piece(result, series):
    return result.to_polars("pieces").filter(series=series).row(-1, named=True)


def peaks(result):
    pieces = result.to_polars("pieces")
    return pieces.filter(pl.col("slope") < 0, pl.col("slope").shift() > 0)["start"].to_list()


@pytest.fixture(scope="module")
def marked():
    return json.loads(shared_file("data/replay/change_points.json").read_text())


def test_major_turns_agree_with_people_better_than_the_published_methods(marked):
    scores = turns_marked.scores(marked)

    assert np.all(np.array(scores["Major turns"]) >= [0.75, 0.70])
    assert scores["No change points"] == pytest.approx((0.68, 0.60), abs=0.005)  # as published


def test_the_scores_are_those_worked_out_by_hand():
    assert turns_scores.f1([[50], []], [48, 52]) == pytest.approx(2 * (2 / 3) / (2 / 3 + 1))
    assert turns_scores.covering([[50]], [25], 100) == pytest.approx((25 / 50 + 50 / 75) / 2)


@pytest.mark.parametrize("kind", ["series", "composition", "curves"])
def test_a_slice_of_the_simulation_with_a_fifth_of_the_rows_missing(kind):
    false, right, dates, slopes = turns_simulation.judge(
        getattr(turns_simulation, kind), "A season of 12", 0.2, 20
    )

    assert false <= 0.05 and min(right, dates, slopes) >= 0.9


def test_italys_first_wave_peaks_in_march_and_is_falling_at_the_end():
    result = fit("trend_filter", "data/italy_covid_90d.csv", {"columns": ["new_positives"]})
    [peak], text = peaks(result), result.summary["text"]

    assert date(2020, 3, 20) <= peak <= date(2020, 3, 23) and len(turns(result)) <= 4
    assert last_piece(result, "new_positives")["slope_upper"] < 0
    assert text.startswith("At 2020-05-23, new_positives is falling by ")
    assert "lambda" in doubts(result)["trend_follows_noise"]


def test_the_nile_has_one_step(marked):
    table = {"year": list(range(1871, 1971)), "flow": marked["nile"]["values"]}

    [turn] = turns(fit("trend_filter", table, {"time": "year"})).to_dicts()

    assert turn["time"] in (1898, 1899) and turn["kind"] == "step" and turn["major"]


@pytest.mark.parametrize("every", ["1d", "1w"])
def test_germanys_waves_of_2022_are_found(every):
    table = pl.read_csv(shared_file("data/covid_europe9_2020_2022.csv"), try_parse_dates=True)
    table = table.filter(pl.col("date").is_between(date(2022, 1, 3), date(2022, 12, 25)))
    totals = table.group_by_dynamic("date", every=every).agg(pl.col("Germany").sum())

    months = [peak.month for peak in peaks(fit("trend_filter", totals))]

    assert months[-3:] == [3, 7, 10] and len(months) <= 4


def test_the_fertility_curves_have_a_handful_of_turns_with_the_baby_boom_among_them():
    found = turns(fit("functional_trend", "data/fertility_australia_raw.csv"))

    assert 3 <= len(found) <= 7
    assert found.filter("major")["time"].is_between(1960, 1962).any()


def test_variants_that_come_and_go_have_no_season_and_the_newest_is_gaining():
    result = fit("compositional_trend", "data/variants_netherlands_weekly.csv", zeros="sampling")

    assert result.summary["seasons"] == [] and "Alpha is" not in result.summary["text"]
    assert last_piece(result, "XEC")["slope_lower"] > 0 > last_piece(result, "KP.3")["slope_upper"]


def test_low_weekends_are_no_turns():
    result = fit("trend_filter", "cases/answers/weekend.csv")

    assert turns(result).is_empty() and result.summary["seasons"] == ["weekly"]
    assert last_piece(result, "cases")["percent_change"] == pytest.approx(1, abs=0.1)
    assert "cases is rising" in result.summary["text"]


def test_a_moving_average_of_noise_has_no_turn_and_no_direction():
    result = fit("trend_filter", "cases/answers/moving_average.csv")

    assert turns(result).is_empty() and "no clear direction" in result.summary["text"]
    assert "moving average" in doubts(result)["correlated_noise"]


@pytest.mark.parametrize("joint", [True, False])
def test_a_small_series_keeps_its_turn_beside_a_large_one(joint):
    result = fit("trend_filter", "cases/answers/scales.csv", joint=joint)

    assert turns(result).select("time", "down").rows() == [(date(2025, 2, 5), "positivity")]
    assert last_piece(result, "positivity")["slope"] == pytest.approx(-0.005, abs=2e-4)
    assert "positivity is falling" in result.summary["text"]
    assert ("joint" in doubts(result).get("unlike_scales", "")) == joint


def test_a_fit_below_zero_is_a_doubt_that_names_the_remedy():
    plain = fit("trend_filter", "cases/answers/below_zero.csv", horizon=4)
    mended = fit("trend_filter", "cases/answers/below_zero.csv", horizon=4, loss="poisson")

    assert "poisson" in doubts(plain)["negative_fit"]
    assert mended.to_polars("trend")["fitted"].min() > 0 and "negative_fit" not in doubts(mended)


def test_testing_the_turns_changes_neither_the_fit_nor_its_knots():
    table = {"day": DAYS, "y": np.random.default_rng(0).normal(TENT).tolist()}
    tested, knots = (fit("trend_filter", table, turns=turns) for turns in ("tested", "knots"))
    fixed = fit("trend_filter", table, **{"lambda": 50})

    assert all(tested.table(name) == knots.table(name) for name in ("knots", "path"))
    assert tested.table("trend")["fitted"] == knots.table("trend")["fitted"]
    assert turns(knots).columns == turns(fixed).columns == ["time", "size", "up", "down"]
    assert "pieces" not in fixed.table_names and fixed.summary["turns"] is None


def test_a_growing_exposure_is_no_trend_in_the_rate():
    tests = np.round(1000 * np.exp(TENT / 6))
    cases = np.random.default_rng(1).poisson(0.1 * tests)
    table = {"day": DAYS, "cases": cases.tolist(), "tests": tests.tolist()}

    counts = fit("trend_filter", table, {"columns": ["cases"]})
    rates = fit("trend_filter", table, {"columns": ["cases"]}, exposure="tests")

    assert len(turns(counts)) == 1 and turns(rates).is_empty()
    assert last_piece(rates, "cases")["end_value"] == pytest.approx(0.1, rel=0.05)


def test_a_series_that_has_ended_has_no_present_direction():
    random = np.random.default_rng(2)
    old = [*random.normal(np.arange(70.0)).tolist(), *[None] * 50]
    result = fit("trend_filter", {"day": DAYS, "old": old, "new": random.normal(TENT).tolist()})

    assert result.summary["text"].startswith("At 2025-04-30, new is falling by ")
    assert "old is" not in result.summary["text"] and len(turns(result)) == 1


def test_a_share_that_peaked_with_no_turn_is_losing():
    logs = np.outer(np.arange(120), [0, 0.05, 0.12]) + np.array([0, -1, -7])
    shares = np.exp(logs) / np.exp(logs).sum(axis=1, keepdims=True)
    counts = np.random.default_rng(3).multinomial(5000, shares).T.tolist()
    table = {"day": DAYS, **dict(zip(["old", "middle", "new"], counts, strict=True))}

    result = fit("compositional_trend", table, zeros="sampling")

    assert turns(result).is_empty() and "middle is losing to the rest" in result.summary["text"]


@pytest.mark.parametrize("loss", ["squared", "multinomial"])
def test_one_sample_of_a_new_part_does_not_take_over_the_extrapolation(loss):
    counts = np.random.default_rng(4).poisson(100, (2, 30)).tolist()
    table = {"day": DAYS[:30], "a": counts[0], "b": counts[1], "new": [0] * 29 + [1]}

    result = fit("compositional_trend", table, zeros="sampling", loss=loss, horizon=20, rule="min")

    assert rows_by(result, "trend", "series")["new"]["fitted"] < 0.02


def test_a_graph_has_no_tested_turns():
    table, graph = {"node": list("abc"), "y": [1, 2, 3]}, [["a", "b"], ["b", "c"]]

    with pytest.raises(RefusedError, match="leave out turns"):
        fit("trend_filter", table, graph=graph, turns="tested")

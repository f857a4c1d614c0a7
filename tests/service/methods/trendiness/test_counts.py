"""What `trendiness` says of counts as they are really reported, with default options."""

from datetime import date, timedelta

import numpy as np
import pytest
from numpy.testing import assert_allclose

from benchmarks import counts_cuts, counts_replay
from service.methods.trendiness.examples import daily_cases
from tests.support.local import doubts, fit, rows_by
from tests.support.shared import shared_file

DAILY = {"preset": "daily_counts"}
JAPAN, EUROPE = "data/covid_japan_prefectures.csv", "data/covid_europe9_2020_2022.csv"
NORTH = daily_cases("North")


def answer(name, data=None, **params):
    return fit("trendiness", f"cases/answers/{name}.csv", data, **params)


def dated(values, days=None):
    days = range(len(values)) if days is None else days
    dates = [str(date(2025, 1, 6) + timedelta(int(day))) for day in days]
    return {"date": dates, "cases": np.asarray(values).tolist()}


def drawn(seed, rate, days=56):
    return np.random.default_rng(seed).poisson(300 * np.exp(rate * np.arange(days)))


def test_a_third_of_the_replay_beats_the_week_over_week_baseline():
    cuts = list(counts_cuts.cuts([shared_file(JAPAN), shared_file(EUROPE)]))
    rose, rules = (
        [cut.rose for cut in cuts[::3]],
        (counts_replay.chance_of_a_rise, counts_cuts.week_over_week),
    )

    ours, baseline = (counts_cuts.scores([*map(rule, cuts[::3])], rose) for rule in rules)

    assert len(cuts) == 645 and ours[0] < baseline[0]
    assert ours[2] >= 0.15 and ours[3] > baseline[3]


@pytest.mark.parametrize("noise", counts_replay.FLAT)
def test_flat_noise_is_seldom_sure(noise):
    assert counts_replay.share_sure(noise, 40) <= 0.05


def test_the_prefectures_and_belgium_go_the_way_of_their_weekly_totals():
    japan = rows_by(fit("trendiness", JAPAN), "latest", "series")
    belgium = fit("trendiness", EUROPE, {"columns": ["Belgium"], "as_of": "2020-10-12", "last": 90})

    assert all(japan[name]["label"].endswith("growing") for name in ("Fukushima", "Miyagi"))
    assert japan["Nagasaki"]["label"] == "too rare to judge"
    assert belgium.summary["label"] == "growing"


@pytest.mark.parametrize(
    ("name", "params", "rate", "code", "named"),
    [
        ("reporting_delay", DAILY, 0.02, "odd_last_values", "2025-02-27"),
        ("partial_week", {}, 0.05, "odd_last_values", "2025-06-30"),
        ("backlog_last_day", DAILY, -0.02, "odd_last_values", "2025-03-02"),
        ("negative_correction", {}, 0.02, "corrections", "2025-03-01"),
        ("sentinel", {}, -0.05, "missing_code", "-999999"),
    ],
)
def test_bad_last_values_are_named_and_leave_the_verdict(name, params, rate, code, named):
    result = answer(name, **params)

    assert result.summary["label"] == ("growing" if rate > 0 else "declining")
    assert result.summary["growth_rate"] == pytest.approx(rate, rel=0.3)
    assert named in doubts(result)[code] and result.table("outliers")["time"]


@pytest.mark.parametrize("seed", range(10))
def test_late_reports_and_dumps_never_reverse_the_verdict(seed):
    late, dumped = drawn(seed, 0.02), drawn(seed, -0.02)
    late[-4:], dumped[-1] = late[-4:] * [0.9, 0.75, 0.5, 0.2], 5 * dumped[-1]

    rising, falling = (fit("trendiness", dated(counts)) for counts in (late, dumped))

    assert rising.summary["tdi"] > 0.75 and falling.summary["tdi"] < 0.25
    assert "odd_last_values" in doubts(rising).keys() & doubts(falling).keys()
    assert not doubts(fit("trendiness", dated(drawn(seed, 0.02))))


def test_a_named_model_is_fitted_to_all_values_but_is_not_sure_of_an_odd_tail():
    result = answer("backlog_last_day", kernel="matern52", transform="log")

    assert (result.summary["likelihood"], result.summary["observations"]) == ("normal", 56)
    assert result.summary["label"] != "growing" and not result.summary["alerts"]
    assert "drop_last to 1" in doubts(result)["odd_last_values"]


def test_a_moving_average_of_noise_has_no_direction():
    result = answer("moving_average", **DAILY)

    assert result.summary["label"] == "not changing" and "moving_average" in doubts(result)


def test_running_totals_are_a_doubt_that_an_option_settles():
    plain, mended = (answer("cumulative", data, **DAILY) for data in (None, {"cumulative": True}))

    assert "data.cumulative" in doubts(plain)["running_total"] and not plain.summary["alerts"]
    assert mended.summary["growth_rate"] == pytest.approx(-0.03, abs=0.006)
    assert not doubts(mended) and not doubts(answer("cumulative", {"cumulative": False}))


@pytest.mark.parametrize("with_zeros", [False, True])
def test_a_change_from_daily_to_weekly_reports_is_no_rise(with_zeros):
    counts, days = drawn(0, 0, 70), np.arange(70)
    counts[42:] = np.kron(counts[42:].reshape(4, 7).sum(axis=1), np.arange(7) == 6)
    kept = (counts > 0) | with_zeros

    result = fit("trendiness", dated(counts[kept], days[kept]))

    assert result.summary["label"] == "not changing" and "interval_changed" in doubts(result)
    assert result.summary["fitted"] == pytest.approx(300, rel=0.1)


def test_slope_and_threshold_are_in_cases_unless_the_preset_asks_for_rates():
    plain, rates = (fit("trendiness", NORTH, **params).summary for params in ({}, DAILY))
    at_slope = fit("trendiness", NORTH, threshold=plain["slope"]).summary

    assert plain["slope"] == pytest.approx(rates["slope"] * rates["fitted"])
    assert (plain["tdi"], plain["growth_rate"]) == (rates["tdi"], rates["slope"])
    assert at_slope["tdi"] == pytest.approx(0.5)


def test_the_provenance_shows_what_the_data_settled_and_repeats_the_result():
    first = answer("partial_week")
    params = first.provenance["params"]

    assert (params["likelihood"], params["kernel"], params["screen"]) == (
        "counts",
        "matern52",
        True,
    )
    assert "likelihood_chosen" in [warning["code"] for warning in first.warnings]
    assert answer("partial_week", **params).summary == first.summary


def test_real_time_is_what_was_known_then():
    result = fit("trendiness", NORTH, realtime=True).table("realtime")
    then = fit("trendiness", NORTH, {"as_of": NORTH["date"][40]})

    assert_allclose(result["realtime_tdi"][40], then.summary["tdi"])


def test_only_a_sure_and_fast_enough_rise_is_an_alert():
    usual, strict = (fit("trendiness", daily_cases(), alert_growth=least) for least in (0, 0.5))

    assert [(each["series"], each["state"]) for each in usual.summary["alerts"]] == [
        ("North", "new")
    ]
    assert usual.table("overview")["series"] == ["North", "East", "South"]
    assert not strict.summary["alerts"]

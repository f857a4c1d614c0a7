"""Forecasts, pooling, kinds of calendar, and the states of alerts."""

from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
from scipy.special import expit

from service.methods.filtering.examples import variant_counts
from tests.support.local import doubts, fit, rows_by
from trendsmith.errors import RefusedError
from workers.local import run_locally

START, GROWTH = date(2025, 1, 6), 0.4
LONG = {"time": "day", "key": "variant", "value": "n"}


def takeover(days, size, half_on=147, seed=0):
    """Fern gains 0.4 a week on Alder. A row holds the samples of its day, in a long table."""
    days = np.asarray(days)
    size = np.broadcast_to(size, days.shape)
    fern = np.random.default_rng(seed).binomial(size, expit(GROWTH * (days - half_on) / 7))
    dates = [START + timedelta(int(day)) for day in days]
    wide = pl.DataFrame({"day": dates, "Alder": size - fern, "Fern": fern})
    return wide.unpivot(index="day", variable_name="variant", value_name="n").filter(
        pl.col("n") > 0
    )


def verdict(table, data=None, **params):
    return fit("surveillance", table, LONG | (data or {}), **{"curves": False, **params})


def states(summary):
    return [(alert["part"], alert["state"]) for alert in summary["alerts"]]


WEEKLY = takeover(range(0, 134, 7), 1000)


def test_the_current_share_is_one_figure_everywhere():
    result = fit("surveillance", variant_counts(), bootstrap=20)
    fern = rows_by(result, "parts", "part")["Fern"]
    now = result.to_polars("forecast").filter(ahead=0, series="Fern").row(0, named=True)
    last = result.to_polars("trend").filter(series="Fern").row(-1, named=True)

    for key, in_trend in (("share", "fitted"), ("lower", "lower"), ("upper", "upper")):
        assert fern[key] == now[key] == pytest.approx(last[in_trend], rel=1e-12)
    assert fern["share"] == result.summary["alerts"][0]["share"]
    assert fern["share"] == rows_by(result, "overview", "series")["Fern"]["value"]
    assert f"Fern is at {fern['share']:.0%}" in result.summary["text"] and not doubts(result)
    quick = fit("surveillance", variant_counts(), curves=False)
    assert quick.table("forecast") == result.table("forecast") and "trend" not in quick.table_names


def test_the_forecast_holds_the_truth_and_is_counted_from_as_of():
    result = verdict(WEEKLY, {"as_of": "2025-04-21"}, horizon=2, predict_at=["2025-05-19"])
    fern = result.to_polars("forecast").filter(series="Fern")

    assert fern["ahead"].to_list() == [0, 1, 2, 4]
    assert fern["time"].to_list() == [date(2025, 4, 21) + timedelta(7 * h) for h in (0, 1, 2, 4)]
    truth = expit(GROWTH * (fern["ahead"].to_numpy() - 6))
    assert (fern["lower"].to_numpy() < truth).all() and (truth < fern["upper"].to_numpy()).all()
    cut = verdict(WEEKLY.filter(pl.col("day") <= date(2025, 4, 21)), horizon=2)
    assert cut.table("parts") == result.table("parts")


def test_data_that_end_long_before_as_of_are_a_doubt_and_widen_the_band():
    fresh, stale = (verdict(WEEKLY, data) for data in ({}, {"as_of": "2025-06-09"}))
    then = fresh.to_polars("forecast").filter(series="Fern", ahead=3)
    now = rows_by(stale, "parts", "part")["Fern"]

    assert "no_recent_counts" in doubts(stale)
    assert now["upper"] - now["lower"] == pytest.approx((then["upper"] - then["lower"])[0], rel=0.2)


def test_fitness_is_against_the_reference():
    fitness = rows_by(verdict(WEEKLY, reference="fern"), "fitness", "part")

    assert fitness["Fern"]["advantage"] == 0
    assert fitness["Alder"]["lower"] < -GROWTH < fitness["Alder"]["upper"] < 0


def test_a_daily_table_whose_last_days_are_nearly_empty_is_judged_by_the_week():
    sizes = np.append(np.full(130, 60), [9, 3, 0, 1])
    result = verdict(takeover(range(134), sizes))
    fern = rows_by(result, "parts", "part")["Fern"]

    assert (result.summary["time_unit"], fern["alert"], doubts(result)) == ("week", True, {})
    assert fern["growth_lower"] < GROWTH < fern["growth_upper"]
    assert fern["lower"] < expit(GROWTH * (130 - 147) / 7) < fern["upper"]


def test_a_monthly_table_is_judged_by_the_month():
    fern = np.round(1000 * expit(0.5 * np.arange(-13, -1)))
    table = {"month": [f"2025-{m:02}" for m in range(1, 13)], "Fern": fern, "Alder": 1000 - fern}
    result = fit("surveillance", table, horizon=1)

    assert result.summary["time_unit"] == "month" and "next two months" in result.summary["text"]
    assert result.table("forecast")["time"][-1] == "2026-01-01"


def regions():
    tables = {f"big {n}": takeover(range(0, 134, 7), 500, seed=n) for n in range(4)}
    tables["small"] = takeover([112, 126, 133], 20)
    tables["broken"] = takeover([133], 8).with_columns(n=-pl.col("n"))
    return pl.concat(table.with_columns(place=pl.lit(name)) for name, table in tables.items())


def test_pooling_warns_a_region_that_cannot_be_judged_alone_and_a_bad_one_fails_alone():
    alone, pooled = (verdict(regions(), {"by": "place"}, pool=pool) for pool in (False, True))

    assert [group["group"] for group in alone.groups if group["error"]] == ["broken", "small"]
    assert "set pool to true" in alone.groups[-1]["error"]["detail"]
    assert [group["group"] for group in pooled.groups if group["error"]] == ["broken"]
    overview = pooled.to_polars("overview")
    assert overview["alert"].to_list() == [True] * 5 + [False] * 5
    assert pooled.summary["text"].startswith("Alerts in 5 of 6 groups: ")
    assert "small (Fern)" in pooled.summary["text"]
    assert pooled.provenance["params"]["min_count"] == 3


def test_pooled_groups_are_the_same_on_workers(api):
    table = regions().with_columns(pl.col("day").cast(str)).to_dict(as_series=False)
    served = api.fit("surveillance", LONG | {"table": table, "by": "place"}, pool=True, bootstrap=0)
    local = fit("surveillance", table, LONG | {"by": "place"}, pool=True, bootstrap=0)

    assert api.job(served)["shards_total"] > 2
    assert served["tables"] == local.tables


def test_a_note_says_when_pooling_would_help():
    table = takeover(range(0, 134, 7), 20).with_columns(place=pl.lit("small"))
    codes = [each["code"] for each in verdict(table, {"by": "place"}).warnings]
    assert "pooling_would_help" in codes


def test_outside_a_schedule_new_means_new_in_the_data_as_the_replay_shows():
    result = verdict(WEEKLY, replay=15)
    fern = result.to_polars("replay").filter(series="Fern")
    [first] = fern.filter("new")["time"]

    assert states(result.summary) == [("Fern", "continuing")]
    then = verdict(WEEKLY, {"as_of": first})
    assert states(then.summary) == [("Fern", "new")]
    assert fern.filter("new")["probability"][0] == then.summary["alerts"][0]["probability"]
    assert fern["rose"].to_list()[-6:] == [True, True, None, None, None, None]
    score = result.summary["replay"]
    assert (score["alerts"], score["false_alerts"]) == (1, 0) and score["brier"] < 0.1


@pytest.mark.parametrize(
    ("previous", "state"),
    [
        ({}, "new"),
        ({"time": "2025-05-12", "alerts": []}, "new"),
        ({"time": "2025-05-12", "alerts": [], "resting": {"Fern": "2025-04-28"}}, "continuing"),
        ({"time": "2025-05-12", "alerts": [], "resting": {"Fern": "2025-04-14"}}, "new"),
    ],
)
def test_on_a_schedule_an_alert_is_new_unless_a_run_has_lately_told_of_it(previous, state):
    table = WEEKLY.with_columns(pl.col("day").cast(str)).to_dict(as_series=False)
    job = {"method": "surveillance", "data": LONG | {"table": table}, "params": {"curves": False}}
    assert states(run_locally(job, previous=previous).summary.model_dump()) == [("Fern", state)]


@pytest.mark.parametrize(
    ("data", "params", "remedy"),
    [
        ({}, {"pool": True}, "data.by"),
        ({}, {"reference": "Ferm"}, "Did you mean 'Fern'"),
        ({}, {"parents": {"Fern": "Alder", "Alder": "Fern"}}, "its own ancestor"),
        ({"as_of": "2020-01-01"}, {}, "later time"),
        ({"as_of": "soon"}, {}, "YYYY-MM-DD"),
        ({"merge": {"All": ["Birch*"]}}, {}, "no series 'Birch\\*'"),
        ({"merge": {"A": ["Fern"], "B": ["F*"]}}, {}, "matches both"),
    ],
)
def test_what_cannot_be_done_is_refused_with_a_remedy(data, params, remedy):
    with pytest.raises(RefusedError, match=remedy):
        verdict(WEEKLY, data, **params)

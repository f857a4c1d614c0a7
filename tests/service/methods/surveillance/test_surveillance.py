import re
from base64 import b64decode
from pathlib import Path

import numpy as np
import pytest
from scipy.special import expit, softmax

from service.methods.style import INK, MUTED, colour
from tests.support.api import eventually, expect
from tests.support.filtering import codes, inline, matrix
from tests.support.plots import Plot, assert_drawn, assert_png, points
from tests.support.shared import shared_file
from workers.local import run_locally

EXAMPLES = Path(__file__).parents[4] / "examples"
QUICK = {"bootstrap": 0, "lambda": 30}


def drawn(log_rates, size=1000):
    """Counts of parts with these (parts, weeks) log rates."""
    shares = softmax(np.column_stack(np.broadcast_arrays(*log_rates)), axis=1)
    return np.random.default_rng(0).multinomial(size, shares).astype(float)


def rising(weeks=20):
    return drawn([0, 0.3 * (np.arange(weeks) - weeks - 3), -1])


def records(result, table):
    columns = result["tables"][table]
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def parts(result):
    return {part["part"]: part for part in records(result, "parts")}


def states(summary):
    return [(alert["part"], alert["state"]) for alert in summary["alerts"]]


def report(api, result, **query):
    response = api.get(f"/v1/jobs/{result['id']}/report.html", params=query)
    assert response.status_code == 200, response.text
    return response.text


@pytest.fixture(scope="module")
def demo(api):
    return api.fit("surveillance", {"dataset": api.upload(EXAMPLES / "variants.csv")["id"]})


def test_the_example_has_one_alert_with_the_share_and_growth_it_was_generated_with(demo):
    fern = parts(demo)["Fern"]

    assert states(demo["summary"]) == [("Fern", "continuing")]
    assert demo["summary"]["text"].startswith("Continuing alert: Fern is at ")
    assert fern["lower"] < expit(0.45 * (103 - 105)) < fern["upper"] < fern["lower"] + 0.2
    assert 0.1 < fern["growth_lower"] < 0.45 < fern["growth_upper"] < 0.8
    assert (fern["turned"], fern["last_turn"]) == ("appeared", "2025-10-13")


def test_every_part_has_a_label_and_the_rare_ones_no_figures(demo):
    gone = dict.fromkeys(["Aster", "Birch", "Cedar", "Dahlia"], "too rare to judge")
    assert demo["summary"]["labels"] == {"Fern": "growing", "Elder": "declining", **gone}
    assert {parts(demo)[name][key] for name in gone for key in ("growth", "probability")} == {None}


def test_the_swapped_week_of_the_example_is_suspect_and_is_no_turn(demo):
    [suspect] = records(demo, "outliers")
    birch = parts(demo)["Birch"]

    assert (suspect["time"], suspect["set_aside"]) == ("2025-03-03", True)
    assert demo["summary"]["suspect_times"] == ["2025-03-03"]
    assert birch["turned"] == "down" and birch["last_turn"] < "2024-08"
    [turn] = records(demo, "turning_points")  # the one that the table was generated with
    assert (turn["time"], turn["down"]) == ("2024-04-01", "Birch")
    assert matrix(demo, "observed")[61, 1] > 0.5 > 0.01 > matrix(demo)[61, 1]


def test_the_report_is_one_page_that_fetches_nothing(api, demo):
    page = report(api, demo)
    [source] = re.findall(r'(?:src|href)="([^"]*)"', page)

    assert_png(b64decode(source.removeprefix("data:image/png;base64,")), (9, 3.7), colour(4))
    assert not re.search(r"<script|<link|url\(|@import", page)
    assert demo["summary"]["alerts"][0]["text"] in page and "2025-03-03" in page


def test_the_plot_runs_on_into_the_forecast_and_marks_the_alert(api, demo):
    plot, tables = Plot(api, demo), demo["tables"]
    shares, ink = plot.panel("Shares"), colour(tables["trend"]["series"].index("Fern"))
    fern = points(tables["trend"], "time", "fitted", series="Fern")
    observed, alert = shares.marks("dots", ink)

    assert demo["summary"]["headline"] in plot.texts and "Fern" in shares.texts
    assert plot.panel("At ").texts[:2] == ["Fern  7.0% → 30%", "ALERT"]
    assert_drawn(
        (shares.mark("line", ink), fern[-26:]),
        (observed, points(tables["recent"], "time", "observed", series="Fern")),
        (shares.mark("dashed", ink), points(tables["forecast"], "time", "share", series="Fern")),
        (
            shares.marks("band", ink)[-1],
            points(tables["forecast"], "time", "lower", "upper", series="Fern"),
        ),
        (alert, fern[-1:]),
    )


def test_the_whole_history_marks_the_suspect_week_and_the_turn(api, demo):
    history, trend = Plot(api, demo).panel("The whole history"), demo["tables"]["trend"]
    [suspect], observed = records(demo, "outliers"), history.mark("dots", colour(0))
    ringed = points(trend, "time", "observed", series=suspect["part"], time=suspect["time"])

    assert_drawn(
        (observed, points(trend, "time", "observed", series="Aster")),
        (history.mark("dots", INK), ringed),
    )
    week = trend["time"].index("2024-04-01") // len(parts(demo))
    assert history.mark("dashed", MUTED).points[:, 0] == pytest.approx(observed.points[week, 0])


def test_a_change_of_course_is_dated_and_names_the_part_that_turned(api):
    week = np.arange(40)
    counts = drawn([0, 0.2 * np.abs(week - 25) - 3, -0.5], size=3000)
    result = api.fit("surveillance", inline(counts), bootstrap=0, turns="knots")
    turn = max(records(result, "turning_points"), key=lambda turn: turn["size"])

    assert abs(turn["time"] - 25) <= 1 and turn["up"] == "b"
    assert turn["time"] in result["tables"]["knots"]["time"]
    assert abs(parts(result)["b"]["last_turn"] - 25) <= 1
    assert "b picked up speed against a" in report(api, result)
    assert "turned upwards around 2" in result["summary"]["text"]


def test_the_report_does_not_call_a_slower_fall_a_gain(api):
    counts = drawn([0, np.interp(range(30), [0, 15, 29], [-5, 0, 1])], size=5000)
    page = report(api, api.fit("surveillance", inline(counts), bootstrap=0))
    assert "the advance of b on a slowed" in page and "a picked up" not in page


def test_constant_shares_have_no_alert_and_say_so(api):
    result = api.fit("surveillance", inline(drawn([np.zeros(30), 1, -1])), **QUICK)
    assert result["summary"]["alerts"] == []
    assert result["summary"]["text"].startswith("No alerts")


@pytest.mark.parametrize("stricter", [{"alert_growth": 0.4}, {"alert_share": 0.5}])
def test_a_stricter_threshold_withholds_the_alert_but_not_the_label(api, stricter):
    summary = api.fit("surveillance", inline(rising()), **QUICK, **stricter)["summary"]
    assert (summary["alerts"], summary["labels"]["b"]) == ([], "growing")


def test_a_break_in_the_latest_counts_is_kept_and_pointed_out(api):
    counts = drawn([np.zeros(20), -2, -1])
    counts[-1, 1] *= 10
    result = api.fit("surveillance", inline(counts), **QUICK)

    assert [
        (row["time"], row["part"], row["set_aside"]) for row in records(result, "outliers")
    ] == [(19, "b", False)]
    assert "Check them before acting" in result["summary"]["text"]
    assert "Check them before acting" in report(api, result)


def test_zeros_that_are_gaps_do_not_make_a_part_decline(api):
    counts = drawn([np.zeros(20), 0, 0])
    counts[-3:, 0] = 0
    as_gaps = api.fit("surveillance", inline(counts), zeros="missing", **QUICK)

    assert parts(as_gaps)["a"]["share"] == pytest.approx(1 / 3, abs=0.03)
    assert "declining" not in as_gaps["summary"]["labels"].values()
    assert not as_gaps["summary"]["alerts"] and "missing_cells" in codes(as_gaps)


def test_a_part_that_is_no_longer_reported_is_not_judged(api):
    counts = rising()
    counts[-5:, 1] = np.nan
    result = api.fit("surveillance", inline(counts), **QUICK)
    assert result["summary"]["labels"]["b"] == "not reported"
    assert "parts_not_reported" in codes(result)


def test_the_verdict_is_for_the_last_time_with_counts(api):
    result = api.fit("surveillance", inline(np.vstack([rising(), np.zeros((2, 3))])), **QUICK)
    assert (result["summary"]["time"], states(result["summary"])) == (19, [("b", "continuing")])
    assert "no_recent_counts" in codes(result)


def test_rows_that_share_a_time_count_as_their_sum(api):
    counts = rising()
    halves = np.vstack([counts // 2, counts - counts // 2])
    whole = api.fit("surveillance", inline(counts), **QUICK)
    split = api.fit("surveillance", inline(halves, np.tile(range(20), 2)), **QUICK)
    for column in ("growth", "growth_lower", "share"):
        assert parts(split)["b"][column] == pytest.approx(parts(whole)["b"][column], rel=1e-3)


def test_growth_is_per_unit_of_time_in_the_table_and_per_step_in_words(api):
    result = api.fit("surveillance", inline(rising(), 2020 + np.arange(20) / 52), bootstrap=0)
    weekly = api.fit("surveillance", inline(rising()), **QUICK)
    growth = parts(result)["b"]["growth"]

    assert growth == pytest.approx(52 * parts(weekly)["b"]["growth"], rel=1e-3)
    assert f"by {np.expm1(growth / 52):.0%} per time step" in result["summary"]["text"]


def test_a_part_with_every_sample_is_dominant_and_not_rare(api):
    result = api.fit("surveillance", inline(np.tile([200, 0], (12, 1))))
    assert result["summary"]["labels"] == {"a": "dominant", "b": "too rare to judge"}
    plot = Plot(api, result)
    assert plot.panel("At 11").texts[1:4:2] == ["dominant", "too rare to judge"]
    shares = [np.c_[range(12), np.full(12, share)] for share in (1, 0)]
    lines = [plot.panel("Share").mark("line", colour(part)) for part in (0, 1)]
    assert_drawn(*zip(lines, shares, strict=True))


@pytest.mark.parametrize(
    ("values", "params", "remedy"),
    [
        (rising(2), {}, "at least 6 times"),
        (rising(5), {}, "at least 6 times"),
        (rising() / 1000, {}, "sample_size"),
        (rising() - 1, {}, "zeros to 'missing'"),
        (rising(), {"bootstrap": 5}, "at least 20"),
    ],
)
def test_what_cannot_be_judged_is_refused_with_a_remedy(api, values, params, remedy):
    assert remedy in api.refusal("surveillance", inline(values), **params)


def test_each_group_has_its_own_verdict_and_report_in_which_names_stay_text(api):
    counts = np.vstack([rising(), drawn([np.zeros(20), 0, 0])])
    names, regions = ["a", "<script>{{ 7 * 7 }}", "$x_$"], ["<i>North"] * 20 + ["South"] * 20
    data = inline(counts, np.tile(range(20), 2), names, region=regions) | {"by": "region"}
    result = api.fit("surveillance", data, **QUICK)
    page = report(api, result, group="<i>North")

    assert [states(group["summary"]) for group in result["groups"]] == [
        [(names[1], "continuing")],
        [],
    ]
    assert "&lt;script&gt;{{ 7 * 7 }}" in page and "&lt;i&gt;North" in page
    assert "<script" not in page and "<i>" not in page


def test_a_schedule_marks_alerts_new_continuing_and_ended_and_sends_only_the_new(user, receiver):
    week = np.arange(60)
    waves = [np.interp(week, [0, 20, 60], [-6, 0, -8]), np.interp(week, [25, 50], [-6, 1])]
    counts = drawn([0, *waves], size=2000).astype(int)

    def upload(weeks):
        lines = [",".join(map(str, [t, *row])) for t, row in enumerate(counts[:weeks])]
        user.upload("\n".join(["week,a,b,c", *lines]).encode(), "weekly")

    upload(15)
    job = {"method": "surveillance", "data": {"dataset": "weekly", "time": "week"}, "params": QUICK}
    schedule = expect(user.post("/v1/schedules", json={"cron": "0 0 1 1 *", "job": job}), 201)
    webhook = {"url": receiver.url, "events": ["alerts.new"], "schedule_id": schedule["id"]}
    address = f"/v1/webhooks/{expect(user.post('/v1/webhooks', json=webhook), 201)['id']}"
    runs = []
    for weeks in (15, 17, 44, 46):
        upload(weeks)
        started = expect(user.post(f"/v1/schedules/{schedule['id']}/run"), 202)
        runs.append(user.result(started)["summary"])

    assert [states(run) for run in runs] == [
        [("b", "new")],
        [("b", "continuing")],
        [("c", "new"), ("b", "ended")],
        [("c", "continuing")],
    ]
    assert runs[1]["alerts"][0]["raised"] == 14
    assert "Alert ended: b" in runs[2]["text"]
    assert len(user.items(f"{address}/deliveries")) == 2
    eventually(lambda: len(receiver.calls) == 2)
    sent = sorted(states(message["data"]) for message in receiver.messages())
    assert sent == [[("b", "new")], [("c", "new")]]


def test_a_schedule_stored_by_the_first_release_goes_on_alerting(api, receiver):
    stored = {"zeros": "sampling", "sample_size": None, "alert_probability": 0.9999}
    stored |= {"alert_growth": 0.1, "alert_share": 0, "min_count": 10, "window": 12}
    stored |= {"lambda": None, "bootstrap": 100, "seed": 0}
    api.upload(EXAMPLES / "variants.csv", "old")
    job = {"method": "surveillance", "data": {"dataset": "old"}, "params": stored}
    schedule = expect(api.post("/v1/schedules", json={"cron": "0 0 1 1 *", "job": job}), 201)
    webhook = {"url": receiver.url, "events": ["alerts.new"], "schedule_id": schedule["id"]}
    expect(api.post("/v1/webhooks", json=webhook), 201)

    result = api.result(expect(api.post(f"/v1/schedules/{schedule['id']}/run"), 202))

    assert states(result["summary"]) == [("Fern", "new")]
    assert "former_alert_probability" in codes(result)
    assert eventually(receiver.messages)[0]["data"]["alerts"][0]["part"] == "Fern"


def test_an_alert_ends_when_its_part_leaves_the_table_and_one_that_ended_can_be_new_again():
    previous = {"alerts": [{"part": "gone", "state": "new"}, {"part": "b", "state": "ended"}]}
    request = {"method": "surveillance", "data": inline(rising()), "params": QUICK}
    summary = run_locally(request, previous=previous).summary
    assert states(summary.model_dump()) == [("b", "new"), ("gone", "ended")]


def test_sharding_changes_no_figure():
    request = {"method": "surveillance", "data": inline(rising(12)), "params": {"bootstrap": 20}}
    whole, sharded = run_locally(request), run_locally(request, sharded=True)
    assert whole.summary == sharded.summary
    assert all(table.equals(sharded.tables[name]) for name, table in whole.tables.items())


def test_the_dutch_counts_up_to_christmas_2021_warn_of_omicron(api):
    lines = shared_file("data/variants_netherlands_weekly.csv").read_bytes().splitlines()
    dataset = api.upload(b"\n".join(lines[:57]))
    summary = api.fit("surveillance", {"dataset": dataset["id"]}, **QUICK)["summary"]

    assert (summary["time"], states(summary)) == ("2021-12-20", [("BA.1", "continuing")])
    assert (summary["labels"]["Delta"], summary["suspect_times"]) == ("declining", [])

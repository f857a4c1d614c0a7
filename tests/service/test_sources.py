"""Schedules that fetch their files, and data that have not moved on."""

import socket
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta

import polars as pl
import pytest

from service.coverage import Coverage
from service.errors import InputError
from service.schedules.sources import download
from service.settings import Settings
from tests.support.api import eventually, expect
from tests.support.jobs import fall_due, regions_csv
from tests.support.outside import FileServer

LOOPBACK = Settings(webhook_allowed_networks="127.0.0.1", max_upload_bytes=5000)


@pytest.fixture
def files():
    with FileServer(regions_csv(30)) as serving:
        yield serving


def create(user, receiver, **options):
    job = {"method": "trendiness", "data": {"dataset": "weekly", "time": "week"}}
    schedule = expect(
        user.post("/v1/schedules", json={"cron": "0 0 1 1 *", "job": job, **options}), 201
    )
    events = ["schedule.refused", "schedule.stale"]
    expect(user.post("/v1/webhooks", json={"url": receiver.url, "events": events}), 201)
    return f"/v1/schedules/{schedule['id']}"


def run_now(user, schedule):
    return user.result(expect(user.post(f"{schedule}/run"), 202))


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ({"status": 503}, "status 503"),
        ({"claimed": 2**40}, "over the limit"),
        ({"claimed": 10_000}, "did not arrive whole"),
        ({"content": b"<html>Down for maintenance</html>\n<p>"}, "was not kept"),
    ],
)
def test_a_source_at_fault_is_told_once_and_loses_nothing(
    probe_server, user, receiver, files, fault, words
):
    schedule = create(user, receiver, source_url=f"{files.url}/weekly.csv")
    good = run_now(user, schedule)
    vars(files).update({"content": regions_csv(31), **fault})

    run = fall_due(probe_server, user, schedule)
    by_hand = expect(user.post(f"{schedule}/run"), 422)

    assert (run["outcome"], words in run["detail"], by_hand["detail"]) == (
        "refused",
        True,
        run["detail"],
    )
    [webhook] = user.items("/v1/webhooks")
    assert [each["event"] for each in user.items(f"/v1/webhooks/{webhook['id']}/deliveries")] == [
        "schedule.refused"
    ]
    latest = expect(user.get(f"{schedule}/latest"))
    assert (latest["job_id"], len(user.items("/v1/datasets"))) == (good["id"], 1)
    assert latest["summary"]["text"].startswith("The last run could not start.")
    vars(files).update(content=regions_csv(31), status=200, claimed=None)
    assert run_now(user, schedule)["coverage"]["last"] == "2024-07-29"
    assert expect(user.get(schedule))["trouble"] is None


def test_a_file_that_ends_where_the_last_did_is_no_all_clear(user, receiver):
    user.upload(regions_csv(30), "weekly")
    schedule = create(user, receiver)
    fresh = run_now(user, schedule)
    user.upload(regions_csv(30).replace(b",100,", b",101,"), "weekly")

    stale = run_now(user, schedule)

    assert stale["warnings"][0]["code"] == "stale_data"
    assert stale["warnings"][1:] == fresh["warnings"]
    assert stale["summary"]["text"].startswith("No new data: they still end at 2024-07-22")
    assert user.items(f"{schedule}/runs")[0]["headline"].startswith("No new data")
    assert "No new data" in user.get(f"/v1/jobs/{stale['id']}/report.html").text.partition("<h1")[0]
    assert [each["type"] for each in eventually(receiver.messages)] == ["schedule.stale"]


@pytest.mark.parametrize(
    ("ended", "arrived", "between_runs", "is_stale"),
    [(10, 3, 1, False), (14, 6.99, 7, True), (14, 7.5, 0.25, False), (16, 9, 0.25, True),
     (90, 0, 1, True)],
)  # fmt: skip
def test_weekly_data_may_rest_for_a_week(ended, arrived, between_runs, is_stale):
    now = datetime(2030, 6, 1, tzinfo=UTC)
    last, since = str(now.date() - timedelta(ended)), now - timedelta(arrived)
    coverage = Coverage(rows=9, last=last, step_days=7, since=since)
    assert coverage.is_stale(now, timedelta(between_runs)) == is_stale


def test_a_skipped_run_flags_the_latest_report_and_so_does_a_long_pause(
    probe_server, user, receiver
):
    user.upload(regions_csv(30), "weekly")
    schedule = create(user, receiver, skip_unchanged=True)
    job = run_now(user, schedule)
    expect(user.patch(schedule, json={"paused": True}))
    assert expect(user.get(f"{schedule}/latest"))["summary"] == job["summary"]
    probe_server.sql("UPDATE jobs SET created_at = '2020-01-01' WHERE id = %s", job["id"])
    assert "is paused" in user.get(f"{schedule}/latest/report.html").text.partition("<h1")[0]
    expect(user.patch(schedule, json={"paused": False}))

    assert fall_due(probe_server, user, schedule)["outcome"] == "skipped_unchanged"

    assert expect(user.get(f"{schedule}/latest"))["warnings"][0]["code"] == "stale_data"
    assert "No new data" in user.get(f"{schedule}/latest/report.html").text.partition("<h1")[0]


def test_regions_that_stop_or_fail_are_told_of_and_are_no_all_clear(user, receiver):
    def upload(weeks, kept=True):
        table = pl.read_csv(regions_csv(weeks)).unpivot(index="week", variable_name="region")
        user.upload(table.filter(kept).write_csv().encode(), "weekly")

    upload(35)
    job = {"method": "trendiness", "data": {"dataset": "weekly", "time": "week", "by": "region"}}
    schedule = create(user, receiver, job=job)
    run_now(user, schedule)
    region, week = pl.col("region"), pl.col("week")
    upload(
        40,
        ((region != "South") | (week < "2024-08-27"))
        & ((region != "North") | (week < "2024-01-09")),
    )

    result = run_now(user, schedule)

    board = expect(user.get(f"/v1/jobs/{result['id']}/board"))
    assert (board["rows"][-1]["group"], board["rows"][-1]["label"]) == ("South", "no recent data")
    assert board["changes"] == "Since the last run, no longer judged, after an alert: North."
    assert "'South' at 2024-08-26" in result["summary"]["text"]
    [message] = eventually(receiver.messages)
    assert message["data"]["text"].endswith("are not now: 'North', 'South'.")


def test_two_schedules_share_a_source_and_read_it_as_its_first_version_was(user, receiver, files):
    files.content = regions_csv(30).replace(b",100,", b",-1,")
    user.upload(files.content, "weekly", missing="-1")
    schedules = [create(user, receiver, source_url=files.url) for _ in range(2)]
    files.content = regions_csv(31).replace(b",100,", b",-1,")

    results = [run_now(user, schedule) for schedule in 2 * schedules]

    assert (len(user.items("/v1/datasets")), files.answered) == (2, [200, 200, 304, 304])
    assert -1 not in results[0]["tables"]["trend"]["observed"]


def test_a_source_that_hangs_holds_up_none_of_its_owners_other_work(user, receiver):
    user.upload(regions_csv(30), "weekly")
    with socket.create_server(("127.0.0.1", 0)) as silent, ThreadPoolExecutor(1) as pool:
        schedule = create(user, receiver, source_url=f"http://127.0.0.1:{silent.getsockname()[1]}")
        running = pool.submit(user.post, f"{schedule}/run")
        with silent.accept()[0]:
            assert user.upload(regions_csv(31), "other")["rows"] == 31
            assert not running.done()
        expect(running.result(), 422)


def test_every_redirect_passes_the_address_guard(files):
    addresses = {"files.test": ["127.0.0.1"], "inside.test": ["10.0.0.7"]}
    url = f"http://files.test:{files.server_port}/moved"

    with download(url, {}, LOOPBACK, addresses.get).file as file:
        assert file.tell() == len(files.content)
    for files.location, words in [
        ("http://inside.test/", "private"),
        ("file:///a", "less secure"),
        ("/moved", "too often"),
    ]:
        with pytest.raises(InputError, match=words):
            download(url, {}, LOOPBACK, addresses.get)


def test_a_source_needs_a_permitted_address_and_a_named_dataset(user, receiver, files):
    dataset = user.upload(regions_csv(30), "weekly")
    schedule = create(user, receiver, source_url=files.url)
    by_id = {"method": "trendiness", "data": {"dataset": dataset["id"]}}

    assert (
        expect(user.patch(schedule, json={"source_url": "http://intranet.test/"}), 422)["field"]
        == "source_url"
    )
    assert "name" in expect(user.patch(schedule, json={"job": by_id}), 422)["detail"]
    assert expect(user.patch(schedule, json={"source_url": ""}))["source_url"] is None

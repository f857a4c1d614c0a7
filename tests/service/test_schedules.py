from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from service.schedules.calendar import latest_slot, next_slot
from tests.support.api import eventually, expect
from tests.support.jobs import fall_due

YEARLY = "0 0 1 1 *"


def create(user, cron=YEARLY, params=None, **options):
    if not user.items("/v1/datasets"):
        user.upload(b"y\n1\n2\n", "daily")
    job = {"method": "probe", "data": {"dataset": "daily"}, "params": params or {}}
    schedule = expect(user.post("/v1/schedules", json={"cron": cron, "job": job, **options}), 201)
    return f"/v1/schedules/{schedule['id']}"


def finish(user, run):
    return user.wait(user.job({"id": run["job_id"]}))


def test_each_run_fits_the_newest_version_unless_nothing_has_changed(probe_server, user):
    schedule = create(user, skip_unchanged=True)
    assert "/run" in expect(user.get(f"{schedule}/latest"), 404)["detail"]

    finish(user, fall_due(probe_server, user, schedule))
    user.upload(b"y\n1\n2\n", "daily")
    repeated = fall_due(probe_server, user, schedule)
    user.upload(b"y\n1\n2\n4\n", "daily")
    changed = finish(user, fall_due(probe_server, user, schedule))

    latest = expect(user.get(f"{schedule}/latest"))
    assert repeated["outcome"] == "skipped_unchanged"
    assert (latest["job_id"], latest["summary"]["total"]) == (changed["id"], 7)


def test_downtime_is_made_up_for_once_at_the_latest_slot(probe_server, user):
    schedule = create(user)
    run = fall_due(probe_server, user, schedule, "5 years")

    year = datetime.now(UTC).year
    assert run["due_at"] == f"{year}-01-01T00:00:00Z"
    assert expect(user.get(schedule))["next_run_at"] == f"{year + 1}-01-01T00:00:00Z"
    assert len(user.items("/v1/jobs")) == 1


def test_runs_never_overlap(probe_server, user):
    schedule = create(user, params={"shards": 32, "seconds": 0.5})
    job = expect(user.post(f"{schedule}/run"), 202)

    assert fall_due(probe_server, user, schedule)["outcome"] == "skipped_overlap"
    assert job["id"] in expect(user.post(f"{schedule}/run"), 409)["detail"]
    expect(user.post(f"/v1/jobs/{job['id']}/cancel"))


def test_a_paused_schedule_has_no_next_run_but_can_be_run_by_hand(user):
    schedule = create(user, timezone="Asia/Tokyo")

    assert expect(user.patch(schedule, json={"paused": True}))["next_run_at"] is None
    assert user.result(expect(user.post(f"{schedule}/run"), 202))["summary"]["total"] == 3
    resumed = expect(user.patch(schedule, json={"paused": False}))
    assert resumed["next_run_at"].endswith("-12-31T15:00:00Z")

    expect(user.delete(schedule), 204)
    assert [job["schedule_id"] for job in user.items("/v1/jobs")] == [None]


def test_unfit_data_fail_the_run_and_leave_the_latest_result(probe_server, user):
    schedule = create(user)
    good = finish(user, fall_due(probe_server, user, schedule))
    user.upload(b"z\n1\n2\n", "daily")
    bad = finish(user, fall_due(probe_server, user, schedule))
    for dataset in user.items("/v1/datasets"):
        expect(user.delete(f"/v1/datasets/{dataset['id']}"), 204)
    absent = fall_due(probe_server, user, schedule)

    assert (bad["status"], bad["error"]["code"]) == ("failed", "invalid_input")
    assert (absent["outcome"], "no dataset 'daily'" in absent["detail"]) == ("refused", True)
    assert expect(user.get(f"{schedule}/latest"))["job_id"] == good["id"]


@pytest.mark.parametrize("damage", ["job = '{}'", "timezone = 'Nowhere/Land'", None])
def test_a_run_that_cannot_start_is_told_and_fails_alone(probe_server, user, receiver, damage):
    broken, neighbour = create(user, name="weekly"), probe_server.new_user()
    expect(
        user.post("/v1/webhooks", json={"url": receiver.url, "events": ["schedule.refused"]}), 201
    )
    if damage:
        probe_server.sql(f"UPDATE schedules SET {damage} WHERE id = %s", broken.rpartition("/")[2])
    else:
        expect(user.delete(f"/v1/datasets/{user.items('/v1/datasets')[0]['id']}"), 204)

    run = fall_due(probe_server, user, broken)

    assert fall_due(probe_server, neighbour, create(neighbour))["outcome"] == "started"
    [message] = eventually(receiver.messages)
    assert (run["outcome"], message["type"]) == ("refused", "schedule.refused")
    assert (message["data"]["name"], message["data"]["text"]) == ("weekly", run["detail"])
    assert "trendsmith_schedules_refused 0.0" not in user.get("/metrics").text
    expect(user.delete(broken), 204)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"cron": "daily"}, "five fields"),
        ({"cron": "61 * * * *"}, "minute"),
        ({"cron": "0 0 30 2 *"}, "day"),
        ({"timezone": "../etc/passwd"}, "IANA"),
        ({"job": {"method": "probe", "data": {"table": {"y": [1]}}}}, "upload the table"),
        ({"job": {"method": "probe", "data": {"dataset": "absent"}}}, "no dataset"),
    ],
)
def test_a_bad_schedule_is_refused_with_the_remedy(user, change, words):
    assert words in expect(user.patch(create(user), json=change), 422)["detail"]


@pytest.mark.parametrize("start", [datetime(2031, 3, 28), datetime(2031, 10, 24)])
def test_the_next_slot_is_daily_at_any_minute_around_a_clock_change(start):
    berlin, start = ZoneInfo("Europe/Berlin"), start.replace(tzinfo=UTC)
    moments = [start + timedelta(minutes=10 * step) for step in range(4 * 144)]
    slots = sorted({next_slot("30 2 * * *", "Europe/Berlin", now) for now in moments})

    assert [(slot.astimezone(berlin).date() - start.date()).days for slot in slots] == [*range(5)]
    for now in moments[12:]:
        expected = max(slot for slot in slots if slot <= now)
        assert latest_slot("30 2 * * *", "Europe/Berlin", slots[0], now) == expected

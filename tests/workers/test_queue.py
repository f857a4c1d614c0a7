"""The queue, with real workers, short leases and a method whose cost the test chooses."""

from datetime import datetime
from itertools import pairwise

import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.support.api import ENDED, eventually, expect
from tests.support.jobs import NUMBERS, running_probe
from tests.support.server import kill_tree


@pytest.fixture(autouse=True)
def two_idle_workers(probe_server):
    eventually(lambda: probe_server.sql("SELECT count(*) FROM shards") == [(0,)])
    eventually(lambda: len(probe_server.pool()) == 2, 120)


def metrics(user):
    families = text_string_to_metric_families(user.get("/metrics").text)
    samples = (sample for family in families for sample in family.samples)
    return {(sample.name, *sorted(sample.labels.values())): sample.value for sample in samples}


def test_shards_run_side_by_side_and_progress_never_falls(user):
    job, progress = user.submit("probe", NUMBERS, shards=6, seconds=0.5), []
    while (job := user.job(job))["status"] not in ENDED:
        progress.append(job["progress"])

    summary = user.result(job)["summary"]
    spans = sorted(zip(summary["starts"], summary["ends"], strict=True))
    assert any(later[0] < earlier[1] for earlier, later in pairwise(spans))
    assert progress == sorted(progress)
    assert len(set(progress)) > 2
    assert job["shards_done"] == job["shards_total"] == 1 + 6 + 1


def test_ten_seconds_in_compiled_code_outlast_a_two_second_lease(user):
    job = user.wait(user.submit("probe", NUMBERS, seconds=10))
    assert (job["status"], job["shards_done"], job["shards_retried"]) == ("succeeded", 1, 0)


def test_jobs_finish_though_the_broker_is_killed_twice(probe_server, user):
    jobs = [user.submit("probe", NUMBERS, seconds=0.2) for _ in range(20)]
    for _ in range(2):
        broker = probe_server.child("broker")
        broker.kill()
        jobs.append(user.submit("probe", NUMBERS))  # accepted while the broker is away
        eventually(lambda broker=broker: probe_server.child("broker") != broker)

    assert [user.result(job)["summary"]["total"] for job in jobs] == [6] * 22


def test_a_job_whose_worker_is_killed_in_its_last_shard_ends_once(probe_server, user, receiver):
    webhook = expect(user.post("/v1/webhooks", json={"url": receiver.url}), 201)
    job = user.submit("probe", NUMBERS, shards=3, seconds=2)
    last = "SELECT array_agg(status ORDER BY id) FROM shards WHERE stage = 1"
    eventually(lambda: probe_server.sql(last) == [(["done", "done", "running"],)])

    kill_tree(probe_server.child("worker"))

    assert len(user.result(job)["summary"]["starts"]) == 3
    assert user.job(job)["shards_retried"] == 1
    assert len(user.items(f"/v1/webhooks/{webhook['id']}/deliveries")) == 1


def test_a_second_user_gets_the_next_free_slot_behind_200_shards(probe_server, user):
    crowd = [user.submit("probe", NUMBERS, seconds=0.7) for _ in range(220)]
    other = probe_server.new_user()
    assert metrics(user)["trendsmith_shards_queued",] > 150
    assert metrics(user)["trendsmith_oldest_shard_age_seconds",] > 0

    job = other.wait(other.submit("probe", NUMBERS))

    overtaking = "SELECT count(*) FROM jobs WHERE started_at > %s AND started_at < %s"
    [(count,)] = probe_server.sql(overtaking, job["created_at"], job["started_at"])
    for each in reversed(crowd):
        user.post(each["links"]["cancel"])
    assert count <= 2  # claims that were under way, one a worker


def test_cancelling_frees_the_only_slot_even_inside_compiled_code(probe_server, user):
    blocker = running_probe(user, seconds=200)
    long = running_probe(user, seconds=200)

    assert expect(user.post(long["links"]["cancel"]))["status"] == "cancelled"
    tiny = user.wait(user.submit("probe", NUMBERS), seconds=60)

    assert (tiny["status"], user.job(blocker)["status"]) == ("succeeded", "running")
    assert "still running" in expect(user.get(blocker["links"]["result"]), 409)["detail"]
    assert "cancelled" in expect(user.get(long["links"]["result"]), 409)["detail"]
    expect(user.delete(blocker["links"]["self"]), 204)
    assert not [line for line in probe_server.log() if "exitcode 155" in str(line)]


def test_a_job_is_stopped_at_its_time_limit(user):
    params = {"shards": 32, "seconds": 0.5}
    request = {"method": "probe", "data": NUMBERS, "params": params, "time_limit": 1}
    job = user.wait(expect(user.post("/v1/jobs", json=request), 202))

    started, finished = (datetime.fromisoformat(job[t]) for t in ("started_at", "finished_at"))
    assert job["error"]["code"] == "time_limit"
    assert (finished - started).total_seconds() >= 1


def test_waiting_behind_another_user_is_not_counted_against_the_time_limit(probe_server, user):
    params = {"shards": 4, "seconds": 0.5}
    request = {"method": "probe", "data": NUMBERS, "params": params, "time_limit": 4}
    other = probe_server.new_user()
    job = expect(user.post("/v1/jobs", json=request), 202)
    eventually(lambda: user.job(job)["started_at"])
    for blocker in [probe_server.new_user(), other]:
        blocker.submit("probe", NUMBERS, seconds=5)

    job = user.wait(job)

    started, finished = (datetime.fromisoformat(job[t]) for t in ("started_at", "finished_at"))
    assert (job["status"], (finished - started).total_seconds() > 4) == ("succeeded", True)


def test_a_shards_large_output_is_kept_in_parts(user):
    numbers = 3 * 2**20 + 5
    job = user.submit("probe", NUMBERS, shards=2, ballast=8 * numbers)
    assert user.result(job)["summary"]["total"] == 6 + numbers * (numbers - 1)


def test_a_shard_that_kills_its_process_fails_at_the_third_attempt(user):
    job = user.wait(user.submit("probe", NUMBERS, mishap="crash"))
    assert (job["error"]["code"], job["shards_retried"]) == ("worker_lost", 2)


def test_a_bug_fails_its_job_at_once_and_is_logged_but_not_shown(probe_server, user):
    job = user.wait(user.submit("probe", NUMBERS, mishap="bug"))

    assert (job["error"]["code"], job["shards_retried"]) == ("internal_error", 0)
    assert "secret" not in job["error"]["detail"]
    lines = [line for line in probe_server.log() if line.get("job_id") == job["id"]]
    assert any("ZeroDivisionError" in line.get("exception", "") for line in lines)


def test_a_job_planned_by_another_release_starts_over(probe_server, user):
    job = user.submit("probe", NUMBERS, shards=6, seconds=0.3)
    older = "UPDATE jobs SET release = '0.0' WHERE id = %s AND release IS NOT NULL RETURNING id"
    eventually(lambda: probe_server.sql(older, job["id"]))

    assert len(user.result(job)["summary"]["starts"]) == 6
    assert user.job(job)["shards_total"] > 1 + 6 + 1


def test_sigterm_lets_a_running_shard_finish(probe_server, user):
    job, worker = running_probe(user, seconds=3), probe_server.child("worker")

    worker.terminate()

    job = user.wait(job)
    assert (job["status"], job["shards_retried"]) == ("succeeded", 0)
    eventually(lambda: probe_server.child("worker") != worker)


def test_metrics_count_durations_by_method_and_never_fall(user):
    count = ("trendsmith_job_duration_seconds_count", "probe", "succeeded")
    seconds = ("trendsmith_job_duration_seconds_sum", "probe", "succeeded")
    before = metrics(user)

    expect(user.delete(f"/v1/jobs/{user.fit('probe', NUMBERS, seconds=0.3)['id']}"), 204)

    after = metrics(user)
    assert after[count] == before[count] + 1
    assert after[seconds] >= before[seconds] + 0.3
    assert after["trendsmith_job_duration_seconds_count", "excess", "failed"] == 0
    assert (
        after["trendsmith_http_requests_total", "2xx"]
        > before["trendsmith_http_requests_total", "2xx"]
    )
    assert after["trendsmith_http_request_duration_seconds_count", "/v1/jobs/{job_id}"] > 0
    assert after["trendsmith_database_bytes",] > after["trendsmith_stored_bytes",]
    assert (after["trendsmith_broker_up",], after["trendsmith_shards_queued",]) == (1, 0)
    eventually(lambda: metrics(user)["trendsmith_workers",] == 2)

"""Keys that are limited, one user's own quotas, and removing a user."""

import json
from http.client import HTTPConnection

from tests.support.api import eventually, expect
from tests.support.jobs import LINE_CSV, NUMBERS, running_probe

JOB = {"method": "probe", "data": NUMBERS}


def test_a_read_only_key_sees_all_and_changes_nothing(probe_server, user):
    job, reader = user.fit("probe", NUMBERS), probe_server.new_user(user.name, read_only=True)

    assert reader.get(f"/v1/jobs/{job['id']}/result").ok
    assert expect(reader.get("/v1/usage"))["key_read_only"] is True
    for refused in (reader.post("/v1/jobs", json=JOB), reader.delete(f"/v1/jobs/{job['id']}")):
        assert expect(refused, 403)["code"] == "forbidden"


def test_a_key_expires_and_its_last_use_is_listed(probe_server, user):
    made = probe_server.command("keys", "create", "--user", user.name, "--expires=2", "--read-only")
    user.key = made.stdout.strip()
    assert expect(user.get("/v1/usage"))["key_expires_at"]

    listed = json.loads(probe_server.command("keys", "list", "--json").stdout)
    unused, used = (key for key in listed if key["user"] == user.name)
    probe_server.sql("UPDATE api_keys SET expires_at = now() WHERE id = %s", used["id"])

    assert (unused["last_used_at"], used["read_only"]) == (None, True)
    assert used["last_used_at"] > used["created_at"]
    assert "expired" in expect(user.get("/v1/usage"), 401)["detail"]


def test_one_users_quotas_bind_that_user_alone(probe_server, user):
    limits = ("queued_jobs=1", "running_shards=1", "requests_per_minute=240")
    assert probe_server.command("users", "quota", user.name, *limits).returncode == 0
    dataset, job = (
        user.upload(LINE_CSV, "line"),
        user.submit("probe", NUMBERS, shards=32, seconds=0.2),
    )
    running = "SELECT count(*) FROM shards WHERE job_id = %s AND status = 'running' AND stage = 1"
    eventually(lambda: probe_server.sql(running, job["id"]) == [(1,)])

    usage = expect(user.get("/v1/usage"))
    assert (usage["user"], usage["limits"]["queued_jobs"]) == (user.name, 1)
    assert usage["used"]["running_shards"] <= usage["used"]["queued_jobs"] == 1
    assert usage["used"]["stored_bytes"] > dataset["stored_bytes"]
    assert expect(user.post("/v1/jobs", json=JOB), 429)["code"] == "quota_exceeded"
    expect(user.delete(job["links"]["self"]), 204)
    refused = next(r for r in (user.get("/v1/usage") for _ in range(1000)) if not r.ok)
    assert (expect(refused, 429)["code"], refused.headers["Retry-After"]) == ("rate_limited", "1")
    assert expect(probe_server.new_user().get("/v1/usage"))["limits"]["queued_jobs"] == 1000


def test_a_user_is_removed_with_all_that_they_own(probe_server, user, receiver):
    user.upload(LINE_CSV, "line")
    schedule = {"cron": "0 0 1 1 *", "job": {"method": "probe", "data": {"dataset": "line"}}}
    expect(user.post("/v1/schedules", json=schedule), 201)
    expect(user.post("/v1/webhooks", json={"url": receiver.url}), 201)
    other = probe_server.new_user()
    kept, _ = other.fit("probe", NUMBERS), user.fit("probe", NUMBERS)
    running_probe(user, shards=32, seconds=1)

    assert "--yes" in probe_server.command("users", "remove", user.name).stderr
    assert probe_server.command("users", "remove", user.name, "--yes").returncode == 0

    expect(user.get("/v1/jobs"), 401)  # and foreign keys see to it that nothing of theirs is left
    assert probe_server.sql("SELECT id FROM users WHERE name = %s", user.name) == []
    assert other.result(other.job(kept)) == kept


def test_head_allow_and_a_second_prefer_header_follow_the_rfcs(user):
    head = user.request("HEAD", "/healthz")
    assert (head.status_code, head.content) == (200, b"")
    assert user.request("PUT", "/v1/jobs").headers["Allow"] == "GET, HEAD, POST"

    connection, body = HTTPConnection(user.url.removeprefix("http://")), json.dumps(JOB).encode()
    connection.putrequest("POST", "/v1/jobs")
    connection.putheader("Authorization", f"Bearer {user.key}")
    connection.putheader("Content-Length", len(body))
    for preference in ("handling=lenient", "wait=60"):
        connection.putheader("Prefer", preference)
    connection.endheaders(body)
    assert json.load(connection.getresponse())["status"] == "succeeded"
    connection.close()

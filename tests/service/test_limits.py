"""A deployment with tight limits."""

import io
import lzma
import re
import socket
from contextlib import suppress
from http.client import HTTPConnection
from itertools import pairwise

import pytest

from tests.support.api import eventually, expect
from tests.support.jobs import LINE, NUMBERS, line_job
from tests.support.server import QUICK_QUEUE, serving

LIMITS = {
    "max_queued_jobs": 3,
    "max_running_shards": 1,
    "max_stored_bytes": 300_000,
    "max_upload_bytes": 2**20,
    "max_json_bytes": 2**19,
    "max_cells": 50_000,
    "max_groups": 5,
    "max_schedules": 1,
    "max_job_memory_bytes": 300 * 2**20,
    "max_helper_memory_bytes": 450 * 2**20,
    "max_request_seconds": 15,
    "stall_seconds": 1,
    "public_url": "https://intranet.test/trends",
}


@pytest.fixture(scope="module")
def strict(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("strict"), probe=True, **QUICK_QUEUE, **LIMITS) as server:
        server.await_workers()
        yield server


@pytest.fixture
def user(strict):
    return strict.new_user()


def column(rows):
    return b"y\n" + b"1\n" * rows


def test_a_full_queue_answers_429_to_that_user_alone(strict, user):
    dataset = user.upload(column(2), "small")
    jobs = [user.submit("probe", {"dataset": "small"}, shards=32, seconds=0.3) for _ in range(3)]

    refused = user.post("/v1/jobs", json={"method": "probe", "data": NUMBERS})

    assert (refused.status_code, int(refused.headers["Retry-After"]) > 0) == (429, True)
    assert strict.new_user().fit("probe", NUMBERS)["summary"]["total"] == 6
    assert "Unfinished" in expect(user.delete(f"/v1/datasets/{dataset['id']}"), 409)["detail"]
    for job in jobs:
        expect(user.delete(job["links"]["self"]), 204)
    assert user.fit("probe", NUMBERS)["summary"]["total"] == 6


def test_a_capped_user_runs_one_shard_at_a_time_on_two_workers(user):
    summary = user.fit("probe", NUMBERS, shards=5, seconds=0.1)["summary"]
    spans = sorted(zip(summary["starts"], summary["ends"], strict=True))
    assert all(earlier[1] <= later[0] for earlier, later in pairwise(spans))


def test_full_storage_answers_429_until_something_is_deleted(user):
    first = user.upload(column(15_000), "a")
    refused = user.post("/v1/datasets?name=b", data=column(15_000))

    assert "Delete" in expect(refused, 429)["detail"]
    assert len(user.items("/v1/datasets")) == 1
    expect(user.delete(f"/v1/datasets/{first['id']}"), 204)
    assert user.upload(column(15_000), "b")["rows"] == 15_000


@pytest.mark.parametrize("path", ["/v1/datasets", "/v1/jobs"])
def test_an_oversized_body_is_refused_before_it_is_sent(user, path):
    connection = HTTPConnection(user.url.removeprefix("http://"), timeout=30)
    headers = {"Authorization": f"Bearer {user.key}", "Content-Length": str(10**12)}
    connection.request("POST", path, headers=headers)
    assert connection.getresponse().status == 413
    connection.close()


def test_a_body_of_unstated_length_is_held_to_the_limit(user):
    chunks = iter(io.BytesIO((b"1" * 1023 + b"\n") * 1030))
    assert "1 MiB" in expect(user.post("/v1/datasets", data=chunks), 413)["detail"]


def test_cells_groups_memory_and_schedules_have_limits(user):
    table = {"y": [1] * 6, "g": list("abcdef")}
    by_six = {"method": "probe", "data": {"table": table, "by": "g"}}
    wide = {"t": list(range(2000)), **{f"y{n}": [n] * 2000 for n in range(20)}}
    costly = line_job(table=wide) | {"params": {"bootstrap": 5000}}
    user.upload(column(2), "small")
    schedule = {"cron": "0 0 1 1 *", "job": {"method": "probe", "data": {"dataset": "small"}}}

    assert "cells" in expect(user.post("/v1/datasets", data=column(60_000)), 413)["detail"]
    assert "6 groups" in expect(user.post("/v1/jobs", json=by_six), 413)["detail"]
    assert "GiB of memory" in expect(user.post("/v1/jobs", json=costly), 413)["detail"]
    assert [user.post("/v1/schedules", json=schedule).status_code for _ in "12"] == [201, 429]


def test_a_job_that_cannot_end_within_the_limits_is_refused_at_once(user):
    def refusal(api, request):
        return expect(api.post("/v1/jobs", json=request), 413)["detail"]

    def in_groups(count, horizon):
        table = {name: column * count for name, column in LINE.items()}
        table["g"] = [f"g{n}" for n in range(count) for _ in LINE["t"]]
        table |= {f"y{n}": table["y"] for n in range(7)}
        return line_job(table=table, by="g") | {"params": {"lambda": 1, "horizon": horizon}}

    endless = {"method": "probe", "data": NUMBERS, "params": {"claimed_seconds": 4000}}
    assert "the limit is 3600 s" in refusal(user, endless)
    assert "Split the job with data.where" in refusal(user, in_groups(5, 100_000))
    assert "all that you may store" in refusal(user, in_groups(5, 10_000))


def test_a_job_that_runs_out_of_memory_fails_alone(strict, user):
    neighbour = strict.new_user()
    harmless = neighbour.submit("probe", NUMBERS, shards=4, seconds=0.2)

    hoarder = user.wait(user.submit("probe", NUMBERS, mishap="hoard"))

    assert (hoarder["error"]["code"], hoarder["shards_retried"]) == ("out_of_memory", 0)
    assert neighbour.result(harmless)["summary"]["total"] == 6


def test_an_old_job_expires_but_a_schedules_latest_result_stays(strict, user):
    user.upload(column(2), "small")
    body = {"cron": "0 0 1 1 *", "job": {"method": "probe", "data": {"dataset": "small"}}}
    schedule = expect(user.post("/v1/schedules", json=body), 201)
    superseded, latest = (
        user.result(expect(user.post(f"/v1/schedules/{schedule['id']}/run"), 202)) for _ in "12"
    )
    old, recent = (user.fit("probe", NUMBERS) for _ in "12")

    ids = [job["id"] for job in (superseded, latest, old)]
    strict.sql("UPDATE jobs SET finished_at = now() - '31 days'::interval WHERE id = ANY(%s)", ids)
    eventually(lambda: len(user.items("/v1/jobs")) == 2)

    statuses = [user.get(f"/v1/jobs/{job['id']}/result").status_code for job in (superseded, old)]
    assert statuses == [410, 410]
    assert [job["id"] for job in user.items("/v1/jobs")] == [recent["id"], latest["id"]]
    assert strict.sql("SELECT job_id::text FROM results WHERE job_id = ANY(%s)", ids) == [(ids[1],)]


def test_a_file_that_outgrows_the_helpers_memory_is_refused_and_the_next_is_read(user):
    packed = lzma.compress(bytes(2**25), preset=0) * 30
    assert "MAX_HELPER_MEMORY" in expect(user.post("/v1/datasets", data=packed), 413)["detail"]
    assert user.upload(column(2))["rows"] == 2


@pytest.mark.parametrize(
    ("sent", "answer"),
    [
        ("", b""),
        ("GET /healthz HTTP/1.1\r\nHost: ", b""),
        (
            "POST /v1/datasets HTTP/1.1\r\nAuthorization: Bearer KEY\r\nContent-Length: 9\r\n\r\ny",
            b"HTTP/1.1 408",
        ),
    ],
)
def test_a_silent_connection_is_closed(user, sent, answer):
    received = b""
    with socket.create_connection(("127.0.0.1", user.url.rpartition(":")[2]), 30) as link:
        link.sendall(sent.replace("KEY", user.key).encode())
        with suppress(ConnectionResetError):
            received = link.makefile("rb").read()
    assert received[:12] == answer


def test_a_download_that_is_not_read_is_cut_off(strict, user):
    strict.sql(
        "UPDATE users SET quotas = %s WHERE name = %s", '{"max_stored_bytes": 1e9}', user.name
    )
    request = line_job(table={"t": [1, 2, 3], "n" * 400: [1, 2, 4]})
    request["params"]["horizon"] = 60_000
    job = user.result(expect(user.post("/v1/jobs", json=request), 202))
    path, api = f"/v1/jobs/{job['id']}/tables/trend.json", strict.child("api")
    with socket.create_connection(("127.0.0.1", user.url.rpartition(":")[2]), 30) as link:
        link.sendall(f"GET {path} HTTP/1.1\r\nAuthorization: Bearer {user.key}\r\n\r\n".encode())
        assert link.recv(12) == b"HTTP/1.1 200"
        ours = link.getsockname()
        eventually(lambda: ours not in [each.raddr for each in api.net_connections()], 20)


def test_below_a_proxys_path_every_link_has_it(user):
    for prefix in ("", "/trends"):  # some proxies strip it
        response = user.post(f"{prefix}/v1/jobs", json={"method": "probe", "data": NUMBERS})
        job = expect(response, 202)
        assert (
            response.headers["Location"] == job["links"]["self"] == f"/trends/v1/jobs/{job['id']}"
        )
        assert user.get(user.result(job)["table_links"]["values"]["href"]).ok
        assets = re.findall(
            r"""(?:src=|href=|url: )['"]([^'"]+)""", user.get(f"{prefix}/docs").text
        )
        assert assets
        assert all(asset.startswith("/trends/") and user.get(asset).ok for asset in assets)
    assert '="/' not in user.get("/trends/").text

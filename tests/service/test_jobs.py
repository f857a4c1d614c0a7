import hashlib
import json
from concurrent.futures import ThreadPoolExecutor
from uuid import uuid4

import pytest

from tests.support.api import eventually, expect
from tests.support.jobs import LINE, LINE_CSV, line_job


def test_a_job_is_accepted_located_and_finished(api):
    response = api.post("/v1/jobs", json=line_job())
    job = expect(response, 202)
    assert (job["status"], response.headers["Location"]) == ("queued", job["links"]["self"])

    ended = api.wait(job)

    assert (ended["status"], ended["progress"], ended["shards_total"]) == ("succeeded", 1, 1)
    assert ended["created_at"] <= ended["started_at"] <= ended["finished_at"]
    assert api.result(job)["tables"]["trend"]["fitted"] == pytest.approx(LINE["y"])
    assert all(api.get(link).ok for link in ended["links"].values())


def test_prefer_wait_answers_200_with_the_ended_job(api):
    api.result(expect(api.post("/v1/jobs", json=line_job()), 202))  # compiles, if need be
    response = api.post("/v1/jobs", json=line_job(), headers={"Prefer": "respond-async, wait=60"})
    assert expect(response, 200)["status"] == "succeeded"


def test_twin_requests_with_one_idempotency_key_make_one_job(server):
    api = server.new_user()

    def post(_):
        return expect(api.post("/v1/jobs", json=line_job(), headers={"Idempotency-Key": "k"}), 202)

    with ThreadPoolExecutor(8) as pool:
        ids = {job["id"] for job in pool.map(post, range(8))}

    assert ids == {job["id"] for job in api.items("/v1/jobs")}
    assert len(ids) == 1


def test_an_idempotency_key_is_bound_to_its_user_and_its_request(server, api):
    headers = {"Idempotency-Key": str(uuid4())}
    expect(api.post("/v1/jobs", json=line_job(dataset="absent"), headers=headers), 422)
    mine = expect(api.post("/v1/jobs", json=line_job(), headers=headers), 202)
    theirs = expect(server.new_user().post("/v1/jobs", json=line_job(), headers=headers), 202)
    changed = api.post("/v1/jobs", json=line_job() | {"time_limit": 9}, headers=headers)

    assert mine["id"] != theirs["id"]
    assert "new key" in expect(changed, 422)["detail"]


@pytest.mark.parametrize(
    ("body", "field", "words"),
    [
        (b'{"method": ', None, "not valid JSON at line 1"),
        (b'{"method": NaN}', None, "null for a missing value"),
        (b"[" * 100_000, None, "nested"),
        (b'{"method": "a\\u0000"}', None, "NUL"),
        (b"[]", None, "The body"),
        ({"method": "trend"}, None, "trend_filter"),
        (line_job() | {"parms": {}}, "parms", "no such field"),
        (line_job() | {"params": {"order": 9}}, "params.order", "less than or equal to 3"),
        (line_job() | {"params": {"lamda": 1}}, "params.lamda", "Did you mean `lambda`?"),
        (line_job() | {"params": {"graph": ["ab"]}}, "params.graph.0", "a list. Pairs of"),
        (line_job() | {"params": {"graph": [["a"]]}}, "params.graph.0.1", "required"),
        (line_job() | {"params": {"exposure": {"y": 0}}}, "params.exposure.y", "than 0"),
        (line_job(table=LINE, time=3), "data.time", "must be text or a list"),
        (line_job(table=LINE, count="y"), "data.count", "data.columns"),
        (line_job(table=LINE, value="y", columns=["z"]), "data", "set `key`"),
        (line_job() | {"data": {}}, "data", "`dataset`"),
        (line_job() | {"time_limit": 1e9}, "time_limit", "at most 3600"),
        (line_job(dataset="absent"), "data.dataset", "Upload it"),
        (line_job(table=LINE, columns=["z"]), "data.columns", "y"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_a_bad_request_is_a_problem_document_that_names_the_place(api, body, field, words):
    response = api.post("/v1/jobs", data=body if isinstance(body, bytes) else json.dumps(body))
    problem = expect(response, 422)
    assert response.headers["Content-Type"] == "application/problem+json"
    assert (problem["status"], problem.get("field")) == (422, field)
    assert words in problem["detail"]


def test_pages_hold_every_job_once_while_jobs_come_and_go(server):
    api = server.new_user()
    ids = [expect(api.post("/v1/jobs", json=line_job()), 202)["id"] for _ in range(5)]

    first = expect(api.get("/v1/jobs", params={"limit": 3}))
    expect(api.delete(f"/v1/jobs/{ids[2]}"), 204)
    expect(api.post("/v1/jobs", json=line_job()), 202)
    second = expect(api.get("/v1/jobs", params={"limit": 3, "cursor": first["next_cursor"]}))

    assert [job["id"] for job in first["items"] + second["items"]] == ids[::-1]
    assert second["next_cursor"] is None
    assert (
        api.items("/v1/jobs", method="trendiness") == api.items("/v1/jobs", status="failed") == []
    )


def test_a_finished_job_cannot_be_cancelled(api):
    job = api.wait(expect(api.post("/v1/jobs", json=line_job()), 202))
    assert "already succeeded" in expect(api.post(f"/v1/jobs/{job['id']}/cancel"), 409)["detail"]


def test_a_name_means_its_newest_version_and_old_versions_stay(api):
    old = api.upload(LINE_CSV, "line")
    new = api.upload(LINE_CSV + b"12,27\n", "line")

    by_name, by_id = (
        api.result(expect(api.post("/v1/jobs", json=line_job(dataset=reference)), 202))
        for reference in ("line", old["id"])
    )

    assert [(d["version"], d["rows"]) for d in (old, new)] == [(1, 12), (2, 13)]
    assert [len(r["tables"]["trend"]["time"]) for r in (by_id, by_name)] == [12, 13]
    assert by_id["provenance"]["data_sha256"] == hashlib.sha256(LINE_CSV).hexdigest()
    assert expect(api.get(f"/v1/datasets/{old['id']}")) == old
    assert old["preview"]["y"] == LINE["y"][:10]


def test_a_multipart_upload_reads_like_a_raw_one(api):
    uploaded = expect(api.post("/v1/datasets", files={"file": ("a.csv", LINE_CSV)}), 201)
    stray = api.post("/v1/datasets", files={"file": ("a.csv", LINE_CSV)}, data={"name": "a"})

    assert uploaded["sha256"] == api.upload(LINE_CSV)["sha256"]
    assert "?name=" in expect(stray, 422)["detail"]


def test_a_result_outlives_its_dataset_and_deleting_both_frees_every_byte(server):
    api = server.new_user()
    dataset = api.upload(LINE_CSV, "'; DROP TABLE jobs; --")
    results = [
        api.result(expect(api.post("/v1/jobs", json=job), 202))
        for job in (line_job(dataset=dataset["name"]), line_job())
    ]
    [(owner,)] = server.sql("SELECT user_id FROM datasets WHERE id = %s", dataset["id"])

    expect(api.delete(f"/v1/datasets/{dataset['id']}"), 204)
    assert api.result(api.job(results[0])) == results[0]
    for result in results:
        expect(api.delete(f"/v1/jobs/{result['id']}"), 204)

    assert server.sql("SELECT stored_bytes FROM storage WHERE user_id = %s", owner) == [(0,)]
    assert server.sql("SELECT id FROM datasets WHERE user_id = %s", owner) == []
    expect(api.get(f"/v1/jobs/{results[0]['id']}"), 404)


def test_logs_link_a_request_to_its_job_and_hold_no_key(server, api):
    response = api.post("/v1/jobs", json=line_job(), headers={"X-Request-Id": "trace-17"})
    job = api.wait(expect(response, 202))

    def events():
        return {line["event"]: line for line in server.log() if line.get("job_id") == job["id"]}

    eventually(lambda: "shard_ended" in events())
    assert response.headers["X-Request-Id"] == events()["job_queued"]["request_id"] == "trace-17"
    assert "tsk_" not in server.log_file.read_text()

"""A hundred real jobs, while every kind of process is killed in turn."""

import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import numpy as np
import psycopg
import requests

from tests.support.api import eventually, expect
from tests.support.server import QUICK_QUEUE, kill_tree, serving

JOBS, KINDS = 100, 10
SETTINGS = QUICK_QUEUE | {"max_attempts": 10, "webhook_retry_seconds": ",".join(["0.5"] * 20)}


def request_for(number):
    """Cross-validated trends of four regions, which makes six shards."""
    rng = np.random.default_rng(number % KINDS)
    table = {
        "region": np.repeat(list("abcd"), 40).tolist(),
        "t": list(range(40)) * 4,
        "y": rng.normal(size=160).cumsum().tolist(),
    }
    data = {"table": table, "time": "t", "by": "region"}
    return {"method": "trend_filter", "data": data, "params": {"folds": 3, "grid_size": 8}}


def submit_until_accepted(api, number):
    def attempt():
        with suppress(requests.ConnectionError):
            headers = {"Idempotency-Key": f"job-{number}"}
            response = api.post("/v1/jobs", json=request_for(number), headers=headers)
            if response.status_code == 503:
                assert "Retry-After" in response.headers
            else:
                return expect(response, 202)
        return None

    return eventually(attempt, 120)


def busy_pool(server, submissions):
    """The pool's processes, at a moment when a shard is running or nothing is left to run."""

    def look():
        is_submitted = all(submission.done() for submission in submissions)
        with suppress(psycopg.OperationalError):
            leased = [held for (held,) in server.sql("SELECT lease_until > now() FROM shards")]
            return (any(leased) or (is_submitted and not leased)) and server.pool()

    return eventually(look, 120)


def freeze_past_the_lease(pool):
    pool[0].suspend()
    time.sleep(2 * SETTINGS["lease_seconds"])
    pool[0].resume()


def test_every_accepted_job_ends_once_with_the_numbers_of_an_undisturbed_run(tmp_path, receiver):
    with serving(tmp_path, **SETTINGS) as server, ThreadPoolExecutor(4) as pool:
        calm, api = server.new_user(), server.api
        expected = [calm.result(submit_until_accepted(calm, kind)) for kind in range(KINDS)]
        webhook = expect(api.post("/v1/webhooks", json={"url": receiver.url}), 201)

        def kill(name):
            return lambda _: kill_tree(server.child(name))

        faults = [
            freeze_past_the_lease,
            lambda processes: processes[0].kill(),
            *map(kill, ["broker", "database", "api", "worker", "broker"]),
            lambda processes: processes[-1].kill(),
            *map(kill, ["api", "database"]),
        ]
        submissions = []
        for batch, fault in zip(np.split(np.arange(JOBS), len(faults)), faults, strict=True):
            submissions += [pool.submit(submit_until_accepted, api, int(n)) for n in batch]
            submissions[-len(batch) // 2].result()
            fault(busy_pool(server, submissions))
        jobs = [submission.result() for submission in submissions]
        eventually(lambda: api.get("/readyz").ok)
        eventually(lambda: len({m["data"]["job_id"] for m in receiver.messages()}) == JOBS, 200)

        for number, job in enumerate(jobs):
            result = api.result(job)
            for part in ("groups", "tables"):
                assert result[part] == expected[number % KINDS][part]
        ended = api.items("/v1/jobs")
        assert {(job["shards_done"], job["shards_total"]) for job in ended} == {(6, 6)}
        assert sum(job["shards_retried"] for job in ended) > 0
        deliveries = api.items(f"/v1/webhooks/{webhook['id']}/deliveries")
        assert sorted(each["job_id"] for each in deliveries) == sorted(job["id"] for job in ended)
        assert len(ended) == JOBS

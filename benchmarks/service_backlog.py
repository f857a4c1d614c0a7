"""Claiming and listing with small tables, and with 100,000 old jobs and 10,000 queued shards."""

import time
from collections.abc import Callable

from sqlalchemy import text

from benchmarks.measure import print_table
from benchmarks.service_stack import milliseconds, service
from service.backend import Backend
from service.queue.leases import claim
from service.settings import Settings

USERS = 20

_ADD_JOBS = text("""
    INSERT INTO jobs (id, user_id, method, data, params, data_sha256, time_limit, status,
                      finished_at, expired, stored_bytes, progress, progress_per_shard,
                      shards_total, shards_done, shards_retried)
    SELECT gen_random_uuid(), users.id, 'trend_filter', '{}', '{}', '', 60, CAST(:status AS text),
           CASE WHEN :status = 'succeeded' THEN now() END, false, 0, 0, 0, 1, 0, 0
    FROM generate_series(1, :each), users WHERE name <> 'local'
""")
_ADD_SHARDS = text("""
    INSERT INTO shards (job_id, user_id, job_created_at, stage, status, attempt)
    SELECT id, user_id, created_at, 0, 'queued', 0 FROM jobs
    WHERE status = 'queued' AND id NOT IN (SELECT job_id FROM shards)
""")


def median_time(work: Callable[[], object]) -> float:
    times = []
    for _ in range(101):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return sorted(times)[50]


def main() -> None:
    with service(workers=0) as running:
        state = running.folder.state()
        backend = Backend(Settings(**{url: state[url] for url in ("database_url", "broker_url")}))
        caller, *_ = [running.caller(f"user {number}") for number in range(USERS)]

        def claim_and_give_back() -> None:
            with backend.transaction() as session:
                claim(session, "benchmark", backend.settings)
                session.rollback()

        operations: dict[str, Callable[[], object]] = {
            "Claim a shard": claim_and_give_back,
            "List 50 jobs": lambda: caller.send("GET", "/v1/jobs"),
            "List 50 succeeded jobs": lambda: caller.send("GET", "/v1/jobs?status=succeeded"),
            "Scrape the metrics": lambda: caller.send("GET", "/metrics"),
        }
        columns = []
        for finished, queued in ((1_000, 100), (99_000, 9_900)):
            with backend.transaction() as session:
                session.execute(_ADD_JOBS, {"status": "succeeded", "each": finished // USERS})
                session.execute(_ADD_JOBS, {"status": "queued", "each": queued // USERS})
                session.execute(_ADD_SHARDS)
                session.execute(text("ANALYZE"))
            columns.append([median_time(work) for work in operations.values()])
        backend.close()
    print_table(
        ["Operation", "1,000 finished, 100 queued", "100,000 and 10,000", "Ratio"],
        (
            [name, milliseconds([small]), milliseconds([large]), f"{large / small:.2f}"]
            for name, small, large in zip(operations, *columns, strict=True)
        ),
    )


if __name__ == "__main__":
    main()

"""20 users run 2,000 small jobs, beside a bare Celery task that does nothing on the same broker."""

import os
import re
import subprocess
import sys
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import psutil
import psycopg
from celery import Celery
from redis import Redis
from sqlalchemy import func, select

from benchmarks.measure import print_table
from benchmarks.service_stack import TINY_JOB, Caller, Service, milliseconds, service
from service.db.models import Job, JobStatus
from trendsmith.embedded.database import transaction

USERS, JOBS, WARM_UP = 20, 2000, 400
PARTS = ("api", "worker", "database", "broker")

bare = Celery("bare", broker=os.environ.get("BARE_BROKER"))


@bare.task(name="nothing", ignore_result=True)
def nothing(last: bool) -> None:
    if last:
        _redis(os.environ["BARE_BROKER"]).rpush("done", 1)


def _redis(url: str) -> Redis:
    return Redis(unix_socket_path=url.removeprefix("redis+socket://"))


def bare_rate(broker_url: str) -> float:
    """Tasks a second, from the first publish to the last task, with Celery's default settings."""
    bare.conf.broker_url = broker_url
    command = ["-m", "celery", "-q", "-A", "benchmarks.service_load:bare", "worker", "-c", "2"]
    env = os.environ | {"BARE_BROKER": broker_url, "PYTHONWARNINGS": "ignore"}
    with subprocess.Popen([sys.executable, *command], env=env, stdout=subprocess.DEVNULL) as worker:
        try:
            for count in (WARM_UP, JOBS):
                start = time.perf_counter()
                for number in range(1, count + 1):
                    nothing.delay(number == count)
                _redis(broker_url).blpop(["done"], timeout=120)
            return JOBS / (time.perf_counter() - start)
        finally:
            worker.terminate()


def usage(running: Service) -> dict[str, tuple[float, float]]:
    """Each part's CPU seconds and resident MiB, with its children."""
    totals = {}
    for name in PARTS:
        leader = psutil.Process(running.folder.state()["processes"][name][0])
        family = [leader, *leader.children(recursive=True)]
        totals[name] = (
            sum(sum(process.cpu_times()[:4]) for process in family),
            sum(process.memory_info().rss for process in family) / 2**20,
        )
    return totals


def run_jobs(callers: list[Caller], count: int) -> list[float]:
    def one_user(caller: Caller) -> list[float]:
        latencies = []
        for _ in range(count // USERS):
            start = time.perf_counter()
            caller.finish(TINY_JOB)
            latencies.append(time.perf_counter() - start)
        return latencies

    with ThreadPoolExecutor(USERS) as pool:
        return [seconds for user in pool.map(one_user, callers) for seconds in user]


def statements_per_job(running: Service, callers: list[Caller]) -> float:
    """Less BEGIN and COMMIT, and less what the service does meanwhile even when it is idle."""
    log, url = running.folder.path / "postgres.log", running.folder.state()["database_url"]

    def logged(work: Callable[[], object]) -> int:
        before = log.stat().st_size
        work()
        text = log.read_bytes()[before:]
        return len(
            re.findall(rb"LOG:  (?:statement|execute [^:]*): (?!BEGIN|COMMIT|ROLLBACK)", text)
        )

    with psycopg.connect(url, autocommit=True) as connection:
        connection.execute("ALTER SYSTEM SET log_statement = 'all'")
        connection.execute("SELECT pg_reload_conf()")
    start = time.perf_counter()
    busy = logged(lambda: [callers[0].finish(TINY_JOB) for _ in range(WARM_UP)])
    return (busy - logged(lambda: time.sleep(time.perf_counter() - start))) / WARM_UP


def main() -> None:
    with service(workers=2) as running:
        callers = [running.caller(f"user {number}") for number in range(USERS)]
        run_jobs(callers, WARM_UP)
        before, start = usage(running), time.perf_counter()
        latencies = run_jobs(callers, JOBS)
        rate, after = JOBS / (time.perf_counter() - start), usage(running)
        with transaction(running.folder.state()["database_url"]) as session:
            succeeded = select(func.count()).where(Job.status == JobStatus.SUCCEEDED)
            lost = WARM_UP + JOBS - session.execute(succeeded).scalar_one()
        statements = statements_per_job(running, callers)
        peer = bare_rate(running.folder.state()["broker_url"])

    delays = [milliseconds(latencies, percentile) for percentile in (50, 99)]
    print_table(
        ["Jobs/s", "p50", "p99", "Lost", "SQL statements a job", "Bare Celery tasks/s", "Ratio"],
        [[f"{rate:.0f}", *delays, lost, f"{statements:.1f}", f"{peer:.0f}", f"{rate / peer:.2f}"]],
    )
    print_table(
        ["Part", "CPU per job", "Memory before", "After"],
        (
            [
                name,
                milliseconds([(after[name][0] - before[name][0]) / JOBS]),
                *(f"{snapshot[name][1]:.0f} MiB" for snapshot in (before, after)),
            ]
            for name in PARTS
        ),
    )


if __name__ == "__main__":
    main()

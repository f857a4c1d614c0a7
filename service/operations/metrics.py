"""Prometheus metrics: this process's requests, and the rest as Postgres has it at each scrape.

They name no user and no dataset. Whatever an alarm watches starts at 0, since `increase()` misses
the first value of a series.
"""

from collections.abc import Iterator
from contextlib import suppress
from itertools import product

from prometheus_client import Counter, Histogram, disable_created_metrics
from prometheus_client.core import GaugeMetricFamily, HistogramMetricFamily, Metric
from prometheus_client.registry import Collector
from sqlalchemy import func, select, text
from sqlalchemy.exc import ProgrammingError
from sqlalchemy.orm import Session

from service.backend import Backend
from service.db.models import (
    Delivery,
    DurationBucket,
    Job,
    Schedule,
    ScheduleRun,
    Shard,
    ShardStatus,
    Storage,
)
from service.db.outages import DATABASE_AWAY, free_bytes
from service.methods import all_methods
from service.queue.leases import live_workers
from service.queue.transitions import DURATIONS

disable_created_metrics()  # type: ignore[no-untyped-call]

_REQUESTS = Counter(
    "trendsmith_http_requests", "Answered by this process.", ["status"], registry=None
)
_BY_STATUS = {digit: _REQUESTS.labels(f"{digit}xx") for digit in range(2, 6)}
_LATENCY = Histogram(
    "trendsmith_http_request_duration_seconds",
    "Less the time that a request asked to wait for its job.",
    ["route"],
    registry=None,
    buckets=(0.005, 0.01, *DURATIONS[:-3]),
)


def count_request(route: str, status: int | None, seconds: float) -> None:
    if status:
        _BY_STATUS[status // 100].inc()
        _LATENCY.labels(route).observe(seconds)


class Metrics(Collector):
    def __init__(self, backend: Backend) -> None:
        self._backend = backend

    def collect(self) -> Iterator[Metric]:
        stored: list[Metric] = []
        with suppress(*DATABASE_AWAY), self._backend.reader() as session:
            stored = [*_gauges(session), _database_bytes(session), _durations(session)]
        yield from (*_REQUESTS.collect(), *_LATENCY.collect(), *stored)
        yield GaugeMetricFamily("trendsmith_database_up", "1 if it answers.", float(bool(stored)))
        is_up = self._backend.broker.backlog() is not None
        yield GaugeMetricFamily("trendsmith_broker_up", "1 if the broker answers.", float(is_up))
        if (free := free_bytes(self._backend.settings)) is not None:
            yield GaugeMetricFamily("trendsmith_disk_free_bytes", "For the database.", free)


def _gauges(session: Session) -> Iterator[Metric]:
    queued, running = (Shard.status == s for s in (ShardStatus.QUEUED, ShardStatus.RUNNING))
    last_outcome = (
        select(ScheduleRun.outcome)
        .where(ScheduleRun.schedule_id == Schedule.id)
        .order_by(ScheduleRun.created_at.desc())
        .limit(1)
        .scalar_subquery()
    )
    queries = {
        "jobs_unfinished": (
            "Jobs that are queued or running.",
            select(func.count()).where(Job.finished_at.is_(None)),
        ),
        "shards_queued": ("The depth of the queue.", select(func.count()).where(queued)),
        "shards_running": ("Shards that a worker holds.", select(func.count()).where(running)),
        "oldest_shard_age_seconds": (
            "How long the oldest queued shard has waited.",
            select(func.extract("epoch", func.now() - func.min(Shard.queued_at))).where(queued),
        ),
        "schedules_overdue": (
            "Schedules that are due and have not fired.",
            select(func.count()).where(
                func.greatest(Schedule.next_run_at, Schedule.fetching_until) < func.now(),
                ~Schedule.paused,
            ),
        ),
        "schedules_refused": (
            "Schedules whose last run could not start.",
            select(func.count()).where(~Schedule.paused, last_outcome == "refused"),
        ),
        "webhooks_pending": (
            "Messages that are neither delivered nor given up.",
            select(func.count()).where(Delivery.next_attempt_at.is_not(None)),
        ),
        "stored_bytes": ("Datasets and results.", select(func.sum(Storage.stored_bytes))),
    }
    for name, (meaning, query) in queries.items():
        yield GaugeMetricFamily(f"trendsmith_{name}", meaning, float(session.scalar(query) or 0))
    yield GaugeMetricFamily("trendsmith_workers", "Live worker processes.", live_workers(session))


def _database_bytes(session: Session) -> Metric:
    size = session.scalar(text("SELECT pg_database_size(current_database())"))
    with suppress(ProgrammingError):  # it takes the role pg_monitor
        size += session.scalar(text("SELECT sum(size) FROM pg_ls_waldir()"))
    meaning = "On disk, with the shards' outputs and the write-ahead log."
    return GaugeMetricFamily("trendsmith_database_bytes", meaning, float(size))


def _durations(session: Session) -> Metric:
    family = HistogramMetricFamily(
        "trendsmith_job_duration_seconds", "From start to end.", labels=["method", "status"]
    )
    rows = session.scalars(select(DurationBucket)).all()
    for labels in product(all_methods(), ("succeeded", "failed", "cancelled")):
        buckets = [row for row in rows if (row.method, row.status) == labels]
        counts = [
            (
                str(float(bound)).replace("inf", "+Inf"),
                float(sum(b.jobs for b in buckets if b.upper_seconds <= bound)),
            )
            for bound in DURATIONS
        ]
        family.add_metric(labels, counts, sum(bucket.seconds for bucket in buckets))
    return family

"""Prometheus metrics, read from Postgres at each scrape. They name no user and no dataset."""

from collections.abc import Iterator
from itertools import groupby

from prometheus_client.core import GaugeMetricFamily, HistogramMetricFamily, Metric
from prometheus_client.registry import Collector
from sqlalchemy import func, select
from sqlalchemy.orm import Session

from service.backend import Backend
from service.db.models import Delivery, DurationBucket, Job, Schedule, Shard, ShardStatus, Storage
from service.operations.durations import BOUNDS
from service.queue.leases import live_workers


class Metrics(Collector):
    def __init__(self, backend: Backend) -> None:
        self._backend = backend

    def collect(self) -> Iterator[Metric]:
        with self._backend.reader() as session:
            metrics = [*_gauges(session), _durations(session)]
        yield from metrics
        is_up = self._backend.broker.backlog() is not None
        yield GaugeMetricFamily("trendsmith_broker_up", "1 if the broker answers.", float(is_up))


def _gauges(session: Session) -> Iterator[Metric]:
    queued, running = (Shard.status == s for s in (ShardStatus.QUEUED, ShardStatus.RUNNING))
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
            select(func.count()).where(Schedule.next_run_at < func.now()),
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


def _durations(session: Session) -> Metric:
    family = HistogramMetricFamily(
        "trendsmith_job_duration_seconds", "From start to end.", labels=["method", "status"]
    )
    rows = session.scalars(
        select(DurationBucket).order_by(DurationBucket.method, DurationBucket.status)
    )
    for labels, found in groupby(rows, lambda row: [row.method, str(row.status)]):
        buckets = list(found)
        counts = [
            (
                str(float(bound)).replace("inf", "+Inf"),
                float(sum(b.jobs for b in buckets if b.upper_seconds <= bound)),
            )
            for bound in BOUNDS
        ]
        family.add_metric(labels, counts, sum(bucket.seconds for bucket in buckets))
    return family

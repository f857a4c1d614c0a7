"""The tables. A change here needs a migration; a test compares the two."""

from datetime import datetime
from enum import StrEnum
from typing import Annotated, Any, ClassVar
from uuid import UUID, uuid4

from sqlalchemy import (
    JSON,
    BigInteger,
    DateTime,
    Enum,
    ForeignKey,
    Index,
    MetaData,
    Text,
    UniqueConstraint,
    func,
    text,
)
from sqlalchemy.orm import DeclarativeBase, Mapped, mapped_column

from service.results import Json

REVISION = "0002"
"""The migration that these tables need."""


class JobStatus(StrEnum):
    QUEUED = "queued"
    RUNNING = "running"
    SUCCEEDED = "succeeded"
    FAILED = "failed"
    CANCELLED = "cancelled"


class ShardStatus(StrEnum):
    """A job's shards are deleted when it ends, so none is ever failed or cancelled."""

    QUEUED = "queued"
    RUNNING = "running"
    DONE = "done"


def _as_text(states: type[StrEnum]) -> Enum:
    return Enum(states, native_enum=False, length=16, values_callable=lambda e: list(map(str, e)))


class Base(DeclarativeBase):
    metadata = MetaData(
        naming_convention={
            "pk": "%(table_name)s_pk",
            "fk": "%(table_name)s_%(column_0_name)s_fk",
            "uq": "%(table_name)s_%(column_0_N_name)s_uq",
        }
    )
    type_annotation_map: ClassVar[dict[Any, Any]] = {
        str: Text,
        int: BigInteger,
        datetime: DateTime(timezone=True),
        Json: JSON(none_as_null=True),  # not JSONB, which reorders keys
        list[Json]: JSON,
        list[str]: JSON,
        JobStatus: _as_text(JobStatus),
        ShardStatus: _as_text(ShardStatus),
    }


Now = Annotated[datetime, mapped_column(server_default=func.clock_timestamp())]


class Record(Base):
    __abstract__ = True

    id: Mapped[UUID] = mapped_column(primary_key=True, default=uuid4, sort_order=-2)
    created_at: Mapped[Now] = mapped_column(sort_order=-1)


class Owned(Record):
    """A row that only its user may see."""

    __abstract__ = True

    user_id: Mapped[UUID] = mapped_column(ForeignKey("users.id"), sort_order=-1)


class User(Record):
    __tablename__ = "users"

    name: Mapped[str] = mapped_column(unique=True)
    served_at: Mapped[datetime | None]  # when a worker last took one of their shards
    quotas: Mapped[Json | None]  # those that differ from the settings


class Storage(Base):
    """Apart from `users`, so that a slow upload never holds up a claim."""

    __tablename__ = "storage"

    user_id: Mapped[UUID] = mapped_column(ForeignKey("users.id"), primary_key=True)
    stored_bytes: Mapped[int] = mapped_column(default=0)


class ApiKey(Owned):
    __tablename__ = "api_keys"

    sha256: Mapped[str] = mapped_column(unique=True)
    revoked_at: Mapped[datetime | None]
    read_only: Mapped[bool] = mapped_column(server_default="false")
    expires_at: Mapped[datetime | None]
    last_used_at: Mapped[datetime | None]


class Dataset(Owned):
    __tablename__ = "datasets"
    __table_args__ = (
        UniqueConstraint("user_id", "name", "version"),
        Index(
            "datasets_listing",
            "user_id",
            "created_at",
            "id",
            postgresql_where=text("name IS NOT NULL"),
        ),
    )

    name: Mapped[str | None]  # none for an inline table, which lives as long as its jobs
    version: Mapped[int]
    sha256: Mapped[str]
    rows: Mapped[int]
    columns: Mapped[list[Json]]
    reading: Mapped[Json]
    options: Mapped[Json | None]  # for reading, as far as they were given
    stored_bytes: Mapped[int]


class DatasetPart(Base):
    __tablename__ = "dataset_parts"

    dataset_id: Mapped[UUID] = mapped_column(
        ForeignKey("datasets.id", ondelete="CASCADE"), primary_key=True
    )
    part: Mapped[int] = mapped_column(primary_key=True)
    content: Mapped[bytes]


class Job(Owned):
    __tablename__ = "jobs"
    __table_args__ = (
        UniqueConstraint("user_id", "idempotency_key"),
        Index("jobs_listing", "user_id", "created_at", "id"),
        Index("jobs_by_status", "user_id", "status", "created_at", "id"),
        Index("jobs_by_dataset", "dataset_id"),
        Index(
            "jobs_by_schedule",
            "schedule_id",
            "created_at",
            postgresql_where=text("schedule_id IS NOT NULL"),
        ),
        Index("jobs_unfinished", "user_id", postgresql_where=text("finished_at IS NULL")),
        Index("jobs_by_deadline", "deadline", postgresql_where=text("deadline IS NOT NULL")),
        Index("jobs_by_end", "expired", "finished_at"),
    )

    method: Mapped[str]
    data: Mapped[Json] = mapped_column(deferred=True, deferred_group="request")
    params: Mapped[Json] = mapped_column(deferred=True, deferred_group="request")
    dataset_id: Mapped[UUID | None] = mapped_column(ForeignKey("datasets.id", ondelete="SET NULL"))
    data_sha256: Mapped[str]
    schedule_id: Mapped[UUID | None] = mapped_column(
        ForeignKey("schedules.id", ondelete="SET NULL")
    )
    idempotency_key: Mapped[str | None]
    request_sha256: Mapped[str | None]
    quiet: Mapped[bool | None]  # true if no webhook is to hear of it
    time_limit: Mapped[float]

    status: Mapped[JobStatus] = mapped_column(default=JobStatus.QUEUED)
    error: Mapped[Json | None]
    started_at: Mapped[datetime | None]
    deadline: Mapped[datetime | None]  # set while one of its shards runs
    seconds_used: Mapped[float] = mapped_column(server_default="0")  # of its limit, before that
    finished_at: Mapped[datetime | None]
    expired: Mapped[bool] = mapped_column(default=False)
    stored_bytes: Mapped[int] = mapped_column(default=0)

    release: Mapped[str | None]  # the version of the code that planned its shards
    progress: Mapped[float] = mapped_column(default=0.0)
    progress_per_shard: Mapped[float] = mapped_column(default=0.0)
    shards_total: Mapped[int] = mapped_column(default=0)
    shards_done: Mapped[int] = mapped_column(default=0)
    shards_retried: Mapped[int] = mapped_column(default=0)


class Shard(Base):
    __tablename__ = "shards"
    __table_args__ = (
        Index("shards_by_job", "job_id", "stage"),
        Index(
            "shards_queued",
            "user_id",
            "job_created_at",
            "id",
            postgresql_where=text("status = 'queued'"),
        ),
        Index("shards_running", "user_id", postgresql_where=text("status = 'running'")),
    )

    id: Mapped[int] = mapped_column(primary_key=True)
    job_id: Mapped[UUID] = mapped_column(ForeignKey("jobs.id", ondelete="CASCADE"))
    user_id: Mapped[UUID]
    job_created_at: Mapped[datetime]
    stage: Mapped[int]  # a shard reads the outputs of all earlier stages
    start: Mapped[int | None]  # its slice of a map; none for the shard that carries the method on
    stop: Mapped[int | None]
    status: Mapped[ShardStatus] = mapped_column(default=ShardStatus.QUEUED)
    queued_at: Mapped[Now]
    attempt: Mapped[int] = mapped_column(default=0)
    losses: Mapped[int] = mapped_column(server_default="0")  # attempts whose lease lapsed
    worker: Mapped[str | None]
    lease_until: Mapped[datetime | None]
    output: Mapped[bytes | None] = mapped_column(deferred=True)  # its first part


class ShardPart(Base):
    """The further parts of a large output. Postgres cannot send a value of 512 MiB."""

    __tablename__ = "shard_parts"

    shard_id: Mapped[int] = mapped_column(
        ForeignKey("shards.id", ondelete="CASCADE"), primary_key=True
    )
    part: Mapped[int] = mapped_column(primary_key=True)
    content: Mapped[bytes]


class StoredResult(Base):
    __tablename__ = "results"

    job_id: Mapped[UUID] = mapped_column(
        ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True
    )
    document: Mapped[Json]  # everything but the tables
    table_rows: Mapped[Json]  # name → number of rows


class ResultPart(Base):
    """A run of rows of one result table, as an Arrow IPC stream."""

    __tablename__ = "result_parts"

    job_id: Mapped[UUID] = mapped_column(
        ForeignKey("results.job_id", ondelete="CASCADE"), primary_key=True
    )
    name: Mapped[str] = mapped_column(primary_key=True)
    part: Mapped[int] = mapped_column(primary_key=True)
    content: Mapped[bytes]


class DurationBucket(Base):
    """Running totals for the metrics, which must not fall when jobs are deleted."""

    __tablename__ = "duration_buckets"

    method: Mapped[str] = mapped_column(primary_key=True)
    status: Mapped[JobStatus] = mapped_column(primary_key=True)
    upper_seconds: Mapped[float] = mapped_column(primary_key=True)
    jobs: Mapped[int]
    seconds: Mapped[float]


class Worker(Base):
    __tablename__ = "workers"

    name: Mapped[str] = mapped_column(primary_key=True)
    alive_until: Mapped[datetime]


class Schedule(Owned):
    __tablename__ = "schedules"
    __table_args__ = (Index("schedules_due", "next_run_at"),)

    name: Mapped[str]
    cron: Mapped[str]
    timezone: Mapped[str]
    job: Mapped[Json]
    skip_unchanged: Mapped[bool]
    paused: Mapped[bool]
    next_run_at: Mapped[datetime | None]  # none while paused
    source_url: Mapped[str | None]
    source_read: Mapped[Json | None]
    source_seen: Mapped[Json | None]  # the last fetched file's hash, and its conditional headers
    fetching_until: Mapped[datetime | None]  # the lease of the process that fetches
    trouble: Mapped[str | None]  # why its latest result is not a current one


class ScheduleRun(Record):
    __tablename__ = "schedule_runs"
    __table_args__ = (
        UniqueConstraint("schedule_id", "due_at"),
        Index("schedule_runs_by_age", "created_at"),
    )

    schedule_id: Mapped[UUID] = mapped_column(ForeignKey("schedules.id", ondelete="CASCADE"))
    due_at: Mapped[datetime | None]  # none when run by hand
    outcome: Mapped[str]
    detail: Mapped[str | None]
    job_id: Mapped[UUID | None]  # no foreign key: the history outlives a deleted job
    headline: Mapped[str | None]


class Link(Owned):
    """Opens one job's report, or with no job that of its schedule's latest result."""

    __tablename__ = "links"
    __table_args__ = (Index("links_by_job", "job_id"), Index("links_by_schedule", "schedule_id"))

    sha256: Mapped[str] = mapped_column(unique=True)
    job_id: Mapped[UUID | None] = mapped_column(ForeignKey("jobs.id", ondelete="CASCADE"))
    schedule_id: Mapped[UUID | None] = mapped_column(ForeignKey("schedules.id", ondelete="CASCADE"))
    expires_at: Mapped[datetime]


class Webhook(Owned):
    __tablename__ = "webhooks"
    __table_args__ = (Index("webhooks_by_user", "user_id"),)

    url: Mapped[str]
    secret: Mapped[str]
    old_secret: Mapped[str | None]  # signs too, for a while after a rotation
    old_secret_until: Mapped[datetime | None]
    events: Mapped[list[str]]
    format: Mapped[str] = mapped_column(server_default="standard")
    link_base: Mapped[str | None]  # of the links in its messages; none if they are to have none
    schedule_id: Mapped[UUID | None]  # no foreign key: a deleted schedule must not widen it
    active: Mapped[bool]


class Delivery(Record):
    """The outbox and its log."""

    __tablename__ = "deliveries"
    __table_args__ = (
        Index("deliveries_listing", "webhook_id", "created_at", "id"),
        Index(
            "deliveries_due",
            "next_attempt_at",
            postgresql_where=text("next_attempt_at IS NOT NULL"),
        ),
        Index("deliveries_by_age", "created_at"),
    )

    webhook_id: Mapped[UUID] = mapped_column(ForeignKey("webhooks.id", ondelete="CASCADE"))
    job_id: Mapped[UUID | None]  # none for what befell a schedule
    event: Mapped[str]
    body: Mapped[bytes]
    status: Mapped[str] = mapped_column(default="pending")
    next_attempt_at: Mapped[datetime | None]  # none once delivered or given up
    attempts: Mapped[list[Json]] = mapped_column(default=list)

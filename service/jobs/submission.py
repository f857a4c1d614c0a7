"""Accepting a job: check all that can be checked at once, store it, then wake a worker."""

import hashlib
import math
from dataclasses import dataclass
from typing import Any
from uuid import UUID

import orjson
import structlog
from sqlalchemy import select
from sqlalchemy.orm import Session

from service.backend import Backend
from service.datasets import store
from service.datasets.store import Source
from service.db.models import Job, JobStatus
from service.errors import InputError, LimitError
from service.jobs.preparation import Preparation
from service.jobs.requests import JobRequest, StoredRequest
from service.methods.base import Cost
from service.queue import transitions
from service.queue.leases import live_workers
from service.settings import MIB, Settings
from service.tables import Table, table_from_columns
from service.users.keys import Caller
from service.users.quotas import reserve_storage
from service.weights import weigh

_GROUP_BYTES = 2000  # checking a group is as much work as so many bytes of a table
_PACKING = 20  # a stored result is seldom smaller than this part of the memory that built it

log = structlog.get_logger()


@dataclass(frozen=True, slots=True)
class Submission:
    backend: Backend
    caller: Caller
    request: JobRequest
    idempotency_key: str | None = None

    def checked_table(self) -> tuple[Table, Source | None]:
        """The table that the job can be run on, and its dataset unless it is inline."""
        request, settings = self.request, self.backend.settings.with_quotas(self.caller.quotas)
        if request.time_limit and request.time_limit > settings.max_job_seconds:
            raise InputError(
                f"time_limit may be at most {settings.max_job_seconds:g} s here. Lower it.",
                field="time_limit",
            )
        if request.data.dataset is None:
            table, source = (
                table_from_columns(request.data.table or {}, settings.table_limits),
                None,
            )
        else:
            with self.backend.reader() as session:
                source = store.require_dataset(session, self.caller.user_id, request.data.dataset)
                weigh(source.stored_bytes)
                table = store.load_dataset(session, source.id, source.content)
        preparation = Preparation(request.method, request.data, request.params, settings)
        groups = preparation.groups(table)
        weigh(_GROUP_BYTES * len(groups))
        self._refuse_if_hopeless(preparation.check(groups), settings)
        return table, source

    def submit(self, job_id: UUID, *, quiet: bool) -> Job:
        """The new job, or the one that this idempotency key has already made."""
        if self.idempotency_key:
            with self.backend.reader() as session:
                if earlier := self._earlier_job(session):
                    return earlier
        (table, source), user_id, added_bytes = self.checked_table(), self.caller.user_id, 0
        with self.backend.transaction() as session:
            if source is None:
                saved = store.save_table(
                    session, user_id, table, fingerprint(self.request.data.table)
                )
                source = Source(saved.id, user_id, saved.sha256, added_bytes := saved.stored_bytes)
            # From here this user's submissions take turns, so that a twin request sees our job.
            limits = reserve_storage(
                session, user_id, added_bytes, self.backend.settings, source.id
            )
            if earlier := self._earlier_job(session):
                session.expunge(earlier)
                session.rollback()
                return earlier
            job = new_job(job_id, source, StoredRequest.of(self.request), limits)
            job.quiet = quiet
            if self.idempotency_key:
                job.idempotency_key, job.request_sha256 = self.idempotency_key, self._fingerprint()
            transitions.enqueue(session, job, limits.max_queued_jobs)
        log.info("job_queued", job_id=str(job.id), method=job.method)
        self.backend.broker.ring()
        return job

    def _refuse_if_hopeless(self, cost: Cost, settings: Settings) -> None:
        if (stored := cost.tables / _PACKING) > settings.max_stored_bytes:
            raise LimitError(
                f"The result would take {stored / MIB:,.0f} MiB or more, and all that you may "
                f"store is {settings.max_stored_bytes / MIB:,.1f} MiB. Fit fewer series or groups."
            )
        if cost.seconds <= settings.max_job_seconds:
            return
        with self.backend.reader() as session:
            workers = max(min(live_workers(session), settings.max_running_shards or math.inf), 1)
        if cost.seconds > workers * settings.max_job_seconds:
            raise LimitError(
                f"This fit would take about {cost.seconds / workers:,.0f} s on the workers here, "
                f"and the limit is {settings.max_job_seconds:g} s. Use fewer rows (data.last, "
                "data.period) or series, fix any lambda, or split the job with data.where."
            )

    def _earlier_job(self, session: Session) -> Job | None:
        if self.idempotency_key is None:
            return None
        job = session.scalar(
            select(Job).filter_by(user_id=self.caller.user_id, idempotency_key=self.idempotency_key)
        )
        if job and job.request_sha256 != self._fingerprint():
            raise InputError(
                f"This Idempotency-Key was used for another request, which made the job {job.id}. "
                "Send a new key with each new request.",
                field="Idempotency-Key",
            )
        return job

    def _fingerprint(self) -> str:
        return fingerprint(self.request.model_dump(mode="json", exclude_unset=True))


def new_job(job_id: UUID, source: Source, request: StoredRequest, settings: Settings) -> Job:
    """A job on this very version of the dataset, whatever is uploaded under its name later."""
    return Job(
        id=job_id,
        user_id=source.user_id,
        method=request.method,
        data=request.data | {"dataset": str(source.id)},
        params=request.params,
        dataset_id=source.id,
        data_sha256=source.sha256,
        time_limit=min(request.time_limit or settings.max_job_seconds, settings.max_job_seconds),
        status=JobStatus.QUEUED,
        expired=False,
        stored_bytes=0,
        progress=0.0,
        progress_per_shard=0.0,
        shards_total=1,
        shards_done=0,
        shards_retried=0,
    )


def fingerprint(value: Any) -> str:
    return hashlib.sha256(orjson.dumps(value)).hexdigest()

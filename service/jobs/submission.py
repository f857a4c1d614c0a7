"""Accepting a job: check all that can be checked at once, store it, then wake a worker."""

import hashlib
from dataclasses import dataclass
from typing import Any
from uuid import UUID, uuid4

import orjson
import structlog
from sqlalchemy import select
from sqlalchemy.orm import Session

from service.backend import Backend
from service.datasets import store
from service.db.models import Dataset, Job
from service.errors import InputError
from service.jobs.preparation import Preparation
from service.jobs.requests import JobRequest, StoredRequest
from service.queue import transitions
from service.quotas import reserve_queue_place, reserve_storage
from service.settings import Settings
from service.tables import Table, table_from_columns

log = structlog.get_logger()


@dataclass(frozen=True, slots=True)
class Submission:
    backend: Backend
    user_id: UUID
    request: JobRequest
    idempotency_key: str | None = None

    def dataset(self) -> Dataset | None:
        """The dataset that the request names, if it names one."""
        if self.request.data.dataset is None:
            return None
        with self.backend.reader() as session:
            return store.require_dataset(session, self.user_id, self.request.data.dataset)

    def earlier_job(self) -> Job | None:
        """The job that this idempotency key has already made."""
        with self.backend.reader() as session:
            return self._earlier_job(session)

    def checked_table(self, dataset: Dataset | None) -> Table:
        request, settings = self.request, self.backend.settings
        if request.time_limit and request.time_limit > settings.max_job_seconds:
            raise InputError(
                f"time_limit may be at most {settings.max_job_seconds:g} s here. Lower it.",
                field="time_limit",
            )
        if dataset is None:
            table = table_from_columns(request.data.table or {}, settings.table_limits)
        else:
            with self.backend.reader() as session:
                table = store.load_dataset(session, dataset.id)
        preparation = Preparation(request.method, request.data, request.params, settings)
        preparation.check(preparation.groups(table))
        return table

    def submit(self, dataset: Dataset | None) -> Job:
        table, settings = self.checked_table(dataset), self.backend.settings
        with self.backend.transaction() as session:
            if dataset is None:
                sha256 = fingerprint(self.request.data.table)
                dataset = store.save_table(session, self.user_id, table, sha256)
                added_bytes = dataset.stored_bytes
            else:
                store.pin(session, dataset.id)
                added_bytes = 0
            # From here this user's submissions take turns, so that a twin request sees our job.
            reserve_storage(session, self.user_id, added_bytes, settings)
            if earlier := self._earlier_job(session):
                session.expunge(earlier)
                session.rollback()
                return earlier
            job = new_job(dataset, StoredRequest.of(self.request), settings)
            if self.idempotency_key:
                job.idempotency_key, job.request_sha256 = self.idempotency_key, self._fingerprint()
            reserve_queue_place(session, self.user_id, settings)
            transitions.enqueue(session, job)
        log.info("job_queued", job_id=str(job.id), method=job.method)
        self.backend.broker.ring()
        return job

    def _earlier_job(self, session: Session) -> Job | None:
        if self.idempotency_key is None:
            return None
        job = session.scalar(
            select(Job).where(
                Job.user_id == self.user_id, Job.idempotency_key == self.idempotency_key
            )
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


def new_job(dataset: Dataset, request: StoredRequest, settings: Settings) -> Job:
    """A job on this very version of the dataset, whatever is uploaded under its name later."""
    return Job(
        id=uuid4(),
        user_id=dataset.user_id,
        method=request.method,
        data=request.data | {"dataset": str(dataset.id)},
        params=request.params,
        dataset_id=dataset.id,
        data_sha256=dataset.sha256,
        time_limit=min(request.time_limit or settings.max_job_seconds, settings.max_job_seconds),
        # Given in so many words, so that showing the new job needs no further query.
        schedule_id=None,
        error=None,
        started_at=None,
        finished_at=None,
    )


def fingerprint(value: Any) -> str:
    return hashlib.sha256(orjson.dumps(value)).hexdigest()

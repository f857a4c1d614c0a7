"""Claim a shard, run it, commit what it gave."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar
from uuid import UUID

import structlog
from sqlalchemy import Row
from sqlalchemy.orm import Session

from service.backend import Backend
from service.datasets.store import load_dataset
from service.db.models import JobStatus, StoredResult
from service.db.outages import DATABASE_AWAY
from service.jobs.requests import StoredRequest
from service.outputs.packing import PackedResult
from service.queue import leases, transitions
from service.queue.leases import Lease
from service.results import Json
from service.schedules.history import last_job
from service.settings import VERSION
from workers.codec import decode, encode
from workers.faults import fault_of
from workers.fitting import Failure, PreparedJob
from workers.replay import Interrupted, ReplayedSteps, Slice, merge
from workers.watch import Abandoned, Watch

Output = TypeVar("Output")

_RETRY_SECONDS = 0.25

log = structlog.get_logger()


@dataclass(frozen=True, slots=True)
class Partial:
    """What a shard leaves to later ones."""

    output: bytes
    slices: list[transitions.Bounds]


class Outdated:
    """The job's earlier shards were run by another release."""


Outcome = PackedResult | Partial | Failure | Outdated


class Runner:
    def __init__(self, backend: Backend, watch: Watch) -> None:
        self._backend = backend
        self._watch = watch
        self._prepared: dict[UUID, PreparedJob] = {}  # the next shard is often of the same job

    def work(self) -> None:
        """Run the shard that is next in line, if there is one."""
        try:
            with self._backend.reader() as session:
                lease = leases.claim(session, self._watch.name, self._backend.settings)
        except DATABASE_AWAY as error:  # the sweeper rings again
            log.warning("database_away", error=str(error))
            return
        if lease:
            with structlog.contextvars.bound_contextvars(job_id=str(lease.job_id)):
                self._serve(lease)

    def _serve(self, lease: Lease) -> None:
        started = time.perf_counter()
        try:
            with self._watch.holding(lease) as checkpoint:
                outcome = _patiently(lambda: self._run(lease, checkpoint), checkpoint)
                queued = _patiently(lambda: self._keep(lease, outcome), checkpoint)
        except Abandoned:
            ending, queued = "Abandoned", 0
        else:
            ending = type(outcome).__name__
        if ending != Partial.__name__:
            self._prepared.clear()
        # Under a cap, a message may have been spent on a shard that could not be taken then.
        self._backend.broker.ring(queued + lease.is_capped)
        ms = round(1000 * (time.perf_counter() - started), 1)
        log.info("shard_ended", shard=lease.shard_id, attempt=lease.attempt, outcome=ending, ms=ms)

    def _run(self, lease: Lease, checkpoint: Callable[[], None]) -> Outcome:
        try:
            with self._backend.reader() as session:
                job = leases.start(session, lease)
                if job is None:
                    raise Abandoned
                if job.release not in (None, VERSION):
                    return Outdated()
                memo = merge([decode(out) for out in leases.earlier_outputs(session, lease)])
                prepared = self._prepare(session, job)
            assigned = Slice(lease.start or 0, lease.stop) if lease.stop else None
            return prepared.run(ReplayedSteps(memo, assigned, checkpoint=checkpoint))
        except Interrupted as interrupted:
            return _partial(interrupted)
        except DATABASE_AWAY:
            raise
        except Exception as error:
            return Failure(fault_of(error))

    def _prepare(self, session: Session, job: Row[Any]) -> PreparedJob:
        if job.id not in self._prepared:
            self._prepared.clear()
            table = load_dataset(session, job.dataset_id, job.content)
            previous = _previous_document(session, job)
            request = StoredRequest.model_validate(job, from_attributes=True)
            self._prepared[job.id] = PreparedJob(
                request, table, job.data_sha256, self._backend.settings, previous
            )
        return self._prepared[job.id]

    def _keep(self, lease: Lease, outcome: Outcome) -> int:
        """An outcome that Postgres will never take fails its job."""
        try:
            with self._backend.transaction() as session:
                return _commit(session, lease, outcome)
        except DATABASE_AWAY:
            raise
        except Exception as error:
            with self._backend.transaction() as session:
                return _commit(session, lease, Failure(fault_of(error)))


def _patiently(work: Callable[[], Output], checkpoint: Callable[[], None]) -> Output:
    """Try again for as long as the database is away or full, and the shard is still wanted."""
    is_told = False
    while True:
        try:
            return work()
        except DATABASE_AWAY as error:
            if not is_told:
                log.warning("database_away", error=str(error))
            is_told = True
        time.sleep(_RETRY_SECONDS)
        checkpoint()


def _partial(interrupted: Interrupted) -> Partial | Failure:
    try:
        return Partial(encode(interrupted.outputs), [(s.start, s.stop) for s in interrupted.slices])
    except Exception as error:
        return Failure(fault_of(error))


def _commit(session: Session, lease: Lease, outcome: Outcome) -> int:
    """Returns the number of shards that it queued."""
    job = transitions.lock_if_held(session, lease)
    if job is None:
        raise Abandoned
    match outcome:
        case Partial(output, slices):
            return transitions.commit_shard(session, job, lease, output, slices)
        case Outdated():
            transitions.start_over(session, job)
            return 1
        case Failure(fault):
            transitions.fail(session, job, fault)
        case PackedResult():
            transitions.succeed(session, job, outcome)
    return 0


def _previous_document(session: Session, job: Row[Any]) -> Json | None:
    """The schedule's last result by this method. Runs never overlap, so all shards see the same."""
    if job.schedule_id is None:
        return None
    last = last_job(session, job.schedule_id, JobStatus.SUCCEEDED)
    stored = session.get(StoredResult, last.id) if last and last.method == job.method else None
    return stored.document if stored else {}

"""The thread beside each worker process: it keeps the lease, and ends work that must not go on.

Compiled code cannot be interrupted, so the last resort is to exit; Celery then starts a new
process.
"""

import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field

import psutil
import structlog
from billiard.pool import EX_RECYCLE

from service.backend import Backend
from service.db.outages import DATABASE_AWAY
from service.queue import leases, transitions
from service.queue.leases import Lease, worker_name
from workers.faults import OUT_OF_MEMORY

_TICK_SECONDS = 0.1
_GRACE_SECONDS = 1  # for an unwanted shard to reach a checkpoint, which spares a restart

log = structlog.get_logger()


class Abandoned(BaseException):
    """The job has ended, or the shard has gone to another worker."""


@dataclass(slots=True)
class _Held:
    lease: Lease
    memory_ceiling: int
    renewed_at: float = field(default_factory=time.monotonic)
    lost_at: float | None = None

    def checkpoint(self) -> None:
        if self.lost_at is not None:
            raise Abandoned


class Watch:
    def __init__(self, backend: Backend) -> None:
        self._backend = backend
        self.name = worker_name(os.getpid())
        self._process = psutil.Process()
        self._held: _Held | None = None
        self._reported_at = -float("inf")
        threading.Thread(target=self._run, daemon=True).start()

    @contextmanager
    def holding(self, lease: Lease) -> Iterator[Callable[[], None]]:
        """Yields the checkpoint, which raises `Abandoned` once the lease is lost."""
        ceiling = self._process.memory_info().rss + self._backend.settings.max_job_memory_bytes
        self._held = held = _Held(lease, ceiling)
        try:
            yield held.checkpoint
        finally:
            self._held = None

    def sign_off(self) -> None:
        self._reported_at = float("inf")
        with suppress(*DATABASE_AWAY), self._backend.reader() as session:
            leases.hand_back(session, [self.name])

    def _run(self) -> None:
        while True:
            try:
                self._report()
                if held := self._held:
                    self._tend(held)
            except DATABASE_AWAY as error:
                log.warning("database_away", error=str(error))
                time.sleep(self._backend.settings.heartbeat_seconds)
            except Exception:
                log.exception("watch_crashed")
                time.sleep(self._backend.settings.lease_seconds / 3)
            time.sleep(_TICK_SECONDS)

    def _report(self) -> None:
        if time.monotonic() > self._reported_at + self._backend.settings.lease_seconds / 3:
            with self._backend.reader() as session:
                leases.report_alive(session, self.name, self._backend.settings)
            self._reported_at = time.monotonic()

    def _tend(self, held: _Held) -> None:
        now, settings = time.monotonic(), self._backend.settings
        if self._process.memory_info().rss > held.memory_ceiling:
            with self._backend.transaction() as session:
                if job := transitions.lock_if_held(session, held.lease):
                    transitions.fail(session, job, OUT_OF_MEMORY)
            self._exit(held, "out_of_memory")
        elif held.lost_at is not None:
            if now > held.lost_at + _GRACE_SECONDS:
                self._exit(held, "shard_unwanted")
        elif now > held.renewed_at + settings.heartbeat_seconds:
            with self._backend.reader() as session:
                is_held = leases.renew(session, held.lease, settings)
            held.renewed_at, held.lost_at = now, None if is_held else now

    def _exit(self, held: _Held, reason: str) -> None:
        if self._held is held:
            log.warning("process_restarts", reason=reason, job_id=str(held.lease.job_id))
            self.sign_off()
            self._backend.broker.ring()  # Celery may already have handed this process a message
            os._exit(EX_RECYCLE)

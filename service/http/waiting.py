"""Long polls: `Prefer: wait=S` holds a request, but no thread or connection, until a job ends."""

import asyncio
import re
import time
from collections import defaultdict
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import Annotated

import psycopg
from fastapi import Depends, Header, Request
from sqlalchemy import URL

from service.db.models import Job
from service.queue.transitions import JOB_ENDED

MAX_WAIT_SECONDS = 60
_REREAD_SECONDS = 2  # in case a notification is lost
_WAIT = re.compile(r'(?:^|,)\s*wait\s*=\s*"?([0-9]{1,9}(?:\.[0-9]+)?)', re.IGNORECASE)


class Waiters:
    """The requests of this process that wait for jobs, behind one LISTEN connection."""

    def __init__(self) -> None:
        self.draining = False  # once set, waits end early so that the process can stop
        self._events: dict[str, set[asyncio.Event]] = defaultdict(set)

    async def listen(self, url: URL) -> None:
        address = url.set(drivername="postgresql").render_as_string(hide_password=False)
        while True:
            with suppress(psycopg.Error):
                connecting = psycopg.AsyncConnection.connect(address, autocommit=True)
                async with await connecting as connection:
                    await connection.execute(f"LISTEN {JOB_ENDED}")
                    async for notice in connection.notifies():
                        for event in self._events.get(notice.payload, ()):
                            event.set()
            await asyncio.sleep(1)

    async def until_ended(
        self, job_id: str, read: Callable[[], Awaitable[Job]], seconds: float
    ) -> Job:
        """The job, once it has ended or `seconds` have passed."""
        deadline = time.monotonic() + seconds
        ended = asyncio.Event()
        self._events[job_id].add(ended)  # before the first read, or its end could slip between
        try:
            while True:
                job = await read()
                left = deadline - time.monotonic()
                if job.finished_at or left <= 0 or self.draining:
                    return job
                with suppress(TimeoutError):
                    await asyncio.wait_for(ended.wait(), min(left, _REREAD_SECONDS))
                ended.clear()
        finally:
            self._events[job_id].discard(ended)
            if not self._events[job_id]:
                del self._events[job_id]


async def _waiters(request: Request) -> Waiters:
    return request.app.state.waiters


async def _preferred_wait(
    prefer: Annotated[
        str, Header(description=f"`wait=S` waits up to S ≤ {MAX_WAIT_SECONDS} s for the end.")
    ] = "",
) -> float:
    found = _WAIT.search(prefer)
    return min(float(found[1]), MAX_WAIT_SECONDS) if found else 0


AppWaiters = Annotated[Waiters, Depends(_waiters)]
PreferredWait = Annotated[float, Depends(_preferred_wait)]

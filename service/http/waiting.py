"""Long polls: `Prefer: wait=S` holds a request, but no thread or connection, until a job ends."""

import asyncio
import re
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Annotated, Any
from uuid import UUID

import psycopg
from fastapi import Depends, Header, Request

from service.db.engine import connection_options
from service.queue.transitions import JOB_ENDED

MAX_WAIT_SECONDS = 60
_REREAD_SECONDS = 2  # in case a notification is lost
_WAIT = re.compile(r'(?:^|,)\s*wait\s*=\s*"?([0-9]{1,9}(?:\.[0-9]+)?)', re.IGNORECASE)


class Waiters:
    """The requests of this process that wait for jobs, behind one LISTEN connection."""

    def __init__(self) -> None:
        self.draining = False  # once set, waits end early so that the process can stop
        self._events: dict[str, set[asyncio.Event]] = defaultdict(set)

    async def listen(self, url: str) -> None:
        while True:
            with suppress(psycopg.Error):
                options: dict[str, Any] = connection_options(url) | {"autocommit": True}
                async with await psycopg.AsyncConnection.connect(**options) as connection:
                    await connection.execute(f"LISTEN {JOB_ENDED}")
                    async for notice in connection.notifies():
                        for event in self._events.get(notice.payload, ()):
                            event.set()
            await asyncio.sleep(1)

    @contextmanager
    def watching(self, job_id: UUID) -> Iterator[asyncio.Event]:
        """Enter this before the job is made or read, or its end could slip between."""
        ended, events = asyncio.Event(), self._events[str(job_id)]
        events.add(ended)
        try:
            yield ended
        finally:
            events.discard(ended)
            if not events:
                del self._events[str(job_id)]


@dataclass(slots=True)
class Patience:
    """What is left of one request's wait."""

    request: Request
    waiters: Waiters
    seconds: float

    async def waits_for(self, ended: asyncio.Event) -> bool:
        """False if it has run out. Otherwise true, once the job is worth reading again."""
        if self.seconds <= 0 or self.waiters.draining:
            return False
        started = time.monotonic()
        with suppress(TimeoutError):
            async with asyncio.timeout(min(self.seconds, _REREAD_SECONDS)):
                await ended.wait()
        ended.clear()
        waited, state = time.monotonic() - started, self.request.scope["state"]
        self.seconds -= waited
        state["waited"] = state.get("waited", 0) + waited  # which is no slowness of ours
        return True


async def _preferred_wait(
    request: Request,
    prefer: Annotated[
        str, Header(description=f"`wait=S` waits up to S ≤ {MAX_WAIT_SECONDS} s for the end.")
    ] = "",
) -> Patience:
    found = prefer and _WAIT.search(",".join(request.headers.getlist("prefer")))
    seconds = min(float(found[1]), MAX_WAIT_SECONDS) if found else 0
    return Patience(request, request.app.state.waiters, seconds)


PreferredWait = Annotated[Patience, Depends(_preferred_wait)]

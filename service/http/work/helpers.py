"""The API's side of its helper processes: giving them work, watching it and ending it."""

import asyncio
import os
import signal
import socket
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import psutil
import structlog

from service.backend import Backend
from service.errors import LimitError, UnavailableError
from service.http.work.messages import receive, send
from service.http.work.nursery import fork, raise_helpers
from service.scratch import remove_scratch
from service.settings import GIB, MIB, Settings

Output = TypeVar("Output")

_WATCH_SECONDS = 0.05
_KEPT_GROWTH = 200 * MIB  # a helper that has grown by more is replaced, which frees its memory

log = structlog.get_logger()


@dataclass(eq=False)
class _Helper:
    link: socket.socket
    pid: int
    first_size: int = 0

    def family(self) -> list[int]:
        """It unpacks workbooks and Parquet files in a child of its own."""
        with suppress(OSError):
            children = Path(f"/proc/{self.pid}/task/{self.pid}/children").read_text()
            return [self.pid, *map(int, children.split())]
        return [self.pid]

    def size(self) -> int:
        total = 0
        for pid in self.family():
            with suppress(psutil.Error):
                total += psutil.Process(pid).memory_info().rss
        return total

    def has_gone(self) -> bool:
        """Only its exit closes the link, so until then its id is not another's."""
        try:
            return not self.link.recv(1, socket.MSG_PEEK | socket.MSG_DONTWAIT)
        except OSError as error:
            return not isinstance(error, BlockingIOError)

    def end(self) -> None:
        for pid in [] if self.has_gone() else self.family():
            with suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
        self.link.close()
        remove_scratch(self.pid)


class Helpers:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._idle: list[_Helper] = []
        self._busy: set[_Helper] = set()

    def start(self, listener: socket.socket) -> None:
        """Call this before the process has any thread or connection."""
        self._orders, theirs = socket.socketpair()

        def nurse() -> None:
            listener.close()
            self._orders.close()
            raise_helpers(theirs, self._settings)

        with theirs:
            fork(nurse)

    async def run(self, task: Callable[[Backend], Output]) -> Output:
        """Cancelling this kills the helper."""
        helper, is_reusable = await self._take(), False
        self._busy.add(helper)
        try:
            send(helper.link, (task, structlog.contextvars.get_contextvars()))
            while not await _readable(helper.link, _WATCH_SECONDS):
                self._keep_within_memory(helper)
            outcome: Any = receive(helper.link)[0]
            is_reusable = helper.size() < helper.first_size + _KEPT_GROWTH
        except (EOFError, ConnectionError):
            log.warning("helper_lost")
            raise UnavailableError(
                "The work on this request was cut short. Send it again."
            ) from None
        finally:
            self._busy.discard(helper)
            self._idle.append(helper) if is_reusable else helper.end()
        if isinstance(outcome, MemoryError):
            raise self._too_large()
        if isinstance(outcome, Exception):
            raise outcome
        return outcome

    async def _take(self) -> _Helper:
        while self._idle:
            if not (helper := self._idle.pop()).has_gone():
                return helper
            helper.end()
        ours, theirs = socket.socketpair()
        try:
            with theirs:
                socket.send_fds(self._orders, [b"+"], [theirs.fileno()])
            await _readable(ours, None)
            helper = _Helper(socket.socket(fileno=ours.dup().detach()), receive(ours)[0])
        except (EOFError, ConnectionError):
            log.error("nursery_lost")
            signal.raise_signal(signal.SIGTERM)  # only a new API process can make another
            raise UnavailableError("The server is restarting. Send the request again.") from None
        finally:
            ours.close()
        helper.first_size = helper.size()
        return helper

    def _keep_within_memory(self, helper: _Helper) -> None:
        """Beyond the bound, idle helpers go first, and then the largest busy one."""
        bound = self._settings.max_helper_memory_bytes
        sizes = {each: each.size() for each in (*self._busy, *self._idle)}
        if sum(sizes.values()) <= bound:
            return
        if self._idle:
            self._idle.pop(0).end()
        elif sizes[helper] > bound:
            raise self._too_large()
        elif sizes[helper] == max(sizes.values()):
            raise UnavailableError("The server is busy with large requests. Send this one again.")

    def _too_large(self) -> LimitError:
        return LimitError(
            f"The request needs over {self._settings.max_helper_memory_bytes / GIB:.3g} GiB of "
            "memory. Use fewer rows or columns, or ask the operator to raise "
            "TRENDSMITH_MAX_HELPER_MEMORY_BYTES."
        )


async def _readable(link: socket.socket, seconds: float | None) -> bool:
    loop, ready = asyncio.get_running_loop(), asyncio.Event()
    loop.add_reader(link.fileno(), ready.set)
    try:
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                await ready.wait()
    finally:
        loop.remove_reader(link.fileno())
        link.setblocking(True)  # which uvloop has undone; a message that has begun is all there
    return ready.is_set()

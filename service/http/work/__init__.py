"""The one way in which a request reads, validates, prepares, plots or exports.

Work starts in a thread. If it turns out to be heavy (see `service.weights`), it starts again in a
helper process, which can be stopped: at the deadline, at the bound on memory, or when its caller
leaves. Threads and helpers are both handed out to the users in turn.
"""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, Concatenate, ParamSpec, TypeVar
from uuid import UUID

from anyio import CapacityLimiter, to_thread
from starlette.requests import ClientDisconnect, Request

from service.backend import Backend
from service.cores import usable_cores
from service.errors import LimitError, UnavailableError
from service.http.work.helpers import Helpers
from service.http.work.turns import Turns
from service.settings import Settings
from service.weights import TooHeavy, must_be_light

Arguments = ParamSpec("Arguments")
Output = TypeVar("Output")

_WAITING = 32  # requests that wait for other servers


async def offload(
    request: Request,
    work: Callable[Concatenate[Backend, Arguments], Output],
    *args: Arguments.args,
    **kwargs: Arguments.kwargs,
) -> Output:
    """`work(backend, …)`, off the event loop. All that goes in or comes out must pickle."""
    lanes: Lanes = request.app.state.lanes
    return await lanes.run(request, partial(_call, work, args, kwargs))


class Lanes:
    def __init__(self, settings: Settings) -> None:
        self.helpers = Helpers(settings)
        self._seconds = settings.max_request_seconds
        self._light = Turns(slots=12, per_user=2)
        self._waiting, self._threads = Turns(slots=_WAITING, per_user=2), CapacityLimiter(_WAITING)
        helpers = settings.api_helpers
        self._heavy = Turns(slots=helpers, per_user=max(min(helpers, usable_cores()) // 2, 1))

    async def run(self, request: Request, task: Callable[[Backend], Output]) -> Output:
        user_id = request.state.caller.user_id
        with suppress(TooHeavy):
            async with self._light.turn(user_id):
                return await to_thread.run_sync(_lightly, task, request.app.state.backend)
        working = asyncio.create_task(self._in_helper(user_id, task))
        leaving = asyncio.create_task(_until_gone(request))
        try:
            await asyncio.wait([working, leaving], return_when=asyncio.FIRST_COMPLETED)
        finally:
            working.cancel()
            leaving.cancel()
        if not working.done():
            raise ClientDisconnect
        return working.result()

    async def wait(self, user_id: UUID, task: Callable[[], Output]) -> Output:
        """For work that waits for another server, and must hold up no other work meanwhile."""
        async with self._waiting.turn(user_id):
            return await to_thread.run_sync(task, limiter=self._threads)

    def for_chore(
        self, loop: asyncio.AbstractEventLoop, user_id: UUID, task: Callable[[Backend], Any]
    ) -> Any:
        """From a thread: heavy work that no request waits for, in that user's turn."""
        return asyncio.run_coroutine_threadsafe(self._in_helper(user_id, task), loop).result()

    async def _in_helper(self, user_id: UUID, task: Callable[[Backend], Output]) -> Output:
        has_begun = False
        with suppress(TimeoutError):
            async with asyncio.timeout(self._seconds) as deadline, self._heavy.turn(user_id):
                has_begun = True
                deadline.reschedule(asyncio.get_running_loop().time() + self._seconds)
                return await self.helpers.run(task)
        if not has_begun:
            raise UnavailableError("The server is busy with large requests. Send this one again.")
        raise LimitError(
            f"The request was stopped after {self._seconds:g} s of work. Use fewer rows or "
            "columns, and CSV in place of a workbook."
        )


def _call(
    work: Callable[..., Output],
    args: tuple[object, ...],
    kwargs: dict[str, object],
    backend: Backend,
) -> Output:
    return work(backend, *args, **kwargs)


def _lightly(task: Callable[[Backend], Output], backend: Backend) -> Output:
    must_be_light.set(True)  # in this call's own copy of the context
    return task(backend)


async def _until_gone(request: Request) -> None:
    while (await request.receive())["type"] != "http.disconnect":
        pass

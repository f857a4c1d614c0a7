"""Running blocking work off the event loop, with large work kept to a lane of its own."""

from collections.abc import Callable
from typing import TypeVar

from anyio import CapacityLimiter, to_thread

from service.settings import MIB

Output = TypeVar("Output")

# Large tables queue here. That bounds their memory, and leaves the other threads to small requests.
_LARGE = CapacityLimiter(2)
_LARGE_BYTES = MIB
# Matplotlib draws one figure at a time, so further threads would only wait.
_DRAWING = CapacityLimiter(1)


async def offload(work: Callable[[], Output], *, size: int = 0) -> Output:
    """`work()` in a thread; `size` is the number of bytes that it will handle."""
    return await to_thread.run_sync(work, limiter=_LARGE if size > _LARGE_BYTES else None)


async def offload_drawing(work: Callable[[], Output]) -> Output:
    return await to_thread.run_sync(work, limiter=_DRAWING)

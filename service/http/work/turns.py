"""A limited number of slots, of which no user can hold all."""

import asyncio
from collections import Counter, deque
from collections.abc import AsyncIterator, Hashable
from contextlib import asynccontextmanager

from service.errors import RateError

_MOST_WAITING = 500  # of one user


class Turns:
    """A free slot goes to the waiting user who holds the fewest; among equals, in turn."""

    def __init__(self, *, slots: int, per_user: int) -> None:
        self._slots, self._per_user = slots, per_user
        self._held: Counter[Hashable] = Counter()
        self._waiting: dict[Hashable, deque[asyncio.Event]] = {}

    @asynccontextmanager
    async def turn(self, user: Hashable) -> AsyncIterator[None]:
        line, called = self._waiting.setdefault(user, deque()), asyncio.Event()
        if len(line) >= _MOST_WAITING:
            raise RateError(f"{len(line)} of your requests are waiting. Send fewer at once.")
        line.append(called)
        self._hand_out()
        try:
            await called.wait()
            yield
        finally:
            if called.is_set():
                self._held -= Counter([user])
                self._hand_out()
            else:
                line.remove(called)

    def _hand_out(self) -> None:
        self._waiting = {user: line for user, line in self._waiting.items() if line}
        while self._waiting and self._held.total() < self._slots:
            user = min(self._waiting, key=self._held.__getitem__)
            if self._held[user] >= self._per_user:
                return
            line = self._waiting.pop(user)
            line.popleft().set()
            self._held[user] += 1
            if line:
                self._waiting[user] = line  # now the last

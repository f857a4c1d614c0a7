"""Closing connections whose other end has gone silent. Uvicorn would keep them for ever."""

import asyncio
from typing import Any

from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol


def impatient_protocol(seconds: float) -> type[HttpToolsProtocol]:
    class Impatient(HttpToolsProtocol):
        _resumed = 0
        _seen: Any = None

        def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
            super().connection_made(transport)
            self._look()

        def connection_lost(self, exc: Exception | None) -> None:
            self._next_look.cancel()
            super().connection_lost(exc)

        def resume_writing(self) -> None:
            self._resumed += 1
            super().resume_writing()

        def _look(self) -> None:
            """Abort if it has been the caller's move since the last look, and nothing moved."""
            unread = self.transport.get_write_buffer_size()
            is_theirs = self.cycle is None or self.cycle.response_complete or self.flow.write_paused
            before, self._seen = self._seen, is_theirs and (self.cycle, unread, self._resumed)
            self._next_look = self.loop.call_later(seconds / 2, self._look)
            if is_theirs and self._seen == before:
                self.transport.abort()

    return Impatient

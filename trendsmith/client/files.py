"""The files that go with a result: its tables in full, its plot and its report."""

from contextlib import suppress
from typing import Any, Protocol

from trendsmith.client.address import require_key
from trendsmith.client.transport import (
    RETRY_SECONDS,
    TIMEOUT_SECONDS,
    Request,
    Transport,
    segment,
)
from trendsmith.errors import TrendsmithError


class Files(Protocol):
    """Where they come from: a server, or this process. Either pickles."""

    def board(self) -> Any: ...

    def table(self, name: str, ending: str) -> bytes: ...

    def workbook(self) -> bytes: ...

    def plot(self, ending: str, group: str | None, figure: str = "main") -> bytes: ...

    def report(self, group: str | None) -> bytes: ...


class ServerFiles:
    """A pickle holds the plot and no key. For other files it finds a key as `Client` does."""

    def __init__(self, transport: Transport, job_id: str, report: str | None = None) -> None:
        """`report` is a path to take the place of that of the job's own report."""
        self._transport: Transport | None = transport
        self._url = transport.url
        self._path = f"/v1/jobs/{segment(job_id)}"
        self._report = report or f"{self._path}/report.html"
        self._kept_plot: bytes | None = None

    def __getstate__(self) -> dict[str, Any]:
        with suppress(TrendsmithError):  # the figures are worth keeping without it
            self._kept_plot = self.plot("png", None)
        return self.__dict__ | {"_transport": None}

    def board(self) -> Any:
        return self._server().get(f"{self._path}/board")

    def table(self, name: str, ending: str) -> bytes:
        return self._download(f"tables/{segment(name)}.{ending}")

    def workbook(self) -> bytes:
        return self._download("tables.xlsx")

    def plot(self, ending: str, group: str | None, figure: str = "main") -> bytes:
        if self._kept_plot and (ending, group, figure) == ("png", None, "main"):
            return self._kept_plot
        asked = None if figure == "main" else figure
        return self._download(f"plot.{segment(ending)}", group=group, figure=asked)

    def report(self, group: str | None) -> bytes:
        return self._server().send(Request("GET", self._report, {"group": group}))

    def _download(self, name: str, **query: Any) -> bytes:
        return self._server().send(Request("GET", f"{self._path}/{name}", query))

    def _server(self) -> Transport:
        if self._transport is None:
            key = require_key(None, self._url)
            self._transport = Transport(
                self._url, key, timeout=TIMEOUT_SECONDS, retry_seconds=RETRY_SECONDS
            )
        return self._transport

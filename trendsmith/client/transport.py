"""HTTP with retries that never do a thing twice, and the server's refusals as exceptions."""

import json
import random
import time
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import count
from typing import Any
from urllib.parse import quote, unquote, urlencode

import urllib3
from urllib3.exceptions import ConnectTimeoutError, HTTPError, InvalidHeader

from trendsmith import errors
from trendsmith.client.address import proxy_for
from trendsmith.client.encoding import json_bytes

TIMEOUT_SECONDS, RETRY_SECONDS = 300, 60
_CONNECT_SECONDS = 10
_KEPT_CONNECTIONS = 16
_FIRST_PAUSE, _LONGEST_PAUSE = 0.2, 5.0
_FIRST_CONTACT_SECONDS = 2  # an address that has never answered is more likely wrong than busy
_LOST_AT_GATEWAY = (502, 504)  # the request may have been carried out


@dataclass(frozen=True, slots=True)
class Request:
    verb: str
    path: str
    query: Mapping[str, Any] = field(default_factory=dict)
    body: bytes | Mapping[str, Any] | None = None
    headers: Mapping[str, str] = field(default_factory=dict)
    repeatable: bool = True  # if it arrives twice, no harm is done

    @property
    def target(self) -> str:
        given = {name: value for name, value in self.query.items() if value is not None}
        query = urlencode(given, doseq=True, errors="replace")
        return f"{self.path}?{query}" if query else self.path


def segment(text: object) -> str:
    """An id or a name as one step of a path, whatever it holds."""
    if not str(text).strip("."):
        raise errors.UsageError(f"{text!r} is not an id or a name.")
    return quote(str(text), safe="", errors="replace")


class Transport:
    def __init__(self, url: str, key: str, *, timeout: float, retry_seconds: float) -> None:
        self.url = url
        self._key = key
        self._timeout = timeout
        self._retry_seconds = retry_seconds
        self._pool = _pool_for(url)
        self._has_answered = False

    def hasty(self, seconds: float) -> "Transport":
        """The same server, for a last word: one try, and a short one."""
        return Transport(self.url, self._key, timeout=seconds, retry_seconds=0)

    def close(self) -> None:
        self._pool.clear()

    def get(self, path: str, **query: Any) -> Any:
        return self.json(Request("GET", path, query))

    def pages(self, path: str, **query: Any) -> Iterator[Any]:
        """Every item of a list. A page is fetched when the one before it is used up."""
        cursor = None
        while True:
            page = self.get(path, **query, cursor=cursor)
            yield from page["items"]
            if not (cursor := page["next_cursor"]):
                return

    def json(self, request: Request) -> Any:
        content = self.send(request)
        try:
            return json.loads(content)
        except ValueError:
            raise errors.ApiError(self._stranger("something other than JSON")) from None

    def send(self, request: Request) -> bytes:
        first_failure = None
        may_have_arrived = False
        for attempt in count():
            asked_pause = 0.0
            try:
                response = self._send_once(request)
            except HTTPError as cause:
                error = self._unreachable(cause)
                may_have_arrived |= not isinstance(cause, ConnectTimeoutError)
            else:
                was_deleted = request.verb == "DELETE" and may_have_arrived
                if response.status < 300 or (was_deleted and response.status == 404):
                    return response.data
                error, asked_pause = self._refusal(response), _retry_after(response)
                may_have_arrived |= response.status in _LOST_AT_GATEWAY
            first_failure = first_failure or time.monotonic()
            pause = max(asked_pause, _backoff(attempt))
            if (
                not isinstance(error, errors.UnavailableError)
                or (may_have_arrived and not request.repeatable)
                or time.monotonic() + pause > first_failure + self._patience()
            ):
                break
            time.sleep(pause)
        raise error

    def _send_once(self, request: Request) -> urllib3.BaseHTTPResponse:
        headers = {"Authorization": f"Bearer {self._key}", **request.headers}
        body = request.body
        if isinstance(body, bytes):
            headers["Content-Type"] = "application/octet-stream"
        elif body is not None:
            headers["Content-Type"], body = "application/json", json_bytes(body)
        response = self._pool.request(
            request.verb,
            self.url + request.target,
            body=body,
            headers=headers,
            redirect=False,
            timeout=urllib3.Timeout(
                connect=min(_CONNECT_SECONDS, self._timeout), read=self._timeout
            ),
        )
        self._has_answered = True
        return response

    def _patience(self) -> float:
        seconds = self._retry_seconds
        return seconds if self._has_answered else min(seconds, _FIRST_CONTACT_SECONDS)

    def _refusal(self, response: urllib3.BaseHTTPResponse) -> errors.ApiError:
        status = response.status
        kind = errors.for_status(status)
        with suppress(ValueError, KeyError, TypeError):
            return kind.of(json.loads(response.data), status=status)
        moved = response.get_redirect_location()
        answer = f"a redirect to {moved}" if moved else f"HTTP {status} {response.reason}"
        return kind(self._stranger(answer), status=status)

    def _stranger(self, answer: str) -> str:
        return f"{self.url} answered with {answer}. Check that it is the Trendsmith server's URL."

    def _unreachable(self, cause: HTTPError) -> errors.ApiError:
        reason = getattr(cause.__cause__, "strerror", None) or cause.args[-1]
        error = errors.UnavailableError(
            f"Cannot reach {self.url}: {reason}. Check the URL, and that the server is running.",
            code="unreachable",
        )
        error.__cause__ = cause
        return error


def _pool_for(url: str) -> urllib3.PoolManager:
    options: dict[str, Any] = {"maxsize": _KEPT_CONNECTIONS, "retries": False}
    if (proxy := proxy_for(url)) is None:
        return urllib3.PoolManager(**options)
    login = urllib3.make_headers(proxy_basic_auth=proxy.auth and unquote(proxy.auth))
    return urllib3.ProxyManager(proxy._replace(auth=None).url, proxy_headers=login, **options)


def _backoff(attempt: int) -> float:
    """Doubling, and scattered so that clients do not all return at once."""
    return min(_FIRST_PAUSE * 2 ** min(attempt, 10), _LONGEST_PAUSE) * random.uniform(0.5, 1)


def _retry_after(response: urllib3.BaseHTTPResponse) -> float:
    try:
        return urllib3.Retry().get_retry_after(response) or 0
    except InvalidHeader:
        return 0

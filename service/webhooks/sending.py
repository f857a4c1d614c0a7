"""Requests to users' addresses, and their signature by the Standard Webhooks specification."""

import base64
import secrets
import socket
import ssl
import threading
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from datetime import UTC, datetime
from functools import cache
from http.client import HTTPConnection, HTTPResponse
from typing import NamedTuple
from urllib.parse import urlsplit

from standardwebhooks import Webhook as Signer
from urllib3 import Retry
from urllib3.exceptions import InvalidHeader

from service.settings import VERSION, Settings
from service.webhooks.targets import Resolver, checked_addresses, resolve

_tls = cache(ssl.create_default_context)


class Reply(NamedTuple):
    status: int
    retry_after: float  # seconds


def new_secret() -> str:
    return f"whsec_{base64.b64encode(secrets.token_bytes(32)).decode()}"


def signed_headers(message_id: str, body: bytes, keys: Iterable[str]) -> dict[str, str]:
    now = datetime.now(UTC)
    return {
        "Content-Type": "application/json",
        "User-Agent": f"Trendsmith/{VERSION}",
        "webhook-id": message_id,
        "webhook-timestamp": str(int(now.timestamp())),
        "webhook-signature": " ".join(
            Signer(key).sign(message_id, now, body.decode()) for key in keys
        ),
    }


def post(
    url: str, body: bytes, headers: dict[str, str], settings: Settings, resolver: Resolver = resolve
) -> Reply:
    """The answer's body is never read, and a redirect is never followed."""
    seconds = settings.webhook_timeout_seconds
    with exchange("POST", url, body, headers, seconds, settings, resolver) as response:
        return Reply(response.status, _seconds(response.getheader("Retry-After", "")))


@contextmanager
def exchange(
    verb: str,
    url: str,
    body: bytes | None,
    headers: dict[str, str],
    seconds: float,
    settings: Settings,
    resolver: Resolver,
) -> Iterator[HTTPResponse]:
    """One request to an address that the guard has passed. After `seconds` it is cut off."""
    target = urlsplit(url)
    addresses = checked_addresses(url, settings.webhook_allowed_networks, resolver)
    secure, host = target.scheme == "https", target.netloc.rpartition("@")[2]
    link = _connect(addresses, target.port or (443 if secure else 80), seconds)
    with link, _cut_after(link, seconds), closing(HTTPConnection(host)) as connection:
        connection.sock = (
            _tls().wrap_socket(link, server_hostname=target.hostname) if secure else link
        )
        path = (target.path or "/") + (f"?{target.query}" if target.query else "")
        connection.request(verb, path, body, {"Host": host, **headers})
        with connection.getresponse() as response:
            yield response


def _seconds(retry_after: str) -> float:
    with suppress(InvalidHeader):
        return Retry().parse_retry_after(retry_after)
    return 0


def _connect(addresses: list[str], port: int, seconds: float) -> socket.socket:
    *others, last = addresses[:3]
    for address in others:
        with suppress(OSError):
            return socket.create_connection((address, port), seconds / 3)
    return socket.create_connection((last, port), seconds)


@contextmanager
def _cut_after(link: socket.socket, seconds: float) -> Iterator[None]:
    """A socket's own timeout starts anew with every byte, so a trickle would last for ever."""

    def cut() -> None:
        with suppress(OSError):
            twin.shutdown(socket.SHUT_RDWR)

    link.settimeout(seconds)
    with link.dup() as twin:  # TLS takes over the original
        timer = threading.Timer(seconds, cut)
        timer.start()
        try:
            yield
        finally:
            timer.cancel()
            timer.join()

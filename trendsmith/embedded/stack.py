"""Starting everything in order, keeping it running, and stopping it in reverse."""

import os
import socket
import sys
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from http.client import HTTPConnection, HTTPException

from service.cores import usable_cores
from service.settings import Settings
from service.users.keys import caller_of, create_key
from trendsmith.embedded.children import Child, Children, supervising
from trendsmith.embedded.database import transaction, upgrade
from trendsmith.embedded.folder import DataFolder
from trendsmith.embedded.postgres import start_postgres
from trendsmith.embedded.valkey import start_valkey
from trendsmith.errors import TrendsmithError

FIRST_USER = "local"


@dataclass(frozen=True, slots=True)
class Stack:
    url: str
    key: str


def default_workers() -> int:
    return min(usable_cores(), 8)


def listen(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family, backlog=2048)
    except OSError as error:
        raise TrendsmithError(
            f"Cannot listen on {host}:{port}: {os.strerror(error.errno or 0)}. "
            "Choose another --host or --port."
        ) from None


@contextmanager
def running_stack(
    folder: DataFolder,
    settings: Settings,
    *,
    host: str = "127.0.0.1",
    port: int = 0,
    workers: int | None = None,
    quiet: bool = False,
) -> Iterator[Stack]:
    """A service that is ready for jobs. With `quiet`, its log goes to a file in the folder."""
    workers = default_workers() if workers is None else workers
    # The socket is ours and outlives any API process, so callers wait rather than fail.
    with supervising(folder) as children, listen(host, port) as listener:
        database_url = settings.database_url or start_postgres(
            children, 100 + 4 * (workers + settings.api_helpers)
        )
        broker_url = settings.broker_url or start_valkey(children)
        upgrade(database_url)
        key = _first_key(folder, database_url)
        urls = {"TRENDSMITH_DATABASE_URL": database_url, "TRENDSMITH_BROKER_URL": broker_url}
        if not settings.database_url:
            urls["TRENDSMITH_DATABASE_FOLDER"] = str(folder.postgres)

        def part(name: str, *flags: object, pass_fds: tuple[int, ...] = ()) -> Child:
            return Child(
                name,
                [sys.executable, "-P", "-m", "trendsmith", name, *map(str, flags)],
                {"env": os.environ | urls, "pass_fds": pass_fds},
                stop_seconds=settings.drain_seconds + 10,
                log_file=folder.path / "trendsmith.log" if quiet else None,
            )

        parts = [part("api", "--fd", listener.fileno(), pass_fds=(listener.fileno(),))]
        if workers:
            parts.append(part("worker", "--processes", workers))
        for child in parts:
            children.start(child)
        address = _own_address(listener)
        children.wait_until(lambda: _is_ready(address), parts[0])
        folder.note(url=f"http://{address}")
        try:
            with _restarting(children):
                yield Stack(f"http://{address}", key)
        finally:
            with suppress(OSError):  # a full disk must not keep the parts from stopping
                folder.note(url=None)
            children.stop(*parts)


@contextmanager
def _restarting(children: Children) -> Iterator[None]:
    def keep_running() -> None:
        while not stop.wait(0.1):
            children.restart_exited()

    stop = threading.Event()
    thread = threading.Thread(target=keep_running, daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


def _first_key(folder: DataFolder, database_url: str) -> str:
    key = folder.key()
    with transaction(database_url) as session:
        if key and caller_of(session, key):
            return key
        key = create_key(session, FIRST_USER)
    folder.save_key(key)
    return key


def _own_address(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def _is_ready(address: str) -> bool:
    with closing(HTTPConnection(address, timeout=1)) as connection:
        try:
            connection.request("GET", "/readyz")
            return connection.getresponse().status == 200
        except (OSError, HTTPException):
            return False

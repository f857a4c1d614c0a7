"""The helpers' side. They are forked from a copy of the API that was made before it had threads.

A new helper thus costs milliseconds, so one can be killed whenever its work is not wanted.
"""

import os
import signal
import socket
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import structlog

from service.backend import Backend
from service.db.outages import DATABASE_AWAY, unavailable
from service.errors import ServiceError
from service.http.work.messages import receive, send
from service.methods import METHODS
from service.settings import Settings

log = structlog.get_logger()


def fork(work: Callable[[], None]) -> int:
    """The child does `work` and exits. It never returns into its parent's code."""
    if pid := os.fork():
        return pid
    try:
        work()
    except Exception:
        log.exception("helper_crashed")
    finally:
        os._exit(0)


def raise_helpers(orders: socket.socket, settings: Settings) -> None:
    """Fork a helper for each socket that arrives, until the API has gone."""
    for ignored in (signal.SIGINT, signal.SIGTERM, signal.SIGCHLD):
        signal.signal(ignored, signal.SIG_IGN)
    for method in METHODS if settings.warm_up else ():
        _ = method.draw  # loads it
    while descriptors := socket.recv_fds(orders, 1, 1)[1]:
        with socket.socket(fileno=descriptors[0]) as link:
            fork(lambda: _help(link, orders, settings))


def _help(link: socket.socket, orders: socket.socket, settings: Settings) -> None:
    orders.close()
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    backend = Backend(settings)
    backend.knows_schema = True  # the API has checked
    with suppress(EOFError, ConnectionError):
        send(link, os.getpid())
        while True:
            (task, context), given = receive(link)
            with structlog.contextvars.bound_contextvars(**context):
                made = send(link, _outcome(task, backend))
            for file in (*given, *made):
                file.close()


def _outcome(task: Callable[[Backend], Any], backend: Backend) -> Any:
    try:
        return task(backend)
    except DATABASE_AWAY as error:
        log.warning("database_away", error=str(error))
        return unavailable(error, backend.settings)
    except (ServiceError, OSError, MemoryError) as error:
        return error
    except BaseException:  # which includes a panic of native code
        log.exception("work_crashed")
        return RuntimeError("A helper's work raised an error, which it has logged.")

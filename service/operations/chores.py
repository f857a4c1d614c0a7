"""The background work of an API process. Any number of processes may do it at once."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import structlog

from service.backend import Backend, InHelper
from service.db.outages import DATABASE_AWAY
from service.operations.retention import expire_one_job, prune_logs
from service.queue.sweeper import Sweeper
from service.schedules.firing import fire_due
from service.schedules.sources import fetch_due
from service.webhooks.dispatcher import Dispatcher

Chore = Callable[[], bool | None]
"""Returns true to be called again at once."""

log = structlog.get_logger()


@contextmanager
def doing_chores(backend: Backend, in_helper: InHelper) -> Iterator[None]:
    pause = backend.settings.sweep_seconds
    chores: list[tuple[str, Chore, float]] = [
        ("sweep", Sweeper(backend).sweep, pause),
        ("schedules", lambda: fire_due(backend), pause),
        ("sources", lambda: fetch_due(backend, in_helper), pause),
        ("expiry", lambda: expire_one_job(backend), 5 * pause),
        ("pruning", lambda: prune_logs(backend), 30 * pause),
        ("webhooks", Dispatcher(backend, in_helper).start_next, pause),
    ]
    stop = threading.Event()
    threads = [
        threading.Thread(target=_repeat, args=(*chore, stop), daemon=True) for chore in chores
    ]
    for thread in threads:
        thread.start()
    try:
        yield
    finally:
        stop.set()
        for thread in threads:
            thread.join(1)  # whatever is cut short is repeated by the next process


def _repeat(name: str, chore: Chore, pause: float, stop: threading.Event) -> None:
    while not stop.is_set():
        try:
            if chore():
                continue
        except DATABASE_AWAY as error:
            log.warning("database_away", chore=name, error=str(error))
        except Exception:
            log.exception("chore_crashed", chore=name)
        stop.wait(pause)

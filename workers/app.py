"""The Celery application. Its one task takes no arguments: the claim decides what is run."""

import gc
import logging
import os
import threading
from contextlib import suppress
from functools import cache
from typing import TYPE_CHECKING, Any

import psutil
import structlog
from billiard.pool import EX_RECYCLE
from celery import signals

from service.logs import configure_logs
from service.queue.broker import TASK, celery_app
from service.settings import Settings

if TYPE_CHECKING:
    from workers.runner import Runner

settings = Settings()
app = celery_app(settings.broker_url)
app.conf.update(
    include=[__name__],
    task_acks_late=False,  # leases do the recovery; a redelivered message would only add noise
    task_time_limit=settings.max_job_seconds + 60,  # for code that starves even the watch thread
    worker_pool_start_method="spawn",  # a fork would inherit connections and thread pools
    worker_proc_alive_timeout=120,
    worker_prefetch_multiplier=1,
    worker_disable_prefetch=True,
    worker_enable_remote_control=False,
    worker_redirect_stdouts=False,
    worker_max_memory_per_child=max(settings.max_job_memory_bytes // 2, 2**30) // 1024,
)

log = structlog.get_logger()


@app.task(name=TASK)  # type: ignore[untyped-decorator]
def work() -> None:
    _runner().work()


@cache
def _runner() -> "Runner":
    """Built in each pool process, so that the parent never loads the solvers."""
    from service.backend import Backend
    from service.methods import METHODS
    from workers.runner import Runner
    from workers.watch import Watch

    for method in METHODS if settings.warm_up else ():
        _ = method.run  # loads it
    gc.freeze()  # the collector need not walk the imported modules again
    backend = Backend(settings)
    watch = Watch(backend)
    signals.worker_process_shutdown.connect(lambda **_: watch.sign_off(), weak=False)
    return Runner(backend, watch)


def _configure_logs(**_: Any) -> None:
    configure_logs(settings.log_level)
    logging.root.handlers[0].addFilter(_is_news)


def _is_news(record: logging.LogRecord) -> bool:
    """A process that ended itself has said why, and Celery need not cry out."""
    return f"exited prematurely: exitcode {EX_RECYCLE}" not in record.getMessage()


def _start_process(**_: Any) -> None:
    _configure_logs()
    _runner()


def _limit_draining(**_: Any) -> None:
    log.info("worker_draining", seconds=settings.drain_seconds)
    timer = threading.Timer(settings.drain_seconds, _give_up_shards)
    timer.daemon = True
    timer.start()


def _give_up_shards() -> None:
    """Those that outlast the draining go to other workers at once."""
    pool = psutil.Process().children()
    try:
        from service.backend import Backend
        from service.queue.leases import hand_back, worker_name

        with Backend(settings).reader() as session:
            hand_back(session, [worker_name(process.pid) for process in pool])
    finally:
        for process in pool:
            with suppress(psutil.Error):
                process.kill()
        os._exit(0)


signals.setup_logging.connect(_configure_logs)
signals.worker_process_init.connect(_start_process)
signals.worker_shutting_down.connect(_limit_draining)

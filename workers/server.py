"""Running a worker until SIGTERM."""

import os
import warnings

# Parallelism comes from processes. Set before NumPy loads, and inherited by the pool.
ONE_BLAS_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")
ONE_THREAD = ONE_BLAS_THREAD | {"POLARS_MAX_THREADS": "1"}
_NICENESS = 10


def run_worker(processes: int) -> None:
    os.environ.update(ONE_THREAD)
    from workers.app import app, settings
    from workers.warmup import begin, end

    # Celery's worry about root is pickled messages, and ours carry nothing at all.
    warnings.filterwarnings("ignore", module=r"celery\.platforms")

    # Beside the pool, and giving way to it: an early job compiles only what it needs.
    warming = begin() if settings.warm_up else None
    if warming:
        os.setpriority(os.PRIO_PGRP, warming.pid, os.nice(0) + _NICENESS)
    try:
        app.Worker(
            concurrency=processes,
            quiet=True,
            without_mingle=True,
            without_gossip=True,
            without_heartbeat=True,
        ).start()
    finally:
        if warming:
            end(warming)

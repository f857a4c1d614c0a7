"""Compile the solvers on all cores: `python -m workers.warmup [PACKAGE ...]`."""

import os
import signal
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib import import_module
from multiprocessing import get_context
from pathlib import Path

import structlog

import solvers
from service.cores import usable_cores
from service.logs import configure_logs
from solvers.cache import cache_folder, is_shared

log = structlog.get_logger()


def packages() -> list[str]:
    """Every solver package with a `warmup` module."""
    root = Path(solvers.__file__).parent
    found = (path.parent.relative_to(root) for path in root.rglob("warmup.py"))
    return sorted((".".join(path.parts) for path in found), reverse=True)


def warm(names: Sequence[str]) -> None:
    started = time.perf_counter()
    log.info(
        "warming_up",
        message="Compiling the solvers. That takes about a minute after an installation, and "
        "seconds from then on. Jobs run meanwhile, the first of them slowly.",
    )
    if len(cold := _cold(names)) > 1:
        with get_context("spawn").Pool(min(usable_cores(), len(cold))) as pool:
            pool.map(_warm_one, cold, chunksize=1)
        names = [name for name in names if name not in cold]
    for name in names:
        _warm_one(name)
    log.info("warm", message="The solvers are ready.", seconds=round(time.perf_counter() - started))


@contextmanager
def compiling(names: Sequence[str]) -> Iterator[None]:
    """Compile those that were never compiled, beside the block. Its end waits for them."""
    if len(cold := _cold(names)) < 2:  # which the job does as quickly itself
        yield
        return
    process = begin(cold, stderr=subprocess.DEVNULL)
    try:
        yield
        process.wait()
    finally:
        end(process)


def begin(names: Sequence[str] = (), *, stderr: int | None = None) -> subprocess.Popen[bytes]:
    """Start a warm-up of these packages, or of all, as the leader of a process group."""
    command = [sys.executable, "-P", "-m", "workers.warmup", *names]
    return subprocess.Popen(command, stderr=stderr, process_group=0)


def end(process: subprocess.Popen[bytes]) -> None:
    """Stop what `begin` started, with its pool."""
    if process.poll() is None:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
    process.wait()


def _cold(names: Sequence[str]) -> list[str]:
    """Those never compiled; empty if another process's work would be of no use to this one."""
    return [name for name in names if is_shared() and not _mark(name).exists()]


def _mark(name: str) -> Path:
    return cache_folder(f"solvers.{name}.warmup") / "warm"


def _warm_one(name: str) -> None:
    import_module(f"solvers.{name}.warmup").warm()
    _mark(name).mkdir(parents=True, exist_ok=True)


if __name__ == "__main__":
    configure_logs("info")
    warm(sys.argv[1:] or packages())

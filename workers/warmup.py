"""Compile the solvers into numba's cache: `python -m workers.warmup [PACKAGE ...]`."""

import os
import sys
import time
from importlib import import_module
from pathlib import Path

import structlog

import solvers
from service.logs import configure_logs

log = structlog.get_logger()


def packages() -> list[str]:
    """Every solver package with a `warmup` module."""
    root = Path(solvers.__file__).parent
    found = (path.parent.relative_to(root) for path in root.rglob("warmup.py"))
    return sorted((".".join(path.parts) for path in found), reverse=True)


def warm(names: list[str]) -> None:
    started = time.perf_counter()
    log.info(
        "warming_up",
        message="Compiling the solvers. That takes a minute or two after an installation, and "
        "seconds from then on. Jobs run meanwhile, the first of them slowly.",
    )
    for name in names:
        import_module(f"solvers.{name}.warmup").warm()
    log.info("warm", message="The solvers are ready.", seconds=round(time.perf_counter() - started))


if __name__ == "__main__":
    os.nice(10)
    configure_logs("info")
    warm(sys.argv[1:] or packages())

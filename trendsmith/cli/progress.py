"""A job's progress on standard error: a bar on a terminal, and anywhere a word on a slow start."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from trendsmith.cli.terminal import complain

if TYPE_CHECKING:
    from trendsmith.client.documents import JobState

SLOW_START_SECONDS = 6
_BARELY_STARTED = 0.1
_REASONS = {
    "queued": "The job is waiting for a free worker.",
    "running": "A slow start is normal once: the first run after an installation compiles the "
    "solvers, which can take a minute or two.",
}


@contextmanager
def watching() -> Iterator[Callable[["JobState"], None]]:
    """A `progress` callback for the client, or for a fit in this process."""
    first_seen: dict[str, float] = {}
    unsaid = dict(_REASONS)

    def watch(job: "JobState") -> None:
        status, now = job["status"], time.monotonic()
        is_slow = now - first_seen.setdefault(status, now) >= SLOW_START_SECONDS
        if is_slow and job["progress"] < _BARELY_STARTED and status in unsaid:
            complain(unsaid.pop(status))
        draw(status.capitalize(), job["progress"])

    with _bar() as draw:
        yield watch


@contextmanager
def _bar() -> Iterator[Callable[[str, float], None]]:
    if not sys.stderr.isatty():
        yield lambda stage, share: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeElapsedColumn

    with Progress(
        "{task.description}",
        BarColumn(),
        TaskProgressColumn(),
        TimeElapsedColumn(),
        console=Console(file=sys.stderr),
        transient=True,
        redirect_stdout=False,
    ) as bar:
        task = bar.add_task("Sending", total=None)
        yield lambda stage, share: bar.update(task, description=stage, completed=share, total=1)

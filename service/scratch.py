"""Folders for libraries that write named temporary files, which a killed helper would leave."""

import os
import shutil
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory, gettempdir

_PREFIX = "trendsmith-scratch-{pid}-"


def scratch_folder() -> TemporaryDirectory[str]:
    return TemporaryDirectory(prefix=_PREFIX.format(pid=os.getpid()))


def remove_scratch(pid: int) -> None:
    """Clear up after a process that could not."""
    with suppress(OSError):
        for folder in Path(gettempdir()).glob(_PREFIX.format(pid=pid) + "*"):
            shutil.rmtree(folder, ignore_errors=True)

"""Paths as users write them."""

import os
from pathlib import Path


def expanded(path: str | os.PathLike[str]) -> Path:
    """`~` is the home folder. `Path.expanduser` would raise for a file named like ~$book.xlsx."""
    return Path(os.path.expanduser(path))  # noqa: PTH111

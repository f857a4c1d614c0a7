"""Real data and reference values, which live beside the project and are never copied into it."""

import json
import os
from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[3] / "shared"


def shared_file(name):
    """The path of e.g. `data/fs_hbk.csv`. Its absence skips the test, or fails it in CI."""
    path = SHARED / name
    require(path.exists(), f"{name} is not in a folder named shared beside the project")
    return path


def require(is_there, reason):
    """Skip a test whose needs are not met, except in CI, where that is a failure."""
    if not is_there:
        if os.environ.get("CI") == "true":
            pytest.fail(reason)
        pytest.skip(reason, allow_module_level=True)


def reference(name):
    """The contents of `reference/<name>.json`."""
    return json.loads(shared_file(f"reference/{name}.json").read_text())

"""The data folder: the database, the first key, and a note of what is running."""

import json
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from trendsmith.errors import TrendsmithError

try:
    import fcntl
except ImportError:  # as on Windows, where the client works and no server runs
    _HAS_LOCKS = False
else:
    _HAS_LOCKS = True


class FolderInUseError(TrendsmithError):
    """Another process holds the data folder."""


@dataclass(frozen=True, slots=True)
class DataFolder:
    path: Path

    @classmethod
    def at(cls, path: Path | None = None) -> "DataFolder":
        return cls((path or _default_path()).expanduser().absolute())

    @property
    def key_file(self) -> Path:
        return self.path / "api-key"

    @property
    def postgres(self) -> Path:
        return self.path / "postgres"

    def key(self) -> str | None:
        return self.key_file.read_text().strip() if self.key_file.exists() else None

    def save_key(self, key: str) -> None:
        _write_private(self.key_file, key + "\n")

    def state(self) -> dict[str, Any]:
        """What the last holder noted: its `url`, `database_url`, `run_dir` and `processes`."""
        return {} if self.is_copy() else self._noted()

    def is_copy(self) -> bool:
        """Then its note is about another folder's processes, which may well be running."""
        noted = self._noted().get("folder")
        return noted is not None and noted != self._identity()

    def _identity(self) -> list[int]:
        status = self.path.stat()
        return [status.st_dev, status.st_ino]

    def _noted(self) -> dict[str, Any]:
        try:
            return json.loads((self.path / "server.json").read_text())
        except (FileNotFoundError, ValueError):
            return {}

    def note(self, **state: Any) -> None:
        noted = self.state() | state | {"folder": self._identity()}
        _write_private(self.path / "server.json", json.dumps(noted))

    def forget(self) -> None:
        (self.path / "server.json").unlink(missing_ok=True)

    def is_held(self) -> bool:
        if not _HAS_LOCKS:
            return False
        try:
            with (self.path / "lock").open() as lock:
                fcntl.flock(lock, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except BlockingIOError:
            return True
        except OSError:
            pass
        return False

    @contextmanager
    def held(self) -> Iterator[None]:
        """Sole use of the folder. The kernel lets go of the lock if this process is killed."""
        try:
            self.path.mkdir(mode=0o700, parents=True, exist_ok=True)
            lock = (self.path / "lock").open("a")
        except OSError as error:
            raise TrendsmithError(
                f"The data folder {self.path} cannot be used: {error.strerror}. "
                "Choose another with --data-dir."
            ) from None
        with lock:
            if not _lock_soon(lock.fileno()):
                raise FolderInUseError(
                    f"Trendsmith is already running on {self.path}. Stop it first, or choose "
                    "another folder with --data-dir."
                )
            yield


def _lock_soon(descriptor: int) -> bool:
    """Several tries, since `is_held` takes the lock for an instant."""
    for _ in range(5):
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            time.sleep(0.02)
        else:
            return True
    return False


def _default_path() -> Path:
    if chosen := os.environ.get("TRENDSMITH_DATA_DIR"):
        return Path(chosen)
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local/share") / "trendsmith"


def _write_private(path: Path, text: str) -> None:
    draft = path.with_suffix(".new")
    with os.fdopen(os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600), "w") as file:
        file.write(text)
    draft.replace(path)

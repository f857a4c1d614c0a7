"""Child processes that are restarted when they exit, and found again after a crash."""

import os
import shutil
import signal
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import psutil
import structlog

from trendsmith.embedded.folder import DataFolder
from trendsmith.errors import TrendsmithError

_RESTART_SECONDS = 0.5
_START_SECONDS = 300

log = structlog.get_logger()


@dataclass(eq=False)
class Child:
    name: str
    command: Sequence[str | Path]
    options: dict[str, Any] = field(default_factory=dict)  # for Popen
    stop_signal: signal.Signals = signal.SIGTERM
    stop_seconds: float = 30
    log_file: Path | None = None  # for servers whose lines are not JSON
    before_start: Callable[[], None] = lambda: None
    process: subprocess.Popen[bytes] = field(init=False)
    started_at: float = field(init=False)

    def start(self) -> None:
        self.before_start()
        # In a session of its own, so that Ctrl-C reaches the supervisor alone, which keeps order.
        with (self.log_file or Path(os.devnull)).open("ab") as output:
            self.process = subprocess.Popen(
                self.command,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output if self.log_file else None,
                start_new_session=True,
                **self.options,
            )
        self.started_at = time.monotonic()

    def last_words(self) -> str:
        if self.log_file is None:
            return "Its log is above."
        lines = self.log_file.read_text(errors="replace").splitlines()[-3:]
        return "\n".join([f"{self.log_file} ends:", *lines])


class Children:
    def __init__(self, folder: DataFolder, run_dir: Path) -> None:
        self.folder = folder
        self.run_dir = run_dir  # private, and short enough for sockets
        self._running: list[Child] = []
        self._is_noted = True

    def start(self, child: Child) -> None:
        child.start()
        self._running.append(child)
        self._note()

    def wait_until(self, is_ready: Callable[[], bool], child: Child) -> None:
        """A start can fail while the remains of a killed server exit, so it gets a few tries."""
        deadline, restarts = time.monotonic() + _START_SECONDS, 0
        while not is_ready():
            restarts += self.restart_exited()
            if restarts > 5 or time.monotonic() > deadline:
                raise TrendsmithError(f"The {child.name} did not start. {child.last_words()}")
            time.sleep(0.02)

    def restart_exited(self) -> int:
        exited = [
            child
            for child in self._running
            if time.monotonic() > child.started_at + _RESTART_SECONDS
            and child.process.poll() is not None
        ]
        for child in exited:
            log.warning("restarting", child=child.name, exit_code=child.process.returncode)
            _kill_group(child.process.pid)
            self._is_noted = False
            child.started_at = time.monotonic()
            with suppress(OSError):  # such as a full disk; it is tried again
                child.start()
        with suppress(OSError):
            if not self._is_noted:
                self._note()
        return len(exited)

    def stop(self, *children: Child) -> None:
        """Together, politely first."""
        for child in children:
            child.process.send_signal(child.stop_signal)
        for child in children:
            with suppress(subprocess.TimeoutExpired):
                child.process.wait(child.stop_seconds)
            _kill_group(child.process.pid)
            child.process.wait()
            self._running.remove(child)

    def stop_all(self) -> None:
        for child in self._running[::-1]:
            self.stop(child)

    def _note(self) -> None:
        processes = {}
        for child in self._running:
            with suppress(psutil.NoSuchProcess):
                pid = child.process.pid
                processes[child.name] = [pid, psutil.Process(pid).create_time(), child.stop_signal]
        self.folder.note(processes=processes)
        self._is_noted = True


@contextmanager
def supervising(folder: DataFolder) -> Iterator[Children]:
    """Hold the folder, clear what a killed holder left, and stop every child at the end."""
    with folder.held():
        _clear_remains(folder)
        children = Children(folder, Path(tempfile.mkdtemp(prefix="trendsmith-", dir=_short_tmp())))
        folder.note(run_dir=str(children.run_dir))
        try:
            yield children
        finally:
            children.stop_all()
            _clear_remains(folder)


def survivors(folder: DataFolder) -> dict[str, tuple[psutil.Process, int]]:
    """The folder's processes that are running, by name, each with the signal that stops it."""
    state, found = folder.state(), {}
    # The note of release 0.1 does not say whose it is.
    for name, (pid, created, stop) in (
        state.get("processes", {}).items() if "folder" in state else ()
    ):
        with suppress(psutil.Error):
            process = psutil.Process(pid)
            if abs(process.create_time() - created) < 1:  # and so not another's reused id
                found[name] = process, stop
    return found


def is_serving(folder: DataFolder) -> bool:
    """The service outlives a killed supervisor."""
    with suppress(psutil.Error):
        alive = {n for n, (p, _) in survivors(folder).items() if p.status() != psutil.STATUS_ZOMBIE}
        needed = {"api", "database"} if "database_url" in folder.state() else {"api"}
        return bool(folder.state().get("url")) and (folder.is_held() or needed <= alive)
    return False


def _clear_remains(folder: DataFolder) -> None:
    state = folder.state()
    if folder.is_copy():
        (folder.postgres / "data/postmaster.pid").unlink(missing_ok=True)
    for process, stop_signal in reversed(survivors(folder).values()):
        with suppress(psutil.Error):
            process.send_signal(stop_signal)
            _await_exit(process)
            _kill_group(process.pid)
    if "folder" in state and Path(state.get("run_dir", "")).name.startswith("trendsmith-"):
        shutil.rmtree(state["run_dir"], ignore_errors=True)
    folder.forget()


def _await_exit(process: psutil.Process) -> None:
    """Nobody may be there to reap an orphan, so a zombie counts as gone."""
    deadline = time.monotonic() + 10
    with suppress(psutil.NoSuchProcess):
        while process.status() != psutil.STATUS_ZOMBIE and time.monotonic() < deadline:
            time.sleep(0.02)


def _kill_group(leader: int) -> None:
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(leader, signal.SIGKILL)


def _short_tmp() -> str | None:
    """A socket's path may have about 100 bytes."""
    return "/tmp" if os.access("/tmp", os.W_OK) else None

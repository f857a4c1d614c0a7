"""What only a real process shows: terminals, pipes, signals and the server started for one run."""

import json
import os
import pty
import re
import signal
import subprocess
from contextlib import contextmanager, suppress

import psutil
import pytest

from tests.support.api import eventually
from tests.support.bends import LONG_FIT, TENT_CSV
from tests.support.server import TRENDSMITH, environment
from trendsmith.embedded.folder import DataFolder

pytestmark = pytest.mark.usefixtures("table_files")


@contextmanager
def started(*arguments, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, **options}
    with subprocess.Popen([*TRENDSMITH, *arguments], **options) as process:
        try:
            yield process
        finally:
            process.terminate()


@contextmanager
def started_alone(tmp_path, *arguments, **settings):
    """With no server to use. It gives the process and the folder of the server that it starts."""
    temporary = tmp_path / "temporary"
    temporary.mkdir()
    variables = environment(data_dir=tmp_path / "no-data", **settings) | {"TMPDIR": str(temporary)}
    with started(*arguments, "--via-server", env=variables) as process:
        yield (
            process,
            DataFolder(eventually(lambda: next(temporary.glob("trendsmith-fit-*"), None))),
        )
    assert not list(temporary.glob("trendsmith-*"))


def are_gone(processes):
    def is_running(process):
        with suppress(psutil.NoSuchProcess):
            return process.status() != psutil.STATUS_ZOMBIE

    return eventually(lambda: not any(map(is_running, processes)), 10)


def test_on_a_terminal_there_is_a_bar_and_ctrl_c_cancels_the_job(client, monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    ours, theirs = pty.openpty()
    shown = b""
    with started(*LONG_FIT, stderr=theirs) as process, os.fdopen(ours, "rb", 0) as screen:
        os.close(theirs)
        while b"%" not in shown:
            shown += screen.read(4096)
        process.send_signal(signal.SIGINT)
        with suppress(OSError):  # how a terminal says that it has been closed
            while more := screen.read(4096):
                shown += more
        assert (process.wait(60), process.stdout.read()) == (130, "")

    assert b"is cancelled." in shown and b"Traceback" not in shown
    assert shown.rindex(b"\x1b[?25h") > shown.rindex(b"\x1b[?25l")  # the cursor is back
    assert [job["status"] for job in client.jobs.list()] == ["cancelled"]


def test_a_reader_that_has_left_ends_the_command_quietly(client):
    reader, writer = os.pipe()
    os.close(reader)

    with started("jobs", "list", stdout=writer) as process:
        os.close(writer)
        assert (process.wait(60), process.stderr.read()) == (141, "")


def test_any_name_can_be_printed_in_any_encoding(client):
    client.upload(TENT_CSV.encode(), "東京")

    with started("datasets", "list", env=os.environ | {"PYTHONIOENCODING": "ascii"}) as process:
        assert "\\u6771\\u4eac" in process.communicate(timeout=60)[0]


def test_with_no_server_a_fit_has_a_bar_starts_no_process_and_heeds_ctrl_c(tmp_path):
    ours, theirs = pty.openpty()
    env, shown = environment(data_dir=tmp_path / "no-data") | {"TERM": "xterm"}, b""
    with started(*LONG_FIT, stderr=theirs, env=env) as process, os.fdopen(ours, "rb", 0) as screen:
        os.close(theirs)
        while not re.search(rb"[1-9]%", shown):
            shown += screen.read(4096)
        assert psutil.Process(process.pid).children() == []
        process.send_signal(signal.SIGINT)
        with suppress(OSError):
            while more := screen.read(4096):
                shown += more
        assert (process.wait(60), process.stdout.read()) == (130, "")

    assert b"Interrupted." in shown and b"Traceback" not in shown


def test_a_server_that_is_started_for_the_run_leaves_nothing(tmp_path, dead_url):
    fit = ("fit", "trend_filter", "tent.csv", "--lambda=0.01", "--json")
    cluster = dead_url.replace("http", "postgresql")

    with started_alone(tmp_path, *fit, database_url=cluster, warm_up=True) as (process, folder):
        eventually(lambda: folder.state().get("url"), 200)
        servers = psutil.Process(process.pid).children(recursive=True)
        assert (
            psutil.Process(folder.state()["processes"]["worker"][0]).environ()["TRENDSMITH_WARM_UP"]
            == "false"
        )
        out, err = process.communicate(timeout=250)

    assert process.returncode == 0, err
    assert json.loads(out)["tables"]["knots"]["time"] == ["2024-01-11"]
    assert are_gone(servers)
    assert not (tmp_path / "no-data").exists()


def test_signals_stop_the_server_of_the_run_however_many_come(tmp_path):
    with started_alone(tmp_path, *LONG_FIT) as (process, folder):
        eventually(lambda: "broker" in folder.state().get("processes", {}), 200)
        servers = psutil.Process(process.pid).children(recursive=True)
        eventually(lambda: process.terminate() or process.poll() is not None, 100)
        err = process.stderr.read()

    assert process.returncode in (143, -signal.SIGTERM)  # the last may find it exiting
    assert "Interrupted." in err
    assert len(servers) >= 2 and are_gone(servers)

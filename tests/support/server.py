"""`trendsmith serve` as a user runs it: real Postgres, a real broker and real Celery workers."""

import json
import os
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path
from uuid import uuid4

import psutil
import psycopg

from service.users.keys import create_key
from tests.support.api import Api, eventually
from trendsmith.embedded.database import transaction
from trendsmith.embedded.folder import DataFolder

TRENDSMITH = [sys.executable, "-m", "trendsmith"]
QUICK_QUEUE = {
    "lease_seconds": 2,
    "heartbeat_seconds": 0.2,
    "sweep_seconds": 0.25,
    "webhook_retry_seconds": "0.2,0.4,0.8",
    "webhook_timeout_seconds": 2,
}


def environment(*, probe=False, **settings):
    """For a process of the product, with these settings and no others."""
    settings = {"warm_up": False, "webhook_allowed_networks": "127.0.0.1", **settings}
    return {
        **{name: value for name, value in os.environ.items() if "TRENDSMITH_" not in name},
        **{f"TRENDSMITH_{name.upper()}": str(value) for name, value in settings.items()},
        "PYTHONPATH": str(Path(__file__).parent / "site"),
        "PYTHONDONTWRITEBYTECODE": "",
        "PROBE_METHOD": "1" if probe else "",
    }


def run(*arguments, **settings):
    command = [*TRENDSMITH, *map(str, arguments)]
    return subprocess.run(command, env=environment(**settings), capture_output=True, text=True)


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


class Server:
    def __init__(self, path, *, workers=2, **settings):
        self.folder = DataFolder.at(path / "data")
        self.log_file = path / "serve.log"
        self.workers = workers
        self.settings = settings

    def start(self):
        flags = ["--port=0", f"--data-dir={self.folder.path}", f"--workers={self.workers}"]
        stale = self.folder.state().get("run_dir")
        with self.log_file.open("a") as log:
            self.process = subprocess.Popen(
                [*TRENDSMITH, "serve", *flags],
                env=environment(**self.settings),
                stdout=log,
                stderr=log,
            )

        def address():
            assert self.process.poll() is None, self.log_file.read_text()
            state = self.folder.state()
            return state.get("run_dir") != stale and state.get("url")

        self.url = eventually(address, 200)
        self.database_url = self.folder.state().get("database_url")
        self.api = Api(self.url, self.folder.key())

    def stop(self):
        self.process.terminate()
        return self.process.wait(100)

    def await_workers(self):
        eventually(lambda: self.api.get("/readyz").json().get("workers", 0) >= self.workers, 120)

    def new_user(self, name=None, **options):
        name = name or f"user-{uuid4().hex[:8]}"
        with transaction(self.database_url) as session:
            user = Api(self.url, create_key(session, name, **options))
        user.name = name
        return user

    def command(self, *arguments):
        """`trendsmith ARGUMENTS`, on this server's folder."""
        return run(*arguments, "--data-dir", self.folder.path)

    def new_database(self):
        """The URL of a further, empty database in this server's Postgres."""
        name = f"test_{uuid4().hex}"
        self.sql(f"CREATE DATABASE {name}")
        return self.database_url.replace("/trendsmith?", f"/{name}?")

    def sql(self, statement, *values):
        with psycopg.connect(self.database_url, autocommit=True) as connection:
            cursor = connection.execute(statement, values or None)
            return cursor.fetchall() if cursor.description else None

    def child(self, name):
        """The running `database`, `broker`, `api` or `worker`."""

        def running():
            with suppress(psutil.NoSuchProcess):
                process = psutil.Process(self.folder.state()["processes"][name][0])
                return process.status() != psutil.STATUS_ZOMBIE and process

        return eventually(running)

    def pool(self):
        """The worker's pool processes that have reported in."""
        pids = {int(name.rpartition(":")[2]) for (name,) in self.sql("SELECT name FROM workers")}
        return [child for child in self.child("worker").children() if child.pid in pids]

    def helpers(self):
        """The API's helper processes."""
        [nursery] = self.child("api").children()
        return nursery.children()

    def log(self):
        lines = self.log_file.read_text().splitlines()
        return [json.loads(line) for line in lines if line.startswith("{")]


def kill_tree(process, sent=signal.SIGKILL):
    """Signal a process that the tests started, and all below it."""
    for each in [process, *process.children(recursive=True)]:
        with suppress(psutil.NoSuchProcess):
            each.send_signal(sent)


@contextmanager
def serving(path, **options):
    server = Server(path, **options)
    try:
        server.start()
        yield server
    finally:
        server.stop()

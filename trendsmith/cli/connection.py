"""The server that a command talks to."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from trendsmith.cli.settings import read_settings
from trendsmith.cli.signals import ignore_signals
from trendsmith.cli.terminal import complain
from trendsmith.embedded.folder import DataFolder

if TYPE_CHECKING:
    from trendsmith.client import Client

_FOR_ONE_RUN = {
    "TRENDSMITH_WARM_UP": "false",  # the job compiles the one solver that it needs
    "TRENDSMITH_DRAIN_SECONDS": "1",  # no other job is worth waiting for
    "TRENDSMITH_DATABASE_URL": "",  # a cluster's servers must not be migrated or drawn on
    "TRENDSMITH_BROKER_URL": "",
}


def connect() -> "Client":
    from trendsmith.client import Client

    return Client()


@contextmanager
def any_server() -> Iterator["Client"]:
    """The named or the local server, else one that lasts as long as the block."""
    from trendsmith.client import Client
    from trendsmith.client.address import find_url

    if find_url():
        with Client() as client:
            yield client
        return
    complain("Starting a server for this run. With `trendsmith serve` running, fits start at once.")
    with _temporary_server() as (url, key), Client(url, key) as client:
        yield client


@contextmanager
def _temporary_server() -> Iterator[tuple[str, str]]:
    from service.logs import configure_logs
    from trendsmith.embedded.stack import running_stack

    os.environ.update(_FOR_ONE_RUN)
    settings = read_settings()
    configure_logs("error")
    with (
        tempfile.TemporaryDirectory(prefix="trendsmith-fit-") as folder,
        running_stack(DataFolder.at(Path(folder)), settings, quiet=True) as stack,
    ):
        try:
            yield stack.url, stack.key
        finally:
            ignore_signals()  # or Postgres could be left running

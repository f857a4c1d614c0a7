"""The server that a command talks to, or the data folder that it works on."""

import atexit
import gc
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from trendsmith.cli.signals import ignore_signals
from trendsmith.cli.terminal import complain
from trendsmith.embedded.folder import DataFolder
from trendsmith.errors import TrendsmithError
from trendsmith.settings import read_settings

if TYPE_CHECKING:
    from service.settings import Settings
    from trendsmith.client import Client, Result

DataDir = Annotated[
    Path | None,
    typer.Option(
        envvar="TRENDSMITH_DATA_DIR",
        help="The embedded server's folder. Default: ~/.local/share/trendsmith.",
    ),
]

_COLLECT_AFTER = 1_000_000  # new objects
_FOR_ONE_RUN = {
    "TRENDSMITH_WARM_UP": "false",  # the job compiles the one solver that it needs
    "TRENDSMITH_DRAIN_SECONDS": "1",  # no other job is worth waiting for
    "TRENDSMITH_DATABASE_URL": "",  # a cluster's servers must not be migrated or drawn on
    "TRENDSMITH_BROKER_URL": "",
}


def server_settings(*, needs_urls: bool = False) -> "Settings":
    """For the commands that connect to Postgres or the broker."""
    settings = read_settings()
    if needs_urls and not (settings.database_url and settings.broker_url):
        raise TrendsmithError(
            "Set TRENDSMITH_DATABASE_URL and TRENDSMITH_BROKER_URL, or run `trendsmith serve`, "
            "which brings both servers."
        )
    try:
        if settings.database_url:
            from service.db.engine import connection_options

            connection_options(settings.database_url)
        if settings.broker_url:
            from service.queue.broker import checked_url

            checked_url(settings.broker_url)
    except ValueError as error:
        raise TrendsmithError(str(error)) from None
    return settings


def connect() -> "Client":
    from trendsmith.client import Client

    return Client()


@contextmanager
def fitter(
    method: str | None, *, needs_server: bool, via_server: bool
) -> Iterator[Callable[..., "Result"]]:
    """The `fit` of the named or the local server; with neither, that of this process.

    In its place, `via_server` starts a whole server that lasts as long as the block.
    """
    from trendsmith.client import Client
    from trendsmith.client.address import find_url

    if needs_server or find_url():
        with Client() as client:
            yield client.fit
    elif via_server:
        complain("Starting a server for this run: Postgres, a broker, the API and its workers.")
        with ExitStack() as stack:
            with _compiling(method):
                url, key = stack.enter_context(_temporary_server())
            yield stack.enter_context(Client(url, key)).fit
    else:
        fit = _fit_in_this_process()
        with _compiling(method):
            pass
        yield fit


def _compiling(method: str | None) -> AbstractContextManager[None]:
    from service.methods import get_method
    from workers.warmup import compiling

    return compiling(get_method(method).kernels if method else ())


def _fit_in_this_process() -> Callable[..., "Result"]:
    from workers.server import ONE_BLAS_THREAD

    os.environ.update(ONE_BLAS_THREAD)  # before NumPy loads, for the digits of a worker
    # A small job is mostly imports, whose objects the collector would walk again and again.
    gc.set_threshold(_COLLECT_AFTER)
    atexit.register(gc.freeze)
    from trendsmith.local import fit

    return fit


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

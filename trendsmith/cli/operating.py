"""serve, api, worker, migrate, backup and restore."""

import signal
import socket
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from trendsmith.cli.connection import DataDir, server_settings
from trendsmith.cli.signals import interruptible
from trendsmith.embedded.folder import DataFolder
from trendsmith.errors import TrendsmithError

app = typer.Typer()

Host = Annotated[str, typer.Option(help="The address to listen on.")]
Port = Annotated[int, typer.Option(min=0, max=65535, help="0 picks a free one.")]
_PROCESSES = "Worker processes. Default: one for each core, up to 8."


@app.command()
def serve(
    host: Host = "127.0.0.1",
    port: Port = 8000,
    data_dir: DataDir = None,
    workers: Annotated[int | None, typer.Option(min=0, help=_PROCESSES)] = None,
) -> None:
    """Run the whole service on this machine.

    Postgres and Valkey are embedded, unless TRENDSMITH_DATABASE_URL and TRENDSMITH_BROKER_URL name
    others.
    """
    from service.logs import configure_logs
    from trendsmith.embedded.stack import running_stack

    settings, folder = server_settings(), DataFolder.at(data_dir)
    configure_logs(settings.log_level)
    with (
        interruptible(),
        suppress(KeyboardInterrupt),  # for a server, that is the normal end
        running_stack(folder, settings, host=host, port=port, workers=workers) as stack,
    ):
        typer.echo(f"Trendsmith is ready at {stack.url} (the API is at {stack.url}/docs).")
        typer.echo(f"A key is in {folder.key_file}. Ctrl-C stops everything.")
        while True:
            signal.pause()


@app.command()
def api(
    host: Host = "127.0.0.1",
    port: Port = 8000,
    fd: Annotated[int | None, typer.Option(help="A socket that is already listening.")] = None,
) -> None:
    """Run one API process of a cluster."""
    from service.server import run_api
    from trendsmith.embedded.database import refuse_newer
    from trendsmith.embedded.stack import listen

    refuse_newer(settings := server_settings(needs_urls=True))
    run_api(settings, listen(host, port) if fd is None else socket.socket(fileno=fd))


@app.command()
def worker(
    processes: Annotated[
        int | None, typer.Option("--processes", "--workers", min=1, help=_PROCESSES)
    ] = None,
) -> None:
    """Run one worker of a cluster."""
    from trendsmith.embedded.database import refuse_newer
    from trendsmith.embedded.stack import default_workers
    from workers.server import run_worker

    refuse_newer(server_settings(needs_urls=True))
    run_worker(processes or default_workers())


@app.command()
def migrate(data_dir: DataDir = None) -> None:
    """Bring the database up to date. `serve` does this itself."""
    from trendsmith.embedded.database import reachable_database, upgrade

    with reachable_database(DataFolder.at(data_dir), server_settings()) as url:
        upgrade(url)
    typer.echo("The database is up to date.")


@app.command()
def backup(file: Annotated[Path, typer.Argument(dir_okay=False)], data_dir: DataDir = None) -> None:
    """Save the embedded database to FILE, also while it is serving."""
    from trendsmith.embedded.backup import back_up
    from trendsmith.embedded.database import reachable_database

    settings, folder = server_settings(), DataFolder.at(data_dir)
    if settings.database_url:
        raise TrendsmithError("TRENDSMITH_DATABASE_URL is set. Back that up with its own pg_dump.")
    if not (folder.postgres / "data").exists():
        raise TrendsmithError(f"{folder.path} holds no database. Name the folder with --data-dir.")
    with reachable_database(folder, settings) as url:
        back_up(url, file)
    typer.echo(f"Saved {file}.")


@app.command()
def restore(
    file: Annotated[
        typer.FileBinaryRead, typer.Argument(help="A backup, or - for standard input.")
    ],
    data_dir: DataDir = None,
    replace: Annotated[bool, typer.Option("--replace", help="Discard what is there.")] = False,
) -> None:
    """Fill a data folder, or the database of TRENDSMITH_DATABASE_URL. Stop the service first."""
    from trendsmith.embedded import backup

    url, folder = server_settings().database_url, DataFolder.at(data_dir)
    backup.restore(url or folder, file, replace=replace)
    place = "the database of TRENDSMITH_DATABASE_URL" if url else folder.path
    typer.echo(f"Restored into {place}. The keys of the backup work again.")

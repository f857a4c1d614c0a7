"""Backups of the embedded database, in pg_dump's custom format, and restoring them anywhere."""

import os
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import IO, Any

import psycopg
from sqlalchemy import delete, inspect, select, text
from sqlalchemy.orm import Session

from service.db.migrate import migrate
from service.db.models import Base, User, Worker
from trendsmith.embedded.children import is_serving, supervising
from trendsmith.embedded.database import transaction
from trendsmith.embedded.folder import DataFolder
from trendsmith.embedded.postgres import programs, start_postgres
from trendsmith.errors import TrendsmithError

# Commands for psql alone, and a setting that Postgres lacks before version 17.
_NOT_FOR_A_SERVER = (b"\\", b"SET transaction_timeout", b"--")


def back_up(url: str, target: Path) -> None:
    """A consistent snapshot, taken while jobs run. It holds users' data, so only we may read it."""
    draft = target.with_name(f"{target.name}.partial")
    try:
        with os.fdopen(os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600), "wb") as file:
            _run("pg_dump", "--format=custom", url, stdout=file)
            os.fsync(file.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def restore(target: DataFolder | str, source: IO[bytes], *, replace: bool) -> None:
    """Into a folder or a URL, in one transaction: a failure leaves what was there."""
    with ExitStack() as stack:
        if isinstance(target, DataFolder):
            if is_serving(target):
                raise TrendsmithError(f"Trendsmith is running on {target.path}. Stop it first.")
            target = start_postgres(stack.enter_context(supervising(target)))
        script = stack.enter_context(tempfile.TemporaryFile())
        _run("pg_restore", "--no-owner", "--no-acl", "--file=-", stdin=source, stdout=script)
        script.seek(0)
        session = stack.enter_context(transaction(target))
        if _has_tables(session) and session.scalar(select(User.id).limit(1)) and not replace:
            raise TrendsmithError(
                "There is a database with users here already. Restore into a new --data-dir or "
                "database, or add --replace to discard what is there."
            )
        tables = ", ".join([*Base.metadata.tables, "alembic_version"])
        session.execute(text(f"DROP TABLE IF EXISTS {tables}"))
        _load(session, script)
        if not _has_tables(session):
            raise TrendsmithError("Nothing was changed. This is not a backup of Trendsmith.")
        migrate(session)
        session.execute(delete(Worker))  # those that were alive are not here


def _load(session: Session, script: Iterator[bytes]) -> None:
    """Run pg_restore's SQL ourselves, since it cannot restore into an older Postgres."""
    connection: Any = session.connection().connection.driver_connection
    statement = b""
    try:
        for line in script:
            statement += b"" if line.startswith(_NOT_FOR_A_SERVER) else line
            if statement.endswith(b"FROM stdin;\n"):
                with connection.cursor().copy(statement) as copy:
                    for row in iter(script.__next__, b"\\.\n"):
                        copy.write(row)
            elif statement.endswith(b";\n"):
                connection.execute(statement)
            else:
                continue
            statement = b""
        connection.execute("RESET search_path")
    except psycopg.Error as error:
        raise TrendsmithError(f"Nothing was changed. {error}") from None


def _has_tables(session: Session) -> bool:
    return inspect(session.connection()).has_table("api_keys")


def _run(program: str, *arguments: str, **streams: IO[Any]) -> None:
    done = subprocess.run(
        [programs() / program, *arguments],
        stdin=streams.get("stdin"),
        stdout=streams.get("stdout"),
        stderr=subprocess.PIPE,
        text=True,
    )
    if done.returncode:
        raise TrendsmithError(f"Nothing was changed. {done.stderr.strip()}")

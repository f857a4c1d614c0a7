"""Reaching the database from a command, whether it is outside, running, or at rest in a folder."""

import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress

from sqlalchemy.exc import InternalError, OperationalError, ProgrammingError
from sqlalchemy.orm import Session

from service.backend import Backend
from service.db.engine import connect
from service.db.outages import DATABASE_AWAY
from service.errors import NewerSchemaError
from service.settings import Settings
from trendsmith.embedded.children import is_serving, supervising
from trendsmith.embedded.folder import DataFolder, FolderInUseError
from trendsmith.embedded.postgres import start_postgres
from trendsmith.errors import TrendsmithError

_WAIT_SECONDS = 60


@contextmanager
def reachable_database(folder: DataFolder, settings: Settings) -> Iterator[str]:
    """Its URL. An embedded database that is at rest is started for the duration."""
    if settings.database_url:
        yield settings.database_url
        return
    deadline = time.monotonic() + _WAIT_SECONDS
    with ExitStack() as stack:
        while not (url := _of_running_server(folder)):
            try:
                url = start_postgres(stack.enter_context(supervising(folder)))
                break
            except FolderInUseError:  # by a server that is starting, or by another command
                if time.monotonic() > deadline:
                    raise
        yield url


def upgrade(url: str) -> None:
    from service.db.migrate import migrate

    with transaction(url) as session:
        migrate(session)


def refuse_newer(settings: Settings) -> None:
    """A database that is away, or not yet migrated, is waited for instead."""
    with closing(Backend(settings)) as backend, suppress(*DATABASE_AWAY):
        try:
            with backend.reader() as session:
                session.connection()
        except NewerSchemaError as error:
            raise TrendsmithError(error.detail) from None


@contextmanager
def transaction(url: str) -> Iterator[Session]:
    with _explained():
        engine = connect(url)
        try:
            with Session(engine) as session, session.begin():
                yield session
        finally:
            engine.dispose()


def _of_running_server(folder: DataFolder) -> str | None:
    state = folder.state()
    if not is_serving(folder):
        return None
    if "database_url" not in state:
        raise TrendsmithError(
            f"The server on {folder.path} uses an outside database. Set TRENDSMITH_DATABASE_URL."
        )
    return state["database_url"]


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except NewerSchemaError as error:
        raise TrendsmithError(error.detail) from None
    except (OperationalError, InternalError) as error:
        raise TrendsmithError(
            f"The database cannot be reached or set up; see TRENDSMITH_DATABASE_URL. {error.orig}"
        ) from None
    except ProgrammingError as error:
        raise TrendsmithError(
            f"The database is not set up; run `trendsmith migrate` as its owner. {error.orig}"
        ) from None

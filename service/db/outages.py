"""Which of Postgres's errors will pass, and what a user is told of them."""

import shutil
from contextlib import suppress

from sqlalchemy.engine import ExceptionContext
from sqlalchemy.exc import (
    DatabaseError,
    InterfaceError,
    InternalError,
    OperationalError,
    TimeoutError,
)

from service.errors import SchemaError, UnavailableError
from service.settings import MIB, Settings

DATABASE_AWAY = (OperationalError, InterfaceError, InternalError, TimeoutError, SchemaError)
"""The errors that trying again later may cure."""

DISK_FULL = (
    "The server's disk is full. Nothing stored is lost, and the service goes on by itself once the "
    "operator has made room."
)
READ_ONLY = "The database is read-only at the moment. Send the request again later."

# SQLSTATE, or its first two characters: a lost connection, a deadlock, a lack of resources, a
# shutdown or timeout, a fault of the disk, a read-only database and an idle transaction.
_PASSING = ("08", "40", "53", "57", "58", "25006", "25P03", "55P03")
_LEAST_FREE_BYTES = 32 * MIB  # Postgres writes its log in files of 16 MiB


def sort_error(context: ExceptionContext) -> BaseException | None:
    """The driver's classes also hold lasting errors, such as a value that is too large."""
    state = getattr(context.original_exception, "sqlstate", None)
    if state == "25006":  # after a failover, a new connection finds the new primary
        context.is_disconnect = True
    is_lasting = state and not state.startswith(_PASSING)
    if is_lasting and isinstance(context.sqlalchemy_exception, DATABASE_AWAY):
        return DatabaseError(context.statement, None, context.original_exception)
    return None


def unavailable(error: BaseException, settings: Settings) -> UnavailableError:
    if isinstance(error, UnavailableError):
        return error
    state = getattr(getattr(error, "orig", None), "sqlstate", None)
    if state == "53100" or is_disk_full(settings):
        return UnavailableError(DISK_FULL)
    if state == "25006":
        return UnavailableError(READ_ONLY)
    return UnavailableError(
        "The database cannot be reached at the moment. Send the request again shortly."
    )


def free_bytes(settings: Settings) -> int | None:
    """On the database's disk, if that is on this machine."""
    with suppress(OSError):
        return (
            shutil.disk_usage(settings.database_folder).free if settings.database_folder else None
        )
    return None


def is_disk_full(settings: Settings) -> bool:
    """A Postgres that cannot write its log stops, and so cannot say why."""
    return (free := free_bytes(settings)) is not None and free < _LEAST_FREE_BYTES

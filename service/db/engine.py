"""Connections to Postgres."""

from datetime import datetime
from enum import IntEnum
from select import POLLIN, poll
from typing import Any

import orjson
from sqlalchemy import (
    CursorResult,
    Engine,
    Executable,
    create_engine,
    event,
    func,
    make_url,
    select,
    text,
)
from sqlalchemy.exc import (
    DisconnectionError,
    InterfaceError,
    InternalError,
    OperationalError,
    TimeoutError,
)
from sqlalchemy.orm import Session

DATABASE_AWAY = (OperationalError, InterfaceError, InternalError, TimeoutError)
"""The errors that trying again later may cure."""


_TIMEOUTS = {"connect_timeout": 5, "tcp_user_timeout": 15_000, "keepalives_idle": 60}
_HOLD = text("SELECT pg_advisory_xact_lock(:lock)")


class Lock(IntEnum):
    """Postgres advisory locks."""

    MIGRATE = 0x7453_0001
    CLAIM = 0x7453_0002
    SWEEP = 0x7453_0003


def connect(url: str, *, idle_seconds: float = 60, autocommit: bool = False) -> Engine:
    """A lazy pool. Transactions idle for `idle_seconds` end, freeing a frozen process's locks."""
    parsed = make_url(url).set(drivername="postgresql+psycopg")
    options = (
        f"-c timezone=UTC -c jit=off -c idle_in_transaction_session_timeout={idle_seconds:.0f}s"
        f" {parsed.query.get('options', '')}"
    )
    engine = create_engine(
        parsed,
        isolation_level="AUTOCOMMIT" if autocommit else "READ COMMITTED",
        pool_size=12,
        max_overflow=4,
        pool_timeout=10,
        pool_use_lifo=True,
        hide_parameters=True,  # they hold users' data and secrets, and errors are logged
        json_serializer=_to_json,
        json_deserializer=orjson.loads,
        connect_args={**_TIMEOUTS, "options": options},
    )
    event.listen(engine, "checkout", _reject_if_closed)
    return engine


def run(session: Session, statement: Executable, **values: Any) -> CursorResult[Any]:
    """Execute a statement that loads no objects, without the ORM's bookkeeping.

    Those that every job needs are built at import, as building one costs more than running it.
    """
    return session.connection().execute(statement, values)


def hold(session: Session, lock: Lock) -> None:
    """Wait for a lock, and keep it until the transaction ends."""
    run(session, _HOLD, lock=int(lock))


def database_time(session: Session) -> datetime:
    """The one clock that all processes share."""
    return session.execute(select(func.clock_timestamp())).scalar_one()


def _reject_if_closed(connection: Any, *_: object) -> None:
    """An idle connection is silent unless the server has closed it, so no ping is needed."""
    poller = poll()
    poller.register(connection.fileno(), POLLIN)
    if poller.poll(0):
        raise DisconnectionError("The server has closed the connection.")


def _to_json(value: Any) -> bytes:
    return orjson.dumps(value, option=orjson.OPT_SERIALIZE_NUMPY)  # NaN and infinity become null

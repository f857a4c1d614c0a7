"""Connections to Postgres."""

import re
from datetime import datetime
from enum import IntEnum
from select import POLLIN, poll
from typing import Any

import orjson
import psycopg
from psycopg.conninfo import conninfo_to_dict
from sqlalchemy import (
    CursorResult,
    Engine,
    Executable,
    create_engine,
    event,
    func,
    make_url,
    select,
)
from sqlalchemy.dialects.postgresql.psycopg import dialect
from sqlalchemy.exc import ArgumentError, DisconnectionError
from sqlalchemy.orm import Session

from service.db.outages import sort_error

_TIMEOUTS = {"connect_timeout": 5, "tcp_user_timeout": 15_000, "keepalives_idle": 60}
_SEVERAL_HOSTS = re.compile(r"\w+(?:\+\w+)?(://(?:[^/]*@)?[^/?@]*,[^@]*)")


class Lock(IntEnum):
    """Postgres advisory locks."""

    MIGRATE = 0x7453_0001
    SWEEP = 0x7453_0003


def connection_options(url: str) -> dict[str, Any]:
    """The arguments of `psycopg.connect`. Those that the URL gives win over ours."""
    try:
        if several := _SEVERAL_HOSTS.fullmatch(url):  # which only libpq's own parser reads
            given = conninfo_to_dict(f"postgresql{several[1]}")
            return {**_TIMEOUTS, "target_session_attrs": "read-write", **given}
        return {**_TIMEOUTS, **dialect().create_connect_args(make_url(url))[1]}  # type: ignore[no-untyped-call]
    except (ArgumentError, ValueError, psycopg.ProgrammingError):
        raise ValueError(
            "TRENDSMITH_DATABASE_URL must look like postgresql://user:password@host/database."
        ) from None


def connect(url: str, *, idle_seconds: float = 60, autocommit: bool = False) -> Engine:
    """A lazy pool. Transactions idle for `idle_seconds` end, freeing a frozen process's locks."""
    engine = create_engine(
        "postgresql+psycopg://",
        isolation_level="AUTOCOMMIT" if autocommit else "READ COMMITTED",
        pool_size=12,
        max_overflow=4,
        pool_timeout=10,
        pool_use_lifo=True,
        hide_parameters=True,  # they hold users' data and secrets, and errors are logged
        json_serializer=to_json,
        json_deserializer=orjson.loads,
        connect_args=connection_options(url),
    )

    def configure(connection: Any, _: object) -> None:
        """PgBouncer would refuse these as options of the connection."""
        connection.execute(
            "SET timezone = 'UTC'; SET jit = off; "
            f"SET idle_in_transaction_session_timeout = '{idle_seconds:.0f}s'"
        )
        connection.commit()

    event.listen(engine, "connect", configure)
    event.listen(engine, "checkout", _reject_if_closed)
    event.listen(engine, "handle_error", sort_error)
    return engine


def run(session: Session, statement: Executable, **values: Any) -> CursorResult[Any]:
    """Execute a statement that loads no objects, without the ORM's bookkeeping.

    Those that every job needs are built at import, as building one costs more than running it.
    """
    return session.connection().execute(statement, values)


def database_time(session: Session) -> datetime:
    """The one clock that all processes share."""
    return session.execute(select(func.clock_timestamp())).scalar_one()


def to_json(value: Any) -> str:
    """NaN and infinity become null."""
    return orjson.dumps(value, option=orjson.OPT_SERIALIZE_NUMPY).decode()


def _reject_if_closed(connection: Any, *_: object) -> None:
    """An idle connection is silent unless the server has closed it, so no ping is needed."""
    poller = poll()
    poller.register(connection.fileno(), POLLIN)
    if poller.poll(0):
        raise DisconnectionError("The server has closed the connection.")

"""Finding a row on a user's behalf."""

from functools import cache
from typing import Any, TypeVar
from uuid import UUID

from sqlalchemy import Select, bindparam, select
from sqlalchemy.orm import Session

from service.db.models import Owned
from service.errors import NotFoundError

Row = TypeVar("Row", bound=Owned)


def get_owned(
    session: Session, model: type[Row], user_id: UUID, row_id: UUID, *, lock: bool = False
) -> Row:
    """Another user's row is as absent as one that never existed."""
    row = session.scalar(_by_id(model, lock), {"id": row_id})
    if row is None or row.user_id != user_id:
        raise NotFoundError(
            f"You have no {model.__name__.lower()} with the id {row_id}. "
            f"GET /v1/{model.__tablename__} lists yours."
        )
    return row


@cache
def _by_id(model: type[Owned], lock: bool) -> Select[Any]:
    query = select(model).where(model.id == bindparam("id"))
    return query.with_for_update() if lock else query

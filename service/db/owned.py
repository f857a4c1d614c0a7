"""Finding a row on a user's behalf."""

from typing import TypeVar
from uuid import UUID

from sqlalchemy.orm import Session

from service.db.models import Owned
from service.errors import NotFoundError

Row = TypeVar("Row", bound=Owned)


def get_owned(
    session: Session, model: type[Row], user_id: UUID, row_id: UUID, *, lock: bool = False
) -> Row:
    """Another user's row is as absent as one that never existed."""
    row = session.get(model, row_id, with_for_update=lock or None)
    if row is None or row.user_id != user_id:
        raise NotFoundError(
            f"You have no {model.__name__.lower()} with the id {row_id}. "
            f"GET /v1/{model.__tablename__} lists yours."
        )
    return row

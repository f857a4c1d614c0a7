"""Lists, newest first, paged by a cursor that stays valid while rows come and go."""

from datetime import UTC, datetime, timedelta
from typing import Annotated, Any, Generic, TypeVar
from uuid import UUID

from fastapi import Depends, Query
from pydantic import BaseModel, ConfigDict, Field
from sqlalchemy import ColumnElement, Text, cast, func, literal, select, tuple_
from sqlalchemy.orm import InstrumentedAttribute, Session

from service.db.models import Record
from service.weights import weigh

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)


class Resource(BaseModel):
    """A row as the API shows it."""

    model_config = ConfigDict(from_attributes=True, use_attribute_docstrings=True)

    id: UUID
    created_at: datetime


Item = TypeVar("Item", bound=Resource)


class Page(BaseModel, Generic[Item]):
    items: list[Item]
    next_cursor: str | None = Field(description="Send as `cursor` for more; null at the end.")


class _Pager:
    def __init__(
        self,
        limit: Annotated[int, Query(ge=1, le=500)] = 50,
        cursor: Annotated[
            str | None,
            Query(pattern="^[0-9]{1,17}-[0-9a-f]{32}$", description="The last `next_cursor`."),
        ] = None,
    ) -> None:
        self._limit = limit
        self._cursor = cursor

    def page(
        self,
        session: Session,
        model: type[Record],
        shown: type[Item],
        *where: ColumnElement[bool],
        large: InstrumentedAttribute[Any] | None = None,
    ) -> Page[Item]:
        """`large` is a column of JSON that can make a page heavy work."""
        query = select(model).where(*where).order_by(model.created_at.desc(), model.id.desc())
        if self._cursor:
            time, _, row_id = self._cursor.partition("-")
            after = tuple_(literal(_EPOCH + int(time) * _MICROSECOND), literal(UUID(row_id)))
            query = query.where(tuple_(model.created_at, model.id) < after)
        query = query.limit(self._limit + 1)
        if large is not None:
            weigh(sum(session.scalars(query.with_only_columns(func.length(cast(large, Text))))))
        rows = session.scalars(query).all()
        items = [shown.model_validate(row) for row in rows[: self._limit]]
        return Page(items=items, next_cursor=_cursor(items[-1]) if rows[self._limit :] else None)


def _cursor(last: Resource) -> str:
    return f"{(last.created_at - _EPOCH) // _MICROSECOND}-{last.id.hex}"


Pager = Annotated[_Pager, Depends()]

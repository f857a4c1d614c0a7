"""Each user's share of the storage and of the queue."""

from uuid import UUID

from sqlalchemy import func, select, text
from sqlalchemy.orm import Session

from service.db.engine import run
from service.db.models import Owned
from service.errors import InputError, QuotaError
from service.settings import MIB, Settings

_CHARGE = text("""
    WITH pinned AS (SELECT FROM datasets WHERE id = :dataset FOR KEY SHARE)
    UPDATE storage SET stored_bytes = stored_bytes + :size
    WHERE user_id = :user AND (CAST(:dataset AS uuid) IS NULL OR EXISTS (SELECT FROM pinned))
    RETURNING stored_bytes, (SELECT quotas FROM users WHERE id = :user) AS quotas
""")


def charge(session: Session, user_id: UUID, size: int) -> None:
    """Add to a user's stored bytes, whatever their quota."""
    run(session, _CHARGE, user=user_id, size=size, dataset=None)


def reserve_storage(
    session: Session, user_id: UUID, size: int, settings: Settings, keeping: UUID | None = None
) -> Settings:
    """Add to a user's stored bytes within their quota, and return the settings that hold for them.

    Their row stays locked until the commit, so what the caller counts for this user stays true.
    The dataset `keeping` cannot be deleted until then.
    """
    row = run(session, _CHARGE, user=user_id, size=size, dataset=keeping).first()
    if row is None:
        raise InputError(
            "The dataset has just been deleted. Upload it again.", field="data.dataset"
        )
    total, limits = row.stored_bytes, settings.with_quotas(row.quotas)
    if total > limits.max_stored_bytes:
        raise QuotaError(
            f"Your datasets and results would take {total / MIB:,.1f} MiB, and your limit is "
            f"{limits.max_stored_bytes / MIB:,.1f} MiB. Delete some, or ask for a higher one."
        )
    return limits


def reserve_row(session: Session, user_id: UUID, model: type[Owned], limit: int) -> None:
    charge(session, user_id, 0)
    if session.execute(select(func.count()).where(model.user_id == user_id)).scalar_one() >= limit:
        raise QuotaError(
            f"You have {limit} {model.__tablename__}, which is your limit. Delete one first."
        )

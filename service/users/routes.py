"""/v1/usage"""

from datetime import datetime

from service.db.models import User
from service.http.guard import AppBackend, KeyHolder, guarded_router
from service.users.accounts import Usage, usage

router = guarded_router("/usage", "Usage")


class UsageRead(Usage):
    key_read_only: bool
    key_expires_at: datetime | None


@router.get("")
def read_usage(caller: KeyHolder, backend: AppBackend) -> UsageRead:
    """What you hold now, your limits, and what this key allows."""
    with backend.reader() as session:
        found = usage(session, session.get_one(User, caller.user_id), backend.settings)
    return UsageRead(
        **dict(found), key_read_only=caller.read_only, key_expires_at=caller.expires_at
    )

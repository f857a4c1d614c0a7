"""Each user's rate of requests to this process."""

import math
import time
from uuid import UUID

from service.errors import RateError

_BURST_SECONDS = 10


class Rates:
    def __init__(self) -> None:
        self._paid_until: dict[UUID, float] = {}

    def admit(self, user_id: UUID, per_minute: int) -> None:
        """Each request costs its share of a minute, and a user may be a few seconds in debt."""
        now = time.monotonic()
        paid_until = max(self._paid_until.get(user_id, now), now)
        if (wait := paid_until - now - _BURST_SECONDS) > 0:
            error = RateError(
                f"You have sent more than {per_minute:,} requests a minute. Slow down, and wait "
                "for jobs with `Prefer: wait=60` in place of asking again and again."
            )
            error.headers = {"Retry-After": str(math.ceil(wait))}
            raise error
        self._paid_until[user_id] = paid_until + 60 / per_minute

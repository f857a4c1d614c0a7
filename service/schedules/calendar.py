"""When a cron expression is due. A clock change neither skips nor repeats a daily time."""

from collections.abc import Iterator
from datetime import UTC, datetime
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

from cronsim import CronSim, CronSimError

_EXAMPLE = "write five fields, minute hour day month weekday, such as `30 6 * * MON`"


def checked_cron(cron: str) -> str:
    if len(cron.split()) != 5:
        raise ValueError(_EXAMPLE)
    try:
        next(CronSim(cron, datetime.now(UTC)))
    except (CronSimError, ValueError) as error:
        raise ValueError(f"{str(error).lower()}; {_EXAMPLE}") from None
    except StopIteration:
        raise ValueError("no date ever matches this; check the day and the month") from None
    return cron


def checked_timezone(name: str) -> str:
    if name not in _timezones():
        raise ValueError("there is no such zone; give an IANA name such as Europe/Berlin, or UTC")
    return name


def next_slot(cron: str, timezone: str, after: datetime) -> datetime | None:
    return next((slot for slot in _slots(cron, timezone, after) if slot > after), None)


def latest_slot(cron: str, timezone: str, first: datetime, now: datetime) -> datetime:
    """The last slot that has come, given that `first` is one."""
    earlier = _slots(cron, timezone, now, reverse=True)
    latest = max(first, next((slot for slot in earlier if slot <= now), first))
    # Going backwards from inside an hour that the clocks repeat misses that hour's slots.
    while (following := next_slot(cron, timezone, latest)) and following <= now:
        latest = following
    return latest


def _slots(cron: str, timezone: str, start: datetime, reverse: bool = False) -> Iterator[datetime]:
    local = start.astimezone(ZoneInfo(timezone))
    return (slot.astimezone(UTC) for slot in CronSim(cron, local, reverse=reverse))


_timezones = cache(available_timezones)

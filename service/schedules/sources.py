"""Fetching a schedule's file before its run. A fetch that fails changes nothing."""

import hashlib
import math
import threading
import time
from collections.abc import Iterator
from datetime import timedelta
from functools import partial
from http import HTTPStatus
from http.client import HTTPException, HTTPResponse
from typing import IO, NamedTuple
from urllib.parse import urljoin, urlsplit

import structlog
from sqlalchemy import func, or_, select, update

from service.backend import Backend, InHelper
from service.datasets import store
from service.db.engine import database_time
from service.db.models import Dataset, Schedule
from service.db.outages import DATABASE_AWAY
from service.errors import InputError, LimitError, ServiceError, UnavailableError
from service.http.answers import spooled
from service.jobs.preparation import Preparation
from service.jobs.requests import REQUESTS
from service.results import Json
from service.schedules.firing import crashed, fire
from service.schedules.schemas import Outcome
from service.settings import MIB, VERSION, Settings
from service.tables import ReadOptions, Table, read_table
from service.webhooks.sending import exchange
from service.webhooks.targets import Resolver, resolve
from service.weights import weigh

_MOST_REDIRECTS = 5
_AT_ONCE = 4  # fetches for one user
_CONDITIONS = {"ETag": "If-None-Match", "Last-Modified": "If-Modified-Since"}

log = structlog.get_logger()


def fetch_due(backend: Backend, in_helper: InHelper) -> bool:
    """Begin on one schedule that is due and has a source. False if there is none."""
    lease = timedelta(seconds=2 * backend.settings.max_request_seconds + 60)
    fetching = select(Schedule.user_id).where(Schedule.fetching_until > func.now())
    served = fetching.group_by(Schedule.user_id).having(func.count() >= _AT_ONCE).correlate(None)
    due = select(Schedule).where(
        Schedule.user_id.not_in(served),
        Schedule.next_run_at <= func.now(),
        Schedule.source_url.is_not(None),
        or_(Schedule.fetching_until.is_(None), Schedule.fetching_until < func.now()),
    )
    with backend.transaction() as session:
        schedule = session.scalar(due.limit(1).with_for_update(key_share=True, skip_locked=True))
        if schedule is None:
            return False
        schedule.fetching_until = database_time(session) + lease
    threading.Thread(
        target=_fetch_and_fire, args=(backend, in_helper, schedule), daemon=True
    ).start()
    return True


class Fetched(NamedTuple):
    file: IO[bytes]
    conditions: Json  # the headers that ask whether it has changed since


def fetch(backend: Backend, schedule: Schedule) -> Fetched | None:
    """The source's file, unless the dataset has it. This only waits, and so needs no helper."""
    seen = schedule.source_seen or {}
    conditions = seen["conditions"] if _is_newest(backend, schedule, seen.get("sha256")) else {}
    return download(str(schedule.source_url), conditions, backend.settings)


def keep(backend: Backend, schedule: Schedule, fetched: Fetched) -> Json:
    """Store the file as a version of the dataset, if it is new. Returns the `source_seen`."""
    weigh(math.inf)
    fetched.file.seek(0)
    content, settings = fetched.file.read(), backend.settings
    sha256 = hashlib.sha256(content).hexdigest()
    if not _is_newest(backend, schedule, sha256):
        table, name = _usable(content, schedule, settings), schedule.job["data"]["dataset"]
        with backend.transaction() as session:
            dataset = store.save_table(session, schedule.user_id, table, sha256)
            store.publish(session, dataset, name, _options(schedule), settings)
    seen = {"sha256": sha256, "conditions": fetched.conditions}
    with backend.transaction() as session:
        session.execute(update(Schedule).filter_by(id=schedule.id).values(source_seen=seen))
    return seen


def newest_version(backend: Backend, schedule: Schedule) -> Dataset | None:
    versions = select(Dataset).filter_by(
        user_id=schedule.user_id, name=schedule.job["data"]["dataset"]
    )
    with backend.reader() as session:
        return session.scalar(versions.order_by(Dataset.version.desc()).limit(1))


def _is_newest(backend: Backend, schedule: Schedule, sha256: str | None) -> bool:
    newest, wanted = newest_version(backend, schedule), store.given(_options(schedule))
    return newest is not None and (newest.sha256, newest.options) == (sha256, wanted)


def _options(schedule: Schedule) -> ReadOptions:
    return ReadOptions(**schedule.source_read or {})


def download(
    url: str, conditions: Json, settings: Settings, resolver: Resolver = resolve
) -> Fetched | None:
    """None if the conditions show that the file has not changed."""
    headers = {"User-Agent": f"Trendsmith/{VERSION}", **conditions}
    deadline = time.monotonic() + settings.source_timeout_seconds
    try:
        for _ in range(_MOST_REDIRECTS + 1):
            seconds = max(deadline - time.monotonic(), 0.01)
            with exchange("GET", url, None, headers, seconds, settings, resolver) as response:
                if response.status == HTTPStatus.NOT_MODIFIED and conditions:
                    return None
                if response.status == HTTPStatus.OK:
                    found = {ask: response.getheader(told) for told, ask in _CONDITIONS.items()}
                    file = spooled(_body(response, deadline, settings))
                    return Fetched(file, {name: value for name, value in found.items() if value})
                url = _redirected(url, response)
        problem = "it redirects too often"
    except InputError as error:
        problem = error.detail
    except (HTTPException, ValueError):
        problem = "its answer was cut short, or was not HTTP"
    except OSError as error:
        problem = f"it cannot be reached ({error.strerror or 'timed out'})"
    raise _refusal(
        f"The source could not be fetched: {problem.rstrip('.')}. The dataset is as it was."
    )


def _redirected(url: str, response: HTTPResponse) -> str:
    if response.status not in (301, 302, 303, 307, 308) or not response.getheader("Location"):
        raise InputError(f"it answered with status {response.status}")
    target = urljoin(url, response.getheader("Location"))
    if urlsplit(target).scheme not in ("https", urlsplit(url).scheme):
        raise InputError("it redirects to an address that is less secure")
    return target


def _body(response: HTTPResponse, deadline: float, settings: Settings) -> Iterator[bytes]:
    limit, size = settings.max_upload_bytes, 0
    while size + (response.length or 0) <= limit and (piece := response.read(MIB)):
        size += len(piece)
        yield piece
    if size + (response.length or 0) > limit:
        raise InputError(f"its file is over the limit of {limit / MIB:.4g} MiB")
    if response.length or time.monotonic() >= deadline:  # at which the connection was cut
        raise InputError("its file did not arrive whole, or not in time")


def _usable(content: bytes, schedule: Schedule, settings: Settings) -> Table:
    request = REQUESTS[schedule.job["method"]].model_validate(schedule.job)
    try:
        table = read_table(content, _options(schedule), settings.table_limits)
        preparation = Preparation(request.method, request.data, request.params, settings)
        preparation.check(preparation.groups(table))
    except (InputError, LimitError) as error:
        raise _refusal(
            f"The source's file does not suit the job, and was not kept. {error.detail}"
        ) from None
    return table


def _refusal(detail: str) -> InputError:
    return InputError(detail, field="source_url")


def _fetch_and_fire(backend: Backend, in_helper: InHelper, claimed: Schedule) -> None:
    """If the server itself is in trouble, the slot stays due and is tried again."""
    refusal, is_passing = None, False
    try:
        if fetched := fetch(backend, claimed):
            with fetched.file:
                in_helper(claimed.user_id, partial(keep, schedule=claimed, fetched=fetched))
    except (UnavailableError, *DATABASE_AWAY):
        is_passing = True
    except ServiceError as error:
        refusal = error
    except Exception:
        refusal = crashed(claimed)
    try:
        with backend.transaction() as session:
            schedule = session.get(Schedule, claimed.id, with_for_update={"key_share": True})
            now = database_time(session)
            if schedule is None:
                return
            schedule.fetching_until = now + timedelta(seconds=30) if is_passing else None
            if is_passing or schedule.next_run_at is None or schedule.next_run_at > now:
                return
            run = fire(session, schedule, now, backend.settings, refusal)
        backend.broker.ring(run.outcome == Outcome.STARTED)
    except DATABASE_AWAY as error:
        log.warning("database_away", chore="sources", error=str(error))

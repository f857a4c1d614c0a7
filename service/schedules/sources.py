"""Fetching a schedule's file before its run. A fetch that fails changes nothing."""

import hashlib
import math
import threading
import time
from datetime import timedelta
from functools import partial
from http import HTTPStatus
from http.client import HTTPException, HTTPResponse
from urllib.parse import urljoin, urlsplit

import structlog
from sqlalchemy import func, or_, select, update

from service.backend import Backend, InHelper
from service.datasets import store
from service.db.engine import database_time
from service.db.models import Dataset, Schedule
from service.db.outages import DATABASE_AWAY
from service.errors import InputError, LimitError, ServiceError, UnavailableError
from service.jobs.preparation import Preparation
from service.jobs.requests import REQUESTS
from service.results import Json
from service.schedules.firing import fire
from service.schedules.schemas import Outcome
from service.settings import MIB, VERSION, Settings
from service.tables import ReadOptions, Table, read_table
from service.webhooks.sending import exchange
from service.webhooks.targets import Resolver, resolve
from service.weights import weigh

_MOST_REDIRECTS = 5
_CONDITIONS = {"ETag": "If-None-Match", "Last-Modified": "If-Modified-Since"}

log = structlog.get_logger()


def fetch_due(backend: Backend, in_helper: InHelper) -> bool:
    """Begin on one schedule that is due and has a source. False if there is none."""
    lease = timedelta(seconds=2 * backend.settings.max_request_seconds + 60)
    due = select(Schedule).where(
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


def refresh(backend: Backend, schedule: Schedule) -> None:
    """Store the source's file as a version of the dataset, if it is new and suits the job."""
    weigh(math.inf)
    name, seen, settings = (
        schedule.job["data"]["dataset"],
        schedule.source_seen or {},
        backend.settings,
    )
    with backend.reader() as session:
        versions = select(Dataset).filter_by(user_id=schedule.user_id, name=name)
        newest = session.scalar(versions.order_by(Dataset.version.desc()).limit(1))
    is_ours = newest is not None and seen.get("dataset_id") == str(newest.id)
    fetched = download(str(schedule.source_url), seen["conditions"] if is_ours else {}, settings)
    if fetched is None:
        return
    content, conditions = fetched
    sha256 = hashlib.sha256(content).hexdigest()
    table = (
        None
        if is_ours and newest and newest.sha256 == sha256
        else _usable(content, schedule, settings)
    )
    with backend.transaction() as session:
        session.get(Schedule, schedule.id, with_for_update={"key_share": True})
        if table is not None:
            newest = store.save_table(session, schedule.user_id, table, sha256)
            store.publish(session, newest, name, settings)
        schedule.source_seen = {"dataset_id": str(newest and newest.id), "conditions": conditions}
        session.execute(
            update(Schedule).filter_by(id=schedule.id).values(source_seen=schedule.source_seen)
        )


def download(
    url: str, conditions: Json, settings: Settings, resolver: Resolver = resolve
) -> tuple[bytes, Json] | None:
    """The file, and the headers that ask whether it has changed since; none if it has not."""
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
                    return _body(response, deadline, settings), {
                        k: v for k, v in found.items() if v
                    }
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


def _body(response: HTTPResponse, deadline: float, settings: Settings) -> bytes:
    limit, content = settings.max_upload_bytes, bytearray()
    while len(content) + (response.length or 0) <= limit and (piece := response.read(MIB)):
        content += piece
    if len(content) + (response.length or 0) > limit:
        raise InputError(f"its file is over the limit of {limit / MIB:.4g} MiB")
    if response.length or time.monotonic() >= deadline:  # at which the connection was cut
        raise InputError("its file did not arrive whole, or not in time")
    return bytes(content)


def _usable(content: bytes, schedule: Schedule, settings: Settings) -> Table:
    request = REQUESTS[schedule.job["method"]].model_validate(schedule.job)
    try:
        table = read_table(
            content, ReadOptions(**schedule.source_read or {}), settings.table_limits
        )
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
        in_helper(claimed.user_id, partial(refresh, schedule=claimed))
    except UnavailableError:
        is_passing = True
    except ServiceError as error:
        refusal = error
    except Exception:
        log.exception("schedule_crashed", schedule_id=str(claimed.id))
        refusal = ServiceError(
            "This is a fault of the service. Give the operator the schedule's id."
        )
    try:
        with backend.transaction() as session:
            schedule, now = (
                session.get(Schedule, claimed.id, with_for_update={"key_share": True}),
                database_time(session),
            )
            if schedule is None:
                return
            schedule.fetching_until = now + timedelta(seconds=30) if is_passing else None
            if is_passing or schedule.next_run_at is None or schedule.next_run_at > now:
                return
            run = fire(session, schedule, now, backend.settings, refusal)
        backend.broker.ring(run.outcome == Outcome.STARTED)
    except DATABASE_AWAY as error:
        log.warning("database_away", chore="sources", error=str(error))

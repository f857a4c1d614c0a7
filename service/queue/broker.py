"""The doorbell. A message says only "a shard may be waiting", so losing one loses nothing."""

import re
import time
from urllib.parse import parse_qsl, urlencode, urlsplit

import structlog
from celery import Celery
from kombu.exceptions import KombuError
from redis import RedisError

TASK = "trendsmith.work"
QUEUE = "trendsmith"

_BROKER_AWAY = (KombuError, RedisError, OSError)
_QUIET_SECONDS = 2  # after a failure, so that requests do not each wait on a dead broker

log = structlog.get_logger()


def checked_url(url: str) -> str:
    """The URL as Celery needs it. Left to itself, Celery trusts any certificate."""
    url = re.sub("^valkey", "redis", url)
    if not url.startswith(("redis://", "rediss://", "redis+socket://")):
        raise ValueError(
            "TRENDSMITH_BROKER_URL must begin with redis://, rediss://, valkey://, valkeys:// or "
            "redis+socket://, and name one server."
        )
    if not url.startswith("rediss://"):
        return url
    parts = urlsplit(url)
    options = {"ssl_cert_reqs": "required", **dict(parse_qsl(parts.query))}
    return parts._replace(query=urlencode(options)).geturl()


def celery_app(broker_url: str | None) -> Celery:
    """The settings that publishers and workers share."""
    app = Celery("trendsmith", broker=broker_url and checked_url(broker_url))
    app.conf.update(
        task_default_queue=QUEUE,
        task_ignore_result=True,
        task_publish_retry=False,
        broker_connection_max_retries=None,
        broker_connection_retry_on_startup=True,
        broker_transport_options={
            # Leases do the recovery. Restoring unacknowledged messages adds nothing, and
            # crashes a worker whose broker restarts twice in quick succession.
            "ack_emulation": False,
            "socket_timeout": 10,
            "socket_connect_timeout": 5,
        },
    )
    return app


class Broker:
    def __init__(self, url: str) -> None:
        self._app = celery_app(url)
        self._app.conf.broker_transport_options["max_retries"] = 0
        self._quiet_until = 0.0

    def ring(self, times: int = 1) -> None:
        """Wake workers, after the commit that queued the shards. The sweeper repeats what fails."""
        if times <= 0 or time.monotonic() < self._quiet_until:
            return
        try:
            with self._app.producer_or_acquire() as producer:
                for _ in range(times):
                    self._app.send_task(TASK, producer=producer)
        except _BROKER_AWAY as error:
            self._quiet_until = time.monotonic() + _QUIET_SECONDS
            log.warning("broker_away", error=str(error))

    def backlog(self) -> int | None:
        """The number of unheard messages; none if the broker is away."""
        try:
            with self._app.connection_for_write() as connection:
                return connection.default_channel.client.llen(QUEUE)
        except _BROKER_AWAY:
            return None

    def close(self) -> None:
        self._app.close()

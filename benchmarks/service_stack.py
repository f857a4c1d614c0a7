"""A throwaway service on loopback, and callers light enough not to be what is measured."""

import json
import os
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from http.client import HTTPConnection
from pathlib import Path
from typing import Any

import numpy as np

from service.settings import Settings
from service.users.keys import create_key
from trendsmith.embedded.database import transaction
from trendsmith.embedded.folder import DataFolder
from trendsmith.embedded.stack import running_stack

Json = dict[str, Any]

TINY_CSV = b"t,y\n" + "".join(f"{t},{abs(t - 9) + t % 3}\n" for t in range(20)).encode()
TINY_JOB = {
    "method": "trend_filter",
    "data": {"dataset": "tiny", "time": "t"},
    "params": {"lambda": 2},
}


class Caller:
    """One user on one kept-alive connection."""

    def __init__(self, url: str, key: str) -> None:
        self.key = key
        self._connection = HTTPConnection(url.removeprefix("http://"), timeout=600)
        self._headers = {"Authorization": f"Bearer {key}", "Prefer": "wait=60"}

    def send(self, verb: str, path: str, body: Json | bytes | None = None) -> bytes:
        content = json.dumps(body).encode() if isinstance(body, dict) else body
        self._connection.request(verb, path, content, self._headers)
        response = self._connection.getresponse()
        answer = response.read()
        if response.status >= 400:
            raise RuntimeError(answer.decode())
        return answer

    def finish(self, request: Json) -> Json:
        job = json.loads(self.send("POST", "/v1/jobs", request))
        while job["finished_at"] is None:
            job = json.loads(self.send("GET", job["links"]["self"]))
        if job["status"] != "succeeded":
            raise RuntimeError(job["error"])
        return job

    def fit(self, request: Json) -> Json:
        return json.loads(self.send("GET", self.finish(request)["links"]["result"]))


@dataclass(frozen=True)
class Service:
    url: str
    folder: DataFolder

    def caller(self, user: str = "benchmark") -> Caller:
        with transaction(self.folder.state()["database_url"]) as session:
            key = create_key(session, user)
        caller = Caller(self.url, key)
        caller.send("POST", "/v1/datasets?name=tiny", TINY_CSV)
        return caller


@contextmanager
def service(workers: int) -> Iterator[Service]:
    os.environ["TRENDSMITH_WARM_UP"] = "false"
    settings = Settings(database_url=None, broker_url=None)
    with tempfile.TemporaryDirectory() as path:
        folder = DataFolder.at(Path(path))
        with running_stack(folder, settings, workers=workers, quiet=True) as stack:
            caller = Caller(stack.url, stack.key)
            for _ in range(600):
                if json.loads(caller.send("GET", "/readyz"))["workers"] == workers:
                    break
                time.sleep(0.1)
            yield Service(stack.url, folder)


def milliseconds(seconds: list[float], percentile: float = 50) -> str:
    value = 1000 * np.percentile(seconds, percentile)
    return f"{value:,.{0 if value >= 20 else 1}f} ms"

"""10,000 jobs on two API and two worker processes, while everything is killed and the disk fills.

python -m benchmarks.service_soak [JOBS], as an account that may mount a tmpfs.
"""

import itertools
import json
import os
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager, suppress
from http.client import HTTPConnection, HTTPException
from pathlib import Path

import numpy as np
import psutil
import psycopg

from benchmarks.measure import print_table
from benchmarks.service_stack import Json
from service.settings import Settings
from trendsmith.embedded.folder import DataFolder
from trendsmith.embedded.stack import listen, running_stack

_KINDS, _CALLERS, _FAULTS = 50, 16, 25
_SETTINGS = {"LEASE_SECONDS": 4, "SWEEP_SECONDS": 0.5, "WARM_UP": "false", "MAX_ATTEMPTS": 10}


def request_for(number: int) -> Json:
    """Every tenth kind has groups, and so several shards."""
    kind = number % _KINDS
    table = {"t": list(range(20)) * 2, "y": np.random.default_rng(kind).normal(size=40).tolist()}
    data = {"table": table | {"g": ["a"] * 20 + ["b"] * 20}, "time": "t"}
    return {
        "method": "trend_filter",
        "data": data | ({"where": {"g": "a"}} if kind % 10 else {"by": "g"}),
        "params": {"lambda": 0.5},
    }


def ask(ports: list[int], verb: str, path: str, headers: dict[str, str], body: Json | None) -> Json:
    """Until one of the APIs answers. Anything but a success or a 503 ends the run."""
    for port in itertools.islice(itertools.cycle(ports), 2000):
        with (
            suppress(OSError, HTTPException),
            closing(HTTPConnection("127.0.0.1", port, 90)) as link,
        ):
            link.request(verb, path, body and json.dumps(body), headers)
            response = link.getresponse()
            answer = json.loads(response.read())
            if response.status < 300:
                return answer
            if response.status != 503:
                raise RuntimeError(answer)
        time.sleep(0.1)
    raise TimeoutError(path)


def fit(ports: list[int], key: str, number: int) -> tuple[str, Json]:
    ports = ports[::-1] if number % 2 else ports
    headers = {
        "Authorization": f"Bearer {key}",
        "Prefer": "wait=30",
        "Idempotency-Key": str(number),
    }
    job = ask(ports, "POST", "/v1/jobs", headers, request_for(number))
    while not job["finished_at"]:
        job = ask(ports, "GET", job["links"]["self"], headers, None)
    if job["status"] != "succeeded":
        return job["id"], job["error"]
    return job["id"], ask(ports, "GET", job["links"]["result"], headers, None)["tables"]


def kill(pid: int) -> None:
    with suppress(psutil.NoSuchProcess):
        for process in [leader := psutil.Process(pid), *leader.children(recursive=True)]:
            with suppress(psutil.NoSuchProcess):
                process.kill()


def fill(folder: Path) -> None:
    with suppress(OSError), (folder / "filler").open("wb", buffering=0) as file:
        while True:
            file.write(bytes(2**20))
    time.sleep(12)
    (folder / "filler").unlink()


@contextmanager
def small_disk() -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as path:
        subprocess.run(["mount", "-t", "tmpfs", "-o", "size=1500m", "none", path], check=True)
        try:
            yield Path(path)
        finally:
            subprocess.run(["umount", "--lazy", path], check=True)


@contextmanager
def second(state: Json, *command: str, fds: tuple[int, ...] = ()) -> Iterator[Callable[[], None]]:
    """A part beside those of `serve`. It yields what kills and restarts it."""
    urls = {f"TRENDSMITH_{name.upper()}": state[name] for name in ("database_url", "broker_url")}
    processes: list[subprocess.Popen[bytes]] = []

    def restart() -> None:
        if processes:
            kill(processes[-1].pid)
            processes[-1].wait()
        program = [sys.executable, "-m", "trendsmith", *command]
        options = {"env": os.environ | urls, "pass_fds": fds, "stderr": subprocess.DEVNULL}
        processes.append(subprocess.Popen(program, **options))

    restart()
    try:
        yield restart
    finally:
        kill(processes[-1].pid)
        processes[-1].wait()


def main(jobs: int = 10_000) -> None:
    os.environ.update({f"TRENDSMITH_{name}": str(value) for name, value in _SETTINGS.items()})
    with ExitStack() as stack:
        folder = DataFolder.at(stack.enter_context(small_disk()))
        first = stack.enter_context(running_stack(folder, Settings(), workers=1, quiet=True))
        state, listener = folder.state(), stack.enter_context(listen("127.0.0.1", 0))
        ports, fd = (
            [int(first.url.rpartition(":")[2]), listener.getsockname()[1]],
            listener.fileno(),
        )
        faults: dict[str, Callable[[], None]] = {
            name: lambda name=name: kill(folder.state()["processes"][name][0])
            for name in ("api", "worker", "broker", "database")
        }
        faults["second api"] = stack.enter_context(second(state, "api", f"--fd={fd}", fds=(fd,)))
        faults["second worker"] = stack.enter_context(second(state, "worker", "--processes=1"))
        expected = [fit(ports, first.key, kind)[1] for kind in range(-_KINDS, 0)]
        plan = list(itertools.islice(itertools.cycle(faults), _FAULTS - 1))
        plan.insert(_FAULTS // 2, "full disk")
        faults["full disk"], start = lambda: fill(folder.path), time.monotonic()
        pool = stack.enter_context(ThreadPoolExecutor(_CALLERS))
        runs = [pool.submit(fit, ports, first.key, number) for number in range(jobs)]
        for step, name in enumerate(plan, 1):
            runs[step * jobs // (_FAULTS + 1)].result()
            faults[name]()
        results = [run.result() for run in runs]
        with psycopg.connect(state["database_url"]) as connection:
            [(stored, ended, retried)] = connection.execute(
                "SELECT count(*), (SELECT sum(jobs) FROM duration_buckets), "
                "sum(shards_retried) FROM jobs"
            )
    print(dict(Counter(plan)), f"in {time.monotonic() - start:.0f} s")
    same = sum(tables == expected[n % _KINDS] for n, (_, tables) in enumerate(results))
    print_table(
        ["Accepted", "Stored", "Endings", "With the undisturbed numbers", "Shards run again"],
        [[len({job for job, _ in results}), stored - _KINDS, ended - _KINDS, same, retried]],
    )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))

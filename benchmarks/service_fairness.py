"""One user repeats heavy and mistaken requests, while another runs small jobs."""

import io
import json
import socket
import threading
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from http.client import HTTPConnection

import numpy as np
import polars as pl
import psutil

from benchmarks.measure import print_table
from benchmarks.service_stack import TINY_JOB, Caller, Json, Service, milliseconds, service
from service.settings import MIB, Settings

_SECONDS, _IDLE_JOBS = 6, 400
Nuisance = tuple[int, Callable[[], int | None]]  # how many at once, and one; it gives its status


def nuisances(running: Service) -> dict[str, Nuisance]:
    heavy, address = running.caller("heavy"), running.url.removeprefix("http://")

    def post(path: str, content: Json | bytes) -> Callable[[], int]:
        body = content if isinstance(content, bytes) else json.dumps(content).encode()

        def send() -> int:
            with closing(HTTPConnection(address)) as connection:
                connection.request("POST", path, body, {"Authorization": f"Bearer {heavy.key}"})
                return connection.getresponse().status

        return send

    def abandon(path: str, seconds: float) -> Callable[[], None]:
        def ask() -> None:
            with socket.create_connection(("127.0.0.1", int(address.split(":")[1]))) as link:
                link.sendall(
                    f"GET {path} HTTP/1.1\r\nAuthorization: Bearer {heavy.key}\r\n\r\n".encode()
                )
                time.sleep(seconds)

        return ask

    def job(params: Json, **data: object) -> Json:
        return {"method": "trend_filter", "data": data or TINY_JOB["data"], "params": params}

    def checked(request: Json, name: str, frame: pl.DataFrame) -> Callable[[], int]:
        """As a schedule's job, which is checked in full and then takes no worker."""
        heavy.send("POST", f"/v1/datasets?name={name}", frame.write_csv().encode())
        return post("/v1/schedules", {"cron": "0 0 1 1 *", "paused": True, "job": request})

    long = heavy.finish(job({"lambda": 2, "horizon": 100_000}))["links"]
    parquet = io.BytesIO()
    pl.DataFrame({f"y{n}": np.ones(1_000_000) for n in range(10)}).write_parquet(parquet)
    wide = pl.DataFrame({"t": [1, 2, 3], **{f"s{n}x": [1, 2, 4] for n in range(2001)}})
    patterns = job(
        {"lambda": 1}, dataset="wide", time="t", exclude=[f"s{n}*x" for n in range(2000)]
    )
    path = pl.DataFrame({"id": [f"n{n}" for n in range(20_000)], "y": [1] + [None] * 19_999})
    edges = [[f"n{n}", f"n{n + 1}"] for n in range(19_999)]
    graph = job({"graph": edges, "lambda": 1}, dataset="path", id="id")
    named = job({"horizon": 99_000}, table={"t": list(range(12)), "n" * 3000: list(range(12))})
    rows = {"g": [g for g in "abcdefghijkl" for _ in range(12)], "t": list(range(12)) * 12}
    rows |= {f"y{n}": list(range(144)) for n in range(100)}
    groups = job({"horizon": 100_000, "lambda": 1}, table=rows, time="t", by="g")
    lists = job({}, dataset="tiny", where={"y": [[]] * 100_000})
    return {
        "A graph of 2,000,000 zeros": (4, post("/v1/jobs", job({"graph": [0] * 2_000_000}))),
        "100,000 empty lists in `where`": (4, post("/v1/jobs", lists)),
        "Workbooks dropped after a second": (4, abandon(long["workbook"], 1)),
        "2,000 patterns in `exclude`": (45, checked(patterns, "wide", wide)),
        "A path graph of 20,000 nodes": (45, checked(graph, "path", path)),
        "Parquet files of 10,000,000 cells": (8, post("/v1/datasets", parquet.getvalue())),
        "Stalled downloads of a JSON table": (12, abandon(f"{long['self']}/tables/trend.json", 5)),
        "A name of 3,000 letters": (4, post("/v1/jobs", named)),
        "Twelve groups, too large together": (4, post("/v1/jobs", groups)),
    }


def timed_fit(caller: Caller) -> float:
    start = time.perf_counter()
    caller.fit(TINY_JOB)
    return time.perf_counter() - start


def beside(nuisance: Nuisance, caller: Caller, api: psutil.Process) -> tuple[list[float], str, int]:
    """The small jobs' times, the nuisance's statuses, and the peak of the API with its helpers."""
    (count, send), stop, statuses, peak = nuisance, threading.Event(), Counter[int | None](), [0]

    def repeat() -> None:
        while not stop.is_set():
            statuses[send()] += 1

    def watch() -> None:
        while not stop.wait(0.25):
            with suppress(psutil.NoSuchProcess):
                peak.append(sum(p.memory_info().rss for p in [api, *api.children(recursive=True)]))

    with ThreadPoolExecutor(count + 1) as pool:
        threads = [pool.submit(watch), *(pool.submit(repeat) for _ in range(count))]
        times, end = [], time.monotonic() + _SECONDS
        try:
            while time.monotonic() < end:
                times.append(timed_fit(caller))
        finally:
            stop.set()
    for thread in threads:
        thread.result()
    return times, ", ".join(str(status or "dropped") for status in statuses), max(peak)


def main() -> None:
    with service(workers=2) as running:
        api = psutil.Process(running.folder.state()["processes"]["api"][0])
        kinds, caller = nuisances(running), running.caller()
        idle = [timed_fit(caller) for _ in range(_IDLE_JOBS + 40)][40:]
        # A new caller each time: the last one's connection may have been idle for too long.
        runs = {name: beside(nuisance, running.caller(), api) for name, nuisance in kinds.items()}
    everything = [seconds for times, _, _ in runs.values() for seconds in times]
    runs["All of them"] = everything, "", max(peak for _, _, peak in runs.values())
    bound = Settings().max_helper_memory_bytes // MIB
    print(f"Idle: p99 {milliseconds(idle, 99)}. The bound on memory is {bound} MiB.")
    print_table(
        ["Beside", "Its answers", "Small jobs", "p99", "Over idle", "Peak of the API"],
        (
            [
                *(name, statuses, len(times), milliseconds(times, 99)),
                f"{np.percentile(times, 99) / np.percentile(idle, 99):.1f}×",
                f"{peak // MIB} MiB",
            ]
            for name, (times, statuses, peak) in runs.items()
        ),
    )


if __name__ == "__main__":
    main()

"""From submitting a tiny job to holding its result: when idle, and beside a large upload."""

import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import polars as pl

from benchmarks.measure import print_table
from benchmarks.service_stack import TINY_JOB, Caller, milliseconds, service


def timed_fit(caller: Caller) -> float:
    start = time.perf_counter()
    caller.fit(TINY_JOB)
    return time.perf_counter() - start


def main() -> None:
    values = np.random.default_rng(0).normal(size=(1_000_000, 8)).cumsum(axis=0)
    large = pl.DataFrame(values).with_row_index("t").write_csv(float_precision=6).encode()
    with service(workers=2) as running, ThreadPoolExecutor(1) as pool:
        caller, other = running.caller(), running.caller("other")
        times = {"idle": [timed_fit(caller) for _ in range(220)][20:]}

        def beside(name: str, verb: str, path: str, body: bytes | None = None) -> None:
            busy, times[name] = pool.submit(other.send, verb, path, body), []
            while not busy.done():
                times[name].append(timed_fit(caller))
            busy.result()

        beside(
            f"beside an upload of {len(large) / 1e6:.0f} MB", "POST", "/v1/datasets?name=l", large
        )
        data = {"dataset": "l", "time": "t"}
        job = other.finish(TINY_JOB | {"data": data, "params": {"lambda": 1e9}})
        table = f"{job['links']['self']}/tables/trend.csv"
        beside("beside a download of 8,000,000 rows", "GET", table)
    print_table(
        ["Tiny job", "Runs", "Median", "Slowest"],
        ([name, len(t), milliseconds(t), milliseconds(t, 100)] for name, t in times.items()),
    )


if __name__ == "__main__":
    main()

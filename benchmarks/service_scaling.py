"""The same jobs on one worker process and on two, best of three. Needs two idle cores."""

import os
import time
from multiprocessing import get_context

import numpy as np
import polars as pl

import trendsmith
from benchmarks.measure import print_table
from benchmarks.service_stack import Json, service
from workers.server import ONE_THREAD

REPEATS = 3
JOBS: dict[str, Json] = {
    "Cross-validation, 150,000 × 8, 10 folds × 50 λ": {
        "method": "trend_filter",
        "data": {"dataset": "series", "time": "t"},
        "params": {"turns": "knots"},
    },
    "The same with tested turns": {
        "method": "trend_filter",
        "data": {"dataset": "series", "time": "t"},
    },
    "Trendiness, 500 regions × 90 days": {
        "method": "trendiness",
        "data": {"dataset": "regions", "time": "day", "by": "region"},
    },
}


def datasets() -> dict[str, pl.DataFrame]:
    rng, rows = np.random.default_rng(0), 150_000
    corners = np.linspace(0, rows, 12)
    trends = [np.interp(np.arange(rows), corners, rng.normal(size=12)) for _ in range(8)]
    series = np.column_stack(trends) + rng.normal(scale=0.3, size=(rows, 8))
    waves = np.sin(np.arange(90) / rng.uniform(6, 20, (500, 1)) + rng.uniform(0, 6, (500, 1)))
    regions = {
        "region": np.repeat([f"region {n}" for n in range(500)], 90),
        "day": np.tile(np.arange(90), 500),
        "cases": (waves + rng.normal(scale=0.3, size=waves.shape)).ravel(),
    }
    return {"series": pl.DataFrame(series).with_row_index("t"), "regions": pl.DataFrame(regions)}


def run_all(workers: int) -> dict[str, tuple[float, Json]]:
    runs = {}
    with service(workers) as running:
        caller = running.caller()
        for name, frame in datasets().items():
            caller.send("POST", f"/v1/datasets?name={name}", frame.write_csv().encode())
        for name, job in JOBS.items():
            is_grouped = "by" in job["data"]
            few = {"where": {"region": ["region 1", "region 2"]}} if is_grouped else {"last": 3000}
            caller.fit(job | {"data": job["data"] | few})  # loads the compiled code
            times = []
            for _ in range(REPEATS):
                start = time.perf_counter()
                result = caller.fit(job)
                times.append(time.perf_counter() - start)
            numbers = {part: result[part] for part in ("summary", "groups", "tables")}
            runs[name] = min(times), numbers
    return runs


def fit_alone(_: object) -> float:
    table = datasets()["regions"].head(90 * 150)
    times = []
    for _repeat in range(REPEATS):
        start = time.perf_counter()
        trendsmith.fit("trendiness", table, data={"time": "day", "by": "region"})
        times.append(time.perf_counter() - start)
    return min(times)


def ceiling() -> float:
    """The speed-up of two processes that share nothing but the machine."""
    os.environ.update(ONE_THREAD)
    with get_context("spawn").Pool(2) as pool:
        return 2 * pool.apply(fit_alone, [0]) / max(pool.map(fit_alone, range(2), chunksize=1))


def main() -> None:
    print(f"Two unconnected processes reach {ceiling():.2f}× here.")
    one, two = run_all(1), run_all(2)
    print_table(
        ["Job", "One worker", "Two", "Speed-up", "Same numbers"],
        (
            [name, f"{slow:.1f} s", f"{fast:.1f} s", f"{slow / fast:.2f}×", first == second]
            for name in JOBS
            for (slow, first), (fast, second) in [(one[name], two[name])]
        ),
    )


if __name__ == "__main__":
    main()

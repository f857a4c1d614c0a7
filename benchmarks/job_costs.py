"""The estimates by which a job is refused at submission, beside what the job then takes.

python -m benchmarks.job_costs [METHOD ...]
"""

import multiprocessing
import os
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import polars as pl
import psutil

from benchmarks import job_tables as make
from benchmarks.measure import print_table
from service.jobs.preparation import Preparation
from service.jobs.requests import REQUESTS, StoredRequest
from service.methods import get_method
from service.methods.steps import Steps
from service.settings import MIB, Settings
from service.tables import read_table
from workers.fitting import PreparedJob
from workers.local import run_locally
from workers.server import ONE_THREAD

Case = tuple[str, Callable[..., pl.DataFrame], tuple[int, ...], dict[str, Any]]

CASES: list[Case] = [
    ("trend_filter", make.series, (50_000, 1), {}),
    ("trend_filter", make.series, (10_000, 20), {}),
    ("trend_filter", make.series, (500_000, 8), {"lambda": 1e5}),
    ("trend_filter", make.series, (10_000, 4), {"lambda": 100, "bootstrap": 400}),
    ("trend_filter", make.series, (50, 40), {"lambda": 1, "horizon": 100_000}),
    ("trend_filter", make.cases, (2_000, 1), {"loss": "poisson"}),
    ("trend_filter", make.series, (5_000, 20), {"loss": "huber", "lambda": 100}),
    ("trend_filter", make.regions, (100, 50), {}),
    ("compositional_trend", make.variants, (5_000, 20), {"zeros": "sampling"}),
    ("compositional_trend", make.variants, (150, 30), {"loss": "multinomial"}),
    ("compositional_trend", make.variants, (150, 100), {"loss": "multinomial", "folds": 3}),
    ("functional_trend", make.curves, (10_000, 200), {}),
    ("density_trend", make.histograms, (3_000, 30), {}),
    ("density_spline", make.histograms, (10_000, 30), {}),
    ("surveillance", make.variants, (150, 100), {}),
    ("surveillance", make.variants, (1_000, 10), {}),
    ("surveillance", make.variants, (100, 2_000), {"curves": False}),
    ("trendiness", make.cases, (20_000, 4), {}),
    ("trendiness", make.cases, (90, 400), {}),
    ("trendiness", make.series, (50_000, 1), {"kernel": "matern52"}),
    ("trendiness", make.series, (1_500, 1), {"kernel": "rq"}),
    ("trendiness", make.patchy, (600, 1), {"kernel": "rq"}),
    ("trendiness", make.series, (500, 1), {"kernel": "matern52", "inference": "bayes"}),
    ("excess", make.cases, (312, 1_000, 7), {}),
    ("forward_search", make.points, (100_000, 5), {}),
    ("forward_search", make.points, (5_000, 60), {}),
]


def measure(case: Case) -> list[tuple[float, float]]:
    """The estimated and the measured seconds and bytes. The method's example loads its code."""
    method, table_of, shape, params = case
    table, settings = read_table(table_of(*shape).write_csv().encode()), Settings()
    data = {"dataset": "generated"}
    data |= {} if table_of is make.points else {"id" if method == "density_spline" else "time": "t"}
    data |= {"by": "region"} if table_of is make.regions else {}
    request = REQUESTS[method].model_validate({"method": method, "data": data, "params": params})
    preparation = Preparation(method, request.data, request.params, settings)
    cost = preparation.check(preparation.groups(table))
    example = get_method(method).example()
    run_locally({"method": method, **example})
    before, start = psutil.Process().memory_info().rss, time.process_time()
    Path("/proc/self/clear_refs").write_text("5")  # forgets the peak so far
    PreparedJob(StoredRequest.of(request), table, "", settings).run(Steps())
    seconds, status = time.process_time() - start, Path("/proc/self/status").read_text()
    peak = 1024 * int(status.partition("VmHWM:")[2].split()[0])
    return [(cost.seconds, seconds), (cost.memory / MIB, (peak - before) / MIB)]


def rows(cases: list[Case]) -> Iterator[list[str]]:
    os.environ.update(ONE_THREAD)
    with ProcessPoolExecutor(
        2, multiprocessing.get_context("spawn"), max_tasks_per_child=1
    ) as pool:
        for (method, _, shape, params), pairs in zip(cases, pool.map(measure, cases), strict=True):
            figures = [f"{guess:.3g} / {truth:.3g} = {guess / truth:.1f}" for guess, truth in pairs]
            yield [method, " × ".join(map(str, shape[:2])), str(params), *figures]


if __name__ == "__main__":
    chosen = [case for case in CASES if case[0] in (sys.argv[1:] or [case[0]])]
    print_table(["Method", "Shape", "Options", "CPU s, estimated / measured", "MiB"], rows(chosen))

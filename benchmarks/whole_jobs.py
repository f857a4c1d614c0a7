"""Whole jobs with default options, beside the first release in the same run, in CPU time.

python -m benchmarks.whole_jobs DUTCH_VARIANTS.csv ITALY.csv [WORD ...] runs the rows with one of
these words, or all, which takes a quarter of an hour. Nothing else should use the machine.
"""

import json
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import polars as pl

from benchmarks import job_tables as make
from benchmarks.measure import print_table
from workers.server import ONE_THREAD

FIRST_RELEASE = "e2e7acb"
ROOT = Path(__file__).parents[1]
Job = tuple[str, Callable[[], pl.DataFrame], dict[str, Any]]


def jobs(dutch: Path, italy: Path) -> dict[str, Job]:
    days = pl.int_range(1000)
    by_region, rq = {"data": {"time": "t", "by": "region"}}, {"params": {"kernel": "rq"}}
    multinomial = {"params": {"loss": "multinomial", "zeros": "sampling"}}
    real = pl.read_csv(dutch).rename({"week_start": "t"})
    cases = pl.read_csv(italy).select(t="date", y=pl.nth(-1).cast(pl.Float64).sqrt()).head(1000)
    return {
        "surveillance, 150 × 100": ("surveillance", lambda: make.variants(150, 100), {}),
        "surveillance, 150 × 10": ("surveillance", lambda: make.variants(150, 10), {}),
        "surveillance, the Dutch table": ("surveillance", lambda: real, {}),
        "compositional_trend, multinomial, 150 × 100": (
            *("compositional_trend", lambda: make.variants(150, 100)),
            multinomial,
        ),
        "trend_filter, 1,000 groups of 50": (
            "trend_filter",
            lambda: make.regions(1000, 50),
            by_region,
        ),
        "trend_filter, 1,000 rows": ("trend_filter", lambda: make.series(1000), {}),
        "trendiness, rq, 1,000 real days": ("trendiness", lambda: cases, rq),
        "trendiness, the same with one missing": (
            "trendiness",
            lambda: cases.filter(days != 400),
            rq,
        ),
        "trendiness, rq, 1,000 smooth days": ("trendiness", lambda: make.series(1000), rq),
        "forward_search, 10,000 × 5": (
            "forward_search",
            lambda: make.points(10**4, 5),
            {"data": {}},
        ),
        "forward_search, 100,000 × 5": (
            "forward_search",
            lambda: make.points(10**5, 5),
            {"data": {}},
        ),
        "a plot of surveillance": ("surveillance", lambda: real, {"plot": True}),
        "a plot of trend_filter": ("trend_filter", lambda: make.series(1000), {"plot": True}),
    }


def unpack(commit: str, folder: Path) -> Path:
    folder.mkdir(exist_ok=True)
    archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
    subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    return folder


def environment(tree: Path) -> dict[str, str]:
    return os.environ | ONE_THREAD | {"PYTHONPATH": str(tree), "PYTHONDONTWRITEBYTECODE": ""}


def job_seconds(trees: list[Path], chosen: dict[str, Job], file: Path) -> Iterator[list[Any]]:
    """The two releases run side by side, so whatever slows the machine slows both."""
    with ExitStack() as stack:
        command = [sys.executable, "-P", ROOT / "benchmarks/job_timer.py"]
        pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
        timers = [
            stack.enter_context(subprocess.Popen(command, env=environment(tree), **pipes))
            for tree in trees
        ]
        for name, (method, table, options) in chosen.items():
            table().write_csv(file)
            request = {"method": method, "file": str(file), "data": {"time": "t"}, "params": {}}
            for timer in timers:
                timer.stdin.write(json.dumps(request | options).encode() + b"\n")
            yield [name, *(float(timer.stdout.readline()) for timer in timers)]


def queue_seconds(tree: Path) -> float:
    """Of the API, the workers, Postgres and the broker, for one small job."""
    command = [sys.executable, "-m", "benchmarks.service_load"]
    printed = subprocess.check_output(command, cwd=tree, env=environment(tree), text=True)
    print(printed, file=sys.stderr)
    return sum(map(float, re.findall(r"^\| [a-z]+ \| ([\d.]+) ms", printed, re.MULTILINE))) / 1000


def demo_seconds(commit: str) -> float:
    """Wall time of `make demo` in a new clone. Run it once before, to fill pip's cache."""
    with tempfile.TemporaryDirectory() as folder:
        env = {name: value for name, value in os.environ.items() if not name.startswith("PYTHON")}
        unpack(commit, Path(folder))
        start = time.perf_counter()
        subprocess.run(["make", "demo"], cwd=folder, env=env, check=True, stdout=subprocess.DEVNULL)
        return time.perf_counter() - start


def rows(dutch: str, italy: str, *words: str) -> Iterator[list[Any]]:
    def is_wanted(name: str) -> bool:
        return any(word in name for word in words or [""])

    first = unpack(FIRST_RELEASE, Path(tempfile.gettempdir(), f"trendsmith-{FIRST_RELEASE}"))
    trees = [first, ROOT]
    for tree in trees:
        warm_up = [sys.executable, "-m", "workers.warmup"]
        subprocess.run(warm_up, cwd=tree, env=environment(tree), check=True, capture_output=True)
    chosen = {name: job for name, job in jobs(Path(dutch), Path(italy)).items() if is_wanted(name)}
    with tempfile.NamedTemporaryFile() as file:
        yield from job_seconds(trees, chosen, Path(file.name))
    if is_wanted(name := "a small job through the queue"):
        yield [name, *map(queue_seconds, trees)]
    if is_wanted(name := "a new install to the demo's result, in wall time"):
        yield [name, *map(demo_seconds, [FIRST_RELEASE, "HEAD"])]


if __name__ == "__main__":
    print_table(
        ["Work", "First release, s", "Now, s", "Speed-up"],
        (
            [name, f"{old:.3g}", f"{new:.3g}", f"{old / new:.1f}×"]
            for name, old, new in rows(*sys.argv[1:])
        ),
    )

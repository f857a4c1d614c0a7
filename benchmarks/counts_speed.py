"""Whole jobs on many series of counts: `python -m benchmarks.counts_speed`."""

from collections.abc import Iterator
from datetime import date
from functools import partial
from typing import Any

import numpy as np
import polars as pl

import trendsmith
from benchmarks.measure import cpu_seconds, print_table

_SERIES = (100, 1000)
_PRESET = {"preset": "daily_counts"}
_JOBS: dict[str, tuple[str, int, str, dict[str, Any]]] = {
    "`excess`, 6 years of weeks": ("excess", 312, "1w", {}),
    "`trendiness`, 90 days of counts": ("trendiness", 90, "1d", _PRESET),
    "The same under `likelihood: normal`": (
        "trendiness",
        90,
        "1d",
        _PRESET | {"likelihood": "normal"},
    ),
}


def waves(rows: int, step: str, series: int) -> bytes:
    random = np.random.default_rng(0)
    phases = np.arange(rows)[:, np.newaxis] / 52 + random.random(series)
    counts = random.poisson(200 * random.lognormal(np.sin(2 * np.pi * phases) / 2, 0.1))
    times = pl.date_range(date(2015, 1, 5), date(2025, 1, 1), step, eager=True)[:rows]
    return pl.DataFrame(counts).insert_column(0, times.alias("date")).write_csv().encode()


def measured() -> Iterator[list[str]]:
    for title, (method, rows, step, params) in _JOBS.items():
        fit = partial(trendsmith.fit, method, params=params)
        fit(waves(rows, step, 2))
        few, many = (cpu_seconds(partial(fit, waves(rows, step, n)), 2) for n in _SERIES)
        yield [title, f"{few:.2f}", f"{many:.2f}", f"{many / few:.1f}×"]


if __name__ == "__main__":
    print_table(["CPU seconds", *(f"{n:,} series" for n in _SERIES), "Growth"], measured())

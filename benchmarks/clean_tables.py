"""How often an ordinary table raises a doubt: `python -m benchmarks.clean_tables`."""

from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np
import polars as pl

import trendsmith
from benchmarks.measure import print_table
from solvers.arrays import FloatArray

Random = np.random.Generator
Job = tuple[str, bytes, dict[str, Any], dict[str, Any]]  # method, file, data and params

_STEPS = {"D": 1, "W": 7, "M": 1, "Y": 1}


def _times(random: Random, n: int, units: str) -> list[str]:
    unit = str(random.choice(list(units)))
    first = np.datetime64("2019-01-07", "D" if unit == "W" else unit) - int(random.integers(30))
    return [str(time) for time in first + _STEPS[unit] * np.arange(n)]


def _course(random: Random, n: int, p: int) -> FloatArray:
    """(n, p) Smooth, with one bend, and moving by up to about 1.5."""
    t = np.linspace(0, 1, n)[:, np.newaxis]
    bend = np.maximum(t - random.uniform(0.2, 0.8), 0)
    return random.normal(0, 0.7, p) * t + random.normal(0, 1, p) * bend


def _counts(random: Random, n: int, p: int) -> FloatArray:
    means = 10 ** random.uniform(1, 3.5) * random.uniform(0.3, 1, p) * np.exp(_course(random, n, p))
    noise = random.lognormal(0, random.choice([0, 0.05, 0.2]), (n, p))
    return random.poisson(means * noise).astype(np.float64)


def _measurements(random: Random, n: int, p: int) -> FloatArray:
    values = 10 + _course(random, n, p) + random.normal(0, random.uniform(0.05, 0.5), (n, p))
    return (values * 10.0 ** random.integers(-1, 3)).round(3)


def _shares(random: Random, n: int, p: int) -> FloatArray:
    parts = np.exp(_course(random, n, p) + random.normal(0, 0.1, (n, p)))
    return (parts / parts.sum(axis=1, keepdims=True)).round(3) * random.choice([1, 100])


# The methods, each with the kind of its values, its fewest series and the spacings of its times.
_SHAPES: list[tuple[str, Callable[[Random, int, int], FloatArray], int, str]] = [
    ("trend_filter", _measurements, 1, "DWMY"),
    ("trend_filter", _counts, 1, "DWMY"),
    ("trendiness", _measurements, 1, "DWMY"),
    ("trendiness", _counts, 1, "DWM"),
    ("surveillance", _counts, 3, "DWM"),
    ("compositional_trend", _shares, 3, "WMY"),
    ("functional_trend", _measurements, 10, "MY"),
    ("excess", _counts, 1, "W"),
    ("forward_search", _measurements, 2, "D"),
]


def clean_job(seed: int) -> Job:
    """A table that is wide or long, in either order of time, and now and then has blanks."""
    random = np.random.default_rng(seed)
    method, draw, fewest, units = _SHAPES[seed % len(_SHAPES)]
    n = 260 if method == "excess" else int(random.integers(30, 100))
    values = draw(random, n, fewest + int(random.integers(4)))
    if method == "forward_search":
        frame = pl.DataFrame(random.normal(50, 5, values.shape).round(2))
        return method, frame.write_csv().encode(), {}, {}
    if random.random() < 0.3 and method != "functional_trend":
        values[:-1][random.random(values[:-1].shape) < 0.03] = np.nan
    names = [
        str(20 + j) if method == "functional_trend" else f"S{j}" for j in range(values.shape[1])
    ]
    frame = pl.DataFrame(values, schema=names, orient="row").fill_nan(None)
    frame = frame.insert_column(0, pl.Series("date", _times(random, n, units)))
    frame, data = frame.reverse() if random.random() < 0.2 else frame, {"time": "date"}
    if random.random() < 0.3:
        frame, data = frame.unpivot(index="date"), data | {"key": "variable"}
    return (
        method,
        frame.write_csv().encode(),
        data,
        {"curves": False} if method == "surveillance" else {},
    )


def doubts_of(seed: int) -> tuple[str, set[str]]:
    method, file, data, params = clean_job(seed)
    result = trendsmith.fit(method, file, data=data, params=params)
    return method, {each["code"] for each in result.warnings if each["severity"] == "doubt"}


def main(tables: int = 1000) -> None:
    found = [doubts_of(seed) for seed in range(tables)]
    counts = Counter((method, code) for method, codes in found for code in codes)
    print(f"{sum(bool(codes) for _, codes in found)} of {tables:,} tables raised a doubt.")
    print_table(["Method", "Doubt", "Tables"], [[*pair, str(n)] for pair, n in counts.items()])


if __name__ == "__main__":
    main()

"""What tested turns add to a default job: `python -m benchmarks.turns_speed`."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

import trendsmith
from benchmarks.measure import cpu_seconds, print_table
from service.methods import get_method

_METHODS = (
    "trend_filter",
    "compositional_trend",
    "functional_trend",
    "density_trend",
    "surveillance",
)


def jobs() -> Iterator[tuple[str, str, Any, dict[str, Any], dict[str, Any]]]:
    """A title, a method, a table, its `data` and the options."""
    for method in _METHODS:
        example = get_method(method).example()
        data = example["data"]
        yield f"The example of {method}", method, data.pop("table"), data, example["params"]
    random = np.random.default_rng(0)
    for rows, series in (1_000, 1), (1_000, 10), (20_000, 1):
        waves = np.sin(np.arange(rows) / 25 + random.uniform(0, 6, (series, 1)))
        counts = random.poisson(200 * np.exp(waves)).tolist()
        table = {"day": list(range(rows)), **{f"s{j}": each for j, each in enumerate(counts)}}
        yield f"Waves of counts, {rows:,} × {series}", "trend_filter", table, {"time": "day"}, {}


def measured() -> Iterator[list[str]]:
    for title, method, table, data, params in jobs():
        fit = partial(trendsmith.fit, method, table, data=data)
        knots, tested = (
            cpu_seconds(partial(fit, params=params | {"turns": turns}), 3)
            for turns in ("knots", "tested")
        )
        yield [title, f"{knots:.2f}", f"{tested / knots:.2f}"]


if __name__ == "__main__":
    print_table(["Job", "CPU seconds with `turns: knots`", "Tested turns, as a ratio"], measured())

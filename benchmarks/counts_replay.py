"""`trendiness` with default options on real daily cases, and on flat noise.

python -m benchmarks.counts_replay JAPAN.csv EUROPE.csv
"""

import sys
from collections.abc import Callable
from datetime import date, timedelta
from pathlib import Path

import numpy as np
from scipy.signal import lfilter

import trendsmith
from benchmarks.counts_cuts import Cut, cuts, scores, week_over_week
from benchmarks.measure import print_table
from benchmarks.turns_worlds import WEEKDAYS
from solvers.arrays import FloatArray

_DAYS, _RUNS = 90, 300
Random = np.random.Generator
_SHAPE = (_RUNS, _DAYS + 6)


def _means(counts: FloatArray) -> FloatArray:
    return lfilter(np.ones(7) / 7, [1], counts).round(2)


def _clustered(random: Random, mean: FloatArray | float, sd: float) -> FloatArray:
    return random.poisson(mean * random.lognormal(0, sd, _SHAPE)).astype(np.float64)


def _slow(random: Random) -> FloatArray:
    return np.exp(lfilter([1], [1, -0.6], random.normal(0, 0.1, _SHAPE)))


FLAT: dict[str, Callable[[Random], FloatArray]] = {
    "Poisson, mean 2": lambda random: _clustered(random, 2, 0),
    "Poisson, mean 200": lambda random: _clustered(random, 200, 0),
    "Clusters, mean 8": lambda random: _clustered(random, 8, 0.8),
    "Overdispersed, with weekdays": lambda r: _clustered(
        r, 300 * np.resize(WEEKDAYS, _SHAPE[1]), 0.2
    ),
    "Correlated, AR 0.6": lambda random: _clustered(random, 500 * _slow(random), 0),
    "7-day means": lambda random: _means(_clustered(random, 100, 0)),
    "7-day means, overdispersed and rounded": lambda r: _means(_clustered(r, 300, 0.3)).round(),
    "7-day means of measurements": lambda random: _means(random.normal(20, 3, _SHAPE)),
    "Measurements": lambda random: random.normal(20, 3, _SHAPE),
}


def chance_of_a_rise(cut: Cut) -> float:
    table = {"date": cut.dates, "cases": cut.cases.tolist()}
    return float(trendsmith.fit("trendiness", table).summary["tdi"])


def share_sure(noise: str, runs: int = _RUNS) -> float:
    """Of flat series, those whose direction is at least 95 % sure."""
    days = [str(date(2025, 1, 6) + timedelta(day)) for day in range(_DAYS)]
    series = FLAT[noise](np.random.default_rng(list(FLAT).index(noise)))[:runs, -_DAYS:]
    table = {"date": days, **{f"run {run}": each.tolist() for run, each in enumerate(series)}}
    chances = trendsmith.fit("trendiness", table).to_polars("latest")["tdi"].to_numpy()
    return float(np.mean(np.abs(chances - 0.5) >= 0.45))


def main() -> None:
    found = list(cuts([Path(name) for name in sys.argv[1:]]))
    rose = [cut.rose for cut in found]
    rules = {"trendiness": chance_of_a_rise, "Week over week": week_over_week}
    measured = {name: scores([*map(rule, found)], rose) for name, rule in rules.items()}
    print_table(
        [f"{len(found)} cut-offs", "Brier", "Direction right", "95 % sure", "Of those, right"],
        (
            [name, f"{brier:.3f}", *map("{:.0%}".format, rest)]
            for name, (brier, *rest) in measured.items()
        ),
    )
    print_table(["Flat noise", "95 % sure"], ([name, f"{share_sure(name):.1%}"] for name in FLAT))


if __name__ == "__main__":
    main()

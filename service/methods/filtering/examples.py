"""Generated tables for the examples."""

from datetime import date, timedelta
from typing import Any

import numpy as np

# Each variant's growth per week over its predecessor, and the week in which it draws level.
_TAKEOVERS = {
    "Aster": (0.0, 0),
    "Birch": (0.36, 14),
    "Cedar": (0.50, 36),
    "Dahlia": (0.28, 58),
    "Elder": (0.42, 82),
    "Fern": (0.45, 105),
}
_TURNING_WEEK, _LOST_GROWTH = 13, 0.22  # from then on, Birch gains on Aster more slowly
_CORRUPTED_WEEK = 61


def variant_counts(weeks: int = 104) -> dict[str, list[Any]]:
    """Weekly counts of variants that take over in turn; the table of `examples/variants.csv`."""
    random = np.random.default_rng(7)
    week = np.arange(104)
    advantage, level = np.array(list(_TAKEOVERS.values())).T
    log_odds = advantage * (week[:, np.newaxis] - level)
    log_odds[:, 1] -= _LOST_GROWTH * np.maximum(week - _TURNING_WEEK, 0)
    abundance = np.exp(np.cumsum(log_odds, axis=1))
    samples = random.poisson(525 - 375 * np.cos(week / 7))
    counts = random.multinomial(samples, abundance / abundance.sum(axis=1, keepdims=True))
    counts[_CORRUPTED_WEEK, [1, 3]] = counts[_CORRUPTED_WEEK, [3, 1]]
    seen = {
        name: c.tolist() for name, c in zip(_TAKEOVERS, counts[:weeks].T, strict=True) if any(c)
    }
    return {"week_start": _mondays(weeks), **seen}


def bent_series() -> dict[str, list[Any]]:
    """Two noisy weekly series that change slope in the same two weeks."""
    week = np.arange(60)
    truth = [
        np.interp(week, [0, 20, 42, 59], levels) for levels in ([10, 30, 24, 40], [25, 21, 8, 9])
    ]
    north, south = np.random.default_rng(1).normal(truth, 1.5).round(1).tolist()
    return {"week_start": _mondays(60), "north": north, "south": south}


def shifting_curves() -> dict[str, list[Any]]:
    """Yearly curves over age whose peak holds still until 2005 and then moves to later ages."""
    year, age = np.arange(1990, 2021), np.arange(16, 46, 3)
    peak = np.interp(year, [2005, 2020], [26, 32])
    truth = 120 * np.exp(-(((age[:, np.newaxis] - peak) / 8) ** 2))
    rates = np.random.default_rng(2).normal(truth + 10, 2).round(1).tolist()
    return {"year": year.tolist(), **dict(zip(map(str, age), rates, strict=True))}


def _mondays(weeks: int) -> list[str]:
    return [str(date(2024, 1, 1) + timedelta(weeks=week)) for week in range(weeks)]

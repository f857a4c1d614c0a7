"""Generated tables for the examples."""

from datetime import date, timedelta
from typing import Any

import numpy as np

_DAYS = 70
# Each region's first count, and its daily growth rate on the first, the middle and the last day.
_REGIONS = {
    "North": (400, (0.07, -0.06, 0.07)),
    "South": (60, (0.06, 0.04, -0.07)),
    "East": (250, (0.0, 0.0, 0.0)),
}
_REPORTING = np.array([0.7, 1.15, 1.15, 1.1, 1.1, 1.0, 0.8])  # from Monday


def daily_cases(*regions: str) -> dict[str, list[Any]]:
    """Daily counts with a weekly reporting cycle; of all regions, `examples/daily_cases.csv`."""
    random, day = np.random.default_rng(3), np.arange(_DAYS)
    counts = {}
    for name, (first, rates) in _REGIONS.items():
        growth = np.interp(day, np.linspace(0, _DAYS - 1, len(rates)), rates)
        expected = first * np.exp(np.cumsum(growth)) * _REPORTING[day % 7]
        counts[name] = random.poisson(expected * random.lognormal(0, 0.06, _DAYS)).tolist()
    dates = [str(date(2025, 1, 6) + timedelta(days=i)) for i in range(_DAYS)]
    return {"date": dates, **{name: counts[name] for name in regions or _REGIONS}}

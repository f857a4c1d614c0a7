"""A generated table for the example."""

from datetime import date, timedelta
from typing import Any

import numpy as np

_WEEKS = 4 * 52 + 20


def weekly_cases() -> dict[str, list[Any]]:
    """Seasonal counts of two made-up regions. North's last two weeks have an outbreak."""
    week = np.arange(_WEEKS)
    expected = np.outer([40, 15], np.exp(0.5 * np.sin(2 * np.pi * week / 52)))
    expected[0, -2:] += [40, 55]
    north, south = np.random.default_rng(1).poisson(expected).tolist()
    weeks = [str(date(2021, 1, 4) + timedelta(weeks=i)) for i in range(_WEEKS)]
    return {"week": weeks, "North": north, "South": south}

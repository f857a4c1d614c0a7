"""Generated tables for the examples."""

from typing import Any

import numpy as np

_EDGES = [18, 25, 30, 35, 40, 50, 60, 70, 90]


def customer_ages(months: int) -> dict[str, Any]:
    """Monthly histograms of ages, which hold still for two years and then grow older."""
    random, inner = np.random.default_rng(4), _EDGES[1:-1]
    table: dict[str, list[Any]] = {"month": [], "from": [], "to": [], "customers": []}
    for month in range(months):
        ages = 18 + 72 * random.beta(np.interp(month, [24, 47], [1.6, 2.6]), 3.5, 3000)
        table["month"] += [f"{2022 + month // 12}-{month % 12 + 1:02}"] * (len(inner) + 1)
        table["from"] += _EDGES[:-1]
        table["to"] += [*inner, None]
        table["customers"] += np.histogram(ages, _EDGES)[0].tolist()
    data = {"table": table, "time": "month", "lower": "from", "upper": "to", "count": "customers"}
    return {"data": data, "params": {"upper_edge": _EDGES[-1]}}

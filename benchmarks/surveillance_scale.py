"""A pooled verdict on 50 regions × 90 days, for 50 and for 500 lineages.

python -m benchmarks.surveillance_scale
"""

import resource
import time
from datetime import date

import numpy as np
import polars as pl
from scipy.special import softmax

import trendsmith
from benchmarks.measure import print_table

REGIONS, DAYS, SAMPLES, RUNS = 50, 90, 1000, 3
ROLES = {"time": "day", "key": "lineage", "value": "count", "by": "region"}


def table(lineages: int) -> pl.DataFrame:
    """A row for every region, day and lineage, zeros included."""
    random = np.random.default_rng(0)
    levels = random.normal(0, 1.5, lineages) + random.normal(0, 0.5, (REGIONS, 1, lineages))
    logs = levels + np.outer(np.arange(-DAYS, 0) / 7, random.normal(0, 0.15, lineages))
    counts = random.multinomial(SAMPLES, softmax(logs, axis=2))
    region, day, lineage = np.indices(counts.shape).reshape(3, -1)
    frame = pl.DataFrame(
        {"region": region, "day": day, "lineage": lineage, "count": counts.ravel()}
    )
    return frame.with_columns(
        region=pl.format("R{}", "region"),
        day=date(2025, 1, 1) + pl.duration(days="day"),
        lineage=pl.format("L{}", "lineage"),
    )


def seconds(rows: pl.DataFrame, *, pool: bool) -> float:
    started = time.process_time()
    trendsmith.fit("surveillance", rows, data=ROLES, params={"pool": pool, "curves": False})
    return time.process_time() - started


def main() -> None:
    small, large = table(50), table(500)
    lines = []
    for pool in (False, True):
        few, many = np.min(
            [[seconds(t, pool=pool) for t in (small, large)] for _ in range(RUNS)], 0
        )
        lines.append([str(pool), f"{few:.2f} s", f"{many:.2f} s", f"{many / few:.1f}"])
    print_table(["pool", "50 lineages", "500 lineages", "Ratio"], lines)
    print(f"Peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20:.2f} GiB")


if __name__ == "__main__":
    main()

"""Replay real counts week by week: `python -m benchmarks.surveillance_backtest FILE`.

FILE is a CSV with a week in its first column and the counts of a variant in each of the others.
"""

import sys
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.measure import print_table
from benchmarks.surveillance_rules import ALERTERS, replay
from solvers.arrays import BoolArray, FloatArray

_FOLLOW_UP = 4


def false_alerts(alerts: BoolArray, counts: FloatArray) -> tuple[int, int]:
    """How many new alerts have four weeks to follow, and after how many the share was no higher."""
    is_new = alerts & ~np.roll(alerts, 1, axis=0)
    is_new[0] = alerts[0]
    outcomes = []
    for week, part in np.argwhere(is_new[:-_FOLLOW_UP]):
        after = counts[week + 1 : week + 1 + _FOLLOW_UP]
        then = counts[week, part] / counts[week].sum()
        outcomes.append(after[:, part].sum() / after.sum() <= then)
    return len(outcomes), sum(outcomes)


def main(path: Path) -> None:
    table = pl.read_csv(path)
    weeks, names = table[:, 0], table.columns[1:]
    counts = table[:, 1:].to_numpy().astype(np.float64)
    shares = counts / counts.sum(axis=1, keepdims=True)
    alerts = {name: replay(alerter, counts) for name, alerter in ALERTERS.items()}

    def first(happens: BoolArray, part: int) -> str:
        week = int(happens.argmax())
        return f"{weeks[week]} ({100 * shares[week, part]:.1f} %)" if happens.any() else "never"

    dominant = np.flatnonzero((shares.max(axis=0) > 0.5) & (shares[0] < 0.5)).tolist()
    print_table(
        ["Variant", "Passed 20 %", *alerts],
        (
            [names[j], first(shares[:, j] > 0.2, j), *(first(a[:, j], j) for a in alerts.values())]
            for j in dominant
        ),
    )
    print_table(
        ["Rule", "New alerts", "False"],
        ([name, *false_alerts(raised, counts)] for name, raised in alerts.items()),
    )


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))

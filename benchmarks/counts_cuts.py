"""Real daily cases, cut off at many days, with what happened next."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl

from solvers.arrays import FloatArray

_SEEN, _EVERY, _COMPARED, _FEWEST = 90, 23, 14, 70


@dataclass(frozen=True, eq=False)
class Cut:
    dates: list[str]
    cases: FloatArray
    rose: bool  # the next 14 days held more than the last 14


def cuts(files: Sequence[Path]) -> Iterator[Cut]:
    """Each file has a column of dates, and then one of cases for each place."""
    for table in map(pl.read_csv, files):
        dates = table[:, 0].to_list()
        for number, cases in enumerate(table[:, 1:].to_numpy().T.astype(np.float64)):
            for end in range(_SEEN + 1 + number % _EVERY, len(cases) - _COMPARED + 1, _EVERY):
                last, following = (
                    cases[end - _COMPARED : end + _COMPARED].reshape(2, -1).sum(axis=1)
                )
                if last >= _FEWEST:
                    yield Cut(
                        dates[end - _SEEN : end], cases[end - _SEEN : end].copy(), following > last
                    )


def week_over_week(cut: Cut) -> float:
    earlier, later = (cut.cases[-14:].reshape(2, 7).sum(axis=1).clip(0) + 1) ** 6
    return float(later / (earlier + later))


def scores(chances: Sequence[float], rose: Sequence[bool]) -> tuple[float, float, float, float]:
    """Brier, the share of directions right, the share at least 95 % sure, and of those right."""
    p, outcome = np.array(chances), np.array(rose)
    right, sure = (p > 0.5) == outcome, np.abs(p - 0.5) >= 0.45
    return float(np.mean((p - outcome) ** 2)), right.mean(), sure.mean(), right[sure].mean()

"""Which earlier rows a count is compared with, and the season that each of them stands for."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from solvers.arrays import IntArray
from solvers.constants import FEWEST_YEARS

_OTHER_SEASONS = 9
_WINDOW, _LEFT_OUT = 3.5 / 52, 26 / 52  # of a year: around the same date, and the latest
_RECENT, _GUARD = 8, 2  # without a season: the weeks or other steps compared, and those before now


@dataclass(frozen=True, slots=True)
class Calendar:
    """Evenly spaced times.

    Attributes
    ----------
    year : the steps in a year, or None if they have no season.
    daily : whether each weekday has a level of its own.
    """

    year: float | None
    daily: bool = False

    @classmethod
    def weekly(cls) -> Self:
        return cls(52)

    @property
    def window(self) -> int:
        """The steps on each side of a date that share its season: three weeks."""
        return int(_WINDOW * (self.year or 0))

    def years_before(self, row: int) -> int:
        """How many earlier years have a whole window; 0 if they are too few to tell a season."""
        years = int((row - self.window + 0.49) / self.year) if self.year else 0
        return years if years >= FEWEST_YEARS else 0

    def seasonal(self, row: int, years: int) -> tuple[IntArray, IntArray]:
        """The rows of those years, and their seasons. Season 0 is that of the row itself."""
        assert self.year
        dates = row - np.round(self.year * np.arange(years, -1, -1)).astype(np.int64)
        seasons = []
        for gap in np.diff(dates) - 2 * self.window - 1:
            sizes = gap // _OTHER_SEASONS + (np.arange(_OTHER_SEASONS) < gap % _OTHER_SEASONS)
            seasons += [np.repeat(np.arange(_OTHER_SEASONS + 1), [2 * self.window + 1, *sizes])]
        rows = np.arange(dates[0] - self.window, row - round(_LEFT_OUT * self.year))
        return rows, np.concatenate(seasons)[: len(rows)]

    def recent(self, row: int) -> tuple[IntArray, IntArray]:
        """The rows just before, as in the CDC's EARS: all of one season."""
        end = max(row - _GUARD, 0)
        rows = np.arange(max(end - (28 if self.daily else _RECENT), 0), end)
        return rows, np.zeros_like(rows)

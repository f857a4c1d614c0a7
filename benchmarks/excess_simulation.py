"""False alarms and power of `excess`, beside EARS: `python -m benchmarks.excess_simulation`."""

from dataclasses import dataclass

import numpy as np

from benchmarks.measure import print_table
from benchmarks.turns_worlds import WEEKDAYS
from solvers.arrays import FloatArray
from solvers.excess import Calendar, judge

_EXCESS = 4  # standard deviations


@dataclass(frozen=True)
class World:
    mean: float
    dispersion: float
    steps: float = 365.25 / 7  # in a year
    years: float = 6

    def draw(self, series: int) -> tuple[FloatArray, FloatArray]:
        """(n, series) counts with a season and a trend, and their true means."""
        random, rows = np.random.default_rng(0), np.arange(int(self.years * self.steps))
        year = rows[:, np.newaxis] / self.steps
        season = 0.4 * np.sin(2 * np.pi * (year + random.random(series)))
        mean = self.mean * np.exp(season + year * random.uniform(-0.05, 0.05, series))
        if self.steps > 365:
            mean *= WEEKDAYS[rows % 7, np.newaxis]
        extra = max(self.dispersion - 1, 1e-9)
        return 1.0 * random.poisson(random.gamma(mean / extra, extra)), mean


WORLDS = {
    "Weekly, mean 3": World(3, 1),
    "Weekly, mean 30, dispersion 2": World(30, 2),
    "Weekly, mean 1,000, dispersion 5": World(1000, 5),
    "Daily, mean 30, dispersion 2": World(30, 2, 365.25),
    "Monthly, mean 100, dispersion 2": World(100, 2, 12),
    "Weekly, mean 30, two years only": World(30, 2, years=2),
}


def rates(world: World, series: int = 300) -> FloatArray:
    """(2, 2) For `excess` and EARS C2: the share of ordinary counts and of excesses that alarm."""
    counts, mean = world.draw(series)
    calendar, alarms = Calendar(round(world.steps), daily=world.steps > 365), []
    for row in len(counts) - 1 - np.arange(12) * int(world.steps // 12):
        before = counts[row - 9 : row - 2]
        ears = before.mean(axis=0) + 3 * before.std(axis=0, ddof=1)
        raised = counts[row] + np.round(_EXCESS * np.sqrt(world.dispersion * mean[row]))
        limits = judge(counts, row, calendar).threshold, ears
        alarms.append(
            [[np.mean(each > limit) for each in (counts[row], raised)] for limit in limits]
        )
    return np.mean(alarms, axis=0)


def main() -> None:
    print_table(
        ["False alarms / excesses found", "`excess`", "EARS C2"],
        (
            [name, *("{:.1%} / {:.0%}".format(*each) for each in rates(world))]
            for name, world in WORLDS.items()
        ),
    )


if __name__ == "__main__":
    main()

"""Verdicts through time, each from the counts up to then, and the alerts that they add up to."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from solvers.arrays import BoolArray, FloatArray, IntArray
from solvers.constants import QUIET_STEPS
from solvers.surveillance.verdicts import Forecaster, Rule, Verdicts, judge_window

LOOK_BACK = 2 * QUIET_STEPS  # the earliest verdict that today's alerts depend on


@dataclass(frozen=True, eq=False)
class Monitor:
    """Counts by step, of one region or of several that are fitted together.

    Parameters
    ----------
    counts : (R, steps, d) with NaN where a part is not reported. The last step is now.
    rule : what to judge from, and when to raise an alert.
    offsets : (R, steps) how far each step's samples lie after its middle on average, in steps.
    unassigned : the parts that hold samples of no known kind. They raise no alert.
    """

    counts: FloatArray
    rule: Rule = field(default_factory=Rule)
    offsets: FloatArray | float = 0.0
    unassigned: Sequence[int] = ()
    _verdicts: dict[int, Verdicts] = field(default_factory=dict, init=False)

    @property
    def forecaster(self) -> Forecaster:
        return self._now[1]

    def verdicts(self, back: int = 0) -> Verdicts:
        """As they would have been so many steps ago."""
        if back not in self._verdicts:
            self._verdicts[back] = (self._judge(back) if back else self._now)[0]
        return self._verdicts[back]

    def alerts(self, back: int = 0) -> BoolArray:
        """(R, d) The thresholds are met, or were lately and the part has kept growing since."""
        found = self.verdicts(back).alerts.copy()
        waiting = self.verdicts(back).holds & ~found
        for earlier in range(back + 1, back + QUIET_STEPS + 1):
            if not waiting.any():
                break
            found |= waiting & self.verdicts(earlier).alerts
            waiting &= self.verdicts(earlier).holds & ~found
        return found

    def alert_age(self, back: int = 0) -> IntArray:
        """(R, d) 0 for a new alert, the first after `QUIET_STEPS` without one; −1 for none.

        For any other it is how many steps ago the part first had one, within those steps.
        """
        age = np.where(self.alerts(back), 0, -1)
        for steps in range(1, QUIET_STEPS + 1) if (age == 0).any() else ():
            age[(age >= 0) & self.alerts(back + steps)] = steps
        return age

    def merged(self, groups: IntArray) -> "Monitor":
        """With each of the d parts added to the group of this number, from 0."""
        kept = set(groups[np.setdiff1d(np.arange(len(groups)), self.unassigned)].tolist())
        unassigned = sorted(set(groups.tolist()) - kept)
        return Monitor(add_parts(self.counts, groups), self.rule, self.offsets, unassigned)

    @cached_property
    def _now(self) -> tuple[Verdicts, Forecaster]:
        return self._judge(0)

    def _judge(self, back: int) -> tuple[Verdicts, Forecaster]:
        regions, steps, d = self.counts.shape
        stop = max(steps - back, 0)
        window = slice(max(stop - self.rule.window, 0), stop)
        counts = self.counts[:, window] if stop else np.zeros((regions, 1, d))
        offsets = np.broadcast_to(self.offsets, (regions, steps))[:, window if stop else slice(1)]
        times = np.arange(1 - counts.shape[1], 1) + offsets
        return judge_window(counts, times, self.rule, np.array(self.unassigned, dtype=np.int64))


def add_parts(counts: FloatArray, groups: IntArray) -> FloatArray:
    """Add parts up. A sum is NaN only if all its members are.

    Parameters
    ----------
    counts : (..., d) with NaN where a part is not reported.
    groups : (d,) the number of each part's group; every number from 0 to the largest occurs.
    """
    order = np.argsort(groups, kind="stable")
    members, starts = counts[..., order], np.flatnonzero(np.diff(groups[order], prepend=-1))
    blank = np.logical_and.reduceat(np.isnan(members), starts, axis=-1)
    return np.where(blank, np.nan, np.add.reduceat(np.nan_to_num(members), starts, axis=-1))

"""The automatic rule of Riani, Atkinson and Cerioli (2009): signal, validation, resuperimposition.

Curves are indexed by the subset size m. A NaN, before the start or at a singular step, exceeds
nothing.
"""

import math
from dataclasses import dataclass

import numpy as np

from solvers.arrays import BoolArray, FloatArray, IntArray
from solvers.forward_search.envelopes import LEVELS, Envelopes
from solvers.forward_search.sample import first_monitored

LOOK_AHEAD = 31  # steps in which a dip below the 1 % envelope confirms a signal


@dataclass(frozen=True, slots=True)
class Signal:
    step: int  # m†
    clause: str


@dataclass(frozen=True, slots=True)
class Decision:
    clean_size: int  # h
    exceedances: dict[str, int]  # how many monitored steps lie beyond each envelope
    discarded: tuple[int, ...] = ()  # signals that failed validation
    signal: Signal | None = None
    stop_size: int | None = None  # N*, the least sample size that the curve does not fit
    stop_step: int | None = None  # m*, where it leaves the envelopes for N*


def final_part(n: int) -> int:
    """m_f, the step from which the envelopes fan out and fewer exceedances make a signal.

    Parameters
    ----------
    n : the number of rows in the sample.
    """
    return n - math.floor(13 * math.sqrt(n / 200))


def decide(d_min: FloatArray, bounds: FloatArray, envelopes: Envelopes) -> Decision:
    """Find how many rows are clean, from the (n,) curve and its (n, levels) envelopes."""
    n = len(d_min)
    curve = _Curve(d_min, bounds, envelopes)
    discarded: list[int] = []
    for signal in curve.signals():
        if curve.confirms(signal.step):
            stop = resuperimpose(d_min, signal.step, envelopes)
            size, step = stop or (n, None)
            clean = curve.clean_size(signal.step, *stop) if stop else n - 1
            return Decision(clean, curve.exceedances(), tuple(discarded), signal, size, step)
        discarded.append(signal.step)
    return Decision(n, curve.exceedances(), tuple(discarded))


def resuperimpose(d_min: FloatArray, signal: int, envelopes: Envelopes) -> tuple[int, int] | None:
    """The first (N, m) at which the curve leaves the envelopes of a sample of only N rows.

    The level is 99 % in the last three steps before N, and 99.9 % earlier.
    """
    early = _first_early_stop(d_min, signal, envelopes)
    sizes = np.repeat(np.arange(signal, early[0] if early else len(d_min) + 1), 3)
    steps = sizes - np.tile([3, 2, 1], len(sizes) // 3)
    examined = (steps >= signal - 1) & ~np.isnan(d_min[steps])
    sizes, steps = sizes[examined], steps[examined]
    late = np.flatnonzero(d_min[steps] > envelopes(steps, sizes, [0.99])[:, 0])
    return (int(sizes[late[0]]), int(steps[late[0]])) if len(late) else early


def _first_early_stop(
    d_min: FloatArray, signal: int, envelopes: Envelopes
) -> tuple[int, int] | None:
    """Bisect on N: the 99.9 % envelope falls as N grows, so a step inside it stays so below."""

    def outside(steps: IntArray, size: int) -> IntArray:
        steps = steps[steps < size - 3]
        return steps[d_min[steps] > envelopes(steps, size, [0.999])[:, 0]]

    fits, fails = signal, len(d_min)
    suspects = outside(_regular_steps(d_min, signal - 1, fails), fails)
    if not len(suspects):
        return None
    while fails - fits > 1:
        size = (fits + fails) // 2
        if len(remaining := outside(suspects, size)):
            fails, suspects = size, remaining
        else:
            fits = size
    return fails, int(suspects[0])


def _regular_steps(d_min: FloatArray, begin: int, end: int) -> IntArray:
    return begin + np.flatnonzero(~np.isnan(d_min[begin:end]))


class _Curve:
    """Where d(m) stands against the envelopes of the whole sample."""

    def __init__(self, d_min: FloatArray, bounds: FloatArray, envelopes: Envelopes) -> None:
        self.d_min, self.envelopes, self.n = d_min, envelopes, len(d_min)
        self.above = {level: d_min > bound for level, bound in zip(LEVELS, bounds.T, strict=True)}
        self.below = d_min < bounds[:, 0]
        steps = _regular_steps(d_min, first_monitored(self.n), self.n)
        units = envelopes.unit(steps)
        self.relative = np.full(self.n, np.nan)
        self.relative[steps] = d_min[steps] / units
        self.extreme = self.relative > bounds[-1, LEVELS.index(0.99)] / units[-1]

    def exceedances(self) -> dict[str, int]:
        above = {f"above_{level}": int(self.above[level].sum()) for level in LEVELS[2:]}
        return {"below_0.01": int(self.below.sum()), **above}

    def signals(self) -> list[Signal]:
        n, above = self.n, self.above
        m = np.arange(n)
        central = m < final_part(n)
        final = ~central & (m <= n - 3)
        pair = above[0.999] & (np.roll(above[0.999], 1) | np.roll(above[0.999], -1))
        clauses = {
            "three steps above 99.99%": central & _three_in_a_row(above[0.9999]),
            "two steps above 99.9% beside one above 99%": final
            & pair
            & _three_in_a_row(above[0.99]),
            "one step above 99.999%": (m <= n - 3) & above[0.99999],
            "last but one step above 99.9%": (m == n - 2) & above[0.999],
            "last step above 99%": (m == n - 1) & above[0.99],
            "above the 99% envelope of the last step": self.extreme,
        }
        fired = np.array(list(clauses.values()))
        fired[:, : first_monitored(n) + 2] = False
        names, first = list(clauses), fired.argmax(axis=0)
        return [Signal(int(step), names[first[step]]) for step in np.flatnonzero(fired.any(axis=0))]

    def confirms(self, m: int) -> bool:
        return bool(
            m >= final_part(self.n)
            or self.extreme[m]
            or self.above[0.9999].sum() >= 10
            or self.above[0.99999][m - 1 : m + 2].all()
            or self.below[m + 1 : m + 1 + LOOK_AHEAD].sum() >= 2
            or self.d_min[m] >= self.envelopes(np.array([m]), m + 1, [0.01])[0, 0]
        )

    def clean_size(self, signal: int, stop_size: int, stop_step: int) -> int:
        """N* - 1, unless the curve dips before it: a second group has then begun to enter."""
        steps = _regular_steps(self.d_min, signal + 1, stop_size)
        dips = steps[self.d_min[steps] < self.envelopes(steps, stop_size, [0.01])[:, 0]]
        if not (dips > stop_step).any():
            return stop_size - 1
        return signal + int(np.nanargmax(self.relative[signal : dips[0]]))


def _three_in_a_row(flags: BoolArray) -> BoolArray:
    return np.roll(flags, 1) & flags & np.roll(flags, -1)

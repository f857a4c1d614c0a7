"""Simulated series with no turn or with two, under the kinds of noise that real ones have."""

from collections.abc import Callable

import numpy as np
from scipy.signal import lfilter

from solvers.arrays import FloatArray

ROWS = 120
TURNS = (40, 80)
TIME = np.arange(ROWS, dtype=np.float64)
WEEKDAYS = np.array([0.7, 1.15, 1.15, 1.1, 1.1, 1.0, 0.8])

Noise = Callable[[np.random.Generator, FloatArray], FloatArray]
"""From (rows, series) true values, with slopes of ±0.1 or less, to observed ones."""


def autoregressive(rho: float) -> Noise:
    def add(random: np.random.Generator, truth: FloatArray) -> FloatArray:
        shocks = random.normal(0, np.sqrt(1 - rho**2), (ROWS + 50, truth.shape[1]))
        return truth + lfilter([1], [1, -rho], shocks, axis=0)[50:]

    return add


def weekly_mean(random: np.random.Generator, truth: FloatArray) -> FloatArray:
    shocks = random.normal(0, 7**-0.5, (ROWS + 6, truth.shape[1]))
    return truth + lfilter(np.ones(7), [1], shocks, axis=0)[6:]


def seasonal(random: np.random.Generator, truth: FloatArray) -> FloatArray:
    phases = random.uniform(0, 12, truth.shape[1])
    return random.normal(truth + 2 * np.sin(2 * np.pi * (TIME[:, np.newaxis] + phases) / 12))


def counts(spread: float = 0, weekdays: bool = False) -> Noise:
    """Their log rate is a fifth of the true value, so that they change by 2 % a step."""

    def draw(random: np.random.Generator, truth: FloatArray) -> FloatArray:
        mean = 60 * np.exp(truth / 5) * random.lognormal(0, spread, truth.shape)
        pattern = np.resize(WEEKDAYS, ROWS)[:, np.newaxis] if weekdays else 1
        return random.poisson(mean * pattern).astype(np.float64)

    return draw


MEASURED: dict[str, Noise] = {
    "White noise": autoregressive(0),
    "AR 0.5": autoregressive(0.5),
    "AR 0.8": autoregressive(0.8),
    "A 7-day mean": weekly_mean,
    "A season of 12": seasonal,
}
COUNTED: dict[str, Noise] = {
    "Poisson counts": counts(),
    "Overdispersed counts": counts(0.15),
    "Weekday counts": counts(weekdays=True),
}


def course(turns: bool) -> FloatArray:
    """(rows,) A line of slope 0.1, or slopes of 0.1, −0.1 and 0.1."""
    return np.interp(TIME, [0, *TURNS, ROWS], [0, 4, 0, 4]) if turns else 0.1 * TIME

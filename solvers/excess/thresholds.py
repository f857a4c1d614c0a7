"""The count that is expected at one time, and the threshold above which it is an alarm."""

from dataclasses import dataclass

import numpy as np
from scipy.special import betaincc, ndtri, stdtrit

from solvers.arrays import BoolArray, FloatArray, IntArray
from solvers.constants import FEWEST_COMPARED
from solvers.excess.baseline import Calendar
from solvers.excess.regression import without_outbreaks

_WELL_ESTIMATED = 3  # steps on each side of the same date, in weekly data


@dataclass(frozen=True, slots=True, eq=False)
class Expectation:
    """Arrays of (d,) are NaN where a series has too few earlier counts."""

    expected: FloatArray
    threshold: FloatArray  # the highest count that is no alarm
    is_seasonal: BoolArray  # or else from the recent rows


def judge(
    counts: FloatArray,
    row: int,
    calendar: Calendar,
    *,
    years: int = 4,
    alpha: float = 0.01,
    exposure: FloatArray | float = 1.0,
) -> Expectation:
    """What to expect of one row, from the rows before it alone.

    Parameters
    ----------
    counts : (n, d) at even steps, with NaN in blanks.
    row : the one to judge.
    calendar : what a step is.
    years : the most to look back. A series with under three is compared with its recent rows.
    alpha : the chance that an ordinary count is above the threshold.
    exposure : broadcast to (n, d); the population or the number of tests.
    """
    exposure, d = np.broadcast_to(exposure, counts.shape), counts.shape[1]
    starts, which = np.unique((~np.isnan(counts[: row + 1])).argmax(axis=0), return_inverse=True)
    usable = np.array([min(calendar.years_before(row - start), years) for start in starts])[which]
    found = np.full((2, d), np.nan)
    for count in np.unique(usable).tolist():
        rows, seasons = calendar.seasonal(row, count) if count else calendar.recent(row)
        if len(rows):
            cells = np.ix_(np.append(rows, row), usable == count)
            found[:, usable == count] = _expect(
                rows - row, seasons, counts[cells][:-1], exposure[cells], calendar, alpha
            )
    return Expectation(found[0], found[1], usable > 0)


def _expect(
    lags: IntArray,
    seasons: IntArray,
    counts: FloatArray,
    exposure: FloatArray,
    calendar: Calendar,
    alpha: float,
) -> tuple[FloatArray, FloatArray]:
    """`exposure` has a last row more than `counts`, for the time that is judged."""
    if calendar.daily:
        exposure = exposure * _weekday_factors(lags, counts)[np.append(lags, 0) % 7]
    t, trends = lags / -lags[0], np.full(counts.shape[1], seasons.any())
    fit = without_outbreaks(t, seasons, counts, exposure[:-1], trends)
    # A trend that leads beyond all that has been seen is not trusted.
    beyond = (
        fit.rate * exposure[-1] > np.nan_to_num(counts / exposure[:-1]).max(axis=0) * exposure[-1]
    )
    if (trends & beyond).any():
        fit = without_outbreaks(t, seasons, counts, exposure[:-1], trends & ~beyond)
    expected = np.where(fit.freedom >= FEWEST_COMPARED - 1, fit.rate * exposure[-1], np.nan)
    dispersion = fit.dispersion
    if not seasons.any() or calendar.window < _WELL_ESTIMATED:
        # Farrington takes the estimates as known, which from so few rows they are not.
        widening = stdtrit(np.maximum(fit.freedom, 1), alpha) / ndtri(alpha)
        dispersion = dispersion * (1 + expected * fit.variance) * widening**2
    return expected, _quantile(expected, dispersion, alpha)


def _weekday_factors(lags: IntArray, counts: FloatArray) -> FloatArray:
    """(7, d) Each weekday's mean count over the mean of all, both with one case added."""
    days = 1.0 * (np.arange(7)[:, np.newaxis] == lags % 7)
    sums, sizes = days @ np.nan_to_num(counts), days @ ~np.isnan(counts)
    mean = (sums.sum(axis=0) + 1) / np.maximum(sizes.sum(axis=0), 1)
    return (sums + 1) / (sizes * mean + 1)


def _quantile(mean: FloatArray, dispersion: FloatArray, alpha: float) -> FloatArray:
    """The least count with at most `alpha` above it, in a negative binomial. By bisection."""
    known, dispersion = np.nan_to_num(mean).clip(1e-12), np.nan_to_num(dispersion).clip(1 + 1e-9)
    low = np.full(len(mean), -1.0)
    high = np.ceil(known + np.sqrt(known * dispersion / alpha))  # Cantelli's bound
    for _ in range(int(np.log2(high.max() + 1)) + 1):
        middle = np.ceil((low + high) / 2)
        is_enough = betaincc(known / (dispersion - 1), middle + 1, 1 / dispersion) <= alpha
        low, high = np.where(is_enough, low, middle), np.where(is_enough, middle, high)
    return np.where(np.isnan(mean), np.nan, high)

"""Whether a daily series follows the day of the week."""

import numpy as np
from scipy.special import fdtrc

from solvers.arrays import FloatArray


def has_weekly_cycle(t: FloatArray, y: FloatArray) -> bool:
    """An F test, at 0.1 %, of whether the change from one day to the next depends on the day.

    Parameters
    ----------
    t : (n,) ascending times, in days.
    y : (n,) the values at those times.
    """
    adjacent = np.diff(t) == 1
    changes, days = np.diff(y)[adjacent], (t[1:][adjacent] % 7).astype(np.int64)
    if len(changes) < 21:
        return False
    counts = np.bincount(days)
    means = (np.bincount(days, changes) / np.maximum(counts, 1))[days]
    between, within = np.count_nonzero(counts) - 1, len(changes) - np.count_nonzero(counts)
    unexplained = np.var(changes - means)
    if not between or unexplained <= 1e-20 * np.mean(changes**2):
        return bool(np.ptp(means) > 1e-6 * np.abs(means).max())
    return bool(fdtrc(between, within, np.var(means) / between / (unexplained / within)) < 1e-3)

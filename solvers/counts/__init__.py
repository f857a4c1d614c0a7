"""The probability that counts are rising, for counts as they are really reported.

trend = fit_counts(days, cases, daily=True, weekdays=days % 7)
trend.tdi()[-1]
"""

from solvers.counts.trend import CountTrend, fit_counts

__all__ = ["CountTrend", "fit_counts"]

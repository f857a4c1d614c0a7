"""Is this count high for the season? Farrington's method, as improved by Noufaily and others.

found = judge(counts, len(counts) - 1, Calendar.weekly())  # (n, d) counts at even steps
counts[-1] > found.threshold
"""

from solvers.excess.baseline import Calendar
from solvers.excess.thresholds import Expectation, judge

__all__ = ["Calendar", "Expectation", "judge"]

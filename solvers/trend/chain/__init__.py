"""The trend filter on a chain, by Newton's method on a working set of knots.

From the rows upwards: `segments` reduces the rows between knots, `smoother` fits them for given
multipliers μ, `newton` finds the best μ, `scan` checks every row, and `working_set` repeats that.
"""

from solvers.trend.chain.freedom import degrees_of_freedom
from solvers.trend.chain.path import lambda_max, solve_path

__all__ = ["degrees_of_freedom", "lambda_max", "solve_path"]

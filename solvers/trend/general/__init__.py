"""The trend filter on graphs, with missing cells and for counts: one interior-point engine."""

from solvers.trend.general.freedom import degrees_of_freedom
from solvers.trend.general.path import lambda_max, solve_path

__all__ = ["degrees_of_freedom", "lambda_max", "solve_path"]

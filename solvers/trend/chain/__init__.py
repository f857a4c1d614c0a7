"""The trend filter on a chain: a working-set Newton method that works on the knots."""

from solvers.trend.chain.path import lambda_max, solve_path

__all__ = ["lambda_max", "solve_path"]

"""The trend filter on graphs, with missing cells and for counts: one interior-point engine."""

from solvers.trend.general.counts import lift_zeros, multinomial_deviance, poisson_deviance
from solvers.trend.general.folds import node_folds
from solvers.trend.general.path import lambda_max, solve_path

__all__ = [
    "lambda_max",
    "lift_zeros",
    "multinomial_deviance",
    "node_folds",
    "poisson_deviance",
    "solve_path",
]

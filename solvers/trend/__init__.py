"""Group trend filtering on chains and graphs, with a duality-gap certificate on every fit."""

from solvers.trend.engines import degrees_of_freedom, lambda_max, solve_path
from solvers.trend.fitting import fit_trend, trend_path
from solvers.trend.operators import difference_operator
from solvers.trend.positions import evaluate, knot_positions, merge_ties
from solvers.trend.problem import Loss, Penalty, TrendProblem, make_problem
from solvers.trend.result import TrendFit

__all__ = [
    "Loss",
    "Penalty",
    "TrendFit",
    "TrendProblem",
    "degrees_of_freedom",
    "difference_operator",
    "evaluate",
    "fit_trend",
    "knot_positions",
    "lambda_max",
    "make_problem",
    "merge_ties",
    "solve_path",
    "trend_path",
]

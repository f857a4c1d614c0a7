"""Where uneven weights and spacings make the chain solver's certificate untrustworthy.

`python -m benchmarks.trend_limits [COUNT]`. The first rows lie on the limits of
`solvers.trend.evenness`, and the last ones beyond.
"""

import sys
from collections import Counter

import numpy as np

from benchmarks.measure import print_table
from benchmarks.trend_cases import lopsided_problem
from benchmarks.trend_hard import verdict
from benchmarks.trend_peers import exact_bounds
from solvers.errors import ConvergenceError
from solvers.trend import TrendProblem, solve_path

RATIOS = ((1e14, 1), (1e8, 1e6), (1e5, 1e9), (1, 1e12), (1e24, 1), (1e40, 1))
OUTCOMES = ("confirmed", "values right to 1e-12", "undecided", "not converged", "wrong")


def outcome(problem: TrendProblem, lam: float) -> str:
    """The `verdict`, with its false claims told apart."""
    try:
        fit = next(solve_path(problem, [lam]))
    except ConvergenceError:
        return "not converged"
    if (found := verdict(problem, fit)) in OUTCOMES:
        return found
    lower, upper, B = exact_bounds(problem, fit)
    if np.abs(fit.fitted - B).max() <= 1e-12 * np.abs(problem.y).max():
        return "values right to 1e-12"
    # The bounds start from the fit's jumps, and tiny errors in those can leave them far apart.
    is_between = lower * (1 - 1e-7) <= fit.objective <= upper * (1 + 1e-7)
    return "undecided" if is_between and upper - lower > 1e-6 * upper else "wrong"


def survey(weights: float, spacing: float, count: int) -> Counter[str]:
    return Counter(outcome(*lopsided_problem(seed, weights, spacing)) for seed in range(count))


def row(weights: float, spacing: float, count: int) -> list[object]:
    outcomes = survey(weights, spacing, count)
    return [f"{weights:.0e}", f"{spacing:.0e}", *(outcomes[name] for name in OUTCOMES)]


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 2000
    header = ["Weight ratio", "Spacing ratio", *map(str.capitalize, OUTCOMES)]
    print_table(header, (row(weights, spacing, count) for weights, spacing in RATIOS))

"""How often the chain solver converges on awkward problems, and whether it tells the truth.

`python -m benchmarks.trend_hard [COUNT]`. Every claim of convergence is checked against bounds on
the optimum computed to 150 digits.
"""

import sys
import time
from collections import Counter

import numpy as np

from benchmarks.measure import print_table
from benchmarks.trend_cases import hard_problem
from benchmarks.trend_peers import exact_bounds
from solvers.trend import TrendFit, TrendProblem, solve_path
from solvers.trend.result import DEFAULT_TOLERANCE

VERDICTS = ("confirmed", "equal to the data", "not converged", "false claim")


def verdict(problem: TrendProblem, fit: TrendFit) -> str:
    if not fit.converged:
        return "not converged"
    size = np.abs(problem.y).max()
    lower, upper, B = exact_bounds(problem, fit)
    # B and the fit both lie within √(2 · gap · objective) of the optimum, in the weighted norm.
    distance = np.maximum(np.abs(fit.fitted - B) - 1e-14 * size, 0) ** 2
    is_near = problem.weights @ distance.sum(axis=1) <= 8 * DEFAULT_TOLERANCE * upper
    if is_near and max(upper, fit.objective) - min(lower, fit.objective) <= 1e-6 * upper:
        return "confirmed"
    # Of an exact polynomial only rounding is left, so the objective has no meaningful digits.
    is_rounding = (
        max(np.abs(values - problem.y).max() for values in (B, fit.fitted)) <= 1e-14 * size
    )
    return "equal to the data" if is_rounding else "false claim"


def summarise(order: int, count: int) -> list[object]:
    verdicts: Counter[str] = Counter()
    scans, seconds = 0, 0.0
    for seed in range(order, count, 4):
        problem, lam = hard_problem(seed)
        start = time.process_time()
        fit = next(solve_path(problem, [lam]))
        seconds += time.process_time() - start
        scans = max(scans, fit.iterations)
        verdicts[verdict(problem, fit)] += 1
    return [
        order,
        verdicts.total(),
        *(verdicts[name] for name in VERDICTS),
        scans,
        f"{seconds:.1f}",
    ]


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 2000
    header = ["Order", "Problems", *map(str.capitalize, VERDICTS), "Most scans", "Seconds in all"]
    print_table(header, (summarise(order, count) for order in range(4)))

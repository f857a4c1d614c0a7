"""The general engine: its speed beside Clarabel, its held-out deviance, and how often it fails.

    python -m benchmarks.general_speed [VARIANTS.csv]

The CSV has a week in its first column and the counts of a variant in each of the others. Without
it, the rows of the count losses and the table of deviances are skipped.
"""

import sys
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.general_problems import FAMILIES, grid_edges, patches
from benchmarks.measure import cpu_seconds, print_table
from benchmarks.trend_clarabel import clarabel
from solvers.arrays import FloatArray
from solvers.composition import add_pseudocount, clr
from solvers.selection import hold_out, make_folds
from solvers.trend import TrendFit, TrendProblem, lambda_max, make_problem, solve_path

Row = tuple[object, ...]
SURVEY_SIZE = 300


def compare(title: str, problem: TrendProblem, lam: float) -> Row:
    fit = next(solve_path(problem, [lam]))
    ours = cpu_seconds(lambda: next(solve_path(problem, [lam])))
    runs = [clarabel(problem, lam) for _ in range(2)]
    objective, theirs = runs[0][0], min(run[2] for run in runs)
    times = f"{1e3 * ours:.0f}", f"{1e3 * theirs:.0f}", f"{theirs / ours:.1f}"
    return title, lam, len(fit.knots), *times, f"{fit.objective / objective - 1:.0e}"


def speed(counts: FloatArray | None) -> Iterator[Row]:
    for order in (0, 1):
        problem = make_problem(patches(50, 5), edges=grid_edges(50), order=order)
        for lam in (0.3, 3):
            yield compare(f"50 × 50 grid, 5 columns, order {order}", problem, lam)
    if counts is None:
        return
    for loss in ("multinomial", "poisson"):
        for lam in (3, 100):
            yield compare(
                f"{len(counts)} weeks × {counts.shape[1]} variants, {loss}",
                make_problem(counts, loss=loss),
                lam,
            )


def held_out_deviances(counts: FloatArray, grid: FloatArray, folds: int) -> dict[str, FloatArray]:
    """The multinomial deviance of a held-out row at each λ, on the same folds for each loss."""
    likelihood, totals = make_problem(counts, loss="multinomial"), counts.sum(axis=1)
    log_ratios = clr(add_pseudocount(counts))
    problems = {
        "multinomial": likelihood,
        "pseudo-count": make_problem(log_ratios),
        "pseudo-count, weighted by totals": make_problem(
            log_ratios, weights=totals / totals.mean()
        ),
    }

    def deviance(problem: TrendProblem) -> FloatArray:
        errors = []
        for held in make_folds(likelihood, folds):
            split = replace(hold_out(likelihood, held), train=hold_out(problem, held).train)
            errors.append([split.error(fit) for fit in solve_path(split.train, grid)])
        return np.mean(errors, axis=0)

    return {name: deviance(problem) for name, problem in problems.items()}


def survey_fits(family: str, seed: int) -> list[TrendFit]:
    """A path of eight λ from 2 λ_max to 1e-7 λ_max, and two of them again from a cold start."""
    problem = FAMILIES[family](np.random.default_rng(seed))
    if problem.edges is not None and seed % 2:
        problem = hold_out(problem, make_folds(problem, 5)[0]).train
    top = lambda_max(problem) if problem.penalty == "l1" else 1e6
    grid = (top or 1.0) * np.geomspace(2, 1e-7, 8)
    cold = [next(solve_path(problem, [lam])) for lam in grid[seed % 4 :: 4]]
    return [*solve_path(problem, grid), *cold]


def survey(family: str) -> Row:
    fits = [fit for seed in range(SURVEY_SIZE) for fit in survey_fits(family, seed)]
    iterations = np.percentile([fit.iterations for fit in fits], [50, 99]).round().astype(int)
    return family, len(fits), sum(not fit.converged for fit in fits), *iterations


def best_deviances(counts: FloatArray) -> Iterator[Row]:
    grid = np.geomspace(300, 0.01, 28)
    for name, curve in held_out_deviances(counts, grid, folds=10).items():
        yield name, f"{grid[curve.argmin()]:.2g}", f"{curve.min():.2f}"


def main(table: Path | None) -> None:
    counts = np.genfromtxt(table, delimiter=",", skip_header=1)[:, 1:] if table else None
    if counts is None:
        print("No VARIANTS.csv given: the count losses and their deviances are skipped.\n")
    header = [
        "Problem",
        "λ",
        "Knots",
        "Ours, ms",
        "Clarabel, ms",
        "Ratio",
        "Objective / theirs − 1",
    ]
    print_table(header, speed(counts))
    if counts is not None:
        print_table(["Loss", "Best λ", "Held-out deviance a week"], best_deviances(counts))
    header = ["Family", "Fits", "Not converged", "Iterations, median", "99th percentile"]
    print_table(header, map(survey, FAMILIES))


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else None)

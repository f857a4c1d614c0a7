"""How the chain solver's time and memory grow with the rows and with the knots."""

import tracemalloc
from collections.abc import Iterator
from functools import partial

from benchmarks.measure import cpu_seconds, print_table
from benchmarks.trend_cases import USUAL_SHARE, broken_lines
from solvers.trend import fit_trend, lambda_max, make_problem

COLUMNS = 8
MANY_KNOTS = 1.0  # a λ at which about half of the noisy rows are knots


def measure(order: int, lengths: list[int], lam: float | None = None) -> Iterator[list[object]]:
    """One row for each length, at this λ or else at the usual share of λ_max."""
    tables = [broken_lines(n, COLUMNS) for n in lengths]
    lambdas = [lam or USUAL_SHARE[order] * lambda_max(make_problem(y, order=order)) for y in tables]
    runs = [partial(fit_trend, y, at, order=order) for y, at in zip(tables, lambdas, strict=True)]
    rounds = [[cpu_seconds(run, 1) for run in runs] for _ in range(5)]
    seconds = [min(times) for times in zip(*rounds, strict=True)]
    for i, (y, run) in enumerate(zip(tables, runs, strict=True)):
        tracemalloc.start()  # sees the arrays of NumPy and of compiled kernels alike
        fit = run()
        _, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        yield [
            f"{len(y):,} × {COLUMNS}, order {order}",
            f"{len(fit.knots):,}",
            fit.iterations,
            f"{fit.gap:.0e}",
            f"{seconds[i]:.3f}",
            f"{seconds[i] / seconds[i - 1]:.1f}×" if i else "",
            f"{peak / y.nbytes:.1f}×",
        ]


def rows() -> Iterator[list[object]]:
    for order in (1, 2):
        yield from measure(order, [100_000, 1_000_000])
    yield from measure(1, [10_000, 100_000], MANY_KNOTS)


if __name__ == "__main__":
    print_table(["Case", "Knots", "Scans", "Gap", "Seconds", "Growth", "Peak memory / y"], rows())

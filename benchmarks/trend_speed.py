"""The chain solver beside Clarabel and the papers' ADMM.

`python -m benchmarks.trend_speed [COUNTS.csv]`, where the CSV holds a date column and daily counts
by country. It adds a cross-validation sweep of that table.
"""

import sys
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks.measure import cpu_seconds, print_table
from benchmarks.trend_cases import USUAL_SHARE, broken_lines
from benchmarks.trend_clarabel import clarabel
from benchmarks.trend_peers import admm
from solvers.composition import ilr, interpolate_gaps, mask_gaps
from solvers.trend import TrendFit, TrendProblem, lambda_max, make_problem, trend_path

ADMM_SECONDS = 2.0
PEER_SECONDS = 2.0  # Clarabel is run again until this is spent, and its best time counts


@dataclass(frozen=True)
class Case:
    """Every problem is solved at every λ."""

    name: str
    problems: Sequence[TrendProblem]
    lambdas: Sequence[float]

    def solve(self) -> list[TrendFit]:
        """Through the public function, so that checking the input is timed too."""
        return [
            fit
            for problem in self.problems
            for fit in trend_path(problem.y, self.lambdas, order=problem.order, x=problem.x)
        ]


def generated(n: int, p: int, order: int, shares: Sequence[float] = (), note: str = "") -> Case:
    problem = make_problem(broken_lines(n, p), order=order)
    lambdas = [share * lambda_max(problem) for share in shares or [USUAL_SHARE[order]]]
    return Case(f"{n:,} × {p}, order {order}{note}", [problem], lambdas)


def sweep(table: Path) -> Case:
    """All rows and ten interleaved training sets, each at 50 values of λ."""
    counts = np.genfromtxt(table, delimiter=",", skip_header=1)[:, 1:]
    days = np.arange(len(counts), dtype=float)
    y = ilr(interpolate_gaps(days, mask_gaps(counts)))
    folds = np.concatenate([[-1], days[:-2] % 10, [-1]])
    problems = [make_problem(y[folds != fold], x=days[folds != fold]) for fold in range(11)]
    lambdas = lambda_max(problems[-1]) * np.geomspace(1, 1e-5, 50)
    return Case(f"{counts.shape[1]} countries, 11 paths × 50 λ", problems, lambdas.tolist())


def cases() -> Iterator[Case]:
    yield generated(153, 8, 1)
    for order in range(4):
        yield generated(1000, 8, order)
    yield generated(1000, 50, 1)
    yield generated(10_000, 8, 1)
    yield generated(10_000, 8, 1, [1e-7], ", λ = 1e-7 λ_max")
    yield generated(1000, 1, 1, np.geomspace(1, 1e-5, 20).tolist(), ", 20 λ")


def compare(case: Case) -> list[object]:
    fits = case.solve()
    ours: list[float] = []
    theirs: list[float] = []
    while sum(theirs) < PEER_SECONDS:  # in turns, so that both meet the same state of the machine
        peers = [clarabel(problem, lam) for problem in case.problems for lam in case.lambdas]
        theirs.append(sum(seconds for *_, seconds in peers))
        ours.append(cpu_seconds(case.solve))
    excess = max(fit.objective / peer[0] - 1 for fit, peer in zip(fits, peers, strict=True))
    return [
        case.name,
        f"{max(len(fit.knots) for fit in fits):,}",
        f"{max(fit.gap for fit in fits):.0e}",
        f"{excess:+.0e}",
        f"{1e3 * min(ours):,.1f}",
        f"{1e3 * min(theirs):,.0f}",
        f"{min(theirs) / min(ours):,.0f}×",
        baseline(case.problems[0], fits[0]) if len(fits) == 1 else "",
    ]


def baseline(problem: TrendProblem, fit: TrendFit) -> str:
    """How long ADMM takes to come within 1e-6 of the optimum, which it is told."""
    start, steps = time.process_time(), admm(problem, fit.lam)
    while (excess := next(steps) / fit.objective - 1) > 1e-6:
        if time.process_time() - start > ADMM_SECONDS:
            return f"{excess:.0e} above after {ADMM_SECONDS:g} s"
    return f"{1e3 * (time.process_time() - start):,.0f} ms"


if __name__ == "__main__":
    header = [
        "Case",
        "Knots",
        "Gap",
        "Above Clarabel",
        "ms",
        "Clarabel, ms",
        "Ratio",
        "ADMM to 1e-6",
    ]
    real = [sweep(Path(name)) for name in sys.argv[1:]]  # first, so that a wrong path fails at once
    if not real:
        print("No COUNTS.csv given: the cross-validation sweep is skipped.\n")
    print_table(header, map(compare, [*cases(), *real]))

"""Three rows of the simulation in Jensen and Ekstrøm, "Quantifying the Trendiness of Trends".

A curve and its slope are drawn from a squared-exponential process on [0, 1] that turns twice on
average, observed with noise at n even times, and fitted by maximum likelihood.
"""

import math
import sys
from collections.abc import Iterator

import numpy as np

from benchmarks.measure import print_table
from solvers.arrays import FloatArray
from solvers.trendiness import Model, fit_trendiness
from solvers.trendiness.bayes.curves import running_eti

RHO = math.sqrt(3) / (2 * math.pi)
GRID = np.linspace(0, 1, 401)
# By n and σ: the integrated squared errors of f, df, TDI and ETI in the paper's first table.
PUBLISHED = {
    (25, 0.05): (0.001, 0.130, 0.021, 0.018),
    (50, 0.10): (0.001, 0.244, 0.028, 0.028),
    (25, 0.20): (0.009, 1.343, 0.063, 0.094),
}


def prior_root(t: FloatArray) -> FloatArray:
    """A square root of the covariance of f at t, f on the grid and df on the grid."""
    times = np.concatenate([t, GRID])
    x = np.subtract.outer(times, times) / RHO
    k, on_grid = np.exp(-(x**2) / 2), slice(len(t), None)
    cross, slopes = (x * k / RHO)[:, on_grid], ((1 - x**2) * k / RHO**2)[on_grid, on_grid]
    values, vectors = np.linalg.eigh(np.block([[k, cross], [cross.T, slopes]]))
    return vectors[:, -40:] * np.sqrt(values[-40:].clip(0))  # the other eigenvalues are rounding


def errors(n: int, sigma: float, runs: int) -> FloatArray:
    """(runs, 5) the four errors, and ρ in spacings.

    ETI is judged as a running count, against the turns that have happened so far.
    """
    rng, t = np.random.default_rng(n), np.linspace(0, 1, n)
    root, rows = prior_root(t), []
    for _ in range(runs):
        seen, f, df = np.split(root @ rng.standard_normal(root.shape[1]), [n, n + len(GRID)])
        fit = fit_trendiness(t, rng.normal(seen, sigma), Model("se"))
        found = fit.posterior.at(GRID)
        turns = np.cumulative_sum(np.diff(df > 0), include_initial=True)
        expected = running_eti(GRID, found.score(), found.roughness())
        misses = [found.level - f, found.slope - df, found.tdi() - (df > 0), expected - turns]
        rows.append([*np.trapezoid(np.square(misses), GRID), fit.parameters.rho / t[1]])
    return np.array(rows)


def table(runs: int) -> Iterator[list[object]]:
    for (n, sigma), published in PUBLISHED.items():
        each = errors(n, sigma, runs)
        ours = [*each[:, :3].mean(axis=0), np.median(each[:, 3])]
        pairs = (f"{a:.3f} / {b:.4f}" for a, b in zip(published, ours, strict=True))
        rough = each[:, 4] < 2
        yield [n, sigma, *pairs, f"{100 * rough.mean():.1f} %", f"{each[~rough, 1].mean():.3f}"]


if __name__ == "__main__":
    print("Published / ours: means, and for ETI medians.\n")
    count = int(sys.argv[1]) if sys.argv[1:] else 10_000
    print_table(
        ["n", "σ", "Level", "Slope", "TDI", "ETI", "Rough fits", "Slope without them"], table(count)
    )

"""The simulation of Wakayama and Sugasawa, "Trend filtering for functional data", at σ = 5.

Fifty curves on 120 points are fitted by `functional_trend` on the paper's grids, with the `min`
rule. Each cell is the mean squared error against the truth, and the published one in brackets.
An argument sets the number of replications.
"""

import sys
from collections.abc import Iterator
from typing import Any

import numpy as np

from benchmarks.measure import print_table
from service.methods.filtering.prepare.rows import Rows
from service.methods.functional_trend.run import fit_curves
from service.methods.functional_trend.schema import FunctionalParams
from service.methods.steps import Steps
from service.tables import TimeAxis
from solvers import trend_path
from solvers.arrays import FloatArray
from solvers.curves import principal_components

SIGMA = 5
TIMES, GRID = np.arange(1.0, 51), np.arange(1.0, 121)
LAMBDAS = np.geomspace(1e-3, 1e3, 60).tolist()
# The paper's ranges, more coarsely: its 60 × 20 pairs would take hours on one thread.
SPARSE_GRIDS = {
    "lambda_grid": np.geomspace(1e-3, 1e3, 10).tolist(),
    "psi_grid": np.geomspace(0.1, 10, 5).tolist(),
}

METHODS: dict[str, dict[str, Any]] = {
    "Trend filter": {"lambda_grid": LAMBDAS},
    "HP": {"lambda_grid": LAMBDAS, "penalty": "hp"},
    "FPCA alone": {"lambda": 0},
    "Sparse": {**SPARSE_GRIDS, "tolerance": 1e-5},
}
# The paper's Tables 1 and 2, by method and order, for scenarios 1 to 4.
PUBLISHED = {
    ("Trend filter", 0): (0.490, 3.917, 2.964, 3.291),
    ("Trend filter", 1): (0.668, 2.787, 3.900, 2.399),
    ("Trend filter", 2): (0.891, 2.307, 4.116, 2.839),
    ("HP", 0): (0.491, 3.873, 5.165, 5.712),
    ("HP", 1): (0.710, 2.589, 5.160, 5.140),
    ("HP", 2): (0.940, 2.064, 4.876, 4.132),
    ("FPCA alone", 0): (6.045, 5.510, 5.220, 5.750),
    ("Sparse", 0): (0.490, 1.902, 2.245, 1.221),
    ("Sparse", 1): (0.491, 1.700, 2.551, 1.213),
    ("Sparse", 2): (0.491, 1.745, 2.631, 1.196),
}


def gaussian_process(scale: float, random: np.random.Generator) -> FloatArray:
    covariance = scale**2 * np.exp(-((GRID[:, np.newaxis] - GRID) ** 2) / (2 * scale**2))
    values, vectors = np.linalg.eigh(covariance)
    return vectors @ (np.sqrt(np.maximum(values, 0)) * random.normal(size=len(GRID)))


def true_curves(scenario: int, random: np.random.Generator) -> FloatArray:
    """Constant, smooth, piecewise constant, and smooth with one sharp peak."""
    f = np.array([gaussian_process(scale, random) for scale in (30, 20, 35, 25, 30)])
    t = TIMES[:, np.newaxis]
    v = 4 * t / len(TIMES) - 2
    return [
        np.tile(f[0], (len(TIMES), 1)),
        f[0] * np.sin((t + GRID) / 5),
        np.repeat(f, 10, axis=0),
        f[0] + 20 * (np.sin(v) + 2 * np.exp(-30 * v**2)),
    ][scenario]


def sample(scenario: int, replication: int) -> tuple[FloatArray, FloatArray]:
    """The true curves and the noisy ones."""
    random = np.random.default_rng([scenario, replication])
    truth = true_curves(scenario, random)
    return truth, random.normal(truth, SIGMA)


def squared_error(params: FunctionalParams, scenario: int, replication: int) -> float:
    truth, curves = sample(scenario, replication)
    rows = Rows(list(map(str, GRID)), curves, np.ones(len(TIMES)), TimeAxis(TIMES))
    basis, trend = fit_curves(rows, curves, GRID, params, Steps())
    return float(np.mean((basis.curves(trend.fitted) - truth) ** 2))


def peak_errors(replication: int) -> tuple[float, float]:
    """The sharp peak at order 1: with folds that close their gaps, and at the best λ of all."""
    truth, curves = sample(3, replication)

    def path(kept: FloatArray) -> FloatArray:
        basis = principal_components(kept, GRID, 5)
        return np.array([basis.curves(f.fitted) for f in trend_path(basis.scores(kept), LAMBDAS)])

    cv = np.zeros(len(LAMBDAS))
    for fold in range(10):
        held = np.arange(1 + fold, len(TIMES) - 1, 10)
        fits, after = path(np.delete(curves, held, axis=0)), held - np.arange(len(held))
        cv += np.mean(((fits[:, after - 1] + fits[:, after]) / 2 - curves[held]) ** 2, axis=(1, 2))
    errors = np.mean((path(curves) - truth) ** 2, axis=(1, 2))
    return errors[cv.argmin()], errors.min()


def table_rows(replications: int) -> Iterator[list[str]]:
    for (method, order), published in PUBLISHED.items():
        params = FunctionalParams.model_validate({"order": order, "rule": "min", **METHODS[method]})
        cells = [method if method == "FPCA alone" else f"{method}, order {order}"]
        for scenario, theirs in enumerate(published):
            errors = np.array([squared_error(params, scenario, r) for r in range(replications)])
            ours, se = errors.mean(), errors.std(ddof=1) / np.sqrt(replications)
            mark = " †" if abs(ours / theirs - 1) > 0.2 else ""
            cells.append(f"{ours:.2f} ± {se:.2f} ({theirs:.2f}){mark}")
        yield cells


def main() -> None:
    replications = int(sys.argv[1]) if len(sys.argv) > 1 else 20
    print(f"{replications} replications, ± one standard error; † is more than 20 % off.\n")
    print_table(["Method", "Constant", "Smooth", "Steps", "Sharp peak"], table_rows(replications))
    closed, best = np.mean([peak_errors(r) for r in range(replications)], axis=0)
    print(f"Sharp peak, order 1: {closed:.2f} if folds close their gaps, {best:.2f} at the best λ.")


if __name__ == "__main__":
    main()

"""How often the forward search declares an outlier in a clean normal sample."""

import numpy as np

from benchmarks.measure import print_table
from solvers.arrays import FloatArray
from solvers.forward_search import Metric, simulate

RUNS = {50: 2000, 200: 2000, 1_000: 2000, 5_000: 1000}
SPECTRA = {
    "four equal": np.ones(4),
    "four, from 1 to 1e-4": np.geomspace(1, 1e-4, 4),
    "1 and 0.3": np.array([1, 0.3]),
    "1 and eight of 0.1": np.array([1] + [0.1] * 8),
}


def false_alarms(metric: Metric, spectrum: FloatArray, n: int) -> str:
    last_step, runs = np.array([n - 1]), range(RUNS[n])
    found = simulate(n, np.diag(spectrum), last_step, runs, metric=metric, compositional=True)
    return f"{found.alarms.mean():.1%}"


if __name__ == "__main__":
    metrics: tuple[Metric, ...] = ("mahalanobis", "aitchison")
    print_table(
        ["Metric", "Variances", *(f"n = {n:,}" for n in RUNS)],
        (
            [metric, name, *(false_alarms(metric, spectrum, n) for n in RUNS)]
            for metric in metrics
            for name, spectrum in SPECTRA.items()
        ),
    )

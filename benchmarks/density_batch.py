"""What 1,000 histograms cost beside one, when they share a factorisation."""

from functools import partial
from typing import Any

import numpy as np

from benchmarks.measure import cpu_seconds, print_table
from solvers.arrays import FloatArray
from solvers.density import make_histograms, smooth_histograms

CALLS = 20  # timed together, because one takes under a millisecond


def seconds(counts: FloatArray, **options: Any) -> float:
    """From counts to coefficients and scores, with the checks and the basis."""
    edges = np.linspace(0, 100, counts.shape[1] + 1)

    def fit() -> None:
        for _ in range(CALLS):
            smooth_histograms(make_histograms(counts, edges), **options)

    return cpu_seconds(fit) / CALLS


def compare(classes: int, **options: Any) -> list[str]:
    expected = 2_000 / classes * np.exp(-(np.linspace(-2, 2, classes) ** 2))
    counts = np.random.default_rng(0).poisson(expected, (1_000, classes)).astype(np.float64)
    one, all_ = seconds(counts[:1], **options), seconds(counts, **options)
    smoothing = "fixed" if options else "by GCV"
    return [str(classes), smoothing, f"{1e3 * one:.2f}", f"{1e3 * all_:.2f}", f"{all_ / one:.1f}"]


if __name__ == "__main__":
    cases = [partial(compare, classes, alpha=0.9) for classes in (8, 20, 50)]
    print_table(
        ["classes", "alpha", "one (ms)", "1,000 (ms)", "ratio"],
        (case() for case in [*cases, partial(compare, 8)]),
    )

"""A whole forward search beside scikit-learn's MinCovDet, and its time and memory as n grows."""

import tracemalloc
from collections.abc import Callable
from functools import partial

import numpy as np
from sklearn.covariance import MinCovDet

from benchmarks.measure import cpu_seconds, print_table
from solvers.arrays import FloatArray
from solvers.forward_search import forward_search
from solvers.forward_search.warmup import warm


def contaminated(n: int) -> FloatArray:
    """Five normal columns, with 5 % of the rows shifted by 3 in each."""
    values = np.random.default_rng(n).standard_normal((n, 5))
    values[: n // 20] += 3
    return values


def peak_bytes(work: Callable[[], object]) -> int:
    """Arrays made by NumPy and by the kernels both pass through Python's allocator."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def beside_mcd(n: int) -> list[str]:
    values = contaminated(n)
    peer = cpu_seconds(partial(MinCovDet(random_state=0).fit, values), repeats=3)
    ours = [
        cpu_seconds(partial(forward_search, values, metric=metric))
        for metric in ("mahalanobis", "aitchison")
    ]
    cells = [f"{1e3 * seconds:.1f} ms ({peer / seconds:.0f}× faster)" for seconds in ours]
    return [f"{n:,}", f"{1e3 * peer:,.0f} ms", *cells]


def at_scale(n: int) -> list[str]:
    cells = [f"{n:,}"]
    for metric in ("mahalanobis", "aitchison"):
        search = partial(forward_search, contaminated(n), metric=metric)
        cells += [f"{cpu_seconds(search, repeats=2):.2f} s", f"{peak_bytes(search) / n:,.0f}"]
    return cells


if __name__ == "__main__":
    warm()
    print_table(["n", "MinCovDet", "Mahalanobis", "Aitchison"], map(beside_mcd, (1_000, 5_000)))
    print_table(
        ["n", "Mahalanobis", "peak bytes a row", "Aitchison", "peak bytes a row"],
        map(at_scale, (25_000, 50_000, 100_000)),
    )

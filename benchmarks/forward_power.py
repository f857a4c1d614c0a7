"""Planted outliers found, and good rows accused, beside scikit-learn's MinCovDet."""

from collections.abc import Callable

import numpy as np
from scipy.stats import chi2
from sklearn.covariance import MinCovDet

from benchmarks.measure import print_table
from solvers.arrays import BoolArray, FloatArray
from solvers.forward_search import forward_search

N, V, RUNS = 200, 5, 200
EQUAL, UNEQUAL = np.ones(V), np.geomspace(1, 1e-2, V)  # standard deviations

# The share of rows planted, their shift in standard deviations, and those deviations.
SCENARIOS = {
    "clean": (0.0, np.zeros(V), EQUAL),
    "5% shifted 2.0 sd in every coordinate": (0.05, np.full(V, 2.0), EQUAL),
    "5% shifted 2.4 sd": (0.05, np.full(V, 2.4), EQUAL),
    "5% shifted 3.0 sd": (0.05, np.full(V, 3.0), EQUAL),
    "30% shifted 2.0 sd": (0.3, np.full(V, 2.0), EQUAL),
    "30% shifted 2.4 sd": (0.3, np.full(V, 2.4), EQUAL),
    "variance ratio 1e4, 5% shifted 6 sd on the longest axis": (0.05, 6 * np.eye(V)[0], UNEQUAL),
    "the same on the shortest axis": (0.05, 6 * np.eye(V)[-1], UNEQUAL),
}


def mcd_flags(values: FloatArray) -> BoolArray:
    """Reweighted robust distances beyond the usual cut-off, the 97.5 % point of chi-squared."""
    return MinCovDet(random_state=0).fit(values).dist_ > chi2.ppf(0.975, V)


DETECTORS: dict[str, Callable[[FloatArray], BoolArray]] = {
    "Mahalanobis": lambda values: forward_search(values).flags,
    "Aitchison": lambda values: forward_search(values, metric="aitchison").flags,
    "MinCovDet": mcd_flags,
}


def scores(share: float, shift: FloatArray, deviations: FloatArray) -> list[str]:
    """Samples flagged / planted rows found / good rows flagged a sample, for each detector."""
    planted = round(share * N)
    samples = np.random.default_rng(0).standard_normal((RUNS, N, V))
    samples[:, :planted] += shift
    cells = []
    for detect in DETECTORS.values():
        flags = np.array([detect(sample * deviations) for sample in samples])
        found = f"{flags[:, :planted].mean():.0%}" if planted else "-"
        accused = flags[:, planted:].sum(axis=1).mean()
        cells.append(f"{flags.any(axis=1).mean():.1%} / {found} / {accused:.2f}")
    return cells


if __name__ == "__main__":
    print_table(["Sample", *DETECTORS], ([name, *scores(*s)] for name, s in SCENARIOS.items()))

"""Searches of clean normal samples, against which to check the analytic envelopes."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from solvers.arrays import BoolArray, FloatArray, IntArray
from solvers.errors import InvalidInputError
from solvers.forward_search.monitoring import monitor
from solvers.forward_search.sample import Metric, helmert_basis, standardise


@dataclass(frozen=True, slots=True, eq=False)
class Simulation:
    curves: FloatArray  # (runs, steps): d(m) over the search's `units`
    below: IntArray  # (steps, levels): runs at or under their own analytic envelope
    alarms: BoolArray  # (runs,) whether any outlier was declared


def simulate(
    n: int,
    covariance: FloatArray,
    steps: IntArray,
    runs: Iterable[int],
    *,
    metric: Metric = "mahalanobis",
    compositional: bool = False,
    seed: int = 0,
) -> Simulation:
    """Search samples of normal rows with no outliers, and record the monitored `steps`.

    A run depends only on its number and the seed, so runs can be shared out in any way.

    Parameters
    ----------
    n : the number of rows in each sample.
    covariance : (v, v) that of the rows; for compositions, of their `helmert_basis` coordinates.
    steps : the subset sizes to record, each from `first_monitored(n)` to n - 1.
    runs : the numbers of the runs, such as `range(1000)`. Each run searches one sample.
    metric : "mahalanobis" or "aitchison", as for `forward_search`.
    compositional : whether the v columns are the coordinates of compositions of v + 1 parts.
    seed : an integer of 0 or more, from which each run gets its own stream of random numbers.
    """
    v = len(covariance)
    if not np.diag(covariance).any() or (metric == "mahalanobis" and not np.diag(covariance).all()):
        raise InvalidInputError("A variance is too small to simulate from; rescale the columns.")
    basis = helmert_basis(v + 1) if compositional else np.eye(v)
    root = _square_root(covariance)
    curves, below, alarms = [], [], []
    for run in runs:
        coordinates = np.random.default_rng([seed, run]).standard_normal((n, v)) @ root
        found = monitor(standardise(coordinates, basis, metric))
        distances = found.path.d_min[steps]
        curves.append(distances / found.envelopes.unit(steps))
        below.append(distances[:, np.newaxis] <= found.bounds[np.searchsorted(found.steps, steps)])
        alarms.append(found.decision is None or found.decision.clean_size < n)
    return Simulation(np.array(curves), np.sum(below, axis=0), np.array(alarms))


def _square_root(covariance: FloatArray) -> FloatArray:
    """R with R'R = covariance, also when it is singular or its variances are far apart."""
    deviations = np.sqrt(np.diag(covariance))
    divisors = np.where(deviations > 0, deviations, 1)
    variances, axes = np.linalg.eigh(covariance / np.outer(divisors, divisors))
    return (axes * np.sqrt(np.maximum(variances, 0))).T * deviations

"""Whether nearly empty classes drive a result.

Bayes geometry weighs a class by its width and not by its mass, and a spline carries one class's
noise along the whole support. So the effect is measured by holding those classes still.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from service.methods.densities.prepare.distributions import class_name
from service.methods.densities.run.smoothing import Smoothed
from service.methods.densities.schema import SplineParams
from service.results import Notice
from solvers.arrays import BoolArray, FloatArray
from solvers.density import Histograms, make_histograms, smooth_histograms

SPARSE_COUNT = 10  # the logarithm of a smaller count has a standard deviation over 0.3
DRIVING_SHARE = 1 / 3


def is_sparse(batch: Histograms) -> BoolArray:
    return np.median(batch.counts, axis=0) < SPARSE_COUNT


def coordinates_without_sparse_noise(smoothed: Smoothed, params: SplineParams) -> FloatArray:
    """The coordinates that the same smoothing gives if each sparse class keeps its mean share."""
    fit, batches = smoothed.fit, []
    for batch in smoothed.batches:
        steady = batch.counts.sum(axis=1, keepdims=True) * batch.shares.mean(axis=0)
        counts = np.where(is_sparse(batch), steady, batch.counts)
        held = make_histograms(counts, batch.edges, pseudocount=params.pseudocount)
        batches.append(replace(held, weights=batch.weights))
    refit = smooth_histograms(
        batches,
        degree=params.degree,
        penalty_order=params.penalty_order,
        knots=fit.densities.basis.knots,
        alpha=params.alpha,
        tau=None if params.alpha else fit.tau,
    )
    return refit.densities.coordinates[smoothed.order]


def sparse_warnings(smoothed: Smoothed, share: float) -> Iterator[Notice]:
    """`share` is the part of the variation that goes when the sparse classes are held still."""
    if share <= DRIVING_SHARE:
        return
    batch = next(batch for batch in smoothed.batches if is_sparse(batch).any())
    sparse = is_sparse(batch)
    ends = batch.edges[np.flatnonzero(np.diff(sparse, prepend=False, append=False))]
    ranges = " and ".join(class_name(*pair) for pair in ends.reshape(-1, 2)[:4])
    yield Notice(
        "sparse_classes",
        f"The classes from {ranges} typically hold under {SPARSE_COUNT} observations each, "
        f"{batch.shares[:, sparse].sum(axis=1).mean():.1%} of all, and they cause {share:.0%} of "
        f"the variation. Merge them with params.merge, or set min_count to {SPARSE_COUNT} or more.",
    )

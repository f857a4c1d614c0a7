"""From checked distributions to one spline each."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from service.methods.densities.prepare.distributions import Batch, Distributions, Samples
from service.methods.densities.schema import SplineParams
from service.methods.steps import Steps
from solvers.arrays import BoolArray, FloatArray, IntArray
from solvers.density import (
    Densities,
    Histograms,
    SplineFit,
    bin_samples,
    edges_after_merging,
    edges_for_min_count,
    edges_to_suit,
    make_histograms,
    regroup,
    smooth_histograms,
)

DECILES = np.arange(1, 10) / 10
_CLASSES_TRIED = (1, 1.5, 2, 3)  # times those of Sturges' rule
_CLOSE = 0.015  # of the mass


@dataclass(frozen=True, eq=False)
class Smoothed:
    """The observed distributions. Arrays of `fit` run through the batches one after another."""

    batches: list[Histograms]  # after merging; the largest first
    members: list[IntArray]  # for each batch, the places of its histograms among all
    fit: SplineFit

    @cached_property
    def order(self) -> IntArray:
        """What puts the arrays of `fit` back in the order of the distributions."""
        return np.argsort(np.concatenate(self.members))

    @property
    def places(self) -> IntArray:
        """Which of all the distributions were smoothed, in order."""
        return np.concatenate(self.members)[self.order]

    @cached_property
    def densities(self) -> Densities:
        return Densities(self.fit.densities.basis, self.fit.densities.coefficients[self.order])

    @cached_property
    def fitted_shares(self) -> list[FloatArray]:
        """For each batch, the (histograms, classes) mass that the splines put in its classes."""
        found, ends = self.fit.densities, np.cumsum([len(places) for places in self.members])
        blocks = zip(np.split(found.coefficients, ends[:-1]), self.batches, strict=True)
        return [Densities(found.basis, z).probabilities(batch.edges) for z, batch in blocks]

    @cached_property
    def misfit(self) -> FloatArray:
        """The total-variation distance of each spline from its histogram."""
        pairs = zip(self.fitted_shares, self.batches, strict=True)
        gaps = [np.abs(fitted - batch.shares).sum(axis=1) / 2 for fitted, batch in pairs]
        return np.concatenate(gaps)[self.order]


def smooth(found: Distributions, params: SplineParams, steps: Steps) -> Smoothed:
    """Smooth the distributions that have observations, all by the same amount."""
    samples = found.source
    if not isinstance(samples, Samples):
        return _smoothed(samples, found, params, steps)
    lower, upper = samples.support
    edges = bin_samples(samples.values, lower=lower, upper=upper, classes=params.classes)[1]
    if params.classes or params.merge or params.knots:
        return _smoothed(_binned(samples, edges), found, params, steps)
    # A spline can swing within a wide class, unseen by its own score. The samples show it.
    tried = []
    for factor in _CLASSES_TRIED:
        classes = round(factor * (len(edges) - 1))
        suited = edges_to_suit(np.concatenate(samples.values), lower, upper, classes)
        smoothed = _smoothed(_binned(samples, suited), found, params, steps)
        tried.append((decile_misfits(samples, smoothed).max(axis=1).mean(), smoothed))
        if tried[-1][0] < max(_CLOSE, 0.5 / np.sqrt(np.median(found.totals[found.observed]))):
            break
    return min(tried, key=lambda each: each[0])[1]


def decile_misfits(samples: Samples, smoothed: Smoothed) -> FloatArray:
    """(splines, 9) How far the share of its sample below each decile is from what it should be."""
    misfits = []
    for place, deciles in zip(smoothed.places, smoothed.densities.quantiles(DECILES), strict=True):
        levels, which = np.unique(samples.values[place], return_inverse=True)
        shares = np.append(0, np.bincount(which, samples.weights[place]).cumsum())
        blur = 0 if (levels % 1).any() else 0.5  # a whole number stands for those around it
        edges = np.column_stack([levels - blur, levels + blur]).ravel()
        below = np.interp(deciles, edges, shares.repeat(2)[1:-1] / shares[-1])
        misfits.append(np.abs(below - DECILES))
    return np.array(misfits)


def _smoothed(
    batches: list[Batch], found: Distributions, params: SplineParams, steps: Steps
) -> Smoothed:
    used = [_observed(batch, found.observed) for batch in batches]
    used = _pooled([_merged(batch, params) for batch in used if len(batch.members)])
    histograms = [
        make_histograms(
            batch.counts,
            batch.edges,
            pseudocount=params.pseudocount,
            weights="counts" if params.weighting == "counts" else batch.weights,
        )
        for batch in used
    ]
    fit = steps.once(
        lambda: smooth_histograms(
            histograms,
            degree=params.degree,
            penalty_order=params.penalty_order,
            knots=params.knots,
            alpha=params.alpha,
            tau=params.tau,
            criterion=params.criterion,
        )
    )
    return Smoothed(histograms, [batch.members.astype(np.int64) for batch in used], fit)


def _binned(samples: Samples, edges: FloatArray) -> list[Batch]:
    pairs = zip(samples.values, samples.weights, strict=True)
    counts = np.array([np.histogram(each, edges, weights=weights)[0] for each, weights in pairs])
    return [Batch(np.arange(len(counts)), edges, counts, np.ones_like(counts))]


def _observed(batch: Batch, observed: BoolArray) -> Batch:
    kept = observed[batch.members]
    return Batch(batch.members[kept], batch.edges, batch.counts[kept], batch.weights[kept])


def _merged(batch: Batch, params: SplineParams) -> Batch:
    """A merged class has the sum of the counts and the mean of the weights."""
    old = batch.edges
    edges = edges_after_merging(old, params.merge or [])
    if params.min_count is not None:
        typical = np.median(regroup(batch.counts, old, edges), axis=0)
        edges = edges_for_min_count(typical, edges, params.min_count)
    weights = regroup(batch.weights, old, edges) / np.diff(np.searchsorted(old, edges))
    return Batch(batch.members, edges, regroup(batch.counts, old, edges), weights)


def _pooled(batches: list[Batch]) -> list[Batch]:
    """Batches that merging has given the same classes become one."""
    alike: dict[bytes, list[Batch]] = {}
    for batch in batches:
        alike.setdefault(batch.edges.tobytes(), []).append(batch)
    return [
        Batch(
            np.concatenate([batch.members for batch in group]),
            group[0].edges,
            np.vstack([batch.counts for batch in group]),
            np.vstack([batch.weights for batch in group]),
        )
        for group in alike.values()
    ]

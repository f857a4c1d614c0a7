"""The trend and its indices for each draw of the parameters, summarised over the draws."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from solvers.arrays import FloatArray
from solvers.trendiness.bayes.sampler import Sample
from solvers.trendiness.engines.query import Query
from solvers.trendiness.model import Parameters
from solvers.trendiness.moments import CURVATURE, Moments, folded_mean, normal_density
from solvers.trendiness.posterior import Posterior
from solvers.trendiness.problem import smooth
from solvers.trendiness.turns import Interval, resolution, subdivide

_MOST_DRAWS, _FEWEST_DRAWS = 4_000, 500
_CELLS = 1_000_000  # draws × times: longer series use fewer draws
_BLOCK = 10_000  # draws × times treated at once, which keeps their moments in the cache


@dataclass(frozen=True, slots=True, eq=False)
class Curves:
    """Each band has shape (3, m): the median, then the lower and upper ends of its interval."""

    times: FloatArray  # (m,) those asked for and the ends of the intervals, with more between
    level: FloatArray
    prediction: FloatArray  # the level plus noise of standard deviation σ
    slope: FloatArray
    curvature: FloatArray  # NaN for Matérn 3/2, as are both kinds of ETI
    score: FloatArray  # z, of which TDI is Φ(z)
    mean_tdi: FloatArray  # (m,) the posterior probability of a rise
    local_eti: FloatArray
    eti: FloatArray  # (3, n_intervals)


def summarise(
    posterior: Posterior,
    sample: Sample,
    times: FloatArray,
    intervals: Sequence[Interval] = (),
    *,
    threshold: float = 0.0,
    coverage: float = 0.95,
) -> Curves:
    """Bands of the trend and its indices over the draws of the parameters.

    Parameters
    ----------
    posterior : supplies the data and the model. Its own parameters are not used.
    sample : the draws, from `sample_posterior`. At most 4,000 of them are used, evenly spaced.
    times : where the bands are wanted. `Curves.times` holds these, sorted, with more between them.
    intervals : (start, end) pairs of times, for each of which ETI is summarised.
    threshold : the slope, in units of y per unit of t, above which the trend counts as rising.
    coverage : the probability within each equal-tailed band, between 0 and 1.
    """
    series, model = posterior.series, posterior.model
    ends = np.array(intervals, dtype=np.float64).reshape(-1, 2)
    points = np.union1d(times, ends)
    step = resolution(series, model, sample.medians) / 4
    grid = subdivide(points, step, most=max(8, 4_000 // len(points)))
    draws = sample.spaced(int(np.clip(_CELLS // len(grid), _FEWEST_DRAWS, _MOST_DRAWS)))

    # One normal deviate per draw, the same at every time, turns the mixture of Gaussians into a
    # sample with smooth quantiles. Steps of the golden ratio spread the deviates evenly.
    deviates = ndtri((0.5 + np.arange(len(draws)) * 0.6180339887498949) % 1)[:, np.newaxis]
    values = np.full((6, len(draws), len(grid)), np.nan)
    counts = np.full((len(draws), len(ends)), np.nan)
    sigmas = np.array([[parameters.sigma] for parameters in draws])
    first, last = grid.searchsorted(ends.T)
    query = Query(series.t, grid, reused=True)
    size = 1 + _BLOCK // len(grid)
    for start in range(0, len(draws), size):
        block = slice(start, start + size)
        moments = _moments(posterior, draws[block], query)
        for a in range(CURVATURE + 1):
            values[a, block] = moments.mean[..., a] + deviates[block] * moments.sd(a)
        values[3, block] = moments.level + deviates[block] * moments.prediction_sd(sigmas[block])
        values[4, block] = score = moments.score(threshold)
        if model.has_curvature:
            values[5, block] = moments.local_eti(threshold)
            running = running_eti(grid, score, moments.roughness())
            counts[block] = running[:, last] - running[:, first]
    level, slope, curvature, prediction, score, local_eti = (_band(v, coverage) for v in values)
    mean_tdi, eti = ndtr(values[4]).mean(axis=0), _band(counts, coverage)
    return Curves(grid, level, prediction, slope, curvature, score, mean_tdi, local_eti, eti)


def running_eti(grid: FloatArray, score: FloatArray, roughness: FloatArray) -> FloatArray:
    """(..., m) ETI from the first time to each, taking z as linear and κ as constant in a cell.

    A cell of width h then holds (ΔΦ(z)/Δz) E|Δz + κhξ| crossings. A spike of local ETI is a
    leap of Φ(z) from 0 to 1, so it counts as one however narrow it is.
    """
    rise = np.diff(score)
    density = normal_density(score[..., :-1] + rise / 2)
    np.divide(np.diff(ndtr(score)), rise, out=density, where=np.abs(rise) > 1e-4)
    spread = np.diff(grid) * (roughness[..., :-1] + roughness[..., 1:]) / 2
    return np.cumulative_sum(density * folded_mean(rise, spread), axis=-1, include_initial=True)


def _moments(posterior: Posterior, draws: Sequence[Parameters], query: Query) -> Moments:
    each = [smooth(posterior.problem, parameters).at(query) for parameters in draws]
    means, covariances = map(np.array, zip(*each, strict=True))
    basis = posterior.series.trend_basis(posterior.model.degree, query.times)
    trends = np.inner([parameters.beta for parameters in draws], basis)
    variances = np.array([parameters.alpha**2 for parameters in draws])
    return Moments(means[..., 0] + trends, covariances * variances.reshape(-1, 1, 1, 1))


def _band(draws: FloatArray, coverage: float) -> FloatArray:
    """Order statistics along the first axis; sorting is several times quicker than `quantile`."""
    ranks = np.array([0.5, (1 - coverage) / 2, (1 + coverage) / 2]) * (len(draws) - 1)
    return np.sort(np.ascontiguousarray(draws.T))[:, ranks.round().astype(np.int64)].T

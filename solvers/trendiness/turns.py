"""When the trend turned, and how often: crossings of TDI and the integral of local ETI."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import scipy
from scipy.special import ndtri

from solvers.arrays import FloatArray, IntArray
from solvers.constants import NO_ETI
from solvers.errors import InvalidInputError
from solvers.trendiness.model import Model, Parameters
from solvers.trendiness.moments import CURVATURE, SLOPE, Moments
from solvers.trendiness.posterior import Posterior
from solvers.trendiness.series import Series

Interval = tuple[float, float]

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_SPIKE_BREAKS = np.array([-8, -4, -2, -1, 0, 1, 2, 4, 8])  # in widths of the spike
# Long gaps are cut coarsely, in pieces of one gap and in all: far from the data little changes.
_MOST_PIECES, _MOST_NODES = 2_000, 4_000_000
FEWEST_TO_INTERPOLATE, _DEGREE = 200, 7


@dataclass(frozen=True, slots=True)
class Crossing:
    time: float
    upward: bool


def resolution(series: Series, model: Model, parameters: Parameters) -> float:
    """A time so short that the posterior moments cannot change much within it."""
    scale = parameters.rho / (math.sqrt(1 + 1 / parameters.nu) if model.kernel == "rq" else 1.0)
    # Bursts of close times make the median spacing tiny; their own times resolve them already.
    spacing = max(series.spacing, min(scale / 16, series.span / len(series.times)))
    # Only a Matérn curve can bend sharply between close points; the others are analytic.
    return min(scale, spacing if model.is_markov else max(spacing, scale / 16))


def subdivide(points: FloatArray, step: float, most: int) -> FloatArray:
    """The ascending points, each gap cut evenly into up to `most` pieces no longer than `step`."""
    gaps = np.diff(points)
    pieces = np.clip(np.ceil(gaps / step - 1e-9), 1, most).astype(np.int64)
    within = np.arange(pieces.sum()) - np.repeat(pieces.cumsum() - pieces, pieces)
    inner = np.repeat(points[:-1], pieces) + within * np.repeat(gaps / pieces, pieces)
    return np.append(inner, points[-1])


def crossings(
    posterior: Posterior,
    interval: Interval | None = None,
    *,
    threshold: float = 0.0,
    level: float = 0.5,
) -> list[Crossing]:
    """Every time in the interval at which TDI, the probability of a rise, passes `level`.

    Parameters
    ----------
    posterior : the trend, such as the `posterior` of a `fit_trendiness` fit.
    interval : (start, end) in the unit of t, with start before end; by default that of the data.
    threshold : the slope, in units of y per unit of t, above which the trend counts as rising.
    level : the probability to be passed, strictly between 0 and 1.
    """

    def excess(times: FloatArray) -> FloatArray:
        return posterior.at(times).score(threshold) - ndtri(level)

    grid = _grid(posterior, interval, per_resolution=4)
    if posterior.model.is_markov:
        values = np.concatenate([excess(part) for part in _batches(grid, posterior.batch_size)])
    else:
        values = posterior.remembered_at(grid).score(threshold) - ndtri(level)
    a, b = _brackets(values)
    roots = _refine(excess, grid[a], grid[b], values[a], values[b])
    return list(map(Crossing, roots.tolist(), (values[a] < 0).tolist()))


def interpolated_crossings(grid: FloatArray, values: FloatArray) -> list[Crossing]:
    """The zeros of a curve that is known only on a grid."""
    a, b = _brackets(values)
    roots = _secant(grid[a], grid[b], values[a], values[b])
    return list(map(Crossing, roots.tolist(), (values[a] < 0).tolist()))


def crosspoint(found: Sequence[Crossing], window: Interval, *, starts_above: bool) -> float | None:
    """The earliest time in the window at which TDI is at least a half, if there is one.

    Parameters
    ----------
    found : the crossings of the level 0.5 in order of time, as `crossings` returns them.
    window : (start, end) the times to search, both included.
    starts_above : whether TDI is already at least a half at the start of the window.
    """
    if starts_above:
        return window[0]
    return next((c.time for c in found if c.upward and window[0] <= c.time <= window[1]), None)


def eti(posterior: Posterior, interval: Interval | None = None, *, threshold: float = 0.0) -> float:
    """The Expected Trend Instability: how often the slope crosses the threshold in the interval.

    With little noise local ETI is a row of spikes that any fixed grid would miss. They stand
    where the mean slope meets the threshold, so Gauss-Legendre panels are narrowed around those.

    Parameters
    ----------
    posterior : the trend. Its kernel may not be "matern32", under which ETI is infinite.
    interval : (start, end) in the unit of t, with start before end; by default that of the data.
    threshold : the slope whose crossings are counted, in units of y per unit of t.
    """
    if not posterior.model.has_curvature:
        raise InvalidInputError(NO_ETI)
    edges = _grid(posterior, interval, per_resolution=2)
    if roots := [c.time for c in crossings(posterior, interval, threshold=threshold)]:
        moments = posterior.at(roots)
        widths = moments.sd(SLOPE) / np.maximum(np.abs(moments.mean[:, CURVATURE]), 1e-100)
        breaks = np.array(roots)[:, np.newaxis] + np.outer(widths, _SPIKE_BREAKS)
        edges = np.union1d(edges, breaks.clip(edges[0], edges[-1]))
    panels = np.column_stack([edges[:-1], np.diff(edges) / 2])
    total, moments_at = 0.0, _interpolated(posterior, interval) or posterior.at
    for part in _batches(panels, 1 + posterior.batch_size // len(_NODES)):
        nodes = part[:, :1] + part[:, 1:] * (1 + _NODES)
        rates = moments_at(nodes.ravel()).local_eti(threshold).reshape(nodes.shape)
        total += float(part[:, 1] @ rates @ _WEIGHTS)
    return total


def _interpolated(
    posterior: Posterior, interval: Interval | None
) -> Callable[[FloatArray], Moments] | None:
    """A spline through the moments on the crossings' grid, where each reading costs O(n²)."""
    if posterior.model.is_markov or len(posterior.series) < FEWEST_TO_INTERPOLATE:
        return None
    grid = _grid(posterior, interval, per_resolution=4)
    step = resolution(posterior.series, posterior.model, posterior.parameters)
    gaps = np.diff(grid)
    if len(grid) <= _DEGREE or gaps.max() > min(step / 3, 1e3 * gaps.min()):
        return None
    known = posterior.remembered_at(grid)
    mean, covariance = (
        scipy.interpolate.make_interp_spline(grid, each, _DEGREE)
        for each in (known.mean, known.covariance)
    )
    return lambda times: Moments(mean(times), covariance(times))


def _grid(posterior: Posterior, interval: Interval | None, per_resolution: int) -> FloatArray:
    times = posterior.series.times
    start, end = interval or (times[0], times[-1])
    if not -math.inf < start < end < math.inf:
        raise InvalidInputError("An interval must end after it starts.")
    step = resolution(posterior.series, posterior.model, posterior.parameters)
    inside = times[(start < times) & (times < end)]
    # Of the times that share a step of the resolution, the first is enough for an analytic curve.
    if not posterior.model.is_markov:
        inside = inside[np.diff((inside - start) // step, prepend=-1) > 0]
    points = np.concatenate([[start], inside, [end]])
    most = int(np.clip(_MOST_NODES // len(points), 16, _MOST_PIECES))
    return subdivide(points, step / per_resolution, most)


def _batches(array: FloatArray, size: int) -> list[FloatArray]:
    return [array[i : i + size] for i in range(0, len(array), size)]


def _brackets(values: FloatArray) -> tuple[IntArray, IntArray]:
    """The neighbours of opposite sign. Zeros, which long gaps underflow to, have no sign."""
    signed = np.flatnonzero(values)
    changes = np.flatnonzero(np.diff(values[signed] < 0))
    return signed[changes], signed[changes + 1]


def _secant(a: FloatArray, b: FloatArray, at_a: FloatArray, at_b: FloatArray) -> FloatArray:
    return a + (b - a) * at_a / (at_a - at_b)


def _refine(
    function: Callable[[FloatArray], FloatArray],
    a: FloatArray,
    b: FloatArray,
    at_a: FloatArray,
    at_b: FloatArray,
) -> FloatArray:
    """Solve in all the brackets at once, by the Illinois form of false position."""
    for _ in range(40):
        if (np.abs(at_b) < 1e-9).all():
            break
        middle = _secant(a, b, at_a, at_b)
        value = function(middle)
        flipped = (value < 0) != (at_b < 0)
        a, at_a = np.where(flipped, b, a), np.where(flipped, at_b, at_a / 2)
        b, at_b = middle, value
    return b

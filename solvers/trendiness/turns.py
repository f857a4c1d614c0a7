"""When the trend turned, and how often: crossings of TDI and the integral of local ETI."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from solvers.arrays import FloatArray
from solvers.errors import InvalidInputError
from solvers.trendiness.model import Model, Parameters
from solvers.trendiness.moments import CURVATURE, NO_ETI, SLOPE
from solvers.trendiness.posterior import Posterior
from solvers.trendiness.series import Series

Interval = tuple[float, float]

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_SPIKE_BREAKS = np.array([-8, -4, -2, -1, 0, 1, 2, 4, 8])  # in widths of the spike
_MOST_PIECES = 2_000  # of one gap; far from the data nothing changes quickly


@dataclass(frozen=True, slots=True)
class Crossing:
    time: float
    upward: bool


def resolution(series: Series, model: Model, parameters: Parameters) -> float:
    """The shortest time over which the posterior moments can change much."""
    sharpness = math.sqrt(1 + 1 / parameters.nu) if model.kernel == "rq" else 1.0
    return min(parameters.rho / sharpness, series.spacing)


def subdivide(points: FloatArray, step: float) -> FloatArray:
    """The ascending points, with each gap cut evenly into pieces no longer than `step`."""
    gaps = np.diff(points)
    pieces = np.clip(np.ceil(gaps / step - 1e-9), 1, _MOST_PIECES).astype(np.int64)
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
    """Every time in the interval, by default that of the data, at which TDI passes `level`."""

    def excess(times: FloatArray) -> FloatArray:
        return posterior.at(times).score(threshold) - ndtri(level)

    grid = _grid(posterior, interval, per_resolution=4)
    values = np.concatenate([excess(part) for part in _batches(grid, posterior.batch_size)])
    cells = _sign_changes(values)
    roots = _refine(excess, grid[cells], grid[cells + 1], values[cells], values[cells + 1])
    return list(map(Crossing, roots.tolist(), (values[cells] < 0).tolist()))


def interpolated_crossings(grid: FloatArray, values: FloatArray) -> list[Crossing]:
    """The zeros of a curve that is known only on a grid."""
    cells = _sign_changes(values)
    roots = _secant(grid[cells], grid[cells + 1], values[cells], values[cells + 1])
    return list(map(Crossing, roots.tolist(), (values[cells] < 0).tolist()))


def crosspoint(found: Sequence[Crossing], window: Interval, *, starts_above: bool) -> float | None:
    """The earliest time in the window at which TDI is at least a half, if there is one."""
    if starts_above:
        return window[0]
    return next((c.time for c in found if c.upward and window[0] <= c.time <= window[1]), None)


def eti(posterior: Posterior, interval: Interval | None = None, *, threshold: float = 0.0) -> float:
    """The Expected Trend Instability: how often the slope crosses the threshold in the interval.

    With little noise local ETI is a row of spikes that any fixed grid would miss. They stand
    where the mean slope meets the threshold, so Gauss-Legendre panels are narrowed around those.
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
    total = 0.0
    for part in _batches(panels, 1 + posterior.batch_size // len(_NODES)):
        nodes = part[:, :1] + part[:, 1:] * (1 + _NODES)
        rates = posterior.at(nodes.ravel()).local_eti(threshold).reshape(nodes.shape)
        total += float(part[:, 1] @ rates @ _WEIGHTS)
    return total


def _grid(posterior: Posterior, interval: Interval | None, per_resolution: int) -> FloatArray:
    times = posterior.series.times
    start, end = interval or (times[0], times[-1])
    if not -math.inf < start < end < math.inf:
        raise InvalidInputError("An interval must end after it starts.")
    points = np.concatenate([[start], times[(start < times) & (times < end)], [end]])
    step = resolution(posterior.series, posterior.model, posterior.parameters)
    # Bursts of close times make the median spacing tiny; their own times resolve them already.
    step = max(step, min(posterior.parameters.rho / 16, posterior.series.span / len(times)))
    return subdivide(points, step / per_resolution)


def _batches(array: FloatArray, size: int) -> list[FloatArray]:
    return [array[i : i + size] for i in range(0, len(array), size)]


def _sign_changes(values: FloatArray) -> np.ndarray:
    return np.flatnonzero((values[:-1] < 0) != (values[1:] < 0))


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

"""Quasi-Poisson regression on a trend and a season factor, for many series at once.

Given the trend, each season's level is its counts over its exposure. So Newton's method has one
unknown for each series, and no matrix is inverted.
"""

from dataclasses import dataclass

import numpy as np

from solvers.arrays import BoolArray, FloatArray, IntArray

_TINY = 1e-12
_MOST_STEPS = 25
_OUTBREAK = 2.58  # an Anscombe residual beyond which a count is weighted down


@dataclass(frozen=True, slots=True, eq=False)
class Regression:
    """Arrays of (d,) are for season 0 at time 0."""

    fitted: FloatArray  # (m, d)
    leverage: FloatArray  # (m, d)
    rate: FloatArray  # for each unit of exposure
    variance: FloatArray  # of the log of that rate, were the counts Poisson
    dispersion: FloatArray  # at least 1
    freedom: FloatArray  # on which that was estimated


def without_outbreaks(
    t: FloatArray, seasons: IntArray, counts: FloatArray, exposure: FloatArray, trends: BoolArray
) -> Regression:
    """The second of two fits, in which past outbreaks have little weight. NaN counts have none."""
    seen = ~np.isnan(counts)
    y, exposure = np.where(seen, counts, 0), np.where(seen, exposure, 1)
    first = regress(t, seasons, y, exposure, 1.0 * seen, trends)
    spread = np.sqrt(first.dispersion * np.maximum(1 - first.leverage, _TINY))
    residuals = 1.5 * (np.cbrt(y**2) / first.fitted ** (1 / 6) - np.sqrt(first.fitted)) / spread
    weights = seen / np.where(residuals > _OUTBREAK, residuals, 1) ** 2
    weights *= seen.sum(axis=0) / np.maximum(weights.sum(axis=0), _TINY)
    return regress(t, seasons, y, exposure, weights, trends)


def regress(
    t: FloatArray,
    seasons: IntArray,
    y: FloatArray,
    exposure: FloatArray,
    weights: FloatArray,
    trends: BoolArray,
) -> Regression:
    """(m,) times between −1 and 0, (m, d) data, and (d,) which series have a trend."""
    members, time = 1.0 * (np.arange(seasons.max() + 1)[:, np.newaxis] == seasons), t[:, np.newaxis]
    totals, slope = members @ (weights * y), np.zeros(y.shape[1])
    for _ in range(_MOST_STEPS):
        shape = exposure * np.exp(time * slope)
        levels = totals / np.maximum(members @ (weights * shape), _TINY)
        fitted = np.maximum(levels[seasons] * shape, _TINY)
        mass = weights * fitted
        masses = np.maximum(members @ mass, _TINY)
        centres = members @ (mass * time) / masses
        centred = time - centres[seasons]
        inverse = trends / np.maximum((mass * centred**2).sum(axis=0), _TINY)
        step = ((weights * y - mass) * centred).sum(axis=0) * inverse
        if np.abs(step).max() < 1e-7:
            break
        slope += step.clip(-1, 1)
    sizes = members @ (weights > 0)
    freedom = sizes.sum(axis=0) - (sizes > 0).sum(axis=0) - trends
    pearson = (weights * (y - fitted) ** 2 / fitted).sum(axis=0) / np.maximum(freedom, 1)
    return Regression(
        fitted=fitted,
        leverage=mass * (1 / masses[seasons] + centred**2 * inverse),
        rate=np.where(sizes[0] > 0, levels[0], np.nan),
        variance=1 / masses[0] + centres[0] ** 2 * inverse,
        dispersion=np.maximum(pearson, 1),
        freedom=freedom,
    )

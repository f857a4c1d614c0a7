"""The trend of counts, averaged over a grid of models and robust to dumps.

Fitting the parameters freely takes weekdays, dumps and corrections for trend. Here a few plausible
models are weighed by their marginal likelihood instead.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.special import stdtr, stdtrit

from solvers.arrays import BoolArray, FloatArray, IntArray
from solvers.counts.kalman import (
    SIGMA,
    SLOPE_SD,
    TAU,
    WEEKLY_DRIFT,
    Observed,
    log_likelihoods,
    smooth,
)
from solvers.counts.reports import caught_up, nearby_mean, unreported
from solvers.errors import InvalidInputError
from solvers.trendiness.moments import LEVEL, SLOPE, Moments

_FREEDOM = 10  # of the slope's Student distribution
_WINDOW, _OVERLAP = 90, 30  # rows. Models are weighed within a window, since epidemics change pace
_NEGLIGIBLE = 0.04  # of the likeliest model's weight
_LEAP = 0.3  # in the probability of a rise, from one row to the next
_HIGH, _SURGE = 0.5, 3  # so many high values in a row, each of less weight, are real
_LENIENT, _NEAR = 0.03, 1.7  # the slope's sd in a first look for σ, and how far in logs to trust it
_SIDES = np.array([[0], [-1], [1]])
_TAUS = (0, 0.1)
_LINE = 100.0  # steps; so long a length scale is nearly a straight line


def _grid(trends: list[tuple[float, float]], sigmas: tuple[float, ...]) -> FloatArray:
    """(models, 4) from pairs of a length scale and the standard deviation of the slope."""
    return np.array([(*trend, *noise) for trend in trends for noise in product(sigmas, _TAUS)])


_DAILY = _grid(
    [(_LINE, 0.02), *product([29], [0.004, 0.012, 0.03, 0.055])], (0.02, 0.06, 0.15, 0.4)
)
_OTHER = _grid(
    [(_LINE, 0.05), *product([4], [0.035, 0.1, 0.3]), *product([15], [0.005, 0.03, 0.1])],
    (0.004, 0.02, 0.06, 0.15, 0.4, 0.8),
)
_MEMORY = {True: 4.0, False: 1.5}  # of short-lived noise, in days or in other steps


@dataclass(frozen=True, slots=True, eq=False)
class CountTrend:
    """The trend of log(count + ½), at the times that were given."""

    moments: Moments
    noise_sd: FloatArray  # (n,) of a new value's log, beyond the trend's own uncertainty
    weights: FloatArray  # (n,) 1 for an ordinary value, near 0 for a dump, NaN where none was used
    silent: BoolArray  # (n,) the zeros that were taken as no report
    weekday_effects: FloatArray  # (7,) summing to 0; zeros without weekdays
    model: FloatArray  # the likeliest lately: length scale, the slope's sd, σ and τ
    log_likelihood: float  # its own, over the last window

    def tdi(self, threshold: FloatArray | float = 0.0) -> FloatArray:
        """The probability that the growth rate exceeds the threshold."""
        return stdtr(_FREEDOM, (self.moments.slope - threshold) / self.moments.sd(SLOPE))

    def turns(
        self, t: FloatArray, threshold: FloatArray | float = 0.0
    ) -> tuple[FloatArray, FloatArray]:
        """The rate at which the growth rate crosses the threshold, and its integral from t[0].

        What the mean's own turns add to the rate comes in spikes, whose integral is known exactly.
        """
        mean = self.moments.mean.copy()
        mean[:, SLOPE] -= threshold
        shifted = Moments(mean, self.moments.covariance)
        rate = shifted.local_eti()
        steps = np.diff(t) * (rate[1:] + rate[:-1]) / 2
        moves = np.abs(np.diff(shifted.tdi()))
        return rate, np.append(0, np.where(moves > _LEAP, moves, steps).cumsum())

    def band(self, derivative: int, coverage: float = 0.95) -> FloatArray:
        """(3, n) The mean, and the lower and upper ends of its interval."""
        reach = stdtrit(_FREEDOM, (1 + coverage) / 2) * self.moments.sd(derivative)
        return self.moments.mean[:, derivative] + _SIDES * reach

    def prediction(self, coverage: float = 0.95) -> FloatArray:
        """(3, n) Likewise for the log of a new count, before its weekday's effect."""
        sd = np.hypot(self.moments.sd(LEVEL), self.noise_sd)
        return self.moments.level + _SIDES * stdtrit(_FREEDOM, (1 + coverage) / 2) * sd


def fit_counts(
    t: FloatArray, counts: FloatArray, *, daily: bool = False, weekdays: IntArray | None = None
) -> CountTrend:
    """The trend of counts with zeros, dumps, corrections and days without a report, in O(n).

    Parameters
    ----------
    t : (n,) ascending times, in days if `daily`, and otherwise in typical steps.
    counts : (n,) with NaN where the trend is only wanted. Negative ones are left out.
    daily : whether to expect the pace of daily cases.
    weekdays : (n,) from 0 to 6, to keep weekday effects out of the trend.
    """
    counts = np.where(counts >= 0, counts, np.nan)
    rows = np.flatnonzero(~np.isnan(counts))
    if len(rows) < 2 or (np.diff(t) < 0).any():
        raise InvalidInputError("Give at least two counts, at ascending times.")
    silent, z, sampling = np.zeros(len(t), np.bool_), np.full(len(t), np.nan), np.ones(len(t))
    silent[rows] = unreported(counts[rows])
    occurred = caught_up(counts[rows], silent[rows])
    z[rows], sampling[rows] = np.log(occurred + 0.5), 1 / (nearby_mean(occurred) + 0.5)
    days = np.full(len(t), -1) if weekdays is None else weekdays
    used, weights = np.flatnonzero(~np.isnan(z)), np.full(len(t), np.nan)
    weights[used] = _first_weights(z[used], sampling[used], days[used])

    sums, total = np.zeros((len(t), 14)), np.zeros((len(t), 1))
    for window in _windows(used, len(t)):
        part = Observed(
            t[window], z[window], sampling[window], weights[window], days[window], _MEMORY[daily]
        )
        columns, latest = _fit_window(part, _DAILY if daily else _OTHER)
        place = np.arange(len(columns))
        fade = (np.minimum(place, place[::-1])[:, np.newaxis] + 1.0) ** 3
        sums[window] += fade * columns
        total[window] += fade
    mean, covariance, variance, weights = np.hsplit(sums / total, [3, 12, 13])
    moments = Moments(mean, covariance.reshape(-1, 3, 3))
    return CountTrend(moments, np.sqrt(variance[:, 0]), weights[:, 0], silent, *latest)


def _windows(used: IntArray, n: int) -> list[slice]:
    """Overlapping, and in order. The last is whole, and alone holds the latest rows."""
    ends = range(len(used), min(_OVERLAP, len(used) - 1), _OVERLAP - _WINDOW)
    return [
        slice(used[end - _WINDOW] if end > _WINDOW else 0, used[end] if end < len(used) else n)
        for end in reversed(ends)
    ]


def _fit_window(
    data: Observed, models: FloatArray
) -> tuple[FloatArray, tuple[FloatArray, FloatArray, float]]:
    """Columns of the mean, covariance, noise variance and weight; and figures of the best model."""
    centre = np.nanmean(data.z)
    data = data._replace(z=data.z - centre)
    lenient = models[(models[:, TAU] > 0) & (models[:, SLOPE_SD] == _LENIENT)]
    best = lenient[log_likelihoods(data, lenient).argmax()]
    models = models[np.abs(np.log(models[:, SIGMA] / best[SIGMA])) < _NEAR]
    for _ in range(2):
        noise = smooth(data, best).noise
        squares = noise**2 / (data.sampling + best[SIGMA] ** 2)
        data = data._replace(weights=np.minimum(5 / (4 + squares), 1) + 0 * data.z)
    used = np.flatnonzero(~np.isnan(data.z))
    data.weights[used[_surges((data.weights[used] < _HIGH) & (noise[used] > 0))]] = 1
    evidence = log_likelihoods(data, models)
    chances = np.exp(evidence - evidence.max())
    kept = np.flatnonzero(chances > _NEGLIGIBLE)
    chances = chances[kept] / chances[kept].sum()
    means, covariances, _, weekdays = map(
        np.array, zip(*(smooth(data, m) for m in models[kept]), strict=True)
    )
    mean = np.einsum("m,mti->ti", chances, means)
    away = means - mean
    covariance = np.einsum("m,mtij->tij", chances, covariances + away[..., None] * away[:, :, None])
    mean[:, 0] += centre
    noise = np.exp(-mean[:, 0].clip(-1)) + chances @ (models[kept, SIGMA:] ** 2).sum(axis=1)
    noise += WEEKLY_DRIFT * bool(weekdays.size)
    effects = chances @ weekdays if weekdays.size else np.zeros(7)
    columns = np.column_stack([mean, covariance.reshape(-1, 9), noise, data.weights])
    return columns, (effects - effects.mean(), models[evidence.argmax()], float(evidence.max()))


def _surges(is_high: BoolArray) -> BoolArray:
    """The high values that come several in a row. A dump stands alone."""
    ends = np.convolve(is_high, np.ones(_SURGE)) == _SURGE
    return np.convolve(ends, np.ones(_SURGE))[_SURGE - 1 :][: len(is_high)] > 0


def _first_weights(z: FloatArray, sampling: FloatArray, days: IntArray) -> FloatArray:
    """From a running median, since a dump would bend a fitted trend enough to hide itself."""
    first = np.maximum(np.minimum(np.arange(len(z)) - 3, len(z) - 7), 0)
    near = np.sort(z[first[:, np.newaxis] + np.arange(min(7, len(z)))], axis=1)
    rest = z - near[:, near.shape[1] // 2]
    if days[0] >= 0:
        order, sizes = np.lexsort((rest, days)), np.bincount(days)
        rest -= rest[order][(sizes.cumsum() - (sizes + 1) // 2)[days]]
    spread = 1.4826 * np.sort(np.abs(rest))[len(z) // 2]
    return np.minimum(18 * np.maximum(spread**2, sampling) / np.maximum(rest**2, 1e-12), 1) ** 2

"""Each part's observed log odds against the rest, and how noisy they are."""

from dataclasses import dataclass

import numpy as np

from solvers.arrays import FloatArray
from solvers.composition import interpolate_gaps
from solvers.selection.noise import pseudo_residuals

_MEASURABLE = 15  # samples in three neighbouring rows, from which their log odds are near normal
_MEDIAN_CHI_SQUARE = 0.4549  # of one degree of freedom
_CAP = 3.0**2  # a squared residual counts for at most this many variances
# φ cannot fall below 1, and each part's fit adds noise of its own, so a few residuals are worth
# more than their number. Without this, a short table or a lone newcomer could never be certain.
_BASE_FREEDOM = 16.0
_SPIKE = 3.0  # standard deviations beyond both neighbours


@dataclass(frozen=True, slots=True, eq=False)
class Odds:
    """Arrays of (n, d), with NaN in the log odds of cells that were not reported."""

    logs: FloatArray
    sampling: FloatArray  # the binomial variance of the logs
    doubt: FloatArray  # further variance, from gaps in the other parts
    rarer: FloatArray  # the count of the part or of the rest, whichever is smaller
    totals: FloatArray  # (n,)


@dataclass(frozen=True, slots=True)
class Dispersion:
    factor: float  # φ: the variance of the counts over that of pure sampling, at least 1
    freedom: float  # the degrees of freedom of that estimate


def fill_gaps(x: FloatArray, counts: FloatArray) -> FloatArray:
    """Interpolated over time. A part that is reported in none of these rows counts as absent."""
    return interpolate_gaps(x, np.where(np.isnan(counts).all(axis=0), 0, counts))


def observed_odds(x: FloatArray, counts: FloatArray) -> Odds:
    """log((k + c)/(N − k + c)), of variance 1/(k + c) + 1/(N − k + c), with c = ½ at the mean N.

    c is proportional to N, so that a run of zeros stays level when the sample shrinks.
    """
    gaps = np.isnan(counts)
    filled = fill_gaps(x, counts)
    totals = filled.sum(axis=1, keepdims=True)
    rest, c = totals - filled, 0.5 * totals / totals.mean()
    logs = np.where(gaps, np.nan, np.log((filled + c) / (rest + c)))
    rarer = np.where(gaps, 0, np.minimum(filled, rest))
    # What was filled in for the other parts may be off by its own size.
    guessed = (filled * gaps).sum(axis=1, keepdims=True) / (rest + c)
    return Odds(logs, 1 / (filled + c) + 1 / (rest + c), guessed**2, rarer, totals[:, 0])


def dispersion(x: FloatArray, odds: Odds) -> Dispersion:
    """Pooled over the parts, from how far each row lies off the line through its neighbours.

    A steady takeover is straight in log odds, so it does not pass for noise.
    """
    squares = pseudo_residuals(odds.logs, x, None, odds.sampling) ** 2
    nearby = odds.rarer[:-2] + odds.rarer[1:-1] + odds.rarer[2:]
    usable = (nearby >= _MEASURABLE) & ~np.isnan(squares)
    if not usable.any():
        return Dispersion(1.0, _BASE_FREEDOM)
    rough = max(float(np.median(squares[usable])) / _MEDIAN_CHI_SQUARE, 1.0)
    factor = float(np.minimum(squares[usable], _CAP * rough).mean())
    # The parts of a row share its total, and overlapping contrasts are worth half as many.
    independent = np.maximum(usable.sum(axis=1) - 1, usable.any(axis=1)).sum()
    return Dispersion(max(factor, 1.0), _BASE_FREEDOM + float(independent) / 2)


def variances(odds: Odds, factor: float) -> FloatArray:
    """The (n, d) variances of the logs. A spike between two other rows is trusted less."""
    v, y = factor * odds.sampling + odds.doubt, odds.logs
    beyond = np.abs(y[1:-1] - np.median([y[:-2], y[1:-1], y[2:]], axis=0))
    is_spike = beyond > _SPIKE * np.sqrt(v[1:-1] + np.minimum(v[:-2], v[2:]))
    v[1:-1] += np.where(is_spike, (_SPIKE * beyond) ** 2, 0)
    return v

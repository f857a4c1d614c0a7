"""Each part's observed log odds against the rest, and how noisy they are."""

from dataclasses import dataclass

import numpy as np

from solvers.arrays import FloatArray
from solvers.composition import interpolate_gaps
from solvers.constants import MEDIAN_CHI_SQUARE
from solvers.selection.noise import pseudo_residuals

_MEASURABLE = 15  # samples in three neighbouring rows, from which their log odds are near normal
_CAP = 3.0**2  # a squared residual counts for at most this many variances


@dataclass(frozen=True, slots=True, eq=False)
class Odds:
    """Arrays of (n, d), with NaN in the log odds of cells that were not reported."""

    logs: FloatArray
    sampling: FloatArray  # the binomial variance of the logs
    rarer: FloatArray  # the count of the part or of the rest, whichever is smaller
    totals: FloatArray  # (n,)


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
    return Odds(logs, 1 / (filled + c) + 1 / (rest + c), rarer, totals[:, 0])


def dispersion(x: FloatArray, odds: Odds) -> float:
    """φ: how many times more the counts vary than sampling alone explains, at least 1.

    It is pooled over the parts, from how far each row lies off the line through its neighbours.
    A steady takeover is straight in log odds, so it does not pass for noise.
    """
    squares = pseudo_residuals(odds.logs, x, None, odds.sampling) ** 2
    nearby = odds.rarer[:-2] + odds.rarer[1:-1] + odds.rarer[2:]
    usable = (nearby >= _MEASURABLE) & ~np.isnan(squares)
    if not usable.any():
        return 1.0
    rough = max(float(np.median(squares[usable])) / MEDIAN_CHI_SQUARE, 1.0)
    return max(float(np.minimum(squares[usable], _CAP * rough).mean()), 1.0)

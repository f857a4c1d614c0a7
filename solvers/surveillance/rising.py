"""Is a part's share rising now? A Gaussian-process trend through its recent log odds."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, stdtr, stdtrit

from solvers.arrays import BoolArray, FloatArray
from solvers.constants import FEWEST_TIMES
from solvers.errors import InvalidInputError
from solvers.surveillance.odds import Dispersion, dispersion, observed_odds, variances
from solvers.trendiness import SLOPE, Guess, Model, fit_trendiness

RECENT = 4  # the last rows, in which a part must have been seen often enough

# A line, bent as far as the data ask, plus any noise of the part's own. A window is too short to
# show the length scale, so that is fixed, in steps.
_MODEL = Model("matern52", "linear", fixed=Guess(rho=8), starts=(Guess(alpha=0.5, sigma=0.1),))
_NOISE_ROWS = 26  # the dispersion is pooled over at least this many, where there are so many
_FEW = 5  # below this count, observed log odds are biased towards the floor
_MOST_STEPS = 6
_SETTLED = 0.05  # a change of the slope, in its standard deviations
_LARGEST_LOG_ODDS = 25.0


@dataclass(frozen=True, slots=True)
class Rule:
    """What to judge from, and when to raise an alert. Growth is per typical step of time."""

    window: int  # rows
    min_count: float  # in the `RECENT` rows
    probability: float
    growth: float
    share: float  # of the last row


@dataclass(frozen=True, slots=True, eq=False)
class Verdicts:
    """Arrays of (d,) at the last time, with NaN for a part that could not be judged."""

    growth: FloatArray  # the slope of the log odds, per unit of x
    error: FloatArray  # its standard error
    probability: FloatArray  # that the slope is positive
    alerts: BoolArray
    reported: BoolArray  # often and recently enough to be judged
    common: BoolArray  # seen often enough; judging a part takes as many samples of the rest
    dispersion: Dispersion

    def reach(self, level: float) -> FloatArray:
        """Half the width of an interval for the growth."""
        return stdtrit(self.dispersion.freedom, (1 + level) / 2) * self.error


def judge(x: FloatArray, counts: FloatArray, rule: Rule) -> Verdicts:
    """Judge each part at the last time, from the latest rows alone.

    Parameters
    ----------
    x : (n,) strictly increasing times, at least `FEWEST_TIMES` of them.
    counts : (n, d) with NaN where a part was not reported, and a positive total in each row.
    rule : how many rows to judge from, and when to raise an alert.
    """
    if min(len(x), rule.window) < FEWEST_TIMES:
        raise InvalidInputError(f"A verdict needs {FEWEST_TIMES} times with counts; add rows.")
    rows = max(rule.window, _NOISE_ROWS)
    x, counts = x[-rows:], counts[-rows:]
    odds = observed_odds(x, counts)
    noise = dispersion(x, odds)
    v = variances(odds, noise.factor)
    step = float(np.median(np.diff(x)))
    window = slice(-rule.window, None)
    seen = ~np.isnan(counts[window])
    reported = (seen.sum(axis=0) >= FEWEST_TIMES) & seen[-RECENT:].any(axis=0)
    own, rest = (np.nansum(k[-RECENT:], axis=0) for k in (counts, odds.totals[:, None] - counts))
    common = own >= rule.min_count
    growth, error = np.full((2, counts.shape[1]), np.nan)
    t = (x[window] - x[-1]) / step
    for j in np.flatnonzero(reported & common & (rest >= rule.min_count)).tolist():
        history = (counts[window, j], odds.totals[window], odds.logs[window, j], v[window, j])
        growth[j], error[j] = _last_slope(t, *history, noise.factor)
    # The dispersion is only estimated, which turns the normal into Student's t.
    probability = stdtr(noise.freedom, growth / error)
    share = np.nan_to_num(counts[-1]) / odds.totals[-1]
    alerts = (probability >= rule.probability) & (growth >= rule.growth) & (share >= rule.share)
    return Verdicts(growth / step, error / step, probability, alerts, reported, common, noise)


def _last_slope(
    t: FloatArray, k: FloatArray, N: FloatArray, y: FloatArray, v: FloatArray, factor: float
) -> tuple[float, float]:
    """The slope at the last t and its standard deviation, from k of N with log odds y ± √v.

    Where k or N − k is small, y is replaced by the binomial likelihood's quadratic expansion about
    the fitted log odds η, and the fit repeated (Laplace's method). With p = expit(η):

        y = η + (k − Np) / (Np(1 − p)),    v = φ / (Np(1 − p))
    """
    is_few = np.minimum(k, N - k) < _FEW
    # Far from the observation an expansion overshoots, so η stays within a factor 3 of it.
    lowest = np.log(np.maximum(k, 1e-300)) - np.log(3 * N - k)
    highest = np.log(2 * N + k) - np.log(np.maximum(N - k, 1e-300))
    targets, spreads, slope = y, v, np.inf
    for _ in range(_MOST_STEPS):
        trend = fit_trendiness(t, targets + _dither(t), _MODEL, variances=spreads).posterior.at(t)
        before, slope, sd = slope, float(trend.slope[-1]), float(trend.sd(SLOPE)[-1])
        if not is_few.any() or abs(slope - before) < _SETTLED * sd:
            break
        eta = trend.level.clip(lowest, highest).clip(-_LARGEST_LOG_ODDS, _LARGEST_LOG_ODDS)
        information = N * expit(eta) * expit(-eta)
        is_near = is_few & (information < 2 * _FEW)
        targets = np.where(is_near, eta + (k - N * expit(eta)) / information, y)
        spreads = np.where(is_near, factor / information, v)
    return slope, sd


def _dither(t: FloatArray) -> FloatArray:
    """The fit refuses values on an exact line, which are valid here: their noise is known."""
    return 1e-7 * (-1.0) ** np.arange(len(t))

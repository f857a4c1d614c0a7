"""What a fitted multinomial trend says: shares with bands, the chance of a rise, and fitness.

Everything is about L_v, the log odds of part v against all the others. Its gradient in the log
rates is g_v = (e_v − p) / (1 − p_v), and its variance follows by the delta method.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from solvers.arrays import FloatArray
from solvers.constants import RISE_STEPS
from solvers.surveillance.blocks import Inverse

FREEDOM = 5  # errors follow Student's t
REACH = 2.571  # its 97.5 % quantile

_DAMPING = 0.93  # what is left of an advantage after each step beyond the data
_VARIANCE_SCALE = 0.8  # discounted counts are worth more than their weights say
# What the trend cannot know, in log odds: the noise of a share, and its drift in each step beyond
# the data. Drift can also undo a rise, though less so one that many regions have in common.
_SHARE_NOISE, _DRIFT = 0.05, 0.07
_RISE_DRIFT_ALONE, _RISE_DRIFT_POOLED = 0.12, 0.05
_LARGEST_LOG_ODDS = 9.0  # gradients are taken no nearer to a share of 1, to keep their digits


def softmax(logs: FloatArray) -> FloatArray:
    rates = np.exp(logs - logs.max(axis=-1, keepdims=True))
    return rates / rates.sum(axis=-1, keepdims=True)


@dataclass(frozen=True, slots=True, eq=False)
class _Point:
    x: FloatArray  # (2,) 1 and the damped time
    log_odds: FloatArray  # (R, d)
    p: FloatArray  # (R, d) the shares at which gradients are taken

    @property
    def gradient_squares(self) -> FloatArray:
        """(R, d) |g_v|²"""
        squares = self.p**2
        return 1 + (squares.sum(axis=1, keepdims=True) - squares) / (1 - self.p) ** 2


@dataclass(frozen=True, eq=False)
class Outlook:
    """A fit to R regions and d parts. The covariance of θ[r] is A + A P S P A."""

    theta: FloatArray  # (R, 2, d) each region's levels and slopes
    mean: FloatArray  # (2, d) the pool's
    A: Inverse
    S: FloatArray | None  # (2d, 2d) the covariance of `mean`; None for one region
    P: FloatArray  # (2d,) the precision of a region about the pool
    dispersion: FloatArray  # (R,) φ
    lag: float  # steps from the end of the data to now

    def shares(self, ahead: float) -> FloatArray:
        """(3, R, d) The shares so many steps from now, and their lower and upper 95 % limits."""
        point = self._at(ahead)
        unknown = _SHARE_NOISE**2 + (_DRIFT * max(ahead + self.lag, 0)) ** 2
        sd = np.sqrt(self._variance((point, 1)) + unknown * point.gradient_squares)
        return scipy.special.expit(point.log_odds + np.multiply.outer([0, -REACH, REACH], sd))

    def growth(self) -> tuple[FloatArray, FloatArray]:
        """(R, d) The slope of the log odds over the next `RISE_STEPS`, and its standard error.

        Looking ahead, it knows when a faster newcomer is about to overtake a growing part.
        """
        now, then = self._at(0), self._at(RISE_STEPS)
        drift = _RISE_DRIFT_ALONE if self.S is None else _RISE_DRIFT_POOLED
        variance = self._variance((then, 1), (now, -1)) + drift**2 * then.gradient_squares
        span = then.x[1] - now.x[1]
        return (then.log_odds - now.log_odds) / span, np.sqrt(variance) / span

    def fitness(self, reference: int) -> tuple[FloatArray, FloatArray]:
        """(d,) Each part's slope less that of the reference, in the pool, and its error."""
        d = self.mean.shape[1]
        slopes = (self.A.total() if self.S is None else self.S)[d:, d:]
        variance = np.diag(slopes) - 2 * slopes[reference] + slopes[reference, reference]
        return self.mean[1] - self.mean[1, reference], np.sqrt(np.maximum(variance, 0))

    def _at(self, ahead: float) -> _Point:
        beyond = ahead + self.lag
        span = (1 - _DAMPING**beyond) / -np.log(_DAMPING) if beyond > 0 else beyond
        x = np.array([1, span - self.lag])
        eta = x @ self.theta
        # The leader's share may round to 1, so its odds come from the others' rates.
        leads = np.arange(eta.shape[1]) == eta.argmax(axis=1, keepdims=True)
        rest = np.logaddexp.reduce(np.where(leads, -np.inf, eta), axis=1, keepdims=True)
        logs = eta - np.logaddexp(rest, eta.max(axis=1, keepdims=True))
        others = logs - np.log1p(-np.exp(np.where(leads, -np.inf, logs)))
        p = softmax(np.minimum(eta, rest + _LARGEST_LOG_ODDS))
        return _Point(x, np.where(leads, eta - rest, others), p)

    def _variance(self, *terms: tuple[_Point, int]) -> FloatArray:
        """(R, d) That of Σ sign · L_v at these points, without forming d gradients of length d."""
        scales = [1 / (1 - point.p) for point, _ in terms]
        rows = [sign * point.x[:, np.newaxis] for point, sign in terms]
        own = np.sum([x * s[:, np.newaxis] for x, s in zip(rows, scales, strict=True)], axis=0)
        common = [x * point.p[:, np.newaxis] for x, (point, _) in zip(rows, terms, strict=True)]
        variance = np.einsum("riv,rijv,rjv->rv", own, self._blocks, own)
        for y, scale in zip(common, scales, strict=True):
            z = self._covariance_times(y)
            variance -= 2 * scale * (own * z).sum(axis=1)
            for other, other_scale in zip(common, scales, strict=True):
                variance += scale * other_scale * (other * z).sum(axis=(1, 2))[:, np.newaxis]
        return _VARIANCE_SCALE * np.maximum(variance, 0)

    @cached_property
    def _Q(self) -> FloatArray | None:
        return None if self.S is None else self.S * np.outer(self.P, self.P)

    @cached_property
    def _blocks(self) -> FloatArray:
        return self.A.diagonal(self._Q)

    def _covariance_times(self, y: FloatArray) -> FloatArray:
        z = self.A @ y
        if self._Q is None:
            return z
        return z + self.A @ (z.reshape(len(z), -1) @ self._Q).reshape(z.shape)

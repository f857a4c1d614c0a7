"""Quantiles of d(m) in a clean normal sample (Riani, Atkinson and Cerioli 2009)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.polynomial import chebyshev
from scipy.special import betaincinv, chdtr, chdtri

from solvers.arrays import FloatArray, IntArray

LEVELS = (0.01, 0.5, 0.99, 0.999, 0.9999, 0.99999)
NODES = chebyshev.chebpts1(40)
TO_SERIES = np.linalg.inv(chebyshev.chebvander(NODES, len(NODES) - 1))

Sizes = IntArray | int
Formula = Callable[[FloatArray, FloatArray], FloatArray]


class Envelopes(Protocol):
    def __call__(self, steps: IntArray, size: Sizes, levels: Sequence[float]) -> FloatArray:
        """e_g(m, N), (steps, levels), in a sample of `size` N: one N, or one for each step."""

    def unit(self, steps: IntArray) -> FloatArray:
        """What to divide d(m) and its envelopes by before comparing different steps."""


@dataclass(frozen=True, slots=True)
class MahalanobisEnvelopes:
    """e_g(m, N)² = v (m² - 1) / (m (m - v)) · F⁻¹_{v, m-v}(u) / c.

    u is the g quantile of the (m+1)th of N uniform order statistics, and c the share of the
    variance that is left in the central m of N rows.
    """

    v: int

    def __call__(self, steps: IntArray, size: Sizes, levels: Sequence[float]) -> FloatArray:
        v = self.v

        def log_envelope(m: FloatArray, n: FloatArray) -> FloatArray:
            beta = betaincinv((m - v) / 2, v / 2, order_tail(m, n, levels))
            consistency = n / m * chdtr(v + 2, chdtri(v, (n - m) / n))
            return np.log((m - 1 / m) * (1 - beta) / beta / consistency) / 2

        near_pole = (steps < 2 * v).any()  # at m = v, which no polynomial can follow
        return np.exp(along_steps(log_envelope, steps, size, exact=bool(near_pole)))

    def unit(self, steps: IntArray) -> FloatArray:
        return np.ones(len(steps))


def order_tail(m: FloatArray, n: FloatArray, levels: Sequence[float]) -> FloatArray:
    """1 - u, which unlike u keeps its digits when n is large."""
    return betaincinv(n - m, m + 1, 1 - np.asarray(levels))


def along_steps(formula: Formula, steps: IntArray, size: Sizes, exact: bool = False) -> FloatArray:
    """Evaluate formula(m, N) on column vectors, through an interpolant if there are many steps.

    Beta quantiles would cost more than the search. They are analytic in log(N - m), so forty
    Chebyshev nodes give them to about 1e-10 however many steps there are.
    """
    m = steps.astype(np.float64)[:, np.newaxis]
    n = np.asarray(size, dtype=np.float64).reshape(-1, 1)
    if exact or len(n) > 1 or len(m) <= len(NODES):
        return formula(m, n)
    gaps = np.log(n - m).ravel()
    middle, half = (gaps.max() + gaps.min()) / 2, np.ptp(gaps) / 2
    series = TO_SERIES @ formula(n - np.exp(middle + half * NODES)[:, np.newaxis], n)
    return chebyshev.chebvander((gaps - middle) / half, len(NODES) - 1) @ series

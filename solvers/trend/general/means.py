"""A count loss as a `Term`, with the fitted means as variables of their own.

Newton's method on Σ μ − y log μ, log μ = η, fails where a part is rare: the curvature μ vanishes,
and the next step overshoots exponentially. So the means m > 0 are treated as dual variables with
a barrier, as in an entropy problem. On the central path

    log m = η + s,    m s = τ,    s > 0,

so a mean far below τ is replaced by about τ / |η|, and the curvature is h = m / (1 + s).
Under the multinomial loss η holds a free offset for each row, which makes Σm the row's total.
"""

import numpy as np

from solvers.arrays import FloatArray
from solvers.compiled import vector_kernel
from solvers.trend.general.linear.system import Curvature
from solvers.trend.general.terms import Aim

# The cells of a row together hold as much of the gap as this many cones.
_CONES_A_ROW = 3.0


class Means:
    """In a cell that is not seen the count is 0, and m = s = 1 play no part."""

    def __init__(
        self,
        counts: FloatArray,
        log_sizes: FloatArray,
        is_relative: bool,
        log_means: FloatArray,
        gap: float,
    ) -> None:
        self._counts, self._log_sizes, self._is_relative = counts, log_sizes, is_relative
        self._seen = (counts > 0).astype(np.float64)
        self._rows = np.arange(len(counts))
        self._share = _CONES_A_ROW / counts.shape[1]
        self.cones = self._share * float(self._seen.sum())
        tau = gap * self._share
        largest = np.log(counts.max(initial=tau))
        s = np.logaddexp(0, np.log(tau) - np.minimum(log_means, largest))
        self._s, self._m = np.where(counts > 0, s, 1.0), np.where(counts > 0, tau / s, 1.0)
        self._dm, self._ds, self._e, self._base = np.zeros((4, *counts.shape))

    def complementarity(self) -> float:
        return float(np.vdot(self._m * self._seen, self._s))

    def linearise(self, z: FloatArray, softness: float = 0.0) -> Curvature:
        h = self._seen * self._m / (1 + self._s)
        self._hessian = (Curvature.of_shares if self._is_relative else Curvature.of_diagonal)(h)
        self._residual = z + self._log_sizes - np.log(self._m)
        if self._is_relative:  # the offset will cancel a row's level, and its digits with it
            self._residual -= self._residual[self._rows, h.argmax(axis=1), np.newaxis]
        return self._hessian

    def force(self, aim: Aim | None) -> FloatArray:
        target, trust = (aim.gap * self._share, aim.trust) if aim else (0.0, 0.0)
        force = np.empty_like(self._m)
        H = self._hessian
        state = self._counts, self._m, self._dm, self._ds, self._residual, H.diagonal
        _pull(*state, self._is_relative, target, trust, self._e, self._base, force)
        return force

    def respond(self, dz: FloatArray) -> float:
        H = self._hessian
        state = self._m, self._s, self._e, self._base, H.diagonal, H.rank_one
        return _follow(*state, dz, self._dm, self._ds)

    def advance(self, fraction: float) -> None:
        self._m += fraction * self._dm
        self._s += fraction * self._ds


@vector_kernel
def _pull(
    counts: FloatArray,
    m: FloatArray,
    dm: FloatArray,
    ds: FloatArray,
    residual: FloatArray,
    h: FloatArray,
    is_relative: bool,
    target: float,
    trust: float,
    e: FloatArray,
    base: FloatArray,
    force: FloatArray,
) -> None:
    """With B held still dm would be  base = h (η − log m + e + offset),  e = (τ − dm ds) / m."""
    n, p = m.shape
    for i in range(n):
        surplus = weight = 0.0
        for c in range(p):
            seen = counts[i, c] > 0
            e[i, c] = (target - trust * dm[i, c] * ds[i, c]) / m[i, c] if seen else 1.0
            force[i, c] = m[i, c] - counts[i, c] if seen else 0.0
            surplus += force[i, c] + h[i, c] * (residual[i, c] + e[i, c])
            weight += h[i, c]
        offset = -surplus / weight if is_relative and weight > 0 else 0.0
        for c in range(p):
            base[i, c] = h[i, c] * (residual[i, c] + e[i, c] + offset)
            force[i, c] += base[i, c]


@vector_kernel
def _follow(
    m: FloatArray,
    s: FloatArray,
    e: FloatArray,
    base: FloatArray,
    h: FloatArray,
    b: FloatArray,
    dB: FloatArray,
    dm: FloatArray,
    ds: FloatArray,
) -> float:
    """Complete the step with (dm, ds), and return the fraction of it that reaches a boundary."""
    n, p = m.shape
    fastest = 0.0
    for i in range(n):
        along = 0.0
        for c in range(p):
            along += b[i, c] * dB[i, c]
        for c in range(p):
            dm[i, c] = base[i, c] + h[i, c] * dB[i, c] - b[i, c] * along
            growth = dm[i, c] / m[i, c]
            ds[i, c] = e[i, c] - s[i, c] * (1 + growth)
            fastest = max(fastest, -growth, -ds[i, c] / s[i, c])
    return 1 / fastest

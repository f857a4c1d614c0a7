"""The Matérn processes in linear time, by Kalman filter and Bryson-Frazier smoother.

The state is (f, f′/λ, f″/λ²); Matérn 3/2 leaves its last entry at zero. Covariances are kept as
D = P − P∞, the departure from the stationary one, which a step A simply turns into ADA'. Nothing
is inverted, so tied times need no special case.
"""

import math
from typing import NamedTuple

import numpy as np

from solvers.arrays import FloatArray, IntArray
from solvers.compiled import kernel
from solvers.errors import ConvergenceError
from solvers.trendiness.engines.query import Query
from solvers.trendiness.engines.triples import (
    ORIGIN,
    ZERO,
    Matrix,
    apply,
    combined,
    downdated,
    inner,
    load,
    load_matrix,
    sandwich,
    shifted,
    store,
    store_matrix,
    transposed,
)
from solvers.trendiness.kernels import MATERN32, matern_rate

_FIRST = (1.0, 0.0, 0.0)


class Sweep(NamedTuple):
    """What a pass over the data knows just after taking in each observation."""

    vectors: FloatArray  # (n, p, 3) forwards the state means, backwards their adjoints r
    matrices: FloatArray  # (n, 6) forwards D, backwards the information M


@kernel
def _stationary(code: int) -> Matrix:
    if code == MATERN32:
        return (1.0, 0.0, 0.0), (0.0, 1.0, 0.0), ORIGIN
    return (1.0, 0.0, -1 / 3), (0.0, 1 / 3, 0.0), (-1 / 3, 0.0, 1.0)


@kernel
def _transition(code: int, a: float) -> Matrix:
    """A = e⁻ᵃ(I + aN + a²N²/2) for the step a = λ·dt; the series ends as N is nilpotent."""
    e = math.exp(-a)
    b, c = e * a, e * a * a / 2
    if code == MATERN32:
        return (e + b, b, 0.0), (-b, e - b, 0.0), ORIGIN
    return (
        (e + b + c, b + 2 * c, c),
        (-c, e + b - 2 * c, b - c),
        (c - b, 2 * c - 3 * b, e - 2 * b + c),
    )


@kernel
def whiten_markov(
    code: int,
    rho: float,
    t: FloatArray,
    noise: FloatArray,
    columns: FloatArray,
    record: Sweep,
    gains: FloatArray,
) -> float:
    """Overwrite the columns with their standardised innovations, which are L⁻¹ times them.

    Returns log det L (NaN on failure). Unless they are empty, fills `record` and `gains`, (n, 4):
    the Kalman gain and the innovation's standard deviation.
    """
    rate, steady = matern_rate(code, rho), _stationary(code)[0]
    means = np.zeros((len(columns), 3))
    D, A, step = ZERO, ZERO, -1.0
    log_det, product = 0.0, 1.0
    for i in range(len(t)):
        if i > 0 and t[i] - t[i - 1] != step:
            step = t[i] - t[i - 1]
            A = _transition(code, rate * step)
        D = sandwich(A, D)
        cross = shifted(steady, 1.0, D[0])
        precision = 1 / (cross[0] + noise[i])
        gain = (cross[0] * precision, cross[1] * precision, cross[2] * precision)
        D = downdated(D, gain, cross)
        scale = math.sqrt(precision)
        for c in range(len(columns)):
            mean = apply(A, (means[c, 0], means[c, 1], means[c, 2]))
            innovation = columns[c, i] - mean[0]
            means[c, 0], means[c, 1], means[c, 2] = shifted(mean, innovation, gain)
            columns[c, i] = innovation * scale
        # A logarithm at every point would be a third of the work.
        product *= scale
        if not 1e-100 < product < 1e100:
            log_det, product = log_det - math.log(product), 1.0
        if len(gains):
            gains[i, 0], gains[i, 1], gains[i, 2] = gain
            gains[i, 3] = 1 / scale
            store_matrix(record.matrices, i, D)
            for c in range(len(columns)):
                store(record.vectors, i, c, (means[c, 0], means[c, 1], means[c, 2]))
    return log_det - math.log(product)


@kernel
def _sweep_back(
    code: int, rho: float, t: FloatArray, whitened: FloatArray, gains: FloatArray, record: Sweep
) -> FloatArray:
    """Fill `record`; returns the last column's leave-one-out errors (K⁻¹y)ᵢ / (K⁻¹)ᵢᵢ."""
    n, rate = len(t), matern_rate(code, rho)
    errors = np.empty(n)
    M = ZERO
    for i in range(n - 1, -1, -1):
        following = min(i + 1, n - 1)
        back = transposed(_transition(code, rate * (t[following] - t[i])))
        gain, sd = (gains[i, 0], gains[i, 1], gains[i, 2]), gains[i, 3]
        M = sandwich(back, M)
        pull = apply(M, gain)
        diagonal = 1 / (sd * sd) + inner(gain, pull)
        M = downdated(downdated(M, pull, _FIRST), _FIRST, shifted(pull, -diagonal, _FIRST))
        store_matrix(record.matrices, i, M)
        for c in range(len(whitened)):
            r = apply(back, load(record.vectors, following, c)) if i < n - 1 else ORIGIN
            weight = whitened[c, i] / sd - inner(gain, r)
            store(record.vectors, i, c, shifted(r, weight, _FIRST))
            errors[i] = weight / diagonal
    return errors


@kernel
def _condition(
    code: int,
    rho: float,
    t: FloatArray,
    past: Sweep,
    future: Sweep,
    times: FloatArray,
    before: IntArray,
    seen: IntArray,
) -> tuple[FloatArray, FloatArray]:
    """Carry the two sweeps to each time: the mean is m + Pr and the covariance P − PMP."""
    rate, p = matern_rate(code, rho), past.vectors.shape[1]
    units = (1.0, rate, math.nan if code == MATERN32 else rate * rate)
    means, covariances = np.empty((len(times), 3, p)), np.empty((len(times), 3, 3))
    for j in range(len(times)):
        left, right = max(before[j] - 1, 0), min(before[j], len(t) - 1)
        A, back = ZERO, ZERO
        if before[j] > 0:
            A = _transition(code, rate * (times[j] - t[left]))
        if before[j] < seen[j]:
            back = transposed(_transition(code, rate * (t[right] - times[j])))
        P = combined(_stationary(code), 1.0, sandwich(A, load_matrix(past.matrices, left)))
        M = sandwich(back, load_matrix(future.matrices, right))
        for c in range(p):
            r = apply(back, load(future.vectors, right, c))
            mean = shifted(apply(A, load(past.vectors, left, c)), 1.0, apply(P, r))
            for a in range(3):
                means[j, a, c] = mean[a] * units[a]
        P = combined(P, -1.0, sandwich(P, M))
        for a in range(3):
            for b in range(3):
                covariances[j, a, b] = P[a][b] * units[a] * units[b]
    return means, covariances


class MarkovSmoother:
    """The zero-mean process conditioned on each of the columns; a query then costs O(log n)."""

    def __init__(
        self, code: int, rho: float, t: FloatArray, noise: FloatArray, columns: FloatArray
    ) -> None:
        p, n = columns.shape
        self._process = (code, rho, t)
        self._past, self._future = (Sweep(np.empty((n, p, 3)), np.empty((n, 6))) for _ in range(2))
        self.whitened, gains = columns.copy(), np.empty((n, 4))
        if not math.isfinite(whiten_markov(code, rho, t, noise, self.whitened, self._past, gains)):
            raise ConvergenceError("The covariance matrix is singular; allow a larger sigma.")
        self._one_step = self.whitened[-1] * gains[:, 3]
        self._left_out = _sweep_back(code, rho, t, self.whitened, gains, self._future)

    def at(self, query: Query) -> tuple[FloatArray, FloatArray]:
        sweeps = (self._past, self._future)
        return _condition(*self._process, *sweeps, query.times, query.before, query.seen)

    def one_step_errors(self) -> FloatArray:
        return self._one_step

    def leave_one_out_errors(self) -> FloatArray:
        return self._left_out

"""One discounted multinomial trend through the latest counts of one region, or of many together.

    p[r, t] = softmax(a[r] + b[r] t)
    a[r] ~ N(α, 1.2²)      α ~ N(0, 10²)
    b[r] ~ N(β, 0.08²)     β ~ Student's t on 2 degrees of freedom, wider for a newcomer
    the variance of a count is φ[r] μ (1 + 0.1² μ)

One region has no regional layer: a is α and b is β. The priors fix the softmax's free shift. The
fit is the posterior mode, by Fisher scoring. All constants are per step, which is usually a week.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from solvers.arrays import FloatArray
from solvers.surveillance.blocks import Inverse
from solvers.surveillance.outlook import Outlook, softmax

_REGIONAL_SD = np.array([[1.2], [0.08]])
_LEVEL_SD = 10.0
_SLOPE_SCALE, _NEWCOMER_SCALE, _NEWCOMER_SLOPE = 0.2, 0.5, 0.2
_NEW_STEPS = 5  # a newcomer is a part that was much rarer before this many last steps
_PART_NOISE = 0.1  # however large a sample is, a share varies by this fraction of itself
_STRAY = 1e-5  # a sample of a part that is rarer than this is probably misdated

# A step is forgotten with age, but only as fast as newer samples replace it.
_MEMORY_ALONE, _MEMORY_POOLED, _MEMORY_SAMPLES = 2.0, 1.7, 1000.0
_INFORMATIVE = 30  # the data end where this many samples are still to come

_FIRST_DISPERSION, _DISPERSION_CELLS = 1.5, 3.0  # φ's prior guess, and what that is worth
_FREE_SHARE = 0.65  # of the residuals' degrees of freedom, which the fit leaves
_DISPERSION_AT, _WARM_UP, _MOST_ITERATIONS = (5, 8), 3, 20
_LONGEST_MOVE, _SETTLED = 3.0, 0.1  # in log odds, over four steps


@dataclass(frozen=True, slots=True, eq=False)
class _Data:
    k: FloatArray  # (R, steps, d) 0 where not reported
    hidden: FloatArray  # (R, steps, d) added to the log rates: very low where not reported
    N: FloatArray  # (R, steps, 1)
    x: FloatArray  # (R, steps, 2) 1 and t
    omega: FloatArray  # (R, steps, 1) the discount


def fit_outlook(counts: FloatArray, times: FloatArray) -> Outlook:
    """Fit the trend.

    Parameters
    ----------
    counts : (R, steps, d) NaN where a part is not reported. Each of the d ≥ 2 parts is counted
        somewhere. Empty steps and regions weigh nothing.
    times : (R, steps) the mean time of each step's samples; 0 is now.
    """
    data = _arrange(counts, times)
    regions, _, d = counts.shape
    novelty = _novelty(data.k.sum(axis=0))
    centre = np.stack([np.zeros(d), _NEWCOMER_SLOPE * novelty])
    scale = _SLOPE_SCALE + (_NEWCOMER_SCALE - _SLOPE_SCALE) * novelty
    theta = _start(data)
    mean, phi = theta.mean(axis=0), np.full((regions, 1, 1), _FIRST_DISPERSION)
    for iteration in range(1, _MOST_ITERATIONS + 1):
        p = softmax(data.x @ theta + data.hidden)
        if iteration in _DISPERSION_AT:
            phi = _dispersion(data, p, phi)
        w, score = _working_values(data, p, phi)
        # The t prior is not convex, so a normal one leads the way.
        slope = 3 / (2 * scale**2 + (mean - centre)[1] ** 2)
        P0 = np.stack([np.full(d, _LEVEL_SD**-2), slope if iteration > _WARM_UP else np.full(d, 4)])
        if regions == 1:
            A, root = Inverse.of(data.x, w, P0), None
            move = A @ (score - P0 * (theta - centre))
            mean_move = move[0]
        else:
            P = np.broadcast_to(_REGIONAL_SD**-2, (2, d))
            A = Inverse.of(data.x, w, P)
            own = A @ (score - P * (theta - mean))
            root = _pool_factor(A, P, P0)
            pull = P * (theta - mean + own).sum(axis=0) - P0 * (mean - centre)
            mean_move = scipy.linalg.cho_solve(root, pull.ravel(), check_finite=False).reshape(2, d)
            move = own + A @ np.broadcast_to(P * mean_move, theta.shape)
        size = float((np.abs(move).max(axis=2) @ [1, 4]).max())
        shrink = _LONGEST_MOVE / max(size, _LONGEST_MOVE)
        theta, mean = theta + shrink * move, mean + shrink * mean_move
        if iteration > max(_DISPERSION_AT) and size < _SETTLED:
            break
    S = None if root is None else scipy.linalg.cho_solve(root, np.eye(2 * d), check_finite=False)
    regional = np.repeat(_REGIONAL_SD**-2, d)
    return Outlook(theta, mean, A, S, regional, phi.ravel(), _lag(data))


def _arrange(counts: FloatArray, times: FloatArray) -> _Data:
    k, steps = np.nan_to_num(counts), np.arange(counts.shape[1])
    N = k.sum(axis=2, keepdims=True)
    latest = np.where(N[..., 0] > 0, steps, 0).max(axis=1, keepdims=True)
    age = np.maximum(latest - steps, 0) / (_MEMORY_ALONE if len(k) == 1 else _MEMORY_POOLED)
    later = N.sum() - np.cumsum(N.sum(axis=(0, 2)))
    omega = np.exp(-np.minimum(age, later / _MEMORY_SAMPLES))[..., np.newaxis]
    x = np.stack([np.ones_like(times), times], axis=-1)
    return _Data(k, np.where(np.isnan(counts), -1e3, 0.0), N, x, omega)


def _novelty(k: FloatArray) -> FloatArray:
    """(d,) From 0, if a part's earlier share is a quarter of its latest or more, towards 1."""
    earlier, latest = k[:-_NEW_STEPS].sum(axis=0), k[-_NEW_STEPS:].sum(axis=0)
    if_steady = latest * earlier.sum() / max(latest.sum(), 1)
    return np.clip(1 - (earlier + 0.5) / (if_steady / 4 + 0.5), 0, 1)


def _start(data: _Data) -> FloatArray:
    """(R, 2, d) Level shares, with one sample from the pool so that no region is empty."""
    sums = (data.omega * data.k).sum(axis=1)
    logs = np.log(sums + sums.sum(axis=0) / sums.sum() + 0.001)
    return np.stack([logs - logs.mean(axis=1, keepdims=True), np.zeros_like(logs)], axis=1)


def _working_values(data: _Data, p: FloatArray, phi: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The (R, steps, d) weights of the information, and the (R, 2, d) score."""
    mu = data.N * p
    c = data.omega / (phi * (1 + _PART_NOISE**2 * mu))
    # The floor for strays is on the counts. In μ it would make the scoring cycle without end.
    w, u = c * mu, c * (data.k * p / (p + _STRAY) - mu)
    u -= w * u.sum(axis=2, keepdims=True) / np.maximum(w.sum(axis=2, keepdims=True), 1e-300)
    return w, data.x.mT @ u


def _dispersion(data: _Data, p: FloatArray, phi: FloatArray) -> FloatArray:
    """Each region's φ, from capped Pearson residuals of the cells that can show any."""
    mu = data.N * p
    binomial = mu * (1 - p)
    weights = data.omega * (binomial > 1)
    squares = (data.k - mu) ** 2 / np.maximum(binomial * (1 + _PART_NOISE**2 * mu), 1)
    total = (weights * np.minimum(squares, 25 * phi)).sum(axis=(1, 2), keepdims=True)
    cells = _FREE_SHARE * weights.sum(axis=(1, 2), keepdims=True)
    return np.maximum(
        (total + _FIRST_DISPERSION * _DISPERSION_CELLS) / (cells + _DISPERSION_CELLS), 1
    )


def _pool_factor(A: Inverse, P: FloatArray, P0: FloatArray) -> tuple[FloatArray, bool]:
    """The Cholesky factor of the information on (α, β):  P₀ + R P − P (Σ_r A[r]) P."""
    matrix = A.total()
    matrix *= -P.reshape(-1, 1)
    matrix *= P.ravel()
    matrix[np.diag_indices_from(matrix)] += (P0 + len(A.V) * P).ravel()
    # It is symmetric, and its transpose is in the order that LAPACK need not copy.
    return scipy.linalg.cho_factor(matrix.T, lower=True, overwrite_a=True, check_finite=False)


def _lag(data: _Data) -> float:
    """How many steps before now the data end, for every practical purpose."""
    from_the_end = np.cumsum(data.N.sum(axis=(0, 2))[::-1])
    return float(np.argmax(from_the_end >= min(_INFORMATIVE, from_the_end[-1] / 10)))

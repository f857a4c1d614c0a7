"""The filter and smoother for  z = constant + Matérn 5/2 trend + short-lived noise + weekday + e.

The state holds these in that order: one number, three, one and, for daily data, seven. All parts
but the constant are stationary, so the filter keeps the covariance less its stationary value,
which then moves on as A D A' with nothing added.
"""

from typing import NamedTuple

import numpy as np

from solvers.arrays import FloatArray, IntArray
from solvers.compiled import inline_kernel, vector_kernel

LENGTH, SLOPE_SD, SIGMA, TAU = range(4)  # the entries of a model
_SHORT, _FIRST_DAY = 4, 5
_CONSTANT_VARIANCE, _WEEKDAY_VARIANCE, _WEEKDAY_MEMORY = 100.0, 0.05, 120.0

WEEKLY_DRIFT = 2 * _WEEKDAY_VARIANCE * 7 / _WEEKDAY_MEMORY  # the variance that a week adds to one


class Observed(NamedTuple):
    t: FloatArray  # (n,) ascending, in steps
    z: FloatArray  # (n,) centred logs; NaN where the trend is only wanted
    sampling: FloatArray  # (n,) the variance that z has from sampling alone
    weights: FloatArray  # (n,) divide all of a row's white variance
    days: IntArray  # (n,) weekdays from 0, or all −1
    memory: float  # of the short-lived noise, in steps


class Smoothed(NamedTuple):
    mean: FloatArray  # (n, 3) level, slope and curvature
    covariance: FloatArray  # (n, 3, 3)
    noise: FloatArray  # (n,) the estimate of e
    weekdays: FloatArray  # (7,) or empty; the effects at the end


@inline_kernel
def _rate(model: FloatArray) -> float:
    return np.sqrt(5.0) / model[LENGTH]


@vector_kernel
def _stationary(model: FloatArray, size: int) -> FloatArray:
    P, slope, rate = np.zeros((size, size)), model[SLOPE_SD] ** 2, _rate(model)
    P[0, 0], P[_SHORT, _SHORT] = _CONSTANT_VARIANCE, model[TAU] ** 2
    P[1, 1], P[2, 2], P[3, 3] = 3 * slope / rate**2, slope, 3 * slope * rate**2
    P[1, 3] = P[3, 1] = -slope
    for i in range(_FIRST_DAY, size):
        P[i, i] = _WEEKDAY_VARIANCE
    return P


@vector_kernel
def _transition(rate: float, gap: float, memory: float, A: FloatArray, decay: FloatArray) -> None:
    """Fill the trend's (3, 3) block, and the factors of the other states."""
    u, fade = rate * gap, np.exp(-rate * gap)
    A[0, 0], A[0, 1], A[0, 2] = 1 + u + u * u / 2, gap * (1 + u), gap * gap / 2
    A[1, 0], A[1, 1], A[1, 2] = -rate * u * u / 2, 1 + u - u * u, gap * (1 - u / 2)
    A[2, 0], A[2, 1] = rate**2 * u * (u / 2 - 1), rate * u * (u - 3)
    A[2, 2] = 1 - 2 * u + u * u / 2
    A *= fade
    decay[:] = np.exp(-gap / _WEEKDAY_MEMORY)
    decay[:_SHORT], decay[_SHORT] = 1.0, np.exp(-gap / memory)


@inline_kernel
def _turn(A: FloatArray, a: float, b: float, c: float) -> tuple[float, float, float]:
    return (
        A[0, 0] * a + A[0, 1] * b + A[0, 2] * c,
        A[1, 0] * a + A[1, 1] * b + A[1, 2] * c,
        A[2, 0] * a + A[2, 1] * b + A[2, 2] * c,
    )


@inline_kernel
def _move(A: FloatArray, decay: FloatArray, v: FloatArray, M: FloatArray) -> None:
    """v becomes T v, and M becomes T M T'."""
    size = len(v)
    v[1], v[2], v[3] = _turn(A, v[1], v[2], v[3])
    for j in range(size):
        M[1, j], M[2, j], M[3, j] = _turn(A, M[1, j], M[2, j], M[3, j])
    for i in range(size):
        v[i] *= decay[i]
        M[i, 1], M[i, 2], M[i, 3] = _turn(A, M[i, 1], M[i, 2], M[i, 3])
        for j in range(size):
            M[i, j] *= decay[i] * decay[j]


@inline_kernel
def _seen(v: FloatArray, day: int) -> float:
    """The part of a state that an observation holds."""
    return v[0] + v[1] + v[_SHORT] + (v[_FIRST_DAY + day] if day >= 0 else 0.0)


@inline_kernel
def _trend(v: FloatArray, derivative: int) -> float:
    """The level includes the mean of the weekdays."""
    value = v[1 + derivative]
    if derivative == 0:
        value += v[0]
        for i in range(_FIRST_DAY, len(v)):
            value += v[i] / 7
    return value


@vector_kernel
def _filter(data: Observed, model: FloatArray, kept: FloatArray) -> tuple[float, FloatArray]:
    """The log likelihood, and the last state.

    Unless it is empty, `kept` gets (n, 6, size) for the smoother: the predicted state's covariance
    with the trend, that state, the gain, and the innovation over its variance beside one over it.
    """
    size = _FIRST_DAY + 7 * (data.days[0] >= 0)
    steady, D, state = _stationary(model, size), np.zeros((size, size)), np.zeros(size)
    A, decay, pull, gap, total = np.empty((3, 3)), np.empty(size), np.empty(size), -1.0, 0.0
    for t in range(len(data.t)):
        if t:
            if data.t[t] - data.t[t - 1] != gap:
                gap = data.t[t] - data.t[t - 1]
                _transition(_rate(model), gap, data.memory, A, decay)
            _move(A, decay, state, D)
        for i in range(size * (len(kept) > 0)):
            kept[t, 3, i] = state[i]
            for k in range(3):
                kept[t, k, i] = _trend(D[i], k) + _trend(steady[i], k)
        if np.isnan(data.z[t]):
            continue
        day = data.days[t]
        for i in range(size):
            pull[i] = _seen(D[i], day) + _seen(steady[i], day)
        variance = _seen(pull, day) + (data.sampling[t] + model[SIGMA] ** 2) / data.weights[t]
        surprise = data.z[t] - _seen(state, day)
        total -= (np.log(2 * np.pi * variance) + surprise**2 / variance) / 2
        for i in range(size):
            gain = pull[i] / variance
            state[i] += gain * surprise
            for j in range(size):
                D[i, j] -= gain * pull[j]
            if len(kept):
                kept[t, 4, i] = gain
        if len(kept):
            kept[t, 5, 0], kept[t, 5, 1] = surprise / variance, 1 / variance
    return total, state


@vector_kernel
def log_likelihoods(data: Observed, models: FloatArray) -> FloatArray:
    found, nothing = np.empty(len(models)), np.empty((0, 0, 0))
    for index in range(len(models)):
        found[index] = _filter(data, models[index], nothing)[0]
    return found


@vector_kernel
def smooth(data: Observed, model: FloatArray) -> Smoothed:
    """By Bryson and Frazier's backward pass, which inverts nothing."""
    n, size = len(data.t), _FIRST_DAY + 7 * (data.days[0] >= 0)
    kept = np.zeros((n, 6, size))
    last = _filter(data, model, kept)[1]
    mean, covariance, noise = np.empty((n, 3)), np.empty((n, 3, 3)), np.zeros(n)
    r, N, A, decay = np.zeros(size), np.zeros((size, size)), np.empty((3, 3)), np.empty(size)
    h, work, gap = np.zeros(size), np.empty(size), -1.0
    for t in range(n - 1, -1, -1):
        if t < n - 1:
            if data.t[t + 1] - data.t[t] != gap:
                gap = data.t[t + 1] - data.t[t]
                _transition(_rate(model), gap, data.memory, A, decay)
            _move(A.T, decay, r, N)
        if not np.isnan(data.z[t]):
            h[_FIRST_DAY:] = 0.0
            h[0] = h[1] = h[_SHORT] = h[_FIRST_DAY + data.days[t]] = 1.0
            _multiply(N, kept[t, 4], work)
            u, spread = kept[t, 5, 0] - _dot(kept[t, 4], r), kept[t, 5, 1] + _dot(kept[t, 4], work)
            noise[t] = u * (data.sampling[t] + model[SIGMA] ** 2) / data.weights[t]
            for i in range(size):
                r[i] += h[i] * u
                for j in range(size):
                    N[i, j] += spread * h[i] * h[j] - h[i] * work[j] - work[i] * h[j]
        for k in range(3):
            mean[t, k] = _trend(kept[t, 3], k) + _dot(kept[t, k], r)
            _multiply(N, kept[t, k], work)
            for other in range(3):
                covariance[t, k, other] = _trend(kept[t, k], other) - _dot(kept[t, other], work)
    return Smoothed(mean, covariance, noise, last[_FIRST_DAY:])


@inline_kernel
def _dot(u: FloatArray, v: FloatArray) -> float:
    total = 0.0
    for i in range(len(u)):
        total += u[i] * v[i]
    return total


@inline_kernel
def _multiply(M: FloatArray, v: FloatArray, out: FloatArray) -> None:
    for i in range(len(v)):
        total = 0.0
        for j in range(len(v)):
            total += M[i, j] * v[j]
        out[i] = total

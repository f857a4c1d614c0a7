"""Projected BFGS on a box, compiled with the likelihood.

A likelihood takes microseconds, so a library optimiser would spend its time in Python.
"""

import math

import numpy as np

from solvers.arrays import BoolArray, FloatArray
from solvers.compiled import kernel
from solvers.trendiness.engines.vectors import dot, subtract
from solvers.trendiness.likelihood import value_and_gradient
from solvers.trendiness.problem import Problem

_MAX_ITERATIONS = 300
_MAX_STEP = 2.0  # in θ; longer steps jump out of the basin they started in


@kernel
def _direction(B: FloatArray, gradient: FloatArray, moving: BoolArray) -> FloatArray:
    """Solve Bd = gradient in the moving entries, by elimination; the others stay zero."""
    size = len(gradient)
    rows, d = B.copy(), np.zeros(size)
    for i in range(size):
        if moving[i]:
            d[i] = gradient[i]
    for i in range(size):
        for j in range(size):
            if i != j and moving[i] and moving[j]:
                factor = rows[j, i] / rows[i, i]
                subtract(rows[j], factor, rows[i])
                d[j] -= factor * d[i]
    for i in range(size):
        if moving[i]:
            d[i] /= rows[i, i]
    return d


@kernel
def _update(B: FloatArray, step: FloatArray, change: FloatArray) -> None:
    """The BFGS update of the negative Hessian, with Powell's damping to keep it positive."""
    size = len(step)
    expected = np.empty(size)
    for i in range(size):
        expected[i] = dot(B[i], step)
    assumed, found = dot(step, expected), dot(step, change)
    if found < 0.2 * assumed:
        share = 0.8 * assumed / (assumed - found)
        for i in range(size):
            change[i] = share * change[i] + (1 - share) * expected[i]
        found = 0.2 * assumed
    for i in range(size):
        for j in range(size):
            B[i, j] += change[i] * change[j] / found - expected[i] * expected[j] / assumed


@kernel
def climb(
    problem: Problem, theta: FloatArray, lower: FloatArray, upper: FloatArray, profiled: bool
) -> tuple[float, bool]:
    """Move θ to a local maximum in the box. Returns ℓ there, and whether the search had ended."""
    size, n = len(theta), len(problem.t)
    free, moving = np.empty(size, np.bool_), np.empty(size, np.bool_)
    for j in range(size):
        free[j] = lower[j] < upper[j]
    gradient, ahead, trial, step = np.zeros(size), np.zeros(size), np.zeros(size), np.zeros(size)
    value = value_and_gradient(problem, theta, profiled, free, -math.inf, gradient)
    B, fresh = np.zeros((size, size)), True
    for _ in range(_MAX_ITERATIONS):
        steepest = 0.0
        for j in range(size):
            room = upper[j] - theta[j] if gradient[j] > 0 else theta[j] - lower[j]
            moving[j] = room > 1e-9
            steepest = max(steepest, abs(gradient[j]) if moving[j] else 0.0)
        if not steepest > 1e-5 * math.sqrt(n):
            return value, True
        if fresh:
            for i in range(size):
                for j in range(size):
                    B[i, j] = max(steepest, 1.0) if i == j else 0.0
        d = _direction(B, gradient, moving)
        length, gain = min(1.0, _MAX_STEP / math.sqrt(dot(d, d))), 0.0
        for _ in range(12):
            for j in range(size):
                trial[j] = min(max(theta[j] + length * d[j], lower[j]), upper[j])
                step[j] = trial[j] - theta[j]
            floor = value + 1e-4 * max(dot(gradient, step), 0.0)
            reached = value_and_gradient(problem, trial, profiled, free, floor, ahead)
            if reached > floor:
                gain = reached - value
                break
            length *= 0.3
        if gain > 0:
            for j in range(size):
                gradient[j] = gradient[j] - ahead[j] if moving[j] else 0.0
            _update(B, step, gradient)
            value += gain
            for j in range(size):
                theta[j], gradient[j] = trial[j], ahead[j]
        # A stall may be the fault of B, so only one from a fresh start ends the search.
        stalled = gain < 1e-11 * n
        if stalled and fresh:
            return value, True
        fresh = stalled
    return value, False

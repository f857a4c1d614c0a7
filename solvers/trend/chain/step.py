"""One Newton step that keeps every multiplier non-negative."""

import numpy as np

from solvers.arrays import BoolArray, FloatArray
from solvers.compiled import vector_kernel
from solvers.trend.chain.band import band_of, solve_in_band
from solvers.trend.chain.hessian import Hessian, add_product
from solvers.trend.chain.riccati import solve_by_recursion


@vector_kernel
def bounded_step(
    hessian: Hessian, g: FloatArray, mu: FloatArray, window: int, damping: float, max_solves: int
) -> tuple[FloatArray, bool]:
    """A new μ + d ≥ 0 that lowers  gᵀd + ½ dᵀHd,  and whether `max_solves` were enough.

    Clipping a Newton step would not do: neighbouring knots are nearly interchangeable, and the
    step trades huge amounts between them. Lawson and Hanson's rule is to walk until one multiplier
    reaches 0, fix it and solve again, at one solve a knot. Here every neighbourhood of `window`
    knots walks on its own, so a few solves serve any number of knots.
    """
    s = len(mu)
    band = band_of(hessian)
    free, new, d = np.empty(s, np.bool_), np.empty(s), np.empty(s)
    for j in range(s):
        free[j], new[j], d[j] = mu[j] > 0 or g[j] < 0, mu[j], -g[j]
    fixed = np.zeros(s)
    for _ in range(max_solves):
        if band.size:
            solve_in_band(band, damping, free, d)
        else:
            solve_by_recursion(hessian, damping, free, d)
        for j in range(s):
            d[j] = mu[j] + d[j] if free[j] else 0.0
        if move_towards(new, d, free, window):
            return new, True
        for j in range(s):
            fixed[j], d[j] = 0.0 if free[j] else mu[j], -g[j]
        add_product(hessian, fixed, d)
    return new, False


@vector_kernel
def move_towards(mu: FloatArray, goal: FloatArray, free: BoolArray, window: int) -> bool:
    """Move μ towards the goal, fixing the first knot to reach 0 in each window. True on arrival."""
    s = len(mu)
    allowed, shared = np.empty(s), np.empty(s)
    for j in range(s):
        allowed[j], shared[j] = mu[j] / (mu[j] - goal[j]) if goal[j] < 0 else np.inf, 1.0
    arrived = True
    for j in range(s):
        if allowed[j] <= 1:
            arrived = False
            for i in range(max(j - window, 0), min(j + window + 1, s)):
                shared[i] = min(shared[i], allowed[j])
    for j in range(s):
        if allowed[j] <= shared[j]:
            mu[j], free[j] = 0.0, False
        else:
            mu[j] = max((1 - shared[j]) * mu[j] + shared[j] * goal[j], 0.0)
    return arrived

"""The Newton system of a chain, as an optimal control problem (Rao, Wright and Rawlings 1998).

The state at row i is its divided differences of orders k, …, 0, the last being B_i itself, and the
control is the jump Z_i in the highest. A Riccati recursion costs the same as a banded Cholesky
factor of H + DᵀΘD, but it never adds H to Θ, so it stays exact as Θ → ∞ between the knots.
Each difference takes a block of `pad` entries: p rounded up to whole lanes.
"""

import numpy as np

from solvers.arrays import FloatArray
from solvers.compiled import vector_kernel
from solvers.trend.general.linear.dense import (
    factor_panel,
    substitute_back,
    substitute_forward,
    subtract_products,
)
from solvers.trend.general.linear.system import Curvature, check_size
from solvers.trend.lanes import (
    LANES,
    aligned_zeros,
    load_full,
    padded,
    spread,
    store_full,
    zeros,
)


class ChainSystem:
    """A `System` in O(n k² p³) time and O(n k p²) memory."""

    def __init__(self, x: FloatArray, order: int, p: int) -> None:
        n, pad = len(x), padded(p)
        size = (order + 1) * pad
        self.n_jumps, self._p = n - order - 1, p
        # Moving on one row adds spacings[i, b] times block b of the state to block b + 1.
        self._spacings = np.zeros((n, order))
        for block in range(order):
            span = order - block
            self._spacings[:-span, block] = (x[span:] - x[:-span]) / span
        rows = self.n_jumps * (pad if p > LANES else p)
        check_size(rows * (pad + size))
        self._panels = aligned_zeros(rows, pad + size)
        self._first = aligned_zeros(size, size)

    def softness(self, H: Curvature) -> float:
        return 0.0

    def factor(self, H: Curvature, gauge: float, theta: Curvature) -> None:
        curvatures = H.diagonal, H.rank_one, gauge, theta.diagonal, theta.rank_one
        _factor(*curvatures, self._spacings, self._panels, self._first)

    def solve(self, F: FloatArray, V: FloatArray) -> tuple[FloatArray, FloatArray]:
        B, Z = np.empty_like(F), np.empty_like(V)
        state, work = aligned_zeros(1, len(self._first)), aligned_zeros(1, self._panels.shape[1])
        _solve(F, V, self._spacings, self._panels, self._first, state, work, B, Z)
        return B, Z

    def pivots(self) -> FloatArray:
        p = self._p
        panels = self._panels.reshape(self.n_jumps, -1, self._panels.shape[1])
        first = self._first.diagonal().reshape(-1, padded(p))
        return np.append(panels.diagonal(axis1=1, axis2=2)[:, :p], first[:, :p]) ** -2


@vector_kernel
def _mirror(P: FloatArray, start: int, stop: int, left: int) -> None:
    """Fill rows `start:stop` of the lower triangle, from column `left` on."""
    for r in range(np.uint64(start), np.uint64(stop)):
        for c in range(np.uint64(left), r):
            P[r, c] = P[c, r]


@vector_kernel
def _factor(
    a: FloatArray,
    b: FloatArray,
    gauge: float,
    theta_a: FloatArray,
    theta_b: FloatArray,
    spacings: FloatArray,
    panels: FloatArray,
    P: FloatArray,
) -> None:
    """From the last row to the first, carry the Hessian P of the cost still to come."""
    n, p = a.shape
    size, order = len(P), spacings.shape[1]
    pad = size // (order + 1)
    value = size - pad
    height = pad if p > LANES else p
    vectors = np.zeros((2, pad))  # a rank-one factor, and ones
    for c in range(p):
        vectors[1, c] = 1.0
    for r in range(size):
        for c in range(0, size, LANES):
            store_full(P, (r, c), zeros())

    for i in range(n - 1, -1, -1):
        if i < len(theta_a):
            # Minimise over the jump: the panel is [Θ + P₀₀ | P₀·].
            top = i * height
            _mirror(P, 0, p, 0)
            for c in range(p):
                vectors[0, c] = theta_b[i, c]
            for r in range(p):
                for c in range(0, pad, LANES):
                    S = load_full(P, (r, c)) - spread(vectors, (0, r)) * load_full(vectors, (0, c))
                    store_full(panels, (top + r, c), S)
                for c in range(0, size, LANES):
                    store_full(panels, (top + r, pad + c), load_full(P, (r, c)))
            for r in range(p):
                panels[top + r, r] += theta_a[i, r]
            factor_panel(panels, top, p, pad + size)
            for r in range(0, size, LANES):
                subtract_products(P, r, r, panels, top, top + p, pad + r, pad + size)

        # P ← AᵀPA. Only the upper triangle of P is kept up to date.
        for block in range(order):
            h = spacings[i, block]
            here, below = block * pad, (block + 1) * pad
            _mirror(P, below, below + p, here)
            for r in range(here, here + p):
                for c in range(here, size, LANES):
                    store_full(P, (r, c), load_full(P, (r, c)) + h * load_full(P, (r + pad, c)))
            for r in range(below):
                for c in range(here, below, LANES):
                    store_full(P, (r, c), load_full(P, (r, c)) + h * load_full(P, (r, c + pad)))

        for c in range(p):
            vectors[0, c] = b[i, c]
        for r in range(p):
            for c in range(0, pad, LANES):
                entry = load_full(P, (value + r, value + c))
                entry -= spread(vectors, (0, r)) * load_full(vectors, (0, c))
                entry += gauge * load_full(vectors, (1, c))
                store_full(P, (value + r, value + c), entry)
        for r in range(p):
            P[value + r, value + r] += a[i, r]
    factor_panel(P, 0, size, size)


@vector_kernel
def _solve(
    F: FloatArray,
    V: FloatArray,
    spacings: FloatArray,
    panels: FloatArray,
    first: FloatArray,
    state: FloatArray,
    work: FloatArray,
    B: FloatArray,
    Z: FloatArray,
) -> None:
    """Carry the descent direction of the cost to come backwards, then the state forwards."""
    n, p = F.shape
    size, order = len(first), spacings.shape[1]
    pad = size // (order + 1)
    value = size - pad
    height = pad if p > LANES else p

    for i in range(n - 1, -1, -1):
        if i < len(V):
            for c in range(0, size, LANES):
                store_full(work, (0, pad + c), load_full(state, (0, c)))
            for c in range(p):
                work[0, c] = state[0, c] - V[i, c]
            substitute_forward(panels, i * height, p, pad + size, work)
            for c in range(p):
                Z[i, c] = work[0, c]
            for c in range(0, size, LANES):
                store_full(state, (0, c), load_full(work, (0, pad + c)))
        for block in range(order):
            h = spacings[i, block]
            for c in range(block * pad, (block + 1) * pad, LANES):
                moved = load_full(state, (0, c)) + h * load_full(state, (0, c + pad))
                store_full(state, (0, c), moved)
        for c in range(p):
            state[0, value + c] -= F[i, c]

    substitute_forward(first, 0, size, size, state)
    substitute_back(first, 0, size, size, state)

    for i in range(n):
        for c in range(p):
            B[i, c] = state[0, value + c]
        for block in range(order - 1, -1, -1):
            h = spacings[i, block]
            for c in range(block * pad, (block + 1) * pad, LANES):
                moved = load_full(state, (0, c + pad)) + h * load_full(state, (0, c))
                store_full(state, (0, c + pad), moved)
        if i < len(V):
            for c in range(p):
                work[0, c] = Z[i, c]
            for c in range(0, size, LANES):
                store_full(work, (0, pad + c), load_full(state, (0, c)))
            substitute_back(panels, i * height, p, pad + size, work)
            for c in range(p):
                Z[i, c] = work[0, c]
                state[0, c] += work[0, c]

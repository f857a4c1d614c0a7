"""The Newton system of a chain with many parts of a whole, solved in its dual W = V + Θ Z.

H_i is diag(a_i) with a free offset for the row, and Θ_j⁻¹ is s_j I + c_j c_jᵀ. So the parts meet
only in two numbers for each of the m rows of D: ξ_j = c_j·(W_j − V_j), and the offsets' jump η_j.

    M_l W_l + c_l ξ + η = s V_l − D (F_l / a_l)
    M_l = D diag(1 / a_l) Dᵀ + diag(s),        Σ_l W_l = 0

That is p banded factors and one dense factor of order 2m, in place of n blocks of p × p. The M_l
can be ill-conditioned, so the caller needs the Riccati recursion to fall back on.
"""

import numpy as np
from scipy.linalg import lapack

from solvers.arrays import FloatArray
from solvers.compiled import inline_kernel, vector_kernel
from solvers.trend.general.linear.system import Curvature
from solvers.trend.operators import chain_difference, chain_polynomials


class ManyPartsSystem:
    """A `System` for a relative loss that sees every cell, in O(n² (p + n)) time."""

    def __init__(self, x: FloatArray, order: int) -> None:
        self._x, self._order = x, order
        self._D = chain_difference(x, order)
        self._Dt = self._D.T.tocsr()
        self.n_jumps = self._D.shape[0]
        self._polynomials = chain_polynomials(x, order)

    def softness(self, H: Curvature) -> float:
        return 0.0

    def factor(self, H: Curvature, gauge: float, theta: Curvature) -> None:
        self._H, self._s, b = H, 1 / theta.diagonal[:, :1], theta.rank_one
        left = 1 - self._s * np.einsum("jl,jl->j", b, b)[:, np.newaxis]
        self._c = b * (self._s / np.sqrt(np.maximum(left, 1e-16)))
        self._variance = 1 / H.diagonal
        rows_of_D = self._D.data.reshape(self.n_jumps, -1)
        self._bands = _factor_bands(rows_of_D, self._variance, self._s.ravel())
        self._schur = lapack.dpotrf(_schur(self._bands, self._c).T, lower=1, overwrite_a=1)[0]
        P = self._polynomials
        pairs = (P[:, :, np.newaxis] * P[:, np.newaxis]).reshape(len(P), -1)
        self._grams = (H.diagonal.T @ pairs).reshape(-1, P.shape[1], P.shape[1])

    def solve(self, F: FloatArray, V: FloatArray) -> tuple[FloatArray, FloatArray]:
        B, Z, W = self._solve_once(F, V)
        dB, dZ, _ = self._solve_once(self._H.times(B) + F + self._Dt @ W, np.zeros_like(V))
        return B + dB, Z + dZ

    def _solve_once(self, F: FloatArray, V: FloatArray) -> tuple[FloatArray, ...]:
        c, m = self._c, self.n_jumps
        right = self._s * V - self._D @ (F * self._variance)
        free = _solve_bands(self._bands, right)
        sums = np.append(np.einsum("jl,jl->j", c, free - V), np.einsum("jl->j", free))
        xi, eta = lapack.dpotrs(self._schur, sums, lower=1)[0].reshape(2, m, 1)
        W = _solve_bands(self._bands, right - c * xi - eta)
        Z = self._s * (W - V) + c * xi
        # The certificate takes Z for D B, so B is summed up from Z. The dual gives its polynomial.
        B = _sum_up(self._x, self._order, Z + eta)
        misfit = (F + self._Dt @ W + self._H.diagonal * B).T @ self._polynomials
        B -= self._polynomials @ np.linalg.solve(self._grams, misfit[..., np.newaxis])[..., 0].T
        return B - B.mean(axis=1, keepdims=True), Z - Z.mean(axis=1, keepdims=True), W


@vector_kernel
def _factor_bands(D: FloatArray, variance: FloatArray, s: FloatArray) -> FloatArray:
    """(m, width, p) Each M_l = L diag(d) Lᵀ, as 1 / d_j and then L[j + 1, j], L[j + 2, j], …"""
    (m, width), p = D.shape, variance.shape[1]
    bands = np.zeros((m, width, p))
    for j in range(m):
        for below in range(min(width, m - j)):
            for k in range(below, width):
                product = D[j, k] * D[j + below, k - below]
                for part in range(p):
                    bands[j, below, part] += product * variance[j + k, part]
    for j in range(m):
        for part in range(p):
            bands[j, 0, part] = 1 / (bands[j, 0, part] + s[j])
        for first in range(1, min(width, m - j)):
            for second in range(first, width):
                target, one, other = (
                    bands[j + first, second - first],
                    bands[j, first],
                    bands[j, second],
                )
                for part in range(p):
                    target[part] -= one[part] * other[part] * bands[j, 0, part]
            for part in range(p):
                bands[j, first, part] *= bands[j, 0, part]
    return bands


@vector_kernel
def _solve_bands(bands: FloatArray, right: FloatArray) -> FloatArray:
    (m, width, p), X = bands.shape, right.copy()
    for j in range(m):
        for below in range(1, min(width, m - j)):
            _subtract(X[j + below], bands[j, below], X[j])
    for j in range(m - 1, -1, -1):
        for part in range(p):
            X[j, part] *= bands[j, 0, part]
        for below in range(1, min(width, m - j)):
            _subtract(X[j], bands[j, below], X[j + below])
    return X


@inline_kernel
def _subtract(target: FloatArray, one: FloatArray, other: FloatArray) -> None:
    for part in range(len(target)):
        target[part] -= one[part] * other[part]


@vector_kernel
def _schur(bands: FloatArray, c: FloatArray) -> FloatArray:
    """The upper triangle of  diag(I, 0) + Σ_l [c_l, 1]ᵀ M_l⁻¹ [c_l, 1],  for (ξ, η).

    Each row of the inverses follows from the few below it (Takahashi's recurrence).
    """
    m, width, p = bands.shape
    S, rows = np.zeros((2 * m, 2 * m)), np.zeros((width, m, p))
    for j in range(m - 1, -1, -1):
        row = rows[j % width]
        for i in range(m - 1, j - 1, -1):
            for part in range(p):
                row[i, part] = bands[j, 0, part] if i == j else 0.0
            for below in range(1, min(width, m - j)):
                known = rows[min(j + below, i) % width, max(j + below, i)]
                _subtract(row[i], bands[j, below], known)
            both = first = second = neither = 0.0
            for part in range(p):
                entry = row[i, part]
                both += c[j, part] * entry * c[i, part]
                first += c[j, part] * entry
                second += entry * c[i, part]
                neither += entry
            S[j, i], S[m + j, m + i] = both + (i == j), neither
            S[j, m + i], S[i, m + j] = first, second
    return S


@vector_kernel
def _sum_up(x: FloatArray, order: int, Z: FloatArray) -> FloatArray:
    """A B with D B = Z."""
    n, p = len(x), Z.shape[1]
    B = np.zeros((n, p))
    for j in range(len(Z)):
        for part in range(p):
            B[j + order + 1, part] = Z[j, part]
    for k in range(order, -1, -1):
        for i in range(k + 1, n):
            step = 1.0 if k == order else (x[i] - x[i - k - 1]) / (k + 1)
            for part in range(p):
                B[i, part] = B[i - 1, part] + step * B[i, part]
    return B

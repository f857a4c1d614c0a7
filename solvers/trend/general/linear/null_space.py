"""The Newton system of a fit with no knots: a polynomial, or a constant on each component."""

import numpy as np
from scipy import sparse

from solvers.arrays import FloatArray, IntArray
from solvers.trend.general.linear.system import Curvature, check_size


class NullSpace:
    """A `System` whose D has no rows, on  B_i = basis[i] · C[group[i]]  with C (g, q, p)."""

    n_jumps = 0

    def __init__(self, basis: FloatArray, groups: IntArray) -> None:
        n, self._q = basis.shape
        self.groups = groups
        self._basis = basis
        self._members = sparse.csr_array((np.ones(n), (groups, np.arange(n))))

    def softness(self, H: Curvature) -> float:
        return 0.0

    def factor(self, H: Curvature, gauge: float, theta: Curvature | None = None) -> None:
        gram = self._gram(H, gauge)
        diagonal = np.einsum("gii->gi", gram)
        diagonal *= 1 + 1e-14  # no pivot is then exactly zero
        self._matrices = gram

    def solve(self, F: FloatArray, V: FloatArray | None = None) -> tuple[FloatArray, FloatArray]:
        p = F.shape[1]
        moments = self._members @ self._expand(F)
        C = np.linalg.solve(self._matrices, -moments[:, :, np.newaxis]).reshape(-1, self._q, p)
        return np.einsum("iq,iqp->ip", self._basis, C[self.groups]), np.empty((0, p))

    def loose_cell(self, H: Curvature, gauge: float) -> tuple[int, int] | None:
        """A row and a column whose value H leaves undetermined, if there is one."""
        values, vectors = np.linalg.eigh(self._gram(H, gauge))
        loose = np.flatnonzero(values[:, 0] <= 1e-14 * values[:, -1])
        if not loose.size:
            return None
        column = np.argmax(np.abs(vectors[loose[0], :, 0])) % H.diagonal.shape[1]
        return int(np.argmax(self.groups == loose[0])), int(column)

    def _expand(self, rows: FloatArray) -> FloatArray:
        """basis[i] ⊗ rows[i], (n, q·p)."""
        return (self._basis[:, :, np.newaxis] * rows[:, np.newaxis]).reshape(len(rows), -1)

    def _gram(self, H: Curvature, gauge: float) -> FloatArray:
        """The Hessian in C, one (q·p, q·p) matrix a group."""
        (n, p), q, count = H.diagonal.shape, self._q, self._members.shape[0]
        check_size(count * (q * p) ** 2)
        pairs = (self._basis[:, :, np.newaxis] * self._basis[:, np.newaxis]).reshape(n, -1)
        gram = np.empty((count, q, p, q, p))
        gram[:] = gauge * (self._members @ pairs).reshape(count, q, 1, q, 1)
        weighted = self._expand(self._expand(H.diagonal))
        np.einsum("gapbp->gabp", gram)[:] += (self._members @ weighted).reshape(count, q, q, p)
        gram = gram.reshape(count, q * p, q * p)
        if H.rank_one.any():
            b, starts = self._expand(H.rank_one)[self._members.indices], self._members.indptr
            for group, rows in enumerate(np.split(b, starts[1:-1])):
                gram[group] -= rows.T @ rows
        return gram

"""Inverting the information of a multinomial trend, in time linear in the number of parts.

A region's parameters are a (2, d) array: a level and a slope for each part. Their information is
a 2 × 2 block for each part, less one term of rank 1 for each step. So its inverse is blocks plus
a term of that low rank (Woodbury's identity). Every array leads with an axis over the regions.
"""

from dataclasses import dataclass

import numpy as np

from solvers.arrays import FloatArray


@dataclass(frozen=True, slots=True, eq=False)
class Inverse:
    """A = blocks + V Vᵀ for each region."""

    blocks: FloatArray  # (R, 2, 2, d)
    V: FloatArray  # (R, steps, 2, d)

    @classmethod
    def of(cls, x: FloatArray, w: FloatArray, prior: FloatArray) -> "Inverse":
        """(diag prior + Σ_steps x xᵀ ⊗ (diag w − w wᵀ / Σ w))⁻¹, for (R, steps, 2) x."""
        regions, steps, d = w.shape
        products = (x[..., :, np.newaxis] * x[..., np.newaxis, :]).reshape(regions, steps, 4)
        a, b, _, c = np.moveaxis(products.mT @ w, 1, 0)
        a, c = a + prior[0], c + prior[1]
        blocks = np.stack([c, -b, -b, a], axis=1) / (a * c - b * b)[:, np.newaxis]
        u = w / np.sqrt(np.maximum(w.sum(axis=2, keepdims=True), 1e-300))
        U = (x[..., np.newaxis] * u[:, :, np.newaxis]).reshape(regions, steps, -1)
        solved = (x @ blocks.reshape(regions, 2, -1)) * np.tile(u, 2)
        root = np.linalg.cholesky(np.eye(steps) - solved @ U.mT)
        V = np.linalg.inv(root) @ solved
        return cls(blocks.reshape(regions, 2, 2, d), V.reshape(regions, steps, 2, d))

    def __matmul__(self, y: FloatArray) -> FloatArray:
        """A y for (R, 2, d) y."""
        V = self.V.reshape(*self.V.shape[:2], -1)
        low_rank = np.vecmat(np.matvec(V, y.reshape(len(y), -1)), V).reshape(y.shape)
        return (self.blocks * y[:, np.newaxis]).sum(axis=2) + low_rank

    def total(self) -> FloatArray:
        """Σ_r A[r], as a dense (2d, 2d) matrix."""
        d = self.V.shape[-1]
        V = self.V.reshape(-1, 2 * d)
        dense, part = V.T @ V, np.arange(d)
        dense.reshape(2, d, 2, d)[:, part, :, part] += np.moveaxis(self.blocks.sum(axis=0), 2, 0)
        return dense

    def diagonal(self, Q: FloatArray | None = None) -> FloatArray:
        """The (R, 2, 2, d) block of each part in A, or in A + A Q A for a (2d, 2d) Q."""
        own = self.blocks + _outer(self.V, self.V)
        if Q is None:
            return own
        regions, steps, _, d = self.V.shape
        V = self.V.reshape(regions, steps, -1)
        QV = (V.reshape(-1, 2 * d) @ Q).reshape(V.shape)
        Q_blocks = np.einsum("ivjv->ijv", Q.reshape(2, d, 2, d))
        cross = np.einsum("rikv,rkjv->rijv", self.blocks, _outer(QV.reshape(self.V.shape), self.V))
        return (
            own
            + np.einsum("rikv,klv,rljv->rijv", self.blocks, Q_blocks, self.blocks)
            + cross
            + cross.swapaxes(1, 2)
            + _outer(((QV @ V.mT) @ V).reshape(self.V.shape), self.V)
        )


def _outer(left: FloatArray, right: FloatArray) -> FloatArray:
    """Each part's block of Σ_steps left rightᵀ."""
    return np.einsum("rsiv,rsjv->rijv", left, right)

"""What the algorithm asks of the linear algebra."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from solvers.arrays import FloatArray
from solvers.errors import InvalidInputError

_MAX_NUMBERS = 500_000_000  # 4 GB


@dataclass(frozen=True, slots=True, eq=False)
class Curvature:
    """One p × p matrix  diag(a) − b bᵀ  for each row: every Hessian here has that form."""

    diagonal: FloatArray  # (rows, p) a
    rank_one: FloatArray  # (rows, p) b

    @classmethod
    def of_diagonal(cls, diagonal: FloatArray) -> "Curvature":
        return cls(diagonal, np.zeros_like(diagonal))

    @classmethod
    def of_shares(cls, diagonal: FloatArray) -> "Curvature":
        """diag(a) − a aᵀ / Σa, which is blind to a constant added to the row."""
        totals = np.einsum("ij->i", diagonal)
        return cls(diagonal, diagonal / np.sqrt(np.where(totals > 0, totals, 1.0))[:, np.newaxis])

    def times(self, rows: FloatArray) -> FloatArray:
        along = np.einsum("ij,ij->i", self.rank_one, rows)
        return self.diagonal * rows - self.rank_one * along[:, np.newaxis]


class System(Protocol):
    """Minimise  ½⟨B, H B⟩ + ⟨F, B⟩ + ½⟨Z, Θ Z⟩ + ⟨V, Z⟩  over B, where Z = D B.

    H and Θ are block diagonal. `gauge` is added to every entry of every block of H: it pins the
    row sums of B under a loss that ignores them.
    """

    n_jumps: int  # the rows of D

    def softness(self, H: Curvature) -> float:
        """The least Θ⁻¹ that this system can factor beside H without rounding H away."""

    def factor(self, H: Curvature, gauge: float, theta: Curvature) -> None: ...

    def solve(self, F: FloatArray, V: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The minimiser B, (n, p), and its Z, (m, p)."""


class Cholesky(System, Protocol):
    def pivots(self) -> FloatArray:
        """Of the last factorisation; their product is det(H + DᵀΘD), up to a fixed factor."""


def check_size(numbers: int) -> None:
    """Refuse a system that would exhaust the memory of a worker."""
    if numbers > _MAX_NUMBERS:
        raise InvalidInputError(
            f"This fit needs {numbers * 8 / 1e9:.0f} GB, over the limit of "
            f"{_MAX_NUMBERS * 8 / 1e9:.0f}; use fewer columns or rows, or a lower order."
        )

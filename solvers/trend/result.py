"""What a trend filter returns."""

from dataclasses import dataclass

from solvers.arrays import FloatArray, IntArray

DEFAULT_TOLERANCE = 1e-7


@dataclass(frozen=True, slots=True, eq=False)
class TrendFit:
    """One fit B and its certificate: the optimum is at least (1 − gap) · objective."""

    fitted: FloatArray  # (n, p) B
    knots: IntArray  # (s,) the non-zero rows of D B, ascending; none under the HP penalty
    jumps: FloatArray  # (s, p) those rows
    lam: float
    objective: float
    gap: float  # (objective − dual bound) / objective
    converged: bool  # gap ≤ tolerance
    iterations: int

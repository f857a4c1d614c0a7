"""A problem in the units that the kernels work in, and the way back."""

from math import factorial, frexp

import numpy as np

from solvers.arrays import FloatArray, IntArray
from solvers.compiled import vector_kernel
from solvers.errors import InvalidInputError
from solvers.trend.chain.scan import add_pieces
from solvers.trend.chain.segments import Segments, summarise
from solvers.trend.chain.smoother import pieces, smooth
from solvers.trend.evenness import spacing_ratio
from solvers.trend.problem import TrendProblem

NO_KNOTS = np.zeros(0, np.int64)
NO_MULTIPLIERS = np.zeros(0)

ROUNDING = 8 * np.finfo(np.float64).eps
_BUNCHED = 1e3  # a ratio of gaps in x from which the terms of a polynomial may dwarf its values
_USUAL_TERMS = 256  # and how far they exceed them on evenly spaced rows
_WIDEST_LAMBDA = 1e120  # long before this the fit is the polynomial


class ScaledProblem:
    """The data scaled to about 1 by powers of two, less their least-squares polynomial.

    Neither changes the fit, and together they make it indifferent to units, offsets and trends.
    """

    def __init__(self, problem: TrendProblem) -> None:
        self.order, self.is_hp = problem.order, problem.penalty == "hp"
        self.n_differences = len(problem.x) - self.order - 1
        self.is_bunched = self.order > 1 and spacing_ratio(problem.x) > _BUNCHED
        sizes = _largest(problem.y)
        x_unit = _power_of_two((problem.x[-1] - problem.x[0]) / len(problem.x))
        w_unit = _power_of_two(problem.weights.max())
        self.y_unit = _power_of_two(sizes.max())
        per_jump = factorial(self.order) / _in_range(x_unit**self.order)
        self.jump_unit = self.y_unit * per_jump
        self.objective_unit = w_unit * self.y_unit**2
        self.lambda_unit = _in_range(
            w_unit / per_jump * (1 / per_jump if self.is_hp else self.y_unit)
        )

        # The passes read up to three positions beyond a row, whatever the order.
        self.x = np.concatenate([problem.x, problem.x[-1:].repeat(3)]) / x_unit
        self.w = problem.weights / w_unit
        self.y = problem.y / self.y_unit
        self._polynomial = self._remove_polynomial() + self._remove_polynomial()
        # What rounding leaves of an exact polynomial must not be mistaken for knots.
        self.y[:, _largest(self.y) <= ROUNDING * sizes / self.y_unit] = 0.0

    def scale(self, lam: float) -> float:
        """λ in working units, kept within a range whose square does not overflow."""
        return min(max(lam / self.lambda_unit, 1 / _WIDEST_LAMBDA), _WIDEST_LAMBDA)

    def scale_all(self, lambdas: FloatArray) -> FloatArray:
        with np.errstate(over="ignore"):
            return (lambdas / self.lambda_unit).clip(1 / _WIDEST_LAMBDA, _WIDEST_LAMBDA)

    def summarise(self, knots: IntArray) -> Segments:
        return summarise(self.x, self.w, self.y, knots, self.order)

    def residuals(self, knots: IntArray, theta: FloatArray) -> FloatArray:
        """The (n, p) data less the pieces θ, in working units."""
        residuals = self.y.copy()
        add_pieces(self.x, knots, -theta, residuals)
        return residuals

    def fitted(self, knots: IntArray, theta: FloatArray) -> FloatArray:
        """The (n, p) fit with the pieces θ, in the user's units."""
        B = np.zeros(self.y.shape)
        add_pieces(self.x, knots, theta, B)
        add_pieces(self.x, NO_KNOTS, self._polynomial, B)
        B *= self.y_unit
        return B

    def cancellation(self, knots: IntArray, theta: FloatArray) -> FloatArray:
        """(n,) how far each row of the fit may be off, beyond the usual rounding.

        A curve through bunched rows is a small difference of huge terms, each of them rounded.
        """
        terms = np.zeros((len(self.w), 1))
        for at, coefficients in (knots, theta), (NO_KNOTS, self._polynomial):
            add_pieces(self.x, at, np.linalg.norm(coefficients, axis=2, keepdims=True), terms)
        return np.finfo(np.float64).eps * np.maximum(terms[:, 0] - _USUAL_TERMS, 0)

    def _remove_polynomial(self) -> FloatArray:
        smoother = smooth(*self.summarise(NO_KNOTS), NO_MULTIPLIERS)
        theta, _ = pieces(smoother.triangles, smoother.duals)
        add_pieces(self.x, NO_KNOTS, -theta, self.y)
        return theta


@vector_kernel
def _largest(y: FloatArray) -> FloatArray:
    """np.abs(y).max(axis=0), which NumPy is slow at for few columns."""
    largest = np.zeros(y.shape[1])
    for i in range(len(y)):
        for c in range(y.shape[1]):
            largest[c] = max(largest[c], abs(y[i, c]))
    return largest


def _power_of_two(size: float) -> float:
    return 2.0 ** frexp(size)[1]


def _in_range(unit: float) -> float:
    if not 1e-305 < unit < 1e305:
        raise InvalidInputError(
            "The units of x, y and the weights together are beyond double precision; "
            "rescale them to be nearer 1."
        )
    return unit

"""A problem in the units that the kernels work in, and the way back."""

from dataclasses import dataclass
from functools import cached_property
from math import factorial, frexp

import numpy as np

from solvers.arrays import FloatArray, IntArray
from solvers.trend.chain.scan import add_pieces, scan
from solvers.trend.chain.segments import summarise
from solvers.trend.chain.smoother import pieces, smooth
from solvers.trend.problem import TrendProblem

NO_KNOTS = np.zeros(0, np.int64)


class Series:
    def __init__(self, problem: TrendProblem) -> None:
        n, p = problem.y.shape
        self.order = k = problem.order
        x_unit = _power_of_two((problem.x[-1] - problem.x[0]) / n)
        w_unit = _power_of_two(problem.weights.max())
        self.y_unit = _power_of_two(max(problem.y.max(), -problem.y.min()))
        self.jump_unit = factorial(k) * self.y_unit / x_unit**k
        self.objective_unit = w_unit * self.y_unit**2
        self.x = np.append(problem.x, [problem.x[-1]] * 3) / x_unit
        self.w = problem.weights / w_unit
        self.y = np.divide(problem.y.T, self.y_unit, order="C")
        self.polynomial = np.zeros((1, p, 4))
        rounding = 4 * np.finfo(np.float64).eps
        self.resolution = rounding**2 * float(np.einsum("ci,ci,i->", self.y, self.y, self.w))
        for _ in range(2):
            theta, _ = pieces(smooth(*summarise(self.x, self.w, self.y, NO_KNOTS, k), np.zeros(0)))
            add_pieces(self.x, NO_KNOTS, -theta, self.y)
            self.polynomial += theta

    def fitted(self, knots: IntArray, theta: FloatArray) -> FloatArray:
        B = np.zeros_like(self.y)
        add_pieces(self.x, knots, theta, B)
        add_pieces(self.x, NO_KNOTS, self.polynomial, B)
        return np.multiply(B.T, self.y_unit, order="C")


def _power_of_two(size: float) -> float:
    return 2.0 ** frexp(size)[1]

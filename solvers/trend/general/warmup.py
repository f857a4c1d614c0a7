"""Compile, or load from the cache, every kernel of this package."""

import numpy as np

from solvers.trend.general import solve_path
from solvers.trend.problem import make_problem


def warm() -> None:
    counts = np.array([[1.0, 9.0], [4.0, 5.0], [8.0, 1.0], [2.0, 7.0]])
    for edges in (None, [(0, 1), (1, 2), (2, 3)]):
        next(solve_path(make_problem(counts, edges=edges, loss="multinomial"), [0.5]))

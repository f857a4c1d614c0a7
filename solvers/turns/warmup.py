"""Compile, or load from the cache, every kernel of this package."""

import numpy as np

from solvers.turns import Joinpoint


def warm() -> None:
    x = np.arange(12.0)
    series = Joinpoint(x, np.abs(x - 6)[:, np.newaxis])
    series.pieces(series.turns())

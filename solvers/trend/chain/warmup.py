"""Compile every kernel of the chain engine."""

import numpy as np

from solvers.selection import cross_validate_trend
from solvers.trend.fitting import fit_trend


def warm() -> None:
    y = np.random.default_rng(0).normal(size=(20, 2))
    cross_validate_trend(y, grid_size=2, folds=2)
    cross_validate_trend(y[:, 0], grid_size=2, folds=2)
    fit_trend(y[:, 0], 0.5, order=0)
    fit_trend(y, 0.5, penalty="hp")

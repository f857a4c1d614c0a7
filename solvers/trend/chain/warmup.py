"""Compile every kernel of the chain engine."""

import numpy as np

from solvers.trend.fitting import fit_trend


def warm() -> None:
    fit_trend(np.random.default_rng(0).normal(size=(20, 2)), 0.5)

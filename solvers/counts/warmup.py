"""Compile, or load from the cache, every kernel of this package."""

import numpy as np

from solvers.counts import fit_counts


def warm() -> None:
    fit_counts(np.arange(8.0), np.arange(8.0))

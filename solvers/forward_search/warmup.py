"""Compile every kernel of the forward search."""

import numpy as np

from solvers.forward_search.search import forward_search


def warm() -> None:
    forward_search(np.random.default_rng(0).normal(size=(20, 2)), metric="aitchison")

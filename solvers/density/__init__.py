"""Histograms as smooth densities, and densities as rows of Euclidean coordinates."""

from solvers.density.basis import ZBasis
from solvers.density.classes import (
    bin_samples,
    default_knots,
    edges_after_merging,
    edges_for_min_count,
    edges_to_suit,
    regroup,
)
from solvers.density.densities import Densities, subdivide
from solvers.density.fitting import SplineFit, smooth_histograms
from solvers.density.histograms import Histograms, make_histograms
from solvers.density.variation import Components, simplicial_pca, variation_removed

__all__ = [
    "Components",
    "Densities",
    "Histograms",
    "SplineFit",
    "ZBasis",
    "bin_samples",
    "default_knots",
    "edges_after_merging",
    "edges_for_min_count",
    "edges_to_suit",
    "make_histograms",
    "regroup",
    "simplicial_pca",
    "smooth_histograms",
    "subdivide",
    "variation_removed",
]

"""Curves on a common grid, reduced to their functional principal components."""

from solvers.curves.basis import CurveBasis, principal_components, quadrature_weights
from solvers.curves.folds import CurveSample

__all__ = ["CurveBasis", "CurveSample", "principal_components", "quadrature_weights"]

"""Curves on a common grid, reduced to their functional principal components."""

from solvers.curves.basis import CurveBasis, principal_components, quadrature_weights

__all__ = ["CurveBasis", "principal_components", "quadrature_weights"]

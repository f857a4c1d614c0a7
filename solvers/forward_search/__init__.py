"""The forward search for multivariate and compositional outliers."""

from solvers.forward_search.decision import Decision, final_part
from solvers.forward_search.envelopes import LEVELS
from solvers.forward_search.quadratic_form import contour_cdf, ruben_cdf
from solvers.forward_search.result import Band, CleanFit, ForwardSearch
from solvers.forward_search.sample import Metric, first_monitored, helmert_basis
from solvers.forward_search.search import forward_search
from solvers.forward_search.simulation import Simulation, simulate

__all__ = [
    "LEVELS",
    "Band",
    "CleanFit",
    "Decision",
    "ForwardSearch",
    "Metric",
    "Simulation",
    "contour_cdf",
    "final_part",
    "first_monitored",
    "forward_search",
    "helmert_basis",
    "ruben_cdf",
    "simulate",
]

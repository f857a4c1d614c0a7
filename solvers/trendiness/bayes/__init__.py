"""The fully Bayesian fit: parameters are sampled, so TDI and ETI get intervals of their own."""

from solvers.trendiness.bayes.curves import Curves, summarise
from solvers.trendiness.bayes.priors import PriorName
from solvers.trendiness.bayes.sampler import Sample, sample_posterior

__all__ = ["Curves", "PriorName", "Sample", "sample_posterior", "summarise"]

"""Adaptive independence Metropolis-Hastings.

There are at most four dimensions, so a proposal can be fitted to the whole posterior. Its draws do
not depend on the chain, and are all evaluated in one compiled batch.
"""

from dataclasses import dataclass

import numpy as np

from solvers.arrays import FloatArray, IntArray
from solvers.errors import ConvergenceError, InvalidInputError
from solvers.trendiness.bayes.diagnostics import Diagnostics, diagnose
from solvers.trendiness.bayes.priors import PriorName, make_prior
from solvers.trendiness.bayes.proposal import Mixture, laplace_mixture
from solvers.trendiness.bayes.target import Target
from solvers.trendiness.fit import Fit
from solvers.trendiness.model import NAMES, Parameters

_CHAINS, _DISCARDED = 4, 100
_ROUNDS, _ROUND_DRAWS, _ATTEMPTS = 4, 2_000, 3


@dataclass(frozen=True, slots=True, eq=False)
class Sample:
    thetas: FloatArray  # (N, 4) logarithms of alpha, rho, nu and sigma, chain after chain
    betas: FloatArray  # (N, q)
    acceptance: float
    diagnostics: dict[str, Diagnostics]  # by sampled parameter: "rho", "beta0", …

    def spaced(self, count: int) -> list[Parameters]:
        """Up to `count` draws, spread evenly over the chains."""
        total = len(self.thetas)
        rows = np.linspace(0, total - 1, min(count, total)).astype(np.int64)
        return list(map(Parameters.from_logs, self.thetas[rows].tolist(), self.betas[rows]))

    @property
    def medians(self) -> Parameters:
        return Parameters.from_logs(np.median(self.thetas, axis=0), np.median(self.betas, axis=0))

    @property
    def worst(self) -> Diagnostics:
        each = self.diagnostics.values()
        return Diagnostics(
            max(d.r_hat for d in each), min(d.bulk_ess for d in each), min(d.tail_ess for d in each)
        )


def sample_posterior(
    fit: Fit, prior: PriorName = "default", *, draws: int = 10_000, seed: int = 0
) -> Sample:
    """Sample the parameters, beginning at the optima of an ML fit.

    Raises `ConvergenceError` unless each has R-hat below 1.01 and bulk and tail ESS above 400.

    Parameters
    ----------
    fit : the maximum-likelihood fit, which also supplies the data and the model. At least one
        covariance parameter of that model must be free.
    prior : "default" takes wide priors from the scales of the data; "paper" centres them on the
        maximum-likelihood estimates, with widths that do not adapt to the units of the data.
    draws : the number to keep over all four chains, rounded down to a multiple of 8. Fewer than 100
        are refused, and it usually takes thousands to pass the checks.
    seed : an integer of 0 or more that fixes the random numbers.
    """
    if draws < 100:
        raise InvalidInputError(f"draws is {draws}; ask for thousands.")
    rng, densities = np.random.default_rng(seed), make_prior(prior, fit)
    target = Target(fit, densities)
    if not target.free:
        raise InvalidInputError("Every parameter is fixed, which leaves none to sample; free one.")
    starts = [densities.typical, *(optimum.parameters.logs() for optimum in fit.optima)]
    mixture = laplace_mixture(target, (start[target.free] for start in starts))
    for _ in range(_ATTEMPTS):
        for _ in range(_ROUNDS):
            points = mixture.draw(_ROUND_DRAWS, rng)
            if np.isfinite(log_target := target.draw(points, rng)[0]).any():
                mixture = mixture.adapted(points, log_target)
        sample = _run_chains(target, mixture, 2 * (draws // (2 * _CHAINS)), rng)
        if (worst := sample.worst).trustworthy:
            return sample
    raise ConvergenceError(
        f"The sampler did not converge: R-hat is {worst.r_hat:.3f} (it must be below 1.01) and the "
        f"effective sample size {min(worst.bulk_ess, worst.tail_ess):.0f} (above 400). Ask for "
        "more draws, use the default priors, or fit by maximum likelihood."
    )


def _run_chains(target: Target, mixture: Mixture, length: int, rng: np.random.Generator) -> Sample:
    points = mixture.draw(_CHAINS * (length + _DISCARDED), rng)
    log_target, betas = target.draw(points, rng)
    states = _walk(log_target - mixture.log_density(points), length + _DISCARDED, rng)
    kept = states.reshape(_CHAINS, -1)[:, _DISCARDED:]
    names = [NAMES[entry] for entry in target.free] + [f"beta{j}" for j in range(betas.shape[1])]
    columns = np.hstack([points, betas]).T
    return Sample(
        thetas=target.thetas(points[kept.ravel()]),
        betas=betas[kept.ravel()],
        acceptance=float((np.diff(kept) != 0).mean()),
        diagnostics={name: diagnose(x[kept]) for name, x in zip(names, columns, strict=True)},
    )


def _walk(log_weights: FloatArray, length: int, rng: np.random.Generator) -> IntArray:
    """Which proposal a chain holds after each step; a new chain begins every `length` steps."""
    weights, slack = log_weights.tolist(), rng.standard_exponential(len(log_weights)).tolist()
    states, held = [], 0
    for i, weight in enumerate(weights):
        if i % length == 0 or weight + slack[i] > weights[held]:
            held = i
        states.append(held)
    return np.array(states)

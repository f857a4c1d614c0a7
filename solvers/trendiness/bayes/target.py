"""The posterior density of the free entries of θ, with the trend and β integrated out."""

import math

import numpy as np

from solvers.arrays import FloatArray
from solvers.compiled import kernel
from solvers.trendiness.bayes.priors import Prior
from solvers.trendiness.fit import Fit
from solvers.trendiness.likelihood import coefficients, orthogonalise, whiten
from solvers.trendiness.model import ALPHA, NU, RHO
from solvers.trendiness.problem import Problem


@kernel
def _marginalise(
    problem: Problem,
    thetas: FloatArray,
    centre: FloatArray,
    precisions: FloatArray,
    normals: FloatArray,
) -> tuple[FloatArray, FloatArray]:
    """For each θ, the likelihood integrated over β ~ N(centre, 1/precisions), and a draw of β.

    The prior enters the least-squares problem as one extra observation of each coefficient.
    """
    q, n = len(centre), len(problem.t)
    values, betas = np.empty(len(thetas)), np.empty((len(thetas), q))
    for draw in range(len(thetas)):
        log_det, whitened = whiten(problem, thetas[draw])
        scale = math.exp(-thetas[draw, ALPHA])
        rows = np.zeros((q + 1, n + q))
        for a in range(q + 1):
            for i in range(n):
                rows[a, i] = whitened[a, i] * scale
        for a in range(q):
            rows[a, n + a] = math.sqrt(precisions[draw, a])
            rows[q, n + a] = rows[a, n + a] * (centre[a] - (problem.offset if a == 0 else 0.0))
        U = orthogonalise(rows)
        value = -log_det - n * thetas[draw, ALPHA] - U[q, q] / 2
        for a in range(q):
            value += math.log(precisions[draw, a] / U[a, a]) / 2
            U[a, q] += normals[draw, a] / math.sqrt(U[a, a])
        values[draw] = value if math.isfinite(value) else -math.inf
        beta = coefficients(U, problem.offset)
        for a in range(q):
            betas[draw, a] = beta[a]
    return values, betas


class Target:
    """Points have shape (N, d): the entries of θ that the model leaves free."""

    def __init__(self, fit: Fit, prior: Prior) -> None:
        model = fit.posterior.model
        self._problem, self._prior, self._theta = (
            fit.posterior.problem,
            prior,
            fit.parameters.logs(),
        )
        fixed = {*model.fixed.logs(), *([] if model.kernel == "rq" else [NU])}
        self.free = [entry for entry in range(len(self._theta)) if entry not in fixed]
        shortest = math.log(model.min_rho * fit.posterior.series.spacing)
        self.lower = np.array([shortest if entry == RHO else -math.inf for entry in self.free])

    def thetas(self, points: FloatArray) -> FloatArray:
        thetas = np.tile(self._theta, (len(points), 1))
        # The proposal's tails reach values whose exponentials overflow; their density is nil.
        thetas[:, self.free] = points.clip(-150, 150)
        return thetas

    def guide(self, points: FloatArray) -> FloatArray:
        """A smooth stand-in for the log density, good enough to find its modes."""
        precisions = np.tile(self._prior.beta_precision, (len(points), 1))
        return self._evaluate(points, precisions, np.zeros_like(precisions))[0]

    def draw(self, points: FloatArray, rng: np.random.Generator) -> tuple[FloatArray, FloatArray]:
        """The log density and a β for each point.

        The precisions of β come from their prior, which therefore cancels from every ratio.
        """
        precisions = self._prior.draw_precisions(len(points), rng)
        values, betas = self._evaluate(points, precisions, rng.standard_normal(precisions.shape))
        return np.where((points >= self.lower).all(axis=1), values, -np.inf), betas

    def _evaluate(
        self, points: FloatArray, precisions: FloatArray, normals: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        thetas, prior = self.thetas(points), self._prior
        values, betas = _marginalise(self._problem, thetas, prior.beta_centre, precisions, normals)
        return values + prior.log_densities(thetas)[:, self.free].sum(axis=1), betas

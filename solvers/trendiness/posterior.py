"""The trend given the data and one set of parameters."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from solvers.arrays import FloatArray
from solvers.errors import InvalidInputError
from solvers.trendiness.engines.query import Query
from solvers.trendiness.model import Model, Parameters
from solvers.trendiness.moments import Moments
from solvers.trendiness.problem import MARKOV, Problem, make_problem, smooth
from solvers.trendiness.series import Series


class Posterior:
    """Answers for any times, between the observations or beyond them.

    When the model integrates β out, `parameters.beta` must be its least-squares estimate, as a
    fit's is. With G = L⁻¹H and Rₐ = h⁽ᵃ⁾ − G'Vₐ, each covariance then gains α² Rₐ'(G'G)⁻¹R_b.
    """

    def __init__(
        self, series: Series, model: Model, parameters: Parameters, problem: Problem | None = None
    ) -> None:
        self.series, self.model, self.parameters = series, model, parameters
        self.problem = problem or make_problem(series, model)
        self.smoother = smooth(self.problem, parameters, with_design=model.integrates_mean)
        G = self.smoother.whitened[:-1].T
        # A square root of (G'G)⁻¹, which is empty when β is plugged in.
        self._root = np.linalg.inv(np.linalg.qr(G, mode="r")) if G.size else np.empty((0, 0))
        self._last: tuple[FloatArray, Moments] | None = None

    def at(self, times: ArrayLike, *, realtime: bool = False) -> Moments:
        """The moments at (m,) times; if `realtime`, each from the observations up to it alone."""
        s = np.array(times, dtype=np.float64, ndmin=1)
        if s.ndim != 1 or not np.isfinite(s).all():
            raise InvalidInputError("Give the times as a vector of finite numbers.")
        batches = np.split(s, range(self.batch_size, len(s), self.batch_size))
        parts = [self._moments(Query(self.series.t, batch, realtime)) for batch in batches]
        return Moments(*map(np.concatenate, zip(*parts, strict=True)))

    def remembered_at(self, grid: FloatArray) -> Moments:
        """`at`, for the one grid that crossings of any level and ETI all read."""
        if self._last is None or not np.array_equal(self._last[0], grid):
            self._last = grid, self.at(grid)
        return self._last[1]

    def tdi_now(self, threshold: float = 0.0) -> float:
        """The probability that the slope exceeds the threshold at the last observation."""
        return float(self.at(self.series.t[-1]).tdi(threshold)[0])

    def given(self, parameters: Parameters) -> "Posterior":
        """The posterior at a draw of all the parameters, so that not even β is uncertain."""
        model = replace(self.model, integrate_mean=False)
        return Posterior(self.series, model, parameters, self.problem)

    @property
    def batch_size(self) -> int:
        """How many times to treat at once, so that memory does not grow with their number."""
        return 8192 if self.problem.engine == MARKOV else 1 + 200_000 // len(self.series)

    @property
    def weekday_effects(self) -> FloatArray:
        """(7,) summing to zero; zero for days that do not occur."""
        return self.series.weekday_contrasts @ self.parameters.beta[self.model.degree + 1 :]

    def mean_uncertainty(self, basis: FloatArray, means: FloatArray) -> FloatArray:
        """(m, 3, q) factors whose products are what an uncertain β adds, when α = 1."""
        return (basis[..., : len(self._root)] - means[..., :-1]) @ self._root

    def _moments(self, query: Query) -> tuple[FloatArray, FloatArray]:
        means, covariance = self.smoother.at(query)
        basis = self.series.trend_basis(self.model.degree, query.times)
        if self._root.size:
            factors = self.mean_uncertainty(basis, means)
            covariance += factors @ factors.mT
        mean = means[..., -1] + np.tensordot(basis, self.parameters.beta, 1)
        return mean, self.parameters.alpha**2 * covariance

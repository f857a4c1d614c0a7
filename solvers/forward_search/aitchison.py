"""Envelopes for Euclidean distances, which depend on the shape of the covariance.

The subset is a ball: it cuts the long axes hard and the short ones barely, so the truncation is
undone axis by axis. And d(m) moves with the subset's spread, so the quantiles are of their ratio.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from solvers.arrays import FloatArray, IntArray
from solvers.compiled import kernel
from solvers.forward_search.envelopes import Sizes, along_steps, order_tail
from solvers.forward_search.quadratic_form import (
    contour,
    partial_cdf,
    partial_square,
    upper_quantile,
)

TOLERANCE = 1e-3
MAX_ROUNDS = 200


@dataclass(frozen=True, slots=True, eq=False)
class AitchisonEnvelopes:
    """e_g² = (m+1)/m · τ · R_½ · exp(±√(A² + W²)).

    τ is the subset's expected spread and R_g the ratio of an order statistic of Q to the mean of
    Q below it. A = ln(R_g / R_½) is the noise of that statistic, and W = 3 ln(1 - z_g κ / 3√m)
    that of the spread, where κ is the coefficient of variation of Q inside the subset.
    """

    spectra: FloatArray  # (n, v): the eigenvalues of the subset's covariance at index m

    def __call__(self, steps: IntArray, size: Sizes, levels: Sequence[float]) -> FloatArray:
        log_tails = along_steps(lambda m, n: np.log(order_tail(m, n, [0.5, *levels])), steps, size)
        ratios, summaries = np.empty_like(log_tails), np.empty((len(steps), 2))
        nodes = contour(self.spectra.shape[1])
        shapes = self.spectra[steps] / self.unit(steps)[:, np.newaxis] ** 2
        _order_ratios(shapes, steps, steps / size, np.exp(log_tails), nodes, ratios, summaries)

        m, z = steps[:, np.newaxis], ndtri(levels)
        spread, variation, median = summaries[:, :1], summaries[:, 1:], ratios[:, :1]
        order_noise = np.log(ratios[:, 1:] / median)
        scale_noise = 3 * np.log(np.maximum(1 - z * variation / (3 * np.sqrt(m)), 1e-3))
        noise = np.sign(z) * np.hypot(order_noise, scale_noise)
        relative = np.sqrt((m + 1) / m * spread * median * np.exp(noise))
        return relative * self.unit(steps)[:, np.newaxis]

    def unit(self, steps: IntArray) -> FloatArray:
        return np.sqrt(self.spectra[steps].sum(axis=1))


@kernel
def undo_truncation(
    observed: FloatArray,
    m: int,
    share: float,
    radius: float,
    kept: FloatArray,
    spectrum: FloatArray,
    nodes: FloatArray,
    terms: FloatArray,
) -> float:
    """Find the population's `spectrum` from the eigenvalues of its central `share`, m rows.

    `kept` holds c_k, the part of each variance that survives, and `radius` the ball's squared
    radius. Both come in as guesses; `kept` is updated in place and the radius returned.
    """
    change = np.inf
    for _ in range(MAX_ROUNDS):
        for k in range(len(kept)):  # the bracket allows for the estimated centre
            spectrum[k] = observed[k] / kept[k] * (1 + (1 / kept[k] - 1) / m)
        if change < TOLERANCE:
            break
        radius = upper_quantile(spectrum, 1 - share, radius, nodes, terms)
        change = 0.0
        for k in range(len(kept)):
            updated = partial_cdf(spectrum[k], radius, nodes, terms) / share
            change = max(change, abs(updated / kept[k] - 1))
            kept[k] = updated
    return radius


@kernel
def _order_ratios(
    shapes: FloatArray,
    steps: IntArray,
    shares: FloatArray,
    tails: FloatArray,
    nodes: FloatArray,
    ratios: FloatArray,
    summaries: FloatArray,
) -> None:
    """Write R for each tail, of which the first is the median, and (τ, κ), step after step."""
    v = shapes.shape[1]
    kept, quantiles, radius = np.ones(v), np.ones(tails.shape[1]), 1.0
    spectrum, terms = np.ones(v), np.ones((2, nodes.shape[1]))
    for i in range(len(steps)):
        before = radius
        radius = undo_truncation(
            shapes[i], steps[i], shares[i], radius, kept, spectrum, nodes, terms
        )
        summaries[i, 0] = 0.0
        for k in range(v):
            summaries[i, 0] += spectrum[k] * kept[k]
        for g in range(len(quantiles)):
            guess = quantiles[g] * radius / before
            q = quantiles[g] = upper_quantile(spectrum, tails[i, g], guess, nodes, terms)
            mean = 0.0
            for eigenvalue in spectrum:
                mean += eigenvalue * partial_cdf(eigenvalue, q, nodes, terms) / (1 - tails[i, g])
            ratios[i, g] = q / mean
            if g == 0:
                square = partial_square(spectrum, q, nodes, terms) / (1 - tails[i, g])
                summaries[i, 1] = math.sqrt(max(square / mean**2 - 1, 0.0))

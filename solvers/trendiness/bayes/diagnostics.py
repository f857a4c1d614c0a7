"""Rank-normalised split R-hat and effective sample sizes (Vehtari and others, 2021)."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from solvers.arrays import FloatArray


@dataclass(frozen=True, slots=True)
class Diagnostics:
    r_hat: float
    bulk_ess: float
    tail_ess: float

    @property
    def trustworthy(self) -> bool:
        return self.r_hat < 1.01 and min(self.bulk_ess, self.tail_ess) > 400


def diagnose(chains: FloatArray) -> Diagnostics:
    """Of one quantity, from (n_chains, length) draws, where the length is even."""
    halves = chains.reshape(2 * len(chains), -1)
    low, median, high = np.quantile(halves, [0.05, 0.5, 0.95])
    bulk = _normal_scores(halves)
    return Diagnostics(
        r_hat=max(_r_hat(bulk), _r_hat(_normal_scores(np.abs(halves - median)))),
        bulk_ess=_ess(bulk),
        tail_ess=min(_ess(1.0 * (halves <= low)), _ess(1.0 * (halves <= high))),
    )


def _normal_scores(draws: FloatArray) -> FloatArray:
    """Ties, which every rejected proposal makes, share their mean rank."""
    _, which, counts = np.unique(draws, return_inverse=True, return_counts=True)
    ranks = counts.cumsum() - (counts - 1) / 2
    return ndtri((ranks - 3 / 8) / (draws.size + 1 / 4))[which]


def _variances(chains: FloatArray) -> tuple[float, float]:
    """Within the chains, and of the target as all of them together estimate it."""
    within = chains.var(axis=1, ddof=1).mean()
    return float(within), float(chains.var(axis=1).mean() + chains.mean(axis=1).var(ddof=1))


def _r_hat(chains: FloatArray) -> float:
    within, pooled = _variances(chains)
    return math.sqrt(pooled / within) if within > 0 else math.inf


def _ess(chains: FloatArray) -> float:
    """By Geyer's initial monotone sequence of sums of neighbouring autocorrelations."""
    within, pooled = _variances(chains)
    if within == 0:
        return 0.0
    length = chains.shape[1]
    spectra = np.abs(np.fft.rfft(chains - chains.mean(axis=1, keepdims=True), 2 * length)) ** 2
    covariances = np.fft.irfft(spectra.mean(axis=0))[: length - length % 2] / (length - 1)
    pairs = (1 - (within - covariances) / pooled).reshape(-1, 2).sum(axis=1)
    time = 2 * np.minimum.accumulate(pairs).clip(min=0).sum() - 1
    return chains.size / max(float(time), 1 / math.log10(chains.size))

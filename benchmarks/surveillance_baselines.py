"""Plain rules beside which the surveillance verdict is scored. Counts are (weeks, parts)."""

import numpy as np
from scipy.special import expit, ndtr, softmax

from solvers.arrays import FloatArray


def quasi_binomial(counts: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Each part's slope in a logistic regression on the last 8 weeks, and P(slope > 0)."""
    k = counts[-8:].T
    N, X = k.sum(axis=0), np.vander(np.arange(1.0 - k.shape[1], 1), 2)
    eta = np.log((k + 0.5) / (N - k + 0.5))
    for _ in range(12):
        w = N * expit(eta) * expit(-eta) + 1e-12
        covariance = np.linalg.inv((X.T * w[:, np.newaxis]) @ X + 1e-8 * np.eye(2))
        beta = np.matvec(covariance, (w * eta + k - N * expit(eta)) @ X)
        eta = (beta @ X.T).clip(-30, 30)
    pearson = ((k - N * expit(eta)) ** 2 / w).sum(axis=1) / max(np.count_nonzero(N) - 2, 1)
    return beta[:, 0], ndtr(beta[:, 0] / np.sqrt(covariance[:, 0, 0] * np.maximum(pearson, 1)))


def multinomial(counts: FloatArray, horizons: tuple[int, ...]) -> FloatArray:
    """(horizons, 3, parts) Shares and 95 % limits, by a regression on the last 6 weeks."""
    found, seen = np.zeros((len(horizons), 3, counts.shape[1])), counts[-6:].sum(axis=0) > 0
    if (d := int(seen.sum())) < 2:
        return found + seen
    k = counts[-6:, seen]
    X, N = np.vander(np.arange(1.0 - len(k), 1), 2, increasing=True), k.sum(axis=1, keepdims=True)
    ridge = np.repeat([0.01, 10.0], d)  # a weak prior, for parts that are seen once
    theta = np.stack([np.log(k.sum(axis=0) / k.sum()), np.zeros(d)])
    for _ in range(25):
        p = softmax(X @ theta, axis=1)
        weeks = N[..., np.newaxis] * (p[..., np.newaxis] * (np.eye(d) - p[:, np.newaxis]))
        H = np.einsum("wi,wj,wuv->iujv", X, X, weeks, optimize=True).reshape(2 * d, 2 * d)
        covariance = np.linalg.inv(H + np.diag(ridge))
        step = covariance @ ((X.T @ (k - N * p)).ravel() - ridge * theta.ravel())
        theta += step.reshape(2, d) / max(np.abs(step).max() / 2, 1)
        if np.abs(step).max() < 1e-3:
            break
    for row, ahead in enumerate(horizons):
        p = softmax(theta[0] + ahead * theta[1]).clip(1e-12, 1 - 1e-6)
        G = np.kron([1, ahead], (np.eye(d) - p) / (1 - p[:, np.newaxis]))
        sd = np.sqrt(np.abs(((G @ covariance) * G).sum(axis=1)))
        found[row][:, seen] = expit(np.log(p / (1 - p)) + np.outer([0, -1.96, 1.96], sd))
    return found


def latest_shares(counts: FloatArray, horizons: tuple[int, ...]) -> FloatArray:
    """As `multinomial`, but holding the shares of the last weeks that have 50 samples."""
    sums = counts[::-1].cumsum(axis=0)
    held = sums[min(np.searchsorted(sums.sum(axis=1), 50), len(sums) - 1)]
    return np.tile(held / max(held.sum(), 1), (len(horizons), 3, 1))

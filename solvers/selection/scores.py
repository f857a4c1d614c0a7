"""How far rows lie from a prediction, on the scale of the problem's own loss."""

import numpy as np
import scipy

from solvers.arrays import FloatArray
from solvers.trend import TrendProblem

# A prediction may overshoot where the fit is steep; its error must stay finite.
_LARGEST_LOG = 300.0


def row_errors(rows: TrendProblem, predicted: FloatArray) -> FloatArray:
    """Twice the loss of each row over its seen cells: the squared error, or the deviance."""
    y = rows.y
    if rows.loss in ("multinomial", "poisson"):
        log_means = log_expected_counts(rows, predicted)
        y_log_y = scipy.special.xlogy(y, y)
        return 2 * np.nansum(y_log_y - y * log_means - y + np.exp(log_means), axis=1)
    residual = y - predicted
    if rows.loss == "log_shares":
        residual -= np.nanmean(residual, axis=1, keepdims=True)
    squares = np.nansum(residual * residual, axis=1)
    if rows.huber_delta is None:
        return squares
    return squares - np.maximum(np.sqrt(squares) - rows.huber_delta, 0) ** 2


def log_expected_counts(rows: TrendProblem, B: FloatArray) -> FloatArray:
    """log μ: exposure · exp(B), or the row's total shared among its seen cells as exp(B)."""
    if rows.loss == "poisson":
        offset = 0 if rows.exposure is None else np.log(rows.exposure)[:, np.newaxis]
        return np.minimum(B + offset, _LARGEST_LOG)
    shown = np.where(np.isnan(rows.y), B.min(axis=1, keepdims=True) - _LARGEST_LOG, B)
    shown -= shown.max(axis=1, keepdims=True)
    totals = np.maximum(np.nansum(rows.y, axis=1, keepdims=True), np.finfo(float).tiny)
    return shown + np.log(totals) - np.log(np.exp(shown).sum(axis=1, keepdims=True))

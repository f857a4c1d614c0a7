"""The total that puts fitted shares back on the scale of the data."""

import numpy as np

from service.methods.compositional_trend.prepare import Composition
from service.methods.compositional_trend.schema import CompositionParams
from service.methods.filtering.run import at_output, fit_rows, treat_gaps
from service.methods.steps import Steps
from solvers.arrays import FloatArray
from solvers.errors import InvalidInputError
from solvers.trend import Loss

_LARGEST_LOG = 700  # far enough ahead, steady growth exceeds any float


def fit_total(
    inputs: Composition, params: CompositionParams, steps: Steps
) -> tuple[FloatArray, float | None]:
    """The (m,) total at `rows.output_x`, and the λ that smoothed its logarithm if any did."""
    rows, total = inputs.rows, _observed_total(inputs)[:, np.newaxis]
    if params.total == "smoothed":
        own = params.model_copy(
            update={"lam": params.total_lambda, "lambda_grid": None, "huber_delta": None}
        )
        loss: Loss = "huber" if params.loss == "huber" else "squared"
        logs = np.log(np.where(total > 0, total, np.nan))
        try:
            trend = fit_rows(rows, logs, own, steps, loss=loss)
        except InvalidInputError:
            pass  # too few totals to choose a λ for; the summary shows that none was used
        else:
            fitted = trend.fitted[:, 0]
            return np.exp(np.where(fitted < _LARGEST_LOG, fitted, np.nan)), trend.filters[0].fit.lam
    return at_output(rows, total)[:, 0], None


def _observed_total(inputs: Composition) -> FloatArray:
    """A gap must not look like a dip, so over time it is interpolated first."""
    if inputs.total is not None:
        return inputs.total
    rows = inputs.rows
    parts = np.where(inputs.seen, rows.values / rows.exposure, np.nan)
    return treat_gaps(rows.x, parts, "interpolate" if rows.edges is None else "exact").sum(axis=1)

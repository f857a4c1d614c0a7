"""A request in the solver's terms, and the rough CPU seconds by which its work is shared out."""

from itertools import product

from service.methods.trendiness.prepare.columns import Column
from service.methods.trendiness.schema import CovarianceValues, Options
from solvers.trendiness import KERNELS, MEANS, Guess, Model, Series, Transform, make_series


def transform_of(params: Options) -> Transform:
    return Transform(params.transform, params.offset, params.maximum)


def series_of(column: Column, params: Options) -> Series:
    transform, known = transform_of(params), column.variances
    y = transform.forward(column.y)
    variances = None if known is None else transform.variances(column.y, known)
    return make_series(column.t, y, variances=variances, weekdays=column.weekdays)


def candidates(params: Options) -> list[Model]:
    """The models that the request allows, the simplest first."""
    kernels = KERNELS if params.kernel == "auto" else (params.kernel,)
    means = MEANS if params.mean == "auto" else (params.mean,)
    fixed, starts = _guess(params.fixed), (_guess(params.start),)
    models = (
        Model(kernel, mean, params.integrate_mean, params.min_rho or 0.25, fixed, starts)
        for mean, kernel in product(means, kernels)
    )
    return [model for model in models if model.has_curvature or not params.eti_intervals]


def _guess(values: CovarianceValues | None) -> Guess:
    return Guess(**dict(values or {}))


def fit_seconds(n: int, kernel: str) -> float:
    return 1e-3 + (3e-6 * n**2 + 2e-9 * n**3 if kernel in ("se", "rq") else 3e-5 * n)


def selection_seconds(n: int, params: Options) -> float:
    fits = n if params.selection_refit else 2
    return fits * sum(fit_seconds(n, model.kernel) for model in candidates(params))


def realtime_seconds(n: int, kernel: str, params: Options) -> float:
    return n * fit_seconds(min(n // 2, params.realtime_window or n), kernel)


def series_seconds(n: int, params: Options) -> float:
    if params.likelihood == "counts":
        return 3e-3 + n * (3e-3 if params.realtime else 3e-5)
    seconds = 5e-3 + selection_seconds(n, params)
    if params.realtime and params.realtime_refit:
        seconds += realtime_seconds(n, params.kernel, params)
    if params.inference == "bayes":
        seconds += 0.3 + 50 * fit_seconds(n, params.kernel)
    return seconds

"""A request in the solver's terms."""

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

"""Tidy tables of densities."""

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from service.methods.densities.prepare.checks import grid_points
from service.methods.densities.schema import SplineParams
from solvers.arrays import FloatArray
from solvers.density import Densities, SplineFit


def crossed(labels: pl.Series | None, inner: pl.Series, **columns: ArrayLike) -> pl.DataFrame:
    """One line for each label and each value of `inner`, from arrays of that shape."""
    shape = (1 if labels is None else len(labels), len(inner))
    outer, place = np.divmod(np.arange(shape[0] * shape[1], dtype=np.uint32), np.uint32(shape[1]))
    values = [
        pl.Series(name, np.broadcast_to(array, shape).ravel(), nan_to_null=True)
        for name, array in columns.items()
    ]
    keys = [] if labels is None else [labels.gather(outer)]
    return pl.DataFrame([*keys, inner.gather(place), *values])


def grid(densities: Densities, params: SplineParams) -> FloatArray:
    a, b = densities.basis.knots[[0, -1]]
    return np.linspace(a, b, grid_points(len(densities.coefficients), params))


def indices(count: int, name: str = "index") -> pl.Series:
    return pl.Series(name, np.arange(1, count + 1))


def density_table(
    labels: pl.Series | None, densities: Densities, params: SplineParams
) -> pl.DataFrame:
    x = grid(densities, params)
    return crossed(labels, pl.Series("x", x), density=densities.pdf(x), clr=densities.clr(x))


def selection_tables(fit: SplineFit) -> dict[str, pl.DataFrame]:
    """The score curve, if the smoothing was chosen."""
    if (curve := fit.selection) is None:
        return {}
    return {"selection": pl.DataFrame({"tau": curve.taus, "edf": curve.edf, "score": curve.scores})}

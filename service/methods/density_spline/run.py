"""Run `density_spline`: smooth each histogram, and with several find how they differ."""

import numpy as np
import polars as pl

from service.methods.densities.prepare.distributions import Distributions
from service.methods.densities.run.findings import sample_doubts, spline_figures, spline_warnings
from service.methods.densities.run.smoothing import Smoothed, smooth
from service.methods.densities.run.sparse import coordinates_without_sparse_noise, sparse_warnings
from service.methods.densities.run.tables import (
    crossed,
    density_table,
    grid,
    indices,
    selection_tables,
)
from service.methods.density_spline import METHOD
from service.methods.density_spline.schema import DensitySplineParams, DensitySplineSummary
from service.methods.steps import Steps
from service.results import Result
from solvers.arrays import FloatArray
from solvers.density import Components, Densities, ZBasis, simplicial_pca, variation_removed


@METHOD.runs
def run(
    found: Distributions, params: DensitySplineParams, steps: Steps
) -> Result[DensitySplineSummary]:
    smoothed = smooth(found, params, steps)
    densities, labels, x = smoothed.densities, found.labels, grid(smoothed.densities, params)
    levels = np.unique(params.quantiles)
    tables = {
        "density": density_table(labels, densities, params),
        "classes": _classes(labels, smoothed),
        "quantiles": crossed(labels, pl.Series("level", levels), value=densities.quantiles(levels)),
        "histograms": _histograms(found, smoothed),
        **_coefficients(labels, densities),
        "basis": _basis(densities.basis, x),
        **selection_tables(smoothed.fit),
    }
    warnings = [
        *found.warnings,
        *spline_warnings(smoothed, params),
        *sample_doubts(found, smoothed),
    ]
    explained: list[float] = []
    if len(found) > 1:
        pca = simplicial_pca(densities)
        explained = (pca.variances / pca.variances.sum()).tolist()
        tables |= _components(labels, pca, x, params.components)
        share = variation_removed(
            densities.coordinates, coordinates_without_sparse_noise(smoothed, params)
        )
        warnings += sparse_warnings(smoothed, share)
    summary = DensitySplineSummary(
        text=_text(smoothed, explained),
        objective=smoothed.fit.objective.sum(),
        explained=explained,
        **spline_figures(smoothed),
    )
    return Result(summary, tables, warnings)


def _text(smoothed: Smoothed, explained: list[float]) -> str:
    densities, freedom = smoothed.densities, f"{smoothed.fit.edf.mean():.1f} degrees of freedom"
    if (count := len(densities.coefficients)) == 1:
        low, median, high = densities.quantiles([0.1, 0.5, 0.9])[0]
        return (
            f"A smooth density with {freedom}. Its median is {median:.5g}, and 80% of it lies "
            f"from {low:.5g} to {high:.5g}."
        )
    if not explained:
        return f"{count:,} identical densities with {freedom} each."
    medians = densities.quantiles([0.5])
    return (
        f"{count:,} smooth densities with {freedom} each, and medians from {medians.min():.5g} to "
        f"{medians.max():.5g}. The first principal component holds {explained[0]:.0%} of their "
        "variation."
    )


def _classes(labels: pl.Series | None, smoothed: Smoothed) -> pl.DataFrame:
    blocks = zip(smoothed.members, smoothed.batches, smoothed.fitted_shares, strict=True)
    table = pl.concat(
        crossed(
            pl.Series("place", members),
            pl.Series("lower", batch.edges[:-1]),
            upper=batch.edges[1:],
            count=batch.counts,
            weight=batch.weights,
            clr=batch.clr,
            observed=batch.shares,
            fitted=fitted,
        )
        for members, batch, fitted in blocks
    ).sort("place", maintain_order=True)
    places = table.drop_in_place("place")
    return table if labels is None else table.insert_column(0, labels.gather(places))


def _histograms(found: Distributions, smoothed: Smoothed) -> pl.DataFrame:
    densities, order = smoothed.densities, smoothed.order
    columns = {"total": found.totals, "mean": densities.mean(), "misfit": smoothed.misfit}
    columns |= {
        name: getattr(smoothed.fit, name)[order] for name in ("objective", "edf", "cv", "gcv")
    }
    table = pl.DataFrame(columns | {"log_normaliser": densities.log_normaliser})
    return table if found.labels is None else table.insert_column(0, found.labels)


def _coefficients(labels: pl.Series | None, densities: Densities) -> dict[str, pl.DataFrame]:
    basis, z = densities.basis, densities.coefficients
    return {
        "coefficients": crossed(
            labels, indices(basis.size), zb=z, orthonormal=densities.coordinates
        ),
        "b_coefficients": crossed(labels, indices(basis.size + 1), value=z @ basis.to_bsplines.T),
    }


def _basis(basis: ZBasis, x: FloatArray) -> pl.DataFrame:
    """CB-splines sharpen as the unit of x shrinks, and are null once they are mere spikes."""
    splines = Densities.cb_splines(basis)
    cb = splines.pdf(x) if splines.is_integrable else np.full(len(x), np.nan)
    return crossed(indices(basis.size), pl.Series("x", x), zb=splines.clr(x), cb=cb)


def _components(
    labels: pl.Series | None, pca: Components, x: FloatArray, most: int
) -> dict[str, pl.DataFrame]:
    every = indices(len(pca.variances), "component")
    tables = {"variances": pl.DataFrame([every, pl.Series("variance", pca.variances)])}
    if not len(kept := every.head(most)):
        return tables
    curves = {
        "clr": pca.functions.clr(x),
        "mean": pca.mean.pdf(x),
        "minus": pca.shifted(-2).pdf(x),
        "plus": pca.shifted(2).pdf(x),
    }
    leading = {name: values[:most] for name, values in curves.items()}
    tables["components"] = crossed(kept, pl.Series("x", x), **leading)
    tables["scores"] = crossed(labels, kept, score=pca.scores[:, :most])
    return tables

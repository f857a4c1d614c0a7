"""The figures and warnings that every fit of density splines reports."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from service.methods.densities.prepare.distributions import Distributions, Samples, histogram_name
from service.methods.densities.run.smoothing import DECILES, Smoothed, decile_misfits
from service.methods.densities.schema import SplineParams
from service.results import Notice, doubt

POOR_FIT = 0.1  # of the mass in the wrong class
HEAVY_PSEUDOCOUNT = 0.2  # of the mass
_SAMPLE_MISFIT = 0.04  # of the mass, beyond what chance explains


def spline_figures(smoothed: Smoothed) -> dict[str, Any]:
    """The fields of `SplineFigures`."""
    fit = smoothed.fit
    scores = {"cv": fit.cv.mean(), "gcv": fit.gcv.mean()}
    return {
        "histograms": len(fit.edf),
        "alpha": fit.alpha,
        "tau": fit.tau,
        "edf": fit.edf.mean(),
        **{name: score if np.isfinite(score) else None for name, score in scores.items()},
        "spline_knots": fit.densities.basis.knots.tolist(),
        "zeros": sum(int((batch.counts == 0).sum()) for batch in smoothed.batches),
        "misfit": np.median(smoothed.misfit),
    }


def spline_warnings(smoothed: Smoothed, params: SplineParams) -> Iterator[Notice]:
    selection, first = smoothed.fit.selection, smoothed.batches[0]
    if selection and selection.at_end:
        end = "least" if selection.best == 0 else "most"
        yield Notice(
            "alpha_at_grid_end",
            f"The {params.criterion} score is best at the {end} smoothing that was tried. "
            "Compare the fitted shares with the observed, or set alpha yourself.",
        )
    if (misfit := np.median(smoothed.misfit)) > POOR_FIT:
        yield Notice(
            "poor_fit",
            f"A spline typically puts {misfit:.0%} of the mass in other classes than observed. "
            "Place knots where the density bends, raise alpha, or set weighting to counts.",
        )
    added = params.pseudocount * first.counts.shape[1]
    if (share := added / (added + np.median(first.counts.sum(axis=1)))) > HEAVY_PSEUDOCOUNT:
        yield Notice(
            "heavy_pseudocount",
            f"Pseudocounts make up {share:.0%} of a typical histogram, and flatten it. Use fewer "
            "classes or a lower pseudocount; if the values are not counts, set sample_size.",
        )
    if len(smoothed.batches) > 1:
        yield Notice(
            "classes_differ",
            f"The histograms use {len(smoothed.batches):,} different sets of classes. A change of "
            "classes can look like a change of shape; merge them to common ones to rule that out.",
        )


def sample_doubts(found: Distributions, smoothed: Smoothed) -> Iterator[Notice]:
    if not isinstance(samples := found.source, Samples):
        return
    sizes = found.totals[smoothed.places, np.newaxis]
    beyond_chance = decile_misfits(samples, smoothed) - 1 / np.sqrt(sizes)
    if beyond_chance.max() > _SAMPLE_MISFIT:
        row, decile = np.unravel_index(beyond_chance.argmax(), beyond_chance.shape)
        name = histogram_name(found.labels, int(smoothed.places[row]))
        value = smoothed.densities.quantiles(DECILES)[row, decile]
        yield doubt(
            "sample_misfit",
            f"The spline of {name} puts {DECILES[decile]:.0%} of the mass below {value:.4g}, which "
            "its sample does not. Set classes or knots to suit it, or give the logs of the values.",
        )

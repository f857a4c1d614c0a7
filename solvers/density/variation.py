"""How densities vary around their Bayes mean."""

from dataclasses import dataclass

import numpy as np

from solvers.arrays import FloatArray
from solvers.density.densities import Densities
from solvers.errors import InvalidInputError

ROUNDING = 1e-12


@dataclass(frozen=True, slots=True, eq=False)
class Components:
    """Simplicial functional principal components, without those that have no variance."""

    mean: Densities  # one density
    functions: Densities  # their `clr` are the eigenfunctions, orthonormal in L²
    variances: FloatArray  # (components,)
    scores: FloatArray  # (densities, components)

    def shifted(self, deviations: float) -> Densities:
        """The mean, moved along each component by so many standard deviations."""
        steps = deviations * np.sqrt(self.variances)[:, np.newaxis] * self.functions.coefficients
        return Densities(self.mean.basis, self.mean.coefficients + steps)


def simplicial_pca(densities: Densities) -> Components:
    """PCA of the orthonormal coordinates. Each axis has its largest entry positive.

    Parameters
    ----------
    densities : at least two densities, such as the `densities` of a `smooth_histograms` fit.
    """
    coordinates = densities.coordinates
    if len(coordinates) < 2:
        raise InvalidInputError("Principal components need at least two histograms.")
    mean = coordinates.mean(axis=0)
    _, singular, axes = np.linalg.svd(coordinates - mean, full_matrices=False)
    axes = axes[singular > ROUNDING * np.linalg.norm(coordinates)]
    axes *= np.sign(np.take_along_axis(axes, np.abs(axes).argmax(axis=1, keepdims=True), axis=1))
    return Components(
        mean=Densities.from_coordinates(densities.basis, mean),
        functions=Densities.from_coordinates(densities.basis, axes),
        variances=singular[: len(axes)] ** 2 / (len(coordinates) - 1),
        scores=(coordinates - mean) @ axes.T,
    )


def variation_removed(coordinates: FloatArray, without: FloatArray) -> float:
    """The share of the variation between rows that `without` lacks; 0 if there is none.

    Parameters
    ----------
    coordinates : (n, m) one row for each density, as in `Densities.coordinates`.
    without : (n, m) the same rows with some source of variation taken out.
    """
    lost, kept = (float(rows.var(axis=0).sum()) for rows in (coordinates - without, without))
    return lost / (lost + kept) if lost > (ROUNDING * np.abs(coordinates).max()) ** 2 else 0.0

"""Smoothing splines for densities (Machalová 2021)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import get_args

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, logit

from solvers.arrays import FloatArray
from solvers.density.basis import ZBasis
from solvers.density.classes import default_knots
from solvers.density.densities import Densities
from solvers.density.histograms import Histograms
from solvers.density.selection import Criterion, Selection, select_tau
from solvers.density.smoother import Smoother, penalty_axes
from solvers.errors import InvalidInputError


@dataclass(frozen=True, slots=True, eq=False)
class SplineFit:
    densities: Densities
    alpha: float
    tau: float  # (1 - alpha)/alpha over (b - a)^(2l - 1) mean(w): the same in any unit of x
    objective: FloatArray  # (histograms,), like the next three
    edf: FloatArray
    cv: FloatArray  # infinite where the spline interpolates, as is `gcv`
    gcv: FloatArray
    selection: Selection | None  # None if the smoothing was given


def smooth_histograms(
    data: Histograms | Sequence[Histograms],
    *,
    degree: int = 3,
    penalty_order: int = 2,
    knots: ArrayLike | None = None,
    alpha: float | None = None,
    tau: float | None = None,
    criterion: Criterion = "gcv",
) -> SplineFit:
    """For each clr histogram y, minimise  (1 - alpha) ∫ s⁽ˡ⁾(x)² dx + alpha Σ w (y - s)².

    Parameters
    ----------
    data : histograms on one support; several batches if their classes differ, fitted in order.
    degree : the degree of the spline s; 3 is cubic.
    penalty_order : l, the derivative that is penalised, from 0 to degree - 1.
    knots : from the first edge to the last. By default they follow the first batch's classes.
    alpha, tau : the smoothing, in either form; with neither, `criterion` chooses it. alpha is
        above 0 and at most 1, and nearer 1 follows the data more closely. tau is positive, does
        not depend on the unit of x, and smooths more as it grows.
    criterion : "cv" for leaving out one class at a time, or "gcv" for generalised
        cross-validation. One amount of smoothing is chosen for all the histograms.
    """
    batches = [data] if isinstance(data, Histograms) else data
    basis = ZBasis(default_knots(batches[0].edges, degree) if knots is None else knots, degree)
    _check_shapes(batches, basis, penalty_order)
    _check_smoothing(alpha, tau, criterion)
    axes = penalty_axes(basis, penalty_order)
    smoothers = [Smoother(batch, basis, axes) for batch in batches]
    mean_weight = _mean_weight(batches)
    log_unit = (2 * penalty_order - 1) * np.log(basis.length) + np.log(mean_weight)

    selection = None
    if alpha is not None:
        tau = 0.0 if alpha == 1 else float(np.exp(np.clip(-logit(alpha) - log_unit, -300, 300)))
    else:
        if tau is None:
            selection = select_tau(smoothers, mean_weight, criterion)
            tau = float(selection.taus[selection.best])
        alpha = float(expit(-np.log(tau) - log_unit))
    if tau == 0 and not all(smoother.determined for smoother in smoothers):
        raise InvalidInputError(
            f"alpha is 1, but the classes alone do not determine {basis.size} coefficients; "
            "lower alpha or use fewer knots."
        )

    rho = tau * mean_weight
    coefficients, roughness = zip(*(smoother.solve(rho) for smoother in smoothers), strict=True)
    scores = [smoother.scores(rho) for smoother in smoothers]
    squares = np.concatenate([one.squares for one in scores])
    return SplineFit(
        densities=Densities(basis, np.concatenate(coefficients)),
        alpha=alpha,
        tau=tau,
        objective=alpha * (rho * np.concatenate(roughness) + squares),
        edf=np.concatenate([one.edf for one in scores]),
        cv=np.concatenate([one.cv for one in scores]),
        gcv=np.concatenate([one.gcv for one in scores]),
        selection=selection,
    )


def _mean_weight(batches: Sequence[Histograms]) -> float:
    means = [batch.weights.mean() for batch in batches]
    return float(np.average(means, weights=[len(batch.clr) for batch in batches]))


def _check_shapes(batches: Sequence[Histograms], basis: ZBasis, penalty_order: int) -> None:
    if not 0 <= penalty_order < basis.degree:
        raise InvalidInputError(
            f"penalty_order is {penalty_order}; with degree {basis.degree}, choose it from 0 to "
            f"{basis.degree - 1}."
        )
    needed, (a, b) = max(3, penalty_order + 1), basis.knots[[0, -1]]
    for batch in batches:
        if len(batch.edges) <= needed:
            raise InvalidInputError(
                f"This spline needs at least {needed} classes, and a histogram has "
                f"{len(batch.edges) - 1}; use narrower classes or merge fewer."
            )
        if (batch.edges[0], batch.edges[-1]) != (a, b):
            raise InvalidInputError(
                f"The knots run from {a:.10g} to {b:.10g} but the classes from "
                f"{batch.edges[0]:.10g} to {batch.edges[-1]:.10g}; give them the same ends."
            )


def _check_smoothing(alpha: float | None, tau: float | None, criterion: str) -> None:
    if alpha is not None and tau is not None:
        raise InvalidInputError("alpha and tau both set the smoothing; give only one.")
    if alpha is not None and not 0 < alpha <= 1:
        raise InvalidInputError(f"alpha is {alpha:g}; choose it above 0 and at most 1.")
    if tau is not None and not 1e-100 <= tau <= 1e100:
        raise InvalidInputError(f"tau is {tau:g}; choose a positive number, such as 1e-6.")
    if criterion not in get_args(Criterion):
        raise InvalidInputError(f"The criterion '{criterion}' is unknown; use cv or gcv.")

"""The forward search from end to end."""

from collections.abc import Sequence
from typing import get_args

import numpy as np
from numpy.typing import ArrayLike

from solvers.arrays import BoolArray, FloatArray
from solvers.composition import clr_to_shares
from solvers.errors import InvalidInputError
from solvers.forward_search.culprits import find_culprits
from solvers.forward_search.degeneracy import refuse_closed, refuse_singular, repeated_share
from solvers.forward_search.envelopes import LEVELS
from solvers.forward_search.monitoring import Monitoring, monitor
from solvers.forward_search.result import Band, CleanFit, ForwardSearch
from solvers.forward_search.sample import Metric, Sample, make_sample, replace_zeros


def forward_search(
    values: ArrayLike,
    *,
    compositional: bool = False,
    metric: Metric = "mahalanobis",
    detection_limits: ArrayLike | None = None,
    initial_subset: Sequence[int] | None = None,
    names: Sequence[str] | None = None,
) -> ForwardSearch:
    """Find outliers by growing a subset of central rows and watching the next row's distance.

    Parameters
    ----------
    values : (n, parts), or (n,) for one column.
    compositional : whether only the ratios within a row matter; ilr coordinates are then searched.
    metric : "aitchison" is the Euclidean distance between coordinates, so without `compositional`
        it suits values that already are orthonormal coordinates.
    detection_limits : (parts,) for the zeros of a composition; NaN where a part has none.
    initial_subset : the rows to start from, instead of the most central ones.
    names : of the columns, for error messages.
    """
    table = _as_table(values)
    names = names or [f"column {column + 1}" for column in range(table.shape[1])]
    if metric not in get_args(Metric):
        raise InvalidInputError(f"The metric '{metric}' is unknown; use mahalanobis or aitchison.")
    replaced = np.zeros(table.shape, dtype=bool)
    if detection_limits is not None:
        if not compositional:
            raise InvalidInputError("Detection limits are for parts; set compositional to true.")
        table, replaced = replace_zeros(table, np.asarray(detection_limits, dtype=np.float64))
    sample = make_sample(table, names, compositional=compositional, metric=metric)
    if metric == "mahalanobis" and not compositional:
        refuse_closed(table)
    refuse_singular(sample, names)
    return _report(sample, monitor(sample, initial_subset), table, replaced)


def _as_table(values: ArrayLike) -> FloatArray:
    table = np.asarray(values, dtype=np.float64)
    if table.ndim == 1:
        return table[:, np.newaxis]
    if table.ndim != 2 or table.shape[1] == 0:
        raise InvalidInputError(f"The values have shape {table.shape}; give rows by columns.")
    return table


def _report(
    sample: Sample, found: Monitoring, values: FloatArray, replaced: BoolArray
) -> ForwardSearch:
    n, path, decision = len(sample.points), found.path, found.decision
    unit = _distance_unit(sample)
    clean = path.subset(decision.clean_size if decision else n)
    steps = np.flatnonzero(~np.isnan(path.d_min))
    resuperimposed = None
    if decision and (size := decision.stop_size):
        shown = found.steps[found.steps < size]
        resuperimposed = Band(size, shown, unit * found.envelopes(shown, size, LEVELS))
    return ForwardSearch(
        outliers=np.flatnonzero(~clean),
        decision=decision,
        clean=_fit_clean(sample, clean) if decision else None,
        exact_fit=found.exact_fit,
        steps=steps,
        d_min=unit * path.d_min[steps],
        units=unit * found.envelopes.unit(found.steps),
        envelopes=Band(n, found.steps, unit * found.bounds),
        resuperimposed=resuperimposed,
        initial_subset=path.start,
        moves=path.moves,
        entry_steps=path.entry_steps(),
        values=values,
        replaced=replaced,
        coordinates=sample.points.shape[1],
        repeated_share=repeated_share(sample.points),
    )


def _distance_unit(sample: Sample) -> float:
    """A distance of 1 between points, in the caller's units."""
    return float(sample.scale[0]) if sample.metric == "aitchison" else 1.0


def _fit_clean(sample: Sample, clean: BoolArray) -> CleanFit:
    members = sample.points[clean]
    middle = members.mean(axis=0)
    offsets = sample.points - middle
    covariance = np.atleast_2d(np.cov(members, rowvar=False))
    whitener = np.eye(len(middle)) * _distance_unit(sample)
    if sample.metric == "mahalanobis":
        # From the rows rather than their covariance, which would square the condition number.
        whitener = np.linalg.inv(np.linalg.qr(offsets[clean], mode="r")) * np.sqrt(len(members) - 1)
    whitened = offsets @ whitener
    residuals = (offsets * sample.scale) @ sample.basis.T
    directions = (sample.basis / sample.scale) @ whitener
    mean = sample.centre + sample.scale * middle
    return CleanFit(
        mean=mean,
        covariance=covariance * np.outer(sample.scale, sample.scale),
        centre=clr_to_shares(sample.basis @ mean) if sample.compositional else mean,
        distances=np.linalg.norm(whitened, axis=1),
        residuals=residuals,
        culprits=find_culprits(whitened, directions, residuals, np.flatnonzero(~clean)),
    )

"""The search, on columns that are first made to suit it: logged if skewed, spread if rounded."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from service.methods.forward_search.prepare import Cases
from service.methods.forward_search.schema import SearchParams
from service.results import Notice, doubt
from service.tables.names import listing
from solvers.arrays import BoolArray, FloatArray
from solvers.forward_search import ForwardSearch, forward_search, shapes


@dataclass(frozen=True, slots=True, eq=False)
class Shaped:
    search: ForwardSearch
    logged: BoolArray  # (columns,)
    spread: BoolArray  # (columns,) over their rounding intervals
    only_in_logs: int = 0  # outliers that are none on the plain scale


def shaped_search(cases: Cases, params: SearchParams) -> Shaped:
    """`auto` keeps a change only if it explains some outliers away."""

    def search(logged: BoolArray, steps: FloatArray) -> Shaped:
        values = cases.values + steps * np.random.default_rng(params.seed).uniform(
            -0.5, 0.5, cases.values.shape
        )
        values[:, logged] = shapes.logarithms(values[:, logged])
        found = forward_search(
            values,
            compositional=params.compositional,
            metric=params.metric,
            detection_limits=cases.limits,
            initial_subset=cases.start,
            names=cases.series.names,
        )
        return Shaped(found, logged, steps > 0)

    columns = cases.values.shape[1]
    best = search(np.full(columns, params.transform == "log"), np.zeros(columns))
    if params.transform != "auto" or params.compositional or params.metric != "mahalanobis":
        return best
    return _with_remedies(best, cases.values, search)


def _with_remedies(
    best: Shaped, values: FloatArray, search: Callable[[BoolArray, FloatArray], Shaped]
) -> Shaped:
    steps = shapes.rounding_steps(values)
    if _outliers(best) and steps.any():
        best = min(best, search(best.logged, steps), key=_outliers)
    plain = best.search.flags
    # Rows that one skewed column has cast out hide the skew of another, so look twice.
    for _ in range(2):
        logged = best.logged | (shapes.suit_logs(values, ~best.search.flags) & (steps == 0))
        if len(best.search.outliers) and (logged != best.logged).any():
            best = min(best, search(logged, steps * best.spread), key=_outliers)
    return replace(best, only_in_logs=int((best.search.flags & ~plain).sum()))


def _outliers(shaped: Shaped) -> float:
    return np.inf if shaped.search.clean is None else len(shaped.search.outliers)


def shape_warnings(cases: Cases, shaped: Shaped, params: SearchParams) -> Iterator[Notice]:
    def named(columns: BoolArray) -> str:
        return listing([cases.series.names[j] for j in np.flatnonzero(columns).tolist()])

    search = shaped.search
    if shaped.spread.any():
        yield Notice(
            "rounding_spread",
            f"Rounded values of {named(shaped.spread)} were spread at random over their rounding "
            "intervals, since ties make other rows look like outliers. Set transform to none to "
            "search them as they are.",
            "doubt" if len(search.outliers) else "note",
        )
    if params.compositional or not len(search.outliers):
        return
    remedy = (
        "No choice of transform mends that; convert them first"
        if params.transform == "auto"
        else "Set transform to auto"
    )
    skewed = shapes.are_skewed(search.values[~search.flags])
    if params.transform == "none":
        skewed |= shapes.suit_logs(cases.values, ~search.flags)
        if (rounded := shapes.rounding_steps(cases.values) > 0).any():
            yield doubt(
                "rounded_columns",
                f"Ties in {named(rounded)} make other rows look like outliers. {remedy}.",
            )
    if shaped.only_in_logs:
        yield doubt(
            "outliers_of_scale",
            f"Of the outliers, {shaped.only_in_logs:,} stand out only in logs, as ordinary values "
            "near zero can. Set transform to none to compare.",
        )
    if skewed.any():
        yield doubt(
            "skewed_columns",
            f"Even without the outliers, the values of {named(skewed)} are skewed, so their long "
            f"tail may be ordinary. {remedy}.",
        )

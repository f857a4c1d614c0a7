"""Whether the distributions can carry the spline that is asked for, and what it will cost."""

from dataclasses import replace

import numpy as np

from service.errors import InputError
from service.methods.base import Cost
from service.methods.densities.prepare.distributions import (
    Batch,
    Distributions,
    Samples,
    class_name,
    histogram_name,
)
from service.methods.densities.schema import SplineParams
from service.results import MAX_INLINE_ROWS, Notice


def checked(found: Distributions, params: SplineParams) -> Distributions:
    """The distributions, with proportions turned into counts."""
    if not found.observed.any():
        refuse_unobserved(found)
    a, b = found.support
    if params.knots and (params.knots[0], params.knots[-1]) != (a, b):
        detail = f"The knots must begin and end with the support. Give them from {a!s} to {b!s}."
        raise InputError(detail, field="params.knots")
    if isinstance(found.source, Samples):
        return found
    warnings = list(found.warnings)
    for name, given, edge in (
        ("lower_edge", params.lower_edge, a),
        ("upper_edge", params.upper_edge, b),
    ):
        if given not in (None, edge):
            message = f"No class is open there, so {name} was not used; the edge is {edge:g}."
            warnings.append(Notice("edge_unused", message))
    for batch in found.source:
        _check_batch(batch, found, params)
    return Distributions(
        [_as_counts(batch, params) for batch in found.source], found.labels, warnings
    )


def refuse_unobserved(found: Distributions) -> None:
    """Refuse the first distribution that is empty or has a blank count, if there is one."""
    if found.observed.all():
        return
    place = int(found.observed.argmin())
    name = histogram_name(found.labels, place)
    problem = (
        "a blank count. Fill it in"
        if np.isnan(found.totals[place])
        else "no observations. Check it"
    )
    raise InputError(f"T{name[1:]} has {problem}, or leave it out.", field="data")


def grid_points(densities: int, params: SplineParams) -> int:
    """At how many x each density is given."""
    fitting = [points for points in (201, 101) if points * densities <= MAX_INLINE_ROWS]
    return params.points or max(fitting, default=51)


def spline_cost(found: Distributions, params: SplineParams, densities: int) -> Cost:
    """To smooth the histograms, and to tabulate so many densities."""
    if isinstance(found.source, Samples):
        classes, observations = params.classes or 32, sum(map(len, found.source.values))
    else:
        classes, observations = max(len(batch.edges) for batch in found.source), 0
    size = len(params.knots or range(12)) + params.degree
    each = 32 * (grid_points(densities, params) + classes * size + 4 * len(params.quantiles) * size)
    return Cost(
        0.02 + 6e-9 * densities * each + 2e-7 * observations, 40 * observations, densities * each
    )


def _check_batch(batch: Batch, found: Distributions, params: SplineParams) -> None:
    classes, needed = batch.counts.shape[1], max(3, params.penalty_order + 1)
    if classes < needed:
        name = histogram_name(found.labels, int(batch.members[0]))
        detail = f"This spline needs at least {needed} classes, and {name} has {classes}. Add some."
        raise InputError(detail, field="data")
    empty = (batch.counts == 0) & found.observed[batch.members, np.newaxis]
    if params.pseudocount == 0 and empty.any() and not (params.merge or params.min_count):
        member, column = np.argwhere(empty)[0]
        raise InputError(
            f"The class {class_name(*batch.edges[column : column + 2])} of "
            f"{histogram_name(found.labels, int(batch.members[member]))} is empty, and zero has no "
            "logarithm. Use a positive pseudocount, or merge the class with a neighbour.",
            field="params.pseudocount",
        )


def _as_counts(batch: Batch, params: SplineParams) -> Batch:
    totals = batch.counts.sum(axis=1, keepdims=True)
    if params.sample_size is not None:
        shares = batch.counts / np.where(totals > 0, totals, 1)
        return replace(batch, counts=shares * params.sample_size)
    seen = totals[:, 0] > 0
    for whole in (1, 100) if params.pseudocount and (batch.counts[seen] % 1).any() else ():
        if np.allclose(totals[seen], whole, rtol=0.03):
            raise InputError(
                f"The classes add up to {whole}, so they hold proportions, but the pseudocount "
                "is in observations. Set params.sample_size, or set params.pseudocount to 0.",
                field="params.sample_size",
            )
    return batch

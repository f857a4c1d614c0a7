"""Whether the rows can carry the fit that is asked for."""

import numpy as np

from service.errors import InputError
from service.methods.filtering.prepare.rows import Graph, Rows
from service.methods.filtering.schema import FilterParams, Missing
from service.tables.names import quote
from service.tables.table import BoolArray

SMALLEST_SCALE = 1e-100  # squared errors of anything smaller come close to underflow


def check_rows(
    rows: Rows, params: FilterParams, seen: BoolArray, missing: Missing, *, compares: bool = False
) -> None:
    """Refuse rows whose (n, p) `seen` cells do not determine a fit once the gaps are treated.

    `compares` says that something other than lambda is cross-validated.
    """
    seen = seen & (rows.weights > 0)[:, np.newaxis]
    if missing != "zero" and (empty := ~seen.any(axis=0)).any():
        name = rows.names[empty.argmax()]
        detail = f"{quote(name)} has no usable value. Put it in data.exclude."
        raise InputError(detail, field="data.columns", column=name)
    if missing == "drop":
        seen = np.all(seen, axis=1, keepdims=True)
    elif missing == "interpolate":
        seen = np.any(seen, axis=1, keepdims=True)
    elif missing == "zero":
        seen = (rows.weights > 0)[:, np.newaxis]
    validates = params.lam is None or compares
    if isinstance(rows.domain, Graph):
        _check_graph(rows, rows.domain, seen)
        undetermined = validates or not seen.all()
    else:
        _check_chain(rows, params, seen, validates)
        undetermined = params.joint and (seen.any(axis=1) != seen.all(axis=1)).any()
    if undetermined and 0 in [params.lam, *(params.lambda_grid or [])]:
        detail = "At lambda 0 nothing determines missing or held-out values. Make it positive."
        raise InputError(detail, field="params.lambda" if params.lam == 0 else "params.lambda_grid")


def check_scale(rows: Rows, *, together: bool = True) -> None:
    """Refuse values so small that every lambda would have a held-out error of 0."""
    sizes = np.nan_to_num(np.abs(rows.values / rows.exposure))
    largest = sizes.max(axis=None if together else 0)
    rows.refuse((sizes > 0) & (largest < SMALLEST_SCALE), "Values are too small", "Rescale them")


def _check_chain(rows: Rows, params: FilterParams, seen: BoolArray, validates: bool) -> None:
    seen = np.logical_or.reduceat(seen, np.flatnonzero(np.diff(rows.x, prepend=-np.inf)))
    counts = seen.sum(axis=0)
    times = int(seen.any(axis=1).sum() if params.joint else counts.min())
    needed = params.order + 2
    # In a joint fit, a series with gaps needs only enough values to fix its polynomial.
    least = params.order + 1 if params.joint else needed
    if counts.min() < min(least, counts.max()):
        name = rows.names[counts.argmin()]
        raise InputError(
            f"{quote(name)} has too few usable values ({counts.min()}) for a trend of order "
            f"{params.order}. Put it in data.exclude, or add values.",
            field="data.columns",
            column=name,
        )
    if times < needed:
        raise InputError(
            f"A trend of order {params.order} needs at least {needed} distinct times with usable "
            f"values, and there are {times}. Add rows, or lower the order.",
            field="params.order",
        )
    if validates and not _can_cross_validate(times, params):
        raise InputError(
            f"{times} times are too few to cross-validate a trend of order {params.order} in "
            f"{params.folds} folds. Set lambda, add rows, or lower the order.",
            field="params.lambda",
        )


def _can_cross_validate(times: int, params: FilterParams) -> bool:
    """Whether a chain has two rows to hold out, and enough left beside its largest fold."""
    largest_fold = -(-(times - 2) // params.folds)
    return times >= 4 and times - largest_fold >= params.order + 2


def _check_graph(rows: Rows, graph: Graph, seen: BoolArray) -> None:
    """Every node must reach a value of every series."""
    if seen.all():
        return
    from scipy.sparse import coo_array, csgraph  # few jobs need them

    links = coo_array((np.ones(len(graph.edges)), graph.edges.T), shape=(len(seen), len(seen)))
    count, component = csgraph.connected_components(links, directed=False)
    reached = np.zeros((count, seen.shape[1]), dtype=np.bool_)
    np.logical_or.at(reached, component, seen)
    if not reached.all():
        node, column = np.argwhere(~reached[component])[0]
        what = f"value of {quote(rows.names[column])}" if seen.shape[1] > 1 else "row"
        raise InputError(
            f"Neither {quote(graph.nodes[node])} nor any node connected to it has a usable "
            f"{what}. Join it to the rest of the graph, or leave it out.",
            field="params.graph",
        )

"""From a table to the rows of a trend filter: along time, or on the nodes of a graph."""

from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from service.errors import InputError
from service.methods.doubts import with_shared_doubts
from service.methods.filtering.prepare.rows import Graph, Rows
from service.methods.filtering.schema import Node, TrendParams
from service.methods.words import time_text
from service.tables import DataSpec, Selection, Table, TimeAxis, select_series
from service.tables.names import Names, fold, quote, unknown
from service.tables.spec import Absent
from service.tables.table import FloatArray
from solvers.constants import LARGEST_VALUE


def read_rows(
    table: Table,
    spec: DataSpec,
    params: TrendParams,
    *,
    exposure: Mapping[str, float] | str | None = None,
    exclude: Collection[object] = (),
    absent: Absent = "missing",
) -> Rows:
    """The selected series. `exclude` holds the options that may name a column of their own."""
    taken = [name for name in (exposure, *exclude) if isinstance(name, str)]
    nodes_are_rows = params.graph is not None and spec.id is not None
    series = select_series(table, spec, need_time=not nodes_are_rows, exclude=taken, absent=absent)
    series = with_shared_doubts(series, spec)
    rows = Rows(
        names=series.names,
        values=series.values,
        weights=np.ones(len(series.values)) if series.weights is None else series.weights,
        domain=_domain(series, params.graph if nodes_are_rows else None),
        lines=series.rows.astype(np.int64),
        warnings=tuple(series.warnings),
    )
    rows.refuse(np.abs(rows.values) > LARGEST_VALUE, "Values are too large", "Rescale them")
    if np.abs(rows.x).max() > LARGEST_VALUE:
        raise InputError(f"Times lie beyond {LARGEST_VALUE:g}. Rescale them.", field="data.time")
    if isinstance(exposure, str):
        divisors = row_values(table, spec, rows, exposure, "params.exposure")[:, np.newaxis]
        rows = replace(rows, exposure=_usable_exposure(rows, divisors))
    elif exposure is not None:
        rows = replace(rows, exposure=_series_exposure(rows, exposure))
    if isinstance(rows.domain, Graph):
        return rows
    if params.graph:
        return _columns_as_nodes(rows, rows.domain, params.graph, spec)
    return _warn_of_ties(replace(rows, new_x=_new_times(rows.domain, params)))


def row_values(table: Table, spec: DataSpec, rows: Rows, column: str, field: str) -> FloatArray:
    """A column that holds one number, not negative, for each of the rows."""
    if rows.column_axis is not None:
        detail = "The nodes are columns here, so no column can describe them. Leave this out."
        raise InputError(detail, field=field)
    # Weights are such a column, so they already follow every way of sorting and merging rows.
    as_weights = spec.replacing(weights=table.column(column, field).name)
    try:
        found = select_series(table, as_weights, need_time=rows.edges is None).weights
    except InputError as error:
        detail = error.detail.replace("negative weight", "negative value")
        if spec.key is not None and field == "params.exposure":
            detail += " For one divisor a series, give exposure as an object of names and numbers."
        raise InputError(detail, field=field, row=error.row, column=error.column) from None
    assert found is not None
    return found


def _domain(series: Selection, pairs: list[tuple[Node, Node]] | None) -> TimeAxis | Graph:
    if pairs is None:
        assert series.time is not None
        return series.time
    nodes = [time_text(label) for label in series.ids or []]
    name, count = Counter(nodes).most_common(1)[0]
    if count > 1:
        raise InputError(
            f"{count} rows are named {quote(name)}, and a node is one row. Merge them, or keep "
            "one with data.where.",
            field="data.id",
            row=int(series.rows[nodes.index(name, nodes.index(name) + 1)]),
        )
    return named_graph(nodes, pairs)


def named_graph(nodes: list[str], pairs: list[tuple[Node, Node]]) -> Graph:
    """The graph on these nodes. A repeated or reversed edge counts once."""
    place = {name: index for index, name in enumerate(nodes)}
    known = Names(nodes)
    for name in dict.fromkeys(str(end) for pair in pairs for end in pair):
        if len(found := known.spellings(name)) != 1:
            raise unknown("node", name, nodes, "params.graph")
        place[name] = place[found[0]]
    edges = np.array([[place[str(a)], place[str(b)]] for a, b in pairs], dtype=np.int64)
    if (loops := edges[:, 0] == edges[:, 1]).any():
        detail = f"An edge joins {quote(nodes[edges[loops.argmax(), 0]])} to itself. Remove it."
        raise InputError(detail, field="params.graph")
    return Graph(nodes, np.unique(np.sort(edges, axis=1), axis=0))


def _columns_as_nodes(
    rows: Rows, axis: TimeAxis, pairs: list[tuple[Node, Node]], spec: DataSpec
) -> Rows:
    """Turn the table over, so that each series is a node and each time a series."""
    ends = {fold(str(end)) for pair in pairs for end in pair}
    if not ends & set(map(fold, rows.names)):
        detail = "The graph names none of the series. Set data.id to the column of node names."
        raise InputError(detail, field="data.id")
    if spec.weights is not None or len(rows.output_x) < len(rows.x):
        raise InputError(
            "With series as nodes, each time needs one row and no weight. Leave out data.weights "
            "and set data.duplicates, or give one row for each node and set data.id.",
            field="data.id",
        )
    return Rows(
        names=[time_text(time) for time in axis.labels(axis.x)],
        values=np.ascontiguousarray(rows.values.T),
        weights=np.ones(len(rows.names)),
        domain=named_graph(rows.names, pairs),
        exposure=rows.exposure.T,
        column_axis=axis,
        warnings=rows.warnings,
    )


def _series_exposure(rows: Rows, exposure: Mapping[str, float]) -> FloatArray:
    """Entries for other series are ignored, so that one list serves any choice of columns."""
    given = {fold(name): value for name, value in exposure.items()} | dict(exposure)
    divisors = [given.get(name, given.get(fold(name))) for name in rows.names]
    if None in divisors:
        name = rows.names[divisors.index(None)]
        detail = f"exposure has no entry for {quote(name)}. Give one for every series."
        raise InputError(detail, field="params.exposure", column=name)
    return _usable_exposure(rows, np.array([divisors], dtype=np.float64))


def _usable_exposure(rows: Rows, divisors: FloatArray) -> FloatArray:
    tiny = divisors < np.maximum(np.abs(rows.values), 1) / LARGEST_VALUE
    problem, remedy = "Values have an exposure of 0", "Give a positive one, or blank the values"
    rows.refuse(tiny & ~np.isnan(rows.values), problem, remedy, "params.exposure")
    return np.where(divisors > 0, divisors, 1.0)


def _new_times(axis: TimeAxis, params: TrendParams) -> FloatArray:
    if not (params.predict_at or params.horizon):
        return np.empty(0)
    try:
        asked = axis.positions(params.predict_at)
    except InputError as error:
        raise InputError(error.detail, field="params.predict_at") from None
    gaps = np.diff(np.unique(axis.x))
    ahead = axis.x[-1] + np.arange(1, params.horizon + 1) * (np.median(gaps) if len(gaps) else 1)
    new = np.concatenate([asked, ahead])
    if axis.labels(new).has_nulls() or np.abs(new).max() > LARGEST_VALUE:
        field = "params.horizon" if params.horizon else "params.predict_at"
        raise InputError("A new time lies too far from the data. Choose a nearer one.", field=field)
    return new


def _warn_of_ties(rows: Rows) -> Rows:
    tied = np.flatnonzero(rows.x[1:] == rows.x[:-1])
    if not len(tied):
        return rows
    first = rows.place_name(rows.x[tied[0]])
    return rows.warn(
        "tied_times",
        f"Rows that share a time, first at {first}, were merged into their weighted mean with the "
        f"weights added: {len(rows.x):,} rows became {len(rows.x) - len(tied):,}. If they are "
        "separate groups, set data.by or data.key.",
    )

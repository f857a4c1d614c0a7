"""From a table to counts by part that are enough for a verdict."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from service.errors import InputError
from service.methods.base import Cost
from service.methods.compositional_trend.prepare import (
    Composition,
    check_composition,
    read_composition,
)
from service.methods.filtering.prepare.costs import filter_cost
from service.methods.surveillance.schema import SurveillanceParams
from service.methods.words import Time
from service.tables import DataSpec, Table, TimeAxis
from service.tables.names import quote
from service.tables.table import FloatArray
from solvers.constants import FEWEST_TIMES

MOST_CURVES = 16  # any further parts are fitted as one, since the cost is cubic in their number
# The verdict leaves out stray times and unreported parts, and says so in its own words.
_OWN_DOUBTS = ("stray_times", "series_ended")


@dataclass(frozen=True, slots=True, eq=False)
class Counts:
    composition: Composition
    as_of: Time | None
    is_group: bool

    @property
    def axis(self) -> TimeAxis:
        axis = self.composition.rows.domain
        assert isinstance(axis, TimeAxis)
        return axis

    @property
    def values(self) -> FloatArray:
        """(n, d) The weighted counts, with NaN in the gaps."""
        rows, seen = self.composition.rows, self.composition.seen
        return np.where(seen, rows.values * rows.weights[:, np.newaxis], np.nan)


def prepare(table: Table, spec: DataSpec, params: SurveillanceParams) -> Counts:
    if params.pool and spec.by is None:
        detail = "pool fits groups together. Set data.by to their column, or leave pool out."
        raise InputError(detail, field="params.pool")
    composition = read_composition(table, spec, params.trend)
    warnings = [each for each in composition.rows.warnings if each.code not in _OWN_DOUBTS]
    rows = replace(composition.rows, warnings=tuple(warnings))
    composition = replace(composition, rows=rows)
    if len(rows.names) < 2 and spec.key is None:  # in a long table, one part may be all there is
        check_composition(composition, params.trend)
    counts = Counts(composition, spec.as_of, spec.by is not None)
    times = len(np.unique(rows.x[np.nansum(counts.values, axis=1) > 0]))
    if times < (needed := 1 if params.pool else FEWEST_TIMES):
        remedy = "set pool to true" if counts.is_group else "use compositional_trend"
        raise InputError(
            f"A verdict needs at least {needed} times at which two or more parts are reported and "
            f"something is counted, and there are {times}. Add rows, or {remedy}.",
            field="data.time",
        )
    try:
        counts.axis.positions(params.predict_at)
    except InputError as error:
        raise InputError(error.detail, field="params.predict_at") from None
    nodes, _ = family_tree(rows.names, params.parents)
    if params.reference is not None and spec.by is None and params.reference not in nodes:
        rows.find(params.reference, "params.reference")
    return counts


def family_tree(
    names: Sequence[str], parents: Mapping[str, str] | str | None
) -> tuple[list[str], list[int]]:
    """The parts and then their further ancestors, and the place of each one's parent, or −1."""
    place, links = {name: index for index, name in enumerate(names)}, []
    nodes = list(names)
    for node in nodes:  # which grows
        parent = node.rpartition(".")[0] if parents == "dotted" else None
        parent = parents.get(node) if isinstance(parents, Mapping) else parent
        if parent and parent != node and parent not in place:
            place[parent] = len(nodes)
            nodes.append(parent)
        links.append(place[parent] if parent and parent != node else -1)
    far = np.array([*links, -1])
    for _ in range(len(nodes).bit_length()):
        far = far[far]
    if (far >= 0).any():
        detail = f"{quote(nodes[far.max()])} is its own ancestor. Correct the list of parents."
        raise InputError(detail, field="params.parents")
    return nodes, links


def cost(counts: Counts, params: SurveillanceParams) -> Cost:
    rows = counts.composition.rows
    parts, times = len(rows.names), params.window + params.replay + params.horizon + 40
    seconds = (0.05 + 3e-4 * parts) * (1 + params.replay / 10)
    verdict = Cost(seconds, parts * (1000 * times + 200 * params.pool * parts), 200 * parts * times)
    if not params.curves:
        return verdict
    solved = min(parts, MOST_CURVES)
    return verdict + filter_cost(
        rows, params.trend, params.trend.loss, solved=solved, shown=3 * parts
    )

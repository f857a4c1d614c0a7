"""From a table to curves on a common grid."""

import re
from dataclasses import dataclass, replace

import numpy as np

from service.errors import InputError
from service.methods.base import Cost
from service.methods.filtering.prepare import read_rows
from service.methods.filtering.prepare.checks import check_rows, check_scale
from service.methods.filtering.prepare.costs import filter_cost
from service.methods.filtering.prepare.rows import Rows
from service.methods.functional_trend.schema import MAX_CURVE_POINTS, FunctionalParams
from service.tables import DataSpec, Table, TimeAxis
from service.tables.table import FloatArray

_NUMBER = re.compile(r"(?:(?<![\w.])-)?\d*\.?\d+(?:[eE][-+]?\d+)?")
_DATE = re.compile(r"\d{4}-\d\d-\d\d")


@dataclass(frozen=True, slots=True, eq=False)
class Curves:
    rows: Rows  # one curve each, with the columns in the order of the grid
    grid: FloatArray  # (H,) increasing


def prepare(table: Table, spec: DataSpec, params: FunctionalParams) -> Curves:
    rows = read_rows(table, spec, params, exposure=params.exposure)
    if params.transform != "log":
        check_scale(rows)
    if not 2 <= len(rows.names) <= MAX_CURVE_POINTS:
        raise InputError(
            f"A curve needs from 2 to {MAX_CURVE_POINTS:,} points, and these have "
            f"{len(rows.names):,}. Choose other columns, or use the method trend_filter.",
            field="data.columns",
        )
    _check_transform(rows, params)
    check_rows(rows, params, ~np.isnan(rows.values), params.missing, compares=params.psi_count > 1)
    if params.grid is not None:
        return _in_order(rows, _given_grid(rows, params.grid))
    if rows.column_axis is not None:
        return Curves(rows, rows.column_axis.x)
    if (grid := _grid_from_names(rows.names)) is not None:
        return _in_order(rows, grid)
    message = "The columns' names give no positions, so they count as evenly spaced. Set grid."
    return Curves(rows.warn("grid_assumed", message), np.arange(1.0, len(rows.names) + 1))


def _check_transform(rows: Rows, params: FunctionalParams) -> None:
    values = np.nan_to_num(rows.values) if params.missing == "zero" else rows.values
    if params.transform == "log":
        remedy = "Set transform to 'log1p' or 'none'"
        rows.refuse(values <= 0, "Logarithms need positive values", remedy, "params.transform")
    if params.transform == "log1p":
        remedy = "Set transform to 'none'"
        rows.refuse(values < 0, "log1p needs values of 0 or more", remedy, "params.transform")


def _given_grid(rows: Rows, grid: list[float]) -> FloatArray:
    if not len(rows.names) == len(grid) == len(set(grid)) or max(map(abs, grid)) > 1e50:
        raise InputError(
            f"grid has {len(set(grid))} distinct positions and the curves have {len(rows.names)} "
            "points. Give each column a position of its own, below 1e50.",
            field="params.grid",
        )
    return np.array(grid)


def _grid_from_names(names: list[str]) -> FloatArray | None:
    """Dates, or the first number in each name: 15 in "15", "age_15" and "15-19"."""
    try:
        if all(map(_DATE.fullmatch, names)):
            return TimeAxis.of(np.array(names, dtype="datetime64[us]")).x
    except ValueError:
        return None
    grid = np.array([float(found[0]) for name in names if (found := _NUMBER.search(name))])
    return grid if len(set(grid)) == len(names) and np.abs(grid).max() <= 1e50 else None


def _in_order(rows: Rows, grid: FloatArray) -> Curves:
    order = np.argsort(grid)
    exposure = rows.exposure[:, order] if rows.exposure.shape[1] > 1 else rows.exposure
    names, values = [rows.names[j] for j in order], rows.values.take(order, axis=1)
    return Curves(replace(rows, names=names, values=values, exposure=exposure), grid[order])


def cost(curves: Curves, params: FunctionalParams) -> Cost:
    rows, decompositions = curves.rows, 1 + params.folds * (params.lam is None)
    cells = decompositions * rows.values.size
    solved, candidates = params.component_count, params.psi_count
    trend = filter_cost(rows, params, params.loss, solved=solved, candidates=candidates)
    return trend + Cost(1e-9 * cells * min(rows.values.shape), 25 * cells, 0)

"""The method `functional_trend`: whole curves that change over time or over a graph."""

import re
from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from service.errors import InputError
from service.methods.base import Method
from service.methods.filtering.checks import check_rows, check_scale, fit_memory
from service.methods.filtering.examples import shifting_curves
from service.methods.filtering.params import Lambda, Positive, TrendParams
from service.methods.filtering.reading import read_rows
from service.methods.filtering.rows import Floats, Rows
from service.methods.filtering.summary import FilterSummary
from service.tables import DataSpec, Table, TimeAxis

MAX_CURVE_POINTS = 10_000
MAX_SWEEP = 2_000  # pairs of λ and ψ
AUTOMATIC_PSI_COUNT = 8

_NUMBER = re.compile(r"(?:(?<![\w.])-)?\d*\.?\d+(?:[eE][-+]?\d+)?")
_DATE = re.compile(r"\d{4}-\d\d-\d\d")


class FunctionalParams(TrendParams):
    components: int | None = Field(None, ge=1, le=200)
    """How many principal components of the curves to filter: by default 5, or 10 if sparse."""
    sparse: bool = False
    """Also shrink whole components to zero, with `psi` chosen by cross-validation."""
    psi: Lambda | None = None
    """A fixed weight for the sparse penalty; larger keeps fewer components."""
    psi_grid: list[Lambda] | None = Field(None, min_length=1, max_length=100)
    """The values of psi to cross-validate, in place of the automatic eight."""
    grid: list[float] | None = Field(None, min_length=2, max_length=MAX_CURVE_POINTS)
    """Where each column lies along the curve. Left out, it is read from the columns' names."""
    transform: Literal["none", "log", "log1p"] = "none"
    """Fit the log of the values, or of 1 plus them, so that the fit stays above 0, or -1."""
    loss: Literal["squared", "huber"] = "squared"
    """`huber` resists outlying curves."""
    exposure: str | dict[str, Positive] | None = None
    """Turns values into rates: a column, or a divisor for each column such as its population."""
    missing: Literal["interpolate", "drop", "zero"] = "interpolate"
    """Blank cells: `interpolate` over time (on a graph, along the curve), `drop` or `zero`."""

    @property
    def psi_count(self) -> int:
        """How many values of psi are tried."""
        if self.psi_grid is not None:
            return len(self.psi_grid)
        return AUTOMATIC_PSI_COUNT if self.sparse and self.psi is None else 1

    @property
    def is_sparse(self) -> bool:
        return bool(self.sparse or self.psi or self.psi_grid)

    @property
    def component_count(self) -> int:
        return self.components or (10 if self.is_sparse else 5)

    @model_validator(mode="after")
    def _check_sweep(self) -> Self:
        if self.psi is not None and self.psi_grid is not None:
            raise ValueError("give psi to fix it or psi_grid to cross-validate, not both")
        if (pairs := self.lambda_count * self.psi_count) > MAX_SWEEP:
            raise ValueError(
                f"the grids make {pairs:,} pairs of lambda and psi, and the limit is "
                f"{MAX_SWEEP:,}; shorten one of them"
            )
        return self


class FunctionalSummary(FilterSummary):
    components: int
    """The number of components filtered; those with no variance are left out."""
    variance_kept: float
    """Their share of the variance of the curves."""
    components_selected: list[int]
    """The components, from 1, whose fitted scores are not all zero."""
    psi: float | None
    """The weight of the sparse penalty; null if `joint` is false and the components differ."""


@dataclass(frozen=True, slots=True, eq=False)
class Curves:
    rows: Rows  # one curve each, with the columns in the order of the grid
    grid: Floats  # (H,) increasing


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


def _given_grid(rows: Rows, grid: list[float]) -> Floats:
    if not len(rows.names) == len(grid) == len(set(grid)) or max(map(abs, grid)) > 1e50:
        raise InputError(
            f"grid has {len(set(grid))} distinct positions and the curves have {len(rows.names)} "
            "points. Give each column a position of its own, below 1e50.",
            field="params.grid",
        )
    return np.array(grid)


def _grid_from_names(names: list[str]) -> Floats | None:
    """Dates, or the first number in each name: 15 in "15", "age_15" and "15-19"."""
    try:
        if all(map(_DATE.fullmatch, names)):
            return TimeAxis.of(np.array(names, dtype="datetime64[us]")).x
    except ValueError:
        return None
    grid = np.array([float(found[0]) for name in names if (found := _NUMBER.search(name))])
    return grid if len(set(grid)) == len(names) and np.abs(grid).max() <= 1e50 else None


def _in_order(rows: Rows, grid: Floats) -> Curves:
    order = np.argsort(grid)
    exposure = rows.exposure[:, order] if rows.exposure.shape[1] > 1 else rows.exposure
    names, values = [rows.names[j] for j in order], rows.values.take(order, axis=1)
    return Curves(replace(rows, names=names, values=values, exposure=exposure), grid[order])


METHOD = Method(
    title="Functional trend",
    description=(
        "When, or where, did the shape of a curve change? Each row is a curve, such as a rate by "
        "age; its principal components are filtered together, over time or over a graph."
    ),
    params=FunctionalParams,
    summary=FunctionalSummary,
    prepare=prepare,
    memory=lambda curves, params: fit_memory(
        curves.rows, params.loss, solved=params.component_count
    ),
    example=lambda: {
        "data": {"table": shifting_curves(), "time": "year"},
        "params": {"components": 3},
    },
)

"""The method `trend_filter`: series that change course at shared times."""

from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from service.methods.base import Method
from service.methods.filtering.checks import check_rows, check_scale, fit_memory
from service.methods.filtering.examples import bent_series
from service.methods.filtering.params import BandParams, Missing, Positive
from service.methods.filtering.reading import read_rows
from service.methods.filtering.rows import Rows
from service.methods.filtering.summary import FilterSummary
from service.tables import DataSpec, Table


class TrendFilterParams(BandParams):
    loss: Literal["squared", "huber", "poisson"] = "squared"
    """`huber` resists outliers; `poisson` is for counts, and filters the log of their rate."""
    exposure: str | dict[str, Positive] | None = None
    """Turns values into rates: a column, such as tests done, or a divisor for each series."""
    missing: Missing = "exact"
    """Blank cells: `exact` fits the others alone; or `interpolate`, `drop` the row, or `zero`."""

    @model_validator(mode="after")
    def _check_missing(self) -> Self:
        if self.graph and self.missing == "interpolate":
            raise ValueError("a graph has no times to interpolate over; set missing to 'exact'")
        return self


def prepare(table: Table, spec: DataSpec, params: TrendFilterParams) -> Rows:
    rows = read_rows(table, spec, params, exposure=params.exposure)
    if params.loss == "poisson":
        remedy = "Blank these cells, or choose the loss 'huber'"
        rows.refuse(rows.values < 0, "Counts cannot be negative", remedy, "params.loss")
    check_rows(rows, params, ~np.isnan(rows.values), params.missing)
    check_scale(rows, together=params.joint)
    return rows


METHOD = Method(
    title="Trend filter",
    description=(
        "When did these series change course? Fits a piecewise constant, straight or curved trend "
        "to one or many series, over time or over a graph, and dates its turning points."
    ),
    params=TrendFilterParams,
    summary=FilterSummary,
    prepare=prepare,
    memory=lambda rows, params: fit_memory(rows, params.loss, params.bootstrap),
    example=lambda: {
        "data": {"table": bent_series(), "time": "week_start"},
        "params": {"order": 1},
    },
)

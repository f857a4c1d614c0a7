"""From a table to the checked rows of `trend_filter`."""

import numpy as np

from service.methods.filtering.prepare import read_rows
from service.methods.filtering.prepare.checks import check_rows, check_scale
from service.methods.filtering.prepare.rows import Rows
from service.methods.trend_filter.schema import TrendFilterParams
from service.tables import DataSpec, Table


def prepare(table: Table, spec: DataSpec, params: TrendFilterParams) -> Rows:
    rows = read_rows(table, spec, params, exposure=params.exposure)
    if params.loss == "poisson":
        remedy = "Blank these cells, or choose the loss 'huber'"
        rows.refuse(rows.values < 0, "Counts cannot be negative", remedy, "params.loss")
    check_rows(rows, params, ~np.isnan(rows.values), params.missing)
    check_scale(rows, together=params.joint)
    return rows

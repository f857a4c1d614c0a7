"""Columns that an option names, with a number for each value of the series."""

import numpy as np

from service.errors import InputError
from service.tables import DataSpec, Selection, Table, select_series
from service.tables.table import FloatArray


def values_beside(
    table: Table, spec: DataSpec, series: Selection, named: list[str], option: str
) -> FloatArray:
    """(n, p) arranged as the values are."""
    field, p = f"params.{option}", len(series.names)
    named = [table.column(name, field).name for name in named]
    if spec.duplicates == "mean" or spec.total is not None:
        detail = (
            f"{option.title()} cannot follow data.total or a mean of duplicates. Leave one out."
        )
        raise InputError(detail, field=field)
    if len(named) not in (1, p if spec.key is None else 1):
        detail = f"Name one column of {option}, or in a wide table one for each of the {p} series."
        raise InputError(detail, field=field)
    spec = spec.replacing(cumulative=None)
    if spec.key is None:
        alone = {"exclude": None, "rename": None, "merge": None}
        each = [spec.replacing(**alone, columns=[name]) for name in named]
        found = np.hstack([select_series(table, one).values for one in each])
        return np.broadcast_to(found, series.values.shape)
    pivoted = select_series(table, spec.replacing(value=named[0]))
    by_name = dict(zip(pivoted.names, pivoted.values.T, strict=True))
    unknown = np.full(len(series.values), np.nan)
    return np.column_stack([by_name.get(name, unknown) for name in series.names])

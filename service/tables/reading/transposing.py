"""Turning a table whose times run along its header."""

from dataclasses import replace

import numpy as np
import polars as pl

from service.tables.crossed import header_periods, header_time, row_names
from service.tables.names import listing
from service.tables.options import TableLimits
from service.tables.reading.grid import Body, noted, stripped
from service.tables.reading.header import VALUES, classify


def transposed(body: Body, limits: TableLimits) -> Body:
    """The columns that are named by a time become rows, and their names a column named `time`."""
    periods = header_periods(body.names[1:])[1]
    names = [str(periods.get(name) or header_time(name) or name) for name in body.names]
    start = next((i for i, name in enumerate(names) if i and classify(name) in VALUES), 1)
    turned = [i for i in range(start, len(names)) if names[i] or body.columns[i].count()]
    limits.check_shape(len(turned), len(body.lines) + 1)
    if not turned or not len(body.lines):
        return body
    texts = [column.cast(pl.String).alias(str(index)) for index, column in enumerate(body.columns)]
    labels = {
        name or f"column_{index + 1}": texts[index].to_list()
        for index, name in enumerate(body.names[:start])
    }
    series, sources = row_names(labels)
    note = (
        f"Rows became columns, named by {listing(sources)}. Row numbers count the file's columns."
    )
    return replace(
        body,
        names=["time", *series],
        columns=[
            stripped(pl.Series([names[index] for index in turned])),
            *pl.DataFrame([texts[index] for index in turned]).transpose(),
        ],
        lines=np.array(turned, dtype=np.int32) + 1,
        report=noted(body.report, note),
    )

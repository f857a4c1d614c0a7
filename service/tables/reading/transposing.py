"""Turning a table whose times run along its header."""

from dataclasses import replace

import numpy as np
import polars as pl

from service.tables.names import listing
from service.tables.options import TableLimits
from service.tables.reading.grid import Body, noted, stripped
from service.tables.reading.header import VALUES, classify


def transposed(body: Body, limits: TableLimits) -> Body:
    """The columns that are named by a time become rows, and their names a column named `time`."""
    start = next((i for i, name in enumerate(body.names) if i and classify(name) in VALUES), 1)
    turned = [i for i in range(start, len(body.names)) if body.names[i] or body.columns[i].count()]
    limits.check_shape(len(turned), len(body.lines) + 1)
    if not turned or not len(body.lines):
        return body
    texts = [column.cast(pl.String).alias(str(index)) for index, column in enumerate(body.columns)]
    sources = _naming_columns(texts[:start])
    labels = zip(*(texts[index] for index in sources), strict=True)
    named_by = listing([body.names[index] for index in sources])
    note = f"Rows became columns, named by {named_by}. Row numbers count the file's columns."
    return replace(
        body,
        names=["time", *(" ".join(filter(None, parts)) for parts in labels)],
        columns=[
            stripped(pl.Series([body.names[index] for index in turned])),
            *pl.DataFrame([texts[index] for index in turned]).transpose(),
        ],
        lines=np.array(turned, dtype=np.int32) + 1,
        report=noted(body.report, note),
    )


def _naming_columns(labels: list[pl.Series]) -> list[int]:
    """As few of the leading columns as tell the rows apart, such as province and country."""
    for count in range(1, min(len(labels), 5) + 1):
        if (
            not pl.DataFrame(labels[:count]).is_duplicated().any()
            and not labels[count - 1].has_nulls()
        ):
            return [index for index in range(count) if labels[index].n_unique() > 1] or [0]
    return [0]

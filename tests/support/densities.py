"""Histograms as the tables that users send, and comparison with published values."""

import numpy as np
from numpy.testing import assert_allclose

ROLES = {"lower": "from", "upper": "to", "count": "n"}
DANISH_ROLES = {"time": "week_start", "lower": "age_lower", "upper": "age_upper", "count": "deaths"}


def histogram(counts, edges, **columns):
    """The `data` of one histogram, with one row per class."""
    table = {"from": list(edges[:-1]), "to": list(edges[1:]), "n": list(counts), **columns}
    return {"table": table, **ROLES}


def histograms(counts, edges, times=None):
    """The `data` of one histogram for each row of counts. A count of -1 is left blank."""
    times = range(len(counts)) if times is None else times
    rows = [
        (time, *ends, None if count < 0 else count)
        for time, row, own in zip(times, counts, _each(edges, len(counts)), strict=True)
        for *ends, count in zip(own[:-1], own[1:], np.asarray(row).tolist(), strict=True)
    ]
    table = dict(zip(["t", "from", "to", "n"], map(list, zip(*rows, strict=True)), strict=True))
    return {"table": table, "time": "t", **ROLES}


def _each(edges, count):
    return edges if isinstance(edges[0], list) else [edges] * count


def agree(actual, expected, tolerance=1e-9):
    """Relative to the largest expected entry."""
    assert_allclose(np.squeeze(actual), expected, rtol=0, atol=tolerance * np.abs(expected).max())

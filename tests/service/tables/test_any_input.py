"""Whatever is sent gives a table or a refusal, and whatever is asked of it, series or a refusal."""

import json
import random
from contextlib import suppress

import numpy as np
import orjson
import pytest

from service.errors import InputError, LimitError
from service.tables import DataSpec, select_series, split_groups
from tests.support.tables import read, workbook

NAMES = ["date", "year", "week", "month", "day", "a", "b", "Total", "^a$", "*"]
_CELLS = (
    "||x|NA|1|2|3|0|-1|1.5|1,5|1.234|1e300|-1e300|1e-320|<5|>3|<1e999|5%|(3)|2025-01-06|2025-01-13"
    "|2025-02-30|9000-12-31|01/02/2025|13/02/25|Jan 13|2024-W53|2024-W01|KW01|KW99|2015/16|2024"
    '|202413|2024.09|20250106|45663|2025-01-06T24:00+02:00|Total|a|A|"|#|---|\u200b|²|٣|İ|inf|Q1'
)
CELLS = _CELLS.split("|")
OPTIONS = {
    "header_row": [0, 1, 9],
    "separator": ["tab", "space", "a"],
    "encoding": ["utf-16", "cp1251", "hex", "utf-7", "none"],
    "decimal": [".", ","],
    "date_format": ["mdy", "ymd", "excel", "%", "%Y", "%H:%M", "%Z", "x"],
    "missing": [["1"], [""]],
    "transpose": [True],
}


def odd_table(draw):
    names = draw.sample(NAMES, draw.randint(1, 5))
    starts = [draw.choice([4, draw.randrange(len(CELLS))]) for _ in names]
    pools = [CELLS[start : start + 3] * 150 + CELLS for start in starts]
    rows = [names, *([*map(draw.choice, pools)] for _ in range(draw.randint(0, 8)))]
    return "\n".join(map(draw.choice(",,;\t ").join, rows)).encode()


def odd_json(draw, depth=0):
    kind, size = draw.random(), range(draw.randint(0, 3))
    if depth > 3 or kind < 0.3:
        return draw.choice([None, 2.5, True, 10**400, float("nan"), "\ud800", draw.choice(CELLS)])
    if kind < 0.65:
        return [odd_json(draw, depth + 1) for _ in size]
    return {draw.choice(["a", "data", "columns", ""]): odd_json(draw, depth + 1) for _ in size}


def damaged(draw, content):
    content = bytearray(content)
    for _ in range(draw.randint(1, 4)):
        at = draw.randrange(len(content) + 1)
        content[at : at + draw.choice([0, 1, 1, 5])] = draw.randbytes(1)
    return bytes(content)


def odd_request(draw, names):
    choices = dict.fromkeys(["time", "key", "value", "by", "total", "weights", "id"], names) | {
        "where": [{name: value} for name in names for value in (1, None, "a", [])],
        "year": [1000, 2024, 9000],
        "last": [2],
        "duplicates": ["sum", "mean"],
        "censored": ["half", "missing"],
    }
    return DataSpec(**some(draw, choices, 0.15))


def some(draw, choices, share):
    return {name: draw.choice(values) for name, values in choices.items() if draw.random() < share}


@pytest.mark.parametrize(
    ("make", "count"),
    [
        (odd_table, 400),
        (lambda draw: damaged(draw, odd_table(draw)), 200),
        (lambda draw: json.dumps(odd_json(draw)).encode(), 300),
        (lambda draw: damaged(draw, workbook(data=[["t", "a"], [1, 2], [2, 3]])), 15),
    ],
    ids=["cells", "bytes", "JSON", "workbook"],
)
def test_nothing_but_a_refusal_is_ever_raised(make, count):
    draw = random.Random(0)
    for _ in range(count):
        with suppress(InputError, LimitError):
            table = read(make(draw), **some(draw, OPTIONS, 0.06))
            orjson.dumps(table.preview())
            spec = odd_request(draw, list(table.data))
            for _, rows in split_groups(table, spec):
                series = select_series(rows, spec)
                assert not np.isinf(series.values).any()
                assert not series.time.labels(series.time.x).has_nulls()

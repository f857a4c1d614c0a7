"""Tables on their way out and back."""

import sys
from datetime import date, datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pytest

from trendsmith.client.encoding import columns_of, json_bytes, table_bytes
from trendsmith.client.frames import pandas_frame, polars_frame
from trendsmith.errors import UsageError

RESULT = {
    "day": ["1600-02-29", None],
    "at": ["2024-01-01T00:00:00", "2024-01-01T00:00:00.250"],
    "label": ["2024-01-01", "1234-56-78"],
    "gaps": [None, None],
}


@pytest.mark.parametrize(
    ("table", "columns"),
    [
        ({2020: (Decimal("1.5"), np.int8(2))}, {"2020": [1.5, 2]}),
        ({"t": [np.datetime64("2024-01-02", "ns")]}, {"t": ["2024-01-02"]}),
        ({"t": [datetime(2024, 1, 2, 3)]}, {"t": ["2024-01-02T03:00:00"]}),
        ({"m": pd.period_range("2024-01", periods=1, freq="M")}, {"m": ["2024-01"]}),
        ({"w": pd.period_range("2024-01-03", periods=1, freq="W")}, {"w": ["2024-01-01"]}),
        ({"y": np.ma.array([1, 2], mask=[0, 1])}, {"y": [1, None]}),
        (pl.Series("y", [1.0, float("nan")]), {"y": [1, None]}),
        (pd.DataFrame({("a", "b"): [1]}), {"a b": [1]}),
        (pd.DataFrame({"t": [7], "y": [1]}).set_index("t"), {"t": [7], "y": [1]}),
        (pd.DataFrame({"t": [7], "y": [1]}).set_index("t", drop=False), {"t": [7], "y": [1]}),
    ],
)
def test_values_become_their_nearest_json(table, columns):
    assert columns_of(table) == columns


def test_options_may_hold_arrays_dates_and_ranges():
    options = {"a": np.array([0.5]), "b": [date(2024, 1, 2)], "c": range(2), "d": np.int64(3)}

    assert json_bytes(options) == b'{"a":[0.5],"b":["2024-01-02"],"c":[0,1],"d":3}'


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("no/such.csv", "Cannot read no/such.csv"),
        (np.eye(2), "ndarray is not a table"),
        ({"y": "123"}, "must be a list"),
        ({"y": {0: 1.5}}, "must be a list"),
        ({"y": [1j]}, "complex cannot be sent"),
        (pd.DataFrame([[1, 2]], columns=["y", "y"]), "2 columns are named 'y'"),
    ],
)
def test_what_is_no_table_is_refused_with_the_reason(table, message):
    with pytest.raises(UsageError, match=message):
        table_bytes(table)


def test_frames_have_real_dates_and_labels_stay_text():
    later = datetime(2024, 1, 1, microsecond=250_000)

    polars, pandas = polars_frame(RESULT), pandas_frame(RESULT)

    assert polars.dtypes == [pl.Date, pl.Datetime("us"), pl.String, pl.Float64]
    assert [dtype.kind for dtype in pandas.dtypes] == ["M", "M", "O", "f"]
    assert polars["at"][1] == pandas["at"][1] == later
    assert pandas["day"][0].date() == polars["day"][0] == date(1600, 2, 29)


def test_without_pandas_the_error_names_the_other_way(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)

    with pytest.raises(UsageError, match=r"result\.table"):
        pandas_frame(RESULT)

"""Turning points with default options, on real series in which people marked the changes.

    python -m benchmarks.turns_marked change_points.json

The file holds `values` and each marker's `marks` for series of the Turing Change Point Dataset.
"""

import json
import sys
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

import trendsmith
from benchmarks.measure import print_table
from benchmarks.turns_scores import covering, f1

_PUBLISHED = {"PELT, as published": (0.70, 0.69), "BinSeg, as published": (0.73, 0.70)}


def scores(series: dict[str, Any]) -> dict[str, tuple[float, float]]:
    """The mean F1 and covering of each answer."""
    each = [_scores(one["values"], one["marks"]) for one in series.values()]
    return {answer: tuple(np.mean([one[answer] for one in each], axis=0)) for answer in each[0]}


def _scores(values: list[float | None], marks: list[list[int]]) -> dict[str, tuple[float, float]]:
    table = {"time": list(range(len(values))), "value": values}
    result = trendsmith.fit("trend_filter", table, data={"time": "time"})
    turns = result.to_polars("turning_points").cast({"time": pl.Int64})
    answers = {
        "Major turns": turns.filter("major")["time"].to_list(),
        "All turns": turns["time"].to_list(),
        "No change points": [],
    }
    return {
        answer: (f1(marks, found), covering(marks, found, len(values)))
        for answer, found in answers.items()
    }


def main() -> None:
    found = scores(json.loads(Path(sys.argv[1]).read_text())) | _PUBLISHED
    print_table(
        ["Answer", "F1", "Covering"],
        ([answer, *(f"{score:.2f}" for score in both)] for answer, both in found.items()),
    )


if __name__ == "__main__":
    main()

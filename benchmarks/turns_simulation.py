"""False turns, right counts and coverage: `python -m benchmarks.turns_simulation [RUNS]`.

Every run is a whole job. Its lambda is fixed, to save a search that the turns do not depend on.
"""

import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import numpy as np
import polars as pl
from scipy.special import softmax

import trendsmith
from benchmarks.measure import print_table
from benchmarks.turns_worlds import COUNTED, MEASURED, ROWS, TURNS, course
from solvers.arrays import FloatArray

NOISES = MEASURED | COUNTED
_SLOPES = np.array([0.1, -0.1, 0.1])
_PARTS = np.array([1.0, 0.5, 0, -0.5, -1])  # how much of the course each part follows
_POINTS = np.linspace(0, np.pi, 20)
_SHAPES = np.sin(np.outer([1, 2, 3], _POINTS))
_SCORES = np.array([1.0, 0.5, 0])


@dataclass(frozen=True)
class Sample:
    method: str
    values: FloatArray  # (rows, series)
    slopes: FloatArray  # (series, 3) the true ones, if there are two turns
    params: dict[str, Any] = field(default_factory=dict)


Kind = Callable[[np.random.Generator, str, FloatArray], Sample]


def series(random: np.random.Generator, noise: str, truth: FloatArray) -> Sample:
    slopes = _SLOPES / (5 if noise in COUNTED else 1)
    return Sample("trend_filter", NOISES[noise](random, truth[:, None]), slopes[None])


def composition(random: np.random.Generator, noise: str, truth: FloatArray) -> Sample:
    logs = np.outer(truth, _PARTS)
    parts = NOISES[noise](random, logs)
    shares = softmax(logs[[*TURNS, -1]] / 5, axis=1).T
    gains = (_PARTS[:, None] - _PARTS @ shares) / (1 - shares) * _SLOPES / 5
    if noise in COUNTED:
        return Sample(
            "compositional_trend", parts, gains, {"zeros": "sampling", "total": "observed"}
        )
    return Sample("compositional_trend", np.exp(parts / 5), gains, {"total": "observed"})


def curves(random: np.random.Generator, noise: str, truth: FloatArray) -> Sample:
    values = random.normal(NOISES[noise](random, np.outer(truth, _SCORES)) @ _SHAPES, 0.1)
    return Sample("functional_trend", values, np.outer(_SCORES @ _SHAPES, _SLOPES))


def judge(kind: Kind, noise: str, missing: float, runs: int) -> tuple[float, float, float, float]:
    """Straight lines with a turn, two turns counted right, and the coverage of dates and slopes."""
    random, false, right = np.random.default_rng(list(NOISES).index(noise)), 0, 0
    dates: list[bool] = []
    slopes: list[bool] = []
    step = "1mo" if noise == "A season of 12" else "1d"
    times = pl.date_range(date(2010, 1, 1), date(2020, 1, 1), step, eager=True)[:ROWS]
    for _ in range(runs):
        kept = times.gather(np.sort(random.permutation(ROWS)[int(missing * ROWS) :]))
        false += len(_tables(kind(random, noise, course(False)), times, kept)[0]) > 0
        sample = kind(random, noise, course(True))
        turns, pieces = _tables(sample, times, kept)
        if len(turns) != len(TURNS):
            continue
        right += 1
        true = times.gather(TURNS)
        dates += true.is_between(turns["earliest"], turns["latest"]).to_list()
        true = pl.Series(sample.slopes.ravel())
        slopes += true.is_between(pieces["slope_lower"], pieces["slope_upper"]).to_list()
    return false / runs, right / runs, float(np.mean(dates)), float(np.mean(slopes))


def _tables(sample: Sample, times: pl.Series, kept: pl.Series) -> tuple[pl.DataFrame, pl.DataFrame]:
    table = pl.DataFrame(sample.values).insert_column(0, times.alias("time"))
    result = trendsmith.fit(
        sample.method,
        table.filter(pl.col("time").is_in(kept.to_list())).write_csv().encode(),
        params={"lambda": 10, "turns": "tested", **sample.params},
    )
    return result.to_polars("turning_points"), result.to_polars("pieces")


def main() -> None:
    runs = int(sys.argv[1]) if len(sys.argv) > 1 else 200
    settings = [(series, 0.0), (series, 0.2), (composition, 0.2), (curves, 0.2)]

    def cell(kind: Kind, noise: str, missing: float) -> str:
        if kind is curves and noise in COUNTED:
            return ""
        return " / ".join(f"{100 * share:.0f}" for share in judge(kind, noise, missing, runs))

    print("In percent: false turns / two counted right / dates covered / slopes covered\n")
    print_table(
        ["Noise", *(f"{kind.__name__}, {missing:.0%} missing" for kind, missing in settings)],
        ([noise, *(cell(kind, noise, missing) for kind, missing in settings)] for noise in NOISES),
    )


if __name__ == "__main__":
    main()

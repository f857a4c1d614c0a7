"""Tested turns of some rows, as the tables `turning_points` and `pieces`.

Cross-validation chooses λ to predict under independent noise, so its knots follow seasons and slow
noise too. These turns come from `solvers.turns`, which allows for both.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import polars as pl
import scipy

from service.methods.filtering.prepare.rows import Rows
from service.methods.filtering.run.fitting import Trend
from service.methods.filtering.run.problem import usable_rows
from service.methods.filtering.run.tables import Effects, between_ends, leaders
from service.methods.filtering.schema import FilterParams
from service.tables import TimeAxis
from solvers.arrays import FloatArray
from solvers.turns import Joinpoint, Pieces, Turns

Scale = Literal["linear", "log", "log odds"]

_ENDED_AFTER = 2  # blank rows
# A score is a mean over its curve. It has so little noise that every ripple would be a turn.
_NOTABLE_IN_A_CURVE = 0.01


@dataclass(frozen=True, slots=True, eq=False)
class Course:
    """The series in which turns are sought, and those whose pieces are told, often the same."""

    x: FloatArray
    searched: Joinpoint
    told: Joinpoint
    names: Sequence[str]
    scales: Sequence[Scale]
    # What each turn does to the rows' own series, in place of the told ones' changes.
    effects: Callable[[Turns], FloatArray] | None = None
    # How the told series curve within each piece while the searched ones run straight.
    curve: Callable[[Turns], FloatArray | None] = lambda turns: None
    is_curve: bool = False  # the told series are the points of one curve, and so in one unit


@dataclass(frozen=True, slots=True, eq=False)
class TestedTurns:
    turning_points: pl.DataFrame
    pieces: pl.DataFrame
    spikes: pl.DataFrame
    x: FloatArray
    line: FloatArray  # (n, told series) the pieces at x, on their scales
    current: list[str]  # the series that run to the end
    rho: float
    seasons: list[str]
    is_curve: bool = False


def periods(rows: Rows) -> list[float]:
    return list(_seasons(rows).values())


def plain_series(
    rows: Rows, values: FloatArray, params: FilterParams
) -> tuple[FloatArray, Joinpoint]:
    """The times of (n, d) measurements on these rows, and the measurements ready for a search."""
    x, merged, weights = usable_rows(rows, values)
    precision = weights[:, np.newaxis]
    return x, Joinpoint(x, merged, precision, flat=params.order == 0, periods=periods(rows))


def find_turns(rows: Rows, course: Course) -> TestedTurns:
    turns = course.searched.turns(_NOTABLE_IN_A_CURVE if course.is_curve else 0)
    names = list(course.names)
    pieces = course.told.pieces(turns, course.curve(turns))
    rho = pieces.rho if course.told is course.searched else course.searched.pieces(turns).rho
    changes = _changes(turns, pieces)
    effects = course.effects(turns) if course.effects else np.nan_to_num(changes)
    noise = np.hypot(pieces.reach[1:], pieces.reach[:-1])
    is_one_scale = course.effects or course.is_curve
    clarity = effects if is_one_scale else np.nan_to_num(changes / np.maximum(noise, 1e-300))
    moved = rows.names if course.effects else names
    times = {"time": turns.rows, "earliest": turns.earliest, "latest": turns.latest}
    when = {title: rows.labels(course.x[at]) for title, at in times.items()}
    turning_points = pl.DataFrame(
        {
            "time": when.pop("time"),
            "size": np.linalg.norm(effects, axis=1),
            "up": leaders(moved, clarity),
            "down": leaders(moved, -clarity),
            **when,
            "major": turns.major,
            "kind": pl.Series(np.where(turns.is_step, "step", "bend").tolist(), dtype=pl.String),
        }
    )
    row, series = np.nonzero(course.told.spikes)
    spikes = pl.DataFrame(
        {"time": rows.labels(course.x[row]), "series": pl.Series(names).gather(series)}
    )
    seen = course.told.seen
    found = np.round(course.searched.periods, 3)
    return TestedTurns(
        turning_points,
        _pieces_table(rows, course, turns, pieces),
        spikes,
        course.x,
        np.where(between_ends(seen), pieces.fitted, np.nan),
        [name for name, ends in zip(names, seen[-_ENDED_AFTER:].T, strict=True) if ends.any()],
        float(np.sort(rho)[len(rho) // 2]),
        [name for name, length in _seasons(rows).items() if round(length, 3) in found],
        course.is_curve,
    )


def effects_of_fit(trend: Trend, x: FloatArray, effects: Effects) -> Callable[[Turns], FloatArray]:
    """How the fitted coordinates change at each turn, carried back to shares by `effects`."""
    fitted = trend.fitted[trend.rows.output_x.searchsorted(x)]
    coordinates = Joinpoint(x, fitted, flat=trend.filters[0].problem.order == 0)
    return lambda turns: effects(
        np.nan_to_num(_changes(turns, coordinates.pieces(turns))), fitted[turns.rows]
    )


def _changes(turns: Turns, pieces: Pieces) -> FloatArray:
    """(k, d) The change of level at each step, and of slope at each bend."""
    jumps = pieces.starts[1:] - pieces.ends[:-1]
    return np.where(turns.is_step[:, np.newaxis], jumps, np.diff(pieces.slopes, axis=0))


def stacked(each: Sequence[TestedTurns]) -> TestedTurns:
    """The turns of series that were searched one by one on the same rows."""
    labelled = [
        one.turning_points.with_columns(series=pl.lit(one.pieces["series"].first())) for one in each
    ]
    return TestedTurns(
        pl.concat(labelled),
        pl.concat(one.pieces for one in each),
        pl.concat(one.spikes for one in each),
        each[0].x,
        np.hstack([one.line for one in each]),
        [name for one in each for name in one.current],
        max(one.rho for one in each),
        list(dict.fromkeys(name for one in each for name in one.seasons)),
    )


def _pieces_table(rows: Rows, course: Course, turns: Turns, pieces: Pieces) -> pl.DataFrame:
    """Series by series. Values are in their own units, and slopes on their scale."""
    count, d = pieces.slopes.shape
    series, piece = np.divmod(np.arange(count * d), count)
    scales = np.array(course.scales)[series]
    first, last = np.append(0, turns.rows), np.append(turns.rows - turns.is_step, -1)
    slope, reach, start, end = (
        each.T.ravel() for each in (pieces.slopes, pieces.reach, pieces.starts, pieces.ends)
    )
    if course.told.flat:
        slope, reach = 0 * start, 0 * reach
    else:  # a line says little of the time before a series began, or after it ended
        near = between_ends(
            scipy.ndimage.maximum_filter1d(course.told.seen, 2 * _ENDED_AFTER + 1, axis=0)
        )
        start = np.where(near[first].T.ravel(), start, np.nan)
        end = np.where(near[last].T.ravel(), end, np.nan)
    is_linear = scales == "linear"
    columns = {
        "series": pl.Series(course.names).gather(series),
        "start": rows.labels(course.x[first[piece]]),
        "end": rows.labels(course.x[last[piece]]),
        "slope": slope,
        "slope_lower": slope - reach,
        "slope_upper": slope + reach,
        "percent_change": np.where(is_linear, np.nan, 100 * np.expm1(np.minimum(slope, 700))),
        "scale": scales,
        "start_value": in_own_units(start, scales),
        "end_value": in_own_units(end, scales),
    }
    return pl.DataFrame(columns, nan_to_null=True)


def in_own_units(values: FloatArray, scales: Sequence[str] | np.ndarray) -> FloatArray:
    """Along the last axis of `values`, each on its scale."""
    rates, kinds = np.exp(np.minimum(values, 700)), np.asarray(scales)
    return np.select([kinds == "log", kinds == "log odds"], [rates, rates / (1 + rates)], values)


def _seasons(rows: Rows) -> dict[str, float]:
    assert isinstance(rows.domain, TimeAxis)
    return rows.domain.seasons

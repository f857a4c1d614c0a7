"""Tested turns in words: the present direction first, and then how it came about."""

import re
from collections.abc import Iterator
from functools import partial
from statistics import NormalDist
from typing import Any

import numpy as np
import polars as pl

from service.methods.filtering.prepare.rows import Rows
from service.methods.filtering.run.turns import TestedTurns
from service.methods.groups import overview_table
from service.methods.words import count_text, list_text, number_text, time_text
from service.results import Notice, doubt
from service.tables.names import tidy

Row = dict[str, Any]

_MOST_SERIES, _MOST_TURNS = 3, 4
_CORRELATED, _STRONGLY_CORRELATED = 0.3, 0.65
_NUMBER = re.compile(r"-?[\d.]+")
_ROUNDING = 1e-7  # of a series' values, over the length of a piece


def tell(rows: Rows, tested: TestedTurns, *, is_flat: bool) -> str:
    last = tested.pieces.group_by("series", maintain_order=True).last().drop_nulls("slope")
    last = last.filter(pl.col("series").is_in(tested.current))
    now = _levels(last) if is_flat else _directions(last, rows.step_name, tested.is_curve)
    opening = f"At {rows.place_name(tested.x[-1])}, {now}. " if now else ""
    seasons = f" A {list_text(tested.seasons)} cycle was allowed for." if tested.seasons else ""
    return opening + _turns(tested, rows.step_name) + seasons


def overview(tested: TestedTurns) -> pl.DataFrame:
    """The direction of each series' last piece, which is clear if its interval leaves out 0."""
    last = {piece["series"]: piece for piece in tested.pieces.iter_rows(named=True)}
    pieces = [
        each for name, each in last.items() if name in tested.current and each["slope"] is not None
    ]
    clarities = [_clarity(piece) for piece in pieces]
    return overview_table(
        series=[piece["series"] for piece in pieces],
        label=[
            "rising" if c > 1 else "falling" if c < -1 else "no clear direction" for c in clarities
        ],
        value=np.array([piece["end_value"] for piece in pieces], dtype=np.float64),
        growth=[piece["slope"] for piece in pieces],
        probability=[NormalDist().cdf(1.96 * clarity) for clarity in clarities],
        alert=[False] * len(pieces),
    )


def _clarity(piece: Row) -> float:
    """The slope over the reach of its interval."""
    start, end = piece["start_value"], piece["end_value"]
    if None not in (start, end) and abs(end - start) <= _ROUNDING * max(abs(start), abs(end)):
        return 0.0
    reach = ((piece["slope_upper"] or 0) - (piece["slope_lower"] or 0)) / 2
    return 0.0 if piece["slope_upper"] is None else piece["slope"] / max(reach, 1e-300)


def turn_warnings(tested: TestedTurns, knots: int, path: pl.DataFrame) -> Iterator[Notice]:
    """`knots` counts the turning points of the cross-validated fit, whose `path` this is."""
    if tested.rho >= _STRONGLY_CORRELATED:
        yield doubt(
            "correlated_noise",
            "Neighbouring rows stray from the pieces together, as in a moving average or a smooth "
            "curve. The turns then describe the curve more than they test it, and the intervals "
            "may be too narrow. If the values are smoothed, give the raw ones.",
        )
    count = len(tested.turning_points)
    if (tested.seasons or tested.rho >= _CORRELATED) and knots > 2 * count + 2:
        cause = f"{tested.seasons[0]} cycle" if tested.seasons else "slow noise"
        enough = path.filter(pl.col("knots") <= 3 * count)["lambda"]
        value = f" to about {number_text(enough.to_numpy().min())}" if len(enough) else ""
        yield doubt(
            "trend_follows_noise",
            f"The fitted values in the table `trend` follow the {cause}, which cross-validation "
            f"takes for trend. Read the table `pieces`, or for a smoother fit set lambda{value}.",
        )
    if len(tested.spikes):
        times = [time_text(time) for time in tested.spikes["time"].unique(maintain_order=True)]
        yield Notice(
            "spikes_ignored",
            f"Lone values far from their neighbours, at {list_text(times)}, were replaced by a "
            "running median in testing the turns; see the table `spikes`.",
        )


def _directions(last: pl.DataFrame, unit: str, is_curve: bool) -> str:
    """The clearest movers with their figures, and the others by name."""
    reach = (pl.col("slope_upper") - pl.col("slope_lower")) / 2
    size = pl.max_horizontal(pl.col("start_value").abs(), pl.col("end_value").abs())
    is_level = (pl.col("end_value") - pl.col("start_value")).abs() <= _ROUNDING * size
    ranked = last.with_columns(
        clarity=pl.when(is_level).then(0).otherwise(pl.col("slope").abs() / reach)
    )
    # On a curve, the clearest point is often one where nothing much happens.
    key = pl.col("slope").abs() if is_curve else pl.col("clarity")
    ranked = ranked.sort(key, descending=True, maintain_order=True)
    clear, unclear = ranked.filter(pl.col("clarity") > 1), ranked.filter(pl.col("clarity") <= 1)
    # Among many series, the clearest each way says more than the three clearest.
    rank = pl.int_range(pl.len()).over(pl.col("slope") > 0)
    clear = clear.sort(rank, maintain_order=True)
    phrases = [_movement(piece, unit) for piece in clear.head(_MOST_SERIES).to_dicts()]
    for way, side in (("rising", pl.col("slope") > 0), ("falling", pl.col("slope") < 0)):
        if more := len(clear.slice(_MOST_SERIES).filter(side)):
            phrases.append(f"{more:,} more {'is' if more == 1 else 'are'} {way}")
    if len(last) == len(unclear) == 1:
        piece = unclear.row(0, named=True)
        low, high = (_slope(piece, key) for key in ("slope_lower", "slope_upper"))
        phrases.append(
            f"{_name(piece['series'])} has no clear direction ({low} to {high} per {unit})"
        )
    elif names := [_name(name) for name in unclear["series"]]:
        verb = "has" if len(names) == 1 else "have"
        subject = count_text(len(names), "point") if is_curve else list_text(names, _MOST_SERIES)
        phrases.append(f"{subject} {verb} no clear direction")
    return "; ".join(phrases)


def _movement(piece: Row, unit: str) -> str:
    is_rising = piece["slope"] > 0
    limits = ["slope_lower", "slope_upper"] if is_rising else ["slope_upper", "slope_lower"]
    slope, low, high = (_slope(piece, key).lstrip("+−") for key in ("slope", *limits))
    verb = ("rising", "falling")[not is_rising]
    if piece["scale"] == "log odds":
        verb = ("gaining on the rest", "losing to the rest")[not is_rising]
    interval = "" if low == high else f" ({low} to {high})"
    return f"{_name(piece['series'])} is {verb} by {slope} per {unit}{interval}"


def _levels(last: pl.DataFrame) -> str:
    shown = last.head(_MOST_SERIES).to_dicts()
    return "; ".join(
        f"{_name(piece['series'])} stands at {_value(piece, 'end_value')}" for piece in shown
    )


def _turns(tested: TestedTurns, unit: str) -> str:
    """The major turns, and the latest, which seldom is one yet."""
    turns = tested.turning_points.sort("time", maintain_order=True)
    if turns.is_empty():
        return "No turning point stands out from the noise."
    ranked = turns.with_row_index().sort(
        pl.col("index") == len(turns) - 1, "major", "size", descending=True
    )
    shown = ranked.head(_MOST_TURNS).sort("index").to_dicts()
    found = f"There {'is' if len(turns) == 1 else 'are'} {count_text(len(turns), 'turning point')}"
    among = ", among them" if len(shown) < len(turns) else ""
    return f"{found}{among}: {'; '.join(_turn(turn, tested, unit) for turn in shown)}."


def _turn(turn: Row, tested: TestedTurns, unit: str) -> str:
    pieces, when = tested.pieces, time_text(turn["time"])
    if turn["earliest"] != turn["latest"]:
        when += f" ({time_text(turn['earliest'])} to {time_text(turn['latest'])})"
    names = [name for name in (turn["up"], turn["down"]) if name is not None]
    if len(names) == 2 and pieces["scale"][0] == "log odds" and pieces["series"].n_unique() > 2:
        near = pieces.filter(pl.col("start") <= turn["time"]).group_by("series").tail(2)
        share = pl.coalesce(pl.col("start_value").last(), pl.col("end_value").first(), 0)
        shares = dict(near.group_by("series").agg(share).rows())
        falls = shares[names[1]] > shares[names[0]]  # the larger is the subject
        verbs = ("jumped", "dropped") if turn["kind"] == "step" else ("picked up speed", "slowed")
        return f"{when}, {_name(names[falls])} {verbs[falls]} against {_name(names[not falls])}"
    own = pieces.filter(pl.col("series").is_in(names))
    own = pieces if own.is_empty() else own  # a density's turns name classes, not quantiles
    sides = [
        (
            rows.filter(pl.col("start") < turn["time"]).row(-1, named=True),
            rows.filter(start=turn["time"]).row(0, named=True),
        )
        for rows in own.partition_by("series")
    ]
    sides = [(one, other) for one, other in sides if None not in (one["slope"], other["slope"])]
    if not sides:
        return when
    before, after = max(sides, key=partial(_strength, turn["kind"], tested.is_curve))
    subject = f"{_name(after['series'])} " if pieces["series"].n_unique() > 1 else ""
    if turn["kind"] == "step" and None not in (before["end_value"], after["start_value"]):
        levels = f"{_value(before, 'end_value')} to {_value(after, 'start_value')}"
        return f"{when}, {subject}{'stepped' if subject else 'a step'} from {levels}"
    return f"{when}, {subject}from {_slope(before)} to {_slope(after)} per {unit}"


def _strength(kind: str, is_curve: bool, sides: tuple[Row, Row]) -> float:
    """The size of a change, which for series in different units is measured by their noise."""
    before, after = sides
    change = after["slope"] - before["slope"]
    if kind == "step":
        change = (after["start_value"] or 0) - (before["end_value"] or 0)
    widths = [piece["slope_upper"] - piece["slope_lower"] for piece in (before, after)]
    return abs(change) / (1 if is_curve else max(np.hypot(*widths), 1e-300))


def _slope(piece: Row, key: str = "slope") -> str:
    if piece["scale"] == "linear":
        return number_text(piece[key], signed=True)
    return number_text(100 * np.expm1(min(piece[key], 700)), digits=2, signed=True) + "%"


def _value(piece: Row, key: str) -> str:
    return f"{piece[key]:.1%}" if piece["scale"] == "log odds" else number_text(piece[key])


def _name(series: str) -> str:
    """A curve's points are named by numbers, which need a word before them."""
    name = tidy(series)[:60]
    return f"the value at {name}" if _NUMBER.fullmatch(name) else name
